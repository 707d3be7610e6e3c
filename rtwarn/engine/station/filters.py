"""Causal second-order filters, designed in closed form so that a new sample rate costs no wait."""

from functools import lru_cache
from math import pi, sqrt, tan

import numpy as np

from rtwarn.motion.kernels import Floats
from rtwarn.motion.simd import formula

Polynomial = tuple[float, float, float]
"""Coefficients of s², s and 1, with s in Hz (so ``s = 1j * f``)."""

_BUTTERWORTH = sqrt(0.5)


def _resonance(corner_hz: float, damping: float) -> Polynomial:
    return 1.0, 2 * damping * corner_hz, corner_hz**2


def _bilinear(top: Polynomial, bottom: Polynomial, rate_hz: float) -> Floats:
    """One digital section as b0, b1, b2, a1, a2."""
    k = rate_hz / pi
    b, a = (
        np.array([s2 * k * k + s1 * k + s0, 2 * (s0 - s2 * k * k), s2 * k * k - s1 * k + s0])
        for s2, s1, s0 in (top, bottom)
    )
    return np.concatenate([b, a[1:]]) / float(a[0])


def _prewarped(corner_hz: float, rate_hz: float) -> float:
    return rate_hz / pi * tan(pi * min(corner_hz / rate_hz, 0.4))


def high_pass(corner_hz: float, rate_hz: float, integrate: bool = False) -> Floats:
    """A Butterworth high-pass, which can integrate over time in the same section."""
    top = (0.0, 1 / (2 * pi), 0.0) if integrate else (1.0, 0.0, 0.0)
    return _bilinear(top, _resonance(_prewarped(corner_hz, rate_hz), _BUTTERWORTH), rate_hz)


def low_pass(corner_hz: float, rate_hz: float) -> Floats:
    corner_hz = _prewarped(corner_hz, rate_hz)
    return _bilinear((0.0, 0.0, corner_hz**2), _resonance(corner_hz, _BUTTERWORTH), rate_hz)


def pendulum(period_s: float, damping: float, rate_hz: float) -> Floats:
    """From acceleration to the displacement that a mechanical seismograph would write."""
    top = (0.0, 0.0, 1 / (2 * pi) ** 2)
    return _bilinear(top, _resonance(1 / period_s, damping), rate_hz)


def building(period_s: float, damping: float, rate_hz: float) -> Floats:
    """From the ground's velocity to the absolute velocity of a building on it."""
    bottom = _resonance(_prewarped(1 / period_s, rate_hz), damping)
    _, friction, spring = bottom
    return _bilinear((0.0, friction, spring), bottom, rate_hz)


@lru_cache(maxsize=64)
def intensity_sections(rate_hz: float) -> Floats:
    """A causal stand-in for the filter of JMA intensity.

    The corners and dampings are our least-squares fit to the logarithm of the official gain,
    which the analogue form meets within 1% from 0.1 to 12 Hz.
    """
    gain, low_hz, zero_hz, middle_hz, high_hz = 1.6172, 0.5739, 1.4549, 14.7136, 14.4548
    stages = (
        ((0.0, gain * low_hz, 0.0), _resonance(low_hz, 0.7442)),
        ((0.0, middle_hz**2 / zero_hz, middle_hz**2), _resonance(middle_hz, 2.0394)),
        ((0.0, 0.0, high_hz**2), _resonance(high_hz, 0.6327)),
    )
    return np.array([_bilinear(top, bottom, rate_hz) for top, bottom in stages])


@formula
def step(sections: Floats, memory: Floats, row: int, value: float) -> float:
    """Pass one sample through one section (transposed direct form II)."""
    out: float = sections[row, 0] * value + memory[row, 0]
    memory[row, 0] = sections[row, 1] * value - sections[row, 3] * out + memory[row, 1]
    memory[row, 1] = sections[row, 2] * value - sections[row, 4] * out
    return out
