"""A rupture's area from its magnitude: log10 area in km² = intercept + slope M."""

from typing import Literal

import numpy as np

from rtwarn.motion.kernels import Floats

AreaScaling = Literal[
    "utsu",
    "wells-coppersmith",
    "strasser-interface",
    "strasser-intraslab",
    "leonard-interplate",
    "leonard-stable",
]

# For strike-slip, reverse and normal faulting. The PEER cases use Utsu's line too.
_LINES: dict[AreaScaling, tuple[tuple[float, float], ...]] = {
    "utsu": ((-4.0, 1.0),) * 3,
    "wells-coppersmith": ((-3.42, 0.90), (-3.99, 0.98), (-2.87, 0.82)),
    "strasser-interface": ((-3.476, 0.952),) * 3,
    "strasser-intraslab": ((-3.225, 0.89),) * 3,
    "leonard-interplate": ((-3.99, 1.0), (-4.0, 1.0), (-4.0, 1.0)),
    "leonard-stable": ((-4.18, 1.0), (-4.19, 1.0), (-4.19, 1.0)),
}


def area_km2(scaling: AreaScaling, magnitude: Floats, rake_deg: float = 0.0) -> Floats:
    mechanism = 0 if not 45 < abs(rake_deg) < 135 else 1 if rake_deg > 0 else 2
    intercept, slope = _LINES[scaling][mechanism]
    return np.power(10.0, intercept + slope * magnitude)
