"""Joins the front stations' estimates into one for each target, and decides its alert level."""

from math import erfc, isfinite, isnan, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtwarn.motion.kernels import Floats, Ints, kernel

PLUM_RADIUS_KM = 30.0
SHARED_VARIANCE = 0.6
"""The part of the best station's error that all share: none knows how the rupture will go on."""
AGREEMENT = 1.5
"""A station backs a level if its own estimate comes within this of it."""
SAME_WAVE_S = 12.0
"""Onsets this close back each other even if they were put in different events."""
LARGEST_DECAY = 1.5
"""A rough location may not move an estimate further."""
VAGUE_SIGMA = 0.9
"""An estimate this vague comes from a P wave's first seconds, and is about to get better."""
DENSE_NETWORK = 4
NONE, FORECAST, WARNING = 0, 1, 2

RULE = np.dtype(
    [
        ("forecast", "f8", 3),
        ("warning", "f8", 3),
        ("probability", "f8"),
        ("vague_probability", "f8"),
        ("min_stations", "i8"),
    ],
    align=True,
)
"""A target's thresholds as levels, infinite for a measure that it does not watch."""


class Outlook(NamedTuple):
    """What one event holds for one target. The kernels keep it in an ``OUTLOOK`` record."""

    decay: float
    s_arrival: float
    heard: bool
    levels: Floats
    sigmas: Floats
    reached: Floats
    """What the target's own sensor has already seen."""
    floored: bool
    probability: float
    level: int
    # As last published.
    revision: int
    sent_level: int
    sent_levels: Floats
    sent_at: float


OUTLOOK = np.dtype(
    [(name, "3f8" if kind is Floats else kind) for name, kind in Outlook.__annotations__.items()],
    align=True,
)


@kernel(inline="always")
def _link_estimate(
    link: Any, voice: Any, spreads: Floats, decay: float, column: int, located: bool, dense: bool
) -> tuple[float, float]:
    """The level that one station expects at the target, and its variance."""
    if link.paired:
        return link.pair_levels[column], link.pair_sigmas[column] ** 2
    level, variance = voice.levels[column], voice.sigmas[column] ** 2
    if link.own:
        return level, variance
    row = int(located)
    nugget, per_km = spreads[row, column, 0], spreads[row, column, 1]
    change = min(max(decay - voice.decay, -LARGEST_DECAY), LARGEST_DECAY)
    if not located:
        # Among many stations the first to pick lies near the source, or a location is moments away.
        change = min(change if dense else 0.0, -spreads[row, column, 2] * link.km)
    return level + link.site[column] + change, variance + nugget + per_km * link.km


@kernel(inline="always")
def _exceedance(outlook: Any, thresholds: Floats) -> float:
    likeliest = 0.0
    for column in range(3):
        if outlook.reached[column] >= thresholds[column]:
            return 1.0
        if isfinite(thresholds[column]):
            shortfall = (thresholds[column] - outlook.levels[column]) / outlook.sigmas[column]
            likeliest = max(likeliest, 0.5 * erfc(shortfall / sqrt(2)))
    return likeliest


@kernel(inline="always")
def _weigh(levels: Floats, variances: Floats, used: NDArray[np.bool_]) -> tuple[float, float]:
    """The mean and sigma of estimates that share part of their error; NaN if there are none."""
    least = np.inf
    for number in range(len(levels)):
        if used[number] and not isnan(levels[number]):
            least = min(least, variances[number])
    if not isfinite(least):
        return np.nan, np.nan
    shared, total, weighted = SHARED_VARIANCE * least, 0.0, 0.0
    for number in range(len(levels)):
        if used[number] and not isnan(levels[number]):
            weight = 1 / (variances[number] - shared)
            total, weighted = total + weight, weighted + weight * levels[number]
    return weighted / total, sqrt(shared + 1 / total)


@kernel()
def _trusted(
    links: NDArray[Any], voices: NDArray[Any], strongest: Floats, event: int, out: NDArray[np.bool_]
) -> None:
    """Mark the event's voices that convince alone, or that a second station bears out."""
    convincing = first = second = -np.inf
    for number in range(len(links)):
        level = strongest[number]
        if level > first:
            first, second = level, first
        elif level > second:
            second = level
        if voices[links[number].station].convincing:
            convincing = max(convincing, level)
    for number in range(len(links)):
        voice, level = voices[links[number].station], strongest[number]
        borne_out = level <= max(convincing, second) + AGREEMENT
        out[number] = voice.event == event and isfinite(level) and (voice.convincing or borne_out)


