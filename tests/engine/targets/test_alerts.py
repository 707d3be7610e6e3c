"""What targets are told, and when."""

from itertools import pairwise

import numpy as np
import pytest

from rtwarn.engine.outputs import Alert
from rtwarn.records.network import Network, Target, Threshold
from rtwarn.regression.model_file import load_models
from rtwarn.replay.run import play
from support.engine import (
    FELT_GAL,
    STRONG_GAL,
    engine_for,
    first_warning_s,
    line,
    noise,
    run,
    shaking,
    timed,
)
from support.reference import EPOCH, glitch_alerts

SITE = line(0, station="A")
STRONG = timed(A=shaking(STRONG_GAL))


def levels(result):
    return {alert.level for alert in result.alerts}


def test_an_alert_opens_is_revised_and_ends():
    alerts = run(SITE, STRONG).alerts
    assert [a.kind for a in alerts] == ["new", *["update"] * (len(alerts) - 2), "end"]
    assert [a.revision for a in alerts] == list(range(1, len(alerts) + 1))
    assert [a.level for a in alerts] == sorted(a.level for a in alerts)
    assert {(a.status, a.event_id) for a in alerts} == {("actual", "20200913T122650Z-A")}
    for alert, following in pairwise(alerts):
        assert following.issued < alert.expires
        for interval in (alert.intensity, alert.pga_gal, alert.pgv_cm_s):
            assert interval.low <= interval.median <= interval.high
    assert alerts[-1].sigma_intensity < alerts[0].sigma_intensity / 2


def test_the_first_estimate_comes_within_a_second_of_the_onset():
    packets = timed(packet_s=0.1, A=shaking(STRONG_GAL), B=shaking(STRONG_GAL, seed=1))
    assert run(line(0, 5), packets).alerts[0].issued - EPOCH <= 11.0


def test_the_p_wave_warns_before_plum_and_the_paper_waits_for_its_window():
    default, paper, plum = (
        first_warning_s(run(SITE, STRONG, method=method)) for method in ("default", "paper", "plum")
    )
    assert default <= paper < 18 < plum
    assert paper >= 13


def test_the_paper_stops_listening_after_seven_seconds():
    late = timed(A=shaking(25, s_after=60) + shaking(STRONG_GAL, 60, -40, seed=1))
    assert "warning" in levels(run(SITE, late))
    assert levels(run(SITE, late, method="paper")) == {"forecast"}


def test_replayed_packets_make_an_exercise():
    replayed = [(at, packet._replace(replayed=True)) for at, packet in STRONG]
    assert {alert.status for alert in run(SITE, replayed).alerts} == {"exercise"}


def test_a_warning_needs_a_second_station_only_while_one_is_healthy():
    quiet_neighbour = timed(A=shaking(STRONG_GAL), B=noise())
    assert levels(run(line(0, 10), quiet_neighbour)) == {"forecast"}
    assert "warning" in levels(run(line(0, 10, min_stations=1), quiet_neighbour))
    assert "warning" in levels(run(line(0, 10), STRONG))
    assert "warning" in levels(run(line(0, 10), timed(A=shaking(STRONG_GAL), B=noise() * 0)))


def test_a_wrong_gain_does_not_turn_a_small_earthquake_into_a_warning():
    packets = timed(A=shaking(1.0) * 300, B=shaking(1.0, seed=1))
    assert "warning" not in levels(run(line(0, 10), packets))


def test_shaking_that_no_neighbour_feels_is_cancelled():
    alerts = run(line(0, 10), timed(A=shaking(STRONG_GAL), B=noise())).alerts
    assert alerts[-1].kind == "cancel"
    assert alerts[-1].issued - EPOCH < 21


def test_a_neighbour_that_a_coda_deafens_is_no_reason_to_cancel():
    gal = shaking(STRONG_GAL, p_at=70, seconds=120)
    quiet = noise(120, seed=1)
    moving = 5 + (quiet - 5) * np.minimum(np.geomspace(1, 225, 12_000), 15)
    assert run(line(0, 6), timed(A=gal, B=quiet)).alerts[-1].kind == "cancel"
    result = run(line(0, 6), timed(A=gal, B=moving))
    assert {pick.station for pick in result.picks} == {"A"}
    assert result.alerts[-1].kind == "end"


def test_a_signal_that_is_switched_off_is_cancelled_but_a_dead_sensor_is_not():
    switched_off, destroyed = shaking(STRONG_GAL), shaking(STRONG_GAL)
    switched_off[:, 1500:], destroyed[:, 1500:] = noise()[:, 1500:], 0.0
    assert run(SITE, timed(A=switched_off)).alerts[-1].kind == "cancel"
    assert run(SITE, timed(A=destroyed)).alerts[-1].kind == "end"


def test_thresholds_and_probability_are_the_targets_own():
    felt = timed(A=shaking(FELT_GAL))
    assert levels(run(SITE, felt)) == {"forecast"}
    for threshold in (Threshold(pga_gal=10), Threshold(pgv_cm_s=0.3), Threshold(intensity=2.5)):
        assert "warning" in levels(run(line(0, station="A", warning=threshold), felt))
    eager, wary = (
        first_warning_s(run(line(0, station="A", probability=p), STRONG)) for p in (0.05, 0.99)
    )
    assert eager < 13 < 18 < wary


