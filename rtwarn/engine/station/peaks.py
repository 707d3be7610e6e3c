"""The per-sample work after an onset: offset removal, filters, running peaks and the S pick.

The vertical has a pass of its own, so that a late horizontal never holds up P_vmax.
"""

from functools import lru_cache
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from rtwarn.engine.station.channel import AXES, EAST, NORTH, VERTICAL, acceleration
from rtwarn.engine.station.filters import LANES, intensity_sections, step_together, together
from rtwarn.engine.station.sway import samples_per_step, sway
from rtwarn.motion import long_period
from rtwarn.motion.intensity import SUSTAINED_S
from rtwarn.motion.kernels import Floats, kernel
from rtwarn.motion.lanes import lane
from rtwarn.motion.sections import high_pass, pendulum
from rtwarn.motion.simd import formula, mean, simd_kernel
from rtwarn.regression.windows import WINDOWS_S

NO_SAMPLE = -(2**62)
OPENING_S = 0.3
"""The first moments after a trigger, which later growth is judged against."""
SMALLEST_GAL = 0.3
"""A smaller vertical peak foretells nothing that is felt, and is mostly noise."""
_DRIFT, _VELOCITY, _SLOW_VELOCITY, _DISPLACEMENT, _INTENSITY = range(5)
"""Rows of the filter sections. The intensity filter takes all from its own onwards."""
_GAL, _CM_S = range(2)
"""The quantities of the windows, in the order of ``features.QUANTITIES``."""
_VERTICAL, _HORIZONTAL, _ANY, _VECTOR, _S_HORIZONTAL = range(5)
"""Rows of the windows, in the order of ``features.MEASURES``."""
_ENVELOPE_S = 0.5
_LEAP, _LEAP_S = 30.0, 0.1
"""Ground motion takes longer than this to grow by so much."""
_EARLY_S = 3.0
"""A rupture that is going to grow has shown it by then."""
_SEISMOGRAPH = 6.0, 0.55
"""The period in s and the damping of the instrument on which JMA's magnitude is defined."""
_QUIET_S, _FADED_S, _LONGEST_S = 10.0, 40.0, 120.0
"""Shaking is over after so long in the noise, so long after a peak that it has fallen to an
eighth of, or so long after its peak whatever it does."""
_SWAYING_S, _SWAYING_CM_S = 45.0, 2.5
"""Long periods peak late. Above this Sva, shaking is not over until it has held for so long."""
_S_SHORT_S, _S_LONG_S, _S_SOONEST_S = 0.25, 3.0, 0.5
"""The S picker's two averages, and the shortest time from P to S that it can resolve."""
_S_BEGINS, _S_RISE, _S_SIDEWAYS = 1.5, 2.0, 3.0
"""Ratios of energy: the rise that times S, the rise that proves it, and horizontal to vertical."""


_SECTIONS, _PERIODS, _MOST_SUSTAINED = _INTENSITY + 3, len(long_period.PERIODS_S), 300
_MEMORY = _SECTIONS, 2, LANES

