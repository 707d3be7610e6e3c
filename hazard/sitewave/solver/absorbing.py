"""Absorbing zones, by the super-grid method (Appelo and Colonius, 2009).

Cells widen towards the edge, which slows a wave and shortens it on the grid without reflecting
it, at any angle. A fourth-order filter removes it once it is a few cells long. The filter can only
take energy away, so unlike a perfectly matched layer it is stable in any medium.
"""

from typing import Any

import numpy as np

from hazard.sitewave.solver.grid import HALO, Axis, Grid
from hazard.sitewave.solver.lanes import (
    BACK_ONE,
    BACK_TWO,
    LANES,
    in_blocks,
    load,
    prefetch,
    window,
)
from hazard.sitewave.solver.stencils import VECTOR_BLOCK, Singles
from rtwarn.motion.kernels import kernel
from rtwarn.motion.lanes import store

_FEWEST_STEPS_A_PASS = 4
_ROWS_AHEAD = 3


class ShortWaveFilter:
    """The filter on one rank's velocity. The fastest wave travels ``reach_km`` in a step."""

    def __init__(self, grid: Grid, planes: range, reach_km: float) -> None:
        # At most one pass, at full strength, is needed while a wave crosses one cell.
        crossings = [
            axis.node_widths_km[axis.absorption == 0].max() / reach_km for axis in grid.axes
        ]
        self.every_steps = max(_FEWEST_STEPS_A_PASS, int(min(crossings)))
        x, y, z = (
            _weights(axis, own, min(1, self.every_steps / crossings[own]))
            for own, axis in enumerate(grid.axes)
        )
        self._x = x[planes.start : planes.stop].copy()
        self._y = in_blocks(y.reshape(len(y), -1).T).copy()
        self._z = z
        self.touched = tuple(w.reshape(len(w), -1).any(axis=1) for w in (self._x, self._y, self._z))
        self._x_runs, self._y_runs, self._z_runs = map(_runs, self.touched)

    def across_planes(self, velocity: Singles) -> None:
        """Filter along x. The halos must be up to date, and are not afterwards."""
        plane = velocity[0].size
        for start, stop in self._x_runs:
            _filter_lines(velocity, (HALO + start) * plane, plane, self._x[start:stop])

    def within_planes(self, velocity: Singles, slab: range) -> None:
        own = velocity[HALO + slab.start : HALO + slab.stop]
        _filter_planes(own, self._y, self._y_runs, self._z, self._z_runs)


def _weights(axis: Axis, own: int, gain: float) -> Singles:
    """(line, velocity component, 5): what the filter subtracts, from the five nearest lines.

    A gain of 1 removes the shortest wave at the outer edge in one pass. The filter is symmetric in
    the cells' masses, like the rest of the scheme.
    """
    weights = np.zeros((len(axis), 3, 5))
    second_difference = (1, -2, 1)
    centres = np.arange(1, len(axis) - 1)
    for component in range(3):
        widths = axis.half_widths_km if component == own else axis.node_widths_km
        strength = (gain / 16 * axis.absorption * widths)[centres]
        for row, column in np.ndindex(3, 3):
            lines = centres + row - 1
            product = second_difference[row] * second_difference[column]
            weights[lines, component, 2 + column - row] += product * strength / widths[lines]
    return weights.astype(np.float32)


def _runs(touched: Any) -> Any:
    """(start, stop) of each run of lines that the filter touches."""
    return np.flatnonzero(np.diff(np.pad(touched, 1))).reshape(-1, 2)


@kernel(_nrt=False, nogil=True)
def _filter_lines(v: Singles, start: int, stride: int, weights: Singles) -> None:
    """Filter in place across consecutive rows or planes, each ``stride`` long."""
    for first in range(start, start + stride, LANES):
        component = first // LANES % 3
        a, b = load(v, first - 2 * stride), load(v, first - stride)
        c, d = load(v, first), load(v, first + stride)
        for line in range(len(weights)):
            at, w = first + line * stride, weights[line, component]
            e = load(v, at + 2 * stride)
            prefetch(v, at + 2 * stride + VECTOR_BLOCK)
            store(v, at, c - (w[0] * a + w[1] * b + w[2] * c + w[3] * d + w[4] * e))
            a, b, c, d = b, c, d, e


@kernel(_nrt=False, nogil=True)
def _filter_row(v: Singles, row: int, weights: Singles, start: int, stop: int) -> None:
    for component in range(3):
        at = row + start * VECTOR_BLOCK + component * LANES
        left, here = load(v, at - VECTOR_BLOCK), load(v, at)
        for block in range(start, stop):
            right, w = load(v, at + VECTOR_BLOCK), (block * 3 + component) * 5 * LANES
            prefetch(v, at + _ROWS_AHEAD * v.shape[2] * VECTOR_BLOCK)
            removed = (
                load(weights, w) * window(left, here, BACK_TWO)
                + load(weights, w + LANES) * window(left, here, BACK_ONE)
                + load(weights, w + 2 * LANES) * here
                + load(weights, w + 3 * LANES) * window(here, right, 1)
                + load(weights, w + 4 * LANES) * window(here, right, 2)
            )
            store(v, at, here - removed)
            left, here, at = here, right, at + VECTOR_BLOCK


@kernel(_nrt=False, nogil=True)
def _filter_planes(v: Singles, y: Singles, y_runs: Any, z: Singles, z_runs: Any) -> None:
    planes, levels, blocks = v.shape[:3]
    row = blocks * VECTOR_BLOCK
    for i in range(planes):
        for k in range(levels):
            for run in range(len(y_runs)):
                _filter_row(v, (i * levels + k) * row, y, y_runs[run, 0], y_runs[run, 1])
        start, stop = z_runs[0]
        _filter_lines(v, (i * levels + start) * row, row, z[start:stop])
