"""Build SymPy expressions from parsed trees, node by node, so that no text reaches SymPy."""

from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from functools import reduce

import sympy

from ecoepi.model.formats.syntax import Node, Statement
from ecoepi.model.symbolic import TIME, Expr, Max, Min, Step, is_undefined, symbol

MAX_EXPONENT = 64
MAX_DEGREE = 100
MAX_NUMBER_BITS = 2048
MAX_NODES = 5_000
MAX_DEPTH = 100

FUNCTIONS: dict[str, Callable[..., Expr]] = {
    "exp": sympy.exp, "log": sympy.log, "ln": sympy.log, "sqrt": sympy.sqrt,
    "sin": sympy.sin, "cos": sympy.cos, "tan": sympy.tan, "atan": sympy.atan,
    "sinh": sympy.sinh, "cosh": sympy.cosh, "tanh": sympy.tanh,
    "asin": sympy.asin, "acos": sympy.acos, "log10": lambda x: sympy.log(x) / sympy.log(10),
    "heav": Step, "sign": lambda x: Step(x) - Step(-x),
    "abs": sympy.Abs, "min": Min, "max": Max,
}  # fmt: skip
_TAKES_SEVERAL = ("min", "max")


class Builder:
    """Turns trees into expressions, given the names that are symbols and those that are helpers."""

    def __init__(
        self, symbols: Collection[str], helpers: Mapping[str, Statement] | None = None
    ) -> None:
        self.symbols = symbols
        self.helpers = helpers or {}
        self._expanding: list[str] = []
        self._nodes = 0
        self._depth = 0

    def build(self, node: Node, local: Mapping[str, Expr] | None = None) -> Expr:
        self._nodes += 1
        self._depth += 1
        if self._nodes > MAX_NODES or self._depth > MAX_DEPTH:
            raise node.token.error("the equations are too large once written out. Simplify them.")
        result = self._build(node, local or {})
        self._depth -= 1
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
            case "sum":
                return sympy.Add(*parts)
            case "product":
                return sympy.Mul(*parts)
            case "negate":
                return -parts[0]
            case "divide":
                return 1 / parts[0]
        return parts[0]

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
        return node.kind == "call" and bool(plain)

    def _call(self, node: Node, local: Mapping[str, Expr]) -> Expr:
        name = node.token.text
        arguments = [self.build(child, local) for child in node.children]
        if self._is_coefficient(node, local):
            if len(arguments) > 1:
                raise node.token.error(f"{name} is not a function, so it takes no list.")
            if arguments[0].has(TIME):
                raise node.token.error(
                    f"{name}(...) with t inside is unclear, and delays are not supported. "
                    f"Write {name} alone for its present value, or {name}*(...) for a product."
                )
            return self._name(node, local) * arguments[0]
        if name in self.helpers:
            return self._expand(node, arguments)
        if name not in FUNCTIONS:
            raise node.token.error(
                f"there is no function {name!r}. For a product write {name}*(...). "
                f"The functions are {', '.join(FUNCTIONS)}."
            )
        if (len(arguments) > 1) != (name in _TAKES_SEVERAL):
            wanted = "two or more arguments" if name in _TAKES_SEVERAL else "one argument"
            raise node.token.error(f"{name} takes {wanted}.")
        if any(argument.is_number and not abs(argument) < 1e300 for argument in arguments):
            raise node.token.error("this number is too large. Rescale the model.")
        if name in _TAKES_SEVERAL:
            return reduce(FUNCTIONS[name], arguments)
        return FUNCTIONS[name](*arguments)

    def _power(self, node: Node, local: Mapping[str, Expr]) -> Expr:
        written, coefficient = node.children[0], sympy.S.One
        if self._is_coefficient(written, local) and len(written.children) == 1:
            self._call(written, local)  # for its refusals
            coefficient, written = self._name(written, local), written.children[0]
        base, exponent = self.build(written, local), self.build(node.children[1], local)
        if exponent.is_number and not abs(exponent) <= MAX_EXPONENT:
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
        self._expanding.append(helper.name)
        result = self.build(helper.value, dict(zip(helper.arguments, arguments, strict=True)))
        self._expanding.pop()
        return result


def _bits(number: Expr) -> int:
    return int(max(abs(number.p), number.q)).bit_length()
