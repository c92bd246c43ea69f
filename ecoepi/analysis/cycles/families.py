"""Follow one family of cycles from its origin to its end."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.diagram import Diagram, SpecialPoint
from ecoepi.analysis.cycles.arclength import (
    Solved,
    remeshed,
    solve_at_value,
    solved_at,
    spans,
    step_from,
)
from ecoepi.analysis.cycles.birth import Birth
from ecoepi.analysis.cycles.endings import FIRST_SIZE, Endings
from ecoepi.analysis.cycles.halving import has_passed_a_halving
from ecoepi.analysis.cycles.shooting import Cycle, Lap, Orbit, Shooting
from ecoepi.analysis.cycles.special_points import special_points
from ecoepi.analysis.cycles.starts import (
    DOUBLING,
    HELD,
    HOPF,
    INVASION,
    LOGARITHM,
    MERGER,
    PLAIN,
    RUN,
    Doubling,
    Invasion,
    OnACycle,
    Origin,
    Through,
    extent_of,
    roles_in,
)
from ecoepi.analysis.display import Tabular, frame_of
from ecoepi.analysis.trajectory.coordinates import staying_at_zero
from ecoepi.analysis.trajectory.failures import MetSwitch, SolverFailure
from ecoepi.analysis.trajectory.variational import Counts
from ecoepi.model.definition import Model
from ecoepi.model.state_space import StateSpace, state_space, with_formulas
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy
from ecoepi.wording.cycles import ENDINGS, both_endings

if TYPE_CHECKING:
    import pandas as pd

UNITS_IN_THE_RANGE = 4.0
# Distances along a family. A cycle that only shifts, keeping its shape, may take the longer step.
SHORTEST_STEP, LONGEST_STEP, LONGEST_SHIFT = 1e-5, 0.2, 1.0
_LENGTHENING = (1.6, 1.6, 1.6, 1.6, 1.3, 1.0, 1.0, 0.8)  # by the iterations that a step took
_STRAIGHT = 0.9  # the cosine of the sharpest turn in a step; a sharper one may be another family
_KEPT = 0.5  # of its size, in a step; so a cycle cannot pass through a Hopf point unseen
_HOPELESS = np.log(300)  # a doubled branch is left where a multiplier's logarithm exceeds this
_SAME_CYCLE = 1e-4  # relative, in period and extent: the family has then come round to its start
_ASIDE = 1e-3  # in the parameter's unit: a merger is taken up this far from its special point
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

    kind: str
    value: float
    cycle: Cycle


@dataclass(frozen=True, eq=False)
class Family(Tabular):
    """Cycles that turn into one another as a parameter moves, from `continue_cycles`.

    Attributes:
        origin: Where it was taken up: "hopf", "period-doubling", "invasion", "run", or "merger" for
            the cycles that another family merges with.
        origin_value: The parameter's value there.
        hopf: The `SpecialPoint` where it is born, if `origin` is "hopf"; else None.
        parent: The `Family` that led to it, or None.
        beginning: How it ends at its first point, if it was followed both ways; else empty.
        points: Each `CyclePoint`, in order along the family.
        special_points: Those of them at which its stability changes.
        ending: A word for how it ends, such as "range". `.explanation` says it in a sentence.

    Example:
        >>> brusselator = ecoepi.parse("x' = 1 - (b + 1)*x + x^2*y; y' = b*x - x^2*y")
        >>> (family,) = ecoepi.continue_cycles(brusselator, "b", (1.9, 2.1))
        >>> round(family.hopf.value, 6), family.special_points
        (2.0, [])
    """

    hopf: SpecialPoint | None
    points: list[CyclePoint] = field(repr=False)
    ending: str
    origin: str = HOPF
    origin_value: float = 0.0
    parent: "Family | None" = field(default=None, repr=False)
    beginning: str = ""

    @property
    def special_points(self) -> list[CyclePoint]:
        return [point for point in self.points if point.kind]

    @property
    def explanation(self) -> str:
        return both_endings(self.beginning, self.ending) if self.beginning else ENDINGS[self.ending]

    def caption(self) -> str:
        return self.explanation

    def to_frame(self) -> "pd.DataFrame":
        """One row per cycle: value, kind, period, stability, and each variable's min and max."""
        names = self.points[0].cycle.extent if self.points else ()
        rows = (
            (p.value, p.kind, p.cycle.period, p.cycle.stability.value, *extent_of(p.cycle).T.flat)
            for p in self.points
        )
        ends = (f"{name} {end}" for name in names for end in ("min", "max"))
        return frame_of(rows, ["value", "kind", "period", "stability", *ends])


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
    branches: tuple[Origin, ...] = ()  # of the families that it meets


