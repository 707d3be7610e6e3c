"""Travel times where velocity rises steadily with depth, which have a closed form."""

import numpy as np

from rtwarn.motion.simd import Values, formula, log

SURFACE_P_KM_S = 5.8
P_GRADIENT_PER_S = 0.04
P_TO_S = 1.73


@formula
def p_travel_s(epicentral_km: Values, depth_km: Values) -> Values:
    """From a hypocentre to the surface. An S wave takes ``P_TO_S`` times as long."""
    gradient, surface = P_GRADIENT_PER_S, SURFACE_P_KM_S
    stretch = gradient**2 / (2 * surface * (surface + gradient * depth_km))
    excess = stretch * (epicentral_km**2 + depth_km**2)
    # arccosh(1 + excess), in terms that a kernel can take for many places at once.
    time_s: Values = log(1 + excess + np.sqrt(excess * (excess + 2))) / gradient
    return time_s
