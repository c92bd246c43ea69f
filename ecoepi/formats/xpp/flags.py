"""Turn events into XPPAUT's flags: changes made in turn where a function rises through zero."""

from collections.abc import Iterator
from functools import reduce

import sympy

from ecoepi.errors import InputError
from ecoepi.formats.conditions import remainder
from ecoepi.model.symbolic import TIME, Expr, Max, Min, Step
from ecoepi.model.system import Event, System

Changes = list[tuple[Expr, Expr]]

# XPPAUT misses a zero that falls on the end of a step, so events in time come this share of a
# step early. Earlier events come earlier still, which keeps their order.
_LEAD = 1e-4


def flags_of(system: System, step: float) -> Iterator[tuple[Event, Expr, Changes]]:
    for index, event in enumerate(system.events):
        changes = in_turn({system.variables[k]: value for k, value in event.assignments})
        if event.condition is not None:
            yield event, _margin(event.condition, event), changes
            continue
        lead = sympy.Rational(f"{_LEAD * step * (len(system.events) - index):.3g}")
        since = TIME - event.time + lead
        if event.period is not None:  # a sawtooth, flat until shortly before the first time
            half = event.period / 2
            since = remainder(Max(since, -half / 2) + half, event.period) - half
        yield event, since, changes


def in_turn(changes: dict[Expr, Expr]) -> Changes:
    """So that no change sees an earlier one. Where no order does that, a `Dummy` holds a value."""
    waiting, ordered, held = dict(changes), [], []
    while waiting:
        free = [x for x in waiting if not any(v.has(x) for y, v in waiting.items() if y != x)]
        variable = (free or list(waiting))[0]
        target = variable if free else sympy.Dummy("held")
        ordered.append((target, waiting.pop(variable)))
        held += [] if free else [(variable, target)]
    return ordered + held


def _margin(condition: Expr, event: Event) -> Expr:
    """A function that is positive where `condition` holds, and negative where it does not."""
    if isinstance(condition, Step):
        return condition.args[0]
    if condition.is_Pow:
        return _margin(condition.base, event)
    if condition.is_Mul and not condition.args[0].is_Number:
        return reduce(Min, (_margin(factor, event) for factor in condition.args))
    if condition.is_Add and len(condition.args) == 2 and condition.args[0] == 1:
        return -_margin(-condition.args[1], event)
    raise InputError(f"XPPAUT has no form for the condition of this event: {event.text}")
