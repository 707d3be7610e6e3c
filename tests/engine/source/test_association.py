"""One earthquake is one event, and a second earthquake is another."""

import numpy as np
import pytest

from rtwarn.motion.travel import P_TO_S
from support import quakes
from support.engine import FELT_GAL, STRONG_GAL, noise, run, shaking, timed
from support.reference import EPOCH

NETWORK = quakes.network(site=(0, 20), annex=(-10, -20))


def ids(result, level=None):
    return {alert.event_id for alert in result.alerts if level in (None, alert.level)}


def kinds(result):
    return {alert.kind for alert in result.alerts}


@pytest.mark.parametrize("error_s", [-9, -4, 6, 25])
def test_a_wrong_clock_starts_no_second_event(error_s):
    rows = quakes.waves(STRONG_GAL, seconds=70)
    rows["C"] = quakes.waves(STRONG_GAL, origin_s=quakes.ORIGIN_S + error_s, seconds=70)["C"]
    result = run(NETWORK, timed(**rows))
    assert len(ids(result, "warning")) == len(ids(result)) == 1
    assert "cancel" not in kinds(result)
    origin = result.alerts[-1].origin
    assert origin.time - EPOCH == pytest.approx(quakes.ORIGIN_S, abs=1.5)


def test_a_station_that_picks_only_the_s_wave_promises_no_second_one():
    stations = quakes.RING | {"far": (0, 90)}
    rows = quakes.waves(60, stations)
    s_sample = round(100 * quakes.s_arrival_s(0, 90))
    whole = run(quakes.network(stations, site=(0, 90, {"station": "far"})), timed(**rows))
    rows["far"][:, :s_sample] = noise()[:, :s_sample]
    result = run(quakes.network(stations, site=(0, 90, {"station": "far"})), timed(**rows))
    assert len(ids(result)) == 1
    highest = [max(alert.intensity.median for alert in each.alerts) for each in (result, whole)]
    assert highest[0] < highest[1] + 0.4


@pytest.mark.parametrize(("km_s", "events"), [(3.2, 1), (2.6, 2)])
def test_a_far_station_s_slow_s_wave_is_no_new_earthquake(km_s, events):
    stations = quakes.RING | {"far": (0, 220)}
    rows = quakes.waves(40, stations, seconds=120)
    p_at = quakes.ORIGIN_S + (quakes.s_arrival_s(0, 220) - quakes.ORIGIN_S) / P_TO_S
    # On the vertical it looks like a P wave.
    later = shaking(60, quakes.ORIGIN_S + 220 / km_s, 99, 120, seed=1)
    rows["far"] = shaking(2, p_at, 99, 120) + later - 5
    network = quakes.network(stations, site=(0, 5), far=(0, 220, {"station": "far"}))
    assert len(ids(run(network, timed(**rows)))) == events


def test_a_later_part_of_a_large_rupture_stays_in_its_event():
    first = quakes.waves(120, seconds=90, slow=0.5)
    later = quakes.waves(400, at=(20, 10), origin_s=42, seconds=90, slow=0.5, seed=1)
    result = run(NETWORK, timed(**quakes.added(first, later)))
    assert any(pick.time - EPOCH > 42 for pick in result.picks)
    assert len(ids(result)) == 1
    before, after = (
        max(alert.intensity.median for alert in result.alerts if alert.issued - EPOCH < until_s)
        for until_s in (42, 90)
    )
    assert after > before + 0.5


@pytest.mark.parametrize("delay_s", [10, 20])
def test_a_main_shock_after_a_foreshock_is_warned_under_one_new_id(delay_s):
    foreshock = quakes.waves(4)
    main = quakes.waves(250, origin_s=quakes.ORIGIN_S + delay_s, seed=1)
    result = run(NETWORK, timed(**quakes.added(foreshock, main)))
    warning = next(alert for alert in result.alerts if alert.level == "warning")
    assert len(ids(result, "warning")) == 1
    assert warning.issued - EPOCH - delay_s < quakes.s_arrival_s(0, 20)
    assert warning.origin.time - EPOCH == pytest.approx(quakes.ORIGIN_S + delay_s, abs=3)


def test_an_aftershock_is_not_sized_by_the_long_periods_of_the_main_shocks_coda():
    aftershock = quakes.waves(20, origin_s=95, seconds=130, seed=1)
    main = quakes.waves(200, seconds=130, slow=0.5)
    times = np.arange(13_000) / 100
    for gal in main.values():
        gal += 2 * np.sin(2 * np.pi * times / 6) * (times > 20) * np.exp(-times / 100)
    alone, amid = (
        run(NETWORK, timed(**rows)).alerts for rows in (aftershock, quakes.added(main, aftershock))
    )
    later = [alert for alert in amid if alert.event_id != amid[0].event_id]
    assert {alert.level for alert in later} == {"forecast"}
    assert all((a.origin.magnitude or 0) < alone[-1].origin.magnitude + 0.5 for a in later)
    assert all((alert.long_period_class or 0) < 3 for alert in later)


def test_a_distant_earthquake_during_a_large_one_is_its_own_event():
    away = {code.lower(): (east, north + 380) for code, (east, north) in quakes.RING.items()}
    rows = quakes.waves(120, seconds=80, slow=0.5)
    rows |= quakes.waves(250, away, at=(0, 380), origin_s=45, seconds=80, seed=1)
    result = run(quakes.network(quakes.RING | away, site=(0, 400)), timed(**rows))
    warning = next(alert for alert in result.alerts if alert.level == "warning")
    assert warning.event_id.endswith("-a")
    assert warning.issued - EPOCH < 45 + quakes.s_arrival_s(0, 20) - quakes.ORIGIN_S


def test_a_false_alarm_is_not_cancelled_at_a_target_that_an_earthquake_threatens():
    stations = quakes.RING | {"X": (0, 225), "Y": (10, 225)}
    network = quakes.network(stations, site=(0, 170))
    fault = {"X": shaking(STRONG_GAL), "Y": noise()}
    quiet = {code: noise(seed=number) for number, code in enumerate(quakes.RING)}
    assert "cancel" in kinds(run(network, timed(**fault, **quiet)))
    result = run(network, timed(**fault, **quakes.waves(400, origin_s=8, slow=0.3)))
    assert len(ids(result)) == 2
    assert "cancel" not in kinds(result)
    last = {alert.event_id: alert.kind for alert in result.alerts}
    assert set(last.values()) == {"end"}


def test_a_foreshock_does_not_end_while_the_main_shock_warns():
    gal = shaking(FELT_GAL, s_after=2, seconds=120) + shaking(STRONG_GAL, 28, seconds=120, seed=1)
    result = run(quakes.network({"A": (0, 0)}, site=(0, 0, {"station": "A"})), timed(A=gal))
    ends = [alert.issued for alert in result.alerts if alert.kind == "end"]
    assert len(ends) == 2
    assert np.ptp(ends) == 0
