"""Follow the roots on a face that algebra cannot solve, by Newton's method."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from ecoepi.analysis.equilibria.newton import FaceEquations
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.deadlines import check_deadline

FRESH_STARTS = 4  # at each value; a root found at any value is handed on to its neighbours
FIRST_STARTS = 200  # shared among the first values, when there are no neighbours yet
MAX_ROOTS = 24  # periodic equations have endlessly many


class Tracker:
    """The regular roots on one face, at every parameter value tried so far."""

    def __init__(
        self, equations: FaceEquations, parameters: Array, index: int,
        scales_at: Callable[[float], Array],
    ) -> None:  # fmt: skip
        self.equations, self.parameters, self.index = equations, parameters.copy(), index
        self.scales_at = scales_at
        self.scales: dict[float, Array] = {}
        self.generator = np.random.default_rng(0)
        self.values: list[float] = []
        self.roots: dict[float, Array] = {}

    def add(self, values: list[float]) -> set[float]:
        """Solve at new values. Returns them, with any earlier ones that gained a root."""
        count = FRESH_STARTS if self.values else FRESH_STARTS + FIRST_STARTS // len(values)
        for value in values:
            self.scales[value] = self.scales_at(value)
            fresh = self.equations.scattered(self.generator, count, self.scales[value])
            place = bisect_left(self.values, value)
            nearby = [self.roots[other] for other in self.values[max(place - 1, 0) : place + 1]]
            self.values.insert(place, value)
            self.roots[value] = self._solve(value, [*nearby, fresh])
        changed, waiting = set(values), list(values)
        while waiting:
            value = waiting.pop()
            place = bisect_left(self.values, value)
            for other in self.values[max(place - 1, 0) : place + 2]:
                known = self.roots[other]
                if other == value or not len(self.roots[value]):
                    continue
                if len(found := self._solve(other, [known, self.roots[value]])) > len(known):
                    self.roots[other] = found
                    changed.add(other)
                    waiting.append(other)
        return changed

    def _solve(self, value: float, starts: list[Array]) -> Array:
        check_deadline()
        self.parameters[self.index] = value
        roots = self.equations.solve(np.concatenate(starts), self.parameters, self.scales[value])
        return roots.take(roots.pivots > 0).distinct()[:MAX_ROOTS]
