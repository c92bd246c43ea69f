"""The Lyapunov spectrum by repeated orthogonalisation (Benettin's method), with its error."""

from dataclasses import dataclass, replace

import numpy as np

from ecoepi.analysis.trajectory.solution import Solution, Status, solve
from ecoepi.analysis.trajectory.variational import Lost, variational
from ecoepi.errors import InputError
from ecoepi.model.definition import Array, Model, Values, require_model

BATCHES = 20  # after one more that is thrown away, in which the run and the frame settle
STRETCHES = 800  # in a batch
_SPREAD = 3.0  # the e-folds by which a disturbance should grow or shrink in one stretch


@dataclass(frozen=True, eq=False)
class Estimate:
    """A computation under way. `sums` has a row per batch: its duration, then each log growth."""

    time: float
    stretch: float
    state: Array
    frame: Array
    sums: Array

    @property
    def is_done(self) -> bool:
        return len(self.sums) > BATCHES

    def exponents(self) -> tuple[Array, Array]:
        """Largest first, and their errors: two standard errors over the batches, plus any drift."""
        durations, growth = self.sums[1:, :1], self.sums[1:, 1:]
        mean, rates, half = (
            growth.sum(axis=0) / durations.sum(),
            growth / durations,
            len(growth) // 2,
        )
        drift = np.abs(rates[:half].mean(axis=0) - rates[half:].mean(axis=0)) / 2
        error = 2 * rates.std(axis=0, ddof=1) / np.sqrt(len(rates)) + drift + 1 / durations.sum()
        order = np.argsort(-mean)
        return mean[order], error[order]


def begin(solution: Solution) -> Estimate:
    status, message = solution.ending()
    if status != Status.FINISHED:
        raise InputError(f"There is no Lyapunov spectrum for this run. {message}")
    size = len(solution.last)
    # A tilted frame, so that no direction stays trapped in an invariant subspace.
    frame = np.linalg.qr(np.random.default_rng(0).standard_normal((size, size)))[0]
    stretch = solution.end / len(solution.pieces)
    return Estimate(solution.end, stretch, solution.last, frame, np.empty((0, size + 1)))


def next_batch(solution: Solution, estimate: Estimate) -> Estimate:
    coordinates, parameters = solution.coordinates, solution.parameters
    logarithms = frozenset(np.flatnonzero(coordinates.is_logarithm).tolist())
    system = solution.model.system.for_parameters(parameters)
    equations = variational(system, logarithms, coordinates.held, False)
    time, stretch, state, frame = estimate.time, estimate.stretch, estimate.state, estimate.frame
    sums, failures = np.zeros(len(state) + 1), 0
    for _ in range(STRETCHES):
        try:
            reached, moved, pieces = equations.advance(
                parameters, time, time + stretch, state, frame
            )
            turned, triangle = np.linalg.qr(moved)
            growth = np.log(np.abs(np.diag(triangle)) + 1e-300)
        except Lost:
            growth = np.array([np.inf])
        if (spread := np.abs(growth).max()) > 3 * _SPREAD:
            stretch, failures = stretch / 4, failures + 1
            if failures > 25:
                raise InputError(
                    "There is no Lyapunov spectrum for this run: it cannot be followed past t = "
                    f"{time:.4g}."
                )
            continue
        sums += np.append(stretch, growth)
        time, state, frame, failures = time + stretch, reached, turned, 0
        stretch *= min(
            1.5, _SPREAD / max(spread, 1e-9), 40 / len(pieces), 1e6 * solution.end / stretch
        )
    return replace(
        estimate,
        time=time,
        stretch=stretch,
        state=state,
        frame=frame,
        sums=np.vstack([estimate.sums, sums]),
    )


def lyapunov_estimate(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> tuple[Array, Array]:
    """The Lyapunov exponents of the run from `initial`, largest first, and their errors."""
    require_model(model)
    solution = solve(model, *model.vectors(parameters, initial), model.horizon)
    estimate = begin(solution)
    while not estimate.is_done:
        estimate = next_batch(solution, estimate)
    return estimate.exponents()


def lyapunov_spectrum(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> Array:
    """The Lyapunov exponents of the run from `initial`, largest first."""
    return lyapunov_estimate(model, parameters, initial)[0]