def test_a_threshold_whose_context_is_missing_falls_back_on_the_default():
    rare = line(0, station="A", warning=Threshold(return_period_years=500))
    assert first_warning_s(run(rare, STRONG)) == first_warning_s(run(SITE, STRONG))


def test_a_target_that_names_its_stations_waits_for_one_of_them():
    assert not run(line(5, 10, front_stations=("B",)), STRONG).alerts
    assert run(line(5, 10, front_stations=("A",)), STRONG).alerts


def test_a_strict_target_is_not_warned_on_too_few_stations():
    assert levels(run(line(0, 10, strict_min_stations=True), STRONG)) == {"forecast"}
    both = timed(A=shaking(STRONG_GAL), B=shaking(STRONG_GAL, 11, seed=1))
    assert "warning" in levels(run(line(0, 10, strict_min_stations=True), both))


def test_fixed_windows_reach_only_as_far_as_they_were_fitted():
    radius_km = load_models().default.base.radius_km
    assert run(line(radius_km - 1), STRONG, method="paper").alerts
    assert not run(line(radius_km + 1), STRONG, method="paper").alerts


def test_plum_carries_the_observed_intensity_over_with_site_corrections():
    own = run(SITE, STRONG, method="plum").alerts[-1].intensity.median
    soft = run(line(20, site_correction=0.9), STRONG, method="plum").alerts[-1]
    assert (soft.method, soft.intensity.median) == ("plum", pytest.approx(own + 0.7, abs=0.16))
    assert not run(line(31), STRONG, method="plum").alerts


def test_more_stations_narrow_the_estimate():
    rows = {code: shaking(STRONG_GAL) for code in "ABC"}
    one, three = run(line(35), STRONG), run(line(35, 35, 35), timed(**rows))
    assert three.alerts[-1].sigma_intensity < 0.9 * one.alerts[-1].sigma_intensity


def test_a_clipped_station_is_a_lower_bound():
    whole, clipped = shaking(STRONG_GAL), np.clip(shaking(STRONG_GAL, seed=1), -20, 30)
    alone = run(line(35), timed(A=whole)).alerts[-1]
    beside = run(line(35, 35), timed(A=whole, B=clipped)).alerts[-1]
    assert beside.intensity.median == pytest.approx(alone.intensity.median, abs=0.16)
    assert "clipped" in beside.caveats
    assert "clipped" not in alone.caveats


def test_shaking_beyond_the_fit_says_so():
    assert "outside_fitted_range" not in run(SITE, STRONG).alerts[-1].caveats
    assert "outside_fitted_range" in run(SITE, timed(A=shaking(9000))).alerts[-1].caveats


def test_a_second_earthquake_in_the_coda_is_an_event_of_its_own():
    gal = shaking(FELT_GAL, s_after=2, seconds=80) + shaking(STRONG_GAL, 28, seconds=80, seed=1)
    result = run(SITE, timed(A=gal))
    assert [pick.time - EPOCH for pick in result.picks] == pytest.approx([10, 28], abs=0.5)
    strongest = {alert.event_id: alert.level for alert in result.alerts}
    assert list(strongest.values()) == ["forecast", "warning"]


def test_seeded_faults_on_one_station_raise_no_warning():
    raised = list(glitch_alerts([(noise(120), 100.0)], range(140)))
    assert len({kind for kind, _ in raised}) == 7
    assert not [kind for kind, levels in raised if "warning" in levels]


def test_a_reload_keeps_an_open_event_and_serves_a_new_target():
    engine, alerts = engine_for(SITE), []
    wider = line(30, 0, station="B")
    wider = Network(
        (wider.stations[0].model_copy(update={"code": "far"}), *SITE.stations),
        (Target(name="annex", latitude=35.01, longitude=139), *SITE.targets),
    )
    for number, (at, packet) in enumerate(STRONG):
        if number == 45:
            engine.reconfigure(wider, load_models(), status="actual")
        alerts += [each for each in engine.process(packet, at) if isinstance(each, Alert)]
    ours = [alert for alert in alerts if alert.target == "site"]
    assert [alert.revision for alert in ours] == list(range(1, len(ours) + 1))
    assert len({alert.event_id for alert in alerts}) == 1
    assert {alert.level for alert in alerts if alert.target == "annex"} == {"warning"}


def test_nothing_is_kept_once_an_event_has_ended():
    engine = engine_for(SITE)
    play(engine, SITE, STRONG)
    assert not engine.busy
    assert engine.intensity_estimate(0) is None


def test_each_alert_is_handed_over_before_the_next_is_made():
    stations = line(0).stations
    targets = tuple(Target(name=name, latitude=35, longitude=139, station="A") for name in "xyz")
    network, steps = Network(stations, targets), []

    class Context:
        site_correction = basin_depth_m = long_period_duration_s = None

        def resolve(self, threshold):
            return threshold

        def describe(self, *_):
            steps.append("made")

    engine = engine_for(network, contexts=dict.fromkeys("xyz", Context()))
    engine.on_output = steps.append
    result = play(engine, network, STRONG)
    first, second, third = result.alerts[:3]
    assert first.issued == third.issued
    assert steps[:7] == [result.picks[0], "made", first, "made", second, "made", third]
    assert [step for step in steps if isinstance(step, Alert)] == result.alerts
