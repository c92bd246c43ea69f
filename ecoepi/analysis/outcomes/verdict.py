"""What the judge asks of a run, and what it finds."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.equilibria.results import Continuum, Equilibrium
from ecoepi.analysis.iterated.periodic_states import PeriodicOrbit
from ecoepi.analysis.outcomes.effort import Effort
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.outcomes.history import History
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.dynamics import Dynamics
from ecoepi.analysis.trajectory.events import Amount
from ecoepi.analysis.trajectory.paths import Path
from ecoepi.numerics.arrays import Array, Flags
from ecoepi.numerics.lyapunov import GrowthRate


class Look(NamedTuple):
    number: int  # from 0
    steps: int


class Rest(NamedTuple):
    state: Array  # with 0 for a running total
    # The fastest growth of the disturbances that this run can have. NaN if there is no Jacobian.
    growth: float = math.nan
    point: Equilibrium | None = None  # where the equilibria were listed
    continuum: Continuum | None = None
    is_on_a_switch: bool = False


@dataclass(frozen=True, eq=False)
class Verdict:
    """The fate of a run, without words. Each field after `lost` belongs to some fates only."""

    fate: Fate
    run: "FollowedRun"  # that ends on the attractor; it may lack the populations that are `lost`
    lost: Indices = frozenset()  # those that were there, and die out
    rest: Rest | None = None
    period: float | None = None
    cycle: Cycle | None = None  # of a flow, where it had to be solved for
    orbit: PeriodicOrbit | None = None  # of a periodic model, where it could be solved for
    exponent: float = math.nan  # the largest, of a run that never repeats
    culprits: tuple[int, ...] = ()  # the variables that collapse, grow or reach zero
    time: float = math.nan  # at which one reaches zero
    is_rising: bool = True  # else the one without bound falls
    reason: str = ""  # why it is undecided, or why its period is

    @property
    def absent(self) -> Indices:
        return self.run.held | self.lost

    @property
    def is_present(self) -> list[bool]:
        """For a fate that lasts. A running total never counts."""
        dynamics = self.run.dynamics
        gone = self.absent.union(dynamics.running_totals)
        state = self.rest.state if self.rest else np.ones(len(dynamics.sizes))
        return [k not in gone and bool(value) for k, value in enumerate(state.tolist())]


class FollowedRun(ABC):
    """A run that is followed in stretches: a flow, or a periodic model from period to period."""

    dynamics: Dynamics
    effort: Effort
    history: History
    can_go_on: bool = True

    @property
    @abstractmethod
    def looks(self) -> tuple[int, ...]:
        """The steps of each."""

    @property
    @abstractmethod
    def amounts(self) -> list[Amount]:
        """Its last state."""

    @property
    @abstractmethod
    def held(self) -> Indices:
        """The variables that are zero for good."""

    @property
    @abstractmethod
    def phases(self) -> int:
        """The dimensions that time adds to those of the state."""

    @property
    def path(self) -> Path:
        """The last stretch."""
        return self.history.paths[-1]

    @property
    def is_counted(self) -> Flags:
        """The variables whose motion decides the fate."""
        is_counted = np.ones(len(self.dynamics.sizes), bool)
        is_counted[[*self.held, *self.dynamics.running_totals]] = False
        return is_counted

    @abstractmethod
    def advance(self, look: Look) -> Verdict | None:
        """Follow it for another stretch. There is a verdict only if it comes to a sudden end."""

    @abstractmethod
    def regular_motions(self, look: Look, is_last: bool) -> Iterator[Verdict]:
        """The states of rest and the cycles that the last stretch seems to end on."""

    @abstractmethod
    def returns(self) -> Array:
        """The last stretch once a period, or at a section, in units in which it swings by 1."""

    @abstractmethod
    def largest_exponent(self) -> GrowthRate | None:
        """Over the last stretch. None if its disturbances cannot be followed."""

    @abstractmethod
    def restarted(self, amounts: list[Amount]) -> "FollowedRun":
        """Another run under the same dynamics, from this state once it is put on their totals."""

    @abstractmethod
    def why_undecided(self) -> str: ...

    def landmarks(self) -> list[Array]:
        """States that a run must leave far behind before it counts as unbounded."""
        return []

    def unforced(self) -> "FollowedRun | None":
        """The same run as a flow, if a forcing no longer touches it."""
        return None
