"""Find the branches without a starting point.

The periodic states are searched for at several values of the parameter. Each one that lies on no
known branch is followed both ways, and so is every branch that leaves a bifurcation on it.
"""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.cycles.floquet import NEUTRAL
from ecoepi.analysis.iterated.continuation import branching
from ecoepi.analysis.iterated.continuation.crossings import Crossing
from ecoepi.analysis.iterated.continuation.equation import (
    LENGTH,
    BranchEquation,
    Node,
    ParameterRange,
)
from ecoepi.analysis.iterated.continuation.walk import MOST_TURN, Ending, Passage, Row, Walk
from ecoepi.analysis.iterated.interface import MapProblem
from ecoepi.analysis.iterated.iteration import RunEnd
from ecoepi.analysis.iterated.periodic_states import PeriodicOrbit
from ecoepi.analysis.iterated.search import MOST_PERIODS, Search
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.errors import InputError
from ecoepi.numerics.arclength import lies_on
from ecoepi.numerics.arrays import Array

MOST_CURVES = 150
_OFF_CENTRE = 0.5371  # of its cell: a round value could be one at which two rates balance
_BESIDE = 5e-3 * LENGTH  # a branch that ends so near a bifurcation of its parent ends in it


class Thoroughness(NamedTuple):
    narrow_searches: int
    wide_searches: int
    most_periods: int
    longest_step: float
    most_growth: float  # see `Walk`
    doubles_the_unstable: bool


THOROUGH = Thoroughness(9, 5, MOST_PERIODS, 0.1, 7.0, True)
QUICK = Thoroughness(4, 0, 4, 0.25, 2.5, False)  # for where stable states change


@dataclass(eq=False)
class Bifurcation:
    kind: str
    row: Row
    held: Indices
    multiplier: complex
    unstable_side: int
    is_stable_beside: bool
    is_first: bool
    came_from: int
    invaders: list[int]
    is_unfollowed: bool = False  # a branch leaves it, which is not drawn


class End(NamedTuple):
    """Of a curve. Where it meets a simpler branch, `held` and `periods` are those of that."""

    ending: Ending
    held: Indices
    periods: int


@dataclass(eq=False)
class Curve:
    equation: BranchEquation
    rows: list[Row]
    ends: tuple[End, End]
    path: Array = field(init=False)

    def __post_init__(self) -> None:
        self.path = np.array([row.u for row in self.rows])

    def holds(self, orbit: PeriodicOrbit, place: float) -> bool:
        own = self.equation.map
        if (own.face.held, self.equation.count) != (orbit.map.face.held, orbit.iterates.count):
            return False
        points = orbit.iterates.points[:-1]
        if own.face != orbit.map.face:
            points = own.coordinates.from_state(orbit.map.coordinates.to_states(points))
        phases = self.equation.charted(points, place)
        return any(lies_on(u, self.path, len(u), MOST_TURN) for u in phases)


