"""The shape of the growth regression, which the fit and the engine's kernels share."""

import numpy as np

from rtwarn.motion.kernels import Floats
from rtwarn.motion.simd import Values, exp, formula, log, log10

RAMP_SHARPNESS = 3.0
SOURCE_REGRESSORS = ("log_distance", "before_s", "depth")
"""What a source estimate adds to the regressors of a station's own reading. Depth serves long
periods alone: a deep source makes few surface waves, so little is left to come after its S wave."""
DEEPEST_KM = 60.0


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
