"""Each station's condition: the engine's verdict, with the age and the noise of its data."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, get_args

from rtwarn.engine.outputs import Pick, StationState
from rtwarn.service.intake.engines import Engines, RecordedEngine
from rtwarn.service.monitoring.noise import noise_fault, noise_gal
from rtwarn.service.runtime.names import some
from rtwarn.service.storage.history import KEPT_S, Newest

STATES = (*get_args(StationState), "muted")
NOISE_EVERY_S = 5.0
NOISE_STATIONS_AT_ONCE = 5
STATIONS_AT_ONCE = 1_000
SHAKEN_S = 300.0
"""So long after a pick, what a station records is no measure of its noise."""
_BREATHER_S = 0.002

log = logging.getLogger(__name__)


class StationCondition(NamedTuple):
    """What the page and the metrics show of one station."""

    station: str
    state: str
    latency_s: float | None = None
    live_components: str = ""
    gaps: int = 0
    intensity: float | None = None
    age_s: float | None = None
    """Of its newest sample. Unlike the latency, it includes the wait for a record to fill."""
    record_s: float | None = None
    noise_gal: float | None = None
    noise_plausible: bool = True


class StationWatch:
    """Measures noise a few stations at a time, and logs each change in a station's condition."""

    def __init__(self, engines: Engines) -> None:
        self.conditions: list[StationCondition] = []
        self._engines = engines
        self._noise_gal: dict[str, float] = {}
        self._implausible: set[str] = set()
        self._due: dict[str, Newest] = {}
        self._next_round = 0.0

    async def refresh(self, shown: RecordedEngine) -> None:
        now, conditions = self._engines.now(shown), list[StationCondition]()
        newest_of, healths = shown.recorder.history.newest(), shown.engine.station_health(now)
        for health in healths:
            if len(conditions) % STATIONS_AT_ONCE == STATIONS_AT_ONCE - 1:
                await asyncio.sleep(_BREATHER_S)
            code = health.station
            newest = newest_of.get(code)
            condition = StationCondition(
                station=code,
                state="muted" if code in self._engines.muted else health.state,
                latency_s=health.latency_s,
                live_components=health.live_components,
                gaps=health.gaps,
                intensity=health.intensity,
                age_s=now - newest.start - newest.length_s if newest else None,
                record_s=newest.length_s if newest else None,
                noise_gal=self._noise_gal.get(code),
                noise_plausible=code not in self._implausible,
            )
            conditions.append(condition)
        _log_changes(self.conditions, conditions)
        self.conditions = conditions

    async def measure_noise(self, picks: Iterable[Pick]) -> None:
        """Of live data only: a drill says nothing of a sensor."""
        live, now = self._engines.live, time.time()
        if not self._due and time.monotonic() > self._next_round:
            self._due = live.recorder.history.newest()
            self._next_round = time.monotonic() + NOISE_EVERY_S
        shaken = {pick.station for pick in picks if abs(now - pick.time) < SHAKEN_S}
        for _ in range(min(len(self._due), NOISE_STATIONS_AT_ONCE)):
            code, newest = self._due.popitem()
            if code in self._engines.muted:
                self._implausible.discard(code)
            elif code not in shaken:
                self._measure(code, newest.velocity, live, now)
                await asyncio.sleep(_BREATHER_S)

    def _measure(self, code: str, velocity: bool, live: RecordedEngine, now: float) -> None:
        gal = noise_gal(live.recorder.history.traces(code, now - KEPT_S, now + KEPT_S), velocity)
        if gal is None:
            return
        self._noise_gal[code] = gal
        if not (fault := noise_fault(gal, velocity)):
            self._implausible.discard(code)
        elif code not in self._implausible:
            self._implausible.add(code)
            log.warning("station %s: %s", code, fault)


def _log_changes(before: Sequence[StationCondition], after: Sequence[StationCondition]) -> None:
    states = {each.station: each.state for each in before}
    changed = defaultdict(list)
    for each in after:
        if each.state != states.get(each.station, each.state) and each.state != "starting":
            changed[each.state].append(each.station)
    for state, codes in changed.items():
        level = logging.INFO if state == "ok" else logging.WARNING
        log.log(level, "stations now %s: %s", state, some(codes))
