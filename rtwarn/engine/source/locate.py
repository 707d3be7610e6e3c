"""Where an earthquake may have begun, from the first pick on.

The result is a sample of the likely hypocentres: a wide ring around a lone station, and a tight
cloud once several have picked. It is drawn by sequential Monte Carlo: trial points heed the times
by stages, and at each stage the likely ones are copied and moved.
"""

from math import isnan, sqrt
from typing import Any, NamedTuple

import numpy as np

from rtwarn.engine.source.places import Records
from rtwarn.engine.source.records import HYPOTHESES
from rtwarn.engine.source.sampling import (
    effective_count,
    evenly_spread,
    fill_medians,
    resample,
    weights_of,
)
from rtwarn.motion.kernels import Floats, kernel
from rtwarn.motion.simd import exp, extremes, formula, log, log10, simd_kernel
from rtwarn.motion.travel import P_TO_S, p_travel_s

PICK_SIGMA_S, SIGMA_PER_TRAVEL_S = 0.25, 0.025
"""The error of a pick, and that of one velocity model for every region."""
S_SIGMA_S, SIGMA_PER_S_DELAY = 0.4, 0.1
S_STATIONS = 3
"""The S wave of a large rupture is picked late everywhere alike, so more add no evidence."""
SURE, UNSURE = 7.0, 2.0
"""The most that one wrong observation can cost, as a log likelihood. A P pick that went on to
shake the station is sure. An S pick, a faint pick and the lack of a pick are unsure."""
LATE = 4.5
"""The most that a late pick can cost: a noisy station often misses a faint beginning."""
PICK_DELAY_S = 1.0
"""How long a P wave can be at a station before it is picked."""
S_SHOWS_WITHIN_S = 2.0
NEAREST_KM, FARTHEST_KM = 2.0, 300.0
SHALLOWEST_KM, DEEPEST_KM = 4.0, 120.0
CRUSTAL_KM, CRUSTAL_SPREAD, DEEP_ODDS = 10.0, 0.45, 0.2
"""Most damaging earthquakes are crustal; the spread is of the natural log of depth."""
KM_AT_1_GAL, DECADES_PER_GAL_DECADE, DISTANCE_SPREAD = 45.0, 0.36, 0.3
"""A near source opens harder, whatever its final size (Odaka and others, 2003). These are from
the first 0.3 s of the reference records; the spread is of log10 distance."""

ARRIVAL = np.dtype(
    [(name, "f8") for name in ("east_km", "north_km", "p_time", "most", "s_time", "no_s_until")]
)
SILENCE = np.dtype([(name, "f8") for name in ("east_km", "north_km", "since", "until")])

_EAST, _NORTH, _LOG_DEPTH = _AXES = range(3)
"""The rows of an array of points."""
_WALKERS, _STAGES, _STEPS = 3 * HYPOTHESES, 12, 3
_ONE, _OTHER, _LENGTH, _CHANCE, _FIRST_NUDGE = range(5)
_DRAWS = np.random.default_rng(0).random((_STAGES, _STEPS, _WALKERS, _FIRST_NUDGE + len(_AXES)))
"""The same for every location, so that the same picks give the same result."""
_NUDGES = (2.0, 2.0, 0.2)
"""They let points that coincide move apart."""


class Arrival(NamedTuple):
    """A station's picks. A time that it lacks is NaN."""

    east_km: float
    north_km: float
    p_time: float
    most: float
    """``SURE`` or ``UNSURE``."""
    s_time: float = np.nan
    no_s_until: float = np.nan


class Silence(NamedTuple):
    """A healthy station that has listened for this long and picked nothing."""

    east_km: float
    north_km: float
    since: float
    until: float


def _trial_points(count: int) -> Floats:
    """All around a station at the centre of the map."""
    outward, downward = evenly_spread(count, 2, 3).T
    # Turning steadily from point to point keeps the sample of a ring even all round.
    turn, km = np.linspace(0, 2 * np.pi, count, False), (FARTHEST_KM / NEAREST_KM) ** outward
    depth_km = SHALLOWEST_KM * (DEEPEST_KM / SHALLOWEST_KM) ** downward
    return np.array([*NEAREST_KM * km * [np.sin(turn), np.cos(turn)], np.log(depth_km)])


_TRIALS = _trial_points(512)


class Evidence(NamedTuple):
    """All that a location is made from."""

    arrivals: Records
    silences: Records
    likely_km: float

    @classmethod
    def of(cls, arrivals: list[Arrival], silences: list[Silence], opening_gal: float) -> "Evidence":
        """The first arrival is the nearest, and opened at ``opening_gal``."""
        likely_km = KM_AT_1_GAL * max(opening_gal, 0.01) ** -DECADES_PER_GAL_DECADE
        evidence = cls(np.array(arrivals, ARRIVAL), np.array(silences, SILENCE), likely_km)
        for name in ("s_time", "no_s_until"):
            evidence.arrivals[name][S_STATIONS:] = np.nan
        return evidence

    def __bytes__(self) -> bytes:
        return self.arrivals.tobytes() + self.silences.tobytes() + repr(self.likely_km).encode()


def locate(evidence: Evidence, sources: Records) -> None:
    """Fill in the hypocentres. The same evidence always gives the same ones."""
    _sample(*evidence, _TRIALS, _DRAWS, sources)


@formula
def travel_s(place: Any, east_km: float, north_km: float, depth_km: float) -> float:
    """Of the P wave."""
    km = sqrt((place.east_km - east_km) ** 2 + (place.north_km - north_km) ** 2)
    return p_travel_s(km, depth_km)


@formula
def travel_from(sources: Any, number: int, place: Any) -> float:
    east_km, north_km = sources.east_km[number], sources.north_km[number]
    return travel_s(place, east_km, north_km, sources.depth_km[number])


