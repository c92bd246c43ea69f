"""How a family of cycles ends. An ending is named only on the evidence that defines it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.diagram import Diagram, SpecialPoint
from ecoepi.analysis.cycles.arclength import Solved, solve_at_value
from ecoepi.analysis.cycles.birth import Birth, distances_from_rhythm, jacobians
from ecoepi.analysis.cycles.floquet import stability_of
from ecoepi.analysis.cycles.halving import split_of
from ecoepi.analysis.cycles.saddles import NEARBY, RESOLVABLE, Track
from ecoepi.analysis.cycles.shooting import Cycle, Lap, Shooting
from ecoepi.analysis.cycles.special_points import STILL
from ecoepi.analysis.cycles.starts import OnACycle
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.trajectory.coordinates import staying_at_zero
from ecoepi.analysis.trajectory.failures import SolverFailure

FIRST_SIZE = 0.01  # a family is taken up at this size, and left at it when it shrinks away
_SAME_RHYTHM = 0.01  # relative: a tiny cycle and the equilibrium inside it agree on the frequency
_SAME_PLACE = 0.05  # of the range: the most that a tiny cycle lies from its Hopf point
# Pairs: what settles the matter, and what will do if the family cannot be followed further.
_AT_THE_SADDLE = 1e-6, 1e-3  # the closest approach, as a share of the swing
_HALTED = STILL, 1e-4  # the parameter's drift
_AT_THE_FOLD = 1e-5, 1e-3  # the parameter's distance from it, in its unit
_AS_IT_SHOULD = 2.0  # the factor within which the period must grow as the saddles predict
_ROOT_LAW = 0.1  # near a saddle-node the period goes as the distance to the power -1/2, within this
_STEADY = 0.1  # the most of the period's growth that may be due to a saddle's own slowing
DEEPEST_CRASH = 100.0  # in e-folds, from peak to trough
_LITTLE_LEFT = 0.1  # of the parameter's way so far: what may remain as the crashes deepen for ever
_STANDING = 1e-6  # of the greatest speed: the cycle then waits at an equilibrium
_FADED = np.log(1e-4)  # of a population at the origin: the cycle without it is then looked for
_ALIKE = 0.01  # that cycle's period, relative; and its parameter, in its unit
_SECANT_STEPS, _NUDGE, _LOCATED = 8, 1e-5, 1e-9  # the last two in the parameter's unit
_MERGING = 0.05  # a multiplier is this near 1 where a cycle's two laps are about to merge
_FULL_GROWN, _UNMOVED = 0.3, 1e-7  # the size, and the parameter's shift, that show a centre


class Evidence(NamedTuple):
    ending: str = ""
    is_firm: bool = False  # otherwise it counts only if the family can be followed no further
    limit: tuple[float, Cycle] | None = None  # the value and the cycle at which it ends


def size_of(lap: Lap) -> float:
    """The distance of the orbit from its middle, as a root mean square if it is an ellipse."""
    return float(np.linalg.norm(np.ptp(lap.extent, axis=0) / lap.units[:-1]) / np.sqrt(8))


def hopf_reached(diagram: Diagram, value: float, period: float) -> SpecialPoint | None:
    """The Hopf point in which a family ends that shrinks away at this value and period."""
    low, high = diagram.range
    alike = (
        point
        for point in diagram.special_points
        if abs(period * (point.frequency or 0) / (2 * np.pi) - 1) < 2 * _SAME_RHYTHM
        and abs(point.value - value) < _SAME_PLACE * (high - low)
    )
    return min(alike, key=lambda point: abs(point.value - value), default=None)


@dataclass(frozen=True)
class Endings:
    problem: Shooting
    start: Birth | OnACycle
    diagram: Diagram

    def evidence(self, before: Solved, after: Solved) -> Evidence:
        """From one step along the family."""
        tests = (
            self._hopf,
            self._halving,
            self._neutral,
            self._face,
            self._collapse,
            self._loop,
            self._saddle_node,
        )
        found = (test(before, after) for test in tests)
        return max(filter(None, found), key=lambda e: e.is_firm, default=Evidence())

    def _hopf(self, before: Solved, after: Solved) -> Evidence | None:
        lap = after.lap
        if not size_of(lap) < min(FIRST_SIZE, size_of(before.lap)):
            return None
        middle = lap.extent.mean(axis=0)
        jacobian = jacobians(self.problem, middle[None], after.value, lap.units)
        (miss,) = distances_from_rhythm(jacobian, 2 * np.pi / lap.orbit.period)
        return Evidence("hopf", True) if miss < _SAME_RHYTHM else None

    def _halving(self, before: Solved, after: Solved) -> Evidence | None:
        if self.problem.spaces.freedom < 3 or np.abs(after.cycle.own.values - 1).min() > _MERGING:
            return None
        then, now = (split_of(self.problem, point.lap) for point in (before, after))
        return Evidence("halving", True) if now < min(FIRST_SIZE, then) else None

    def _neutral(self, _: Solved, after: Solved) -> Evidence | None:
        is_centre = (
            abs(after.value - self.start.value) < _UNMOVED * after.lap.units[-1]
            and abs(after.drift) < STILL
            and size_of(after.lap) > _FULL_GROWN
            and stability_of(after.cycle.own.nearest_to_one()) == Stability.MARGINAL
        )
        return Evidence("neutral", True) if is_centre else None

    def _face(self, before: Solved, after: Solved) -> Evidence | None:
        """Solves for the cycle without the fading populations, where they just fail to invade."""
        problem, orbit, units = self.problem, after.lap.orbit, after.lap.units.copy()
        peaks, earlier = (point.lap.extent[1] for point in (after, before))
        has_faded = (peaks < self.start.centre + _FADED) & (peaks < earlier)
        faded = frozenset(np.flatnonzero(has_faded).tolist()) & problem.logarithms
        held = problem.coordinates.held | faded
        if not faded or staying_at_zero(problem.system, held) != held:
            return None
        face = Shooting(
            problem.model, problem.system, problem.parameters, problem.start,
            problem.logarithms - faded, held, problem.sizes, problem.free,
        )  # fmt: skip
        if face.spaces.freedom < 2 or not face.spaces.invaders.size:
            return None
        guess = orbit._replace(
            nodes=np.where([k in faded for k in range(len(peaks))], 0, orbit.nodes)
        )
        units[list(faded)] = problem.sizes[list(faded)]
        values, growth = [orbit.value, orbit.value + _NUDGE * units[-1]], list[float]()
        try:
            for value in values:
                lap = solve_at_value(face, guess, units, value)
                if not abs(lap.orbit.period / orbit.period - 1) < _ALIKE:
                    return None
                growth.append(face.multipliers(lap)[1].nearest_to_one().logarithms[0])
                if len(growth) < 2:
                    continue
                shift = growth[-1] * (value - values[-2]) / (growth[-2] - growth[-1])
                if abs(shift) < _LOCATED * units[-1]:
                    is_inside = self.diagram.range[0] <= value <= self.diagram.range[1]
                    return (
                        Evidence("boundary", True, (float(value), face.cycle(lap)))
                        if is_inside
                        else None
                    )
                if (
                    abs(value + shift - orbit.value) < _ALIKE * units[-1]
                    and len(values) < _SECANT_STEPS
                ):
                    values.append(value + shift)
        except SolverFailure:
            pass
        finally:
            problem.work += face.work
        return None

    def _collapse(self, before: Solved, after: Solved) -> Evidence | None:
        """Crashes that deepen for ever while the parameter comes to a halt inside its range."""
        is_logarithm = self.problem.coordinates.is_logarithm
        depths = [
            np.ptp(p.lap.extent, axis=0).max(where=is_logarithm, initial=0) for p in (before, after)
        ]
        if not depths[1] > max(DEEPEST_CRASH, depths[0]):
            return None
        # What remains of the parameter's way if that falls as 1/depth, the slowest law there is.
        left = (after.value - before.value) / np.log(depths[1] / depths[0])
        low, high = self.diagram.range
        is_halting = (
            abs(left) < _LITTLE_LEFT * abs(after.value - self.start.value)
            and low < after.value + 2 * left < high
            and abs(after.drift) < abs(before.drift)
        )
        if is_halting and Track(self.problem, after.lap).speeds.min() < _STANDING:
            return Evidence("collapse", True)
        return None

    def _loop(self, before: Solved, after: Solved) -> Evidence | None:
        """The cycle closes in on saddles, and they account for all the growth of its period."""
        unit, gained = after.lap.units[-1], after.cycle.period - before.cycle.period
        drift = abs(after.drift) * unit / max(unit, abs(after.value))
        if gained <= 0 or drift > _HALTED[1]:
            return None
        passages = Track(self.problem, after.lap).passages()
        closest = min((passage.distance for passage in passages), default=np.inf)
        if closest > _AT_THE_SADDLE[1]:
            return None
        track, predicted = Track(self.problem, before.lap), 0.0
        for now in passages:
            then = track.passage_near(now.saddle)
            if not then or abs(now.delay / then.delay - 1) > _STEADY * gained / after.cycle.period:
                return None
            if now.distance > RESOLVABLE:
                predicted += now.delay * np.log(then.distance / now.distance)
            else:
                predicted += now.dwell - then.dwell
        if not gained / _AS_IT_SHOULD < predicted < gained * _AS_IT_SHOULD:
            return None
        return Evidence("loop", closest < _AT_THE_SADDLE[0] and drift < _HALTED[0])

    def _saddle_node(self, before: Solved, after: Solved) -> Evidence | None:
        """The cycle runs through a fold of the diagram, with the period that its ghost imposes."""
        slowing = np.log(after.cycle.period / before.cycle.period)
        for fold in (point for point in self.diagram.special_points if point.kind == "fold"):
            then, now = (abs(p.value - fold.value) / p.lap.units[-1] for p in (before, after))
            if (
                0 < now < min(then, _AT_THE_FOLD[1])
                and abs(slowing / np.log(then / now) - 0.5) < _ROOT_LAW
                and Track(self.problem, after.lap).distances(np.array([*fold.state.values()])).min()
                < NEARBY
            ):
                return Evidence("saddle-node", now < _AT_THE_FOLD[0])
        return None
