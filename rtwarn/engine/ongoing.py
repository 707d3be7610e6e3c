"""The earthquakes in progress: readings go in, and alerts come out.

A reading that could raise a target's alert level is acted on at once. All the others wait for the
next tick, and are then taken together.
"""

from collections.abc import Iterator
from math import inf

import numpy as np

from rtwarn.engine.outputs import Alert
from rtwarn.engine.shedding import Shedding, Sheds
from rtwarn.engine.source import association
from rtwarn.engine.source.endings import is_refuted, is_still
from rtwarn.engine.source.events import Event
from rtwarn.engine.station.intake import Streams
from rtwarn.engine.station.tracker import Tracker
from rtwarn.engine.targets.alerts import EventAlerts
from rtwarn.engine.targets.links import NEAR_KM
from rtwarn.engine.targets.policy import Policy
from rtwarn.engine.targets.records import WARNING
from rtwarn.motion.kernels import Bools

PLACES_PER_CHANGE = 6
"""Solving an event costs in step with its stations and targets. So between ticks it is solved
once for every so many of them that have changed: on every reading, in a small network."""
ENDS_PER_TICK = 200
"""Ends are not urgent, and thousands at once would hold up the next earthquake's warnings."""
EVERY_MEMBER = slice(None)
HEALTH_EVERY_S = 1.0
CLOCK_STEP_S = 30.0
SHAKING_INTENSITY = 1.5
"""A station that has observed this much is shaking, whatever caused it."""


