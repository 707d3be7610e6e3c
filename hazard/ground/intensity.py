"""JMA intensity from surface PGV: Midorikawa and others (1999), HERP equation 2.2.3-8.

The formula was fitted to the vector sum of the horizontals. HERP feeds it the larger component
without a correction, and so does this.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

HERP_INTENSITY_RANGE = (4.0, 7.0)
"""Where the formula holds. Below it the formula gives too high an intensity."""
INTENSITY_PER_DECADE = 1.72
_INTENSITY_AT_1_CM_S = 2.68


def herp_intensity(pgv_cm_s: ArrayLike) -> NDArray[np.float64]:
    decades = np.log10(np.asarray(pgv_cm_s, dtype=np.float64))
    return _INTENSITY_AT_1_CM_S + INTENSITY_PER_DECADE * decades


def herp_pgv_cm_s(intensity: ArrayLike) -> NDArray[np.float64]:
    excess = np.asarray(intensity, dtype=np.float64) - _INTENSITY_AT_1_CM_S
    return np.power(10.0, excess / INTENSITY_PER_DECADE)