@dataclass(frozen=True, eq=False)
class Setting:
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

    def problem(self, roles: Counts) -> Shooting:
        model, values = self.model, self.space.own_parameters
        formulas = model.formulas_in(self.parameters, self.initial)
        logarithms, held = (
            frozenset(np.flatnonzero(roles == k).tolist()) for k in (LOGARITHM, HELD)
        )
        return Shooting(
            model, model.system.for_parameters(values), values,
            lambda at: with_formulas(model, formulas, at, self.initial), logarithms, held,
            self.space.scales.variables, self.free,
        )  # fmt: skip

    def _roles(self, highest: Array) -> Counts:
        populations = frozenset(range(len(highest))) - self.space.signed
        system = self.model.system.for_parameters(self.space.own_parameters)
        roles = np.full(len(highest), PLAIN)
        roles[[k for k in populations if highest[k] > 0]] = LOGARITHM
        absent = frozenset(k for k in populations if highest[k] == 0)
        roles[list(staying_at_zero(system, absent))] = HELD
        return roles

    def hopf_origins(self) -> list[Origin]:
        origins = []
        for hopf in self._hopfs:
            state = np.array([*hopf.state.values()])
            orbit = Orbit(state[None], np.array([2 * np.pi / (hopf.frequency or 1)]), hopf.value)
            origins.append(Origin(HOPF, self._roles(state), orbit, np.array([state, state])))
        return origins

    @property
    def _hopfs(self) -> list[SpecialPoint]:
        return [point for point in self.diagram.special_points if point.kind == "hopf"]

    def hopf_at(self, origin: Origin) -> SpecialPoint | None:
        place = origin.orbit.value, origin.extent[0].tolist()
        return next((p for p in self._hopfs if (p.value, [*p.state.values()]) == place), None)

    def run_origin(self, cycle: Cycle, value: float) -> Origin:
        """Of the family through `cycle`. It is followed towards the nearest Hopf point first."""
        extent = extent_of(cycle)
        roles = self._roles(extent[1])
        # In a deep crash a population's level may be too small for a double.
        state = cycle.states[
            np.argmax(cycle.states.min(axis=1, where=roles == LOGARITHM, initial=np.inf))
        ]
        nearest = min((hopf.value - value for hopf in self._hopfs), key=abs, default=-1)
        orbit = Orbit(state[None], np.array([cycle.period]), value)
        return Origin(RUN, roles, orbit, extent, 1 if nearest > 0 else -1, is_from_the_run=True)


