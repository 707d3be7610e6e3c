"""Sva as it happens: a bank of oscillators, one for each period of JMA's long-period class.

Periods of seconds need few samples, so the bank steps only twenty times a second, on the mean
ground velocity since its last step.
"""

from functools import lru_cache
from math import sqrt
from typing import Any

import numpy as np

from rtwarn.motion.kernels import Floats, in_kernels_too
from rtwarn.motion.long_period import DAMPING, PERIODS_S
from rtwarn.motion.sections import building
from rtwarn.motion.simd import extremes, formula

STEP_S = 0.05
_B0, _B1, _B2, _A1, _A2 = range(5)


@in_kernels_too
def samples_per_step(rate_hz: float) -> int:
    return max(round(STEP_S * rate_hz), 1)


@lru_cache(maxsize=64)
def oscillators(rate_hz: float) -> Floats:
    """A row for each coefficient of a section, and a column for each period."""
    steps_hz = rate_hz / samples_per_step(rate_hz)
    return np.array([building(period_s, DAMPING, steps_hz) for period_s in PERIODS_S]).T.copy()


@formula
def _speed(bank: Floats, memory: Floats, side: int, period: int, ground_cm_s: float) -> float:
    speed: float = bank[_B0, period] * ground_cm_s + memory[side, 0, period]
    memory[side, 0, period] = (
        bank[_B1, period] * ground_cm_s - bank[_A1, period] * speed + memory[side, 1, period]
    )
    memory[side, 1, period] = bank[_B2, period] * ground_cm_s - bank[_A2, period] * speed
    return speed


@formula
def sway(state: Any, north_cm_s: float, east_cm_s: float) -> float:
    """Step every oscillator in both directions, raise the spectrum, and return its largest."""
    squares = state.squared_spectrum
    for period in range(len(squares)):
        north = _speed(state.bank, state.bank_memory, 0, period, north_cm_s)
        east = _speed(state.bank, state.bank_memory, 1, period, east_cm_s)
        squares[period] = max(squares[period], north**2 + east**2)
    _, largest = extremes(squares)
    return sqrt(largest)
