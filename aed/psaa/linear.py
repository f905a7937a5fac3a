"""Small symmetric systems, solved inside a kernel."""

import numpy as np

from aed.dsp import Samples
from aed.psaa.kernels import vector_kernel

TINY = 1e-200


@vector_kernel
def dot(left: Samples, right: Samples) -> float:
    total = 0.0
    for k in range(len(left)):
        total += left[k] * right[k]
    return total


@vector_kernel
def trace(matrix: Samples) -> float:
    total = 0.0
    for k in range(len(matrix)):
        total += matrix[k, k]
    return total


@vector_kernel
def freedom(matrix: Samples) -> float:
    """About how many of its eigenvalues matter."""
    squares = 0.0
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            squares += matrix[i, j] * matrix[i, j]
    return trace(matrix) ** 2 / squares


@vector_kernel
def factorise(matrix: Samples, ridge: float, lower: Samples) -> None:
    """Cholesky factor of `matrix` plus `ridge` times its mean diagonal, its diagonal inverted."""
    added = ridge * trace(matrix) / len(matrix)
    for i in range(len(matrix)):
        for j in range(i, len(matrix)):
            rest = matrix[i, j]
            for k in range(i):
                rest -= lower[i, k] * lower[j, k]
            lower[j, i] = 1 / np.sqrt(rest + added) if i == j else rest * lower[i, i]


@vector_kernel
def solve(lower: Samples, right_side: Samples, solution: Samples) -> None:
    for i in range(len(lower)):
        rest = right_side[i]
        for k in range(i):
            rest -= lower[i, k] * solution[k]
        solution[i] = rest * lower[i, i]
    for i in range(len(lower) - 1, -1, -1):
        solution[i] *= lower[i, i]
        known = solution[i]
        for k in range(i):
            solution[k] -= lower[i, k] * known
