"""``init``, ``check``, ``feed`` and ``demo``, as a newcomer meets them."""

import json
import re
import shlex
import subprocess

import pytest

from rtwarn.transport.mqtt.embedded_broker import free_port
from support.forked import rtwarn
from support.processes import ROOT, RTWARN, Daemon, mqtt_table, source_table, wait_for

GUIDE = (ROOT / "docs" / "running.md").read_text("utf-8")
METRICS = (ROOT / "docs" / "monitoring.md").read_text("utf-8")
OF_OTHER_TABLES = {"rtwarn_broker_connected", "rtwarn_alert_path", "rtwarn_modbus_requests_total"}


def test_the_guides_first_commands_end_in_a_warning(tmp_path, run_command, program):
    init, check, run, feed = map(shlex.split, re.findall(r"(?m)^rtwarn .*", GUIDE)[:4])
    assert run_command(*init, cwd=tmp_path).returncode == 0
    assert run_command(*check, cwd=tmp_path).returncode == 0
    again = run_command(*init, cwd=tmp_path)
    assert (again.returncode, "already exists" in again.stderr) == (2, True)

    # Only the ports differ from the guide's, so that a daemon on this machine is left alone.
    port, written = free_port(), (tmp_path / run[-1]).read_text("utf-8")
    config = re.sub(r"\[http\]\n.*\n.*\n", "", written).replace("18000", str(port))
    with Daemon(tmp_path, config) as daemon:
        with subprocess.Popen([RTWARN, *feed[1:]], cwd=tmp_path) as feeding:
            wait_for(lambda: daemon.metric("rtwarn_ready"))
            assert feeding.wait(60) == 0
        assert daemon.logged("EXERCISE. Earthquake warning at MYG002")
        exposition = daemon.get("/metrics")[1]
    served = set(re.findall(r"# TYPE (rtwarn_\w+)", exposition)) | OF_OTHER_TABLES
    assert served == set(re.findall(r"\| `(rtwarn_\w+)`", METRICS))
    subprocess.run([program("promtool"), "check", "metrics"], input=exposition.encode(), check=True)


def test_check_reports_connections_coverage_and_context(
    tmp_path, broker, demo_network, run_command
):
    far = '[[targets]]\nname = "Naha"\nlatitude = 26.2\nlongitude = 127.7\n'
    config = 'context = "gone.json"' + demo_network + far + mqtt_table(broker.port)
    config += source_table("seedlink", free_port(), 'name = "down"')
    (tmp_path / "a.toml").write_text(config + source_table("mqtt", broker.port, 'name = "up"'))
    done = run_command("rtwarn", "check", tmp_path / "a.toml", "--json", "--listen", 0.1)
    found = {each["subject"]: each for each in json.loads(done.stdout)["checks"]}
    assert done.returncode == 1
    verdicts = [found[subject]["verdict"] for subject in ("down", "up", "coverage", "context")]
    assert verdicts == ["failed", "ok", "warning", "warning"]
    assert found["down"]["message"] == "Connection refused"
    assert found["coverage"]["message"].startswith("Naha can never be warned")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--speed", "0"], "--speed: must be above zero"),
        (["--seedlink", "127.0.0.1:99999"], "--seedlink: expected HOST:PORT"),
        (["--mqtt", "127.0.0.1:{free}"], "Connection refused"),
    ],
)
def test_feed_refuses_in_one_line(run_command, arguments, message):
    done = run_command("rtwarn", "feed", *(each.format(free=free_port()) for each in arguments))
    assert (done.returncode, done.stderr.count("\n"), message in done.stderr) == (2, 1, True)


def test_bare_feed_plays_to_the_config_beside_it_and_minds_that_nobody_listens(
    tmp_path, broker, demo_network, program
):
    program("mosquitto")
    (tmp_path / "rtwarn.toml").write_text(demo_network + source_table("mqtt", broker.port))
    done = rtwarn("feed", "--speed", 100, "--clients", 0, cwd=tmp_path)
    assert f"on 127.0.0.1:{broker.port}" in done.stdout
    assert (done.returncode, "nobody subscribes" in done.stderr) == (2, True)


def test_the_demo_shows_picks_then_warnings_then_what_was_recorded(tmp_path, run_command):
    done = run_command("rtwarn", "demo", "--speed", 15, "--exit", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    steps = ["simulated", "http://127.0.0.1:", "P wave", "WARNING", "recorded"]
    places = [done.stdout.index(step) for step in steps]
    assert places == sorted(places)
    assert re.search(r"s  S wave in \w+ \d+ s", done.stdout)
    assert re.search(r"MYG007 .* warning .* s .* years", done.stdout)
    recorded = [float(x) for x in re.findall(r"(\d\.\d) \(\S+\) +warning", done.stdout)]
    under = sum(value < 4.5 for value in recorded)
    assert f"Of {len(recorded)} sites warned, {under} stayed under" in done.stdout
    assert not list(tmp_path.iterdir())
