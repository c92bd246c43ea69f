"""The curve Pᵏ(x; p) = x in the space of the state x and one parameter p, and its corrector.

A point u of the curve has no units. A population enters by its logarithm, relative to its typical
size, and any other variable in proportion to that size. Far from it both are compressed by asinh,
so that a trough of 1e-100 costs few steps. The last entry of u is the place of p in its range.

Source: Kuznetsov, Elements of Applied Bifurcation Theory, on the numerical analysis of maps.
"""

import math
from dataclasses import dataclass

import numpy as np

from ecoepi.analysis.iterated.interface import Iterates, PeriodMap
from ecoepi.analysis.iterated.periodic_states import (
    RUNAWAY_WORK,
    PeriodicOrbit,
    is_closed,
    monodromy_of,
    off_the_totals,
    smallest_step,
)
from ecoepi.analysis.trajectory.failures import (
    IntegrationFailed,
    LeftTheBranch,
    NewtonFailed,
    NoJacobian,
)
from ecoepi.analysis.trajectory.stepping import TOLERANCE
from ecoepi.errors import InputError
from ecoepi.model.definition import Model
from ecoepi.model.state_space import with_formulas
from ecoepi.model.symbolic import Expr
from ecoepi.numerics.arclength import ON_THE_EDGE
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy

LENGTH = 4.0  # of the parameter's range
_E_FOLDS = 4.0  # of a population, in a length of 1
_SIZES = 2.0  # likewise, of a variable without a logarithm
_INSET = 1e-7 * LENGTH  # an end at 0 is moved in, since 0 switches a process off
_WIDE = 150.0  # a range whose ends have a larger ratio is divided by ratio
_SHIFT = 1e-6  # of the place, for the derivative by the parameter
_LEAST_SHIFT = 1e-8  # on a steep map
_MILD = 300.0  # a larger entry of the monodromy magnifies the errors of a rough Jacobian too much
_OF_THE_WAY = 1e-4  # to an end, at the most: a state may go as a power of that distance
_NEWTON_STEPS = 10
_STALE = 1e-5  # a correction after which the Jacobian is taken anew
_FARTHEST = 1.0  # a longer correction has left the curve
_AT_MOST_A_DIGIT = 1e-9  # of a variable's size: so little below 0 is the corrector's own error


@dataclass(frozen=True, eq=False)
class ParameterRange:
    """Places from 0 to `LENGTH` stand for its values."""

    model: Model
    parameters: Array
    initial: Array
    index: int
    low: float
    high: float

    @lazy
    def _scale(self) -> tuple[float, float, float]:
        """The place is linear in asinh(value / unit): the unit, and that at the two ends."""
        unit = self.low if 0 < _WIDE * self.low < self.high else 10 * (self.high - self.low)
        return unit, math.asinh(self.low / unit), math.asinh(self.high / unit)

    @lazy
    def _formulas(self) -> tuple[tuple[int, Expr], ...]:
        return self.model.formulas_in(self.parameters, self.initial)

    @lazy
    def ends(self) -> tuple[float, float]:
        return _INSET * (self.low == 0), LENGTH - _INSET * (self.high == 0)

    def value_at(self, place: float) -> float:
        if not ON_THE_EDGE < place < LENGTH - ON_THE_EDGE:
            return self.low if place < LENGTH / 2 else self.high
        unit, first, last = self._scale
        return unit * math.sinh(first + (last - first) * place / LENGTH)

    def vectors_at(self, place: float) -> tuple[Array, Array]:
        """The parameters, and the start, which follows them where it is a formula."""
        parameters = self.parameters.copy()
        parameters[self.index] = self.value_at(place)
        return parameters, with_formulas(self.model, self._formulas, parameters, self.initial)


def to_the_edge(place: float) -> float:
    return min(place, LENGTH - place)


@dataclass(frozen=True, eq=False)
class Node:
    """A point of the curve."""

    u: Array
    orbit: PeriodicOrbit
    jacobian: Array  # of the residual, by u
    tangent: Array
    iterations: int  # that the corrector took to come near; the last ones only polish

    @property
    def place(self) -> float:
        return float(self.u[-1])


