"""Fits the model that serves any station: growth at the station, then change with distance."""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from rtwarn.files.errors import InputError
from rtwarn.motion.geodesy import distance_km
from rtwarn.motion.kernels import Floats, Ints
from rtwarn.regression.features import LEVELS_PER_UNIT, OUTCOMES, REGRESSORS, WINDOWS_S
from rtwarn.regression.lines import least_squares, rounded
from rtwarn.regression.model_file import Base, BaseOutcome, Line, Spread
from rtwarn.regression.observations import Observation, ObservedEvent
from rtwarn.regression.predict import RAMP_SHARPNESS, Z_90, decay, ramp

RADIUS_KM = 60.0
FEWEST_EVENTS = 5
FEWEST_NEIGHBOURS = 20
OUTLIER_LEVELS = 1.0
"""Larger residuals count by their size, not their square: no first second foretells an M9."""


class _Rows(NamedTuple):
    inputs: Floats
    outputs: Floats
    """One column per outcome."""
    events: Ints

    @property
    def weights(self) -> Floats:
        """An event's records share much of their error, so n of them count as the root of n."""
        return np.asarray(np.bincount(self.events)[self.events] ** -0.5)


def _rows(rows: list[tuple[Sequence[float] | Floats, Floats, int]]) -> _Rows:
    inputs, outputs, events = zip(*rows, strict=True)
    return _Rows(np.array(inputs), np.array(outputs), np.array(events))


def _is_usable(observation: Observation) -> bool:
    """Whether the readings followed the record's strongest shaking, and measured it truly."""
    readings = observation.readings
    return (
        bool(readings)
        and readings[-1].picked
        and not readings[-1].clipped
        and readings[-1].intensity > observation.final[0] - 0.5
    )


def fit_base(events: Sequence[ObservedEvent], radius_km: float = RADIUS_KM) -> Base:
    usable = [[o for o in event.observations.values() if _is_usable(o)] for event in events]
    usable = [observations for observations in usable if observations]
    if len(usable) < FEWEST_EVENTS:
        cause = f"{len(usable)} earthquakes have a usable pick; a default needs {FEWEST_EVENTS}"
        raise InputError("the records", cause)
    numbered = [(number, o) for number, observations in enumerate(usable) for o in observations]
    sampled = [(number, o, reading) for number, o in numbered for reading in o.sampled()]
    growth = _rows([(r.regressors(), o.final - r.levels(), number) for number, o, r in sampled])
    paper = _rows(
        [
            (np.log10(windows[0, 0]), o.final / LEVELS_PER_UNIT, number)
            for number, o in numbered
            if (windows := o.windows()) is not None
        ]
    )
    located, unlocated = _neighbours(usable, radius_km)
    peaks_gal = [reading.vertical_gal for _, _, reading in sampled]
    return Base(
        vertical_gal=(rounded(min(peaks_gal)), rounded(max(peaks_gal))),
        radius_km=radius_km,
        outcomes={
            name: _fit_outcome(column, growth, paper, located, unlocated)
            for column, name in enumerate(OUTCOMES)
        },
    )


def _fit_outcome(
    column: int, growth: _Rows, paper: _Rows, located: _Rows, unlocated: _Rows
) -> BaseOutcome:
    inputs, wanted, weights = growth.inputs, growth.outputs[:, column], growth.weights
    unseen = np.empty(len(wanted))
    for event in np.unique(growth.events):
        held = growth.events == event
        others = _fit_ramp(inputs[~held], wanted[~held], weights[~held])
        unseen[held] = ramp(inputs[held] @ others)
    # Sigma is set on events left out of the fit, and so that the 90% interval holds 90%.
    design = np.column_stack([np.ones(len(unseen)), unseen])
    sigma, per_growth = _fit_quantile(design, np.abs(wanted - unseen), weights, 0.9) / Z_90
    short, middle, long = (
        _fit_line(paper.inputs[:, window], paper.outputs[:, column], paper.weights)
        for window in range(len(WINDOWS_S))
    )
    km, change = unlocated.inputs[:, 0], unlocated.outputs[:, column]
    loss_per_km = -float(least_squares(km[:, None], change, unlocated.weights)[0])
    fitted = _fit_ramp(inputs, wanted, weights)
    return BaseOutcome(
        growth={name: rounded(value) for name, value in zip(REGRESSORS, fitted, strict=True)},
        sigma=rounded(max(sigma, 0.05)),
        sigma_per_growth=rounded(max(per_growth, 0.0)),
        paper=(short, middle, long),
        located=_fit_spread(located.inputs[:, 0], located.outputs[:, column], located.weights),
        unlocated=_fit_spread(km, change + loss_per_km * km, unlocated.weights),
        unlocated_loss_per_km=rounded(loss_per_km),
    )


