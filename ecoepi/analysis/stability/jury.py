"""Jury's test: are all eigenvalues inside the unit circle? It decides maps, not flows."""

from ecoepi.analysis.stability.routh_hurwitz import exact_characteristic
from ecoepi.numerics.arrays import Array


def passes_jury(matrix: Array) -> bool:
    """By the Schur-Cohn reduction of the characteristic polynomial, in exact arithmetic."""
    row = exact_characteristic(matrix)
    while len(row) > 1:
        reflection = row[-1] / row[0]
        if abs(reflection) >= 1:
            return False
        row = [
            value - reflection * mirrored for value, mirrored in zip(row, row[::-1], strict=True)
        ]
        row.pop()
    return True
