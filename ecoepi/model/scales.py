"""Typical sizes of the variables and of the rates, so that no search depends on the units.

They are the sizes at which the terms of every sum are as nearly equal as they can be, and the
argument of every function is near 1. In logarithms that is a linear least-squares problem.
"""

import math
from typing import NamedTuple

import numpy as np
import sympy

from ecoepi.model.compile.native import NativeFunction, values_of
from ecoepi.model.definition import Model
from ecoepi.model.discrete import as_differences
from ecoepi.model.symbolic import JUMPS, KINKS, TIME, Expr, If
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

# The start counts only where the equations leave a size open, as linear ones do.
_WEIGHT_OF_THE_START = 1e-3
_LARGEST_LOGARITHM = 230.0  # keeps a scale within the 1e±100 that values may have

# The logarithm of a size, as multiples of those of variables, of time and of coefficients.
Form = dict[Expr, float]


class Scales(NamedTuple):
    variables: Array
    rate: float  # per unit of time


def natural_scales(model: Model, parameters: Array, initial: Array) -> Scales:
    if model.system.is_discrete:
        return natural_scales(as_differences(model), parameters, initial)._replace(rate=1.0)
    system = model.system.for_parameters(parameters)
    powers = _symbolic_exponents(system)
    exponents = values_of(powers, system.parameters, parameters) if powers else np.empty(0)
    rounded = tuple(value if math.isfinite(value) else 0.0 for value in exponents.tolist())
    coefficients, solver = _balance(system, rounded, (initial != 0).tobytes())
    sizes = np.abs(np.concatenate([initial, coefficients(initial[None], parameters)[0]]))
    logarithms = np.log(np.where((sizes > 0) & (sizes < np.inf), sizes, 1.0))
    scales = np.exp((solver @ logarithms).clip(-_LARGEST_LOGARITHM, _LARGEST_LOGARITHM))
    return Scales(scales[:-1], 1 / float(scales[-1]))


@shared()
def _symbolic_exponents(system: System) -> tuple[Expr, ...]:
    moving = (*system.variables, TIME)
    powers = (power for rate in system.rates for power in rate.atoms(sympy.Pow))
    return tuple(
        {
            p.exp
            for p in powers
            if p.base.has(*moving) and not (p.exp.is_Number or p.exp.has(*moving))
        }
    )


def _combined(*parts: tuple[float, Form]) -> Form:
    total: Form = {}
    for weight, form in parts:
        for key, value in form.items():
            total[key] = total.get(key, 0.0) + weight * value
    return total


@shared()
def _balance(
    system: System, exponents: tuple[float, ...], is_started: bytes
) -> tuple[NativeFunction, Array]:
    """The coefficients, and the matrix from their logarithms and the start's to the scales'."""
    moving, zeros = (*system.variables, TIME), list[Form]()
    values = dict(zip(_symbolic_exponents(system), exponents, strict=True))

    def mean_of_equals(parts: list[Expr]) -> Form:
        forms = [form_of(part) for part in parts if part != 0]
        mean = _combined(*((1 / len(forms), form) for form in forms))
        zeros.extend(_combined((1, form), (-1, mean)) for form in forms)
        return mean

    def form_of(part: Expr) -> Form:
        if part.is_Symbol or not part.has(*moving):
            return {part: 1.0}
        if part.is_Mul:
            return _combined(*((1, form_of(factor)) for factor in part.args))
        if part.is_Pow and not part.exp.has(*moving):
            return _combined((float(values.get(part.exp, part.exp)), form_of(part.base)))
        if part.is_Add or isinstance(part, KINKS):
            return mean_of_equals(part.args)
        if isinstance(part, If):
            return mean_of_equals(part.args[1:])
        inner = form_of(part.exp if part.is_Pow else part.args[0])
        if not isinstance(part, JUMPS):
            zeros.append(inner)
        return {}

    for x, rate in zip(system.variables, system.rates, strict=True):
        if rate != 0:
            zeros.append(_combined((1, form_of(rate)), (-1, {x: 1.0}), (1, {TIME: 1.0})))
    constants = list(dict.fromkeys(key for form in zeros for key in form if key not in moving))
    size = len(system.variables)
    table = np.zeros((len(zeros) + size, len(moving) + size + len(constants)))
    for row, form in zip(table, zeros, strict=False):
        row[: len(moving)] = [form.get(key, 0.0) for key in moving]
        row[len(moving) + size :] = [-form.get(key, 0.0) for key in constants]
    pull = _WEIGHT_OF_THE_START * np.diag(np.frombuffer(is_started, bool))
    table[len(zeros) :, :size] = table[len(zeros) :, len(moving) : len(moving) + size] = pull
    solver = np.linalg.pinv(table[:, : len(moving)], 1e-9) @ table[:, len(moving) :]
    return NativeFunction(constants, system.variables, system.parameters), solver
