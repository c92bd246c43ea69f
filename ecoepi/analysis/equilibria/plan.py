"""The symbolic work that is done once for a system, and serves all parameter values."""

from dataclasses import dataclass, field
from itertools import combinations

import sympy

from ecoepi.analysis.equilibria.elimination import Triangulation, triangulate
from ecoepi.analysis.equilibria.enclosures import Program, assemble
from ecoepi.analysis.equilibria.exact import Family
from ecoepi.analysis.equilibria.polynomials import (
    WORK_LIMIT,
    NotRational,
    TooHard,
    conditions,
    ring,
    work_done,
)
from ecoepi.model.symbolic import Expr, is_undefined
from ecoepi.model.system import System
from ecoepi.runtime.caches import lazy, shared
from ecoepi.runtime.deadlines import excused

# Larger triangulations take longer to prepare than they save.
MAX_PREPARED_TERMS = 30_000
# In the units of `Budget`. A limit in seconds would make the plan depend on the server's load.
PREPARATION_WORK = 6 * WORK_LIMIT


@dataclass(frozen=True, eq=False)
class Face:
    """The states where exactly the variables `present` are positive."""

    present: tuple[int, ...]
    rates: tuple[Expr, ...]

    @lazy
    def is_rational(self) -> bool:
        return all(rate.is_rational_function() for rate in self.rates)


@dataclass(frozen=True, eq=False)
class Plan:
    faces: tuple[Face, ...]
    program: Program
    unprepared: tuple[int, ...]  # faces to be solved afresh for each set of parameters
    filled: dict[int, Family]  # faces on which every point is an equilibrium
    undefined: tuple[Face, ...]  # the equations have no value there
    unsettled: tuple[Face, ...]  # they read 0/0 there, and the limit is not known
    too_hard: set[int] = field(default_factory=set)  # of the unprepared; learnt once, the slow way


@shared()
@excused()
def plan_for(system: System, negative: tuple[bool, ...]) -> Plan:
    """`negative` marks the parameters that are below zero."""
    size = len(system.variables)
    context = ring(size + len(system.parameters))
    signs = [1] * size + [-1 if flag else 1 for flag in negative]
    symbols = (*system.variables, *system.parameters)
    atoms = {s: sign * gen for s, sign, gen in zip(symbols, signs, context.gens(), strict=True)}

    faces, undefined, unsettled = [], [], []
    for present in (c for count in range(size + 1) for c in combinations(range(size), count)):
        absent = [index for index in range(size) if index not in present]
        face = Face(present, tuple(system.at_zero(rate, absent) for rate in system.rates))
        if sympy.zoo in face.rates:
            undefined.append(face)
        elif any(map(is_undefined, face.rates)):
            unsettled.append(face)
        else:
            faces.append(face)

    prepared, unprepared, filled, hard_size = [], [], {}, size + 1
    most_work = work_done() + PREPARATION_WORK
    for number, face in enumerate(faces):
        try:
            if len(face.present) >= hard_size or work_done() > most_work:
                raise TooHard
            face_conditions = conditions(face.rates, atoms, context)
            triangulation = triangulate(face_conditions, face.present, parametric=True)
            if _terms(triangulation) > MAX_PREPARED_TERMS:
                raise TooHard
        except TooHard:
            hard_size = min(hard_size, len(face.present))  # its peers would fail as slowly
            unprepared.append(number)
            continue
        except (NotRational, ZeroDivisionError):
            unprepared.append(number)
            continue
        chains = triangulation.chains
        if not any(chain.free for chain in chains):
            prepared.append((number, triangulation))
        elif not (any(face.rates) or chains[0].nonzero):
            filled[number] = Family(chains[0], [dict.fromkeys(face.present, 1)])
        else:
            unprepared.append(number)
    return Plan(
        tuple(faces), assemble(prepared), tuple(unprepared), filled,
        tuple(undefined), tuple(unsettled),
    )  # fmt: skip


def _terms(triangulation: Triangulation) -> int:
    return sum(map(len, triangulation.guards)) + sum(
        len(polynomial)
        for chain in triangulation.chains
        for polynomial in (*dict(chain.links).values(), *chain.nonzero, *chain.surplus)
    )
