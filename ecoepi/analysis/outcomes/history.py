"""All that a run has done so far, at the resolution of its steps."""

from dataclasses import dataclass

import numpy as np

from ecoepi.analysis.trajectory.paths import Path
from ecoepi.numerics.arrays import Array, Flags
from ecoepi.runtime.caches import lazy

_TINY = float(np.finfo(float).tiny)


@dataclass(frozen=True, eq=False)
class History:
    times: Array
    values: Array  # a row for each time, with logarithms where `is_logarithm`
    is_logarithm: Flags
    paths: tuple[Path, ...] = ()  # one for each stretch
    latest: int = 0  # the row at which the last stretch begins

    @classmethod
    def at(cls, time: float, values: Array, is_logarithm: Flags) -> "History":
        return cls(np.array([time]), values[None], is_logarithm)

    def extended(self, path: Path, is_logarithm: Flags) -> "History":
        """By a stretch that ends in these coordinates."""
        if not len(path.pieces):
            return self
        rows = len(self.times) + len(path.pieces)
        # NumPy reduces a column ten times faster if it lies together in memory.
        values = np.empty((rows, len(is_logarithm)), order="F")
        values[: len(self.times)] = _converted(self.values, self.is_logarithm, is_logarithm)
        ends = path.pieces[:, 0] + path.pieces[:, 1]
        values[len(self.times) :] = _converted(ends, path.logarithms, is_logarithm)
        times = np.concatenate([self.times, path.begins + path.lengths])
        return History(times, values, is_logarithm, (*self.paths, path), len(self.times) - 1)

    @lazy
    def sizes(self) -> Array:
        """The logarithms of the absolute values."""
        if self.is_logarithm.all():
            return self.values
        return np.where(self.is_logarithm, self.values, np.log(np.abs(self.values).clip(_TINY)))

    @lazy
    def highest(self) -> Array:
        """Of each variable's absolute values."""
        return np.asarray(np.exp(self.sizes.max(axis=0)))

    def states(self, since: float) -> Array:
        values = self.values[min(np.searchsorted(self.times, since), len(self.times) - 1) :]
        return np.exp(values, out=values.copy(), where=self.is_logarithm)


def _converted(values: Array, are_logarithms: Flags, wanted: Flags) -> Array:
    if (are_logarithms == wanted).all():
        return values
    values = np.exp(values, out=values.copy(), where=are_logarithms & ~wanted)
    return np.log(values.clip(_TINY), out=values, where=wanted & ~are_logarithms)
