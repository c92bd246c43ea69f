"""What every long-run analysis must know of a model and its start, decided in one place."""

from typing import NamedTuple

import numpy as np
import sympy

from ecoepi.model.planes import FixedSum, Planes, kept_on, sums_through
from ecoepi.model.running_totals import running_totals, standing_still
from ecoepi.model.system import System
from ecoepi.model.totals import Total, conserved_totals, weights_of
from ecoepi.numerics.arrays import Array


class Structure(NamedTuple):
    """A running total is put aside: it stands still in `system`, and has a total of its own."""

    system: System
    totals: tuple[Total, ...]  # conserved ones, invariant planes, and the running totals
    running_totals: tuple[int, ...]

    def weights(self, parameters: Array) -> Array:
        """A row for each of `totals`."""
        if not self.totals:
            return np.empty((0, len(self.system.variables)))
        return weights_of(self.totals, self.system, parameters)


def structure_of(
    system: System, parameters: Array, start: Array | None, moving: tuple[int, ...] = ()
) -> Structure:
    """It holds as the parameters `moving` change. `system` is without those that are zero.

    `start` picks the invariant planes. Without it there are none.
    """
    aside = running_totals(system, parameters, moving)
    still = standing_still(system, aside)
    totals = [
        Total(total.weights, total.pivot, sympy.S.Zero) if total.pivot in aside else total
        for total in conserved_totals(still, parameters, moving)
    ]
    for members, amount in () if start is None else sums_through(system, parameters, start):
        if all(total.weights[k] == 0 for total in totals for k in members):
            weights = tuple(sympy.Integer(k in members) for k in range(len(system.variables)))
            totals.append(Total(weights, members[0], amount))
    return Structure(still, tuple(totals), aside)


def conserving(system: System, totals: tuple[Total, ...]) -> System:
    """The same equations on the invariant planes among `totals`, which they also conserve off them.

    A solver that works with all the variables then meets no growth or decay across a plane.
    """
    sums = tuple(
        FixedSum(tuple(k for k, weight in enumerate(total.weights) if weight), total.amount)
        for total in totals
        if total.amount not in (None, 0)
    )
    return kept_on(system, Planes(sums), frozenset())
