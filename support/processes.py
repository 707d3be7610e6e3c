"""Real processes on loopback, for tests and benchmarks: a broker, a daemon and a subscriber."""

import json
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path
from typing import NamedTuple

import paho.mqtt.client as paho
from prometheus_client.parser import text_string_to_metric_families

from rtwarn.service.storage.journal_queries import read_alerts
from rtwarn.transport.mqtt.embedded_broker import free_port

HOST = "127.0.0.1"
ROOT = Path(__file__).parents[1]
RTWARN = str(Path(sys.executable).with_name("rtwarn"))
MOSQUITTO = shutil.which("mosquitto", path=os.environ.get("PATH", "") + os.pathsep + "/usr/sbin")
_EMBEDDED = """
import asyncio, sys
from rtwarn.transport.mqtt.embedded_broker import embedded_broker
async def main():
    async with embedded_broker(int(sys.argv[1])):
        await asyncio.Event().wait()
asyncio.run(main())
"""
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def wait_for(condition, timeout_s=60.0):
    """The first true value of ``condition()``."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not so after {timeout_s:g} s"
        time.sleep(0.02)
    return value


def rtwarn(*arguments, cwd=None):
    command = [RTWARN, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, timeout=300)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


class Process:
    """Started by ``with``, and killed at the end of the block if it still runs."""

    process = None

    def start(self):
        raise NotImplementedError

    def send(self, number):
        self.process.send_signal(number)

    def stop(self, number=signal.SIGTERM):
        self.send(number)
        return self.process.wait(30)

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        if self.process:
            self.stop(signal.SIGKILL)


class Broker(Process):
    """Mosquitto where it is installed, else the embedded broker. ``settings`` need Mosquitto."""

    def __init__(self, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self._config = Path(folder) / f"mosquitto-{self.port}.conf"
        # Started by root, Mosquitto would become a user who cannot read the folder.
        user = "user root" if os.geteuid() == 0 else ""
        self._config.write_text(
            f"{user}\nset_tcp_nodelay true\nlog_dest none\npersistence true\n"
            f"persistence_location {folder}/\npersistence_file mosquitto-{self.port}.db\n"
            f"max_queued_messages 100000\nlistener {self.port} {HOST}\n{settings}\n"
        )

    def start(self):
        embedded = [sys.executable, "-c", _EMBEDDED, str(self.port)]
        self.process = subprocess.Popen(
            [MOSQUITTO, "-c", self._config] if MOSQUITTO else embedded, stderr=subprocess.DEVNULL
        )
        wait_for(lambda: is_listening(self.port))

    def publish(self, topic, payloads, retain=False):
        with Subscriber(self.port, "nothing") as sender:
            for payload in payloads:
                sent = sender.client.publish(topic, payload, qos=1, retain=retain)
            sent.wait_for_publish(30)


class Message(NamedTuple):
    time: float
    topic: str
    payload: bytes
    retained: bool


class Subscriber:
    """An outside client with a lasting session, as a machine's controller would have."""

    def __init__(self, port, *topics, prepare=lambda client: None):
        self.messages = []
        self._port, self._subscribed = port, False
        filters = [(topic, 1) for topic in topics or ("rtwarn/alert/+", "rtwarn-exercise/alert/+")]
        self.client = client = paho.Client(
            paho.CallbackAPIVersion.VERSION2, secrets.token_hex(8), clean_session=not MOSQUITTO
        )
        client.reconnect_delay_set(0.1, 0.2)
        client.on_socket_open = lambda _client, _data, opened: opened.setsockopt(
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )
        client.on_connect = lambda *_: client.subscribe(filters)
        client.on_subscribe = lambda *_: setattr(self, "_subscribed", True)
        client.on_message = lambda _client, _data, message: self.messages.append(
            Message(time.time(), message.topic, message.payload, bool(message.retain))
        )
        prepare(client)

    def __enter__(self):
        self.client.connect(HOST, self._port)
        self.client.loop_start()
        wait_for(lambda: self._subscribed)
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def documents(self, kind):
        return [json.loads(each.payload) for each in self.messages if f"/{kind}/" in each.topic]

    @property
    def alerts(self):
        return self.documents("alert")

    def first_warning_after(self, moment):
        """When the first warning since ``moment`` came, or None."""
        for each in self.messages:
            alert = each.time >= moment and "/alert/" in each.topic and json.loads(each.payload)
            if alert and alert["level"] == "warning" and alert["kind"] in ("new", "update"):
                return each.time
        return None


class Daemon(Process):
    """``rtwarn run`` on ``config``, which is given an ``[http]`` table with a free port."""

    launch = subprocess.Popen

    def __init__(self, folder, config, name="rtwarn", environment=None, log_to=None):
        self.path = Path(folder) / f"{name}.toml"
        self.data_dir = Path(folder) / f"{name}-data"
        self.port = free_port()
        self._log, self._log_to = Path(folder) / f"{name}.log", log_to
        self._environment = os.environ | (environment or {})
        self.write(config)

    def write(self, config):
        self.path.write_text(f'{config}\n[http]\nhost = "{HOST}"\nport = {self.port}\n', "utf-8")

    def start(self):
        with self._log.open("ab") as log:
            self.process = self.launch(
                [RTWARN, "run", self.path], stderr=self._log_to or log, env=self._environment
            )
        wait_for(lambda: self.process.poll() is not None or is_listening(self.port), 120)
        assert self.process.poll() is None, self._log.read_text()
        self.get("/healthz")

    def get(self, route):
        try:
            with _DIRECT.open(f"http://{HOST}:{self.port}{route}", timeout=120) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()

    def metric(self, name, **labels):
        """The sum of the samples that have these labels."""
        lines = (line for line in self.get("/metrics")[1].splitlines() if line.startswith(name))
        return sum(
            sample.value
            for family in text_string_to_metric_families("\n".join(lines))
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        )

    @property
    def log(self):
        return [json.loads(line) for line in self._log.read_bytes().split(b"\n")[:-1]]

    def alerts(self):
        """The journal's, each with its ``deliveries``."""
        path = self.data_dir / "journal.sqlite"
        return [row.alert | {"deliveries": row.deliveries} for row in read_alerts(path)]

    def logged(self, words):
        return [entry for entry in self.log if words in entry["message"]]


def station_table(code, latitude=38.0, extra=""):
    return f'\n[[stations]]\ncode = "{code}"\nlatitude = {latitude}\nlongitude = 141\n{extra}\n'


def target_table(name, station, extra=""):
    return f'\n[[targets]]\nname = "{name}"\nstation = "{station}"\n{extra}\n'


def source_table(kind, port, extra=""):
    return f'\n[[sources]]\ntype = "{kind}"\nhost = "{HOST}"\nport = {port}\n{extra}\n'


def mqtt_table(port, extra=""):
    return f'\n[mqtt]\nhost = "{HOST}"\nport = {port}\n{extra}\n'