def _neighbours(events: list[list[Observation]], radius_km: float) -> tuple[_Rows, _Rows]:
    """How the final level changes between near stations: past the decay, and from first picks."""
    located: list[tuple[Sequence[float] | Floats, Floats, int]] = []
    unlocated = located.copy()
    for number, observations in enumerate(events):
        first = sorted(observations, key=lambda observation: observation.readings[0].onset)[:3]
        for front, target in permutations(observations, 2):
            if front.place is None or target.place is None:
                continue
            km = float(distance_km(*front.place, *target.place))
            if km > radius_km:
                continue
            change = target.final - front.final
            if front in first:
                unlocated.append(((km,), change, number))
            if front.source_km is not None and target.source_km is not None:
                expected = decay(target.source_km) - decay(front.source_km)
                located.append(((km,), change - expected, number))
    if len(unlocated) < FEWEST_NEIGHBOURS:
        cause = (
            f"{len(unlocated)} pairs of records lie within {radius_km:g} km of each other; "
            f"a default needs {FEWEST_NEIGHBOURS} to learn how shaking changes with distance"
        )
        raise InputError("the records", cause)
    return _rows(located if len(located) >= FEWEST_NEIGHBOURS else unlocated), _rows(unlocated)


def _fit_ramp(design: Floats, wanted: Floats, weights: Floats) -> Floats:
    """Gauss-Newton steps on Huber's loss."""
    fitted = np.zeros(design.shape[1])
    for _ in range(40):
        total = design @ fitted
        residual = wanted - ramp(total)
        slopes = design * (0.5 + 0.5 * np.tanh(RAMP_SHARPNESS * total / 2))[:, None]
        robust = weights * OUTLIER_LEVELS / np.maximum(np.abs(residual), OUTLIER_LEVELS)
        curvature = slopes.T @ (slopes * robust[:, None]) + 1e-3 * np.eye(len(fitted))
        fitted = fitted + 0.7 * np.linalg.solve(curvature, slopes.T @ (robust * residual))
    return fitted


def _fit_quantile(design: Floats, wanted: Floats, weights: Floats, share: float) -> Floats:
    fitted = least_squares(design, wanted, weights)
    for _ in range(200):
        residual = wanted - design @ fitted
        pull = np.where(residual > 0, share, 1 - share) / np.maximum(np.abs(residual), 1e-3)
        fitted = least_squares(design, wanted, weights * pull)
    return fitted


def _fit_line(log_peak: Floats, wanted: Floats, weights: Floats) -> Line:
    design = np.column_stack([log_peak, np.ones(len(log_peak))])
    a, b = least_squares(design, wanted, weights)
    sigma = np.sqrt(np.average((wanted - a * log_peak - b) ** 2, weights=weights))
    return Line(a=rounded(a), b=rounded(b), sigma=rounded(max(sigma, 0.01)))


def _fit_spread(km: Floats, change: Floats, weights: Floats) -> Spread:
    nugget = least_squares(np.column_stack([np.ones(len(km)), km]), change**2, weights)[0]
    mean = float(np.average(change**2, weights=weights))
    # Few stations stand close together, so the fit alone cannot be trusted near zero distance.
    nugget = min(max(nugget, mean / 4), mean)
    per_km = (mean - nugget) / max(float(np.average(km, weights=weights)), 1.0)
    return Spread(nugget=rounded(nugget), per_km=rounded(per_km))
