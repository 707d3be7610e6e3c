"""The hypocentre, the magnitude and the rupture."""

import numpy as np
import pytest

from rtwarn.engine.source.estimate import SourceEstimate
from rtwarn.engine.source.evidence import ARRIVAL, SILENCE, SURE
from rtwarn.engine.source.magnitude import displacement_magnitude
from rtwarn.engine.source.records import STATION_ESTIMATE
from rtwarn.motion.geodesy import distance_km, to_local_km
from rtwarn.motion.travel import P_TO_S, p_travel_s
from support import quakes
from support.engine import run, timed
from support.reference import EPOCH


def sure_pick(east_km, north_km, time, s_time=np.nan):
    return east_km, north_km, time, SURE, s_time, np.nan


def arrivals(places, at=(0, 0), depth_km=10.0):
    nearest = sorted(places, key=lambda place: np.hypot(*np.subtract(place, at)))
    return [
        sure_pick(*place, 100 + p_travel_s(np.hypot(*np.subtract(place, at)), depth_km))
        for place in nearest
    ]


def located(picks, silences=(), opening_gal=3.0):
    source = SourceEstimate(*quakes.CENTRE)
    source.locate(np.array(list(picks), ARRIVAL), np.array(list(silences), SILENCE), opening_gal)
    origin = source.origin()
    return source, np.array(to_local_km(origin.latitude, origin.longitude, *quakes.CENTRE))


@pytest.mark.parametrize("wrong", [0, 3])
@pytest.mark.parametrize("error_s", [-20, -5, 6])
def test_a_hypocentre_is_found_despite_one_wrong_clock(wrong, error_s):
    picks = arrivals(np.random.default_rng(0).uniform(-50, 50, (10, 2)), (12, -8), 25.0)
    picks = np.array(picks, ARRIVAL)
    picks["p_time"][wrong] += error_s
    source, epicentre = located(picks)
    assert epicentre == pytest.approx((12, -8), abs=4)
    assert source.origin().time == pytest.approx(100, abs=1.5)
    assert not source.rough_location


def test_one_station_gives_a_ring_that_its_opening_and_its_s_wave_size():
    def radius_km(pick, opening_gal):
        source, _ = located([pick], opening_gal=opening_gal)
        return np.median(np.hypot(source.hypotheses["east_km"], source.hypotheses["north_km"]))

    pick = sure_pick(0, 0, 100)
    assert radius_km(pick, 50) < 20 < 60 < radius_km(pick, 0.1)
    s_time = 100 + (P_TO_S - 1) * p_travel_s(80.0, 10.0)
    assert radius_km(sure_pick(0, 0, 100, s_time), 0.5) == pytest.approx(80, rel=0.25)
    assert located([pick], opening_gal=1)[0].rough_location


def test_stations_that_have_not_picked_put_the_source_on_the_other_side():
    inland = [(east, north, 0, 103) for east in (-15, -30) for north in (-20, 0, 20)]
    _, alone = located([sure_pick(0, 0, 100)], opening_gal=0.5)
    _, (east_km, north_km) = located([sure_pick(0, 0, 100)], inland, 0.5)
    assert np.hypot(*alone) < 1
    assert east_km > 20
    assert abs(north_km) < 20


def test_tsubois_formula_holds_far_from_the_source():
    tsuboi = np.log10(100) + 1.73 * np.log10(200) - 0.83
    assert displacement_magnitude(0.01, 200, 10) == pytest.approx(tsuboi, abs=0.02)


def shaken_along(strike_deg, ahead_km, magnitude):
    """A grid of stations that have finished shaking, around a rupture that ran one way."""
    stations = np.zeros(121, STATION_ESTIMATE)
    east, north = np.mgrid[-150:151:30, -150:151:30].reshape(2, -1)
    order = np.hypot(east, north).argsort()
    stations["east_km"], stations["north_km"] = east, north = east[order], north[order]
    unit = np.sin(np.radians(strike_deg)), np.cos(np.radians(strike_deg))
    along = np.clip(east * unit[0] + north * unit[1], 0, ahead_km)
    km = np.hypot(np.hypot(east - along * unit[0], north - along * unit[1]), 5)
    stations["expected"][:, 0] = 9 - 2 * (np.log10(km + 20) + 0.003 * km)
    hypocentral_km = np.hypot(np.hypot(east, north), 10)
    stations["displacement_cm"] = 10 ** (magnitude - 3.17) / (hypocentral_km + 20) ** 1.73
    stations["time"], stations["p_displacement_time"] = 200, np.inf
    source, _ = located(arrivals(list(zip(east, north, strict=True))[:12]))
    source.size(stations, 0.1)
    return source


def test_a_long_rupture_is_followed_in_the_direction_that_it_ran():
    source = shaken_along(60, 140, 7.5)
    assert source.magnitude == pytest.approx(7.5, abs=0.2)
    ends = [np.array(to_local_km(*end, *quakes.CENTRE)) for end in source.rupture()]
    near, far = sorted(ends, key=np.linalg.norm)
    assert np.degrees(np.arctan2(*far)) == pytest.approx(60, abs=15)
    assert np.linalg.norm(near) < 60 < 100 < np.linalg.norm(far)
    assert shaken_along(60, 0, 5.5).rupture() is None


def test_every_alert_has_a_countdown_and_says_when_it_is_rough():
    result = run(quakes.network(site=(0, -45)), timed(**quakes.waves(150)))
    first, last = result.alerts[0], result.alerts[-1]
    assert all(alert.s_arrival and alert.origin for alert in result.alerts)
    assert "rough_magnitude" in first.caveats
    assert not {"rough_location", "rough_magnitude"} & set(last.caveats)
    assert last.s_arrival - EPOCH == pytest.approx(quakes.s_arrival_s(0, -45), abs=1)
    assert distance_km(*quakes.CENTRE, last.origin.latitude, last.origin.longitude) < 5
    assert last.to_json()["origin"]["magnitude"] == last.origin.magnitude


def test_the_magnitude_grows_by_about_one_for_ten_times_the_displacement():
    small, large = (
        run(quakes.network(site=(0, 5)), timed(**quakes.waves(gal))).alerts for gal in (20, 200)
    )
    difference = large[-1].origin.magnitude - small[-1].origin.magnitude
    assert difference == pytest.approx(1.15, abs=0.2)
    sizes = [alert.origin.magnitude for alert in large if alert.origin.magnitude]
    assert sizes[0] < sizes[-1] - 0.3
