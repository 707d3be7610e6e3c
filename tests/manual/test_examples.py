"""The examples and the tutorial, run as a reader would run them, outside the checkout."""

import json
import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from rtwarn.service.config.schema import load_config
from rtwarn.transport.mqtt.embedded_broker import free_port
from support.processes import RTWARN, Broker, is_listening, rtwarn, wait_for

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text("utf-8")


def output_of(example, folder):
    return subprocess.check_output([sys.executable, EXAMPLES / example], text=True, cwd=folder)


@contextmanager
def running(folder, *command):
    """Gives a function for the lines that the command has printed so far."""
    printed = folder / f"{Path(command[1]).stem}.out"
    with printed.open("w") as file:
        process = subprocess.Popen(list(map(str, command)), stdout=file, cwd=folder)
    try:
        yield lambda: printed.read_text().splitlines()
    finally:
        process.kill()
        process.wait()


def test_alerts_from_records(tmp_path):
    lines = output_of("alerts_from_records.py", tmp_path).splitlines()
    assert lines[0].split()[2] == "new"
    assert any("warning  plant" in line for line in lines)


def test_hazard_curve(tmp_path):
    levels = re.findall(r"intensity ([\d.]+)", output_of("hazard_curve.py", tmp_path))
    likely, rare, rarest = map(float, levels)
    assert 4 < likely < rare < rarest < 7


def test_the_machine_stops_once_for_each_warning(tmp_path):
    def alert(name, minute, second, **changes):
        issued, expires = (f"2026-01-01T00:{minute:02}:{s:02}Z" for s in (second, second + 30))
        keys = {"status": "actual", "level": "warning", "kind": "new", "intensity_class": name}
        return json.dumps(keys | {"issued": issued, "expires": expires} | changes)

    alerts = [
        alert("forecast", 0, 0, level="forecast"),
        alert("drill", 0, 1, status="exercise"),
        alert("5-", 0, 2, kind="update"),
        alert("other daemon", 0, 1),
        alert("update", 0, 20, kind="update"),
        alert("end", 1, 0, kind="end"),
        alert("6+", 5, 0),
    ]
    command = sys.executable, EXAMPLES / "stop_machine.py", "plant", "--port"
    with Broker(tmp_path) as broker, running(tmp_path, *command, broker.port) as lines:
        wait_for(lines)
        broker.publish("rtwarn/alert/plant", alerts)
        wait_for(lambda: "6+" in lines()[-1])
        assert lines()[1:] == [f"STOP: intensity {name} is expected" for name in ("5-", "6+")]


def test_a_lamp_that_is_stopped_goes_amber(tmp_path):
    """A server that accepts and never answers stands in for a daemon."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        command = [sys.executable, EXAMPLES / "lamp.py", "--port", str(server.getsockname()[1])]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as lamp:
            first = lamp.stdout.readline()
            lamp.terminate()
            assert [first, *lamp.stdout] == ["AMBER: not protected\n"] * 2


def test_the_tutorial_lights_the_lamp(tmp_path):
    """As written, but on free ports and with a quicker feed."""
    config = re.findall(r"```toml\n(.*?)```", TUTORIAL, re.DOTALL)[0]
    ports = {port: free_port() for port in ("18000", "5020", "9470")}
    (tmp_path / "rtwarn.toml").write_text(
        re.sub(r"(?<=port = )\d+", lambda found: str(ports[found[0]]), config).replace(
            "[modbus]", "[modbus]\nlatch = true"
        )  # so that a slow poll cannot miss it
    )
    shutil.copy(EXAMPLES / "lamp.py", tmp_path)
    shell = "".join(re.findall(r"```sh\n(.*?)```", TUTORIAL, re.DOTALL))
    check, run, lamp, feed, alerts, replay = (shlex.split(line)[1:] for line in shell.splitlines())

    assert rtwarn(*check, cwd=tmp_path).returncode == 0
    with running(tmp_path, sys.executable, *lamp, "--port", ports["5020"]) as lines:
        with running(tmp_path, RTWARN, *run):
            wait_for(lambda: is_listening(ports["5020"]), 300)
            assert wait_for(lines) == ["AMBER: not protected"]
            assert rtwarn(*feed, "--speed", 20, cwd=tmp_path).returncode == 0
            wait_for(lambda: lines()[-1].startswith("RED"))
            wait_for(lambda: "warning" in rtwarn(*alerts, cwd=tmp_path).stdout)
        wait_for(lambda: lines()[-1].startswith("AMBER"))
    assert all(f"`{line}`" in TUTORIAL for line in lines())
    (plant,) = json.loads(rtwarn(*replay, "--json", cwd=tmp_path).stdout)["targets"]
    assert plant["lead_time_s"] > 0


def test_the_tutorials_real_sensor_makes_a_valid_config(tmp_path):
    first, added = re.findall(r"```toml\n(.*?)```", TUTORIAL, re.DOTALL)
    path = tmp_path / "rtwarn.toml"
    path.write_text(first.replace('station = "MYG007"', 'station = "R24FA"') + added)
    assert load_config(path).network.targets[0].station == "R24FA"
