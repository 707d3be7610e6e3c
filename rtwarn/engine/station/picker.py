"""The streaming P picker: an energy-ratio trigger, then Akaike's criterion for the onset.

It works sample by sample, so the size of the packets never changes a pick.
"""

from functools import lru_cache
from math import ceil
from typing import Any

import numpy as np

from rtwarn.engine.station.channel import Channel, acceleration, between
from rtwarn.engine.station.filters import step
from rtwarn.engine.station.peaks import NO_SAMPLE, OPENING_S
from rtwarn.motion.kernels import Floats, kernel
from rtwarn.motion.sections import high_pass, low_pass
from rtwarn.motion.simd import formula, mean, simd_kernel

BAND_HZ = (2.0, 25.0)
LEAD_IN_S = 1.0
SHORT_S = 0.3
BACKGROUND_S = 5.0
TRIGGER_RATIO = 4.0
"""Short-term over background energy."""
SURE_RATIO = 40.0
"""An arrival this strong is reported as soon as its opening has been seen."""
LASTING_RATIO, LASTING_S = 1.7, 2.0
"""A weaker one must last, as bursts of noise seldom do. It is too weak for the wait to matter."""
SEARCH_S = 2.0
"""How long before its trigger an onset may lie."""
SWELL_RATIO = 10.0
"""Shaking that rises too slowly to trigger still counts once its energy has grown this much."""
QUIET_MEMORY_S = 600.0
FLAT_S = 0.5
_SWELL_ENERGY = 0.2**2
_UNSEEN_ENERGY = 2.0**2 / SWELL_RATIO
"""So that a stream which opens above 2 gal counts as having swollen before it was seen."""
_TINY = 1e-14


ONSET = np.dtype(
    [
        # Sample numbers of an arrival, of its trigger, and of the moment it was reported.
        *((name, "i8") for name in ("sample", "trigger", "confirmed")),
        ("sure", "?"),
        ("picked", "?"),  # False if its beginning was too gradual to time, or fell in a gap.
    ],
    align=True,
)
PICKER = np.dtype(
    [
        ("sections", "f8", (2, 5)),
        ("memory", "f8", (2, 2)),
        ("cursor", "i8"),
        ("primed", "?"),
        ("offset", "f8"),
        ("seen", "i8"),
        ("previous", "f8"),
        ("repeats", "i8"),
        # Energies. The quiet one is that of the quietest stretch in the last tens of minutes.
        ("short", "f8"),
        ("background", "f8"),
        ("quiet", "f8"),
        ("trough", "f8"),
        ("trigger", "i8"),  # One that is yet to be reported.
        ("sure", "?"),
        ("searched", "i8"),
        ("has_onset", "?"),  # The picker waits until its onset has been judged.
        ("onset", ONSET),
    ],
    align=True,
)


@lru_cache(maxsize=64)
def _sections_for(rate_hz: float) -> Floats:
    return np.array([high_pass(BAND_HZ[0], rate_hz), low_pass(BAND_HZ[1], rate_hz)])


def start_picking(picker: Any, channel: Channel) -> None:
    for name in set(PICKER.names or ()) - {"onset"}:
        picker[name] = 0
    picker["sections"] = _sections_for(channel.rate_hz)
    resume_picking(picker, channel)


def resume_picking(picker: Any, channel: Channel) -> None:
    """Go on after a gap: the background stays, but the sensor's offset may have changed."""
    picker["cursor"] = picker["searched"] = channel.first
    picker["primed"], picker["trigger"], picker["sure"] = False, NO_SAMPLE, False


@formula
def _follow_background(state: Any, energy: float, rate_hz: float) -> None:
    if state.short < 0.1 * state.background:
        # Forget a burst as fast as it died, so that it cannot hide what follows.
        state.background += (state.short - state.background) / (0.5 * rate_hz)
    else:
        # The cap keeps an emergent onset from lifting its own background.
        weight = max(1 / (BACKGROUND_S * rate_hz), 1 / state.seen)
        state.background += (min(energy, 5 * state.background) - state.background) * weight
    state.quiet = min(state.background, state.quiet * (1 + 1 / (QUIET_MEMORY_S * rate_hz)))
    state.trough = min(state.background, state.trough)


