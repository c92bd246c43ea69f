"""Build SymPy expressions from parsed trees, node by node, so that no text reaches SymPy."""

from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from functools import reduce
from typing import Literal, NamedTuple

import sympy

from ecoepi.formats import conditions
from ecoepi.formats.tokens import Token
from ecoepi.formats.tree import Node, Statement
from ecoepi.model.symbolic import TIME, Expr, Floor, If, Max, Min, Step, is_undefined, symbol
from ecoepi.model.written import MINUS_ONE, Written
from ecoepi.runtime.deadlines import check_deadline

MAX_EXPONENT = 64
MAX_DEGREE = 100
MAX_NUMBER_BITS = 2048
MAX_NODES = 30_000
MAX_DEPTH = 100

FUNCTIONS: dict[str, Callable[..., Expr]] = {
    "exp": sympy.exp, "log": sympy.log, "ln": sympy.log, "sqrt": sympy.sqrt,
    "sin": sympy.sin, "cos": sympy.cos, "tan": sympy.tan, "atan": sympy.atan,
    "sinh": sympy.sinh, "cosh": sympy.cosh, "tanh": sympy.tanh,
    "asin": sympy.asin, "acos": sympy.acos, "log10": lambda x: sympy.log(x) / sympy.log(10),
    "heav": Step, "sign": lambda x: Step(x) - Step(-x),
    "abs": sympy.Abs, "min": Min, "max": Max,
}  # fmt: skip
# A model may use these names for its own ends, and then they mean what it says.
UNRESERVED_FUNCTIONS: dict[str, Callable[..., Expr]] = {
    "if": If, "ifelse": If, "mod": conditions.remainder, "floor": Floor, "ceil": conditions.ceiling,
}  # fmt: skip
_TAKES_SEVERAL = ("min", "max")
_OTHER_SPELLINGS = {
    "pow": "x^2", "power": "x^2", "step": "heav", "heaviside": "heav", "ceiling": "ceil",
    "flr": "floor", "round": "floor(x + 1/2)", "sgn": "sign", "arctan": "atan", "arcsin": "asin",
    "arccos": "acos", "fabs": "abs", "fmod": "mod", "pmin": "min", "pmax": "max",
    "delta": "a product as delta*(...), and a sudden change as at t = 10: x = x + 1",
    "dirac": "a sudden change as at t = 10: x = x + 1",
}  # fmt: skip
_CHOICE = ("condition", "value", "other value")
_ARGUMENTS = {"if": _CHOICE, "ifelse": _CHOICE, "mod": ("dividend", "divisor")}


class _Expansion(NamedTuple):
    """A helper's value, with what writing it out would count towards the limits."""

    written: Written
    nodes: int
    depth: int


