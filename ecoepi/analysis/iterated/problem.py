"""What all the runs of one periodic model share, and the faces on which they move."""

from dataclasses import dataclass
from typing import NamedTuple

from ecoepi.analysis.iterated.forcing import Forcing, forcing_of
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.dynamics import Dynamics
from ecoepi.analysis.trajectory.events import Amount
from ecoepi.model.definition import Model
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared


class Face(NamedTuple):
    logarithms: Indices
    held: Indices  # at zero, where neither the rates nor the events move them


@dataclass(frozen=True, eq=False)
class PeriodicProblem(Dynamics):
    forcing: Forcing

    @classmethod
    def at(cls, model: Model, parameters: Array, initial: Array, state: Array) -> "PeriodicProblem":
        """Raises `NotPeriodic`."""
        forcing = forcing_of(model, parameters)
        dynamics = Dynamics.of(model, parameters, initial, forcing.system, state)
        return cls(**vars(dynamics), forcing=forcing)

    def face_of(self, amounts: list[Amount], plain: Indices = frozenset()) -> Face:
        """The populations `plain` are to do without a logarithm."""
        positive = frozenset(k for k in self.populations if amounts[k].mantissa > 0)
        exact = _emptied_or_counted(self.system) | set(self.running_totals)
        return Face(positive - plain - exact, self.held_in(amounts))


@shared()
def _emptied_or_counted(system: System) -> Indices:
    """Those that an event sets to 0, and clocks and counters, which are exact as they are."""
    emptied = {k for event in system.events for k, value in event.assignments if value == 0}
    counters = {k for k, rate in enumerate(system.rates) if not rate.has(*system.variables)}
    return frozenset(emptied | counters)
