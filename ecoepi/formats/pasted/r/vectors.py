"""R's rules for joining, indexing and changing vectors with names."""

from collections.abc import Sequence
from functools import partial

from ecoepi.formats.pasted.formulas import (
    Expression,
    choice,
    is_condition,
)
from ecoepi.formats.pasted.scripts.code import Code
from ecoepi.formats.pasted.scripts.following import Arguments
from ecoepi.formats.pasted.scripts.values import (
    NotUnderstood,
    Span,
    Unknown,
    Value,
    Vector,
    WrongSize,
    elementwise,
    filled,
    items_of,
    length,
    misplaced,
    scalar,
    vector,
    whole,
    with_name,
)

UNNAMED = "?"  # labels a state whose names are not known


class Missing(Unknown):
    """NA itself, as opposed to something that depends on it."""


def is_one_number(value: Value) -> bool:
    return isinstance(value, Expression) or (isinstance(value, Vector) and length(value) == 1)


def entries_of(value: Value) -> tuple[tuple[str, Value], ...]:
    return value.entries if isinstance(value, Vector) else tuple(("", x) for x in items_of(value))


def shape_of(values: list[Value]) -> str:
    return "list" if any(isinstance(v, Vector) and v.shape == "list" for v in values) else "array"


def flattened(arguments: Arguments) -> Arguments:
    """As c() does it: c(a = p["b"]) is named a.b, and c(a = c(1, 2)) a1 and a2."""
    found: Arguments = []
    for label, value in arguments:
        if isinstance(value, Vector):
            for position, (inner, each) in enumerate(value.entries, start=1):
                plain = f"{label}{position}" if label and len(value.items) > 1 else label
                found.append((".".join(filter(None, (label, inner))) if inner else plain, each))
        elif isinstance(value, Span):
            raise misplaced(value, "an entry")
        elif isinstance(value, Unknown) and not label:  # it could bring any names
            raise value.reason
        elif value is not None:
            found.append((label, value))
    return found


def positions(keys: Sequence[Value], size: int | None) -> list[int]:
    """From 0. Negative numbers leave entries out."""
    if any(is_condition(scalar(key)) for key in keys):
        raise NotUnderstood("an index that is a condition")
    numbers = [whole(key) for key in keys]
    if all(number > 0 for number in numbers):
        return [number - 1 for number in numbers]
    if size is None or not all(number < 0 for number in numbers):
        raise NotUnderstood("an index of 0 or less")
    return [k for k in range(len(filled(None, size, "array").items)) if -k - 1 not in numbers]


def replaced(old: Vector, index: Value, value: Value, target: Code) -> Vector:
    is_one = target.kind == "field" or target.text == "[["
    keys = [index] if isinstance(index, str) else items_of(index)
    if keys and all(isinstance(key, Expression) and is_condition(key) for key in keys):
        result = elementwise(partial(_where, scalar(value)), index, old)
        if length(result) != length(old):
            raise WrongSize("a condition that is longer than its vector")
        return vector(items_of(result), old.shape, old.labels)
    if value is None:
        raise NotUnderstood("the removal of an entry")
    is_spread = isinstance(value, Vector) and not (is_one and old.shape == "list")
    news = items_of(value) if is_spread else [value]
    if len(news) not in (1, len(keys)):
        raise WrongSize("an assignment of the wrong length")
    news = news * len(keys) if len(news) == 1 else news
    new = Vector(old.entries, old.shape)
    if all(isinstance(key, str) for key in keys):
        for key, each in zip(keys, news, strict=True):
            new.content = new.with_label(str(key), each, target.line)
        return new
    entries = list(old.entries)
    for k, each in zip(positions(keys, None), news, strict=True):
        gap = filled(Unknown(NotUnderstood("an entry that is never set")), k + 1, "array")
        entries += gap.entries[len(entries) :]
        entries[k] = entries[k][0], with_name(each, entries[k][0].strip(UNNAMED), target.line)
    return Vector(tuple(entries), old.shape)


def _where(new: Expression, condition: Expression, old: Expression) -> Expression:
    return choice(condition, new, old)
