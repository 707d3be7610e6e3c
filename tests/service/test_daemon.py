"""``rtwarn run`` as a process, fed by ``rtwarn feed`` and heard by an outside subscriber."""

import json
import queue
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from itertools import dropwhile

import pytest

from rtwarn.engine.settings import Settings
from rtwarn.files.bundled import replay_data_folder
from rtwarn.records.archive import read_records
from rtwarn.regression.model_file import load_models
from rtwarn.replay.run import network_of, replay
from rtwarn.service.config.starter import network_tables
from rtwarn.service.storage.journal_queries import read_alerts
from rtwarn.transport.mqtt.embedded_broker import free_port
from support.forked import ForkedDaemon, rtwarn
from support.live_server import LiveServer
from support.processes import HOST, mqtt_table, source_table, wait_for

DEMO = replay_data_folder() / "demo"


def feed(*arguments):
    done = rtwarn("feed", *arguments)
    assert done.returncode == 0, done.stderr


def replayed_alerts(records):
    """Replay's alerts while the records last. The rest take their time, on the wall's clock."""
    alerts = replay(records, network_of(records), load_models([]), Settings()).alerts
    end = max(record.end for record in records)
    return [json.loads(json.dumps(alert.to_json())) for alert in alerts if alert.issued <= end]


def drill_in_journal(daemon, expected, skipped):
    """As many entries as are expected, from the first expected on, once all are settled."""
    entries = read_alerts(daemon.data_dir / "journal.sqlite")[skipped:]
    drill = list(dropwhile(lambda entry: entry.alert != expected[0], entries))[: len(expected)]
    settled = [entry for entry in drill if entry.deliveries.get("mqtt", "pending") != "pending"]
    return drill if len(settled) == len(expected) else None


def assert_drills_equal_replay(folder, routes, tmp_path, broker, subscriber):
    records = read_records(folder)
    expected = replayed_alerts(records)
    assert any(alert["level"] == "warning" for alert in expected)
    ports = {"seedlink 3": free_port(), "seedlink 4": free_port()}
    config = 'status = "actual"' + network_tables(records) + mqtt_table(broker.port)
    for name, port in ports.items():
        config += source_table("seedlink", port, f"protocol = {name[-1]}\nmax_retry_s = 0.1")
    config += source_table("mqtt", broker.port, 'topics = ["sensors/+/data"]')
    with ForkedDaemon(tmp_path, config) as daemon:
        wait_for(lambda: daemon.metric("rtwarn_source_connected"))
        for route in routes:
            subscriber.messages.clear()
            before = len(daemon.alerts())
            if route in ports:
                feed(folder, "--seedlink", f"{HOST}:{ports[route]}", "--speed", 200)
            else:
                feed(folder, "--config", daemon.path, "--format", route, "--speed", 60)
            issued = wait_for(partial(drill_in_journal, daemon, expected, before))
            assert [entry.alert for entry in issued] == expected, route
            # Only a broker that falls far behind makes the daemon skip an estimate.
            due = [entry.alert for entry in issued if entry.deliveries["mqtt"] != "superseded"]
            wait_for(lambda due=due: all(map(subscriber.alerts.__contains__, due)))
            topics = {
                message.topic for message in subscriber.messages if "/alert/" in message.topic
            }
            assert topics == {f"rtwarn-exercise/alert/{alert['target']}" for alert in expected}
        assert daemon.metric("rtwarn_target_covered") == 0, "a drill must not pass for coverage"
        assert daemon.metric("rtwarn_internal_errors_total") == 0
        assert daemon.stop() == 0
    return daemon


def test_drills_on_every_transport_give_the_alerts_of_replay(tmp_path, broker, subscriber):
    routes = ["seedlink 3", "msgpack", "seedlink 4", "miniseed"]
    daemon = assert_drills_equal_replay(DEMO, routes, tmp_path, broker, subscriber)
    logged = [entry["alert"] for entry in daemon.log if "alert" in entry]
    assert logged == [entry.alert for entry in read_alerts(daemon.data_dir / "journal.sqlite")]
    saved = min((daemon.data_dir / "drills").iterdir())
    assert replayed_alerts(read_records(saved))[:20] == logged[:20]


