"""All solutions on one face, also of rates with switches, exponentials, logarithms or powers.

A part such as exp(−ax) is given a generator u. An equilibrium has a closed form if the equations
give x whatever u is, or u whatever x is. Otherwise it is the root of a transcendental equation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy

from ecoepi.analysis.equilibria.faces import rates_on
from ecoepi.analysis.equilibria.polynomials import NotRational
from ecoepi.analysis.formulas.field import Ratio
from ecoepi.analysis.formulas.pieces import Piece
from ecoepi.analysis.formulas.solutions import Solution, solutions_of
from ecoepi.analysis.formulas.writing import Writer
from ecoepi.model.symbolic import is_undefined


def solutions_on(
    writer: Writer, piece: Piece, present: tuple[int, ...], infected: Sequence[int]
) -> Iterator[Solution]:
    """It raises `NotIsolated`, `NotRational`, `TooHard` or `ZeroDivisionError`."""
    field, system = writer.field, piece.system
    absent = [k for k in range(len(system.variables)) if k not in present]
    tests = [(field.ratio(system.at_zero(test, absent)), side) for test, side in piece.tests]
    rates = rates_on(system, present)
    if any(_is_ruled_out(test, side) for test, side in tests) or any(map(is_undefined, rates)):
        return
    for solution in _smooth_solutions(writer, present, [*map(field.ratio, rates)], infected):
        there = [(test.at(solution.values), side) for test, side in tests]
        if not any(_is_ruled_out(test, side) for test, side in there):
            own = tuple(test if side > 0 else -test for test, side in there if test)
            is_smooth = len(own) == len(there)
            yield replace(solution, system=system, tests=solution.tests + own, is_smooth=is_smooth)


def _is_ruled_out(test: Ratio, side: int) -> bool:
    return test.evident_sign == -side if test else side < 0


def _smooth_solutions(
    writer: Writer, present: tuple[int, ...], rates: list[Ratio], infected: Sequence[int]
) -> Iterator[Solution]:
    field = writer.field
    parts = {k for rate in rates for k in rate.generators if field.variables_in(k) - {k}}
    hidden = {x for k in parts for x in field.variables_in(k)}
    for solution in solutions_of(field, present, rates, infected):
        used = {
            k
            for x in hidden
            for k in (solution.values[x].generators if x != solution.root else [x])
        }
        if solution.root in used:
            used |= field.whole(solution.polynomial).generators
        if used & parts:
            raise NotRational
        yield solution
    for part in sorted(parts):
        yield from _inverted(writer, present, rates, part)


def _inverted(
    writer: Writer, present: tuple[int, ...], rates: list[Ratio], part: int
) -> Iterator[Solution]:
    """Those at which the equations give the part's value."""
    field = writer.field
    (variable, *more) = sorted(field.variables_in(part))
    others = tuple(k for k in present if k != variable)
    found = solutions_of(field, (*others, part), rates, ())
    if part in field.signed:  # elimination does not look for 0
        zero = {part: field.whole(0)}
        found += [
            replace(own, values=own.values | zero)
            for own in solutions_of(field, others, [rate.at(zero) for rate in rates], ())
        ]
    for solution in found:
        value = solution.values.get(part)
        if more or value is None or any(map(field.variables_in, value.generators)):
            raise NotRational
        yield _with_inverse(writer, solution, variable, part)


def _with_inverse(writer: Writer, solution: Solution, variable: int, part: int) -> Solution:
    """For exp(cx), log(cx), log(c/x) and (cx)ᵖ."""
    field, x = writer.field, writer.field.variables[variable]
    function, value = field.meanings[part], solution.values[part]
    inner, written = function.args[0], writer.plain(value)
    factor, power = inner.as_coeff_exponent(x)
    if factor.has(x) or power not in (1, -1) or sympy.Tuple(*function.args[1:]).has(x):
        raise NotRational
    side = field.ratio(factor).evident_sign
    tests: tuple[Ratio, ...]
    if function.func is sympy.exp and side:
        tests = (value, field.whole(side) * (value - field.whole(1)))
        ratio = sympy.log(written) / factor if side > 0 else sympy.log(1 / written) / -factor
    elif function.func is sympy.log and side > 0:
        tests, ratio = (), sympy.exp(written) / factor
    elif function.is_Pow and side > 0:
        tests, ratio = (value,), written ** (1 / function.exp) / factor
    else:
        raise NotRational
    if variable in field.signed:
        raise NotRational
    return replace(solution, inverted={variable: ratio**power}, tests=tests)
