"""One drill, told to webhooks that hang or fail, to people, and in a report."""

import threading
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

from support.forked import ForkedDaemon, rtwarn
from support.processes import Broker, Subscriber, mqtt_table, source_table, wait_for
from support.receivers import Receiver


def warned(alerts):
    return {alert["target"] for alert in alerts if alert["level"] == "warning"}


@pytest.fixture(scope="module")
def drill(tmp_path_factory, demo_network):
    folder, release = tmp_path_factory.mktemp("receivers"), threading.Event()

    def answer(post):
        if post.path == "/hung":
            release.wait()
        return 503 if post.path == "/flaky" and len(receiver.documents("/flaky")) <= 20 else 200

    with (
        Receiver(answer) as receiver,
        Broker(folder) as broker,
        Subscriber(broker.port, "rtwarn-exercise/+/+") as subscriber,
    ):
        config = (
            demo_network + mqtt_table(broker.port, "cap = true") + source_table("mqtt", broker.port)
        )
        config += receiver.table("hung", 'level = "warning"\ntimeout_s = 60') + receiver.table(
            "flaky"
        )
        with ForkedDaemon(folder, config) as daemon:
            wait_for(lambda: daemon.metric("rtwarn_source_connected"))
            assert rtwarn("feed", "--mqtt", broker.port, "--speed", 60).returncode == 0
            wait_for(lambda: len(warned(subscriber.alerts)) > 3)
            yield SimpleNamespace(**locals())
        release.set()


def test_no_target_waits_for_the_answer_to_anothers_warning(drill):
    wait_for(
        lambda: warned(drill.receiver.documents("/hung")) == warned(drill.subscriber.alerts), 20
    )


def test_a_newer_estimate_replaces_an_unsent_one_and_the_journal_says_so(drill):
    wait_for(
        lambda: any(
            a["deliveries"].get("webhook:hung") == "superseded" for a in drill.daemon.alerts()
        ),
        20,
    )
    assert drill.daemon.metric("rtwarn_alerts_superseded_total", channel="webhook:hung")
    assert drill.daemon.metric("rtwarn_deliveries_total", outcome="superseded") == 0


def test_a_receiver_that_failed_gets_each_targets_latest_alert(drill):
    def latest(alerts):
        return {alert["target"]: alert for alert in sorted(alerts, key=lambda a: a["revision"])}

    posted = drill.receiver.documents
    wait_for(lambda: latest(posted("/flaky")[20:]) == latest(drill.subscriber.alerts))


def test_cap_refers_to_what_the_channel_sent_before(drill):
    first, second, *_ = (
        ElementTree.fromstring(message.payload)
        for message in drill.subscriber.messages
        if message.topic == "rtwarn-exercise/cap/MYG002"
    )
    assert (first.findtext("{*}status"), first.findtext("{*}msgType")) == ("Exercise", "Alert")
    assert first.findtext("{*}identifier") in second.findtext("{*}references")