PEAKS = np.dtype(
    [
        *((name, "i8") for name in ("onset", "opening_until", "sway_samples", "sustained_samples")),
        ("rate_hz", "f8"),
        ("noise_energy", "f8"),
        ("offsets", "f8", len(AXES)),  # NaN for a component that is missing.
        ("sections", "f8", (_SECTIONS, 5)),
        ("windows", "f8", (_CM_S + 1, _S_HORIZONTAL + 1, len(WINDOWS_S))),
        # The vertical pass.
        ("vertical_memory", "f8", _MEMORY),
        *((name, "i8") for name in ("cursor", "block_end", "grew_at")),
        *((name, "i8") for name in ("felt_samples", "quiet_samples")),
        *((name, "f8") for name in ("peak_gal", "peak_cm_s", "peak_cm", "peak_filtered")),
        *((name, "f8") for name in ("energy", "top_energy", "early_energy")),
        *((name, "f8") for name in ("opening_gal", "block_gal")),
        ("over", "?"),
        # The three-component pass.
        ("memory", "f8", _MEMORY),
        *((name, "i8") for name in ("vector_cursor", "sway_end", "s_rising", "s_onset")),
        *((name, "f8") for name in ("pga_gal", "pgv_cm_s", "displacement_cm")),
        *((name, "f8") for name in ("opening_pga_gal", "abreast_gal")),
        *((name, "f8") for name in ("vertical_energy", "horizontal_energy")),
        *((name, "f8") for name in ("vertical_mean", "horizontal_mean")),
        ("sustained_gal", "f8"),  # What the intensity-filtered vector has reached for 0.3 s in all.
        ("largest", "f8", _MOST_SUSTAINED),  # Its samples of that time, in ascending order.
        # Sva, and when it last grew.
        *((name, "f8") for name in ("north_sum_cm_s", "east_sum_cm_s", "sva_cm_s")),
        ("swayed_at", "i8"),
        ("bank", "f8", (5, _PERIODS)),
        ("bank_memory", "f8", (2, 2, _PERIODS)),
        ("squared_spectrum", "f8", _PERIODS),
    ],
    align=True,
)


class _Motion(NamedTuple):
    """One sample after each filter: of one component, or of all in their lanes."""

    gal: Any
    cm_s: Any
    cm: Any
    weighted_gal: Any
    slow_cm_s: Any


@formula
def _block_samples(rate_hz: float) -> int:
    return max(round(_LEAP_S * rate_hz), 1)


@kernel()
def start_peaks(state: Any, onset: int, trigger: int, rate_hz: float) -> None:
    """Set up a ``PEAKS`` record of zeros, all but its filters, its offsets and its noise."""
    state.onset = state.cursor = state.vector_cursor = state.grew_at = state.s_rising = onset
    state.s_onset = state.swayed_at = NO_SAMPLE
    state.rate_hz, state.opening_until = rate_hz, trigger + round(OPENING_S * rate_hz)
    state.sway_samples = samples_per_step(rate_hz)
    state.block_end, state.sway_end = onset + _block_samples(rate_hz), onset + state.sway_samples
    state.sustained_samples = max(round(SUSTAINED_S * rate_hz), 1)


@lru_cache(maxsize=64)
def sections_for(rate_hz: float) -> Floats:
    return np.vstack(
        [
            high_pass(0.05, rate_hz),
            high_pass(0.1, rate_hz, integrate=True),
            high_pass(long_period.HIGH_PASS_HZ, rate_hz, integrate=True),
            pendulum(*_SEISMOGRAPH, rate_hz),
            intensity_sections(rate_hz),
        ]
    )


@formula
def _filtered(sections: Floats, memory: Floats, values: Any) -> _Motion:
    weighted = gal = step_together(sections, memory, _DRIFT, values)
    for row in range(_INTENSITY, _SECTIONS):
        weighted = step_together(sections, memory, row, weighted)
    cm_s = step_together(sections, memory, _VELOCITY, gal)
    cm = step_together(sections, memory, _DISPLACEMENT, gal)
    return _Motion(gal, cm_s, cm, weighted, step_together(sections, memory, _SLOW_VELOCITY, values))


@formula
def _component(motion: _Motion, axis: int) -> _Motion:
    gal, cm_s, cm, weighted, slow = motion
    return _Motion(
        lane(gal, axis), lane(cm_s, axis), lane(cm, axis), lane(weighted, axis), lane(slow, axis)
    )


@formula
def _filtered_vertical(sections: Floats, memory: Floats, value: float) -> _Motion:
    return _component(_filtered(sections, memory, together(value)), VERTICAL)


@simd_kernel
def filtered_peak(sections: Floats, values: Floats) -> float:
    memory, largest, offset = np.zeros(_MEMORY), 0.0, mean(values)
    for value in values:
        motion = _filtered_vertical(sections, memory, value - offset)
        largest = max(largest, abs(motion.weighted_gal))
    return largest


