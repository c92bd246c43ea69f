"""The start as it would be without the disease."""

import numpy as np

from ecoepi.model.infection import infected_classes, susceptible_classes
from ecoepi.model.state_space import StateSpace
from ecoepi.model.totals import totals_of, weights_of
from ecoepi.numerics.arrays import Array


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