class Survey:
    """`run_end` says where the run leads, for some parameters and start."""

    def __init__(
        self, span: ParameterRange, run_end: Callable[[Array, Array], RunEnd], how: Thoroughness
    ) -> None:
        self.span, self.run_end, self.how = span, run_end, how
        self.curves: list[Curve] = []
        self.bifurcations: list[Bifurcation] = []
        self.lines: list[Row] = []  # states that are not isolated
        self.problem: MapProblem | None = None  # at any one value
        self.fraction = 0.0
        self._waiting = deque[tuple[BranchEquation, Crossing, Bifurcation]]()

    def steps(self) -> Iterator[None]:
        """It pauses after each piece of work. Raises `InputError` if no value has a map."""
        how, refusals = self.how, []
        searches = [
            (LENGTH * (cell + _OFF_CENTRE) / count, is_wide)
            for count, is_wide in ((how.narrow_searches, False), (how.wide_searches, True))
            for cell in range(count)
        ]
        for done, (place, is_wide) in enumerate(searches):
            self.fraction = (done + 0.5) / len(searches)
            try:
                search = Search(self.run_end(*self.span.vectors_at(place)))
            except InputError as refusal:
                refusals.append(refusal)
                continue
            self.problem = search.problem
            search.near_at_hand()
            yield
            if is_wide:
                yield from search.far_afield()
            for orbit in sorted(search.found, key=lambda o: (len(o.map.free), o.iterates.count)):
                if seed := branching.with_only_populations_held(orbit):
                    yield from self._through(seed, place)
                while self._waiting:
                    yield from self._leaving(*self._waiting.popleft())
        if self.problem is None:
            raise refusals[len(refusals) // 2]

    def met_by(self, curve: Curve, side: int) -> Bifurcation | None:
        """The bifurcation of a simpler branch in which the curve begins (0) or ends (-1)."""
        end, place = curve.ends[side], curve.rows[side].place
        kind = {Ending.VANISHES: "transcritical", Ending.HALVES: "period-doubling"}.get(end.ending)
        near = (
            point
            for point in self.bifurcations
            if (point.kind, point.held, len(point.row.points)) == (kind, end.held, end.periods)
            and abs(point.row.place - place) < _BESIDE
            and (end.ending == Ending.HALVES or point.invaders)
            and curve.equation.map.face.held.isdisjoint(point.invaders)
        )
        return min(near, key=lambda point: abs(point.row.place - place), default=None)

    def _is_wanted(self, orbit: PeriodicOrbit, place: float) -> bool:
        has_room = len(self.curves) < MOST_CURVES and orbit.iterates.count <= self.how.most_periods
        return has_room and not any(curve.holds(orbit, place) for curve in self.curves)

    def _through(self, orbit: PeriodicOrbit, place: float) -> Iterator[None]:
        if not self._is_wanted(orbit, place):
            return
        with suppress(SolverFailure):
            equation, node = branching.through(self.span, orbit, place)
            own = node.orbit.own
            if (np.abs(own.values - 1) < own.errors.clip(NEUTRAL, 1e-3)).any():
                self.lines.append(Row.of(node))
            elif equation.count == 1 or own.logarithms.max(initial=0) < self.how.most_growth:
                yield from self._follow(equation, node, None)

    def _leaving(
        self, equation: BranchEquation, crossing: Crossing, point: Bifurcation
    ) -> Iterator[None]:
        if any(self.met_by(curve, side) is point for curve in self.curves for side in (0, -1)):
            return
        held, count = point.held, equation.count
        try:
            if point.invaders:
                start = branching.invaded(self.span, crossing, point.invaders)
                yield from self._if_new(*start, End(Ending.VANISHES, held, count))
            elif point.kind == "transcritical":
                yield from self._across(equation, crossing, point)
            elif 2 * count > self.how.most_periods:
                point.is_unfollowed = True
            elif point.is_stable_beside or self.how.doubles_the_unstable:
                start = branching.doubled(equation, crossing)
                yield from self._if_new(*start, End(Ending.HALVES, held, count))
        except SolverFailure:
            point.is_unfollowed = True

    def _across(
        self, equation: BranchEquation, crossing: Crossing, point: Bifurcation
    ) -> Iterator[None]:
        nodes = [node for _, node in branching.crossing_branch(equation, crossing)]
        sides = [int(np.sign(node.place - point.row.place)) for node in nodes]
        if len(sides) == 2 and sides[0] == sides[1]:
            point.kind, point.came_from = "pitchfork", sides[0]
        point.is_unfollowed = not nodes
        for node in nodes:
            yield from self._if_new(equation, node, End(Ending.EDGE, point.held, equation.count))

    def _if_new(self, equation: BranchEquation, node: Node, origin: End) -> Iterator[None]:
        if self._is_wanted(node.orbit, node.place):
            yield from self._follow(equation, node, origin)

    def _follow(self, equation: BranchEquation, node: Node, origin: End | None) -> Iterator[None]:
        """Away from its `origin`, or else both ways."""
        limits = self.how.longest_step, self.how.most_growth
        walks = [Walk(equation, node, *limits)]
        yield from walks[0].steps()
        rows, last = walks[0].rows, _end_of(walks[0])
        if origin is None and last.ending != Ending.CLOSED:
            walks.append(Walk(equation, replace(node, tangent=-node.tangent), *limits))
            yield from walks[1].steps()
            rows, origin = walks[1].rows[:0:-1] + rows, _end_of(walks[1])
        self.curves.append(Curve(equation, rows, (origin or last, last)))
        for walk in walks:
            for passage in walk.passages:
                self._note(equation, passage)
        for walk in walks:
            if parent := branching.parent_of(walk):
                yield from self._through(parent, walk.node.place)

    def _note(self, equation: BranchEquation, passage: Passage) -> None:
        crossing, row, is_stable_beside, came_from = passage
        is_invaded = crossing.is_invasion and crossing.kind == "transcritical"
        point = Bifurcation(
            crossing.kind, row, equation.map.face.held, crossing.multiplier,
            crossing.unstable_side, is_stable_beside, crossing.is_first, came_from,
            branching.invaders_at(crossing) if is_invaded else [],
        )  # fmt: skip
        if same := next((other for other in self.bifurcations if _are_same(point, other)), None):
            same.is_stable_beside |= is_stable_beside
            return
        self.bifurcations.append(point)
        if is_invaded or (
            not crossing.is_invasion and point.kind in ("transcritical", "period-doubling")
        ):
            self._waiting.append((equation, crossing, point))


def _end_of(walk: Walk) -> End:
    count = walk.equation.count // (2 if walk.ending == Ending.HALVES else 1)
    return End(walk.ending, walk.equation.map.face.held | walk.vanishing, count)


def _are_same(one: Bifurcation, other: Bifurcation) -> bool:
    """Two branches that cross both pass the point, and a closed one may pass it twice."""
    return (
        (one.held, one.row.points.shape, one.invaders)
        == (other.held, other.row.points.shape, other.invaders)
        and abs(one.multiplier - other.multiplier) < 1e-2
        and abs(one.row.place - other.row.place) < 1e-5 * min(1, one.row.place)
        and np.allclose(one.row.peaks, other.row.peaks, rtol=1e-3, atol=0)
    )
