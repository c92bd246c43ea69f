"""The classes of a disease: the infected, the susceptible and the recovered."""

from collections.abc import Collection
from itertools import combinations
from typing import NamedTuple

import sympy

from ecoepi.model.algebra import is_nil
from ecoepi.model.definition import Model
from ecoepi.model.discrete import to_first_order
from ecoepi.model.infection.terms import (
    gains_and_losses,
    needed_by,
    parts_of_remainders,
    remainders,
    shape_of,
    usual_value,
)
from ecoepi.model.symbolic import KINKS, Expr, Step, is_undefined
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared


@shared()
def _rates_without(system: System, classes: tuple[int, ...]) -> list[Expr]:
    rates = (system.at_zero(system.rates[index], classes) for index in classes)
    return [rate for rate in rates if rate != 0 and not is_undefined(rate)]


def _inflows(
    model: Model, system: System, classes: tuple[int, ...], parameters: Array | None = None
) -> list[Expr]:
    """What these classes gain while they are empty. It takes values to see that min(0, c) is 0."""
    if not (rates := _rates_without(system, classes)):
        return []
    usual = (
        [p.value or 0.5 for p in model.parameters] if parameters is None else parameters.tolist()
    )
    values = dict(zip(system.parameters, map(sympy.Float, usual), strict=False))

    def is_switched_off(rate: Expr) -> bool:
        switches = rate.atoms(*KINKS, Step) | {p for p in rate.atoms(sympy.Pow) if p.base == 0}
        return is_nil(sympy.S(rate.xreplace({s: _exact(s.xreplace(values)) for s in switches})))

    return [rate for rate in rates if not is_switched_off(rate)]


def _exact(value: Expr) -> Expr:
    return sympy.S.Zero if value.is_zero else value


@shared()
def infected_classes(model: Model, system: System | None = None) -> tuple[int, ...]:
    """Those marked, and the fewest others that must be empty too for no infection to arise."""
    if model.system.is_discrete:
        return infected_classes(to_first_order(model))
    system = system or model.system
    marked = tuple(index for index, variable in enumerate(model.variables) if variable.infected)
    if not _inflows(model, system, marked):
        return marked
    healthy = [index for index, variable in enumerate(model.variables) if variable.not_infected]
    feeders = [index for index in _feeders(system, marked) if index not in healthy]
    others = [
        index
        for index in range(len(system.variables))
        if index not in (*marked, *feeders, *healthy)
        and _may_ever_carry(model, system, marked, index)
    ]
    choices = (c for count in range(len(others) + 1) for c in combinations(others, count))
    reinfected = None  # a second best: a latent class that can be infected again looks like a host
    for added in ((*feeders, *chosen) for chosen in choices):
        classes = tuple(sorted((*marked, *added)))
        if _can_carry(model, system, marked, added) and not _inflows(model, system, classes):
            tests = (_catches_it, _is_drained)
            if not any(is_host(model, system, marked, k) for k in added for is_host in tests):
                return classes
            reinfected = reinfected or classes
    return reinfected or marked


def _feeders(system: System, marked: tuple[int, ...]) -> list[int]:
    """Those that fill the marked classes, or one another, with no one else there."""
    classes, everyone = list(marked), set(range(len(system.variables)))
    for fed in classes:
        for index in sorted(everyone - set(classes)):
            inflow = system.at_zero(system.rates[fed], everyone - {index})
            if inflow.has(system.variables[index]) and not is_undefined(inflow):
                classes.append(index)
    return classes[len(marked) :]


def _may_ever_carry(model: Model, system: System, marked: tuple[int, ...], index: int) -> bool:
    """What `_can_carry` asks of a class whichever others are added."""
    needs = [needed_by(system, term) for term in gains_and_losses(model, system)[0][index]]
    is_host = _catches_it(model, system, marked, index) and all(len(need) < 2 for need in needs)
    return bool(needs) and {index} not in needs and not is_host


@shared()
def _catches_it(model: Model, system: System, marked: tuple[int, ...], index: int) -> bool:
    """Whether contact between this class and the marked ones adds to any class."""
    gains = (term for own in gains_and_losses(model, system)[0].values() for term in own)
    needs = (needed_by(system, term) for term in gains)
    return any(index in need and not need.isdisjoint(marked) for need in needs)


def _is_drained(model: Model, system: System, marked: tuple[int, ...], index: int) -> bool:
    """Whether this class loses by a contact what a marked one gains, as hosts that are bitten."""
    gains, losses = gains_and_losses(model, system)
    lost = {shape_of(system, t) for t in losses[index] if len(needed_by(system, t)) > 1}
    return any(shape_of(system, term) in lost for k in marked for term in gains[k])


