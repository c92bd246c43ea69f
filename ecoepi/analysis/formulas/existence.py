"""Write down each solution's state, and the condition for its populations to be positive."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import sympy

from ecoepi.analysis.equilibria.polynomials import Polynomial, TooHard, coefficients, degree
from ecoepi.analysis.formulas import statements
from ecoepi.analysis.formulas.field import Field, Ratio, used_in
from ecoepi.analysis.formulas.setting import Setting
from ecoepi.analysis.formulas.signs import Cube, simplest
from ecoepi.analysis.formulas.solutions import Solution
from ecoepi.analysis.formulas.statements import Clause, Inequality, Working, length, starred
from ecoepi.analysis.formulas.writing import Writer
from ecoepi.model.symbolic import Expr, is_undefined
from ecoepi.numerics.arrays import Array
from ecoepi.wording import formulas as words
from ecoepi.wording.communities import community_name

Sign = Callable[[Mapping[int, int]], int]  # from the signs of some polynomials

_WORK_OF_A_CONDITION = 2_500_000
_LONGEST_CONDITION = 70  # symbols; a longer one says less than "x* > 0"
_WELL_SHORT = 14  # symbols; a closed form that is no longer beats any other


@dataclass(frozen=True, eq=False)
class Found:
    """A working as far as its existence, and what a proof about it may assume."""

    working: Working
    solution: Solution
    regions: list[list[Polynomial]]  # in one of them all are positive, where it exists
    side: int = 0  # of a quadratic's root: the sign before its square root


def found_from(
    setting: Setting, writer: Writer, solution: Solution, assumed: Sequence[Polynomial]
) -> Iterator[Found]:
    """One, or one for each root of a quadratic, but for those that are proved never to exist."""
    field, root = solution.field, solution.root
    present = solution.present
    name = community_name(setting.model, tuple(k in present for k in range(len(field.variables))))
    state, closed = _state(writer, solution)
    working = Working(name, present, state, closed, ())
    if root is None:
        choices = [(working, 0)]
    elif solution.order == 2:
        working = _with_polynomial(setting, writer, solution, working)
        choices = [(_with_root(writer, solution, working, side), side) for side in (-1, 1)]
    else:
        choices = [(_with_polynomial(setting, writer, solution, working), 0)]
    for own, side in choices:
        regions: list[list[Polynomial]] = [[]]
        clauses: tuple[Clause, ...] = (_by_coordinates(writer, solution, own),)
        with suppress(TooHard), field.allowing(_WORK_OF_A_CONDITION):
            if own.polynomial is None:
                regions = _regions(setting, solution, side, assumed)
                short = tuple(_clause(writer, region, solution, own) for region in regions)
                size = sum(inequality.length for clause in short for inequality in clause)
                clauses = short if size <= _LONGEST_CONDITION else clauses
        if clauses:
            yield Found(replace(own, existence=clauses), solution, regions, side)


def _clause(
    writer: Writer, region: list[Polynomial], solution: Solution, working: Working
) -> Clause:
    """A long condition on a quadratic's coefficients is written in their names."""
    field, named = writer.field, []
    if working.quadratic:
        (a, b, c), (first, second, third) = solution.coefficients, working.quadratic.coefficients
        square = field.budget.times(b, b) - 4 * field.budget.times(a, c)
        zero = sympy.S.Zero
        named = [
            (a, first, zero),
            (b, second, zero),
            (c, third, zero),
            (square, second**2, 4 * first * third),
        ]

    def written(polynomial: Polynomial) -> Inequality:
        sign, factors = field.open_factors(polynomial)
        options = []
        with suppress(TooHard):
            options.append(writer.positive(sign, factors))
        for value, *sides in named:
            own, others = field.open_factors(value)
            if others == factors and not (options and options[0].length <= _WELL_SHORT):
                options.append(Inequality(*sides[:: sign * own]))
        if not options:
            raise TooHard
        return min(options, key=lambda option: option.length)

    return tuple(map(written, region))


