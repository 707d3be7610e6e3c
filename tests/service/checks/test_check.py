"""``rtwarn check`` on sources whose stations are each wrong in one way."""

import json

import pytest

from rtwarn.service.checks.stations import Heard, check_stations
from rtwarn.service.config.schema import load_config
from rtwarn.transport.mqtt.embedded_broker import free_port
from support.equipment import GAIN, QuietStation, Version3Server
from support.forked import rtwarn
from support.processes import Broker, source_table, station_table, target_table

STATIONS = {
    "GOOD": f'stream = "AA.GOOD..HN"\ngain = {GAIN}',
    "SLOW": f'stream = "AA.SLOW"\ngain = {GAIN}',
    "NONET": f'stream = "ZZ.NONET..HN"\ngain = {GAIN}',
    "NOCHA": f'stream = "AA.NOCHA..BN"\ngain = {GAIN}',
    "BROAD": f'stream = "AA.BROAD..HH"\ngain = {GAIN}',
    "HIGH": f'stream = "AA.HIGH"\ngain = {GAIN * 100}',
    "LOW": f'stream = "AA.LOW"\ngain = {GAIN / 100}',
}


def check(folder, config, *options):
    (folder / "a.toml").write_text(config)
    done = rtwarn("check", folder / "a.toml", "--json", *options)
    assert done.stderr == ""
    return done.returncode, {each["subject"]: each for each in json.loads(done.stdout)["checks"]}


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    special = {"SLOW": {"rate_hz": 20.0, "record_s": 20.0}, "BROAD": {"velocity": True}}
    stations = [QuietStation("AA", code, **special.get(code, {})) for code in STATIONS]
    with Version3Server(stations, lead_in_s=5) as server:
        config = source_table("seedlink", server.port, 'network = "AA"')
        config += "".join(station_table(code, extra=extra) for code, extra in STATIONS.items())
        config += target_table("plant", "GOOD", "warning = { pga_gal = 80 }")
        return check(tmp_path_factory.mktemp("check"), config)


@pytest.mark.parametrize(
    ("code", "verdict", "words"),
    [
        ("GOOD", "ok", "AA.GOOD..HNE AA.GOOD..HNN AA.GOOD..HNZ, 100 Hz, records of 1 s, newest"),
        ("SLOW", "warning", "20 Hz, records of "),
        ("NONET", "failed", "nothing came"),
        ("NOCHA", "failed", "nothing came"),
        ("BROAD", "failed", "set velocity = true"),
        ("HIGH", "failed", "implausibly high"),
        ("LOW", "failed", "implausibly low"),
    ],
)
def test_each_station_is_judged_by_what_it_sends(checked, code, verdict, words):
    status, found = checked
    assert status == 1
    assert words in found[f"station {code}"]["message"]
    assert found[f"station {code}"]["verdict"] == verdict


def test_noise_and_thresholds_are_shown(checked):
    _, found = checked
    noise_gal = float(found["station GOOD"]["message"].split("noise ")[1].split()[0])
    assert noise_gal == pytest.approx(0.01, rel=0.2)
    assert "warning at pga_gal 80, forecast at intensity 2.5" in found["target plant"]["message"]


def test_a_muted_station_is_not_waited_for(tmp_path):
    config = source_table("raspberryshake", free_port(), 'senders = { "127.0.0.1" = "A" }')
    config += station_table("A", extra="muted = true") + target_table("a", "A")
    status, found = check(tmp_path, config, "--listen", 600)
    assert (status, found["muted"]["verdict"]) == (0, "warning")


def test_a_missing_login_fails_though_the_broker_takes_the_subscription(tmp_path, program):
    program("mosquitto")
    (tmp_path / "acl").write_text("user rtwarn\ntopic read rtwarn/waveform/#\n")
    with Broker(tmp_path, f"allow_anonymous true\nacl_file {tmp_path}/acl") as broker:
        config = source_table("mqtt", broker.port) + station_table("A") + target_table("a", "A")
        status, found = check(tmp_path, config)
    assert status == 1
    assert "login" in found["station A"]["message"]


def test_a_clock_that_is_ahead_is_named_and_gives_no_negative_age(tmp_path):
    (tmp_path / "a.toml").write_text(station_table("A", extra=f"gain = {GAIN}"))
    heard = Heard()
    for second in range(9 * 3600, 9 * 3600 + 5):
        for packet in QuietStation("AA", "A").packets(second):
            heard.add(packet, now=second - 9 * 3600)
    [finding] = check_stations(load_config(tmp_path / "a.toml"), {"A": heard}, 8, False)
    assert finding.verdict == "failed"
    assert ("32,400 s ahead" in finding.message, "s old" in finding.message) == (True, False)
