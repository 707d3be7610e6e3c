"""Follows the shaking at one sensor from a P onset."""

from math import isnan, nan, sqrt
from typing import Any, NamedTuple

import numpy as np

from rtwarn.engine.station.channel import CHANNEL, EAST, NORTH, VERTICAL, Channel, between, time_of
from rtwarn.engine.station.peaks import (
    NO_SAMPLE,
    filtered_peak,
    follow_vector,
    follow_vertical,
    sections_for,
    start_peaks,
)
from rtwarn.engine.station.picker import Onset
from rtwarn.engine.station.quality import is_switched, jerk, rms, roughness
from rtwarn.engine.station.readings import TRACKER, envelope_share, is_felt
from rtwarn.engine.station.sway import oscillators
from rtwarn.motion.addresses import new_record, record_at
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


@kernel()
def _start(address: int, lead_address: int, quiet_gal: float) -> tuple[float, float]:
    """Fill in what came before a tracker's onset. Returns the jerk and the size of that noise."""
    tracker, lead = record_at(address, TRACKER), record_at(lead_address, CHANNEL)
    onset, peaks, before = tracker.onset, tracker.peaks, _baseline(lead, tracker.onset)
    tracker.reading.onset, tracker.reading.picked = time_of(lead, onset.sample), onset.picked
    tracker.quiet_gal = quiet_gal
    tracker.judged_until = tracker.checked_until = onset.sample
    tracker.switched = is_switched(before, between(lead, onset.sample - 1, onset.confirmed))
    start_peaks(peaks, onset.sample, onset.trigger, lead.rate_hz)
    peaks.offsets[VERTICAL], peaks.offsets[NORTH], peaks.offsets[EAST] = mean(before), nan, nan
    if not onset.picked:
        return 0.0, 0.0
    tracker.noise_roughness = roughness(before, lead.rate_hz)
    tracker.noise_filtered_gal = filtered_peak(peaks.sections, before)
    peaks.noise_energy = min(rms(before), 2 * quiet_gal) ** 2
    return jerk(before), rms(before)


class Tracker:
    """Starts a ``TRACKER`` record: the running peaks of one station since one P onset."""

    def __init__(
        self, lead: Channel, onset: Onset, quiet_gal: float, earlier: "Tracker | None"
    ) -> None:
        self.lead, self.onset, self.quiet_gal = lead, onset, quiet_gal
        self.time = lead.time_of(onset.sample)
        self._coda = earlier.coda_left() if earlier else Coda(self.time, 0.0)
        self.coda_age_s = self.time - self._coda.onset
        self.state, self.address = new_record(TRACKER)
        self._peaks, self.reading = self.state["peaks"], self.state["reading"]
        """The latest ``READING`` that was made."""
        self.state["onset"], self.state["coda_cm"] = onset, self._coda.at(self.time)
        self._peaks["sections"] = sections_for(lead.rate_hz)
        self._peaks["bank"] = oscillators(lead.rate_hz)
        self.noise_jerk, self.noise_gal = _start(self.address, lead.address, quiet_gal)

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
