"""Turns a station's reading into levels of shaking, by a model's coefficients."""

from bisect import bisect_right
from collections.abc import Iterable
from math import log10
from typing import NamedTuple, TypeVar

import numpy as np

from rtwarn.motion.kernels import Floats, in_kernels_too, kernel
from rtwarn.regression.features import (
    LEVELS_PER_UNIT,
    OUTCOMES,
    REGRESSORS,
    WINDOWS_S,
    Levels,
    Reading,
)
from rtwarn.regression.model_file import Base, Lines, Pair

RAMP_SHARPNESS = 3.0
Z_90 = 1.645
"""Nine in ten normal outcomes lie within this many sigmas."""

_Values = TypeVar("_Values", float, Floats)


class Estimate(NamedTuple):
    levels: Floats
    sigmas: Floats


@in_kernels_too
def ramp(total: _Values) -> _Values:
    """Near ``total`` where that is large and near 0 where it is negative: a peak never falls."""
    ramped: _Values = np.logaddexp(0.0, RAMP_SHARPNESS * total) / RAMP_SHARPNESS
    return ramped


@in_kernels_too
def decay(distance_km: _Values) -> _Values:
    """The level at a hypocentral distance, up to a constant.

    Spreading and absorption are those of Si and Midorikawa's (1999) PGV, whose near-source term
    is about 10 km at magnitude 7.
    """
    level: _Values = -2 * (np.log10(distance_km + 10) + 0.002 * distance_km)
    return level


@kernel()
def _growth(weights: Floats, regressors: tuple[float, ...]) -> Floats:
    growth = np.zeros(len(weights))
    for outcome in range(len(weights)):
        for column in range(len(regressors)):
            growth[outcome] += weights[outcome, column] * regressors[column]
        growth[outcome] = ramp(growth[outcome])
    return growth


@kernel()
def _evolve(
    so_far: Levels,
    regressors: tuple[float, ...],
    weights: Floats,
    sigma: Floats,
    per_growth: Floats,
) -> tuple[Floats, Floats]:
    growth = _growth(weights, regressors)
    return np.array(so_far) + growth, sigma + per_growth * growth


class _PaperLines:
    def __init__(self, lines: Iterable[Lines]) -> None:
        table = np.array([[(line.a, line.b, line.sigma) for line in row] for row in lines])
        self._by_window = np.ascontiguousarray(table.transpose(1, 2, 0) * LEVELS_PER_UNIT)

    def paper(self, reading: Reading) -> Estimate | None:
        """From P_vmax of the longest window that has closed, if one has."""
        window = bisect_right(WINDOWS_S, reading.elapsed_s + 1e-6) - 1
        if window < 0 or not reading.picked:
            return None
        a, b, sigma = self._by_window[window]
        return Estimate(a * log10(max(reading.windows[0, 0, window], 1e-6)) + b, sigma)


class BasePredictor(_PaperLines):
    """The final shaking at the station itself."""

    def __init__(self, base: Base) -> None:
        outcomes = [base.outcomes[name] for name in OUTCOMES]
        super().__init__(outcome.paper for outcome in outcomes)
        self._weights = np.array([[o.growth[name] for name in REGRESSORS] for o in outcomes])
        self._sigma = np.array([outcome.sigma for outcome in outcomes])
        self.sigma_per_growth = np.array([outcome.sigma_per_growth for outcome in outcomes])

    def growth(self, reading: Reading) -> Floats:
        return _growth(self._weights, reading.regressors())

    def evolving(self, reading: Reading) -> Estimate:
        terms = self._weights, self._sigma, self.sigma_per_growth
        return Estimate(*_evolve(reading.levels(), reading.regressors(), *terms))


class PairPredictor(_PaperLines):
    """The final shaking at the pair's target."""

    def __init__(self, pair: Pair, base: Base) -> None:
        outcomes = [pair.outcomes[name] for name in OUTCOMES]
        super().__init__(outcome.paper for outcome in outcomes)
        self._base = BasePredictor(base)
        self._terms = np.array([(o.slope, o.per_growth, o.offset, o.sigma) for o in outcomes]).T

    def evolving(self, reading: Reading) -> Estimate:
        slope, per_growth, offset, sigma = self._terms
        growth = self._base.growth(reading)
        levels = slope * (growth + reading.levels()) + per_growth * growth + offset
        return Estimate(levels, np.hypot(sigma, self._base.sigma_per_growth * growth))
