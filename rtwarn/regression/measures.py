"""The two sets of measures that each have a field of their own.

Long periods grow faster with magnitude, travel further and peak later than the rest. A measure is
predicted as a log amplitude: intensity as it is, and any other as twice its log10. The first of a
set leads it: the others borrow its correlations.
"""

from math import log10
from typing import Any

from rtwarn.motion.kernels import Floats, in_kernels_too
from rtwarn.motion.long_period import PERIODS_S

LONG_PERIOD_OUTCOMES = ("sva_cm_s", "sva_2s_cm_s", "sva_6s_cm_s")
"""The largest Sva at any period, and Sva at two periods, between which a building's is found."""
LARGEST, SHORTER, LONGER = range(3)
SHORTER_PERIOD_S, LONGER_PERIOD_S = 2.0, 6.0
_SHORTER_AT, _LONGER_AT = (abs(PERIODS_S - t).argmin() for t in (SHORTER_PERIOD_S, LONGER_PERIOD_S))
_LEAST_CM_S, _SMALLEST = 1e-3, 1e-6

LogAmplitudes = tuple[float, float, float]


@in_kernels_too
def log_amplitudes_of(intensity: float, pga_gal: float, pgv_cm_s: float) -> LogAmplitudes:
    return intensity, 2 * log10(max(pga_gal, _SMALLEST)), 2 * log10(max(pgv_cm_s, _SMALLEST))


@in_kernels_too
def log_amplitudes_so_far(reading: Any) -> LogAmplitudes:
    """Of a ``Reading``, or of its record. The vertical stands in until the horizontals pass it."""
    pga_gal = max(reading.pga_gal, reading.vertical_gal)
    return log_amplitudes_of(
        reading.intensity, pga_gal, max(reading.pgv_cm_s, reading.vertical_cm_s)
    )


@in_kernels_too
def log_amplitude(value: float) -> float:
    return 2 * log10(max(value, _LEAST_CM_S))


@in_kernels_too
def long_period_amplitudes(spectrum: Floats) -> LogAmplitudes:
    """From Sva at each of ``PERIODS_S``."""
    largest, shorter, longer = spectrum.max(), spectrum[_SHORTER_AT], spectrum[_LONGER_AT]
    return log_amplitude(largest), log_amplitude(shorter), log_amplitude(longer)
