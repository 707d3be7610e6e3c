"""The stations of one event: the latest reading of each, and the estimate that is made of it.

Most readings cannot change any alert level. Those wait at their stations, and the event collects
them together before it is next solved.
"""

from math import inf, isnan, nan
from typing import Any

import numpy as np

from rtwarn.engine.source.locate import arrival_window, is_located
from rtwarn.engine.source.magnitude import BEFORE_S_SHARE
from rtwarn.engine.source.places import Records
from rtwarn.engine.source.records import OUTCOME_COUNT, STATION_ESTIMATE
from rtwarn.engine.station.readings import READING, TRACKER, let_wait
from rtwarn.engine.station.stream import Stream, read
from rtwarn.engine.station.tracker import Tracker
from rtwarn.motion.addresses import record_at
from rtwarn.motion.kernels import Bools, Floats, Ints, kernel
from rtwarn.regression.measures import log_amplitudes_so_far
from rtwarn.regression.predict import fill_growth_sums, fill_windowed
from rtwarn.regression.windows import closed_window

MIN_CHANGE = 0.02
"""A smaller change of log amplitude is not passed on."""
STALE_S = 0.9
"""An estimate also changes with time alone, as less shaking is left to come."""
LATE_PICK_S = 3.0
"""A pick this far behind the P wave is of something later, or from a wrong clock."""
NO_ROW = -1

MEMBER = np.dtype(
    [
        ("station", "i8"),
        ("stream", "i8"),  # An address.
        ("tracker", "i8"),  # An address.
        ("taken_over", "?"),  # The tracker began in an earlier event. Readings count from this one.
        ("has_left", "?"),  # A later event has taken it over, and its last reading stands.
        ("may_wait", "?"),  # Its next reading is to be collected.
        ("reading", READING),
    ],
    align=True,
)


class Members:
    """A ``MEMBER`` and a ``STATION_ESTIMATE`` for each station, in the order that they joined."""

    def __init__(self, places: Records, sources: Records, model: Records) -> None:
        self.trackers: dict[int, Tracker] = {}
        """By station. Holding them keeps their addresses good."""
        self._sources = sources
        self._make_room(places, model)

    def __len__(self) -> int:
        return len(self.trackers)

    def __contains__(self, station: int) -> bool:
        return station in self.trackers

    def __getitem__(self, station: int) -> Any:
        return self.records[self.row_of[station]]

    def rows_of(self, station: int) -> slice:
        return slice(row := self.row_of.item(station), row + 1)

    def renumber(self, numbers: dict[int, int], places: Records, model: Records) -> None:
        """Keep only these stations, under their new numbers in a network of these ``places``."""
        rows = [row for row, station in enumerate(self.trackers) if station in numbers]
        records, estimates = self.records[rows], self.estimates[rows]
        self.trackers = {numbers[n]: each for n, each in self.trackers.items() if n in numbers}
        self._make_room(places, model)
        self.records[:], self.estimates[:] = records, estimates
        self.records["station"] = list(self.trackers)
        _seat(0, self.records, self.estimates, places, self.row_of)

    def remove(self, station: int) -> None:
        row, self.row_of[station] = self.row_of.item(station), NO_ROW
        for rows in (self.records, self.estimates):
            rows[row:-1] = rows[row + 1 :]
            rows[-1:] = np.zeros(1, rows.dtype)
        del self.trackers[station]
        self._fit_views()
        _seat(row, self.records, self.estimates, self._places, self.row_of)

    def _make_room(self, places: Records, model: Records) -> None:
        self._places, self._model = places, model
        # Rows that are never used take no memory.
        self._all_records: Records = np.zeros(len(places), MEMBER)
        self._all_estimates: Records = np.zeros(len(places), STATION_ESTIMATE)
        self.row_of: Ints = np.full(len(places), NO_ROW)
        """By station."""
        self._fit_views()

    def _fit_views(self) -> None:
        self.records: Records = self._all_records[: len(self)]
        self.estimates: Records = self._all_estimates[: len(self)]

    def follow(self, station: int, stream: Stream, tracker: Tracker) -> None:
        """Admit a station, or go on with another tracker of its."""
        if station not in self.trackers:
            row, self.trackers[station] = len(self), tracker
            self._fit_views()
            self.records["station"][row] = station
            _seat(row, self.records, self.estimates, self._places, self.row_of)
        self.trackers[station] = tracker
        _follow(self.records, self.row_of.item(station), stream.address, tracker.address)

    def take_reading(self, station: int) -> bool:
        """Take the one that its tracker has just made, and return whether it changes anything."""
        row = self.row_of.item(station)
        return _take_reading(row, self.records, self.estimates, self._sources, self._model)

    def let_wait(self, rows: slice, stays: Bools, rises: Floats, now: float) -> None:
        """The readings of those that will stay may wait, until they have risen by this much."""
        _let_wait(self.records[rows], stays, rises, now)

    def collect(self, now: float) -> int:
        """Take the readings that have waited, and return how many of them change anything."""
        return _collect(self.records, self.estimates, self._sources, self._model, now)


