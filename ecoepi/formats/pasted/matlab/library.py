"""The functions of MATLAB itself that a model may use."""

from ecoepi.formats.pasted.formulas import (
    FUNCTIONS_OF_ONE,
    Expression,
    Number,
    operation,
    step,
)
from ecoepi.formats.pasted.matlab.vectors import size_of
from ecoepi.formats.pasted.scripts.following import (
    Arguments,
    Follower,
)
from ecoepi.formats.pasted.scripts.values import (
    Answer,
    NotUnderstood,
    Value,
    Vector,
    constant,
    divided,
    elementwise,
    filled,
    items_of,
    length,
    vector,
    whole,
)

_OF_TWO = {"mod": "mod", "power": "^", "min": "min", "max": "max", "and": "and", "or": "or"}


def structure(follower: Follower, values: list[Value], is_options: bool, line: int) -> Value:
    entries: Arguments = []
    if is_options and values and isinstance(values[0], Vector):
        entries, values = list(values[0].entries), values[1:]
    if len(values) % 2 or not all(isinstance(key, str) for key in values[::2]):
        raise NotUnderstood("these options" if is_options else "this structure")
    entries += zip(map(str, values[::2]), values[1::2], strict=True)
    return (
        Vector(tuple(entries), "record")
        if is_options
        else follower.collection(entries, "record", line)
    )


def call_library(follower: Follower, name: str, values: list[Value], wants_several: bool) -> Answer:
    if name == "deal":
        return vector(values, "outputs") if wants_several else next(iter(values), None)
    if name == "size" and len(values) == 1:
        return vector(map(Number, size_of(values[0])), "outputs" if wants_several else "row")
    match name, values:
        case _ if wants_several:
            return ...
        case _, [value] if name in FUNCTIONS_OF_ONE:
            return elementwise(FUNCTIONS_OF_ONE[name], value)
        case _, [a, b] if name in _OF_TWO:
            return elementwise(lambda *parts: operation(_OF_TWO[name], *parts), a, b)
        case "heaviside", [value]:
            return elementwise(lambda x: step(x, Number(0.5)), value)
        case "sum" | "prod" | "mean" | "min" | "max", [_]:
            return follower.reduce(name, values)
        case "double", [value]:
            return value
        case "num2cell", [Vector() as value]:
            return vector(value.items, "list")
        case "length" | "numel", [value]:
            return Number(length(value))
        case "size", [value, side] if whole(side) in (1, 2):
            return Number(size_of(value)[whole(side) - 1])
        case "isempty", [Vector() | Expression() as value]:
            return Number(not length(value))
        case "isfield", [Vector() as value, str(key)]:
            return Number(key in value.labels)
        case "strcmp", [str(a), str(b)]:
            return Number(a == b)
        case "linspace", [first, last, *count] if len(count) < 2:
            points = int(constant(count[0])) if count else 100
            return divided(constant(first), constant(last), points, "row")
        case "zeros" | "ones", [_, *_]:
            sizes = [whole(size) for value in values for size in items_of(value)]
            if len(sizes) > 2 or 1 not in sizes:
                raise NotUnderstood("a matrix")
            return filled(Number(name == "ones"), max(sizes), "row" if sizes[0] == 1 else "column")
    return ...
