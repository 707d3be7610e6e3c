"""One station's three components: joins their packets, picks, and starts trackers.

Kernels take each packet that follows on from the last. The ``Sensor`` steps in for the rest: a
first packet, a gap, a new sample rate, and each new earthquake.
"""

from math import inf, sqrt
from typing import Any

import numpy as np

from rtwarn.engine.batch import Samples
from rtwarn.engine.packet import Packet
from rtwarn.engine.station.arrivals import (
    NEW_EARTHQUAKE,
    SAME_EARTHQUAKE,
    SAME_ONSET_S,
    judge_arrival,
)
from rtwarn.engine.station.channel import (
    AXES,
    CHANNEL,
    VERTICAL,
    Channel,
    extend,
    index_of,
    time_of,
)
from rtwarn.engine.station.peaks import NO_SAMPLE
from rtwarn.engine.station.picker import PICKER, pick, resume_picking, start_picking
from rtwarn.engine.station.quality import is_coda
from rtwarn.engine.station.readings import TRACKER, is_felt, reading_of, update_reading
from rtwarn.engine.station.tracker import Tracker, follow
from rtwarn.motion.addresses import NOWHERE, new_record, record_at
from rtwarn.motion.kernels import in_kernels_too, kernel
from rtwarn.records.record import COMPONENTS
from rtwarn.regression.features import Reading

JITTER_S = 0.1
"""Stamps that stray by less are a clock's unsteadiness, not a gap."""
LONGEST_BRIDGE_S = 10.0
"""After a longer gap a channel starts afresh; a component this far behind is dead."""
CHUNK_S = 8.0
"""A longer packet is read in parts, so that it cannot overwrite what is still needed."""
SAME_RATE = 1e-3
"""Stated rates that differ by a smaller share are one rate, as a digitiser's clock wanders."""
LONGEST_RECORD_S = 60.0
RECORD_MEMORY = 60.0
"""Records shorten in an earthquake, so the longest is forgotten by only 1 s in this many."""

SENSOR = np.dtype(
    [
        ("channels", CHANNEL, len(AXES)),
        ("picker", PICKER),
        ("tracker", "i8"),  # The address of the latest P onset's, while it is being followed.
        ("record_s", "f8"),  # The length of its longest recent packet.
        ("stirred_at", "f8"),  # When the latest arrival came, of whatever kind.
    ],
    align=True,
)


@in_kernels_too
def note_length(sensor: Any, length_s: float) -> None:
    remembered_s = sensor["record_s"] - length_s / RECORD_MEMORY / len(COMPONENTS)
    sensor["record_s"] = min(max(length_s, remembered_s), LONGEST_RECORD_S)


@in_kernels_too
def _is_gap(missing: int, rate_hz: float) -> bool:
    return missing > max(JITTER_S * rate_hz, 2)


@kernel()
def is_varied(samples: Samples) -> bool:
    """Whether a packet is more than one value repeated. Two equal samples can be chance."""
    for sample in samples:
        if sample != samples[0]:
            return True
    return len(samples) <= 2


@kernel()
def _usual_rate_hz(channels: Any, axis: int, rate_hz: float) -> float:
    if channels[axis].rate_hz != rate_hz:
        for other in range(len(channels)):
            usual_hz = channels[other].rate_hz
            if usual_hz and abs(rate_hz / usual_hz - 1) < SAME_RATE:
                return float(usual_hz)
    return rate_hz


@kernel()
def missing_s(channel: Any, start: float) -> float:
    """The gap that a packet starting then would leave."""
    return start - time_of(channel, channel.head) if channel.rate_hz else 0.0


@kernel()
def follows_on(sensor: Any, header: Any) -> bool:
    """Whether a packet can simply extend its channel."""
    channel = sensor.channels[header.axis]
    rate_hz = _usual_rate_hz(sensor.channels, header.axis, header.rate_hz)
    if channel.rate_hz != rate_hz or channel.velocity != header.velocity:
        return False
    missing = index_of(channel, header.start) - channel.head
    return bool(header.count <= CHUNK_S * rate_hz and not _is_gap(missing, rate_hz))


@kernel(inline="always")
def _follow(sensor: Any, tracker: Any) -> None:
    """Stop short of a trigger, lest a new earthquake's opening be credited to the last."""
    picker, channels, lead = sensor.picker, sensor.channels, sensor.channels[VERTICAL]
    oldest = lead.head - (LONGEST_BRIDGE_S + sensor.record_s) * lead.rate_hz
    for axis in range(len(channels)):
        each = channels[axis]
        is_alike = each.rate_hz == lead.rate_hz and each.velocity == lead.velocity
        tracker.is_live[axis] = axis == VERTICAL or (is_alike and each.varied_until > oldest)
    trigger, sure = picker.trigger, picker.sure
    if picker.has_onset:
        trigger, sure = picker.onset.trigger, picker.onset.sure
    young_until = tracker.onset.trigger + round(SAME_ONSET_S * lead.rate_hz)
    stop = picker.cursor
    if trigger != NO_SAMPLE:
        stop = min(stop, max(trigger - 1, young_until))
    for until in (stop, picker.cursor):
        follow(tracker, channels, until)
        # A weak trigger stays open for seconds, too long for real shaking to wait.
        if stop == picker.cursor or sure or not is_felt(tracker.peaks):
            break


