"""A cycle as a piecewise polynomial that meets the equations at Gauss points.

With time scaled by the period T, a cycle solves the boundary value problem

    x'(s) = T f(x(s), p₁, p₂),  x(0) = x(1),  ∫ x(s) · x₀'(s) ds = constant,

of which the last is the integral phase condition, for a nearby orbit x₀. On each of N intervals x
is a polynomial of degree 4, given at evenly spaced nodes, that meets the equation at the four
Gauss points. Newton's method for a fold of cycles needs multipliers of many nearby orbits. Here
each set costs one evaluation of the Jacobian along the orbit, where shooting would integrate it.

A vector holds the n coordinates node by node, then log T and both parameters: 4 N n + 3 entries.

Sources: de Boor and Swartz, Collocation at Gaussian points; Doedel, Keller and Kernévez, Numerical
analysis and control of bifurcation problems.
"""

import math
from dataclasses import dataclass

import numpy as np

from ecoepi.analysis.bifurcations.two_parameters.field import EXTRA_COLUMNS, FaceField, FaceProblem
from ecoepi.analysis.cycles.condensation import (
    DEGREE,
    GLOBALS,
    Condensed,
    GaussRule,
    condense,
    solve_condensed,
)
from ecoepi.analysis.cycles.floquet import multipliers_of
from ecoepi.analysis.trajectory.failures import (
    DisturbanceOverflow,
    SingularSystem,
)
from ecoepi.numerics.arrays import Array, Eigenvalues, Integers
from ecoepi.runtime.caches import lazy

FEWEST_INTERVALS = 10  # enough for a circle
MOST_INTERVALS = 200  # the condensed system is dense, so its cost grows as their cube
# An interval's length to the fifth, times the fifth derivative, as a share of the swing or of 1.
# The orbit is then right to about 1e-5, and the parameters to far better.
_ROUGHNESS = 0.3
_GROWTH = 1.5  # the most e-folds by which a disturbance may grow in an interval
_GROWTH_IN_A_PLANE = 4.0  # there the multiplier needs no disturbance to be followed
_UNEVEN = 1.25  # how far past these bounds a mesh is kept
_SPARE = 1.15  # how far within them one is made

_TO_POWERS = np.linalg.inv(np.vander(np.linspace(0, 1, DEGREE + 1), increasing=True))
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(DEGREE)
_POWERS = np.vander((_ROOTS + 1) / 2, DEGREE + 1, increasing=True)
_RULE = GaussRule(
    _POWERS @ _TO_POWERS, _POWERS[:, :-1] * np.arange(1, DEGREE + 1) @ _TO_POWERS[1:], _WEIGHTS / 2
)
_DIFFERENCE = np.array([(-1) ** k * math.comb(DEGREE, k) for k in range(DEGREE + 1)])


def log_multipliers(linear: Condensed) -> Eigenvalues:
    """The logarithms of the non-trivial ones, descending. In a plane, by Liouville's formula."""
    if len(linear.monodromy) == 2:
        return np.array([linear.divergence], complex)
    if not np.isfinite(linear.monodromy).all():
        raise DisturbanceOverflow
    logarithms = np.log(np.linalg.eigvals(linear.monodromy).astype(complex)) + linear.log_scale
    return np.sort(logarithms)[:0:-1]


@dataclass(frozen=True, eq=False)
class Mesh:
    field: FaceField
    problem: FaceProblem
    lengths: Array  # of the intervals, as shares of the period

    @lazy
    def _nodes(self) -> Integers:
        """For each interval, the indices of its nodes. Its last is the next one's first."""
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
        return vector[:-GLOBALS].reshape(len(self.shares), -1)

    def condensed(self, vector: Array) -> Condensed:
        return condense(self.field.function, self.problem, self.lengths, vector, _RULE)

    def phase(self, vector: Array) -> Array:
        """A change at right angles to this does not merely slide the orbit along itself."""
        parts = _RULE.values.T * _WEIGHTS @ _RULE.derivatives @ self.orbit(vector)[self._nodes]
        parts[:, 0] += np.roll(parts[:, -1], 1, axis=0)
        return np.append(parts[:, :-1], np.zeros(GLOBALS))

    def changes(self, linear: Condensed, conditions: Array) -> Array:
        """Newton's correction, at right angles to the three `conditions`; and the two tangents
        that go one unit along each of the last two.
        """
        changes = solve_condensed(linear.responses, conditions)
        if not np.isfinite(changes).all():
            raise SingularSystem
        return np.asarray(changes)

    def is_invaded(self, linear: Condensed) -> bool:
        """Where no rate is known for an absent group, it does not count."""
        from scipy.linalg import expm

        field = self.field
        rows = linear.outputs.reshape(-1, field.size, field.size + EXTRA_COLUMNS)
        for members in (list(field.members(group)) for group in range(len(field.groups))):
            blocks = rows[:, members][:, :, members]
            if len(members) == 1 or not np.isfinite(blocks).all():
                growth = blocks.sum()
            else:
                growth = multipliers_of(expm(blocks), 0).logarithms[0]
            if growth > 0:
                return True
        return False

    def adapted(self, vector: Array, linear: Condensed, swing: float) -> "Mesh":
        """One that suits the orbit; itself if it still does. Past `MOST_INTERVALS`, none does.

        The estimated error is spread evenly over the intervals.
        """
        lengths, orbit, size = self.lengths, self.orbit(vector), len(linear.monodromy)
        fourth_derivatives = (
            _DIFFERENCE @ orbit[self._nodes] * (DEGREE / lengths[:, None]) ** DEGREE
        )
        jumps = np.abs(np.roll(fourth_derivatives, -1, axis=0) - fourth_derivatives).max(axis=1)
        fifth_derivatives = 2 * jumps / (lengths + np.roll(lengths, -1))
        fifth_derivatives = np.maximum(fifth_derivatives, np.roll(fifth_derivatives, 1)) / (
            _ROUGHNESS * min(swing, 1.0)
        )
        growth = np.log(np.abs(np.linalg.eigvals(linear.responses[:, -size:, :size])).max(axis=1))
        growth /= _GROWTH if size > 2 else _GROWTH_IN_A_PLANE
        needs = np.maximum(
            lengths * np.maximum(fifth_derivatives ** (1 / (DEGREE + 1)), FEWEST_INTERVALS), growth
        )
        count = int(np.ceil(_SPARE * needs.sum()))
        if needs.max() < _UNEVEN and len(lengths) < _UNEVEN * count:
            return self
        count = min(count, MOST_INTERVALS + 1)
        marks, edges = np.append(0, np.cumsum(needs)), np.append(0, np.cumsum(lengths))
        return Mesh(
            self.field,
            self.problem,
            np.diff(np.interp(np.linspace(0, marks[-1], count + 1), marks, edges)),
        )

    def carried(self, vectors: Array, other: "Mesh") -> Array:
        """Rows of `vectors`, on the `other` mesh."""
        edges, times = np.cumsum(self.lengths) - self.lengths, other.times
        owners = np.searchsorted(edges, times, side="right") - 1
        shares = (times - edges[owners]) / self.lengths[owners]
        basis = np.vander(shares, DEGREE + 1, increasing=True) @ _TO_POWERS
        orbits = vectors[:, :-GLOBALS].reshape(len(vectors), len(self.shares), -1)[
            :, self._nodes[owners]
        ]
        return np.hstack(
            [(basis[:, None] @ orbits).reshape(len(vectors), -1), vectors[:, -GLOBALS:]]
        )
