"""The smallest solution of a sparse system A x = b that has more unknowns than equations.

It minimises |A x - b|² + s² |x|², so singular values of A below s count as zero. The normal
equations would square the condition number, so the augmented system is solved instead (Björck,
Numerical Methods for Least Squares Problems):

    [ a I      Aᵀ     ] [x]   [0]
    [  A   -(s²/a) I  ] [y] = [b]
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from ecoepi.numerics.arrays import Array, Integers

_BALANCE = 1e-4  # a: near the smallest singular values, it keeps the condition from being squared


class Block(NamedTuple):
    """Entries of a sparse matrix. The rows and columns broadcast to the block's shape."""

    rows: Integers | int
    columns: Integers | int
    entries: Array | float


def least_norm_solution(
    blocks: list[Block], unknowns: int, right_side: Array, negligible: float
) -> Array:
    """`negligible` is s. Raises `FloatingPointError` if an entry is not finite, and
    `numpy.linalg.LinAlgError` if the system is exactly singular."""
    zeros = [0 * (block.rows + block.columns) for block in blocks]  # of each block's shape
    rows, columns, entries = (
        np.concatenate([np.ravel(zero + part) for zero, part in zip(zeros, parts, strict=True)])
        for parts in zip(*blocks, strict=True)
    )
    if not np.isfinite(entries).all():
        raise FloatingPointError
    diagonal = np.repeat([_BALANCE, -(negligible**2) / _BALANCE], [unknowns, len(right_side)])
    places, rows = np.arange(len(diagonal)), rows + unknowns
    matrix = csc_array((
        np.concatenate([diagonal, entries, entries]),
        (np.concatenate([places, rows, columns]), np.concatenate([places, columns, rows])),
    ))  # fmt: skip
    try:
        factors = splu(matrix)
    except RuntimeError:
        raise np.linalg.LinAlgError from None
    return np.asarray(factors.solve(np.append(np.zeros(unknowns), right_side))[:unknowns])
