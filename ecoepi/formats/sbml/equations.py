"""Differential equations with their helpers and starts, and what depends on what in them."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter

from ecoepi.errors import InputError
from ecoepi.formats.sbml.formulas import STEPS, ZERO, Math, named
from ecoepi.formats.sbml.network import Event, Label, Network, plain, start_name
from ecoepi.formats.sbml.screening import refusal
from ecoepi.model.notation import listed
from ecoepi.runtime.deadlines import check_deadline


@dataclass
class Equations:
    network: Network
    definitions: dict[str, Math] = field(default_factory=dict)  # a plain number is a parameter
    rates: dict[str, Math] = field(default_factory=dict)
    starts: dict[str, Math] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    # By reaction and species: its rate in that species' unit, before the stoichiometry.
    flows: dict[str, dict[str, Math]] = field(default_factory=dict)
    volumes: dict[str, Math] = field(default_factory=dict)  # by species: the amount in one unit
    diluted: set[str] = field(default_factory=set)

    def label(self, name: str) -> Label:
        return self.network.labels.get(name, Label())

    def parameters(self) -> list[str]:
        return [name for name, formula in self.definitions.items() if not formula.names]

    def held(self) -> set[str]:
        return {name for name, rate in self.rates.items() if rate == ZERO}

    def add_held(self, wish: str, meaning: str) -> Math:
        name = self.network.names.fresh(wish)
        self.rates[name] = self.starts[name] = ZERO
        self.network.labels[name] = Label(meaning=meaning)
        return named(name)

    def moving_in(self, *formulas: Math) -> set[str]:
        """The variables, and t, that these depend on."""
        names = (name for formula in formulas for name in formula.names)
        reached = closure(names, lambda name: self.definitions.get(name, ZERO).names)
        return reached & {*self.rates, "t"}

    def smooth_in(self, formula: Math) -> set[str]:
        """The variables, and t, that it depends on otherwise than by jumps."""
        return closure(_outside_steps(formula), self._smooth_inputs) & {*self.rates, "t"}

    def _smooth_inputs(self, name: str) -> Iterator[str]:
        return _outside_steps(self.definitions.get(name, ZERO))

    def written_out(self, formula: Math, movers: Collection[str]) -> Math:
        """With each helper that depends on one of `movers` in place of its name."""
        return formula.replaced(
            {
                name: self.written_out(self.definitions[name], movers)
                for name in formula.names & self.definitions.keys()
                if not self.moving_in(named(name)).isdisjoint(movers)
            }
        )

    def at_start(self, formula: Math) -> float:
        known = {"t": 0.0}

        def value_of(name: str) -> float:
            if name not in known:
                source = self.starts.get(plain(name)) or self.definitions.get(name)
                known[name] = source.evaluated(value_of) if source else math.nan
            return known[name]

        return formula.evaluated(value_of)

    def formulas_of(self, name: str) -> Iterator[Math]:
        """All that decides its value."""
        if name != plain(name):
            name, tables = plain(name), [self.starts]
        else:
            tables = [self.definitions, self.rates, self.starts]
            for event in (event for event in self.events if name in event.assignments):
                yield from (*event.timing(), event.assignments[name])
            quantity = self.network.quantities.get(name)
            home = named(quantity.compartment) if quantity and quantity.compartment else ZERO
            if name in self.rates and self.moving_in(home):
                yield home
        yield from (table[name] for table in tables if name in table)

    def inputs_of(self, name: str) -> set[str]:
        return {plain(each) for formula in self.formulas_of(name) for each in formula.names}

    def change(self, change: Callable[[Math], Math]) -> None:
        check_deadline()
        for table in (
            self.definitions,
            self.rates,
            self.starts,
            self.volumes,
            *self.flows.values(),
        ):
            table.update({name: change(formula) for name, formula in table.items()})
        self.events = [
            replace(
                event,
                trigger=change(event.trigger),
                period=event.period and change(event.period),
                assignments={name: change(value) for name, value in event.assignments.items()},
            )
            for event in self.events
        ]

    def in_order(self) -> list[str]:
        """The definitions, each after those that it uses."""
        uses = {name: sorted(formula.names) for name, formula in self.definitions.items()}
        uses |= {start_name(name): sorted(start.names) for name, start in self.starts.items()}
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            raise self.circle(error.args[1][1:]) from None
        return [name for name in order if name in self.definitions]

    def circle(self, names: list[str]) -> InputError:
        cause = "depend on each other" if len(names) > 1 else "depends on itself"
        line = self.label(plain(names[0])).line
        return refusal(line, f"{listed(names)} {cause}, and an algebraic loop is not supported.")

    def keeping_amounts(self, assignments: dict[str, Math]) -> dict[str, Math]:
        """A compartment that an event resizes keeps its amounts, so its concentrations change."""
        result = dict(assignments)
        for name, quantity in self.network.quantities.items():
            size = named(quantity.compartment)
            if name in self.rates and self.moving_in(size) & assignments.keys():
                after = self.written_out(size, assignments).replaced(assignments)
                result[name] = assignments.get(name, named(name)) * size / after
        return result


def closure(names: Iterable[str], following: Callable[[str], Iterable[str]]) -> set[str]:
    check_deadline()
    reached, waiting = set[str](), list(names)
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += following(name)
    return reached


def _outside_steps(formula: Math) -> Iterator[str]:
    if formula.kind == "name":
        yield formula.name
    for part in () if formula.kind in STEPS else formula.children:
        yield from _outside_steps(part)
