"""Formulas on their way from MathML to equation text. Unlike SymPy's, they keep their order."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from ecoepi.errors import InputError
from ecoepi.formats.arithmetic import computed
from ecoepi.formats.builder import MAX_NODES
from ecoepi.formats.tokens import COMPARISONS
from ecoepi.formats.tree import CONDITIONS, Formula

ORDERINGS = ("<", "<=", ">", ">=")
STEPS = (*CONDITIONS, "floor", "ceil")
# A hair, as a share and as an amount: more than the run's rounding, and far less than its error.
HAIR, HAIR_AT_ZERO = 1e-12, 1e-20


@dataclass(frozen=True)
class Math(Formula):
    """Build one with `number`, `named` or `apply`. Time is the name t."""

    kind: str
    children: tuple["Math", ...] = ()
    name: str = ""
    value: float | None = None  # if it holds no name
    names: frozenset[str] = field(default=frozenset(), compare=False)
    size: int = field(default=1, compare=False)

    def __add__(self, other: "Math") -> "Math":
        return apply("sum", self, other)

    def __sub__(self, other: "Math") -> "Math":
        return apply("sum", self, -other)

    def __neg__(self) -> "Math":
        return apply("negate", self)

    def __mul__(self, other: "Math") -> "Math":
        return apply("product", self, other)

    def __truediv__(self, other: "Math") -> "Math":
        return apply("quotient", self, other)

    def __pow__(self, other: "Math") -> "Math":
        return apply("power", self, other)

    @property
    def text(self) -> str:
        return self.name or repr(self.value).removesuffix(".0")

    @property
    def is_finite(self) -> bool:
        return self.value is None or math.isfinite(self.value)

    def folded(self) -> "Math":
        return self if self.value is None else number(self.value)

    def operands(self, kind: str) -> tuple["Math", ...]:
        return self.children if self.kind == kind else (self,)

    def rewritten(self, change: Callable[["Math"], "Math"]) -> "Math":
        """With `change` applied to every part, innermost first."""
        if not self.children:
            return change(self)
        return change(apply(self.kind, *(part.rewritten(change) for part in self.children)))

    def replaced(self, values: Mapping[str, "Math"]) -> "Math":
        if self.names.isdisjoint(values):
            return self
        if not self.children:
            return values[self.name]
        return apply(self.kind, *(part.replaced(values) for part in self.children))

    def evaluated(self, value_of: Callable[[str], float]) -> float:
        if self.value is not None:
            return self.value
        if not self.children:
            return value_of(self.name)
        return _computed(self.kind, (part.evaluated(value_of) for part in self.children))


def number(value: float) -> Math:
    if -math.inf < value < 0:
        return Math("negate", (number(-value),), value=float(value), size=2)
    return Math("number", value=value + 0.0)


def named(name: str) -> Math:
    return Math("name", name=name, names=frozenset([name]))


ZERO, ONE, TWO, UNDEFINED, TIME = number(0), number(1), number(2), number(math.nan), named("t")
PI = Math("number", name="pi", value=math.pi)


def truth(formula: Math) -> Math:
    """A number counts as true unless it is 0."""
    return formula if formula.kind in CONDITIONS else apply("!=", formula, ZERO)


def apply(kind: str, *parts: Math) -> Math:
    if (simpler := _simplified(kind, parts)) is not None:
        return simpler
    value = None
    if all(part.value is not None for part in parts):
        value = _computed(kind, (part.evaluated(float) for part in parts))
        # Equation text has no infinity, and SymPy takes long over a root such as 12^0.333333333.
        is_awkward = not (math.isfinite(value) and all(part.is_finite for part in parts))
        if is_awkward or kind in (*STEPS, "power"):
            return number(value)
    size = 1 + sum(part.size for part in parts)
    if size > MAX_NODES:
        raise InputError("A formula is too large once it is written out.")
    names = frozenset[str]().union(*(part.names for part in parts))
    return Math(kind, parts, value=value, names=names, size=size)


def _computed(kind: str, values: Iterable[float]) -> float:
    if kind == "just_before":
        return next(iter(values)) * (1 - HAIR) - HAIR_AT_ZERO
    return computed(kind, values, faults="ignore")


def _simplified(kind: str, parts: tuple[Math, ...]) -> Math | None:
    if kind in ("sum", "product", "and", "or"):
        return _joined(kind, parts)
    first, last = parts[0], parts[-1]
    if kind in COMPARISONS and not (first.is_finite and last.is_finite):
        return number(_computed(kind, (part.value or 0.0 for part in parts)))
    match kind:
        case "negate" if first.kind == "negate" or first == ZERO:
            return first.children[0] if first.children else ZERO
        case "quotient" if last == ONE or (first == ZERO and last.value is None):
            return first
        case "quotient" if first.value is None and last.value in (math.inf, -math.inf):
            return ZERO
        case "quotient" if first.value is None and last.value == 0:
            return UNDEFINED
        case "quotient" if first.kind == "negate":
            return -(first.children[0] / last)
        case "power" if last == ONE:
            return first
        case "if" if first.value is not None or parts[1] == last:
            return parts[1] if first.value else last
        case "!=" if first.kind in CONDITIONS and last == ZERO:
            return first
        case "min" | "max" if len(parts) == 1:
            return first
        case "min" | "max":
            never = math.inf if kind == "min" else -math.inf
            if len(kept := [part for part in parts if part.value != never]) < len(parts):
                return apply(kind, *kept) if kept else first
    return None


def _joined(kind: str, parts: tuple[Math, ...]) -> Math | None:
    neutral = ZERO if kind in ("sum", "or") else ONE
    kept = tuple(each for part in parts for each in part.operands(kind) if each != neutral)
    deciding = {"product": ZERO, "and": ZERO, "or": ONE}.get(kind)
    if deciding and deciding in kept and all(part.is_finite for part in kept):
        return deciding
    if len(kept) < 2:
        return kept[0] if kept else neutral
    if kind == "product" and (signs := sum(part.kind == "negate" for part in kept)):
        whole = apply("product", *(part.operands("negate")[0] for part in kept))
        return -whole if signs % 2 else whole
    return None if list(map(id, kept)) == list(map(id, parts)) else apply(kind, *kept)


def without_factor(formula: Math, factor: Math) -> Math | None:
    """`formula` divided by `factor`, if that is written in it as one."""
    if formula == factor:
        return ONE
    parts = list(formula.children)
    if formula.kind == "sum":
        terms = [rest for part in parts if (rest := without_factor(part, factor))]
        return apply("sum", *terms) if len(terms) == len(parts) else None
    places = {"product": len(parts), "quotient": 1, "negate": 1}.get(formula.kind, 0)
    for index in range(places):
        if rest := without_factor(parts[index], factor):
            return apply(formula.kind, *parts[:index], rest, *parts[index + 1 :])
    return None