@kernel()
def advance(address: int, patient: bool) -> bool:
    """Pick and follow what a sensor's channels hold. True if a new earthquake awaits a tracker."""
    sensor = record_at(address, SENSOR)
    picker, lead = sensor.picker, sensor.channels[VERTICAL]
    while lead.rate_hz:
        if sensor.tracker != NOWHERE and record_at(sensor.tracker, TRACKER).peaks.over:
            sensor.tracker = NOWHERE
        pick(picker, lead)
        if sensor.tracker != NOWHERE:
            _follow(sensor, record_at(sensor.tracker, TRACKER))
        if not picker.has_onset:
            break
        sensor.stirred_at = time_of(lead, picker.onset.sample)
        if sensor.tracker == NOWHERE:
            return True
        tracker = record_at(sensor.tracker, TRACKER)
        verdict = judge_arrival(tracker, picker.onset, sensor.channels, patient)
        if verdict != SAME_EARTHQUAKE:
            return verdict == NEW_EARTHQUAKE
        picker.has_onset = False
    return False


@kernel()
def listened(lead: Any) -> tuple[float, float]:
    """The times between which an open channel is known without a gap."""
    return time_of(lead, lead.first), time_of(lead, lead.head)


class Sensor:
    """The three channels of one station, its picker, and the tracker of its latest P onset."""

    __slots__ = (
        "_channel_states",
        "_channels",
        "_picker",
        "_tracker",
        "address",
        "gaps",
        "onsets",
        "state",
    )

    def __init__(self) -> None:
        self.state, self.address = new_record(SENSOR)
        self.state["record_s"], self.state["stirred_at"] = 1.0, -inf
        self.gaps = 0
        self.onsets: list[float] = []
        """P onsets that the engine has yet to collect."""
        self._channels: list[Channel | None] = [None] * len(AXES)
        self._channel_states, self._picker = self.state["channels"], self.state["picker"]
        self._tracker: Tracker | None = None

    def __getstate__(self) -> None:
        raise TypeError("a sensor holds addresses in memory, so it cannot be copied or pickled")

    @property
    def tracker(self) -> Tracker | None:
        return self._tracker if self.state["tracker"] else None

    @property
    def stirred_at(self) -> float:
        return float(self.state["stirred_at"])

    @property
    def in_coda(self) -> bool:
        return is_coda(sqrt(self._picker["background"]), sqrt(self._picker["quiet"]))

    @property
    def listened(self) -> tuple[float, float] | None:
        lead = self._channels[VERTICAL]
        return listened(lead.state) if lead else None

    def reading(self) -> Reading | None:
        """The peaks so far, or None while they are too small or do not look like ground motion."""
        tracker = self.tracker
        if tracker is None or not update_reading(tracker.address, self._channel_states):
            return None
        return reading_of(tracker.reading)

    def take(self, packet: Packet) -> bool:
        """Add samples that need no gain; False if all of them were here already."""
        axis, samples = COMPONENTS.index(packet.component), packet.samples.astype(np.float32)
        note_length(self.state, len(samples) / packet.rate_hz)
        channel = self._channel_for(axis, packet)
        if channel is None:
            return False
        index, varied = index_of(channel.state, packet.start), is_varied(samples)
        chunk, taken = int(CHUNK_S * channel.rate_hz), False
        for first in range(0, len(samples), chunk):
            part, is_last = samples[first : first + chunk], first + chunk >= len(samples)
            taken = extend(channel.state, index + first, part, varied and is_last)
            if taken and (axis == VERTICAL or self.tracker):
                self.advance()
        return taken

    def advance(self, patient: bool = True) -> None:
        """Go through what has come, and start a tracker for each new earthquake."""
        lead = self._channels[VERTICAL]
        while lead and advance(self.address, patient):
            self._track(tracker := Tracker(lead, self._picker, self.stirred_at, self._tracker))
            self._picker["has_onset"] = False
            if tracker.picked:
                self.onsets.append(tracker.time)

    def resume(self, tracker: Tracker) -> None:
        """Go back to an earlier tracker, since what came after it was no new earthquake."""
        if tracker.lead is self._channels[VERTICAL] and not tracker.over:
            self._track(tracker)
            advance(self.address, True)

    def forget(self, axis: int) -> None:
        self._channels[axis], self._channel_states["rate_hz"][axis] = None, 0.0
        if axis == VERTICAL:
            self._track(None)

    def _track(self, tracker: Tracker | None) -> None:
        self._tracker, self.state["tracker"] = tracker, tracker.address if tracker else NOWHERE

    def _channel_for(self, axis: int, packet: Packet) -> Channel | None:
        """The channel, made ready for a packet to extend it."""
        channel, start, velocity = self._channels[axis], float(packet.start), packet.velocity
        rate_hz = _usual_rate_hz(self._channel_states, axis, float(packet.rate_hz))
        if channel is None or (channel.rate_hz, channel.velocity) != (rate_hz, velocity):
            if channel and missing_s(channel.state, start) < -JITTER_S - 1 / rate_hz:
                # The same sensor, from a second source at another rate: stay with the first.
                return None
            return self._open(axis, start, rate_hz, velocity)
        missing = index_of(channel.state, start) - channel.head
        if _is_gap(missing, rate_hz):
            self.gaps += 1
            if missing > LONGEST_BRIDGE_S * rate_hz:
                return self._open(axis, start, rate_hz, velocity)
            if axis == VERTICAL:
                self.advance(patient=False)
            channel.bridge(missing)
            if axis == VERTICAL:
                resume_picking(self._picker, channel)
        return channel

    def _open(self, axis: int, start: float, rate_hz: float, velocity: bool) -> Channel:
        self.forget(axis)
        channel = Channel(self._channel_states[axis], start, rate_hz, velocity)
        self._channels[axis] = channel
        if axis == VERTICAL:
            start_picking(self._picker, channel)
        return channel
