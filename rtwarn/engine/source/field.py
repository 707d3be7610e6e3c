"""One earthquake's shaking everywhere, as a Gaussian field.

The final shaking at a place is the trend that the source predicts there, plus factors that move
the whole field, plus a departure that nearby places share. Each station's estimate of its own
final shaking is a noisy reading of that. This module solves for the factors. The departure at a
target is kriged from its nearest stations, in ``targets.kriging``.
"""

from math import sqrt
from typing import Any

import numpy as np

from rtwarn.engine.source.extent import terms_at
from rtwarn.engine.source.magnitude import LEADING_STATIONS, hypocentral_km, s_delay_s
from rtwarn.engine.source.matrices import dot, factorise, finish_solving, whiten
from rtwarn.engine.source.places import Records, squared_km
from rtwarn.engine.source.records import (
    DECAY_TERM,
    EVENT_TERM,
    FACTORS,
    FIRST_HYPOTHESIS,
    HYPOTHESES,
    INTENSITY,
    OUTCOME_COUNT,
    PGA,
    PGV,
    SHARED_GROWTH,
)
from rtwarn.engine.source.sampling import median
from rtwarn.motion.kernels import Floats, Ints, kernel
from rtwarn.motion.simd import exp, formula, simd_kernel
from rtwarn.regression.growth import ramp, source_regressors, weighted
from rtwarn.regression.trend import LOCAL_KM, REGIONAL_KM, spreading_of

SOLVED_STATIONS = 40
"""More add little to the factors, and cost their number cubed."""
SHARED_SHARE = 0.5
"""Of a station's variance, the part that all share: none knows how the rupture will go on."""
OUTLIER_SIGMAS = 2.5
"""A station further than this from the field may have a wrong gain, and is weighed less."""
CLIPPED_DOUBT, UNDERSTATED_DOUBT = 0.5**2, 3.0**2
"""A clipped station is a lower bound: it says little unless it is above the field."""
AGREEMENT = 1.5
"""One station bears out another, or a threshold, if it comes within this of it."""

SOLUTION = np.dtype(
    [("factors", "f8", (FACTORS, OUTCOME_COUNT)), ("precision_root", "f8", (FACTORS, FACTORS))]
)
"""The factors' means, and the Cholesky factor of their inverse covariance."""


@simd_kernel
def trend_at(place: Any, sources: Any, model: Any, trend: Floats, loadings: Floats) -> None:
    """Fill in a place's mean trend, and how far each factor moves it."""
    intensity = pga = pgv = spreading = 0.0
    for number in range(HYPOTHESES):
        terms = terms_at(sources, number, place)
        loadings[FIRST_HYPOTHESIS + number] = own = weighted(model.trend, INTENSITY, terms)
        intensity, spreading = intensity + own, spreading + spreading_of(terms)
        pga += weighted(model.trend, PGA, terms)
        pgv += weighted(model.trend, PGV, terms)
    for factor in range(FIRST_HYPOTHESIS, FACTORS):
        loadings[factor] = (loadings[factor] - intensity / HYPOTHESES) / sqrt(HYPOTHESES)
    for outcome, total in enumerate((intensity, pga, pgv)):
        trend[outcome] = total / HYPOTHESES + place.site[outcome]
    loadings[EVENT_TERM], loadings[DECAY_TERM] = model.event, model.decay * spreading / HYPOTHESES
    loadings[SHARED_GROWTH] = 0.0


@formula
def _growth(station: Any, model: Any, outcome: int, regressors: tuple[float, ...]) -> float:
    by_station: float = station.growth_sums[outcome]
    return ramp(by_station + weighted(model.source_growth, outcome, regressors))


@simd_kernel
def _expect(station: Any, sources: Any, model: Any) -> None:
    """A station's final shaking, which depends on its distance and on whether S has come."""
    trend_at(station, sources, model, station.trend, station.loadings)
    growths, elapsed_s = np.empty(HYPOTHESES), station.time - station.p_time
    intensity = pga = pgv = 0.0
    for number in range(HYPOTHESES):
        km, delay_s = hypocentral_km(sources, number, station), s_delay_s(sources, number, station)
        regressors = source_regressors(km, sources.depth_km[number], elapsed_s, delay_s)
        growths[number] = own = _growth(station, model, INTENSITY, regressors)
        intensity += own / HYPOTHESES
        pga += _growth(station, model, PGA, regressors) / HYPOTHESES
        pgv += _growth(station, model, PGV, regressors) / HYPOTHESES
    for outcome, growth in enumerate((intensity, pga, pgv)):
        station.expected[outcome] = station.observed[outcome] + growth
    station.sigma = model.sigma + model.sigma_per_growth * intensity
    station.loadings[SHARED_GROWTH] = sqrt(SHARED_SHARE) * station.sigma
    for number in range(HYPOTHESES):
        excess = growths[number] - intensity
        station.loadings[FIRST_HYPOTHESIS + number] -= excess / sqrt(HYPOTHESES)


@formula
def residual(station: Any, outcome: int) -> float:
    return float(station.expected[outcome] - station.trend[outcome])


@formula
def shared_variance(km: float, model: Any) -> float:
    """The covariance of the departures at two places."""
    return float(model.regional**2 * exp(-km / REGIONAL_KM) + model.local**2 * exp(-km / LOCAL_KM))


@formula
def site_variance(place: Any, model: Any) -> float:
    return float(model.site**2 * (1 - place.site_known))


@formula
def _own_variance(station: Any, model: Any) -> float:
    return float(site_variance(station, model) + (1 - SHARED_SHARE) * station.sigma**2)


