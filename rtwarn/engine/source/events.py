"""One earthquake in progress: its stations, its source estimate and its field of shaking."""

from datetime import UTC, datetime
from math import inf, isnan, nan
from operator import itemgetter

import numpy as np

from rtwarn.engine.source import field
from rtwarn.engine.source.estimate import SourceEstimate
from rtwarn.engine.source.evidence import SURE, UNSURE, Arrival, Silence
from rtwarn.engine.source.members import Members
from rtwarn.engine.source.places import Places, Records, distances_km
from rtwarn.engine.station.intake import Streams
from rtwarn.engine.station.stream import Stream
from rtwarn.engine.station.tracker import Tracker
from rtwarn.motion.kernels import Bools
from rtwarn.regression.predict import FieldPredictor

NEIGHBOURS = 16
"""The stations nearest to the first one, whose silence also tells where the source is."""
LOCATED_WITH = 24
LOCATING_S = 30.0
"""After this long, S picks and silence have told all that they will."""
SILENCE_S = 3.0
"""Silence counts only this long past the latest pick: a small earthquake fades before it reaches
far stations."""
P_WAVE_SHARE = 1.0
"""While the horizontal peak is no larger than the vertical, the S wave has not come."""
CODA_TO_QUIET, CODA_GAL, FAINT_OPENING_GAL = 4.0, 0.05, 0.5
"""The ground is in a coda if it moves above both. An opening there counts as a faint one."""
HIDING_CODA_S = 45.0
"""Only a large earthquake has an older coda, and what opens hard in that is a near aftershock."""
CLEAR_OF_CODA = 30.0
"""A far earthquake swells out of a coda. An opening this many times above it is a near one's."""
SOURCE_DOUBT = 2.5
"""Times the stations' sigma, for the event term. While a rupture grows, its magnitude so far
tells nothing of intensity that the stations' own estimates have not allowed for."""
FIRST_SIGMA = 1.3
"""That of a station's estimate in the first second of a P wave."""
_LOCATING_FIELDS = ["onset", "elapsed_s", "opening_gal", "horizontal_share", "s_onset", "picked"]


