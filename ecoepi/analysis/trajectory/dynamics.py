"""What all the long runs from one start share: their equations, totals, planes and scales."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import sympy

from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.events import Amount, state_of
from ecoepi.analysis.trajectory.fields import without
from ecoepi.analysis.trajectory.subspaces import subspaces
from ecoepi.model.compile.freezing import forcings_in
from ecoepi.model.definition import Model
from ecoepi.model.planes import Planes, kept_on, planes_through
from ecoepi.model.populations import populations_of
from ecoepi.model.scales import Scales, natural_scales
from ecoepi.model.structure import structure_of
from ecoepi.model.symbolic import JUMPS, TIME
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

_PROJECTIONS = 20  # one is exact, unless it would take more of a population than there is
_LEAST_KEPT = 0.1  # of a population, in one of them
_ON_THE_TOTAL = 1e-14  # relative: rounding


@dataclass(frozen=True, eq=False)
class Dynamics:
    model: Model
    parameters: Array
    initial: Array
    equations: System  # as they are once all that happens only once is over
    system: System  # the same on `planes`, and keeping a run on them
    planes: Planes
    populations: Indices
    scales: Scales
    # The run keeps `weights @ state` at `amounts`: totals, sums and ratios. Further rows follow,
    # each of which picks out a running total.
    weights: Array
    amounts: Array
    running_totals: tuple[int, ...]
    state: Array  # that sets the conserved totals

    @classmethod
    def of(
        cls, model: Model, parameters: Array, initial: Array, equations: System, state: Array,
        planes: Planes | None = None,
    ) -> "Dynamics":  # fmt: skip
        """`state` sets the conserved totals. It comes after any event that changes them once.

        The `planes` are by default those of `model` through `initial`.
        """
        planes = planes or planes_of(model, parameters, initial)
        populations = populations_of(model, parameters, initial)
        structure = structure_of(equations, parameters, initial if planes.sums else None)
        aside, unit = structure.running_totals, np.eye(len(initial))
        rows, amounts = [], []
        for total, row in zip(structure.totals, structure.weights(parameters), strict=True):
            if total.pivot not in aside:
                rows.append(row)
                amounts.append(row @ (state if total.amount is None else initial))
        for follower, leader, factor in planes.ratios:
            if follower not in aside and leader not in aside:
                rows.append(unit[follower] - float(factor) * unit[leader])
                amounts.append(0.0)
        weights = np.array([*rows, *(unit[k] for k in aside)]).reshape(-1, len(initial))
        return cls(
            model, parameters, initial, equations, kept_on(equations, planes, populations), planes,
            populations, natural_scales(model, parameters, initial),
            weights, np.array(amounts, float), aside, state,
        )  # fmt: skip

    @property
    def sizes(self) -> Array:
        """Typical, of each variable."""
        return self.scales.variables

    def without_symmetry(self) -> Self:
        """For states and disturbances that do not share a symmetry of the start."""
        if (sums := Planes(self.planes.sums)) == self.planes:
            return self
        free = Dynamics.of(
            self.model, self.parameters, self.initial, self.equations, self.state, sums
        )
        return replace(self, **vars(free))

    def dimension(self, absent: Indices) -> int:
        """Of the set in which the variables move, while these are zero."""
        return subspaces(self.weights, absent, self.sizes).freedom

    def held_in(self, state: list[Amount]) -> Indices:
        """The variables that are zero, and stay so."""
        zeros = frozenset(k for k, amount in enumerate(state) if amount.mantissa == 0)
        return staying_empty(self.equations, zeros) if zeros else zeros

    def onto_totals(self, state: list[Amount]) -> list[Amount]:
        """Moved onto the totals and planes. Populations change in proportion to their sizes."""
        weights, amounts = self.weights[: len(self.amounts)], self.amounts
        is_population = np.array([k in self.populations for k in range(len(state))])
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
                if k in self.populations
                else Amount(amount.value + move * shares[k])
                for k, (amount, move) in enumerate(zip(state, moves.tolist(), strict=True))
            ]
        return state


def planes_of(model: Model, parameters: Array, initial: Array) -> Planes:
    return planes_through(model.system.for_parameters(parameters), parameters, initial)


@shared()
def staying_empty(system: System, zeros: Indices) -> Indices:
    """The largest subset of `zeros` that no rate and no event feeds while all of it is zero."""
    feeds = [*enumerate(system.rates)]
    for event in system.events:
        if event.condition is None or without(system, event.condition, zeros) != 0:
            feeds += event.assignments
    inflows = ((k, without(system, sympy.S(feed), zeros)) for k, feed in feeds if k in zeros)
    fed = {k for k, inflow in inflows if not system.vanishes(inflow)}
    return staying_empty(system, zeros - fed) if fed else zeros


@shared()
def is_timed(system: System, held: Indices) -> bool:
    """Whether no variable sets off a jump or a narrow pulse, while those `held` are absent."""
    conditions = (e.condition for e in system.events if e.condition is not None)
    if any(without(system, c, held).has(TIME, *system.variables) for c in conditions):
        return False
    rates = [without(system, rate, held) for rate in system.rates]
    jumps = [jump for rate in rates for jump in rate.atoms(*JUMPS)]
    pulses = [f for f in forcings_in(rates, system.variables) if not f.has(TIME)]
    return not any(part.has(*system.variables) for part in (*jumps, *pulses))
