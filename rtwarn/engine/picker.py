"""The streaming P picker: an energy-ratio trigger, then Akaike's criterion for the onset.

It works sample by sample and knows no amplitude scale, so neither the packet size nor the gain
changes a pick.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtwarn.engine.channel import Channel, Ring, acceleration, window
from rtwarn.engine.filters import high_pass, low_pass, step
from rtwarn.motion.kernels import Floats, kernel

BAND_HZ = (2.0, 25.0)
LEAD_IN_S = 1.0
SHORT_S = 0.3
BACKGROUND_S = 5.0
TRIGGER_RATIO = 4.0
"""Short-term over background energy."""
CONFIRM_S = 0.3
"""The wait after a trigger: a click is over by then, and the onset has samples on both sides."""
SEARCH_S = 2.0
"""How long before its trigger an onset may lie."""
QUIET_MEMORY_S = 600.0
FLAT_S = 0.5
_TINY = 1e-14

_STATE = np.dtype(
    [
        ("cursor", "i8"),
        ("primed", "?"),
        ("offset", "f8"),
        ("seen", "i8"),
        ("previous", "f8"),
        ("repeats", "i8"),
        ("short", "f8"),
        ("background", "f8"),
        ("quiet", "f8"),
        ("armed", "?"),
        ("steady", "i8"),
        ("trigger", "i8"),
    ],
    align=True,
)
_NO_TRIGGER = -(2**62)


class Onset(NamedTuple):
    """Sample numbers of an arrival, and of the moment the picker was sure of it."""

    sample: int
    confirmed: int


@kernel()
def _scan(
    states: NDArray[Any],
    sections: Floats,
    memory: Floats,
    ring: Ring,
    stop: int,
    rate_hz: float,
    differentiate: float,
) -> tuple[int, bool]:
    """Advance to ``stop`` or to a confirmed trigger; return the cursor and whether it is one."""
    state = states[0]
    while state.cursor < stop:
        value = acceleration(ring, state.cursor, differentiate)
        state.cursor += 1
        state.repeats = state.repeats + 1 if value == state.previous else 0
        state.previous = value
        if state.repeats >= min(FLAT_S * rate_hz, max(state.seen, 1)):
            # A flat channel tells nothing of the noise to come: start afresh when it wakes.
            state.primed, state.seen, state.armed, state.trigger = False, 0, True, _NO_TRIGGER
            continue
        if not state.primed:
            state.primed, state.offset = True, value
            memory[:] = 0.0
        energy = step(sections, memory, 1, step(sections, memory, 0, value - state.offset)) ** 2
        energy += _TINY
        state.seen += 1
        state.short += (energy - state.short) * max(1 / (SHORT_S * rate_hz), 1 / state.seen)
        if state.seen <= LEAD_IN_S * rate_hz:
            state.background += (energy - state.background) / state.seen
            state.quiet = state.background
            continue

        ratio = state.short / state.background
        if ratio < 0.1:
            # Forget a burst as fast as it died, so that it cannot hide what follows.
            state.background += (state.short - state.background) / (0.5 * rate_hz)
        elif state.armed:
            # The cap keeps an emergent onset from lifting its own background.
            weight = max(1 / (BACKGROUND_S * rate_hz), 1 / state.seen)
            state.background += (min(energy, 5 * state.background) - state.background) * weight
        else:
            state.background += (energy - state.background) / (0.5 * rate_hz)
        state.quiet = min(state.background, state.quiet * (1 + 1 / (QUIET_MEMORY_S * rate_hz)))

        if not state.armed:
            # Listen again once the shaking has stopped growing.
            state.steady = state.steady + 1 if ratio < 1.4 else 0
            state.armed = state.steady >= 0.3 * rate_hz
        elif state.trigger == _NO_TRIGGER:
            if ratio > TRIGGER_RATIO:
                state.trigger = state.cursor
        elif state.cursor - state.trigger >= CONFIRM_S * rate_hz:
            state.trigger = _NO_TRIGGER
            if ratio > 0.7 * TRIGGER_RATIO:
                state.armed, state.steady, state.background = False, 0, state.short
                return state.cursor, True
    return state.cursor, False


@kernel()
def _change_point(values: Floats, sections: Floats, latest: int) -> int:
    """Where, up to ``latest``, the high-passed values split best into a quiet and a loud part."""
    count = len(values)
    memory = np.zeros((1, 2))
    energy = np.zeros(count + 1)
    offset = values[: min(count, 5)].mean()
    for index in range(count):
        energy[index + 1] = energy[index] + step(sections, memory, 0, values[index] - offset) ** 2
    best, lowest = 0, np.inf
    for split in range(5, min(latest, count - 2) + 1):
        before = energy[split] / split + _TINY
        after = (energy[count] - energy[split]) / (count - split) + _TINY
        criterion = split * np.log(before) + (count - split) * np.log(after)
        if after > before and criterion < lowest:
            best, lowest = split, criterion
    return best


class Picker:
    __slots__ = ("_memory", "_sections", "_state", "channel", "cursor")

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        rate_hz = channel.rate_hz
        self._sections = np.array([high_pass(BAND_HZ[0], rate_hz), low_pass(BAND_HZ[1], rate_hz)])
        self._memory = np.zeros((2, 2))
        self._state = np.zeros(1, _STATE)
        self._state["armed"] = True
        self.resume()

    def resume(self) -> None:
        """Go on after a gap: the background stays, but the sensor's offset may have changed."""
        self.cursor = self.channel.first
        self._state["cursor"] = self.cursor
        self._state["primed"] = False
        self._state["trigger"] = _NO_TRIGGER

    @property
    def listened_s(self) -> float:
        return float(self._state["seen"][0]) / self.channel.rate_hz

    @property
    def ready(self) -> bool:
        return self.listened_s > LEAD_IN_S

    @property
    def quiet_gal(self) -> float:
        """The root mean square of the quietest stretch in the last tens of minutes."""
        return float(self._state["quiet"][0] ** 0.5)

    def next_onset(self, stop: int) -> Onset | None:
        """Read on to the next arrival, or to sample ``stop`` if there is none."""
        channel = self.channel
        rate_hz, differentiate = channel.rate_hz, channel.differentiate
        self.cursor, found = _scan(
            self._state, self._sections, self._memory, channel.ring, stop, rate_hz, differentiate
        )
        if not found:
            return None
        trigger = self.cursor - round(CONFIRM_S * rate_hz)
        start = max(trigger - round(SEARCH_S * rate_hz), channel.first)
        # A loud arrival would outweigh its own faint beginning, so look only a little past it.
        values = window(channel.ring, start, trigger + round(0.1 * rate_hz) + 2, differentiate)
        return Onset(start + _change_point(values, self._sections, trigger - start), self.cursor)
