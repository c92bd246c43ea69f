"""The stroboscopic map where only the clock sets off switches and events.

Their times are then known beforehand, so the smooth solver goes from one to the next with nothing
to watch for. The Jacobian is the product of those of the stretches, from the variational equations,
and of those of the events.
"""

from dataclasses import replace

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.analysis.iterated.interface import (
    STEPS_OF_A_PERIOD,
    Face,
    Impulses,
    Iterates,
    Jacobians,
    MapProblem,
    PeriodMap,
    goes_on,
    work_allowed,
)
from ecoepi.analysis.iterated.seasons.rhythms import rewritten
from ecoepi.analysis.iterated.seasons.timetable import Timetable
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.coordinates import coordinates_for
from ecoepi.analysis.trajectory.course import STEPS_BETWEEN_CHECKS
from ecoepi.analysis.trajectory.events import NO_EVENT, changes_of
from ecoepi.analysis.trajectory.failures import IntegrationFailed, NoJacobian
from ecoepi.analysis.trajectory.fields import values_of, without
from ecoepi.analysis.trajectory.paths import Path
from ecoepi.analysis.trajectory.timed import WORK_OF_A_LEG, Passage, kinds_of, through_events
from ecoepi.analysis.trajectory.transfers import Tableau
from ecoepi.analysis.trajectory.variational import (
    PRECISE,
    RESOLVED,
    ROUGH,
    Counts,
    Steps,
    Transfers,
    parts_within,
    variational,
)
from ecoepi.model.compile.logarithms import LogForm
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.symbolic import JUMPS, TIME, is_undefined
from ecoepi.model.system import System, derivative
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import check_deadline

_MIDDLE = sympy.Symbol("middle of the span", real=True)  # no name of a model has a space
# No step size is carried over: the short first steps of a span serve the Jacobian of a run at rest.
_AFRESH = np.empty(0)
_PARTS_OF_THE_MESH = 2  # a run at rest takes long steps, through which its disturbances are forced
_ROUNDING = 1e-14  # of an event's matrix


