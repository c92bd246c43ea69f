"""The methods of lists, arrays and dictionaries. Any other may change what it is called on."""

from ecoepi.formats.pasted.formulas import (
    refusal,
)
from ecoepi.formats.pasted.python.library import (
    copied,
)
from ecoepi.formats.pasted.scripts.code import Code
from ecoepi.formats.pasted.scripts.following import (
    Arguments,
    Follower,
)
from ecoepi.formats.pasted.scripts.values import (
    Answer,
    NotUnderstood,
    Scope,
    Span,
    Unknown,
    Value,
    Vector,
    vector,
)

_READING_METHODS = (
    "items", "keys", "index", "round", "astype", "dot", "reshape", "clip", "any", "all", "sum",
    "min", "max", "mean", "cumsum", "ravel", "transpose", "count",
)  # fmt: skip


def change(follower: Follower, target: Vector, content: object, line: int) -> None:
    """In place, so under every name that it has."""
    if target.is_shared:
        raise refusal(
            line, "this changes the state, or an array that another shares. Copy it first."
        )
    follower.memory.put(target, "", content)
    follower.ledger.wrote((target, ""))


def method(follower: Follower, holder: Vector | Span, code: Code, scope: Scope) -> Value:
    name = code.parts[0].text
    reason = NotUnderstood(f"the method {name}", code.line)
    try:
        arguments = follower.arguments(code, scope)
        if (result := _known_method(follower, holder, name, arguments, code.line)) is not ...:
            return result
    except NotUnderstood as cause:
        reason = cause
        reason.line = reason.line or code.line
    if isinstance(holder, Vector) and name not in _READING_METHODS:
        change(follower, holder, Unknown(reason), code.line)
    raise reason


def _known_method(
    follower: Follower, holder: Vector | Span, name: str, arguments: Arguments, line: int
) -> Answer:
    values = [value for _, value in arguments]
    if name in ("sum", "prod", "mean", "min", "max") and not values:
        return follower.reduce(name, [holder])
    if name in ("dot", "reshape"):
        raise NotUnderstood("a matrix")
    if not isinstance(holder, Vector):
        return holder if name in ("copy", "tolist") else ...
    match holder.shape, name, values:
        case "record", "copy", []:
            return Vector(holder.entries, "record")
        case "record", "values", []:
            return vector(holder.items, "tuple")
        case "record", "get", [str(key), *default] if len(default) < 2:
            is_there = key in holder.labels
            return holder.labelled(key, line) if is_there else next(iter(default), None)
        case "record", "update", _ if all(k or isinstance(v, Vector) for k, v in arguments):
            for label, value in arguments:
                entries = (
                    value.entries if isinstance(value, Vector) and not label else [(label, value)]
                )
                for key, each in entries:
                    if not key:
                        return ...
                    change(follower, holder, holder.with_label(key, each, line), line)
            return None
        case _, "copy" | "flatten" | "tolist", []:
            return copied(holder, "list" if name == "tolist" else holder.shape)
        case "list", "append", [value]:
            change(follower, holder, vector([*holder.items, value], "list").content, line)
            return None
    return ...
