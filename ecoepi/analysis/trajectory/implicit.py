"""One step of the five-stage Radau IIA method (order 9), for stiff stretches and settled runs.

The changes z_i from y to the stages solve

    z_i = h Σ_j a_ij f(t + c_j h, y + z_j),  y_new = y + z_5,

by the simplified Newton iteration with the matrix I - h A ⊗ J, of size 5 n. The error is estimated
from the defect of the collocation polynomial, filtered by (I - γ h J)⁻¹ so that stiff components do
not inflate it.

Source: Hairer and Wanner, Solving Ordinary Differential Equations II.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ecoepi.analysis.trajectory.dense_output import PIECE_ROWS, piece_value
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.elimination import factorize, solve_factorized
from ecoepi.numerics.radau import radau_nodes
from ecoepi.runtime.kernels import kernel

STAGES = 5  # order 9 suits the tolerance; the usual three stages would need far more steps
MAX_NEWTON_ITERATIONS = 12  # after so many, a shorter step is cheaper
NEWTON_TOLERANCE = 0.03  # of the error allowed in a step
NEWTON_ROUNDING = 0.3  # below this, an iteration that stops improving has met rounding
SHIFT = 1e-8  # relative, for differences: the root of the rounding error
LEAST_SHIFT = 1e-13  # of the value: enough to change even a large logarithm
# The error is judged from the defect between two nodes, so it covers interpolation too.
PROBE = 0.43
FILTER = 0.25  # γ
FARTHEST_GUESS = 3  # in lengths of the step before, which is extrapolated for the first guess


class _Coefficients(NamedTuple):
    nodes: Array  # c
    matrix: Array  # A
    to_piece: Array  # from the z_i to the rows of the dense output
    probe_derivative: Array  # from the z_i to that polynomial's derivative at PROBE


def _coefficients() -> _Coefficients:
    nodes = radau_nodes(STAGES)
    s = Polynomial([0.0, 1.0])
    basis = [s ** (k // 2 + 1) * (1 - s) ** ((k + 1) // 2) for k in range(STAGES)]
    to_piece = np.linalg.inv(np.array([b(nodes) for b in basis]).T)
    differentiate = np.array([b.deriv()(nodes) for b in basis]).T @ to_piece
    probe_derivative = np.array([b.deriv()(PROBE) for b in basis]) @ to_piece
    return _Coefficients(nodes, np.linalg.inv(differentiate), to_piece, probe_derivative)


_NODES, _A, _TO_PIECE, _PROBE_DERIVATIVE = _coefficients()


@kernel
def estimate_jacobian(
    function: NativeFunction, parameters: Array, t: float, y: Array, sizes: Array, stages: Array
) -> Array:
    """By forward differences from `stages[0]`. It steers the iteration, not the result."""
    n = len(y)
    jacobian, shifted = np.zeros((n, n)), y.copy()
    for j in range(n):
        shifted[j] = y[j] + max(SHIFT * sizes[j], LEAST_SHIFT * abs(y[j]))
        call_native(function, t, shifted, parameters, stages, 1)
        for i in range(n):
            entry = (stages[1, i] - stages[0, i]) / (shifted[j] - y[j])
            jacobian[i, j] = entry if math.isfinite(entry) else 0.0
        shifted[j] = y[j]
    return jacobian


@kernel
def implicit_step(
    function: NativeFunction,
    parameters: Array,
    t: float,
    h: float,
    y: Array,
    allowed: Array,
    jacobian: Array,
    stages: Array,
    y_new: Array,
    pieces: Array,
    step: int,
    previous_h: float,
) -> float:
    """Try a step, writing `pieces[step]`. Returns its error in units of `allowed`.

    A `previous_h` above 0 lets the piece before supply the first guess.
    """
    n = len(y)
    size = STAGES * n
    matrix, changes, update = np.empty((size, size)), np.zeros(size), np.empty(size)
    for a in range(size):
        for b in range(size):
            matrix[a, b] = -h * _A[a // n, b // n] * jacobian[a % n, b % n]
        matrix[a, a] += 1.0
        if h <= FARTHEST_GUESS * previous_h:
            s = 1 + _NODES[a // n] * h / previous_h
            changes[a] = piece_value(pieces, step - 1, a % n, s) - y[a % n]
    pivots = factorize(matrix)

    last = math.inf
    for _ in range(MAX_NEWTON_ITERATIONS):
        for stage in range(STAGES):
            for i in range(n):
                y_new[i] = y[i] + changes[stage * n + i]
            call_native(function, t + _NODES[stage] * h, y_new, parameters, stages, stage + 1)
        for a in range(size):
            update[a] = -changes[a]
            for stage in range(STAGES):
                update[a] += h * _A[a // n, stage] * stages[stage + 1, a % n]
        solve_factorized(matrix, pivots, update)
        norm = _norm(update, allowed)
        for a in range(size):
            changes[a] += update[a]
        if not NEWTON_TOLERANCE < norm < last:
            break
        last = norm
    if not norm <= NEWTON_ROUNDING:
        return math.inf

    defect = np.zeros(n)
    for i in range(n):
        for row in range(PIECE_ROWS):
            pieces[step, row, i] = y[i] if row == 0 else 0.0
        for stage in range(STAGES):
            defect[i] -= _PROBE_DERIVATIVE[stage] * changes[stage * n + i]
            for row in range(STAGES):
                pieces[step, row + 1, i] += _TO_PIECE[row, stage] * changes[stage * n + i]
        y_new[i] = piece_value(pieces, step, i, PROBE)
    call_native(function, t + PROBE * h, y_new, parameters, stages, 1)
    error_filter = np.empty((n, n))
    for i in range(n):
        y_new[i] = y[i] + changes[size - n + i]
        defect[i] = FILTER * (defect[i] + h * stages[1, i])
        for j in range(n):
            error_filter[i, j] = -FILTER * h * jacobian[i, j]
        error_filter[i, i] += 1.0
    solve_factorized(error_filter, factorize(error_filter), defect)
    return float(_norm(defect, allowed))


@kernel
def _norm(vector: Array, allowed: Array) -> float:
    total = 0.0
    for a in range(len(vector)):
        total += (vector[a] / allowed[a % len(allowed)]) ** 2
    return math.sqrt(total * len(allowed) / len(vector))
