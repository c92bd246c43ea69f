"""A cycle as a piecewise polynomial that meets the equations at Gauss's points.

Newton's method for a fold of cycles needs multipliers of many nearby orbits. Here each set costs
one evaluation of the Jacobian along the orbit, where shooting would need a lap.

A vector holds the coordinates node by node, the period's logarithm, and both parameters.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.two_parameters.conditions import eliminate, linearize, new_scratch
from ecoepi.analysis.bifurcations.two_parameters.field import EXTRA_COLUMNS, FaceField
from ecoepi.analysis.cycles.floquet import multipliers_of
from ecoepi.analysis.trajectory.failures import (
    DisturbanceOverflow,
    SingularSystem,
)
from ecoepi.model.compile.native import NativeFunction
from ecoepi.numerics.arrays import Array, Eigenvalues, Integers
from ecoepi.runtime.caches import lazy
from ecoepi.runtime.kernels import kernel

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

_TO_POWERS = np.linalg.inv(np.vander(np.linspace(0, 1, DEGREE + 1), increasing=True))
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(DEGREE)
_POWERS = np.vander((_ROOTS + 1) / 2, DEGREE + 1, increasing=True)
# From an interval's nodes to its Gauss points.
_VALUES = _POWERS @ _TO_POWERS
_SLOPES = _POWERS[:, :-1] * np.arange(1, DEGREE + 1) @ _TO_POWERS[1:]
_DIFFERENCE = np.array([(-1) ** k * math.comb(DEGREE, k) for k in range(DEGREE + 1)])


class Lap(NamedTuple):
    """The equations, linearized about an orbit."""

    # For each interval, how its later nodes change with its first, the period's logarithm, both
    # parameters, and last by themselves, as the defects are removed.
    responses: Array
    speeds: Array  # at each interval's first node
    monodromy: Array  # across the flow, so with 0 in place of the trivial multiplier
    logarithm: float  # of a factor that is left out of `monodromy`
    divergence: float  # integrated over the orbit
    outputs: Array  # of the field's function at each Gauss point, times the time that it stands for

    def multipliers(self) -> Eigenvalues:
        """The logarithms of the non-trivial ones. In a plane, by Liouville's formula."""
        if len(self.monodromy) == 2:
            return np.array([self.divergence], complex)
        if not np.isfinite(self.monodromy).all():
            raise DisturbanceOverflow
        logarithms = np.log(np.linalg.eigvals(self.monodromy).astype(complex)) + self.logarithm
        return np.sort(logarithms)[:0:-1]