@formula
def _cost(error: float, most: float) -> float:
    """Student's t with three degrees of freedom, for an error in sigmas."""
    return min(2 * log(1 + error * error / 3), most)


@simd_kernel
def _prior_costs(points: Floats, first: Any, likely_km: float) -> Floats:
    """Minus the log probability of each point before any times are known, per unit of its axes."""
    costs = np.empty(points.shape[1])
    for number in range(len(costs)):
        east_km, north_km = points[_EAST, number], points[_NORTH, number]
        depth_km = exp(points[_LOG_DEPTH, number])
        km = sqrt((first.east_km - east_km) ** 2 + (first.north_km - north_km) ** 2 + depth_km**2)
        crustal = exp(-0.5 * (log(depth_km / CRUSTAL_KM) / CRUSTAL_SPREAD) ** 2)
        by_depth = -log(crustal + DEEP_ODDS * min(depth_km / (3 * CRUSTAL_KM), 1.0))
        by_opening = min(0.5 * (log10(km / likely_km) / DISTANCE_SPREAD) ** 2, SURE)
        is_possible = SHALLOWEST_KM <= depth_km <= DEEPEST_KM and km <= FARTHEST_KM + DEEPEST_KM
        costs[number] = by_depth + 2 * log(km) + by_opening if is_possible else np.inf
    return costs


@simd_kernel
def _travels_s(points: Floats, places: Records) -> Floats:
    """A row for each place, and a column for each point."""
    travels_s, depths_km = np.empty((len(places), points.shape[1])), np.empty(points.shape[1])
    for number in range(len(depths_km)):
        depths_km[number] = exp(points[_LOG_DEPTH, number])
    for row in range(len(places)):
        for number in range(len(depths_km)):
            east_km, north_km = points[_EAST, number], points[_NORTH, number]
            travels_s[row, number] = travel_s(places[row], east_km, north_km, depths_km[number])
    return travels_s


@simd_kernel
def _origin_times(travels_s: Floats, arrivals: Records) -> Floats:
    """For each point, the median of what the first pick and the sure ones say."""
    told, origins, sure = np.empty(travels_s.shape), np.empty(travels_s.shape[1]), 0
    for row in range(len(arrivals)):
        if row == 0 or arrivals[row].most == SURE:
            for number in range(len(origins)):
                told[sure, number] = arrivals[row].p_time - travels_s[row, number]
            sure += 1
    fill_medians(told[:sure], origins)
    return origins


@simd_kernel
def _misfits(points: Floats, arrivals: Records, silences: Records) -> Floats:
    """Minus the log likelihood of the times, at each point."""
    travels_s, totals = _travels_s(points, arrivals), np.zeros(points.shape[1])
    origins = _origin_times(travels_s, arrivals)
    for row in range(len(arrivals)):
        p_time, most = arrivals[row].p_time, arrivals[row].most
        for number in range(len(totals)):
            late_s = p_time - origins[number] - travels_s[row, number]
            sigma_s = PICK_SIGMA_S + SIGMA_PER_TRAVEL_S * travels_s[row, number]
            totals[number] += _cost(late_s / sigma_s, min(most, LATE) if late_s > 0 else most)
    for row in range(min(len(arrivals), S_STATIONS)):
        arrival = arrivals[row]
        s_after_s, none_for_s = arrival.s_time - arrival.p_time, arrival.no_s_until - arrival.p_time
        for number in range(len(totals)):
            delay_s = (P_TO_S - 1) * travels_s[row, number]
            overdue_s = none_for_s - S_SHOWS_WITHIN_S - delay_s
            error_s = (
                (overdue_s if overdue_s > 0 else 0.0) if isnan(s_after_s) else s_after_s - delay_s
            )
            totals[number] += _cost(error_s / (S_SIGMA_S + SIGMA_PER_S_DELAY * delay_s), UNSURE)
    travels_s = _travels_s(points, silences)
    for row in range(len(silences)):
        since, until = silences[row].since, silences[row].until - PICK_DELAY_S
        for number in range(len(totals)):
            due = origins[number] + travels_s[row, number]
            overdue_s = until - due if since < due < until else 0.0
            totals[number] += _cost(overdue_s / PICK_DELAY_S, UNSURE)
    return totals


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
    moved, costs = np.empty(points.shape), _prior_costs(points, arrivals[0], likely_km)
    for step in draws:
        for number in range(_WALKERS):
            one, other = int(step[number, _ONE] * _WALKERS), int(step[number, _OTHER] * _WALKERS)
            for axis in range(len(points)):
                stride = step[number, _LENGTH] * (points[axis, one] - points[axis, other])
                nudge = _NUDGES[axis] * (step[number, _FIRST_NUDGE + axis] - 0.5)
                moved[axis, number] = points[axis, number] + stride + nudge
        new_costs = _prior_costs(moved, arrivals[0], likely_km)
        new_misfits = _misfits(moved, arrivals, silences)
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
        points[_EAST, number] += first.east_km
        points[_NORTH, number] += first.north_km
    costs, misfits = _prior_costs(points, first, likely_km), _misfits(points, arrivals, silences)
    for number in range(len(costs)):
        # A far trial stands for more area.
        costs[number] -= log(trials[_EAST, number] ** 2 + trials[_NORTH, number] ** 2)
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
    found, origins = sources[0], _origin_times(_travels_s(points, arrivals), arrivals)
    for number in range(HYPOTHESES):
        walker = number * _WALKERS // HYPOTHESES
        found.east_km[number] = points[_EAST, walker]
        found.north_km[number] = points[_NORTH, walker]
        found.depth_km[number] = exp(points[_LOG_DEPTH, walker])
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
