"""Turns a station's reading into estimates of shaking, by a model's coefficients."""

from collections.abc import Iterable
from math import log10
from typing import Any, NamedTuple

import numpy as np

from rtwarn.motion.kernels import Floats, in_kernels_too, kernel
from rtwarn.regression.features import (
    LOG_AMPLITUDES_PER_UNIT,
    OUTCOMES,
    REGRESSORS,
    LogAmplitudes,
    Reading,
)
from rtwarn.regression.growth import SOURCE_REGRESSORS, ramp, regressors_of, weighted
from rtwarn.regression.measures import LONG_PERIOD_OUTCOMES
from rtwarn.regression.model_file import Base, Lines, Models, Pair
from rtwarn.regression.trend import TREND_TERMS
from rtwarn.regression.windows import closed_window

Z_90 = 1.645
"""Nine in ten normal outcomes lie within this many sigmas."""


class Estimate(NamedTuple):
    """Final shaking: intensity, and twice the log10 of PGA and of PGV."""

    log_amplitudes: Floats
    sigmas: Floats


NO_ESTIMATE = Estimate(np.full(len(OUTCOMES), np.nan), np.zeros(len(OUTCOMES)))


@kernel()
def _growth(weights: Floats, regressors: tuple[float, ...]) -> Floats:
    growth = np.zeros(len(weights))
    for outcome in range(len(weights)):
        growth[outcome] = ramp(weighted(weights, outcome, regressors))
    return growth


@kernel()
def _evolve(
    so_far: LogAmplitudes,
    regressors: tuple[float, ...],
    weights: Floats,
    sigma: Floats,
    per_growth: Floats,
) -> tuple[Floats, Floats]:
    growth = _growth(weights, regressors)
    return np.array(so_far) + growth, sigma + per_growth * growth


@in_kernels_too
def _along_line(lines: Floats, reading: Any, outcome: int) -> tuple[float, float]:
    """From P_vmax of the longest window that has closed: an estimate and its sigma, or NaN."""
    window = closed_window(reading)
    if window < 0:
        return np.nan, 0.0
    a, b, sigma = lines[outcome, window]
    return a * log10(max(reading.windows[0, 0, window], 1e-6)) + b, sigma


class _PaperLines:
    def __init__(self, lines: Iterable[Lines]) -> None:
        table = np.array([[(line.a, line.b, line.sigma) for line in row] for row in lines])
        self.lines: Floats = table * LOG_AMPLITUDES_PER_UNIT[:, None, None]
        """By outcome and window."""

    def paper(self, reading: Reading) -> Estimate | None:
        if closed_window(reading) < 0:
            return None
        found = [_along_line(self.lines, reading, outcome) for outcome in range(len(OUTCOMES))]
        return Estimate(*np.transpose(found))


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
        return Estimate(*_evolve(reading.log_amplitudes(), reading.regressors(), *terms))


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
        log_amplitudes = slope * (growth + reading.log_amplitudes()) + per_growth * growth + offset
        return Estimate(log_amplitudes, np.hypot(sigma, self._base.sigma_per_growth * growth))


class FieldPredictor:
    """One of the default's two fields, in the form that the engine's kernels take."""

    def __init__(self, models: Models, long_period: bool = False) -> None:
        base, field = models.default.base, models.long_period if long_period else models.field
        outcomes = [
            field.outcomes[name] for name in (LONG_PERIOD_OUTCOMES if long_period else OUTCOMES)
        ]
        bases = [base.outcomes[name] for name in OUTCOMES]
        # A default of version 1 has no field, and keeps the growth that it was fitted with.
        has_field = long_period or models.default.field is not None
        growths = [outcome.growth for outcome in (outcomes if has_field else bases)]
        spread = field if has_field else base.outcomes["intensity"]
        values = {
            "growth": [[growth[name] for name in REGRESSORS] for growth in growths],
            "lines": BasePredictor(base).lines,
            "vertical_gal": base.vertical_gal,
            "source_growth": [[g.get(name, 0.0) for name in SOURCE_REGRESSORS] for g in growths],
            "sigma": spread.sigma,
            "sigma_per_growth": spread.sigma_per_growth,
            "sigma_ratios": [outcome.sigma_ratio for outcome in outcomes],
            "trend": [[outcome.trend[name] for name in TREND_TERMS] for outcome in outcomes],
            **field.scatter.model_dump(),
            "radius_km": base.radius_km,
            "located_spread": [(b.located.nugget, b.located.per_km) for b in bases],
            "unlocated_spread": [(b.unlocated.nugget, b.unlocated.per_km) for b in bases],
            "loss_per_km": [b.unlocated_loss_per_km for b in bases],
        }
        layout = [(name, "f8", np.shape(value)) for name, value in values.items()]
        self.model = np.array([tuple(values.values())], layout)


@kernel()
def fill_growth_sums(sums: Floats, model: Any, reading: Any, since_p_s: float) -> None:
    """The part of a field's growth regression that needs no source estimate."""
    regressors = regressors_of(reading, since_p_s)
    for outcome in range(len(sums)):
        sums[outcome] = weighted(model.growth, outcome, regressors)


@kernel()
def fill_windowed(log_amplitudes: Floats, sigmas: Floats, model: Any, reading: Any) -> None:
    for outcome in range(len(sigmas)):
        log_amplitudes[outcome], sigmas[outcome] = _along_line(model.lines, reading, outcome)