@formula
def _note(windows: Floats, measure: int, elapsed_s: float, gal: float, cm_s: float) -> None:
    for column in range(len(WINDOWS_S)):
        if elapsed_s < WINDOWS_S[column]:
            windows[_GAL, measure, column] = max(windows[_GAL, measure, column], gal)
            windows[_CM_S, measure, column] = max(windows[_CM_S, measure, column], cm_s)


@formula
def _note_opening(state: Any) -> None:
    """Keep the size of the opening, and of the first seconds after it."""
    rate_hz = state.rate_hz
    if state.cursor == state.block_end:
        if state.cursor > state.opening_until and state.peak_gal > _LEAP * state.block_gal:
            state.opening_until = state.cursor + round(OPENING_S * rate_hz)
        state.block_gal, state.block_end = state.peak_gal, state.cursor + _block_samples(rate_hz)
    if state.cursor <= state.opening_until:
        state.opening_gal = state.peak_gal
    if state.cursor <= state.opening_until + _EARLY_S * rate_hz:
        state.early_energy = state.top_energy


@formula
def _is_over(state: Any) -> bool:
    """Whether the shaking has sunk into the noise, or long since passed its peak."""
    quiet = state.energy < 2 * state.noise_energy and state.energy < state.top_energy / 4
    state.quiet_samples = state.quiet_samples + 1 if quiet else 0
    since_s = (state.cursor - state.grew_at) / state.rate_hz
    faded = since_s > _FADED_S and state.energy < state.top_energy / 8**2
    swaying = state.cursor - state.swayed_at < _SWAYING_S * state.rate_hz
    still = state.quiet_samples > _QUIET_S * state.rate_hz
    return bool(still or (not swaying and (faded or since_s > _LONGEST_S)))


@simd_kernel
def follow_vertical(state: Any, channel: Any, stop: int) -> None:
    """The cursor falls short of ``stop`` once the shaking is over."""
    while state.cursor < stop and not state.over:
        value = acceleration(channel, state.cursor) - state.offsets[VERTICAL]
        motion = _filtered_vertical(state.sections, state.vertical_memory, value)
        gal, cm_s, cm, weighted, _ = motion
        elapsed_s = (state.cursor - state.onset) / state.rate_hz
        _note(state.windows, _VERTICAL, elapsed_s, abs(gal), abs(cm_s))
        state.cursor += 1
        state.peak_gal = max(state.peak_gal, abs(gal))
        state.felt_samples += state.peak_gal > SMALLEST_GAL
        state.peak_cm_s = max(state.peak_cm_s, abs(cm_s))
        state.peak_cm = max(state.peak_cm, abs(cm))
        state.peak_filtered = max(state.peak_filtered, abs(weighted))
        state.energy += (gal * gal - state.energy) / (_ENVELOPE_S * state.rate_hz)
        if state.energy > state.top_energy:
            state.top_energy, state.grew_at = state.energy, state.cursor
        _note_opening(state)
        state.over = _is_over(state)


@formula
def _pick_s(state: Any, vertical: float, horizontal: float) -> None:
    """The S wave is a rise of the horizontals that the vertical does not share."""
    count = state.vector_cursor - state.onset + 1
    recent = max(1 / (_S_SHORT_S * state.rate_hz), 1 / count)
    state.vertical_energy += (vertical - state.vertical_energy) * recent
    state.horizontal_energy += (horizontal - state.horizontal_energy) * recent
    usual = max(1 / (_S_LONG_S * state.rate_hz), 1 / count)
    state.vertical_mean += (vertical - state.vertical_mean) * usual
    state.horizontal_mean += (horizontal - state.horizontal_mean) * usual
    if state.horizontal_energy < _S_BEGINS * state.horizontal_mean:
        state.s_rising = state.vector_cursor
    elif (
        count > _S_SOONEST_S * state.rate_hz
        and state.horizontal_energy > _S_RISE * state.horizontal_mean
        and state.horizontal_energy > _S_SIDEWAYS * state.vertical_energy
        and state.horizontal_energy * state.vertical_mean
        > _S_RISE * state.horizontal_mean * state.vertical_energy
    ):
        state.s_onset = max(
            state.s_rising, state.vector_cursor - round(_S_SOONEST_S * state.rate_hz)
        )


