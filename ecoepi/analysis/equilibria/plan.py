"""The symbolic work that is done once for a system, and serves all parameter values.

It is bounded by a count of work and not by time, so every user gets the same plan.
"""

from dataclasses import dataclass

import numpy as np
import sympy

from ecoepi.analysis.equilibria.communities import possible_communities
from ecoepi.analysis.equilibria.elimination import Triangulation, triangulate
from ecoepi.analysis.equilibria.enclosures import Program, assemble
from ecoepi.analysis.equilibria.exact import Family
from ecoepi.analysis.equilibria.faces import Face, face_conditions, faces_of, solve_face, subsets
from ecoepi.analysis.equilibria.polynomials import (
    LARGE_MODEL,
    WORK_LIMIT,
    NotRational,
    TooHard,
    ring,
    work_done,
)
from ecoepi.model.populations import Indices
from ecoepi.model.symbolic import is_undefined
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy, shared
from ecoepi.runtime.deadlines import excused

# Larger triangulations take longer to prepare than they save.
MAX_PREPARED_TERMS = 30_000
PREPARATION_WORK = 6 * WORK_LIMIT
# A signed variable triples the faces. Beyond six of them, only a search is quick enough.
MAX_FACES = 3**6
MAX_LARGE_FACES = 128  # each takes tens of milliseconds to write down
# Up to this many variables every face is looked at, which also shows where the rates have no value.
FEW_VARIABLES = 6
SMALLEST_OF_TOO_MANY = 24  # communities that are still solved, with the fullest


@dataclass(frozen=True, eq=False)
class Plan:
    signed: Indices
    faces: tuple[Face, ...]
    program: Program
    unprepared: tuple[int, ...]  # faces to be solved afresh for each set of parameters
    too_hard: frozenset[int]  # of the unprepared, those that go straight to a search
    slow: frozenset[int]  # of those, the ones that algebra can solve, given some tenths of a second
    filled: dict[int, Family]  # faces on which every point is an equilibrium
    undefined: tuple[Face, ...]  # the equations have no value there
    unsettled: tuple[Face, ...]  # they read 0/0 there, and the limit is not known
    is_partial: bool  # there are too many communities, and most are left out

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
    communities, is_partial = _communities(system, negative, signed)
    by_sign = 3 ** len(signed) * len(communities) <= _most_faces(size)
    faces, undefined, unsettled = list[Face](), list[Face](), list[Face]()
    for face in faces_of(system, communities, signed if by_sign else frozenset()):
        if sympy.zoo in face.rates:
            undefined.append(face)
        else:
            (unsettled if any(map(is_undefined, face.rates)) else faces).append(face)

    context = ring(size + len(system.parameters))
    parameters = [
        -gen if flag else gen for flag, gen in zip(negative, context.gens()[size:], strict=True)
    ]
    prepared, unprepared, filled, hard, hard_size = [], [], {}, [], size + 1 if by_sign else 0
    most_work = work_done() + (2 * WORK_LIMIT if size > LARGE_MODEL else PREPARATION_WORK)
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
    slow = frozenset(n for n in hard if size > LARGE_MODEL and len(faces[n].present) < beyond)
    too_hard = slow | {number for number in hard if len(faces[number].present) >= beyond}
    return Plan(
        signed, tuple(faces), assemble(prepared), tuple(unprepared), too_hard, slow, filled,
        tuple(undefined), tuple(unsettled), is_partial,
    )  # fmt: skip


def _most_faces(size: int) -> int:
    return MAX_LARGE_FACES if size > LARGE_MODEL else MAX_FACES


def _communities(
    system: System, negative: tuple[bool, ...], signed: Indices
) -> tuple[list[tuple[int, ...]], bool]:
    """Each holds all signed variables. Then whether some that could be at rest are left out."""
    if len(system.variables) <= FEW_VARIABLES:
        populations = [index for index in range(len(system.variables)) if index not in signed]
        return [tuple(sorted((*chosen, *signed))) for chosen in subsets(populations)], False
    found, is_whole = possible_communities(system, negative, signed)
    if is_whole and len(found) <= _most_faces(len(system.variables)):
        return found, False
    # All of a size or none, so that the order of the equations decides nothing.
    too_large = len(found[min(SMALLEST_OF_TOO_MANY, len(found) - 1)]) if found else 0
    return [present for present in found if len(present) < too_large] + found[-1:], True


def _smallest_unsolvable(system: System, faces: list[Face], negative: tuple[bool, ...]) -> int:
    """The size from which faces cannot be solved even with numbers for the parameters."""
    # A large model often has a share such as 1 - p, and would seem easy if that were negative.
    highest = 0.9 if len(system.variables) > LARGE_MODEL else 2
    ordinary = np.random.default_rng(0).uniform(0.1, highest, len(negative)).round(3)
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
