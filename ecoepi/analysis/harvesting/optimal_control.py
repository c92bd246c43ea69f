"""`optimal_control`."""

from collections.abc import Mapping
from concurrent.futures import Executor

from ecoepi.analysis.harvesting.control.problem import pose
from ecoepi.analysis.harvesting.control.results import Plan
from ecoepi.analysis.harvesting.control.search import from_start
from ecoepi.analysis.harvesting.control.setting import setting_of
from ecoepi.analysis.harvesting.control.stages import Search, advanced, concluded
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.runtime.progress import progress
from ecoepi.runtime.workers import require_executor, workers


def optimal_control(
    model: Model,
    controls: Mapping[str, tuple[float, float]],
    minimize: str | None = None,
    maximize: str | None = None,
    final: str | None = None,
    horizon: float | None = None,
    discount: float = 0,
    parameters: Values | None = None,
    initial: Values | None = None,
    executor: Executor | None = None,
) -> Plan:
    """How parameters should vary over time, within bounds, to gain most or lose least.

    The goal is the integral of exp(-discount*t) times a formula, from 0 to the horizon, plus
    exp(-discount*horizon) times `final`. In discrete time it is a sum over the steps.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        controls: The lowest and highest value of each parameter that may vary, by name.
        minimize, maximize: One of them: a formula in the model's names and t, per unit of time.
        final: A formula for what the state at the horizon adds to that cost or gain.
        horizon: When the plan ends; by default at the model's horizon.
        discount: The rate at which later costs and gains count less.
        parameters: Values of the others by name, in place of the model's own.
        initial: Starts by name, in place of the model's own.
        executor: A `concurrent.futures.Executor` to try the starts on, in place of threads.

    Returns:
        A `Plan`: the best of the local optima that several starts lead to.

    Example:
        >>> model = ecoepi.parse("x' = r*x*(1 - x) - E*x; r = 1, E = 0; x(0) = 0.2")
        >>> plan = ecoepi.optimal_control(model, {"E": (0, 2)}, maximize="E*x", horizon=10)
        >>> [(arc.kind, round(arc.mean, 3)) for arc in plan.arcs]
        [('low', 0.0), ('singular', 0.5), ('high', 2.0)]
    """
    model = require_model(model, parameters, *(controls if hasattr(controls, "items") else ()))
    require_executor(executor)
    problem = pose(
        model, controls, minimize, maximize, final, horizon, discount, parameters, initial
    )
    search = Search()
    with progress("Planning") as bar:
        setting_of(problem)  # refuses here, not in each worker
        with workers(problem, executor) as team:
            while numbers := [(k,) for k in range(search.tried, search.starts)]:
                for draft in team.map(from_start, numbers):
                    search = search.with_start(draft)
                    bar.reach(search.fraction)
        while not search.is_done:
            search = advanced(problem, search)
            bar.reach(search.fraction)
        return concluded(problem, search)
