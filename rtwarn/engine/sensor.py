"""One station's three components: puts their packets in order, picks, and starts trackers."""

from collections import Counter
from math import inf, sqrt

from rtwarn.engine.channel import Channel
from rtwarn.engine.picker import CONFIRM_S, LEAD_IN_S, Onset, Picker
from rtwarn.engine.tracker import SMALLEST_GAL, Tracker
from rtwarn.motion.kernels import Floats

JITTER_S = 0.1
"""Stamps that stray by less are a clock's unsteadiness, not a gap."""
LONGEST_BRIDGE_S = 10.0
"""After a longer gap a channel starts afresh; a component this far behind is dead."""
CHUNK_S = 8.0
ALREADY_SHAKING_GAL = 2.0
S_EXPECTED_WITHIN_S = 12.0
NEW_SOURCE_LEAP = 30.0
"""No S wave outgrows its own P coda by this much on the vertical."""


class Sensor:
    __slots__ = (
        "_candidate", "_fresh", "channels", "counts", "onsets", "picker", "stirred_at", "tracker",
    )  # fmt: skip

    def __init__(self, counts: Counter[str]) -> None:
        self.counts = counts
        self.channels: list[Channel | None] = [None, None, None]
        """Z, N and E."""
        self.picker: Picker | None = None
        self.tracker: Tracker | None = None
        self.onsets: list[float] = []
        """P onsets that the engine has yet to collect."""
        self.stirred_at = -inf
        """When the latest arrival came, of whatever kind."""
        self._candidate: Onset | None = None
        self._fresh = False

    def missing_s(self, axis: int, start: float) -> float:
        """The gap that a packet starting then would leave."""
        channel = self.channels[axis]
        return 0.0 if channel is None else start - channel.time_of(channel.head)

    def take(
        self, axis: int, start: float, rate_hz: float, samples: Floats, velocity: bool, flat: bool
    ) -> bool:
        """Add samples in gal or cm/s; False if all of them were here already."""
        channel = self.channels[axis]
        if channel is None or channel.rate_hz != rate_hz or bool(channel.differentiate) != velocity:
            if channel is not None and self.missing_s(axis, start) < -JITTER_S - 1 / rate_hz:
                # The same sensor, from a second source at another rate: stay with the first.
                return False
            channel = self._open(axis, Channel(start, rate_hz, velocity))
        missing = channel.index_of(start) - channel.head
        if missing < 0:
            samples = samples[-missing:]
            if not len(samples):
                return False
        elif missing > max(JITTER_S * rate_hz, 2):
            channel = self._cross_gap(axis, channel, start, missing)
        elif missing:
            channel.interpolate(missing, samples[0])

        chunk = int(CHUNK_S * rate_hz)
        while len(samples) > chunk:
            channel.append(samples[:chunk])
            samples = samples[chunk:]
            self._advance()
        channel.append(samples)
        if not flat:
            channel.varied_until = channel.head
        if axis == 0 or self.tracker is not None:
            self._advance()
        return True

    def forget(self, axis: int) -> None:
        self.channels[axis] = None
        if axis == 0:
            self.picker = self.tracker = self._candidate = None

    def _open(self, axis: int, channel: Channel) -> Channel:
        self.forget(axis)
        self.channels[axis] = channel
        if axis == 0:
            self.picker, self._fresh = Picker(channel), True
        return channel

    def _cross_gap(self, axis: int, channel: Channel, start: float, missing: int) -> Channel:
        self.counts["gap"] += 1
        if missing > LONGEST_BRIDGE_S * channel.rate_hz:
            return self._open(axis, Channel(start, channel.rate_hz, bool(channel.differentiate)))
        if axis == 0:
            self._advance(patient=False)
        channel.bridge(missing)
        if axis == 0 and self.picker is not None:
            self.picker.resume()
        return channel

    def _sides(self, lead: Channel) -> list[Channel | None]:
        """The horizontals that keep up with the vertical."""
        oldest = lead.head - LONGEST_BRIDGE_S * lead.rate_hz
        return [
            side
            if side is not None
            and (side.rate_hz, side.differentiate) == (lead.rate_hz, lead.differentiate)
            and side.varied_until > oldest
            else None
            for side in self.channels[1:]
        ]

    def _advance(self, patient: bool = True) -> None:
        picker = self.picker
        if picker is None:
            return
        lead = picker.channel
        if self.tracker is not None and self.tracker.over:
            self.tracker = None
        while True:
            onset = self._candidate or picker.next_onset(lead.head)
            if self.tracker is not None:
                self.tracker.follow(picker.cursor, self._sides(lead))
            if onset is None:
                break
            self.stirred_at = lead.time_of(onset.sample)
            is_p = self._is_p_wave(onset, lead, patient)
            self._candidate = onset if is_p is None else None
            if is_p is None:
                return
            if is_p:
                self.tracker, self._fresh = Tracker(lead, onset, picker.quiet_gal), False
                self.onsets.append(self.tracker.time)
        if self._fresh and picker.ready:
            self._join_shaking(picker)

    def _join_shaking(self, picker: Picker) -> None:
        """A stream that starts after the P wave has no onset to pick, yet its shaking counts."""
        self._fresh = False
        lead = picker.channel
        if picker.quiet_gal > ALREADY_SHAKING_GAL:
            lead_in = Onset(lead.first, lead.first + round(LEAD_IN_S * lead.rate_hz))
            self.tracker = Tracker(lead, lead_in, picker.quiet_gal, picked=False)
            self.tracker.follow(picker.cursor, self._sides(lead))

    def _is_p_wave(self, onset: Onset, lead: Channel, patient: bool) -> bool | None:
        """Whether an arrival begins a new earthquake; None until the horizontals can tell."""
        tracker = self.tracker
        if tracker is None or tracker.over or not tracker.picked:
            return True
        before, after = _energies(lead, onset)
        leap = sqrt(after / before) if before else inf
        age_s = (onset.sample - tracker.onset.confirmed) / lead.rate_hz
        if age_s < 1 or leap > NEW_SOURCE_LEAP:
            return age_s >= 1
        top_gal = tracker.top_rms_before(onset)
        if top_gal < SMALLEST_GAL / 4:
            return age_s > 2 or leap > 5
        # A rupture that is still growing sends ever larger waves, and S often announces itself
        # on the vertical. Neither is a new earthquake.
        sunk = sqrt(before) < 2 * tracker.quiet_gal
        if age_s < S_EXPECTED_WITHIN_S and not sunk:
            return leap > NEW_SOURCE_LEAP / 2
        if not sunk and leap < (2.5 if sqrt(before) < top_gal / 2 else 5):
            return False
        sideways = 0.0
        for side in self._sides(lead):
            if side is not None:
                if side.head < onset.confirmed and patient:
                    return None
                side_before, side_after = _energies(side, onset)
                sideways += side_after - side_before
        return sideways < after - before


def _energies(channel: Channel, onset: Onset) -> tuple[float, float]:
    """The variance in the second before an onset, and in the moments that confirmed it."""
    before = channel.between(onset.sample - round(channel.rate_hz), onset.sample)
    after = channel.between(onset.confirmed - round(CONFIRM_S * channel.rate_hz), onset.confirmed)
    if min(len(before), len(after)) < 2:
        return 0.0, 0.0
    return float(before.var()), float(((after - before.mean()) ** 2).mean())
