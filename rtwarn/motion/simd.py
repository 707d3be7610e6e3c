"""Lets the processor take several turns of a kernel's loop at once.

The C library's ``log`` and ``exp`` take one number at a time, and a loop that calls them goes at
that pace. In kernels, the ones here are short series instead, good to nine digits. Python gets
numpy's, so one formula can serve both a fit and the engine.
"""

from collections.abc import Callable
from math import factorial
from typing import Any, TypeVar

import numpy as np
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

from rtwarn.motion.kernels import Floats, kernel

Values = TypeVar("Values", float, Floats)
_Function = TypeVar("_Function", bound=Callable[..., Any])

# Sums may be taken in any order, and division needs no check for zero. NaN keeps its meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp"}}
_INLINED: Any = _OPTIONS | {"forceinline": True}
_LN_2, _LN_10 = float(np.log(2)), float(np.log(10))
_FRACTION_BITS, _EXPONENT_BIAS = 52, 1023
_ROOT_HALF_BITS = np.sqrt(0.5).view(np.int64)
_LARGEST_EXPONENT = 700.0
_EXP_SERIES = tuple(1 / factorial(power) for power in range(8, -1, -1))
_ARTANH_SERIES = tuple(1 / power for power in range(11, 0, -2))

simd_kernel = kernel(**_OPTIONS)


def formula(function: _Function) -> _Function:
    """Kernels copy such a function into their loops, and Python calls it as it is."""
    register_jitable(**_INLINED)(function)
    return function


def log(value: Values) -> Values:
    result: Values = np.log(value)
    return result


def exp(value: Values) -> Values:
    result: Values = np.exp(value)
    return result


@formula
def log10(value: Values) -> Values:
    return log(value) / _LN_10


@formula
def exp10(value: Values) -> Values:
    return exp(value * _LN_10)


@formula
def _polynomial(coefficients: tuple[float, ...], value: float) -> float:
    total = 0.0
    for power in range(len(coefficients)):
        total = total * value + coefficients[power]
    return total


def _series_log(value: Any) -> Any:
    """Split off the power of two that leaves a number near 1. NaN unless ``value`` is positive."""
    bits = np.float64(value).view(np.int64)
    twos = (bits - _ROOT_HALF_BITS) >> _FRACTION_BITS
    rest = np.int64(bits - (twos << _FRACTION_BITS)).view(np.float64)
    ratio = (rest - 1) / (rest + 1)
    result = np.int32(twos) * _LN_2 + 2 * ratio * _polynomial(_ARTANH_SERIES, ratio * ratio)
    return result if value > 0 else np.nan


def _series_exp(value: Any) -> Any:
    bounded = min(max(value, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    twos = np.rint(bounded / _LN_2)
    power = np.int64((np.int32(twos) + _EXPONENT_BIAS) << _FRACTION_BITS).view(np.float64)
    return np.nan if np.isnan(value) else power * _polynomial(_EXP_SERIES, bounded - twos * _LN_2)


def _in_kernels(function: Callable[..., Any], series: Callable[..., Any]) -> None:
    overload(function, _INLINED, strict=False)(lambda value: series)


_in_kernels(log, _series_log)
_in_kernels(exp, _series_exp)


@simd_kernel
def mean(values: Floats) -> float:
    total = 0.0
    for index in range(len(values)):
        total += values[index]
    return total / len(values)


@kernel(fastmath=True)
def extremes(values: Floats) -> tuple[float, float]:
    """The lowest and the highest of some finite values."""
    lowest = highest = values[0]
    for index in range(len(values)):
        lowest, highest = min(lowest, values[index]), max(highest, values[index])
    return lowest, highest


@kernel(forceinline=True)
def copy(values: NDArray[Any], to: NDArray[Any]) -> None:
    """As many as both have. Assigning to a slice would be slower, and long to compile."""
    for index in range(min(len(values), len(to))):
        to[index] = values[index]
