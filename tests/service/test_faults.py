"""Faults done to real processes, each timed to cover the moment of the first warning."""

import json
import re
import resource
import signal
import sqlite3
import subprocess
import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import msgpack
import numpy as np
import pytest

from rtwarn.service.storage.journal import FLUSH_S
from rtwarn.service.storage.journal_queries import read_alerts
from support.forked import ForkedDaemon
from support.live_server import LiveServer
from support.processes import ROOT, Daemon, mqtt_table, source_table, wait_for

RESUMES_WITHIN_S = 5.0
LEAD_IN_S = 6.0
"""So much of the records is already past when they start: the first P wave is 0.5 s away."""


@pytest.fixture
def site(tmp_path, broker, subscriber, demo_network):
    """A daemon that gives actual warnings, connected to everything, before the earthquake."""
    with LiveServer() as server:
        config = 'status = "actual"' + demo_network + mqtt_table(broker.port)
        config += source_table("seedlink", server.port, "silence_s = 600")
        config += source_table("mqtt", broker.port, 'topics = ["sensors/#"]')
        with ForkedDaemon(tmp_path, config) as daemon:
            wait_for(lambda: daemon.metric("rtwarn_source_connected") == 2)
            yield SimpleNamespace(daemon=daemon, server=server, config=config)


def start_earthquake(site):
    site.server.play(time.time() - LEAD_IN_S)
    wait_for(lambda: site.daemon.get("/readyz")[0] == 200)


def assert_warning_resumes(subscriber, ended, restarted=None):
    delay_s = wait_for(lambda: subscriber.first_warning_after(ended)) - ended
    if restarted and (waits := Path(f"/proc/{restarted.process.pid}/schedstat")).exists():
        # Starting takes CPU, and the time that other programs kept it from one is not its own.
        delay_s -= int(waits.read_text().split()[1]) / 1e9
    print(f"warning resumed {delay_s:.2f} s after the fault")
    assert delay_s < RESUMES_WITHIN_S


def journalled(daemon):
    path = daemon.data_dir / "journal.sqlite"
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    return read_alerts(path)


def assert_nothing_is_lost(daemon, subscriber):
    """After a clean stop, the journal and the subscriber have seen the same alerts."""
    assert daemon.metric("rtwarn_internal_errors_total") == 0
    assert daemon.stop() == 0
    wait_for(lambda: subscriber.documents("status")[-1]["problems"] == ["stopped"])
    entries = journalled(daemon)
    entries = [entry for entry in entries if entry.deliveries["mqtt"] != "superseded"]
    assert {entry.deliveries["mqtt"] for entry in entries} == {"sent"}
    assert {json.dumps(e.alert) for e in entries} == set(map(json.dumps, subscriber.alerts))


def test_kill_9_during_an_earthquake(site, subscriber):
    daemon = site.daemon
    start_earthquake(site)
    wait_for(lambda: subscriber.first_warning_after(0))
    wait_for(lambda: (daemon.data_dir / "seedlink-positions.json").exists())
    time.sleep(1.0)
    killed = time.time()
    daemon.stop(signal.SIGKILL)
    wait_for(lambda: subscriber.documents("status")[-1]["problems"] == ["lost"])
    kept = [entry.alert for entry in journalled(daemon)]
    # The interval, and as long again for the commit itself on a busy machine.
    due = [m for m in subscriber.messages if "/alert/" in m.topic and m.time < killed - 2 * FLUSH_S]
    assert due
    assert all(json.loads(message.payload) in kept for message in due)

    daemon.launch = subprocess.Popen  # Its imports count.
    ended = time.time()
    daemon.start()
    assert_warning_resumes(subscriber, ended, restarted=daemon)


def test_a_broker_restart(site, broker, subscriber, program):
    program("mosquitto")  # The embedded broker forgets its subscribers.
    start_earthquake(site)
    broker.stop()
    wait_for(lambda: site.daemon.metric("rtwarn_alerts_total", level="warning"))
    assert site.daemon.metric("rtwarn_outbox_depth") > 0
    assert "the broker is not connected" in site.daemon.get("/readyz")[1]
    ended = time.time()
    broker.start()
    assert_warning_resumes(subscriber, ended)
    assert_nothing_is_lost(site.daemon, subscriber)


