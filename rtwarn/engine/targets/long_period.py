"""Each target's long-period estimate, and that of its building."""

from math import hypot, log, log10

import numpy as np

from rtwarn.engine.source.events import Event
from rtwarn.engine.source.long_period import LongPeriodField
from rtwarn.engine.source.places import Records
from rtwarn.engine.targets.carrying import PAIR_ESTIMATE
from rtwarn.engine.targets.estimates import update_estimates
from rtwarn.engine.targets.policy import Policy
from rtwarn.engine.targets.records import BUILDING, LONG_PERIOD, TARGET_ESTIMATE
from rtwarn.motion.kernels import Bools, Ints
from rtwarn.motion.long_period import PERIODS_S, damping_factor
from rtwarn.records.network import Target
from rtwarn.regression.measures import (
    LARGEST,
    LONGER,
    LONGER_PERIOD_S,
    SHORTER,
    SHORTER_PERIOD_S,
    log_amplitude,
)

SPECTRUM_SIGMA = 0.25
"""A spectrum has peaks and troughs that a line through two periods cannot show."""
_NO_PAIRS = np.zeros(0, PAIR_ESTIMATE)


class LongPeriodEstimates:
    """A ``TARGET_ESTIMATE`` for each target, of the largest Sva and of its building's."""

    def __init__(self, event: Event, policy: Policy) -> None:
        table = policy.table
        self._event, self._policy = event, policy
        self._field = LongPeriodField(event, table.long_period_stations, policy.long_periods)
        self._places = table.long_period_targets.around(*event.source.centre)
        self.estimates: Records = np.zeros(len(self._places), TARGET_ESTIMATE)

    def update_watchers(self, healthy: Bools, witnesses: int, now: float) -> None:
        """The targets that have a long-period threshold, whenever the field has changed."""
        if self._field.update(now):
            self._estimate(self._policy.watchers, healthy, witnesses)

    def update_others(self, targets: Ints, healthy: Bools, now: float) -> None:
        """These need an estimate only for an alert that they are about to get."""
        if not len(self._policy.watchers):
            self._field.update(now)
        else:
            targets = targets[~self._policy.long_period_rules["watched"][targets]]
        self._estimate(targets, healthy, 0)

    def _estimate(self, targets: Ints, healthy: Bools, witnesses: int) -> None:
        policy, field, source = self._policy, self._field, self._event.source
        if not len(field.estimates) or not len(targets):
            return
        before = self.estimates["log_amplitudes"][policy.buildings]
        update_estimates(
            targets,
            self.estimates,
            self._places,
            policy.long_period_rules,
            policy.table.first_link,
            policy.table.unpaired_links,
            healthy,
            field.estimates,
            field.row_of,
            source.hypotheses,
            field.solution,
            _NO_PAIRS,
            field.predictor.model,
            LONG_PERIOD,
            not source.rough_location,
            witnesses,
        )
        for target, was in zip(policy.buildings.tolist(), before, strict=True):
            if (self.estimates["log_amplitudes"][target] != was).any():
                self._fit_to_building(self.estimates[target], policy.network.targets[target])

    def _fit_to_building(self, estimate: np.void, target: Target) -> None:
        """Put the building's own Sva in the place of the shorter period's."""
        period_s, damping = target.building_period_s or 0.0, target.building_damping
        way = log(period_s / SHORTER_PERIOD_S) / log(LONGER_PERIOD_S / SHORTER_PERIOD_S)
        values, sigmas = estimate["log_amplitudes"], estimate["sigmas"]
        value = min(values[SHORTER] + way * (values[LONGER] - values[SHORTER]), values[LARGEST])
        reached = -np.inf
        members, own = self._event.members, self._policy.table.index.get(target.station or "", -1)
        if estimate["reached"][LARGEST] > -np.inf and own in members:
            spectrum = members[own]["reading"]["sva_spectrum"]
            reached = log_amplitude(np.interp(period_s, PERIODS_S, spectrum))
        damped = 2 * log10(damping_factor(damping))
        values[BUILDING] = max(value, reached) + damped
        sigmas[BUILDING] = hypot(max(sigmas[SHORTER], sigmas[LONGER]), SPECTRUM_SIGMA)
        estimate["reached"][BUILDING] = estimate["floors"][BUILDING] = reached + damped
