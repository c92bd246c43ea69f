"""Prove that a polynomial keeps its sign, and put a condition on signs in its shortest form.

A proof turns each hypothesis into a change of parameters. If Ap + B > 0 and A is positive, then
p = (q − B)/A for a new positive q; if A is negative, p = −B/(A(1 + q)); and an equation gives p
outright. What is left is decided by the signs of its coefficients. That is sound, and incomplete:
a condition that is not proved stays. Samples only spare the search where they refute it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from ecoepi.analysis.equilibria.polynomials import Polynomial, TooHard, coefficients, degree
from ecoepi.analysis.formulas.field import Field, used_in
from ecoepi.numerics.arrays import Array

Cube = dict[int, int]  # by the index of a polynomial, its sign
Polynomials = Sequence[Polynomial]

_WORK_OF_A_PROOF = 250_000
_COST_OF_A_STEP = 4_000
_BRANCHES = 3  # changes of parameters that are tried at each step
_MOST_FACTORED = 200  # terms
_MOST_CASES = 9  # polynomials, whose signs are gone through together


def is_impossible(field: Field, positive: Polynomials, zero: Polynomials = ()) -> bool:
    """Whether it is proved that these are never all above 0 where those are 0."""
    usable = ([p for p in own if not field.has_signed(p)] for own in (positive, zero))
    with suppress(TooHard), field.allowing(_WORK_OF_A_PROOF):
        return _refuted(field, *usable)
    return False


def _refuted(field: Field, positive: Polynomials, zero: Polynomials) -> bool:
    field.budget.spend(_COST_OF_A_STEP)
    left: list[Polynomial] = []
    for polynomial in positive:
        if polynomial.is_zero():
            return True
        sign, factors = field.evident_sign(polynomial), list[Polynomial]()
        if not sign:
            is_short = len(polynomial) <= _MOST_FACTORED
            sign, factors = field.open_factors(polynomial) if is_short else (1, [polynomial])
        if not factors and sign < 0:
            return True
        if factors and (product := sign * _product(field, factors)) not in left:
            left.append(product)
    zero = [equation for equation in zero if not equation.is_zero()]
    if any(-p in left for p in left) or any(map(field.evident_sign, zero)):
        return True
    for used, index, top, bottom, needed in islice(_changes(field, left, zero), _BRANCHES):
        rest = [[p for p in own if p is not used] for own in (left, zero)]
        above, equal = ([field.cleared(p, index, top, bottom) for p in own] for own in rest)
        if _refuted(field, [*above, *needed], equal):
            return True
    return False


def _product(field: Field, factors: Polynomials) -> Polynomial:
    result = factors[0]
    for factor in factors[1:]:
        result = field.budget.times(result, factor)
    return result


def _changes(
    field: Field, positive: Polynomials, zero: Polynomials
) -> Iterator[tuple[Polynomial, int, Polynomial, Polynomial, list[Polynomial]]]:
    """The hypothesis used, a generator, its value as top and positive bottom, and what is needed.

    First come those that need nothing new, and of them the equations and the short ones.
    """
    options = []
    for is_equation, own in ((True, zero), (False, positive if len(positive) > 1 else ())):
        for polynomial in own:
            for index in (k for k in used_in(polynomial) if degree(polynomial, k) == 1):
                rest, slope = coefficients(polynomial, index)
                if not (side := field.evident_sign(slope)):
                    continue
                new, is_free = field.generators[index], field.evident_sign(rest) == -side
                if is_equation:
                    change = -side * rest, side * slope, [-side * rest]
                elif side > 0:
                    change = new - rest, slope, []  # that p is positive is let go, which is sound
                else:
                    change = rest, -slope * (1 + new), [rest]
                others = sum(degree(p, index) for p in (*positive, *zero))
                rank = not is_free, not is_equation, len(polynomial), others
                options.append((rank, (polynomial, index, *change)))
    return (option for _, option in sorted(options, key=lambda pair: pair[0]))


def signs_at(polynomial: Polynomial, points: Array) -> Array:
    """`points` has a column for each generator. The sign is 0 where rounding could hide it."""
    used = used_in(polynomial)
    powers = np.array(polynomial.monoms(), float)[:, used]
    numbers = np.array([float(value) for value in polynomial.coeffs()])
    with np.errstate(all="ignore"):
        sizes = np.log(np.abs(points[:, used]).clip(1e-300)) @ powers.T
        terms = np.exp(sizes - sizes.max(axis=1, keepdims=True)) * numbers
        terms *= 1 - 2 * ((points[:, used] < 0) @ powers.T % 2)
        total = terms.sum(axis=1)
        return np.sign(total) * (np.abs(total) > 1e-9 * np.abs(terms).sum(axis=1))


def simplest(
    field: Field, atoms: Polynomials, is_met: Callable[[Mapping[int, int]], bool | None],
    assumed: Polynomials, points: Array,
) -> list[Cube]:  # fmt: skip
    """A condition on the signs of `atoms`, as cubes of which one holds. It may raise `TooHard`.

    Patterns of signs that are proved impossible, or for which `is_met` gives None, count as met or
    not, whichever is shorter.
    """
    if len(atoms) > _MOST_CASES:
        raise TooHard
    seen = np.array([signs_at(atom, points) for atom in atoms]).reshape(len(atoms), len(points)).T
    met, unmet = list[tuple[int, Cube]](), list[Cube]()

    def visit(cube: Cube, rows: Array) -> None:
        field.budget.spend(_COST_OF_A_STEP)
        if not len(rows) and is_impossible(
            field, [*assumed, *(s * atoms[k] for k, s in cube.items())]
        ):
            return
        if len(cube) < len(atoms):
            for sign in (1, -1):
                visit(cube | {len(cube): sign}, rows[rows[:, len(cube)] == sign])
        elif outcome := is_met(cube):
            met.append((len(rows), cube))
        elif outcome is not None:
            unmet.append(cube)

    visit({}, seen)
    found: list[Cube] = []
    for _, cube in sorted(met, key=lambda pair: -pair[0]):
        if not any(own.items() <= cube.items() for own in found):
            for index in sorted(cube, key=lambda k: -len(atoms[k])):
                wider = {k: sign for k, sign in cube.items() if k != index}
                cube = cube if any(wider.items() <= own.items() for own in unmet) else wider
            found.append(cube)
    return found
