"""Which variables are populations, and so are never negative.

A variable is one if it is marked so, if its equation cannot carry it below zero, or if it has the
form of a population under a constant harvest. docs/methods.md gives examples.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import sympy

from ecoepi.model.algebra import evident_sign, terms_of, with_switches_decided
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.definition import Model
from ecoepi.model.discrete import as_differences
from ecoepi.model.symbolic import TIME, Expr, Max, Min, Step, expanded_size, is_undefined
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

Indices = frozenset[int]

_MOST_TERMS = 60  # beyond this, factoring an inflow takes longer than reading the model
_MOST_BOUNDED = 4  # sines and switches in one coefficient, whose extremes are all tried


def populations_of(
    model: Model, parameters: Array, initial: Array, others: Sequence[Array] = ()
) -> Indices:
    """The variables that stay non-negative from `initial`; also at the `others` of a sweep."""
    model = as_differences(model)
    declared = frozenset(
        i for i, v in enumerate(model.variables) if v.role or (v.infected and not v.is_assumed)
    )
    if len(declared) == len(initial):
        return declared
    inflows = _inflows(model.system)
    is_met = inflows.conditions(initial[None], parameters)[0] >= 0
    for other in others:
        is_met &= (inflows.conditions(initial[None], other)[0] >= 0) | inflows.is_share
    candidates = frozenset(np.flatnonzero(initial >= 0).tolist())
    return _populations(model, declared, candidates, is_met.tobytes())


@dataclass(frozen=True, eq=False)
class _Inflows:
    """Each variable's rate while it is 0, with a stand-in for each part whose sign takes values."""

    rates: tuple[tuple[Expr, ...], ...]  # one form that is not negative is enough
    stand_ins: tuple[Expr, ...]
    conditions: NativeFunction  # of the start: where one is not negative, nor is its stand-in
    # Factors such as 1 - p. A slider that runs past 1 does not make the model another kind.
    is_share: np.ndarray


@shared()
def _populations(model: Model, declared: Indices, candidates: Indices, is_met: bytes) -> Indices:
    system, inflows = model.system, _inflows(model.system)
    signed = {TIME: sympy.Dummy(positive=True)}
    for stand_in, holds in zip(inflows.stand_ins, is_met, strict=True):
        signed[stand_in] = sympy.Dummy(positive=True) if holds else sympy.Dummy(real=True)
    kept = (candidates - _set_below_zero(model)) | declared
    while True:
        known = signed | {system.variables[index]: sympy.Dummy(positive=True) for index in kept}
        barred = frozenset(
            index
            for index in kept
            if index in declared
            or any(_is_nonnegative(form, known) for form in inflows.rates[index])
            or _is_harvested(model, index, kept)
        )
        if barred == kept:
            return kept
        kept = barred


def _is_nonnegative(inflow: Expr, known: dict[Expr, Expr]) -> bool:
    if is_undefined(inflow):
        return True
    return bool(with_switches_decided(sympy.S(inflow.xreplace(known))).is_nonnegative)


def _set_below_zero(model: Model) -> Indices:
    """By an event, as when a voltage is reset or a velocity reversed."""
    if model.system.is_difference:
        return frozenset(k for k in range(len(model.variables)) if _is_folded_over(model, k))
    assignments = (pair for event in model.system.events for pair in event.assignments)
    return frozenset(
        index
        for index, value in assignments
        if model.variables[index].may_cross_zero or evident_sign(value) == -1
    )


def _is_folded_over(model: Model, index: int) -> bool:
    """By a map that treats both signs alike, or in which more of it only ever leaves less."""
    system = model.system
    x = system.variables[index]
    value = sympy.expand_mul(system.rates[index] + x, deep=False)
    positive = value.xreplace({x: (own := sympy.Dummy(positive=True))})
    only_takes = (
        evident_sign(positive.diff(own).xreplace({own: x})) == -1 and evident_sign(value) != 1
    )
    is_odd = value.has(x) and value.xreplace({x: -x}) == -value
    is_curved = sympy.diff(value, x).has(x)
    return model.variables[index].may_cross_zero or only_takes or (is_odd and is_curved)


def _is_harvested(model: Model, index: int, populations: Indices) -> bool:
    """Whether its rate is growth per head, less an amount that no population changes."""
    system, variable = model.system, model.variables[index]
    x, rate = system.variables[index], _with_bounded_parts(system.rates[index])[0]
    inflow = system.at_zero(rate, [index])
    if variable.value <= 0 or variable.may_cross_zero:
        return False
    if inflow.has(*system.variables):
        return len(populations) == len(system.variables) and _is_a_harvested_stage(
            system, x, rate, inflow
        )
    if not variable.may_be_negative:
        return True
    per_head = sympy.Add(*(term / x for term in terms_of(rate - inflow, system.variables)))
    others = {k for k, y in enumerate(system.variables) if y != x and per_head.has(y)}
    if others:
        return others <= populations
    if not per_head.has(x):
        return evident_sign(per_head) != -1 and per_head != 0
    # The normal forms, such as r - x² and h + x - x³, are not about populations.
    return bool(rate.diff(x).xreplace({x: 0}) != 0 and per_head.xreplace({x: -x}) != per_head)


def _is_a_harvested_stage(system: System, x: Expr, rate: Expr, inflow: Expr) -> bool:
    """As adults that are fed by their young, die per head, and are harvested. No linear system."""
    recruits = inflow.as_independent(*system.variables, as_Add=True)[1]
    own = terms_of(rate - inflow, system.variables)
    is_linear = not any(entry.has(*system.variables) for row in system.jacobian for entry in row)
    dies = any(evident_sign(term) == -1 and not (term / x).has(x) for term in own)
    return evident_sign(recruits) == 1 and dies and not is_linear


