"""Find where the equilibria are, by the fastest method that can vouch for each face."""

from dataclasses import dataclass, field

import numpy as np

from ecoepi.analysis.equilibria.enclosures import run_program
from ecoepi.analysis.equilibria.exact import Family
from ecoepi.analysis.equilibria.faces import Face, face_with, solve_face
from ecoepi.analysis.equilibria.newton import face_equations
from ecoepi.analysis.equilibria.plan import Plan, plan_for
from ecoepi.analysis.equilibria.polynomials import LARGE_MODEL, NotRational, TooHard
from ecoepi.analysis.equilibria.settling import communities_reached
from ecoepi.errors import InputError
from ecoepi.model.state_space import StateSpace
from ecoepi.model.symbolic import is_undefined
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.deadlines import allowance, allowance_is_spent, check_deadline
from ecoepi.wording import equilibria as words
from ecoepi.wording import large_models as large

EXACT_SECONDS = SEARCH_SECONDS = 3.0  # of processor time, for one set of parameters
POLISHED = 4e-12  # relative error that a root must be within, or else it is solved exactly
SEARCH_STARTS = 400
STARTS_IN_A_LARGE_MODEL = 100  # each costs the cube of the number of variables
_REGULAR = 1e-7  # a smaller pivot means a multiple root, or a point of a continuum
# Rates that only tend to zero at the boundary or at infinity mimic a singular root out there.
_SINGULAR_REACH = 1e5  # times a typical size
_SAME_MULTIPLE_ROOT = 1e-3  # Newton reaches one only roughly
_CLOUD = 10  # more singular roots than this, apart from one another, are a continuum


@dataclass
class Locations:
    points: list[Array] = field(default_factory=list)
    families: dict[Face, list[Family]] = field(default_factory=dict)
    clouds: dict[Face, list[Array]] = field(default_factory=dict)  # continua, as a search sees them
    complete: bool = True
    notes: list[str] = field(default_factory=list)

    def doubt(self, note: str) -> None:
        self.complete = False
        if note not in self.notes:
            self.notes.append(note)

    def add_limits_of(self, plan: Plan, system: System) -> None:
        """What holds of every answer that comes from `plan`."""
        for number, family in plan.filled.items():
            self.families[plan.faces[number]] = [family]
        for face in plan.unsettled:
            self.doubt(words.reads_zero_over_zero(absent_from(system, face)))
        if plan.is_partial:
            self.doubt(large.TOO_MANY_COMMUNITIES)
        if system.has_jumps:
            self.doubt(words.ON_A_SWITCH)


def absent_from(system: System, face: Face) -> list[str]:
    return [x.name for index, x in enumerate(system.variables) if index not in face.present]


def locate(space: StateSpace, exact_only: bool = False, is_hurried: bool = False) -> Locations:
    """In a hurry, as while a slider moves, a search takes the place of algebra that is slow."""
    system, parameters = space.system, space.parameters
    plan = plan_for(system, tuple((parameters < 0).tolist()), space.signed)
    points, widths, faces, doubtful = run_program(*plan.program, parameters, len(system.variables))
    redo = set(range(len(plan.faces))) if exact_only else {*doubtful.tolist(), *plan.unprepared}
    if space.signed and len(points):
        points *= plan.signs[faces]
    for row in (widths > POLISHED).nonzero()[0].tolist():
        if faces[row] not in redo:
            point = points[row : row + 1]
            equations = face_equations(system, plan.faces[faces[row]], frozenset())
            root = equations.solve(point, parameters, np.abs(point[0]))
            is_inside = (np.abs(root.states - point) <= widths[row] * np.abs(point)).all()
            if root.pivots[0] > 0 and is_inside and (root.errors <= POLISHED * np.abs(point)).all():
                points[row] = root.states[0]
            else:
                redo.add(int(faces[row]))

    found = Locations(
        [point for point, n in zip(points, faces.tolist(), strict=True) if n not in redo]
    )
    if redo:
        _solve_afresh(space, plan, sorted(redo), found, is_hurried)
    if plan.is_partial:
        _solve_where_runs_lead(space, plan, found)
    undefined = (words.no_value(absent_from(system, face)) for face in plan.undefined)
    found.notes += dict.fromkeys(undefined)
    found.add_limits_of(plan, system)
    return found


