"""The shape of the growth regression, which the fit and the engine's kernels share."""

import math
from typing import Any

import numpy as np

from rtwarn.motion.kernels import Floats, in_kernels_too
from rtwarn.motion.simd import Values, exp, formula, log, log10

RAMP_SHARPNESS = 3.0
SOURCE_REGRESSORS = ("log_distance", "before_s", "depth")
"""What a source estimate adds to the regressors of a station's own reading. Depth serves long
periods alone: a deep source makes few surface waves, so little is left to come after its S wave."""
DEEPEST_KM = 60.0


@in_kernels_too
def regressors_of(reading: Any, since_p_s: float) -> tuple[float, ...]:
    """What tells how much stronger the shaking will get, in the order of ``features.REGRESSORS``.

    Each is held within the span that real records cover, so that none can run away.
    """
    log_elapsed = _log_within(since_p_s, 0.7, 40)
    # A small rupture is at its peak at once; a large one keeps rising.
    rise = _log_within(reading.vertical_gal / max(reading.opening_gal, 1e-6), 1, 100)
    return (
        1.0,
        log_elapsed,
        reading.intensity,
        rise,
        rise * log_elapsed,
        _log_within(reading.envelope_share, 0.2, 1),
        # Low in the P wave, high once S has come.
        _log_within(reading.horizontal_share, 0.3, 5),
        # Rises with the dominant period, as tau_c does.
        _log_within(reading.vertical_cm_s / reading.vertical_filtered_gal, 0.03, 0.25),
    )


@in_kernels_too
def _log_within(value: float, lowest: float, highest: float) -> float:
    return math.log10(min(max(value, lowest), highest))


@in_kernels_too
def is_covered(fitted_gal: Any, vertical_gal: float) -> bool:
    """Whether a fit to running vertical peaks within these two can speak for one of this size."""
    return bool(fitted_gal[0] / 2 <= vertical_gal <= fitted_gal[1])


@formula
def weighted(weights: Floats, outcome: int, regressors: tuple[float, ...]) -> float:
    """The sum for one outcome, which has a row of weights."""
    total = 0.0
    for column in range(len(regressors)):
        total += weights[outcome, column] * regressors[column]
    return total


@formula
def ramp(total: Values) -> Values:
    """Near ``total`` where that is large and near 0 where it is negative: a peak never falls."""
    softening = log(1 + exp(-RAMP_SHARPNESS * np.abs(total))) / RAMP_SHARPNESS
    ramped: Values = np.maximum(total, 0.0) + softening
    return ramped


@formula
def source_regressors(
    hypocentral_km: float, depth_km: float, elapsed_s: float, s_delay_s: float
) -> tuple[float, float, float]:
    """In the order of ``SOURCE_REGRESSORS``."""
    before_s = _before_s_wave(elapsed_s, s_delay_s)
    return log10(hypocentral_km), before_s, min(depth_km, DEEPEST_KM) / 100


@formula
def _before_s_wave(elapsed_s: float, s_delay_s: float) -> float:
    """1 in the P wave, falling to 0 as the S wave builds up. It builds more slowly from afar."""
    half_built_s, building_s = 1.15 * s_delay_s + 1, 0.24 * s_delay_s + 0.8
    return 1 - 1 / (1 + exp(2 * (half_built_s - elapsed_s) / building_s))
