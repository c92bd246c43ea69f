"""The sign that a factor of a rate has, at the model's own values of the parameters."""

import numpy as np
import sympy

from ecoepi.model.compile.native import compiled
from ecoepi.model.definition import Model
from ecoepi.model.symbolic import TIME, Expr
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

_SAMPLES = 2000
# Powers of ten, by which each variable's start is multiplied.
_ANY_SIZE, _FEW = (-8, 8), (-8, -4)
_ROUNDING = 1e-12  # of the typical value
_SAMPLED_TIME = sympy.Dummy("t", real=True)


def kept_sign(model: Model, factor: Expr) -> int:
    """+1 or -1 if it is never the other, at any time and any sizes of the populations. Else 0."""
    values = _samples(model, factor, _ANY_SIZE)
    slack = _ROUNDING * np.median(np.abs(values))
    return int((values > slack).any()) - int((values < -slack).any())


def usual_sign(model: Model, factor: Expr) -> int:
    """That which it mostly has while populations are small. Its negative gets the other."""
    if votes := np.sign(_samples(model, factor, _FEW)).sum():
        return 1 if votes > 0 else -1
    constant = factor.as_coeff_Add()[0]
    return -1 if (constant < 0 if constant else factor.could_extract_minus_sign()) else 1


@shared()
def _samples(model: Model, factor: Expr, decades: tuple[int, int]) -> Array:
    system = model.system
    formula = sympy.S(factor.xreplace({TIME: _SAMPLED_TIME}))
    function = compiled((formula,), (*system.variables, _SAMPLED_TIME), system.parameters)
    values = function(_points(model, decades), model.parameter_vector())[:, 0]
    return np.nan_to_num(values, nan=0.0)


@shared()
def _points(model: Model, decades: tuple[int, int]) -> Array:
    """Rows of states, each with a time up to the horizon."""
    generator, starts = np.random.default_rng(0), np.abs(model.initial_vector())
    typical = np.where(starts > 0, starts, starts.max() or 1.0)
    states = typical * 10 ** generator.uniform(*decades, (_SAMPLES, len(starts)))
    return np.column_stack([states, model.horizon * generator.uniform(size=_SAMPLES) ** 2])
