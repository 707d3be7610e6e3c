"""One reader for each kind of source: its connection, and its bytes turned into packets."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from rtwarn.engine.batch import Batch, roster_of
from rtwarn.engine.packet import Packet
from rtwarn.records.network import Station
from rtwarn.service.config.setup import Setup
from rtwarn.service.runtime.counters import Counters
from rtwarn.transport.connections.retry import ConnectionState
from rtwarn.transport.mqtt.connection import MqttSource
from rtwarn.transport.mqtt.packets import Message
from rtwarn.transport.seedlink.client import stream_seedlink
from rtwarn.transport.seedlink.frames import DataRun, FrameReader, frame_v3
from rtwarn.transport.seedlink.source import Positions, SeedLinkSource
from rtwarn.transport.udp.listener import MAX_DATAGRAM_BYTES
from rtwarn.transport.udp.raspberry_shake import ShakeDecoder, ShakeSource
from rtwarn.transport.udp.win import WinDecoder, WinSource
from rtwarn.transport.waveforms.limits import BadPacket
from rtwarn.transport.waveforms.miniseed import Decoded, MiniseedDecoder, Records, encode_miniseed
from rtwarn.transport.waveforms.wire import MessageDecoder


class Consumer(NamedTuple):
    """Where packets go: the daemon's engines, or a check."""

    accept: Callable[[Batch, float], None]
    """Takes the packets that were read together, and ``time.perf_counter()`` of then."""
    counters: Counters
    in_earthquake: Callable[[], bool] = bool


class Reader(ABC):
    """Reads one source. Every packet is counted, and is then either accepted or dropped."""

    def __init__(self, name: str, consumer: Consumer) -> None:
        self.name = name
        self._accept, self._counters, self._in_earthquake = consumer

    @abstractmethod
    async def read(self, state: ConnectionState) -> None:
        """One connection's worth of packets."""

    @property
    @abstractmethod
    def channels_seen(self) -> Mapping[str, set[str]]:
        """By station, the channels that its packets came on, where the format names them."""

    def _hand_on(self, batch: Batch, received: float) -> None:
        if len(batch):
            self._counters.packets[self.name] += len(batch)
            self._accept(batch, received)

    def _refuse(self, refusal: BadPacket, place: str | None = None) -> None:
        self._counters.packets[self.name] += 1
        if place is not None:
            refusal = BadPacket(refusal.cause, f"{place[:200]!r}: {refusal}")
        self._counters.drop(self.name, refusal)


class SeedLinkReader(Reader):
    """Reads a SeedLink server from ``positions``, or from ``start`` once that is set."""

    def __init__(self, name: str, consumer: Consumer, source: SeedLinkSource, setup: Setup) -> None:
        super().__init__(name, consumer)
        self.positions = Positions()
        self.start: float | None = None
        self._source, self._stations = source, setup.config.network.stations
        self._decoder = MiniseedDecoder(self._stations)

    async def read(self, state: ConnectionState) -> None:
        await stream_seedlink(
            self._source,
            self._stations,
            self.positions,
            state,
            self._receive,
            self._in_earthquake,
            self.start,
        )

    @property
    def channels_seen(self) -> Mapping[str, set[str]]:
        return self._decoder.channels.seen

    def _receive(self, records: Records) -> Decoded:
        received = time.perf_counter()
        decoded = self._decoder.decode(records)
        self._hand_on(decoded.batch, received)
        for _, refusal in decoded.refusals:
            self._refuse(refusal)
        return decoded


class MqttReader(Reader):
    """Reads waveform messages from a broker."""

    def __init__(self, name: str, consumer: Consumer, source: MqttSource, setup: Setup) -> None:
        super().__init__(name, consumer)
        self._source, self._decoder = source, MessageDecoder(setup.config.network.stations)

    async def read(self, state: ConnectionState) -> None:
        await self._source.stream(state, self._receive)

    @property
    def channels_seen(self) -> Mapping[str, set[str]]:
        return self._decoder.miniseed.channels.seen

    def _receive(self, messages: list[Message]) -> None:
        received = time.perf_counter()
        fresh = [message for message in messages if not message.retain]
        batch, refusals = self._decoder.decode([message.payload for message in fresh])
        self._hand_on(batch, received)
        for index, refusal in refusals:
            self._refuse(refusal, fresh[index].topic)
        for message in messages:
            if message.retain:
                self._refuse(BadPacket("retained", "the broker had retained it"), message.topic)


class UdpReader(Reader):
    """Reads datagrams. Those of a sender that is not listed are not even decoded."""

    def __init__(
        self, name: str, consumer: Consumer, source: ShakeSource | WinSource, setup: Setup
    ) -> None:
        super().__init__(name, consumer)
        self._source, self._roster = source, roster_of(setup.config.network.stations)
        self._decoder = (
            WinDecoder(source, setup.win_channels[name])
            if source.type == "win"
            else ShakeDecoder(source, setup.config.network.stations)
        )

    async def read(self, state: ConnectionState) -> None:
        await self._source.listen(state, self._receive)

    @property
    def channels_seen(self) -> Mapping[str, set[str]]:
        return self._decoder.channels_seen

    def _receive(self, datagram: bytes, sender: str) -> None:
        received = time.perf_counter()
        try:
            if sender not in self._source.senders:
                raise BadPacket("unknown_sender", "it is not among the source's senders")
            if len(datagram) > MAX_DATAGRAM_BYTES:
                raise BadPacket("too_large", f"a datagram of over {MAX_DATAGRAM_BYTES} bytes")
            decoded = self._decoder.decode(datagram, sender)
        except BadPacket as refusal:
            decoded = [refusal]
        packets = []
        for each in decoded:
            if isinstance(each, BadPacket):
                self._refuse(each, sender)
            else:
                packets.append(each)
        self._hand_on(Batch.of(packets, self._roster), received)


def compile_decoders() -> None:
    """Run the readers' kernels once, so that no compilation holds up a connection."""
    decoder = MiniseedDecoder([Station(code="A", latitude=0, longitude=0)])
    [record] = encode_miniseed(Packet("A", "Z", 0.0, 100.0, np.zeros(1, np.int32)), 2)
    for frame in FrameReader(3).feed(frame_v3(0, record)):
        if isinstance(frame, DataRun):
            decoder.decode(frame.records)


def reader_of(name: str, setup: Setup, consumer: Consumer) -> Reader:
    source = setup.config.sources[name]
    if isinstance(source, SeedLinkSource):
        return SeedLinkReader(name, consumer, source, setup)
    if isinstance(source, MqttSource):
        return MqttReader(name, consumer, source, setup)
    return UdpReader(name, consumer, source, setup)
