"""Which earthquake an arrival belongs to.

The rules lean toward one event. A real second earthquake that is taken for part of the first is
still warned of, since its shaking raises the estimates. A later arrival that is taken for a new
P wave promises an S wave that never comes, and warns falsely under a second id.
"""

from collections.abc import Collection, Iterable
from enum import IntEnum
from math import inf
from typing import Any

import numpy as np

from rtwarn.engine.source.events import Event
from rtwarn.engine.source.field import intensity_at
from rtwarn.engine.source.locate import arrival_window
from rtwarn.engine.source.magnitude import rupture_duration_s
from rtwarn.engine.source.members import LATE_PICK_S
from rtwarn.engine.source.places import Records, distances_km
from rtwarn.engine.station.tracker import Tracker
from rtwarn.motion.kernels import Bools, Floats, in_kernels_too, kernel

NEIGHBOUR_KM = 200.0
"""A station further than this from all of an event's stations has felt another earthquake."""
LARGE_MAGNITUDE = 6.5
"""Such a rupture goes on for many seconds, and its later parts can be far stronger."""
LARGE_NEIGHBOUR_KM = 500.0
LARGE_REACH_INTENSITY = 2.0
"""Where it is expected to shake less than this, no later part of it can be strong."""
WRONG_CLOCK_S = 30.0
"""How far off a station's picks can be and still be the same earthquake's."""
CODA_S = 20.0
UNEXPLAINED = 2.0
"""Shaking this much above what an event expects at a station is a new earthquake's."""
P_WAVE_S = 3.0
OVERTAKES_BY = 0.5
"""A later earthquake takes a station over if it is expected to shake it this much harder."""
LOCATED_BY = 3
"""Stations, before an event's S wave can be foretold."""
S_SLACK_S, S_SLACK_SHARE = 1.5, 0.2
"""How far from its due time an S wave can come: a base, and a share of its delay behind P."""


class Fit(IntEnum):
    NONE = 0
    LATER = 1
    """Within the event's shaking, though not its P wave: S, more rupture or a wrong clock."""
    P_WAVE = 2


def event_for(events: Iterable[Event], station: int, tracker: Tracker) -> Event | None:
    """The open event that explains a reading best. An event has one arrival from each station."""
    best, best_rank = None, (Fit.NONE, 0)
    for event in events:
        has_another = event.members.trackers.get(station, tracker) is not tracker
        if event.refuted or not event.members or has_another:
            continue
        fit = _fit(event, station, tracker)
        if fit and (rank := (fit, len(event.members))) > best_rank:
            best, best_rank = event, rank
    return best


def overtaking(
    events: Iterable[Event], current: Event, station: int, tracker: Tracker
) -> Event | None:
    """A later and stronger earthquake whose P wave has reached a station that did not pick it.

    Left in its first event, the station would make that one warn too.
    """
    for event in _later_than(current, events):
        member = current.members.records[current.members.rows_of(station)]
        if overtaken_at(member, event)[0] < tracker.time + tracker.reading["elapsed_s"]:
            return event
    return None


def will_stay(events: Collection[Event], event: Event, rows: slice) -> Bools:
    """Which of an event's members are sure to be found in it again at their next reading."""
    members = event.members.records[rows]
    stays = _are_bound(members, event.places, event.source.hypotheses, is_own=True)
    for rival in events:
        if rival is not event and not rival.refuted and len(rival.members) >= len(event.members):
            stays &= _are_bound(members, rival.places, rival.source.hypotheses, is_own=False)
    for later in _later_than(event, events):
        stays &= overtaken_at(members, later) == inf
    return stays


@in_kernels_too
def is_settled(member: Any) -> bool:
    """Whether a station has been with its event for too long to be worth asking again."""
    return bool(member["taken_over"] or member["reading"]["elapsed_s"] > CODA_S)


def _later_than(event: Event, events: Iterable[Event]) -> list[Event]:
    return [e for e in events if e.began > event.began and e.trusted and not e.refuted]


def overtaken_at(members: Records, later: Event) -> Floats:
    arrays = later.places, later.source.hypotheses, later.predictor.model, later.solution
    return _overtaking_times(members, *arrays)


