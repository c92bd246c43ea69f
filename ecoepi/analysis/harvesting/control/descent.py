"""The best plan on one mesh, by differential dynamic programming with Marquardt's damping.

A population that a plan could overdraw is kept above a floor by an augmented Lagrangian: a
quadratic penalty, which is shifted until the floor holds.

Source: Nocedal and Wright, Numerical Optimization.
"""

import copy
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.harvesting.control.collocation import Intervals, march
from ecoepi.analysis.harvesting.control.equations import FINAL, FIRST_EVENT, FLOW, STAGES
from ecoepi.analysis.harvesting.control.mesh import SAME_TIME, Mesh
from ecoepi.analysis.harvesting.control.riccati import backward_pass
from ecoepi.analysis.harvesting.control.setting import Setting
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.deadlines import check_deadline

COLD, WARM = 1.0, 1e-5  # the first damping, from a guess and from a solution on another mesh
_LEAST_DAMPING, MOST_DAMPING = 1e-9, 1e12
_SHARES = (1.0, 0.4, 0.1)  # of a step, tried in turn
_ROUNDING = 1e-14  # of the cost
_STILL = 1e-4  # the mean change of the controls over their ranges
_MOST_IDLE = 3  # steps that move the plan, as it is late and discounted, but not the cost
_MOST_WORK, _FEWEST_STEPS = 30_000, 12  # steps times intervals, so that a fine mesh gets fewer
_MOST_SHIFTS = 8
_NO_SHORTFALL = 1e-12  # of a population's peak
LEAST_FLOOR = 1e-6  # likewise: enough that the ordinary solver also stays above zero


class Iterate(NamedTuple):
    """A row for each interval, instants included."""

    controls: Array
    stages: Array  # (intervals, STAGES, variables + controls)
    costs: Array
    cost: float  # with the penalty; infinite if the run failed
    passed: int


