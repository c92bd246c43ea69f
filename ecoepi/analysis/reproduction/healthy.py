"""The start as it would be without the disease, and what then becomes of the healthy."""

from dataclasses import replace

import numpy as np
import sympy

from ecoepi.model.algebra import evident_sign, is_nil
from ecoepi.model.definition import Model
from ecoepi.model.infection import infected_classes, susceptible_classes
from ecoepi.model.infection.hosts import main_hosts
from ecoepi.model.infection.terms import gains_and_losses, shape_of
from ecoepi.model.state_space import StateSpace
from ecoepi.model.system import System
from ecoepi.model.totals import totals_of, weights_of
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared


def healthy_start(space: StateSpace) -> Array:
    """The start with no one infected. In a conserved total, they are susceptible again."""
    model, start = space.model, space.initial.copy()
    system = model.system.for_parameters(space.own_parameters)
    infected, susceptible = (
        list(infected_classes(model, system)),
        susceptible_classes(model, system),
    )
    totals = totals_of(space.system)
    groups = list(weights_of(totals, space.system, space.parameters)) if totals else []
    if any((weights < 0).any() for weights in groups):
        # Such a total, as of the shares that end up recovered and dead, is no group of hosts.
        table, ones = np.array(groups).T, np.ones(len(start))
        is_closed = np.allclose(table @ np.linalg.lstsq(table, ones)[0], ones)
        groups = [weights for weights in groups if (weights >= 0).all()] + [ones] * is_closed
    start[infected] = 0.0
    for weights in groups:
        members = [k for k in np.flatnonzero(weights > 0).tolist() if k not in infected]
        takers = [k for k in members if k in susceptible] or members
        missing = weights @ (space.initial - start)
        if takers and missing > 0:
            shares = start[takers] if start[takers].any() else np.eye(len(takers))[0]
            start[takers] += missing * shares / (weights[takers] @ shares)
    return start


@shared()
def are_used_up(model: Model, system: System) -> bool:
    """Whether the susceptible hosts dwindle with no disease, and nothing ever replaces them."""
    gains, losses = gains_and_losses(model, system)
    classes = susceptible_classes(model, system)
    if all(gains[k] for k in classes):
        return False
    hosts = [k for population in main_hosts(model) for k in population.members if k in classes]
    # Moves among them replace no one if they all go one way, as with a leaky vaccine.
    remaining = set(hosts)
    for _ in hosts:
        lost = {shape_of(system, term) for k in set(hosts) - remaining for term in losses[k]}
        remaining = {k for k in remaining if any(shape_of(system, t) not in lost for t in gains[k])}
    infected = infected_classes(model, system)
    jumps = [
        sympy.expand(
            sympy.Add(
                *(value - system.variables[k] for k, value in event.assignments if k in hosts)
            )
        )
        for event in system.events
    ]
    if remaining or any(evident_sign(jump) not in (0, -1) for jump in jumps):
        return False
    return any(jump != 0 for jump in jumps) or any(
        not is_nil(system.at_zero(system.rates[k], infected)) for k in hosts
    )


@shared()
def with_the_healthy_still(model: Model) -> Model:
    """The hosts who are not infected change only by the disease."""
    system, infected = model.system, infected_classes(model)
    healthy = {k for hosts in main_hosts(model) for k in hosts.members}.difference(infected)
    rates = (
        rate - system.at_zero(rate, infected) if k in healthy else rate
        for k, rate in enumerate(system.rates)
    )
    events = (
        replace(event, assignments=tuple(a for a in event.assignments if a[0] not in healthy))
        for event in system.events
    )
    kept = tuple(event for event in events if event.assignments)
    return replace(model, system=replace(system, rates=tuple(rates), events=kept))
