"""Every station's stream, and the one loop that checks and takes all their packets.

The loop is a kernel. It stops for Python only at a packet that is out of the ordinary, at a new
earthquake, and at a reading that cannot wait. Then it goes on from the next packet, so nothing
depends on how the packets were batched.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtwarn.engine.batch import UNKNOWN, Batch, Samples, roster_of
from rtwarn.engine.settings import Settings
from rtwarn.engine.station import health
from rtwarn.engine.station.channel import VERTICAL, extend, index_of
from rtwarn.engine.station.health import STREAM
from rtwarn.engine.station.readings import TRACKER, can_wait
from rtwarn.engine.station.sensor import SENSOR, advance, follows_on, is_varied, note_length
from rtwarn.engine.station.stream import Stream, has_news, skips_ahead
from rtwarn.motion.addresses import NOWHERE, record_at
from rtwarn.motion.kernels import Bools, Ints, kernel
from rtwarn.records.network import Station

RATES_HZ = (15.0, 1000.0)
BACKLOG_S = 120.0
"""Late data up to this age is still followed, so that a restart does not lose a P onset."""
LARGEST_VALUE = 1e10
"""Beyond any 32-bit count, and small enough to square and sum."""

_CAUSES = "unknown_station", "malformed", "sample_rate", "late", "bad_clock", "non_finite", "repeat"
_UNKNOWN_STATION, _MALFORMED, _SAMPLE_RATE, _LATE, _BAD_CLOCK, _NON_FINITE, _REPEAT = range(7)
_TIMELY, _BACKLOG = -1, -2
"""What a packet can be, if it is not dropped at once for one of the causes."""
_NOTHING, _IRREGULAR, _ONSET, _NEWS = range(4)
"""What a packet can need of Python."""

_INTAKE = np.dtype(
    [
        ("max_clock_lead_s", "f8"),
        ("max_latency_s", "f8"),
        ("replayed_at", "f8"),
        ("drops", "i8", len(_CAUSES)),
    ]
)


@kernel(inline="always")
def _admit(intake: Any, stream: Any, header: Any, samples: Samples, now: float) -> int:
    if header.axis == UNKNOWN or not len(samples) or not isfinite(header.start):
        return _MALFORMED
    if not RATES_HZ[0] <= header.rate_hz <= RATES_HZ[1]:
        return _SAMPLE_RATE
    stream.latency_s = latency_s = now - header.start - len(samples) / header.rate_hz
    timely = -intake.max_clock_lead_s <= latency_s <= intake.max_latency_s
    if not timely:
        stream.refused, stream.refused_at = health.LATE if latency_s > 0 else health.BAD_CLOCK, now
        if not 0 < latency_s <= BACKLOG_S:
            return _LATE if latency_s > 0 else _BAD_CLOCK
    usable = 0
    for index in range(len(samples)):
        usable += abs(samples[index]) < LARGEST_VALUE
    return _NON_FINITE if usable < len(samples) else _TIMELY if timely else _BACKLOG


@kernel(inline="always")
def _is_regular(intake: Any, stream: Any, header: Any, now: float) -> bool:
    sensor, length_s = record_at(stream.sensor, SENSOR), header.count / header.rate_hz
    if stream.holding or now < stream.arrived[header.axis] - intake.max_clock_lead_s:
        return False
    channel = sensor.channels[header.axis]
    return follows_on(sensor, header) and not skips_ahead(channel, header.start, length_s)


@kernel(inline="always")
def _take(
    intake: Any, address: int, header: Any, samples: Samples, timely: bool, now: float
) -> int:
    stream = record_at(address, STREAM)
    if not _is_regular(intake, stream, header, now):
        return _IRREGULAR
    sensor = record_at(stream.sensor, SENSOR)
    channel = sensor.channels[header.axis]
    note_length(sensor, header.count / header.rate_hz)
    if timely:
        stream.arrived[header.axis] = now
    if not extend(channel, index_of(channel, header.start), samples, is_varied(samples)):
        intake.drops[_REPEAT] += timely
        return _NOTHING
    stream.catching_up |= not timely
    if (header.axis == VERTICAL or sensor.tracker != NOWHERE) and advance(stream.sensor, True):
        return _ONSET
    if not timely:
        return _NOTHING
    if stream.has_picks or (stream.catching_up and sensor.tracker != NOWHERE):
        return _NEWS
    is_urgent = has_news(address) and not can_wait(record_at(sensor.tracker, TRACKER), now)
    return _NEWS if is_urgent else _NOTHING


@kernel()
def _take_from(
    first: int,
    intakes: NDArray[Any],
    addresses: Ints,
    headers: NDArray[Any],
    samples: Samples,
    now: float,
) -> tuple[int, int, int, bool]:
    """Returns the packet at which it stopped, its station, its need, and whether it is timely."""
    intake = intakes[0]
    for index in range(first, len(headers)):
        header = headers[index]
        if not 0 <= header.station < len(addresses):
            intake.drops[_UNKNOWN_STATION] += 1
            continue
        if header.replayed:
            intake.replayed_at = now
        address, own = addresses[header.station], samples[header.first :][: header.count]
        verdict = _admit(intake, record_at(address, STREAM), header, own, now)
        if verdict != _TIMELY:
            intake.drops[_LATE if verdict == _BACKLOG else verdict] += 1
        if verdict == _TIMELY or verdict == _BACKLOG:  # noqa: SIM109
            need = _take(intake, address, header, own, verdict == _TIMELY, now)
            if need != _NOTHING:
                return index, int(header.station), need, verdict == _TIMELY
    return len(headers), UNKNOWN, _NOTHING, False


class Streams:
    """The streams of a network's stations, by number."""

    def __init__(self, stations: Sequence[Station], settings: Settings) -> None:
        self.drops: Counter[str] = Counter()
        """Packets that were not used, by cause."""
        self.holding: set[int] = set()
        """The stations at which packets wait for the ones that they overtook."""
        self._intakes = np.zeros(1, _INTAKE)
        self._intake = self._intakes[0]
        self._intake["replayed_at"], self._new_drops = -np.inf, self._intake["drops"]
        self._streams: list[Stream] = []
        self._retired_gaps = 0
        self.configure(stations, settings)

    def configure(self, stations: Sequence[Station], settings: Settings) -> dict[int, int]:
        """The streams of the stations that stay go on. Returns their new numbers, by their old."""
        self.roster, old = roster_of(stations), {stream.code: stream for stream in self._streams}
        new = self.roster.numbers
        numbers = {number: new[code] for number, code in enumerate(old) if code in new}
        self._streams = [old.pop(c) if c in old else Stream(c) for c in self.roster.codes]
        self.addresses = np.array([stream.address for stream in self._streams], np.int64)
        self._retired_gaps += sum(stream.sensor.gaps for stream in old.values())
        self.holding = {number for number, stream in enumerate(self._streams) if stream.held}
        self._intake["max_clock_lead_s"] = settings.max_clock_lead_s
        self._intake["max_latency_s"] = settings.max_latency_s
        return numbers

    def __getitem__(self, station: int) -> Stream:
        return self._streams[station]

    def __iter__(self) -> Iterator[Stream]:
        return iter(self._streams)

    def __len__(self) -> int:
        return len(self._streams)

    @property
    def gaps(self) -> int:
        return self._retired_gaps + sum(stream.sensor.gaps for stream in self._streams)

    @property
    def replayed_at(self) -> float:
        """When the latest replayed packet came."""
        return float(self._intake["replayed_at"])

    def health(self, now: float) -> NDArray[Any]:
        """A ``HEALTH`` for each station."""
        return health.health_of(self.addresses, float(now))

    def healthy(self, now: float) -> Bools:
        return np.asarray(self.health(now)["state"] == health.OK)

    def take(self, batch: Batch, now: float, read: Callable[[int], None]) -> None:
        """Call ``read`` with a station as soon as it has picks or a reading to give.

        An error is raised only at the end, so that one station cannot cost the others their data.
        """
        batch, index, failure = batch.under(self.roster), 0, None
        while index < len(batch.headers):
            index, station, need, timely = _take_from(
                index, self._intakes, self.addresses, batch.headers, batch.samples, now
            )
            if need == _NOTHING:
                break
            stream = self._streams[station]
            try:
                if need != _IRREGULAR or self._take_irregular(station, batch, index, timely, now):
                    if need == _ONSET:
                        stream.sensor.advance()
                    if timely and (stream.sensor.onsets or stream.sensor.tracker):
                        read(station)
            except Exception as error:
                failure = failure or error
            stream.state["has_picks"], index = bool(stream.sensor.onsets), index + 1
        if any(counts := self._new_drops.tolist()):
            self.drops.update({c: count for c, count in zip(_CAUSES, counts, strict=True) if count})
            self._new_drops.fill(0)
        if failure:
            raise failure

    def _take_irregular(
        self, station: int, batch: Batch, index: int, timely: bool, now: float
    ) -> bool:
        stream, packet = self._streams[station], batch.packet(index)
        if not timely:
            stream.state["catching_up"] |= stream.sensor.take(packet)
        elif not stream.take(packet, now, self._intake["max_clock_lead_s"]):
            self._new_drops[_REPEAT] += 1
            return False
        if stream.held:
            self.holding.add(station)
        return True

    def release(self, now: float, read: Callable[[int], None]) -> None:
        """Pass on the held packets that have waited long enough."""
        holding, self.holding = self.holding, set()
        for station in sorted(holding):
            stream = self._streams[station]
            stream.release(now)
            read(station)
            stream.state["has_picks"] = bool(stream.sensor.onsets)
            if stream.held:
                self.holding.add(station)
