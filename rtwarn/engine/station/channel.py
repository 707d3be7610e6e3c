"""The last half minute of one component, on an unbroken grid of samples."""

from math import ceil, log2
from typing import Any

import numpy as np
from numba.np.numpy_support import carray

from rtwarn.engine.batch import Samples
from rtwarn.motion.addresses import address_of, pointer_to
from rtwarn.motion.kernels import Floats, kernel
from rtwarn.motion.simd import copy

VERTICAL, NORTH, EAST = AXES = range(3)
"""The place of each component among a sensor's channels."""
KEPT_S = 32.0
OFFSET_S = 2.0
"""A stretch this long gives a sensor's offset."""
FEWEST_KEPT = 4096
"""Slow channels send long records, and one component can be a whole record ahead of another."""
_SAMPLE = np.dtype(np.float32)

CHANNEL = np.dtype(
    [
        ("rate_hz", "f8"),  # 0 until the channel is opened.
        ("velocity", "?"),
        ("ring", "i8"),  # An address. Sample i lies at i % kept, which is a power of two.
        ("kept", "i8"),
        ("origin", "f8"),
        ("origin_index", "i8"),
        ("head", "i8"),  # The number of the next sample to come.
        ("first", "i8"),  # Acceleration is known from here to the head without a gap.
        ("varied_until", "i8"),  # The end of the last packet that was not one value repeated.
    ],
    align=True,
)


@kernel(forceinline=True)
def _ring_of(channel: Any) -> Any:
    return carray(pointer_to(channel.ring, _SAMPLE), channel.kept)


@kernel(inline="always")
def stored(channel: Any, index: int) -> float:
    return np.float64(pointer_to(channel.ring, _SAMPLE)[index & (channel.kept - 1)])


@kernel(forceinline=True)
def acceleration(channel: Any, index: int) -> float:
    if channel.velocity:
        return float((stored(channel, index) - stored(channel, index - 1)) * channel.rate_hz)
    return stored(channel, index)


@kernel()
def between(channel: Any, start: int, stop: int) -> Floats:
    """The acceleration that is known from ``start`` up to ``stop``."""
    start = max(start, channel.first, channel.head - channel.kept + 1)
    values = as_stored(channel, start, stop)
    for offset in range(len(values) if channel.velocity else 0):
        values[offset] = acceleration(channel, start + offset)
    return values


@kernel()
def as_stored(channel: Any, start: int, stop: int) -> Floats:
    """What the sensor itself gave: for a seismometer, velocity."""
    start = max(start, channel.head - channel.kept)
    values = np.empty(max(min(stop, channel.head) - start, 0))
    ring, first = _ring_of(channel), start & (channel.kept - 1)
    copy(ring[first:], values)
    copy(ring, values[channel.kept - first :])
    return values


@kernel()
def index_of(channel: Any, time: float) -> int:
    return int(channel.origin_index + round((time - channel.origin) * channel.rate_hz))


@kernel()
def time_of(channel: Any, index: int) -> float:
    return float(channel.origin + (index - channel.origin_index) / channel.rate_hz)


@kernel()
def extend(channel: Any, index: int, samples: Samples, varied: bool) -> bool:
    """Add the samples that begin at ``index``; False if all of them were here already.

    A straight line absorbs the few by which a sensor's true rate or stamps stray from the grid.
    """
    ring, mask, head = _ring_of(channel), channel.kept - 1, channel.head
    if index + len(samples) <= head:
        return False
    last = stored(channel, head - 1)
    for missing in range(head, index):
        ring[missing & mask] = last + (missing - head + 1) * (samples[0] - last) / (
            index - head + 1
        )
    fresh, first = samples[max(head - index, 0) :], max(head, index) & mask
    copy(fresh, ring[first:])
    copy(fresh[channel.kept - first :], ring)
    channel.head = index + len(samples)
    if varied:
        channel.varied_until = channel.head
    return True


class Channel:
    """Opens a ``CHANNEL`` record, and holds its ring buffer.

    Samples are numbered from the POSIX epoch, so the components of a sensor line up.
    """

    __slots__ = ("_ring", "rate_hz", "state", "velocity")

    def __init__(self, state: Any, start: float, rate_hz: float, velocity: bool) -> None:
        self.rate_hz, self.velocity = rate_hz, velocity
        self.state = state
        self._ring = np.zeros(max(2 ** ceil(log2(KEPT_S * rate_hz)), FEWEST_KEPT), _SAMPLE)
        state["ring"], state["kept"] = address_of(self._ring), len(self._ring)
        state["rate_hz"], state["velocity"], state["origin"] = rate_hz, velocity, start
        state["origin_index"] = state["head"] = state["varied_until"] = round(start * rate_hz)
        state["first"] = self.head + 1

    @property
    def head(self) -> int:
        return int(self.state["head"])

    @property
    def first(self) -> int:
        return int(self.state["first"])

    def bridge(self, missing: int) -> None:
        """Fill a gap with stillness, which adds nothing to a peak."""
        start = max(self.first - 1, self.head - round(OFFSET_S * self.rate_hz))
        offset = as_stored(self.state, start, self.head).mean()
        extend(self.state, self.head, np.full(missing, offset, _SAMPLE), False)
        self.state["first"] = self.head + 1
