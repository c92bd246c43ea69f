"""Every equilibrium and its eigenvalues, at many values of one parameter at once."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.bifurcations.one_parameter import hidden_loops, specialize
from ecoepi.analysis.bifurcations.tracking import Tracker, polish_all
from ecoepi.analysis.equilibria.enclosures import Integers, Program, run_program
from ecoepi.analysis.equilibria.locate import Locations, solve_afresh, where_absent
from ecoepi.analysis.equilibria.newton import face_equations
from ecoepi.analysis.equilibria.plan import Face, Plan, plan_for
from ecoepi.analysis.stability.classifier import compiled_jacobian, linearize_on_face
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.definition import Array, Eigenvalues
from ecoepi.model.system import System
from ecoepi.runtime.deadlines import check_deadline, working_time
from ecoepi.runtime.kernels import kernel

ROUNDING = 1e-13  # a real part below this share of the largest eigenvalue counts as zero
ROUGH = 1e-9  # roots with a wider enclosure are polished
NOT_RATIONAL = (
    "The equations are not rational, so a numerical search was used. "
    "The diagram is not known to be complete."
)
TOO_SLOW = (
    "Solving exactly took too long, so a numerical search was used. "
    "The diagram is not known to be complete."
)


class Points(NamedTuple):
    """Equilibria, one to a row."""

    values: Array
    states: Array
    spectra: Eigenvalues  # by ascending real part; NaN where there is no Jacobian
    faces: Integers  # one bit for each population that is present
    unstable: Integers  # how many eigenvalues have a positive real part
    neutral: Integers  # and how many a real part that cannot be told from zero

    def take(self, rows: Any) -> "Points":
        return Points(*(column[rows] for column in self))

    @staticmethod
    def joined(parts: "list[Points]") -> "Points":
        return Points(*map(np.concatenate, zip(*parts, strict=True)))


class Slicer:
    """Solves at values of the parameter `index`, none of which may be exactly 0."""

    def __init__(self, system: System, parameters: Array, index: int, patience: float) -> None:
        self.parameters, self.index = parameters.copy(), index
        self.parameters[index] = 1.0
        self.system = system.for_parameters(self.parameters)
        self.size = len(system.variables)
        self.report = Locations()  # gathers the doubts, the notes and the continua
        self.trackers: dict[tuple[int, ...], Tracker] = {}
        self.patience = patience  # seconds left for exact arithmetic, before Newton takes over
        self._plans: dict[bool, Plan] = {}
        self._programs: dict[bool, Program] = {}
        self._without_jacobian: set[int] = set()
        self._bits = 1 << np.arange(self.size)

    @property
    def tracked_faces(self) -> list[int]:
        return [sum(1 << index for index in present) for present in self.trackers]

    def at(self, value: float) -> Array:
        parameters = self.parameters.copy()
        parameters[self.index] = value
        return parameters

    def cut(self, values: Array) -> Points:
        """The isolated equilibria, apart from those on faces that are left to the trackers."""
        sides = [values] if values[0] * values[-1] > 0 else [values[values < 0], values[values > 0]]
        parts = [part for side in sides if len(side) for part in self._solve(side)]
        return self.describe(*map(np.concatenate, zip(*parts, strict=True)))

    def with_hidden_loops(self, values: Array) -> Array:
        """`values`, and further ones that lie on closed branches between them."""
        parts, parameters = [values], np.append(self.parameters, 1.0)
        for side in filter(len, (values[values < 0], values[values > 0])):
            self._plan(float(side[0]))
            program = self._programs[side[0] < 0]
            parts.append(hidden_loops(program, self.size, parameters, self.index, side))
        return np.unique(np.concatenate(parts))

    def tracked(self, values: Array) -> Points:
        """The equilibria that the trackers hold, once they have been to all of `values`."""
        found: list[tuple[float, Array]] = []
        for tracker in self.trackers.values():
            if new := [value for value in values.tolist() if value not in tracker.roots]:
                tracker.add(new)
            found += tracker.roots.items()
        places = np.repeat([value for value, _ in found], [len(roots) for _, roots in found])
        return self.describe(places, np.concatenate([roots for _, roots in found]))

    def _plan(self, value: float) -> Plan:
        if (value < 0) not in self._plans:
            plan = plan_for(self.system, tuple((self.at(value) < 0).tolist()))
            self._plans[value < 0] = plan
            self._programs[value < 0] = specialize(plan, self.size, self.parameters, self.index)
            for number in plan.unprepared:
                if not plan.faces[number].is_rational:
                    self._track(plan.faces[number])
                    self.report.doubt(NOT_RATIONAL)
            for number, family in plan.filled.items():
                self.report.families[plan.faces[number].present] = [family]
            for face in plan.unsettled:
                where = where_absent(self.system, face)
                self.report.doubt(f"The equations read 0/0 where {where}; that was not searched.")
        return self._plans[value < 0]

    def _track(self, face: Face) -> None:
        if face.present not in self.trackers:
            check_deadline()
            equations = face_equations(self.system, face)
            self.trackers[face.present] = Tracker(equations, self.parameters, self.index)

    def _solve(self, values: Array) -> list[tuple[Array, Array]]:
        plan, size = self._plan(float(values[0])), self.size
        program = tuple(self._programs[values[0] < 0])
        table = _solve_all(program, np.append(self.parameters, 1.0), self.index, values, size)
        (slices, numbers), width = table[:, :2].T.astype(int), table[:, 2]
        states, kept = table[:, 3:], width >= 0
        for number in set(numbers[width > ROUGH].tolist()):
            rows = ((width > ROUGH) & (numbers == number)).nonzero()[0]
            places = values[slices[rows]]
            states[rows] = self._polished(plan.faces[number], places, states[rows], width[rows])

        extra = []
        afresh = [n for n in plan.unprepared if plan.faces[n].present not in self.trackers]
        doubts = list(zip(slices[~kept].tolist(), numbers[~kept].tolist(), strict=True))
        for k, number in (*doubts, *product(range(len(values)), afresh)):
            if number not in afresh:
                kept &= (slices != k) | (numbers != number)
            elif plan.faces[number].present in self.trackers:
                continue
            exact = self._exactly(plan.faces[number], values[k])
            extra.append((np.full(len(exact), values[k]), exact))
        return [(values[slices[kept]], states[kept]), *extra]

    def _polished(self, face: Face, values: Array, states: Array, widths: Array) -> Array:
        check_deadline()
        function, present = face_equations(self.system, face).function, np.array(face.present)
        parameters = self.parameters.copy()
        polish_all(function, present, parameters, self.index, values, states, widths)
        return states

    def _exactly(self, face: Face, value: float) -> Array:
        found = Locations()
        if face.present not in self.trackers and self.patience < 0:
            self.report.doubt(TOO_SLOW)
            self._track(face)
        if face.present not in self.trackers:
            begin = working_time()
            solve_afresh(self.system, face, self.at(value), found)
            self.patience -= working_time() - begin
            self.report.families |= found.families
            for note in found.notes:
                self.report.doubt(note)
                self._track(face)
        return np.array(found.points).reshape(-1, self.size)

    def describe(self, values: Array, states: Array) -> Points:
        check_deadline()
        faces = (states > 0) @ self._bits
        function = compiled_jacobian(self.system)
        matrices, finite = _jacobians(function, self.parameters.copy(), self.index, values, states)
        for row in (~finite).nonzero()[0].tolist():
            if faces[row] in self._without_jacobian:
                continue
            linear = linearize_on_face(self.system, self.at(values[row]), states[row])
            if linear is not None:
                matrices[row], finite[row] = linear[0], True
            elif not states[row].all():
                self._without_jacobian.add(faces[row])
        spectra = np.sort_complex(np.linalg.eigvals(matrices))
        unstable, neutral = _count_signs(spectra, matrices)
        spectra[~finite] = np.nan
        return Points(values, states, spectra, faces, unstable, neutral)


@kernel
def _solve_all(program: Any, parameters: Array, index: int, values: Array, size: int) -> Array:
    """Rows of (slice, face, width, state). A width of -1 marks a face that is left in doubt."""
    instructions, starts, coefficients, factor_starts, factors = program
    entries = [0.0][:0]
    for k in range(len(values)):
        parameters[index] = values[k]
        points, widths, faces, doubtful = run_program(
            instructions, starts, coefficients, factor_starts, factors, parameters, size
        )
        for row in range(len(faces) + len(doubtful)):
            is_point = row < len(faces)
            entries.append(float(k))
            entries.append(float(faces[row] if is_point else doubtful[row - len(faces)]))
            entries.append(widths[row] if is_point else -1.0)
            for i in range(size):
                entries.append(points[row, i] if is_point else 0.0)
    return np.array(entries).reshape(len(entries) // (size + 3), size + 3)


@kernel
def _jacobians(
    function: NativeFunction, parameters: Array, index: int, values: Array, states: Array
) -> tuple[Array, NDArray[np.bool_]]:
    """As `stability.linearize`, with a parameter value for each row. Zeros where not finite."""
    count, size = states.shape
    half = size * (size + 1)
    output = np.empty((1, 2 * half))
    matrices, finite = np.zeros((count, size, size)), np.empty(count, np.bool_)
    for row in range(count):
        parameters[index] = values[row]
        call_native(function, 0.0, states[row], parameters, output, 0)
        for i in range(size):
            if states[row, i] > 0:
                for offset in (0, half):
                    output[0, offset + i * size + i] = output[0, offset + size * size + i]
        total = 0.0
        for entry in range(size * size):
            total += output[0, half + entry]
        finite[row] = total < np.inf
        for entry in range(size * size if finite[row] else 0):
            if abs(output[0, entry]) > ROUNDING * output[0, half + entry]:
                matrices[row, entry // size, entry % size] = output[0, entry]
    return matrices, finite


@kernel
def _count_signs(spectra: Eigenvalues, matrices: Array) -> tuple[Integers, Integers]:
    count, size = spectra.shape
    unstable, neutral = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for row in range(count):
        largest = 0.0
        for value in spectra[row]:
            largest = max(largest, abs(value))
        for value in spectra[row]:
            noise = ROUNDING * largest
            for i in range(size):  # LAPACK returns a decoupled entry as it is
                if value.imag == 0 and value.real == matrices[row, i, i]:
                    noise = 0.0
            unstable[row] += value.real > noise
            neutral[row] += abs(value.real) <= noise
    return unstable, neutral
