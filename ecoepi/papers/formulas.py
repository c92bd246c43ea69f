"""A paper's formulas, kept as text and read by the safe parser: as algebra, or as numbers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import sympy

from ecoepi.formats.builder import Builder
from ecoepi.formats.syntax import (
    Node,
    Statement,
    parse_comparison,
    parse_expression,
    parse_statements,
)
from ecoepi.model.definition import COMPARE, Model, Values
from ecoepi.model.symbolic import Expr, symbol
from ecoepi.papers.algebra import is_positive, vanishes
from ecoepi.runtime.caches import lazy, shared

_expression, _comparison = shared(None)(parse_expression), shared(None)(parse_comparison)
_FUNCTIONS = {"sqrt": np.sqrt, "abs": np.abs, "min": np.minimum, "max": np.maximum}


@dataclass(frozen=True, eq=False)
class Notation:
    """A model with the abbreviations that its paper defines, one `name = formula` to a line."""

    model: Model
    definitions: str = ""
    assumptions: tuple[str, ...] = ()  # that the paper makes throughout, besides positive values
    example: Values = field(default_factory=dict)  # brings the model's defaults within them

    @lazy
    def helpers(self) -> dict[str, Statement]:
        return {statement.name: statement for statement in parse_statements(self.definitions)}

    def __call__(self, text: str) -> Expr:
        node = _expression(text)
        nodes = (node, *(helper.value for helper in self.helpers.values()))
        names = {name.text for item in nodes for name in item.names()}
        return Builder(names - {*self.helpers, *_FUNCTIONS}, self.helpers).build(node)

    def vector(self, text: str) -> list[Expr]:
        return [self(part) for part in text.split(";")]

    def at(self, expression: Expr, point: str) -> Expr:
        """`point` gives each variable, separated by semicolons."""
        pairs = zip(self.model.system.variables, self.vector(point), strict=True)
        return expression.xreplace(dict(pairs))

    def put(self, expression: Expr, replacements: Mapping[str, str]) -> Expr:
        for name, text in replacements.items():
            expression = expression.xreplace({symbol(name): self(text)})
        return expression

    def jacobian(self, point: str | None = None) -> Expr:
        matrix = sympy.Matrix(self.model.system.jacobian)
        return matrix if point is None else self.at(matrix, point)

    def rates(self, point: str | None = None) -> list[Expr]:
        return [rate if point is None else self.at(rate, point) for rate in self.model.system.rates]

    def growth_per_head(self, point: str | None = None) -> list[Expr]:
        pairs = zip(self.model.system.variables, self.rates(), strict=True)
        growth = [sympy.cancel(rate / variable) for variable, rate in pairs]
        return growth if point is None else [self.at(rate, point) for rate in growth]

    def equal(self, expression: Expr, text: str) -> bool:
        return vanishes(expression - self(text))

    def positive(self, expression: Expr, **slack: str) -> bool:
        """For all positive symbols, once `slack` builds in the hypotheses: b > c as b="c + s"."""
        return is_positive(self.put(expression, slack))

    def number(self, text: str, values: Values) -> float:
        """NaN or infinite where the formula has no value."""
        with np.errstate(all="ignore"):
            return float(self._value(_expression(text), values))

    def truth(self, text: str, values: Values) -> bool:
        """Comparisons joined by " and ". Sides that agree to rounding count as equal."""
        for nodes, operators in map(_comparison, text.split(" and ")):
            with np.errstate(all="ignore"):
                sides = [float(self._value(node, values)) for node in nodes]
            for left, name, right in zip(sides, operators, sides[1:], strict=False):
                if not COMPARE[name](left, left if math.isclose(left, right) else right):
                    return False
        return True

    def _value(self, node: Node, values: Values) -> np.float64:
        name, parts = node.token.text, [self._value(child, values) for child in node.children]
        match node.kind:
            case "number":
                return np.float64(name)
            case "name" if name in self.helpers:
                return self._value(self.helpers[name].value, values)
            case "name":
                return np.float64(values[name])
            case "call":
                return np.float64(_FUNCTIONS[name](*parts))
            case "sum":
                return sum(parts[1:], parts[0])
            case "product":
                return math.prod(parts[1:], start=parts[0])
            case "negate":
                return -parts[0]
            case "divide":
                return 1 / parts[0]
            case "power":
                return parts[0] ** parts[1]
        return parts[0]
