"""SBML's operators and functions, in terms of those that equation text has."""

import math
from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise

from ecoepi.formats.sbml.formulas import (
    ONE,
    TIME,
    TWO,
    UNDEFINED,
    ZERO,
    Math,
    apply,
    number,
    truth,
)

_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_LONGEST_CHAIN = 8  # of nested choices; a longer table is halved, as nesting is limited
_LARGEST_FACTORIAL = 170  # that a double holds
_STIRLING_SHIFT = 12  # from Γ(13) on, four terms of Stirling's series give 13 digits

_exp, _log, _sqrt = (partial(apply, name) for name in ("exp", "log", "sqrt"))
EULER = _exp(ONE)


def _power(base: Math, exponent: Math) -> Math:
    return _exp(exponent) if base == EULER else base**exponent


def _root(*parts: Math) -> Math:
    degree, radicand = (TWO, *parts)[-2:]
    return _sqrt(radicand) if degree == TWO else radicand ** (ONE / degree)


def _logarithm(*parts: Math) -> Math:
    base, value = (number(10), *parts)[-2:]
    return apply("log10", value) if base.value == 10 else _log(value) / _log(base)


def _arcsinh(x: Math) -> Math:
    """Each side by the form that does not cancel there."""
    root = _sqrt(x**TWO + ONE)
    return apply("if", apply("<", x, ZERO), -_log(root - x), _log(root + x))


def _arccosh(x: Math) -> Math:
    return _log(x + _sqrt(x**TWO - ONE))


def _arctanh(x: Math) -> Math:
    return _log((ONE + x) / (ONE - x)) / TWO


def _quotient(dividend: Math, divisor: Math) -> Math:
    """Rounded towards zero, so that the remainder has the sign of the dividend."""
    ratio = dividend / divisor
    if dividend == TIME and (divisor.value or 0) > 0:
        return apply("floor", ratio)
    return apply("if", apply("<", ratio, ZERO), apply("ceil", ratio), apply("floor", ratio))


def _factorial(n: Math) -> Math:
    if n.value is not None:
        if not 0 <= n.value <= _LARGEST_FACTORIAL:
            return number(math.inf) if n.value > 0 else UNDEFINED
        return number(math.factorial(int(n.value)))
    n = n if n.kind in ("floor", "ceil") else apply("floor", n)
    z = n + number(_STIRLING_SHIFT + 1)
    series = [ONE / (number(c) * z ** number(k)) for c, k in ((12, 1), (-360, 3), (1260, 5))]
    series.append(-(ONE / (number(1680) * z ** number(7))))
    logarithm = apply(
        "sum", (z - number(0.5)) * _log(z), -z, number(math.log(math.tau) / 2), *series
    )
    shift = apply("product", *(n + number(k + 1) for k in range(_STIRLING_SHIFT)))
    return apply("floor", _exp(logarithm - _log(shift)) + number(0.5))


def _chain(kind: str, *sides: Math) -> Math:
    return apply("and", *(apply(kind, *pair) for pair in pairwise(sides)))


def _not(value: Math) -> Math:
    return apply("not", truth(value))


def _all(*values: Math) -> Math:
    return apply("and", *map(truth, values))


def _any(*values: Math) -> Math:
    return apply("or", *map(truth, values))


def _xor(*values: Math) -> Math:
    return reduce(lambda a, b: _any(_all(a, _not(b)), _all(_not(a), b)), values, ZERO)


def _piecewise(*parts: Math) -> Math:
    pieces = list(zip(map(truth, parts[1::2]), parts[::2], strict=False))
    otherwise = parts[-1] if len(parts) % 2 else UNDEFINED
    if len(parts) % 2 == 0 and any(_are_opposite(c, pieces[-1][0]) for c, _ in pieces[:-1]):
        otherwise = pieces.pop()[1]
    return _choice(pieces, otherwise)


def _are_opposite(first: Math, second: Math) -> bool:
    return _OPPOSITES.get(first.kind) == second.kind and first.children == second.children


def _choice(pieces: list[tuple[Math, Math]], otherwise: Math) -> Math:
    if len(pieces) > _LONGEST_CHAIN:
        early, late = pieces[: len(pieces) // 2], pieces[len(pieces) // 2 :]
        is_early = _any(*(condition for condition, _ in early))
        return apply("if", is_early, _choice(early[:-1], early[-1][1]), _choice(late, otherwise))
    for condition, value in reversed(pieces):
        otherwise = apply("if", condition, value, otherwise)
    return otherwise


_SAME = {
    "abs": "abs", "exp": "exp", "ln": "log", "floor": "floor", "ceiling": "ceil",
    "sin": "sin", "cos": "cos", "tan": "tan", "sinh": "sinh", "cosh": "cosh", "tanh": "tanh",
    "arcsin": "asin", "arccos": "acos", "arctan": "atan",
}  # fmt: skip
_RELATIONS = {"eq": "==", "gt": ">", "geq": ">=", "lt": "<", "leq": "<="}
_UNARY: dict[str, Callable[..., Math]] = {
    **{theirs: partial(apply, ours) for theirs, ours in _SAME.items()},
    "arcsinh": _arcsinh, "arccosh": _arccosh, "arctanh": _arctanh,
    "sec": lambda x: ONE / apply("cos", x), "sech": lambda x: ONE / apply("cosh", x),
    "csc": lambda x: ONE / apply("sin", x), "csch": lambda x: ONE / apply("sinh", x),
    "cot": lambda x: ONE / apply("tan", x), "coth": lambda x: ONE / apply("tanh", x),
    "arcsec": lambda x: apply("acos", ONE / x), "arcsech": lambda x: _arccosh(ONE / x),
    "arccsc": lambda x: apply("asin", ONE / x), "arccsch": lambda x: _arcsinh(ONE / x),
    "arccot": lambda x: apply("atan", ONE / x), "arccoth": lambda x: _arctanh(ONE / x),
    "factorial": _factorial, "not": _not,
}  # fmt: skip

# By MathML's name: the fewest and the most arguments, and the translation.
OPERATORS: dict[str, tuple[int, float, Callable[..., Math]]] = {
    **{name: (1, 1, translate) for name, translate in _UNARY.items()},
    **{name: (1, math.inf, partial(_chain, sign)) for name, sign in _RELATIONS.items()},
    "neq": (2, 2, partial(apply, "!=")),
    "plus": (0, math.inf, partial(apply, "sum")),
    "times": (0, math.inf, partial(apply, "product")),
    "minus": (1, 2, lambda *parts: apply("sum", *parts[:-1], -parts[-1])),
    "divide": (2, 2, partial(apply, "quotient")),
    "power": (2, 2, _power),
    "root": (1, 2, _root),
    "log": (1, 2, _logarithm),
    "min": (1, math.inf, partial(apply, "min")),
    "max": (1, math.inf, partial(apply, "max")),
    "quotient": (2, 2, _quotient),
    "rem": (2, 2, lambda a, b: a - b * _quotient(a, b)),
    "and": (0, math.inf, _all),
    "or": (0, math.inf, _any),
    "xor": (0, math.inf, _xor),
    "implies": (2, 2, lambda a, b: _any(_not(a), b)),
    "piecewise": (0, math.inf, _piecewise),
}
