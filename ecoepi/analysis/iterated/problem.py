"""What all the runs of one periodic model share, and the faces on which they move."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy

from ecoepi.analysis.iterated.forcing import Forcing, forcing_of
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.events import Amount, state_of
from ecoepi.analysis.trajectory.fields import without
from ecoepi.model.definition import Model
from ecoepi.model.populations import populations_of
from ecoepi.model.scales import natural_scales
from ecoepi.model.system import System
from ecoepi.model.totals import conserved_totals, weights_of
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

_PROJECTIONS = 20  # one is exact, unless it would take more of a population than there is
_LEAST_KEPT = 0.1  # of a population, in one of them
_ON_THE_TOTAL = 1e-14  # relative: rounding


class Face(NamedTuple):
    logarithms: Indices
    held: Indices  # at zero, where neither the rates nor the events move them


@dataclass(frozen=True, eq=False)
class PeriodicProblem:
    model: Model
    parameters: Array
    forcing: Forcing
    populations: Indices
    sizes: Array  # typical, of each variable
    # A row for each conserved total, and then one that picks out each tally.
    weights: Array
    amounts: Array  # of the totals
    # Variables that nothing depends on, such as cumulative cases. They need not repeat.
    running_totals: tuple[int, ...]

    @classmethod
    def of(cls, model: Model, parameters: Array, start: Array, state: Array) -> "PeriodicProblem":
        """`state` sets the totals. It comes after any event that changes them once."""
        forcing = forcing_of(model, parameters)
        system, size = forcing.system, len(start)
        totals = conserved_totals(system, parameters)
        weights = weights_of(totals, system, parameters) if totals else np.empty((0, size))
        running_totals = tuple(k for k in unread(system) if not weights[:, k].any())
        return cls(
            model, parameters, forcing, populations_of(model, parameters, start),
            natural_scales(model, parameters, start).variables,
            np.vstack([weights, np.eye(size)[list(running_totals)]]), weights @ state, running_totals,
        )  # fmt: skip

    @property
    def system(self) -> System:
        return self.forcing.system

    def face_of(self, amounts: list[Amount], plain: Indices = frozenset()) -> Face:
        """The populations `plain` are to do without a logarithm."""
        zeros = frozenset(k for k, amount in enumerate(amounts) if amount.mantissa == 0)
        positive = frozenset(k for k in self.populations if amounts[k].mantissa > 0)
        logarithms = positive - plain - _emptied_or_counted(self.system) - set(self.running_totals)
        return Face(logarithms, staying_empty(self.system, zeros))


@shared()
def staying_empty(system: System, zeros: Indices) -> Indices:
    """The largest subset of `zeros` that no rate and no event feeds while all of it is zero."""
    feeds = [*enumerate(system.rates)]
    for event in system.events:
        if event.condition is None or without(system, event.condition, zeros) != 0:
            feeds += event.assignments
    fed = {k for k, feed in feeds if k in zeros and without(system, sympy.S(feed), zeros) != 0}
    return staying_empty(system, zeros - fed) if fed else zeros


@shared()
def _emptied_or_counted(system: System) -> Indices:
    """Those that an event sets to 0, and clocks and counters, which are exact as they are."""
    emptied = {k for event in system.events for k, value in event.assignments if value == 0}
    counters = {k for k, rate in enumerate(system.rates) if not rate.has(*system.variables)}
    return frozenset(emptied | counters)


@shared()
def unread(system: System) -> tuple[int, ...]:
    """The variables that nothing depends on, unless that is all of them."""
    readers = [*system.rates, *(event.condition or 0 for event in system.events)]
    for event in system.events:
        readers += [value - system.variables[k] for k, value in event.assignments]
    read = set().union(*(sympy.S(reader).free_symbols for reader in readers))
    found = tuple(k for k, variable in enumerate(system.variables) if variable not in read)
    return found if len(found) < len(system.variables) else ()


def onto_amounts(
    state: list[Amount], weights: Array, amounts: Array, populations: Indices
) -> list[Amount]:
    """Moved so that each row of `weights` gives its amount. Populations change in proportion."""
    is_population = np.array([k in populations for k in range(len(state))])
    for _ in range(_PROJECTIONS if len(amounts) else 0):
        values = state_of(state)
        shares = np.where(is_population, values, np.abs(values).max() * (values != 0))
        bulk = np.abs(weights) @ shares + np.abs(amounts) + np.finfo(float).tiny
        rows, missing = weights / bulk[:, None], (amounts - weights @ values) / bulk
        if np.abs(missing).max() < _ON_THE_TOTAL:
            break
        moves = rows.T @ np.linalg.lstsq((rows * shares) @ rows.T, missing)[0]
        state = [
            Amount(amount.mantissa * max(1 + move, _LEAST_KEPT), amount.scale)
            if k in populations
            else Amount(amount.value + move * shares[k])
            for k, (amount, move) in enumerate(zip(state, moves.tolist(), strict=True))
        ]
    return state
