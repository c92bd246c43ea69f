"""Kernels for the linear equations that disturbances follow along steps already taken.

The run and its disturbances are integrated apart. So the run keeps its own steps and method, and
a stiff step factorises a matrix of the size of the state, not of its square.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre
from numpy.typing import NDArray

from ecoepi.analysis.trajectory.dense_output import piece_value
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

# The last stage is taken this share of a step early, on the near side of a switch in time.
_JUST_INSIDE = 1 - 1e-10


class Tableau(NamedTuple):
    nodes: Array
    weights: Array


def radau(stages: int) -> Tableau:
    """Radau IIA, of order 2 * stages - 1. It damps a decay that is too fast for the step."""
    nodes = np.sort((Legendre.basis(stages) - Legendre.basis(stages - 1)).roots().real + 1) / 2
    powers = np.arange(stages)
    integrals = nodes[:, None] ** (powers + 1) / (powers + 1)
    return Tableau(nodes, integrals @ np.linalg.inv(nodes[:, None] ** powers))


@kernel
def transfer_matrices(
    function: NativeFunction,
    outputs: int,
    parameters: Array,
    begins: Array,
    lengths: Array,
    pieces: Array,
    parts: NDArray[np.int64],
    units: Array,
    nodes: Array,
    weights: Array,
) -> tuple[Array, Array, Array, Array, bool]:
    """Over each of the `parts` of each step: the matrix, the last state, the integral of each
    diagonal slope, and the e-folds of the fastest mode. Last, whether a switch was met.

    `function` gives the slopes, a row for each variable and a column for each of `units`. Pairs
    follow, of a switch's value a little to either side of the state.
    """
    n, columns, stages, count = pieces.shape[2], len(units), len(nodes), 0
    for step in range(len(parts)):
        count += parts[step]
    size, width = stages * n, stages * n + columns
    matrices, states = np.zeros((count, columns, columns)), np.zeros((count, n))
    diagonals, folds = np.zeros((count, n)), np.zeros(count)
    values, table = np.zeros((2, outputs)), np.zeros((size, width))
    state, is_switched, k = np.zeros(n), False, 0
    for step in range(len(parts)):
        h = lengths[step] / parts[step]
        for part in range(parts[step]):
            for stage in range(stages):
                s = (part + nodes[stage]) / parts[step]
                for i in range(n):
                    state[i] = states[k, i] = piece_value(pieces, step, i, s)
                time = begins[step] + s * _JUST_INSIDE * lengths[step]
                call_native(function, time, state, parameters, values, 0)
                for i in range(n * columns, outputs):
                    if k + stage == 0:
                        values[1, i] = values[0, i - (i - n * columns) % 2]
                    is_switched |= values[0, i] != values[1, i]
                square = 0.0
                for i in range(n):
                    diagonals[k, i] += h * weights[-1, stage] * values[0, i * columns + i]
                    for j in range(n):
                        square += abs(values[0, i * columns + j] * values[0, j * columns + i])
                    for j in range(columns):
                        slope = h * values[0, i * columns + j] * units[j] / units[i]
                        for other in range(stages):
                            row, entry = other * n + i, weights[other, stage] * slope
                            if stage == 0:
                                table[row, size + j] = i == j
                            if j < n:
                                table[row, stage * n + j] = (row == stage * n + j) - entry
                            else:
                                table[row, size + j] += entry
                folds[k] = max(folds[k], h * math.sqrt(square))
            _solve_last_rows(table, n)
            for j in range(columns):
                matrices[k, j, j] = 1.0
                for i in range(n):
                    matrices[k, i, j] = table[size - n + i, size + j]
            k += 1
    return matrices, states, diagonals, folds, is_switched


@kernel
def _solve_last_rows(table: Array, wanted: int) -> None:
    """Gauss's method in place, with the right sides as further columns."""
    size, width = table.shape
    for k in range(size):
        best = k
        for row in range(k + 1, size):
            if abs(table[row, k]) > abs(table[best, k]):
                best = row
        inverse = 1 / table[best, k]
        for column in range(k, width):
            pivot = table[best, column] * inverse
            table[best, column] = table[k, column]
            table[k, column] = pivot
        for row in range(min(k + 1, size - wanted), size):
            factor = table[row, k]
            if row != k and factor != 0:
                # Unsigned, so that the compiler need not allow for counting from the end.
                for column in range(np.uint64(k), np.uint64(width)):
                    table[row, column] -= factor * table[k, column]
