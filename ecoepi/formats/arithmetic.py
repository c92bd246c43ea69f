"""The value of each kind of formula, for the readers that calculate as they read."""

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any, Literal

import numpy as np

PLAIN_FUNCTIONS = (
    "exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh",
    "tanh", "floor", "ceil",
)  # fmt: skip
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "sum": lambda *terms: sum(terms), "product": lambda *factors: math.prod(factors),
    "difference": operator.sub, "negate": operator.neg, "quotient": operator.truediv,
    "power": operator.pow, "mod": operator.mod, "abs": np.abs, "sign": np.sign,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "==": operator.eq, "!=": operator.ne,
    "and": lambda *parts: all(parts), "or": lambda *parts: any(parts), "not": operator.not_,
    "if": lambda condition, chosen, otherwise: chosen if condition else otherwise,
    "min": lambda *values: np.min(values), "max": lambda *values: np.max(values),
    **{name: getattr(np, "arc" + name[1:] if name[0] == "a" else name) for name in PLAIN_FUNCTIONS},
}  # fmt: skip


def computed(kind: str, values: Iterable[float], faults: Literal["ignore", "raise"]) -> float:
    """A fault such as 1/0 gives infinity or NaN if ignored, and else an `ArithmeticError`."""
    with np.errstate(all=faults, under="ignore"):
        return float(_OPERATIONS[kind](*map(np.float64, values)))
