"""What a name in a script can stand for while the script is followed."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from types import EllipsisType
from typing import TypeAlias

from ecoepi.formats.pasted.formulas import Expression, Named, choice, number
from ecoepi.formats.pasted.scripts.code import Code

LONGEST_VECTOR = 256  # longer than any list of parameters; a longer range is a `Span`
_WHOLE_STEPS = 1e-10  # the slack with which R and MATLAB count the steps of a range


class NotUnderstood(Exception):
    """This becomes a refusal only if the rates turn out to depend on it."""

    def __init__(self, what: str, line: int = 0) -> None:
        self.what, self.line = what, line


class WrongSize(NotUnderstood):
    pass


@dataclass(eq=False)
class Unknown:
    reason: NotUnderstood


Entries: TypeAlias = "tuple[tuple[str, Value], ...]"


@dataclass(eq=False)
class Vector:
    """Any collection. Its shape is "array", "list", "tuple", "row", "column" or "record"."""

    content: "Entries | Unknown"
    shape: str
    is_shared: bool = False  # a change to it would show in something that is not followed
    is_whole: bool = False  # it can hold only integers

    @property
    def entries(self) -> Entries:
        if isinstance(self.content, Unknown):
            raise self.content.reason
        return self.content

    @property
    def items(self) -> "list[Value]":
        return [item for _, item in self.entries]

    @property
    def labels(self) -> list[str]:
        return [label for label, _ in self.entries]

    def labelled(self, label: str, line: int) -> "Value":
        if label not in self.labels:
            raise NotUnderstood(f"the entry {label}, which is not there,")
        return with_name(self.items[self.labels.index(label)], label, line)

    def with_label(self, label: str, value: "Value", line: int) -> Entries:
        entries = list(self.entries)
        place = self.labels.index(label) if label in self.labels else len(entries)
        entries[place : place + 1] = [(label, with_name(value, label, line))]
        return tuple(entries)


@dataclass(eq=False)
class Span:
    """Evenly spaced numbers, too many to list."""

    first: float
    step: float
    count: int

    def at(self, index: int) -> Expression:
        return number(self.first + index * self.step)


@dataclass(eq=False)
class Scope:
    parent: "Scope | None" = None
    names: "dict[str, Value]" = field(default_factory=dict)
    homes: "dict[str, Scope]" = field(default_factory=dict)  # of names declared global
    shares_parent: bool = False  # as a nested function does in MATLAB

    def holder(self, name: str) -> "Scope | None":
        if name in self.homes:
            return self.homes[name] if name in self.homes[name].names else None
        if name in self.names:
            return self
        return self.parent and self.parent.holder(name)


@dataclass(eq=False)
class Closure:
    code: Code
    scope: Scope
    defaults: "dict[str, Value]" = field(default_factory=dict)


@dataclass(eq=False)
class Foreign:
    """A module, or something in one, by its dotted path."""

    path: str


@dataclass(eq=False)
class Open:
    """Something that the script uses and never gives. It is whatever it is used as."""

    name: str
    is_makeshift: bool = False
    is_undefined: bool = False  # not even an argument, so it may be a function
    parts: "dict[str | int, Open]" = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.formula = Named(self.name, None, is_makeshift=self.is_makeshift)

    def part(self, key: str | int) -> "Open":
        is_index = isinstance(key, int)
        name = f"{self.name}{key}" if is_index else str(key)
        return self.parts.setdefault(key, Open(name, is_index))


Value: TypeAlias = Expression | Vector | Span | Closure | Foreign | Open | Unknown | str | None
Answer: TypeAlias = Value | EllipsisType  # `...` from a function that is not known


def vector(items: Iterable[Value], shape: str, labels: Sequence[str] = ()) -> Vector:
    listed = list(items)
    if len(listed) > LONGEST_VECTOR:
        raise NotUnderstood(f"a vector of {len(listed)} numbers")
    return Vector(tuple(zip(labels or [""] * len(listed), listed, strict=True)), shape)


def filled(value: Value, count: int, shape: str) -> Vector:
    if count > LONGEST_VECTOR:
        raise NotUnderstood(f"a vector of {count} numbers")
    return vector([value] * count, shape)


def known(value: Value) -> Value:
    if isinstance(value, Unknown):
        raise value.reason
    return value


def misplaced(value: Value, wanted: str) -> NotUnderstood:
    match known(value):
        case Vector() as found:
            return WrongSize(f"a vector of {len(found.items)} in the place of {wanted}")
        case Foreign() as found:
            return NotUnderstood(found.path)
        case Open() as found:
            return NotUnderstood(f"{found.name}, which has no value, in the place of {wanted}")
    kinds = {Span: "a long vector", Closure: "a function", str: "text", type(None): "nothing"}
    return NotUnderstood(f"{kinds.get(type(value), 'a number')} in the place of {wanted}")


def scalar(value: Value) -> Expression:
    if isinstance(value, Vector) and len(value.items) == 1 and value.shape != "record":
        return scalar(value.items[0])
    if isinstance(value, Open):
        return value.formula
    if isinstance(value, Expression):
        return value
    raise misplaced(value, "a number")


def constant(value: Value) -> float:
    found = scalar(value).number
    if found is None or not math.isfinite(found):
        raise NotUnderstood("an index, size or time that is not a fixed number")
    return found


def whole(value: Value) -> int:
    if not (found := constant(value)).is_integer():
        raise NotUnderstood("an index or size that is not a whole number")
    return int(found)


def items_of(value: Value) -> list[Value]:
    if isinstance(value, Vector):
        return value.items
    if isinstance(value, Expression):
        return [value]
    raise misplaced(value, "a vector")


def length(value: Value) -> int:
    return value.count if isinstance(value, Span) else len(items_of(value))


def item(value: Value, index: int) -> Value:
    """Counted from 0."""
    if not 0 <= index < length(value):
        raise WrongSize("an index outside its vector")
    return value.at(index) if isinstance(value, Span) else items_of(value)[index]


def numbers_in(values: Iterable[Value]) -> list[Expression]:
    """For a sum, a minimum and the like. A name with no value could be a whole vector."""
    listed = list(values)
    found = [scalar(x) for v in listed for x in (items_of(v) if isinstance(v, Vector) else [v])]
    if not found or (len(listed) == 1 and isinstance(listed[0], Open)):
        raise misplaced(listed[0] if listed else None, "some numbers")
    return found


def spaced(first: float, step: float, count: int, shape: str) -> Value:
    span = Span(first, step, max(count, 0))
    return span if count > LONGEST_VECTOR else vector(map(span.at, range(count)), shape)


def stepped(first: float, step: float, last: float, shape: str, has_last: bool = True) -> Value:
    if not step or not math.isfinite(steps := (last - first) / step):
        raise NotUnderstood("a range that never ends")
    count = math.floor(steps + _WHOLE_STEPS) + 1 if has_last else math.ceil(steps)
    return spaced(first, step, count, shape)


def divided(first: float, last: float, count: int, shape: str) -> Value:
    return spaced(first, (last - first) / max(count - 1, 1), count, shape)


def elementwise(function: Callable[..., Expression], *values: Value) -> Value:
    vectors = [value for value in map(known, values) if isinstance(value, Vector)]
    if not vectors:
        return function(*map(scalar, values))
    size = max(len(each.items) for each in vectors)
    longest = [each for each in vectors if len(each.items) == size]
    shapes = {each.shape for each in longest}
    if "record" in shapes or (size > 1 and {"row", "column"} <= shapes):
        raise NotUnderstood("a matrix" if "row" in shapes else "arithmetic on a record")
    if any(len(each.items) not in (1, size) for each in vectors):
        raise WrongSize("arithmetic on vectors of different lengths")
    if size > 1 and (unsized := next((v for v in values if isinstance(v, Open)), None)):
        raise NotUnderstood(f"{unsized.name}, which has no value and could be a matrix,")
    columns = [v.items if v in longest and isinstance(v, Vector) else [v] * size for v in values]
    results = (function(*map(scalar, row)) for row in zip(*columns, strict=True))
    labels = next((each.labels for each in longest if any(each.labels)), [])
    return vector(results, longest[0].shape if shapes <= {"row", "column"} else "array", labels)


def with_name(value: Value, name: str, line: int) -> Value:
    if isinstance(value, Open) and value.is_makeshift and not value.parts:
        value.formula.name, value.formula.is_makeshift, value.is_makeshift = name, False, False
    if not isinstance(value, Expression) or not name:
        return value
    is_same = isinstance(value, Named) and value.name == name and not value.is_makeshift
    return value if is_same else Named(name, value, line)


def either(condition: Expression, yes: Value, no: Value) -> Value:
    if yes is no or (isinstance(yes, str) and yes == no):
        return yes
    try:
        if isinstance(yes, Vector) and isinstance(no, Vector) and yes.shape == no.shape:
            yes.is_shared = no.is_shared = True
            return Vector(either_entries(condition, yes.content, no.content), yes.shape, True)
        return choice(condition, scalar(yes), scalar(no))
    except NotUnderstood as reason:
        return Unknown(reason)


def either_entries(
    condition: Expression, yes: "Entries | Unknown", no: "Entries | Unknown"
) -> "Entries | Unknown":
    if isinstance(yes, Unknown) or isinstance(no, Unknown):
        return yes if isinstance(yes, Unknown) else no
    if [label for label, _ in yes] != [label for label, _ in no]:
        return Unknown(NotUnderstood("a vector whose length depends on a condition"))
    return tuple(
        (label, either(condition, a, b)) for (label, a), (_, b) in zip(yes, no, strict=True)
    )
