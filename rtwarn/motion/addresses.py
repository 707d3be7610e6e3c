"""Lets a kernel follow an address to a record or an array, as Python follows a reference.

Each station keeps its own arrays, and one kernel still has to go through thousands of stations.
Nothing here keeps memory alive: whoever stores an address must also hold the array.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

NOWHERE = 0


def address_of(array: NDArray[Any]) -> int:
    return int(array.ctypes.data)


def new_record(layout: np.dtype[Any]) -> tuple[Any, int]:
    """A record of zeros, and its address."""
    holder = np.frombuffer(bytearray(layout.itemsize), layout)  # zeros() would visit each field.
    return holder[0], address_of(holder)


def _cast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))


def _record_at(_context: Any, address: Any, layout: Any) -> Any:
    return layout.dtype(types.int64, layout), _cast


def _pointer_to(_context: Any, address: Any, kind: Any) -> Any:
    return types.CPointer(kind.dtype)(types.int64, kind), _cast


record_at: Any = intrinsic(_record_at)
"""``record_at(address, layout)``, in kernels only."""
pointer_to: Any = intrinsic(_pointer_to)
"""``pointer_to(address, dtype)``, in kernels only. It is indexed as an array is, unchecked."""
