"""What all families of cycles on one diagram share, and where they are taken up."""

from dataclasses import dataclass

import numpy as np

from ecoepi.analysis.bifurcations.results import Diagram, SpecialPoint
from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.cycles.orbit import Orbit
from ecoepi.analysis.cycles.shooting import Shooting
from ecoepi.analysis.cycles.starts import (
    HELD,
    HOPF,
    LOGARITHM,
    PLAIN,
    RUN,
    Origin,
    extent_of,
    without_nan,
)
from ecoepi.analysis.equilibria.results import structure_notes
from ecoepi.analysis.trajectory.coordinates import staying_at_zero
from ecoepi.analysis.trajectory.variational import Counts
from ecoepi.model.definition import Model
from ecoepi.model.state_space import StateSpace, state_space, with_formulas
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy


@dataclass(frozen=True, eq=False)
class CycleProblem:
    """What all families of a diagram share. `parameters` and `initial` are the diagram's own."""

    model: Model
    parameters: Array
    initial: Array
    diagram: Diagram

    @property
    def free(self) -> int:
        return self.model.parameter_names.index(self.diagram.parameter)

    @lazy
    def space(self) -> StateSpace:
        return state_space(
            self.model, self.parameters, self.initial, {self.free: self.diagram.range}
        )

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(structure_notes(self.space, [self.free]))

    def shooting(self, treatments: Counts) -> Shooting:
        model, values = self.model, self.space.own_parameters
        formulas = model.formulas_in(self.parameters, self.initial)
        logarithms, held = (
            frozenset(np.flatnonzero(treatments == k).tolist()) for k in (LOGARITHM, HELD)
        )
        return Shooting(
            model, model.system.for_parameters(values), values,
            lambda at: with_formulas(model, formulas, at, self.initial), logarithms, held,
            self.space.scales.variables, self.free,
        )  # fmt: skip

    def _treatments(self, highest: Array) -> Counts:
        populations = frozenset(range(len(highest))) - self.space.signed
        treatments = np.full(len(highest), PLAIN)
        treatments[[k for k in populations if highest[k] > 0]] = LOGARITHM
        absent = frozenset(k for k in populations if highest[k] == 0)
        treatments[list(staying_at_zero(self.space.system, absent))] = HELD
        return treatments

    def hopf_origins(self) -> list[Origin]:
        origins = []
        for hopf in self._hopfs:
            state = _state_at(hopf)
            orbit = Orbit(state[None], np.array([2 * np.pi / (hopf.frequency or 1)]), hopf.value)
            origins.append(Origin(HOPF, self._treatments(state), orbit, np.array([state, state])))
        return origins

    @property
    def _hopfs(self) -> list[SpecialPoint]:
        return [point for point in self.diagram.special_points if point.kind == "hopf"]

    def hopf_at(self, origin: Origin) -> SpecialPoint | None:
        place = origin.orbit.value, origin.extent[0].tolist()
        return next((p for p in self._hopfs if (p.value, _state_at(p).tolist()) == place), None)

    def run_origin(self, cycle: Cycle, value: float) -> Origin:
        """Of the family through `cycle`. It is followed towards the nearest Hopf point first."""
        extent = extent_of(cycle)
        treatments = self._treatments(extent[1])
        # In a deep crash a population's level may be too small for a double.
        state = cycle.states[
            np.argmax(cycle.states.min(axis=1, where=treatments == LOGARITHM, initial=np.inf))
        ]
        nearest = min((hopf.value - value for hopf in self._hopfs), key=abs, default=-1)
        orbit = Orbit(without_nan(state)[None], np.array([cycle.period]), value)
        return Origin(
            RUN, treatments, orbit, extent, 1 if nearest > 0 else -1, is_from_the_run=True
        )


def _state_at(point: SpecialPoint) -> Array:
    return without_nan(np.array([*point.state.values()]))