def _state(writer: Writer, solution: Solution) -> tuple[dict[Expr, Expr], dict[Expr, Expr]]:
    """A coordinate may be shorter in terms of those before it, as one equation gives it."""
    field, state, closed = solution.field, {}, {}
    known = set() if solution.root is None else {solution.root}
    forms = {k: writer.short(value) for k, value in solution.coordinates.items()} | {
        **solution.inverted
    }
    while left := [k for k in forms if k not in known]:
        options = [(k, forms[k]) for k in left]
        for equation in solution.equations:
            for factor, _ in field.factors(equation)[1]:
                unknown = [
                    k for k in used_in(factor) if k < len(field.variables) and k not in known
                ]
                if (
                    len(unknown) == 1
                    and degree(factor, k := unknown[0]) == 1
                    and k in solution.values
                    and solution.vanishes(factor)
                ):
                    rest, slope = coefficients(factor, k)
                    if length(forms[k]) > _WELL_SHORT and not solution.vanishes(slope):
                        options.append((k, writer.plain(field.reduced(-rest, slope))))
        unknown_stars = [starred(field.variables[k]) for k in left]
        options = [
            (k, form) for k, form in options if not sympy.Tuple(form, forms[k]).has(*unknown_stars)
        ]
        index, form = min(options, key=lambda option: length(option[1]))
        state[starred(field.variables[index])] = form
        value = solution.coordinates.get(index)
        closed[starred(field.variables[index])] = writer.plain(value) if value else forms[index]
        known.add(index)
    return state, closed


def _named(
    setting: Setting, writer: Writer, values: list[Polynomial]
) -> tuple[list[Expr], dict[Expr, Expr]]:
    """Coefficients, with names for the long ones."""
    letter, helpers, shown = setting.free_letter("cbAqu"), {}, []
    for power, value in zip(range(len(values) - 1, -1, -1), values, strict=True):
        form = writer.short(writer.field.whole(value))
        if length(form) > 3:
            helpers[name := statements.numbered(letter, power)] = form
            form = name
        shown.append(form)
    return shown, helpers


def _with_root(writer: Writer, solution: Solution, working: Working, side: int) -> Working:
    quadratic = working.polynomial
    assert quadratic is not None
    a, b, c = quadratic.coefficients
    own = {quadratic.root: (-b + side * sympy.sqrt(b**2 - 4 * a * c)) / (2 * a)}
    if square := solution.square:
        own = {quadratic.root: side * writer.square_root(square)}
    state, closed = own | working.state, own | working.closed
    return replace(working, state=state, closed=closed, polynomial=None, quadratic=quadratic)


def _with_polynomial(
    setting: Setting, writer: Writer, solution: Solution, working: Working
) -> Working:
    field, values = solution.field, solution.coefficients
    shown, helpers = _named(setting, writer, values)
    signs = tuple(field.evident_sign(value) for value in values)
    root = starred(field.variables[solution.root or 0])
    return replace(
        working, helpers=helpers, polynomial=statements.Polynomial(root, tuple(shown), signs)
    )


def _by_coordinates(writer: Writer, solution: Solution, working: Working) -> Clause:
    """That a root is real, and that each population is positive unless that is evident."""
    field, zero, clause = solution.field, sympy.S.Zero, []
    if working.quadratic:
        a, b, c = working.quadratic.coefficients
        clause.append(Inequality(b**2, 4 * a * c, words.REAL_ROOT))
    for test in (test for test in solution.tests if test.evident_sign <= 0):
        clause.append(writer.positive(*field.open_factors(test.top, test.bottom)))
    for index in (k for k in working.present if k not in (*field.signed, *solution.inverted)):
        value = solution.values.get(index)
        if value is None or field.open_factors(value.top, value.bottom) != (1, []):
            clause.append(Inequality(starred(field.variables[index]), zero))
    return tuple(clause)


