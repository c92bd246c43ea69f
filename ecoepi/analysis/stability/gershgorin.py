"""Gershgorin's discs. They hold every eigenvalue, so they can prove stability but not refute it."""

from dataclasses import dataclass

import numpy as np

from ecoepi.numerics.arrays import Array
from ecoepi.numerics.eigenvalues import TOLERANCE


@dataclass(frozen=True, eq=False)
class Discs:
    by: str  # "rows" or "columns"
    centres: Array
    radii: Array

    @property
    def on_the_left(self) -> list[bool]:
        return list(map(bool, self.centres + self.radii < -TOLERANCE * np.abs(self.centres)))

    @property
    def prove_stability(self) -> bool:
        return all(self.on_the_left)


def gershgorin(matrix: Array) -> Discs:
    """By rows or by columns, whichever reaches less far to the right."""
    centres = np.diag(matrix)
    off_diagonal = np.abs(matrix - np.diag(centres))
    options = (
        Discs("rows", centres, off_diagonal.sum(1)),
        Discs("columns", centres, off_diagonal.sum(0)),
    )
    return min(options, key=lambda discs: (discs.centres + discs.radii).max())
