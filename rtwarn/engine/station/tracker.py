"""Follows the shaking at one sensor from a P onset."""

from math import isnan, nan, sqrt
from typing import Any, NamedTuple

from rtwarn.engine.station.channel import EAST, NORTH, VERTICAL, Channel, between, time_of
from rtwarn.engine.station.peaks import (
    filtered_peak,
    follow_vector,
    follow_vertical,
    lose_component,
    sections_for,
    start_peaks,
)
from rtwarn.engine.station.quality import is_switched, jerk, rms, roughness
from rtwarn.engine.station.readings import TRACKER, envelope_share, is_felt
from rtwarn.engine.station.sway import oscillators
from rtwarn.motion.addresses import new_record, record_at
from rtwarn.motion.kernels import Floats, kernel
from rtwarn.motion.simd import mean

BASELINE_S, FEWEST_BASELINE = 2.0, 5
"""The stretch before an onset that gives the offset and the noise, and its fewest samples."""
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
            lose_component(peaks, axis)
            continue
        stop = min(stop, side.head)
        if isnan(peaks.offsets[axis]) and side.first <= peaks.vector_cursor < side.head:
            before = _baseline(side, tracker.onset)
            peaks.offsets[axis] = mean(before) if len(before) else nan
    follow_vector(peaks, channels, stop)


@kernel()
def _start(address: int, lead: Any, picker: Any, coda_cm: float, coda_age_s: float) -> None:
    """Fill in what came before the picker's onset."""
    tracker = record_at(address, TRACKER)
    tracker.onset, tracker.quiet_gal = picker.onset, sqrt(picker.quiet)
    tracker.coda_cm, tracker.coda_age_s = coda_cm, coda_age_s
    onset, peaks, before = tracker.onset, tracker.peaks, _baseline(lead, tracker.onset)
    tracker.reading.onset, tracker.reading.picked = time_of(lead, onset.sample), onset.picked
    tracker.judged_until = tracker.checked_until = onset.sample
    tracker.switched = is_switched(before, between(lead, onset.sample - 1, onset.confirmed))
    start_peaks(peaks, onset.sample, onset.trigger, lead.rate_hz)
    peaks.offsets[VERTICAL], peaks.offsets[NORTH], peaks.offsets[EAST] = mean(before), nan, nan
    if onset.picked:
        tracker.noise_gal, tracker.noise_jerk = rms(before), jerk(before)
        tracker.noise_roughness = roughness(before, lead.rate_hz)
        tracker.noise_filtered_gal = filtered_peak(peaks.sections, before)
        peaks.noise_energy = min(tracker.noise_gal, 2 * tracker.quiet_gal) ** 2


class Tracker:
    """Starts a ``TRACKER`` record: the running peaks of one station since its picker's onset."""

    def __init__(self, lead: Channel, picker: Any, time: float, earlier: "Tracker | None") -> None:
        self.lead, self.time = lead, time
        self._coda = coda = earlier.coda_left() if earlier else Coda(time, 0.0)
        self.state, self.address = new_record(TRACKER)
        self._peaks, self.reading = self.state["peaks"], self.state["reading"]
        """The latest ``READING`` that was made."""
        self._peaks["sections"] = sections_for(lead.rate_hz)
        self._peaks["bank"] = oscillators(lead.rate_hz)
        _start(self.address, lead.state, picker, coda.at(time), time - coda.onset)

    @property
    def picked(self) -> bool:
        return bool(self.reading["picked"])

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
    def envelope_share(self) -> float:
        return envelope_share(self._peaks)

    def coda_left(self) -> Coda:
        """Its own, unless that of a larger earthquake before it will outlast it."""
        own = Coda(self.time, float(self._peaks["displacement_cm"]))
        later = self.time + 10 * CODA_FADES_FROM_S
        return max(own, self._coda, key=lambda coda: coda.at(later))
