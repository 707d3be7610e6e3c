"""The solver's lanes: sixteen float32 neighbours along y.

LLVM would give up vectorising a loop that reads and writes thirty arrays.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from rtwarn.motion.lanes import INDEX, Lanes, address, loader

LANES = 16
"""One cache line, so that reading a component of a neighbouring block fetches nothing else."""

BACK_ONE, BACK_TWO = LANES - 1, LANES - 2
"""Where a ``window`` over (left, here) starts, to lag ``here`` by one or two cells."""

_CELLS = Lanes(types.float32, LANES)


def in_blocks(rows: NDArray[Any]) -> NDArray[Any]:
    """From (..., component, y) to (..., y // 16, component, y % 16), filled up with zeros."""
    padded = np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, -rows.shape[-1] % LANES)])
    return padded.reshape(*rows.shape[:-1], -1, LANES).swapaxes(-3, -2)


def _window(typing: Any, left: Any, right: Any, start: Any) -> Any:
    if not isinstance(start, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = [start.literal_value + n for n in range(LANES)]
        return builder.shuffle_vector(*arguments[:2], ir.VectorType(INDEX, LANES)(chosen))

    return _CELLS(_CELLS, _CELLS, start), generate


def _prefetch(typing: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        cells = address(context, builder, _CELLS, array, *arguments)
        line = builder.bitcast(cells, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [line.type, INDEX, INDEX, INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        reading, second_level, data = INDEX(0), INDEX(2), INDEX(1)
        builder.call(function, [line, reading, second_level, data])

    return types.none(array, types.intp), generate


load = loader(_CELLS)
"""``load(array, at)``: sixteen neighbours from a float32 or int16 array."""
window: Any = intrinsic(_window)
"""``window(left, right, start)``: sixteen of the thirty-two, from a constant start."""
prefetch: Any = intrinsic(_prefetch)
"""``prefetch(array, at)``: a hint, harmless beyond the array's end.

It fills the second-level cache. The first level can await only a few lines at a time, and the
stencil needs those places for its neighbours.
"""
