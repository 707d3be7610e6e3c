"""Archives played as a live stream, from a SeedLink server of our own or to a broker."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from typing import Literal

from rtwarn.engine.packet import Packet
from rtwarn.transport.miniseed import encode_miniseed
from rtwarn.transport.mqtt import Broker
from rtwarn.transport.seedlink_server import SeedLinkServer
from rtwarn.transport.topics import topic_level
from rtwarn.transport.wire import encode_msgpack

LONGEST_PAUSE_S = 60.0
"""A longer pause, such as that between two earthquakes of an archive, is not waited out."""
FLUSH_S = 30.0

WireFormat = Literal["msgpack", "miniseed"]


@dataclass(frozen=True)
class Programme:
    """Packets with their arrival times, in order, and how to play them."""

    packets: Sequence[tuple[float, Packet]]
    speed: float = 1.0
    restamp: bool = False

    @property
    def duration_s(self) -> float:
        return self.schedule()[-1]

    def schedule(self) -> list[float]:
        """Seconds of data from the first packet to each."""
        offsets, previous = [0.0], self.packets[0][0]
        for arrival, _ in self.packets[1:]:
            pause_s = arrival - previous
            offsets.append(offsets[-1] + (pause_s if pause_s <= LONGEST_PAUSE_S else 0.0))
            previous = arrival
        return offsets

    async def play(self) -> AsyncIterator[Packet]:
        """Each packet when it is due, marked as replayed."""
        # Whole seconds keep every sample on its grid, and so every result the same.
        shift_s = math.floor(time.time() - self.packets[0][0]) if self.restamp else 0
        began = time.monotonic()
        for number, ((_, packet), offset_s) in enumerate(
            zip(self.packets, self.schedule(), strict=True)
        ):
            wait_s = began + offset_s / self.speed - time.monotonic()
            if wait_s > 0 or number % 64 == 0:
                await asyncio.sleep(max(wait_s, 0))
            yield packet._replace(start=packet.start + shift_s, replayed=True)


def seedlink_server(programme: Programme) -> SeedLinkServer:
    """A server whose ring holds the whole programme, so that no client can fall behind it."""
    records = sum(1 + len(packet.samples) // 50 for _, packet in programme.packets)
    # Numbered from the clock, a new feed's records are not mistaken for those of the last one.
    server = SeedLinkServer(capacity=records, first_sequence=time.time_ns() // 10_000)
    server.announce({packet[:2]: packet for _, packet in programme.packets}.values())
    return server


async def play_to_seedlink(programme: Programme, server: SeedLinkServer, clients: int) -> None:
    """Begin once ``clients`` have asked for data."""
    while server.streaming_clients < clients:  # noqa: ASYNC110
        await asyncio.sleep(0.02)
    async for packet in programme.play():
        server.publish(packet)
    await server.finish(FLUSH_S)


async def play_to_broker(
    programme: Programme, broker: Broker, topic_filter: str, form: WireFormat
) -> None:
    """Publish where ``topic_filter`` matches: the station stands in for each wildcard."""
    async with broker.client() as client:
        confirmed = time.monotonic()
        remaining = len(programme.packets)
        async for packet in programme.play():
            level = topic_level(packet.station)
            name = "/".join(
                level if part in ("+", "#") else part for part in topic_filter.split("/")
            )
            remaining -= 1
            # Waiting for each acknowledgement would be slow; some prove that the broker is there.
            confirm = not remaining or time.monotonic() - confirmed > 1.0
            for payload in (
                [encode_msgpack(packet)] if form == "msgpack" else encode_miniseed(packet, 3)
            ):
                await client.publish(name, payload, qos=int(confirm))
            if confirm:
                confirmed = time.monotonic()
