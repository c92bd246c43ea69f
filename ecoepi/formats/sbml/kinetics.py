"""Derive the equations of a network, each variable in the unit that its symbol has in SBML."""

from dataclasses import replace

from ecoepi.formats.sbml import notes
from ecoepi.formats.sbml.calculus import rate_of
from ecoepi.formats.sbml.equations import Equations, closure
from ecoepi.formats.sbml.formulas import (
    ONE,
    STEPS,
    ZERO,
    Math,
    apply,
    named,
    without_factor,
)
from ecoepi.formats.sbml.network import Label, Network, plain, start_name


def equations_of(network: Network) -> Equations:
    used = {plain(name) for formula in network.formulas() for name in formula.names}
    _drop_idle_stoichiometries(network, used)
    _follow_amounts(network)
    return _Derivation(network, used).equations


def _drop_idle_stoichiometries(network: Network, used: set[str]) -> None:
    """One that has an id, but that nothing sets or reads, is just a number."""
    busy = {*used, *network.rules, *network.variables(), *network.assumed}
    idle = {
        name: quantity.start
        for name, quantity in network.quantities.items()
        if quantity.kind == "stoichiometry" and name not in busy
        if quantity.start and not quantity.start.names
    }
    for reaction in network.reactions.values():
        for side in (reaction.reactants, reaction.products):
            side[:] = [(species, count.replaced(idle)) for species, count in side]
    for name in idle:
        del network.quantities[name]


def _follow_amounts(network: Network) -> None:
    """Where a compartment changes, it is a species' amount that lasts, not its concentration.

    A concentration that is a variable gets a term for dilution. That cannot express a jump.
    """
    variables = network.variables()
    formulas = network.rules | {name: reaction.law for name, reaction in network.reactions.items()}

    def inputs(formula: Math) -> set[str]:
        return closure(formula.names, lambda name: {plain(name), *formulas.get(name, ZERO).names})

    def varies(formula: Math) -> bool:
        return not inputs(formula).isdisjoint([*variables, "t"])

    def jumps(size: Math) -> bool:
        moving = {*network.reacting(), *network.rate_rules, "t"}
        parts = (part for name in inputs(size) for part in formulas.get(name, ZERO).walk())
        return any(part.kind in STEPS and inputs(part) & moving for part in parts)

    for compartment in dict.fromkeys(q.compartment for q in network.quantities.values()):
        if not varies(size := named(compartment)):
            continue
        inside = [
            name
            for name, quantity in network.quantities.items()
            if quantity.compartment == compartment
            if name not in network.rules and name not in network.rate_rules
        ]
        jumping = [name for name in inside if name in variables] if jumps(size) else []
        for name in inside:
            if name in jumping or name not in variables:
                formulas[name] = _replace_by_amount(network, name, size)
        if jumping:
            network.remarks.append(notes.followed_by_amount(jumping, compartment))


def _replace_by_amount(network: Network, name: str, size: Math) -> Math:
    quantity, amount = network.quantities[name], network.names.fresh(f"{name}_amount")
    start = quantity.start or ZERO
    is_amount = start.kind == "quotient" and start.children[1] == size
    network.quantities[amount] = replace(
        quantity, start=start.children[0] if is_amount else start * size, compartment=""
    )
    network.labels[amount] = Label(network.labels[name].line, f"amount of {name}")
    network.rules[name], quantity.is_fixed = named(amount) / size, True
    for reaction in network.reactions.values():
        for side in (reaction.reactants, reaction.products):
            side[:] = [(amount if species == name else species, count) for species, count in side]
    for event in network.events:
        if name in event.assignments:
            event.assignments[amount] = event.assignments.pop(name) * size
    return network.rules[name]


class _Derivation:
    def __init__(self, network: Network, used: set[str]) -> None:
        self.network = network
        self.equations = equations = Equations(network, dict(network.rules), events=network.events)
        self.variables = network.variables()
        self._rates: dict[str, Math] = {"t": ONE}
        self._deriving: list[str] = []
        for name in network.reactions:
            self.define_reaction(name, name in used)
        equations.rates = {name: self.rate(name) for name in self.variables}
        for name, quantity in network.quantities.items():
            if quantity.kind == "species" and name in self.variables:
                equations.volumes[name] = (
                    named(quantity.compartment) if quantity.compartment else ONE
                )
            if quantity.start and name not in network.rules:
                equations.starts[name] = quantity.start
        equations.change(self.resolved)
        equations.in_order()  # refuses a circle of rules before they are written out
        starts = {name: self.at_start(start) for name, start in equations.starts.items()}
        equations.starts = {name: starts.pop(name) for name in self.variables if name in starts}
        equations.definitions |= starts

    def define_reaction(self, name: str, is_read: bool) -> None:
        """Most laws multiply by the volume that the species' equations then divide by."""
        reaction, quantities = self.network.reactions[name], self.network.quantities
        changed = {
            species: quantities[species]
            for species, _ in (*reaction.reactants, *reaction.products)
            if not quantities[species].is_fixed
        }
        homes = {quantity.compartment for quantity in changed.values()}
        per_volume = None
        if len(homes) == 1 and not is_read:
            per_volume = without_factor(reaction.law, named(homes.pop()))
        self.equations.definitions[name] = per_volume or reaction.law
        flow = ZERO if reaction.law == ZERO else named(name)
        self.equations.flows[name] = {
            species: flow
            * (named(quantity.conversion) if quantity.conversion else ONE)
            / (named(quantity.compartment) if quantity.compartment and not per_volume else ONE)
            for species, quantity in changed.items()
        }

    def rate(self, name: str) -> Math:
        if name not in self._rates:
            if name in self._deriving:
                circle = self._deriving[self._deriving.index(name) :]
                raise self.equations.circle([f"{each}'" for each in circle])
            self._deriving.append(name)
            self._rates[name] = self.resolved(self.derived(name))
            self._deriving.pop()
        return self._rates[name]

    def resolved(self, formula: Math) -> Math:
        """Without rateOf."""
        return formula.replaced({n: self.rate(n[:-1]) for n in formula.names if n.endswith("'")})

    def derived(self, name: str) -> Math:
        network, equations = self.network, self.equations
        if name in network.rate_rules:
            return network.rate_rules[name]
        if name in equations.definitions:
            return rate_of(self.resolved(equations.definitions[name]), self.rate)
        if name not in self.variables:
            return ZERO
        terms = []
        for key, reaction in network.reactions.items():
            if name in equations.flows[key]:
                net = apply(
                    "sum",
                    *(count for species, count in reaction.products if species == name),
                    *(-count for species, count in reaction.reactants if species == name),
                )
                terms.append(net.folded() * equations.flows[key][name])
        if (home := network.quantities[name].compartment) and self.rate(home) != ZERO:
            terms.append(-(named(name) * self.rate(home) / named(home)))
            equations.diluted.add(name)
        return apply("sum", *terms)

    def at_start(self, formula: Math) -> Math:
        """In parameters and the starts of variables."""
        starts = {name: named(start_name(name)) for name in self.variables} | {"t": ZERO}
        return self.equations.written_out(formula, starts).replaced(starts)
