"""The characteristic polynomial, and Routh and Hurwitz's conditions in any dimension."""

from dataclasses import dataclass
from typing import Any

import flint
import numpy as np

from ecoepi.numerics.arrays import Array
from ecoepi.numerics.eigenvalues import TOLERANCE


@dataclass(frozen=True)
class RouthHurwitz:
    """For λⁿ + a₁λⁿ⁻¹ + ... + aₙ. Values that cannot be told from zero are zero."""

    coefficients: list[float]  # a₁ to aₙ
    conditions: list[float]  # the minors Δ₁ to Δₙ₋₁, then aₙ; all must be positive

    @property
    def stable(self) -> bool:
        return all(value > 0 for value in self.conditions)


def routh_hurwitz(jacobian: Array, magnitudes: Array | None = None) -> RouthHurwitz:
    """`magnitudes` gives the sizes of each entry's terms, as for `spectrum.eigenvalues`."""
    sizes = np.abs(jacobian) if magnitudes is None else magnitudes
    values, reach = _quantities(jacobian), np.zeros(2 * len(jacobian), object)
    for i, j in zip(*np.nonzero(sizes), strict=True):
        nudged = jacobian.copy()
        nudged[i, j] += TOLERANCE * sizes[i, j]
        reach += np.abs(_quantities(nudged) - values)
    decided = [
        _rounded(v) if abs(v) > limit else 0.0 for v, limit in zip(values, reach, strict=True)
    ]
    return RouthHurwitz(decided[: len(jacobian)], decided[len(jacobian) :])


def exact_characteristic(matrix: Array) -> list[Any]:
    """1, a₁, ..., aₙ as exact fractions, so that no digits cancel on the way."""
    rows = [[flint.fmpq(*value.as_integer_ratio()) for value in row] for row in matrix.tolist()]
    return list(flint.fmpq_mat(rows).charpoly().coeffs())[::-1]


def hurwitz_rows(coefficients: list[Any], order: int) -> list[list[Any]]:
    """The leading block of the Hurwitz matrix, from 1, a₁, ..., aₙ."""
    padded = dict(enumerate(coefficients))
    return [[padded.get(2 * j - i + 1, 0) for j in range(order)] for i in range(order)]


def _quantities(matrix: Array) -> Array:
    a = exact_characteristic(matrix)
    minors = [flint.fmpq_mat(hurwitz_rows(a, order)).det() for order in range(1, len(matrix))]
    return np.array([*a[1:], *minors, a[-1]], object)


def _rounded(value: Any) -> float:
    """High minors can leave the range of doubles, and their signs must survive that."""
    return float(np.clip(abs(float(flint.arb(value))), 1e-300, 1e300)) * (1 if value > 0 else -1)