@simd_kernel
def _scan(state: Any, channel: Any) -> int:
    """Advance to the channel's head, or to something worth following.

    Returns the trigger: none at the head, and the cursor itself for a swell.
    """
    rate_hz, sections, memory = channel.rate_hz, state.sections, state.memory
    while state.cursor < channel.head:
        value = acceleration(channel, state.cursor)
        state.cursor += 1
        state.repeats = state.repeats + 1 if value == state.previous else 0
        state.previous = value
        if state.repeats >= min(FLAT_S * rate_hz, max(state.seen, 1)):
            # A flat channel tells nothing of the noise to come: start afresh when it wakes.
            state.primed, state.seen, state.trigger, state.sure = False, 0, NO_SAMPLE, False
            continue
        if not state.primed:
            state.primed, state.offset = True, value
            memory.fill(0.0)
        energy = step(sections, memory, 1, step(sections, memory, 0, value - state.offset)) ** 2
        energy += _TINY
        state.seen += 1
        state.short += (energy - state.short) * max(1 / (SHORT_S * rate_hz), 1 / state.seen)
        if state.seen <= LEAD_IN_S * rate_hz:
            state.background += (energy - state.background) / state.seen
            state.quiet, state.trough = state.background, _UNSEEN_ENERGY
            continue

        ratio = state.short / state.background
        if ratio > SURE_RATIO and not state.sure:
            state.trigger, state.sure = state.cursor, True
        elif state.trigger == NO_SAMPLE:
            _follow_background(state, energy, rate_hz)
            if ratio > TRIGGER_RATIO:
                state.trigger = state.cursor
            elif state.background > max(SWELL_RATIO * state.trough, _SWELL_ENERGY):
                state.trough = state.background
                return int(state.cursor)
        elif state.cursor - state.trigger >= (OPENING_S if state.sure else LASTING_S) * rate_hz:
            trigger = state.trigger
            state.trigger, state.sure = NO_SAMPLE, False
            # From here on, only a further rise is news.
            state.background = state.trough = state.short
            return int(trigger)
        elif ratio < LASTING_RATIO and not state.sure:
            state.trigger = NO_SAMPLE
    return NO_SAMPLE


@kernel()
def _change_point(values: Floats, sections: Floats, latest: int) -> int:
    """Where, up to ``latest``, the high-passed values split best into a quiet and a loud part."""
    count = len(values)
    memory = np.zeros((1, 2))
    energy = np.zeros(count + 1)
    offset = mean(values[:5])
    for index in range(count):
        energy[index + 1] = energy[index] + step(sections, memory, 0, values[index] - offset) ** 2
    best, lowest = max(latest - 1, 0), np.inf
    for split in range(5, min(latest, count - 2) + 1):
        before = energy[split] / split + _TINY
        after = (energy[count] - energy[split]) / (count - split) + _TINY
        criterion = split * np.log(before) + (count - split) * np.log(after)
        if after > before and criterion < lowest:
            best, lowest = split, criterion
    return best


@kernel(inline="always")
def pick(picker: Any, channel: Any) -> None:
    """Read on to the next arrival, or to the end of the channel if there is none."""
    trigger = NO_SAMPLE if picker.has_onset else _scan(picker, channel)
    if trigger == NO_SAMPLE:
        return
    onset, cursor, rate_hz = picker.onset, picker.cursor, channel.rate_hz
    picker.has_onset, onset.trigger, onset.confirmed = True, trigger, cursor
    if trigger == cursor:
        onset.sample = max(trigger - round(LEAD_IN_S * rate_hz), channel.first)
        onset.sure = onset.picked = False
        return
    start = max(trigger - round(SEARCH_S * rate_hz), picker.searched)
    picker.searched = trigger
    # A loud arrival would outweigh its own faint beginning, so look only a little past it.
    stop = min(cursor - ceil(0.1 * rate_hz), trigger + ceil(0.5 * rate_hz))
    values = between(channel, start, stop)
    onset.sample = start + _change_point(values, picker.sections, trigger - start)
    onset.sure = cursor - trigger < LASTING_S * rate_hz
    # Shaking that is there at once when a gap ends began at some time in the gap.
    onset.picked = onset.sample - channel.first > 0.2 * rate_hz
