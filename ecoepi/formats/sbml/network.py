"""What an SBML model says, as plain data under the names that the equation text will use."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from ecoepi.formats.builder import FUNCTIONS
from ecoepi.formats.sbml.formulas import Math

Kind = Literal["species", "compartment", "parameter", "local parameter", "stoichiometry"]

# What the converted text needs for itself.
_RESERVED = {*FUNCTIONS, "t", "if", "floor", "ceil", "and", "or", "not", "mod", "just_before"}


def rate_name(name: str) -> str:
    """Stands in a formula for rateOf(name), until the rates are known."""
    return f"{name}'"


def start_name(name: str) -> str:
    return f"{name}(0)"


def plain(name: str) -> str:
    """The quantity behind a `rate_name` or a `start_name`."""
    return name.removesuffix("'").removesuffix("(0)")


class Names:
    """Every id keeps its spelling if equation text allows it."""

    def __init__(self, identifiers: Iterable[str]) -> None:
        identifiers = list(identifiers)
        self._taken = {*identifiers, *_RESERVED, "pi"}
        self.of = {
            each: each if each[0].isalpha() and each not in _RESERVED else self.fresh(each)
            for each in identifiers
        }

    def is_free(self, name: str) -> bool:
        return name not in self._taken

    def fresh(self, wish: str) -> str:
        name = wish if wish[:1].isalpha() else f"id{wish}"
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name


@dataclass
class Label:
    """What a file says about something, for people."""

    line: int = 0
    meaning: str = ""
    settings: str | None = None  # our own, from a file that we wrote
    is_infected: bool = False


@dataclass
class Quantity:
    kind: Kind
    start: Math | None  # in the unit of its symbol
    compartment: str = ""  # of a species whose symbol is a concentration
    conversion: str = ""  # the factor from a reaction's extent to a species' amount
    is_fixed: bool = True  # against reactions


@dataclass
class Reaction:
    law: Math
    reactants: list[tuple[str, Math]]  # a species and its stoichiometry
    products: list[tuple[str, Math]]
    is_reversible: bool


@dataclass
class Event:
    name: str
    label: Label
    trigger: Math
    assignments: dict[str, Math]
    may_fire_at_start: bool = False  # initialValue is false
    is_persistent: bool = True
    uses_trigger_values: bool = True
    is_ours: bool = False  # written from equation text, so its trigger means what it does there
    period: Math | None = None  # after which it repeats; its trigger gives the first time

    def timing(self) -> list[Math]:
        """Those that say when it happens."""
        return [self.trigger, self.period] if self.period else [self.trigger]


@dataclass
class Network:
    names: Names
    labels: dict[str, Label] = field(default_factory=dict)  # of quantities and reactions
    quantities: dict[str, Quantity] = field(default_factory=dict)
    rules: dict[str, Math] = field(default_factory=dict)
    rate_rules: dict[str, Math] = field(default_factory=dict)
    reactions: dict[str, Reaction] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    assumed: dict[str, str] = field(default_factory=dict)  # the note to give if the name matters
    with_stand_ins: set[str] = field(default_factory=set)  # rest on a rateOf that has no body
    remarks: list[str] = field(default_factory=list)

    def reacting(self) -> list[str]:
        sides = (side for r in self.reactions.values() for side in (r.reactants, r.products))
        involved = {species for side in sides for species, _ in side}
        return [n for n, q in self.quantities.items() if n in involved and not q.is_fixed]

    def variables(self) -> list[str]:
        """Those with a rate, and after them those that only events change."""
        moving = {*self.reacting(), *self.rate_rules}
        held = {name for event in self.events for name in event.assignments} - moving
        return [name for group in (moving, held) for name in self.quantities if name in group]

    def formulas(self) -> Iterator[Math]:
        """All but the stoichiometries that are a bare name."""
        yield from (*self.rules.values(), *self.rate_rules.values())
        yield from (quantity.start for quantity in self.quantities.values() if quantity.start)
        for reaction in self.reactions.values():
            yield reaction.law
            for _, count in (*reaction.reactants, *reaction.products):
                named_after = self.quantities.get(count.name)
                if not (named_after and named_after.kind == "stoichiometry"):
                    yield count
        for event in self.events:
            yield from (*event.timing(), *event.assignments.values())
