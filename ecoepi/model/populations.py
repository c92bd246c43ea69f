"""Which variables are populations, and so are never negative."""

import numpy as np
import sympy

from ecoepi.model.definition import Array, Model
from ecoepi.model.symbolic import TIME, is_undefined
from ecoepi.model.system import System
from ecoepi.runtime.caches import shared

Indices = frozenset[int]


def populations_of(model: Model, parameters: Array, initial: Array) -> Indices:
    """The variables that stay non-negative: by declaration, or because their equations say so."""
    declared = frozenset(i for i, variable in enumerate(model.variables) if variable.role)
    if len(declared) == len(initial):
        return declared
    return declared | _cannot_cross_zero(
        model.system,
        frozenset(np.flatnonzero(initial >= 0).tolist()),
        tuple((parameters < 0).tolist()),
    )


@shared()
def _cannot_cross_zero(system: System, candidates: Indices, negative: tuple[bool, ...]) -> Indices:
    signed = {TIME: sympy.Dummy(positive=True)}
    for parameter, is_negative in zip(system.parameters, negative, strict=True):
        signed[parameter] = sympy.Dummy(positive=True) * (-1 if is_negative else 1)
    signed |= {system.variables[index]: sympy.Dummy(positive=True) for index in candidates}

    def is_barred(index: int) -> bool:
        at_zero = system.at_zero(system.rates[index], [index])
        return is_undefined(at_zero) or bool(sympy.S(at_zero.xreplace(signed)).is_nonnegative)

    kept = frozenset(filter(is_barred, candidates))
    return kept if kept == candidates else _cannot_cross_zero(system, kept, negative)
