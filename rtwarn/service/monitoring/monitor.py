"""What the daemon knows of itself, for the page, the metrics, the heartbeat and the log."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from rtwarn.engine.outputs import Alert, OpenEvent, Output, Pick
from rtwarn.records.record import Trace
from rtwarn.service.config.coverage import TargetCoverage
from rtwarn.service.config.schema import Config
from rtwarn.service.delivery.broker import AlertPath
from rtwarn.service.intake.engines import DRILL_PAUSE_S, RecordedEngine
from rtwarn.service.monitoring.parts import Parts
from rtwarn.service.monitoring.stations import StationCondition, StationWatch
from rtwarn.service.runtime.load import LATE_S
from rtwarn.service.runtime.names import some

LISTENER_CAPACITY = 5_000
STARTING_S = 30.0
COMPLAIN_EVERY_S = 600.0
_BREATHER_S = 0.005
"""Each half of taking stock of a national network holds up its packets for milliseconds."""

log = logging.getLogger(__name__)


class Monitor:
    """The health of stations and targets, and recent output. Use it on the event loop only."""

    def __init__(self, parts: Parts) -> None:
        self.parts = parts
        self.simulated = False
        self.coverage: list[TargetCoverage] = []
        network = self.config.network
        self.alerts: deque[Alert] = deque(maxlen=200 + 3 * len(network.targets))
        self.picks: deque[Pick] = deque(maxlen=200 + len(network.stations))
        self._engines, self._stations = parts.engines, StationWatch(parts.engines)
        self._listeners: list[asyncio.Queue[Output]] = []
        self._shown = parts.engines.live
        self._taking_stock = asyncio.Lock()
        self._was_ready = False
        self._last_heartbeat: dict[str, Any] = {}
        self._complaint_due = time.monotonic() + STARTING_S

    @property
    def config(self) -> Config:
        return self.parts.setup.config

    @property
    def health(self) -> list[StationCondition]:
        return self._stations.conditions

    @property
    def alert_path(self) -> AlertPath | None:
        return self.parts.dispatcher.broker.alert_path if self.config.mqtt else None

    @property
    def exercise(self) -> bool:
        return self._shown.status == "exercise"

    def now(self) -> float:
        return self._engines.now(self._shown)

    def clock_of(self, alert: Alert) -> float:
        """The time now on the clock that stamped ``alert``."""
        drill, system = self._engines.drill, time.time()
        if alert.status == "actual" or drill is None:
            return system
        return min(drill.clock.now, system, key=lambda now: abs(now - alert.issued))

    def earthquakes(self) -> list[tuple[OpenEvent, float]]:
        """Each open earthquake, with the time now on its engine's clock. Real ones hide a drill."""
        for recorded in self._engines.running:
            if events := recorded.engine.earthquakes():
                return [(event, self._engines.now(recorded)) for event in events]
        return []

    def traces(self, station: str, seconds: float) -> list[Trace]:
        now = self.now()
        return self._shown.recorder.history.traces(station, now - seconds, now + seconds)

    def problems(self) -> list[str]:
        """Why a warning could not go out now. Empty when the daemon is ready."""
        config, dispatcher = self.config, self.parts.dispatcher
        sources = self.parts.intake.connections.values()
        faults = {
            "no source is connected": not any(source.connected for source in sources),
            "no target is covered": not any(each.covered for each in self.coverage),
            "the broker is not connected": config.mqtt
            and not dispatcher.broker.connection.connected,
            "the broker refuses alerts": self.alert_path == "refused",
            "the Modbus port is not open": config.modbus and not dispatcher.modbus.connected,
            "the daemon is over a second behind": self._engines.load.behind_s() > LATE_S,
        }
        return [text for text, present in faults.items() if present]

    def shedding(self) -> list[str]:
        """What overload has lately held back."""
        return [step for step, shed in self._engines.load.lately_shed().items() if shed]

    def heartbeat(self) -> dict[str, Any]:
        problems = self.problems()
        return {
            "ready": not problems,
            "problems": problems,
            "covered": {each.target: each.covered for each in self.coverage},
            "degraded": [each.target for each in self.coverage if each.degraded],
            "implausible_noise": [e.station for e in self.health if not e.noise_plausible],
            "alert_path": self.alert_path,
            "shedding": self.shedding(),
        }

    @contextmanager
    def listen(self) -> Iterator[asyncio.Queue[Output]]:
        """Picks and alerts as they come. A listener that falls far behind misses some."""
        queue: asyncio.Queue[Output] = asyncio.Queue(LISTENER_CAPACITY)
        self._listeners.append(queue)
        try:
            yield queue
        finally:
            self._listeners.remove(queue)

    def announce(self, output: Output) -> None:
        if isinstance(output, Alert):
            self.alerts.append(output)
        else:
            self.picks.append(output)
        for queue in self._listeners:
            with suppress(asyncio.QueueFull):
                queue.put_nowait(output)

    async def refresh(self) -> bool:
        """Take stock of stations and targets, log what changed, and say if the heartbeat did."""
        # It pauses for packets, and a reload takes stock too: the older must not finish last.
        async with self._taking_stock:
            return await self._take_stock()

    async def _take_stock(self) -> bool:
        shown = self._shown = self._engine_to_show()
        await self._stations.measure_noise(self.picks)
        await self._stations.refresh(shown)
        await asyncio.sleep(_BREATHER_S)
        healthy = {each.station for each in self.health if each.state == "ok"}
        coverage = self.parts.setup.witnesses.coverage(shown.engine, self.now(), healthy)
        _log_coverage(self.coverage, coverage)
        self.coverage = coverage
        problems, was_ready = self.problems(), self._was_ready
        self._was_ready = not problems
        if problems and (was_ready or time.monotonic() > self._complaint_due):
            self._complaint_due = time.monotonic() + COMPLAIN_EVERY_S
            log.error("unable to warn: %s", "; ".join(problems))
        elif not problems and not was_ready:
            log.info("ready to warn")
        before, self._last_heartbeat = self._last_heartbeat, self.heartbeat()
        return before != self._last_heartbeat

    def _engine_to_show(self) -> RecordedEngine:
        """Replayed data must not make a daemon that gives actual warnings look covered."""
        live, drill = self._engines.live, self._engines.drill
        if drill is None or live.status == "actual":
            return live
        if self._engines.drill_silent_s < DRILL_PAUSE_S:
            return drill
        live_covers = any(each.covered for each in live.engine.coverage(time.time()))
        return live if live_covers else drill


def _log_coverage(before: Sequence[TargetCoverage], after: Sequence[TargetCoverage]) -> None:
    had, has = ({each.target for each in listed if each.covered} for listed in (before, after))
    if lost := had - has:
        log.warning("targets no longer covered: %s", some(sorted(lost)))
    if gained := has - had:
        log.info("targets now covered: %s", some(sorted(gained)))
    was_degraded = {each.target for each in before if each.degraded}
    if degraded := [e.target for e in after if e.degraded and e.target not in was_degraded]:
        log.warning("targets degraded, with fewer stations than min_stations: %s", some(degraded))
