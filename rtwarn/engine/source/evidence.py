"""What picks and silences say of a hypocentre: the cost of each trial point."""

from math import isnan, sqrt
from typing import Any

import numpy as np

from rtwarn.engine.source.places import Records
from rtwarn.engine.source.sampling import fill_medians
from rtwarn.motion.kernels import Floats
from rtwarn.motion.simd import exp, formula, log, log10, simd_kernel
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
"""A station's picks. ``most`` is ``SURE`` or ``UNSURE``, and a time that it lacks is NaN."""
SILENCE = np.dtype([(name, "f8") for name in ("east_km", "north_km", "since", "until")])
"""A healthy station that has listened for this long and picked nothing."""

EAST, NORTH, LOG_DEPTH = AXES = range(3)
"""The rows of an array of points."""


def likely_distance_km(opening_gal: float) -> float:
    """Of the source from a station whose P wave opened so hard."""
    return float(KM_AT_1_GAL * max(opening_gal, 0.01) ** -DECADES_PER_GAL_DECADE)


@formula
def travel_s(place: Any, east_km: float, north_km: float, depth_km: float) -> float:
    """Of the P wave."""
    km = sqrt((place.east_km - east_km) ** 2 + (place.north_km - north_km) ** 2)
    return p_travel_s(km, depth_km)


@formula
def _cost(error: float, most: float) -> float:
    """Student's t with three degrees of freedom, for an error in sigmas."""
    return min(2 * log(1 + error * error / 3), most)


@simd_kernel
def prior_costs(points: Floats, first: Any, likely_km: float) -> Floats:
    """Minus the log probability of each point before any times are known, per unit of its axes."""
    costs = np.empty(points.shape[1])
    for number in range(len(costs)):
        east_km, north_km = points[EAST, number], points[NORTH, number]
        depth_km = exp(points[LOG_DEPTH, number])
        km = sqrt((first.east_km - east_km) ** 2 + (first.north_km - north_km) ** 2 + depth_km**2)
        crustal = exp(-0.5 * (log(depth_km / CRUSTAL_KM) / CRUSTAL_SPREAD) ** 2)
        by_depth = -log(crustal + DEEP_ODDS * min(depth_km / (3 * CRUSTAL_KM), 1.0))
        by_opening = min(0.5 * (log10(km / likely_km) / DISTANCE_SPREAD) ** 2, SURE)
        is_possible = SHALLOWEST_KM <= depth_km <= DEEPEST_KM and km <= FARTHEST_KM + DEEPEST_KM
        costs[number] = by_depth + 2 * log(km) + by_opening if is_possible else np.inf
    return costs


@simd_kernel
def travels_to(points: Floats, places: Records) -> Floats:
    """A row for each place, and a column for each point."""
    travels_s, depths_km = np.empty((len(places), points.shape[1])), np.empty(points.shape[1])
    for number in range(len(depths_km)):
        depths_km[number] = exp(points[LOG_DEPTH, number])
    for row in range(len(places)):
        for number in range(len(depths_km)):
            east_km, north_km = points[EAST, number], points[NORTH, number]
            travels_s[row, number] = travel_s(places[row], east_km, north_km, depths_km[number])
    return travels_s


@simd_kernel
def origin_times(travels_s: Floats, arrivals: Records) -> Floats:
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
def misfits_at(points: Floats, arrivals: Records, silences: Records) -> Floats:
    """Minus the log likelihood of the times, at each point."""
    travels_s, totals = travels_to(points, arrivals), np.zeros(points.shape[1])
    origins = origin_times(travels_s, arrivals)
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
            error_s = overdue_s if overdue_s > 0 else 0.0
            if not isnan(s_after_s):
                error_s = s_after_s - delay_s
            totals[number] += _cost(error_s / (S_SIGMA_S + SIGMA_PER_S_DELAY * delay_s), UNSURE)
    travels_s = travels_to(points, silences)
    for row in range(len(silences)):
        since, until = silences[row].since, silences[row].until - PICK_DELAY_S
        for number in range(len(totals)):
            due = origins[number] + travels_s[row, number]
            overdue_s = until - due if since < due < until else 0.0
            totals[number] += _cost(overdue_s / PICK_DELAY_S, UNSURE)
    return totals
