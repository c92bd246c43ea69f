"""What an event does to the state, and the record of those that happened."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.fields import Field, values_of, without
from ecoepi.model.compile.intervals import ROUNDING
from ecoepi.model.compile.logarithms import LogForm
from ecoepi.model.compile.native import MAGNITUDE, NativeFunction
from ecoepi.model.symbolic import Expr
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

# Times that differ by less than this share are one time, as 3 × 0.1 and 0.3 are meant to be.
SAME_TIME = 256 * ROUNDING
# Taking all there is leaves the rounding of a logarithm, as this share of what was taken.
NOTHING_LEFT = 1e-13
_LARGEST_EXPONENT = 709  # beyond it, exp overflows
NO_EVENT = -1  # in place of an event's index
UNCHANGED = -1  # in place of a row of `Changes`


@dataclass(frozen=True, eq=False)
class Occurrence:
    """An event as it happened in a `Run`.

    Attributes:
        time: When it happened.
        text: The event, as it is written in the model.
        before: The value of each variable just before it.
        after: The same, just after.

    Example:
        >>> model = ecoepi.parse("x' = 1; x(0) = 0; at t = 2: x = 0")
        >>> (reset,) = ecoepi.simulate(model, times=[3]).events
        >>> float(reset.time), reset.before.round(6).tolist(), reset.after.tolist()
        (2.0, [2.0], [0.0])
    """

    time: float
    text: str
    before: Array
    after: Array

    def __init__(self, time: float, text: str, before: Array, after: Array) -> None:
        # A run may have thousands, and a frozen class's own way costs as much as a step does.
        own = self.__dict__
        own["time"], own["text"], own["before"], own["after"] = time, text, before, after


@dataclass(frozen=True)
class Amount:
    """mantissa × exp(scale), which keeps a population that is below the smallest double."""

    mantissa: float
    scale: float = 0.0

    @property
    def value(self) -> float:
        if self.scale < -_LARGEST_EXPONENT and self.mantissa > 1:  # the product may be a double
            return math.exp(self.logarithm)
        return self.mantissa * math.exp(self.scale) if self.scale < _LARGEST_EXPONENT else math.inf

    @property
    def logarithm(self) -> float:
        return math.log(self.mantissa) + self.scale


class Changes(NamedTuple):
    """What the events assign, from a point in the coordinates of a run."""

    function: NativeFunction  # a row for each value: its mantissa, scale and the size of its terms
    rows: NDArray[np.int64]  # by event and variable


def amounts_of(field: Field, y: Array) -> list[Amount]:
    return [
        Amount(1.0, u) if k in field.logarithms else Amount(u) for k, u in enumerate(y.tolist())
    ]


def after_event(
    field: Field, event: int, parameters: Array, t: float, y: Array, populations: Indices
) -> list[Amount]:
    """Every assignment of the event reads the state from before it."""
    amounts = amounts_of(field, y)
    function, rows = changes_of(field.system, field.logarithms, field.held)
    values = values_of(function, t, y, parameters).reshape(-1, 3).tolist()
    for k, _ in field.system.events[event].assignments:
        mantissa, scale, size = values[rows[event, k]]
        is_gone = k in populations and abs(mantissa) <= NOTHING_LEFT * size < math.inf
        amounts[k] = Amount(0.0) if is_gone else Amount(mantissa, scale)
    return amounts


def set_on_the_edge(field: Field, event: int, places: Sequence[int]) -> list[int]:
    """The conditions with a switch that `event` has just set exactly on its level."""
    variables, branches = field.system.variables, field.branches
    changes = field.system.events[event].assignments
    moved = [variables[k] for k, value in changes if value != variables[k]]
    modes = [
        switch.mode
        for switch, place in zip(branches.switches, places, strict=True)
        if place % 2 == 0 and switch.guard.has(*moved)
    ]
    return [k for k, truth in enumerate(branches.conditions) if modes and truth.has(*modes)]


def state_of(amounts: list[Amount]) -> Array:
    return np.array([amount.value for amount in amounts])


@shared()
def changes_of(system: System, logarithms: Indices, held: Indices) -> Changes:
    form, outputs = LogForm([system.variables[k] for k in logarithms]), list[Expr]()
    rows = np.full((len(system.events), len(system.variables)), UNCHANGED, np.int64)
    distinct: dict[Expr, int] = {}
    for index, event in enumerate(system.events):
        for k, value in event.assignments:
            rows[index, k] = distinct.setdefault(value, len(distinct))
    for value in distinct:
        mantissa, scale = form.split(without(system, value, held))
        outputs += [mantissa, scale, MAGNITUDE(mantissa)]
    return Changes(NativeFunction(outputs, system.variables, system.parameters), rows)


@shared()
def emptied_by_events(system: System) -> Indices:
    return frozenset(k for event in system.events for k, value in event.assignments if value == 0)


@shared()
def counters_of(system: System) -> Indices:
    """Counters and clocks, which stay exact without a logarithm."""
    return frozenset(k for k, rate in enumerate(system.rates) if not rate.has(*system.variables))
