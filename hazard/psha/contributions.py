"""Which earthquakes make up the hazard at a level, and where one of them sits on the curve."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from hazard.psha.curves import FINE_LEVELS, Imt, Question
from hazard.psha.exceedance import Calculation
from hazard.psha.sites import Site
from hazard.sources.distances import lon_lat
from hazard.sources.model import Model, Source
from hazard.sources.occurrence import ONCE
from rtwarn.files.errors import InputError
from rtwarn.motion.kernels import Floats

MAGNITUDE_BIN = 0.5
DISTANCE_EDGES_KM = np.array([0, 10, 20, 30, 50, 75, 100, 150, 200, 300, 500, 2001.0])
EPSILON_EDGES = np.array([-np.inf, -1, 0, 1, 2, np.inf])
_EDGES = np.arange(0, 11, MAGNITUDE_BIN) - 1e-9, DISTANCE_EDGES_KM, EPSILON_EDGES


@dataclass(frozen=True)
class Contribution:
    """One source. Magnitude (Mw), distance and place are means over its exceedances."""

    name: str
    name_ja: str
    group: str
    share: float
    probability: float
    """That this source alone exceeds the level in the period."""
    magnitude: float
    distance_km: float
    epsilon: float
    lon: float
    lat: float
    depth_km: float


class Bin(NamedTuple):
    """Each range runs from its first value up to its second."""

    magnitude: tuple[float, float]
    distance_km: tuple[float, float]
    epsilon: tuple[float, float]
    share: float


class Disaggregation(NamedTuple):
    level: float
    probability: float
    sources: list[Contribution]
    bins: list[Bin]

    @property
    def leading(self) -> list[Contribution]:
        """The sources worth a line of their own."""
        return [source for source in self.sources[:10] if source.share >= 0.001]


class ScenarioPlace(NamedTuple):
    """The motion that one event of a source exceeds with this chance, and that level's hazard."""

    chance: float
    level: float
    probability: float
    return_period_years: float


def source_exceedances(
    model: Model,
    site: Site,
    imt: Imt | None,
    levels: ArrayLike,
    years: float = 30.0,
    epoch: date | None = None,
) -> dict[str, Floats]:
    """Each source's -ln(1 - P) by level, averaged over the branches. Shares follow from these."""
    question = Question.of(model, imt, years, epoch)
    checked = question.checked_levels(levels)
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros(len(checked)))
    for weight, found in zip(question.weights, question.by_source(site, checked), strict=True):
        for source, exceedances in found.items():
            totals[source.name] += weight * exceedances
    return dict(totals)


def contributions(
    model: Model,
    site: Site,
    imt: Imt | None,
    level: float,
    years: float = 30.0,
    epoch: date | None = None,
) -> list[Contribution]:
    """The sources that can exceed ``level``, the leading one first."""
    return disaggregate(Question.of(model, imt, years, epoch), site, level).sources


def disaggregate(question: Question, site: Site, level: float) -> Disaggregation:
    """Shares are of -ln(1 - P), which adds up over sources however they are split or merged.

    Epsilon is how many standard deviations the level lies above an earthquake's median.
    """
    levels = question.checked_levels(level)
    sums: dict[str, Floats] = defaultdict(lambda: np.zeros(9))
    named, histogram = {}, np.zeros([len(edges) - 1 for edges in _EDGES])
    probability = 0.0
    for branch, found in zip(
        question.model.branches, question.by_source(site, levels), strict=True
    ):
        ln_level = question.ln_formula_levels(branch, site, levels)
        calculation = question.calculation(branch, [site], ln_level)
        probability -= branch.weight * float(np.expm1(-sum(count[0] for count in found.values())))
        for source, (count,) in found.items():
            blocks = list(_exceeding(calculation, source, 1.0)) if count > 0 else []
            if not (total := sum(weights.sum() for weights, _ in blocks)):
                continue
            named[source.name] = source
            sums[source.name][:2] += branch.weight * np.array([count, -np.expm1(-count)])
            for weights, traits in blocks:
                shares = weights * (branch.weight * count / total)
                sums[source.name][2:] += shares @ traits
                histogram += np.histogramdd(traits[:, :3], _EDGES, weights=shares)[0]
    whole = sum(row[0] for row in sums.values())
    sources = [_contribution(named[name], row, whole) for name, row in sums.items()]
    bins = [
        Bin._make([*map(_range, _EDGES, at), histogram[at] / whole])
        for at in zip(*np.nonzero(histogram), strict=True)
    ]
    return Disaggregation(
        level,
        probability,
        sorted(sources, key=lambda source: -source.share),
        sorted(bins, key=lambda cell: -cell.share),
    )