def _is_a_further_group(system: System, marked: tuple[int, ...], index: int) -> bool:
    """Whether it and the marked infect its implied susceptibles, as in (b*I + c*J)*(N - J)."""
    cases = [system.variables[k] for k in marked]
    forces = (remainder.force for remainder in remainders(system, index))
    return any(force.has(*cases) and force.has(system.variables[index]) for force in forces)


def _can_carry(
    model: Model, system: System, marked: tuple[int, ...], added: tuple[int, ...]
) -> bool:
    """False for hosts: emptying them also ends all infection."""
    gains, classes = gains_and_losses(model, system)[0], {*marked, *added}
    for index in added:
        if _is_a_further_group(system, marked, index):
            continue
        needs = [needed_by(system, term) for term in gains[index]]
        breeds = any(need & classes == {index} for need in needs)
        is_entered_by_contact = any(need & classes and need - classes for need in needs)
        if not needs or {index} in needs:
            return False
        if _catches_it(model, system, marked, index) and (breeds or not is_entered_by_contact):
            return False
    return True


def outside_sources(model: Model, system: System, parameters: Array | None = None) -> list[Expr]:
    """The terms that make infections although no one is infected."""
    return _inflows(model, system, infected_classes(model, system), parameters)


@shared()
def recovered_classes(model: Model) -> tuple[int, ...]:
    """Those not infected that only the infected ever enter, such as the immune or the dead."""
    system, infected = model.system, infected_classes(model)
    gains = gains_and_losses(model, system)[0]
    classes = list(infected)
    for _ in system.variables:
        classes += [
            index
            for index, own in gains.items()
            if own
            and index not in classes
            and all(is_nil(system.at_zero(term, classes)) for term in own)
            and not any(index in needed_by(system, term) for term in own)
            and index not in susceptible_classes(model, system)
        ]
    return tuple(classes[len(infected) :])


@shared()
def susceptible_classes(model: Model, system: System) -> dict[int, list[int]]:
    """Each class that loses its members to infection, and the classes that they enter."""
    new, losses = new_infections(model, system), gains_and_losses(model, system)[1]
    shapes = {}
    for k, terms in new.items():
        # The b*N*B of b*B*(N - I) takes no one from B.
        implied = [t for t in parts_of_remainders(system, k) if len(needed_by(system, t)) < 2]
        shapes[k] = {shape_of(system, t) for t in sympy.Add.make_args(terms) if t not in implied}
    found = {
        index: [k for k in new if any(shape_of(system, term) in shapes[k] for term in own)]
        for index, own in losses.items()
        if index not in new
    }
    return {index: entered for index, entered in found.items() if entered}


@shared()
def implied_totals(model: Model) -> dict[int, Expr]:
    """For each infected class whose susceptibles are only implied, the whole that it is part of."""
    system, infected = model.system, infected_classes(model)
    entered = {k for classes in susceptible_classes(model, system).values() for k in classes}
    return {
        index: remainder.whole
        for index in infected
        if index not in entered
        for remainder in remainders(system, index)
    }


class _Supply(NamedTuple):
    """A gain that one infected class owes to another, with no contact."""

    source: int
    target: int
    term: Expr
    is_move: bool  # the source loses as much; otherwise it sheds


@shared()
def _supplies(model: Model, system: System) -> list[_Supply]:
    infected, found = infected_classes(model, system), []
    gains, losses = gains_and_losses(model, system)
    for target in infected:
        contacts = parts_of_remainders(system, target)
        for term in (term for term in gains[target] if term not in contacts):
            needed, shape = needed_by(system, term), shape_of(system, term)
            for source in needed & set(infected) - {target}:
                species = {model.variables[k].species for k in (source, target)}
                lost = sympy.Add(*(t for t in losses[source] if shape_of(system, t) == shape))
                is_kin = len(species) == 1 and "" not in species
                if len(species - {""}) < 2 and (needed == {source} or (is_kin and lost != 0)):
                    is_move = lost != 0 and usual_value(model, term + lost) <= 0
                    found.append(_Supply(source, target, term, is_move))
    return found


def _reached(supplies: list[_Supply], classes: Collection[int]) -> set[int]:
    reached = set(classes)
    for _ in supplies:
        reached |= {supply.target for supply in supplies if supply.source in reached}
    return reached


@shared()
def new_infections(model: Model, system: System) -> dict[int, Expr]:
    """For each infected class, the part of its rate that counts as new infections.

    That is every gain, births included, unless another infected class supplies it without any
    contact: by moving on, or by shedding. Shedding counts too where it closes a loop by itself.
    """
    gains, supplies = gains_and_losses(model, system)[0], _supplies(model, system)
    old = {
        (target, term)
        for source, target, term, is_move in supplies
        if is_move or source not in _reached(supplies, [target])
    }
    return {
        index: sympy.Add(*(term for term in gains[index] if (index, term) not in old))
        for index in infected_classes(model, system)
    }
