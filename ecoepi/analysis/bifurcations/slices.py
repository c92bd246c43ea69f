"""Every equilibrium and its eigenvalues, at many values of one parameter at once.

A slice is the set of all solutions of f(x, p) = 0 at one p. On each face it comes from the prepared
elimination of `equilibria`, with enclosures of the roots. Where those leave a doubt it comes from
exact arithmetic, and where the equations are not rational from Newton's method (`tracking`).
"""

from collections.abc import Iterable
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.isolas import values_on_isolas
from ecoepi.analysis.bifurcations.specialization import specialize
from ecoepi.analysis.bifurcations.tracking import Tracker
from ecoepi.analysis.equilibria.classifier import by_limits, jacobians
from ecoepi.analysis.equilibria.enclosures import Program, run_program
from ecoepi.analysis.equilibria.faces import Face
from ecoepi.analysis.equilibria.locate import EXACT_SECONDS, Locations, solved_exactly
from ecoepi.analysis.equilibria.newton import face_equations
from ecoepi.analysis.equilibria.plan import Plan, plan_for
from ecoepi.model.scales import natural_scales
from ecoepi.model.state_space import StateSpace
from ecoepi.numerics.arrays import Array, Eigenvalues, Integers
from ecoepi.numerics.eigenvalues import spectra
from ecoepi.runtime.deadlines import allowance, check_deadline, note_cut_short, working_time
from ecoepi.runtime.kernels import kernel
from ecoepi.wording.bifurcations import NOT_RATIONAL, TOO_SLOW
from ecoepi.wording.equilibria import ONE_TURN

ROUGH = 1e-9  # roots with a wider enclosure are polished
IN_DOUBT = -1.0  # in place of a width


class Points(NamedTuple):
    """Equilibria, one to a row."""

    values: Array
    states: Array
    spectra: Eigenvalues  # by ascending real part; NaN where there is no Jacobian
    faces: Integers  # one bit for each population that is present, and for each signed variable
    unstable: Integers  # how many eigenvalues have a positive real part
    neutral: Integers  # and how many a real part that cannot be told from zero

    def take(self, rows: Any) -> "Points":
        return Points(*(column[rows] for column in self))

    @staticmethod
    def joined(parts: "list[Points]") -> "Points":
        return Points(*map(np.concatenate, zip(*parts, strict=True)))


class Enclosed(NamedTuple):
    """What `solve_all` gives: a row for each root, and one for each face that is left in doubt."""

    slices: Integers  # the place of its value of the parameter
    faces: Integers  # the place of its face in the plan
    widths: Array  # of its enclosure, relative; IN_DOUBT where the row holds no root
    states: Array  # without their signs


def _face_of(present: Iterable[int]) -> int:
    """As `Points.faces` has it."""
    return sum(2**index for index in present)


