"""How a family of cycles ends. An ending is named only on the evidence that defines it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.results import Diagram, SpecialPoint
from ecoepi.analysis.cycles.arclength import FamilyPoint, solve_at_value
from ecoepi.analysis.cycles.birth import FromHopf, distances_from_hopf_eigenvalue, jacobians
from ecoepi.analysis.cycles.floquet import stability_of
from ecoepi.analysis.cycles.halving import gap_between_halves
from ecoepi.analysis.cycles.monodromy import cycle_of, multipliers_along
from ecoepi.analysis.cycles.orbit import Orbit, Shot
from ecoepi.analysis.cycles.results import CyclePoint
from ecoepi.analysis.cycles.saddles import NEARBY, RESOLVABLE, OrbitStates
from ecoepi.analysis.cycles.shooting import Shooting
from ecoepi.analysis.cycles.special_points import NEGLIGIBLE_RATE
from ecoepi.analysis.cycles.starts import FromCycle, without_nan
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.trajectory.coordinates import staying_at_zero
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.numerics.arrays import Array

FIRST_SIZE = 0.01  # a family is taken up at this size, and left at it when it shrinks away
_TINY = 1e-3  # round a cycle of this size, a smooth Jacobian is as good as constant
_JUMP = 0.2  # of the frequency: a Jacobian that changes so much along it is not smooth
_SAME_FREQUENCY = (
    0.01  # relative: a tiny cycle and the equilibrium inside it agree on the frequency
)
_SAME_PLACE = 0.05  # of the range: the most that a tiny cycle lies from its Hopf point
_AS_IT_SHOULD = 2.0  # the factor within which the period must grow as the saddles predict
_ROOT_LAW = 0.1  # near a saddle-node the period goes as the distance to the power -1/2, within this
_STEADY = 0.1  # the most of the period's growth that may be due to a saddle's own slowing
DEEPEST_CRASH = 100.0  # in e-folds, from peak to trough
_LITTLE_LEFT = 0.1  # of the parameter's way so far: what may remain as the crashes deepen for ever
_STANDING = 1e-6  # of the greatest speed: the cycle then waits at an equilibrium
_FADED = np.log(1e-4)  # of a population at the origin: the cycle without it is then looked for
_ALIKE = 0.01  # that cycle's period, relative; and its parameter, in its unit
_SECANT_STEPS = 8  # for the value at which that population can just invade
_NUDGE = 1e-5  # the first of them, in the parameter's unit
_LOCATED = 1e-9  # the last of them, likewise
_MERGING = 0.05  # a multiplier is this near 1 where a cycle's two halves are about to merge
_FULL_GROWN = 0.3  # a cycle of this size is far from its Hopf point, so the parameter should be too
_UNMOVED = 1e-7  # in its unit: if it has moved by less, the cycles surround a centre


class _Bound(NamedTuple):
    conclusive: float  # settles the matter
    suggestive: float  # will do if the family cannot be followed further


_AT_THE_SADDLE = _Bound(1e-6, 1e-3)  # the closest approach, as a share of the swing
_HALTED = _Bound(NEGLIGIBLE_RATE, 1e-4)  # the parameter's rate along the family
_AT_THE_FOLD = _Bound(1e-5, 1e-3)  # the parameter's distance from it, in its unit


class Evidence(NamedTuple):
    ending: str = ""
    is_conclusive: bool = False  # otherwise it counts only if the family can be followed no further
    limit: CyclePoint | None = None  # the cycle at which it ends, if that is solved for


def size_of(shot: Shot) -> float:
    """The distance of the orbit from its middle, as a root mean square if it is an ellipse."""
    return float(np.linalg.norm(np.ptp(shot.extent, axis=0) / shot.units[:-1]) / np.sqrt(8))


def hopf_reached(diagram: Diagram, value: float, period: float) -> SpecialPoint | None:
    """The Hopf point in which a family ends that shrinks away at this value and period."""
    low, high = diagram.range
    alike = (
        point
        for point in diagram.special_points
        if abs(period * (point.frequency or 0) / (2 * np.pi) - 1) < 2 * _SAME_FREQUENCY
        and abs(point.value - value) < _SAME_PLACE * (high - low)
    )
    return min(alike, key=lambda point: abs(point.value - value), default=None)


@dataclass(frozen=True)
class EndingTests:
    shooting: Shooting
    start: FromHopf | FromCycle
    diagram: Diagram

    def evidence(self, before: FamilyPoint, after: FamilyPoint) -> Evidence:
        """From one step along the family."""
        tests = (
            self._hopf,
            self._kink,
            self._halving,
            self._neutral,
            self._boundary,
            self._collapse,
            self._loop,
            self._saddle_node,
        )
        found = (test(before, after) for test in tests)
        return max(filter(None, found), key=lambda e: e.is_conclusive, default=Evidence())

    def _hopf(self, before: FamilyPoint, after: FamilyPoint) -> Evidence | None:
        """The cycle shrinks onto an equilibrium with imaginary eigenvalues of its frequency."""
        shot = after.shot
        if not size_of(shot) < min(FIRST_SIZE, size_of(before.shot)):
            return None
        middle = shot.extent.mean(axis=0)
        jacobian = jacobians(self.shooting, middle[None], after.value, shot.units)
        (miss,) = distances_from_hopf_eigenvalue(jacobian, 2 * np.pi / shot.orbit.period)
        return Evidence("hopf", True) if miss < _SAME_FREQUENCY else None

    def _kink(self, before: FamilyPoint, after: FamilyPoint) -> Evidence | None:
        """The cycle shrinks to a point, and the Jacobian still jumps along it."""
        shot = after.shot
        if self.shooting.system.is_plain or not size_of(shot) < min(_TINY, size_of(before.shot)):
            return None
        matrices = jacobians(self.shooting, shot.drawn_values, after.value, shot.units)
        jump = np.ptp(matrices, axis=0).max() * shot.orbit.period / (2 * np.pi)
        return Evidence("kink") if jump > _JUMP else None

    def _halving(self, before: FamilyPoint, after: FamilyPoint) -> Evidence | None:
        """The two halves of the cycle become alike, as a multiplier tends to 1."""
        if self.shooting.spaces.freedom < 3 or np.abs(after.cycle.own.values - 1).min() > _MERGING:
            return None
        then, now = (gap_between_halves(self.shooting, point.shot) for point in (before, after))
        return Evidence("halving", True) if now < min(FIRST_SIZE, then) else None

    def _neutral(self, _: FamilyPoint, after: FamilyPoint) -> Evidence | None:
        """The cycles have grown large, and the parameter has not moved."""
        is_centre = (
            abs(after.value - self.start.value) < _UNMOVED * after.shot.units[-1]
            and abs(after.parameter_rate) < NEGLIGIBLE_RATE
            and size_of(after.shot) > _FULL_GROWN
            and stability_of(after.cycle.own.nearest_to_one()) == Stability.MARGINAL
        )
        return Evidence("neutral", True) if is_centre else None

    def _boundary(self, before: FamilyPoint, after: FamilyPoint) -> Evidence | None:
        """Populations fade, and a cycle without them lies where they just fail to invade."""
        shooting = self.shooting
        peaks, earlier = (point.shot.extent[1] for point in (after, before))
        has_faded = (peaks < self.start.centre + _FADED) & (peaks < earlier)
        faded = frozenset(np.flatnonzero(has_faded).tolist()) & shooting.logarithms
        held = shooting.held | faded
        if not faded or staying_at_zero(shooting.system, held) != held:
            return None
        face = shooting.without(faded)
        if face.spaces.freedom < 2 or not face.spaces.invaders.size:
            return None
        nodes, units = after.shot.orbit.nodes.copy(), after.shot.units.copy()
        nodes[:, list(faded)], units[list(faded)] = 0, shooting.sizes[list(faded)]
        try:
            shot = _at_invasion_threshold(face, after.shot.orbit._replace(nodes=nodes), units)
            low, high = self.diagram.range
            if shot is None or not low <= shot.orbit.value <= high:
                return None
            limit = CyclePoint("", float(shot.orbit.value), cycle_of(face, shot))
            return Evidence("boundary", True, limit)
        except SolverFailure:
            return None
        finally:
            shooting.work += face.work

    def _collapse(self, before: FamilyPoint, after: FamilyPoint) -> Evidence | None:
        """Crashes that deepen for ever while the parameter comes to a halt inside its range."""
        is_logarithm = self.shooting.coordinates.is_logarithm
        depths = [
            np.ptp(p.shot.extent, axis=0).max(where=is_logarithm, initial=0)
            for p in (before, after)
        ]
        if not depths[1] > max(DEEPEST_CRASH, depths[0]):
            return None
        # What remains of the parameter's way if that falls as 1/depth, the slowest law there is.
        left = (after.value - before.value) / np.log(depths[1] / depths[0])
        low, high = self.diagram.range
        is_halting = (
            abs(left) < _LITTLE_LEFT * abs(after.value - self.start.value)
            and low < after.value + 2 * left < high
            and abs(after.parameter_rate) < abs(before.parameter_rate)
        )
        if is_halting and OrbitStates(self.shooting, after.shot).speeds.min() < _STANDING:
            return Evidence("collapse", True)
        return None

    def _loop(self, before: FamilyPoint, after: FamilyPoint) -> Evidence | None:
        """The cycle closes in on saddles, and they account for all the growth of its period."""
        unit, gained = after.shot.units[-1], after.cycle.period - before.cycle.period
        parameter_rate = abs(after.parameter_rate) * unit / max(unit, abs(after.value))
        if gained <= 0 or parameter_rate > _HALTED.suggestive:
            return None
        passages = OrbitStates(self.shooting, after.shot).passages()
        closest = min((passage.distance for passage in passages), default=np.inf)
        if closest > _AT_THE_SADDLE.suggestive:
            return None
        earlier, predicted = OrbitStates(self.shooting, before.shot), 0.0
        for now in passages:
            then = earlier.passage_near(now.saddle)
            if not then or abs(now.delay / then.delay - 1) > _STEADY * gained / after.cycle.period:
                return None
            if now.distance > RESOLVABLE:
                predicted += now.delay * np.log(then.distance / now.distance)
            else:
                predicted += now.dwell - then.dwell
        if not gained / _AS_IT_SHOULD < predicted < gained * _AS_IT_SHOULD:
            return None
        return Evidence(
            "loop", closest < _AT_THE_SADDLE.conclusive and parameter_rate < _HALTED.conclusive
        )

    def _saddle_node(self, before: FamilyPoint, after: FamilyPoint) -> Evidence | None:
        """The cycle runs through a fold of the diagram, with the period that its ghost imposes."""
        slowing = np.log(after.cycle.period / before.cycle.period)
        for fold in (point for point in self.diagram.special_points if point.kind == "fold"):
            state = without_nan(np.array([*fold.state.values()]))
            then, now = (abs(p.value - fold.value) / p.shot.units[-1] for p in (before, after))
            if (
                0 < now < min(then, _AT_THE_FOLD.suggestive)
                and abs(slowing / np.log(then / now) - 0.5) < _ROOT_LAW
                and OrbitStates(self.shooting, after.shot).distances(state).min() < NEARBY
            ):
                return Evidence("saddle-node", now < _AT_THE_FOLD.conclusive)
        return None


def _at_invasion_threshold(face: Shooting, guess: Orbit, units: Array) -> Shot | None:
    """The cycle near `guess` with an invasion multiplier of 1, by the secant method."""
    value, shift = guess.value, _NUDGE * units[-1]
    last_growth = None
    for _ in range(_SECANT_STEPS):
        shot = solve_at_value(face, guess, units, value)
        if not abs(shot.orbit.period / guess.period - 1) < _ALIKE:
            return None
        growth = multipliers_along(face, shot).invasion.nearest_to_one().logarithms[0]
        if last_growth is not None:
            shift *= growth / (last_growth - growth)
            if abs(shift) < _LOCATED * units[-1]:
                return shot
            if not abs(value + shift - guess.value) < _ALIKE * units[-1]:
                return None
        value, last_growth = value + shift, growth
    return None
