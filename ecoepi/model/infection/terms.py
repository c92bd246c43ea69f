"""The terms of the equations, sorted into gains and losses, and matched with one another."""

import math
from collections.abc import Collection
from itertools import chain
from typing import NamedTuple

import sympy

from ecoepi.model.algebra import evident_sign, terms_of
from ecoepi.model.definition import Model
from ecoepi.model.symbolic import Expr
from ecoepi.model.system import System
from ecoepi.runtime.caches import shared

Terms = dict[int, list[Expr]]

_ROUNDING = 1e-9
_MOST_TERMS = 4096  # remembered; an age-structured model has some hundreds


def usual_value(model: Model, expression: Expr) -> float:
    """At the model's own parameters, with every variable at 1."""
    usual = {p.name: p.value or 0.5 for p in model.parameters}
    values = {symbol: sympy.Float(usual.get(symbol.name, 1)) for symbol in expression.free_symbols}
    value = sympy.S(expression.xreplace(values))
    return float(value) if value.is_number and value.is_real else 0.0


@shared()
def gains_and_losses(model: Model, system: System) -> tuple[Terms, Terms]:
    gains: Terms = {}
    losses: Terms = {}
    for index, rate in enumerate(system.rates):
        gains[index], losses[index] = [], []
        for term in terms_of(rate, system.variables):
            sign = evident_sign(term) or usual_value(model, term)
            if sign == 0:  # a switch that happens to be off
                sign = term.as_coeff_Mul()[0]
            (gains if sign > 0 else losses)[index].append(term)
    return gains, losses


def shape_of(system: System, term: Expr) -> Expr:
    return term.as_independent(*system.variables, as_Add=False)[1]


@shared(_MOST_TERMS)
def needed_by(system: System, term: Expr) -> frozenset[int]:
    """The variables without which `term` is 0."""
    inside = (k for k, x in enumerate(system.variables) if term.has(x))
    return frozenset(index for index in inside if system.at_zero(term, [index]) == 0)


class Remainder(NamedTuple):
    """Implied susceptibles: the N - I - R of a term such as b*I*(N - I - R)."""

    term: Expr
    force: Expr  # the rest of the term
    whole: Expr  # in the units of the class whose rate has the term
    members: frozenset[int]  # those that are taken from the whole one for one


@shared(_MOST_TERMS)
def remainders(system: System, index: int) -> list[Remainder]:
    """Those in the rate of one class that have the class itself among their members."""
    x, terms = system.variables[index], written_terms(system, index)
    nobody, found = dict.fromkeys(system.variables, sympy.S.Zero), []
    for term in terms:
        for factor in (f for f in sympy.Mul.make_args(term) if f.is_Add and f.has(x)):
            slopes = [_slope(factor, y) for y in system.variables]
            slope, ceiling = slopes[index], factor.xreplace(nobody)
            if slope.has(*system.variables) or evident_sign(sympy.S(ceiling * slope)) in (0, 1):
                continue
            # x - a is a threshold, as in an Allee effect, unless the term is -b*y*(x - a).
            if evident_sign(slope) == -1 or evident_sign(term / factor) == -1:
                members = frozenset(k for k, own in enumerate(slopes) if own == slope)
                found.append(Remainder(term, -slope * term / factor, ceiling / -slope, members))
        if term.has(*system.variables) and -term * x in terms:  # multiplied out
            members = frozenset(k for k, y in enumerate(system.variables) if -term * y in terms)
            found.append(Remainder(term, term, sympy.S.One, members))
    return found


def _slope(expression: Expr, x: Expr) -> Expr:
    """As `diff`, which is slow, but with no work for the usual sum of multiples of x."""
    if expression.is_Add:
        return sympy.Add(*(_slope(term, x) for term in expression.args))
    if x not in expression.free_symbols:
        return sympy.S.Zero
    return expression.diff(x) if x in (rest := expression / x).free_symbols else rest


def written_terms(system: System, index: int) -> list[Expr]:
    """The summands of a rate, where I*(b*(N - I) - g) has two."""
    x, terms = system.variables[index], []
    for term in sympy.Add.make_args(system.rates[index]):
        per_head = term / x if x in term.args else term
        factors = (f for part in per_head.args if part.is_Mul for f in part.args)
        has_remainder = per_head.is_Add and any(f.is_Add and f.has(x) for f in factors)
        terms += [x * part for part in per_head.args] if has_remainder else [term]
    return terms


class Flow(NamedTuple):
    """All terms that have one shape, such as S*I/N. The coefficients are without their signs."""

    shape: Expr
    gains: dict[int, Expr]
    losses: dict[int, Expr]


@shared()
def flows(model: Model, implied: frozenset[int] = frozenset()) -> dict[Expr, Flow]:
    """By their shapes, without the terms in which `implied` gain from implied susceptibles."""
    system, found = model.system, dict[Expr, Flow]()
    for sign, terms in zip((1, -1), gains_and_losses(model, system), strict=True):
        for index, own in terms.items():
            aside = parts_of_remainders(system, index) if index in implied else ()
            for term in (term for term in own if term not in aside):
                coefficient, shape = term.as_independent(*system.variables, as_Add=False)
                flow = found.setdefault(shape, Flow(shape, {}, {}))
                side = flow.gains if sign > 0 else flow.losses
                side[index] = side.get(index, 0) + sign * coefficient
    return found


def parts_of_remainders(system: System, index: int) -> set[Expr]:
    x = system.variables
    return {
        part
        for term, _, _, members in remainders(system, index)
        for part in (*terms_of(term, x), *(-term * x[k] for k in members))
    }


def loss_per_head(model: Model, index: int) -> Expr:
    """The constant rate at which a class is left, by whatever way."""
    flow = flows(model).get(model.system.variables[index])
    return sympy.S(flow.losses.get(index, 0) if flow else 0)


def is_same(model: Model, one: Expr, other: Expr) -> bool:
    """Whether two coefficients have one value at the model's own parameters."""
    return one == other or math.isclose(usual_value(model, one), usual_value(model, other))


def is_part_of(model: Model, gain: Expr, loss: Expr) -> bool:
    """Whether a gain is written as a share of a loss, as p*g is of g + m. Numbers show nothing."""
    if gain.is_number:
        return is_same(model, gain, loss)
    is_no_more = usual_value(model, gain) <= usual_value(model, loss) * (1 + _ROUNDING)
    return is_no_more and not gain.free_symbols.isdisjoint(loss.free_symbols)


def is_one_for_one(model: Model, flow: Flow, source: int, targets: Collection[int]) -> bool:
    """Whether the targets gain what the source loses, be that beside a loss to crowding."""
    lost = flow.losses[source]
    gained = sympy.Add(*(gain for k, gain in flow.gains.items() if k in targets and k != source))
    # Deaths from the disease at the rate a add a*x*i to the rate of each proportion x, i too.
    squares = filter(None, (flows(model).get(x**2) for x in flow.shape.free_symbols))
    with_deaths = (lost + gain for square in squares for gain in square.gains.values())
    choices = chain([lost], sympy.Add.make_args(lost), with_deaths)
    return gained != 0 and any(is_same(model, choice, gained) for choice in choices)
