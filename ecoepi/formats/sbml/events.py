"""Put SBML's events in an order in which acting one after another does what SBML says.

Events that fall together may act in any order, but most take their values from before any of them
has acted. So one that reads a variable goes before those that set it. Where no such order exists,
an extra variable keeps what is needed from the moment of the trigger.
"""

from dataclasses import dataclass
from itertools import combinations

from ecoepi.errors import InputError
from ecoepi.formats.events import MAX_EVENTS
from ecoepi.formats.sbml import notes
from ecoepi.formats.sbml.equations import Equations
from ecoepi.formats.sbml.formulas import ONE, TIME, ZERO, Math, apply, named, number
from ecoepi.formats.sbml.network import Event
from ecoepi.formats.sbml.triggers import Moment, Triggers


@dataclass(frozen=True)
class Change:
    """An event of equation text."""

    moment: Moment
    assignments: dict[str, Math]
    comment: str


@dataclass(eq=False)
class _Entry:
    event: Event
    moment: Moment
    assignments: dict[str, Math]
    writes: set[str]
    reads: set[str]  # as they are when it is triggered
    watches: set[str]  # in its trigger

    def is_upset_by(self, other: "_Entry") -> bool:
        needs = self.reads if self.event.is_persistent else self.reads | self.watches
        return not needs.isdisjoint(other.writes)


def changes_of(equations: Equations) -> list[Change]:
    if len(equations.events) > MAX_EVENTS:
        raise InputError(
            f"The model has {len(equations.events)} events. The limit is {MAX_EVENTS}."
        )
    return _Schedule(equations).changes()


class _Schedule:
    def __init__(self, equations: Equations) -> None:
        self.equations, self.triggers = equations, Triggers(equations)
        moments = ((event, self.triggers.moment(event)) for event in equations.events)
        self.entries = [self.entry(event, moment) for event, moment in moments if moment]
        # Pairs that may fall together, and those that only other values of the sliders could make.
        self.together: set[tuple[_Entry, _Entry]] = set()
        self.apart_for_now: set[tuple[_Entry, _Entry]] = set()
        for pair in combinations(self.entries, 2):
            partings = self.partings(*pair)
            if all(partings):
                (self.apart_for_now if partings else self.together).update([pair, pair[::-1]])

    def entry(self, event: Event, moment: Moment) -> _Entry:
        equations, values = self.equations, dict(event.assignments)
        if not equations.moving_in(event.trigger):
            values = _only_if(event.trigger, values)
        reads = equations.moving_in(*values.values()) if event.uses_trigger_values else set()
        writes = set(equations.keeping_amounts(values))
        return _Entry(event, moment, values, writes, reads, equations.moving_in(event.trigger))

    def partings(self, first: _Entry, second: _Entry) -> list[bool]:
        """For each thing that keeps the two apart, whether it depends on a slider."""
        ours, theirs = (self.triggers.windows(entry.event.trigger) for entry in (first, second))
        found = []
        for subject in ours.keys() & theirs.keys():
            (low, high, slides), (their_low, their_high, slid) = ours[subject], theirs[subject]
            if max(low, their_low) > min(high, their_high):
                # A third event could carry the subject from one window to the other in no time.
                inputs = set() if subject == TIME else self.equations.moving_in(subject)
                others = (entry for entry in self.entries if entry not in (first, second))
                if all(inputs.isdisjoint(entry.writes) for entry in others):
                    found.append(slides or slid)
        return found

    def ordered(self) -> list[_Entry]:
        upset = {entry: set[_Entry]() for entry in self.entries}
        for entry, other in self.together:
            if other.is_upset_by(entry):
                upset[entry].add(other)
        waiting, order = list(self.entries), list[_Entry]()
        while waiting:
            order.append(next((e for e in waiting if upset[e].isdisjoint(waiting)), waiting[0]))
            waiting.remove(order[-1])
        return order

    def changes(self) -> list[Change]:
        order, first, doubtful = self.ordered(), [], dict[str, None]()
        if started := self.triggers.started:
            comment = "lets a trigger that is true from the start turn true"
            first.append(Change(Moment(ZERO, True), {started.name: ONE}, comment))
        for position, entry in enumerate(order):
            rivals = [other for other in order[:position] if (entry, other) in self.together]
            if kept := self.keep_values(entry, rivals) | self.let_lapse(entry, rivals):
                first.append(Change(entry.moment, kept, f"as {entry.event.name} is triggered"))
            movers = [rival for rival in rivals if rival.writes & entry.watches]
            if entry.event.is_persistent and self.together.intersection(combinations(movers, 2)):
                self.equations.network.remarks.append(notes.fires_once(entry.event.name))
            for other in order[:position]:
                if (entry, other) in self.apart_for_now and entry.is_upset_by(other):
                    doubtful |= dict.fromkeys([other.event.name, entry.event.name])
        if doubtful:
            self.equations.network.remarks.append(notes.events_apart(list(doubtful)))
        return first + [
            Change(
                entry.moment,
                self.equations.keeping_amounts(entry.assignments),
                entry.event.label.meaning or entry.event.name,
            )
            for entry in order
        ]

    def keep_values(self, entry: _Entry, rivals: list[_Entry]) -> dict[str, Math]:
        spoilt = {name for rival in rivals for name in rival.writes} & entry.reads
        kept, event = {}, entry.event.name
        for name, value in entry.assignments.items():
            if self.equations.moving_in(value) & spoilt:
                store = self.equations.add_held(f"{name}_{event}", f"what {event} sets {name} to")
                kept[store.name], entry.assignments[name] = value, store
        return kept

    def let_lapse(self, entry: _Entry, rivals: list[_Entry]) -> dict[str, Math]:
        """An event that is not persistent lapses if another makes its trigger false first.

        The trigger is tested again only then: at its own crossing, rounding would decide.
        """
        movers = [rival for rival in rivals if rival.writes & entry.watches]
        if entry.event.is_persistent or not movers:
            return {}
        event, written = entry.event.name, {name for rival in movers for name in rival.writes}
        doubt = self.equations.add_held(f"{event}_doubt", f"1 if {event} must test its trigger")
        for rival in movers:
            rival.assignments[doubt.name] = ONE
        conditions = entry.event.trigger.operands("and")
        holds = apply("and", *(c for c in conditions if self.equations.moving_in(c) & written))
        is_due = apply("or", apply("<", doubt, number(0.5)), holds)
        entry.assignments = _only_if(is_due, entry.assignments)
        return {doubt.name: ZERO}


def _only_if(condition: Math, assignments: dict[str, Math]) -> dict[str, Math]:
    return {name: apply("if", condition, value, named(name)) for name, value in assignments.items()}
