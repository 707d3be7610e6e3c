"""Array types, and numba's decorator in a form that keeps a function's annotations."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from rtwarn.motion.kernel_cache import cache_for

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[_Function], _Function]:
    """Compile with ``numba.njit(**options)``, cached on disk until a source it may use changes."""

    options["no_cfunc_wrapper"] = True  # None is called from C, and it is slow to compile.

    def compile_(function: _Function) -> _Function:
        compiled = numba.njit(**options)(function)
        compiled._cache = cache_for(function)
        return cast(_Function, compiled)

    return compile_


def in_kernels_too(function: _Function) -> _Function:
    """Let kernels call a numpy function, which Python goes on calling as it is."""
    register_jitable(function)
    return function
