"""Follows the shaking at one sensor from a P onset."""

from math import isnan, nan, sqrt
from typing import Any, NamedTuple

import numpy as np

from rtwarn.engine.station.channel import EAST, NORTH, VERTICAL, Channel, between
from rtwarn.engine.station.peaks import (
    NO_SAMPLE,
    filtered_peak,
    follow_vector,
    follow_vertical,
    start_peaks,
)
from rtwarn.engine.station.picker import Onset
from rtwarn.engine.station.quality import is_switched, jerk, rms, roughness
from rtwarn.engine.station.readings import TRACKER, envelope_share, is_felt
from rtwarn.motion.addresses import new_record
from rtwarn.motion.kernels import Floats, kernel
from rtwarn.motion.simd import mean

BASELINE_S, FEWEST_BASELINE = 2.0, 5
"""The stretch before an onset that gives the offset and the noise, and its fewest samples."""
LOOK_BACK_S, LULL_WITHIN_S = 18, 4
"""How far back a later trigger looks for the peak before it, and for a lull since that peak."""
CODA_FADES_FROM_S = 15.0


class Coda(NamedTuple):
    """The long periods that go on after an earthquake, well after its felt shaking has ended."""

    onset: float
    peak_cm: float

    def at(self, time: float) -> float:
        """About a tenth of the peak a minute on, and a hundredth after five."""
        return float(self.peak_cm * max((time - self.onset) / CODA_FADES_FROM_S, 1.0) ** -1.5)


@kernel()
def _baseline(channel: Any, onset: Any) -> Floats:
    """What the channel showed before the onset; with no onset seen, what it shows since."""
    before = between(channel, onset.sample - round(BASELINE_S * channel.rate_hz), onset.sample)
    if onset.picked and len(before) >= FEWEST_BASELINE:
        return before
    start = max(onset.sample, channel.first)
    return between(channel, start, max(onset.confirmed, start + FEWEST_BASELINE))


@kernel(inline="always")
def follow(tracker: Any, channels: Any, stop: int) -> None:
    """Read the vertical up to ``stop``, and the live horizontals as far as they go."""
    peaks = tracker.peaks
    follow_vertical(peaks, channels[VERTICAL], stop)
    stop = peaks.cursor
    for axis in (NORTH, EAST):
        side = channels[axis]
        if not tracker.is_live[axis]:
            peaks.offsets[axis] = nan
            continue
        stop = min(stop, side.head)
        if isnan(peaks.offsets[axis]) and side.first <= peaks.vector_cursor < side.head:
            before = _baseline(side, tracker.onset)
            peaks.offsets[axis] = mean(before) if len(before) else nan
            peaks.memory[axis].fill(0.0)
    follow_vector(peaks, channels, stop)


class Tracker:
    """Starts a ``TRACKER`` record: the running peaks of one station since one P onset."""

    def __init__(
        self, lead: Channel, onset: Onset, quiet_gal: float, earlier: "Tracker | None"
    ) -> None:
        self.lead, self.onset, self.quiet_gal = lead, onset, quiet_gal
        self.time = lead.time_of(onset.sample)
        self.noise_jerk = self.noise_gal = 0.0
        self._coda = earlier.coda_left() if earlier else Coda(self.time, 0.0)
        self.coda_age_s = self.time - self._coda.onset
        self.state, self.address = new_record(TRACKER)
        state, peaks = self.state, self.state["peaks"]
        self._peaks, self.reading = peaks, state["reading"]
        """The latest ``READING`` that was made."""
        self.reading["onset"], self.reading["picked"] = self.time, onset.picked
        state["coda_cm"] = self._coda.at(self.time)
        state["onset"], state["quiet_gal"] = onset, quiet_gal
        state["judged_until"] = state["checked_until"] = onset.sample
        start_peaks(peaks, onset.sample, onset.trigger, lead.rate_hz)
        before = _baseline(lead.state, state["onset"])
        peaks["offsets"] = mean(before), nan, nan
        state["switched"] = is_switched(before, lead.between(onset.sample - 1, onset.confirmed))
        if onset.picked:
            self.noise_jerk, self.noise_gal = jerk(before), rms(before)
            state["noise_roughness"] = roughness(before, lead.rate_hz)
            state["noise_filtered_gal"] = filtered_peak(peaks["sections"], before)
            peaks["noise_energy"] = min(self.noise_gal, 2 * quiet_gal) ** 2

    @property
    def over(self) -> bool:
        return bool(self._peaks["over"])

    @property
    def stopped_dead(self) -> bool:
        """The signal ceased with no coda, which ground motion never does."""
        return bool(self.state["stopped_dead"])

    @property
    def felt(self) -> bool:
        return is_felt(self._peaks)

    @property
    def has_s(self) -> bool:
        return bool(self._peaks["s_onset"] != NO_SAMPLE)

    @property
    def envelope_share(self) -> float:
        return envelope_share(self._peaks)

    @property
    def top_rms_gal(self) -> float:
        return sqrt(self._peaks["top_energy"])

    def coda_left(self) -> Coda:
        """Its own, unless that of a larger earthquake before it will outlast it."""
        own = Coda(self.time, float(self._peaks["displacement_cm"]))
        later = self.time + 10 * CODA_FADES_FROM_S
        return max(own, self._coda, key=lambda coda: coda.at(later))

    def look_back(self, sample: int) -> tuple[float, bool]:
        """The largest envelope before ``sample``, and whether it had lately fallen to a third."""
        second = round(self.lead.rate_hz)
        earlier = self.lead.between(max(self.onset.sample, sample - LOOK_BACK_S * second), sample)
        # Newest first.
        envelope = [
            rms(earlier[max(end - second, 0) : end]) for end in range(len(earlier), 1, -second)
        ]
        if not envelope:
            return self.top_rms_gal, False
        lull = int(np.argmin(envelope[:LULL_WITHIN_S]))
        if self._peaks["grew_at"] < sample - (lull + 1) * second:
            envelope.append(self.top_rms_gal)
        return max(envelope), envelope[lull] < max(envelope[lull:]) / 3
