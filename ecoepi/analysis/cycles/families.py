"""Follow the family of cycles that is born at a Hopf point."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.diagram import Diagram, SpecialPoint, continue_equilibria
from ecoepi.analysis.cycles.arclength import (
    Solved,
    remeshed,
    solve_at_value,
    solved_at,
    spans,
    step_from,
)
from ecoepi.analysis.cycles.birth import Birth
from ecoepi.analysis.cycles.endings import FIRST_SIZE, Endings, hopf_reached
from ecoepi.analysis.cycles.refusals import refuse_events_and_forcing
from ecoepi.analysis.cycles.shooting import Cycle, Lap, Orbit, Shooting
from ecoepi.analysis.cycles.special_points import special_points
from ecoepi.analysis.trajectory.coordinates import staying_at_zero
from ecoepi.analysis.trajectory.variational import Lost, MetSwitch
from ecoepi.model.definition import Array, Model, Values, require_model
from ecoepi.model.state_space import state_space, with_formulas
from ecoepi.wording.cycles import ENDINGS

UNITS_IN_THE_RANGE = 4.0
# Distances along a family. A cycle that only shifts, keeping its shape, may take the longer step.
SHORTEST_STEP, LONGEST_STEP, LONGEST_SHIFT = 1e-5, 0.2, 1.0
_LENGTHENING = (1.6, 1.6, 1.6, 1.6, 1.3, 1.0, 1.0, 0.8)  # by the iterations that a step took
_STRAIGHT = 0.9  # the cosine of the sharpest turn in a step; a sharper one may be another family
_KEPT = 0.5  # of its size, in a step; so a cycle cannot pass through a Hopf point unseen
_AT_THE_EDGE = 1e-4  # in the parameter's unit: the equations may have no value on the edge itself
# The bounds on one family. Work is counted by `Shooting`, and a million takes a few seconds. More
# is allowed with the distance gone, so a family that crawls is given up sooner than a long one.
MOST_STEPS, MOST_WORK = 1500, 4_000_000
_FIRST_WORK, _WORK_PER_DISTANCE = 400_000, 300_000


@dataclass(frozen=True, eq=False)
class CyclePoint:
    """One cycle of a `Family`.

    Attributes:
        kind: "fold", "period-doubling", "torus", "invasion" or "branch-point"; else empty.
        value: Of the parameter.
        cycle: The `Cycle` there.

    Example:
        >>> brusselator = ecoepi.parse("x' = 1 - (b + 1)*x + x^2*y; y' = b*x - x^2*y")
        >>> (family,) = ecoepi.continue_cycles(brusselator, "b", (1.9, 2.1))
        >>> round(family.points[0].cycle.period, 1)
        6.3
    """

    kind: str  # "fold", "period-doubling", "torus", "invasion" or "branch-point"; else empty
    value: float
    cycle: Cycle


@dataclass(frozen=True, eq=False)
class Family:
    """The cycles that grow from one Hopf point, from `continue_cycles`.

    Attributes:
        hopf: The `SpecialPoint` where it is born.
        points: Each `CyclePoint`, in order along the family.
        special_points: Those of them at which its stability changes.
        ending: A word for how it ends, such as "range". `.explanation` says it in a sentence.

    Example:
        >>> brusselator = ecoepi.parse("x' = 1 - (b + 1)*x + x^2*y; y' = b*x - x^2*y")
        >>> (family,) = ecoepi.continue_cycles(brusselator, "b", (1.9, 2.1))
        >>> round(family.hopf.value, 6), family.special_points
        (2.0, [])
    """

    hopf: SpecialPoint
    points: list[CyclePoint] = field(repr=False)  # in order along the family
    ending: str  # a key of ENDINGS

    @property
    def special_points(self) -> list[CyclePoint]:
        return [point for point in self.points if point.kind]

    @property
    def explanation(self) -> str:
        return ENDINGS[self.ending]


class Position(NamedTuple):
    """All that is needed to go on from a point of a family."""

    orbit: Orbit
    units: Array
    tangent: Array
    across: Array
    step: float
    taken: int
    work: int
    allowed: int  # of work
    likely: str  # the ending, should the family not be followed further


class Stride(NamedTuple):
    points: list[CyclePoint]
    position: Position | None  # None once the family has ended
    ending: str = ""


class Follower:
    def __init__(
        self, model: Model, parameters: Array, initial: Array, diagram: Diagram, hopf: SpecialPoint
    ) -> None:
        """`parameters` and `initial` are those that `diagram` was made from."""
        free, self.ends = model.parameter_names.index(diagram.parameter), diagram.range
        space = state_space(model, parameters, initial, {free: self.ends})
        formulas, centre = model.formulas_in(parameters, initial), np.array([*hopf.state.values()])
        system = model.system.for_parameters(values := space.own_parameters)
        populations = frozenset(range(len(centre))) - space.signed
        held = staying_at_zero(system, frozenset(k for k in populations if centre[k] == 0))
        positive = frozenset(k for k in populations if centre[k] > 0)
        self.problem = Shooting(
            model, system, values, lambda at: with_formulas(model, formulas, at, initial),
            positive, held, space.scales.variables, free,
        )  # fmt: skip
        width = self.ends[1] - self.ends[0]
        self.birth = Birth(
            self.problem, centre, hopf.value, hopf.frequency or 1.0, width / UNITS_IN_THE_RANGE
        )
        self.endings = Endings(self.problem, self.birth, diagram)

    def follow(self, position: Position | None = None) -> Iterator[Stride]:
        """From the Hopf point, or from where an earlier stride left off, to the family's end."""
        problem = self.problem
        if position is None:
            first, ending = self._first()
            if first is None:
                yield Stride([], None, ending)
                return
            position = self._position(first, FIRST_SIZE, 0, _FIRST_WORK, "lost")
            yield Stride([CyclePoint("", first.value, first.cycle)], position)
        step, taken, work, allowed, likely = position[4:]
        try:
            lap = problem.lap(position.orbit, position.units)
            before = Solved(lap, position.tangent, position.across, problem.cycle(lap))
            problem.work = work
        except Lost:
            step = 0.0
        while step >= SHORTEST_STEP and taken < MOST_STEPS and problem.work < allowed:
            try:
                before = remeshed(problem, before, self.birth.units)
                step = min(step, self._longest_step(before))
                after, reach = self._advance(before, step)
                found = [*special_points(problem, before, after, reach), ("", after)]
            except Lost as cause:
                likely = "switch" if isinstance(cause, MetSwitch) else likely
                step /= 2
                continue
            points = [CyclePoint(kind, point.value, point.cycle) for kind, point in found]
            if after.value in self.ends:
                yield Stride(points, None, "range")
                return
            ending, is_firm, limit = self.endings.evidence(before, after)
            if is_firm:
                yield Stride([*points, CyclePoint("", *limit)] if limit else points, None, ending)
                return
            is_at_the_edge = min(abs(after.value - end) for end in self.ends) < (
                _AT_THE_EDGE * self.birth.units[-1]
            )
            likely = ending or ("range" if is_at_the_edge else "lost")
            step *= _LENGTHENING[min(after.iterations, len(_LENGTHENING) - 1)]
            before, taken = after, taken + 1
            allowed = min(allowed + int(_WORK_PER_DISTANCE * reach), MOST_WORK)
            yield Stride(points, self._position(after, step, taken, allowed, likely))
        yield Stride([], None, likely)

    def _position(
        self, point: Solved, step: float, taken: int, allowed: int, likely: str
    ) -> Position:
        lap = point.lap
        work = min(self.problem.work, MOST_WORK)
        return Position(
            lap.orbit, lap.units, point.tangent, point.across, step, taken, work, allowed, likely
        )

    def _first(self) -> tuple[Solved | None, str]:
        size, ending = FIRST_SIZE, "lost"
        while size >= SHORTEST_STEP:
            try:
                first = self.birth.cycle_of(size)
                if self.ends[0] < first.value < self.ends[1]:
                    return first, ""
                ending = "range"
            except Lost as cause:
                ending = "switch" if isinstance(cause, MetSwitch) else ending
            size /= 4
        return None, ending

    def _longest_step(self, point: Solved) -> float:
        problem, (nodes, _, _) = self.problem, point.lap.orbit
        scale, count = spans(problem, nodes), len(nodes)
        shape = (nodes / point.lap.units[:-1])[:, problem.moving] / scale
        shifts = point.tangent[: -1 - count].reshape(count, -1) / scale
        shape, shifts = shape - shape.mean(axis=0), shifts - shifts.mean(axis=0)
        rest = slice(-1 - count, None)
        reshaping = np.sqrt((shifts**2).sum() / count + point.across[rest] @ point.tangent[rest])
        longest = min(LONGEST_SHIFT, LONGEST_STEP / min(reshaping, 1.0))
        shrinking = -(shape * shifts).sum() / (shape**2).sum()
        return float(min(longest, (1 - _KEPT) / shrinking) if shrinking > 0 else longest)

    def _advance(self, before: Solved, step: float) -> tuple[Solved, float]:
        """The next point and its distance: one `step` on, or else on the edge of the range."""
        problem, units = self.problem, before.lap.units
        value = before.value + step * before.drift * units[-1]
        if self.ends[0] <= value <= self.ends[1]:
            after = step_from(problem, before, step)
            value = after.value
        if (edge := float(np.clip(value, *self.ends))) != value:
            step *= (edge - before.value) / (value - before.value)
            guess = problem.moved(before.lap.orbit, step * before.tangent, units)
            after = solved_at(problem, solve_at_value(problem, guess, units, edge), before.across)
        old, new = (_shape(point.lap) for point in (before, after))
        # A node that slides round a corner of the orbit spoils the first measure of the turn.
        lengths = np.linalg.norm(before.tangent) * np.linalg.norm(after.tangent)
        turn = max(before.across @ after.tangent, before.tangent @ after.tangent / lengths)
        if not (turn > _STRAIGHT and old @ new > _KEPT / 2 * old @ old):
            raise Lost
        return after, step


