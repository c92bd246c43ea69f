"""Which variables are infected, in a model that does not say. This is the one place that decides.

A disease is a loop of classes that cause new cases by contact. A consumer is such a loop too, so
each loop is judged by what sets an epidemic apart: the hosts move one for one, by mass action,
and go on to incubate, recover or be born. Names only tip a loop that could be either.
"""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import sympy

from ecoepi.model.algebra import evident_sign, is_nil
from ecoepi.model.definition import Model, Variable
from ecoepi.model.discrete import to_first_order
from ecoepi.model.infection.steps import new_in_a_step
from ecoepi.model.infection.terms import (
    Flow,
    flows,
    is_one_for_one,
    is_part_of,
    is_same,
    loss_per_head,
    needed_by,
    remainders,
)
from ecoepi.model.notation import listed
from ecoepi.model.running_totals import without_effect
from ecoepi.model.symbolic import Expr
from ecoepi.model.system import System

_MOST_TERMS = 2000  # beyond this, looking at each would hold up the reading of a text
_NAMED_INFECTED = re.compile(r"[Ii](_\w+|[A-Za-z\d]?\d*)$")
_SAID_TO_BE_INFECTED = re.compile(r"(?i)(?<!un)(?<!non)(?<!non-)(?<!not )(infect|exposed|sick)")
_NAMED_IN_CARE = re.compile(r"[QH](_\w+|\d*)$|(?i:quarantin|hospital|isolat)")
_SAID_TO_FEED = re.compile(r"(?i)prey|predat|consumer|resource|nutrient|substrate|plankton|alga")
_FOOD_AND_FEEDER = {("N", "P"), ("P", "Z"), ("R", "C"), ("R", "N"), ("S", "X"), ("N", "B")}


class _Verdict(Enum):
    EPIDEMIC = auto()
    UNCLEAR = auto()  # the page asks
    OTHER = auto()


class _Contact(NamedTuple):
    """Meeting the `agents` moves individuals from `source` to the `targets`."""

    source: int | None  # None for implied susceptibles
    agents: frozenset[int]
    targets: frozenset[int]
    flow: Flow | None = None


def with_recognised_epidemic(model: Model) -> Model:
    """`model`, with its infected classes assumed if it is plainly an epidemic and has no marks."""
    if model.system.is_discrete:
        seen = with_recognised_epidemic(to_first_order(model))
        seen = replace(seen, system=model.system, literal=model.literal)
        # To first order, crowding such as exp(−cL) looks like a share of hosts that is left.
        is_mistaken = seen.assumed_infected and not any(new_in_a_step(seen).values())
        return model if is_mistaken else seen
    variables = model.variables
    if any(variable.infected or variable.role for variable in variables):
        return model
    if _is_too_hard(model.system):
        return model
    web = _Web(model)
    verdicts = {loop: web.verdict(loop) for loop in web.loops()}
    plain, unclear = (
        set[int]().union(*(loop for loop, verdict in verdicts.items() if verdict == wanted))
        for wanted in (_Verdict.EPIDEMIC, _Verdict.UNCLEAR)
    )
    plain |= unclear & _reached(web.onward, plain)  # a strain that arises by mutation
    found = sorted(web.with_dead_ends(plain) if plain else unclear)
    if not found or any(variables[k].not_infected or variables[k].value < 0 for k in found):
        return model
    names = tuple(variables[k].name for k in found)
    if not plain:
        return replace(model, perhaps_infected=names)
    note = f"{assumption(names)} To undo that, write #: not infected after the start of {names[0]}."
    assumed = (
        replace(variable, infected=True, is_assumed=True) if k in found else variable
        for k, variable in enumerate(variables)
    )
    return replace(model, variables=tuple(assumed), notes=(*model.notes, note))


def assumption(names: Collection[str]) -> str:
    """How the model's note begins."""
    verb = "are" if len(names) > 1 else "is"
    return f"This reads as an epidemic, so {listed(list(names))} {verb} taken to be infected."


def _is_too_hard(system: System) -> bool:
    """For a look at every reading. With x at 0, SymPy would work out 2^(1e90 + x) in full."""
    powers = sympy.Tuple(*system.rates).atoms(sympy.Pow)
    has_free_exponent = any(power.exp.has(*system.variables) for power in powers)
    return has_free_exponent or sum(map(_count_of_terms, system.rates)) > _MOST_TERMS


def _count_of_terms(expression: Expr) -> int:
    """Once it is multiplied out."""
    if not (expression.is_Add or expression.is_Mul):
        return 1
    counts = map(_count_of_terms, expression.args)
    return sum(counts) if expression.is_Add else math.prod(counts)


