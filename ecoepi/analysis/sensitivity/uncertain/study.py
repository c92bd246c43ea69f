"""`global_sensitivity`: how far uncertain values spread a result, and which of them matters."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor

import numpy as np

from ecoepi.analysis.sensitivity.uncertain.inputs import read_inputs
from ecoepi.analysis.sensitivity.uncertain.results import GlobalSensitivity
from ecoepi.analysis.sensitivity.uncertain.runs import Readings
from ecoepi.analysis.sensitivity.uncertain.sampling import (
    FEWEST,
    Question,
    Sampling,
    evaluated,
    evaluator_of,
)
from ecoepi.errors import InputError, shorten
from ecoepi.model.definition import Model, Values, checked_number, require_model
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.progress import progress
from ecoepi.runtime.workers import require_executor, workers

MOST_SAMPLES = 2**18


def global_sensitivity(
    model: Model,
    output: str,
    ranges: Mapping[str, Sequence[float | str]],
    parameters: Values | None = None,
    initial: Values | None = None,
    horizon: float | None = None,
    samples: int | None = None,
    seed: int = 0,
    executor: Executor | None = None,
) -> GlobalSensitivity:
    """The spread of a result over ranges of uncertain values, with Sobol indices and PRCC.

    The values are independent, and uniform on their ranges. Samples at which the result has no
    value are counted, and the notes say why and where.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        output: "R0", a value at a time such as "I(30)", a peak such as "max(I)", a trough such as
            "min(S)", or any formula of these and the parameters, such as "max(E + I)/N".
        ranges: By parameter, or by start as "I(0)", its `(low, high)`. With `(low, high, "log")`
            it is uniform in the logarithm.
        parameters: Values of the others by name, in place of the model's own.
        initial: Starts by name, in place of the model's own.
        horizon: Up to when a peak or a trough is looked for. By default, the model's own.
        samples: The size of each of the two base samples, which is rounded up to a power of 2. By
            default it doubles until every standard error is below 0.002, or that takes too long.
        seed: For the scrambling of the Sobol sequences.
        executor: Shares out the work. By default, a thread for each core.

    Returns:
        A `GlobalSensitivity`, with `.first`, `.total` and `.prcc` by name.

    Example:
        >>> model = ecoepi.parse("p' = b*p*(1 - p) - g*p; p(0) = 0.1  #: infected")
        >>> shares = ecoepi.global_sensitivity(model, "R0", {"b": (1, 3), "g": (0.9, 1.1)})
        >>> round(shares.total["b"], 2), shares.prcc["g"] < 0
        (0.96, True)
    """
    model = require_model(model, parameters, *(ranges if isinstance(ranges, Mapping) else ()))
    require_executor(executor)
    if samples is not None:
        samples = max(1 << (_whole("samples", samples, 1, MOST_SAMPLES) - 1).bit_length(), FEWEST)
    question = posed(model, output, ranges, parameters, initial, horizon)
    sampling = Sampling(model, question, samples, _whole("seed", seed, 0, 2**63 - 1))
    evaluator_of(model, question)  # refuses, and prepares before threads start
    with workers(model, executor) as team, progress("Sampling") as bar:

        def share_out(tasks: list[Array]) -> Iterator[Readings]:
            return team.map(evaluated, [(question, rows) for rows in tasks])

        for _ in sampling.steps(share_out):
            bar.reach(sampling.fraction)
    assert sampling.result is not None
    return sampling.result


def posed(
    model: Model, output: object, ranges: object, parameters: Values | None,
    initial: Values | None, horizon: object,
) -> Question:  # fmt: skip
    if not isinstance(output, str) or not output.strip():
        raise InputError(
            f'Give the output as text such as "R0", "x(30)" or "max(x)", not as {shorten(output)}.'
        )
    end = model.horizon if horizon is None else checked_number("horizon", horizon)
    if not end > 0:
        raise InputError(f"horizon must be above 0, not {end:g}.")
    return Question(output.strip(), read_inputs(model, ranges, parameters, initial), end)


def _whole(name: str, value: object, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | np.integer)
        or not least <= value <= most
    ):
        raise InputError(
            f"{name} must be a whole number from {least} to {most:,}, not {shorten(value)}."
        )
    return int(value)
