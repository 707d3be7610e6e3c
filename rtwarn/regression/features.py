"""What the engine measures at a front station, and the regressors made of it.

Predictions are made as *log amplitudes*: intensity, 2 log10 PGA (gal) and 2 log10 PGV (cm/s). The
three then share one scale, on which a step of 2 is ten times the amplitude.
"""

from math import log10
from typing import Any, NamedTuple

import numpy as np

from rtwarn.motion.kernels import Floats, in_kernels_too
from rtwarn.regression.windows import WINDOWS_S as WINDOWS_S

MEASURES = ("P_vmax", "P_hmax", "P_max", "P_3Dmax", "S_hmax")
QUANTITIES = ("acceleration", "velocity")
OUTCOMES = ("intensity", "pga_gal", "pgv_cm_s")
LOG_AMPLITUDES_PER_UNIT = np.array([1.0, 2.0, 2.0])
"""From the paper's units (intensity, log10 PGA, log10 PGV) to log amplitudes."""
REGRESSORS = (
    "constant",
    "log_elapsed",
    "intensity",
    "rise",
    "rise_by_log_elapsed",
    "envelope",
    "horizontal",
    "period",
)
_SMALLEST = 1e-6

LogAmplitudes = tuple[float, float, float]


@in_kernels_too
def log_amplitudes_of(intensity: float, pga_gal: float, pgv_cm_s: float) -> LogAmplitudes:
    return intensity, 2 * log10(max(pga_gal, _SMALLEST)), 2 * log10(max(pgv_cm_s, _SMALLEST))


class Reading(NamedTuple):
    """One station's shaking from a P onset until now. The peaks are left running."""

    onset: float
    elapsed_s: float
    vertical_gal: float
    vertical_cm_s: float
    vertical_filtered_gal: float
    """The vertical peak after the filter of JMA intensity."""
    opening_gal: float
    """The vertical peak of the first few tenths of a second."""
    envelope_share: float
    """The vertical's present root mean square over its largest."""
    horizontal_share: float
    """The horizontal peak over the vertical one; 1 if the horizontals are missing."""
    intensity: float
    pga_gal: float
    pgv_cm_s: float
    s_onset: float | None
    windows: Floats
    """The paper's peaks, by quantity, measure and window."""
    picked: bool
    """False if no onset could be timed, so that ``onset`` is only when the shaking was noticed."""
    clipped: bool
    convincing: bool
    """The signal alone shows that this is an earthquake; otherwise a second station must."""
    displacement_cm: float = 0.0
    """The peak of the three-component vector on JMA's 6 s seismograph; 0 if it is not known."""
    sva_cm_s: float = 0.0
    sva_spectrum: Floats | None = None
    """Sva at each of ``long_period.PERIODS_S``, of which ``sva_cm_s`` is the largest."""

    def log_amplitudes(self) -> LogAmplitudes:
        return log_amplitudes_so_far(self)

    def levels(self) -> LogAmplitudes:
        """The name of ``log_amplitudes`` in release 0.1."""
        return self.log_amplitudes()

    def regressors(self) -> tuple[float, ...]:
        return regressors_of(self, self.elapsed_s)


@in_kernels_too
def log_amplitudes_so_far(reading: Any) -> LogAmplitudes:
    """Of a ``Reading``, or of its record. The vertical stands in until the horizontals pass it."""
    pga_gal = max(reading.pga_gal, reading.vertical_gal)
    return log_amplitudes_of(
        reading.intensity, pga_gal, max(reading.pgv_cm_s, reading.vertical_cm_s)
    )


@in_kernels_too
def regressors_of(reading: Any, since_p_s: float) -> tuple[float, ...]:
    """What tells how much stronger the shaking will get, in the order of ``REGRESSORS``.

    Each is held within the span that real records cover, so that none can run away.
    """
    log_elapsed = _log_within(since_p_s, 0.7, 40)
    # A small rupture is at its peak at once; a large one keeps rising.
    rise = _log_within(reading.vertical_gal / max(reading.opening_gal, _SMALLEST), 1, 100)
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
def closed_window(reading: Any) -> int:
    """The place of the longest window that has closed since a pick, or -1 if none has."""
    window = -1
    for length_s in WINDOWS_S:
        window += reading.picked and length_s <= reading.elapsed_s + 1e-6
    return window


@in_kernels_too
def is_covered(fitted_gal: Any, vertical_gal: float) -> bool:
    """Whether a fit to running vertical peaks within these two can speak for one of this size."""
    return bool(fitted_gal[0] / 2 <= vertical_gal <= fitted_gal[1])


# The names of release 0.1.
Levels, levels_of, LEVELS_PER_UNIT = LogAmplitudes, log_amplitudes_of, LOG_AMPLITUDES_PER_UNIT


@in_kernels_too
def _log_within(value: float, lowest: float, highest: float) -> float:
    return log10(lowest if value < lowest else highest if value > highest else value)