@dataclass(frozen=True, eq=False)
class Mesh:
    field: FaceField
    frame: tuple[Any, ...]
    lengths: Array  # of the intervals, as shares of the period

    @lazy
    def _nodes(self) -> Integers:
        firsts = DEGREE * np.arange(len(self.lengths))
        return (firsts[:, None] + np.arange(DEGREE + 1)) % (DEGREE * len(firsts))

    @lazy
    def shares(self) -> Array:
        """Of the period, that each node stands for."""
        return np.repeat(self.lengths / DEGREE, DEGREE)

    @property
    def times(self) -> Array:
        return np.cumsum(self.shares) - self.shares

    def orbit(self, vector: Array) -> Array:
        return vector[:-3].reshape(len(self.shares), -1)

    def lap(self, vector: Array) -> Lap:
        function = self.field.function
        return Lap(
            *_lap(function, self.frame, self.lengths, vector, _VALUES, _SLOPES, _WEIGHTS / 2)
        )

    def phase(self, vector: Array) -> Array:
        """A change at right angles to this does not merely slide the orbit along itself."""
        parts = _VALUES.T * _WEIGHTS @ _SLOPES @ self.orbit(vector)[self._nodes]
        parts[:, 0] += np.roll(parts[:, -1], 1, axis=0)
        return np.append(parts[:, :-1], np.zeros(3))

    def changes(self, lap: Lap, rows: Array) -> Array:
        """Newton's correction, at right angles to the three `rows`; and the two tangents that go
        one unit along each of the last two."""
        changes = _changes(lap.responses, rows)
        if not np.isfinite(changes).all():
            raise SingularSystem
        return np.asarray(changes)

    def is_invaded(self, lap: Lap) -> bool:
        """Where no rate is known for an absent group, it does not count."""
        from scipy.linalg import expm

        field = self.field
        rows = lap.outputs.reshape(-1, field.size, field.size + EXTRA_COLUMNS)
        for members in (list(field.members(group)) for group in range(len(field.groups))):
            blocks = rows[:, members][:, :, members]
            if len(members) == 1 or not np.isfinite(blocks).all():
                growth = blocks.sum()
            else:
                growth = multipliers_of(expm(blocks), 0).logarithms[0]
            if growth > 0:
                return True
        return False

    def adapted(self, vector: Array, lap: Lap, swing: float) -> "Mesh":
        """One that suits the orbit; itself if it still does. Past `MOST_INTERVALS`, none does."""
        lengths, orbit, size = self.lengths, self.orbit(vector), len(lap.monodromy)
        fourth = _DIFFERENCE @ orbit[self._nodes] * (DEGREE / lengths[:, None]) ** DEGREE
        jumps = np.abs(np.roll(fourth, -1, axis=0) - fourth).max(axis=1)
        fifth = 2 * jumps / (lengths + np.roll(lengths, -1))
        fifth = np.maximum(fifth, np.roll(fifth, 1)) / (_ROUGHNESS * min(swing, 1.0))
        growth = np.log(np.abs(np.linalg.eigvals(lap.responses[:, -size:, :size])).max(axis=1))
        growth /= _GROWTH if size > 2 else _GROWTH_IN_A_PLANE
        needs = np.maximum(
            lengths * np.maximum(fifth ** (1 / (DEGREE + 1)), FEWEST_INTERVALS), growth
        )
        count = int(np.ceil(_SPARE * needs.sum()))
        if needs.max() < _UNEVEN and len(lengths) < _UNEVEN * count:
            return self
        count = min(count, MOST_INTERVALS + 1)
        marks, edges = np.append(0, np.cumsum(needs)), np.append(0, np.cumsum(lengths))
        return Mesh(
            self.field,
            self.frame,
            np.diff(np.interp(np.linspace(0, marks[-1], count + 1), marks, edges)),
        )

    def carried(self, vectors: Array, other: "Mesh") -> Array:
        """Rows of `vectors`, on the `other` mesh."""
        edges, times = np.cumsum(self.lengths) - self.lengths, other.times
        owners = np.searchsorted(edges, times, side="right") - 1
        shares = (times - edges[owners]) / self.lengths[owners]
        basis = np.vander(shares, DEGREE + 1, increasing=True) @ _TO_POWERS
        orbits = vectors[:, :-3].reshape(len(vectors), len(self.shares), -1)[:, self._nodes[owners]]
        return np.hstack([(basis[:, None] @ orbits).reshape(len(vectors), -1), vectors[:, -3:]])


@kernel
def _substitute(matrix: Array, size: int) -> None:
    """Solve for the right sides that follow the first `size` columns, in their place."""
    eliminate(matrix, size, matrix.shape[1])
    for i in range(size - 1, -1, -1):
        for side in range(size, matrix.shape[1]):
            for j in range(i + 1, size):
                matrix[i, side] -= matrix[i, j] * matrix[j, side]
            matrix[i, side] /= matrix[i, i]


