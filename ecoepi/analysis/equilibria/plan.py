"""The symbolic work that is done once for a system, and serves all parameter values.

It is bounded by a count of work and not by time, so every user gets the same plan.
"""

from dataclasses import dataclass

import numpy as np
import sympy

from ecoepi.analysis.equilibria.elimination import Triangulation, triangulate
from ecoepi.analysis.equilibria.enclosures import Program, assemble
from ecoepi.analysis.equilibria.exact import Family
from ecoepi.analysis.equilibria.faces import Face, face_conditions, faces_of, solve_face
from ecoepi.analysis.equilibria.polynomials import WORK_LIMIT, NotRational, TooHard, ring, work_done
from ecoepi.model.definition import Array
from ecoepi.model.populations import Indices
from ecoepi.model.symbolic import is_undefined
from ecoepi.model.system import System
from ecoepi.runtime.caches import lazy, shared
from ecoepi.runtime.deadlines import excused

# Larger triangulations take longer to prepare than they save.
MAX_PREPARED_TERMS = 30_000
PREPARATION_WORK = 6 * WORK_LIMIT
# A signed variable triples the faces. Beyond six of them, only a search is quick enough.
MAX_FACES = 3**6


@dataclass(frozen=True, eq=False)
class Plan:
    signed: Indices
    faces: tuple[Face, ...]
    program: Program
    unprepared: tuple[int, ...]  # faces to be solved afresh for each set of parameters
    too_hard: frozenset[int]  # of the unprepared, those that go straight to a search
    filled: dict[int, Family]  # faces on which every point is an equilibrium
    undefined: tuple[Face, ...]  # the equations have no value there
    unsettled: tuple[Face, ...]  # they read 0/0 there, and the limit is not known

    @lazy
    def signs(self) -> Array:
        """A row for each face."""
        return np.array([face.signs for face in self.faces])

    def community(self, face: Face) -> tuple[int, ...]:
        """A search covers all values of the signed variables at once."""
        return tuple(sorted({*face.present, *self.signed}))

    def searched_face(self, face: Face) -> Face:
        present = self.community(face)
        return next((other for other in self.faces if other.present == present), face)


@shared()
@excused()
def plan_for(system: System, negative: tuple[bool, ...], signed: Indices) -> Plan:
    """`negative` marks the parameters that are below zero."""
    size = len(system.variables)
    by_sign = 3 ** len(signed) * 2 ** (size - len(signed)) <= MAX_FACES
    faces, undefined, unsettled = list[Face](), list[Face](), list[Face]()
    for face in faces_of(system, signed, by_sign):
        if sympy.zoo in face.rates:
            undefined.append(face)
        else:
            (unsettled if any(map(is_undefined, face.rates)) else faces).append(face)

    context = ring(size + len(system.parameters))
    parameters = [
        -gen if flag else gen for flag, gen in zip(negative, context.gens()[size:], strict=True)
    ]
    prepared, unprepared, filled, hard, hard_size = [], [], {}, [], size + 1 if by_sign else 0
    most_work = work_done() + PREPARATION_WORK
    for number, face in enumerate(faces):
        try:
            if len(face.present) >= hard_size or work_done() > most_work:
                raise TooHard
            conditions = face_conditions(system, face, face.rates, parameters, context)
            triangulation = triangulate(conditions, face.present, parametric=True)
            if _terms(triangulation) > MAX_PREPARED_TERMS:
                raise TooHard
        except TooHard:
            hard_size = min(hard_size, len(face.present))  # its peers would fail as slowly
            unprepared.append(number)
            hard.append(number)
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
    beyond = _smallest_unsolvable(system, [faces[n] for n in hard], negative) if by_sign else 0
    too_hard = frozenset(number for number in hard if len(faces[number].present) >= beyond)
    return Plan(
        signed, tuple(faces), assemble(prepared), tuple(unprepared), too_hard, filled,
        tuple(undefined), tuple(unsettled),
    )  # fmt: skip


def _smallest_unsolvable(system: System, faces: list[Face], negative: tuple[bool, ...]) -> int:
    """The size from which faces cannot be solved even with numbers for the parameters."""
    ordinary = np.random.default_rng(0).uniform(0.1, 2, len(negative)).round(3)
    beyond = len(system.variables) + 1
    for size, face in sorted({len(face.present): face for face in faces}.items(), reverse=True):
        try:
            solve_face(system, face, np.where(negative, -ordinary, ordinary))
        except TooHard:
            beyond = size
            continue
        except (NotRational, ZeroDivisionError):
            pass
        break
    return beyond


def _terms(triangulation: Triangulation) -> int:
    return sum(map(len, triangulation.guards)) + sum(
        len(polynomial)
        for chain in triangulation.chains
        for polynomial in (*dict(chain.links).values(), *chain.nonzero, *chain.surplus)
    )