class Transcription:
    """The problem on one mesh, where it has finitely many unknowns."""

    def __init__(
        self, setting: Setting, mesh: Mesh, softness: float,
        bounds: tuple[Array, Array] | None = None,
    ) -> None:  # fmt: skip
        """`softness` is the share by which kinks are rounded, and by which the penalty yields."""
        problem, timetable, equations = setting.problem, setting.timetable, setting.equations
        self.setting, self.mesh, self.start = setting, mesh, equations.start
        count, size = len(mesh.means), len(self.start)
        late = mesh.times.searchsorted(timetable.event_times - SAME_TIME * problem.horizon * 2)
        places = np.append(late, count)  # of the instants, each before this interval
        order = np.argsort(np.append(np.arange(count), places - 0.5), kind="stable")

        def with_instants(own: Array, instants: Array) -> Array:
            return np.concatenate([own, instants])[order]

        idle = np.tile(problem.low, (len(places), 1))
        lower, upper = bounds or (np.tile(end, (count, 1)) for end in (problem.low, problem.high))
        self.intervals = Intervals(
            with_instants(mesh.times[:-1], np.append(timetable.event_times, problem.horizon)),
            with_instants(mesh.lengths, np.ones(len(places))),
            np.concatenate([np.full(count, FLOW), FIRST_EVENT + timetable.events, [FINAL]])[order],
            with_instants(mesh.tilts, 0 * idle),
            with_instants(lower, idle),
            with_instants(upper, idle),
        )
        self.is_flow = order < count
        self.first_controls = with_instants(mesh.means, idle)
        guarded = problem.populations - problem.staying_positive
        is_guarded = np.array([k in guarded for k in range(size)])
        self.floors, self.shifts = np.zeros(size), np.zeros((len(order), size))
        self.function, self.field = equations.function, equations.rounded_by(softness)
        self.stiffness = is_guarded * (setting.size / softness / equations.scales**2)
        self.scratch = np.empty((2, max(equations.function.size, len(equations.field.small))))
        self.weights = np.zeros((len(order), STAGES, size + 1))  # see `backward_pass`
        self.gains = np.zeros((len(order), len(problem.low), size))
        self.has_converged = False

    def size_of(self, now: Iterate) -> float:
        """Of the goal, with every contribution counted as positive."""
        return max(float(np.abs(now.costs).sum()), self.setting.least_size)

    def peaks(self, now: Iterate) -> Array:
        return np.asarray(np.abs(self._starts(now.stages)).max(axis=0))

    def _shortfalls(self, stages: Array) -> Array:
        """Below the shifted floors, at the end of each interval."""
        ends = stages[:, -1, : len(self.start)]
        return np.asarray(np.maximum(self.floors + self.shifts - ends, 0) * (self.stiffness > 0))

    def _starts(self, stages: Array) -> Array:
        return np.concatenate([self.start[None], stages[:-1, -1, : len(self.start)]])

    def run(self, controls: Array, near: Iterate | None = None, steers: bool = False) -> Iterate:
        """If it `steers`, the last gains correct the controls for straying from `near`."""
        function, field, count = self.function, self.field, len(controls)
        stages = near.stages.copy() if near else np.zeros((count, STAGES, len(field.small)))
        guides = self._starts(stages) if near else np.zeros((count, len(self.start)))
        controls, costs = controls.copy(), np.zeros(count)
        passed = march(
            function, field, self.intervals, self.start, guides, self.gains * steers, 0, controls,
            stages, costs, self.scratch,
        )  # fmt: skip
        cost = costs.sum() if passed == count else np.inf
        if passed == count and self.stiffness.any():
            with np.errstate(over="ignore"):
                cost += (self.stiffness * self._shortfalls(stages) ** 2).sum() / 2
        return Iterate(controls, stages, costs, float(cost), passed)

    def linearise(self, now: Iterate, damping: float) -> tuple[Array, float]:
        """The steps, and the fall in cost that they should bring. Sets `gains` and `weights`."""
        shortfalls, steps = self._shortfalls(now.stages), np.zeros_like(now.controls)
        fall = backward_pass(
            self.function, self.field, self.intervals, now.controls, now.stages,
            -self.stiffness * shortfalls, self.stiffness * (shortfalls > 0), damping, steps,
            self.gains, self.weights, self.scratch,
        )  # fmt: skip
        return steps, fall

    def descend(self, now: Iterate, damping: float, tolerance: float, most: int) -> Iterate:
        """Until the cost would fall by less than the share `tolerance`, or for `most` steps."""
        problem, idle, has_failed = self.setting.problem, 0, False
        shares = self.intervals.lengths[:, None] / problem.horizon / (problem.high - problem.low)
        self.has_converged = False
        for _ in range(min(most, max(_MOST_WORK // len(now.costs), _FEWEST_STEPS))):
            check_deadline()
            steps, fall = self.linearise(now, damping)
            if not np.isfinite(fall):
                if (damping := 10 * damping) > MOST_DAMPING:
                    break
                has_failed = True
                continue
            size = self.size_of(now)
            if is_slight := fall * max(damping, 1) <= tolerance * size:
                idle += 1
                is_still = (np.abs(steps) * shares).sum() < _STILL
                if not fall or idle > _MOST_IDLE or (is_still and (has_failed or damping <= WARM)):
                    self.has_converged = True
                    break
            for share in _SHARES:
                trial = self.run(now.controls + share * steps, now, steers=True)
                if (gain := now.cost - trial.cost + _ROUNDING * size) > 0.01 * share * fall:
                    is_as_expected = share == 1 and gain > 0.7 * fall
                    factor = (0.003 if is_slight else 0.1) if is_as_expected else 0.7 / share
                    now, damping = trial, max(damping * factor, _LEAST_DAMPING)
                    break
            else:
                has_failed = True
                if (damping := max(30 * damping, WARM)) > MOST_DAMPING:
                    break
        return now

    def solve(
        self, now: Iterate, damping: float, tolerance: float, most: int, floor: float = LEAST_FLOOR
    ) -> Iterate:
        """As `descend`. A population that goes below zero gets this `floor`, of its peak."""
        now = self.descend(now, damping, tolerance, most)
        scales, is_guarded = self.peaks(now), self.stiffness > 0
        for _ in range(_MOST_SHIFTS if is_guarded.any() else 0):
            lowest = now.stages[:, -1, : len(scales)].min(axis=0)
            is_overdrawn = is_guarded & (lowest < -_NO_SHORTFALL * scales)
            self.floors = np.where(is_overdrawn, floor * scales, self.floors)
            shifts = self._shortfalls(now.stages)
            if (np.abs(shifts - self.shifts) <= floor / 10 * scales).all():
                break
            self.shifts = shifts
            if not np.isfinite((again := self.run(now.controls, now)).cost):
                break
            now = self.descend(again, WARM, tolerance, most)
        return now

    def local_errors(self, now: Iterate) -> tuple[Array, Array]:
        """For each interval of the mesh, against two steps of half its length.

        The first is the error that it leaves in the cost, by the last `weights`; the second is the
        largest relative error of a variable.
        """
        function, field, start = self.function, self.field, self.start
        scales = self.setting.equations.scales
        size, is_flow = len(start), self.is_flow
        own = Intervals._make(part[is_flow].repeat(2, axis=0) for part in self.intervals)
        own.lengths[:] /= 2
        own.begins[1::2] += own.lengths[1::2]
        guides = self._starts(now.stages)[is_flow].repeat(2, axis=0)
        stages = now.stages[is_flow].repeat(2, axis=0)
        stages[:, :, :size] = (stages[:, :, :size] + guides[:, None]) / 2
        costs, gains = np.zeros(len(guides)), np.zeros((len(guides), *self.gains.shape[1:]))
        passed = march(
            function, field, own, start, guides, gains, 2, now.controls[is_flow].repeat(2, axis=0),
            stages, costs, self.scratch,
        )  # fmt: skip
        ends, weights = now.stages[is_flow, -1, :size], self.weights[is_flow, -1]
        with np.errstate(all="ignore"):
            errors = np.abs(stages[1::2, -1, :size] - ends)
            in_cost = np.abs(costs[::2] + costs[1::2] - now.costs[is_flow])
            in_cost += (errors * np.abs(weights[:, :size] / weights[:, size:])).sum(axis=1)
            sizes = np.where(field.small[:size] > 0, np.abs(ends) + 1e-3 * scales, 1)
            relative = (errors / sizes).max(axis=1)
        in_cost[passed // 2 :] = relative[passed // 2 :] = 0.0
        relative[passed // 2 : passed // 2 + 1] = 1.0
        return np.nan_to_num(in_cost), relative

    def unrounded_cost(self, now: Iterate) -> float:
        """With the kinks as they are written, and without the penalty."""
        if self.setting.equations.has_kinks:
            exact = copy.copy(self)
            exact.field = self.setting.equations.rounded_by(0.0)
            now = exact.run(now.controls, now)
        return float(now.costs.sum())

    def plan(self, now: Iterate) -> Mesh:
        return self.mesh._replace(means=now.controls[self.is_flow])
