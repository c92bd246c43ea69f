"""The terms of the equations, sorted into gains and losses, and matched with one another."""

import math
from collections.abc import Callable, Collection, Iterable
from itertools import chain
from typing import NamedTuple

import sympy

from ecoepi.model.algebra import is_nil, sign_by_form, terms_of
from ecoepi.model.definition import Model, Parameter
from ecoepi.model.symbolic import Expr, If
from ecoepi.model.system import System, derivative
from ecoepi.runtime.caches import shared

Terms = dict[int, list[Expr]]

# By SymPy's names. The other functions have the same name in `math`.
_OPERATIONS: dict[str, Callable[..., float]] = {
    "Add": lambda *terms: sum(terms), "Mul": lambda *factors: math.prod(factors), "Pow": pow,
    "Min": min, "Max": max, "Abs": abs, "Floor": math.floor, "Step": lambda level: level >= 0,
}  # fmt: skip
_ROUNDING = 1e-9
_MOST_TERMS = 4096  # remembered; an age-structured model has some hundreds


def usual_value(model: Model, expression: Expr) -> float:
    """At the model's own parameters, with every variable at 1."""
    return _usual_value(model.parameters, expression)


def _usual_value(parameters: tuple[Parameter, ...], expression: Expr) -> float:
    usual = {p.name: p.value or 0.5 for p in parameters}
    try:
        return _in_floats(expression, usual)
    except (ArithmeticError, TypeError, ValueError):  # it has no real value there
        return 0.0


def _in_floats(expression: Expr, values: dict[str, float]) -> float:
    """Every model is looked at as it is read, and SymPy's own numbers would double that time."""
    if expression.is_Atom:
        return float(values.get(expression.name, 1) if expression.is_Symbol else expression)
    if isinstance(expression, If):
        condition, chosen, otherwise = expression.args
        return _in_floats(chosen if _in_floats(condition, values) else otherwise, values)
    name = expression.func.__name__
    operation = _OPERATIONS[name] if name in _OPERATIONS else getattr(math, name, lambda *_: 0.0)
    return float(operation(*(_in_floats(part, values) for part in expression.args)))


def gains_and_losses(model: Model, system: System) -> tuple[Terms, Terms]:
    """Of each rate, multiplied out, so that terms can be matched by shape and linearised.

    These are pieces of algebra, and no flows of individuals: bI(N - I) has the loss bI².
    """
    return _gains_and_losses(model.parameters, system)


@shared()
def _gains_and_losses(parameters: tuple[Parameter, ...], system: System) -> tuple[Terms, Terms]:
    gains: Terms = {}
    losses: Terms = {}
    for index, rate in enumerate(system.rates):
        gains[index], losses[index] = [], []
        for term in (
            part for summand in sympy.Add.make_args(rate) for part in _parts(system, index, summand)
        ):
            sign = sign_by_form(term) or _usual_value(parameters, term)
            if sign == 0:  # a switch that happens to be off
                sign = term.as_coeff_Mul()[0]
            (gains if sign > 0 else losses)[index].append(term)
        _take_shares_off(parameters, system, gains[index], losses[index])
    return gains, losses


def _take_shares_off(
    parameters: tuple[Parameter, ...], system: System, gains: list[Expr], losses: list[Expr]
) -> None:
    """Of a contact, F - pF is the gain (1 - p)F, and no loss."""
    for loss in [term for term in losses if len(term.free_symbols & {*system.variables}) > 1]:
        for place, gain in enumerate(gains):
            extra = loss.free_symbols - gain.free_symbols
            share = extra.pop() if len(extra) == 1 and extra <= {*system.parameters} else None
            if share is not None and loss == -share * gain and _usual_value(parameters, share) < 1:
                gains[place] = (1 - share) * gain
                losses.remove(loss)
                break


def _parts(system: System, index: int, summand: Expr) -> list[Expr]:
    """Multiplied out, but the 1 - n of b*I*(1 - n - I) stays whole: it is one number of hosts."""
    x, wholes = system.variables[index], {}
    for factor in summand.args if summand.is_Mul and summand != system.rates[index] else ():
        if factor.is_Add and -x in factor.args:
            whole, rest = factor.as_independent(*system.variables, as_Add=True)
            if whole.is_Add:
                wholes[stand_in := sympy.Dummy()] = whole
                summand = summand.xreplace({factor: stand_in + rest})
    return [term.xreplace(wholes) for term in terms_of(summand, system.variables)]


