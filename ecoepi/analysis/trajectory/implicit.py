"""One step of the five-stage Radau IIA method (order 9), for stiff stretches and settled runs."""

import math

import numpy as np
from numpy.polynomial import Legendre, Polynomial
from numpy.typing import NDArray

from ecoepi.analysis.trajectory.dense_output import PIECE_ROWS, piece_value
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

STAGES = 5
MAX_NEWTON_ITERATIONS = 12
NEWTON_TOLERANCE = 0.03  # of the error allowed in a step
NEWTON_ROUNDING = 0.3  # below this, an iteration that stops improving has met rounding
# For differences: the root of the rounding error, and enough to change even a large logarithm.
SHIFT, LEAST_SHIFT = 1e-8, 1e-13
# The error is judged from the defect between two nodes, so it covers interpolation too.
PROBE = 0.43


def _coefficients() -> tuple[Array, Array, Array, Array]:
    nodes = np.sort((Legendre.basis(STAGES) - Legendre.basis(STAGES - 1)).roots().real + 1) / 2
    nodes[-1] = 1.0
    s = Polynomial([0.0, 1.0])
    basis = [s ** (k // 2 + 1) * (1 - s) ** ((k + 1) // 2) for k in range(STAGES)]
    to_piece = np.linalg.inv(np.array([b(nodes) for b in basis]).T)
    differentiate = np.array([b.deriv()(nodes) for b in basis]).T @ to_piece
    probe_slope = np.array([b.deriv()(PROBE) for b in basis]) @ to_piece
    return nodes, np.linalg.inv(differentiate), to_piece, probe_slope


_NODES, _A, _TO_PIECE, _PROBE_SLOPE = _coefficients()


@kernel
def estimate_jacobian(
    function: NativeFunction, parameters: Array, t: float, y: Array, sizes: Array, slopes: Array
) -> Array:
    """By forward differences from `slopes[0]`. It steers the iteration, not the result."""
    n = len(y)
    jacobian, shifted = np.zeros((n, n)), y.copy()
    for j in range(n):
        shifted[j] = y[j] + max(SHIFT * sizes[j], LEAST_SHIFT * abs(y[j]))
        call_native(function, t, shifted, parameters, slopes, 1)
        for i in range(n):
            entry = (slopes[1, i] - slopes[0, i]) / (shifted[j] - y[j])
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
    slopes: Array,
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
            matrix[a, b] = (a == b) - h * _A[a // n, b // n] * jacobian[a % n, b % n]
        if h <= 3 * previous_h:
            s = 1 + _NODES[a // n] * h / previous_h
            changes[a] = piece_value(pieces, step - 1, a % n, s) - y[a % n]
    pivots = _factorize(matrix)

    last = math.inf
    for _ in range(MAX_NEWTON_ITERATIONS):
        for stage in range(STAGES):
            for i in range(n):
                y_new[i] = y[i] + changes[stage * n + i]
            call_native(function, t + _NODES[stage] * h, y_new, parameters, slopes, stage + 1)
        for a in range(size):
            update[a] = -changes[a]
            for stage in range(STAGES):
                update[a] += h * _A[a // n, stage] * slopes[stage + 1, a % n]
        _solve(matrix, pivots, update)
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
            defect[i] -= _PROBE_SLOPE[stage] * changes[stage * n + i]
            for row in range(STAGES):
                pieces[step, row + 1, i] += _TO_PIECE[row, stage] * changes[stage * n + i]
        y_new[i] = piece_value(pieces, step, i, PROBE)
    call_native(function, t + PROBE * h, y_new, parameters, slopes, 1)
    damping = np.empty((n, n))
    for i in range(n):
        y_new[i] = y[i] + changes[size - n + i]
        defect[i] = 0.25 * (defect[i] + h * slopes[1, i])
        for j in range(n):
            damping[i, j] = (i == j) - 0.25 * h * jacobian[i, j]
    _solve(damping, _factorize(damping), defect)
    return float(_norm(defect, allowed))


@kernel
def _norm(vector: Array, allowed: Array) -> float:
    total = 0.0
    for a in range(len(vector)):
        total += (vector[a] / allowed[a % len(allowed)]) ** 2
    return math.sqrt(total * len(allowed) / len(vector))


@kernel
def _factorize(matrix: Array) -> NDArray[np.int64]:
    """LU in place. At these sizes a call to LAPACK costs more than the work."""
    size = len(matrix)
    pivots = np.empty(size, np.int64)
    for k in range(size):
        best = k
        for row in range(k + 1, size):
            if abs(matrix[row, k]) > abs(matrix[best, k]):
                best = row
        pivots[k] = best
        for column in range(size):
            matrix[k, column], matrix[best, column] = matrix[best, column], matrix[k, column]
        for row in range(k + 1, size):
            factor = matrix[row, k] / matrix[k, k]
            matrix[row, k] = factor
            for column in range(k + 1, size):
                matrix[row, column] -= factor * matrix[k, column]
    return pivots


@kernel
def _solve(factors: Array, pivots: NDArray[np.int64], vector: Array) -> None:
    size = len(vector)
    for row in range(size):
        vector[row], vector[pivots[row]] = vector[pivots[row]], vector[row]
        for column in range(row):
            vector[row] -= factors[row, column] * vector[column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            vector[row] -= factors[row, column] * vector[column]
        vector[row] /= factors[row, row]
