"""The filter of live intensity, and the step that takes a sample through any section."""

from functools import lru_cache
from typing import Any

import numpy as np
from numba import types

from rtwarn.motion.kernels import Floats
from rtwarn.motion.lanes import Lanes, joiner, loader, store
from rtwarn.motion.sections import bilinear, resonance
from rtwarn.motion.simd import formula

LANES = 4
"""One for each component, and one to spare: the processor filters four in the time of one."""
_COMPONENTS = Lanes(types.float64, LANES)
together, _load = joiner(_COMPONENTS), loader(_COMPONENTS)


@lru_cache(maxsize=64)
def intensity_sections(rate_hz: float) -> Floats:
    """A causal stand-in for the filter of JMA intensity.

    The corners and dampings are our least-squares fit to the logarithm of the official gain,
    which the analogue form meets within 1% from 0.1 to 12 Hz.
    """
    gain, low_hz, zero_hz, middle_hz, high_hz = 1.6172, 0.5739, 1.4549, 14.7136, 14.4548
    stages = (
        ((0.0, gain * low_hz, 0.0), resonance(low_hz, 0.7442)),
        ((0.0, middle_hz**2 / zero_hz, middle_hz**2), resonance(middle_hz, 2.0394)),
        ((0.0, 0.0, high_hz**2), resonance(high_hz, 0.6327)),
    )
    return np.array([bilinear(top, bottom, rate_hz) for top, bottom in stages])


@formula
def step(sections: Floats, memory: Floats, row: int, value: float) -> float:
    """Pass one sample through one section (transposed direct form II)."""
    out: float = sections[row, 0] * value + memory[row, 0]
    memory[row, 0] = sections[row, 1] * value - sections[row, 3] * out + memory[row, 1]
    memory[row, 1] = sections[row, 2] * value - sections[row, 4] * out
    return out


@formula
def step_together(sections: Floats, memory: Floats, row: int, values: Any) -> Any:
    """The same for each of a sample's components. Its memory has an axis of ``LANES``."""
    first, second = 2 * row * LANES, (2 * row + 1) * LANES
    out = sections[row, 0] * values + _load(memory, first)
    store(memory, first, sections[row, 1] * values + _load(memory, second) - sections[row, 3] * out)
    store(memory, second, sections[row, 2] * values - sections[row, 4] * out)
    return out
