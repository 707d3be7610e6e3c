"""Frequency-independent Q from one memory variable per stress.

Cells alternate, as on a chessboard, between a fast and a slow standard linear solid (the coarse
graining of Day, 1998). A resolved wave feels their mean, whose Q is flat over a band.
"""

from dataclasses import dataclass

import numpy as np

from rtwarn.motion.kernels import Floats

BAND_RATIO = 20.0
"""Q is fitted from the shortest period to this multiple, and is within 8% from 1.25 to 16."""
LOWEST_Q = 5.0

_RELAXATION_TIMES = np.array([1 / 2.9, 2.9])
"""In units of one over the band's central angular frequency."""


@dataclass(frozen=True)
class Attenuation:
    shortest_period_s: float
    reference_hz: float
    """The model's speeds are phase speeds at this frequency."""

    @property
    def centre_hz(self) -> float:
        return float(1 / (self.shortest_period_s * np.sqrt(BAND_RATIO)))

    @property
    def relaxation_times_s(self) -> Floats:
        return _RELAXATION_TIMES / (2 * np.pi * self.centre_hz)

    def solid(self, inverse_q: Floats, parity: Floats) -> tuple[Floats, Floats]:
        """The unrelaxed modulus over the model's, and the share of it that relaxes.

        Both solids have the real modulus of constant Q at the centre of the band.
        """
        band = np.geomspace(BAND_RATIO**-0.5, BAND_RATIO**0.5, 41)[:, None] * _RELAXATION_TIMES
        relaxing = inverse_q / np.mean(band / (1 + band**2))
        unrelaxed = 1 + relaxing / (1 + np.where(parity, *_RELAXATION_TIMES[::-1]) ** 2)
        dispersion = (self.centre_hz / self.reference_hz) ** (2 * inverse_q / np.pi)
        return dispersion * unrelaxed, relaxing / unrelaxed