@pytest.mark.whole_archive
def test_fukushima_oki_gives_the_alerts_of_replay(
    tmp_path, broker, subscriber, reference_data, program
):
    program("mosquitto")
    folder = reference_data / "records" / "knet-2021-fukushima-oki"
    assert_drills_equal_replay(folder, ["seedlink 3", "msgpack"], tmp_path, broker, subscriber)


def test_old_data_in_a_burst_raises_nothing_until_the_clock_is_the_datas(tmp_path, demo_network):
    with (
        LiveServer() as old,
        LiveServer() as again,
        ForkedDaemon(
            tmp_path, 'status = "actual"' + demo_network + source_table("seedlink", old.port)
        ) as daemon,
    ):
        wait_for(lambda: daemon.metric("rtwarn_source_connected"))
        old.play(time.time() - 3600)
        wait_for(lambda: daemon.metric("rtwarn_packets_total") >= 27 * 120)
        assert daemon.metric("rtwarn_alerts_total") == 0
        assert daemon.get("/readyz")[0] == 503

        daemon.write('clock = "data"' + demo_network + source_table("seedlink", again.port))
        daemon.send(signal.SIGHUP)
        wait_for(lambda: daemon.logged(f"{again.port}: connected"))
        again.play(time.time() - 3600)
        wait_for(lambda: daemon.metric("rtwarn_alerts_total", level="warning", status="exercise"))


def test_reloads_heartbeats_and_systemd(tmp_path, broker, subscriber, demo_network):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd, LiveServer() as server:
        systemd.bind(f"\0rtwarn-test-{server.port}")
        systemd.settimeout(60)
        environment = {"NOTIFY_SOCKET": f"@rtwarn-test-{server.port}", "WATCHDOG_USEC": "900000"}

        states = queue.SimpleQueue()

        def listen():
            # At once, as systemd does: the socket may hold as few as ten datagrams.
            with suppress(OSError):
                while not (state := systemd.recv(200).decode()).startswith("STOPPING"):
                    states.put(state)
                states.put(state)

        threading.Thread(target=listen, daemon=True).start()

        def notified(state):
            wait_for(lambda: states.get(timeout=60).startswith(state))

        config = 'name = "a/b"\nstatus = "actual"\ncontext = "gone.json"' + demo_network
        config += mqtt_table(broker.port) + source_table("seedlink", server.port)
        with ForkedDaemon(tmp_path, config, environment=environment) as daemon:
            notified("READY=1")
            notified("WATCHDOG=1")
            assert daemon.metric("rtwarn_context_state", state="missing") == 1
            assert not wait_for(lambda: subscriber.documents("status"))[0]["ready"]
            assert subscriber.messages[0].topic == "rtwarn/status/a%2Fb"

            twice = rtwarn("run", daemon.path)
            assert (twice.returncode, twice.stderr.count("\n")) == (2, 1)

            server.play(time.time() - 6)
            wait_for(lambda: subscriber.documents("status")[-1]["covered"]["MYG002"])
            daemon.write(config + "[[targets]\n")
            daemon.send(signal.SIGHUP)
            notified("RELOADING=1")
            notified("READY=1")
            assert daemon.metric("rtwarn_config_reload_successful") == 0
            assert "rtwarn.toml: line" in wait_for(lambda: daemon.logged("refused"))[0]["message"]

            daemon.write(config + '[[targets]]\nname = "新工場"\nstation = "MYG010"\n')
            daemon.send(signal.SIGHUP)
            wait_for(lambda: any(alert["target"] == "新工場" for alert in subscriber.alerts))
            assert daemon.metric("rtwarn_config_reload_successful") == 1
            assert daemon.metric("rtwarn_source_failures_total") == 0
            assert daemon.metric("rtwarn_packet_to_publish_seconds_count") > 0

            daemon.send(signal.SIGTERM)
            notified("STOPPING=1")
            assert daemon.process.wait(30) == 0
    assert len(read_records(daemon.data_dir / "events")) == 9


@pytest.mark.parametrize("module", ["rtwarn.service.process", "rtwarn.service.demo"])
def test_the_daemon_imports_nothing_heavy(module):
    script = f"import sys, {module}; print({{'hazard', 'matplotlib', 'obspy'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
