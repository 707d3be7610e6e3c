"""A rupture's extent: the lines through the epicentre that fit the pattern of the shaking.

Until stations tell them apart, every direction is as likely as another.
"""

from itertools import product
from math import cos, radians, sin, sqrt
from typing import Any

import numpy as np

from rtwarn.engine.source.places import Records
from rtwarn.engine.source.records import HYPOTHESES, INTENSITY
from rtwarn.engine.source.sampling import resample, weights_of
from rtwarn.motion.kernels import Floats, kernel
from rtwarn.motion.simd import exp10, formula, log10, mean, simd_kernel
from rtwarn.regression.trend import TREND_TERMS, Terms, near_source_km, trend_terms

LONG_RUPTURE_KM = 20.0
"""A shorter one changes the shaking too little for its direction to be found."""
SLAB_DEPTH_KM = 40.0
"""Deeper ruptures are about half as long."""
HALF_WIDTH_KM, SHALLOWEST_TOP_KM = 10.0, 4.0
SCATTER = 0.7
"""Of intensity about the trend, between the stations of one earthquake."""
INDEPENDENT_STATIONS = 20
"""Neighbours share their scatter, so more stations than this say no more than this many."""
MOST_STATIONS = 96

Pair = tuple[float, float]

_LENGTHS = {0.5: 0.3, 1.0: 0.4, 2.0: 0.2, 3.0: 0.1}
"""Times the usual length for the magnitude, each with its chance."""
_SHARES_AHEAD = (0.5, 0.9)
_STRIKES_EAST, _STRIKES_NORTH, _AHEAD, _BEHIND, _CHANCES = np.array(
    [
        (sin(radians(strike)), cos(radians(strike)), length * ahead, length * (1 - ahead), chance)
        for strike, (length, chance), ahead in product(
            range(0, 360, 15), _LENGTHS.items(), _SHARES_AHEAD
        )
    ]
).T.copy()
"""The candidates for a rupture."""
_PRIOR_COSTS = -np.log(_CHANCES)


@formula
def usual_length_km(magnitude: float, depth_km: float) -> float:
    """Wells and Coppersmith's (1994) length below the surface."""
    length_km = exp10(0.59 * min(magnitude, 8.5) - 2.44)
    return length_km / 2 if depth_km > SLAB_DEPTH_KM else length_km


@formula
def _top_km(length_km: float, depth_km: float) -> float:
    return max(depth_km - min(length_km / 4, HALF_WIDTH_KM), SHALLOWEST_TOP_KM)


@formula
def _rupture_km(offset_km: Pair, strike: Pair, reach_km: Pair, top_km: float) -> float:
    """From a place that lies so far east and north of the epicentre, to the nearest point."""
    (east, north), (strike_east, strike_north), (ahead_km, behind_km) = offset_km, strike, reach_km
    along = east * strike_east + north * strike_north
    across = east * strike_north - north * strike_east
    beyond = max(along - ahead_km, -along - behind_km, 0.0)
    return sqrt(beyond**2 + across**2 + top_km**2)


@formula
def terms_at(sources: Any, number: int, place: Any) -> Terms:
    """The terms of the trend at a place, under one hypothesis."""
    km = _rupture_km(
        (place.east_km - sources.east_km[number], place.north_km - sources.north_km[number]),
        (sources.strike_east[number], sources.strike_north[number]),
        (sources.ahead_km[number], sources.behind_km[number]),
        sources.top_km[number],
    )
    magnitude, depth_km = sources.magnitude[number], sources.depth_km[number]
    return trend_terms(magnitude, depth_km, km, sources.near_km[number])


@simd_kernel
def _add_misfits(costs: Floats, stations: Records, sources: Any) -> None:
    """Of each candidate against Si and Midorikawa's decay, at whatever strength fits best."""
    magnitude, depth_km = mean(sources.magnitude), mean(sources.depth_km)
    length_km, near_km = usual_length_km(magnitude, depth_km), near_source_km(magnitude)
    if length_km <= LONG_RUPTURE_KM or len(stations) <= 2:
        return
    east_km, north_km = mean(sources.east_km), mean(sources.north_km)
    top_km = _top_km(length_km, depth_km)
    totals = np.zeros(len(costs))
    squares = np.zeros(len(costs))
    count = weights = 0.0
    for row in range(0, len(stations), 1 + len(stations) // MOST_STATIONS):
        station = stations[row]
        offset_km = station.east_km - east_km, station.north_km - north_km
        intensity = station.expected[INTENSITY] - station.site[INTENSITY]
        weight = 1 / (SCATTER**2 + station.sigma**2 + station.doubt)
        count, weights = count + 1, weights + weight
        for each in range(len(costs)):
            strike = _STRIKES_EAST[each], _STRIKES_NORTH[each]
            reach_km = _AHEAD[each] * length_km, _BEHIND[each] * length_km
            km = _rupture_km(offset_km, strike, reach_km, top_km)
            residual = intensity + 2 * (log10(km + near_km) + 0.003 * km)
            totals[each] += weight * residual
            squares[each] += weight * residual**2
    for each in range(len(costs)):
        misfit = 0.5 * (squares[each] - totals[each] ** 2 / weights)
        costs[each] += misfit * min(INDEPENDENT_STATIONS / count, 1.0)


@kernel()
def lay_ruptures(stations: Records, sources: Records, sizes: Floats) -> None:
    """Give each hypothesis its magnitude from ``sizes``, and a rupture."""
    source, costs = sources[0], _PRIOR_COSTS.copy()
    for number in range(HYPOTHESES):
        source.magnitude[number] = sizes[number]
        source.near_km[number] = near_source_km(sizes[number])
    _add_misfits(costs, stations, source)
    chosen = resample(weights_of(costs), HYPOTHESES)
    for number in range(HYPOTHESES):
        # Both lists go round the compass, so a stride keeps a strike from following the azimuth.
        each, depth_km = chosen[7 * number % HYPOTHESES], source.depth_km[number]
        length_km = usual_length_km(sizes[number], depth_km)
        source.strike_east[number] = _STRIKES_EAST[each]
        source.strike_north[number] = _STRIKES_NORTH[each]
        source.ahead_km[number] = _AHEAD[each] * length_km
        source.behind_km[number] = _BEHIND[each] * length_km
        source.top_km[number] = _top_km(length_km, depth_km)


@kernel()
def mean_trend_terms(places: Records, sources: Records) -> Floats:
    """A row for each place, as a fit of the trend needs them."""
    means = np.zeros((len(places), len(TREND_TERMS)))
    for row in range(len(places)):
        for number in range(HYPOTHESES):
            terms = terms_at(sources[0], number, places[row])
            for column in range(len(terms)):
                means[row, column] += terms[column] / HYPOTHESES
    return means
