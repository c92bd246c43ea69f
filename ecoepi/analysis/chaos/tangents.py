"""The variational equation dV/dt = Df(x(t)) V along a flow, for its Lyapunov exponents."""

from dataclasses import replace

import numpy as np

from ecoepi.analysis.cycles.refusals import refuse_events, switch_error
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.course import Course
from ecoepi.analysis.trajectory.dynamics import Dynamics
from ecoepi.analysis.trajectory.events import Amount
from ecoepi.analysis.trajectory.failures import (
    DisturbanceOverflow,
    IntegrationFailed,
    MetSwitch,
    NoJacobian,
    SolverFailure,
)
from ecoepi.analysis.trajectory.solution import Solution, SwitchedSolution
from ecoepi.analysis.trajectory.subspaces import subspaces
from ecoepi.analysis.trajectory.variational import (
    RESOLVED,
    Counts,
    Steps,
    Transfers,
    parts_within,
    variational,
)
from ecoepi.errors import InputError
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.linear_algebra import perpendiculars, restricted
from ecoepi.numerics.lyapunov import BATCHES as BATCHES
from ecoepi.numerics.lyapunov import Estimate as Estimate
from ecoepi.numerics.lyapunov import Spectrum as Spectrum
from ecoepi.numerics.lyapunov import batch_steps, stretch, tilted
from ecoepi.wording import cycles as words

# In natural time scales. A run that gets this far ahead within a batch's steps has come to rest.
_FAR = 1e9

_STEEPEST = -30.0  # e-folds in a step; more would drown a disturbance in the others' rounding


class Tangents:
    """The disturbances of one run, on its conserved totals."""

    def __init__(self, solution: Solution) -> None:
        model, parameters, coordinates = solution.model, solution.parameters, solution.coordinates
        system = model.system.for_parameters(parameters)
        refuse_events(system, words.EXPONENTS)
        logarithms = frozenset(np.flatnonzero(coordinates.is_logarithm).tolist())
        self.solution = solution
        self.equations = variational(system, logarithms, coordinates.held, True)
        dynamics = Dynamics.of(model, parameters, solution.initial, system, solution.initial)
        dynamics = dynamics.without_symmetry()
        sizes, self.rate = dynamics.scales
        self.units = np.where(coordinates.is_logarithm, 1.0, sizes)
        self.weights = dynamics.weights
        self.spaces = subspaces(self.weights, coordinates.held, sizes)

    def begin(self) -> Estimate:
        solution, spaces, size = self.solution, self.spaces, len(self.units)
        frame, own = np.zeros((size, size)), spaces.freedom
        frame[spaces.moving, :own] = self.bases(solution.last[None])[0] @ tilted(own)
        count = spaces.invaders.shape[1]
        frame[spaces.absent, own : own + count] = spaces.invaders @ tilted(count)
        return Estimate(solution.end, solution.last, frame, np.empty((0, 2 * size + 1)))

    def bases(self, values: Array) -> Array:
        coordinates = self.solution.coordinates
        return perpendiculars(self.spaces.normals(self.weights, coordinates, values, self.units))

    def next_batch(self, estimate: Estimate) -> Estimate:
        try:
            return self._next_batch(estimate)
        except MetSwitch:
            raise switch_error(self.solution.model, words.EXPONENTS) from None
        except SolverFailure as failure:
            raise spectrum_error(failure, estimate.time) from None

    def _next_batch(self, estimate: Estimate) -> Estimate:
        spaces, size, own = self.spaces, len(self.units), self.spaces.freedom
        work = batch_steps(size)
        times, transfers = self.ahead(estimate.time, estimate.state, work)
        frame, results = estimate.frame.copy(), np.zeros((2, size))
        if own:
            matrices, divergence = self.own(times, estimate.state, transfers)
            first, last = self.bases(np.array([estimate.state, transfers.states[-1]]))
            start = first.T @ frame[spaces.moving, :own]
            turned, results[:, :own] = _growth(matrices, start, divergence)
            frame[spaces.moving, :own] = last @ turned
        if count := spaces.invaders.shape[1]:
            columns = slice(own, own + count)
            turned, results[:, columns] = _growth(
                spaces.of_invaders(transfers.matrices),
                spaces.invaders.T @ frame[spaces.absent, columns],
                transfers.diagonals[:, spaces.absent].sum(axis=1),
            )
            frame[spaces.absent, columns] = spaces.invaders @ turned
        if not np.isfinite(results).all():
            raise DisturbanceOverflow
        sums = np.vstack([estimate.sums, np.append(times[-1] - times[0], results)])
        return Estimate(float(times[-1]), transfers.states[-1], frame, sums)

    def ahead(self, time: float, state: Array, work: int) -> tuple[Array, Transfers]:
        """The next `work` steps, with up to as many more to resolve fast decay, and their times."""
        run, steps = self._run(time, state, time + _FAR / self.rate, work)
        transfers = self._along(steps, None)
        if run.stop == stepping.OUT_OF_STEPS:
            parts = parts_within(transfers.folds, work)
        else:  # at rest the steps grow without limit, so the e-folds count as the work
            spent = np.append(0, np.cumsum(self._folds(steps, transfers) / RESOLVED))
            if spent[-1] < work and run.stop != stepping.FINISHED:
                raise InputError(words.no_spectrum(run.ending()[1]))
            run, steps = self._run(time, state, float(np.interp(work, spent, run.knots)), work)
            transfers = self._along(steps, None)
            parts = parts_within(self._folds(steps, transfers), 2 * work)
        if parts.max() > 1:
            transfers = self._along(steps, parts)
        return time + np.append(0, np.cumsum(np.repeat(steps.lengths / parts, parts))), transfers

    def _run(self, time: float, state: Array, end: float, work: int) -> tuple[Solution, Steps]:
        solution, coordinates = self.solution, self.solution.coordinates
        if isinstance(solution, SwitchedSolution) and not solution.course.system.is_autonomous:
            pairs = zip(state.tolist(), coordinates.is_logarithm, strict=True)
            amounts = [Amount(1.0, x) if is_logarithm else Amount(x) for x, is_logarithm in pairs]
            system, populations = solution.course.system, solution.course.populations
            course = Course(system, solution.parameters, populations, time, amounts)
            here: Solution = replace(solution, course=course)
        else:
            here = Solution(
                solution.model, solution.parameters, solution.initial, coordinates,
                np.array([time]), solution.pieces[:0], state, stepping.FINISHED,
            )  # fmt: skip
        run = here.continued(end, work)
        if not len(run.pieces) or (
            isinstance(run, SwitchedSolution) and (run.logarithms != coordinates.is_logarithm).any()
        ):
            raise IntegrationFailed  # a population has appeared or gone
        return run, Steps(run.knots[:-1], np.diff(run.knots), run.pieces)

    def _along(self, steps: Steps, parts: Counts | None) -> Transfers:
        return self.equations.along(self.solution.parameters, steps, self.units, parts)

    def _folds(self, steps: Steps, transfers: Transfers) -> Array:
        changes = np.abs(steps.pieces[:, 1, self.solution.coordinates.is_logarithm])
        return np.maximum(transfers.folds, changes.max(axis=1, initial=0))

    def own(self, times: Array, state: Array, transfers: Transfers) -> tuple[Array, Array]:
        """The matrices for disturbances of the variables that move, and their log determinants.

        Logarithms keep a crash from swamping the frame. But the exponents are those of the
        populations themselves, so one that fades for good must take its disturbance along.
        """
        values, moving = np.vstack([state, transfers.states]), self.spaces.moving
        trends = np.where(self.solution.coordinates.is_logarithm, _trends(times, values), 0.0)
        fading = np.outer(np.diff(times), trends[moving])
        matrices = transfers.matrices[:, moving][:, :, moving]
        matrices = matrices * np.exp(fading.clip(_STEEPEST))[:, :, None]
        if self.spaces.totals:
            matrices = restricted(matrices, self.bases(values))
        divergence = (transfers.diagonals[:, moving] + fading).sum(axis=1)
        return np.ascontiguousarray(matrices), divergence

    def spectrum(self, estimate: Estimate) -> Spectrum:
        return estimate.spectrum(self.spaces.freedom, self.spaces.invaders.shape[1])