@kernel
def _lap(
    function: NativeFunction, frame: Any, lengths: Array, vector: Array, values: Array,
    slopes: Array, weights: Array,
) -> tuple[Array, Array, Array, float, float, Array]:  # fmt: skip
    scratch, count, size = new_scratch(frame), len(lengths), len(frame[1]) - 2
    matrix, inner, divergence = scratch[3], DEGREE * size, 0.0
    responses, block = np.zeros((count, inner, size + 4)), np.zeros((inner, inner + size + 4))
    flows, outputs = np.zeros((count, size)), np.zeros((count * DEGREE, scratch[2].shape[1]))
    point, speeds = np.zeros(size + 2), np.zeros(count)
    point[size], point[size + 1] = vector[-2], vector[-1]
    for k in range(count):
        time = lengths[k] * math.exp(vector[-3])
        for i in range(size):
            point[i] = vector[k * inner + i]
        linearize(function, frame, point, scratch)
        for i in range(size):
            flows[k, i], speeds[k] = matrix[i, size + 2], math.hypot(speeds[k], matrix[i, size + 2])
        for g in range(DEGREE):
            for i in range(size):
                point[i] = slope = 0.0
                for node in range(DEGREE + 1):
                    entry = vector[(k * inner + node * size + i) % (count * inner)]
                    point[i], slope = (
                        point[i] + values[g, node] * entry,
                        slope + slopes[g, node] * entry,
                    )
                block[g * size + i, -1] = -slope
            linearize(function, frame, point, scratch)
            for j in range(outputs.shape[1]):
                outputs[k * DEGREE + g, j] = time * weights[g] * scratch[2][0, j]
            for i in range(size):
                row, divergence = g * size + i, divergence + time * weights[g] * matrix[i, i]
                for j in range(size):
                    for node in range(DEGREE + 1):
                        entry = slopes[g, node] * (i == j) - time * matrix[i, j] * values[g, node]
                        block[row, (node - 1) * size + j if node else inner + j] = (
                            entry if node else -entry
                        )
                block[row, -4], block[row, -1] = (
                    time * matrix[i, size + 2],
                    block[row, -1] + time * matrix[i, size + 2],
                )
                block[row, -3], block[row, -2] = time * matrix[i, size], time * matrix[i, size + 1]
        _substitute(block, inner)
        for i in range(inner):
            for j in range(size + 4):
                responses[k, i, j] = block[i, inner + j]
    monodromy, logarithm = _across_the_flow(responses, flows, speeds)
    return responses, speeds, monodromy, logarithm, divergence, outputs


@kernel
def _across_the_flow(responses: Array, flows: Array, speeds: Array) -> tuple[Array, float]:
    """The flow's direction is split off at each interval, so that it cannot mask the others."""
    count, size = flows.shape
    product, moved, logarithm, largest = np.zeros((size, size)), np.zeros(size), 0.0, 1.0
    for j in range(size):
        product[j, j] = 1.0
    for k in range(count):
        following, scale, largest = (k + 1) % count, largest, 0.0
        logarithm += math.log(scale)
        for j in range(size):
            along = 0.0
            for i in range(size):
                moved[i] = 0.0
                for n in range(size):
                    moved[i] += responses[k, i - size, n] * product[n, j] / scale
                along += moved[i] * flows[following, i] / speeds[following] ** 2
            for i in range(size):
                product[i, j] = moved[i] - along * flows[following, i]
                largest = max(largest, abs(product[i, j]))
    return product, logarithm


@kernel
def _changes(responses: Array, rows: Array) -> Array:
    """The inner nodes follow from each interval's first, so only those are solved for."""
    count, inner, size = len(responses), responses.shape[1], responses.shape[2] - 4
    free = count * size
    system, changes = np.zeros((free + 3, free + 6)), np.zeros((3, count * inner + 3))
    for k in range(count):
        for i in range(size):
            system[k * size + i, (k + 1) % count * size + i] = -1.0
        for j in range(size + 4):
            column, sign = k * size + j if j < size else free + j - size, 1.0 - 2 * (j == size + 3)
            for i in range(size):
                system[k * size + i, column] += sign * responses[k, i - size, j]
            for r in range(3):
                for i in range(inner):
                    weight = rows[r, (k * inner + size + i) % (count * inner)]
                    system[free + r, column] += sign * weight * responses[k, i, j]
    for r in range(3):
        system[free + r, free + 3 + r] += r > 0
        for j in range(3):
            system[free + r, free + j] += rows[r, j - 3]
    _substitute(system, free + 3)
    for r in range(3):
        for j in range(3):
            changes[r, j - 3] = system[free + j, free + 3 + r]
        for k in range(count):
            for i in range(inner):
                change = responses[k, i, -1] * (r == 0)
                for j in range(size + 3):
                    place = k * size + j if j < size else free + j - size
                    change += responses[k, i, j] * system[place, free + 3 + r]
                changes[r, (k * inner + size + i) % (count * inner)] = change
    return changes
