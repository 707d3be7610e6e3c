"""What a ground-motion model is given, and what it answers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hazard.gmm.magnitudes import mw_from_mj
from hazard.ground.amplification import PgvModel, pga_amplification, pgv_amplification
from hazard.ground.intensity import herp_pgv_cm_s
from rtwarn.motion.kernels import Floats

Peak = Literal["pgv", "pga"]
"""PGV is in cm/s and PGA in gal, whatever units a formula was published in."""
Tectonic = Literal["crustal", "interface", "intraslab"]
Correction = Literal["none", "northeast", "southwest"]
MagnitudeScale = Literal["mw", "mj", "mj-crustal"]
"""``mj`` is taken as Mw; ``mj-crustal`` is converted by Takemura's relation."""

LN_10 = float(np.log(10))


@dataclass(frozen=True)
class Style:
    """What the earthquakes of one source have in common."""

    tectonic: Tectonic = "crustal"
    correction: Correction = "none"
    magnitude_scale: MagnitudeScale = "mw"
    rake_deg: float = 0.0
    short_period_level_nm_s2: float | None = None

    def mw(self, magnitude: ArrayLike) -> Floats:
        return mw_from_mj(magnitude, crustal=self.magnitude_scale == "mj-crustal")


@dataclass(frozen=True)
class Scenario:
    """Earthquakes seen from sites. The arrays broadcast against each other."""

    style: Style
    magnitude: Floats
    depth_km: Floats
    rupture_km: Floats
    epicentral_km: Floats
    arc_km: Floats | float = 0.0
    """The site's distance from the line that ``style.correction`` refers to."""

    @property
    def mw(self) -> Floats:
        return self.style.mw(self.magnitude)

    @property
    def hypocentral_km(self) -> Floats:
        return np.sqrt(self.epicentral_km**2 + self.depth_km**2)


class GroundMotionModel(ABC):
    """A median and a standard deviation of the peak motion on the formula's own ground."""

    peaks: tuple[Peak, ...]
    formula_vs30_m_s: float
    amplification: PgvModel = "herp"
    corrects_for_arc = False

    @abstractmethod
    def predict(self, peak: Peak, scenario: Scenario) -> tuple[Floats, Floats | float]:
        """The natural logarithm of the median, and its standard deviation."""

    @property
    def bedrock_vs30_m_s(self) -> float:
        """The ground that results are given on when a site names none."""
        return self.formula_vs30_m_s

    def site_factor(self, peak: Peak, vs30_m_s: float) -> float:
        """Motion on this ground over motion on the formula's."""
        grounds = [vs30_m_s, self.formula_vs30_m_s]
        if peak == "pga":
            here, reference = pga_amplification(grounds)
        else:
            here, reference = pgv_amplification(grounds, self.amplification)
        return float(here / reference)

    def pgv_at_intensity(self, intensity: Floats) -> Floats:
        return herp_pgv_cm_s(intensity)
