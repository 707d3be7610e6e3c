"""Si and Midorikawa (1999), by fault distance, for the larger horizontal component."""

import numpy as np

from hazard.gmm.arc import ln_correction
from hazard.gmm.base import LN_10, GroundMotionModel, Peak, Scenario
from hazard.ground.amplification import BEDROCK_VS_M_S, VS600_TO_VS400, pgv_amplification
from rtwarn.motion.intensity import pgv_from_intensity
from rtwarn.motion.kernels import Floats

# Magnitude, depth, constant, near-field and anelastic coefficients; then the term d.
_COEFFICIENTS = {
    "pgv": (0.58, 0.0038, -1.29, 0.0028, 0.002),
    "pga": (0.50, 0.0043, 0.61, 0.0055, 0.003),
}
_TYPE_TERM = {
    "pgv": {"crustal": 0.0, "interface": -0.02, "intraslab": 0.12},
    "pga": {"crustal": 0.0, "interface": 0.01, "intraslab": 0.22},
}


class SiMidorikawa(GroundMotionModel):
    """As in HERP's map of northern Japan: equation 2.2.3-1, with a sigma of 0.53."""

    peaks = ("pgv", "pga")
    formula_vs30_m_s = 600.0
    corrects_for_arc = True
    largest_mw = np.inf
    to_bedrock = VS600_TO_VS400

    def predict(self, peak: Peak, scenario: Scenario) -> tuple[Floats, Floats | float]:
        ln_median = self._ln_median(peak, scenario)
        sigma_ln = self._sigma_ln(peak, scenario, ln_median)
        return ln_median + ln_correction(peak, scenario), sigma_ln

    @property
    def bedrock_vs30_m_s(self) -> float:
        return BEDROCK_VS_M_S

    def site_factor(self, peak: Peak, vs30_m_s: float) -> float:
        if peak == "pgv" and vs30_m_s < self.formula_vs30_m_s:
            # The maps go by way of bedrock, with that step rounded to three digits.
            return self.to_bedrock * float(pgv_amplification(vs30_m_s, self.amplification))
        return super().site_factor(peak, vs30_m_s)

    def _ln_median(self, peak: Peak, scenario: Scenario) -> Floats:
        by_magnitude, by_depth, constant, near_field, anelastic = _COEFFICIENTS[peak]
        constant += _TYPE_TERM[peak][scenario.style.tectonic]
        mw, distance_km = np.minimum(scenario.mw, self.largest_mw), scenario.rupture_km
        at_source = LN_10 * (by_magnitude * mw + constant) + LN_10 * by_depth * scenario.depth_km
        spreading = np.log(distance_km + near_field * np.exp(0.5 * LN_10 * mw))
        ln_median: Floats = at_source - spreading - LN_10 * anelastic * distance_km
        return ln_median

    def _sigma_ln(self, peak: Peak, scenario: Scenario, ln_median: Floats) -> Floats | float:
        return 0.53


class SiMidorikawaNied(SiMidorikawa):
    """As in the national maps since 2009 and in OpenQuake: Mw held to 8.3, and a sigma that
    falls with distance for crustal earthquakes and with PGV for the others."""

    amplification = "fujimoto-midorikawa"
    largest_mw = 8.3
    to_bedrock = 1.41

    def pgv_at_intensity(self, intensity: Floats) -> Floats:
        return pgv_from_intensity(intensity)

    def _sigma_ln(self, peak: Peak, scenario: Scenario, ln_median: Floats) -> Floats | float:
        if scenario.style.tectonic == "crustal":
            beyond_20_km = np.log(np.clip(scenario.rupture_km, 20, 30) / 20) / np.log(30 / 20)
            by_distance: Floats = LN_10 * (0.23 - 0.03 * beyond_20_km)
            return by_distance
        pgv_cm_s = np.exp(ln_median if peak == "pgv" else self._ln_median("pgv", scenario))
        return LN_10 * (0.25 - 0.002 * np.clip(pgv_cm_s, 25, 50))
