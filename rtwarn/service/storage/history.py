"""Every station's latest packets, kept in batches."""

import math
from collections import deque
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

import numpy as np

from rtwarn.engine.batch import UNKNOWN, Batch
from rtwarn.engine.packet import Packet
from rtwarn.engine.station.channel import VERTICAL
from rtwarn.records.limits import MAX_GAL
from rtwarn.records.record import Trace

KEPT_S = 30.0
SLICE_S = 0.5
"""Short enough for a national network's packets to be joined in a millisecond or two."""
MAX_SLICE_SAMPLES = 65_536
"""For one station, so that a flood from it cannot fill the memory."""
_HEADER_SAMPLES = 8
_MOST_LOOSE_BATCHES = 500


class Slice(NamedTuple):
    """What arrived from ``start`` on."""

    start: float
    batches: list[Batch]


class Newest(NamedTuple):
    """Of a station's latest vertical packet."""

    start: float
    length_s: float
    velocity: bool


class History:
    """The last half minute of packets, in slices by time of arrival."""

    def __init__(self) -> None:
        self.slices: deque[Slice] = deque([Slice(-np.inf, [])])
        self._newest: dict[str, tuple[float, float, bool]] = {}

    def add(self, batch: Batch) -> None:
        self.slices[-1].batches.append(batch)
        if len(self.slices[-1].batches) > _MOST_LOOSE_BATCHES:
            self._join_latest()

    def advance(self, now: float) -> list[Slice]:
        """Give up the slices that have grown too old."""
        if not 0 <= now - self.slices[-1].start < SLICE_S:
            self._join_latest()
            self.slices.append(Slice(now, []))
        old = []
        while len(self.slices) > 1 and abs(now - self.slices[1].start) > KEPT_S:
            old.append(self.slices.popleft())
        return old

    def newest(self) -> dict[str, Newest]:
        self._join_latest()
        return {code: Newest._make(each) for code, each in self._newest.items()}

    def traces(self, station: str, start: float, end: float) -> list[Trace]:
        batches = (batch for each in self.slices for batch in each.batches)
        return joined((p for batch in batches for p in batch.packets_from(station)), start, end)

    def _join_latest(self) -> None:
        if not (batches := self.slices[-1].batches):
            return
        batch = Batch.joined(batches, batches[-1].roster)
        batches[:] = [batch := _without_floods(batch.part(batch.headers["station"] != UNKNOWN))]
        headers = batch.headers[batch.headers["axis"] == VERTICAL]
        codes = map(batch.roster.codes.__getitem__, headers["station"].tolist())
        columns = headers["start"], headers["count"] / headers["rate_hz"], headers["velocity"]
        rows = zip(*(column.tolist() for column in columns), strict=True)
        self._newest.update(zip(codes, rows, strict=True))


def _without_floods(batch: Batch) -> Batch:
    stations, sizes = batch.headers["station"], batch.headers["count"] + _HEADER_SAMPLES
    is_kept = np.ones(len(batch), np.bool_)
    for station in np.flatnonzero(np.bincount(stations, sizes) > MAX_SLICE_SAMPLES):
        own = stations == station
        is_kept[own] = sizes[own].cumsum() <= MAX_SLICE_SAMPLES
    return batch.part(is_kept).compact()


def _same_rate(one: Packet, other: Packet) -> bool:
    """A digitiser may state its rate afresh in each record, to the last ppm."""
    return math.isclose(one.rate_hz, other.rate_hz, rel_tol=1e-4)


def joined(packets: Iterable[Packet], start: float, end: float) -> list[Trace]:
    """Unbroken runs from the packets of a span of time, without repeats or unusable samples."""
    inside = (packet for packet in packets if packet.end > start and packet.start < end)
    ordered = sorted(inside, key=lambda packet: (packet.component, packet.start))
    traces = []
    for component, of_component in groupby(ordered, key=lambda packet: packet.component):
        runs: list[list[Packet]] = []
        reached = -np.inf
        for packet in of_component:
            with np.errstate(all="ignore"):
                samples = packet.samples.astype(np.float64) * packet.gain
            step_s = 1 / packet.rate_hz
            if packet.end < reached + step_s / 2 or not np.abs(samples).max() <= MAX_GAL:
                continue
            if abs(packet.start - reached) > step_s / 2 or not _same_rate(packet, runs[-1][0]):
                runs.append([])
                reached = packet.start
            runs[-1].append(packet._replace(samples=samples))
            reached += len(samples) * step_s
        traces += [
            Trace(component, run[0].start, run[0].rate_hz, np.concatenate([p.samples for p in run]))
            for run in runs
        ]
    return traces
