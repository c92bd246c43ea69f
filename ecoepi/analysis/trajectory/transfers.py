"""Kernels for the variational equations along steps that have already been taken.

Over each step, the transfer matrix Φ solves

    Φ' = J(x(t)) Φ,  Φ(start) = I,

by one step of a Radau IIA method, with x(t) read from the run's dense output. The equation is
linear, so its s stages are one system of size s n, of which only the last stage is wanted. With a
parameter, Φ has one more column, for which the derivative ∂f/∂p is added on the right.

The run and its disturbances are integrated apart. So the run keeps its own steps and method, and
a stiff step factorises a matrix of the size of the state, not of its square.

Source: Hairer and Wanner, Solving Ordinary Differential Equations II.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.trajectory.dense_output import piece_value
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.elimination import solve
from ecoepi.numerics.radau import radau_nodes
from ecoepi.runtime.kernels import kernel

# The last stage is taken this share of a step early, on the near side of a switch in time.
_JUST_INSIDE = 1 - 1e-10


class Tableau(NamedTuple):
    nodes: Array  # Butcher's c
    weights: Array  # his matrix A, whose last row is b


def radau(stages: int) -> Tableau:
    """Radau IIA, of order 2 * stages - 1. It damps a decay that is too fast for the step."""
    nodes = radau_nodes(stages)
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
    diagonal entry of J, and the e-folds of the fastest mode. Last, whether a switch was met.

    `function` gives J, a row for each variable and a column for each of `units`. Pairs
    follow, of a switch's value a little to either side of the state.
    """
    n, columns, stages, count = pieces.shape[2], len(units), len(nodes), 0
    for step in range(len(parts)):
        count += parts[step]
    size, width = stages * n, stages * n + columns
    matrices, states = np.zeros((count, columns, columns)), np.zeros((count, n))
    diagonals, e_folds = np.zeros((count, n)), np.zeros(count)
    values, system = np.zeros((1, outputs)), np.zeros((size, width))
    first_switch, first_sides = n * columns, np.zeros(outputs)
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
                for below in range(first_switch, outputs, 2):
                    if k == 0 and stage == 0:
                        first_sides[below] = values[0, below]
                    if not values[0, below] == values[0, below + 1] == first_sides[below]:
                        is_switched = True
                square = 0.0
                for i in range(n):
                    diagonals[k, i] += h * weights[-1, stage] * values[0, i * columns + i]
                    for j in range(n):
                        square += abs(values[0, i * columns + j] * values[0, j * columns + i])
                    for j in range(columns):
                        scaled = h * values[0, i * columns + j] * units[j] / units[i]
                        for other in range(stages):
                            row, entry = other * n + i, weights[other, stage] * scaled
                            if stage == 0:
                                system[row, size + j] = 1.0 if i == j else 0.0
                            if j < n:
                                identity = 1.0 if row == stage * n + j else 0.0
                                system[row, stage * n + j] = identity - entry
                            else:
                                system[row, size + j] += entry
                e_folds[k] = max(e_folds[k], h * math.sqrt(square))
            solve(system, size, n)
            for j in range(columns):
                matrices[k, j, j] = 1.0
                for i in range(n):
                    matrices[k, i, j] = system[size - n + i, size + j]
            k += 1
    return matrices, states, diagonals, e_folds, is_switched