def place_scenario(question: Question, site: Site, name: str) -> tuple[str, list[ScenarioPlace]]:
    """Where the 16th, 50th and 84th percentiles of one event of a source lie on the curve.

    In place of a source, ``name`` may be a level of motion that was found by other means.
    """

    def on_curve(chance: float, level: float) -> ScenarioPlace:
        curve = question.curve(site, level)
        return ScenarioPlace(chance, level, curve.probabilities[0], curve.return_periods_years[0])

    if name not in _names(question.model) and name.replace(".", "", 1).isdecimal():
        return "the given motion", [on_curve(math.nan, float(name))]
    name = _full_name(question.model, name)
    once = tuple(
        replace(b, sources=tuple(_certain(source) for source in b.sources if source.name == name))
        for b in question.model.branches
    )
    alone = replace(question, model=replace(question.model, branches=once))
    levels = FINE_LEVELS[question.imt]

    def beyond(level: float, chance: float) -> float:
        return float(alone.curve(site, level).probabilities[0] - chance)

    places = []
    for chance in (0.84, 0.5, 0.16):
        if beyond(levels[0], chance) <= 0 or beyond(levels[-1], chance) >= 0:
            raise InputError(f"source {name!r}", "is too far from the site to shake it")
        level = brentq(beyond, levels[0], levels[-1], (chance,), rtol=1e-5)
        places.append(on_curve(chance, level))
    return name, places


def _certain(source: Source) -> Source:
    """The source, given that it breaks. NRML keeps the occurrence on the members of patterns."""
    patterns = [replace(p, members=tuple(map(_certain, p.members))) for p in source.patterns]
    return replace(source, occurrence=ONCE, patterns=tuple(patterns))


def _names(model: Model) -> list[str]:
    return list(dict.fromkeys(s.name for branch in model.branches for s in branch.sources))


def _full_name(model: Model, name: str) -> str:
    names = _names(model)
    close = [name] if name in names else [n for n in names if name.casefold() in n.casefold()]
    if len(close) != 1:
        cause = "fits several sources" if close else "is not a source; the model has"
        listed = "; ".join((close or names)[:8]) + ("; ..." if len(close or names) > 8 else "")
        raise InputError("scenario", f"{name!r} {cause}: {listed}")
    return close[0]


def _exceeding(
    calculation: Calculation, source: Source, scale: float
) -> Iterator[tuple[Floats, Floats]]:
    """Each rupture's part in the exceedances; its Mw, distance, epsilon, depth and unit vector."""
    for ruptures in source.ruptures:
        for pairs, ln_median, sigma_ln in calculation.motions(ruptures):
            epsilon = (calculation.ln_levels[0] - ln_median) / np.maximum(sigma_ln, 1e-12)
            chance = calculation.ground_motion.distribution.survival(epsilon)
            weights = scale * pairs.weight * chance * (pairs.rupture_km <= calculation.reach_km)
            traits = (
                ruptures.style.mw(pairs.magnitude),
                pairs.rupture_km,
                np.clip(epsilon, -10, 10),
                pairs.depth_km,
                *np.moveaxis(pairs.epicentre, -1, 0),
            )
            kept = weights > 0
            columns = [np.broadcast_to(trait, kept.shape)[kept] for trait in traits]
            yield weights[kept], np.column_stack(columns)
    for pattern in source.patterns:
        for member in pattern.members:
            occurs = member.occurrence.probability(calculation.period)
            yield from _exceeding(calculation, member, scale * pattern.weight * occurs)


def _contribution(source: Source, sums: Floats, whole: float) -> Contribution:
    magnitude, distance_km, epsilon, depth_km = (sums[2:6] / sums[0]).tolist()
    lon, lat = map(float, lon_lat(sums[6:]))
    return Contribution(
        source.name,
        source.name_ja,
        source.group,
        float(sums[0] / whole),
        float(sums[1]),
        magnitude,
        distance_km,
        epsilon,
        lon,
        lat,
        depth_km,
    )


def _range(edges: Floats, index: int) -> tuple[float, float]:
    return round(float(edges[index]), 6), round(float(edges[index + 1]), 6)
