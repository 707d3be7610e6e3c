"""One earthquake in progress: its stations, its source estimate and its field of shaking."""

from datetime import UTC, datetime
from math import inf

import numpy as np

from rtwarn.engine.source import field
from rtwarn.engine.source.estimate import SourceEstimate
from rtwarn.engine.source.gathering import gather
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
SOURCE_DOUBT = 2.5
"""Times the stations' sigma, for the event term. While a rupture grows, its magnitude so far
tells nothing of intensity that the stations' own estimates have not allowed for."""
FIRST_SIGMA = 1.3
"""That of a station's estimate in the first second of a P wave."""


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
        self._neighbours = self.km_from_first.argsort()[: NEIGHBOURS + 1]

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
        first, row_of = self.members.records[:LOCATED_WITH], self.members.row_of
        told = gather(first, self._neighbours, self.places, row_of, streams.addresses, healthy)
        self.source.locate(*told)
        self._located_with, self._located_at = len(first), now

    def expected_intensity(self, station: int) -> float:
        arrays = self.source.hypotheses, self.predictor.model, self.solution
        return field.intensity_at(self.places, station, *arrays)
