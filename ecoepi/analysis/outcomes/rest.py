"""Whether the far end of a flow has come to rest, or is sure to."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import qr

from ecoepi.analysis.equilibria.classifier import linearize
from ecoepi.analysis.equilibria.results import Equilibria, Equilibrium, describe_states
from ecoepi.analysis.outcomes.persistence import RARE
from ecoepi.analysis.outcomes.verdict import Rest
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.dynamics import Dynamics, staying_empty
from ecoepi.analysis.trajectory.solution import Solution
from ecoepi.analysis.trajectory.subspaces import subspaces
from ecoepi.numerics.arrays import Array, Flags
from ecoepi.numerics.eigenvalues import eigenvalues

CONVERGED = 1e-3  # relative distance at which a run counts as caught by an attracting equilibrium
_SAMPLES = 41  # over the second half of the last stretch
_BEFORE_THE_END = np.linspace(0.5, 0, _SAMPLES)
_STILL = 1e-6  # relative motion over those, of a state that is not a listed equilibrium
_NOISE = 1e-8  # a relative gap that the integrator's error could keep open
_STEADY = 1e-3  # relative change in a rate of decline
_SAME_RATE = 1e-6  # relative; populations that fall this nearly together keep their ratio
_SHOWN_TO_DECAY = -100.0  # e-folds, of the slowest disturbance over the samples
_SMALL_SPIRAL = 0.5  # relative swing within which decay is nearly linear in its square
_SPIRAL_FIT = 0.15  # how well the observed decay must then extrapolate to the eigenvalue
_SHRINKING = 0.7  # of its swing, over three quarters of a stretch


class Approach:
    """The second half of the last stretch, and the states of rest that it may be approaching."""

    def __init__(self, dynamics: Dynamics, stretch: Solution, highest: Array) -> None:
        self.dynamics, self.stretch, self.highest = dynamics, stretch, highest
        self.is_logarithm, self.held = stretch.coordinates.is_logarithm, stretch.coordinates.held
        self.times = stretch.end - (stretch.end - stretch.knots[0]) * _BEFORE_THE_END
        self.values = stretch.raw_at(self.times)
        self.states = self._states(self.values)
        is_falling = (self.values[-1] < self.values[0]) | ~self.is_logarithm
        is_falling |= (self.values[-1] == self.values[0]) & (self.states[-1] == 0)  # used up
        # That is only a suspicion. The state's eigenvalues say whether they can come back.
        self.is_vanishing: Flags = (np.abs(self.states).max(axis=0) <= RARE * highest) & is_falling
        for index in dynamics.running_totals:
            self.is_vanishing[index] = True

    def _states(self, values: Array) -> Array:
        states = self.stretch.coordinates.to_states(values)
        for index in self.dynamics.running_totals:
            states[:, index] = 0.0
        return states

    def listed(self, equilibria: Equilibria) -> Iterator[Rest]:
        """Those that the run stays within 0.1% of."""
        last, is_vanishing = self.states[-1].tolist(), self.is_vanishing.tolist()
        for point in equilibria:
            target = point.vector
            rows = zip(target.tolist(), last, is_vanishing, strict=True)
            if not all(abs(x / goal - 1) < CONVERGED if goal else gone for goal, x, gone in rows):
                continue
            present = target != 0
            gaps = np.abs(self.states[:, present] / target[present] - 1).max(axis=1, initial=0)
            if gaps.max() < CONVERGED:
                is_closing = gaps[-10:].max() < max(0.9 * gaps[:10].max(), _NOISE)
                if rest := self._unless_drifting(point, is_closing):
                    yield rest

    def unlisted(self, equilibria: Equilibria) -> Rest | None:
        """On a continuum, on a switch, or where the equations read 0/0."""
        if (target := self._standstill(self.is_vanishing)) is None:
            return None
        (point,) = describe_states(equilibria.space, target[None])
        is_for_good = self.stretch.stop == stepping.FINISHED
        if is_for_good and self.stretch.ends_sliding:
            return Rest(target, math.nan, point, None, True) if self._fade(target) else None
        continuum = next((c for c in equilibria.continua if c.variables == point.present), None)
        may_be_missing = not equilibria.complete or bool(self.dynamics.equations.events)
        if continuum or point.eigenvalues is None or (is_for_good and may_be_missing):
            rest = self._unless_drifting(point, True)
            return rest and rest._replace(continuum=continuum)
        return None

    def plain(self) -> Rest | None:
        """One that attracts so firmly that the run shows it, without a list of equilibria."""
        has_halved = self.states[-1] <= self.states[0] / 2
        target = self._standstill(self.is_vanishing & has_halved)
        if target is None or self.stretch.ends_sliding:
            return None
        zeros = frozenset(np.flatnonzero(self.is_logarithm & (target == 0)).tolist())
        zeros = zeros.difference(self.dynamics.running_totals) | self.held
        if not zeros <= staying_empty(self.dynamics.equations, zeros):
            return None
        growth = fastest_growth(self.dynamics, target, self.held)
        is_firm = growth * (self.times[-1] - self.times[0]) < _SHOWN_TO_DECAY
        return Rest(target, growth) if is_firm else None

    def _standstill(self, is_vanishing: Flags) -> Array | None:
        target = np.where(is_vanishing & self.is_logarithm, 0.0, self.states[-1])
        target[self.is_vanishing & ~self.is_logarithm & (abs(target) <= _NOISE * self.highest)] = 0
        is_moving = np.ptp(self.states, axis=0) > _STILL * np.abs(target)
        return None if is_moving[target != 0].any() else target

    def _unless_drifting(self, point: Equilibrium, is_closing: bool) -> Rest | None:
        """Where the eigenvalues cannot decide, the run itself must be closing in."""
        dynamics = self.dynamics
        if point.eigenvalues is None or self.held or dynamics.planes.ratios:
            growth = fastest_growth(dynamics, point.vector, self.held)
        else:
            growth = float(point.eigenvalues[-1].real) if len(point.eigenvalues) else -math.inf
        if math.isnan(growth):
            is_closing = is_closing and self._fade(point.vector)
        return Rest(point.vector, growth, point) if abs(growth) > 0 or is_closing else None

    def _fade(self, target: Array) -> bool:
        """With no Jacobian, the vanishing must fall at steady rates, and none be catching up."""
        is_fading = self.is_logarithm & (target == 0)
        is_fading[list(self.dynamics.running_totals)] = False
        first, middle, last = self.values[[0, _SAMPLES // 2, -1]][:, is_fading]
        early, late = middle - first, last - middle
        by_size = late[np.argsort(last)]
        is_steady = (np.abs(early - late) <= -_STEADY * late).all()
        return bool(is_steady and (np.diff(by_size) >= _SAME_RATE * by_size[:-1]).all())

    def spiral(self, equilibria: Equilibria) -> Rest | None:
        """A stable focus whose eigenvalue accounts for how the run's swings are shrinking.

        Near a focus, the rate of decay is linear in the square of the swing. If the rates seen
        extrapolate to the eigenvalue, no cycle lies between the run and the focus.
        """
        if not (stable := [point for point in equilibria if point.stability == "stable"]):
            return None
        times = self.stretch.fine_times(4)
        states, quarter = self._states(self.stretch.raw_at(times)), (times[-1] - times[0]) / 4
        late_peaks = np.abs(states[len(states) // 2 :]).max(axis=0)
        for point in stable:
            target, leading = point.vector, slowest_swing(point)
            absent = target == 0
            if leading is None or quarter * leading.imag < 6 * np.pi or absent.all():
                continue
            if (late_peaks > RARE * self.highest)[absent].any():
                continue
            gaps = np.abs(states[:, ~absent] / target[~absent] - 1).max(axis=1)
            ends, turn = times[0] + quarter * np.arange(1, 5), 2.2 * np.pi / leading.imag
            turns = [(times >= end - turn) & (times <= end) for end in ends]
            if not all(rows.any() for rows in turns):
                continue
            swings = np.array([gaps[rows].max() for rows in turns])
            rates, squares = np.diff(np.log(swings)) / quarter, swings[1:] * swings[:-1]
            predicted = leading.real + (rates[0] - leading.real) * squares[1:] / squares[0]
            is_small = swings[0] < _SMALL_SPIRAL and swings[-1] < _SHRINKING * swings[0]
            if is_small and (np.abs(rates[1:] - predicted) < -_SPIRAL_FIT * predicted).all():
                return Rest(target, leading.real, point)
        return None


def slowest_swing(point: Equilibrium) -> complex | None:
    values = [] if point.eigenvalues is None else point.eigenvalues.tolist()
    return next((value for value in reversed(values) if value.imag > 0), None)


def fastest_growth(dynamics: Dynamics, state: Array, held: Indices) -> float:
    """The largest real part of an eigenvalue, on the run's own face, totals and planes.

    It is -inf where nothing can move, and NaN where there is no Jacobian.
    """
    spaces = subspaces(dynamics.weights, held, dynamics.sizes)
    if not spaces.freedom:
        return -math.inf
    (linear,) = linearize(dynamics.equations, dynamics.parameters, state[None])
    if linear is None:
        return math.nan
    jacobian, term_sizes = (m[spaces.moving][:, spaces.moving] if held else m for m in linear)
    if spaces.totals:  # each of them eliminates one variable
        weights = dynamics.weights[np.ix_(spaces.totals, spaces.moving)]
        order = qr(weights * dynamics.sizes[spaces.moving], pivoting=True)[2]
        pivots, free = order[: len(weights)], np.sort(order[len(weights) :])
        basis = np.eye(len(spaces.moving))[:, free]
        basis[pivots] = -np.linalg.solve(weights[:, pivots], weights[:, free])
        jacobian, term_sizes = jacobian[free] @ basis, term_sizes[free] @ np.abs(basis)
    return float(eigenvalues(jacobian, term_sizes)[-1].real)
