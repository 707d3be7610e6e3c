"""Linear algebra for the kernels. Their matrices are too small to gain from LAPACK."""

from math import sqrt

from rtwarn.motion.kernels import Floats
from rtwarn.motion.simd import formula, simd_kernel


@formula
def dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for index in range(len(one)):
        total += one[index] * other[index]
    return total


@simd_kernel
def factorise(matrix: Floats, size: int) -> None:
    """Cholesky's method, in place in the lower triangle."""
    for column in range(size):
        pivot = 1.0
        for row in range(column, size):
            value = matrix[row, column]
            for inner in range(column):
                value -= matrix[row, inner] * matrix[column, inner]
            if row == column:
                pivot = sqrt(value)
            matrix[row, column] = value / pivot


@simd_kernel
def whiten(root: Floats, values: Floats) -> None:
    """Divide by a Cholesky factor, in place."""
    for row in range(len(values)):
        value = values[row]
        for inner in range(row):
            value -= root[row, inner] * values[inner]
        values[row] = value / root[row, row]


@simd_kernel
def finish_solving(root: Floats, values: Floats) -> None:
    """Divide whitened values by the factor's transpose, in place."""
    for row in range(len(values) - 1, -1, -1):
        values[row] = value = values[row] / root[row, row]
        for inner in range(row):
            values[inner] -= root[row, inner] * value
