"""JMA's long-period class, and Sva, the response of tall buildings that defines it.

The periods, the class bounds and the 20 s high-pass are as we recall JMA's definition. We have not
confirmed them from its text.
"""

from bisect import bisect_right
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtwarn.motion.sections import building, high_pass

_Floats = NDArray[np.float64]

PERIODS_S = np.linspace(1.6, 7.8, 32)
DAMPING = 0.05
HIGH_PASS_HZ = 0.05
CLASS_BOUNDS_CM_S = (5.0, 15.0, 50.0, 100.0)
"""Where classes 1 to 4 begin. JMA warns from class 3."""


def long_period_class(sva_cm_s: float) -> int:
    """From 0 to 4.

    >>> long_period_class(14.9), long_period_class(15)
    (1, 2)
    """
    return bisect_right(CLASS_BOUNDS_CM_S, sva_cm_s)


def damping_factor(damping: float) -> float:
    """A building's response over that at 5% damping, as Japan's Building Standard Law has it."""
    return 1.5 / (1 + 10 * damping)


def sva_spectrum(horizontals_gal: Iterable[ArrayLike], rate_hz: float) -> _Floats:
    """For each of ``PERIODS_S``, the peak absolute velocity of a building, in any direction."""
    return np.array(
        [speed.max() for speed in _speeds_cm_s(horizontals_gal, rate_hz, PERIODS_S, DAMPING)]
    )


def running_sva(
    horizontals_gal: Iterable[ArrayLike],
    rate_hz: float,
    periods_s: ArrayLike = PERIODS_S,
    damping: float = DAMPING,
) -> _Floats:
    """The Sva reached by each sample: the largest at any of the periods."""
    largest = np.zeros(1)
    for speed in _speeds_cm_s(horizontals_gal, rate_hz, periods_s, damping):
        largest = np.maximum(largest, speed)
    return np.maximum.accumulate(largest)


def _speeds_cm_s(
    horizontals_gal: Iterable[ArrayLike], rate_hz: float, periods_s: ArrayLike, damping: float
) -> Iterable[_Floats]:
    from scipy import signal  # Slow to import, and the engine needs only the constants.

    motion = np.atleast_2d(np.array(list(horizontals_gal), dtype=np.float64))
    motion -= motion.mean(axis=1, keepdims=True)

    def filtered(section: _Floats, values: _Floats) -> _Floats:
        return np.asarray(signal.lfilter(section[:3], [1, *section[3:]], values))

    ground_cm_s = filtered(high_pass(HIGH_PASS_HZ, rate_hz, integrate=True), motion)
    for period_s in np.atleast_1d(np.asarray(periods_s, np.float64)):
        speeds_cm_s = filtered(building(period_s, damping, rate_hz), ground_cm_s)
        yield np.sqrt((speeds_cm_s**2).sum(axis=0))
