"""The formulas of pasted code. Equal names may differ: a `Named` is known by identity."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import reduce
from itertools import count

from ecoepi.errors import InputError
from ecoepi.formats.arithmetic import PLAIN_FUNCTIONS, computed
from ecoepi.formats.builder import MAX_NODES
from ecoepi.formats.tree import CONDITIONS, Formula

_KINDS = {"+": "sum", "-": "difference", "*": "product", "/": "quotient", "^": "power"}
LONGEST_CHAIN = 250  # of terms or factors in a row. Each is a level of the tree
TOO_LONG = "this formula is too long. Split it, and name its parts."
_ORDER = count()  # in which names are met


def refusal(line: int, message: str) -> InputError:
    return InputError(f"Line {line}: {message}")


class Expression(Formula):
    kind = "name"
    number: float | None = None  # its value, if that is known and never changes
    children: tuple["Expression", ...] = ()
    size = 1  # when written out, with names left as names
    chain = 0  # the operators in a row that end here, as in a + b + c
    is_literal = False  # made of numbers alone, with no name
    moves = False  # with time or the state


class Number(Expression):
    is_literal = True

    def __init__(self, value: str | float) -> None:
        text = value if isinstance(value, str) else repr(float(value)).removesuffix(".0")
        super().__init__("number", text=text)
        self.number = math.pi if value == "pi" else float(value)


class Time(Expression):
    moves = True

    def __init__(self) -> None:
        super().__init__("name", text="t")


class State(Expression):
    moves = True

    def __init__(self, index: int) -> None:
        self.index = index
        self.aliases: list[Named] = []


class Start(Expression):
    def __init__(self, index: int) -> None:
        self.index = index


class Operation(Expression):
    """An operator or a function of equation text."""

    def __init__(self, name: str, *parts: Expression) -> None:
        super().__init__(_KINDS.get(name, name), *parts)
        self.size = 1 + sum(part.size for part in parts)
        self.moves = any(part.moves for part in parts)
        self.is_literal = all(part.is_literal for part in parts)
        self.chain = parts[0].chain + 1 if len(parts) == 2 else 0
        if self.chain > LONGEST_CHAIN:
            raise InputError(TOO_LONG.replace("this", "A"))
        if self.size > MAX_NODES:
            raise InputError("The equations are too large once written out. Simplify them.")
        if len(values := [part.number for part in parts if part.number is not None]) == len(parts):
            with suppress(ArithmeticError):
                self.number = computed(self.kind, values, faults="raise")


class Named(Expression):
    """A parameter, a helper, or another name for something. With no `value`, none was given.

    A makeshift name, such as p2 for p[2], is used only if no other turns up.
    """

    def __init__(
        self, name: str, value: Expression | None, line: int = 0, is_makeshift: bool = False
    ) -> None:
        self.name, self.value, self.line, self.is_makeshift = name, value, line, is_makeshift
        self.order = next(_ORDER)
        if value is not None:
            self.children, self.number, self.moves = (value,), value.number, value.moves
        if isinstance(state := origin(self), State):
            state.aliases.append(self)


def aliases(formula: Expression | None) -> Iterator[Named]:
    """The names that `formula` goes by, the latest first."""
    while isinstance(formula, Named):
        yield formula
        formula = formula.value


def origin(formula: Expression) -> Expression:
    """What `formula` is only another name for."""
    while isinstance(formula, Named) and isinstance(formula.value, Named | State | Time | Start):
        formula = formula.value
    return formula


def within(formulas: Iterable[Expression]) -> Iterator[Expression]:
    """Everything that these depend on, once each, in reading order."""
    seen: set[Expression] = set()
    waiting = list(formulas)[::-1]
    while waiting:
        if (formula := waiting.pop()) not in seen:
            seen.add(formula)
            waiting += formula.children[::-1]
            yield formula


def number(value: float) -> Expression:
    return Operation("negate", Number(-value)) if value < 0 else Number(value + 0.0)


def is_condition(formula: Expression) -> bool:
    while isinstance(formula, Named) and formula.value is not None:
        formula = formula.value
    return formula.kind in CONDITIONS


def truth(formula: Expression) -> Expression:
    return formula if is_condition(formula) else Operation("!=", formula, Number(0))


def is_fixed(formula: Expression) -> bool:
    """Whether it is a number that no slider changes."""
    return formula.number is not None and formula.is_literal


def fixed_condition(holds: bool) -> Expression:
    return Operation("==", Number(holds), Number(1))


def operation(name: str, *parts: Expression) -> Expression:
    for one, other in (parts, parts[::-1]) if name in ("and", "or") else ():
        if is_fixed(one):
            return truth(one if bool(one.number) == (name == "or") else other)
    if name in ("and", "or", "not"):
        return Operation(name, *map(truth, parts))
    if name == "//":
        return Operation("floor", Operation("/", *parts))
    return Operation(name, *parts)


def combined(name: str, parts: Iterable[Expression]) -> Expression:
    return reduce(lambda left, right: operation(name, left, right), parts)


def choice(condition: Expression, yes: Expression, no: Expression) -> Expression:
    def under(formula: Expression, side: int) -> Expression:
        is_same = formula.kind == "if"
        return formula.children[side] if is_same and formula.children[0] is condition else formula

    if is_fixed(condition):
        return yes if condition.number else no
    yes, no = under(yes, 1), under(no, 2)
    return yes if yes is no else Operation("if", truth(condition), yes, no)


def logarithm(value: Expression, base: Expression) -> Expression:
    return Operation("/", Operation("log", value), Operation("log", base))


def step(value: Expression, at_zero: Expression) -> Expression:
    if isinstance(at_zero, Number) and at_zero.number in (0, 1):
        return Operation(">=" if at_zero.number else ">", value, Number(0))
    above, below = (Operation(sign, value, Number(0)) for sign in "><")
    return choice(above, Number(1), choice(below, Number(0), at_zero))


def _applying(name: str) -> Callable[[Expression], Expression]:
    return lambda value: Operation(name, value)


# By the names that most languages give them.
FUNCTIONS_OF_ONE: dict[str, Callable[[Expression], Expression]] = {
    **{name: _applying(name) for name in (*PLAIN_FUNCTIONS, "abs", "sign")},
    "log2": lambda x: logarithm(x, Number(2)),
    "log1p": lambda x: Operation("log", Operation("+", Number(1), x)),
    "expm1": lambda x: Operation("-", Operation("exp", x), Number(1)),
}
