"""Build a model's events from their statements."""

from collections.abc import Sequence

from ecoepi.formats.builder import Builder
from ecoepi.formats.printing import statement_to_text
from ecoepi.formats.tree import Node, Statement
from ecoepi.model.symbolic import TIME, Expr, symbol
from ecoepi.model.system import Event

MAX_EVENTS = 128


def build_events(
    statements: Sequence[Statement], builder: Builder, variables: Sequence[str]
) -> tuple[Event, ...]:
    if len(statements) > MAX_EVENTS:
        raise statements[MAX_EVENTS].token.error(f"a model may have at most {MAX_EVENTS} events.")
    return tuple(_event(statement, builder, variables) for statement in statements)


def _event(statement: Statement, builder: Builder, variables: Sequence[str]) -> Event:
    text, changes = statement_to_text(statement), _assignments(statement, builder, variables)
    if statement.kind == "when":
        return Event(text, changes, condition=builder.trigger(statement.value))
    value = _time(statement.value, builder, variables)
    if statement.kind == "at":
        return Event(text, changes, time=value)
    if value.is_number and not value > 0:
        raise statement.value.token.error("the time between events must be above 0.")
    first = statement.first_time
    time = value if first is None else _time(first, builder, variables)
    return Event(text, changes, time=time, period=value)


def _time(node: Node, builder: Builder, variables: Sequence[str]) -> Expr:
    time = builder.build(node)
    if time.has(TIME, *map(symbol, variables)):
        raise node.token.error(
            "the time of an event may use only numbers and parameters. "
            "For one that depends on the state, write when x > 80: ..."
        )
    if time.is_number and time < 0:
        raise node.token.error("a run starts at t = 0, so an event cannot come before that.")
    return time


def _assignments(
    statement: Statement, builder: Builder, variables: Sequence[str]
) -> tuple[tuple[int, Expr], ...]:
    changes: dict[int, Expr] = {}
    for change in statement.assignments:
        name = change.name
        if name not in variables:
            raise change.token.error(
                f"an event can change only variables, and {name} has no equation. To change a "
                f"parameter, write {name} = if(t < 10, ..., ...), or add {name}' = 0 and a start."
            )
        if variables.index(name) in changes:
            raise change.token.error(f"this event already changes {name}. Keep one.")
        changes[variables.index(name)] = builder.at_an_instant(change.value)
    return tuple(changes.items())
