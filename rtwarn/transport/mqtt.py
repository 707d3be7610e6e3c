"""Connections to an MQTT broker."""

import asyncio
import logging
import re
import socket
import time
from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal

import aiomqtt
from paho.mqtt.matcher import MQTTMatcher
from pydantic import AfterValidator, Field

from rtwarn.transport.endpoint import Link, Port, Remote
from rtwarn.transport.topics import DEFAULT_PREFIX, waveform_topic

IN_FLIGHT = 256
"""Messages of one outbox that may wait for the broker's acknowledgement at once."""

# Callers report failures themselves, once; the library would log each packet of each attempt.
_SILENT = logging.Logger("aiomqtt", logging.CRITICAL)


def _prefix(text: str) -> str:
    if not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", text):
        raise ValueError("use letters, digits, '.', '_' and '-', with '/' between levels")
    return text


def _topic_filter(text: str) -> str:
    aiomqtt.Wildcard(text)
    return text


Prefix = Annotated[str, Field(max_length=200), AfterValidator(_prefix)]
TopicFilter = Annotated[str, AfterValidator(_topic_filter)]


class Broker(Remote):
    port: Port = 1883

    def client(
        self,
        identifier: str | None = None,
        will: aiomqtt.Will | None = None,
        receive: Callable[[aiomqtt.Message], None] | None = None,
    ) -> aiomqtt.Client:
        """A client to enter with ``async with``. ``receive`` takes each message as it is read."""
        client = aiomqtt.Client(
            self.host,
            self.port,
            username=self.username,
            password=self.password(),
            identifier=identifier,
            will=will,
            tls_context=self.tls_context(),
            timeout=self.timeout_s,
            keepalive=max(5, round(self.timeout_s)),
            queue_type=receive and _handing_to(receive),
            max_queued_incoming_messages=100_000,
            max_inflight_messages=3 * IN_FLIGHT,
            # Nagle's algorithm would hold an alert back for tens of milliseconds.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_SILENT,
        )
        client._client._on_message_filtered = _NoCallbacks()  # type: ignore[no-untyped-call]
        return client


class _NoCallbacks(MQTTMatcher):
    """Paho's search for a topic's own callback leaves a cycle behind for every message.

    Collecting those would stop the daemon for milliseconds, every few thousand packets.
    """

    def iter_match(self, topic: str) -> Iterator[Any]:
        return iter(())


def _handing_to(receive: Callable[[aiomqtt.Message], None]) -> type[asyncio.Queue[aiomqtt.Message]]:
    """A queue that holds nothing. It spares a task per message, and leaves a backlog with TCP."""

    class HandOver(asyncio.Queue[aiomqtt.Message]):
        def put_nowait(self, item: aiomqtt.Message) -> None:
            receive(item)

    return HandOver


class Express:
    """Publishes at QoS 1, on the wire before ``send`` returns.

    ``aiomqtt.Client.publish`` takes a task and four turns of the event loop, in each of which a
    busy daemon reads more packets. This goes to the paho client underneath.
    """

    def __init__(self, client: aiomqtt.Client) -> None:
        self.is_open = True
        self._paho = paho = client._client
        self._unacknowledged: dict[int, tuple[float, Callable[[], None]]] = {}
        aiomqtt_handler: Any = paho.on_publish

        def on_publish(*arguments: Any) -> None:
            if waiting := self._unacknowledged.pop(arguments[2], None):
                waiting[1]()
            else:
                aiomqtt_handler(*arguments)

        paho.on_publish = on_publish
        # aiomqtt's own hook acts a turn late. If ``send`` had emptied the queue by then, nothing
        # would ever unregister the socket, and the event loop would spin.
        paho.on_socket_register_write = self._write_later

    def _write_later(self, *_: Any) -> None:
        if connection := self._paho.socket():
            asyncio.get_running_loop().add_writer(connection.fileno(), self._paho.loop_write)

    def send(self, topic: str, payload: bytes, acknowledged: Callable[[], None]) -> None:
        """A failure shows itself as a lost connection, or in ``longest_wait_s``."""
        paho = self._paho
        # With no event loop to defer to, paho writes at once.
        paho.on_socket_register_write = None
        try:
            number = paho.publish(topic, payload, qos=1).mid
        finally:
            paho.on_socket_register_write = self._write_later
        self._unacknowledged[number] = time.monotonic(), acknowledged
        if paho.want_write():
            self._write_later()

    @property
    def longest_wait_s(self) -> float:
        oldest = next(iter(self._unacknowledged.values()), None)
        return time.monotonic() - oldest[0] if oldest else 0.0

    def close(self) -> None:
        """Forget what is unacknowledged: the caller will send it again."""
        self.is_open = False
        self._unacknowledged.clear()


async def until_disconnected(client: aiomqtt.Client) -> None:
    """Raise ``MqttError`` as soon as the connection is lost."""
    async for _ in client.messages:
        pass


class MqttSource(Broker):
    """A ``[[sources]]`` table of type ``mqtt``."""

    type: Literal["mqtt"] = "mqtt"
    name: str | None = None
    topics: Annotated[tuple[TopicFilter, ...], Field(min_length=1)] = (
        waveform_topic(DEFAULT_PREFIX, None),
    )
    qos: Literal[0, 1] = 0

    async def subscribe(self, client: aiomqtt.Client) -> None:
        for topic in self.topics:
            (granted,) = await client.subscribe(topic, self.qos)
            if not isinstance(granted, int) and granted.is_failure:
                raise aiomqtt.MqttError(f"the broker refused a subscription to {topic}")

    async def stream(self, link: Link, receive: Callable[[aiomqtt.Message], None]) -> None:
        """One connection's worth of messages."""
        async with self.client(receive=receive) as client:
            await self.subscribe(client)
            link.up()
            await until_disconnected(client)