@simd_kernel
def covariances(stations: Records, rows: Ints, place: Any, model: Any) -> Floats:
    """Of these stations' estimates, apart from the factors. A last row has theirs with a place."""
    count = len(rows)
    values = np.empty((count + 1) * count)
    for one in range(count):
        station = stations[rows[one]]
        values[count * count + one] = squared_km(station, place)
        for other in range(one + 1):
            squared = squared_km(station, stations[rows[other]])
            values[one * count + other] = values[other * count + one] = squared
    for index in range(len(values)):
        values[index] = shared_variance(sqrt(values[index]), model)
    for one in range(count):
        station = stations[rows[one]]
        values[one * count + one] += _own_variance(station, model) + station.doubt
    return values.reshape(count + 1, count)


@simd_kernel
def _solve(stations: Records, rows: Ints, model: Any, solution: Any, event_sigma: float) -> None:
    covariance = covariances(stations, rows, stations[0], model)
    factorise(covariance, len(rows))
    columns = np.empty((FACTORS + OUTCOME_COUNT, len(rows)))
    for number in range(len(rows)):
        station = stations[rows[number]]
        for factor in range(FACTORS):
            columns[factor, number] = station.loadings[factor]
        for outcome in range(OUTCOME_COUNT):
            columns[FACTORS + outcome, number] = residual(station, outcome)
    for column in range(len(columns)):
        whiten(covariance, columns[column])
    root, means = solution.precision_root, np.empty(FACTORS)
    for one in range(FACTORS):
        for other in range(one + 1):
            root[one, other] = dot(columns[one], columns[other])
        root[one, one] += 1 / (1 + (event_sigma / model.event) ** 2) if one == EVENT_TERM else 1.0
    factorise(root, FACTORS)
    for outcome in range(OUTCOME_COUNT):
        for factor in range(FACTORS):
            means[factor] = dot(columns[factor], columns[FACTORS + outcome])
        whiten(root, means)
        finish_solving(root, means)
        for factor in range(FACTORS):
            solution.factors[factor, outcome] = means[factor]


@formula
def factored(loadings: Floats, solution: Any, outcome: int) -> float:
    """How far the solved factors move a place with these loadings."""
    total = 0.0
    for factor in range(FACTORS):
        total += loadings[factor] * solution.factors[factor, outcome]
    return total


@simd_kernel
def _doubt(station: Any, model: Any, solution: Any) -> float:
    departure = residual(station, INTENSITY) - factored(station.loadings, solution, INTENSITY)
    usual = shared_variance(0.0, model) + _own_variance(station, model)
    # Squaring again makes a wild station count for less the wilder it is.
    doubt = usual * max((departure**2 / (OUTLIER_SIGMAS**2 * usual)) ** 2 - 1, 0.0)
    if station.clipped:
        doubt += CLIPPED_DOUBT if departure > 0 else UNDERSTATED_DOUBT
    return doubt


@kernel()
def _judge_trust(stations: Records) -> None:
    """A station is trusted if it convinces alone, or if a second station bears it out."""
    convincing = first = second = -np.inf
    for station in stations:
        excess = residual(station, INTENSITY)
        first, second = max(first, excess), max(second, min(first, excess))
        if station.convincing:
            convincing = max(convincing, excess)
    for station in stations:
        borne_out = residual(station, INTENSITY) <= max(convincing, second) + AGREEMENT
        station.trusted = station.convincing or borne_out


@kernel()
def expect_all(stations: Records, sources: Records, models: Records) -> float:
    """Bring every station's estimate up to date, and return the usual sigma of the first."""
    sigmas = np.empty(len(stations))
    for row in range(len(stations)):
        _expect(stations[row], sources[0], models[0])
        sigmas[row] = stations[row].sigma
    return median(sigmas[:LEADING_STATIONS])


@kernel()
def solve_field(stations: Records, models: Records, solutions: Records, event_sigma: float) -> bool:
    """Solve for the factors, and return whether any station is trusted.

    ``event_sigma`` widens the event term, since the magnitude so far is not the final one.
    """
    _judge_trust(stations)
    rows, count = np.empty(len(stations), np.int64), 0
    for row in range(len(stations)):
        if stations[row].trusted:
            rows[count] = row
            count += 1
    if not count:
        rows[0] = 0
    solved = rows[: max(count, 1) : 1 + count // SOLVED_STATIONS].copy()
    for _ in range(3):
        _solve(stations, solved, models[0], solutions[0], event_sigma)
        moved = False
        for station in stations:
            doubt = _doubt(station, models[0], solutions[0])
            moved |= abs(doubt - station.doubt) > 0.1 * (1 + doubt)
            station.doubt = doubt
        if not moved:
            break
    return count > 0


@kernel()
def refresh_station(
    stations: Records, row: int, sources: Records, models: Records, solutions: Records
) -> None:
    """Bring one station's estimate up to date, and leave the factors as they are."""
    station = stations[row]
    _expect(station, sources[0], models[0])
    station.doubt = _doubt(station, models[0], solutions[0])
    # What agrees with the field is borne out by the stations that made it.
    station.trusted = station.convincing or station.doubt == 0


@kernel()
def intensity_at(
    places: Records, row: int, sources: Records, models: Records, solutions: Records
) -> float:
    """What the source and the factors expect at a place, before any local departure."""
    trend, loadings = np.empty(OUTCOME_COUNT), np.empty(FACTORS)
    trend_at(places[row], sources[0], models[0], trend, loadings)
    return float(trend[INTENSITY] + factored(loadings, solutions[0], INTENSITY))
