"""Packets that arrived together, as two arrays that a kernel can go through."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtwarn.engine.packet import Packet
from rtwarn.motion.kernels import Bools, kernel
from rtwarn.motion.simd import copy
from rtwarn.records.network import Station
from rtwarn.records.record import COMPONENTS

Samples = NDArray[np.float32]

UNKNOWN = -1
"""The number of a station that is not in the roster, or of a component that does not exist."""
HEADER = np.dtype(
    [
        ("start", "f8"),
        ("rate_hz", "f8"),
        ("first", "i4"),
        ("count", "i4"),
        ("station", "i4"),
        ("axis", "i1"),
        ("velocity", "?"),
        ("replayed", "?"),
    ],
    align=True,
)
"""One packet. ``first`` and ``count`` say where in the batch its samples lie."""
_AXES = {component: axis for axis, component in enumerate(COMPONENTS)}


class Roster:
    """The numbers by which a batch names stations: their places in the network's list."""

    def __init__(self, codes: tuple[str, ...]) -> None:
        self.codes = codes
        self.numbers = {code: number for number, code in enumerate(codes)}


_shared_roster = lru_cache(maxsize=8)(Roster)


def roster_of(stations: Iterable[Station]) -> Roster:
    """The same object for the same codes, so that a decoder's batches need no renumbering."""
    return _shared_roster(tuple(station.code for station in stations))


@dataclass(slots=True)
class Batch:
    """Packets in their order of arrival. Iterating gives each as a ``Packet``."""

    roster: Roster
    headers: NDArray[Any]
    samples: Samples
    """In gal, or in cm/s where the header says velocity."""

    @classmethod
    def of(cls, packets: Iterable[Packet], roster: Roster) -> "Batch":
        headers, parts, first = [], [], 0
        with np.errstate(all="ignore"):  # What is not finite is for the engine to refuse.
            for code, component, start, rate_hz, raw, gain, velocity, replayed in packets:
                station, axis = roster.numbers.get(code, UNKNOWN), _AXES.get(component, UNKNOWN)
                headers.append((start, rate_hz, first, len(raw), station, axis, velocity, replayed))
                parts.append(raw if gain == 1 else np.multiply(raw, gain, dtype=np.float64))
                first += len(raw)
            samples = np.concatenate(parts or [()], dtype=np.float32)
        return cls(roster, np.array(headers, HEADER), samples)

    @classmethod
    def joined(cls, batches: Sequence["Batch"], roster: Roster) -> "Batch":
        """The packets of all, with no samples but their own."""
        # As bytes, because numpy would compare the fields of each part.
        parts = (batch.under(roster).headers.tobytes() for batch in batches)
        headers = np.frombuffer(bytearray().join(parts), HEADER)
        samples, packets, filled = np.empty(headers["count"].sum(), np.float32), 0, 0
        for batch in batches:
            filled = _gather(
                headers[packets : packets + len(batch)], batch.samples, samples, filled
            )
            packets += len(batch)
        return cls(roster, headers, samples)

    def __len__(self) -> int:
        return len(self.headers)

    def __iter__(self) -> Iterator[Packet]:
        return map(self.packet, range(len(self)))

    def packet(self, index: int) -> Packet:
        start, rate_hz, first, count, station, axis, velocity, replayed = self.headers.item(index)
        code = "" if station == UNKNOWN else self.roster.codes[station]
        samples = self.samples[first : first + count]
        return Packet(code, COMPONENTS[axis], start, rate_hz, samples, 1.0, velocity, replayed)

    def indices_of(self, station: str) -> list[int]:
        number = self.roster.numbers.get(station)
        return [] if number is None else (self.headers["station"] == number).nonzero()[0].tolist()

    def packets_from(self, station: str) -> list[Packet]:
        return list(map(self.packet, self.indices_of(station)))

    @property
    def longest_s(self) -> float:
        return _longest_s(self.headers)

    def runs_alike_in_time(self) -> list["Batch"]:
        """Consecutive packets of one start and length."""
        runs, first = [], 0
        while first < len(self):
            stop = _end_of_run(self.headers, first)
            runs.append(self.part(slice(first, stop)))
            first = stop
        return runs

    def part(self, chosen: slice | Bools) -> "Batch":
        """Some of the packets. It shares, and so keeps alive, the samples of all."""
        return Batch(self.roster, self.headers[chosen], self.samples)

    def compact(self) -> "Batch":
        """The same packets, with no samples but their own."""
        is_compact = self.headers["count"].sum() == len(self.samples)
        return self if is_compact else Batch.joined([self], self.roster)

    def under(self, roster: Roster) -> "Batch":
        """With its stations numbered by another roster, as after a change of the network."""
        if roster is self.roster:
            return self
        headers, codes = self.headers.copy(), self.roster.codes
        headers["station"] = [
            UNKNOWN if number == UNKNOWN else roster.numbers.get(codes[number], UNKNOWN)
            for number in headers["station"].tolist()
        ]
        return Batch(roster, headers, self.samples)


@kernel()
def _gather(headers: NDArray[Any], samples: Samples, to: Samples, filled: int) -> int:
    """Copy the packets' samples to where ``to`` is filled up to, and point the headers there."""
    for header in headers:
        copy(samples[header.first :][: header.count], to[filled:])
        header.first = filled
        filled += header.count
    return filled


# These two are asked of every batch. Just after a wait, a call of numpy's costs ten of a kernel.
@kernel(error_model="numpy")
def _longest_s(headers: NDArray[Any]) -> float:
    longest_s = 0.0
    for header in headers:
        longest_s = max(longest_s, header.count / header.rate_hz)
    return longest_s


@kernel()
def _end_of_run(headers: NDArray[Any], first: int) -> int:
    lead = headers[first]
    for index in range(first + 1, len(headers)):
        header = headers[index]
        if header.start != lead.start or header.count * lead.rate_hz != lead.count * header.rate_hz:
            return index
    return len(headers)
