"""The time step: velocity from the divergence of stress, stress from the strain rate.

Arrays are indexed (x, z, y // 16, component, y % 16). A sweep along y then reads each array as one
stream, which memory delivers three times as fast as a stream per component, and a plane of
constant x can be sent to another rank as it lies.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hazard.sitewave.solver.grid import FAR, HALO, NEAR
from hazard.sitewave.solver.lanes import BACK_ONE, BACK_TWO, LANES, load, prefetch, window
from rtwarn.motion.kernels import Ints, kernel
from rtwarn.motion.lanes import lane, store

Singles = NDArray[np.float32]
Lanes = Any

# Where each component starts in a block of sixteen cells.
X, Y, Z, VECTOR_BLOCK = range(0, 4 * LANES, LANES)
XX, YY, ZZ, XY, XZ, YZ, TENSOR_BLOCK = range(0, 7 * LANES, LANES)
C11, C13, C33, C66, MU_XY, MU_XZ, MU_YZ, MODULI_BLOCK = range(0, 8 * LANES, LANES)
LOSS_NODE, LOSS_HALF, LOSS_BULK = X, Y, Z

NODE, HALF = range(2)

FRACTION_UNIT = 2.0**-14
_TINY = 1e-20

# Without reference counts, handing the arrays to an inlined helper costs nothing.
_helper = kernel(_nrt=False, forceinline=True)
_sweep = kernel(_nrt=False, nogil=True)


class Fields(NamedTuple):
    """One rank's planes. Velocity and stress have a halo at each end of x."""

    velocity: Singles
    stress: Singles
    memory: Singles
    """The anelastic part of each stress increment."""
    rock: NDArray[np.int32]
    """(x, z, block): the row of the three tables below. Blocks of the same rock share a row."""
    moduli: Singles
    buoyancy: NDArray[np.int16]
    losses: NDArray[np.int16]
    """Buoyancy and losses are in units of FRACTION_UNIT."""


class Scheme(NamedTuple):
    x: Singles
    """(NODE or HALF, i): NEAR times the time step, over the cell's width."""
    y: Singles
    """The same, in blocks."""
    z_levels: Ints
    """(NODE or HALF, k, tap): the levels that the vertical difference at level k reads."""
    z_weights: Singles
    relaxation: Singles
    """The share of its gap that a memory variable closes in a step, for even and odd cells."""
    absorbing: tuple[NDArray[np.bool_], ...]
    """The planes, blocks of y and levels that the absorbing filter touches."""
    first_plane: int
    tile_levels: int
    """How many levels a sweep along x takes with it."""


@_helper
def _difference(first: Lanes, second: Lanes, third: Lanes, fourth: Lanes) -> Lanes:
    """In units of NEAR."""
    return (third - second) + (FAR / NEAR) * (fourth - first)


@_helper
def _x_ahead(field: Singles, at: int, plane: int) -> Lanes:
    before, here = load(field, at - plane), load(field, at)
    return _difference(before, here, load(field, at + plane), load(field, at + 2 * plane))


@_helper
def _x_behind(field: Singles, at: int, plane: int) -> Lanes:
    return _x_ahead(field, at - plane, plane)


@_helper
def _y_ahead(field: Singles, at: int, block: int) -> Lanes:
    left, here, right = load(field, at - block), load(field, at), load(field, at + block)
    return _difference(
        window(left, here, BACK_ONE), here, window(here, right, 1), window(here, right, 2)
    )


@_helper
def _y_behind(field: Singles, at: int, block: int) -> Lanes:
    left, here, right = load(field, at - block), load(field, at), load(field, at + block)
    return _difference(
        window(left, here, BACK_TWO), window(left, here, BACK_ONE), here, window(here, right, 1)
    )


@_helper
def _taps(scheme: Scheme, to: int, k: int, stride: int) -> Any:
    level, weight = scheme.z_levels[to, k], scheme.z_weights[to, k]
    offsets = (
        (level[0] - k) * stride,
        (level[1] - k) * stride,
        (level[2] - k) * stride,
        (level[3] - k) * stride,
        (level[4] - k) * stride,
    )
    return offsets, (weight[0], weight[1], weight[2], weight[3], weight[4])


@_helper
def _vertical(field: Singles, at: int, taps: Any) -> Lanes:
    offset, weight = taps
    total = (
        weight[0] * load(field, at + offset[0])
        + weight[1] * load(field, at + offset[1])
        + weight[2] * load(field, at + offset[2])
        + weight[3] * load(field, at + offset[3])
    )
    # Only one level, in the surface closure, reads five.
    return total + weight[4] * load(field, at + offset[4]) if weight[4] else total


