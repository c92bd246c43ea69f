"""Formulas on their way from MathML to equation text. Unlike SymPy's, they keep their order."""

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecoepi.errors import InputError
from ecoepi.formats.builder import MAX_NODES

ORDERINGS = ("<", "<=", ">", ">=")
COMPARISONS = (*ORDERINGS, "==", "!=")
CONDITIONS = (*COMPARISONS, "and", "or", "not")
STEPS = (*CONDITIONS, "floor", "ceil")
# A hair, as a share and as an amount: more than the run's rounding, and far less than its error.
HAIR, HAIR_AT_ZERO = 1e-12, 1e-20

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": lambda *terms: sum(terms), "*": lambda *factors: math.prod(factors),
    "-": operator.neg, "/": operator.truediv, "^": operator.pow,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "==": operator.eq, "!=": operator.ne,
    "and": lambda *parts: all(parts), "or": lambda *parts: any(parts), "not": operator.not_,
    "if": lambda condition, chosen, otherwise: chosen if condition else otherwise,
    "min": lambda *values: np.min(values), "max": lambda *values: np.max(values),
    "exp": np.exp, "log": np.log, "log10": np.log10, "sqrt": np.sqrt, "abs": np.abs,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "floor": np.floor, "ceil": np.ceil,
    "just_before": lambda value: value * (1 - HAIR) - HAIR_AT_ZERO,
}  # fmt: skip


@dataclass(frozen=True)
class Formula:
    """Build one with `number`, `named` or `apply`. "-" is negation, and time is the name t."""

    operation: str  # or "number" or "name"
    parts: tuple["Formula", ...] = ()
    name: str = ""
    value: float | None = None  # if it holds no name
    names: frozenset[str] = field(default=frozenset(), compare=False)
    size: int = field(default=1, compare=False)

    def __add__(self, other: "Formula") -> "Formula":
        return apply("+", self, other)

    def __sub__(self, other: "Formula") -> "Formula":
        return apply("+", self, -other)

    def __neg__(self) -> "Formula":
        return apply("-", self)

    def __mul__(self, other: "Formula") -> "Formula":
        return apply("*", self, other)

    def __truediv__(self, other: "Formula") -> "Formula":
        return apply("/", self, other)

    def __pow__(self, other: "Formula") -> "Formula":
        return apply("^", self, other)

    @property
    def is_finite(self) -> bool:
        return self.value is None or math.isfinite(self.value)

    def folded(self) -> "Formula":
        return self if self.value is None else number(self.value)

    def walk(self) -> Iterator["Formula"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    def operands(self, operation: str) -> tuple["Formula", ...]:
        return self.parts if self.operation == operation else (self,)

    def rewritten(self, change: Callable[["Formula"], "Formula"]) -> "Formula":
        """With `change` applied to every part, innermost first."""
        if not self.parts:
            return change(self)
        return change(apply(self.operation, *(part.rewritten(change) for part in self.parts)))

    def replaced(self, values: Mapping[str, "Formula"]) -> "Formula":
        if self.names.isdisjoint(values):
            return self
        if not self.parts:
            return values[self.name]
        return apply(self.operation, *(part.replaced(values) for part in self.parts))

    def evaluated(self, value_of: Callable[[str], float]) -> float:
        if self.value is not None:
            return self.value
        if not self.parts:
            return value_of(self.name)
        return _computed(self.operation, (part.evaluated(value_of) for part in self.parts))


def number(value: float) -> Formula:
    if -math.inf < value < 0:
        return Formula("-", (number(-value),), value=float(value), size=2)
    return Formula("number", value=value + 0.0)


def named(name: str) -> Formula:
    return Formula("name", name=name, names=frozenset([name]))


ZERO, ONE, TWO, UNDEFINED, TIME = number(0), number(1), number(2), number(math.nan), named("t")
PI = Formula("number", name="pi", value=math.pi)


def truth(formula: Formula) -> Formula:
    """A number counts as true unless it is 0."""
    return formula if formula.operation in CONDITIONS else apply("!=", formula, ZERO)


def apply(operation: str, *parts: Formula) -> Formula:
    if (simpler := _simplified(operation, parts)) is not None:
        return simpler
    value = None
    if all(part.value is not None for part in parts):
        value = _computed(operation, (part.evaluated(float) for part in parts))
        # Equation text has no infinity, and SymPy takes long over a root such as 12^0.333333333.
        is_awkward = not (math.isfinite(value) and all(part.is_finite for part in parts))
        if is_awkward or operation in (*STEPS, "^"):
            return number(value)
    size = 1 + sum(part.size for part in parts)
    if size > MAX_NODES:
        raise InputError("A formula is too large once it is written out.")
    names = frozenset[str]().union(*(part.names for part in parts))
    return Formula(operation, parts, value=value, names=names, size=size)


def _computed(operation: str, values: Iterable[float]) -> float:
    with np.errstate(all="ignore"):
        return float(_OPERATIONS[operation](*map(np.float64, values)))


def _simplified(operation: str, parts: tuple[Formula, ...]) -> Formula | None:
    if operation in ("+", "*", "and", "or"):
        return _joined(operation, parts)
    first, last = parts[0], parts[-1]
    if operation in COMPARISONS and not (first.is_finite and last.is_finite):
        return number(_computed(operation, (part.value or 0.0 for part in parts)))
    match operation:
        case "-" if first.operation == "-" or first == ZERO:
            return first.parts[0] if first.parts else ZERO
        case "/" if last == ONE or (first == ZERO and last.value is None):
            return first
        case "/" if first.value is None and last.value in (math.inf, -math.inf):
            return ZERO
        case "/" if first.value is None and last.value == 0:
            return UNDEFINED
        case "/" if first.operation == "-":
            return -(first.parts[0] / last)
        case "^" if last == ONE:
            return first
        case "if" if first.value is not None or parts[1] == last:
            return parts[1] if first.value else last
        case "!=" if first.operation in CONDITIONS and last == ZERO:
            return first
        case "min" | "max" if len(parts) == 1:
            return first
        case "min" | "max":
            never = math.inf if operation == "min" else -math.inf
            if len(kept := [part for part in parts if part.value != never]) < len(parts):
                return apply(operation, *kept) if kept else first
    return None


def _joined(operation: str, parts: tuple[Formula, ...]) -> Formula | None:
    neutral = ZERO if operation in ("+", "or") else ONE
    kept = tuple(each for part in parts for each in part.operands(operation) if each != neutral)
    deciding = {"*": ZERO, "and": ZERO, "or": ONE}.get(operation)
    if deciding and deciding in kept and all(part.is_finite for part in kept):
        return deciding
    if len(kept) < 2:
        return kept[0] if kept else neutral
    if operation == "*" and (signs := sum(part.operation == "-" for part in kept)):
        whole = apply("*", *(part.operands("-")[0] for part in kept))
        return -whole if signs % 2 else whole
    return None if list(map(id, kept)) == list(map(id, parts)) else apply(operation, *kept)


def without_factor(formula: Formula, factor: Formula) -> Formula | None:
    """`formula` divided by `factor`, if that is written in it as one."""
    if formula == factor:
        return ONE
    parts = list(formula.parts)
    if formula.operation == "+":
        terms = [rest for part in parts if (rest := without_factor(part, factor))]
        return apply("+", *terms) if len(terms) == len(parts) else None
    places = {"*": len(parts), "/": 1, "-": 1}.get(formula.operation, 0)
    for index in range(places):
        if rest := without_factor(parts[index], factor):
            return apply(formula.operation, *parts[:index], rest, *parts[index + 1 :])
    return None