@kernel()
def _update_target(
    outlook: Any,
    rule: Any,
    links: NDArray[Any],
    voices: NDArray[Any],
    used: NDArray[np.bool_],
    spreads: Floats,
    event: int,
    located: bool,
    use_floor: bool,
) -> None:
    count = len(links)
    latest, listening = -np.inf, 0
    for link in links:
        listening += voices[link.station].healthy
        if voices[link.station].event == event:
            latest = max(latest, voices[link.station].onset)
    levels, variances = np.full((3, count), np.nan), np.ones((3, count))
    floors, strongest = np.full((3, count), -np.inf), np.full((3, count), -np.inf)
    healthy = 0
    for number in range(count):
        link = links[number]
        voice = voices[link.station]
        ours = voice.event == event
        speaks = ours or (voice.event >= 0 and abs(voice.onset - latest) < SAME_WAVE_S)
        healthy += voice.healthy or speaks
        for column in range(3 if speaks else 0):
            level, variance = _link_estimate(
                link,
                voice,
                spreads,
                outlook.decay,
                column,
                located and ours,
                ours and listening >= DENSE_NETWORK,
            )
            levels[column, number], variances[column, number] = level, variance
            if use_floor and (link.own or link.km <= PLUM_RADIUS_KM):
                floors[column, number] = voice.observed[column] + link.site[column]
            strongest[column, number] = np.fmax(level, floors[column, number])

    _trusted(links, voices, strongest[0], event, used)
    if not used.any():
        return
    unclipped, any_clipped = used.copy(), False
    for number in range(count):
        if used[number] and voices[links[number].station].clipped:
            unclipped[number], any_clipped = False, True
    for column in range(3):
        level, sigma = _weigh(levels[column], variances[column], used)
        if any_clipped:
            # A clipped station saw at least what it shows, so it may only raise the estimate.
            rest, rest_sigma = _weigh(levels[column], variances[column], unclipped)
            if rest > level:
                level, sigma = rest, rest_sigma
            elif isnan(rest):
                sigma = np.hypot(sigma, 0.5)
        floor, reached, floor_km = -np.inf, -np.inf, 0.0
        for number in range(count):
            if used[number] and floors[column, number] > floor:
                floor, floor_km = floors[column, number], links[number].km
            if used[number] and links[number].own:
                reached = floors[column, number]
        if column == 0:
            outlook.floored = not level >= floor
        if isnan(level):
            nugget, per_km, _ = spreads[0, column]
            level, sigma = floor, sqrt(nugget + per_km * floor_km + 1e-6)
        elif floor > level:
            level, sigma = floor, np.hypot(sigma, floor - level)
        outlook.levels[column], outlook.sigmas[column] = level, sigma
        outlook.reached[column] = reached
    outlook.heard = True

    backers = 0
    for number in range(count):
        backs = False
        for column in range(3):
            backs |= strongest[column, number] >= rule.warning[column] - AGREEMENT
        backers += backs
    outlook.probability = _exceedance(outlook, rule.warning)
    needed = rule.vague_probability if outlook.sigmas[0] > VAGUE_SIGMA else rule.probability
    warns = outlook.probability >= needed
    if warns and backers >= min(rule.min_stations, healthy):
        outlook.level = WARNING
    elif warns or _exceedance(outlook, rule.forecast) >= needed:
        outlook.level = max(outlook.level, FORECAST)


@kernel()
def update_outlooks(
    targets: Ints,
    outlooks: NDArray[Any],
    rules: NDArray[Any],
    first_link: Ints,
    links: NDArray[Any],
    voices: NDArray[Any],
    used: NDArray[np.bool_],
    spreads: Floats,
    event: int,
    located: bool,
    use_floor: bool,
) -> None:
    """Also sets ``used`` for the links that went into these targets' estimates."""
    for target in targets:
        start, stop = first_link[target], first_link[target + 1]
        _update_target(
            outlooks[target],
            rules[target],
            links[start:stop],
            voices,
            used[start:stop],
            spreads,
            event,
            located,
            use_floor,
        )
