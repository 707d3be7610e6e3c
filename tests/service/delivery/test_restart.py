"""A daemon that is killed in mid-event, and is away for longer than ``max_latency_s``."""

import json
import signal
import sqlite3
import time
from contextlib import closing
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

from support.forked import ForkedDaemon
from support.live_server import LiveServer
from support.processes import Broker, Subscriber, mqtt_table, source_table, wait_for

AWAY_S = 11


@pytest.fixture(scope="module")
def restart(tmp_path_factory, demo_network):
    folder = tmp_path_factory.mktemp("restart")
    with (
        Broker(folder) as broker,
        Subscriber(broker.port, "rtwarn/+/+") as subscriber,
        LiveServer() as server,
    ):
        config = 'status = "actual"' + demo_network + mqtt_table(broker.port, "cap = true")
        with ForkedDaemon(folder, config + source_table("seedlink", server.port)) as daemon:
            wait_for(lambda: daemon.metric("rtwarn_source_connected"))
            server.play(time.time() - 6)
            wait_for(lambda: any(alert["level"] == "warning" for alert in daemon.alerts()))
            wait_for((daemon.data_dir / "seedlink-positions.json").exists)
            daemon.stop(signal.SIGKILL)
            before = daemon.alerts()
            strand_an_alert(daemon, before[0])
            rewind(daemon)
            time.sleep(AWAY_S)
            heard = len(subscriber.alerts)
            daemon.start()
            wait_for(lambda: subscriber.alerts[heard:])
            yield SimpleNamespace(**locals())


def strand_an_alert(daemon, alert):
    """One that no engine will take up again, as if its earthquake had passed meanwhile."""
    body = json.dumps(alert | {"target": "stranded"})
    with closing(sqlite3.connect(daemon.data_dir / "journal.sqlite")) as database, database:
        row = (alert["event_id"], "stranded", "actual", 0, time.time(), time.time(), body)
        database.execute("INSERT INTO alerts VALUES (1, ?, ?, ?, ?, ?, ?, ?)", row)


def rewind(daemon):
    """Positions are saved seconds behind. On a slow machine that may already be past the P wave."""
    path = daemon.data_dir / "seedlink-positions.json"
    document = json.loads(path.read_text())
    for server in document["servers"].values():
        server["stations"] = {code: [0, time.time()] for code in server["stations"]}
    path.write_text(json.dumps(document))


def test_the_p_wave_from_before_the_restart_carries_the_same_event_on(restart):
    old_id, last_issued = restart.before[0]["event_id"], restart.before[-1]["issued"]

    def later():
        return [
            a for a in restart.subscriber.alerts if a["issued"] > last_issued and a["kind"] != "end"
        ]

    wait_for(lambda: any(alert["event_id"] == old_id for alert in later()), 20)


def test_an_event_that_was_left_open_is_ended(restart):
    (end,) = wait_for(lambda: [a for a in restart.subscriber.alerts if a["target"] == "stranded"])
    assert (end["kind"], end["revision"]) == ("end", restart.before[0]["revision"] + 1)


def test_no_revision_and_no_cap_identifier_repeats(restart):
    keys = [(a["event_id"], a["target"], a["revision"]) for a in restart.daemon.alerts()]
    assert len(set(keys)) == len(keys) > len(restart.before) + 1
    caps = {m.payload for m in restart.subscriber.messages if "/cap/" in m.topic}
    assert len({ElementTree.fromstring(cap).findtext("{*}identifier") for cap in caps}) == len(caps)
