"""The solution over one step: a polynomial in the fraction of the step, shared by both methods.

Row 0 is the state at the start; the other rows are the coefficients of the nested form
y0 + s(c1 + (1-s)(c2 + s(c3 + ...))). A run of N steps in n coordinates has N + 1 knots, and
pieces of shape (N, 8, n).

Source: Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I.
"""

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

PIECE_ROWS = 8  # the explicit method's polynomial has degree 7


def _to_powers() -> Array:
    s, matrix = Polynomial([0.0, 1.0]), np.zeros((PIECE_ROWS, PIECE_ROWS))
    for row in range(PIECE_ROWS):
        matrix[: row + 1, row] = (s ** ((row + 1) // 2) * (1 - s) ** (row // 2)).coef
    return matrix


TO_POWERS = _to_powers()  # from a piece's rows to the coefficients of 1, s, s², ...
FROM_POWERS = np.linalg.inv(TO_POWERS).round()


@kernel
def piece_value(pieces: Array, step: int, column: int, s: float) -> float:
    """One coordinate, at the fraction `s` of that step."""
    r, c = 1.0 - s, pieces
    value = c[step, 6, column] + s * c[step, 7, column]
    value = c[step, 4, column] + s * (c[step, 5, column] + r * value)
    value = c[step, 2, column] + s * (c[step, 3, column] + r * value)
    return float(c[step, 0, column] + s * (c[step, 1, column] + r * value))


@kernel
def evaluate_pieces(knots: Array, pieces: Array, times: Array) -> Array:
    """The solution at ascending `times` within the knots."""
    values = np.empty((len(times), pieces.shape[2]))
    step = 0
    for row in range(len(times)):
        while step < len(pieces) - 1 and times[row] > knots[step + 1]:
            step += 1
        s = (times[row] - knots[step]) / (knots[step + 1] - knots[step])
        for column in range(pieces.shape[2]):
            values[row, column] = piece_value(pieces, step, column, s)
    return values


@kernel
def evaluate_restarted(
    knots: Array, pieces: Array, last: Array, times: Array, rounding: float, instants: Array
) -> tuple[Array, NDArray[np.intp]]:
    """A solution that jumps at the `instants`, and the step from which each row was read.

    At an instant, or before it by the share `rounding`, it gives what follows. From the last knot
    on that is `last`, which counts as one more step.
    """
    values, steps = np.empty((len(times), len(last))), np.empty(len(times), np.intp)
    step = passed = 0
    for row in range(len(times)):
        time = times[row]
        if row and time < times[row - 1]:
            step = passed = 0
        while passed < len(instants) and instants[passed] <= time * (1 + rounding):
            passed += 1
        if passed:
            time = max(time, instants[passed - 1])
        while step < len(pieces) and time >= knots[step + 1]:
            step += 1
        steps[row] = step
        if step == len(pieces):
            for column in range(len(last)):
                values[row, column] = last[column]
            continue
        s = max((time - knots[step]) / (knots[step + 1] - knots[step]), 0.0)
        for column in range(len(last)):
            values[row, column] = piece_value(pieces, step, column, s)
    return values, steps
