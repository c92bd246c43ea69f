"""The values of formulas at many sets of parameters at once, each with a bound on its rounding."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.analysis.formulas.statements import Clause, Definitions, Inequality, Polynomial, Working
from ecoepi.model.compile.native import compiled
from ecoepi.model.symbolic import Expr
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.deadlines import check_deadline

Flags = NDArray[np.bool_]

_ROUNDING = 1e-15
_CLEAR = 1e6  # times its error, by which a condition is well on one side
_REAL = 1e-9  # relative; a root with a smaller imaginary part is real
_FUNCTIONS: dict[str, Callable[..., Array]] = {
    "exp": np.exp,
    "log": np.log,
    "Abs": np.abs,
    "Max": lambda *values: reduce(np.maximum, values),
    "Min": lambda *values: reduce(np.minimum, values),
}


class Value(NamedTuple):
    """Rows are sets of parameters. There is one column, or one for each root of a polynomial."""

    value: Array
    error: Array


class Values:
    def __init__(self, given: Mapping[Expr, Array], definitions: Definitions) -> None:
        self.given, self.definitions = given, definitions
        self._known = {name: Value(own, _ROUNDING * np.abs(own)) for name, own in given.items()}
        self.rows = max((len(own) for own in given.values()), default=1)

    def __call__(self, expression: Expr) -> Value:
        if expression not in self._known:
            check_deadline()
            with np.errstate(all="ignore"):
                self._known[expression] = self._worked_out(expression)
        return self._known[expression]

    def _worked_out(self, expression: Expr) -> Value:
        if expression in self.definitions:
            return self(self.definitions[expression])
        if expression.is_number:
            number = np.full((self.rows, 1), float(expression))
            return Value(number, _ROUNDING * np.abs(number))
        name = expression.func.__name__
        if name not in ("Add", "Mul", "Pow", *_FUNCTIONS):
            return self._by_the_engine(expression)
        values, errors = zip(*map(self, expression.args), strict=True)
        if name == "Add":
            return Value(sum(values), sum(errors) + _ROUNDING * sum(map(np.abs, values)))
        if name == "Mul":
            return reduce(_product, map(self, expression.args))
        function = np.power if name == "Pow" else _FUNCTIONS[name]
        value = function(*values)
        moved = function(values[0] + errors[0], *values[1:])
        return Value(value, np.abs(moved - value) + _ROUNDING * np.abs(value))

    def _by_the_engine(self, expression: Expr) -> Value:
        symbols = tuple(sorted(expression.free_symbols, key=str))
        columns = np.broadcast_arrays(*(self(symbol).value for symbol in symbols))
        plain = tuple(sympy.Symbol(f"x{k}", real=True) for k in range(len(symbols)))
        function = compiled(
            (expression.xreplace(dict(zip(symbols, plain, strict=True))),), plain, ()
        )
        value = function(np.stack(columns, -1).reshape(-1, len(symbols)), np.empty(0))
        return Value(value := value.reshape(columns[0].shape), _ROUNDING * np.abs(value))

    def excess(self, inequality: Inequality) -> Value:
        larger, smaller = self(inequality.larger), self(inequality.smaller)
        with np.errstate(all="ignore"):
            return Value(larger.value - smaller.value, larger.error + smaller.error)

    def holds(self, *inequalities: Inequality) -> Flags:
        always = np.ones((self.rows, 1), bool)
        return reduce(np.logical_and, (self.excess(own).value > 0 for own in inequalities), always)

    def holds_any(self, clauses: tuple[Clause, ...]) -> Flags:
        return reduce(
            np.logical_or, (self.holds(*c) for c in clauses), np.zeros((self.rows, 1), bool)
        )

    def is_clear(self, inequality: Inequality) -> Flags:
        """Whether it lies far enough from equality. One with no value, past a fold, does."""
        value, error = self.excess(inequality)
        return ~(np.abs(value) <= _CLEAR * error) & ~np.isinf(value)

    def at(self, working: Working) -> "Values":
        """With that equilibrium's own names."""
        own = Values(self.given, {**self.definitions, **working.definitions})
        if (polynomial := working.polynomial) is None:
            return own
        return Values({**self.given, polynomial.root: own._roots(polynomial)}, own.definitions)

    def _roots(self, polynomial: Polynomial) -> Array:
        """The eigenvalues of the companion matrix, with NaN for those that are not real."""
        lead, *rest = (self(coefficient).value[:, 0] for coefficient in polynomial.coefficients)
        companion = np.tile(np.eye(len(rest), k=-1), (self.rows, 1, 1))
        with np.errstate(all="ignore"):
            companion[:, 0] = -np.array(rest).T / lead[:, None]
        is_usable = np.asarray(np.isfinite(companion).all(axis=(1, 2), keepdims=True))
        roots = np.linalg.eigvals(np.where(is_usable, companion, 0))
        is_real = (np.abs(roots.imag) <= _REAL * np.abs(roots)) & is_usable[:, 0]
        return np.sort(np.where(is_real, roots.real, np.nan))


def _product(a: Value, b: Value) -> Value:
    return Value(a.value * b.value, np.abs(a.value) * b.error + np.abs(b.value) * a.error)
