"""Response spectra: the peak response of damped oscillators to a ground motion."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal

_Floats = NDArray[np.float64]

# With fewer samples to a period, the peak falls between them.
_SAMPLES_PER_PERIOD = 20
_MOST_UPSAMPLING = 10


class ResponseSpectra(NamedTuple):
    """Arrays whose last axis is the period."""

    sa_gal: _Floats
    """Absolute acceleration."""
    sv_cm_s: _Floats
    """Relative velocity, as used in Japan; not pseudo-velocity."""
    sd_cm: _Floats
    """Relative displacement."""


def response_spectra(
    acceleration_gal: ArrayLike, rate_hz: float, periods_s: ArrayLike, damping: float = 0.05
) -> ResponseSpectra:
    """The spectra of each motion along the last axis, free vibration after its end included."""
    motion = np.asarray(acceleration_gal, dtype=np.float64)
    periods = np.atleast_1d(np.asarray(periods_s, dtype=np.float64))
    if not 0 <= damping < 1 or not (periods > 0).all():
        raise ValueError("periods must be positive, and damping from 0 to below 1")
    rest = np.zeros((*motion.shape[:-1], math.ceil(periods.max() * rate_hz)))
    sampled = {1: np.concatenate([motion, rest], axis=-1)}
    peaks = np.empty((3, *motion.shape[:-1], len(periods)))
    for index, period in enumerate(periods):
        factor = min(math.ceil(_SAMPLES_PER_PERIOD / (period * rate_hz)), _MOST_UPSAMPLING)
        if factor not in sampled:
            sampled[factor] = signal.resample_poly(sampled[1], factor, 1, axis=-1)
        peaks[..., index] = _peak_response(sampled[factor], factor * rate_hz, period, damping)
    return ResponseSpectra(*peaks)


def _peak_response(motion: _Floats, rate_hz: float, period_s: float, damping: float) -> _Floats:
    """Step the oscillator's one complex mode, exactly for motion that is linear between samples."""
    omega = 2 * np.pi / period_s
    pole = omega * complex(-damping, math.sqrt(1 - damping**2))
    decay = np.exp(pole / rate_hz)
    whole = (decay - 1) / pole
    newer = (whole * rate_hz - 1) / pole
    mode = signal.lfilter([newer, whole - newer], [1, -decay], motion, axis=-1) / pole.imag
    # Each derivative of the displacement multiplies the mode by its pole.
    return np.array([np.abs((mode * pole**order).imag).max(axis=-1) for order in (2, 1, 0)])
