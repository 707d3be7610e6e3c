"""Causal second-order filters, designed in closed form so that a new sample rate costs no wait.

A section is its five coefficients: b0, b1, b2, a1 and a2.
"""

from math import pi, sqrt, tan

import numpy as np
from numpy.typing import NDArray

Section = NDArray[np.float64]
Polynomial = tuple[float, float, float]
"""Coefficients of s², s and 1, with s in Hz (so ``s = 1j * f``)."""

_BUTTERWORTH = sqrt(0.5)


def resonance(corner_hz: float, damping: float) -> Polynomial:
    return 1.0, 2 * damping * corner_hz, corner_hz**2


def bilinear(top: Polynomial, bottom: Polynomial, rate_hz: float) -> Section:
    """The digital form of an analogue section."""
    k = rate_hz / pi
    b, a = (
        np.array([s2 * k * k + s1 * k + s0, 2 * (s0 - s2 * k * k), s2 * k * k - s1 * k + s0])
        for s2, s1, s0 in (top, bottom)
    )
    return np.concatenate([b, a[1:]]) / float(a[0])


def _prewarped(corner_hz: float, rate_hz: float) -> float:
    return rate_hz / pi * tan(pi * min(corner_hz / rate_hz, 0.4))


def high_pass(corner_hz: float, rate_hz: float, integrate: bool = False) -> Section:
    """A Butterworth high-pass, which can integrate over time in the same section."""
    top = (0.0, 1 / (2 * pi), 0.0) if integrate else (1.0, 0.0, 0.0)
    return bilinear(top, resonance(_prewarped(corner_hz, rate_hz), _BUTTERWORTH), rate_hz)


def low_pass(corner_hz: float, rate_hz: float) -> Section:
    corner_hz = _prewarped(corner_hz, rate_hz)
    return bilinear((0.0, 0.0, corner_hz**2), resonance(corner_hz, _BUTTERWORTH), rate_hz)


def pendulum(period_s: float, damping: float, rate_hz: float) -> Section:
    """From acceleration to the displacement that a mechanical seismograph would write."""
    top = (0.0, 0.0, 1 / (2 * pi) ** 2)
    return bilinear(top, resonance(1 / period_s, damping), rate_hz)


def building(period_s: float, damping: float, rate_hz: float) -> Section:
    """From the ground's velocity to the absolute velocity of a building on it."""
    bottom = resonance(_prewarped(1 / period_s, rate_hz), damping)
    _, friction, spring = bottom
    return bilinear((0.0, friction, spring), bottom, rate_hz)
