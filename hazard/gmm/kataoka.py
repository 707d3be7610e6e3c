"""Kataoka, Matsumoto and Kusakabe (2005): PGV of the horizontal vector, on AVS30 700 m/s.

The paper's text says m/s, but its equations give cm/s. Its subduction formulas serve for both
interface and intraslab earthquakes.
"""

import math
from dataclasses import dataclass

import numpy as np

from hazard.gmm.base import LN_10, GroundMotionModel, Peak, Scenario
from rtwarn.motion.kernels import Floats


class Kataoka(GroundMotionModel):
    """Equations (1) and (2), which know nothing of the short-period level."""

    peaks = ("pgv",)
    formula_vs30_m_s = 700.0

    def predict(self, peak: Peak, scenario: Scenario) -> tuple[Floats, float]:
        mw, distance_km = scenario.mw, scenario.rupture_km
        spreading = _spreading(scenario, 0.0094)
        if scenario.style.tectonic == "crustal":
            return LN_10 * (0.791 * mw - 0.00310 * distance_km - spreading - 2.56), LN_10 * 0.28
        log_pgv = 0.661 * mw + 0.00620 * scenario.depth_km - 0.00458 * distance_km - spreading
        return LN_10 * (log_pgv - 1.68), LN_10 * 0.30


@dataclass
class KataokaShortPeriod(GroundMotionModel):
    """Equations (3) and (4), with the scatter of the level folded in by (7) and (8)."""

    use_source_levels: bool
    peaks = ("pgv",)
    formula_vs30_m_s = 700.0

    def predict(self, peak: Peak, scenario: Scenario) -> tuple[Floats, float]:
        mw, distance_km, style = scenario.mw, scenario.rupture_km, scenario.style
        crustal = style.tectonic == "crustal"
        log_level = log_short_period_level(mw, crustal)
        if self.use_source_levels and style.short_period_level_nm_s2:
            log_level = np.full_like(mw, math.log10(style.short_period_level_nm_s2))
        if crustal:
            log_pgv = 0.366 * mw + 0.619 * log_level - 0.00278 * distance_km - 11.63
            sigma_log10 = math.hypot(0.31, 0.619 * 0.38)
        else:
            log_pgv = 0.0414 * mw + 0.864 * log_level - 0.00431 * distance_km - 14.04
            sigma_log10 = math.hypot(0.25, 0.864 * 0.18)
        return LN_10 * (log_pgv - _spreading(scenario, 0.0053)), LN_10 * sigma_log10


def log_short_period_level(mw: Floats, crustal: bool) -> Floats:
    """Equations (5) and (6): log10 of the level in N m/s²."""
    log_moment_nm = 1.5 * mw + 9.1
    return 0.514 * log_moment_nm + 9.50 if crustal else 0.419 * log_moment_nm + 11.17


def _spreading(scenario: Scenario, near_field: float) -> Floats:
    distance_km = scenario.rupture_km
    if scenario.style.tectonic == "crustal":
        distance_km = np.minimum(distance_km, np.sqrt(80 * distance_km))  # the root beyond 80 km
    return np.log10(distance_km + near_field * 10 ** (0.5 * scenario.mw))