def _with_bounded_parts(
    expression: Expr, kept: Collection[Expr] = ()
) -> tuple[Expr, dict[Expr, tuple[int, int]]]:
    """A symbol in place of each wave in time and each switch not `kept`, with their extremes."""
    steps = expression.atoms(Step).difference(kept)
    waves = [f for f in expression.atoms(sympy.sin, sympy.cos) if f.has(TIME)]
    symbols = {part: sympy.Dummy(real=True) for part in (*waves, *steps)}
    ends = {symbol: (-1 if part in waves else 0, 1) for part, symbol in symbols.items()}
    return expression.xreplace(symbols), ends


@shared()
def _inflows(system: System) -> _Inflows:
    found: dict[tuple[Expr, bool], Expr] = {}
    moving = (*system.variables, TIME)

    def stand_in(condition: Expr, is_share: bool) -> Expr:
        if condition.is_Number:
            return condition
        return found.setdefault((condition, is_share), sympy.Dummy(real=True))

    def marked(part: Expr, index: int, ends: dict[Expr, tuple[int, int]], top: bool) -> Expr:
        if not part.has(*moving):
            return stand_in(_least(part, ends), not top and part.has(sympy.Add))
        if isinstance(part, Min | Max | Step):
            # A stand-in can only be known as positive, so what is negative keeps its minus sign.
            signs = (-1 if evident_sign(a) == -1 else 1 for a in part.args)
            pairs = zip(signs, part.args, strict=True)
            return part.func(*(sign * marked(sign * a, index, ends, False) for sign, a in pairs))
        if part.is_Add:
            room = _room_below_a_total(system, index, part)
            if room is not None:
                return stand_in(room, True)
        if (proxy := _of_the_same_sign(part)) is not None:
            return marked(proxy, index, ends, False)
        if not (part.is_Add or part.is_Mul):
            return (
                part.func(*(marked(a, index, ends, False) for a in part.args))
                if part.args
                else part
            )
        groups: dict[Expr, Expr] = {}
        for term in sympy.Add.make_args(part):
            factor, shape = term.as_independent(*moving, as_Add=False)
            groups[shape] = groups.get(shape, 0) + factor
        terms = ((factor, *sympy.Mul.make_args(shape)) for shape, factor in groups.items())
        return sympy.Add(*(sympy.Mul(*(marked(f, index, ends, False) for f in t)) for t in terms))

    rates = []
    for index, rate in enumerate(system.rates):
        inflow = system.at_zero(rate, [index])
        # With the variable at 0, a condition such as x > c may be settled for good.
        settled = [s for s in inflow.atoms(Step) if not s.has(*moving) or evident_sign(s.args[0])]
        forms = [_with_bounded_parts(inflow, kept) for kept in dict.fromkeys([(), tuple(settled)])]
        rates.append(
            tuple(f if is_undefined(f) else marked(f, index, ends, True) for f, ends in forms)
        )
    conditions = [condition for condition, _ in found]
    return _Inflows(
        tuple(rates),
        tuple(found.values()),
        NativeFunction(conditions, system.variables, system.parameters),
        np.array([is_share for _, is_share in found], bool),
    )


def _of_the_same_sign(part: Expr) -> Expr | None:
    """For saturating responses such as 1 - exp(-x), something simpler with their sign."""
    if isinstance(part, sympy.tanh | sympy.atan):
        return part.args[0]
    if isinstance(part, sympy.log) and sympy.S.One in sympy.Add.make_args(part.args[0]):
        return part.args[0] - 1
    if part.is_Add and len(part.args) == 2:
        for term, other in (part.args, part.args[::-1]):
            if isinstance(ratio := -term / other, sympy.exp):
                return -other * ratio.args[0]
    return None


def _least(coefficient: Expr, ends: dict[Expr, tuple[int, int]]) -> Expr:
    """A lower bound over the waves and switches in it; undefined if none is known."""
    inside = [symbol for symbol in ends if coefficient.has(symbol)]
    if not inside:
        return coefficient
    if len(inside) > _MOST_BOUNDED:
        return sympy.nan
    # Between its ends a wave passes 0, where its even powers are least.
    choices = ({*ends[symbol], 0} for symbol in inside)
    least, *corners = (
        sympy.S(coefficient.xreplace(dict(zip(inside, map(sympy.S, corner), strict=True))))
        for corner in product(*choices)
    )
    for corner in corners:
        least = Min(least, corner)
    return least


def _room_below_a_total(system: System, index: int, part: Expr) -> Expr | None:
    """For a class that is written as what is left, such as N - S - I: its size at the start.

    None unless `part` is such a remainder, and the equations keep it from turning negative.
    """
    members = [x for x in system.variables if part.has(x)]
    slopes = {part.diff(x) for x in members}
    if len(slopes) != 1 or part.has(TIME) or part.atoms(sympy.Dummy):
        return None
    (slope,) = slopes
    if slope.has(*members) or evident_sign(slope) != -1:
        return None
    ceiling = part.xreplace(dict.fromkeys(members, sympy.S.Zero)) / -slope
    for group in ([system.variables[index], *members], members):
        fall = -sympy.Add(*(system.rates[system.variables.index(x)] for x in group))
        fall = fall.xreplace({group[0]: ceiling - sympy.Add(*group[1:])})
        if expanded_size(fall) <= _MOST_TERMS and evident_sign(sympy.expand(fall)) in (0, 1):
            return ceiling - sympy.Add(*group)
    return None