def _shape(lap: Lap) -> Array:
    return np.ravel((lap.orbit.nodes - lap.orbit.nodes.mean(axis=0)) / lap.units[:-1])


def continue_cycles(
    model: Model,
    parameter: str,
    range: tuple[float, float],
    parameters: Values | None = None,
    initial: Values | None = None,
) -> list[Family]:
    """The families of cycles, stable or not, that are born at the Hopf points within a range.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        parameter: The name of the one to vary.
        range: Its lowest and highest value.
        parameters: Values of the others by name, in place of the model's own.
        initial: Starts by name. They set the conserved totals.

    Returns:
        A list with a `Family` for each.

    Example:
        >>> brusselator = ecoepi.parse("x' = 1 - (b + 1)*x + x^2*y; y' = b*x - x^2*y")
        >>> [f.ending for f in ecoepi.continue_cycles(brusselator, "b", (1.9, 2.1))]
        ['range']
    """
    model = require_model(model, parameters, parameter)
    refuse_events_and_forcing(model.system)
    diagram = continue_equilibria(model, parameter, range, parameters, initial)
    vectors = model.vectors(
        {**(parameters or {}), diagram.parameter: max(diagram.range, key=abs)}, initial
    )
    families: list[Family] = []
    for hopf in (point for point in diagram.special_points if point.kind == "hopf"):
        ends = (family.points[-1] for family in families if family.ending == "hopf")
        if any(hopf_reached(diagram, end.value, end.cycle.period) is hopf for end in ends):
            continue
        with np.errstate(all="ignore"):
            strides = list(Follower(model, *vectors, diagram, hopf).follow())
        points = [point for stride in strides for point in stride.points]
        families.append(Family(hopf, points, strides[-1].ending))
    return families
