"""Find where the equilibria are, by the fastest method that can vouch for each face."""

from dataclasses import dataclass, field

import numpy as np
import sympy

from ecoepi.analysis.equilibria.enclosures import run_program
from ecoepi.analysis.equilibria.exact import Family, solve_exactly
from ecoepi.analysis.equilibria.newton import POLISHED, face_equations, polish, search
from ecoepi.analysis.equilibria.plan import Face, plan_for
from ecoepi.analysis.equilibria.polynomials import (
    NotRational,
    TooHard,
    as_rational,
    conditions,
    ring,
)
from ecoepi.errors import InputError
from ecoepi.model.definition import Array
from ecoepi.model.symbolic import Expr
from ecoepi.model.system import System
from ecoepi.runtime.deadlines import allowance, allowance_is_spent, check_deadline

EXACT_SECONDS = SEARCH_SECONDS = 3.0  # of processor time, for one set of parameters


@dataclass
class Locations:
    points: list[Array] = field(default_factory=list)
    families: dict[tuple[int, ...], list[Family]] = field(default_factory=dict)
    # Singular roots from the numerical search, many on one face: most likely a continuum.
    clouds: dict[tuple[int, ...], list[Array]] = field(default_factory=dict)
    complete: bool = True
    notes: list[str] = field(default_factory=list)

    def doubt(self, note: str) -> None:
        self.complete = False
        if note not in self.notes:
            self.notes.append(note)


def locate(system: System, parameters: Array, exact_only: bool = False) -> Locations:
    """`system` must already be without the parameters that are zero."""
    plan = plan_for(system, tuple((parameters < 0).tolist()))
    points, widths, faces, doubtful = run_program(*plan.program, parameters, len(system.variables))
    redo = set(range(len(plan.faces))) if exact_only else {*doubtful.tolist(), *plan.unprepared}
    accepted = []
    for point, width, number in zip(points, widths.tolist(), faces.tolist(), strict=True):
        if width > POLISHED and number not in redo:
            point = polish(face_equations(system, plan.faces[number]), point, width, parameters)
        if point is None:
            redo.add(number)
        accepted.append((number, point))

    found = Locations([point for number, point in accepted if number not in redo])
    for number, family in plan.filled.items():
        found.families[plan.faces[number].present] = [family]
    with allowance(EXACT_SECONDS):
        unsolved = [
            n
            for n in sorted(redo)
            if n in plan.too_hard or not _solved_exactly(system, plan.faces[n], parameters, found)
        ]
    plan.too_hard.update(n for n in unsolved if n in plan.unprepared and plan.faces[n].is_rational)
    with allowance(SEARCH_SECONDS):
        # The fullest communities first, in case the time runs out.
        for number in reversed(unsolved):
            _search(system, plan.faces[number], parameters, found)
    for face in plan.undefined:
        found.notes.append(f"The equations have no value where {where_absent(system, face)}.")
    for face in plan.unsettled:
        found.doubt(
            f"The equations read 0/0 where {where_absent(system, face)}; that was not searched."
        )
    return found


def where_absent(system: System, face: Face) -> str:
    names = [x.name for index, x in enumerate(system.variables) if index not in face.present]
    return " = ".join([*names, "0"])


def solve_afresh(system: System, face: Face, parameters: Array, found: Locations) -> None:
    with allowance(EXACT_SECONDS):
        is_solved = _solved_exactly(system, face, parameters, found)
    if not is_solved:
        _search(system, face, parameters, found)


def _solved_exactly(system: System, face: Face, parameters: Array, found: Locations) -> bool:
    check_deadline()
    size = len(system.variables)
    context = ring(size)
    atoms = dict(zip(system.variables, context.gens(), strict=True))
    for symbol, value in zip(system.parameters, parameters.tolist(), strict=True):
        atoms[symbol] = context.constant(as_rational(value))
    # A whole-number parameter in an exponent, such as a Hill coefficient, keeps the model rational.
    whole = {s: int(v) for s, v in zip(system.parameters, parameters, strict=True) if v % 1 == 0}
    small = {symbol: value for symbol, value in whole.items() if abs(value) <= 16}
    try:
        rates = [rate.subs(small) if _has_symbolic_power(rate) else rate for rate in face.rates]
        solution = solve_exactly(conditions(rates, atoms, context), face.present)
    except ZeroDivisionError:
        if len(face.present) == size:
            raise InputError(
                "With these parameters the equations divide by zero. Change one of them."
            ) from None
        found.doubt(f"The equations divide by zero where {where_absent(system, face)}.")
    except (NotRational, TooHard):
        return False
    else:
        found.points += [as_state(point, size) for point in solution.points]
        if solution.families:
            found.families[face.present] = solution.families
    return True


def _search(system: System, face: Face, parameters: Array, found: Locations) -> None:
    check_deadline()
    why = "too large to solve exactly" if face.is_rational else "not rational"
    found.doubt(f"The equations are {why}, so a numerical search was used. It may miss equilibria.")
    if allowance_is_spent():
        found.doubt("The search ran out of time, and left out some combinations of populations.")
        return
    regular, singular = search(face_equations(system, face), parameters)
    if len(singular) > 10 and np.ptp(np.log(np.array(singular)[:, face.present]), 0).max() > 0.1:
        found.clouds[face.present] = singular
    found.points += regular + ([] if face.present in found.clouds else _distinct(singular))


def _has_symbolic_power(rate: Expr) -> bool:
    return any(not power.exp.is_Number for power in rate.atoms(sympy.Pow))


def _distinct(singular: list[Array]) -> list[Array]:
    """Newton reaches a multiple root only roughly, so nearby copies are one root."""
    kept: list[Array] = []
    for state in singular:
        if not any(np.allclose(state, other, rtol=1e-3, atol=0) for other in kept):
            kept.append(state)
    return kept


def as_state(point: dict[int, float], size: int) -> Array:
    return np.array([point.get(index, 0.0) for index in range(size)])