@kernel()
def _seat(first: int, members: Records, estimates: Records, places: Records, row_of: Ints) -> None:
    for row in range(first, len(members)):
        station, estimate = members[row].station, estimates[row]
        place, row_of[station], estimate.station = places[station], row, station
        estimate.east_km, estimate.north_km = place.east_km, place.north_km
        set_site(estimate, place)


@kernel()
def set_site(estimate: Any, place: Any) -> None:
    estimate.site_known = place.site_known
    for outcome in range(OUTCOME_COUNT):
        estimate.site[outcome] = place.site[outcome]


@kernel()
def _follow(members: Records, row: int, stream: int, tracker: int) -> None:
    member = members[row]
    member.taken_over &= member.tracker == tracker
    member.stream, member.tracker, member.has_left = stream, tracker, False


@kernel()
def _take_reading(
    row: int, members: Records, estimates: Records, sources: Records, models: Records
) -> bool:
    """If this is no news, the estimate stays as it was, so that small changes add up."""
    member, estimate, model = members[row], estimates[row], models[0]
    taken_from, member.may_wait = member.reading.onset, False
    member.reading = record_at(member.tracker, TRACKER).reading
    reading = member.reading
    time = reading.onset + reading.elapsed_s
    if member.taken_over:
        reading.onset, reading.elapsed_s = taken_from, time - taken_from
        reading.picked, reading.s_onset = False, nan
    observed, had_window = log_amplitudes_so_far(reading), not isnan(estimate.windowed[0])
    is_news = estimate.convincing != reading.convincing or estimate.clipped != reading.clipped
    is_news |= time - estimate.time >= STALE_S or had_window != (closed_window(reading) >= 0)
    for outcome in range(OUTCOME_COUNT):
        is_news |= abs(estimate.observed[outcome] - observed[outcome]) >= MIN_CHANGE
    if not is_news:
        return False
    estimate.p_time, estimate.time, s_from = reading.onset, time, inf
    if is_located(sources):
        _, latest_p, s_time = arrival_window(sources, estimates, row)
        if reading.onset > latest_p + LATE_PICK_S:
            estimate.p_time = latest_p
        s_from = estimate.p_time + BEFORE_S_SHARE * (s_time - latest_p)
    estimate.convincing, estimate.clipped = reading.convincing, reading.clipped
    estimate.displacement_cm = reading.displacement_cm
    if time < s_from:
        estimate.p_displacement_cm, estimate.p_displacement_time = reading.displacement_cm, time
    for outcome in range(OUTCOME_COUNT):
        estimate.observed[outcome] = observed[outcome]
    fill_growth_sums(estimate.growth_sums, model, reading, time - estimate.p_time)
    fill_windowed(estimate.windowed, estimate.windowed_sigmas, model, reading)
    return True


@kernel()
def _let_wait(members: Records, stays: Bools, rises: Floats, now: float) -> None:
    for row in range(len(members)):
        member, rise = members[row], rises[row] if stays[row] else 0.0
        member.may_wait = rise > 0 and not member.has_left
        if not member.has_left:
            let_wait(record_at(member.tracker, TRACKER), rise, now)


@kernel()
def _collect(
    members: Records, estimates: Records, sources: Records, models: Records, now: float
) -> int:
    changes = 0
    for row in range(len(members)):
        member = members[row]
        if member.may_wait and read(member.stream, member.tracker, now):
            changes += _take_reading(row, members, estimates, sources, models)
    return changes
