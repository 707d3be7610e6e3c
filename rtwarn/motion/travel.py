"""Travel times where velocity rises steadily with depth, which have a closed form."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

SURFACE_P_KM_S = 5.8
P_GRADIENT_PER_S = 0.04
P_TO_S = 1.73

_Values = TypeVar("_Values", float, NDArray[np.float64])


def p_travel_s(epicentral_km: _Values, depth_km: _Values) -> _Values:
    """From a hypocentre to the surface. An S wave takes ``P_TO_S`` times as long."""
    gradient, surface = P_GRADIENT_PER_S, SURFACE_P_KM_S
    stretch = gradient**2 / (2 * surface * (surface + gradient * depth_km))
    excess = stretch * (epicentral_km**2 + depth_km**2)
    # arccosh(1 + excess), which takes twice as long under its own name.
    time_s: _Values = np.log(1 + excess + np.sqrt(excess * (excess + 2))) / gradient
    return time_s
