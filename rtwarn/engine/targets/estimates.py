"""Each target's estimate in one event: which stations bear on it, by which method, and PLUM."""

from math import isnan, sqrt
from typing import Any

import numpy as np

from rtwarn.engine.source import field
from rtwarn.engine.source.locate import s_arrival
from rtwarn.engine.source.places import Records, squared_km
from rtwarn.engine.source.records import FACTORS, INTENSITY, OUTCOME_COUNT
from rtwarn.engine.targets.carrying import LARGEST_DECAY, average
from rtwarn.engine.targets.kriging import krige
from rtwarn.engine.targets.links import NEAR_KM, NO_PAIR, PLUM_RADIUS_KM
from rtwarn.engine.targets.records import (
    EVOLVING,
    LINK_ESTIMATE,
    LONG_PERIOD,
    MOST_USED,
    PLUM,
    WINDOWED,
)
from rtwarn.motion.kernels import Bools, Floats, Ints, kernel


@kernel()
def _gather(
    found: Records, place: Any, links: Records, stations: Records, row_of: Ints, anywhere: bool
) -> int:
    """Fill ``found`` with the linked stations that are in the event, and return their count.

    If ``anywhere``, the event's first stations make up the number where those are few.
    """
    count = 0
    for link in links:
        if row_of[link.station] >= 0:
            each, count = found[count], count + 1
            each.row, each.km, each.own, each.pair = (
                row_of[link.station],
                link.km,
                link.own,
                link.pair,
            )
    linked = count
    for row in range(min(len(stations), MOST_USED) if anywhere else 0):
        is_new = count < MOST_USED
        for number in range(linked):
            is_new &= found[number].row != row
        if is_new:
            each, count = found[count], count + 1
            each.row, each.km, each.own = row, sqrt(squared_km(place, stations[row])), False
            each.pair = NO_PAIR
    return count


@kernel()
def _is_backed(
    found: Records,
    trend: Floats,
    links: Records,
    stations: Records,
    row_of: Ints,
    healthy: Bools,
    pairs: Records,
    rule: Any,
    witnesses: int,
) -> bool:
    """Whether enough stations, each taken alone, put the target near its warning threshold.

    Fewer than ``min_stations`` will do only if no more are healthy near the target, or near the
    event's first station: ``witnesses`` counts those.
    """
    backers = 0
    for each in found:
        backs = False
        for outcome in range(OUTCOME_COUNT):
            alone = trend[outcome] + field.residual(stations[each.row], outcome)
            if each.pair != NO_PAIR:
                alone = pairs[each.pair].log_amplitudes[outcome]
            backs |= alone >= rule.warning[outcome] - field.AGREEMENT
        backers += backs
        if backers >= rule.min_stations:
            return True
    possible = len(found)
    for link in links:
        is_awaited = link.km <= NEAR_KM or link.pair != NO_PAIR or rule.named_only
        possible += is_awaited and healthy[link.station] and row_of[link.station] < 0
    if not rule.named_only:
        possible = max(possible, witnesses)
    return bool(not rule.strict and backers >= possible)


@kernel()
def _keep_trusted(found: Records, stations: Records) -> int:
    count = 0
    for number in range(len(found)):
        if stations[found[number].row].trusted:
            found[count] = found[number]
            count += 1
    return count


@kernel()
def _raise_to_floor(
    estimate: Any,
    place: Any,
    trend: Floats,
    trusted: Records,
    stations: Records,
    model: Any,
    radius_km: float,
    most_decay: float,
) -> None:
    """PLUM: what a station within 30 km has observed, the target may get too.

    A target further from the source than that station gets less, by up to ``most_decay``.
    """
    for outcome in range(OUTCOME_COUNT):
        floor, floor_km = -np.inf, 0.0
        for each in trusted:
            station = stations[each.row]
            value = station.observed[outcome]
            if each.own:
                estimate.reached[outcome] = value
            elif each.km <= radius_km:
                site = place.site[outcome] - station.site[outcome]
                decay = trend[outcome] - station.trend[outcome] - site
                value += site + min(max(decay, -most_decay), 0.0)
            else:
                continue
            if value > floor:
                floor, floor_km = value, each.km
        estimate.floors[outcome] = floor
        predicted, sigma = estimate.log_amplitudes[outcome], estimate.sigmas[outcome]
        if outcome == INTENSITY:
            estimate.floored = not predicted >= floor
        if isnan(predicted) and floor > -np.inf:
            nugget, per_km = model.unlocated_spread[outcome]
            predicted, sigma = floor, sqrt(nugget + per_km * floor_km + 1e-6)
        elif floor > predicted:
            predicted, sigma = floor, np.hypot(sigma, floor - predicted)
        estimate.log_amplitudes[outcome], estimate.sigmas[outcome] = predicted, sigma


@kernel()
def update_estimates(
    targets: Ints,
    estimates: Records,
    places: Records,
    rules: Records,
    first_link: Ints,
    links: Records,
    healthy: Bools,
    stations: Records,
    row_of: Ints,
    sources: Records,
    solutions: Records,
    pairs: Records,
    models: Records,
    method: int,
    located: bool,
    witnesses: int,
) -> None:
    """A target that no trusted station bears on keeps the estimate that it had."""
    model, most_links = models[0], 0
    for target in targets:
        most_links = max(most_links, first_link[target + 1] - first_link[target])
    found = np.empty(most_links + MOST_USED, LINK_ESTIMATE)
    trend, loadings, draft = np.empty(OUTCOME_COUNT), np.empty(FACTORS), estimates[:1].copy()
    for target in targets:
        place, rule = places[target], rules[target]
        own_links = links[first_link[target] : first_link[target + 1]]
        anywhere = method in (EVOLVING, LONG_PERIOD) and not rule.named_only
        bearing = found[: _gather(found, place, own_links, stations, row_of, anywhere)]
        if not len(bearing):
            continue
        draft[0] = estimates[target]
        estimate = draft[0]
        field.trend_at(place, sources[0], model, trend, loadings)
        estimate.backed = _is_backed(
            bearing, trend, own_links, stations, row_of, healthy, pairs, rule, witnesses
        )
        trusted = bearing[: _keep_trusted(bearing, stations)]
        if not len(trusted):
            continue
        used, is_paired = trusted[:MOST_USED], False
        for number in range(len(used)):
            estimate.stations[number] = stations[used[number].row].station
            estimate.pairs[number] = used[number].pair
            is_paired |= used[number].pair != NO_PAIR
        estimate.used, estimate.floored = len(used), False
        estimate.reached[:] = estimate.floors[:] = -np.inf
        if method == PLUM:
            estimate.log_amplitudes[:] = np.nan
        elif method == WINDOWED or is_paired:
            windowed = method == WINDOWED
            average(estimate, place, trend, used, stations, pairs, model, windowed, located)
        else:
            krige(estimate, place, trend, loadings, used, stations, model, solutions[0])
        if method != WINDOWED:
            radius_km = -1.0 if method == LONG_PERIOD else PLUM_RADIUS_KM
            most_decay = LARGEST_DECAY if method == EVOLVING and located else 0.0
            _raise_to_floor(estimate, place, trend, trusted, stations, model, radius_km, most_decay)
        if not isnan(estimate.log_amplitudes[INTENSITY]):
            estimate.s_arrival = s_arrival(sources[0], place)
            estimate.known = True
            estimates[target] = estimate
