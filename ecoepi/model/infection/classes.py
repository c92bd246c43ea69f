"""The classes of a disease: the infected, the susceptible and the recovered."""

from collections.abc import Collection
from itertools import combinations
from typing import NamedTuple

import sympy

from ecoepi.model.algebra import terms_of
from ecoepi.model.definition import Model
from ecoepi.model.infection.terms import (
    gains_and_losses,
    needed_by,
    parts_of_remainders,
    remainders,
    shape_of,
    usual_value,
)
from ecoepi.model.symbolic import Expr, is_undefined
from ecoepi.model.system import System
from ecoepi.runtime.caches import shared


def _inflows(system: System, classes: Collection[int]) -> list[Expr]:
    rates = (system.at_zero(system.rates[index], classes) for index in classes)
    return [rate for rate in rates if rate != 0 and not is_undefined(rate)]


@shared()
def infected_classes(model: Model, system: System | None = None) -> tuple[int, ...]:
    """Those marked, and the fewest others that must be empty too for no infection to arise."""
    system = system or model.system
    marked = tuple(index for index, variable in enumerate(model.variables) if variable.infected)
    if not _inflows(system, marked):
        return marked
    feeders = _feeders(system, marked)
    others = [
        index
        for index in range(len(system.variables))
        if index not in (*marked, *feeders) and _may_ever_carry(model, system, marked, index)
    ]
    choices = (c for count in range(len(others) + 1) for c in combinations(others, count))
    reinfected = None  # a second best: a latent class that can be infected again looks like a host
    for added in ((*feeders, *chosen) for chosen in choices):
        classes = tuple(sorted((*marked, *added)))
        if _can_carry(model, system, marked, added) and not _inflows(system, classes):
            if not any(_catches_it(model, system, marked, index) for index in added):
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


def _can_carry(
    model: Model, system: System, marked: tuple[int, ...], added: tuple[int, ...]
) -> bool:
    """False for hosts: emptying them also ends all infection."""
    gains, classes = gains_and_losses(model, system)[0], {*marked, *added}
    for index in added:
        needs = [needed_by(system, term) for term in gains[index]]
        breeds = any(need & classes == {index} for need in needs)
        is_entered_by_contact = any(need & classes and need - classes for need in needs)
        if not needs or {index} in needs:
            return False
        if _catches_it(model, system, marked, index) and (breeds or not is_entered_by_contact):
            return False
    return True


@shared()
def outside_sources(model: Model, system: System) -> list[Expr]:
    """The terms that make infections although no one is infected."""
    return _inflows(system, infected_classes(model, system))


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
            and all(system.at_zero(term, classes) == 0 for term in own)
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
        implied = (remainder.term for remainder in remainders(system, target))
        contacts = [part for term in implied for part in terms_of(term, system.variables)]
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
