"""The solution over one step: a polynomial in the fraction of the step, shared by both methods.

Row 0 is the state at the start; the other rows are the coefficients of the nested form
y0 + s(c1 + (1-s)(c2 + s(c3 + ...))).
"""

import numpy as np

from ecoepi.model.definition import Array
from ecoepi.runtime.kernels import kernel

PIECE_ROWS = 8


@kernel
def piece_value(pieces: Array, step: int, column: int, s: float) -> float:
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