@_helper
def _settled(values: Lanes) -> Lanes:
    """Rounds to zero what would become subnormal, and slow, ahead of the wavefront."""
    return (values + _TINY) - _TINY


@_helper
def _fetch_ahead(field: Any, at: int, block: int, blocks: int) -> None:
    """The block one row on, which is the next to be wanted even where rows are skipped in part."""
    for line in range(0, block, LANES):
        prefetch(field, at + blocks * block + line)


@_helper
def _y_scales(scheme: Scheme, b: int) -> Any:
    return load(scheme.y, (2 * b + NODE) * LANES), load(scheme.y, (2 * b + HALF) * LANES)


@_helper
def _strain_steps(v: Singles, at: int, x: Any, y: Any, to_node: Any, to_half: Any) -> Any:
    """The six engineering strain rates, times the time step."""
    plane = v.shape[1] * v.shape[2] * VECTOR_BLOCK
    return (
        x[NODE] * _x_behind(v, at + X, plane),
        y[NODE] * _y_behind(v, at + Y, VECTOR_BLOCK),
        _vertical(v, at + Z, to_node),
        y[HALF] * _y_ahead(v, at + X, VECTOR_BLOCK) + x[HALF] * _x_ahead(v, at + Y, plane),
        _vertical(v, at + X, to_half) + x[HALF] * _x_ahead(v, at + Z, plane),
        _vertical(v, at + Y, to_half) + y[HALF] * _y_ahead(v, at + Z, VECTOR_BLOCK),
    )


@_helper
def _divergence(s: Singles, at: int, x: Any, y: Any, to_node: Any, to_half: Any) -> Any:
    """The three forces per volume, times the time step."""
    plane = s.shape[1] * s.shape[2] * TENSOR_BLOCK
    return (
        x[HALF] * _x_ahead(s, at + XX, plane)
        + y[NODE] * _y_behind(s, at + XY, TENSOR_BLOCK)
        + _vertical(s, at + XZ, to_node),
        x[NODE] * _x_behind(s, at + XY, plane)
        + y[HALF] * _y_ahead(s, at + YY, TENSOR_BLOCK)
        + _vertical(s, at + YZ, to_node),
        x[NODE] * _x_behind(s, at + XZ, plane)
        + y[NODE] * _y_behind(s, at + YZ, TENSOR_BLOCK)
        + _vertical(s, at + ZZ, to_half),
    )


@_helper
def _velocity_row(fields: Fields, scheme: Scheme, i: int, k: int, shares: Any) -> None:
    v, s = fields.velocity, fields.stress
    levels, blocks = v.shape[1:3]
    x = scheme.x[NODE, i], scheme.x[HALF, i]
    row = blocks * TENSOR_BLOCK
    to_node, to_half = _taps(scheme, NODE, k, row), _taps(scheme, HALF, k, row)
    absorbs_in_x, absorbs_in_y, absorbs_in_z = scheme.absorbing
    whole_row_absorbs = absorbs_in_x[i] or absorbs_in_z[k]
    for b in range(blocks):
        share = shares[1] if whole_row_absorbs or absorbs_in_y[b] else shares[0]
        if share == 0:
            continue
        padded = ((i + HALO) * levels + k) * blocks + b
        at = padded * VECTOR_BLOCK
        _fetch_ahead(s, padded * TENSOR_BLOCK + HALO * levels * row, TENSOR_BLOCK, blocks)
        _fetch_ahead(v, at, VECTOR_BLOCK, blocks)
        rock = fields.rock[i, k, b] * VECTOR_BLOCK
        if fields.rock[i, k, b] != fields.rock[i, k, b - 1]:
            _fetch_ahead(fields.buoyancy, rock, VECTOR_BLOCK, blocks)
        y = _y_scales(scheme, b)
        forces = _divergence(s, padded * TENSOR_BLOCK, x, y, to_node, to_half)
        for axis, force in ((X, forces[0]), (Y, forces[1]), (Z, forces[2])):
            buoyancy = share * FRACTION_UNIT * load(fields.buoyancy, rock + axis)
            store(v, at + axis, _settled(load(v, at + axis) + buoyancy * force))


@_helper
def _relax(fields: Fields, cell: Any, component: int, elastic: Lanes, lost: Lanes) -> None:
    """Add a stress increment. A standard linear solid takes ``lost`` of it back over time."""
    stress_at, memory_at, relaxation = cell
    before = load(fields.memory, memory_at + component)
    change = relaxation * (lost - before)
    store(fields.memory, memory_at + component, _settled(before + change))
    stress = load(fields.stress, stress_at + component) + elastic - (before + 0.5 * change)
    store(fields.stress, stress_at + component, stress)


