"""One daemon, among servers and sensors that behave as real ones do."""

import json
import signal
import time
from types import SimpleNamespace

import numpy as np
import pytest

from rtwarn.transport.waveforms.wire import encode_msgpack
from support.equipment import GAIN, RINGSERVER, QuietStation, Repeating, Version3Server
from support.forked import ForkedDaemon
from support.processes import (
    Broker,
    Subscriber,
    mqtt_table,
    source_table,
    station_table,
    target_table,
    wait_for,
)

MANY = [QuietStation("AA" if number < 9 else "BB", f"S{number}", 20.0) for number in range(12)]
SLOW = QuietStation("AA", "SLOW", 20.0, 15.0)
RING = QuietStation("AA", "RING", 20.0, 6.0)
FIRMWARES = {
    "map": lambda axes, end: {"device_id": "map", "device_t": end, "sr": 31.25, "traces": axes},
    "list": lambda axes, end: {"device_id": "list", "device_t": int(end), "traces": [axes]},
    "d": lambda axes, end: {"d": {"device_id": "d", "traces": [axes]}},
}


def messages(second):
    for code, gain, rate_hz in (
        ("WANDER", GAIN, 100 + 1e-4 * (second % 2)),
        ("LOUD", 100 * GAIN, 100),
        ("MUTE", GAIN, 100),
    ):
        packets = QuietStation("", code).packets(second)
        yield encode_msgpack(*(p._replace(gain=gain, rate_hz=rate_hz) for p in packets))
    random = np.random.default_rng(second)
    for end in np.arange(np.ceil((second - 1) / 1.024), second / 1.024) * 1.024:
        axes = {axis: random.normal(0, 0.04, 32).round(3).tolist() for axis in "xyz"}
        yield from (json.dumps(shape(axes, end)) for shape in FIRMWARES.values())


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("equipment")
    with (
        Broker(folder) as broker,
        Subscriber(broker.port, "rtwarn/status/+") as subscriber,
        Version3Server(MANY, lead_in_s=8) as seiscomp,
        Version3Server([SLOW]) as slow,
        Version3Server([RING], RINGSERVER, lead_in_s=6) as ring,
    ):
        config = 'status = "actual"' + mqtt_table(broker.port) + source_table("mqtt", broker.port)
        for server in (seiscomp, slow, ring):
            codes = json.dumps([station.code for station in server.stations])
            network = "" if server is seiscomp else 'network = "AA"'
            config += source_table("seedlink", server.port, f"stations = {codes}\n{network}")
        for code in [s.code for s in (*MANY, SLOW, RING)] + [
            "WANDER",
            "LOUD",
            "MUTE",
            "DOWN",
            *FIRMWARES,
        ]:
            config += station_table(code, extra=f"gain = {GAIN}")
        config += target_table("plant", "MUTE", 'front_stations = ["MUTE", "DOWN"]')

        def send(second):
            for payload in messages(second):
                subscriber.client.publish("rtwarn/waveform/any", payload)

        began = time.monotonic()
        with ForkedDaemon(folder, config) as daemon:
            wait_for(lambda: daemon.logged(f"mqtt://127.0.0.1:{broker.port}: connected"))
            with Repeating(send):
                yield SimpleNamespace(**locals())


def is_healthy(site, *codes):
    return all(site.daemon.metric("rtwarn_station_healthy", station=code) for code in codes)


def reload(site, config):
    reloads = len(site.daemon.logged("reloaded"))
    site.daemon.write(config)
    site.daemon.send(signal.SIGHUP)
    wait_for(lambda: len(site.daemon.logged("reloaded")) > reloads)


def heartbeat(site):
    return wait_for(lambda: site.subscriber.documents("status"))[-1]


def test_seiscomp_gives_many_stations_of_two_networks_with_the_default_settings(site):
    wait_for(lambda: is_healthy(site, "S0", "S11"))


def test_each_openeew_firmware_makes_a_healthy_station(site):
    wait_for(lambda: is_healthy(site, *FIRMWARES))
    assert site.daemon.metric("rtwarn_packets_dropped_total", cause="malformed") == 0


def test_a_rate_that_wanders_by_a_ppm_restarts_no_channel(site):
    wait_for(lambda: is_healthy(site, "WANDER"))


def test_the_age_of_the_newest_sample_includes_the_filling_of_a_record(site):
    wait_for(lambda: site.daemon.metric("rtwarn_station_sample_age_seconds", station="RING") > 4)
    assert site.daemon.metric("rtwarn_station_record_seconds", station="RING") == 6


def test_implausible_noise_is_reported(site):
    (entry,) = wait_for(lambda: site.daemon.logged("implausibly high"))
    assert "station LOUD" in entry["message"]
    wait_for(lambda: heartbeat(site)["implausible_noise"] == ["LOUD"])
    noise_gal = wait_for(lambda: site.daemon.metric("rtwarn_station_noise_gal", station="MUTE"))
    assert noise_gal == pytest.approx(0.01, rel=0.2)


def test_full_records_are_no_silence(site):
    source = f"seedlink://127.0.0.1:{site.slow.port}"
    wait_for(lambda: site.daemon.metric("rtwarn_packets_total", source=source) >= 6)
    assert len(site.slow.sessions) == 1


def test_a_quiet_ringserver_gets_at_most_one_info_a_second(site):
    wait_for(lambda: site.ring.sessions[0].count("INFO ID") >= 10)
    asked, running_s = site.ring.sessions[0].count("INFO ID"), time.monotonic() - site.began
    # Should noise be picked, the server is rightly kept awake for 10 s.
    assert asked <= 1 + running_s + 200 * site.daemon.metric("rtwarn_picks_total")


def test_a_target_with_a_neighbour_down_is_degraded_and_if_strict_not_covered(site):
    wait_for(lambda: is_healthy(site, "MUTE") and heartbeat(site)["covered"]["plant"])
    assert heartbeat(site)["degraded"] == ["plant"]
    assert site.daemon.metric("rtwarn_target_degraded", target="plant") == 1
    reload(site, site.config + "strict_min_stations = true")
    wait_for(lambda: heartbeat(site)["problems"] == ["no target is covered"])


def test_a_reload_mutes_a_station_and_breaks_no_stream(site):
    sessions = len(site.seiscomp.sessions)
    reload(site, site.config.replace('code = "MUTE"', 'code = "MUTE"\nmuted = true'))
    wait_for(lambda: site.daemon.metric("rtwarn_packets_dropped_total", cause="muted"))
    assert site.daemon.metric("rtwarn_stations", state="muted") == 1
    wait_for(lambda: site.daemon.metric("rtwarn_target_covered") == 0)
    reload(site, site.config)
    wait_for(lambda: is_healthy(site, "MUTE"))
    assert len(site.seiscomp.sessions) == sessions
    assert site.daemon.metric("rtwarn_internal_errors_total") == 0
