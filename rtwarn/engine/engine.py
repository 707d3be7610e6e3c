"""The engine that the daemon, replay and fitting share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from math import inf, isnan

import numpy as np

from rtwarn.context.site import SiteContext
from rtwarn.engine.batch import Batch
from rtwarn.engine.ongoing import HEALTH_EVERY_S as HEALTH_EVERY_S
from rtwarn.engine.ongoing import OngoingEvents
from rtwarn.engine.outputs import Coverage, OpenEvent, Output, Pick, StationHealth, Status
from rtwarn.engine.packet import Packet
from rtwarn.engine.settings import Settings
from rtwarn.engine.shedding import Sheds
from rtwarn.engine.source.records import INTENSITY
from rtwarn.engine.station.health import LIVE_COMPONENTS, STATES
from rtwarn.engine.station.intake import Streams
from rtwarn.engine.targets.policy import Policy
from rtwarn.engine.warm_up import compile_kernels
from rtwarn.records.network import Network
from rtwarn.regression.model_file import Models

TICK_S = 0.25
EXERCISE_MEMORY_S = 60.0
"""How long a replayed packet can still lie behind an alert."""


class Engine:
    """Feed it packets with their arrival times; it returns picks and alerts."""

    def __init__(
        self,
        network: Network,
        models: Models,
        settings: Settings | None = None,
        *,
        status: Status = "exercise",
        contexts: Mapping[str, SiteContext] | None = None,
    ) -> None:
        self.on_output: Callable[[Output], None] = lambda _: None
        """Gets each pick and alert as it is made, so that none has to wait for the next."""
        self.sheds: Sheds = lambda _: False
        """Lets a daemon that is falling behind hold back what is least urgent."""
        self._policy = Policy(network, models, settings or Settings(), status, contexts or {})
        self._streams = Streams(network.stations, self._policy.settings)
        self.drops = self._streams.drops
        """Packets that were not used, by cause."""
        self._events = OngoingEvents(self._policy, self._streams, lambda step: self.sheds(step))
        self._owed: list[Output] = []
        self._ticked = -inf
        compile_kernels()

    def reconfigure(
        self,
        network: Network,
        models: Models,
        settings: Settings | None = None,
        *,
        status: Status = "exercise",
        contexts: Mapping[str, SiteContext] | None = None,
    ) -> None:
        """Take a new network or new models. Streams and open events go on."""
        self._policy = Policy(network, models, settings or Settings(), status, contexts or {})
        numbers = self._streams.configure(network.stations, self._policy.settings)
        self._owed += self._events.reconfigure(self._policy, numbers, self._ticked)

    def process(self, packet: Packet, now: float) -> Sequence[Output]:
        """Take a packet that arrived at ``now``. Also does what :meth:`tick` would, when due."""
        return self.process_batch(Batch.of((packet,), self._streams.roster), now)

    def process_batch(self, batch: Batch, now: float) -> Sequence[Output]:
        """The same as :meth:`process` for each packet in turn, at a fraction of the cost."""
        now = float(now)
        outputs = self.tick(now) if abs(now - self._ticked) >= TICK_S else []
        self._streams.take(batch, now, partial(self._read_station, now, outputs))
        return outputs

    def tick(self, now: float) -> list[Output]:
        """Let time pass with no packet: release reordered data; refresh, cancel and end alerts."""
        self._ticked = now = float(now)
        outputs: list[Output] = []
        owed, self._owed = self._owed, []
        self._emit(owed, outputs)
        self._streams.release(now, partial(self._read_station, now, outputs))
        if self._events.alerts:
            self._emit(self._events.tick(now, self._is_exercise(now)), outputs)
        return outputs

    def _read_station(self, now: float, outputs: list[Output], station: int) -> None:
        """Collect a station's picks, and pass on a reading that cannot wait."""
        stream = self._streams[station]
        sensor = stream.sensor
        if not stream.is_current(now):
            return
        if sensor.onsets:
            onsets, sensor.onsets = sensor.onsets, []
            self._emit((Pick(stream.code, onset, now) for onset in onsets), outputs)
            self._events.sort_out_pick(station)
        if (tracker := sensor.tracker) and stream.read(tracker, now):
            alerts = self._events.update_station(station, tracker, now, self._is_exercise(now))
            self._emit(alerts, outputs)

    def _is_exercise(self, now: float) -> bool:
        return abs(now - self._streams.replayed_at) < EXERCISE_MEMORY_S

    def _emit(self, made: Iterable[Output], outputs: list[Output]) -> None:
        for output in made:
            self.on_output(output)
            outputs.append(output)

    @property
    def busy(self) -> bool:
        """Whether a later :meth:`tick` could still have something to say."""
        return bool(self._events.alerts or self._streams.holding or self._owed)

    @property
    def gaps(self) -> int:
        return self._streams.gaps

    def intensity_estimate(self, target: int) -> float | None:
        """The strongest open estimate for the target at this place in the network's list."""
        return self.intensity_estimates(slice(target, target + 1))[0]

    def intensity_estimates(self, targets: slice = slice(None)) -> list[float | None]:
        strongest = np.full(len(self._policy.every_target[targets]), -inf)
        for event, alerts in self._events.alerts.items():
            estimates = alerts.estimates[targets]
            is_open = estimates["known"] & (not event.refuted)
            np.maximum(
                strongest, estimates["log_amplitudes"][:, INTENSITY], out=strongest, where=is_open
            )
        return [None if value == -inf else value for value in strongest.tolist()]

    def earthquakes(self) -> list[OpenEvent]:
        """The events that have alerted a target, and have not ended."""
        return [
            OpenEvent(e.id, s.origin(), round(s.error_km, 1), s.rupture(), s.rough_location)
            for e, alerts in self._events.alerts.items()
            if alerts.sent and not e.refuted and (s := e.source)
        ]

    def station_health(self, now: float) -> list[StationHealth]:
        rows = self._streams.health(now).tolist()
        return [
            StationHealth(
                stream.code,
                STATES[state],
                None if isnan(latency_s) else latency_s,
                LIVE_COMPONENTS[live],
                stream.sensor.gaps,
                self._events.intensity_at(station),
            )
            for station, (stream, (state, latency_s, live)) in enumerate(
                zip(self._streams, rows, strict=True)
            )
        ]

    def front_stations(self, target: str) -> list[str]:
        """The codes of the stations that cover a target, nearest first."""
        network = self._policy.network
        links = self._policy.table.links_of([each.name for each in network.targets].index(target))
        return [network.stations[n].code for n in links["station"][links["km"].argsort()]]

    def coverage(self, now: float) -> list[Coverage]:
        table = self._policy.table
        healthy = self._streams.healthy(now)
        counts = np.diff(table.first_link).tolist(), table.count_links(healthy).tolist()
        names = (target.name for target in self._policy.network.targets)
        return [Coverage(*row) for row in zip(names, *counts, strict=True)]