def _is_named_infected(variable: Variable) -> bool:
    words = f"{variable.name} {variable.meaning}"
    return bool(_NAMED_INFECTED.match(variable.name) or _SAID_TO_BE_INFECTED.search(words))


def _reached(edges: Collection[tuple[int, int]], starts: Iterable[int]) -> set[int]:
    """By one step or more."""
    reached, front = set[int](), set(starts)
    while front := {b for a, b in edges if a in front} - reached:
        reached |= front
    return reached


class _Web:
    """Who causes whom: by contact, or by supply, which is moving on, shedding or giving birth."""

    def __init__(self, model: Model) -> None:
        self.model, self.system = model, model.system
        self.counters = frozenset(without_effect(model.system))
        explicit = [c for flow in flows(model).values() for c in self._contacts_in(flow)]
        # A force such as (H + I)*I/N, multiplied out, has a term in H*I, but H infects no one.
        simplest = {(c.source, c.targets, c.agents) for c in explicit}
        explicit = [
            c
            for c in explicit
            if not any((c.source, c.targets, c.agents - {k}) in simplest for k in c.agents)
        ]
        taking_part = {k for c in explicit for k in (c.source, *c.targets)}
        others = (k for k in range(len(model.variables)) if k not in taking_part)
        implied = [contact for k in others for contact in self._implied_contacts(k)]
        self.contacts = explicit + implied
        self.flows = flows(model, frozenset(k for c in implied for k in c.targets))
        self.supplies = {
            (source, target)
            for shape, flow in self.flows.items()
            if len(needed := needed_by(self.system, shape)) == 1
            for source in needed
            for target in flow.gains.keys() - needed
        }
        targets = {k for contact in self.contacts for k in contact.targets}
        self.susceptible = {c.source for c in explicit} - targets
        self.onward = {(a, b) for a, b in self.supplies if b not in self.susceptible}

    def _contacts_in(self, flow: Flow) -> list[_Contact]:
        if not (flow.gains and flow.losses):
            return []
        needed = needed_by(self.system, flow.shape)
        sources = [k for k in sorted(needed & flow.losses.keys()) if flow.gains.keys() - {k}]
        if len(sources) > 1:  # crowding, or virus that is used up as it infects
            entering = flow.gains.keys() - self.counters
            sources = [
                k for k in sources if is_one_for_one(self.model, flow, k, entering)
            ] or sources
            sources = [k for k in sources if not self._is_shed(k)] or sources
        contacts = (
            _Contact(k, needed - {k}, frozenset(flow.gains.keys() - {k} - self.counters), flow)
            for k in sources
        )
        return [contact for contact in contacts if contact.agents and contact.targets]

    def _is_shed(self, index: int) -> bool:
        """Whether it is only made by other classes, which lose no one by that."""
        own = [flow for flow in flows(self.model).values() if index in flow.gains]
        for flow in own:
            if len(makers := needed_by(self.system, flow.shape) - {index}) != 1:
                return False
            gain, loss = flow.gains[index], sympy.S(flow.losses.get(min(makers), 0))
            are_numbers = gain.is_number and loss.is_number
            if gain <= loss if are_numbers else is_part_of(self.model, gain, loss):
                return False
        return bool(own)

    def _implied_contacts(self, index: int) -> list[_Contact]:
        found = []
        for remainder in remainders(self.system, index):
            force, variables = remainder.force, self.system.variables
            agents = frozenset(k for k, x in enumerate(variables) if force.has(x))
            if agents and is_nil(self.system.at_zero(force, agents)):
                found.append(_Contact(None, agents, frozenset([index])))
        return found

    def loops(self) -> set[frozenset[int]]:
        """The strongly connected sets of classes that hold a contact."""
        infections = {(a, b) for c in self.contacts for a in c.agents for b in c.targets}
        edges = infections | self.onward
        ahead = [_reached(edges, [k]) for k in range(len(self.model.variables))]
        return {
            frozenset(k for k in ahead[target] if target in ahead[k])
            for agent, target in infections
            if agent in ahead[target]
        }

    def with_dead_ends(self, infected: set[int]) -> set[int]:
        """Also those who are infected but infect no one, as people do with West Nile virus."""
        found, variables = set(infected), self.model.variables
        caused = [c for c in self.contacts if c.agents & infected and c.source not in infected]
        spreading = {c.source for c in caused if c.targets & infected}
        for contact in caused:
            is_new_host = contact.source not in spreading and self._is_one_for_one(contact)
            if is_new_host and contact.source in self.susceptible:
                found |= contact.targets
            found.update(k for k in contact.targets if _is_named_infected(variables[k]))
        for index in _reached(self.onward, found) - self.counters:
            variable = variables[index]
            is_in_care = any(map(_NAMED_IN_CARE.match, (variable.name, variable.meaning)))
            if is_in_care or _NAMED_INFECTED.match(variable.name):
                found.add(index)
        # Intensive care lies on one way from the ward to where its other patients go.
        wards = {k for k in found - infected if _NAMED_IN_CARE.match(variables[k].name)}
        exits = {b for a, b in self.onward if a in wards}
        return found | {a for a, b in self.onward if a in exits and b in exits - found}

    def verdict(self, loop: frozenset[int]) -> _Verdict:
        contacts = [c for c in self.contacts if c.agents & loop and c.targets & loop]
        variables = [self.model.variables[k] for k in loop]
        is_named = any(map(_is_named_infected, variables))
        is_named |= len(loop) > 1 and any(variable.name == "E" for variable in variables)
        entries = [c for c in contacts if c.source is not None and c.source not in loop]
        if entries:
            return self._with_susceptibles(loop, entries, is_named)
        implied = [contact for contact in contacts if contact.source is None]
        return self._with_implied(loop, implied, is_named) if implied else _Verdict.OTHER

    def _with_susceptibles(
        self, loop: frozenset[int], entries: list[_Contact], is_named: bool
    ) -> _Verdict:
        sources = {contact.source for contact in entries if contact.source is not None}
        later = _reached(self.onward, loop) | loop
        is_one_for_one = all(map(self._is_one_for_one, entries))
        is_mass_action = all(self._is_mass_action(contact, loop) for contact in entries)
        is_prey = any(self._breeds(k, loop) and not self._is_fed_by(k, later) for k in sources)
        is_in_a_chain = self._is_in_a_food_chain(loop, sources)
        has_recovered = self._has_recovered(loop, sources)
        goes_on = has_recovered or len(loop) > 1 or any(self._is_fed_by(k, later) for k in sources)
        is_closed = self._only_regains(sources, later)
        if is_one_for_one and self._has_vector(loop):
            return _Verdict.EPIDEMIC
        if is_mass_action and not is_prey and not is_in_a_chain and self._is_left(loop):
            if has_recovered and not any(map(self._gains, sources)):  # SIR, in any units
                return _Verdict.EPIDEMIC
            is_plain = (goes_on or is_closed) if is_one_for_one else has_recovered and is_closed
            if is_plain and not self._are_food(sources, loop):
                return _Verdict.EPIDEMIC
        if is_named:
            # Otherwise these are Lotka and Volterra's equations, or those of a chemostat.
            is_likely = self._crowds(loop, sources) or (is_mass_action and not is_prey)
            spills_over = any(
                c.agents & loop and not c.targets & loop and c.source not in loop | sources
                for c in self.contacts
            )
            is_tipped = goes_on or (is_one_for_one and (is_likely or spills_over))
            is_tipped &= is_one_for_one or not is_prey
            return _Verdict.EPIDEMIC if is_tipped else _Verdict.UNCLEAR
        is_possible = is_one_for_one or (has_recovered and not is_prey)
        is_possible &= is_mass_action and not is_in_a_chain
        return _Verdict.UNCLEAR if is_possible else _Verdict.OTHER

    def _is_in_a_food_chain(self, loop: frozenset[int], sources: set[int]) -> bool:
        """Whether the loop is eaten in its turn, or lives on what is itself a feeder."""
        hosts = loop | self.susceptible | _reached(self.onward, loop)
        losses = (flow.shape for flow in self.flows.values() if loop & flow.losses.keys())
        if any(needed_by(self.system, shape) - hosts for shape in losses):
            return True
        return any(
            c.agents.isdisjoint(loop) if c.source in loop else c.targets & c.agents & sources
            for c in self.contacts
        )

    def _with_implied(
        self, loop: frozenset[int], contacts: list[_Contact], is_named: bool
    ) -> _Verdict:
        entered = {k for contact in contacts for k in contact.targets}
        own = [(k, remainder) for k in entered for remainder in remainders(self.system, k)]
        # A whole such as N - I or 1 - i, where logistic growth has 1 - x/K.
        is_a_difference = all(self._is_a_difference(k) for k in entered)
        is_left = all(self._is_left([k]) for k in entered)
        if not is_left or any(evident_sign(r.force) == -1 for _, r in own):
            return _Verdict.UNCLEAR if is_named else _Verdict.OTHER
        recovered = {b for a, b in self.onward if a in loop and b not in loop}
        counts_recovered = any(r.members & recovered for _, r in own)
        has_greek_rates = {"beta", "gamma"} <= set(self.model.parameter_names)
        is_alone = len(entered) == 1 and len(loop | self.counters) == len(self.model.variables)
        if is_named or (is_a_difference and (counts_recovered or (has_greek_rates and is_alone))):
            return _Verdict.EPIDEMIC
        if len(entered) > 1 and self._has_vector(loop):
            return _Verdict.EPIDEMIC
        return _Verdict.UNCLEAR if is_a_difference and is_alone else _Verdict.OTHER

    def _is_a_difference(self, index: int) -> bool:
        x = self.system.variables[index]
        factors = (f for r in remainders(self.system, index) for f in r.term.args if f.is_Add)
        return any(-x in factor.args for factor in factors) or any(
            r.term == r.force for r in remainders(self.system, index)
        )

    def _gains(self, index: int) -> list[Flow]:
        return [flow for flow in self.flows.values() if index in flow.gains]

    def _is_one_for_one(self, contact: _Contact) -> bool:
        if contact.flow is None or contact.source is None:
            return True
        choices = (contact.targets, contact.flow.gains.keys())
        return any(is_one_for_one(self.model, contact.flow, contact.source, c) for c in choices)

    def _is_mass_action(self, contact: _Contact, loop: frozenset[int]) -> bool:
        """As S*I and S*I/(S + I) are, but no functional response, nor the x²*y of chemistry."""
        if contact.flow is None or contact.source is None:
            return True
        x, source = self.system.variables, self.system.variables[contact.source]
        rest = contact.flow.shape / source
        if any(factor.as_base_exp()[1] in (2, 3) for factor in sympy.Mul.make_args(rest)):
            return False
        sums = [part.args for part in rest.atoms(sympy.Add) if part.has(source)]
        are_hosts = (source in terms and any(x[k] in terms for k in loop) for terms in sums)
        return not rest.has(source) or (bool(sums) and all(are_hosts))

    def _has_recovered(self, loop: frozenset[int], sources: set[int]) -> bool:
        """Whether the loop fills a further class by a loss that the susceptibles do not have."""
        natural = [sympy.S.Zero, *(loss_per_head(self.model, k) for k in sources)]
        caught = {contact.source for contact in self.contacts} - sources
        return any(
            a in loop
            and b not in loop
            and b not in self.susceptible & caught
            and not any(is_same(self.model, loss_per_head(self.model, a), rate) for rate in natural)
            for a, b in self.onward
        )

    def _is_fed_by(self, index: int, classes: Collection[int]) -> bool:
        """By their recovery, their waning immunity or their births."""
        return any(a in classes and b == index for a, b in self.supplies)

    def _only_regains(self, sources: set[int], later: Collection[int]) -> bool:
        needs = (needed_by(self.system, flow.shape) for k in sources for flow in self._gains(k))
        return all(not needed.isdisjoint(later) for needed in needs)

    def _breeds(self, index: int, loop: frozenset[int]) -> bool:
        needs = (needed_by(self.system, flow.shape) for flow in self._gains(index))
        return any(index in needed and needed.isdisjoint(loop) for needed in needs)

    def _crowds(self, loop: frozenset[int], sources: set[int]) -> bool:
        """Whether the loop shares the capacity of the susceptibles, as no predator would."""
        return any(r.members & loop for k in sources for r in remainders(self.system, k))

    def _is_left(self, classes: Collection[int]) -> bool:
        return any(k in flow.losses for flow in self.flows.values() for k in classes)

    def _has_vector(self, loop: frozenset[int]) -> bool:
        """Whether two populations of the loop infect each other."""
        within = {(a, b) for a, b in self.onward if a in loop and b in loop}
        return any(
            not contact.agents & loop <= _reached(within, contact.targets) | contact.targets
            for contact in self.contacts
            if contact.source not in loop and contact.targets & loop
        )

    def _are_food(self, sources: set[int], loop: frozenset[int]) -> bool:
        """By their names: a nutrient that is recycled has the equations of SIS or SIRS."""
        variables = self.model.variables
        names = {(variables[a].name, variables[b].name) for a in sources for b in loop}
        words = (f"{variables[k].name} {variables[k].meaning}" for k in (*loop, *sources))
        return bool(names & _FOOD_AND_FEEDER) or any(map(_SAID_TO_FEED.search, words))
