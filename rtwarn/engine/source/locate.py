"""Where an earthquake may have begun, from the first pick on.

The result is a sample of the likely hypocentres: a wide ring around a lone station, and a tight
cloud once several have picked. It is drawn by sequential Monte Carlo: trial points heed the times
by stages, and at each stage the likely ones are copied and moved.
"""

from typing import Any

import numpy as np

from rtwarn.engine.source.evidence import (
    AXES,
    DEEPEST_KM,
    EAST,
    FARTHEST_KM,
    LOG_DEPTH,
    NEAREST_KM,
    NORTH,
    SHALLOWEST_KM,
    likely_distance_km,
    misfits_at,
    origin_times,
    prior_costs,
    travel_s,
    travels_to,
)
from rtwarn.engine.source.places import Records
from rtwarn.engine.source.records import HYPOTHESES
from rtwarn.engine.source.sampling import (
    effective_count,
    evenly_spread,
    resample,
    weights_of,
)
from rtwarn.motion.kernels import Floats, kernel
from rtwarn.motion.simd import exp, extremes, formula, log, simd_kernel
from rtwarn.motion.travel import P_TO_S

_WALKERS, _STAGES, _STEPS = 3 * HYPOTHESES, 12, 3
_ONE, _OTHER, _LENGTH, _CHANCE, _FIRST_NUDGE = range(5)
DRAWS = np.random.default_rng(0).random((_STAGES, _STEPS, _WALKERS, _FIRST_NUDGE + len(AXES)))
"""The same for every location, so that the same picks give the same result."""
_NUDGES = (2.0, 2.0, 0.2)
"""They let points that coincide move apart."""


def _trial_points(count: int) -> Floats:
    """All around a station at the centre of the map."""
    # Each has a twin on the far side, so that a lone station's ring is centred on it.
    outward, downward = np.tile(evenly_spread(count // 2, 2, 3).T, 2)
    # Turning steadily from point to point keeps the sample of a ring even all round.
    turn, km = np.linspace(0, 2 * np.pi, count, False), (FARTHEST_KM / NEAREST_KM) ** outward
    depth_km = SHALLOWEST_KM * (DEEPEST_KM / SHALLOWEST_KM) ** downward
    return np.array([*NEAREST_KM * km * [np.sin(turn), np.cos(turn)], np.log(depth_km)])


_TRIALS = _trial_points(1024)
"""With fewer, not even a lone station's ring would give enough walkers without a walk."""


def locate(arrivals: Records, silences: Records, opening_gal: float, sources: Records) -> None:
    """Fill in the hypocentres. The same evidence always gives the same ones."""
    _sample(arrivals, silences, likely_distance_km(opening_gal), _TRIALS, DRAWS, sources)


@formula
def travel_from(sources: Any, number: int, place: Any) -> float:
    east_km, north_km = sources.east_km[number], sources.north_km[number]
    return travel_s(place, east_km, north_km, sources.depth_km[number])


@kernel()
def _heed(costs: Floats, misfits: Floats, most: float) -> tuple[float, Floats]:
    """The largest share of the misfits that the points can bear, and their weights with it."""
    share, together = most, np.empty(len(costs))
    while True:
        for row in range(len(costs)):
            together[row] = costs[row] + share * misfits[row]
        weights = weights_of(together)
        if effective_count(weights) >= _WALKERS / 2 or share < 1e-3:
            return share, weights
        share *= 0.7


@kernel()
def _walk(
    points: Floats,
    misfits: Floats,
    heeded: float,
    arrivals: Records,
    silences: Records,
    likely_km: float,
    draws: Floats,
) -> None:
    """Metropolis steps along the differences between points, which take the cloud's own shape."""
    moved, costs = np.empty(points.shape), prior_costs(points, arrivals[0], likely_km)
    for step in draws:
        for number in range(_WALKERS):
            one, other = int(step[number, _ONE] * _WALKERS), int(step[number, _OTHER] * _WALKERS)
            for axis in range(len(points)):
                stride = step[number, _LENGTH] * (points[axis, one] - points[axis, other])
                nudge = _NUDGES[axis] * (step[number, _FIRST_NUDGE + axis] - 0.5)
                moved[axis, number] = points[axis, number] + stride + nudge
        new_costs = prior_costs(moved, arrivals[0], likely_km)
        new_misfits = misfits_at(moved, arrivals, silences)
        for number in range(_WALKERS):
            gain = costs[number] - new_costs[number]
            if gain + heeded * (misfits[number] - new_misfits[number]) > log(step[number, _CHANCE]):
                costs[number], misfits[number] = new_costs[number], new_misfits[number]
                for axis in range(len(points)):
                    points[axis, number] = moved[axis, number]


@kernel()
def _sample(
    arrivals: Records,
    silences: Records,
    likely_km: float,
    trials: Floats,
    draws: Floats,
    sources: Records,
) -> None:
    first, points = arrivals[0], trials.copy()
    for number in range(points.shape[1]):
        points[EAST, number] += first.east_km
        points[NORTH, number] += first.north_km
    costs, misfits = prior_costs(points, first, likely_km), misfits_at(points, arrivals, silences)
    for number in range(len(costs)):
        # A far trial stands for more area.
        costs[number] -= log(trials[EAST, number] ** 2 + trials[NORTH, number] ** 2)
    heeded = 0.0
    for stage in range(len(draws)):
        share, weights = _heed(costs, misfits, 1 - heeded)
        heeded, numbers = heeded + share, resample(weights, _WALKERS)
        chosen, kept = np.empty((len(points), _WALKERS)), np.empty(_WALKERS)
        for walker in range(_WALKERS):
            kept[walker] = misfits[numbers[walker]]
            for axis in range(len(points)):
                chosen[axis, walker] = points[axis, numbers[walker]]
        points, misfits, costs = chosen, kept, np.zeros(_WALKERS)
        if stage == 0 and heeded == 1:
            break
        _walk(points, misfits, heeded, arrivals, silences, likely_km, draws[stage])
        if heeded > 0.999:
            break
    found, origins = sources[0], origin_times(travels_to(points, arrivals), arrivals)
    for number in range(HYPOTHESES):
        walker = number * _WALKERS // HYPOTHESES
        found.east_km[number] = points[EAST, walker]
        found.north_km[number] = points[NORTH, walker]
        found.depth_km[number] = exp(points[LOG_DEPTH, walker])
        found.time[number] = origins[walker]


@formula
def is_located(sources: Records) -> bool:
    return bool(sources[0].depth_km[0] > 0)


@simd_kernel
def s_arrival(sources: Any, place: Any) -> float:
    """The mean time at which the S wave reaches a place."""
    after_s = 0.0
    for number in range(HYPOTHESES):
        began_s = sources.time[number] - sources.time[0]
        after_s += began_s + P_TO_S * travel_from(sources, number, place)
    return float(sources.time[0] + after_s / HYPOTHESES)


@simd_kernel
def arrival_window(sources: Records, places: Records, row: int) -> tuple[float, float, float]:
    """The earliest and latest that the P wave may reach a place, and the mean time of S."""
    p_times = np.empty(HYPOTHESES)
    for number in range(HYPOTHESES):
        p_times[number] = sources[0].time[number] + travel_from(sources[0], number, places[row])
    earliest, latest = extremes(p_times)
    return earliest, latest, s_arrival(sources[0], places[row])
