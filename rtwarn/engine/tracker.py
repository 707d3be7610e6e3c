"""Follows the shaking at one sensor from a P onset, and judges whether it is an earthquake's."""

from collections.abc import Sequence
from math import isnan, log10, nan, sqrt

import numpy as np

from rtwarn.engine import peaks
from rtwarn.engine.channel import Channel, window
from rtwarn.engine.picker import Onset
from rtwarn.engine.quality import ROUGHNESS_S, is_clipped, roughness
from rtwarn.motion.kernels import Floats
from rtwarn.regression.features import MEASURES, QUANTITIES, WINDOWS_S, Reading

BASELINE_S = 2.0
SMALLEST_GAL = 0.3
"""A smaller vertical peak foretells nothing that is felt, and is mostly noise."""
LARGEST_PEAK_TO_ROUGHNESS = 300.0
LARGEST_HORIZONTAL_TO_VERTICAL = 20.0
GROWTH = 4.0
SIGNAL_TO_QUIET = 50.0


class Tracker:
    def __init__(self, lead: Channel, onset: Onset, quiet_gal: float, picked: bool = True) -> None:
        self.lead = lead
        self.picked = picked
        """False if the stream began amid the shaking, so that the onset was not seen."""
        self.onset = onset
        self.time = lead.time_of(onset.sample)
        self.stopped_dead = False
        """The signal ceased with no coda, which ground motion never does."""
        rate_hz = lead.rate_hz
        before = self._baseline(lead)
        self.quiet_gal = quiet_gal
        self._noise_roughness = roughness(before, rate_hz) if picked else 0.0
        self._roughness = 0.0
        self._judged_until = self._checked_until = onset.sample
        self._clipped = False

        self._sections = peaks.sections_for(rate_hz)
        self._memory = np.zeros((4, len(self._sections), 2))
        self._offsets = np.array([before.mean(), nan, nan])
        self._windows = np.zeros((len(QUANTITIES), len(MEASURES), len(WINDOWS_S)))
        self._largest = np.zeros(max(round(0.3 * rate_hz), 1))
        self._states = np.zeros(1, peaks.STATE)
        self._state = state = self._states[0]
        state["onset"] = state["cursor"] = state["vector_cursor"] = onset.sample
        state["grew_at"] = state["s_rising"] = onset.sample
        state["rate_hz"], state["differentiate"] = rate_hz, lead.differentiate
        state["noise_energy"] = min(before.var(), 4 * quiet_gal**2) if picked else 0.0
        state["opening_until"], state["s_onset"] = onset.confirmed, peaks.NO_SAMPLE
        self._sides: list[Channel] = []

    def _baseline(self, channel: Channel) -> Floats:
        """What the channel showed just before the onset, or failing that, just after."""
        onset, span = self.onset.sample, round(BASELINE_S * channel.rate_hz)
        before = channel.between(onset - span, onset)
        return before if len(before) >= 5 else channel.between(onset, channel.first + span)

    @property
    def over(self) -> bool:
        return bool(self._state["over"])

    @property
    def has_s(self) -> bool:
        return bool(self._state["s_onset"] != peaks.NO_SAMPLE)

    @property
    def cursor(self) -> int:
        return int(self._state["cursor"])

    @property
    def progress(self) -> int:
        """A number that changes whenever more samples have been read."""
        return int(self._state["cursor"] + self._state["vector_cursor"])

    @property
    def top_rms_gal(self) -> float:
        return sqrt(self._state["top_energy"])

    def top_rms_before(self, onset: Onset) -> float:
        """The vertical's largest envelope ahead of a later arrival."""
        if self._state["grew_at"] < onset.sample:
            return self.top_rms_gal
        # The arrival has already raised the top, so measure again without it.
        second = round(self.lead.rate_hz)
        earlier = self.lead.between(self.onset.sample, onset.sample)
        starts = range(0, len(earlier) - 1, second // 2 or 1)
        return max((float(earlier[start : start + second].std()) for start in starts), default=0.0)

    def follow(self, stop: int, sides: Sequence[Channel | None]) -> None:
        """Read the lead channel up to ``stop``, and the two live horizontals as far as they go."""
        lead, offsets = self.lead, self._offsets
        peaks.follow_vertical(
            self._states,
            self._sections,
            self._memory[3],
            self._windows,
            lead.ring,
            offsets[0],
            stop,
        )
        stop = self.cursor
        rings = [lead.ring] * 3
        for axis, side in enumerate(sides, start=1):
            if side is None:
                offsets[axis] = nan
                continue
            stop, rings[axis] = min(stop, side.head), side.ring
            if isnan(offsets[axis]) and side.first <= self._state["vector_cursor"] < side.head:
                offsets[axis] = self._baseline(side).mean()
                self._memory[axis] = 0.0
        self._sides = [side for side in sides if side is not None]
        peaks.follow_vector(
            self._states,
            self._sections,
            self._memory,
            self._windows,
            self._largest,
            (rings[0], rings[1], rings[2]),
            offsets,
            stop,
        )

    def reading(self) -> Reading | None:
        """The peaks so far, or None while they are too small or do not look like ground motion."""
        state, lead = self._state, self.lead
        peak_gal = float(state["peak_gal"])
        if peak_gal < SMALLEST_GAL or not self._is_rough(peak_gal):
            return None
        self._check_new_samples()
        filtered_gal = float(state["peak_filtered"])
        level_gal, pga_gal, pgv_cm_s = self._largest[0], state["pga_gal"], state["pgv_cm_s"]
        if level_gal > LARGEST_HORIZONTAL_TO_VERTICAL * filtered_gal:
            # No ground shakes sideways alone: a horizontal is at fault, so go by the vertical.
            level_gal = pga_gal = pgv_cm_s = 0.0
        s_onset = lead.time_of(int(state["s_onset"])) if self.has_s else None
        return Reading(
            onset=self.time,
            elapsed_s=(self.cursor - self.onset.sample) / lead.rate_hz,
            vertical_gal=peak_gal,
            vertical_cm_s=float(state["peak_cm_s"]),
            vertical_filtered_gal=filtered_gal,
            opening_gal=float(state["opening_gal"]),
            envelope_share=sqrt(state["energy"] / state["top_energy"]),
            intensity=2 * log10(max(level_gal, 0.3 * filtered_gal)) + 0.94,
            pga_gal=float(pga_gal),
            pgv_cm_s=float(pgv_cm_s),
            s_onset=s_onset,
            windows=self._windows.copy(),
            picked=self.picked,
            clipped=self._clipped,
            convincing=self._has_grown() and peak_gal > SIGNAL_TO_QUIET * self.quiet_gal,
        )

    def _is_rough(self, peak_gal: float) -> bool:
        needed = max(peak_gal / LARGEST_PEAK_TO_ROUGHNESS, 2 * self._noise_roughness)
        if self._roughness <= needed and self.cursor > self._judged_until:
            rate_hz = self.lead.rate_hz
            start = max(self._judged_until - round(ROUGHNESS_S * rate_hz), self.onset.sample)
            fresh = roughness(self.lead.between(start, self.cursor), rate_hz)
            self._roughness, self._judged_until = max(self._roughness, fresh), self.cursor
        return self._roughness > needed

    def _has_grown(self) -> bool:
        """A fault is at full size from its first moment; a rupture takes time, and S follows P."""
        state = self._state
        opening_gal = state["opening_gal"]
        if state["early_gal"] > GROWTH * opening_gal:
            return True
        if self.has_s:
            return bool(state["pga_gal"] > GROWTH * state["opening_pga_gal"])
        # After a leap out of the noise, a later swell could be that same noise at a wrong gain.
        leapt = opening_gal > SIGNAL_TO_QUIET * self.quiet_gal
        return bool(not leapt and state["peak_gal"] > GROWTH * opening_gal)

    def _check_new_samples(self) -> None:
        """Look, about once a second, for clipping and for a signal that has been switched off."""
        lead, stop = self.lead, self.cursor
        second = round(lead.rate_hz)
        if stop - self._checked_until < second:
            return
        start = max(self._checked_until - 2 * second, self.onset.sample)
        self._checked_until = stop
        recent = lead.between(start, stop)
        if len(recent) > 2 * second:
            loud, hushed = recent[:second].std(), recent[-second:].std()
            self.stopped_dead |= loud > self.top_rms_gal / 5 and 0 < hushed < loud / 50
        if not self._clipped and len(recent) and recent.std() > max(self.top_rms_gal / 3, 2):
            self._clipped = any(
                is_clipped(window(channel.ring, start, min(stop, channel.head), 0.0))
                for channel in (lead, *self._sides)
                if channel.first <= start < channel.head - second
            )
