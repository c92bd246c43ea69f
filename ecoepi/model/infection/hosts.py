"""The populations of hosts: the classes that the same individuals pass through.

Bacteria and virus, which the infected shed, belong to none. Nor do counts of cases.
"""

import re
from typing import NamedTuple

import sympy

from ecoepi.model.algebra import terms_of
from ecoepi.model.balance import imbalance
from ecoepi.model.definition import Model
from ecoepi.model.infection.classes import (
    implied_totals,
    infected_classes,
    new_infections,
    susceptible_classes,
)
from ecoepi.model.infection.moves import catches, explicit_flows, is_a_move, is_shed
from ecoepi.model.infection.terms import (
    Remainder,
    births_by_all,
    is_one_for_one,
    is_same,
    loss_per_head,
    needed_by,
    remainders,
    shape_of,
    usual_value,
    written_terms,
)
from ecoepi.model.running_totals import without_effect
from ecoepi.model.symbolic import TIME, Expr
from ecoepi.model.system import System
from ecoepi.model.totals import conserved_totals
from ecoepi.runtime.caches import shared

_DEATH = re.compile(r"dead|death|\bdie|deceased|corpse|carcass|mortal|virulence", re.IGNORECASE)
_THE_DEAD = re.compile(r"(?i)(the |cumulative |total |unburied )?(dead|death|deceased|corpse)")


class Hosts(NamedTuple):
    """One species, or one group of it that no one leaves for another."""

    members: tuple[int, ...]
    infected: tuple[int, ...]
    weights: tuple[Expr, ...] | None  # individuals in a unit of each member; None if not known
    whole: Expr | None  # where some class is only implied, as the N of N - I
    is_complete: bool  # no one lives on outside `members` and `whole`, as untracked recovered do
    has_recovery: bool


@shared()
def host_populations(model: Model) -> tuple[Hosts, ...]:
    """Those that have an infected class, in the model's order."""
    system, infected = model.system, set(infected_classes(model))
    groups = [{k} for k in range(len(system.variables))]
    for link in _links(model):
        joined = set().union(*(group for group in groups if group & link))
        groups = [group for group in groups if not group & link] + [joined]
    entered = {k for classes in susceptible_classes(model, system).values() for k in classes}
    entered |= {k for k in implied_totals(model) if not is_shed(model, k)}
    entered |= {k for k in infected if model.variables[k].species}
    groups = [group for group in groups if group & entered]
    return tuple(_described(model, group) for group in sorted(groups, key=min))


def _links(model: Model) -> list[set[int]]:
    """Classes that are of one population: by their marks, or as individuals move between them."""
    system, infected = model.system, infected_classes(model)
    species = [variable.species for variable in model.variables]
    links = [{k for k, own in enumerate(species) if own == name} for name in {*species} - {""}]
    for source, entered in susceptible_classes(model, system).items():
        links += [{source, target} for target in entered if catches(model, source, target)]
    for index in implied_totals(model):
        links += [set(remainder.members) for remainder in remainders(system, index)]
    for flow in explicit_flows(model).values():
        needed = needed_by(system, flow.shape)
        for source in needed & flow.losses.keys() if len(needed) == 1 else ():
            targets = (k for k in flow.gains if k != source)
            links += [{source, k} for k in targets if is_a_move(model, flow.shape, source, k)]
    for event in system.events:
        jumps = {k: sympy.expand(value - system.variables[k]) for k, value in event.assignments}
        links += [{a, b} for a in jumps for b in jumps if a < b and jumps[a] + jumps[b] == 0]
    for weights in _closed_totals(model):
        if weights.keys() & infected and weights.keys() & susceptible_classes(model, system):
            links.append(set(weights))
    return [link for link in links if link and len({species[k] for k in link} - {""}) < 2]


@shared()
def _closed_totals(model: Model) -> list[dict[int, Expr]]:
    """The weights of each conserved total that has no negative one."""
    parameters = model.parameter_vector()
    totals = conserved_totals(model.system.for_parameters(parameters), parameters)
    rows = [{k: w for k, w in enumerate(total.weights) if w != 0} for total in totals]
    return [row for row in rows if all(usual_value(model, w) > 0 for w in row.values())]


def _described(model: Model, group: set[int]) -> Hosts:
    system, infected = model.system, set(infected_classes(model))
    members, sick = tuple(sorted(group)), tuple(sorted(group & infected))
    written = {r.whole for k in group for r in _remainders_of_the_living(model, k, group)}
    whole = written.pop() if len(written) == 1 else None
    recovered = {
        target
        for flow in explicit_flows(model).values()
        for source in flow.losses.keys() & sick
        for target in flow.gains.keys() & group - infected
        if needed_by(system, flow.shape) == {source}
        and not is_dead(model, target)
        and is_a_move(model, flow.shape, source, target)
    }
    # A class that is never left may as well be a count of the dead.
    keeps_the_recovered = bool(recovered.difference(without_effect(system)))
    is_complete = whole is not None or (
        not written
        and not group & implied_totals(model).keys()
        and (
            any(model.variables[k].species for k in members)
            or keeps_the_recovered
            or any(total.keys() == group for total in _closed_totals(model))
            or _is_summed(model, group)
            or _loses_only_the_dead(model, group)
            or _are_proportions(model, group)
        )
    )
    # D may stand for the dead who are not yet buried, or for the diagnosed.
    is_complete &= not any(
        model.variables[k].meaning == "D" and k not in without_effect(system) for k in members
    )
    has_recovery = any(not _is_born_into(model, k) for k in recovered)
    return Hosts(members, sick, _weights(model, members), whole, is_complete, has_recovery)


