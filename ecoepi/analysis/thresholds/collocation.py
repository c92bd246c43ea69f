"""A cycle as a piecewise polynomial that meets the equations at Gauss's points.

Newton's method for a fold of cycles needs multipliers of many nearby orbits. Here each set costs
one evaluation of the Jacobian along the orbit, where shooting would need a lap.

A vector holds the coordinates node by node, the period's logarithm, and both parameters.
"""

from dataclasses import dataclass
from math import comb
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from ecoepi.analysis.cycles.floquet import Multipliers, lone_multiplier, multipliers_of
from ecoepi.analysis.cycles.subspaces import perpendiculars, restricted
from ecoepi.analysis.equilibria.enclosures import Integers
from ecoepi.analysis.thresholds.field import FaceField, Linearized
from ecoepi.analysis.trajectory.variational import Lost
from ecoepi.model.definition import Array
from ecoepi.runtime.caches import lazy, shared

DEGREE = 4
FEWEST_INTERVALS, MOST_INTERVALS = 10, 200
# An interval's length to the fifth, times the fifth derivative, as a share of the swing or of 1.
# The orbit is then right to about 1e-5, and the parameters to far better.
_ROUGHNESS = 0.3
# The most e-folds by which a disturbance may grow in an interval. In a plane the multiplier needs
# no disturbance to be followed.
_GROWTH, _GROWTH_IN_A_PLANE = 1.5, 4.0
_UNEVEN, _SPARE = (
    1.25,
    1.15,
)  # how far past these bounds a mesh is kept, and within them one is made
_BORDER = 1e-8  # scales the full rows, so that elimination leaves them to the last and stays sparse

_TO_POWERS = np.linalg.inv(np.vander(np.linspace(0, 1, DEGREE + 1), increasing=True))
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(DEGREE)
_POWERS = np.vander((_ROOTS + 1) / 2, DEGREE + 1, increasing=True)
# From an interval's nodes to its Gauss points.
_VALUES = _POWERS @ _TO_POWERS
_SLOPES = _POWERS[:, :-1] * np.arange(1, DEGREE + 1) @ _TO_POWERS[1:]
_DIFFERENCE = np.array([(-1) ** k * comb(DEGREE, k) for k in range(DEGREE + 1)])


class Along(NamedTuple):
    """At (interval, Gauss point), each times the time that the interval takes."""

    rates: Array
    jacobians: Array
    responses: Array
    invasion: Array


