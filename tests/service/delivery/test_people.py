"""Messages through apprise, to a mail server and an HTTP service, and the report that follows."""

import asyncio
import email
import email.policy
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller

from rtwarn.engine.batch import Batch, roster_of
from rtwarn.files.errors import InputError
from rtwarn.motion.intensity import reported_intensity
from rtwarn.records.measures import measure
from rtwarn.replay.packets import packets_of
from rtwarn.service import daemon as daemon_module
from rtwarn.service.config.setup import load_setup
from rtwarn.service.storage import event_archive
from rtwarn.service.storage.event_outcome import event_outcome
from rtwarn.service.storage.journal_queries import read_alerts
from rtwarn.transport.alerts.messages import Messenger
from rtwarn.transport.mqtt.embedded_broker import free_port
from support.processes import HOST, source_table
from support.receivers import Receiver


async def until(condition):
    async with asyncio.timeout(60):
        while not (value := condition()):  # noqa: ASYNC110
            await asyncio.sleep(0.02)
    return value


@pytest.fixture
def mailbox():
    async def keep(server, session, envelope):
        box.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    box = SimpleNamespace(mails=[], port=free_port(), handle_DATA=keep)
    controller = Controller(box, HOST, box.port, ready_timeout=60)
    controller.start()
    yield box
    controller.stop()


async def test_people_hear_of_blindness_a_warning_and_its_end_and_get_a_report(
    tmp_path, mailbox, demo_network, demo_records, broker, monkeypatch
):
    monkeypatch.setattr(daemon_module, "REFRESH_S", 0.1)
    monkeypatch.setattr(event_archive, "REPORT_AFTER_S", 0.5)
    with Receiver() as chat:
        (path := tmp_path / "a.toml").write_text(
            f'''name = "north"{demo_network}{source_table("mqtt", broker.port)}
            [[messages]]
            name = "mail"
            url = "mailto://{HOST}:{mailbox.port}?from=rtwarn@example.org&to=duty@example.org"
            language = "ja"
            targets = ["MYG002"]
            exercises = true
            blind_after_s = 0
            [[messages]]
            name = "chat"
            url = "json://{HOST}:{chat.port}/"
            blind_after_s = 0
            '''
        )

        def subjects():
            return " ".join(mail["Subject"] for mail in mailbox.mails)

        async with daemon_module.running(load_setup(path)) as daemon:
            await until(lambda: "north は監視不能" in subjects() and chat.posts)
            packets = (packet for _, packet in packets_of(demo_records))
            daemon.engines.process(
                Batch.of(packets, roster_of(daemon.setup.config.network.stations)), 0.0
            )
            await until(lambda: "【訓練】強い揺れに警戒" in subjects())
            await until(lambda: "監視を再開" in subjects())
            daemon.engines.end_drill()
            await until(lambda: "警戒終了" in subjects())
            (report,) = await until(lambda: list(tmp_path.glob("a-data/reports/*-exercise.html")))
    assert subjects().count("強い揺れに警戒") == 1
    titles = {post.document["title"] for post in chat.posts}
    assert titles <= {"rtwarn north is BLIND", "rtwarn north can warn again"}, (
        "it asked for no drills"
    )

    config = daemon.setup.config
    first = read_alerts(config.journal_path, target="MYG002")[0].alert
    outcome = event_outcome(config.journal_path, config.network, "exercise", first["event_id"])
    recorded = {site.target: site.recorded.shaking.intensity for site in outcome.sites}
    truth = {record.station: measure(record).intensity for record in demo_records}
    assert recorded == pytest.approx(truth, abs=0.01)
    text = report.read_text("utf-8")
    assert f"<td>{reported_intensity(recorded['MYG002']):.1f} (" in text
    assert all(
        words in text for words in ("EXERCISE", "messages:mail", "2 sent", "<svg", "(class ")
    )
    assert "may be simulated" in text
    assert "http" not in text


@pytest.mark.parametrize(
    "url",
    [
        "slack://T00000000/B00000000/XXXXXXXXXXXXXXXXXXXXXXXX",
        "workflows://teams.example:443/0123456789abcdef/signature",
        "https://hooks.slack.com/services/T00000000/B00000000/XXXXXXXXXXXXXXXXXXXXXXXX",
        "https://made.up.api.powerplatform.com:443/powerautomate/automations/direct/workflows/01ab"
        "/triggers/manual/paths/invoke?api-version=1&sig=signature",
        "line://token/U0123456789abcdef",
        "mailtos://user:pass%40word@example.org?smtp=mail.example.org&to=duty@example.org",
    ],
)
def test_the_guides_kinds_of_address_are_known(url):
    assert len(Messenger(name="duty", url=url).service()) == 1


def test_an_unknown_address_is_refused_without_being_repeated():
    with pytest.raises(InputError, match="the url of duty: is not an address") as refusal:
        Messenger(name="duty", url="pigeon://hunter2").service()
    assert "hunter2" not in str(refusal.value)