class _Atoms:
    """Irreducible polynomials in the parameters, from whose signs the others follow."""

    def __init__(self, field: Field) -> None:
        self.field, self.found = field, list[Polynomial]()

    def sign_of(self, *polynomials: Polynomial) -> Sign:
        sign, factors = self.field.open_factors(*polynomials)
        self.found += [factor for factor in factors if factor not in self.found]
        places = [self.found.index(factor) for factor in factors]
        return lambda cube: sign * math.prod(cube[k] for k in places)

    def sign_at_root(self, polynomial: Polynomial, solution: Solution, side: int) -> Sign:
        """At r = (−b ± √D)/2a it is (U ± V√D)/(2a)ⁿ, which U, V and U² − V²D decide."""
        field, root, times = self.field, solution.root or 0, self.field.budget.times
        if not (order := degree(polynomial, root)):
            return self.sign_of(polynomial)
        a, b, c = solution.coefficients
        square = times(b, b) - 4 * times(a, c)
        cleared = field.cleared(polynomial, root, side * field.generators[field.unknown] - b, 2 * a)
        u, v = field.whole(0).top, field.whole(0).top
        for power, part in enumerate(coefficients(cleared, field.unknown)):
            for _ in range(power // 2):
                part = times(part, square)
            u, v = (u, v + part) if power % 2 else (u + part, v)
        scale, of_u, of_v = self.sign_of(*[a] * order), self.sign_of(u), self.sign_of(v)
        of_norm = self.sign_of(times(u, u) - times(times(v, v), square))
        return lambda cube: scale(cube) * (of_u(cube) if of_norm(cube) > 0 else of_v(cube))


def _regions(
    setting: Setting, solution: Solution, side: int, assumed: Sequence[Polynomial]
) -> list[list[Polynomial]]:
    """In the parameters alone, and free of square roots."""
    field, atoms, wanted = solution.field, _Atoms(solution.field), list[list[Sign]]()
    values: dict[int, Ratio] = dict(solution.values)
    of_ends = None
    if solution.root is not None:
        a, b, c = solution.coefficients
        wanted.append([atoms.sign_of(field.budget.times(b, b) - 4 * field.budget.times(a, c))])
        of_ends = atoms.sign_of(a, c)
        values[solution.root] = field.whole(field.generators[solution.root])
    for index, value in [*values.items(), *((-1, test) for test in solution.tests)]:
        if index == solution.root and index not in field.signed:
            wanted.append([atoms.sign_at_root(value.top, solution, side)])
        elif index not in field.signed:
            sign, factors = field.open_factors(value.top, value.bottom)
            of_factor = (lambda f: atoms.sign_at_root(f, solution, side)) if side else atoms.sign_of
            wanted.append([atoms.sign_of(field.whole(sign).top), *map(of_factor, factors)])

    def is_met(cube: Mapping[int, int]) -> bool | None:
        if of_ends and of_ends(cube) < 0 and wanted[0][0](cube) < 0:
            return None  # b² − 4ac is positive if ac is negative
        return all(math.prod(sign(cube) for sign in signs) > 0 for signs in wanted)

    points = sampled_points(setting, field, bool(assumed))
    cubes: list[Cube] = simplest(field, atoms.found, is_met, assumed, points)
    regions = [[sign * atoms.found[k] for k, sign in cube.items()] for cube in cubes]
    # The proofs took an inverted variable to be positive, which it is only under its tests.
    for test in solution.tests if solution.inverted else ():
        sign, factors = field.open_factors(test.top, test.bottom)
        needed = sign * math.prod(factors, start=field.whole(1).top)
        regions = [own if not factors or needed in own else [needed, *own] for own in regions]
    return regions


def sampled_points(
    setting: Setting, field: Field, keeps_shares: bool, working: Working | None = None
) -> Array:
    """The generators' values in each draw. With `working`, at that equilibrium, if it exists."""
    values = setting.sampled.at(working) if working else setting.sampled
    is_kept = values.holds(*setting.shares * keeps_shares)
    if working:
        is_kept = is_kept & values.holds_any(working.existence)
    stars = {
        x: starred(x) if working and k in working.present else 0
        for k, x in enumerate(field.variables)
    }
    meanings = [sympy.S(meaning.xreplace(stars)) for meaning in field.meanings]
    meanings = [sympy.S.One if is_undefined(meaning) else meaning for meaning in meanings]
    *columns, is_kept = np.broadcast_arrays(
        *(values(meaning).value for meaning in meanings), is_kept
    )
    points = np.ones((is_kept.sum(), len(field.generators)))
    points[:, : len(columns)] = np.array([column[is_kept] for column in columns]).T
    return np.nan_to_num(points, nan=1, posinf=1, neginf=1)
