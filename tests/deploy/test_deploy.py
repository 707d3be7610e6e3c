"""The files in deploy/, put to the programs that they are for."""

import asyncio
import json
import os
import re
import socket
import subprocess
import time
from contextlib import AsyncExitStack, contextmanager
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import aiomqtt
import pytest
import yaml

from rtwarn.transport.mqtt.embedded_broker import free_port
from support.forked import ForkedDaemon, rtwarn
from support.processes import Subscriber, wait_for

DEPLOY = Path(__file__).parents[2] / "deploy"
USERS = ("rtwarn", "sensor", "machine", "display")


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@contextmanager
def running(*command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def eventually(attempt):
    deadline = time.monotonic() + 120
    while time.monotonic() < deadline:
        try:
            if result := attempt():
                return result
        except OSError:
            pass
        time.sleep(0.1)
    raise TimeoutError


def get(port, path, **query):
    url = f"http://127.0.0.1:{port}{path}?{urlencode(query)}"
    with build_opener(ProxyHandler({})).open(url, timeout=10) as response:
        return response.read().decode()


@pytest.fixture
def broker(program, tmp_path):
    """The port of a Mosquitto with the shipped config. Each user's password is its name."""
    port, passwords = free_port(), tmp_path / "passwords"
    passwords.write_text("".join(f"{user}:{user}\n" for user in USERS))
    run(program("mosquitto_passwd"), "-U", passwords)
    config = (DEPLOY / "mosquitto" / "mosquitto.conf").read_text()
    config = config.replace("/etc/mosquitto/acl", str(DEPLOY / "mosquitto" / "acl"))
    config = config.replace("/etc/mosquitto", str(tmp_path)).replace("1883", str(port))
    # Started by root, Mosquitto would become a user who cannot read the test's folder.
    (tmp_path / "mosquitto.conf").write_text("user root\n" + config)
    with running(program("mosquitto"), "-c", tmp_path / "mosquitto.conf"):
        eventually(lambda: socket.create_connection(("127.0.0.1", port))).close()
        yield port


def test_systemd_accepts_the_unit_and_finds_it_hardened(program, tmp_path):
    unit = tmp_path / "rtwarn.service"
    text = (DEPLOY / "systemd" / unit.name).read_text()
    unit.write_text(text.replace("/opt/rtwarn/bin/rtwarn", program("rtwarn")))
    assert unit.name not in run(program("systemd-analyze"), "verify", unit)
    run(program("systemd-analyze"), "security", "--offline=true", "--threshold=20", unit)


def test_promtool_accepts_the_config_and_the_rules_fire(program):
    run(program("promtool"), "check", "config", DEPLOY / "prometheus" / "prometheus.yml")
    run(program("promtool"), "test", "rules", Path(__file__).with_name("rules_test.yml"))


def test_compose_mounts_files_that_exist_or_that_the_guide_makes():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    guide = (DEPLOY.parent / "docs" / "deploying.md").read_text()
    mounts = [volume for service in services.values() for volume in service["volumes"]]
    paths = [mount[2:].split(":")[0] for mount in mounts if mount.startswith("./")]
    assert paths
    assert [path for path in paths if not (DEPLOY / path).exists() and path not in guide] == []


async def test_each_user_of_the_broker_can_do_its_job_and_no_more(broker):
    topics = ["rtwarn/waveform/A", "rtwarn/alert/a", "rtwarn-exercise/alert/a"]
    with pytest.raises(aiomqtt.MqttError, match="authorized"):
        await aiomqtt.Client("127.0.0.1", broker).__aenter__()
    async with AsyncExitStack() as stack, asyncio.timeout(30):
        clients = {
            user: await stack.enter_async_context(
                aiomqtt.Client("127.0.0.1", broker, username=user, password=user)
            )
            for user in USERS
        }
        for client in clients.values():
            await client.subscribe("#", qos=1)
        for user, client in clients.items():
            for topic in topics:
                await client.publish(topic, user, qos=1)
        await clients["rtwarn"].publish("rtwarn/status/last", qos=1)
        heard = {user: set() for user in USERS}
        for user in ("rtwarn", "machine", "display"):
            async for message in clients[user].messages:
                if message.topic.matches("rtwarn/status/last"):
                    break
                heard[user].add((message.topic.value, message.payload.decode()))
        assert len(clients["sensor"].messages) == 0
    waveform, alert, exercise = zip(topics, ["sensor", "rtwarn", "rtwarn"], strict=True)
    assert heard["rtwarn"] == {waveform, (topics[0], "rtwarn"), alert, exercise}
    assert heard["machine"] == {alert}
    assert heard["display"] == {alert, exercise}


def test_the_guides_drill_reaches_a_display_and_no_machine(broker, tmp_path):
    guide = (DEPLOY.parent / "docs" / "deploying.md").read_text()
    feed = re.search(r"(?m)^/opt/rtwarn/bin/rtwarn (feed .*)", guide)[1]
    config = (DEPLOY / "rtwarn.toml").read_text().replace("username", f"port = {broker}\nusername")
    (tmp_path / "mqtt-password").write_text("rtwarn\n")

    def subscriber(user):
        return Subscriber(
            broker, "+/alert/+", prepare=lambda client: client.username_pw_set(user, user)
        )

    with (
        subscriber("display") as display,
        subscriber("machine") as machine,
        ForkedDaemon(tmp_path, config) as daemon,
    ):
        wait_for(lambda: daemon.metric("rtwarn_source_connected"))
        assert (
            rtwarn(*feed.replace("/etc/rtwarn", str(tmp_path)).split(), "--speed", 60).returncode
            == 0
        )
        wait_for(lambda: display.first_warning_after(0), 20)
        assert daemon.metric("rtwarn_alert_path", state="proven") == 1
    assert machine.messages == []


def test_prometheus_scrapes_a_daemon_that_runs_as_the_unit_would(broker, program, tmp_path):
    http, prometheus = free_port(), free_port()
    config = (DEPLOY / "rtwarn.toml").read_text().replace("username", f"port = {broker}\nusername")
    (tmp_path / "rtwarn.toml").write_text(f"{config}\n[http]\nport = {http}\n")
    (tmp_path / "mqtt-password").write_text("rtwarn\n")
    scraping = (DEPLOY / "prometheus" / "prometheus.yml").read_text().replace("9470", str(http))
    rules = DEPLOY / "prometheus" / "rules.yml"
    scraping = scraping.replace("5s", "1s").replace("rules.yml", str(rules))
    (tmp_path / "prometheus.yml").write_text(scraping)
    systemd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    systemd.bind(f"\0rtwarn-test-{http}")
    systemd.settimeout(120)
    environment = os.environ | {
        "NOTIFY_SOCKET": f"@rtwarn-test-{http}",
        "WATCHDOG_USEC": "1000000",
        "STATE_DIRECTORY": str(tmp_path / "state"),
    }

    def query(expression):
        return json.loads(get(prometheus, "/api/v1/query", query=expression))["data"]["result"]

    with (
        systemd,
        running(
            program("prometheus"),
            f"--config.file={tmp_path / 'prometheus.yml'}",
            f"--storage.tsdb.path={tmp_path / 'series'}",
            f"--web.listen-address=127.0.0.1:{prometheus}",
        ),
        running(program("rtwarn"), "run", tmp_path / "rtwarn.toml", env=environment),
    ):
        told = set()
        while not told >= {b"READY=1", b"WATCHDOG=1"}:
            told.add(systemd.recv(256))
        eventually(lambda: query("rtwarn_broker_connected * on() rtwarn_source_connected == 1"))
        assert eventually(lambda: query('ALERTS{alertname="RtwarnBlind"}'))
        metrics = get(http, "/metrics")
        panels = json.loads((DEPLOY / "grafana" / "dashboard.json").read_text())["panels"]
        expressions = [panel["targets"][0]["expr"] for panel in panels]
        answers = [
            query(each.replace("$instance", ".*").replace("$__rate_interval", "1m"))
            for each in expressions
        ]
    assert all(answers[:6]), "the top row must show something before any data has come"
    assert (tmp_path / "state" / "journal.sqlite").exists()
    used = re.findall(r"\b(?:rtwarn|process)_\w+", rules.read_text() + " ".join(expressions))
    assert [name for name in used if not re.search(rf"^(# TYPE )?{name}\b", metrics, re.M)] == []
    subprocess.run([program("promtool"), "check", "metrics"], input=metrics.encode(), check=True)