def _is_born_into(model: Model, index: int) -> bool:
    """U' = m*(U + V) - m*U comes to m*V, which would pass for the recovery of V."""
    system, x = model.system, model.system.variables[index]
    summands = model.summands[index] if model.written else ()
    terms = [term for summand in summands for term in terms_of(summand, system.variables)]
    gains = [term for term in terms if usual_value(model, term) > 0]
    births = set().union(*births_by_all(system, x, gains).values())
    infected = [system.variables[k] for k in infected_classes(model)]
    from_cases = {term for term in terms if shape_of(system, term) in infected}
    return bool(from_cases) and from_cases <= births


def _remainders_of_the_living(model: Model, index: int, group: set[int]) -> list[Remainder]:
    """Implied susceptibles, or the implied recovered of w*(N - S - I). Crowding is neither."""
    system = model.system
    found = [r for r in remainders(system, index) if not r.whole.has(TIME)]
    if index in implied_totals(model):
        # In I*(0.4 - 0.5*I) the recoveries have merged with the whole.
        is_alone = len(written_terms(system, index)) == 1
        return [r for r in found if not is_alone or _is_written_out(system, r)]
    return [
        r
        for r in found
        if r.members == group - set(without_effect(system)) and not needed_by(system, r.term)
    ]


def _is_written_out(system: System, remainder: Remainder) -> bool:
    whole = remainder.whole
    left = whole - sympy.Add(*(system.variables[k] for k in remainder.members))
    return bool(whole.is_Atom) and not {left, sympy.expand(left / whole)}.isdisjoint(
        remainder.term.args
    )


def is_dead(model: Model, index: int) -> bool:
    """By its name or meaning. The equations cannot tell the dead from the immune."""
    variable = model.variables[index]
    is_a_toll = variable.meaning == "D" and index in without_effect(model.system)
    return is_a_toll or any(map(_THE_DEAD.match, (variable.name, variable.meaning)))


def _is_summed(model: Model, group: set[int]) -> bool:
    """Whether the equations themselves use the sum of the classes, as in S*I/(S + I)."""
    system = model.system
    living = {system.variables[k] for k in group - set(without_effect(system))}
    sums = (part for rate in system.rates for part in rate.atoms(sympy.Add))
    shapes = (
        {shape_of(system, term) for term in part.args} - {1}
        for part in sums
        if part not in system.rates
    )
    return living in shapes


def _are_proportions(model: Model, group: set[int]) -> bool:
    """Whether they go on adding up to 1 once they do."""
    system = model.system
    first, *others = (system.variables[k] for k in group)
    change = sympy.Add(*(system.rates[k] for k in group))
    return imbalance(change.xreplace({first: 1 - sympy.Add(*others)}), ()) is None


def _loses_only_the_dead(model: Model, group: set[int]) -> bool:
    """S' = m - b*S*I - m*S; I' = b*S*I - (g + m)*I does not say if g kills or makes immune."""
    system = model.system
    healthy = group.intersection(susceptible_classes(model, system))
    natural = [sympy.S.Zero, *(loss_per_head(model, k) for k in healthy)]
    pairs = zip(system.parameters, model.parameters, strict=True)
    deadly = {symbol: sympy.S.Zero for symbol, p in pairs if _DEATH.search(p.meaning)}
    followed = {k for k in group if k not in without_effect(system) or is_dead(model, k)}
    for index in group.intersection(infected_classes(model)):
        flow = explicit_flows(model).get(system.variables[index])
        if flow is None or index not in flow.losses:
            continue
        moved = (gain for k, gain in flow.gains.items() if k in followed and k != index)
        lost = sympy.expand(flow.losses[index] - sympy.Add(*moved))
        unexplained = (lost, lost.xreplace(deadly))
        if not any(is_same(model, rest, rate) for rest in unexplained for rate in natural):
            return False
    return True


def _weights(model: Model, members: tuple[int, ...]) -> tuple[Expr, ...] | None:
    """All 1 if infection moves hosts one for one. Otherwise only a conserved total tells."""
    system, infected = model.system, infected_classes(model)
    healthy = set(members).difference(infected)
    for total in _closed_totals(model):
        if total.keys() == set(members):
            return tuple(total[k] for k in members)
    if not any(model.variables[k].species for k in members):
        for flow in explicit_flows(model).values():
            sources = needed_by(system, flow.shape) & flow.losses.keys() & healthy
            is_infection = any(k in members and k in infected for k in flow.gains)
            if is_infection and not all(is_one_for_one(model, flow, k, members) for k in sources):
                return None
    return (sympy.S.One,) * len(members)


@shared()
def main_hosts(model: Model) -> tuple[Hosts, ...]:
    """Those whose cases are added up: the groups of one species, without its vectors."""
    populations = host_populations(model)
    if len(populations) < 2:
        return populations
    if not all(infects_itself(model, hosts) for hosts in populations):
        # A vector stays infected for life.
        recovering = tuple(hosts for hosts in populations if hosts.has_recovery)
        marked = [h for h in populations if any(model.variables[k].infected for k in h.infected)]
        populations = recovering or (marked[0] if marked else populations[0],)
    species = [model.variables[hosts.infected[0]].species for hosts in populations]
    return tuple(h for h, name in zip(populations, species, strict=True) if name == species[0])


def infects_itself(model: Model, hosts: Hosts) -> bool:
    system, new = model.system, new_infections(model, model.system)
    terms = (term for k in hosts.infected for term in sympy.Add.make_args(new[k]))
    return any(not needed_by(system, term).isdisjoint(hosts.infected) for term in terms)
