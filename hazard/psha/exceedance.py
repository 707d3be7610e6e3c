"""The chance that a source's earthquakes exceed each level at each site: the engine's core."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hazard.gmm.arc import arc_distance_km
from hazard.gmm.base import Correction, Peak, Scenario, Style
from hazard.gmm.settings import GroundMotion
from hazard.sources.distances import epicentral_km, unit_vectors
from hazard.sources.model import Source
from hazard.sources.occurrence import Period, UndefinedPeriodError
from hazard.sources.ruptures import Cells, Pairs, Ruptures
from rtwarn.files.errors import InputError
from rtwarn.motion.kernels import Floats, Ints, kernel

# From this many cells on, tabulating by distance is cheaper than visiting each magnitude.
_CELLS_FOR_TABLE = 200
# Nodes are even in the fourth root of (distance + 2 km): 20 m apart at the source, 0.3% apart at
# 200 km. The table is then right to about 1e-4, and finding a node needs no logarithm.
_NODE_STEP, _NODE_OFFSET_KM = 0.003, 2.0
_FIRST_ROOT = _NODE_OFFSET_KM**0.25


@dataclass(frozen=True, eq=False)
class Calculation:
    """Sites, and rising levels of motion on the formula's own ground."""

    ground_motion: GroundMotion
    peak: Peak
    lon: Floats
    lat: Floats
    ln_levels: Floats
    period: Period
    reach_km: float

    def ln_no_exceedance(self, source: Source) -> Floats:
        """ln(1 - P) of HERP's equations (2) and (6), by site and level."""
        try:
            return source.occurrence.ln_no_exceedance(self.chance(source), self.period)
        except UndefinedPeriodError as error:
            raise InputError(f"source {source.name!r}", str(error)) from None

    def chance(self, source: Source) -> Floats:
        """Equation (3): the chance that one event exceeds each level."""
        chance = np.zeros((len(self.lon), len(self.ln_levels)))
        for ruptures in source.ruptures:
            if isinstance(ruptures, Cells) and self._can_tabulate(ruptures):
                chance += self._by_distance(ruptures)
                continue
            for pairs, ln_median, sigma_ln in self.motions(ruptures):
                self._add(chance, pairs, ln_median, sigma_ln, self.reach_km)
        for pattern in source.patterns:
            quiet = sum(self.ln_no_exceedance(member) for member in pattern.members)
            chance -= pattern.weight * np.expm1(quiet)
        return chance

    def motions(self, ruptures: Ruptures) -> Iterator[tuple[Pairs, Floats, Floats | float]]:
        """Each block of pairs, with ln of its medians and their standard deviations."""
        arc_km = self._arcs_km[ruptures.style.correction]
        for pairs in ruptures.pairs(self._places, self.reach_km):
            yield pairs, *self._predict(ruptures.style, pairs, arc_km[pairs.site, None])

    @cached_property
    def _places(self) -> Floats:
        return unit_vectors(self.lon, self.lat)

    @cached_property
    def _arcs_km(self) -> dict[Correction, Floats]:
        corrections: tuple[Correction, ...] = ("none", "northeast", "southwest")
        return {name: arc_distance_km(name, self.lon, self.lat) for name in corrections}

    def _predict(
        self, style: Style, pairs: Pairs, arc_km: Floats | float
    ) -> tuple[Floats, Floats | float]:
        scenario = Scenario(
            style, pairs.magnitude, pairs.depth_km, pairs.rupture_km, pairs.epicentral_km, arc_km
        )
        return self.ground_motion.predict(self.peak, scenario)

    def _add(
        self, total: Floats, pairs: Pairs, ln_median: Floats, sigma: Floats | float, reach_km: float
    ) -> None:
        weight = np.where(pairs.rupture_km <= reach_km, pairs.weight, 0.0)
        ln_median, sigma = (_filled(array, weight.shape) for array in (ln_median, sigma))
        table = self.ground_motion.distribution.table
        _add_exceedances(total, pairs.site, weight, ln_median, sigma, self.ln_levels, *table)

    def _can_tabulate(self, cells: Cells) -> bool:
        """Whether the motion depends on nothing but magnitude and epicentral distance."""
        corrected = cells.style.correction != "none" and self.ground_motion.formula.corrects_for_arc
        return (
            len(cells.places) >= _CELLS_FOR_TABLE
            and cells.planes is None
            and not corrected
            and bool(np.all(cells.depth_km == cells.depth_km[0]))
        )

    def _by_distance(self, cells: Cells) -> Floats | float:
        """Sum over magnitude once, for a ladder of distances; then each cell costs one step."""
        depth_km = cells.depth_km[:1]
        if depth_km[0] > self.reach_km:
            return 0.0
        farthest_km = math.sqrt(self.reach_km**2 - depth_km[0] ** 2)
        nodes = int(_node_position(farthest_km)) + 3
        weights = _onto_nodes(self._places, cells.places, cells.weights, farthest_km, nodes)
        if not weights.any():
            return 0.0
        roots = _FIRST_ROOT + _NODE_STEP * np.arange(nodes)[:, None]
        across_km = np.maximum(roots**4 - _NODE_OFFSET_KM, 0)
        magnitudes = cells.magnitudes
        rupture_km = np.broadcast_to(np.hypot(across_km, depth_km), (nodes, len(magnitudes.values)))
        ladder = Pairs(
            np.arange(nodes),
            magnitudes.shares,
            magnitudes.values,
            depth_km,
            rupture_km,
            across_km,
            cells.places,
        )
        table = np.zeros((nodes, len(self.ln_levels)))
        self._add(table, ladder, *self._predict(cells.style, ladder, 0.0), math.inf)
        return _times_transposed(weights, table.T.copy())


