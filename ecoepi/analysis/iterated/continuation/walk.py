"""Follow one branch in one direction by pseudo-arclength steps, until it ends."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.cycles.floquet import stability_of
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.iterated.continuation.crossings import (
    Crossing,
    crossings_between,
    determinants,
    groups_of,
    indicators,
    is_marginal,
)
from ecoepi.analysis.iterated.continuation.equation import (
    LENGTH,
    BranchEquation,
    Node,
    to_the_edge,
)
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.failures import LeftTheBranch, SolverFailure
from ecoepi.numerics.arclength import (
    NO_EDGE,
    ON_THE_EDGE,
    lies_on,
    step_after_iterations,
    step_after_turn,
    step_within,
)
from ecoepi.numerics.arrays import Array

MOST_TURN = 0.4  # of the tangent in one step, in radians
_WANTED_TURN = 0.2
_FIRST_STEP = 0.01
_SHORT_STEP = 2e-3  # no test function asks for less
_CORNER = 1e-5  # so short a step may turn by any angle, as the branch does at a kink of the rates
_LEAST_STEP = 1e-8
_MOST_STEPS = 600
_FEWEST_OF_A_LOOP = 8
_OVERSHOOT = 1.1  # times the way to where a test function is expected to be 0
_MOST_CHANGE = 0.4  # of a determinant in one step, so that no resonance is stepped over
_AT_THE_EDGE = 1e-4 * LENGTH  # a branch that is lost so near has a degenerate limit there
_FALL = 3.0  # a population that falls by this factor while the parameter stands still vanishes
_MERGED = 1e-3  # between the two halves of an orbit
_UNBOUNDED = 1e12  # times a variable's typical size


class Ending(Enum):
    EDGE = auto()
    CLOSED = auto()  # it is back at its beginning
    VANISHES = auto()  # some populations do, at an invasion of a state that lacks them
    HALVES = auto()  # at the doubling of a state of half its period
    UNBOUNDED = auto()
    TOO_UNSTABLE = auto()
    LOST = auto()


class Row(NamedTuple):
    """What is kept of a node."""

    u: Array
    points: Array  # the state at the start of each period
    extent: Array
    stability: Stability
    is_constant: bool

    @classmethod
    def of(cls, node: Node) -> "Row":
        orbit = node.orbit
        points = orbit.map.coordinates.to_states(orbit.iterates.points[:-1])
        stability = stability_of(*groups_of(node))
        return cls(node.u, points, orbit.extent, stability, orbit.is_constant)

    @property
    def place(self) -> float:
        return float(self.u[-1])

    @property
    def peaks(self) -> Array:
        return np.asarray(np.abs(self.extent).max(axis=0))


class Passage(NamedTuple):
    """A crossing, as the branch passes it."""

    crossing: Crossing
    row: Row
    is_stable_beside: bool  # on one side of it
    came_from: int  # +1 if from higher values


def standstill(place: float) -> float:
    """A move of the parameter that is too small to matter there."""
    return 1e-3 * min(to_the_edge(place), LENGTH / 10)


class Walk:
    """From `node`, the way that its tangent points. A state that repeats only after several
    periods is left once the logarithm of a multiplier exceeds `most_growth`.
    """

    def __init__(
        self, equation: BranchEquation, node: Node, longest_step: float, most_growth: float
    ) -> None:
        self.equation, self.node = equation, node
        self.longest_step, self.most_growth = longest_step, most_growth
        self.rows, self.passages = [Row.of(node)], list[Passage]()
        self.ending = Ending.LOST
        self.vanishing: Indices = frozenset()
        self._beginnings = equation.charted(node.orbit.iterates.points[:-1], node.place)

    def steps(self) -> Iterator[None]:
        """It pauses after each."""
        step, box = _FIRST_STEP, np.array(self.equation.span.ends)[:, None]
        for _ in range(_MOST_STEPS):
            before = self.node
            step, edge = step_within(before.u, before.tangent, step, box)
            if edge != NO_EDGE and step * abs(before.tangent[-1]) < 10 * ON_THE_EDGE:
                break
            try:
                after = self._stepped(step, edge != NO_EDGE)
                if is_marginal(after) and not is_marginal(before):
                    after = self._past_the_margin(step, box) or after
                if self._has_halved(after):
                    if step > 2 * _SHORT_STEP:
                        raise LeftTheBranch
                    self.ending = Ending.HALVES
                    return
                back = self._back_at_the_beginning(after)
                self._take(back or after)
            except SolverFailure:
                if (step := step / 2) < _LEAST_STEP:
                    break
            else:
                if ending := Ending.CLOSED if back else self._ending(before):
                    self.ending = ending
                    return
                step = self._next_step(before, step)
            yield
        if to_the_edge(self.node.place) < _AT_THE_EDGE:
            self.ending = Ending.EDGE

    def _stepped(self, step: float, is_to_the_edge: bool) -> Node:
        before = self.node
        guess, normal = before.u + step * before.tangent, before.tangent
        if is_to_the_edge:
            normal = np.sign(normal[-1]) * np.eye(len(normal))[-1]
        after = self.equation.corrected(guess, normal)
        miss = float(np.linalg.norm(after.u - guess))
        is_smooth = max(_turn(before, after), miss / step) < MOST_TURN
        # Two crossings in one step could hide each other.
        is_plain = not (indicators(before) * indicators(after) < 0)[:2].all()
        if not ((is_smooth and is_plain) or (step < _CORNER and miss < _SHORT_STEP)):
            raise LeftTheBranch
        return after

    def _past_the_margin(self, step: float, box: Array) -> Node | None:
        """A longer step, since a crossing shows only between two nodes that are clear of it."""
        while (step := 1.5 * step) < 2 * self.longest_step:
            if step_within(self.node.u, self.node.tangent, step, box)[1] != NO_EDGE:
                break
            try:
                if not is_marginal(after := self._stepped(step, False)):
                    return after
            except SolverFailure:
                break
        return None

    def _take(self, after: Node) -> None:
        before, last, row = self.node, self.rows[-1], Row.of(after)
        crossings = crossings_between(self.equation, before, after)
        for crossing in crossings:
            # Twice, so that the stretches on both sides reach it.
            sides = [
                last.stability if crossing is crossings[0] else Stability.UNSTABLE,
                row.stability if crossing is crossings[-1] else Stability.UNSTABLE,
            ]
            there = Row.of(crossing.node)
            self.rows += [there._replace(stability=stability) for stability in sides]
            came_from = -int(np.sign(before.tangent[-1]))
            self.passages.append(Passage(crossing, there, Stability.STABLE in sides, came_from))
        self.rows.append(row)
        self.node = after

    def _next_step(self, before: Node, step: float) -> float:
        """It stops just past the zero that a test function heads for, and so misses no dip."""
        after = self.node
        old, new = indicators(before), indicators(after)
        is_nearing = (old * new > 0) & (np.abs(new) < np.abs(old))
        to_zero = (new[is_nearing] / (old - new)[is_nearing]).min(initial=np.inf)
        change = np.abs(determinants(after) - determinants(before)).max()
        cautious = step * min(_OVERSHOOT * to_zero, _MOST_CHANGE / max(change, 1e-9))
        return float(
            min(
                step_after_iterations(step, after.iterations),
                step_after_turn(step, max(_turn(before, after), 1e-9), _WANTED_TURN, 2.0),
                max(cautious, _SHORT_STEP),
                self.longest_step,
            )
        )

    def _has_halved(self, after: Node) -> bool:
        if self.equation.count % 2:
            return False
        old, new = map(self._between_halves, (self.node, after))
        return bool(old @ new <= 0 or np.abs(new).max() < min(np.abs(old).max(), _MERGED))

    def _between_halves(self, node: Node) -> Array:
        first, second = np.split(self.equation.charted(node.orbit.iterates.points[:-1], 0.0), 2)
        return np.asarray(first - second).ravel()

    def _back_at_the_beginning(self, after: Node) -> Node | None:
        """The first node, in any of its phases, if the step to `after` passes it."""
        chord = np.array([self.node.u, after.u])
        for u in self._beginnings if len(self.rows) > _FEWEST_OF_A_LOOP else ():
            if lies_on(u, chord, len(u), MOST_TURN):
                return self.equation.corrected(u, self.node.tangent)
        return None

    def _ending(self, before: Node) -> Ending | None:
        node, strobe = self.node, self.equation.map
        if vanishing := self._vanishing():
            self.vanishing = vanishing
            return Ending.VANISHES
        if (self.rows[-1].peaks > _UNBOUNDED * strobe.problem.sizes)[strobe.free].any():
            return Ending.UNBOUNDED
        old, new = (each.orbit.own.logarithms.max(initial=0) for each in (before, node))
        is_hopeless = self.equation.count > 1 and new > max(old, self.most_growth)
        return Ending.TOO_UNSTABLE if is_hopeless else None

    def _vanishing(self) -> Indices:
        strobe, last = self.equation.map, self.rows[-1]
        highest = last.peaks
        for row in reversed(self.rows):
            if abs(row.place - last.place) > standstill(last.place):
                break
            highest = np.maximum(highest, row.peaks)
        populations = strobe.problem.populations.intersection(strobe.free)
        if not any(highest[k] > _FALL * last.peaks[k] for k in populations):
            return frozenset()
        falling = {k for k in populations if highest[k] > _FALL**0.5 * last.peaks[k]}
        return strobe.problem.staying_absent(strobe.face.held | falling) - strobe.face.held


def _turn(before: Node, after: Node) -> float:
    return float(np.arccos(np.clip(before.tangent @ after.tangent, -1, 1)))
