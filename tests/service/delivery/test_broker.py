"""Whether alerts can pass the broker, and what the daemon says when they cannot."""

import asyncio
import json
import signal
import time
from itertools import pairwise

import pytest

from rtwarn.service.config.setup import load_setup
from rtwarn.service.daemon import running
from rtwarn.service.storage.journal_queries import read_alerts
from rtwarn.transport.mqtt.embedded_broker import embedded_broker, free_port
from rtwarn.transport.mqtt.probe import refused_topics
from rtwarn.transport.mqtt.publishing import Publishing
from support.forked import ForkedDaemon, rtwarn
from support.processes import (
    HOST,
    Broker,
    Subscriber,
    mqtt_table,
    source_table,
    station_table,
    target_table,
    wait_for,
)

EVERYTHING = "topic readwrite #\n"


@pytest.fixture
def guarded(tmp_path, program):
    """A Mosquitto that denies every alert topic, until its file ``acl`` is changed."""
    program("mosquitto")
    (tmp_path / "acl").write_text("topic deny +/alert/#\n" + EVERYTHING)
    with Broker(tmp_path, f"allow_anonymous true\nacl_file {tmp_path}/acl") as broker:
        yield broker


def test_a_denied_alert_topic_is_refused_and_not_ready_until_it_is_mended(
    tmp_path, guarded, demo_network
):
    config = demo_network + mqtt_table(guarded.port) + source_table("mqtt", guarded.port)
    with Subscriber(guarded.port, "+/alert/#") as machine, ForkedDaemon(tmp_path, config) as daemon:
        wait_for(lambda: daemon.metric("rtwarn_source_connected"))
        assert rtwarn("feed", "--config", daemon.path, "--speed", 100).returncode == 0
        wait_for(lambda: daemon.alerts() and daemon.alerts()[0]["deliveries"]["mqtt"] != "pending")
        assert daemon.alerts()[0]["deliveries"] == {"mqtt": "refused"}
        status, body = daemon.get("/readyz")
        assert (status, "the broker refuses alerts" in body) == (503, True)

        checked = rtwarn("check", daemon.path, "--json", "--listen", 0.1)
        broker = json.loads(checked.stdout)["checks"][-1]
        assert (broker["verdict"], "rtwarn-exercise/alert/" in broker["message"]) == (
            "failed",
            True,
        )

        (tmp_path / "acl").write_text(EVERYTHING)
        guarded.send(signal.SIGHUP)
        wait_for(lambda: daemon.metric("rtwarn_alert_path", state="proven"))
        assert "refuses" not in daemon.get("/readyz")[1]
    assert all(json.loads(message.payload)["event_id"] for message in machine.messages)


async def test_the_probe_names_each_denied_topic_and_reaches_no_subscriber(guarded):
    topics = [f"rtwarn/{kind}/{number}" for number in range(30) for kind in ("alert", "cap")]
    with Subscriber(guarded.port, "#") as spy:
        refused = await refused_topics(
            Publishing(host=HOST, port=guarded.port, timeout_s=30), topics
        )
        guarded.publish("after", [b"all"])
        wait_for(lambda: spy.messages)
    assert refused == {name for name in topics if "/alert/" in name}
    assert [message.topic for message in spy.messages] == ["after"]


async def outcome_of_one_alert(folder, mqtt, alert):
    path = folder / "a.toml"
    network = station_table("A") + target_table("a", "A")
    path.write_text(network + source_table("seedlink", free_port()) + mqtt)
    async with running(load_setup(path)) as daemon, asyncio.timeout(60):
        while not daemon.dispatcher.broker.connection.connected:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
        daemon.dispatcher.send(alert.to_json())
        while not daemon.dispatcher.outboxes["mqtt"].outcomes:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
        alert_path = daemon.monitor.heartbeat()["alert_path"]
    return alert_path, read_alerts(daemon.setup.config.journal_path)[0].deliveries["mqtt"]


async def test_a_probe_is_left_out_after_an_alert_has_passed(
    tmp_path, broker, make_alert, monkeypatch
):
    async def probe(*_):
        probed.append(time.monotonic())
        return set()

    async def until(condition):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.02)

    probed, path = [], tmp_path / "a.toml"
    config = 'status = "actual"' + station_table("A") + target_table("a", "A")
    config += source_table("seedlink", free_port()) + mqtt_table(broker.port, "probe_s = 0.2")
    path.write_text(config)
    monkeypatch.setattr("rtwarn.service.delivery.broker.refused_topics", probe)
    async with running(load_setup(path)) as daemon, asyncio.timeout(60):
        await until(lambda: probed)
        daemon.dispatcher.send(make_alert(status="actual", target="a").to_json())
        await until(lambda: daemon.dispatcher.outboxes["mqtt"].outcomes["sent"])
        before = len(probed)
        await until(lambda: len(probed) > before)
    assert max(later - earlier for earlier, later in pairwise(probed)) > 0.39


async def test_under_mqtt_3_a_denied_alert_is_not_called_sent(tmp_path, guarded, make_alert):
    mqtt = mqtt_table(guarded.port, "protocol = 3")
    assert await outcome_of_one_alert(tmp_path, mqtt, make_alert()) == ("refused", "unconfirmed")


async def test_a_broker_of_mqtt_3_is_unproven_and_its_alerts_are_read_back(tmp_path, make_alert):
    async with embedded_broker(port := free_port()):
        outcome = await outcome_of_one_alert(tmp_path, mqtt_table(port), make_alert())
    assert outcome == ("unproven", "sent")


def test_a_drill_that_the_broker_refuses_is_an_error(tmp_path, program, demo_network):
    program("mosquitto")
    (tmp_path / "acl").write_text("topic read rtwarn/waveform/#\n")
    with Broker(tmp_path, f"allow_anonymous true\nacl_file {tmp_path}/acl") as broker:
        (tmp_path / "site.toml").write_text(demo_network + source_table("mqtt", broker.port))
        done = rtwarn("feed", "--config", "site.toml", "--speed", 100, cwd=tmp_path)
    assert (done.returncode, "refuses packets on rtwarn/waveform/" in done.stderr) == (2, True)
