"""All that one station sends: packets put back in order, and readings given once each."""

from math import inf, nan
from typing import Any, NamedTuple

from rtwarn.engine.packet import Packet
from rtwarn.engine.station.channel import VERTICAL
from rtwarn.engine.station.health import STREAM, SUSPECT, is_arriving, state_of
from rtwarn.engine.station.readings import TRACKER, is_felt, update_reading
from rtwarn.engine.station.sensor import JITTER_S, SENSOR, Sensor, missing_s
from rtwarn.engine.station.tracker import Tracker
from rtwarn.motion.addresses import NOWHERE, new_record, record_at
from rtwarn.motion.kernels import kernel
from rtwarn.records.record import COMPONENTS

REORDER_S = 0.3
"""How long a packet that skips ahead waits for the ones it overtook."""
MOST_HELD = 32
STILL_SHAKING = 0.5
"""Shaking that began in late data counts only if it is still this share of its peak."""


class _Held(NamedTuple):
    packet: Packet
    since: float


@kernel()
def skips_ahead(channel: Any, start: float, length_s: float) -> bool:
    """Whether another packet would fit between what a channel has and this one."""
    return missing_s(channel, start) > max(length_s / 2, JITTER_S)


@kernel()
def has_news(address: int) -> bool:
    """Whether a stream's peaks matter, and have moved on since the engine last read them.

    A reading changes with the vertical, or with a new horizontal peak.
    """
    stream = record_at(address, STREAM)
    tracker = record_at(stream.sensor, SENSOR).tracker
    if tracker == NOWHERE:
        return False
    peaks, seen = record_at(tracker, TRACKER).peaks, stream.progress
    if seen[0] != peaks.cursor or seen[1] != peaks.pga_gal or seen[2] != peaks.sustained_gal:
        seen[0], seen[1], seen[2] = peaks.cursor, peaks.pga_gal, peaks.sustained_gal
        stream.has_news = is_felt(peaks)
    return bool(stream.has_news)


@kernel()
def read(address: int, tracker: int, now: float) -> bool:
    """Bring the reading of a stream's present tracker up to date.

    True if it has changed and can be believed.
    """
    stream = record_at(address, STREAM)
    sensor = record_at(stream.sensor, SENSOR)
    if sensor.tracker != tracker or stream.catching_up or not has_news(address):
        return False
    stream.has_news = False
    return update_reading(tracker, sensor.channels) and state_of(address, now) != SUSPECT


class Stream:
    """A station's ``STREAM`` record and its sensor, with the packets that came out of turn."""

    __slots__ = ("address", "code", "held", "sensor", "state")

    def __init__(self, code: str) -> None:
        self.code, self.sensor = code, Sensor()
        self.held: list[_Held] = []
        self.state, self.address = new_record(STREAM)
        self.state["sensor"], self.state["latency_s"] = self.sensor.address, nan
        self.state["arrived"] = self.state["refused_at"] = -inf

    def take(self, packet: Packet, now: float, max_clock_lead_s: float) -> bool:
        """Take a timely packet that does not simply follow on. False if it is a repeat."""
        axis, arrived = COMPONENTS.index(packet.component), self.state["arrived"]
        if now < arrived[axis] - max_clock_lead_s:
            # Our own clock was set back, and all that is stored now lies in the future.
            self.sensor.forget(axis)
        arrived[axis] = now
        if not (self.held or self._skips_ahead(packet)):
            return self.sensor.take(packet)
        self.held.append(_Held(packet._replace(samples=packet.samples.copy()), now))
        self.release(now)
        return True

    def release(self, now: float) -> None:
        """Pass on the held packets that now follow on, or that have waited long enough."""
        self.held.sort(key=lambda h: (h.packet.start, COMPONENTS.index(h.packet.component)))
        overdue = len(self.held) > MOST_HELD or any(
            abs(now - held.since) >= REORDER_S for held in self.held
        )
        waiting = []
        for held in self.held:
            if overdue or not self._skips_ahead(held.packet):
                self.sensor.take(held.packet)
            else:
                waiting.append(held)
        self.held, self.state["holding"] = waiting, bool(waiting)

    def _skips_ahead(self, packet: Packet) -> bool:
        channel = self.sensor.state["channels"][COMPONENTS.index(packet.component)]
        return skips_ahead(channel, packet.start, len(packet.samples) / packet.rate_hz)

    def is_current(self, now: float) -> bool:
        """False after late data, until the station is up to date and any shaking is going on."""
        state = self.state
        if state["catching_up"] and state["arrived"][VERTICAL] == now:
            tracker = self.sensor.tracker
            if tracker is None:
                self.sensor.onsets.clear()
            state["catching_up"] = tracker is not None and tracker.envelope_share < STILL_SHAKING
        return not state["catching_up"]

    def read(self, tracker: Tracker, now: float) -> bool:
        return read(self.address, tracker.address, now)

    def is_arriving(self, axis: int, now: float) -> bool:
        return is_arriving(self.address, axis, now)