class OngoingEvents:
    """Every open event with its alerts, and which event each station's shaking belongs to."""

    def __init__(self, policy: Policy, streams: Streams, sheds: Sheds) -> None:
        self.alerts: dict[Event, EventAlerts] = {}
        self._policy, self._streams, self._sheds = policy, streams, sheds
        self._event_at: dict[int, Event] = {}
        """By station, the event that has its latest reading."""
        self._healthy: Bools = np.zeros(len(streams), np.bool_)
        self._judged = -inf

    def reconfigure(self, policy: Policy, numbers: dict[int, int], now: float) -> list[Alert]:
        """Go on with the stations' new ``numbers``, and return the ends owed to lost targets."""
        self._policy, self._judged = policy, -inf
        self._event_at = {numbers[n]: e for n, e in self._event_at.items() if n in numbers}
        ends = []
        for event, alerts in self.alerts.items():
            event.renumber(numbers, policy.table.stations, policy.predictor)
            ends += alerts.reconfigure(policy, now)
        return ends

    def intensity_at(self, station: int) -> float | None:
        """What a station has observed of the event that it is in."""
        event = self._event_at.get(station)
        if event is None or event.refuted:
            return None
        return float(event.members[station]["reading"]["intensity"])

    def sort_out_pick(self, station: int) -> None:
        """A station in an event has picked again: see whether that is the same earthquake."""
        event, sensor = self._event_at.get(station), self._streams[station].sensor
        if event is None or (tracker := sensor.tracker) is None:
            return
        earlier = event.members.trackers[station]
        if tracker is earlier:
            return
        if association.supersedes(event, station, tracker):
            event.remove(station)
            del self._event_at[station]
        elif association.is_later_part(event, station, tracker):
            sensor.resume(earlier)

    def update_station(
        self, station: int, tracker: Tracker, now: float, exercise: bool
    ) -> Iterator[Alert]:
        """Act on a reading that a station's tracker has just made, and that could not wait."""
        event = self._event_of(station, tracker)
        if event.refuted:
            return
        event.exercise |= exercise
        self._event_at[station] = event
        event.members.follow(station, self._streams[station], tracker)
        if not event.members.take_reading(station):
            return
        event.changes += 1
        self._judge_health(now)
        alerts, policy = self.alerts[event], self._policy
        alerts.update_pairs(station)
        if event.trusted and self._sheds(Shedding.FORECASTS):
            event.refresh_station(station)
            return
        size = len(event.members) + len(policy.every_target)
        if not event.trusted or event.is_unlocated() or event.changes * PLACES_PER_CHANGE >= size:
            event.members.collect(now)
            event.solve(self._streams, self._healthy, now)
            targets, rows = policy.every_target, EVERY_MEMBER
        else:
            event.refresh_station(station)
            targets, rows = alerts.unwarned_near(station), event.members.rows_of(station)
        if event.trusted:
            if len(targets):
                alerts.estimate(targets, self._healthy)
                yield from alerts.due(targets, self._healthy, now)
            self._let_wait(alerts, rows, now)

    def _let_wait(self, alerts: EventAlerts, rows: slice, now: float) -> None:
        """Tell these members which of their next readings can wait to be collected."""
        stays = association.will_stay(self.alerts, alerts.event, rows)
        alerts.event.members.let_wait(rows, stays, alerts.safe_rises(rows), now)

    def _event_of(self, station: int, tracker: Tracker) -> Event:
        """The event for a reading. A station changes event if another comes to fit it better."""
        current = self._event_at.get(station)
        if current is not None and current.members.trackers[station] is not tracker:
            current = None
        if current is not None:
            member = current.members[station]
            if later := association.overtaking(self.alerts, current, station, tracker):
                member["has_left"], member["may_wait"] = True, False
                later.take_over(station, self._streams[station], tracker)
                return later
            if current.refuted or association.is_settled(member):
                return current
        event = association.event_for(self.alerts, station, tracker)
        if current is not None and event is not current:
            current.remove(station)
        if event is None:
            policy, code = self._policy, self._streams[station].code
            event = Event(code, station, tracker.time, policy.table.stations, policy.predictor)
            while any(other.id == event.id for other in self.alerts):
                # The station has left an event that it began, and which is named after it.
                event.id += "+"
            self.alerts[event] = EventAlerts(event, policy, self._sheds)
        return event

    def tick(self, now: float, exercise: bool) -> Iterator[Alert]:
        """Bring every event up to date, and refresh, cancel and end its alerts."""
        if self.alerts:
            self._judge_health(now)
        every_target, over = self._policy.every_target, []
        for event, alerts in self.alerts.items():
            if not event.refuted and (collected := event.members.collect(now)):
                event.changes += collected
                event.exercise |= exercise
            if (
                alerts.sent
                and not event.refuted
                and is_refuted(event, self._streams, self._healthy)
            ):
                event.refuted = True
                calm = [target for target in alerts.sent if not self._is_threatened(target)]
                yield from alerts.close("cancel", calm, now)
            if event.changes and not event.refuted:
                event.solve(self._streams, self._healthy, now)
                if event.trusted:
                    is_behind = self._sheds(Shedding.FORECASTS)
                    alerts.estimate(alerts.pressing() if is_behind else every_target, self._healthy)
            if self._has_passed(alerts, now):
                over.append(alerts)
            elif event.refuted:
                yield from alerts.due(np.array(list(alerts.sent), np.int64), self._healthy, now)
            else:
                yield from alerts.due(every_target, self._healthy, now)
                if event.trusted:
                    self._let_wait(alerts, EVERY_MEMBER, now)
        for alerts in over:
            yield from self._end(alerts, over, now)

    def _has_passed(self, alerts: EventAlerts, now: float) -> bool:
        """Whether every station is still again, and the shaking has passed every target."""
        if not is_still(alerts.event, self._streams, now):
            return False
        is_clock_set_back = now < alerts.event.began - CLOCK_STEP_S
        return is_clock_set_back or now >= alerts.passes_at()

    def _end(self, alerts: EventAlerts, over: list[EventAlerts], now: float) -> Iterator[Alert]:
        """An end reads as an all-clear, so it waits while another event warns the same target."""
        going_on = [other for other in self.alerts.values() if other not in over]
        warned = [
            target
            for target in alerts.sent
            if any(
                target in other.sent and other.estimates["alert_level"][target] == WARNING
                for other in going_on
            )
        ]
        yield from alerts.close("end", sorted(alerts.sent.keys() - warned)[:ENDS_PER_TICK], now)
        if alerts.sent:
            yield from alerts.due(np.array(list(alerts.sent), np.int64), self._healthy, now)
        else:
            del self.alerts[alerts.event]
            self._event_at = {n: e for n, e in self._event_at.items() if e is not alerts.event}

    def _is_threatened(self, target: int) -> bool:
        """Whether an event or a nearby station says that a target is shaking, or about to."""
        if any(a.estimates["felt"][target] for e, a in self.alerts.items() if not e.refuted):
            return True
        links = self._policy.table.links_of(target)
        observed = map(self.intensity_at, links["station"][links["km"] <= NEAR_KM].tolist())
        return any(each is not None and each >= SHAKING_INTENSITY for each in observed)

    def _judge_health(self, now: float) -> None:
        if abs(now - self._judged) >= HEALTH_EVERY_S:
            self._judged = now
            self._healthy = self._streams.healthy(now)
