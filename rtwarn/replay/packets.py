"""Cuts records into the packets that a live network would have sent."""

from collections.abc import Iterable, Iterator

import numpy as np

from rtwarn.engine.packet import Packet
from rtwarn.records.record import COMPONENTS, Record, Trace


def packets_of(records: Iterable[Record], packet_s: float = 1.0) -> list[tuple[float, Packet]]:
    """Each packet with its arrival time, in order of arrival.

    A packet arrives as its last sample ends, unless the archive logged when it really did.
    """
    timed = [
        (_arrival(trace, packet), packet)
        for record in records
        for trace in record.traces
        for packet in _cut(record, trace, packet_s)
    ]
    timed.sort(key=lambda pair: (pair[0], pair[1].station, COMPONENTS.index(pair[1].component)))
    return timed


def _arrival(trace: Trace, packet: Packet) -> float:
    if trace.received is None:
        return round(packet.end, 6)
    return round(trace.received - (trace.end - packet.end), 6)


def _cut(record: Record, trace: Trace, packet_s: float) -> Iterator[Packet]:
    samples = trace.samples.astype(np.float32)
    logged = trace.received is not None
    size = len(samples) if logged else max(round(packet_s * trace.rate_hz), 1)
    for first in range(0, len(samples), size):
        yield Packet(
            record.station,
            trace.component,
            trace.start + first / trace.rate_hz,
            trace.rate_hz,
            samples[first : first + size],
            velocity=record.velocity,
            replayed=True,
        )
