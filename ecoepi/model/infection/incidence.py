"""The rate at which hosts are infected for the first time, whose integral is the final size."""

import sympy

from ecoepi.model.definition import Model
from ecoepi.model.infection.classes import implied_totals, recovered_classes
from ecoepi.model.infection.hosts import Hosts, main_hosts
from ecoepi.model.infection.terms import flows, needed_by, remainders
from ecoepi.model.symbolic import Expr
from ecoepi.runtime.caches import shared


@shared()
def first_infections(model: Model) -> Expr | None:
    """Among the main hosts, in individuals. None if they can be born, or be infected twice."""
    rates = []
    for hosts in main_hosts(model):
        if hosts.weights is None:
            return None
        is_implied = not implied_totals(model).keys().isdisjoint(hosts.members)
        rates.append(_from_the_rest(model, hosts) if is_implied else _from_classes(model, hosts))
    return None if None in rates else sympy.Add(*rates)


def _from_the_rest(model: Model, hosts: Hosts) -> Expr | None:
    """The susceptibles are what is left, so they gain whomever the other classes lose."""
    system = model.system
    entry = sympy.Add(*(r.term for k in hosts.infected for r in remainders(system, k)))
    change = sympy.Add(*(system.rates[k] for k in hosts.members))
    return entry if hosts.whole is not None and sympy.expand(change - entry) == 0 else None


def _from_classes(model: Model, hosts: Hosts) -> Expr | None:
    system, infected = model.system, set(hosts.infected)
    weights = dict(zip(hosts.members, hosts.weights or (), strict=True))
    moves = [
        (flow, needed_by(system, flow.shape) & flow.losses.keys() & weights.keys())
        for flow in flows(model).values()
    ]
    at_risk = set(infected)  # with every class from which a host can get there
    for _ in hosts.members:
        at_risk.update(*(sources for flow, sources in moves if at_risk & flow.gains.keys()))
    at_risk -= infected
    if not at_risk.isdisjoint(recovered_classes(model)):
        return None
    rate = sympy.S.Zero
    for flow, sources in moves:
        is_a_first_move = bool(sources & at_risk - flow.gains.keys())
        entering = sympy.Add(*(weights[k] * flow.gains[k] for k in infected & flow.gains.keys()))
        if is_a_first_move:
            rate += entering * flow.shape
        elif at_risk & flow.gains.keys() or (entering != 0 and not sources - flow.gains.keys()):
            return None
    return rate