class Slicer:
    """Solves at values of the parameter `index`, none of which may be exactly 0."""

    def __init__(self, space: StateSpace, index: int, patience: float) -> None:
        self.space, self.index = space, index
        self.system, self.parameters = space.system, space.parameters
        self.size = len(self.system.variables)
        self.report = Locations()  # gathers the doubts, the notes and the continua
        self.trackers: dict[tuple[int, ...], Tracker] = {}
        self.patience = patience  # seconds left for exact arithmetic, before Newton takes over
        self._plans: dict[bool, Plan] = {}
        self._programs: dict[bool, Program] = {}
        self._without_jacobian: set[int] = set()
        self._bits = 2 ** np.arange(self.size)
        self._signed_bits = _face_of(space.signed)

    @property
    def tracked_faces(self) -> list[int]:
        return [_face_of(present) for present in self.trackers]

    def at(self, value: float) -> Array:
        parameters = self.parameters.copy()
        parameters[self.index] = value
        return parameters

    def cut(self, values: Array) -> Points:
        """The isolated equilibria, apart from those on faces that are left to the trackers."""
        sides = [values] if values[0] * values[-1] > 0 else [values[values < 0], values[values > 0]]
        parts = [part for side in sides if len(side) for part in self._solve(side)]
        return self.describe(*map(np.concatenate, zip(*parts, strict=True)))

    def with_isolas(self, values: Array) -> Array:
        """`values`, and further ones that lie on closed branches between them."""
        parts, parameters = [values], np.append(self.parameters, 1.0)
        for side in filter(len, (values[values < 0], values[values > 0])):
            self._plan(float(side[0]))
            program = self._programs[side[0] < 0]
            parts.append(values_on_isolas(program, self.size, parameters, self.index, side))
        return np.unique(np.concatenate(parts))

    def with_tracked(self, points: Points, values: Array) -> Points:
        """`points` and what the trackers hold, once they have been to all of `values`."""
        if not self.trackers:
            return points
        found: list[tuple[float, Array]] = []
        for tracker in self.trackers.values():
            if new := [value for value in values.tolist() if value not in tracker.roots]:
                tracker.add(new)
            found += tracker.roots.items()
        places = np.repeat([value for value, _ in found], [len(roots) for _, roots in found])
        tracked = self.describe(places, np.concatenate([roots for _, roots in found]))
        return Points.joined([points.take(~np.isin(points.faces, self.tracked_faces)), tracked])

    def _plan(self, value: float) -> Plan:
        if (value < 0) not in self._plans:
            plan = plan_for(self.system, tuple((self.at(value) < 0).tolist()), self.space.signed)
            self._plans[value < 0] = plan
            self._programs[value < 0] = specialize(plan, self.size, self.parameters, self.index)
            for number in plan.unprepared:
                face = plan.faces[number]
                if number in plan.too_hard or not face.is_rational:
                    self._track(plan, face)
            self.report.add_limits_of(plan, self.system)
        return self._plans[value < 0]

    def _track(self, plan: Plan, face: Face) -> None:
        self.report.doubt(TOO_SLOW if face.is_rational else NOT_RATIONAL)
        if (community := plan.community(face)) not in self.trackers:
            check_deadline()
            equations = face_equations(self.system, plan.searched_face(face), self.space.signed)
            if equations.angles is not None:
                self.report.doubt(ONE_TURN)
            self.trackers[community] = Tracker(equations, self.parameters, self.index, self._scales)

    def _scales(self, value: float) -> Array:
        model = self.space.model
        parameters = self.at(value)[: len(model.parameters)]
        return natural_scales(model, parameters, self.space.initial).variables

    def _solve(self, values: Array) -> list[tuple[Array, Array]]:
        plan, size = self._plan(float(values[0])), self.size
        program = tuple(self._programs[values[0] < 0])
        parameters = np.append(self.parameters, 1.0)
        slices, numbers, width, states = solve_all(program, parameters, self.index, values, size)
        kept = width != IN_DOUBT
        if self.space.signed and len(states):
            states = states * plan.signs[numbers]
        for number in set(numbers[width > ROUGH].tolist()):
            rows = ((width > ROUGH) & (numbers == number)).nonzero()[0]
            places = values[slices[rows]]
            states[rows] = self._polished(plan.faces[number], places, states[rows], width[rows])

        extra = []
        afresh = [n for n in plan.unprepared if plan.community(plan.faces[n]) not in self.trackers]
        doubts = list(zip(slices[~kept].tolist(), numbers[~kept].tolist(), strict=True))
        for k, number in (*doubts, *product(range(len(values)), afresh)):
            if number not in afresh:
                kept &= (slices != k) | (numbers != number)
            if plan.community(plan.faces[number]) not in self.trackers:
                exact = self._exactly(plan, plan.faces[number], values[k])
                extra.append((np.full(len(exact), values[k]), exact))
        return [(values[slices[kept]], states[kept]), *extra]

    def _polished(self, face: Face, values: Array, states: Array, widths: Array) -> Array:
        """Each state moves to its root, unless that lies outside its enclosure."""
        check_deadline()
        equations, sizes = face_equations(self.system, face, frozenset()), np.abs(states)
        roots = equations.solve(states, self.parameters, sizes[0], self.index, values)
        is_inside = (np.abs(roots.states - states) <= widths[:, None] * sizes).all(axis=1)
        return np.where((is_inside & (roots.pivots > 0))[:, None], roots.states, states)

    def _exactly(self, plan: Plan, face: Face, value: float) -> Array:
        found, begin = Locations(), working_time()
        if self.patience < 0:
            note_cut_short()
        with allowance(EXACT_SECONDS):
            if self.patience < 0 or not solved_exactly(self.system, face, self.at(value), found):
                self._track(plan, face)
        self.patience -= working_time() - begin
        self.report.families |= found.families
        for note in found.notes:
            self.report.doubt(note)
        return np.array(found.points).reshape(-1, self.size)

    def describe(self, values: Array, states: Array) -> Points:
        check_deadline()
        faces = (states > 0) @ self._bits | self._signed_bits
        matrices, finite = jacobians(self.system, self.parameters, states, self.index, values)
        for row in (~finite).nonzero()[0].tolist():
            if faces[row] in self._without_jacobian:
                continue
            linear = by_limits(self.system, self.at(values[row]), states[row])
            if linear is not None:
                matrices[:, row], finite[row] = linear, True
            elif not (np.delete(states[row], self.space.running_totals).all() or self.space.signed):
                self._without_jacobian.add(faces[row])
        found = spectra(*matrices)
        unstable, neutral = _count_signs(found)
        found[~finite] = np.nan
        return Points(values, states, found, faces, unstable, neutral)


@kernel
def _count_signs(found: Eigenvalues) -> tuple[Integers, Integers]:
    unstable, neutral = np.zeros(len(found), np.int64), np.zeros(len(found), np.int64)
    for row in range(len(found)):
        for value in found[row]:
            if value.real > 0:
                unstable[row] += 1
            elif value.real == 0:
                neutral[row] += 1
    return unstable, neutral


@kernel
def solve_all(program: Any, parameters: Array, index: int, values: Array, size: int) -> Enclosed:
    """Run a `Program`, given as a plain tuple, at each of `values` of the parameter `index`."""
    instructions, starts, coefficients, factor_starts, factors = program
    # Empty lists, whose types Numba reads off the example.
    slices, faces, widths, states = [0][:0], [0][:0], [0.0][:0], [0.0][:0]
    for k in range(len(values)):
        parameters[index] = values[k]
        points, own_widths, own_faces, doubtful = run_program(
            instructions, starts, coefficients, factor_starts, factors, parameters, size
        )
        for row in range(len(own_faces) + len(doubtful)):
            is_root = row < len(own_faces)
            slices.append(k)
            faces.append(own_faces[row] if is_root else doubtful[row - len(own_faces)])
            widths.append(own_widths[row] if is_root else IN_DOUBT)
            for i in range(size):
                states.append(points[row, i] if is_root else 0.0)
    rows = np.array(states).reshape(len(slices), size)
    return Enclosed(np.array(slices), np.array(faces), np.array(widths), rows)
