"""One event's estimates at the targets, and the alerts that tell of them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf

import numpy as np

from rtwarn.engine.outputs import Alert, BuildingResponse, Interval, Kind, Origin
from rtwarn.engine.shedding import Sheds
from rtwarn.engine.source.events import Event
from rtwarn.engine.source.places import Records
from rtwarn.engine.station.readings import reading_of
from rtwarn.engine.targets.carrying import PAIR_ESTIMATE
from rtwarn.engine.targets.decision import SHED_WITH, decide, note_sent, safe_rises
from rtwarn.engine.targets.estimates import update_estimates
from rtwarn.engine.targets.links import NEAR_KM
from rtwarn.engine.targets.long_period import LongPeriodEstimates
from rtwarn.engine.targets.policy import Policy
from rtwarn.engine.targets.provenance import Caveats, Provenance, codes_of
from rtwarn.engine.targets.records import EVOLVING, TARGET_ESTIMATE, WARNING, WINDOWED
from rtwarn.engine.targets.summaries import Summary, summarise
from rtwarn.motion.intensity import intensity_class
from rtwarn.motion.kernels import Bools, Floats, Ints
from rtwarn.motion.long_period import long_period_class
from rtwarn.regression.predict import NO_ESTIMATE

VALID_S = 30.0
REMOTE_CHANCE, TURNS = 1e-4, 4
"""Under overload, a target with less chance than this is estimated once in so many solves."""
S_WAVE_LASTS_S = 30.0
SURFACE_WAVE_SLOWNESS, BASIN_RINGS_S = 2.0, 120.0
"""Long periods take this many times as long as the S wave to come, and then ring on: for
this long, or as long as a target's site waves do."""


