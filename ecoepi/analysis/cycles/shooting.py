"""Solve for a periodic orbit by multiple shooting.

With the flow φ of x' = f(x, p), the nodes x_1 ... x_m and the durations T_1 ... T_m satisfy

    φ(T_k, x_k, p) - x_{k+1} = 0,  with x_{m+1} = x_1,
    w · x_1 = amount,              for each conserved total or invariant plane.

There is no phase condition: each node is free to slide along the orbit. Of all the corrections that
close the gaps, Newton's method takes the smallest (the Gauss-Newton, or Moore-Penrose, step). So
the nodes move along with the fast jumps of a relaxation cycle, where a mesh fixed in time would
allow only tiny steps.

Populations are solved for as logarithms. Absent populations and running totals are held at 0. With
n moving coordinates, a correction has m n + m + 1 entries: see `Change`.

Sources: Stoer and Bulirsch, Introduction to Numerical Analysis, for multiple shooting; Allgower and
Georg, Numerical Continuation Methods, for the corrector.
"""

from collections.abc import Callable

import numpy as np

from ecoepi.analysis.cycles.orbit import Change, Orbit, Shot
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.failures import (
    NewtonFailed,
    NoJacobian,
    SingularSystem,
    SolverFailure,
)
from ecoepi.analysis.trajectory.subspaces import subspaces
from ecoepi.analysis.trajectory.variational import (
    Counts,
    Steps,
    Transfers,
    variational,
)
from ecoepi.model.compile.native import values_of
from ecoepi.model.definition import Model
from ecoepi.model.structure import conserving, structure_of
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.least_norm import Block, least_norm_solution
from ecoepi.numerics.linear_algebra import products

SEGMENTS = 8  # the fewest: enough for the nodes to show the orbit's shape
MOST_SEGMENTS = 1000  # bounds the time of one linear solve
CLOSED = 1e-9  # the largest gap between segments, relative to how much its segment magnifies
_ROUGHLY_CLOSED = 3e-8  # will do once Newton's method stops gaining, as it may across a kink
_NEWTON_STEPS = 8  # it converges quadratically, so a shorter step is cheaper than more of these
_EARLY_NEWTON_STEPS = 3  # in which the gap may still grow
_CLEAR_CHANGE = 3  # the factor by which it may grow in those, and must shrink to count as gaining
_LARGEST_STRETCH = 3.0  # in e-folds of a duration; a larger correction has lost the orbit
_STEPS_OF_A_SEGMENT = 2000  # of the integrator; a mesh is made for a tenth of this
_SINGULAR_ALONE = 1e-6  # a smaller singular value is zero: round a centre, no orbit is isolated
_SINGULAR_IN_A_FAMILY = 1e-10  # likewise with a free parameter, which restores the rank
_NUDGE = 1e-6  # of the parameter's unit, for the derivative of a total
# Work is counted in steps of a plane flow, so that a limit on it is the same on every machine.
_WORK_OF_A_SEGMENT = 10  # the cost of a call to the integrator
_WORK_OF_A_SHOT = 100  # the cost of a linear solve
_OPERATIONS_OF_A_STEP = 20  # a transfer matrix of size n costs n³ over this


