"""The equations of each kind of curve, and Newton's method on them.

To the rates, which vanish at an equilibrium, each kind adds one condition. The kernels share a
`frame`, made by `FaceField.frame`, and `scratch` arrays.
"""

import math
from typing import Any

import numpy as np

from ecoepi.analysis.bifurcations.two_parameters.field import EXTRA_COLUMNS
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

# On a LINE the parameter `detail` is held. At an INVASION the group `detail` neither grows nor
# declines. At a CROSSING two equilibria of one face pass through each other.
LINE, FOLD, HOPF, INVASION, CROSSING = range(5)

_NUDGE = 1e-6  # for a condition's slopes, which steer Newton's method but do not move its root
_CONVERGED = 1e-10  # a last correction, in coordinates
_ON_A_LINE = 1e-6  # will do there, as its points only bracket the thresholds
_NOISY = 1e-7  # will do once the corrections stop shrinking
_ITERATIONS = 9
_LARGEST_CORRECTION = 2.0
_FACTOR_ITERATIONS, _FACTORED = 12, 1e-9  # the last relative correction, which is then squared
_AT_REST = 1e-7  # share of its terms to which the rate that a crossing leaves out must vanish


@kernel
def new_scratch(frame: Any) -> Any:
    """The state and slopes; the function's outputs; the matrix; two squares; Newton's system."""
    size, width = frame[5].shape[1], len(frame[1])
    return (
        np.zeros(size + 2),
        np.zeros(width),
        np.zeros((1, size * (size + EXTRA_COLUMNS))),
        np.zeros((width, width + 2)),
        np.zeros((size + 1, size + 1)),
        np.zeros((size + 1, size + 1)),
        np.zeros((width, width + 2)),
    )


@kernel
def linearize(function: NativeFunction, frame: Any, point: Array, scratch: Any) -> None:
    """The matrix gets the slopes of the coordinates' rates, then the rates and their terms."""
    parameters, places, knees, units, _, _ = frame
    state, slopes, outputs, matrix = scratch[:4]
    width, size = len(places), len(state) - 2
    for j in range(width):
        scaled = point[j] * units[j]
        value = math.exp(scaled) if knees[j] == 0 else knees[j] * math.sinh(scaled)
        state[places[j]] = value
        slopes[j] = units[j] * (value if knees[j] == 0 else knees[j] * math.cosh(scaled))
    call_native(function, 0.0, state, parameters, outputs, 0)
    for i in range(width - 2):
        first = places[i] * (size + EXTRA_COLUMNS)
        for j in range(width):
            matrix[i, j] = outputs[0, first + places[j]] * slopes[j] / slopes[i]
        matrix[i, width] = outputs[0, first + size + 2] / slopes[i]
        matrix[i, width + 1] = outputs[0, first + size + 3] / slopes[i]
        matrix[i, i] -= matrix[i, width] * state[places[i]] / slopes[i]


@kernel
def eliminate(matrix: Array, size: int, columns: int) -> float:
    """Make it triangular, by Gauss's method. Returns the determinant."""
    determinant = 1.0
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            best = i if abs(matrix[i, k]) > abs(matrix[best, k]) else best
        for j in range(columns):
            matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        determinant *= matrix[k, k] if best == k else -matrix[k, k]
        for i in range(k + 1, size if matrix[k, k] != 0 else 0):
            factor = matrix[i, k] / matrix[k, k]
            for j in range(k, columns if factor != 0 else k):
                matrix[i, j] -= factor * matrix[k, j]
    return determinant


@kernel
def minor(matrix: Array, square: Array, row: int, column: int) -> float:
    """The Jacobian's determinant without this row and column; the whole, if both are its size."""
    size = len(matrix) - 2 - (row < len(matrix) - 2)
    for i in range(size):
        for j in range(size):
            square[i, j] = matrix[i + (i >= row), j + (j >= column)]
    return eliminate(square, size, size)


@kernel
def invasion_determinant(frame: Any, group: int, scratch: Any) -> float:
    members, outputs, square = frame[5], scratch[2], scratch[4]
    size, count = members.shape[1], 0
    while count < size and members[group, count] >= 0:
        count += 1
    for i in range(count):
        for j in range(count):
            square[i, j] = outputs[
                0, members[group, i] * (size + EXTRA_COLUMNS) + members[group, j]
            ]
    return eliminate(square, count, count)


@kernel
def characteristic(matrix: Array, square: Array, table: Array) -> None:
    """Row `size` of `table` gets the Jacobian's characteristic polynomial, highest power first."""
    size = len(matrix) - 2
    for i in range(size):
        for j in range(size):
            square[i, j] = matrix[i, j]
    for k in range(1, size - 1):  # to Hessenberg form
        best = k
        for i in range(k + 1, size):
            best = i if abs(square[i, k - 1]) > abs(square[best, k - 1]) else best
        for j in range(size):
            square[k, j], square[best, j] = square[best, j], square[k, j]
        for i in range(size):
            square[i, k], square[i, best] = square[i, best], square[i, k]
        for i in range(k + 1, size if square[k, k - 1] != 0 else 0):
            factor = square[i, k - 1] / square[k, k - 1]
            for j in range(size):
                square[i, j] -= factor * square[k, j]
            for j in range(size):
                square[j, k] += factor * square[j, i]
    table[0, 0] = 1.0
    for k in range(1, size + 1):  # those of the leading blocks, each from the smaller ones
        for j in range(k + 1):
            table[k, j] = table[k - 1, j] if j < k else 0.0
        product = 1.0
        for i in range(k - 1, -1, -1):
            for j in range(i + 1):
                table[k, j + k - i] -= product * square[i, k - 1] * table[i, j]
            product *= square[i, i - 1] if i else 0.0


