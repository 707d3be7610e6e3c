"""The daemon: sources into the engines, alerts out, and the housekeeping around them."""

import asyncio
import fcntl
import gc
import logging
import time
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtwarn import __version__
from rtwarn.context.file import load_contexts
from rtwarn.engine.engine import TICK_S
from rtwarn.engine.outputs import Alert, Output, Status, iso_time
from rtwarn.engine.shedding import Shedding
from rtwarn.files.errors import InputError
from rtwarn.files.notes import counted
from rtwarn.service.checks.network import check_network
from rtwarn.service.config.setup import Setup, load_setup
from rtwarn.service.delivery.dispatcher import Dispatcher
from rtwarn.service.intake.engines import Engines
from rtwarn.service.intake.readers import Consumer
from rtwarn.service.intake.sources import Intake
from rtwarn.service.monitoring.monitor import Monitor
from rtwarn.service.monitoring.parts import Parts
from rtwarn.service.monitoring.systemd import Watchdog
from rtwarn.service.runtime.counters import Counters
from rtwarn.service.runtime.load import Load
from rtwarn.service.runtime.tasks import stop
from rtwarn.service.storage.event_archive import EventArchive
from rtwarn.service.storage.journal import Journal
from rtwarn.transport.alerts.phrases import headline

REFRESH_S = 1.0
REFRESHED_STATIONS_S = 500
"""A larger network is looked over less often, to keep that under 1% of the time."""
POSITIONS_EVERY_S = 5.0
TIDY_EVERY_S = 3600.0
ANNOUNCE_AFTER_S = 0.01
"""Logging waits this long, so that the alert has left by then."""
DRAIN_S = 2.0
_ANNOUNCED_AT_ONCE = 50
_PROBLEMS_LOGGED = 10

log = logging.getLogger(__name__)


