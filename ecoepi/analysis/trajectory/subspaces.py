"""The directions in which a run can be disturbed without changing a conserved total."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space, qr

from ecoepi.analysis.trajectory.coordinates import Coordinates
from ecoepi.numerics.arrays import Array

_DEPENDENT = 1e-11  # rows of weights, each of order 1, that agree to this are one total


class Subspaces(NamedTuple):
    """Absent populations stay absent, so their disturbances evolve apart from the others'."""

    moving: list[int]
    absent: list[int]
    totals: list[int]  # those that are independent among the moving variables
    invaders: Array  # orthonormal columns: the ways in which absent populations can be added

    @property
    def freedom(self) -> int:
        """The dimension of the set in which the run moves."""
        return len(self.moving) - len(self.totals)

    def without(self, running_totals: tuple[int, ...]) -> "Subspaces":
        """These are held at 0 like absent populations, but are no populations and cannot invade."""
        kept = [place for place, k in enumerate(self.absent) if k not in running_totals]
        return self._replace(absent=[self.absent[k] for k in kept], invaders=self.invaders[kept])

    def of_invaders(self, matrices: Array) -> Array:
        block = matrices[:, self.absent][:, :, self.absent]
        return np.ascontiguousarray(self.invaders.T @ block @ self.invaders)

    def normals(
        self, weights: Array, coordinates: Coordinates, values: Array, units: Array
    ) -> Array:
        """For each row of `values`, the totals' gradients in these coordinates and units."""
        rows = weights[np.ix_(self.totals, self.moving)] * units[self.moving]
        if not self.totals:
            return np.empty((len(values), *rows.shape))
        scales = np.where(coordinates.is_logarithm, coordinates.to_states(values), 1.0)
        return rows * scales[:, None, self.moving]


def subspaces(weights: Array, held: frozenset[int], units: Array) -> Subspaces:
    """`weights` has a row for each total, and `units` a typical size for each variable."""
    moving, absent = [k for k in range(len(units)) if k not in held], sorted(held)
    if not len(weights):
        return Subspaces(moving, absent, [], np.eye(len(absent)))
    rows = weights * units
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    if not moving:
        return Subspaces(moving, absent, [], null_space(rows, _DEPENDENT))
    _, triangle, order = qr(rows[:, moving].T, pivoting=True)
    rank = int((np.abs(np.diag(triangle)) > _DEPENDENT).sum())
    # A total of absent populations alone leaves no others to make room for them.
    alone = np.linalg.svd(rows[:, moving])[0][:, rank:].T @ rows[:, absent]
    invaders = null_space(alone, _DEPENDENT) if alone.size else np.eye(len(absent))
    return Subspaces(moving, absent, sorted(order[:rank].tolist()), invaders)
