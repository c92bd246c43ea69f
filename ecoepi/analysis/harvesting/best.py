"""`best_harvest`: the constant level of a harvest with the largest long-run gain."""

from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Any

from ecoepi.analysis.bifurcations.diagram import read_sweep
from ecoepi.analysis.harvesting.attractors import Guess, Harvesting, Level
from ecoepi.analysis.harvesting.gains import gain_of
from ecoepi.analysis.harvesting.removal import evident_harvests
from ecoepi.analysis.harvesting.results import BestHarvest, described
from ecoepi.analysis.harvesting.survey import HarvestSurvey, Tasks
from ecoepi.analysis.iterated.seasons.forcing import NotPeriodic
from ecoepi.analysis.outcomes.runs import eventual_flow
from ecoepi.errors import InputError, unknown_name
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.progress import progress
from ecoepi.runtime.workers import require_executor, workers
from ecoepi.wording import harvest as words

_TYPICAL = 0.382  # of the range: a value at which no term is switched off, and no rates balance


def best_harvest(
    model: Model,
    harvest: str | None = None,
    range: tuple[float, float] | None = None,
    parameters: Values | None = None,
    initial: Values | None = None,
    gain: str | None = None,
    executor: Executor | None = None,
) -> BestHarvest:
    """The constant level of a harvest that gains most in the long run, and what each level costs.

    Only states that attract count. Where the populations do not settle, the gain is its mean over
    the cycle, the seasons or the chaos. Of several attractors at one level the best counts, and the
    result says so if the start does not lead to it.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        harvest: The name of the parameter to choose. By default, the model's first harvest.
        range: Its lowest and highest value. By default, those of its slider.
        parameters: Values of the others by name, in place of the model's own.
        initial: Starts by name, in place of the model's own.
        gain: A formula in the model's names, per unit of time, such as "(p*q*x - c)*E".
            By default, what the harvest removes.
        executor: Shares out the work. By default, a thread for each core.

    Returns:
        A `BestHarvest`, with the best `.value`, the `.gain` there, and the whole `.curve`.

    Example:
        >>> fishery = ecoepi.parse("x' = r*x*(1 - x/K) - q*E*x; r = 0.4, K = 100, q = 0.1, E = 1")
        >>> best = ecoepi.best_harvest(fishery, "E", (0, 5))
        >>> round(best.value, 6), round(best.gain, 6), round(best.collapse.value, 6)
        (2.0, 10.0, 4.0)
    """
    model = require_model(model, parameters, harvest)
    require_executor(executor)
    if harvest is None:
        if not evident_harvests(model):
            raise InputError(words.no_harvest(model))
        harvest = model.parameter_names[evident_harvests(model)[0]]
    if not isinstance(harvest, str):
        raise unknown_name("parameter", harvest, model.parameter_names)
    index = model.parameter_names.index(model.parameter_name(harvest))
    slider = model.parameters[index]
    ends = slider.range if range is None else range
    _, low, high, values, start = read_sweep(model, harvest, ends, parameters, initial)
    is_log = slider.logarithmic and range is None
    survey = survey_of(model, values, start, index, (low, high), gain, is_log)
    fields = {name: value for name, value in vars(survey.problem).items() if name != "model"}
    with workers(model, executor) as team, progress("Trying harvests") as bar:

        def share_out(tasks: Tasks) -> Iterator[Level]:
            return team.map(_level, [(fields, *task) for task in tasks])

        for _ in survey.steps(share_out):
            bar.reach(survey.fraction)
    return described(survey)


def survey_of(
    model: Model, parameters: Array, initial: Array, index: int, ends: tuple[float, float],
    gain: str | None, is_log: bool,
) -> HarvestSurvey:  # fmt: skip
    """Not yet begun. Raises `InputError` if the model has no long run, or the gain no meaning."""
    typical = parameters.copy()
    typical[index] = ends[0] + _TYPICAL * (ends[1] - ends[0])
    try:
        eventual_flow(model, typical)
    except NotPeriodic as refusal:
        raise InputError(words.no_long_run(refusal.reason)) from None
    problem = Harvesting(model, parameters, initial, index, gain_of(model, index, gain, typical))
    return HarvestSurvey(problem, *ends, is_log)


def _level(model: Model, fields: dict[str, Any], value: float, guesses: list[Guess]) -> Level:
    return Harvesting(model, **fields).level(value, guesses)