def _solve_afresh(
    space: StateSpace, plan: Plan, numbers: list[int], found: Locations, is_hurried: bool
) -> None:
    postponed = {plan.faces[n] for n in plan.slow if is_hurried}
    hopeless = plan.too_hard if is_hurried else plan.too_hard - plan.slow
    with allowance(EXACT_SECONDS):
        unsolved = [
            plan.searched_face(plan.faces[n])
            for n in numbers
            if n in hopeless
            or not solved_exactly(space.system, plan.faces[n], space.parameters, found)
        ]
    with allowance(SEARCH_SECONDS):
        # The fullest communities first, in case the time runs out.
        for face in dict.fromkeys(reversed(unsolved)):
            _search(space, face, found, large.IN_A_HURRY if face in postponed else "")


def _solve_where_runs_lead(space: StateSpace, plan: Plan, found: Locations) -> None:
    planned = {face.present for face in plan.faces}
    for present in (each for each in communities_reached(space) if each not in planned):
        face = face_with(space.system, present)
        if any(map(is_undefined, face.rates)):
            continue
        with allowance(EXACT_SECONDS):
            is_solved = not space.signed and solved_exactly(
                space.system, face, space.parameters, found
            )
        if not is_solved:
            with allowance(SEARCH_SECONDS):
                _search(space, face, found)
    found.doubt(large.TOO_MANY_COMMUNITIES)
    found.doubt(large.WHERE_RUNS_LEAD)


def solved_exactly(system: System, face: Face, parameters: Array, found: Locations) -> bool:
    check_deadline()
    try:
        solution = solve_face(system, face, parameters)
    except ZeroDivisionError:
        if len(face.present) == len(system.variables):
            raise InputError(words.DIVIDES_BY_ZERO) from None
        found.doubt(words.divides_by_zero(absent_from(system, face)))
    except (NotRational, TooHard):
        return False
    else:
        found.points += map(face.state, solution.points)
        if solution.families:
            found.families[face] = solution.families
    return True


def _search(space: StateSpace, face: Face, found: Locations, why: str = "") -> None:
    check_deadline()
    found.doubt(why or words.searched(face.is_rational))
    if allowance_is_spent():
        found.doubt(words.SEARCH_CUT_SHORT)
        return
    equations, scales = face_equations(space.system, face, space.signed), space.scales.variables
    if equations.angles is not None:
        found.doubt(words.ONE_TURN)
    count = SEARCH_STARTS if len(scales) <= LARGE_MODEL else STARTS_IN_A_LARGE_MODEL
    count = count if face.present else 1
    starts = equations.scattered(np.random.default_rng(0), count, scales)
    roots = equations.solve(starts, space.parameters, scales)
    units = np.where(equations.is_signed, scales, 0.0)
    sizes = (np.maximum(np.abs(roots.states), units) / scales)[:, equations.present]
    is_in_reach = ((sizes > 1 / _SINGULAR_REACH) & (sizes < _SINGULAR_REACH)).all(axis=1)
    singular = roots.states[(roots.pivots >= 0) & (roots.pivots <= _REGULAR) & is_in_reach]
    multiple = _distinct(list(singular), units)
    if len(multiple) > _CLOUD:
        found.clouds[face], multiple = multiple, []
    new = [*roots.take(roots.pivots > _REGULAR).distinct(), *multiple]
    # With signed variables, algebra may have solved a part of this face.
    found.points += [state for state in new if not _is_among(state, found.points, units, _REGULAR)]


def _is_among(state: Array, others: list[Array], units: Array, share: float) -> bool:
    allowed = share * np.maximum(np.abs(state), units)
    return bool(others and (np.abs(np.array(others) - state) <= allowed).all(axis=1).any())


def _distinct(singular: list[Array], units: Array) -> list[Array]:
    kept: list[Array] = []
    for state in singular:
        if len(kept) <= _CLOUD and not _is_among(state, kept, units, _SAME_MULTIPLE_ROOT):
            kept.append(state)
    return kept