@dataclass(frozen=True, eq=False)
class Mesh:
    field: FaceField
    lengths: Array  # of the intervals, as shares of the period

    @lazy
    def _nodes(self) -> Integers:
        return _layout(len(self.lengths), len(self.field.present))[0]

    @lazy
    def shares(self) -> Array:
        """Of the period, that each node stands for."""
        return np.repeat(self.lengths / DEGREE, DEGREE)

    @property
    def times(self) -> Array:
        return np.cumsum(self.shares) - self.shares

    def orbit(self, vectors: Array) -> Array:
        return vectors[..., :-3].reshape(*vectors.shape[:-1], len(self.shares), -1)

    def _linearized(self, states: Array, vectors: Array) -> Linearized:
        """At `states`, which have the leading axes of `vectors`."""
        points = np.empty(
            (
                vectors[..., 0].size,
                states[..., 0].size // vectors[..., 0].size,
                len(self.field.places),
            )
        )
        points[..., :-2] = states.reshape(*points.shape[:2], -1)
        points[..., -2:] = vectors[..., None, -2:]
        return self.field.linearized(points.reshape(-1, points.shape[-1]))

    def along(self, vectors: Array) -> Along:
        """Of one vector, or of rows of them."""
        states = _VALUES @ self.orbit(vectors)[..., self._nodes, :]
        linear, shape, size = self._linearized(states, vectors), states.shape[:-1], states.shape[-1]
        bends = linear.rates * (linear.values / self.field.chart.slopes(linear.values))[:, :size]
        jacobians = linear.jacobians - bends[:, :, None] * np.eye(size)
        times = (self.lengths * np.exp(vectors[..., -3:-2]))[..., None, None, None]
        parts = linear.rates[..., None], jacobians, linear.responses, linear.invasion
        rates, *rest = (part.reshape(*shape, *part.shape[1:]) * times for part in parts)
        return Along(rates[..., 0], *rest)

    def multipliers(self, vectors: Array) -> list[Multipliers]:
        """For each row, those within the face, without the trivial one."""
        jacobians = self.along(vectors).jacobians
        if not np.isfinite(jacobians).all():
            raise Lost
        if jacobians.shape[-1] == 2:
            return [lone_multiplier(_integral(np.trace(each, 0, 2, 3)), 0) for each in jacobians]
        # The flow's direction is split off at each interval, so that it cannot mask the others.
        ends = self.orbit(vectors)[:, [*self._nodes[:, 0], 0]]
        bases = perpendiculars(self._linearized(ends, vectors).rates[:, None])
        pairs = zip(_transfers(jacobians), np.split(bases, len(vectors)), strict=True)
        return [multipliers_of(restricted(*pair), 0) for pair in pairs]

    def phase(self, vector: Array) -> Array:
        """A change at right angles to this does not merely slide the orbit along itself."""
        parts = _VALUES.T * _WEIGHTS @ _SLOPES @ self.orbit(vector)[self._nodes]
        parts[:, 0] += np.roll(parts[:, -1], 1, axis=0)
        return np.append(parts[:, :-1], np.zeros(3))

    def changes(self, vector: Array, along: Along, rows: Array) -> Array:
        """Newton's correction, at right angles to the three `rows`; and the two tangents that go
        one unit along each of the last two."""
        _, order, indices, starts = _layout(len(self.lengths), len(self.field.present))
        entries = np.concatenate([
            _blocks(along.jacobians).ravel(), -along.rates.ravel(), -along.responses.ravel(),
            _BORDER * rows.ravel(),
        ])  # fmt: skip
        if not np.isfinite(entries).all():
            raise Lost
        matrix = csc_array((entries[order], indices, starts), shape=(len(starts) - 1,) * 2)
        sides = np.zeros((len(vector), 3))
        sides[:-3, 0] = np.ravel(along.rates - _SLOPES @ self.orbit(vector)[self._nodes])
        sides[-2, 1] = sides[-1, 2] = _BORDER
        try:
            return np.asarray(splu(matrix, permc_spec="NATURAL").solve(sides).T)
        except RuntimeError:  # exactly singular
            raise Lost from None

    def adapted(self, vector: Array, along: Along, swing: float) -> "Mesh":
        """One that suits the orbit; itself if it still does. Past `MOST_INTERVALS`, none does."""
        lengths, orbit = self.lengths, self.orbit(vector)
        fourth = _DIFFERENCE @ orbit[self._nodes] * (DEGREE / lengths[:, None]) ** DEGREE
        jumps = np.abs(np.roll(fourth, -1, axis=0) - fourth).max(axis=1)
        fifth = 2 * jumps / (lengths + np.roll(lengths, -1))
        fifth = np.maximum(fifth, np.roll(fifth, 1)) / (_ROUGHNESS * min(swing, 1.0))
        growth = np.linalg.eigvals(along.jacobians[:, 1]).real.max(axis=1)
        growth /= _GROWTH if orbit.shape[1] > 2 else _GROWTH_IN_A_PLANE
        needs = np.maximum(
            lengths * np.maximum(fifth ** (1 / (DEGREE + 1)), FEWEST_INTERVALS), growth
        )
        count = int(np.ceil(_SPARE * needs.sum()))
        if needs.max() < _UNEVEN and len(lengths) < _UNEVEN * count:
            return self
        count = min(count, MOST_INTERVALS + 1)
        marks, edges = np.append(0, np.cumsum(needs)), np.append(0, np.cumsum(lengths))
        return Mesh(
            self.field, np.diff(np.interp(np.linspace(0, marks[-1], count + 1), marks, edges))
        )

    def carried(self, vectors: Array, other: "Mesh") -> Array:
        """Rows of `vectors`, on the `other` mesh."""
        edges, times = np.cumsum(self.lengths) - self.lengths, other.times
        owners = np.searchsorted(edges, times, side="right") - 1
        shares = (times - edges[owners]) / self.lengths[owners]
        basis = np.vander(shares, DEGREE + 1, increasing=True) @ _TO_POWERS
        orbits = vectors[:, :-3].reshape(len(vectors), len(self.shares), -1)[:, self._nodes[owners]]
        return np.hstack([(basis[:, None] @ orbits).reshape(len(vectors), -1), vectors[:, -3:]])


def largest_growth(jacobians: Array) -> float:
    """The logarithm of the largest multiplier, from such matrices of an `Along`."""
    if jacobians.shape[-1] == 1:
        return _integral(jacobians[:, :, 0, 0])
    return float(multipliers_of(np.ascontiguousarray(_transfers(jacobians)), 0).logarithms[0])


def _integral(values: Array) -> float:
    return float(values.sum(axis=0) @ _WEIGHTS / 2)


def _transfers(jacobians: Array) -> Array:
    """What each interval does to a disturbance."""
    size = jacobians.shape[-1]
    blocks = _blocks(jacobians).reshape(*jacobians.shape[:-3], DEGREE * size, -1)
    return np.asarray(np.linalg.solve(blocks[..., size:], -blocks[..., :size])[..., -size:, :])


def _blocks(jacobians: Array) -> Array:
    """At (interval, Gauss point, rate, node, variable)."""
    unit = np.eye(jacobians.shape[-1])[:, None]
    return _SLOPES[:, None, :, None] * unit - jacobians[..., None, :] * _VALUES[:, None, :, None]


@shared()
def _layout(count: int, size: int) -> tuple[Any, Any, Any, Any]:
    """Each interval's nodes; and how `Mesh.changes` sorts its entries into columns."""
    nodes = (DEGREE * np.arange(count)[:, None] + np.arange(DEGREE + 1)) % (DEGREE * count)
    length = DEGREE * count * size
    defects = np.arange(length)
    unknowns = (nodes[:, :, None] * size + np.arange(size)).reshape(count, 1, -1)
    parts = [
        np.broadcast_arrays(defects.reshape(count, -1, 1), unknowns),
        np.broadcast_arrays(defects, length),
        np.broadcast_arrays(defects[:, None], length + np.array([1, 2])),
        np.broadcast_arrays(length + np.arange(3)[:, None], np.arange(length + 3)),
    ]
    rows, columns = (np.concatenate([part[k].ravel() for part in parts]) for k in (0, 1))
    order = np.lexsort((rows, columns))
    starts = np.append(0, np.cumsum(np.bincount(columns)))
    return nodes, order, rows[order].astype(np.int32), starts.astype(np.int32)
