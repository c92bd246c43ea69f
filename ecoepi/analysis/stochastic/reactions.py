"""A model's events of individuals: those that its text states, and the rest from its equations."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

import sympy

from ecoepi.analysis.stochastic.terms import Term, signed_terms
from ecoepi.errors import InputError
from ecoepi.model.algebra import evident_sign
from ecoepi.model.definition import Model
from ecoepi.model.populations import populations_of
from ecoepi.model.symbolic import TIME, Expr, expanded_size
from ecoepi.model.system import Reaction
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.wording import chance as words

_Placed = tuple[int, Term]  # in the equation of that variable

_MOST_BRANCHES = 8  # terms whose every subset is tried as the parts of another
_MOST_EXPANDED = 200  # terms of a coefficient; SymPy would take seconds over more


@shared()
def reactions_of(model: Model) -> tuple[Reaction, ...]:
    stated = {index for reaction in model.reactions for index in reaction.changes}
    by_shape: dict[Expr, list[_Placed]] = defaultdict(list)
    for index in range(len(model.variables)):
        check_deadline()
        for term in () if index in stated else signed_terms(model, index):
            shape = term.rate.as_independent(*model.system.variables, as_Add=False)[1]
            by_shape[shape].append((index, term))
    derived = [r for shape, terms in by_shape.items() for r in _reactions_among(terms, shape)]
    # SymPy's own order of terms is no ground for what a seed means.
    derived.sort(key=lambda r: (min(r.changes), bool(r.reactants), r.products, str(r.rate)))
    return (*model.reactions, *derived)


def _reactions_among(terms: list[_Placed], shape: Expr) -> Iterator[Reaction]:
    for rate in [term.rate for _, term in terms]:
        alike = list({index: (index, t) for index, t in terms if t.rate == rate}.values())
        if len({term.sign for _, term in alike}) == 2:
            yield _reaction(alike, rate)
            for placed in alike:
                terms.remove(placed)
    for whole in list(terms):
        if whole in terms and (parts := _branches(whole, terms, shape)):
            yield from (_reaction([whole, part], part[1].rate) for part in parts)
            for placed in (whole, *parts):
                terms.remove(placed)
    yield from (_reaction([placed], placed[1].rate) for placed in terms)


def _branches(whole: _Placed, terms: list[_Placed], shape: Expr) -> Sequence[_Placed]:
    """Terms of other equations that together are this one's opposite, as p and 1 - p are of 1."""
    index, term = whole
    others = [(k, other) for k, other in terms if k != index and other.sign != term.sign]
    for count in range(1, len(others) + 1) if len(others) <= _MOST_BRANCHES else ():
        check_deadline()
        for parts in combinations(others, count):
            rest = term.rate / shape - sympy.Add(*(part.rate / shape for _, part in parts))
            if expanded_size(rest) <= _MOST_EXPANDED and sympy.expand_mul(rest) == 0:
                return parts
    return ()


def _reaction(terms: Sequence[_Placed], rate: Expr) -> Reaction:
    taken, made = (Counter(k for k, term in terms if term.sign == sign) for sign in (-1, 1))
    return Reaction(tuple(taken.items()), tuple(made.items()), rate)


@shared()
def counted_variables(model: Model) -> tuple[int, ...]:
    """All but the settings, such as a rate or a flag that has the equation 0 for events to set."""
    system = model.system
    counted = {k for reaction in reactions_of(model) for k in reaction.changes}
    counted |= {k for k, v in enumerate(model.variables) if v.role or v.infected}
    counted = counted or {k for event in system.events for k, _ in event.assignments}
    for _ in system.variables:
        counts = [system.variables[k] for k in counted]
        changes = (change for event in system.events for change in event.assignments)
        counted |= {k for k, value in changes if sympy.S(value).has(*counts)}
    return tuple(sorted(counted))


def require_individuals(model: Model, parameters: Array, initial: Array) -> None:
    """Refuse a model whose variables are no numbers of individuals, and say why."""
    counted = counted_variables(model)
    if not counted:
        raise InputError(words.NOTHING_HAPPENS)
    populations = populations_of(model, parameters, initial)
    for index in counted:
        variable = model.variables[index]
        if initial[index] < 0:
            raise InputError(words.starts_negative(variable.name), variable.name)
        if index not in populations and variable.may_be_negative and _is_signed(model, index):
            raise InputError(words.not_a_count(variable.name), variable.name)


@shared()
def _is_signed(model: Model, index: int) -> bool:
    """Whether other variables or an event push it below zero. A harvest merely ends there."""
    system = model.system
    changes = (change for event in system.events for change in event.assignments)
    if any(k == index and evident_sign(sympy.S(value)) == -1 for k, value in changes):
        return True
    for reaction in reactions_of(model)[len(model.reactions) :]:
        if change := reaction.changes.get(index):
            inflow = change * system.at_zero(reaction.rate, [index])
            if inflow.has(*system.variables) and not inflow.has(TIME) and evident_sign(inflow) != 1:
                return True
    return False
