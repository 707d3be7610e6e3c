"""The engine that the daemon, replay and fitting share."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import count
from math import inf

import numpy as np

from rtwarn.context.site import SiteContext
from rtwarn.engine.combine import OUTLOOK, PLUM_RADIUS_KM
from rtwarn.engine.events import SLOWEST_S_KM_S, Event, event_for
from rtwarn.engine.fronts import Fronts
from rtwarn.engine.intake import Stream
from rtwarn.engine.locate import FEWEST_PICKS, locate, p_travel_s
from rtwarn.engine.outputs import Coverage, Output, Pick, StationHealth, Status
from rtwarn.engine.packet import Packet
from rtwarn.engine.policy import Policy
from rtwarn.engine.settings import Settings
from rtwarn.engine.tracker import Tracker
from rtwarn.motion.geodesy import distance_km
from rtwarn.records.network import Network, Station, Target
from rtwarn.records.record import COMPONENTS
from rtwarn.regression.model_file import Models, load_models

TICK_S = 0.25
HEALTH_EVERY_S = 1.0
EXERCISE_MEMORY_S = 60.0
"""How long a replayed packet can still lie behind an alert."""
S_WAVE_LASTS_S = 30.0
NEIGHBOURS_ANSWER_S = 5.0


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
        self.drops: Counter[str] = Counter()
        """Packets that were not used, by cause."""
        self._streams: list[Stream] = []
        self._events: list[Event] = []
        self._event_of: dict[Tracker, Event] = {}
        self._numbers = count()
        self._holding: set[int] = set()
        self._ticked = self._judged = self._replayed = -inf
        self._retired_gaps = 0
        self._fronts = Fronts(Network((), ()), models, {})
        self.reconfigure(network, models, settings, status=status, contexts=contexts)
        if type(self) is Engine:
            _compile_kernels()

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
        old, fronts = self._fronts, Fronts(network, models, contexts or {})
        self._settings = settings or Settings()
        self._policy = Policy(fronts, self._settings, status, contexts or {})
        self._fronts = fronts
        streams = {stream.code: stream for stream in self._streams}
        self._streams = [streams.pop(s.code, None) or Stream(s.code) for s in network.stations]
        self._retired_gaps += sum(stream.counts["gap"] for stream in streams.values())
        self._holding = {number for number, stream in enumerate(self._streams) if stream.held}
        self._judged = -inf
        for event in self._events:
            self._carry_over(event, old)

    def _carry_over(self, event: Event, old: Fronts) -> None:
        fronts, members, event.members = self._fronts, event.members, {}
        for was, tracker in members.items():
            station = fronts.index.get(old.network.stations[was].code)
            if station is not None:
                event.members[station] = tracker
                reading = old.readings[was]
                if reading is not None and old.voices["event"][was] == event.number:
                    fronts.hear(station, reading, event.number, self._settings.method)
        outlooks = dict(zip((t.name for t in old.network.targets), event.outlooks, strict=True))
        event.outlooks = np.zeros(len(fronts.network.targets), OUTLOOK)
        for number, target in enumerate(fronts.network.targets):
            if target.name in outlooks:
                event.outlooks[number] = outlooks[target.name]
        event.measure_distances(fronts)

    def process(self, packet: Packet, now: float) -> Sequence[Output]:
        """Take a packet that arrived at ``now``. Also does what :meth:`tick` would, when due."""
        outputs = self.tick(now) if abs(now - self._ticked) >= TICK_S else []
        station = self._fronts.index.get(packet.station)
        if station is None:
            self.drops["unknown_station"] += 1
            return outputs
        if packet.replayed:
            self._replayed = now
        stream = self._streams[station]
        if cause := stream.accept(packet, now, self._settings):
            self.drops[cause] += 1
            return outputs
        if stream.held:
            self._holding.add(station)
        if stream.sensor.tracker is not None:
            self._listen(station, now, outputs)
        return outputs

    def tick(self, now: float) -> list[Output]:
        """Let time pass with no packet: release reordered data; refresh, cancel and end alerts."""
        self._ticked = now
        outputs: list[Output] = []
        holding, self._holding = self._holding, set()
        for station in sorted(holding):
            self._streams[station].release(now)
            self._listen(station, now, outputs)
            if self._streams[station].held:
                self._holding.add(station)
        if self._events:
            self._judge_health(now)
        for event in self._events.copy():
            self._tend(event, now, outputs)
        return outputs

    @property
    def busy(self) -> bool:
        """Whether a later :meth:`tick` could still have something to say."""
        return bool(self._events or self._holding)

    @property
    def gaps(self) -> int:
        return self._retired_gaps + sum(stream.counts["gap"] for stream in self._streams)

    def intensity_estimate(self, target: int) -> float | None:
        """The strongest open estimate for the target at this place in the network's list."""
        outlooks = (event.outlooks[target] for event in self._events if not event.cancelled)
        return max((float(o["levels"][0]) for o in outlooks if o["heard"]), default=None)

    def station_health(self, now: float) -> list[StationHealth]:
        return [
            StationHealth(
                stream.code,
                stream.state(now),
                stream.latency_s,
                stream.live_components(now),
                stream.counts["gap"],
                None if reading is None else reading.intensity,
            )
            for stream, reading in zip(self._streams, self._fronts.readings, strict=True)
        ]

    def coverage(self, now: float) -> list[Coverage]:
        fronts = self._fronts
        targets = fronts.network.targets
        healthy = np.array([stream.state(now) == "ok" for stream in self._streams], np.bool_)
        counts = np.bincount(fronts.link_targets, healthy[fronts.link_stations], len(targets))
        return [
            Coverage(target.name, int(links), int(well))
            for target, links, well in zip(targets, np.diff(fronts.first_link), counts, strict=True)
        ]

    def _judge_health(self, now: float) -> None:
        if abs(now - self._judged) >= HEALTH_EVERY_S:
            self._judged = now
            self._fronts.voices["healthy"] = [stream.state(now) == "ok" for stream in self._streams]

    def _listen(self, station: int, now: float, outputs: list[Output]) -> None:
        """Collect a station's picks, and pass its newest reading on to its targets."""
        stream, fronts = self._streams[station], self._fronts
        sensor = stream.sensor
        outputs += [Pick(stream.code, onset, now) for onset in sensor.onsets]
        sensor.onsets.clear()
        tracker = sensor.tracker
        if tracker is None or tracker.progress == stream.progress:
            return
        stream.progress = tracker.progress
        reading = tracker.reading()
        if reading is None or stream.state(now) == "suspect":
            return
        event, is_new = self._event_of.get(tracker), False
        if event is None:
            event, is_new = self._admit(station, tracker), True
        if event.cancelled:
            return
        event.exercise |= abs(now - self._replayed) < EXERCISE_MEMORY_S
        fronts.hear(station, reading, event.number, self._settings.method)
        relocated = is_new and event.join(station, tracker, fronts)
        self._judge_health(now)
        targets = self._policy.every_target if relocated else fronts.targets_of[station]
        outputs += self._policy.review(event, targets, now)

    def _admit(self, station: int, tracker: Tracker) -> Event:
        event = event_for(self._events, station, self._fronts.station_places[station], tracker.time)
        if event is None:
            code = self._streams[station].code
            self._events.append(
                event := Event(next(self._numbers), code, tracker.time, self._fronts)
            )
        self._event_of[tracker] = event
        return event

    def _tend(self, event: Event, now: float, outputs: list[Output]) -> None:
        if event.sent and self._is_refuted(event, now):
            event.cancelled = True
            outputs += self._policy.close(event, "cancel", list(event.sent), now)
            self._silence(event)
        if self._is_finished(event, now):
            outputs += self._policy.close(event, "end", list(event.sent), now)
            self._silence(event)
            self._events.remove(event)
            self._event_of = {t: e for t, e in self._event_of.items() if e is not event}
        elif event.sent:
            alerted = np.flatnonzero(event.outlooks["revision"])
            outputs += self._policy.review(event, alerted, now)

    def _silence(self, event: Event) -> None:
        for station in np.flatnonzero(self._fronts.voices["event"] == event.number):
            self._fronts.silence(int(station))

    def _is_finished(self, event: Event, now: float) -> bool:
        """Whether every station is still again, and the S wave has passed every target."""
        fronts = self._fronts
        for station, tracker in event.members.items():
            stream = self._streams[station]
            if stream.sensor.tracker is tracker and stream.is_arriving(0, now):
                return False
        if not event.sent:
            return True
        reach_km = fronts.links["km"][np.isin(fronts.link_stations, list(event.members))]
        last_onset = max((tracker.time for tracker in event.members.values()), default=-inf)
        passing_s = reach_km.max(initial=0.0) / SLOWEST_S_KM_S + S_WAVE_LASTS_S
        return bool(abs(now - last_onset) > passing_s)

    def _is_refuted(self, event: Event, now: float) -> bool:
        """Whether the signal stopped dead everywhere, or no neighbour ever felt it."""
        if event.members and all(tracker.stopped_dead for tracker in event.members.values()):
            return True
        if len(event.members) != 1:
            return False
        [(station, tracker)] = event.members.items()
        places = self._fronts.station_places
        km = distance_km(*places[station], *places.T)
        radius_km = self._fronts.default.base.radius_km
        witnesses = 0.0
        for other in np.flatnonzero((km <= radius_km) & self._fronts.voices["healthy"]):
            picker = self._streams[other].sensor.picker
            if other == station or picker is None:
                continue
            travel_s = km[other] / SLOWEST_S_KM_S
            channel = picker.channel
            listened = (
                channel.time_of(channel.first) < tracker.time - travel_s
                and channel.time_of(picker.cursor) > tracker.time + travel_s + NEIGHBOURS_ANSWER_S
            )
            if self._streams[other].sensor.stirred_at > tracker.time - travel_s:
                return False
            witnesses += listened * (1.0 if km[other] <= PLUM_RADIUS_KM else 0.5)
        return witnesses >= 1


class _Rehearsal(Engine):
    """An engine that does not itself wait for :func:`_compile_kernels`."""


@cache
def _compile_kernels() -> None:
    """Play a made-up earthquake, so that no compilation lies between a packet and an alert."""
    station = Station(code="A", latitude=0, longitude=0)
    network = Network((station,), (Target(name="A", latitude=0, longitude=0, station="A"),))
    engine = _Rehearsal(network, load_models())
    noise = np.random.default_rng(0).normal(size=(12, len(COMPONENTS), 100))
    for second, size_gal in enumerate([0.01] * 4 + [1, 10] + [100] * 6):
        for component, samples in zip(COMPONENTS, noise[second], strict=True):
            engine.process(Packet("A", component, second, 100.0, samples * size_gal), second + 1.0)
    spaced = np.arange(FEWEST_PICKS, dtype=np.float64)
    locate(spaced / 10, spaced / 10, spaced)
    p_travel_s(1.0, 1.0)