class Event:
    """An earthquake, from its first reading until its shaking has passed."""

    def __init__(
        self, code: str, first: int, onset: float, stations: Places, predictor: FieldPredictor
    ) -> None:
        stamp = datetime.fromtimestamp(onset, UTC).strftime("%Y%m%dT%H%M%SZ")
        self.id = f"{stamp}-{code}"
        """From the data alone, so that daemons on the same feeds mostly agree on it."""
        self.began = onset
        self.source = SourceEstimate(*stations.degrees[first].tolist())
        self.solution: Records = np.zeros(1, field.SOLUTION)
        self.changes = 0
        """Station estimates that have changed since the field was solved."""
        self.solved = 0
        """How many times it has been."""
        self.trusted = False
        """At least one of its stations can be believed."""
        self.exercise = False
        self.refuted = False
        self._located_with, self._located_at = 0, -inf
        self._growth_sigma = FIRST_SIGMA
        self._place(stations, predictor)
        self.members = Members(self.places, self.source.hypotheses, predictor.model)

    def _place(self, stations: Places, predictor: FieldPredictor) -> None:
        self.predictor = predictor
        self.places = stations.around(*self.source.centre)
        self.km_from_first = distances_km(self.places)
        self._neighbours: list[int] = self.km_from_first.argsort()[: NEIGHBOURS + 1].tolist()

    def renumber(
        self, numbers: dict[int, int], stations: Places, predictor: FieldPredictor
    ) -> None:
        """Go on in a new network, in which the stations that stay have these ``numbers``."""
        self._place(stations, predictor)
        self.members.renumber(numbers, self.places, predictor.model)
        self._located_with, self.changes = 0, self.changes + 1

    def remove(self, station: int) -> None:
        self.members.remove(station)
        self._located_with, self.changes = 0, self.changes + 1

    def take_over(self, station: int, stream: Stream, tracker: Tracker) -> None:
        """Admit a station whose P wave came unpicked, amid an earlier earthquake's shaking."""
        earliest, latest, _ = self.source.arrival_window(self.places, station)
        self.members.follow(station, stream, tracker)
        member = self.members[station]
        member["taken_over"], member["reading"]["onset"] = True, (earliest + latest) / 2
        # So that its next reading counts as news.
        self.members.estimates["time"][self.members.rows_of(station)] = -inf

    def refresh_station(self, station: int) -> None:
        """A cheaper step than ``solve``, for one station among many."""
        arrays = self.source.hypotheses, self.predictor.model, self.solution
        field.refresh_station(self.members.estimates, self.members.row_of.item(station), *arrays)

    def is_unlocated(self) -> bool:
        """Whether enough stations have joined since the last location to need another."""
        count = min(len(self.members), LOCATED_WITH)
        return count > self._located_with + self._located_with // 4

    def solve(self, streams: Streams, healthy: Bools, now: float) -> None:
        """Estimate the source, and then the field, from all that the stations have given."""
        self.changes, self.solved = 0, self.solved + 1
        if not self.members:
            self.trusted = False
            return
        is_young = abs(now - self.began) < LOCATING_S
        if self.is_unlocated() or (is_young and abs(now - self._located_at) >= 1):
            self._locate(streams, healthy, now)
        estimates, model = self.members.estimates, self.predictor.model
        # The rupture is fitted to the stations' estimates, and theirs depend a little on it.
        self.source.size(estimates, self._growth_sigma)
        self._growth_sigma = field.expect_all(estimates, self.source.hypotheses, model)
        event_sigma = SOURCE_DOUBT * self._growth_sigma
        self.trusted = field.solve_field(estimates, model, self.solution, event_sigma)

    def _locate(self, streams: Streams, healthy: Bools, now: float) -> None:
        arrivals, opening_gal = self._arrivals()
        earliest = min(arrival.p_time for arrival in arrivals)
        silence_ends = max(arrival.p_time for arrival in arrivals) + SILENCE_S
        silences = []
        for station in self._neighbours:
            sensor = streams[station].sensor
            if station in self.members or not healthy[station] or not (listened := sensor.listened):
                continue
            place, (since, until) = self._where(station), listened
            if sensor.stirred_at < earliest - SILENCE_S:
                silences.append(Silence(*place, since, min(until, silence_ends)))
            elif sensor.tracker is not None and sensor.tracker.time == sensor.stirred_at:
                arrivals.append(Arrival(*place, sensor.stirred_at, UNSURE))
        self.source.locate(arrivals, silences, opening_gal)
        self._located_with, self._located_at = min(len(self.members), LOCATED_WITH), now

    def _arrivals(self) -> tuple[list[Arrival], float]:
        """Those of the first members, the nearest first; and how hard that one opened."""
        readings = self.members.records["reading"][:LOCATED_WITH][_LOCATING_FIELDS].tolist()
        ranked = []
        for (station, tracker), reading in zip(
            self.members.trackers.items(), readings, strict=False
        ):
            onset, elapsed_s, opening_gal, horizontal_share, s_onset, picked = reading
            is_before_s = picked and isnan(s_onset) and horizontal_share < P_WAVE_SHARE
            s_times = s_onset if picked else nan, onset + elapsed_s if is_before_s else nan
            # Small aftershocks are many, so such a pick may well be of another one.
            is_in_coda = _is_in_coda(tracker, opening_gal)
            most = SURE if picked and not is_in_coda else UNSURE
            if is_in_coda and tracker.coda_age_s < HIDING_CODA_S:
                # A coda hides the true opening, and what shows above it would look near.
                opening_gal = min(opening_gal, FAINT_OPENING_GAL)
            arrival = Arrival(*self._where(station), onset, most, *s_times)
            ranked.append((picked, opening_gal, arrival))
        # The hardest opening is nearest the source; the earliest pick may be noise or a bad clock.
        ranked.sort(key=itemgetter(0, 1), reverse=True)
        return [arrival for _, _, arrival in ranked], ranked[0][1]

    def _where(self, station: int) -> tuple[float, float]:
        return self.places["east_km"].item(station), self.places["north_km"].item(station)

    def expected_intensity(self, station: int) -> float:
        arrays = self.source.hypotheses, self.predictor.model, self.solution
        return field.intensity_at(self.places, station, *arrays)


def _is_in_coda(tracker: Tracker, opening_gal: float) -> bool:
    """Whether an arrival came while the ground still moved, and does not stand clear of that."""
    is_moving = tracker.noise_gal > max(CODA_TO_QUIET * tracker.quiet_gal, CODA_GAL)
    return is_moving and opening_gal <= CLEAR_OF_CODA * tracker.noise_gal