class Builder:
    """Turns trees into expressions, given the names that are symbols and those that are helpers."""

    def __init__(
        self,
        symbols: Collection[str],
        helpers: Mapping[str, Statement] | None = None,
        variables: Collection[str] = (),
    ) -> None:
        self.symbols = symbols
        self.helpers = helpers or {}
        self._expanding: list[str] = []
        self._nodes = 0
        self._depth = self._deepest = 0
        self._expanded: dict[tuple[str, str], _Expansion] = {}
        self._variables = set(map(symbol, variables))
        self._conditions: set[Expr] = {sympy.S.Zero, sympy.S.One}
        self._parts: list[Written] = []  # those built so far, of the node that is being built
        self._purpose: Literal["rate", "trigger", "instant"] = "rate"

    def at_an_instant(self, node: Node) -> Expr:
        """A start, or a value after an event."""
        self._purpose = "instant"
        result = self.build(node)
        self._purpose = "rate"
        return result

    def trigger(self, node: Node) -> Expr:
        self._purpose = "trigger"
        result = self.build(node)
        self._purpose = "rate"
        if not self._is_condition(result):
            raise node.token.error("this is no condition. Write a comparison such as x > 80.")
        if not result.has(TIME, *self._variables):
            raise node.token.error("this condition never changes. Use a variable or t in it.")
        return result

    def build(self, node: Node, local: Mapping[str, Expr] | None = None) -> Expr:
        return self.as_written(node, local).value

    def as_written(self, node: Node, local: Mapping[str, Expr] | None = None) -> Written:
        """The value, with the parts that it was put together from."""
        self._count(node, 1, 1)
        self._depth += 1
        siblings, self._parts = self._parts, []
        value = self._checked(node, self._build(node, local or {}))
        written = self._put_together(node, value, tuple(self._parts), local or {})
        self._parts = siblings
        self._parts.append(written)
        self._depth -= 1
        return written

    def _put_together(
        self, node: Node, value: Expr, parts: tuple[Written, ...], local: Mapping[str, Expr]
    ) -> Written:
        if node.kind in ("sum", "product"):
            return Written(value, node.kind, parts)
        if node.kind == "negate":
            return Written(value, "product", (MINUS_ONE, *parts))
        if node.kind == "group":
            return parts[0]
        name = node.token.text
        if self._is_coefficient(node, local) and value not in self._variables:
            coefficient = Written(local.get(name, symbol(name)))
            if len(parts) > 1:
                coefficient = Written(parts[1].value, "helper", parts[1:])
            return Written(value, "product", (coefficient, parts[0]))
        if node.kind in ("name", "call") and name in self.helpers and name not in local:
            return Written(value, "helper", parts[-1:])
        if isinstance(value, If) and len(parts) == len(_CHOICE):
            return Written(value, "choice", (Written(value.args[0]), *parts[1:]))
        return Written.of(value) if name in local else Written(value)

    def _count(self, node: Node, nodes: int, depth: int) -> None:
        check_deadline()
        self._nodes += nodes
        self._deepest = max(self._deepest, self._depth + depth)
        if self._nodes > MAX_NODES or self._deepest > MAX_DEPTH:
            raise node.token.error("the equations are too large once written out. Simplify them.")

    def _checked(self, node: Node, result: Expr) -> Expr:
        if result.is_Symbol:
            return result
        if is_undefined(result) or result.has(sympy.I):
            raise node.token.error("this has no real value (a division by zero, or the like).")
        if any(abs(p.exp) > MAX_EXPONENT for p in result.atoms(sympy.Pow) if p.exp.is_Number):
            raise node.token.error(f"exponents may not exceed {MAX_EXPONENT}.")
        if any(_bits(number) > MAX_NUMBER_BITS for number in result.atoms(sympy.Rational)):
            raise node.token.error("this number is too large or too small. Rescale the model.")
        return result

    def _build(self, node: Node, local: Mapping[str, Expr]) -> Expr:
        if node.kind == "number":
            return self._number(node)
        if node.kind == "name":
            return self._name(node, local)
        if node.kind == "call":
            return self._call(node, local)
        if node.kind == "power":
            return self._power(node, local)
        parts = [self.build(child, local) for child in node.children]
        match node.kind:
            case "comparison" | "and" | "or" | "not":
                self._conditions.add(condition := self._condition(node, parts))
                return condition
            case "remainder":
                return conditions.remainder(*parts)
            case "sum":
                return sympy.Add(*parts)
            case "product":
                return sympy.Mul(*parts)
            case "negate":
                return -parts[0]
            case "divide":
                return 1 / parts[0]
        return parts[0]

    def _condition(self, node: Node, parts: list[Expr]) -> Expr:
        if node.kind == "comparison":
            links = zip(parts, node.children[1:], parts[1:], strict=False)
            return conditions.all_of(self._compared(a, link.token, b) for a, link, b in links)
        word = node.token.text
        is_doubtful = word == "|" or word in self.symbols or word in self.helpers
        if is_doubtful and not all(map(self._is_condition, parts)):
            advice = "For an absolute value write abs(x)" if word == "|" else "For a product use *"
            raise node.token.error(f"{word} stands between comparisons here. {advice}.")
        truths = [self._truth(part, node.token) for part in parts]
        if node.kind == "not":
            return 1 - truths[0]
        return conditions.all_of(truths) if node.kind == "and" else conditions.any_of(truths)

    def _compared(self, left: Expr, operator: Token, right: Expr) -> Expr:
        if operator.kind in ("==", "!=") and self._purpose != "instant":
            # A population can rest at exactly 0, so a rate may ask whether it does.
            may_rest = self._purpose == "rate" and 0 in (left, right)
            moving = {TIME} if may_rest else {TIME, *self._variables}
            if conditions.varies_smoothly(left - right, moving):
                raise operator.error(
                    "these two sides are equal only for an instant, which changes nothing. "
                    "Compare with < or >, or write an event such as at t = 10: x = x/2."
                )
        return conditions.compared(left, operator.kind, right)

    def _is_condition(self, value: Expr) -> bool:
        if value.is_Mul and all(map(self._is_condition, value.args)):
            return True
        return value in self._conditions or isinstance(value, Step)

    def _truth(self, value: Expr, token: Token) -> Expr:
        """A switch that is set by a number is on unless that is 0."""
        if self._is_condition(value):
            return value
        if conditions.varies_smoothly(value, {TIME, *self._variables}):
            raise token.error(f"{token.text} needs a condition, such as x > 0.")
        return conditions.compared(value, "!=", sympy.S.Zero)

    def _number(self, node: Node) -> Expr:
        text = node.token.text
        digits, marker, exponent = text.lower().partition("e")
        if marker and text[len(digits) :] in self.symbols:
            raise node.token.error(
                f"{text} could be a number or {digits}*{text[len(digits) :]}. Write which you mean."
            )
        if len(text) > 100 or abs(int(exponent or 0)) > 300:
            raise node.token.error("this number is too large or too small. Rescale the model.")
        return sympy.Rational(*Fraction(text).as_integer_ratio())

    def _name(self, node: Node, local: Mapping[str, Expr]) -> Expr:
        name = node.token.text
        if name in local:
            return local[name]
        if name in self.symbols:
            return symbol(name)
        if name in self.helpers:
            return self._expand(node, [])
        if name == "t":
            return TIME
        if name == "pi":
            return sympy.pi
        if name in FUNCTIONS:
            raise node.token.error(f"{name} is a function. Give it brackets: {name}(x).")
        raise node.token.error(f"{name!r} is not defined.")

    def _is_coefficient(self, node: Node, local: Mapping[str, Expr]) -> bool:
        """Whether what looks like a call, such as r(1 - x), is a product."""
        name = node.token.text
        helper = self.helpers.get(name)
        plain = name in local or name in self.symbols or (helper and not helper.arguments)
        is_function = name in _ARGUMENTS and len(node.children) > 1
        return node.kind == "call" and bool(plain) and not is_function

    def _call(self, node: Node, local: Mapping[str, Expr]) -> Expr:
        name = node.token.text
        arguments = [self.build(child, local) for child in node.children]
        if self._is_coefficient(node, local):
            if len(arguments) > 1:
                raise node.token.error(f"{name} is not a function, so it takes no list.")
            if arguments == [TIME] and symbol(name) in self._variables and name not in local:
                return symbol(name)
            if arguments[0].has(TIME):
                raise node.token.error(
                    f"{name}(...) with t inside is unclear, and delays are not supported. "
                    f"Write {name} alone for its present value, or {name}*(...) for a product."
                )
            if self._purpose == "instant" and arguments == [0] and symbol(name) in self._variables:
                return symbol(name)
            return self._name(node, local) * arguments[0]
        if name in self.helpers and self.helpers[name].arguments:
            return self._expand(node, arguments)
        functions = FUNCTIONS | UNRESERVED_FUNCTIONS
        if name not in functions:
            raise node.token.error(
                f"there is no function {name!r}. {_instead_of(name, functions)} "
                f"The functions are {', '.join(functions)}."
            )
        if name in _ARGUMENTS:
            if len(arguments) != len(_ARGUMENTS[name]):
                raise node.token.error(f"write {name}({', '.join(_ARGUMENTS[name])}).")
        elif (len(arguments) > 1) != (name in _TAKES_SEVERAL):
            wanted = "two or more arguments" if name in _TAKES_SEVERAL else "one argument"
            raise node.token.error(f"{name} takes {wanted}.")
        if any(_is_known(argument) and not abs(argument) < 1e300 for argument in arguments):
            raise node.token.error("this number is too large. Rescale the model.")
        if name in _TAKES_SEVERAL:
            return reduce(FUNCTIONS[name], arguments)
        if functions[name] is If:
            arguments[0] = self._truth(arguments[0], node.token)
        return functions[name](*arguments)

    def _power(self, node: Node, local: Mapping[str, Expr]) -> Expr:
        written, coefficient = node.children[0], sympy.S.One
        if self._is_coefficient(written, local) and len(written.children) == 1:
            value, argument = self._call(written, local), self.build(written.children[0], local)
            if not (value.is_Symbol and argument in (TIME, 0)):  # else x(t) or x(0)
                coefficient, written = self._name(written, local), written.children[0]
        base, exponent = self.build(written, local), self.build(node.children[1], local)
        if _is_known(exponent) and not abs(exponent) <= MAX_EXPONENT:
            raise node.token.error(f"exponents may not exceed {MAX_EXPONENT}.")
        if base.is_number and base.is_negative and not exponent.is_integer:
            raise node.token.error("a negative number has no real fractional power.")
        return coefficient * base**exponent

    def _expand(self, node: Node, arguments: list[Expr]) -> Expr:
        helper = self.helpers[node.token.text]
        if len(arguments) != len(helper.arguments):
            raise node.token.error(f"write {helper.name}({', '.join(helper.arguments)}).")
        if helper.name in self._expanding:
            raise node.token.error(f"{helper.name} is defined in terms of itself.")
        if known := self._expanded.get((helper.name, self._purpose)):
            self._count(node, known.nodes, known.depth)
            self._parts.append(known.written)
            return known.written.value
        nodes, deepest, self._deepest = self._nodes, self._deepest, self._depth
        self._expanding.append(helper.name)
        result = self.build(helper.value, dict(zip(helper.arguments, arguments, strict=True)))
        self._expanding.pop()
        if not arguments:
            cost = self._nodes - nodes, self._deepest - self._depth
            self._expanded[helper.name, self._purpose] = _Expansion(self._parts[-1], *cost)
        self._deepest = max(deepest, self._deepest)
        return result


def _instead_of(name: str, functions: Collection[str]) -> str:
    plain = name.lower()
    if plain in _OTHER_SPELLINGS or plain in functions:
        return f"Write {_OTHER_SPELLINGS.get(plain, plain)}."
    return f"For a product write {name}*(...), or give {name} a value."


def _is_known(value: Expr) -> bool:
    """Whether it is a number that can be compared. A switch such as exp(1) > 2 stays as written."""
    return bool(value.is_number) and not value.has(Step, Floor, If, Min, Max)


def _bits(number: Expr) -> int:
    return int(max(abs(number.p), number.q)).bit_length()