class TimedMap(PeriodMap):
    noise = 1e-9  # what the errors of a period's steps add up to

    def __init__(self, problem: MapProblem, timetable: Timetable, face: Face, state: Array) -> None:
        self.system = _in_one_span(problem.system)
        super().__init__(problem, face, coordinates_for(self.system, *face), state)
        spans, self.mesh = timetable
        self.inputs = np.array([[*problem.parameters.tolist(), span.middle] for span in spans])
        legs = [(k, event) for k, span in enumerate(spans) for event in span.events or [NO_EVENT]]
        self._spans, self._events = np.array(legs, np.int64).T.copy()  # of each leg
        self._times = np.array([spans[k].end for k, _ in legs])
        self._inputs_of_legs = self.inputs[self._spans]
        self._changes = changes_of(problem.system, *face)
        self._has_events = any(span.events for span in spans)
        self._kinds = kinds_of(len(state), *face, problem.populations, frozenset())

    def follow(
        self, point: Array, count: int, work: float = np.inf, tolerance: float = stepping.TOLERANCE,
        fewest: int = 1,
    ) -> Iterates:  # fmt: skip
        legs, inputs = len(self._times), self._inputs_of_legs
        parts, last, done, spent = list[Passage](), point, 0, 0
        while goes_on(done, count, fewest, spent, work):
            check_deadline()
            rounds = (min(fewest, count) if done < fewest else count) - done
            allowed = min(work_allowed(done, fewest, work) - spent, STEPS_BETWEEN_CHECKS)
            part = Passage(*through_events(
                self.coordinates.rates, *self._changes, self._kinds, inputs, 0.0, last, self._times,
                self._events, tolerance, STEPS_OF_A_PERIOD, _AFRESH,
                min(rounds, STEPS_BETWEEN_CHECKS // legs + 1), float(allowed), None,
            ))  # fmt: skip
            if part.stop != stepping.FINISHED:  # the solver that watches can say why
                raise IntegrationFailed
            parts.append(part)
            last, done = part.y, done + len(part.counts) // legs
            spent += len(part.steps) + WORK_OF_A_LEG * len(part.counts)
        steps, pieces, counts, jumps, *_ = Passage.joined(parts)
        periods, places = np.divmod(np.arange(len(counts)), legs)
        logarithms = self.coordinates.is_logarithm[None].repeat(len(steps), axis=0)
        begins = steps[:, 0] + (periods * self.period).repeat(counts)
        ends, impulses = counts.cumsum(), None
        if self._has_events:
            events = self._events[places]
            (rows,) = (events != NO_EVENT).nonzero()
            times = self._times[places[rows]]
            impulses = Impulses(ends[rows], events[rows], times, jumps[rows, 0], jumps[rows, 1])
        return Iterates(
            np.concatenate([point[None], jumps[legs - 1 :: legs, 1]]),
            Path(begins, steps[:, 1] - steps[:, 0], pieces, logarithms),
            ends[legs - 1 :: legs], spent, self._spans[places].repeat(counts), impulses,
        )  # fmt: skip

    def jacobians(self, iterates: Iterates, effort: int = 0) -> Jacobians:
        steps, mesh = self._steps(iterates), self.mesh
        ends = steps.begins + steps.lengths
        inside = mesh.searchsorted(ends) - mesh.searchsorted(steps.begins, side="right")
        parts = 1 + _PARTS_OF_THE_MESH * np.maximum(inside, 0)
        transfers, is_resolved = (
            self._along(iterates, steps, parts, PRECISE if effort else ROUGH),
            True,
        )
        if effort and transfers.folds.max() > RESOLVED:
            folds = np.maximum.reduceat(transfers.folds, np.cumsum(parts) - parts) * parts
            parts = np.maximum(parts, parts_within(folds, effort))
            transfers = self._along(iterates, steps, parts, PRECISE)
            is_resolved = np.floor(folds / RESOLVED).sum() <= effort
        return self._with_events(iterates, transfers, parts)._replace(is_resolved=bool(is_resolved))

    def stretching(self, iterates: Iterates) -> Array:
        parts = np.ones(len(iterates.path.pieces), np.int64)
        transfers = self._along(iterates, self._steps(iterates), parts, ROUGH)
        return self._stretching_by(self._with_events(iterates, transfers, parts))

    def _steps(self, iterates: Iterates) -> Steps:
        """With times from the beginning of their own periods."""
        numbers = _periods_of(iterates.ends)
        return Steps(iterates.path.begins - numbers * self.period, *iterates.path[1:3])

    def _along(self, iterates: Iterates, steps: Steps, parts: Counts, method: Tableau) -> Transfers:
        equations = variational(self.system, *self.face, True)
        if len(self.inputs) == 1:
            return equations.along(self.inputs[0], steps, self.units, parts, method)
        assert iterates.spans is not None
        order = np.argsort(iterates.spans, kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(iterates.spans))[:-1])
        found = (
            equations.along(inputs, Steps(*(a[own] for a in steps)), self.units, parts[own], method)
            for inputs, own in zip(self.inputs, groups, strict=True)
        )
        back = np.argsort(np.repeat(order, parts[order]), kind="stable")
        return Transfers(*(np.concatenate(arrays)[back] for arrays in zip(*found, strict=True)))

    def _with_events(self, iterates: Iterates, transfers: Transfers, parts: Counts) -> Jacobians:
        matrices, states, diagonals, _ = transfers
        ends = parts.cumsum()
        numbers, blur = _periods_of(ends[iterates.ends - 1]), np.zeros(len(matrices))
        if (impulses := iterates.impulses) is not None:
            rows, jumps = ends[impulses.steps - 1], self._event_matrices(impulses)
            own = np.maximum(np.abs(jumps.diagonal(axis1=1, axis2=2)), np.finfo(float).tiny)
            # Each event goes after the part that leads up to it.
            order = np.concatenate([np.arange(len(matrices)), rows - 1]).argsort(kind="stable")
            matrices, states, diagonals, numbers, blur = (
                np.concatenate(pair)[order]
                for pair in (
                    (matrices, jumps * self.units / self.units[:, None]),
                    (states, impulses.after),
                    (diagonals, np.log(own)),
                    (numbers, numbers[rows - 1]),
                    (blur, np.full(len(rows), _ROUNDING)),
                )
            )
        points = np.concatenate([iterates.points[:1], states])
        return Jacobians(matrices, points, numbers, blur, diagonals)

    def _event_matrices(self, impulses: Impulses) -> Array:
        system, inputs, size = self.problem.system, self.inputs[0], len(self.units)
        each = zip(impulses.events.tolist(), impulses.times.tolist(), impulses.before, strict=True)
        jumps = np.array(
            [values_of(_change_jacobian(system, self.face, e), t, y, inputs) for e, t, y in each]
        )
        if not np.isfinite(jumps).all():
            raise NoJacobian
        return jumps.reshape(-1, size, size)


def _periods_of(ends: NDArray[np.intp]) -> NDArray[np.intp]:
    """To which period each row belongs, given the number of rows up to the end of each."""
    return ends.searchsorted(np.arange(ends[-1]), side="right")


@shared()
def _in_one_span(system: System) -> System:
    """With each jump in time as it is at one moment, which is a last parameter."""
    jumps = {jump for rate in system.rates for jump in rate.atoms(*JUMPS)}
    timed = (jump for jump in jumps if not jump.has(*system.variables))
    frozen = rewritten(replace(system, events=()), {j: j.xreplace({TIME: _MIDDLE}) for j in timed})
    return replace(frozen, parameters=(*system.parameters, _MIDDLE))


def _values_after(system: System, event: int) -> list[sympy.Expr]:
    changed = dict(system.events[event].assignments)
    return [sympy.S(changed.get(k, variable)) for k, variable in enumerate(system.variables)]


@shared()
def _change_jacobian(system: System, face: Face, event: int) -> NativeFunction:
    form, outputs = LogForm([system.variables[k] for k in face.logarithms]), []
    for k, value in enumerate(_values_after(system, event)):
        level = without(system, value, face.held) if k in face.logarithms else 1
        for j, variable in enumerate(system.variables):
            slope = without(system, derivative(value, variable), face.held)
            entry = slope * (variable if j in face.logarithms else 1) / level
            outputs.append(sympy.nan if is_undefined(entry) else form.value(entry))
    return NativeFunction(outputs, system.variables, system.parameters)
