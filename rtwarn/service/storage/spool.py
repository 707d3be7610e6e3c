"""A nameless file for the samples of an earthquake that is still being captured.

Minutes of a large network would otherwise take more memory than all the rest of the daemon.
"""

import os
import tempfile
import weakref
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtwarn.engine.batch import Batch, Samples
from rtwarn.engine.packet import Packet

_SAMPLE = np.dtype(np.float32)


class Spool:
    """The file goes when nothing refers to it, or with the process. One thread may add to it."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
        self._count = 0
        weakref.finalize(self, self._file.close)

    def add(self, batch: Batch) -> "SpooledBatch":
        """Raises ``OSError``, which does no harm to what was added before."""
        first, unwritten = self._count, memoryview(batch.samples.tobytes())
        self._file.seek(first * _SAMPLE.itemsize)
        while unwritten:
            unwritten = unwritten[self._file.write(unwritten) :]
        self._count += len(batch.samples)
        return SpooledBatch(Batch(batch.roster, batch.headers, np.empty(0, _SAMPLE)), self, first)

    def read(self, first: int, count: int) -> Samples:
        size = _SAMPLE.itemsize
        return np.frombuffer(os.pread(self._file.fileno(), count * size, first * size), _SAMPLE)


class SpooledBatch(NamedTuple):
    """A batch without its samples, which lie in ``spool`` from ``first`` on."""

    emptied: Batch
    spool: Spool
    first: int

    def packets_from(self, station: str) -> list[Packet]:
        packets = []
        for index in self.emptied.indices_of(station):
            header = self.emptied.headers[index]
            samples = self.spool.read(self.first + int(header["first"]), int(header["count"]))
            packets.append(self.emptied.packet(index)._replace(samples=samples))
        return packets