@formula
def _sustain(state: Any, weighted_gal: float) -> None:
    """Insert among the largest, pushing out the smallest of them."""
    largest, place = state.largest, 0
    if weighted_gal > largest[0]:
        while place + 1 < state.sustained_samples and largest[place + 1] < weighted_gal:
            largest[place] = largest[place + 1]
            place += 1
        largest[place] = weighted_gal
        state.sustained_gal = largest[0]


@formula
def _length(up: float, north: float, east: float) -> float:
    return sqrt(up**2 + north**2 + east**2)


@formula
def _follow_sway(state: Any, north_cm_s: float, east_cm_s: float) -> None:
    count = state.sway_samples
    state.north_sum_cm_s += north_cm_s
    state.east_sum_cm_s += east_cm_s
    if state.vector_cursor + 1 == state.sway_end:
        state.sway_end += count
        north, east = state.north_sum_cm_s / count, state.east_sum_cm_s / count
        sva_cm_s = sway(state, north, east)
        if sva_cm_s > max(state.sva_cm_s, _SWAYING_CM_S):
            state.swayed_at = state.vector_cursor
        state.sva_cm_s, state.north_sum_cm_s, state.east_sum_cm_s = sva_cm_s, 0.0, 0.0


@formula
def lose_component(state: Any, axis: int) -> None:
    """It counts as still until it is given an offset again."""
    state.offsets[axis] = np.nan
    for row in range(_SECTIONS):
        state.memory[row, 0, axis] = state.memory[row, 1, axis] = 0.0


@formula
def _next_value(state: Any, channels: Any, axis: int) -> float:
    if np.isnan(state.offsets[axis]):
        return 0.0
    return float(acceleration(channels[axis], state.vector_cursor) - state.offsets[axis])


@simd_kernel
def follow_vector(state: Any, channels: Any, stop: int) -> None:
    while state.vector_cursor < stop:
        index, windows = state.vector_cursor, state.windows
        values = together(
            _next_value(state, channels, VERTICAL),
            _next_value(state, channels, NORTH),
            _next_value(state, channels, EAST),
        )
        motion = _filtered(state.sections, state.memory, values)
        up, north = _component(motion, VERTICAL), _component(motion, NORTH)
        east = _component(motion, EAST)
        _follow_sway(state, north.slow_cm_s, east.slow_cm_s)
        _sustain(state, _length(up.weighted_gal, north.weighted_gal, east.weighted_gal))
        state.displacement_cm = max(state.displacement_cm, _length(up.cm, north.cm, east.cm))
        if state.s_onset == NO_SAMPLE:
            _pick_s(state, up.gal**2, north.gal**2 + east.gal**2)

        side_gal = max(abs(north.gal), abs(east.gal))
        side_cm_s = max(abs(north.cm_s), abs(east.cm_s))
        state.pga_gal, state.pgv_cm_s = max(state.pga_gal, side_gal), max(state.pgv_cm_s, side_cm_s)
        state.abreast_gal = max(state.abreast_gal, abs(up.gal))
        if index < state.opening_until:
            state.opening_pga_gal = state.pga_gal
        elapsed_s = (index - state.onset) / state.rate_hz
        if elapsed_s < WINDOWS_S[-1]:
            any_gal, any_cm_s = max(side_gal, abs(up.gal)), max(side_cm_s, abs(up.cm_s))
            vector_gal = _length(up.gal, north.gal, east.gal)
            _note(windows, _HORIZONTAL, elapsed_s, side_gal, side_cm_s)
            _note(windows, _ANY, elapsed_s, any_gal, any_cm_s)
            _note(windows, _VECTOR, elapsed_s, vector_gal, _length(up.cm_s, north.cm_s, east.cm_s))
        if state.s_onset != NO_SAMPLE:
            after_s = (index - state.s_onset) / state.rate_hz
            _note(windows, _S_HORIZONTAL, after_s, side_gal, side_cm_s)
        state.vector_cursor += 1
