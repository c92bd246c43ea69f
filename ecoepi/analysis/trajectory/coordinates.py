"""Choose how each variable is integrated: as a logarithm, as it is, or held at zero."""

from dataclasses import dataclass

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.model.compile.logarithms import LogForm
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.symbolic import is_undefined
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy, shared

Indices = frozenset[int]


@dataclass(frozen=True, eq=False)
class Coordinates:
    is_logarithm: NDArray[np.bool_]
    held: Indices
    rates: NativeFunction
    system: System  # whose rates those are

    @lazy
    def _are_all_logarithms(self) -> bool:
        return bool(self.is_logarithm.all())

    def from_state(self, state: Array) -> Array:
        if self._are_all_logarithms:
            return np.log(state)
        return np.log(state, out=state.copy(), where=self.is_logarithm)

    def to_states(self, values: Array) -> Array:
        if self._are_all_logarithms:
            return np.exp(values)
        return np.exp(values, out=values.copy(), where=self.is_logarithm)


@shared()
def coordinates_for(system: System, logarithms: Indices, held: Indices) -> Coordinates:
    form = LogForm([system.variables[index] for index in logarithms])
    rates = [
        sympy.S.Zero if index in held else form.rate(variable, system.at_zero(rate, held))
        for index, (variable, rate) in enumerate(zip(system.variables, system.rates, strict=True))
    ]
    return Coordinates(
        np.array([index in logarithms for index in range(len(rates))]),
        held,
        NativeFunction(rates, system.variables, system.parameters),
        system,
    )


@shared()
def staying_at_zero(system: System, zeros: Indices) -> Indices:
    """The largest subset of `zeros` that nothing feeds while all of it is zero."""
    kept = frozenset(k for k in zeros if system.vanishes(system.at_zero(system.rates[k], zeros)))
    return kept if kept == zeros else staying_at_zero(system, kept)


@shared()
def reads_zero_over_zero(system: System, zeros: Indices) -> bool:
    return any(is_undefined(system.at_zero(rate, zeros)) for rate in system.rates)
