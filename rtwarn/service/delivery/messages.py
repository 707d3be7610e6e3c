"""From an outbox to people: first warnings, their ends, and word that the daemon is blind."""

import asyncio
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future

from rtwarn.service.delivery.outbox import Outbox, QueuedAlert
from rtwarn.transport.alerts.messages import Messenger, alerts_message, blindness_message
from rtwarn.transport.connections.retry import ConnectionState

RETRY_S = 2.0
BLIND_RETRY_S = 30.0
MAX_SENDING = 4
"""Messages at once. Alerts that have to wait go together in the next."""
GATHER_S = 0.2
"""One packet often warns several targets, and people want one message for them."""


def is_for_people(queued: QueuedAlert) -> bool:
    alert = queued.alert
    return queued.first_warning or (
        alert["level"] == "warning" and alert["kind"] in ("end", "cancel")
    )


class MessageChannel:
    """Sends to one ``[[messages]]`` table's service, off the event loop."""

    def __init__(self, messenger: Messenger, outbox: Outbox, daemon: str) -> None:
        self.settings = messenger, daemon
        self.state = ConnectionState(f"messages {messenger.name}", connected=True)
        self._messenger, self._outbox, self._daemon = messenger, outbox, daemon
        self._faulty_since: dict[str, float] = {}
        self._blindness: tuple[list[str], list[str]] = [], []
        self._blindness_changed = asyncio.Event()

    def observe(self, problems: Sequence[str], uncovered: Sequence[str]) -> None:
        """Take note of what is wrong now. Only what lasts is worth waking someone for."""
        now, messenger = time.monotonic(), self._messenger
        followed = [target for target in uncovered if messenger.follows(target)]
        since = {fault: self._faulty_since.get(fault, now) for fault in (*problems, *followed)}
        self._faulty_since = since
        lasting = {fault for fault in since if now - since[fault] >= messenger.blind_after_s}
        # While anything is wrong, however new, there is no recovery to tell of.
        if lasting or not since:
            self._blindness = (
                [problem for problem in problems if problem in lasting],
                [target for target in followed if target in lasting],
            )
            self._blindness_changed.set()

    async def run(self) -> None:
        arrived, slots = asyncio.Event(), asyncio.Semaphore(MAX_SENDING)
        arrived.set()
        with self._outbox.served_by(arrived.set):
            async with asyncio.TaskGroup() as group:
                group.create_task(self._tell_of_blindness())
                while await arrived.wait() and await slots.acquire():
                    await asyncio.sleep(GATHER_S)
                    arrived.clear()
                    sending = group.create_task(self._deliver(arrived))
                    sending.add_done_callback(lambda _: slots.release())

    async def _deliver(self, arrived: asyncio.Event) -> None:
        batch = list(iter(self._outbox.take, None))
        if not batch:
            return
        message = alerts_message([queued.alert for queued in batch], self._messenger.language)
        if await self._send(*message):
            for queued in batch:
                self._outbox.settle(queued, "sent")
        else:
            await asyncio.sleep(RETRY_S)
            for queued in batch:
                self._outbox.put_back(queued)
            arrived.set()

    async def _tell_of_blindness(self) -> None:
        """One message for each new fault, and one when all is well again."""
        told: set[str] = set()
        while await self._blindness_changed.wait():
            self._blindness_changed.clear()
            problems, uncovered = self._blindness
            faults = {*problems, *uncovered}
            if faults - told or (told and not faults):
                language = self._messenger.language
                message = blindness_message(self._daemon, problems, uncovered, language)
                if await self._send(*message):
                    told = told | faults if faults else set()
                else:
                    await asyncio.sleep(BLIND_RETRY_S)

    async def _send(self, title: str, body: str) -> bool:
        """On a thread that no exit waits for, since a mail server can hang for a long time."""
        result: Future[bool] = Future()

        def send() -> None:
            try:
                result.set_result(self._messenger.send(title, body))
            except Exception:  # The error could quote the address, which is a secret.
                result.set_result(False)

        result.set_running_or_notify_cancel()
        threading.Thread(target=send, name="message", daemon=True).start()
        if not (taken := await asyncio.wrap_future(result)):
            self.state.down("the service did not take a message")
        elif not self.state.connected:
            self.state.up()
        return taken
