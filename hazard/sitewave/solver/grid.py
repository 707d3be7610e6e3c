"""A rectilinear staggered grid whose spacing varies smoothly along each axis.

Cell (i, j, k) holds the normal stresses at its node. Each velocity lies half a cell further along
its own axis, and each shear stress half a cell further along both of its axes. The free surface
is the plane of nodes k = 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hazard.sitewave.solver.lanes import LANES
from rtwarn.motion.kernels import Floats

NEAR, FAR = 9 / 8, -1 / 24
"""The fourth-order staggered difference."""

HALO = 2
"""How far the difference reaches, in cells."""

# The summation-by-parts closure of Gao, Del Rey Fernandez, Carpenter and Keyes (2019). With it
# the scheme conserves energy at the free surface, so it is stable and exactly reciprocal.
_SURFACE_DIFFERENCES = (
    (-79 / 78, 27 / 26, -1 / 26, 1 / 78, 0),
    (2 / 21, -9 / 7, 9 / 7, -2 / 21, 0),
    (1 / 75, 0, -27 / 25, 83 / 75, -1 / 25),
)
_SURFACE_NODE_WEIGHTS = (7 / 18, 9 / 8, 1, 71 / 72)
_SURFACE_HALF_WEIGHTS = (13 / 12, 7 / 8, 25 / 24)

_STRETCH_PER_CELL = 6
"""The last cell of an absorbing zone of n cells is this times n as wide as the first."""


@dataclass(frozen=True)
class Refinement:
    """A stretch of an axis with closer spacing."""

    start_km: float
    end_km: float
    spacing_km: float


@dataclass(frozen=True, eq=False)
class Axis:
    nodes_km: Floats
    halves_km: Floats
    """``halves_km[i]`` lies between nodes i and i + 1."""
    node_widths_km: Floats
    half_widths_km: Floats
    start_km: float
    end_km: float
    """The model reaches from start to end. The rest of the axis absorbs."""
    absorption: Floats
    """How deep each cell lies in an absorbing zone, from 0 to 1."""

    def __len__(self) -> int:
        return len(self.nodes_km)


@dataclass(frozen=True, eq=False)
class Grid:
    x: Axis
    y: Axis
    z: Axis

    @property
    def axes(self) -> tuple[Axis, Axis, Axis]:
        return self.x, self.y, self.z

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.x), len(self.y), len(self.z)

    @property
    def cells(self) -> int:
        return len(self.x) * len(self.y) * len(self.z)

    @property
    def blocks(self) -> int:
        """Vectors in a row along y. It ends in zeros, which also serve as the next row's halo."""
        return (len(self.y) + HALO) // LANES


def make_grid(
    extents_km: Sequence[tuple[float, float]],
    spacings_km: Sequence[float],
    refinements: Sequence[Sequence[Refinement]] = ((), (), ()),
    absorbing_cells: int = 20,
    growth: float = 1.1,
) -> Grid:
    """Arguments are for x, y and z. Spacing grows by at most ``growth`` from cell to cell."""
    x, y, z = (
        _model_positions(*extent, spacing, refined, growth)
        for extent, spacing, refined in zip(extents_km, spacings_km, refinements, strict=True)
    )
    # Rows fill whole vectors, and the cells that this adds help to absorb.
    spare = -(len(y) // 2 + 1 + 2 * absorbing_cells + HALO) % LANES
    return Grid(
        _axis(x, extents_km[0], absorbing_cells, absorbing_cells),
        _axis(y, extents_km[1], absorbing_cells + spare // 2, absorbing_cells + (spare + 1) // 2),
        _with_free_surface(_axis(z, extents_km[2], 0, absorbing_cells)),
    )


def vertical_differences(count: int) -> tuple[Floats, Floats]:
    """Matrices for unit spacing: from nodes to half nodes, and from half nodes to nodes.

    The second is minus the adjoint of the first, which leaves the surface free of shear traction.
    """
    stencil = {-1: -FAR, 0: -NEAR, 1: NEAR, 2: FAR}
    to_halves = np.sum([weight * np.eye(count, k=k) for k, weight in stencil.items()], axis=0)
    to_halves[:3, :5] = _SURFACE_DIFFERENCES
    node_weights, half_weights = surface_weights(count)
    return to_halves, -to_halves.T * half_weights / node_weights[:, None]


def surface_weights(count: int) -> tuple[Floats, Floats]:
    """The share of a cell's height that each node and each half node stands for."""
    nodes, halves = np.ones(count), np.ones(count)
    nodes[:4], halves[:3] = _SURFACE_NODE_WEIGHTS, _SURFACE_HALF_WEIGHTS
    return nodes, halves


def _model_positions(
    start_km: float, end_km: float, spacing_km: float, refined: Sequence[Refinement], growth: float
) -> Floats:
    """Nodes and half nodes in turn, from the start to the first node at or past the end."""

    def spacing_at(position_km: float) -> float:
        allowed = [
            part.spacing_km
            + np.log(growth) * max(part.start_km - position_km, 0, position_km - part.end_km)
            for part in refined
        ]
        return float(min([spacing_km, *allowed]))

    positions = [start_km]
    while positions[-1] < end_km - 1e-9 or len(positions) % 2 == 0 or len(positions) < 9:
        here = positions[-1]
        positions.append(here + spacing_at(here + spacing_at(here) / 4) / 2)
    return np.array(positions)


def _axis(model_km: Floats, extent_km: tuple[float, float], before: int, after: int) -> Axis:
    def beyond(cells: int, first_step_km: float) -> Floats:
        depth = np.arange(1, 2 * (cells + HALO) + 1) / (2 * max(cells, 1))
        stretch = (_STRETCH_PER_CELL * cells) ** (depth**2) if cells else np.ones(len(depth))
        return np.cumsum(first_step_km * stretch)

    positions = np.concatenate(
        [
            model_km[0] - beyond(before, model_km[1] - model_km[0])[::-1],
            model_km,
            model_km[-1] + beyond(after, model_km[-1] - model_km[-2]),
        ]
    )
    # Widths are the difference of the positions themselves, so a linear field has no error.
    widths = NEAR * (positions[4:-2] - positions[2:-4]) + FAR * (positions[6:] - positions[:-6])
    positions, widths = positions[4:-3], widths[1:]
    absorption = np.concatenate(
        [
            np.linspace(1, 0, before, endpoint=False),
            np.zeros(len(model_km) // 2 + 1),
            np.linspace(1, 0, after, endpoint=False)[::-1],
        ]
    )
    return Axis(positions[::2], positions[1::2], widths[::2], widths[1::2], *extent_km, absorption)


def _with_free_surface(axis: Axis) -> Axis:
    """Widths near the surface become the closure's quadrature weights."""
    to_halves, to_nodes = vertical_differences(len(axis))
    node_weights, half_weights = surface_weights(len(axis))
    axis.half_widths_km[:3] = (half_weights * (to_halves @ axis.nodes_km))[:3]
    axis.node_widths_km[:4] = (node_weights * (to_nodes @ axis.halves_km))[:4]
    return axis
