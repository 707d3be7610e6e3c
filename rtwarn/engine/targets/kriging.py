"""The default estimate: the event's field at a target, corrected by its nearest stations."""

from math import sqrt
from typing import Any

import numpy as np

from rtwarn.engine.source import field
from rtwarn.engine.source.matrices import dot, factorise, finish_solving, whiten
from rtwarn.engine.source.places import Records
from rtwarn.engine.source.records import FACTORS, OUTCOME_COUNT
from rtwarn.motion.kernels import Floats
from rtwarn.motion.simd import simd_kernel


@simd_kernel
def krige(
    estimate: Any,
    place: Any,
    trend: Floats,
    loadings: Floats,
    used: Records,
    stations: Records,
    model: Any,
    solution: Any,
) -> None:
    """Universal kriging with the factors already solved. It overwrites ``loadings``."""
    count = len(used)
    rows = np.empty(count, np.int64)
    for number in range(count):
        rows[number] = used[number].row
    covariance = field.covariances(stations, rows, place, model)
    weights, variance = covariance[count], field.shared_variance(0.0, model)
    own_variance = field.site_variance(place, model)
    for number in range(count):
        station = stations[rows[number]]
        if used[number].own:
            # However odd a target's own sensor looks, it is the shaking there.
            own_variance = field.site_variance(station, model)
            weights[number] += own_variance
            covariance[number, number] -= 0.0 if station.clipped else station.doubt
    factorise(covariance, count)
    whiten(covariance, weights)
    variance += own_variance - dot(weights, weights)
    finish_solving(covariance, weights)

    for outcome in range(OUTCOME_COUNT):
        estimate.log_amplitudes[outcome] = trend[outcome]
    for number in range(count):
        station, weight = stations[rows[number]], weights[number]
        for factor in range(FACTORS):
            loadings[factor] -= weight * station.loadings[factor]
        for outcome in range(OUTCOME_COUNT):
            departure = field.residual(station, outcome)
            if used[number].own:
                departure += station.site[outcome] - place.site[outcome]
            estimate.log_amplitudes[outcome] += weight * departure
    for outcome in range(OUTCOME_COUNT):
        estimate.log_amplitudes[outcome] += field.factored(loadings, solution, outcome)
    whiten(solution.precision_root, loadings)
    sigma = sqrt(max(variance, 0.0) + dot(loadings, loadings))
    for outcome in range(OUTCOME_COUNT):
        estimate.sigmas[outcome] = max(sigma, model.sigma) * model.sigma_ratios[outcome]
