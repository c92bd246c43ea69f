"""Lyapunov exponents by repeated orthogonalisation (Benettin's method), with their errors."""

from ecoepi.analysis.chaos.seasonal_exponents import SeasonalTangents, seasonal_tangents
from ecoepi.analysis.chaos.tangents import Tangents
from ecoepi.analysis.cycles.refusals import refuse_events
from ecoepi.analysis.trajectory.solution import Status, solve
from ecoepi.errors import InputError
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.model.scales import natural_scales
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.lyapunov import BATCHES as BATCHES
from ecoepi.numerics.lyapunov import Estimate as Estimate
from ecoepi.numerics.lyapunov import Spectrum as Spectrum
from ecoepi.runtime.progress import progress
from ecoepi.wording import cycles as words

FIRST_RUN = 100.0  # natural time scales: shows which populations are there
FIRST_STEPS = 2000


def tangents_from(model: Model, parameters: Array, initial: Array) -> Tangents | SeasonalTangents:
    """For the run from `initial`. The model's horizon plays no part, as it is a matter of units."""
    if seasonal := seasonal_tangents(model, parameters, initial):
        return seasonal
    refuse_events(model.system, words.EXPONENTS)
    end = FIRST_RUN / natural_scales(model, parameters, initial).rate
    solution = solve(model, parameters, initial, end, FIRST_STEPS)
    status, message = solution.ending()
    if status not in (Status.FINISHED, Status.STEP_BUDGET):
        raise InputError(words.no_spectrum(message))
    return Tangents(solution)


def spectrum_of(model: Model, parameters: Values | None, initial: Values | None) -> Spectrum:
    model = require_model(model, parameters)
    tangents = tangents_from(model, *model.vectors(parameters, initial))
    estimate = tangents.begin()
    with progress("Estimating exponents", BATCHES) as bar:
        while not estimate.is_done:
            estimate = tangents.next_batch(estimate)
            bar.advance()
    return tangents.spectrum(estimate)


def lyapunov_estimate(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> tuple[Array, Array]:
    """The Lyapunov exponents of the run, with their errors.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        parameters: Values by name, in place of the model's own.
        initial: Starts by name, in place of the model's own.

    Returns:
        The exponents, one for each variable and the largest first, and their estimated errors.
        That of a conserved total is exactly 0, with an error of 0.

    Example:
        >>> model = ecoepi.parse("x' = 1 - x; y' = 2 - 2*y; x(0) = 0.5")
        >>> exponents, errors = ecoepi.lyapunov_estimate(model)
        >>> exponents.round(2).tolist(), bool(errors.max() < 0.01)
        ([-1.0, -2.0], True)
    """
    return spectrum_of(model, parameters, initial)[:2]


def lyapunov_spectrum(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> Array:
    """The Lyapunov exponents of the run.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        parameters: Values by name, in place of the model's own.
        initial: Starts by name, in place of the model's own.

    Returns:
        An array with one for each variable, the largest first.

    Example:
        >>> model = ecoepi.parse("x' = 1 - x; y' = 2 - 2*y; x(0) = 0.5")
        >>> ecoepi.lyapunov_spectrum(model).round(2).tolist()
        [-1.0, -2.0]
    """
    return lyapunov_estimate(model, parameters, initial)[0]