class EventAlerts:
    """What the targets expect of one event, and what they have been told."""

    def __init__(self, event: Event, policy: Policy, sheds: Sheds) -> None:
        self.event, self._sheds = event, sheds
        self.sent: dict[int, Alert] = {}
        """By target, the latest alert of those that have not been closed."""
        self._adopt(policy)

    def _adopt(self, policy: Policy) -> None:
        self._policy = policy
        self.estimates: Records = np.zeros(len(policy.network.targets), TARGET_ESTIMATE)
        self._places = policy.table.targets.around(*self.event.source.centre)
        self._pairs: Records = np.zeros(len(policy.table.pairs), PAIR_ESTIMATE)
        self._long_periods = LongPeriodEstimates(self.event, policy)
        self._near_first = np.flatnonzero(self.event.km_from_first <= NEAR_KM)
        self._is_open = np.ones(len(self.estimates), np.bool_)
        self._provenances: dict[int, Provenance] = {}
        for station in self.event.members.trackers:
            self.update_pairs(station)

    def reconfigure(self, policy: Policy, now: float) -> list[Alert]:
        """Go on under a new config, and return the ends owed to targets that it drops."""
        numbers = {target.name: number for number, target in enumerate(policy.network.targets)}
        old = [target.name for target in self._policy.network.targets]
        ends = self.close("end", [t for t in self.sent if old[t] not in numbers], now)
        estimates, was_open = self.estimates, self._is_open
        self._adopt(policy)
        for was, name in enumerate(old):
            if name in numbers:
                self.estimates[numbers[name]] = estimates[was]
                self._is_open[numbers[name]] = was_open[was]
        self.estimates["used"] = 0  # They name stations by their old numbers.
        self.sent = {numbers[old[was]]: alert for was, alert in self.sent.items()}
        return ends

    def update_pairs(self, station: int) -> None:
        """Pass a station's latest reading through the pair models that it fronts."""
        table = self._policy.table
        for number in table.pairs_from.get(station, ()):
            reading = reading_of(self.event.members[station]["reading"])
            *_, pair, predictor = table.pairs[number]
            windowed = self._policy.method == WINDOWED
            estimate = predictor.paper(reading) if windowed else predictor.evolving(reading)
            self._pairs[number] = *(estimate or NO_ESTIMATE), pair.vertical_gal

    def estimate(self, targets: Ints, healthy: Bools) -> None:
        event, policy = self.event, self._policy
        update_estimates(
            targets,
            self.estimates,
            self._places,
            policy.rules,
            policy.table.first_link,
            policy.table.links,
            healthy,
            event.members.estimates,
            event.members.row_of,
            event.source.hypotheses,
            event.solution,
            self._pairs,
            policy.predictor.model,
            policy.method,
            not event.source.rough_location,
            self._witnesses(healthy),
        )

    def due(self, targets: Ints, healthy: Bools, now: float) -> Iterator[Alert]:
        """Decide these targets' alert levels, and give the alerts that they are owed.

        The most urgent come first. What is shed stays owed.
        """
        policy, long_periods = self._policy, self._long_periods
        is_live = policy.method == EVOLVING and self.event.trusted and not self.event.refuted
        if is_live and len(policy.watchers):
            long_periods.update_watchers(healthy, self._witnesses(healthy), now)
        long_term = long_periods.estimates, policy.long_period_rules
        owed, urgencies = decide(
            targets, self._is_open, self.estimates, policy.rules, *long_term, now
        )
        for urgency in sorted(set(urgencies.tolist()), reverse=True):
            chosen, step = owed[urgencies == urgency], SHED_WITH.get(urgency)
            if step and self._sheds(step):
                return
            if is_live:
                long_periods.update_others(chosen, healthy, now)
            origin = self.event.source.origin()
            for target, summary, stations in self._summaries(chosen):
                if step and self._sheds(step):
                    return
                note_sent(target, self.estimates, long_periods.estimates, now)
                self.sent[target] = alert = self._alert(target, summary, stations, origin, now)
                yield alert

    def unwarned_near(self, station: int) -> Ints:
        """The targets that a station bears on most, and that have had no warning."""
        table = self._policy.table
        close = table.close_targets[table.first_close[station] : table.first_close[station + 1]]
        return close[self.estimates["alert_level"][close] < WARNING]

    def pressing(self) -> Ints:
        """The targets that may soon need a warning, and a few of the others in turn."""
        estimates = self.estimates
        chosen = ~estimates["known"] | (estimates["probability"] >= REMOTE_CHANCE)
        chosen &= estimates["alert_level"] < WARNING
        chosen[self.event.solved % TURNS :: TURNS] = True
        return np.flatnonzero(chosen)

    def safe_rises(self, rows: slice) -> Floats:
        """How far these members' shaking can rise without calling for a new alert level."""
        table, members = self._policy.table, self.event.members.records[rows]
        close = table.first_close, table.close_targets
        rises = safe_rises(members, *close, self.estimates, self._policy.rules)
        if table.pairs:
            # A pair model is run in Python, on each of its front station's readings.
            rises[np.isin(members["station"], list(table.pairs_from))] = 0.0
        return rises

    def _witnesses(self, healthy: Bools) -> int:
        """The healthy stations that are near enough to the first one to confirm it soon."""
        return int(np.count_nonzero(healthy[self._near_first]))

    def close(self, kind: Kind, targets: Iterable[int], now: float) -> list[Alert]:
        """The last word to these targets: their latest alert again, as a cancel or an end."""
        last = []
        for target in targets:
            alert, self._is_open[target] = self.sent.pop(target), False
            revision, expires = alert.revision + 1, now + VALID_S
            last.append(replace(alert, kind=kind, revision=revision, issued=now, expires=expires))
        return last

    def passes_at(self) -> float:
        """When the shaking will have passed every target that has been alerted, or may yet be."""
        estimates = self.estimates
        awaited = estimates["felt"] | (estimates["revision"] > 0)
        s_arrivals, watched = estimates["s_arrival"], self._policy.long_period_rules["watched"]
        passes_at = s_arrivals[awaited].max(initial=-inf) + S_WAVE_LASTS_S
        if (awaited & watched).any():
            s_travel_s = s_arrivals[awaited & watched].max() - self.event.began
            rings_s = self._policy.site_wave_durations_s[awaited & watched].max()
            surface_s = SURFACE_WAVE_SLOWNESS * s_travel_s + max(BASIN_RINGS_S, rings_s)
            passes_at = max(passes_at, self.event.began + surface_s)
        return float(passes_at)

    def _summaries(self, targets: Ints) -> Iterator[tuple[int, Summary, list[int]]]:
        """With the stations behind each."""
        members, estimates = self.event.members, self.estimates
        summaries = summarise(
            *(targets, estimates, self._long_periods.estimates),
            *(members.records, members.row_of, self._pairs, self._policy.predictor.model),
        )
        behind = estimates["stations"][targets].tolist(), estimates["used"][targets].tolist()
        for target, row, stations, used in zip(
            targets.tolist(), summaries.tolist(), *behind, strict=True
        ):
            yield target, Summary._make(row), stations[:used]

    def _alert(
        self, target: int, summary: Summary, stations: list[int], origin: Origin, now: float
    ) -> Alert:
        policy, previous = self._policy, self.sent.get(target)
        site, context = policy.network.targets[target], policy.contexts[target]
        if stations or previous is None:
            codes, model, caveats = self._provenance(target, summary, stations, origin)
        else:
            codes, model, caveats = previous.stations, previous.model, previous.caveats
        intensity = Interval(*summary.intensity)
        pga_gal, pgv_cm_s = Interval(*summary.pga_gal), Interval(*summary.pgv_cm_s)
        sva_cm_s, building = Interval(*summary.sva_cm_s) if summary.has_sva else None, None
        if sva_cm_s and site.building_period_s is not None:
            sway = Interval(*summary.building_sva_cm_s)
            building = BuildingResponse(site.building_period_s, site.building_damping, sway)
        medians = pga_gal.median, pgv_cm_s.median, intensity.median
        sways = sva_cm_s and sva_cm_s.median, building and building.sva_cm_s.median
        return Alert(
            event_id=self.event.id,
            revision=summary.revision,
            status="exercise" if self.event.exercise else policy.status,
            kind="update" if previous else "new",
            level="warning" if summary.is_warning else "forecast",
            target=site.name,
            issued=now,
            expires=now + VALID_S,
            method="plum" if summary.floored else policy.method_name,
            model=model,
            stations=codes,
            pga_gal=pga_gal,
            pgv_cm_s=pgv_cm_s,
            intensity=intensity,
            intensity_class=intensity_class(intensity.median),
            sigma_intensity=summary.sigma_intensity,
            warning_probability=summary.probability,
            s_arrival=summary.s_arrival,
            origin=origin,
            caveats=caveats,
            context=None if context is None else context.describe(*medians, *sways),
            sva_cm_s=sva_cm_s,
            long_period_class=None if sva_cm_s is None else long_period_class(sva_cm_s.median),
            building=building,
        )

    def _provenance(
        self, target: int, summary: Summary, stations: list[int], origin: Origin
    ) -> tuple[tuple[str, ...], str, tuple[str, ...]]:
        """The stations and the models behind an estimate, and what weakens it."""
        known, source = self._provenances.get(target), self.event.source
        if known is None or known.stations != stations:
            known = Provenance.of(target, stations, self._policy.table, self._policy.models)
            self._provenances[target] = known
        caveats = Caveats(
            summary.clipped,
            summary.outside_fitted_range,
            bool(known.regions) and known.is_outside_regions(origin, source.error_km),
            source.rough_location,
            source.rough_magnitude,
            known.simulated,
            single_station=len(stations) == 1,
        )
        return known.codes, known.model, codes_of(caveats)
