"""MATLAB's rules for indexing and changing rows and columns."""

from ecoepi.formats.pasted.formulas import (
    Expression,
    Number,
    choice,
    is_condition,
)
from ecoepi.formats.pasted.scripts.values import (
    NotUnderstood,
    Span,
    Value,
    Vector,
    WrongSize,
    elementwise,
    filled,
    items_of,
    length,
    scalar,
    vector,
    whole,
)


def size_of(value: Value) -> tuple[int, int]:
    if isinstance(value, Span):
        raise NotUnderstood("the size of a long vector")
    return (length(value), 1) if getattr(value, "shape", "") == "column" else (1, length(value))


def along(subscripts: list[Value], shape: str, size: int) -> tuple[Value, str]:
    """The subscript that runs along a vector, as in y(2, 1) or y(2, :), and which way it lies."""
    if len(subscripts) == 1:
        return subscripts[0], shape
    for side, lying in enumerate(("column", "row") if len(subscripts) == 2 else ()):
        across = subscripts[1 - side]
        is_first = across is None or (isinstance(across, Expression) and across.number == 1)
        if is_first and (size < 2 or shape == lying):
            return subscripts[side], lying
    raise NotUnderstood("a matrix")


def positions_of(index: Value, size: int) -> list[int]:
    if index is None:
        return list(range(len(filled(None, size, "row").items)))
    if any(is_condition(scalar(each)) for each in items_of(index)):
        raise NotUnderstood("an index that is a condition")
    positions = [whole(each) - 1 for each in items_of(index)]
    if min(positions, default=0) < 0:
        raise NotUnderstood("an index of 0 or less")
    return positions


def replaced(old: Vector, subscripts: list[Value], value: Value) -> Vector:
    items = old.items
    index, shape = along(subscripts, old.shape, len(items))
    mask = index.items if isinstance(index, Vector) else [index]
    if mask and all(isinstance(each, Expression) and is_condition(each) for each in mask):
        return vector(items_of(elementwise(choice, index, scalar(value), old)), old.shape)
    positions = positions_of(index, len(items))
    news = items_of(value) if isinstance(value, Vector) else [value]
    if len(news) not in (1, len(positions)) or not positions:
        raise WrongSize("an assignment of the wrong length")
    for position, new in zip(positions, news * len(positions), strict=False):
        items += filled(Number(0), position + 1, shape).items[len(items) :]
        items[position] = new
    return vector(items, shape)