class BranchEquation:
    """For the states of `count` periods on the face of `strobe`."""

    def __init__(self, span: ParameterRange, strobe: PeriodMap, count: int) -> None:
        self.span, self.map, self.count = span, strobe, count
        is_logarithm, sizes = strobe.coordinates.is_logarithm, strobe.problem.sizes
        self._centres = np.where(is_logarithm, np.log(sizes), 0.0)[strobe.free]
        self._widths = np.where(is_logarithm, _E_FOLDS, _SIZES * strobe.units)[strobe.free]
        self._bounded = sorted(strobe.problem.populations - strobe.face.logarithms)
        self._work = math.inf
        self._sensitivity = 1.0  # by which the map is steeper than a mild one, where it last was

    def charted(self, points: Array, place: float) -> Array:
        """The u of a point of the map, or of each row of them."""
        states = np.arcsinh((points[..., self.map.free] - self._centres) / self._widths)
        return np.concatenate([states, np.full((*states.shape[:-1], 1), place)], axis=-1)

    def direction_of(self, disturbance: Array, node: Node) -> Array:
        """The unit vector in u for a disturbance in the free coordinates of the node's map."""
        direction = np.append(disturbance / self._stretches(node.u, node.orbit.map), 0.0)
        return np.asarray(direction / np.linalg.norm(direction))

    def corrected(self, guess: Array, normal: Array) -> Node:
        """Newton's method within the plane through `guess` with this normal.

        The tangent points to the same side as `normal`. Raises `SolverFailure`.
        """
        u, moved, least_gap, to_come_near = guess, math.inf, math.inf, 0
        for iteration in range(_NEWTON_STEPS):
            strobe, iterates, residual = self._evaluated(u)
            if moved > _STALE / self._sensitivity:
                monodromy, moved = monodromy_of(strobe, iterates, int(self._sensitivity > 1)), 0.0
                self._sensitivity = max(1.0, np.abs(monodromy).max(initial=0) / _MILD)
                jacobian = self._jacobian(u, strobe, iterates, residual, monodromy)
            matrix = np.vstack([jacobian, normal])
            step = smallest_step(matrix, np.append(-residual, normal @ (guess - u)), strobe.noise)
            gap, length = np.abs(residual).max(initial=0), np.abs(step).max()
            if is_closed(gap, least_gap, length, monodromy, TOLERANCE):
                tangent = np.linalg.lstsq(matrix, np.eye(len(matrix))[-1])[0]
                orbit = PeriodicOrbit(strobe, iterates, monodromy)
                return Node(u, orbit, jacobian, tangent / np.linalg.norm(tangent), to_come_near)
            if length > _FARTHEST or (iteration > 1 and gap > least_gap):
                break
            u, moved, least_gap = u + step, moved + length, min(least_gap, gap)
            to_come_near += int(length > _STALE)
        raise NewtonFailed

    def _stretches(self, u: Array, strobe: PeriodMap) -> Array:
        """The derivative of each free coordinate, in the map's units, by its entry of u."""
        return np.asarray(self._widths * np.cosh(u[:-1]) / strobe.units[strobe.free])

    def _evaluated(self, u: Array) -> tuple[PeriodMap, Iterates, Array]:
        """The map there, its run, and the residual: the run's gap, then each total's excess."""
        base, (first, last) = self.map, self.span.ends
        point = np.zeros(len(base.units))
        point[base.free] = self._centres + self._widths * np.sinh(u[:-1])
        is_admissible = (point > -_AT_MOST_A_DIGIT * base.units)[self._bounded].all()
        if not (is_admissible and first - ON_THE_EDGE <= u[-1] <= last + ON_THE_EDGE):
            raise LeftTheBranch
        point[self._bounded] = point[self._bounded].clip(0)
        try:
            problem = base.problem.moved(*self.span.vectors_at(float(u[-1])))
        except InputError:
            raise LeftTheBranch from None
        if len(problem.amounts) != len(base.problem.amounts):  # two rates happen to balance
            raise LeftTheBranch
        strobe = problem.map_on(base.face, base.units)
        iterates = strobe.follow(point, self.count, self._work)
        excess = off_the_totals(strobe, point)[1]
        residual = np.append(strobe.gaps(iterates.points[-1], point), excess)
        if iterates.count < self.count or not np.isfinite(residual).all():
            raise IntegrationFailed
        self._work = RUNAWAY_WORK * iterates.work
        return strobe, iterates, residual

    def _jacobian(
        self, u: Array, strobe: PeriodMap, iterates: Iterates, residual: Array, monodromy: Array
    ) -> Array:
        normals = off_the_totals(strobe, iterates.points[0])[0]
        by_state = np.vstack([monodromy - np.eye(len(monodromy)), normals])
        shifted, way = u.copy(), to_the_edge(u[-1])
        shift = min(_SHIFT, _OF_THE_WAY * max(way, _INSET)) if way > ON_THE_EDGE else _SHIFT
        shift = min(shift, max(_SHIFT / self._sensitivity, _LEAST_SHIFT))
        shifted[-1] += math.copysign(shift, LENGTH / 2 - u[-1])
        by_parameter = (self._evaluated(shifted)[2] - residual) / (shifted[-1] - u[-1])
        jacobian = np.column_stack([by_state * self._stretches(u, strobe), by_parameter])
        if not np.isfinite(jacobian).all():
            raise NoJacobian
        return jacobian
