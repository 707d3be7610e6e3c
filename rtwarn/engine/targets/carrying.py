"""Estimates made station by station and then averaged: for fitted pairs and fixed windows."""

from math import isfinite, isnan, sqrt
from typing import Any

import numpy as np

from rtwarn.engine.source.places import Records
from rtwarn.engine.source.records import OUTCOME_COUNT
from rtwarn.engine.targets.links import NO_PAIR
from rtwarn.motion.kernels import Floats, kernel

SHARED_VARIANCE = 0.6
"""The part of the best station's error that all share: none knows how the rupture will go on."""
LARGEST_DECAY = 1.5
"""A rough location may not move an estimate further."""
CLIPPED_SIGMA = 0.5

PAIR_ESTIMATE = np.dtype(
    [
        ("log_amplitudes", "f8", OUTCOME_COUNT),
        ("sigmas", "f8", OUTCOME_COUNT),
        ("vertical_gal", "f8", 2),
    ]
)
"""What a pair model makes of its front station's latest reading, with the range of readings
that it was fitted to. NaN is no estimate."""


@kernel()
def _carry(
    link: Any,
    station: Any,
    place: Any,
    trend: Floats,
    pairs: Records,
    model: Any,
    outcome: int,
    windowed: bool,
    located: bool,
) -> tuple[float, float]:
    """The log amplitude that one station expects at the target, and its variance."""
    if link.pair != NO_PAIR:
        return pairs[link.pair].log_amplitudes[outcome], pairs[link.pair].sigmas[outcome] ** 2
    expected, sigma = station.expected[outcome], station.sigma * model.sigma_ratios[outcome]
    if windowed:
        expected, sigma = station.windowed[outcome], station.windowed_sigmas[outcome]
    if link.own:
        return expected, sigma**2
    if link.km > model.radius_km:
        return np.nan, np.nan
    site = place.site[outcome] - station.site[outcome]
    if located:
        decay = trend[outcome] - station.trend[outcome] - site
        change = min(max(decay, -LARGEST_DECAY), LARGEST_DECAY)
        nugget, per_km = model.located_spread[outcome]
    else:
        change = -model.loss_per_km[outcome] * link.km
        nugget, per_km = model.unlocated_spread[outcome]
    return expected + site + change, sigma**2 + nugget + per_km * link.km


@kernel()
def _weigh(values: Floats, variances: Floats) -> tuple[float, float]:
    """The mean and sigma of estimates that share part of their error; NaN if there are none."""
    least = np.inf
    for number in range(len(values)):
        if not isnan(values[number]):
            least = min(least, variances[number])
    if not isfinite(least):
        return np.nan, np.nan
    shared, total, weighted = SHARED_VARIANCE * least, 0.0, 0.0
    for number in range(len(values)):
        if not isnan(values[number]):
            weight = 1 / (variances[number] - shared)
            total, weighted = total + weight, weighted + weight * values[number]
    return weighted / total, sqrt(shared + 1 / total)


@kernel()
def average(
    estimate: Any,
    place: Any,
    trend: Floats,
    used: Records,
    stations: Records,
    pairs: Records,
    model: Any,
    windowed: bool,
    located: bool,
) -> None:
    """The result is NaN if none of the stations has an estimate for this target."""
    values, unclipped, variances = np.empty((3, len(used)))
    for outcome in range(OUTCOME_COUNT):
        for number in range(len(used)):
            link, station = used[number], stations[used[number].row]
            values[number], variances[number] = _carry(
                link, station, place, trend, pairs, model, outcome, windowed, located
            )
            unclipped[number] = np.nan if station.clipped else values[number]
        mean, sigma = _weigh(values, variances)
        # A clipped station saw at least what it shows, so it may only raise the estimate.
        rest, rest_sigma = _weigh(unclipped, variances)
        if rest > mean:
            mean, sigma = rest, rest_sigma
        elif isnan(rest):
            sigma = np.hypot(sigma, CLIPPED_SIGMA)
        estimate.log_amplitudes[outcome], estimate.sigmas[outcome] = mean, sigma
