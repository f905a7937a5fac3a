"""Small symmetric systems, solved inside a kernel."""

import numpy as np

from aed.dsp import Samples
from aed.psaa.tape import vector_kernel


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
def factorise(matrix: Samples, ridge: float, lower: Samples) -> None:
    """Cholesky factor of `matrix` plus `ridge` times its mean diagonal; the diagonal is inverted."""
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
