"""Gaussian elimination with partial pivoting, in place, for use inside kernels.

At the sizes met here a call to LAPACK costs more than the work. A system A X = B is held as one
matrix [A | B], of which A takes the first `size` columns. A singular A gives infinities or NaN in
the solution, for the caller to judge.

Source: Golub and Van Loan, Matrix Computations.
"""

import numpy as np

from ecoepi.numerics.arrays import Array, Integers
from ecoepi.runtime.kernels import kernel


@kernel
def eliminate(matrix: Array, size: int, columns: int, pivots: Integers | None) -> float:
    """Replace A by its factors L and U, and B by L⁻¹ B. Returns the determinant of A.

    Only `size` rows and `columns` columns are used. `pivots` gets the row exchanged with each.
    """
    determinant = 1.0
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        if pivots is not None:
            pivots[k] = best
        if best != k:
            determinant = -determinant
            for j in range(columns):
                matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        pivot = matrix[k, k]
        determinant *= pivot
        if pivot == 0:
            continue
        for i in range(k + 1, size):
            if matrix[i, k] != 0:
                factor = matrix[i, k] = matrix[i, k] / pivot
                # Unsigned, so that the compiler need not allow for counting from the end.
                for column in range(np.uint64(k + 1), np.uint64(columns)):
                    matrix[i, column] -= factor * matrix[k, column]
    return determinant


@kernel
def determinant(matrix: Array, size: int) -> float:
    """Of the leading block, which is overwritten."""
    return eliminate(matrix, size, size, None)


@kernel
def solve(matrix: Array, size: int, wanted: int) -> None:
    """Replace the last `wanted` rows of B by those of X."""
    columns = matrix.shape[1]
    eliminate(matrix, size, columns, None)
    for i in range(size - 1, size - wanted - 1, -1):
        for side in range(size, columns):
            total = matrix[i, side]
            for j in range(i + 1, size):
                total -= matrix[i, j] * matrix[j, side]
            matrix[i, side] = total / matrix[i, i]


@kernel
def factorize(matrix: Array) -> Integers:
    """For `solve_factorized`, where the right sides come one by one. Returns the pivots."""
    pivots = np.empty(len(matrix), np.int64)
    eliminate(matrix, len(matrix), len(matrix), pivots)
    return pivots


@kernel
def solve_factorized(factors: Array, pivots: Integers, vector: Array) -> None:
    """Replace `vector` by the solution."""
    size = len(vector)
    for row in range(size):
        vector[row], vector[pivots[row]] = vector[pivots[row]], vector[row]
        for column in range(row):
            vector[row] -= factors[row, column] * vector[column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            vector[row] -= factors[row, column] * vector[column]
        vector[row] /= factors[row, row]
