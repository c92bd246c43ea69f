"""A model's events of individuals: those that its text states, and the rest from its equations."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import sympy

from ecoepi.analysis.stochastic.choices import Choices
from ecoepi.analysis.stochastic.signs import kept_sign
from ecoepi.analysis.stochastic.terms import Equation, Placed, Term
from ecoepi.errors import InputError
from ecoepi.model.algebra import evident_sign
from ecoepi.model.definition import Model
from ecoepi.model.infection import susceptible_classes
from ecoepi.model.infection.hosts import host_populations
from ecoepi.model.infection.terms import is_part_of, shape_of
from ecoepi.model.populations import populations_of
from ecoepi.model.spelling import to_text
from ecoepi.model.symbolic import TIME, Expr, expanded_size
from ecoepi.model.system import Reaction
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.wording import chance as words

_MOST_AT_ONCE = 10  # of one variable; a larger multiple is more often a change of units
_MOST_BRANCHES = 8  # terms whose every subset is tried as the parts of another
_MOST_EXPANDED = 200  # terms of a coefficient; SymPy would take seconds over more


def reactions_of(model: Model) -> tuple[Reaction, ...]:
    return _reading(model)[0]


def reading_notes(model: Model) -> tuple[str, ...]:
    """On each place where the equations leave the events open."""
    return _reading(model)[1]


@shared()
def _reading(model: Model) -> tuple[tuple[Reaction, ...], tuple[str, ...]]:
    stated = {index for reaction in model.reactions for index in reaction.changes}
    variables, notes = model.system.variables, []
    by_shape: dict[Expr, list[Placed]] = defaultdict(list)
    for index in sorted(set(range(len(variables))) - stated):
        check_deadline()
        equation = Equation(model, index)
        notes += [words.read_apart(to_text(rate, variables)) for rate in equation.split]
        notes += [words.read_as_crowding(to_text(rate, variables)) for rate in equation.crowded]
        notes += [words.read_as_one(to_text(rate, variables)) for rate in equation.net]
        notes += [words.read_as_births(to_text(rate, variables)) for rate in equation.births]
        for term in equation.terms:
            by_shape[shape_of(model.system, term.rate)].append((index, term))
    choices, derived = Choices(model), []
    for shape, terms in by_shape.items():
        derived += _with_waves_joined(model, list(_reactions_among(model, terms, shape, choices)))
    notes += choices.notes()
    # SymPy's own order of terms is no ground for what a seed means.
    derived.sort(key=lambda r: (min(r.changes), bool(r.reactants), r.products, str(r.rate)))
    return (*model.reactions, *derived), tuple(dict.fromkeys(notes))


def _reactions_among(
    model: Model, terms: list[Placed], shape: Expr, choices: Choices
) -> Iterator[Reaction]:
    losses = [(index, term.rate) for index, term in terms if term.sign < 0]
    orders = _orders(model, shape)
    per_event = [rate / orders[index] for index, rate in losses if orders.get(index, 1) > 1]
    for rate in [*per_event, *(term.rate for _, term in terms)]:
        alike = _multiples(rate, terms, shape, orders)
        if len({term.sign for _, term in alike}) == 2:
            yield (reaction := _reaction(alike, rate))
            choices.multiples += [reaction] * (len(set(alike)) < len(alike))
            for placed in set(alike):
                terms.remove(placed)
    for whole in list(terms):
        if whole in terms and (parts := _branches(whole, terms, shape)):
            yield from (_reaction([whole, part], part[1].rate) for part in parts)
            for placed in (whole, *parts):
                terms.remove(placed)
    for part in list(terms):
        if part in terms and (found := _holder(model, part, terms, shape)):
            holder, rest, is_a_share = found
            choices.shares += [(holder[0], part[0])] * is_a_share
            yield _reaction([holder, part], part[1].rate)
            terms[terms.index(holder)] = holder[0], Term(holder[1].sign, rest)
            terms.remove(part)
    choices.left_alone(terms, losses, shape)
    yield from (_reaction([placed], placed[1].rate) for placed in terms)


def _orders(model: Model, shape: Expr) -> dict[int, int]:
    """How many of each variable meet, by the law of mass action."""
    powers = shape.as_powers_dict()
    found = {k: sympy.S(powers.get(x, 0)) for k, x in enumerate(model.system.variables)}
    return {k: int(power) for k, power in found.items() if power.is_Integer and power > 0}


def _multiples(
    rate: Expr, terms: list[Placed], shape: Expr, orders: dict[int, int]
) -> list[Placed]:
    """The term of each equation that an event at this rate explains, once for each individual.

    It takes several only if so many meet, as in -2kA². Plain numbers may be multiples by accident,
    so it makes several only then, or if the rate has a parameter.
    """
    counts: dict[Placed, int] = {}
    for index, term in terms:
        if term.rate == rate:
            counts[index, term] = 1
        elif (ratio := term.rate / rate).is_Integer and 1 < ratio <= _MOST_AT_ONCE:
            is_matched = any(k != index and t == Term(-term.sign, term.rate) for k, t in terms)
            if not is_matched and (term.sign > 0 or orders.get(index) == ratio):
                counts[index, term] = int(ratio)
    if (rate / shape).is_number and not any(t.sign < 0 and n > 1 for (_, t), n in counts.items()):
        counts = {placed: count for placed, count in counts.items() if count == 1}
    fewest = {placed[0]: placed for placed in sorted(counts, key=lambda placed: -counts[placed])}
    return [fewest[k] for k in sorted(fewest) for _ in range(counts[fewest[k]])]


def _holder(
    model: Model, part: Placed, terms: list[Placed], shape: Expr
) -> tuple[Placed, Expr, bool] | None:
    """A term that holds this one's opposite, as -(γ + μ(t))I does that of γI, and what is left.

    The flag says that it holds it as a share, and not as a summand.
    """
    index, term = part
    for other, whole in terms:
        if other == index or whole.sign == term.sign:
            continue
        coefficients = [whole.rate / shape, term.rate / shape]
        if max(map(expanded_size, coefficients)) > _MOST_EXPANDED:
            continue
        held, wanted = (set(sympy.Add.make_args(sympy.expand_mul(c))) for c in coefficients)
        if wanted < held and kept_sign(model, rest := sympy.Add(*(held - wanted))) > 0:
            return (other, whole), rest * shape, False
        if term.sign > 0 and _is_a_branch(model, other, index, shape, *coefficients):
            return (other, whole), sympy.factor_terms(whole.rate - term.rate), True
    return None


def _is_a_branch(
    model: Model, source: int, target: int, shape: Expr, lost: Expr, gained: Expr
) -> bool:
    """Whether some of those who leave arrive, as (1 - f)γI of γI recover. Prey never do."""
    system = model.system
    if (size := model.own_sizes[source]) == model.own_sizes[target]:
        lost, gained = lost / size, gained / size  # it is no parameter that the two rates share
    are_kin = any({source, target} <= set(hosts.members) for hosts in host_populations(model))
    if lost.is_number and gained.is_number:  # a gain of the susceptible may as well be births
        is_part = are_kin and target not in susceptible_classes(model, system)
    else:
        is_part = (are_kin or shape == system.variables[source]) and is_part_of(model, gained, lost)
    return is_part and kept_sign(model, lost - gained) > 0


def _with_waves_joined(model: Model, reactions: list[Reaction]) -> list[Reaction]:
    """In b₀SI + b₁cos(t)SI the second term is no event, but a change in the rate of the first.

    So is any term in time that alone would run backwards, or would undo a transfer.
    """
    for wave in [reaction for reaction in reactions if reaction.rate.has(TIME)]:
        if wave not in reactions:
            continue
        backwards = {index: -change for index, change in wave.changes.items()}
        changes_sign = not kept_sign(model, wave.rate)
        kin = [(1, r) for r in reactions if changes_sign and r.changes == wave.changes]
        if changes_sign or (wave.reactants and wave.products):
            kin += [(-1, r) for r in reactions if r.changes == backwards]
        for sign, level in kin:
            if level is not wave and kept_sign(model, level.rate + sign * wave.rate) > 0:
                joined = replace(level, rate=sympy.factor_terms(level.rate + sign * wave.rate))
                reactions = [joined if r is level else r for r in reactions if r is not wave]
                break
    return reactions


def _branches(whole: Placed, terms: list[Placed], shape: Expr) -> Sequence[Placed]:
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


def _reaction(terms: Sequence[Placed], rate: Expr) -> Reaction:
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
