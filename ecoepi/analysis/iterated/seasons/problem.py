"""A model that is periodic in time, as a `MapProblem`."""

import math
from dataclasses import dataclass, replace
from typing import Self

from ecoepi.analysis.iterated.interface import Face, MapProblem, PeriodMap
from ecoepi.analysis.iterated.seasons.forcing import Forcing, forcing_of
from ecoepi.analysis.iterated.seasons.timed_map import TimedMap
from ecoepi.analysis.iterated.seasons.watched_map import LATE, WatchedMap
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.dynamics import Dynamics, is_timed, staying_empty
from ecoepi.analysis.trajectory.events import Amount, counters_of, emptied_by_events, state_of
from ecoepi.analysis.trajectory.solution import MAX_STEPS, Solution, solve
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class PeriodicProblem(MapProblem):
    forcing: Forcing

    @classmethod
    def at(cls, model: Model, parameters: Array, initial: Array, state: Array) -> Self:
        """Raises `NotPeriodic`."""
        forcing = forcing_of(model, parameters)
        dynamics = Dynamics.of(model, parameters, initial, forcing.system, state)
        return cls(**vars(dynamics), forcing=forcing)

    @property
    def period(self) -> float:
        return self.forcing.period

    @property
    def keeps_order(self) -> bool:
        return not self.system.events

    def staying_absent(self, zeros: Indices) -> Indices:
        return staying_empty(self.equations, zeros)

    def map_on(self, face: Face, state: Array, is_watched: bool = False) -> PeriodMap:
        if is_timed(self.system, face.held) and not is_watched:
            return TimedMap(self, self.forcing.timetable, face, state)
        return WatchedMap(self, face, state)

    def moved(self, parameters: Array, initial: Array) -> Self:
        forcing, state = forcing_of(self.model, parameters), initial
        if not len(self.amounts) and forcing.system == self.equations:
            return replace(self, parameters=parameters, initial=initial, forcing=forcing)
        if forcing.begin > 0 or len(forcing.system.events) < len(self.model.system.events):
            start = solve(self.model, parameters, initial, 0.0)
            state = state_of(at_a_whole_period(start, forcing).amounts)
        return self.at(self.model, parameters, initial, state).without_symmetry()

    def face_of(self, amounts: list[Amount], plain: Indices = frozenset()) -> Face:
        positive = frozenset(k for k in self.populations if amounts[k].mantissa > 0)
        exact = emptied_by_events(self.system) | counters_of(self.system) | set(self.running_totals)
        return Face(positive - plain - exact, self.held_in(amounts))


def at_a_whole_period(solution: Solution, forcing: Forcing) -> Solution:
    """The run, continued to where the model is periodic and all that will leave zero has."""
    period = forcing.period
    count = max(math.ceil(solution.end / period), math.ceil(forcing.begin / period) + 1)
    return solution.continued(count * period * (1 + LATE), MAX_STEPS)
