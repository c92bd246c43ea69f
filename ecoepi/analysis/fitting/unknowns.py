"""The free values, and the coordinates in which they are searched: every real number is valid."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from ecoepi.errors import InputError, shorten, unknown_name
from ecoepi.model.definition import Model, checked_number
from ecoepi.model.notation import plain_name
from ecoepi.numerics.arrays import Array

MAX_FREE = 40
_FARTHEST = 200.0  # keeps a value within the 1e±100 that values may have
_TINY = 1e-15
_FROM_A_LIMIT = 0.1  # of its size: how far inside a value is put that starts on or past its limit
_NAME = re.compile(r"\s*(.*?)\s*(\(\s*0\s*\))?\s*(?:\[(.*)\])?\s*", re.DOTALL)
EACH = "*"  # in square brackets after a name: one value for each experiment


@dataclass(frozen=True)
class Unknown:
    name: str  # "a" or "x(0)", and "x(0) [Mixture]" if it belongs to one experiment
    slot: int  # among the parameters, and then the starts
    experiments: tuple[str, ...]  # in which it applies
    given: float
    low: float
    high: float
    size: float  # typical of it: for `given` on a limit, and as the unit of a signed value

    @property
    def is_logarithm(self) -> bool:
        return self.low == 0 and self.high == math.inf

    @property
    def has_bounds(self) -> tuple[bool, bool]:
        """Below and above, by more than its sign."""
        return self.low not in (0, -math.inf), self.high < math.inf

    @property
    def is_bounded(self) -> bool:
        return any(self.has_bounds)

    @property
    def is_signed(self) -> bool:
        return self.low < 0 < self.high

    def unbounded(self) -> "Unknown":
        """The same value, held only by its sign."""
        low, high = 0.0 if self.low >= 0 else -math.inf, 0.0 if self.high <= 0 else math.inf
        return replace(self, low=low, high=high)

    def value(self, coordinate: Array | float) -> Array:
        u = np.clip(coordinate, -_FARTHEST, _FARTHEST)
        if self.is_signed:
            return self.size * np.sinh(self._stretched(u))
        if self.high == math.inf:
            return self.low + np.exp(u)
        if self.low == -math.inf:
            return self.high - np.exp(-u)
        return self.low + (self.high - self.low) / (1 + np.exp(-u))

    def coordinate(self, value: float) -> float:
        if not self.low < value < self.high:
            limit, inwards = (self.low, 1) if value <= self.low else (self.high, -1)
            margin = _FROM_A_LIMIT * min(abs(limit) or self.size, self.high - self.low)
            value = limit + inwards * margin
        if self.is_signed:
            return self._unstretched(math.asinh(value / self.size))
        above = math.log(value - self.low) if self.low > -math.inf else 0.0
        return above - (math.log(self.high - value) if self.high < math.inf else 0.0)

    @property
    def _reach(self) -> tuple[float, float]:
        """The bounds of asinh(value/size), which is linear near 0 and a logarithm far from it."""
        return math.asinh(self.low / self.size), math.asinh(self.high / self.size)

    def _stretched(self, u: Array) -> Array:
        """Nearly u itself, but bent to stay within `_reach`."""
        low, high = self._reach
        if math.isfinite(high - low):
            return low + (high - low) * expit(u / self._pace)
        if high < math.inf:
            return high - np.logaddexp(0, high - u)
        return low + np.logaddexp(0, u - low) if low > -math.inf else u

    def _unstretched(self, w: float) -> float:
        low, high = self._reach
        if math.isfinite(high - low):
            return self._pace * float(logit(np.clip((w - low) / (high - low), _TINY, 1 - _TINY)))
        if high < math.inf:
            return w - math.log(max(-math.expm1(w - high), _TINY))
        return w + math.log(max(-math.expm1(low - w), _TINY))

    @property
    def _pace(self) -> float:
        """So that the logistic curve between two bounds is nowhere steeper than 1."""
        low, high = self._reach
        return max((high - low) / 4, 1.0)


def values_at(unknowns: Sequence[Unknown], points: Array) -> Array:
    """A row of values for each row of coordinates."""
    values = np.exp(np.maximum(np.minimum(points, _FARTHEST), -_FARTHEST))
    for k, unknown in enumerate(unknowns):
        if not unknown.is_logarithm:
            values[:, k] = unknown.value(points[:, k])
    return values


def slot_names(model: Model) -> list[str]:
    return [*model.parameter_names, *(f"{name}(0)" for name in model.variable_names)]


def read_name(model: Model, typed: object) -> tuple[int, str, str | None]:
    """Its slot, its plain name, and the experiment that it names. A variable means its start."""
    parts = _NAME.fullmatch(typed) if isinstance(typed, str) else None
    names = slot_names(model)
    if parts is None:
        raise unknown_name("parameter or start", typed, names)
    name = plain_name(parts[1])
    name += "(0)" if parts[2] or name in model.variable_names else ""
    if name not in names:
        raise unknown_name("parameter or start", name, names)
    return _followed(model, names.index(name)), name, parts[3]


def _followed(model: Model, slot: int) -> int:
    """Equations that use S(0) know it as the parameter S_0, so freeing one frees the other."""
    index = slot - len(model.parameters)
    own = dict(model.starts).get(index)
    if own in model.system.parameters and str(own) == f"{model.variable_names[index]}_0":
        return model.system.parameters.index(own)
    return slot


def read_bounds(model: Model, bounds: object) -> dict[int, tuple[float, float]]:
    if not isinstance(bounds, Mapping):
        raise InputError('Give bounds as a mapping, such as {"p": (0, 1)}.')
    limits = {}
    for name, ends in bounds.items():
        slot = read_name(model, name)[0]
        if not isinstance(ends, tuple | list) or len(ends) != 2:
            raise InputError(f"Give the bounds of {name} as (low, high), not as {shorten(ends)}.")
        low, high = (
            far if end is None or end == far else checked_number(f"A bound of {name}", end)
            for end, far in zip(ends, (-math.inf, math.inf), strict=True)
        )
        if not (*model.parameters, *model.variables)[slot].may_be_negative:
            low = max(low, 0.0)
        if not low < high:
            raise InputError(f"The bounds of {name} must run from low to high.")
        limits[slot] = low, high
    return limits
