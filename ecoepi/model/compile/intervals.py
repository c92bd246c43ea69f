"""Expressions as a list of operations, run on a point or on a whole stretch of a path.

On a point each operation gives its value, its rate of change along the path, and how far noise
in the inputs can move it. On a stretch it gives bounds on the value and on the rate.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.errors import InputError
from ecoepi.model.symbolic import TIME, Expr
from ecoepi.runtime.kernels import kernel

Array = NDArray[np.float64]

# The columns of a table of results, which has one row for each operation or variable.
VALUE, RATE, NOISE, LOW, HIGH, LOW_RATE, HIGH_RATE = range(COLUMNS := 7)

ROUNDING = float(np.finfo(float).eps)
TIME_NOISE = 32 * ROUNDING  # a time is the sum of a few rounded products
# Beside a pole, noise would otherwise swamp the value and hide its change of sign.
_NOISE_AT_POLE = 1e-7

_NUMBER, _TIME, _STATE, _PARAMETER, _ADD, _MULTIPLY, _MAX, _IF, _POWER = range(9)
_EXP, _LOG, _SIN, _COS, _TAN, _ASIN, _ACOS, _ATAN, _SINH, _COSH, _TANH, _STEP, _FLOOR = range(9, 22)
_FUNCTIONS = {
    "exp": _EXP, "log": _LOG, "sin": _SIN, "cos": _COS, "tan": _TAN, "asin": _ASIN, "acos": _ACOS,
    "atan": _ATAN, "sinh": _SINH, "cosh": _COSH, "tanh": _TANH, "Step": _STEP, "Floor": _FLOOR,
}  # fmt: skip


class Tape(NamedTuple):
    operations: NDArray[np.int64]  # rows: what, three arguments, and whether it varies on a path
    numbers: Array


def record(
    expressions: Sequence[Expr], state: Sequence[Expr], parameters: Sequence[Expr]
) -> tuple[Tape, NDArray[np.int64]]:
    """The tape, and the row of each expression. Jumps may depend on parameters only."""
    recorder = _Recorder(state, parameters)
    rows = np.array([recorder.row(sympy.S(item)) for item in expressions], np.int64)
    operations = np.array(recorder.operations, np.int64).reshape(-1, 5)
    return Tape(operations, np.array(recorder.numbers, float)), rows


class _Recorder:
    def __init__(self, state: Sequence[Expr], parameters: Sequence[Expr]) -> None:
        self.inputs = {TIME: (_TIME, 0)}
        self.inputs |= {x: (_STATE, k) for k, x in enumerate(state)}
        self.inputs |= {p: (_PARAMETER, k) for k, p in enumerate(parameters)}
        self.operations: list[tuple[int, int, int, int, bool]] = []
        self.numbers: list[float] = []
        self.known: dict[Expr, int] = {}

    def row(self, expression: Expr) -> int:
        if expression not in self.known:
            self.known[expression] = self.translate(expression)
        return self.known[expression]

    def source(self, what: int, index: int) -> int:
        self.operations.append((what, index, 0, 0, what in (_TIME, _STATE)))
        return len(self.operations) - 1

    def apply(self, what: int, *rows: int) -> int:
        a, b, c = (rows * 3)[:3]
        self.operations.append((what, a, b, c, any(self.operations[row][4] for row in rows)))
        return len(self.operations) - 1

    def negated(self, row: int) -> int:
        return self.apply(_MULTIPLY, self.row(sympy.S.NegativeOne), row)

    def translate(self, expression: Expr) -> int:
        name = type(expression).__name__
        if expression in self.inputs:
            return self.source(*self.inputs[expression])
        if expression.is_Atom or name == "im":
            is_real = expression.is_extended_real
            self.numbers.append(0.0 if name == "im" else float(expression) if is_real else math.nan)
            return self.source(_NUMBER, len(self.numbers) - 1)
        if name in ("re", "group", "Fallback"):
            return self.row(expression.args[0])
        rows = [self.row(argument) for argument in expression.args]
        if name in ("Add", "Mul", "Max"):
            what = {"Add": _ADD, "Mul": _MULTIPLY, "Max": _MAX}[name]
            return reduce(lambda a, b: self.apply(what, a, b), rows)
        if name == "Pow" and self.operations[rows[1]][4]:
            return self.apply(_EXP, self.apply(_MULTIPLY, rows[1], self.apply(_LOG, rows[0])))
        if name in ("Pow", "If"):
            return self.apply(_POWER if name == "Pow" else _IF, *rows)
        if name == "Min":
            return self.negated(self.apply(_MAX, *map(self.negated, rows)))
        if name == "Abs":
            return self.apply(_MAX, rows[0], self.negated(rows[0]))
        if name == "expm1":
            return self.apply(_ADD, self.apply(_EXP, *rows), self.row(sympy.S.NegativeOne))
        if name == "log1p":
            return self.apply(_LOG, self.apply(_ADD, rows[0], self.row(sympy.S.One)))
        if name in _FUNCTIONS:
            return self.apply(_FUNCTIONS[name], *rows)
        raise InputError(f"The equations lead to the function {name}, which is not supported.")


@kernel
def evaluate(
    tape: Tape, t: float, time_rate: float, state: Array, parameters: Array, out: Array
) -> None:
    """Fill VALUE, RATE and NOISE of `out`, from those of `state`."""
    operations = tape.operations
    for row in range(len(operations)):
        what, a, b = operations[row, 0], operations[row, 1], operations[row, 2]
        rate = noise = 0.0
        if what == _NUMBER:
            value = tape.numbers[a]
        elif what == _PARAMETER:
            value = parameters[a]
        elif what == _TIME:
            value, rate, noise = t, time_rate, TIME_NOISE * t
        elif what == _STATE:
            value, rate, noise = state[a, VALUE], state[a, RATE], state[a, NOISE]
        elif what == _ADD:
            value, rate = out[a, VALUE] + out[b, VALUE], out[a, RATE] + out[b, RATE]
            noise = out[a, NOISE] + out[b, NOISE]
        elif what == _MULTIPLY:
            x, y = out[a, VALUE], out[b, VALUE]
            value, rate = x * y, _times(out[a, RATE], y) + _times(x, out[b, RATE])
            noise = _times(out[a, NOISE], abs(y)) + _times(abs(x), out[b, NOISE])
        elif what in (_MAX, _IF):
            if what == _MAX:
                chosen = a if out[a, VALUE] >= out[b, VALUE] else b
            else:
                chosen = b if out[a, VALUE] != 0 else operations[row, 3]
            value, rate, noise = out[chosen, VALUE], out[chosen, RATE], out[chosen, NOISE]
        else:
            value, slope = _function(what, out[a, VALUE], out[b, VALUE])
            rate, noise = _times(slope, out[a, RATE]), _times(abs(slope), out[a, NOISE])
            if what == _TAN or (what == _POWER and out[b, VALUE] < 0):
                noise = min(noise, _NOISE_AT_POLE * max(abs(value), 1.0 * (what == _TAN)))
        noise += ROUNDING * abs(value)
        out[row, VALUE], out[row, RATE] = value, rate
        out[row, NOISE] = noise if noise < math.inf else 0.0


@kernel
def enclose(tape: Tape, t: float, radius: float, state: Array, out: Array) -> None:
    """Fill the bounds of `out` for times within `radius` of `t`, after `evaluate` at `t`."""
    operations = tape.operations
    for row in range(len(operations)):
        what, a, b = operations[row, 0], operations[row, 1], operations[row, 2]
        if not operations[row, 4]:
            low = high = out[row, VALUE]
            slow = fast = 0.0
        elif what == _TIME:
            low, high, slow, fast = t - radius, t + radius, 1.0, 1.0
        elif what == _STATE:
            low, high = state[a, LOW], state[a, HIGH]
            slow, fast = state[a, LOW_RATE], state[a, HIGH_RATE]
        else:
            if what == _IF:
                a = b if out[a, VALUE] != 0 else operations[row, 3]
            low, high, slow, fast = out[a, LOW], out[a, HIGH], out[a, LOW_RATE], out[a, HIGH_RATE]
            b_low, b_high = out[b, LOW], out[b, HIGH]
            b_slow, b_fast = out[b, LOW_RATE], out[b, HIGH_RATE]
            if what == _ADD:
                low, high, slow, fast = low + b_low, high + b_high, slow + b_slow, fast + b_fast
            elif what == _MULTIPLY:
                first = _product(slow, fast, b_low, b_high)
                second = _product(low, high, b_slow, b_fast)
                slow, fast = first[0] + second[0], first[1] + second[1]
                low, high = _product(low, high, b_low, b_high)
            elif what == _MAX:
                if b_low > high:
                    slow, fast = b_slow, b_fast
                elif b_high >= low:
                    slow, fast = min(slow, b_slow), max(fast, b_fast)
                low, high = max(low, b_low), max(high, b_high)
            elif what != _IF:
                low, high, least, most = _function_bounds(what, low, high, out[b, VALUE])
                slow, fast = _product(least, most, slow, fast)
        # The mean value theorem, which is the tighter bound on a short stretch.
        reach, middle = radius * max(abs(slow), abs(fast)), out[row, VALUE]
        if reach + abs(middle) < math.inf:
            low, high = max(low, middle - reach), min(high, middle + reach)
        out[row, LOW], out[row, HIGH] = low, high
        out[row, LOW_RATE], out[row, HIGH_RATE] = slow, fast


@kernel
def _times(a: float, b: float) -> float:
    return 0.0 if a == 0 or b == 0 else a * b


@kernel
def _product(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    p, q, r, s = _times(a, c), _times(a, d), _times(b, c), _times(b, d)
    return min(min(p, q), min(r, s)), max(max(p, q), max(r, s))


@kernel
def _function(what: int, x: float, exponent: float) -> tuple[float, float]:
    """The value and the slope."""
    if what == _POWER:
        if exponent == -1:
            return 1 / x, -1 / (x * x)
        return x**exponent, _times(exponent, x ** (exponent - 1))
    if what == _EXP:
        return math.exp(x), math.exp(x)
    if what == _LOG:
        return np.log(x), 1 / x
    if what == _SIN:
        return math.sin(x), math.cos(x)
    if what == _COS:
        return math.cos(x), -math.sin(x)
    if what == _TAN:
        return math.tan(x), 1 + math.tan(x) ** 2
    if what == _ASIN:
        return math.asin(x), 1 / np.sqrt(1 - x * x)
    if what == _ACOS:
        return math.acos(x), -1 / np.sqrt(1 - x * x)
    if what == _ATAN:
        return math.atan(x), 1 / (1 + x * x)
    if what == _SINH:
        return math.sinh(x), math.cosh(x)
    if what == _COSH:
        return math.cosh(x), math.sinh(x)
    if what == _TANH:
        return math.tanh(x), 1 / math.cosh(x) ** 2
    return (1.0 * (x >= 0) if what == _STEP else np.floor(x)), 0.0


@kernel
def _function_bounds(
    what: int, low: float, high: float, exponent: float
) -> tuple[float, float, float, float]:
    """Bounds on the value and slope. Both turn only at 0, or at multiples of a right angle."""
    unbounded = -math.inf, math.inf, -math.inf, math.inf
    if what == _LOG or (what == _POWER and exponent != np.floor(exponent)):
        low = max(low, 0.0)
    elif what in (_ASIN, _ACOS):
        low, high = max(low, -1.0), min(high, 1.0)
    elif what == _POWER and exponent < 0 and low <= 0 <= high:
        return unbounded
    if not low <= high:
        return math.nan, math.nan, math.nan, math.nan
    is_periodic = _SIN <= what <= _TAN
    if is_periodic and not high - low < 2 * math.pi:
        return unbounded if what == _TAN else (-1.0, 1.0, -1.0, 1.0)
    least, slow = _function(what, low, exponent)
    most, fast = least, slow
    first = np.ceil(low / (math.pi / 2)) if is_periodic else 0.0
    for turn in range(5 if is_periodic else 2):
        x = (first + turn - 1) * (math.pi / 2) if turn else high
        if turn and not low <= x <= high:
            continue
        if turn and what == _TAN and (first + turn - 1) % 2:
            return unbounded
        value, slope = _function(what, x, exponent)
        least, most = min(least, value), max(most, value)
        slow, fast = min(slow, slope), max(fast, slope)
    return least, most, slow, fast
