"""Peak acceleration and velocity, and how long the shaking lasts."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats = NDArray[np.float64]

HIGH_PASS_HZ = 0.1


def pga_gal(horizontals_gal: Iterable[ArrayLike]) -> float:
    """The peak of the larger component, about its mean."""
    components = (np.asarray(component, dtype=np.float64) for component in horizontals_gal)
    return max(float(np.abs(component - component.mean()).max()) for component in components)


def pgv_cm_s(horizontals_gal: Iterable[ArrayLike], rate_hz: float) -> float:
    """The peak of the larger component's velocity, after a 0.1 Hz high-pass."""
    return max(float(np.abs(velocity_cm_s(each, rate_hz)).max()) for each in horizontals_gal)


def velocity_cm_s(
    acceleration_gal: ArrayLike, rate_hz: float, high_pass_hz: float = HIGH_PASS_HZ
) -> _Floats:
    """Integrate along the last axis, through a four-pole Butterworth high-pass run both ways."""
    motion = np.asarray(acceleration_gal, dtype=np.float64)
    count = motion.shape[-1]
    padded = 1 << (count + math.ceil(6 * rate_hz / high_pass_hz)).bit_length()
    frequency = np.fft.rfftfreq(padded, 1 / rate_hz)[1:]
    spectrum = np.fft.rfft(motion - motion.mean(axis=-1, keepdims=True), padded)
    spectrum[..., 0] = 0
    spectrum[..., 1:] /= 2j * np.pi * frequency * (1 + (high_pass_hz / frequency) ** 8)
    return np.fft.irfft(spectrum, padded)[..., :count]


def acceleration_gal(velocity_cm_s: ArrayLike, rate_hz: float) -> _Floats:
    """Differentiate along the last axis by spectrum: differences would lose high frequencies."""
    motion = np.asarray(velocity_cm_s, dtype=np.float64)
    count = motion.shape[-1]
    if count < 2:
        return np.zeros_like(motion)
    # Without its chord, and followed by its own inverted image, the record joins up smoothly.
    slope = (motion[..., -1:] - motion[..., :1]) / (count - 1)
    level = motion - motion[..., :1] - slope * np.arange(count)
    periodic = np.concatenate([level, -level[..., -2:0:-1]], axis=-1)
    length = periodic.shape[-1]
    spectrum = np.fft.rfft(periodic) * 2j * np.pi * np.fft.rfftfreq(length, 1 / rate_hz)
    derivative: _Floats = np.fft.irfft(spectrum, length)[..., :count] + slope * rate_hz
    return derivative


def significant_duration_s(
    components: ArrayLike, rate_hz: float, start: float = 0.05, end: float = 0.95
) -> float:
    """The time in which the summed squares of one or more components grow from 5% to 95%."""
    power = (np.atleast_2d(np.asarray(components, dtype=np.float64)) ** 2).sum(axis=0)
    energy = np.cumsum(power)
    first, last = np.searchsorted(energy, np.array([start, end]) * energy[-1])
    return float((last - first) / rate_hz)
