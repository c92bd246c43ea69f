"""Minors and characteristic polynomials, of ratios or of SymPy's expressions."""

from collections.abc import Sequence
from functools import reduce
from itertools import combinations
from operator import add
from typing import Any

Matrix = Sequence[Sequence[Any]]


class Minors:
    """By expansion along the first row, with each minor worked out once. Zeros are passed over."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self.zero = matrix, matrix[0][0] - matrix[0][0]
        self._known: dict[tuple[tuple[int, ...], ...], Any] = {}

    def of(self, rows: tuple[int, ...], columns: tuple[int, ...]) -> Any:
        if (rows, columns) not in self._known:
            self._known[rows, columns] = self._minor(rows, columns)
        return self._known[rows, columns]

    def _minor(self, rows: tuple[int, ...], columns: tuple[int, ...]) -> Any:
        if len(rows) == 1:
            return self.matrix[rows[0]][columns[0]]
        total = self.zero
        for place, column in enumerate(columns):
            entry, others = self.matrix[rows[0]][column], columns[:place] + columns[place + 1 :]
            if entry and (rest := self.of(rows[1:], others)):
                total = total - entry * rest if place % 2 else total + entry * rest
        return total

    def leading(self, order: int) -> Any:
        return self.of(tuple(range(order)), tuple(range(order)))


def characteristic(matrix: Matrix) -> list[Any]:
    """a₁ to aₙ of det(λI − M) = λⁿ + a₁λⁿ⁻¹ + … + aₙ: sums of the principal minors of −M."""
    minors, indices = Minors([[-entry for entry in row] for row in matrix]), range(len(matrix))
    return [
        reduce(add, (minors.of(chosen, chosen) for chosen in combinations(indices, order)))
        for order in range(1, len(matrix) + 1)
    ]


def solved(matrix: Matrix, right: Matrix) -> list[list[Any]]:
    """X of MX = B, by Gauss and Jordan. Raises `ZeroDivisionError` if M is singular."""
    rows, size = [[*own, *extra] for own, extra in zip(matrix, right, strict=True)], len(matrix)
    for k in range(size):
        if (found := next((i for i in range(k, size) if rows[i][k]), None)) is None:
            raise ZeroDivisionError
        rows[k], rows[found] = rows[found], rows[k]
        rows[k] = [entry / rows[k][k] if entry else entry for entry in rows[k]]
        for i in (i for i in range(size) if i != k and rows[i][k]):
            rows[i] = [
                a - rows[i][k] * b if b else a for a, b in zip(rows[i], rows[k], strict=True)
            ]
    return [row[size:] for row in rows]