def births_by_all(system: System, own: Expr, gains: Iterable[Expr]) -> dict[Expr, list[Expr]]:
    """By their rate per head, the gains of a class that it and others all give, as μS + μI."""
    by_rate: dict[Expr, dict[Expr, list[Expr]]] = {}
    for gain in gains:
        per_head, parent = coefficient_and_shape(system, gain)
        if parent in system.variables:
            by_rate.setdefault(per_head, {}).setdefault(parent, []).append(gain)
    return {
        per_head: list(chain(*parents.values()))
        for per_head, parents in by_rate.items()
        if own in parents and len(parents) > 1
    }


def shape_of(system: System, term: Expr) -> Expr:
    return coefficient_and_shape(system, term)[1]


def coefficient_and_shape(system: System, term: Expr) -> tuple[Expr, Expr]:
    """Its coefficient, and its factors that have a variable."""
    parts: tuple[list[Expr], list[Expr]] = [], []
    for factor in sympy.Mul.make_args(term):
        parts[not factor.free_symbols.isdisjoint(system.variables)].append(factor)
    return sympy.Mul(*parts[0]), sympy.Mul(*parts[1])


@shared(_MOST_TERMS)
def needed_by(system: System, term: Expr) -> frozenset[int]:
    """The variables without which `term` is 0."""
    factors = sympy.Mul.make_args(term)
    inside = ((k, x) for k, x in enumerate(system.variables) if term.has(x))
    return frozenset(
        index
        for index, x in inside
        if [f for f in factors if f.has(x)] == [x] or is_nil(system.at_zero(term, [index]))
    )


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
            if (slope := _slope(factor, x)).has(*system.variables):
                continue
            if (ceiling := factor.xreplace(nobody)) == 0 or sign_by_form(ceiling * slope) == 1:
                continue
            slopes = [_slope(factor, y) for y in system.variables]
            # x - a is a threshold, as in an Allee effect, unless the term is -b*y*(x - a).
            if sign_by_form(slope) == -1 or sign_by_form(term / factor) == -1:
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
                coefficient, shape = coefficient_and_shape(system, term)
                flow = found.setdefault(shape, Flow(shape, {}, {}))
                side = flow.gains if sign > 0 else flow.losses
                side[index] = side.get(index, 0) + sign * coefficient
    return found


def parts_of_remainders(system: System, index: int) -> set[Expr]:
    x = system.variables
    return {
        part
        for term, _, _, members in remainders(system, index)
        for part in (*_parts(system, index, term), *(-term * x[k] for k in members))
    }


def loss_per_head(model: Model, index: int) -> Expr:
    """The constant rate at which a class is left, by whatever way."""
    flow = flows(model).get(model.system.variables[index])
    return sympy.S(flow.losses.get(index, 0) if flow else 0)


def is_same(model: Model, one: Expr, other: Expr) -> bool:
    """Whether two coefficients have one value at the model's own parameters."""
    return one == other or math.isclose(usual_value(model, one), usual_value(model, other))


def is_part_of(model: Model, gain: Expr, loss: Expr) -> bool:
    """Whether a gain is written as a share of a loss, as p*g is of g + m. Or as one summand."""
    if gain.is_number:
        return is_same(model, gain, loss) or gain in sympy.Add.make_args(loss)
    is_no_more = usual_value(model, gain) <= usual_value(model, loss) * (1 + _ROUNDING)
    return is_no_more and not gain.free_symbols.isdisjoint(loss.free_symbols)


def is_one_for_one(model: Model, flow: Flow, source: int, targets: Collection[int]) -> bool:
    """Whether the targets gain what the source loses, be that beside a loss to crowding."""
    lost = flow.losses[source]
    gained = sympy.Add(*(gain for k, gain in flow.gains.items() if k in targets and k != source))
    # Deaths from the disease at the rate a add a*x*i to the rate of each proportion x, i too.
    squares = filter(None, (flows(model).get(x**2) for x in flow.shape.free_symbols))
    with_deaths = (lost + gain for square in squares for gain in square.gains.values())
    crowding = flows(model).get(model.system.variables[source] ** 2)
    uncrowded = lost - (crowding.losses.get(source, 0) if crowding else 0)
    choices = chain([lost, uncrowded], sympy.Add.make_args(lost), with_deaths)
    return gained != 0 and any(is_same(model, choice, gained) for choice in choices)


def per_case(rate: Expr, cases: Expr) -> Expr:
    """The derivative, in a form for 0 cases. That of I^p would else be p*I^p/I."""
    slope = derivative(rate, cases)
    has_free_power = any(not power.exp.is_Number for power in slope.atoms(sympy.Pow))
    return sympy.powsimp(slope) if has_free_power else slope