@kernel
def _factor(table: Array, size: int, pair: Array) -> float:
    """Bairstow's method moves `pair` to the sum and the product of two eigenvalues.

    Both stay smooth where the two meet and turn real, which the eigenvalues themselves do not.
    """
    for _ in range(_FACTOR_ITERATIONS):
        total, product = pair[0], pair[1]
        b0 = b1 = c0 = c1 = c2 = 0.0
        for k in range(size + 1):
            b0, b1 = table[size, k] + total * b0 - product * b1, b0
            if k < size:
                c0, c1, c2 = b0 + total * c0 - product * c1, c0, c1
        determinant = c1 * c1 - c0 * c2
        first, second = (b0 * c2 - b1 * c1) / determinant, (b0 * c1 - b1 * c0) / determinant
        pair[0], pair[1] = total + first, product + second
        if first * first + abs(second) * _FACTORED <= _FACTORED**2 * (total**2 + abs(product)):
            break
    return pair[0]


@kernel
def _condition(frame: Any, kind: int, detail: int, pair: Array, scratch: Any) -> float:
    matrix, square, table = scratch[3:6]
    size = len(matrix) - 2
    if kind == INVASION:
        return invasion_determinant(frame, detail, scratch)
    if kind == HOPF:
        characteristic(matrix, square, table)
        return _factor(table, size, pair)
    return minor(matrix, square, size, size)


@kernel
def _largest_minor(matrix: Array, square: Array) -> int:
    """The place of the entry that it leaves out, counted row by row."""
    size, best, largest = len(matrix) - 2, 0, -1.0
    for place in range(size * size):
        value = minor(matrix, square, place // size, place % size)
        if abs(value) > largest:
            best, largest = place, abs(value)
    return best


@kernel
def _response(matrix: Array, square: Array, column: int, across: Array) -> float:
    """0 where moving the parameters at right angles to `across` does not part two equilibria."""
    size = len(matrix) - 2
    for i in range(size):
        for j in range(size):
            square[i, j] = matrix[i, j]
        square[i, column] = matrix[i, size] * across[-1] - matrix[i, size + 1] * across[-2]
    return eliminate(square, size, size)


@kernel
def _assemble(
    function: NativeFunction, frame: Any, kind: int, detail: int, point: Array, across: Array,
    pair: Array, scratch: Any,
) -> bool:  # fmt: skip
    """Newton's system, with a right side for the correction and one for the tangent.

    Returns whether the rate that it leaves out, if any, vanishes too.
    """
    units, matrix, square, system = frame[3], scratch[3], scratch[4], scratch[6]
    width = len(point)
    size = row = column = width - 2
    is_at_rest = True
    linearize(function, frame, point, scratch)
    for j in range(width):
        for i in range(size):
            system[i, j] = matrix[i, j]
        system[size, j], system[size + 1, j] = j == size + detail, across[j]
        system[j, width] = -matrix[j, width] if j < size else 0.0
        system[j, width + 1] = j == size + 1
    if kind == LINE:
        return True
    system[size, width] = -_condition(frame, kind, detail, pair, scratch)
    if kind == CROSSING:  # there one rate says nothing new, and the response takes its place
        row, column = divmod(_largest_minor(matrix, square), size)
        terms = matrix[row, width + 1]
        for j in range(size):
            terms += abs(matrix[row, j])
        is_at_rest = abs(matrix[row, width]) <= _AT_REST * max(terms, _AT_REST)
        system[row, width] = -_response(matrix, square, column, across)
    total, product = pair[0], pair[1]
    for j in range(width):
        kept, nudge = point[j], _NUDGE / units[j]
        point[j] += nudge
        linearize(function, frame, point, scratch)
        value = _condition(frame, kind, detail, pair, scratch)
        system[size, j] = (value + system[size, width]) / nudge
        if kind == CROSSING:
            system[row, j] = (
                _response(matrix, square, column, across) + system[row, width]
            ) / nudge
        point[j], pair[0], pair[1] = kept, total, product
    return is_at_rest


@kernel
def correct(
    function: NativeFunction, frame: Any, kind: int, detail: int, point: Array, across: Array,
    tangent: Array, pair: Array, scratch: Any,
) -> bool:  # fmt: skip
    """Move `point` onto the curve, at right angles to `across`, and set its unit `tangent`."""
    system, width, last = scratch[6], len(point), np.inf
    for _ in range(_ITERATIONS):
        is_at_rest = _assemble(function, frame, kind, detail, point, across, pair, scratch)
        for i in range(width):
            largest = 0.0
            for j in range(width):
                largest = max(largest, abs(system[i, j]))
            for j in range(width + 2):
                system[i, j] /= largest
        eliminate(system, width, width + 2)
        moved = length = 0.0
        for i in range(width - 1, -1, -1):
            for side in range(width, width + 2):
                for j in range(i + 1, width):
                    system[i, side] -= system[i, j] * system[j, side]
                system[i, side] /= system[i, i]
            moved += system[i, width] ** 2
            length += system[i, width + 1] ** 2
        moved, length = math.sqrt(moved), math.sqrt(length)
        if not (moved < _LARGEST_CORRECTION and length < np.inf):
            return False
        for i in range(width):
            point[i] += system[i, width]
            tangent[i] = system[i, width + 1] / length
        if moved < (_ON_A_LINE if kind == LINE else _CONVERGED) or last / 2 < moved < _NOISY:
            return is_at_rest
        last = moved
    return False
