"""What counts as a new case: the rate at which a class gains, and whose cases are meant."""

from collections.abc import Iterator

import sympy

from ecoepi.errors import InputError
from ecoepi.formats.tables.questions import Question
from ecoepi.model.algebra import evident_sign
from ecoepi.model.definition import Model
from ecoepi.model.discrete import next_values, to_first_order
from ecoepi.model.infection import infected_classes
from ecoepi.model.infection.hosts import Hosts, host_populations, infects_itself, main_hosts
from ecoepi.model.infection.steps import gains_in, new_in_a_step
from ecoepi.model.infection.terms import shape_of
from ecoepi.model.symbolic import Expr, If
from ecoepi.wording import fitting as words

_USUAL_ENTRIES = ("E", "I")  # where infection begins, in a model that marks no class infected


def inflow(model: Model, index: int) -> Expr:
    """The rate at which a variable gains, without what it loses."""
    gains = (
        _in_a_step(model, index)
        if model.system.is_discrete
        else _gains(_with_losses_apart(model, index), model)
    )
    if gains == 0:
        name = model.variable_names[index]
        raise InputError(f"nothing enters {name}. Give the rate to count, as in new(gamma*I).")
    return gains


def _in_a_step(model: Model, index: int) -> Expr:
    """The gains of the next value, without those who were in this class already."""
    system, new = model.system, new_in_a_step(model).get(index, sympy.S.Zero)
    gains = gains_in(model, next_values(system)[index])
    entering = (
        t for t in gains if t in sympy.Add.make_args(new) or system.at_zero(t, [index]) != 0
    )
    return sympy.Add(*entering)


def _with_losses_apart(model: Model, index: int) -> Expr:
    """The rate of a variable. If (b - g)I is all of it, that bracket is a gain less a loss."""
    rate, own = model.system.rates[index], model.system.variables[index]
    per_head = rate / own
    is_net = per_head.is_Add and not per_head.has(*model.system.variables)
    return sympy.Add(*(part * own for part in per_head.args)) if is_net else rate


def _gains(rate: Expr, model: Model) -> Expr:
    return sympy.Add(*(term for term, is_gain in _flows(rate, model) if is_gain))


def _flows(rate: Expr, model: Model) -> Iterator[tuple[Expr, bool]]:
    """Its terms, multiplied out but for what remains of a whole, such as N - I or 1 - p.

    This goes by form alone, since it must hold at every value that a fit tries. `gains_and_losses`
    and the events of chance judge signs at the model's own values. Both also split bSI(1 - aI),
    whose first part is more than the new cases.
    """
    variables = model.system.variables
    for term in sympy.Add.make_args(rate):
        factors = sympy.Mul.make_args(term)
        sums = (f for f in factors if f.is_Add and f.has(*variables) and not _remains(f, model))
        if (inner := next(sums, None)) is not None:
            for part in inner.args:
                yield from _flows(term / inner * part, model)
        elif (choice := next((f for f in factors if isinstance(f, If)), None)) is not None:
            branches = (_gains(term / choice * branch, model) for branch in choice.args[1:])
            yield If(choice.args[0], *branches), True
        else:
            yield term, bool(term.as_coeff_Mul()[0] > 0)


def _remains(part: Expr, model: Model) -> bool:
    whole, taken = part.as_independent(*model.system.variables, as_Add=True)
    return evident_sign(whole) == 1 and evident_sign(taken) == -1


def counted_classes(model: Model, text: str, kind: str) -> list[int]:
    """The infected classes whose cases a table counts. Those of vectors are never added in."""
    names = model.variable_names
    classes = infected_classes(model) or [names.index(n) for n in _USUAL_ENTRIES if n in names][:1]
    if not classes:
        raise InputError(
            "no variable is marked infected. Write new(I) for all that enters I, "
            "or new(beta*S*I) for a rate."
        )
    groups = _species(model)
    members = [[k for hosts in group for k in hosts.infected] for group in groups]
    marked = [own for own in members if any(model.variables[k].infected for k in own)]
    if len(groups) > 1 and marked != members[:1]:
        answers = {
            _entries(model, own, kind): words.cases_among([names[k] for k in own])
            for own in members
        }
        raise Question(words.whose_cases(text), "observe", answers, [text])
    return [k for k in classes if not any(k in own for own in members[1:])]


def _species(model: Model) -> list[tuple[Hosts, ...]]:
    """The populations whose cases may be added up, with the main hosts first."""
    model = to_first_order(model) if model.system.is_discrete else model
    every, main = host_populations(model), main_hosts(model)
    if main == every and not all(infects_itself(model, hosts) for hosts in every):
        return [(hosts,) for hosts in every]  # each infects another, and any may be the vector
    return [main, *((hosts,) for hosts in every if hosts not in main)]


def _entries(model: Model, infected: list[int], kind: str) -> str:
    """A formula for the cases in these classes."""
    entered = [k for k in infected if _contacts(model, [k]) != 0] or infected[:1]
    return " + ".join(f"{kind}({model.variable_names[k]})" for k in entered)


def new_infections_rate(model: Model, classes: list[int]) -> Expr:
    """All that enters these infected classes, less what only moves on from one to the next."""
    contacts = _contacts(model, classes)
    return inflow(model, classes[0]) if contacts == 0 else contacts


def _contacts(model: Model, classes: list[int]) -> Expr:
    system = model.system
    if system.is_discrete:
        return sympy.Add(*(new_in_a_step(model).get(k, 0) for k in classes))
    flows = [flow for k in classes for flow in _flows(_with_losses_apart(model, k), model)]

    infected = [system.variables[k] for k in (*classes, *infected_classes(model))]
    # A gain in proportion to one infected class is progression or shedding, not infection.
    return sympy.Add(
        *(term for term, is_gain in flows if is_gain and shape_of(system, term) not in infected)
    )