def _filled(array: Floats | float, shape: tuple[int, ...]) -> Floats:
    """One layout for the kernel, so that it is compiled once."""
    if isinstance(array, np.ndarray) and array.shape == shape:
        return np.ascontiguousarray(array)
    return np.full(shape, array)


@kernel(inline="always", fastmath=True)
def _node_position(distance_km: float) -> float:
    return float((math.sqrt(math.sqrt(distance_km + _NODE_OFFSET_KM)) - _FIRST_ROOT) / _NODE_STEP)


@kernel(nogil=True, fastmath=True)
def _onto_nodes(
    sites: Floats, places: Floats, weights: Floats, farthest_km: float, nodes: int
) -> Floats:
    """Each cell's weight, split between the two nodes about its distance from each site."""
    gathered, farthest = np.zeros((len(sites), nodes)), _node_position(farthest_km)
    for site in range(len(sites)):
        positions = epicentral_km(sites[site : site + 1], places)[0]
        for cell in range(len(places)):
            positions[cell] = _node_position(positions[cell])
        for cell in range(len(places)):
            if positions[cell] <= farthest:
                node = int(positions[cell])
                upper = (positions[cell] - node) * weights[cell]
                gathered[site, node] += weights[cell] - upper
                gathered[site, node + 1] += upper
    return gathered


@kernel(nogil=True, fastmath=True)
def _times_transposed(left: Floats, right: Floats) -> Floats:
    """Not through BLAS, whose own threads would fight the tiles' and change the last digit."""
    product = np.empty((len(left), len(right)))
    for i in range(len(left)):
        for j in range(len(right)):
            total = 0.0
            for k in range(left.shape[1]):
                total += left[i, k] * right[j, k]
            product[i, j] = total
    return product


@kernel(nogil=True, fastmath=True)
def _add_exceedances(
    total: Floats,
    site: Ints,
    weight: Floats,
    ln_median: Floats,
    sigma_ln: Floats,
    ln_levels: Floats,
    low: float,
    high: float,
    survival: Floats,
) -> None:
    last = len(survival) - 1
    nodes_per_sigma = last / (high - low)
    for row in range(weight.shape[0]):
        sums = total[site[row]]
        for column in range(weight.shape[1]):
            share, median = weight[row, column], ln_median[row, column]
            if share == 0:
                continue
            scale = nodes_per_sigma / max(sigma_ln[row, column], 1e-12)
            for level in range(len(ln_levels)):
                position = max((ln_levels[level] - median) * scale - low * nodes_per_sigma, 0.0)
                if not position < last:
                    break
                node = np.uint32(position)
                below = survival[node]
                sums[level] += share * (below + (position - node) * (survival[node + 1] - below))
