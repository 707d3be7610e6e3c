"""A SeedLink 3 and 4 client that notices stalls and resumes where it stopped.

The replies are parsed by seedlink-client. The connection is ours, because its client waits for
ever inside a packet, takes a round trip for each command, and starts a task for each packet.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager

import numpy as np
from seedlink_client import SeedLinkError

from rtwarn.engine.batch import Roster, roster_of
from rtwarn.files.notes import some_of
from rtwarn.records.network import Station
from rtwarn.transport.connections.retry import ConnectionState
from rtwarn.transport.seedlink.frames import DataRun, FrameReader
from rtwarn.transport.seedlink.handshake import Handshake
from rtwarn.transport.seedlink.source import Positions, SeedLinkSource
from rtwarn.transport.waveforms.miniseed import Decoded, Records

KEEPALIVE_S = 1.0
RINGSERVER_WAKE_S = 0.05
"""An idle ringserver sleeps for half a second unless a command wakes it. It may log each command,
so it is kept awake only during an earthquake."""
SHORTEST_SILENCE_S, LONGEST_SILENCE_S = 10.0, 120.0
"""A full record of 512 bytes holds up to 50 s at the lowest rate that the engine takes."""
CHUNK_BYTES = 65_536
"""The most that one batch holds: milliseconds of work, after which all else gets its turn."""
NOTE_EVERY_S = 2.0
"""The positions are brought up to date this often, and when the connection ends."""
_WATCH_EVERY_S = 0.25

Receive = Callable[[Records], Decoded]
"""Takes the records that were read together, and returns what they held."""

log = logging.getLogger(__name__)


class RecordStream:
    """The records that follow a handshake, and a watch on the server that sends them."""

    def __init__(
        self,
        server: Handshake,
        roster: Roster,
        positions: Positions,
        in_earthquake: Callable[[], bool],
    ) -> None:
        self._server, self._source, self._positions = server, server.source, positions
        self._roster, self._in_earthquake = roster, in_earthquake
        # By station, its last sequence number and when that came.
        self._sequences = np.zeros(len(roster.codes), np.uint64)
        self._received = np.zeros(len(roster.codes))
        self._frames = FrameReader(server.version)
        self._no_bytes_s = self._no_data_s = self._owed_s = self._unnoted_s = 0.0
        self._had_data = self._awaits_info = self._answers_info = False

    async def read(self, receive: Receive) -> None:
        """Pass the records to ``receive``, until something fails."""
        self._server.send("END")
        watchdog = asyncio.create_task(self._watch())
        try:
            while chunk := await self._server.reader.read(CHUNK_BYTES):
                self._no_bytes_s = self._owed_s = 0.0
                for frame in self._frames.feed(chunk):
                    if isinstance(frame, DataRun):
                        self._no_data_s, self._had_data = 0.0, True
                        self._keep_sequences(frame, receive(frame.records))
                    elif frame.kind == "info":
                        self._awaits_info, self._answers_info = False, True
                    elif frame.kind == "error" and (self._answers_info or not self._awaits_info):
                        raise SeedLinkError(f"the server reports {frame.payload[:200]!r}")
                if len(chunk) == CHUNK_BYTES:
                    await asyncio.sleep(0)
            raise SeedLinkError("the server closed the connection")
        finally:
            watchdog.cancel()
            self._note_positions()

    def _keep_sequences(self, run: DataRun, decoded: Decoded) -> None:
        (batch, refusals), positions = decoded, self._positions
        refused = [index for index, _ in refusals]
        stations = batch.headers["station"]
        self._sequences[stations] = np.delete(run.sequences, refused) if refused else run.sequences
        self._received[stations] = time.time()
        positions.longest_record_s = max(batch.longest_s, positions.longest_record_s)

    def _note_positions(self) -> None:
        numbers = np.flatnonzero(self._received)
        codes = map(self._roster.codes.__getitem__, numbers.tolist())
        latest = self._sequences[numbers].tolist(), self._received[numbers].tolist()
        self._positions.stations.update(zip(codes, zip(*latest, strict=True), strict=True))
        self._unnoted_s = 0.0

    async def _watch(self) -> None:
        """Send keep-alives and end a stall. Counting sleeps, a pause of our own is no stall."""
        while (stall := self._stall()) is None:
            keepalive_s = self._keepalive_s()
            step_s = min(keepalive_s, _WATCH_EVERY_S)
            await asyncio.sleep(step_s)
            self._no_bytes_s += step_s
            self._no_data_s += step_s
            self._unnoted_s += step_s
            if self._unnoted_s >= NOTE_EVERY_S:
                self._note_positions()
            if self._frames.pending or (self._awaits_info and self._answers_info):
                self._owed_s += step_s
            # The first keep-alive finds out whether the server answers them at all.
            is_due = self._no_bytes_s >= keepalive_s or not self._answers_info
            if is_due and not self._awaits_info:
                self._server.send("INFO ID")
                self._awaits_info = True
        self._server.reader.set_exception(SeedLinkError(stall))

    def _keepalive_s(self) -> float:
        is_asleep = "ringserver" in self._server.software.lower() and self._in_earthquake()
        return self._source.keepalive_s or (RINGSERVER_WAKE_S if is_asleep else KEEPALIVE_S)

    def _silence_s(self) -> float:
        """Only a server that ignores keep-alives has to be judged by its records."""
        if self._answers_info or not self._had_data:
            return LONGEST_SILENCE_S
        return max(SHORTEST_SILENCE_S, 3 * self._positions.longest_record_s)

    def _stall(self) -> str | None:
        timeout_s = self._source.timeout_s
        if self._owed_s > timeout_s:
            place = "inside a packet" if self._frames.pending else "and ignores keep-alives"
            return f"the server has stalled {place}"
        first_due_s = timeout_s + self._positions.longest_record_s
        if self._server.resumed and not self._had_data and self._no_data_s > first_due_s:
            self._positions.stations.clear()
            return "nothing follows the last sequence numbers; the server may have lost its ring"
        silence_s = self._source.silence_s or self._silence_s()
        return f"no data for {silence_s:g} s" if self._no_data_s > silence_s else None


@asynccontextmanager
async def connect(source: SeedLinkSource) -> AsyncIterator[Handshake]:
    async with asyncio.timeout(source.timeout_s):
        reader, writer = await asyncio.open_connection(
            source.host, source.port, ssl=source.tls_context()
        )
    try:
        server = Handshake(source, reader, writer)
        await server.greet()
        yield server
    finally:
        writer.transport.abort()  # A polite close would wait on a stalled server.


async def stream_seedlink(
    source: SeedLinkSource,
    stations: Sequence[Station],
    positions: Positions,
    state: ConnectionState,
    receive: Receive,
    in_earthquake: Callable[[], bool] = bool,
    start: float | None = None,
) -> None:
    """One connection's worth of records, from ``start`` or else from ``positions``."""
    async with connect(source) as server:
        state.remark = f"{server.software}, protocol {server.version}"
        refused = await server.select(source.chosen(stations), positions, start)
        state.shortfall = f"the server does not have {some_of(refused, 20)}" if refused else ""
        if refused:
            log.warning("%s: %s", state.name, state.shortfall)
        state.up()
        await RecordStream(server, roster_of(stations), positions, in_earthquake).read(receive)
