"""From estimates to the rounded numbers that alerts give: medians, with their 90% bounds."""

from math import floor
from typing import Any, NamedTuple

import numpy as np

from rtwarn.engine.outputs import Interval
from rtwarn.engine.source.members import NO_ROW
from rtwarn.engine.source.places import Records
from rtwarn.engine.source.records import INTENSITY, PGA, PGV
from rtwarn.engine.targets.links import NO_PAIR
from rtwarn.engine.targets.records import BUILDING, WARNING
from rtwarn.motion.kernels import Ints, kernel
from rtwarn.motion.simd import exp10
from rtwarn.regression.growth import is_covered
from rtwarn.regression.measures import LARGEST
from rtwarn.regression.predict import Z_90

FILTER_ERROR = 0.1
"""How far our causal filters can read above the official measures."""

Bounded = tuple[float, float, float]


class Summary(NamedTuple):
    """What a target's next alert says of its estimate."""

    revision: int
    is_warning: bool
    floored: bool
    intensity: Bounded
    pga_gal: Bounded
    pgv_cm_s: Bounded
    has_sva: bool
    sva_cm_s: Bounded
    building_sva_cm_s: Bounded
    sigma_intensity: float
    probability: float
    s_arrival: float
    clipped: bool
    outside_fitted_range: bool


# As fields and not as an array, so that ``tolist`` makes a tuple of them.
_BOUNDED = [(name, "f8") for name in Interval._fields]
_SUMMARY = np.dtype(
    [(n, _BOUNDED if kind is Bounded else kind) for n, kind in Summary.__annotations__.items()]
)


@kernel()
def _bounds(estimate: Any, outcome: int) -> Bounded:
    """The final shaking cannot be less than what has been reached."""
    median, reach = estimate.log_amplitudes[outcome], Z_90 * estimate.sigmas[outcome]
    low = max(median - reach, estimate.reached[outcome] - FILTER_ERROR)
    return median, min(low, median), median + reach


@kernel()
def _rounded(value: float, places: int) -> float:
    scale = 10.0 ** abs(places)
    rounded = np.rint(value * scale) / scale if places > 0 else np.rint(value / scale) * scale
    return float(rounded + 0.0)  # Never -0.0.


@kernel()
def _amplitude(log_amplitude: float) -> float:
    """To three figures."""
    return _rounded(exp10(log_amplitude / 2), 2 - floor(log_amplitude / 2))


@kernel()
def _fill_amplitudes(interval: Any, estimate: Any, outcome: int) -> None:
    median, low, high = _bounds(estimate, outcome)
    interval.median = _amplitude(median)
    interval.low = _amplitude(low)
    interval.high = _amplitude(high)


@kernel()
def summarise(
    targets: Ints,
    estimates: Records,
    long_estimates: Records,
    members: Records,
    row_of: Ints,
    pairs: Records,
    models: Records,
) -> Records:
    """A record for each target, which ``Summary._make`` takes."""
    summaries = np.zeros(len(targets), _SUMMARY)
    for number, target in enumerate(targets):
        summary, estimate, long = summaries[number], estimates[target], long_estimates[target]
        summary.revision = estimate.revision + 1
        summary.is_warning = estimate.alert_level == WARNING
        summary.floored, summary.has_sva = estimate.floored, long.known
        intensity, (median, low, high) = summary.intensity, _bounds(estimate, INTENSITY)
        intensity.median, intensity.low = _rounded(median, 2), _rounded(low, 2)
        intensity.high = _rounded(high, 2)
        _fill_amplitudes(summary.pga_gal, estimate, PGA)
        _fill_amplitudes(summary.pgv_cm_s, estimate, PGV)
        _fill_amplitudes(summary.sva_cm_s, long, LARGEST)
        _fill_amplitudes(summary.building_sva_cm_s, long, BUILDING)
        summary.sigma_intensity = _rounded(estimate.sigmas[INTENSITY], 2)
        summary.probability = _rounded(estimate.probability, 3)
        summary.s_arrival = _rounded(estimate.s_arrival, 2)
        for used in range(estimate.used):
            row, pair = row_of[estimate.stations[used]], estimate.pairs[used]
            if row != NO_ROW:
                reading = members[row].reading
                fitted_gal = models[0].vertical_gal if pair == NO_PAIR else pairs[pair].vertical_gal
                summary.clipped |= reading.clipped
                summary.outside_fitted_range |= not is_covered(fitted_gal, reading.vertical_gal)
    return summaries