@kernel()
def _overtaking_times(
    members: Records, places: Records, sources: Records, models: Records, solutions: Records
) -> Floats:
    """When an event's P wave reaches each member of another, if it is to take it over."""
    times = np.full(len(members), inf)
    for row in range(len(members)):
        station, so_far = members[row].station, members[row].reading
        earliest, latest, _ = arrival_window(sources, places, station)
        expected = intensity_at(places, station, sources, models, solutions)
        is_later = so_far.onset + LATE_PICK_S < (earliest + latest) / 2
        if is_later and expected > so_far.intensity + OVERTAKES_BY:
            times[row] = (earliest + latest) / 2
    return times


@in_kernels_too
def _is_p_wave(onset: float, earliest: float, latest: float) -> bool:
    return earliest - LATE_PICK_S <= onset <= latest + LATE_PICK_S


@kernel()
def _are_bound(members: Records, places: Records, sources: Records, is_own: bool) -> Bools:
    """Those that are settled, or whose pick fits their own event's P wave and no rival's."""
    bound = np.ones(len(members), np.bool_)
    for row in range(len(members)):
        if not is_settled(members[row]):
            earliest, latest, _ = arrival_window(sources, places, members[row].station)
            bound[row] = _is_p_wave(members[row].reading.onset, earliest, latest) == is_own
    return bound


def _is_large(event: Event) -> bool:
    return event.trusted and event.source.magnitude >= LARGE_MAGNITUDE


def _may_strike_again(event: Event, station: int) -> bool:
    return _is_large(event) and event.expected_intensity(station) >= LARGE_REACH_INTENSITY


def _fit(event: Event, station: int, tracker: Tracker) -> Fit:
    if len(event.members) == 1 and station in event.members:
        return Fit.P_WAVE
    is_large, place = _is_large(event), event.places[station]
    if station not in event.members:
        others = event.members.estimates
        nearest_km = distances_km(others, place["east_km"], place["north_km"]).min()
        if nearest_km > (LARGE_NEIGHBOUR_KM if is_large else NEIGHBOUR_KM):
            return Fit.NONE
    earliest, latest, s_time = event.source.arrival_window(event.places, station)
    if _is_p_wave(tracker.time, earliest, latest):
        return Fit.P_WAVE
    lasts_s = CODA_S + (3 * rupture_duration_s(event.source.magnitude) if is_large else 0.0)
    if (
        not earliest - WRONG_CLOCK_S
        <= tracker.time
        <= max(s_time + lasts_s, latest + WRONG_CLOCK_S)
    ):
        return Fit.NONE
    excess = tracker.reading["intensity"] - event.expected_intensity(station)
    if tracker.time < earliest and tracker.reading["elapsed_s"] < P_WAVE_S and excess > 0:
        # A fast clock would show this event's P wave first, which is far weaker than its S wave.
        return Fit.NONE
    return Fit.LATER if excess < UNEXPLAINED or _may_strike_again(event, station) else Fit.NONE


def is_later_part(event: Event, station: int, tracker: Tracker) -> bool:
    """Whether a member's next pick, which alone looks like a new P wave, is still this event's."""
    earlier = event.members.trackers[station]
    if event.refuted or earlier.over:
        return False
    if _may_strike_again(event, station):
        return True
    if len(event.members) < LOCATED_BY:
        return False
    earliest, _, s_time = event.source.arrival_window(event.places, station)
    slack_s = S_SLACK_S + S_SLACK_SHARE * (s_time - earliest)
    last_s_time = max(s_time + slack_s, event.source.slowest_s_arrival(event.places, station))
    return (
        s_time - slack_s <= tracker.time <= last_s_time and earlier.time >= earliest - LATE_PICK_S
    )


def supersedes(event: Event, station: int, tracker: Tracker) -> bool:
    """Whether a member's next pick is the event's true P wave, and its first was not."""
    if event.refuted:
        return False
    if len(event.members) < LOCATED_BY:
        earlier = event.members.trackers[station]
        return not earlier.picked and tracker.time - earlier.time < CODA_S
    earliest, latest, _ = event.source.arrival_window(event.places, station)
    return _is_p_wave(tracker.time, earliest, latest)
