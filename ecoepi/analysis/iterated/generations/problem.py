"""A model in discrete time as a `MapProblem`, with its own exact map and Jacobian."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ecoepi.analysis.equilibria.results import equilibria_at
from ecoepi.analysis.iterated.interface import (
    Face,
    Iterates,
    Jacobians,
    LeftTheFace,
    MapProblem,
    PeriodMap,
    RunStopped,
)
from ecoepi.analysis.trajectory import stepping, steps
from ecoepi.analysis.trajectory.coordinates import Indices, coordinates_for
from ecoepi.analysis.trajectory.dynamics import Dynamics, staying_empty
from ecoepi.analysis.trajectory.events import Amount
from ecoepi.analysis.trajectory.failures import NoJacobian
from ecoepi.errors import InputError
from ecoepi.model.definition import Model
from ecoepi.model.discrete import as_differences
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.deadlines import check_deadline

_STEPS_FOR_ONE = 16  # of a smooth model's, in the time that they take
_ROUNDING = 1e-14  # of a step's matrix


@dataclass(frozen=True, eq=False)
class GenerationsProblem(MapProblem):
    """For a map in which time plays no part."""

    @classmethod
    def at(cls, model: Model, parameters: Array, initial: Array, state: Array) -> Self:
        system = model.system.for_parameters(parameters)
        return cls(**vars(Dynamics.of(model, parameters, initial, system, state)))

    @property
    def period(self) -> float:
        return 1.0

    def staying_absent(self, zeros: Indices) -> Indices:
        return staying_empty(self.equations, zeros)

    def face_of(self, amounts: list[Amount], plain: Indices = frozenset()) -> Face:
        positive = frozenset(k for k in self.populations if amounts[k].mantissa > 0)
        return Face(positive - plain - set(self.running_totals), self.held_in(amounts))

    def map_on(self, face: Face, state: Array, is_watched: bool = False) -> PeriodMap:
        return GenerationMap(self, face, coordinates_for(self.equations, *face), state)

    def moved(self, parameters: Array, initial: Array) -> Self:
        if not len(self.amounts) and self.model.system.for_parameters(parameters) is self.equations:
            return replace(self, parameters=parameters, initial=initial)
        return self.at(self.model, parameters, initial, initial).without_symmetry()

    def known_states(self) -> tuple[list[Array], bool]:
        """The fixed points, which the engine for equilibria finds with no guess."""
        with suppress(InputError):
            found = equilibria_at(as_differences(self.model), self.parameters, self.state)
            return [point.vector for point in found], found.complete and not found.continua
        return [], False


class GenerationMap(PeriodMap):
    noise = 1e-12
    haste = _STEPS_FOR_ONE

    def follow(
        self, point: Array, count: int, work: float = np.inf, tolerance: float = stepping.TOLERANCE,
        fewest: int = 1,
    ) -> Iterates:  # fmt: skip
        check_deadline()
        problem, count = self.problem, int(min(count, max(fewest, _STEPS_FOR_ONE * work)))
        points, stop, culprit, parts = steps.iterated(
            problem.equations, problem.parameters, *self.face, problem.populations, point, 0, count
        )
        if stop == stepping.FINISHED:
            found = Iterates.stepwise(points, self.coordinates.is_logarithm)
            return replace(found, work=1 + count // _STEPS_FOR_ONE)
        if stop == steps.EMPTIED:
            raise LeftTheFace(len(points), [Amount(m, s) for m, s, _ in parts.tolist()])
        blamed = culprit if stop == stepping.OVERDRAWN else None
        raise RunStopped(stop, float(len(points)), self.amounts_of(points[-1]), blamed)

    def jacobians(self, iterates: Iterates, effort: int = 0) -> Jacobians:
        problem, count = self.problem, iterates.count
        matrices = steps.slopes(problem.equations, problem.parameters, *self.face, iterates.points)
        if not np.isfinite(matrices).all():
            raise NoJacobian
        own = np.abs(np.diagonal(matrices, axis1=1, axis2=2)).clip(np.finfo(float).tiny)
        return Jacobians(
            matrices * self.units / self.units[:, None], iterates.points, np.arange(count),
            np.full(count, _ROUNDING), np.log(own),
        )  # fmt: skip
