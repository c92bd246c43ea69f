"""The stroboscopic map where only the clock sets off switches and events.

Their times are then known beforehand, so the smooth solver goes from one to the next with nothing
to watch for. The Jacobian is the product of those of the stretches, from the variational equations,
and of those of the events.
"""

from dataclasses import replace

import numpy as np
import sympy

from ecoepi.analysis.iterated.interface import (
    STEPS_OF_A_PERIOD,
    Face,
    Impulse,
    Iterates,
    Jacobians,
    MapProblem,
    PeriodMap,
    goes_on,
)
from ecoepi.analysis.iterated.seasons.rhythms import rewritten
from ecoepi.analysis.iterated.seasons.timetable import Timetable
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.coordinates import coordinates_for
from ecoepi.analysis.trajectory.failures import IntegrationFailed, NoJacobian
from ecoepi.analysis.trajectory.fields import values_of, without
from ecoepi.analysis.trajectory.paths import Path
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
_WORK_OF_A_SPAN = 5  # in steps, for the call
_PARTS_OF_THE_MESH = 2  # a run at rest takes long steps, through which its disturbances are forced
_ROUNDING = 1e-14  # of an event's matrix


class ReachedZero(IntegrationFailed):
    """A population without a logarithm fell below zero, or an event gave no finite value."""


class TimedMap(PeriodMap):
    noise = 1e-9  # what the errors of a period's steps add up to

    def __init__(self, problem: MapProblem, timetable: Timetable, face: Face, state: Array) -> None:
        self.system = _in_one_span(problem.system)
        super().__init__(problem, face, coordinates_for(self.system, *face), state)
        self.spans, self.mesh = timetable
        self.inputs = [np.append(problem.parameters, span.middle) for span in self.spans]
        self.changes = {
            event: _change(problem.system, face, event) for s in self.spans for event in s.events
        }
        self.bounded = sorted(problem.populations - face.logarithms - face.held)

    def follow(
        self, point: Array, count: int, work: float = np.inf, tolerance: float = stepping.TOLERANCE,
        fewest: int = 1,
    ) -> Iterates:  # fmt: skip
        rates, is_logarithm = self.coordinates.rates, self.coordinates.is_logarithm
        points, knots, pieces, impulses = [point], list[Array](), list[Array](), list[Impulse]()
        steps = 0
        while goes_on(len(points) - 1, count, fewest, steps + _WORK_OF_A_SPAN * len(knots), work):
            check_deadline()
            for (begin, end, events), inputs in zip(self.spans, self.inputs, strict=True):
                times, more, point, stop = stepping.integrate(
                    rates, inputs, begin, end, point, is_logarithm, tolerance, STEPS_OF_A_PERIOD
                )
                if stop != stepping.FINISHED:
                    raise IntegrationFailed
                knots.append(times)
                pieces.append(more.copy())  # the solver leaves room for many more
                steps += len(more)
                for event in events:
                    before, point = point, values_of(self.changes[event], end, point, inputs)
                    impulses.append(Impulse(steps, event, end, before, point))
            points.append(point)
        counts, spans = np.array(list(map(len, pieces))), len(self.spans)
        numbers = np.repeat(np.arange(len(counts)), counts)
        path = Path.of(np.zeros(steps + 1), np.concatenate(pieces), is_logarithm)
        all_knots, places = np.concatenate(knots), np.arange(steps) + numbers
        path = path._replace(
            begins=all_knots[places] + numbers // spans * self.period,
            lengths=all_knots[places + 1] - all_knots[places],
        )
        # The solver that watches for it knows what becomes of a population at zero.
        lowest = (
            path.pieces[:, 0, self.bounded] + path.pieces[:, 1, self.bounded].clip(max=0)
        ).min(initial=min(point[self.bounded], default=0.0))
        if lowest < 0 or not np.isfinite(point).all():
            raise ReachedZero
        return Iterates(
            np.array(points), path, np.cumsum(counts)[spans - 1 :: spans],
            steps + _WORK_OF_A_SPAN * len(counts), numbers % spans, tuple(impulses),
        )  # fmt: skip

    def jacobians(self, iterates: Iterates, effort: int = 0) -> Jacobians:
        steps, mesh = self._steps(iterates), self.mesh
        inside = np.searchsorted(mesh, steps.begins + steps.lengths) - np.searchsorted(
            mesh, steps.begins, side="right"
        )
        parts = 1 + _PARTS_OF_THE_MESH * inside.clip(0)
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
        numbers = np.repeat(np.arange(iterates.count), np.diff(iterates.ends, prepend=0))
        return Steps(iterates.path.begins - numbers * self.period, *iterates.path[1:3])

    def _along(self, iterates: Iterates, steps: Steps, parts: Counts, method: Tableau) -> Transfers:
        equations = variational(self.system, *self.face, True)
        if len(self.spans) == 1:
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
        ends = np.cumsum(parts)
        numbers = np.repeat(np.arange(iterates.count), np.diff(ends[iterates.ends - 1], prepend=0))
        blur, size = np.zeros(len(matrices)), len(self.units)
        if iterates.impulses:
            rows = ends[[impulse.steps - 1 for impulse in iterates.impulses]]
            jacobians = {
                e: _change_jacobian(self.problem.system, self.face, e) for e in self.changes
            }
            jumps = np.array(
                [
                    values_of(jacobians[j.event], j.time, j.before, self.inputs[0])
                    for j in iterates.impulses
                ]
            ).reshape(-1, size, size)
            if not np.isfinite(jumps).all():
                raise NoJacobian
            own = np.abs(np.diagonal(jumps, axis1=1, axis2=2)).clip(np.finfo(float).tiny)
            matrices = np.insert(matrices, rows, jumps * self.units / self.units[:, None], axis=0)
            states = np.insert(
                states, rows, [impulse.after for impulse in iterates.impulses], axis=0
            )
            diagonals = np.insert(diagonals, rows, np.log(own), axis=0)
            numbers, blur = (
                np.insert(numbers, rows, numbers[rows - 1]),
                np.insert(blur, rows, _ROUNDING),
            )
        return Jacobians(
            matrices, np.vstack([iterates.points[0], states]), numbers, blur, diagonals
        )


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
def _change(system: System, face: Face, event: int) -> NativeFunction:
    """The point after the event."""
    form, outputs = LogForm([system.variables[k] for k in face.logarithms]), []
    for k, value in enumerate(_values_after(system, event)):
        value = without(system, value, face.held)
        mantissa, scale = form.split(value)
        outputs.append(sympy.log(mantissa) + scale if k in face.logarithms else form.value(value))
    return NativeFunction(outputs, system.variables, system.parameters)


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
