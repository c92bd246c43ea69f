"""What `find_periodic_states` returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.display import Tabular
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.iterated.iteration import RunEnd
from ecoepi.analysis.iterated.periodic_states import PeriodicOrbit
from ecoepi.analysis.iterated.search import Search
from ecoepi.numerics.arrays import Array, Eigenvalues
from ecoepi.runtime.progress import progress
from ecoepi.wording import seasons as words
from ecoepi.wording.communities import state_name

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class PeriodicState:
    """A solution that repeats after a whole number of forcing periods.

    Attributes:
        name: In words, such as "endemic, every second year".
        periods: After how many forcing periods it repeats.
        period: That, in the model's unit of time.
        state: The variables by name at the start of a forcing period, after any event there.
        points: A row of the variables for the start of each of its forcing periods.
        multipliers: Over `period`, the largest first. There is one for each variable, less one
            for each conserved total, and for each variable that nothing depends on. Any above
            1e300 is given as that.
        stability: "stable", "unstable", "marginal" or "undetermined".
        cycle: The same as a `Cycle`, with its extent and its states along the way.
        is_constant: Whether the forcing leaves it at rest, as it may a disease-free state.
        is_approached: Whether the run from the start ends on it.
        orbit: The solver's own form of it, which may change between releases.

    Example:
        >>> model = ecoepi.parse("x' = x*(1 - x); every 1: x = x/2")
        >>> extinct, harvested = ecoepi.find_periodic_states(model)
        >>> round(harvested.state["x"], 4), harvested.multipliers.real.round(4).tolist()
        (0.209, [0.7358])
    """

    name: str
    periods: int
    period: float
    state: dict[str, float]
    points: Array = field(repr=False)
    multipliers: Eigenvalues
    stability: Stability
    cycle: Cycle = field(repr=False)
    is_constant: bool
    is_approached: bool
    orbit: PeriodicOrbit = field(repr=False)


@dataclass(frozen=True, eq=False)
class PeriodicStates(Sequence[PeriodicState], Tabular):
    """A list of `PeriodicState`, from those with the fewest populations to those with most.

    Attributes:
        forcing_period: The shortest time after which the model repeats.
        variables: Their names.

    Example:
        >>> found = ecoepi.find_periodic_states(ecoepi.parse("x' = sin(2*pi*t/365) - x/100"))
        >>> found.forcing_period, [state.stability.value for state in found]
        (365.0, ['stable'])
    """

    forcing_period: float
    variables: tuple[str, ...]
    _states: tuple[PeriodicState, ...]

    @overload
    def __getitem__(self, index: int) -> PeriodicState: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[PeriodicState]: ...
    def __getitem__(self, index: Any) -> Any:
        return self._states[index]

    def __len__(self) -> int:
        return len(self._states)

    def __iter__(self) -> Iterator[PeriodicState]:
        return iter(self._states)

    def caption(self) -> str:
        is_of_steps = any(own.orbit.map.problem.period_name == words.STEP for own in self)
        return words.searched(self.forcing_period, bool(self._states), is_of_steps)

    def to_frame(self) -> "pd.DataFrame":
        """One row per state: its name, the variables, and then the period and the multipliers."""
        import pandas as pd  # slow to import, and the dashboard never needs it

        rows = [
            (s.name, *s.state.values(), s.period, s.stability.value, s.multipliers) for s in self
        ]
        columns = ["name", *self.variables, "period", "stability", "multipliers"]
        return pd.DataFrame(rows, columns=columns)


def states_around(end: RunEnd, is_wide: bool) -> PeriodicStates:
    """A narrow search is quick enough for a moving slider."""

    def order(closed: PeriodicOrbit) -> tuple[object, ...]:
        return len(closed.map.spaces.moving), closed.iterates.count, closed.extent[1].tolist()

    with np.errstate(all="ignore"), progress("Searching", None, "tries") as bar:
        search = Search(end)
        search.near_at_hand()
        for _ in search.far_afield() if is_wide else ():
            bar.advance()
    states = (described_state(c, c is end.orbit) for c in sorted(search.found, key=order))
    return PeriodicStates(end.map.period, search.problem.model.variable_names, tuple(states))


def described_state(closed: PeriodicOrbit, is_approached: bool) -> PeriodicState:
    model, count, cycle = closed.map.problem.model, closed.iterates.count, closed.cycle
    points = closed.map.coordinates.to_states(closed.iterates.points[1:])
    # Any of its periods could come first. A fixed choice keeps a table from flickering.
    points = np.roll(points, -max(range(count), key=lambda k: points[k].tolist()), axis=0)
    low, high = closed.extent
    community = state_name(model, np.where(high > 0, high, low).tolist())
    unit = closed.map.problem.period_name
    return PeriodicState(
        words.state_name(community, count, unit, closed.is_constant), count, closed.period,
        dict(zip(model.variable_names, points[0].tolist(), strict=True)), points,
        cycle.multipliers, cycle.stability, cycle, closed.is_constant, is_approached, closed,
    )  # fmt: skip
