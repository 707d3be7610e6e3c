"""What the engine measures at a front station, and the regressors made of it.

Predictions are made as *log amplitudes*: intensity, 2 log10 PGA (gal) and 2 log10 PGV (cm/s). The
three then share one scale, on which a step of 2 is ten times the amplitude.
"""

from typing import NamedTuple

import numpy as np

from rtwarn.motion.kernels import Floats
from rtwarn.regression.growth import regressors_of
from rtwarn.regression.measures import LogAmplitudes as LogAmplitudes
from rtwarn.regression.measures import log_amplitudes_of as log_amplitudes_of
from rtwarn.regression.measures import log_amplitudes_so_far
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


# The names of release 0.1.
Levels, levels_of, LEVELS_PER_UNIT = LogAmplitudes, log_amplitudes_of, LOG_AMPLITUDES_PER_UNIT
