"""Coordinates in which a signed variable is positive, so that it compares like a population.

It becomes exp(asinh(v/scale)): 1 at v = 0, and relative changes are those of v only far from 0.
"""

from dataclasses import dataclass

import numpy as np

from ecoepi.model.state_space import StateSpace
from ecoepi.numerics.arrays import Array

_POINT_ERROR = 1e-9  # that of the parameter, as a share of the scale


@dataclass(frozen=True, eq=False)
class PositiveChart:
    signed: list[int]
    scales: Array

    @classmethod
    def fitting(cls, space: StateSpace, states: Array) -> "PositiveChart":
        """With the sizes that the signed variables have in `states`."""
        signed = sorted(space.signed)
        sizes = (np.abs(states[:, index]) for index in signed)
        scales = [
            np.quantile(size[size > 0], 0.75) if size.any() else space.scales.variables[index]
            for index, size in zip(signed, sizes, strict=True)
        ]
        return cls(signed, np.array(scales))

    def of(self, states: Array) -> Array:
        if not self.signed:
            return states
        charted = states.copy()
        charted[..., self.signed] = np.exp(np.arcsinh(states[..., self.signed] / self.scales))
        return charted

    def rounded(self, charted: Array) -> Array:
        """`back` for a special point, whose signed variables are 0 if they are within its error."""
        if not self.signed:
            return charted
        is_zero = np.isin(np.arange(len(charted)), self.signed) & (abs(charted - 1) < _POINT_ERROR)
        return self.back(np.where(is_zero, 1.0, charted))

    def back(self, charted: Array) -> Array:
        if not self.signed:
            return charted
        states = charted.copy()
        states[..., self.signed] = np.sinh(np.log(charted[..., self.signed])) * self.scales
        return states
