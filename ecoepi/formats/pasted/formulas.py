"""Formulas as every reader makes them. Equal names may differ: a `Named` is known by identity."""

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from itertools import count

from ecoepi.errors import InputError
from ecoepi.formats.builder import MAX_NODES

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
PLAIN_FUNCTIONS = (
    "exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh",
    "tanh", "floor", "ceil",
)  # fmt: skip
_ON_NUMBERS: dict[str, Callable[..., float]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "^": math.pow, "negate": operator.neg, "mod": operator.mod, "abs": abs, "min": min, "max": max,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "==": operator.eq, "!=": operator.ne, "and": min, "or": max, "not": operator.not_,
    "if": lambda condition, a, b: a if condition else b, "sign": lambda x: (x > 0) - (x < 0),
    **{name: getattr(math, name) for name in PLAIN_FUNCTIONS},
}  # fmt: skip
_ORDER = count()  # in which names are met


def refusal(line: int, message: str) -> InputError:
    return InputError(f"Line {line}: {message}")


class Formula:
    number: float | None = None  # its value, if that is known and never changes
    parts: tuple["Formula", ...] = ()
    size = 1  # when written out, with names left as names
    moves = False  # with time or the state


class Number(Formula):
    def __init__(self, value: str | float) -> None:
        self.text = value if isinstance(value, str) else repr(float(value)).removesuffix(".0")
        self.number = math.pi if value == "pi" else float(value)


class Time(Formula):
    moves = True


class State(Formula):
    moves = True

    def __init__(self, index: int) -> None:
        self.index = index
        self.aliases: list[Named] = []


class Start(Formula):
    def __init__(self, index: int) -> None:
        self.index = index


class Operation(Formula):
    """An operator or a function of equation text."""

    def __init__(self, name: str, *parts: Formula) -> None:
        self.name, self.parts = name, parts
        self.size = 1 + sum(part.size for part in parts)
        self.moves = any(part.moves for part in parts)
        if self.size > MAX_NODES:
            raise InputError("The equations are too large once written out. Simplify them.")
        if all(part.number is not None for part in parts):
            try:
                self.number = float(_ON_NUMBERS[name](*(part.number for part in parts)))
            except (ArithmeticError, ValueError):
                self.number = None


class Named(Formula):
    """A parameter, a helper, or another name for something. With no `value`, none was given.

    A makeshift name, such as p2 for p[2], is used only if no other turns up.
    """

    def __init__(
        self, name: str, value: Formula | None, line: int = 0, is_makeshift: bool = False
    ) -> None:
        self.name, self.value, self.line, self.is_makeshift = name, value, line, is_makeshift
        self.order = next(_ORDER)
        if value is not None:
            self.parts, self.number, self.moves = (value,), value.number, value.moves
        if isinstance(state := origin(self), State):
            state.aliases.append(self)


def aliases(formula: Formula | None) -> Iterator[Named]:
    """The names that `formula` goes by, the latest first."""
    while isinstance(formula, Named):
        yield formula
        formula = formula.value


def origin(formula: Formula) -> Formula:
    """What `formula` is only another name for."""
    while isinstance(formula, Named) and isinstance(formula.value, Named | State | Time | Start):
        formula = formula.value
    return formula


def within(formulas: Iterable[Formula]) -> Iterator[Formula]:
    """Everything that these depend on, once each, in reading order."""
    seen: set[Formula] = set()
    waiting = list(formulas)[::-1]
    while waiting:
        if (formula := waiting.pop()) not in seen:
            seen.add(formula)
            waiting += formula.parts[::-1]
            yield formula


def number(value: float) -> Formula:
    return Operation("negate", Number(-value)) if value < 0 else Number(value + 0.0)


def is_condition(formula: Formula) -> bool:
    while isinstance(formula, Named) and formula.value is not None:
        formula = formula.value
    return isinstance(formula, Operation) and formula.name in (*COMPARISONS, "and", "or", "not")


def truth(formula: Formula) -> Formula:
    return formula if is_condition(formula) else Operation("!=", formula, Number(0))


def operation(name: str, *parts: Formula) -> Formula:
    if name in ("and", "or", "not"):
        return Operation(name, *map(truth, parts))
    if name == "//":
        return Operation("floor", Operation("/", *parts))
    return Operation(name, *parts)


def combined(name: str, parts: Iterable[Formula]) -> Formula:
    return reduce(lambda left, right: operation(name, left, right), parts)


def choice(condition: Formula, yes: Formula, no: Formula) -> Formula:
    def under(formula: Formula, side: int) -> Formula:
        is_same = isinstance(formula, Operation) and formula.name == "if"
        return formula.parts[side] if is_same and formula.parts[0] is condition else formula

    yes, no = under(yes, 1), under(no, 2)
    return yes if yes is no else Operation("if", truth(condition), yes, no)


def logarithm(value: Formula, base: Formula) -> Formula:
    return Operation("/", Operation("log", value), Operation("log", base))


def step(value: Formula, at_zero: Formula) -> Formula:
    if isinstance(at_zero, Number) and at_zero.number in (0, 1):
        return Operation(">=" if at_zero.number else ">", value, Number(0))
    above, below = (Operation(sign, value, Number(0)) for sign in "><")
    return choice(above, Number(1), choice(below, Number(0), at_zero))


def _applying(name: str) -> Callable[[Formula], Formula]:
    return lambda value: Operation(name, value)


# By the names that most languages give them.
FUNCTIONS_OF_ONE: dict[str, Callable[[Formula], Formula]] = {
    **{name: _applying(name) for name in (*PLAIN_FUNCTIONS, "abs", "sign")},
    "log2": lambda x: logarithm(x, Number(2)),
    "log1p": lambda x: Operation("log", Operation("+", Number(1), x)),
    "expm1": lambda x: Operation("-", Operation("exp", x), Number(1)),
}
