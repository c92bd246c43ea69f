"""How much of each population of hosts is infected, where its whole is known."""

import numpy as np

from ecoepi.model.compile.native import values_of
from ecoepi.model.infection.hosts import Hosts, host_populations, is_dead
from ecoepi.model.state_space import StateSpace
from ecoepi.numerics.arrays import Array

_ROUNDING = 1e-9


def infected_shares(space: StateSpace, state: Array) -> list[float]:
    """One for each population that is present, in the model's order; none if one is not known."""
    values = state.tolist()
    present = [
        hosts
        for hosts in host_populations(space.model)
        if hosts.whole is not None or any(values[k] for k in _living(space, hosts.members))
    ]
    shares = [_share(space, hosts, values) for hosts in present]
    return (
        [min(share, 1.0) for share in shares]
        if all(0 <= s <= 1 + _ROUNDING for s in shares)
        else []
    )


def _living(space: StateSpace, classes: tuple[int, ...]) -> list[int]:
    return [k for k in classes if k not in space.running_totals and not is_dead(space.model, k)]


def _share(space: StateSpace, hosts: Hosts, state: list[float]) -> float:
    """NaN if it is not known."""
    if hosts.weights is None or not hosts.is_complete:
        return np.nan
    formulas = (*hosts.weights, *(() if hosts.whole is None else (hosts.whole,)))
    values = values_of(formulas, space.model.system.parameters, space.own_parameters).tolist()
    counts = {k: weight * state[k] for k, weight in zip(hosts.members, values, strict=False)}
    living = [counts[k] for k in _living(space, hosts.members)]
    whole = sum(living) if hosts.whole is None else values[-1]
    if not (whole > 0 and all(count >= 0 for count in living)):
        return np.nan
    return float(sum(counts[k] for k in _living(space, hosts.infected)) / whole)
