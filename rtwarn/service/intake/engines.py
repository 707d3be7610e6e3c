"""The live engine, and beside it a second one for as long as a drill lasts.

Replayed packets never meet the live streams, so a drill can neither hide a real earthquake nor be
taken for one. They are judged by their own clock, and so give the alerts that ``replay`` gives.
"""

import logging
import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from rtwarn.engine.batch import Batch, roster_of
from rtwarn.engine.engine import TICK_S
from rtwarn.engine.outputs import Output, Status
from rtwarn.service.config.setup import Setup
from rtwarn.service.intake.data_clock import DataClock, common_start
from rtwarn.service.runtime.counters import Counters
from rtwarn.service.runtime.load import Load
from rtwarn.service.storage.capture import Capture, Recorder

DRILL_PAUSE_S = 12.0
"""Longer than any packet of a feed."""
PICK_MATTERS_S = 10.0
DRILL_OVER_AFTER_S = 120.0
_LONG_AFTER_S = 3600.0
_LATEST_TIME = 1e10
"""The year 2286. A drill's clock goes wherever its packets say, so they must say a date."""

Emit = Callable[[Status, float | None, Output], None]
"""Takes ``time.perf_counter()`` of when the packet behind the output was read, if one was."""

log = logging.getLogger(__name__)


class RecordedEngine:
    """An engine, and the recorder of what it was fed."""

    def __init__(
        self, setup: Setup, replayed: bool, emit: Emit, save: Callable[[Capture], None]
    ) -> None:
        self.replayed = replayed
        self.status: Status = "exercise" if replayed else setup.config.status
        self.engine = setup.engine(self.status)
        self.recorder = Recorder(setup.config.network, replayed, save)
        self._emit = emit

    def process(self, batch: Batch, now: float, received: float) -> None:
        self.engine.on_output = partial(self._emit, self.status, received)
        self.recorder.history.add(batch)
        for output in self.engine.process_batch(batch, now):
            self.recorder.notice(output)

    def tick(self, now: float) -> None:
        self.engine.on_output = partial(self._emit, self.status, None)
        for output in self.engine.tick(now):
            self.recorder.notice(output)

    def configure(self, setup: Setup) -> None:
        self.status = "exercise" if self.replayed else setup.config.status
        setup.apply_to(self.engine, self.status)
        self.recorder.configure(setup.config.network)


class Drill(RecordedEngine):
    """The engine for replayed packets, with the clock that they drive."""

    def __init__(
        self, setup: Setup, emit: Emit, save: Callable[[Capture], None], start: float
    ) -> None:
        super().__init__(setup, True, emit, save)
        self.clock = DataClock(start, time.monotonic())
        self.reached = start
        """The latest time that the engine has been told."""


class Engines:
    """Gives each packet to the live engine or, if it is replayed, to the drill engine."""

    def __init__(
        self,
        setup: Setup,
        counters: Counters,
        emit: Emit,
        save: Callable[[Capture], None],
        load: Load | None = None,
    ) -> None:
        self.load = load or Load()
        self.live = RecordedEngine(setup, False, emit, save)
        self.live.engine.sheds = self.load.sheds
        self.drill: Drill | None = None
        self._counters, self._emit, self._save = counters, emit, save
        self._adopt(setup)

    @property
    def running(self) -> list[RecordedEngine]:
        return [self.live, self.drill] if self.drill else [self.live]

    @property
    def captures(self) -> list[Capture]:
        """Those that are open."""
        return [each.recorder.capture for each in self.running if each.recorder.capture]

    @property
    def drill_silent_s(self) -> float:
        return time.monotonic() - self.drill.clock.last_packet if self.drill else math.inf

    def configure(self, setup: Setup) -> None:
        for recorded in self.running:
            recorded.configure(setup)
        self._adopt(setup)

    def in_earthquake(self) -> bool:
        """Whether a live P wave has just been picked, or has led to alerts that still hold."""
        is_fresh = abs(time.time() - self.live.recorder.last_picked) < PICK_MATTERS_S
        return is_fresh or bool(self.live.engine.earthquakes())

    def _adopt(self, setup: Setup) -> None:
        self._setup, self._all_replayed = setup, setup.config.clock == "data"
        self.muted = {station.code for station in setup.config.network.stations if station.muted}
        self._roster = roster_of(setup.config.network.stations)
        self._muted_numbers = [self._roster.numbers[code] for code in self.muted]

    def now(self, recorded: RecordedEngine) -> float:
        return recorded.clock.now if isinstance(recorded, Drill) else time.time()

    def process(self, batch: Batch, received: float) -> None:
        try:
            batch = batch.under(self._roster)
            if self.muted:
                is_muted = np.isin(batch.headers["station"], self._muted_numbers)
                self._counters.drops["muted"] += int(is_muted.sum())
                batch = batch.part(~is_muted)
            is_replayed = batch.headers["replayed"]
            replayed = len(batch) if self._all_replayed else np.count_nonzero(is_replayed)
            if replayed < len(batch):
                live = batch.part(~is_replayed) if replayed else batch
                self.live.process(live, time.time(), received)
                batch = batch.part(is_replayed) if replayed else batch
            for run in batch.runs_alike_in_time() if replayed else ():
                self._process_replayed(run, received)
        except Exception:
            self._counters.internal_error("processing a packet")

    def tick(self) -> None:
        now = time.time()
        self.live.tick(now)
        self.live.recorder.advance(now)
        if drill := self.drill:
            drill.clock.coast(time.monotonic())
            self._wait(drill, drill.clock.now)
            if self.drill_silent_s > DRILL_OVER_AFTER_S:
                self.end_drill()
            elif self.drill_silent_s > DRILL_PAUSE_S:
                drill.recorder.close()

    def _process_replayed(self, run: Batch, received: float) -> None:
        packet = run.packet(0)
        if not abs(packet.start) < _LATEST_TIME:
            self._counters.drops["bad_clock"] += len(run)
            return
        drill = self.drill or self._begin_drill(common_start([packet]))
        if len(run) > 1 and not drill.clock.is_in_step(packet):
            for index in range(len(run)):  # Each has a vote on whether time has moved.
                self._process_replayed(run.part(slice(index, index + 1)), received)
        elif (moved := drill.clock.advance(packet, time.monotonic(), len(run))) is None:
            now = drill.clock.now
            if now != drill.reached:
                self.load.credit(max(now - drill.reached, 0.0))
                self._wait(drill, now)
                drill.reached = now
            drill.process(run, now, received)
        else:
            self.end_drill()
            self._begin_drill(common_start(moved))
            for stray in moved:
                self._process_replayed(Batch.of([stray], self._roster), received)

    def _wait(self, drill: Drill, until: float) -> None:
        """Pass a pause between packets a tick at a time, as ``replay`` does."""
        while drill.engine.busy and drill.reached + TICK_S < until:
            drill.reached += TICK_S
            drill.tick(drill.reached)
        drill.recorder.advance(drill.clock.now)

    def _begin_drill(self, start: float) -> Drill:
        log.info("a drill has begun: its alerts are exercises")
        self.drill = Drill(self._setup, self._emit, self._save, start)
        self.drill.engine.sheds = self.load.sheds
        return self.drill

    def end_drill(self) -> None:
        drill, self.drill = self.drill, None
        if drill is None:
            return
        log.info("the drill is over")
        self._wait(drill, drill.clock.now + _LONG_AFTER_S)
        drill.recorder.close()
        self._counters.drops.update(drill.engine.drops)
        self._counters.gaps += drill.engine.gaps