def test_the_outbox_outlives_the_daemon_and_what_expired_is_not_sent(
    site, broker, subscriber, program
):
    program("mosquitto")
    daemon = site.daemon
    start_earthquake(site)
    broker.stop()
    wait_for(lambda: len({entry.alert["target"] for entry in journalled(daemon)}) >= 3)
    daemon.stop(signal.SIGKILL)
    site.server.stop(signal.SIGKILL)
    waiting = [entry.alert for entry in journalled(daemon) if entry.deliveries["mqtt"] == "pending"]
    with closing(sqlite3.connect(daemon.data_dir / "journal.sqlite")) as database, database:
        # As if the outage had outlasted the last alert, without the wait.
        database.execute("UPDATE alerts SET deadline = 0 WHERE id = (SELECT max(id) FROM alerts)")
    broker.start()
    daemon.start()
    wait_for(lambda: journalled(daemon)[-1].deliveries["mqtt"] == "expired")
    wait_for(lambda: all(alert in subscriber.alerts for alert in waiting[:-1]))
    assert waiting[-1] not in subscriber.alerts


def test_a_stalled_server(site, subscriber):
    start_earthquake(site)
    wait_for(lambda: site.daemon.metric("rtwarn_packets_total") > 400)
    site.server.send(signal.SIGSTOP)
    wait_for(lambda: site.daemon.logged("stalled"))
    ended = time.time()
    site.server.send(signal.SIGCONT)
    assert_warning_resumes(subscriber, ended)
    assert site.daemon.metric("rtwarn_gaps_total") == 0
    assert_nothing_is_lost(site.daemon, subscriber)


def test_garbage_from_every_source(site, broker, subscriber):
    daemon, random = site.daemon, np.random.default_rng(4)
    good = {"version": 1, "station": "MYG002", "start": time.time(), "rate_hz": 100}
    good["samples"] = {"Z": [0.0] * 100}
    start_earthquake(site)
    site.server.toggle_garbage()
    garbage = [random.bytes(size) for size in random.integers(0, 2000, 200)]
    garbage += [msgpack.packb(good | {"station": f"stranger{n}"}) for n in range(50)]
    garbage += [msgpack.packb(good | {"start": start}) for start in (-9e17, 0, 4e11, 9e17)]
    garbage += [msgpack.packb(good | {"start": 9e17, "replayed": True})]
    garbage += [msgpack.packb(good | {"samples": {"Z": [float("nan")] * 100}}), bytes(300_000)]
    broker.publish("sensors/any", garbage)
    wait_for(lambda: daemon.metric("rtwarn_source_failures_total") >= 6)
    site.server.toggle_garbage()
    assert_warning_resumes(subscriber, time.time())
    assert daemon.metric("rtwarn_packets_dropped_total", cause="unknown_station") == 50
    assert daemon.metric("rtwarn_packets_dropped_total", cause="too_large") >= 1
    assert "stranger" not in daemon.get("/metrics")[1]
    assert len(daemon.logged("packet dropped")) < 10
    assert_nothing_is_lost(daemon, subscriber)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
def test_a_full_disk_stops_the_journal_and_not_the_warnings(site, subscriber):
    daemon, unlimited = site.daemon, resource.RLIM_INFINITY
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, unlimited))
    start_earthquake(site)
    wait_for(lambda: subscriber.first_warning_after(0))
    wait_for(lambda: daemon.metric("rtwarn_storage_healthy", store="journal") == 0)
    assert daemon.get("/healthz")[0] == daemon.get("/readyz")[0] == 200
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    wait_for(lambda: daemon.metric("rtwarn_storage_healthy", store="journal") == 1)
    assert_nothing_is_lost(daemon, subscriber)


def test_a_hot_pair_acts_once_for_each_warning_though_one_is_killed(site, subscriber, tmp_path):
    guide = (ROOT / "docs" / "running.md").read_text("utf-8")
    latch = {}
    exec(re.search(r"```python\n(.*?)```", guide, re.DOTALL)[1], latch)
    # The twin's log is a pipe that nobody reads.
    with Daemon(tmp_path, site.config, "twin", log_to=subprocess.PIPE) as twin:
        wait_for(lambda: twin.metric("rtwarn_source_connected") == 2)
        start_earthquake(site)
        wait_for(lambda: site.daemon.metric("rtwarn_alerts_total", level="warning"))
        site.daemon.stop(signal.SIGKILL)
        first = {a["target"] for a in subscriber.alerts if a["level"] == "warning"}
        wait_for(
            lambda: {a["target"] for a in subscriber.alerts if a["level"] == "warning"} - first
        )
        twin.process.stderr.close()
    alerts = subscriber.alerts
    acted = [alert["target"] for alert in alerts if latch["should_act"](alert)]
    assert sorted(acted) == sorted({a["target"] for a in alerts if a["level"] == "warning"})
    assert len({alert["event_id"] for alert in alerts}) == 1
    online = {
        beat["daemon"].split("-")[-1]: beat["online"] for beat in subscriber.documents("status")
    }
    assert online["rtwarn"] is False
