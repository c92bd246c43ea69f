"""Follow one family of cycles from its origin to its end.

Each step is one of pseudo-arclength (see `arclength`), and is halved until it succeeds. It is then
searched for bifurcations (`special_points`) and for evidence of an ending (`endings`).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.cycles.arclength import (
    FamilyPoint,
    distance_scales,
    family_point,
    remeshed,
    solve_at_value,
    step_from,
)
from ecoepi.analysis.cycles.birth import FromHopf
from ecoepi.analysis.cycles.endings import FIRST_SIZE, EndingTests
from ecoepi.analysis.cycles.halving import has_passed_a_halving
from ecoepi.analysis.cycles.monodromy import cycle_of
from ecoepi.analysis.cycles.orbit import Change, Orbit, Shot
from ecoepi.analysis.cycles.problem import CycleProblem
from ecoepi.analysis.cycles.results import CyclePoint
from ecoepi.analysis.cycles.special_points import special_points
from ecoepi.analysis.cycles.starts import (
    DOUBLING,
    HOPF,
    INVASION,
    MERGER,
    FromCycle,
    FromDoubling,
    FromInvasion,
    Origin,
    ThroughCycle,
    extent_of,
    treatments_in,
)
from ecoepi.analysis.trajectory.failures import (
    LeftTheBranch,
    MetSwitch,
    SolverFailure,
)
from ecoepi.numerics.arclength import step_after_iterations
from ecoepi.numerics.arrays import Array

UNITS_IN_THE_RANGE = 4.0  # of the parameter, so that crossing its range takes at least 20 steps
SHORTEST_STEP = 1e-5  # as a distance along the family; one that needs shorter steps is given up
LONGEST_STEP = 0.2  # short enough for the envelopes to look smooth
LONGEST_SHIFT = 1.0  # for a cycle that only shifts, and keeps its shape
_STRAIGHT = 0.9  # the cosine of the sharpest turn in a step; a sharper one may be another family
_KEPT = 0.5  # of its size, in a step; so a cycle cannot pass through a Hopf point unseen
_HOPELESS = np.log(300)  # a doubled branch is left where a multiplier's logarithm exceeds this
_SAME_CYCLE = 1e-4  # relative, in period and extent: the family has then come round to its start
_ASIDE = 1e-3  # in the parameter's unit: a merger is taken up this far from its special point
_AT_THE_EDGE = 1e-4  # in the parameter's unit: the equations may have no value on the edge itself
MOST_STEPS = 1500  # of one family
MOST_WORK = 4_000_000  # as `Shooting` counts it; a million takes a few seconds
_FIRST_WORK = 400_000  # allowed from the start
_WORK_PER_DISTANCE = 300_000  # earned on the way, so one that crawls is given up before a long one
_NO_EVIDENCE = "lost"  # in place of a likely ending


class Checkpoint(NamedTuple):
    """All that is needed to go on from a point of a family."""

    orbit: Orbit
    units: Array
    tangent: Array
    normal: Array
    step: float
    steps_taken: int
    work: int
    work_allowed: int
    likely_ending: str  # the ending, should the family not be followed further


class FamilyStep(NamedTuple):
    points: list[CyclePoint]
    checkpoint: Checkpoint | None  # None once the family has ended
    ending: str = ""  # a key of `wording.cycles.ENDINGS`
    branches: tuple[Origin, ...] = ()  # of the families that it meets


class FamilyContinuation:
    """The continuation of the family that is taken up at `origin`."""

    def __init__(self, problem: CycleProblem, origin: Origin) -> None:
        self.problem, self.origin, self.ends = problem, origin, problem.diagram.range
        unit = (self.ends[1] - self.ends[0]) / UNITS_IN_THE_RANGE
        self.start: FromHopf | FromCycle
        if origin.kind == HOPF:
            (state,), (period,), value = origin.orbit
            self.start = FromHopf(
                problem.shooting(origin.treatments), state, value, 2 * np.pi / period, unit
            )
        elif origin.kind == INVASION:
            self.start = FromInvasion(problem.shooting, origin, unit)
        else:
            kind = FromDoubling if origin.kind == DOUBLING else ThroughCycle
            self.start = kind(problem.shooting(origin.treatments), origin, unit)
        self.shooting = self.start.shooting
        self.endings = EndingTests(self.shooting, self.start, problem.diagram)

    def follow(self, checkpoint: Checkpoint | None = None) -> Iterator[FamilyStep]:
        """From the origin, or from where an earlier step left off, to the family's end."""
        shooting = self.shooting
        if checkpoint is None:
            first, ending = self._first()
            if first is None:
                yield FamilyStep([], None, ending)
                return
            checkpoint = self._checkpoint(first, FIRST_SIZE, 0, _FIRST_WORK, _NO_EVIDENCE)
            yield FamilyStep([CyclePoint("", first.value, first.cycle)], checkpoint)
        step, steps_taken = checkpoint.step, checkpoint.steps_taken
        work_allowed, likely_ending = checkpoint.work_allowed, checkpoint.likely_ending
        cause = "stalled"  # of the failures since the last step that succeeded, if there are any
        try:
            shot = shooting.shoot(checkpoint.orbit, checkpoint.units)
            cycle = cycle_of(shooting, shot)
            before = FamilyPoint(shot, checkpoint.tangent, checkpoint.normal, cycle)
            shooting.work = checkpoint.work
        except SolverFailure as failure:
            step, cause = 0.0, failure.cause
        while step >= SHORTEST_STEP and steps_taken < MOST_STEPS and shooting.work < work_allowed:
            try:
                before = remeshed(shooting, before, self.start.units)
                step = min(step, self._longest_step(before))
                after, length = self._advance(before, step)
                found = [*special_points(shooting, before, after, length), ("", after)]
            except SolverFailure as failure:
                if isinstance(failure, MetSwitch):
                    likely_ending = failure.cause
                step, cause = step / 2, failure.cause
                continue
            points = [CyclePoint(kind, point.value, point.cycle) for kind, point in found]
            branches = tuple(
                self._branch(kind, point) for kind, point in found if kind in (DOUBLING, INVASION)
            )
            if after.value in self.ends:
                yield FamilyStep(points, None, "range", branches)
                return
            if steps_taken and (last := self._come_round(before, after)):
                yield FamilyStep([*self._before(points, last), last], None, "closed", branches)
                return
            ending, is_conclusive, limit = self.endings.evidence(before, after)
            if is_conclusive:
                points += [limit] if limit else []
                branches += tuple(self._merger(points[-1], ending))
                yield FamilyStep(points, None, ending, branches)
                return
            if self.origin.kind == DOUBLING and after.cycle.own.logarithms[0] > _HOPELESS:
                yield FamilyStep(points, None, "unstable", branches)
                return
            likely_ending = ending or ("range" if self._is_at_the_edge(after) else _NO_EVIDENCE)
            step = step_after_iterations(step, after.iterations)
            before, steps_taken, cause = after, steps_taken + 1, "stalled"
            work_allowed = min(work_allowed + int(_WORK_PER_DISTANCE * length), MOST_WORK)
            checkpoint = self._checkpoint(after, step, steps_taken, work_allowed, likely_ending)
            yield FamilyStep(points, checkpoint, "", branches)
        if step >= SHORTEST_STEP:
            cause = "steps" if steps_taken >= MOST_STEPS else "work"
        yield FamilyStep([], None, cause if likely_ending == _NO_EVIDENCE else likely_ending)

    def _is_at_the_edge(self, point: FamilyPoint) -> bool:
        margin = min(abs(point.value - end) for end in self.ends)
        return bool(margin < _AT_THE_EDGE * self.start.units[-1])

    def _branch(self, kind: str, point: FamilyPoint) -> Origin:
        return Origin(kind, treatments_in(self.shooting), point.shot.orbit, extent_of(point.cycle))

    def _merger(self, last: CyclePoint, ending: str) -> list[Origin]:
        """The family that this one ends on, which no Hopf point in the range need lead to."""
        if ending not in ("boundary", "halving"):
            return []
        value = float(np.clip(last.value + _ASIDE * self.start.units[-1], *self.ends))
        origin = self.problem.run_origin(last.cycle, value)
        durations = origin.orbit.durations / (2 if ending == "halving" else 1)
        return [origin._replace(kind=MERGER, orbit=origin.orbit._replace(durations=durations))]

    def _come_round(self, before: FamilyPoint, after: FamilyPoint) -> CyclePoint | None:
        """The family's first cycle, if it lies within this step."""
        value, side = self.start.value, self.origin.side
        if not side * before.value < side * value <= side * after.value:
            return None
        shooting, units = self.shooting, before.shot.units
        try:
            distance = (value - before.value) / (before.parameter_rate * units[-1])
            guess = shooting.moved(before.shot.orbit, distance * before.tangent, units)
            cycle = cycle_of(shooting, solve_at_value(shooting, guess, units, value))
            first = self.start.first_point(FIRST_SIZE).cycle
        except SolverFailure:
            return None
        extent = extent_of(first)
        room = _SAME_CYCLE * np.abs(extent).max(axis=0)
        is_same = abs(cycle.period / first.period - 1) < _SAME_CYCLE
        is_same &= bool((np.abs(extent_of(cycle) - extent) <= room).all())
        return CyclePoint("", value, first) if is_same else None

    def _before(self, points: list[CyclePoint], last: CyclePoint) -> list[CyclePoint]:
        return [point for point in points if self.origin.side * (last.value - point.value) > 0]

    def _checkpoint(
        self,
        point: FamilyPoint,
        step: float,
        steps_taken: int,
        work_allowed: int,
        likely_ending: str,
    ) -> Checkpoint:
        shot = point.shot
        work = min(self.shooting.work, MOST_WORK)
        return Checkpoint(
            shot.orbit,
            shot.units,
            point.tangent,
            point.normal,
            step,
            steps_taken,
            work,
            work_allowed,
            likely_ending,
        )

    def _first(self) -> tuple[FamilyPoint | None, str]:
        """The first cycle, or else the ending. Ever smaller ones are tried."""
        size, ending, cause = FIRST_SIZE, "", ""
        while size >= SHORTEST_STEP:
            try:
                first = self.start.first_point(size)
                if self.ends[0] < first.value < self.ends[1] or self.origin.side:
                    return first, ""
                ending = "range"
            except MetSwitch as failure:
                ending = failure.cause
            except SolverFailure as failure:
                cause = cause or failure.cause  # at the smaller sizes rounding interferes
            size /= 4
        return None, ending or cause

    def _longest_step(self, point: FamilyPoint) -> float:
        """Bounded by how fast the cycle changes its shape, and by how fast it shrinks."""
        shooting, nodes = self.shooting, point.shot.orbit.nodes
        scale, count = distance_scales(shooting, nodes), len(nodes)
        tangent, normal = Change.of(point.tangent, count), Change.of(point.normal, count)
        shape = (nodes / point.shot.units[:-1])[:, shooting.moving] / scale
        shifts = tangent.shifts / scale
        shape, shifts = shape - shape.mean(axis=0), shifts - shifts.mean(axis=0)
        period_and_parameter = (
            normal.stretches @ tangent.stretches + normal.parameter * tangent.parameter
        )
        reshaping = np.sqrt((shifts**2).sum() / count + period_and_parameter)
        longest = min(LONGEST_SHIFT, LONGEST_STEP / min(reshaping, 1.0))
        shrinking = -(shape * shifts).sum() / (shape**2).sum()
        return float(min(longest, (1 - _KEPT) / shrinking) if shrinking > 0 else longest)

    def _advance(self, before: FamilyPoint, step: float) -> tuple[FamilyPoint, float]:
        """The next point and its distance: one `step` on, or else on the edge of the range."""
        shooting, units = self.shooting, before.shot.units
        value = before.value + step * before.parameter_rate * units[-1]
        if self.ends[0] <= value <= self.ends[1]:
            after = step_from(shooting, before, step)
            value = after.value
        if (edge := float(np.clip(value, *self.ends))) != value:
            step *= (edge - before.value) / (value - before.value)
            guess = shooting.moved(before.shot.orbit, step * before.tangent, units)
            after = family_point(
                shooting, solve_at_value(shooting, guess, units, edge), before.normal
            )
        old_shape, new_shape = (_shape(point.shot) for point in (before, after))
        # A node that slides round a corner of the orbit spoils the first measure of the turn.
        lengths = np.linalg.norm(before.tangent) * np.linalg.norm(after.tangent)
        cosine = max(before.normal @ after.tangent, before.tangent @ after.tangent / lengths)
        if not (cosine > _STRAIGHT and old_shape @ new_shape > _KEPT / 2 * old_shape @ old_shape):
            raise LeftTheBranch
        if has_passed_a_halving(shooting, before, after, step):
            raise LeftTheBranch
        return after, step


def _shape(shot: Shot) -> Array:
    """The nodes, about their middle. It turns over if the cycle passes through a Hopf point."""
    return np.ravel((shot.orbit.nodes - shot.orbit.nodes.mean(axis=0)) / shot.units[:-1])