class Shooting:
    """The boundary value problem for the cycles on one face, and the work spent on it."""

    def __init__(
        self, model: Model, system: System, parameters: Array, start: Callable[[Array], Array],
        logarithms: Indices, held: Indices, sizes: Array, free: int | None = None,
    ) -> None:  # fmt: skip
        """`system` is the model's, without the parameters that are zero. `start` gives, from the
        parameters, the state that sets the totals. `sizes` are the variables' natural sizes, and
        `free` is the index of the parameter that may change."""
        self.model, self.parameters, self.free = model, parameters, free
        self._own_system, self.start, self.sizes = system, start, sizes
        self.structure = structure_of(
            system, parameters, start(parameters), () if free is None else (free,)
        )
        running_totals = self.structure.running_totals
        self.system = conserving(self.structure.system, self.structure.totals)
        self.logarithms = logarithms.difference(running_totals)
        self.held = held.union(running_totals)
        self.equations = variational(self.system, self.logarithms, self.held, True, free)
        self.coordinates = self.equations.coordinates
        spaces = subspaces(self.weights(parameters), self.held, sizes)
        self.spaces = spaces.without(running_totals)
        self.moving = self.spaces.moving
        self.work = 0

    def without(self, populations: Indices) -> "Shooting":
        """The problem on the smaller face that lacks these."""
        return Shooting(
            self.model, self._own_system, self.parameters, self.start,
            self.logarithms - populations, self.held | populations, self.sizes, self.free,
        )  # fmt: skip

    def values(self, value: float) -> Array:
        """All parameters, with the free one at `value`."""
        values = self.parameters.copy()
        if self.free is not None:
            values[self.free] = value
        return values

    def weights(self, parameters: Array) -> Array:
        """A row for each total."""
        return self.structure.weights(parameters)

    def along_the_parameter(self, segments: int) -> Array:
        """The change that moves only the parameter, by one unit."""
        return Change(np.zeros((segments, len(self.moving))), np.zeros(segments), 1.0).vector()

    def flows(self, points: Array, value: float, units: Array) -> Array:
        """The rates of the moving coordinates, in `units`."""
        return (
            self.coordinates.rates(points, self.values(value))[:, self.moving] / units[self.moving]
        )

    def moved(self, orbit: Orbit, vector: Array, units: Array) -> Orbit:
        nodes, change = orbit.nodes.copy(), Change.of(vector, len(orbit.nodes))
        if not np.abs(change.stretches).max() < _LARGEST_STRETCH:
            raise NewtonFailed
        nodes[:, self.moving] += change.shifts * units[self.moving]
        durations = orbit.durations * np.exp(change.stretches)
        return Orbit(nodes, durations, orbit.value + change.parameter * units[-1])

    def transfers(
        self, steps: Steps, value: float, units: Array, parts: Counts | None = None
    ) -> Transfers:
        count = len(steps.pieces) if parts is None else int(parts.sum())
        size = len(self.sizes) - len(self.structure.running_totals)
        self.work += count * (1 + size**3 // _OPERATIONS_OF_A_STEP)
        return self.equations.along(
            self.values(value), steps, units[: self.equations.columns], parts
        )

    def shoot(self, orbit: Orbit, units: Array) -> Shot:
        """Integrate each segment from its node, with the variational equations."""
        values, runs = self.values(orbit.value), []
        self.work += _WORK_OF_A_SHOT + _WORK_OF_A_SEGMENT * len(orbit.nodes)
        for node, duration in zip(orbit.nodes, orbit.durations.tolist(), strict=True):
            try:
                runs.append(self.equations.run(values, 0, duration, node, _STEPS_OF_A_SEGMENT)[0])
            except SolverFailure:
                self.work += _STEPS_OF_A_SEGMENT + sum(len(run.pieces) for run in runs)
                raise
        steps = Steps(*map(np.concatenate, zip(*runs, strict=True)))
        last_steps = np.cumsum([len(run.pieces) for run in runs]) - 1
        transfers, is_last = (
            self.transfers(steps, orbit.value, units),
            np.zeros(last_steps[-1] + 1, bool),
        )
        is_last[last_steps] = True
        kept = [*self.moving, *range(len(self.sizes), self.equations.columns)]
        blocks = np.ascontiguousarray(transfers.matrices[:, kept][:, :, kept])
        matrices, growth = products(blocks, is_last, np.inf)
        return Shot(
            orbit, units, steps, last_steps, transfers, matrices[last_steps], growth[last_steps]
        )

    def correct(self, guess: Orbit, units: Array, normal: Array | None = None) -> tuple[Shot, int]:
        """Newton's method, at right angles to `normal`. Returns the iterations that it took too."""
        orbit, last = guess, np.inf
        nearly_closed = None  # across a kink the next gap is noise, and may be the larger
        for iteration in range(_NEWTON_STEPS):
            shot = self.shoot(orbit, units)
            gaps, excess = self._gaps(shot), self._excess(orbit.nodes[0], orbit.value)
            # The integrator's tolerance is relative, for all but logarithms.
            sizes = np.where(self.coordinates.is_logarithm, 1, np.abs(orbit.nodes).max(axis=0))
            noise = np.outer(shot.growth.clip(1), (sizes / units[:-1])[self.moving].clip(1))
            gap = float(np.abs(np.append(gaps / noise, excess)).max())
            is_closed = gap < CLOSED or last / _CLEAR_CHANGE < gap < _ROUGHLY_CLOSED
            if iteration or normal is None:
                if is_closed:
                    return shot, iteration
                if gap < _ROUGHLY_CLOSED and not self.system.is_plain:
                    nearly_closed = shot, iteration
            if not gap < max(last, CLOSED) * (
                _CLEAR_CHANGE if iteration < _EARLY_NEWTON_STEPS else 1
            ):
                break
            target = np.concatenate([-gaps.ravel(), -excess, [0]])
            orbit, last = self.moved(orbit, self._least_change(shot, normal, target), units), gap
        if nearly_closed is None:
            raise NewtonFailed
        return nearly_closed

    def tangent(self, shot: Shot, normal: Array) -> Array:
        """The smallest change that keeps the orbit closed and goes one unit along `normal`."""
        target = np.zeros(len(shot.last_steps) * len(self.moving) + len(self.spaces.totals) + 1)
        target[-1] = 1
        return self._least_change(shot, normal, target)

    def _gaps(self, shot: Shot) -> Array:
        gaps = shot.transfers.states[shot.last_steps] - np.roll(shot.orbit.nodes, -1, axis=0)
        return gaps[:, self.moving] / shot.units[self.moving]

    def _excess(self, node: Array, value: float) -> Array:
        """By what share each total at `node` exceeds its amount."""
        if not self.spaces.totals:
            return np.empty(0)
        values = self.values(value)
        weights, state = self.weights(values)[self.spaces.totals], self.coordinates.to_states(node)
        excess = weights @ (state - self.start(values))
        for row, number in enumerate(self.spaces.totals):
            if (amount := self.structure.totals[number].amount) is not None:  # of a plane
                (level,) = values_of((amount,), self.system.parameters, values)
                excess[row] = weights[row] @ state - level
        return np.asarray(excess / self._bulk(weights, state))

    def _bulk(self, weights: Array, state: Array) -> Array:
        """The summed size of each total's terms."""
        sizes = np.where(self.coordinates.is_logarithm, state, np.abs(state) + self.sizes)
        return np.asarray(np.abs(weights[:, self.moving]) @ sizes[self.moving])

    def gradients(self, points: Array, value: float, units: Array) -> Array:
        """Of the totals, at each of `points`."""
        weights = self.weights(self.values(value))
        return self.spaces.normals(weights, self.coordinates, points, units)

    def _least_change(self, shot: Shot, normal: Array | None, target: Array) -> Array:
        """The smallest change that moves the gaps, the totals and `normal` by `target`."""
        length = len(shot.last_steps) * (len(self.moving) + 1) + 1
        unknowns = length + len(self.spaces.totals)
        singular = _SINGULAR_ALONE if self.free is None else _SINGULAR_IN_A_FAMILY
        blocks = self._jacobian(shot, normal)
        try:
            return least_norm_solution(blocks, unknowns, target, singular)[:length]
        except FloatingPointError:
            raise NoJacobian from None
        except np.linalg.LinAlgError:
            raise SingularSystem from None

    def _jacobian(self, shot: Shot, normal: Array | None) -> list[Block]:
        """A row for each gap, each total and `normal`, and a column for each entry of a change."""
        (nodes, durations, value), units, size = shot.orbit, shot.units, len(self.moving)
        gaps = shifts = np.arange(len(nodes) * size).reshape(-1, size)
        stretches = shifts.size + np.arange(len(nodes))[:, None]
        parameter = shifts.size + len(nodes)
        totals = np.arange(len(self.spaces.totals))[:, None]
        flows = self.flows(shot.transfers.states[shot.last_steps], value, units)
        blocks = [
            Block(gaps[:, :, None], shifts[:, None, :], shot.matrices[:, :size, :size]),
            Block(gaps, np.roll(shifts, -1, axis=0), -1.0),
            Block(gaps, stretches, flows * durations[:, None]),
        ]
        if self.free is not None:
            blocks.append(Block(gaps, parameter, shot.matrices[:, :size, size]))
        if len(totals):
            weights = self.weights(self.values(value))[self.spaces.totals]
            bulk = self._bulk(weights, self.coordinates.to_states(nodes[0]))
            gradients = self.gradients(nodes[:1], value, units)[0] / bulk[:, None]
            above, below = (
                self._excess(nodes[0], value + s * units[-1]) for s in (_NUDGE, -_NUDGE)
            )
            blocks += [
                Block(gaps.size + totals, shifts[0], gradients),
                Block(gaps.size + totals, parameter, (above - below)[:, None] / (2 * _NUDGE)),
                # A total makes one gap redundant. One more unknown, which comes out 0, takes it up.
                Block(gaps[-1], parameter + 1 + totals, gradients),
            ]
        if normal is not None:
            blocks.append(Block(gaps.size + len(totals), np.arange(len(normal)), normal))
        return blocks
