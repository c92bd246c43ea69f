"""Read the events of a file that ecoepi wrote as the events that they were written from."""

from collections import Counter

from ecoepi.formats.sbml.calculus import rate_of
from ecoepi.formats.sbml.formulas import ONE, STEPS, TIME, ZERO, Math, apply, named
from ecoepi.formats.sbml.network import Event, Network


def restore_events(network: Network) -> None:
    """Unless they have since been given a meaning that equation text does not have."""
    if any(event.uses_trigger_values or not event.is_persistent for event in network.events):
        return
    uses = Counter(name for formula in network.formulas() for name in formula.names)
    setters = Counter(name for event in network.events for name in event.assignments)
    moving = {*network.variables(), *network.rules, *network.reactions, "t"}
    for event in network.events:
        if not event.may_fire_at_start:
            event.is_ours = True
        elif event.trigger.kind == ">=" and event.trigger.children[0] == TIME:
            counters = event.trigger.children[1].names & moving
            event.is_ours = not counters
            for name in counters if len(counters) == 1 else ():
                if (uses[name], setters[name]) == (2, 1) and name not in network.rate_rules:
                    _repeat(network, event, name)


def _repeat(network: Network, event: Event, counter: str) -> None:
    """An event at first + count*period that adds 1 to the count is one of `every`."""
    time, count = event.trigger.children[1], named(counter)
    if event.assignments.get(counter) not in (count + ONE, ONE + count):
        return
    period = rate_of(time, lambda name: ONE if name == counter else ZERO)
    quantity = network.quantities[counter]
    if (quantity.kind, quantity.start) == ("parameter", ZERO) and _is_steady(time, period, counter):
        event.trigger = apply(">=", TIME, time.replaced({counter: ZERO}))
        event.period, event.is_ours = period, True
        del event.assignments[counter], network.quantities[counter]


def _is_steady(time: Math, period: Math, counter: str) -> bool:
    has_steps = any(part.kind in STEPS and counter in part.names for part in time.walk())
    return not has_steps and counter not in period.names
