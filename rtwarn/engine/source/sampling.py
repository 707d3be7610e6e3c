"""Small statistics for the kernels, which numba would take long to compile from numpy's."""

import numpy as np

from rtwarn.motion.kernels import Floats, Ints, kernel
from rtwarn.motion.simd import exp, formula, simd_kernel


def evenly_spread(count: int, *bases: int) -> Floats:
    """Halton's points in the unit cube, which stand in for random draws and repeat exactly."""
    points = np.zeros((count, len(bases)))
    for column, base in enumerate(bases):
        number, share = np.arange(1, count + 1), 1.0
        while number.any():
            share /= base
            number, digit = np.divmod(number, base)
            points[:, column] += share * digit
    return points


@formula
def _put_in_order(values: Floats, row: int, later_row: int) -> None:
    for column in range(values.shape[1]):
        one, other = values[row, column], values[later_row, column]
        values[row, column] = one if one < other else other
        values[later_row, column] = one if one > other else other


@simd_kernel
def fill_medians(values: Floats, medians: Floats) -> None:
    """Of each column. Batcher's sort takes the same steps for all, so they go side by side."""
    merged = 1
    while merged < len(values):
        gap = merged
        while gap:
            for first in range(gap % merged, len(values) - gap, 2 * gap):
                for row in range(first, min(first + gap, len(values) - gap)):
                    if (row ^ (row + gap)) < 2 * merged:  # Both lie in one pair of sorted runs.
                        _put_in_order(values, row, row + gap)
            gap //= 2
        merged *= 2
    for column in range(len(medians)):
        middle = values[(len(values) - 1) // 2, column] + values[len(values) // 2, column]
        medians[column] = middle / 2


@kernel()
def median(values: Floats) -> float:
    """Sorts ``values``, which are few, in place."""
    found = np.empty(1)
    fill_medians(values.reshape(-1, 1), found)
    return float(found[0])


@simd_kernel
def weights_of(costs: Floats) -> Floats:
    """In proportion to ``exp(-cost)``, and summing to 1."""
    lowest, total, weights = np.inf, 0.0, np.empty(len(costs))
    for cost in costs:
        lowest = min(lowest, cost)
    for row in range(len(costs)):
        weights[row] = exp(lowest - costs[row])
        total += weights[row]
    for row in range(len(costs)):
        weights[row] /= total
    return weights


@kernel()
def resample(weights: Floats, count: int) -> Ints:
    """``count`` rows in order, each chosen about as often as its weight says."""
    chosen, row, reached = np.empty(count, np.int64), 0, weights[0]
    for number in range(count):
        while reached < (number + 0.5) / count:
            row += 1
            reached += weights[row]
        chosen[number] = row
    return chosen


@simd_kernel
def effective_count(weights: Floats) -> float:
    """How many equal samples the weighted ones are worth."""
    squares = 0.0
    for row in range(len(weights)):
        squares += weights[row] ** 2
    return 1 / squares
