"""From the outboxes to the MQTT broker, with the heartbeat and the proof that alerts can pass."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import orjson

from rtwarn.engine.outputs import iso_time
from rtwarn.service.config.schema import Config
from rtwarn.service.delivery.outbox import Outbox, QueuedAlert
from rtwarn.service.runtime.counters import Counters
from rtwarn.service.runtime.names import some
from rtwarn.transport.alerts.cap import CapWriter
from rtwarn.transport.connections.retry import ConnectionState
from rtwarn.transport.mqtt.packets import FIRST_FAILURE_CODE, Message
from rtwarn.transport.mqtt.probe import refused_topics
from rtwarn.transport.mqtt.publishing import Publishing, ReadBack
from rtwarn.transport.mqtt.session import (
    IN_FLIGHT,
    Session,
    in_flight_limit,
    new_identifier,
    open_session,
)
from rtwarn.transport.mqtt.topics import topic

STATUS_SCHEMA = 1
REFUSED_PROBE_S = 5.0
"""A broker that refuses is asked this often, so that a mended ACL shows soon."""

AlertPath = Literal["proven", "unproven", "refused"]

log = logging.getLogger(__name__)


class BrokerChannel:
    """The connection on which alerts, CAP and heartbeats are published."""

    def __init__(self, counters: Counters, heartbeat: Callable[[], dict[str, Any]]) -> None:
        """``heartbeat`` gives what is to be said of a running daemon."""
        self.connection = ConnectionState("broker")
        self.state_changed = asyncio.Event()
        self._counters, self._heartbeat = counters, heartbeat
        self._topics: set[str] = set()
        self._refused: set[str] = set()
        self._proven = self._alerts_pass = False
        self._topics_changed = asyncio.Event()
        # The same across reconnections, so the broker drops a dead one; unique to the process,
        # so two daemons given one name do not throw each other out.
        self._client_id = new_identifier()

    @property
    def alert_path(self) -> AlertPath:
        if self._refused:
            return "refused"
        return "proven" if self._proven and self.connection.connected else "unproven"

    def configure(self, config: Config, broker: Publishing) -> None:
        """A reload is also how an operator says that the broker's rules have changed."""
        self.connection.name = f"broker {broker.address}"
        targets = [target.name for target in config.network.targets]
        self._topics = set(broker.alert_topics(config.status, targets))
        self._topics_changed.set()
        self._refused = self._refused & self._topics if self._proven else set()

    async def publish_all(
        self, config: Config, broker: Publishing, outboxes: Mapping[str, Outbox], cap: CapWriter
    ) -> None:
        """One connection's worth of alerts and heartbeats."""
        status_topic = topic(broker.prefix, config.status, "status", config.name)
        identity = {"schema": STATUS_SCHEMA, "daemon": config.name, "status": config.status}
        offline = identity | {"online": False, "ready": False, "covered": {}}
        will = Message(status_topic, orjson.dumps(offline | {"problems": ["lost"]}), retain=True)
        greeting = await broker.greeting()
        read_back = None if greeting else ReadBack(broker.timeout_s)
        receive = read_back.receive if read_back else None
        async with open_session(broker, greeting, receive, self._client_id, will) as session:
            window = min(IN_FLIGHT, in_flight_limit(greeting))
            sender = _Sender(broker, session, window, read_back, cap, self._counters, self._note)
            try:
                if read_back and broker.probe_s:
                    own = (
                        *broker.alert_topics("actual", [None]),
                        *broker.alert_topics("exercise", [None]),
                    )
                    for name in own:
                        await session.subscribe(name, 0)
                with ExitStack() as serving:
                    for channel in broker.channels:
                        pump = partial(sender.pump, outboxes[channel])
                        # CAP is slow to write, and no target's alert shall wait for another's.
                        later = partial(asyncio.get_running_loop().call_soon, pump)
                        on_put = pump if channel == "mqtt" else later
                        serving.enter_context(outboxes[channel].served_by(on_put))
                        pump()
                    serving.callback(sender.stop)
                    if read_back:
                        serving.callback(read_back.close)
                    async with asyncio.TaskGroup() as group:
                        first_probe = group.create_task(self._probe_first(broker))
                        group.create_task(self._probe_again(first_probe, broker))
                        beat = self._beat(first_probe, session, broker, status_topic, identity)
                        group.create_task(beat)
                        await session.watch()
            except asyncio.CancelledError:
                # A clean disconnection discards the will.
                farewell = orjson.dumps(offline | {"problems": ["stopped"]})
                with suppress(OSError):
                    async with asyncio.timeout(1.0):
                        await session.answer_to(Message(status_topic, farewell, retain=True))
                raise
            finally:
                self.connection.connected = False

    async def _probe_first(self, broker: Publishing) -> None:
        self._refused, self._proven = set(), False
        await self._probe(broker)
        self.connection.up()
        if not self._proven:
            log.warning(
                "%s: it cannot be shown beforehand that it lets alerts pass; try a drill",
                self.connection.name,
            )

    async def _probe_again(self, first_probe: Awaitable[None], broker: Publishing) -> None:
        await first_probe
        while broker.probe_s:
            self._alerts_pass = False
            with suppress(TimeoutError):
                wait_s = min(broker.probe_s, REFUSED_PROBE_S) if self._refused else broker.probe_s
                async with asyncio.timeout(wait_s):
                    await self._topics_changed.wait()
            # Thousands of topics take a quarter of a second, which an earthquake cannot spare.
            if self._topics_changed.is_set() or self._refused or not self._alerts_pass:
                await self._probe(broker)

    async def _probe(self, broker: Publishing) -> None:
        self._topics_changed.clear()
        refused = None
        # Whatever goes wrong with the probe, the connection that carries alerts must stay up.
        with suppress(Exception):
            refused = await refused_topics(broker, sorted(self._topics)) if broker.probe_s else None
        self._proven = refused is not None
        if refused is not None:
            self._set_refused(refused)

    def _note(self, name: str, accepted: bool) -> None:
        """Learn from a real alert. A refused drill does not mean that a warning would be."""
        if accepted:
            self._refused.discard(name)
            self._alerts_pass |= name in self._topics
        elif name in self._topics:
            self._set_refused(self._refused | {name})

    def _set_refused(self, refused: set[str]) -> None:
        if refused and not self._refused:
            cause = f"it refuses alerts on {some(sorted(refused))}: check its ACL"
            log.error("%s: %s", self.connection.name, cause)
        self._refused = refused

    async def _beat(
        self,
        first_probe: Awaitable[None],
        session: Session,
        broker: Publishing,
        name: str,
        identity: dict[str, Any],
    ) -> None:
        await first_probe
        while True:
            self.state_changed.clear()
            beat = {"online": True, "time": iso_time(time.time()), "interval_s": broker.heartbeat_s}
            payload = orjson.dumps(identity | beat | self._heartbeat())
            await session.answer_to(Message(name, payload, retain=True))
            with suppress(TimeoutError):
                async with asyncio.timeout(broker.heartbeat_s):
                    await self.state_changed.wait()