@_helper
def _stress_row(fields: Fields, scheme: Scheme, i: int, k: int) -> None:
    v, moduli, losses = fields.velocity, fields.moduli, fields.losses
    levels, blocks = v.shape[1:3]
    x = scheme.x[NODE, i], scheme.x[HALF, i]
    row = blocks * VECTOR_BLOCK
    to_node, to_half = _taps(scheme, NODE, k, row), _taps(scheme, HALF, k, row)
    relaxation = load(scheme.relaxation, (scheme.first_plane + i + k) & 1)
    for b in range(blocks):
        own = (i * levels + k) * blocks + b
        padded = own + HALO * levels * blocks
        rock = fields.rock[i, k, b]
        m, q = rock * MODULI_BLOCK, rock * VECTOR_BLOCK
        if rock != fields.rock[i, k, b - 1]:
            _fetch_ahead(moduli, m, MODULI_BLOCK, blocks)
            _fetch_ahead(losses, q, VECTOR_BLOCK, blocks)
        _fetch_ahead(fields.memory, own * TENSOR_BLOCK, TENSOR_BLOCK, blocks)
        y = _y_scales(scheme, b)
        strains = _strain_steps(v, padded * VECTOR_BLOCK, x, y, to_node, to_half)
        exx, eyy, ezz, exy, exz, eyz = strains
        cell = padded * TENSOR_BLOCK, own * TENSOR_BLOCK, relaxation

        c13, c33 = load(moduli, m + C13), load(moduli, m + C33)
        shear = 2.0 * load(moduli, m + C66)
        areal = exx + eyy
        horizontal = load(moduli, m + C11) * areal + c13 * ezz
        sxx, syy, szz = horizontal - shear * eyy, horizontal - shear * exx, c13 * areal + c33 * ezz
        loss = FRACTION_UNIT * load(losses, q + LOSS_NODE)
        kept = FRACTION_UNIT * load(losses, q + LOSS_BULK) * c33 * (areal + ezz)
        _relax(fields, cell, XX, sxx, loss * sxx - kept)
        _relax(fields, cell, YY, syy, loss * syy - kept)
        _relax(fields, cell, ZZ, szz, loss * szz - kept)

        sxy = load(moduli, m + MU_XY) * exy
        _relax(fields, cell, XY, sxy, loss * sxy)
        loss = FRACTION_UNIT * load(losses, q + LOSS_HALF)
        sxz, syz = load(moduli, m + MU_XZ) * exz, load(moduli, m + MU_YZ) * eyz
        _relax(fields, cell, XZ, sxz, loss * sxz)
        _relax(fields, cell, YZ, syz, loss * syz)


@_sweep
def advance(fields: Fields, scheme: Scheme, shares: Any, moving: Any, straining: Any) -> None:
    """Update velocity on one range of planes and, a halo behind it, stress on another.

    Stress then finds its velocities still in the cache, so a step reads memory once, not twice.
    The sweep takes a few levels at a time, so that this cache is the core's own: how much of the
    shared one is to be had depends on the processor, and on what else it runs.
    Velocity takes ``shares`` of a step's acceleration: inside the model, and where it absorbs.
    """
    levels = fields.velocity.shape[1]
    for top in range(0, levels, scheme.tile_levels):
        bottom = min(top + scheme.tile_levels, levels)
        # Stress waits for the velocities of the next tile, so it lags a halo in depth as well.
        stress_bottom = bottom - HALO if bottom < levels else levels
        for i in range(min(moving[0], straining[0]), max(moving[1], straining[1] + HALO)):
            for k in range(max(top - HALO, 0), bottom):
                if moving[0] <= i < moving[1] and k >= top:
                    _velocity_row(fields, scheme, i, k, shares)
                if straining[0] <= i - HALO < straining[1] and k < stress_bottom:
                    _stress_row(fields, scheme, i - HALO, k)


@_sweep
def sample_strain_steps(v: Singles, scheme: Scheme, cells: Ints, out: Singles) -> None:
    """Write the strain increments of the last step at cells (i, j, k) to ``out``."""
    levels, blocks = v.shape[1:3]
    for n in range(len(cells)):
        i, j, k = cells[n, 0], cells[n, 1], cells[n, 2]
        strains = _strain_steps(
            v,
            (((i + HALO) * levels + k) * blocks + j // LANES) * VECTOR_BLOCK,
            (scheme.x[NODE, i], scheme.x[HALF, i]),
            _y_scales(scheme, j // LANES),
            _taps(scheme, NODE, k, blocks * VECTOR_BLOCK),
            _taps(scheme, HALF, k, blocks * VECTOR_BLOCK),
        )
        for component in range(6):
            out[n, component] = lane(strains[component], j % LANES)