def spectrum_error(failure: SolverFailure, time: float) -> InputError:
    cause = words.no_jacobian if isinstance(failure, NoJacobian) else words.not_followed
    return InputError(words.no_spectrum(cause(time)))


def _trends(times: Array, values: Array) -> Array:
    """The rate at which each column's peaks change, where they move one way in every quarter."""
    edges = np.linspace(times[0], times[-1], 5)
    inside = np.maximum.reduceat(values, np.searchsorted(times, edges[:-1]), axis=0)
    on_edges = np.array([np.interp(edges, times, column) for column in values.T]).T
    changes = np.diff(np.maximum.reduce([inside, on_edges[:-1], on_edges[1:]]), axis=0)
    is_steady = np.abs(np.sign(changes).sum(axis=0)) == len(changes)
    return np.where(is_steady, changes.mean(axis=0) / (edges[1] - edges[0]), 0.0)


def _growth(matrices: Array, frame: Array, divergence: Array) -> tuple[Array, Array]:
    """The frame afterwards; each column's log growth, and how much of that is in doubt.

    A step understates a decay that is far faster than itself. Liouville's formula says by how
    much, and that goes to the fastest column. Where several are that fast, all are in doubt.
    """
    frame, growth = stretch(matrices, frame)
    missing, is_fast = divergence - growth.sum(axis=1), growth < -RESOLVED
    fastest = np.arange(len(frame)) == growth.argmin(axis=1)[:, None]
    doubts = (np.abs(missing) * (is_fast.sum(axis=1) > 1)) @ is_fast
    return frame, np.array([growth.sum(axis=0) + missing @ (fastest & is_fast), doubts])