class Follower:
    def __init__(self, setting: Setting, origin: Origin) -> None:
        self.setting, self.origin, self.ends = setting, origin, setting.diagram.range
        unit = (self.ends[1] - self.ends[0]) / UNITS_IN_THE_RANGE
        self.start: Birth | OnACycle
        if origin.kind == HOPF:
            (state,), (period,), value = origin.orbit
            self.start = Birth(
                setting.problem(origin.roles), state, value, 2 * np.pi / period, unit
            )
        elif origin.kind == INVASION:
            self.start = Invasion(setting.problem, origin, unit)
        else:
            kind = Doubling if origin.kind == DOUBLING else Through
            self.start = kind(setting.problem(origin.roles), origin, unit)
        self.problem = self.start.problem
        self.endings = Endings(self.problem, self.start, setting.diagram)

    def follow(self, position: Position | None = None) -> Iterator[Stride]:
        """From the origin, or from where an earlier stride left off, to the family's end."""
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
        except SolverFailure:
            step = 0.0
        while step >= SHORTEST_STEP and taken < MOST_STEPS and problem.work < allowed:
            try:
                before = remeshed(problem, before, self.start.units)
                step = min(step, self._longest_step(before))
                after, reach = self._advance(before, step)
                found = [*special_points(problem, before, after, reach), ("", after)]
            except SolverFailure as cause:
                likely = "switch" if isinstance(cause, MetSwitch) else likely
                step /= 2
                continue
            points = [CyclePoint(kind, point.value, point.cycle) for kind, point in found]
            branches = tuple(
                self._branch(*each) for each in found if each[0] in (DOUBLING, INVASION)
            )
            if after.value in self.ends:
                yield Stride(points, None, "range", branches)
                return
            if taken and (last := self._come_round(before, after)):
                yield Stride([*self._before(points, last), last], None, "closed", branches)
                return
            ending, is_firm, limit = self.endings.evidence(before, after)
            if is_firm:
                points += [CyclePoint("", *limit)] if limit else []
                yield Stride(points, None, ending, (*branches, *self._merger(points[-1], ending)))
                return
            if self.origin.kind == DOUBLING and after.cycle.own.logarithms[0] > _HOPELESS:
                yield Stride(points, None, "unstable", branches)
                return
            is_at_the_edge = min(abs(after.value - end) for end in self.ends) < (
                _AT_THE_EDGE * self.start.units[-1]
            )
            likely = ending or ("range" if is_at_the_edge else "lost")
            step *= _LENGTHENING[min(after.iterations, len(_LENGTHENING) - 1)]
            before, taken = after, taken + 1
            allowed = min(allowed + int(_WORK_PER_DISTANCE * reach), MOST_WORK)
            yield Stride(points, self._position(after, step, taken, allowed, likely), "", branches)
        yield Stride([], None, likely)

    def _branch(self, kind: str, point: Solved) -> Origin:
        return Origin(kind, roles_in(self.problem), point.lap.orbit, extent_of(point.cycle))

    def _merger(self, last: CyclePoint, ending: str) -> list[Origin]:
        """The family that this one ends on, which no Hopf point in the range need lead to."""
        if ending not in ("boundary", "halving"):
            return []
        value = float(np.clip(last.value + _ASIDE * self.start.units[-1], *self.ends))
        origin = self.setting.run_origin(last.cycle, value)
        durations = origin.orbit.durations / (1 + (ending == "halving"))
        return [origin._replace(kind=MERGER, orbit=origin.orbit._replace(durations=durations))]

    def _come_round(self, before: Solved, after: Solved) -> CyclePoint | None:
        """The family's first cycle, if it lies within this step."""
        value, side = self.start.value, self.origin.side
        if not side * before.value < side * value <= side * after.value:
            return None
        problem, units = self.problem, before.lap.units
        try:
            distance = (value - before.value) / (before.drift * units[-1])
            guess = problem.moved(before.lap.orbit, distance * before.tangent, units)
            cycle = problem.cycle(solve_at_value(problem, guess, units, value))
            first = self.start.cycle_of(FIRST_SIZE).cycle
        except SolverFailure:
            return None
        extent = extent_of(first)
        room = _SAME_CYCLE * np.abs(extent).max(axis=0)
        is_same = abs(cycle.period / first.period - 1) < _SAME_CYCLE
        is_same &= bool((np.abs(extent_of(cycle) - extent) <= room).all())
        return CyclePoint("", value, first) if is_same else None

    def _before(self, points: list[CyclePoint], last: CyclePoint) -> list[CyclePoint]:
        return [point for point in points if self.origin.side * (last.value - point.value) > 0]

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
                first = self.start.cycle_of(size)
                if self.ends[0] < first.value < self.ends[1] or self.origin.side:
                    return first, ""
                ending = "range"
            except SolverFailure as cause:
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
            raise SolverFailure
        if has_passed_a_halving(problem, before, after, step):
            raise SolverFailure
        return after, step


def _shape(lap: Lap) -> Array:
    return np.ravel((lap.orbit.nodes - lap.orbit.nodes.mean(axis=0)) / lap.units[:-1])