class Daemon(Parts):
    """Wires the parts together, and starts, reloads and stops them. Make it with ``running``."""

    def __init__(self, setup: Setup, journal: Journal, load: Load) -> None:
        config, counters, archive = setup.config, Counters(), EventArchive(setup.config)
        engines = Engines(setup, counters, self._emit, archive.save, load)
        intake = Intake(config.data_dir, Consumer(engines.process, counters, engines.in_earthquake))
        dispatcher = Dispatcher(config, journal, counters, lambda: self.monitor.heartbeat())
        super().__init__(setup, counters, intake, engines, dispatcher, journal, archive)
        self.monitor: Monitor = Monitor(self)
        self._unannounced: deque[tuple[Output, dict[str, Any]]] = deque(maxlen=50_000)
        self._watchdog = Watchdog()
        self._chores: list[asyncio.Task[None]] = []

    async def start(self) -> None:
        config = self.setup.config
        network = config.network
        sizes = counted(len(network.stations), "station"), counted(len(network.targets), "target")
        log.info(
            "rtwarn %s runs as %s with status %s: %s, %s",
            *(__version__, config.name, config.status, *sizes),
        )
        await self.monitor.refresh()
        self._log_findings()
        await self.dispatcher.configure(config)
        await self.intake.configure(self.setup)
        chores = (
            (TICK_S, self._tick),
            (max(REFRESH_S, len(network.stations) / REFRESHED_STATIONS_S), self._refresh),
            (TICK_S, self.dispatcher.registers.save_latches),
            (REFRESH_S, self._set_captures_aside),
            (REFRESH_S, self._close_events),
            (POSITIONS_EVERY_S, self.intake.save_positions),
            (TIDY_EVERY_S, self._tidy),
        )
        self._chores = [asyncio.create_task(self._repeat(*chore)) for chore in chores]
        self.archive.tidy()
        # What exists now stays. Were it searched for cycles, each search would delay a warning.
        gc.freeze()

    async def reload(self) -> None:
        """Take up the config as it is on disk now. If anything in it is bad, nothing changes."""
        try:
            setup = await asyncio.to_thread(load_setup, self.setup.config.path)
            # An engine that cannot be built must not be found out half-way through the live one.
            await asyncio.to_thread(setup.engine, setup.config.status)
            await self._take_up(setup)
        except InputError as error:
            log.error("reload refused, and the old config goes on: %s", error)
            self.reload_succeeded = False
        except Exception:
            self.counters.internal_error("reloading; warnings go on, perhaps by the old config")
            self.reload_succeeded = False

    async def _take_up(self, setup: Setup) -> None:
        old = self.setup.config
        for key in ("http", "data_dir"):
            if getattr(setup.config, key) != getattr(old, key):
                log.warning("the change to %s takes effect at the next start", key)
        config = replace(setup.config, http=old.http, data_dir=old.data_dir)
        self.setup = replace(setup, config=config)
        self.engines.configure(self.setup)
        self.journal.keep_days, self.archive.settings = config.journal.keep_days, config.waveforms
        await asyncio.gather(self.dispatcher.configure(config), self.intake.configure(self.setup))
        await self.monitor.refresh()
        self.dispatcher.broker.state_changed.set()
        self.reload_succeeded = True
        self._log_findings()
        log.info("reloaded %s", config.path)

    async def stop(self) -> None:
        await self.intake.tasks.follow({})
        await stop(self._chores)
        for recorded in self.engines.running:
            recorded.recorder.close()
        await asyncio.gather(
            self.dispatcher.close(DRAIN_S),
            self.intake.save_positions(final=True),
            self.archive.close(20.0),
        )
        while self._unannounced:
            self._announce()
        log.info("stopped")

    def _emit(self, status: Status, received: float | None, output: Output) -> None:
        if isinstance(output, Alert):
            output = self.dispatcher.open_alerts.continued(output)
            self.dispatcher.send(document := output.to_json(), received)
            self.counters.alerts[output.status, output.level, output.kind] += 1
        else:
            document = {"status": status}
            self.journal.add_pick(output, status)
            self.counters.picks[status] += 1
        if not self._unannounced:
            asyncio.get_running_loop().call_later(ANNOUNCE_AFTER_S, self._announce_some)
        self._unannounced.append((output, document))

    def _announce_some(self) -> None:
        if not self.engines.load.sheds(Shedding.PAGE):
            self._announce()
        if self._unannounced:
            asyncio.get_running_loop().call_later(ANNOUNCE_AFTER_S, self._announce_some)

    def _announce(self) -> None:
        for _ in range(min(len(self._unannounced), _ANNOUNCED_AT_ONCE)):
            output, document = self._unannounced.popleft()
            self.monitor.announce(output)
            if isinstance(output, Alert):
                level = logging.WARNING if output.level == "warning" else logging.INFO
                details = {"details": {"alert": document}}
                log.log(level, "%s", headline(document, "en"), extra=details)
            else:
                details = {"details": {"pick": output.to_json() | document}}
                log.info("P wave at %s, %s", output.station, iso_time(output.time), extra=details)

    async def _repeat(self, every_s: float, chore: Callable[[], Awaitable[None]]) -> None:
        while True:
            await asyncio.sleep(every_s)
            try:
                await chore()
            except Exception:
                self.counters.internal_error(f"running {chore.__name__}")

    async def _tick(self) -> None:
        self.engines.tick()
        self.ticked = time.monotonic()
        if not self.faults():
            self._watchdog.feed()
            self.dispatcher.registers.beat()

    async def _refresh(self) -> None:
        for outbox in self.dispatcher.outboxes.values():
            outbox.sweep()
        if await self.monitor.refresh():
            self.dispatcher.broker.state_changed.set()
        self.dispatcher.observe(self.monitor.problems(), self.monitor.coverage)

    async def _set_captures_aside(self) -> None:
        for capture in self.engines.captures:
            self.archive.set_aside(capture)

    async def _close_events(self) -> None:
        """End what an earlier run left open, and report on each event once it is on disk."""
        open_alerts = self.dispatcher.open_alerts
        if not self.engines.captures:
            while open_alerts.finished:
                self.archive.report(self.setup.config, *open_alerts.finished.pop(0))
        for end in open_alerts.overdue_ends():
            self.dispatcher.send(end)
            self.counters.alerts[end["status"], end["level"], end["kind"]] += 1
            log.info("%s", headline(end, "en"), extra={"details": {"alert": end}})

    async def _tidy(self) -> None:
        """Old waveforms and garbage go, and a context file that has turned stale is noticed."""
        self.archive.tidy()
        if not self.engines.in_earthquake():
            gc.collect()
        setup, config = self.setup, self.setup.config
        _, found = await asyncio.to_thread(
            load_contexts, config.context, config.network, time.time()
        )
        stale = [problem for problem in found if problem.kind == "stale"]
        if stale and all(problem.kind != "stale" for problem in setup.context_problems):
            setup.context_problems.extend(stale)
            self._log_findings()

    def _log_findings(self) -> None:
        findings = check_network(self.setup, self.monitor.coverage)
        bad = [each for each in findings if each.verdict in ("warning", "failed")]
        for _, subject, message in bad[:_PROBLEMS_LOGGED]:
            log.warning("%s: %s", subject, message)


@contextmanager
def _sole_user_of(data_dir: Path) -> Iterator[None]:
    """Two daemons in one folder would send each other's outbox. A bad disk is no reason to stop."""
    lock = None
    with suppress(OSError):
        data_dir.mkdir(parents=True, exist_ok=True)
        lock = (data_dir / "lock").open("ab")
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            lock.close()
            cause = "another rtwarn is running on this folder: give each daemon its own data_dir"
            raise InputError(data_dir, cause) from None
    try:
        yield
    finally:
        if lock:
            lock.close()


@asynccontextmanager
async def running(setup: Setup, load: Load | None = None) -> AsyncIterator[Daemon]:
    """A daemon that warns for the length of the block."""
    config = setup.config
    with _sole_user_of(config.data_dir):
        journal = Journal(config.journal_path, config.journal.keep_days)
        try:
            daemon = Daemon(setup, journal, load or Load())
            await daemon.start()
            try:
                yield daemon
            finally:
                await daemon.stop()
        finally:
            journal.close()
