"""Iterate a model in discrete time, with its populations as they are or as logarithms."""

import math
from typing import NamedTuple

import numpy as np
import sympy

from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.events import NOTHING_LEFT
from ecoepi.analysis.trajectory.fields import without
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.logarithms import LogForm, without_cancellation
from ecoepi.model.compile.native import EXPM1, LOG1P, MAGNITUDE, NativeFunction
from ecoepi.model.discrete import next_values
from ecoepi.model.symbolic import Expr, is_undefined
from ecoepi.model.system import System, derivative
from ecoepi.numerics.arrays import Array, Flags
from ecoepi.runtime.caches import shared
from ecoepi.runtime.kernels import kernel

EMPTIED = -1  # a stop: a population that is carried as a logarithm became exactly 0


class Steps(NamedTuple):
    points: Array  # the start, and the point after each step that was completed
    stop: int  # one of those in `stepping`, or EMPTIED
    culprit: int  # the variable that caused it
    parts: Array  # of the last step tried: each variable's mantissa, scale and size of terms


def iterated(
    system: System, parameters: Array, logarithms: Indices, held: Indices, populations: Indices,
    point: Array, begin: float, count: int,
) -> Steps:  # fmt: skip
    flags = (_flags(own, len(point)) for own in (logarithms, populations))
    points, parts = np.empty((count + 1, len(point))), np.empty((1, 3 * len(point)))
    points[0] = point
    function = _next_parts(system, logarithms, held)
    done, stop, culprit = _iterate(function, parameters, *flags, float(begin), points, parts)
    return Steps(points[: done + 1], stop, culprit, parts.reshape(-1, 3))


def slopes(
    system: System, parameters: Array, logarithms: Indices, held: Indices, points: Array
) -> Array:
    """For each step between `points`, ∂uᵢ/∂uⱼ. Among the held, it is for a few that are added."""
    size = points.shape[1]
    parts = _slope_parts(system, logarithms, held)(points[:-1], parameters).reshape(
        -1, size, size, 2
    )
    levels = np.where(_flags(logarithms, size), points[1:], 0)[:, :, None]
    with np.errstate(all="ignore"):
        return np.where(parts[..., 0] == 0, 0, parts[..., 0] * np.exp(parts[..., 1] - levels))


@shared()
def _flags(indices: Indices, size: int) -> Flags:
    return np.array([k in indices for k in range(size)])


def _is_a_complement(part: Expr) -> bool:
    """As 1 − (1 − p)ᴵ is, which rounds to 0 for a tiny I."""
    power = 1 - part if part.is_Add else part
    return bool(part.is_Add and power.is_Pow and power.base.is_Add and not power.exp.is_Integer)


def _by_logarithms(complement: Expr) -> Expr:
    base, exponent = (1 - complement).args
    return -EXPM1(exponent * LOG1P(base - 1))


def _split(form: LogForm, value: Expr) -> tuple[Expr, Expr]:
    """As `LogForm.split`, with exponentials in the scale, where they cannot underflow."""
    value = value.replace(_is_a_complement, _by_logarithms)
    factors = sympy.Mul.make_args(sympy.factor_terms(value) if value.is_Add else value)
    powers = [own for own in factors if isinstance(own, sympy.exp)] if form.populations else []
    if not powers:
        return form.split(without_cancellation(value))
    mantissa, scale = form.split(
        without_cancellation(sympy.Mul(*(f for f in factors if f not in powers)))
    )
    return mantissa, scale + sympy.Add(*(form.value(own.exp) for own in powers))


@shared()
def _next_parts(system: System, logarithms: Indices, held: Indices) -> NativeFunction:
    form, outputs = LogForm([system.variables[k] for k in logarithms]), []
    for k, value in enumerate(next_values(system)):
        mantissa, scale = _split(form, sympy.S.Zero if k in held else without(system, value, held))
        outputs += [mantissa, scale, MAGNITUDE(mantissa)]
    return NativeFunction(outputs, system.variables, system.parameters)


@shared()
def _slope_parts(system: System, logarithms: Indices, held: Indices) -> NativeFunction:
    form, outputs = LogForm([system.variables[k] for k in logarithms]), list[Expr]()
    for i, value in enumerate(next_values(system)):
        for j, x in enumerate(system.variables):
            slope = without(system, derivative(value, x), held) if (i in held) == (j in held) else 0
            entry = sympy.S(slope) * (x if j in logarithms else 1)
            outputs += (sympy.nan, 0) if is_undefined(entry) else _split(form, entry)
    return NativeFunction(list(map(sympy.S, outputs)), system.variables, system.parameters)


@kernel
def _iterate(
    function: NativeFunction, parameters: Array, is_logarithm: Flags, is_population: Flags,
    begin: float, points: Array, parts: Array,
) -> tuple[int, int, int]:  # fmt: skip
    """Fills `points` from its first row. Gives the steps done, the stop and its culprit."""
    for step in range(len(points) - 1):
        call_native(function, begin + step, points[step], parameters, parts, 0)
        for k in range(points.shape[1]):
            mantissa, scale, size = parts[0, 3 * k], parts[0, 3 * k + 1], parts[0, 3 * k + 2]
            if math.isnan(mantissa + scale):
                return step, stepping.NOT_A_NUMBER, k
            if is_population[k] and mantissa < 0:
                if -mantissa > NOTHING_LEFT * size or math.isinf(size):
                    return step, stepping.OVERDRAWN, k
                mantissa = parts[0, 3 * k] = 0.0
            if is_logarithm[k]:
                if mantissa == 0:
                    return step, EMPTIED, k
                value, ceiling = math.log(mantissa) + scale, stepping.LOG_CEILING
            else:
                value, ceiling = mantissa * math.exp(scale) if scale else mantissa, stepping.CEILING
            if not (value if is_logarithm[k] else abs(value)) < ceiling:
                return step, stepping.TOO_LARGE, k
            points[step + 1, k] = value
    return len(points) - 1, stepping.FINISHED, -1