@dataclass
class _Sender:
    """Empties outboxes into one connection, and settles each alert by the broker's answer."""

    broker: Publishing
    session: Session
    window: int
    """What is beyond it stays in the outbox, where a first warning can overtake it."""
    read_back: ReadBack | None
    cap: CapWriter
    counters: Counters
    note: Callable[[str, bool], None]
    is_serving: bool = True
    """After that, what is unsettled is back in its outbox, and answers mean nothing."""

    def pump(self, outbox: Outbox) -> None:
        kind = self.broker.channels[outbox.channel]
        while self._can_send() and outbox.taken < self.window and (queued := outbox.take()):
            name = topic(self.broker.prefix, queued.alert["status"], kind, queued.alert["target"])
            payload = queued.body.encode() if kind == "alert" else self.cap.write(queued.alert)
            self.session.publish(
                Message(name, payload), partial(self._acknowledged, outbox, queued, name)
            )
            if self.read_back:
                self.read_back.expect(payload, partial(self._read_back, outbox, queued))

    def stop(self) -> None:
        self.is_serving = False

    def _can_send(self) -> bool:
        return self.is_serving and self.session.is_open

    def _acknowledged(self, outbox: Outbox, queued: QueuedAlert, name: str, reason: int) -> None:
        if not self.is_serving:
            return
        accepted = reason < FIRST_FAILURE_CODE
        if self.read_back:
            outbox.release(queued)
        else:
            outbox.settle(queued, "sent" if accepted else "refused")
            self.note(name, accepted)
        if accepted and outbox.channel == "mqtt" and queued.received is not None:
            self.counters.packet_to_publish.observe(time.perf_counter() - queued.received)
        self.pump(outbox)

    def _read_back(self, outbox: Outbox, queued: QueuedAlert, came_back: bool) -> None:
        """One that was not even acknowledged is still in the outbox, and will be sent again."""
        if came_back or not outbox.holds(queued):
            outbox.settle(queued, "sent" if came_back else "unconfirmed")
