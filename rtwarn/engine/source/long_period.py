"""An event's field of long-period shaking: the same source and method, with its own model."""

from math import inf

import numpy as np

from rtwarn.engine.source import field
from rtwarn.engine.source.events import Event
from rtwarn.engine.source.members import NO_ROW, set_site
from rtwarn.engine.source.places import Places, Records
from rtwarn.engine.source.records import STATION_ESTIMATE
from rtwarn.motion.kernels import Ints, kernel
from rtwarn.regression.measures import long_period_amplitudes
from rtwarn.regression.predict import FieldPredictor, fill_growth_sums

STATIONS_PER_S = 400
"""Long periods take many seconds to build, so a large event is solved less often than it ticks."""
SOLVED_EVERY_S = 0.2


class LongPeriodField:
    """It is solved afresh from the event's latest readings, and keeps nothing in between."""

    def __init__(self, event: Event, stations: Places, predictor: FieldPredictor) -> None:
        self.predictor = predictor
        self.estimates: Records = np.zeros(0, STATION_ESTIMATE)
        self.row_of: Ints = np.full(len(event.places), NO_ROW)
        self.solution: Records = np.zeros(1, field.SOLUTION)
        self._event, self._places = event, stations.around(*event.source.centre)
        self._solved_at, self._seen = -inf, -1

    def update(self, now: float) -> bool:
        """Solve if the event has changed and it is time to, and return whether it did."""
        event = self._event
        every_s = max(SOLVED_EVERY_S, len(self.estimates) / STATIONS_PER_S)
        is_soon = len(self.estimates) and abs(now - self._solved_at) < every_s
        if self._seen == event.solved or is_soon:
            return False
        self._solved_at, self._seen = now, event.solved
        members, model = event.members, self.predictor.model
        self.estimates = estimates = _long_period_estimates(
            members.records, members.estimates, self._places, model, self.row_of
        )
        if len(estimates):
            were_trusted = estimates["trusted"].copy()
            growth_sigma = field.expect_all(estimates, event.source.hypotheses, model)
            # The magnitude is itself a measure of long periods, so it is doubted less here.
            field.solve_field(estimates, model, self.solution, growth_sigma)
            estimates["trusted"] &= were_trusted
        return True


@kernel()
def _long_period_estimates(
    members: Records, estimates: Records, places: Records, models: Records, row_of: Ints
) -> Records:
    """Copies of the estimates of the stations that have Sva, with that as their shaking."""
    copies, count = np.empty(len(members), STATION_ESTIMATE), 0
    row_of.fill(NO_ROW)
    for row in range(len(members)):
        reading, station = members[row].reading, members[row].station
        if reading.sva_cm_s:
            copies[count], row_of[station] = estimates[row], count
            copy, count = copies[count], count + 1
            set_site(copy, places[station])
            for outcome, observed in enumerate(long_period_amplitudes(reading.sva_spectrum)):
                copy.observed[outcome] = observed
            since_p_s = reading.onset + reading.elapsed_s - copy.p_time
            fill_growth_sums(copy.growth_sums, models[0], reading, since_p_s)
            copy.doubt = 0.0
    return copies[:count]
