"""Timing and reporting that the benchmarks share."""

import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any

import sympy

from ecoepi.catalog import family_of, load, model_ids
from ecoepi.cli.output import Cell, print_rows
from ecoepi.model.definition import Model, Values

SIX_MODELS = [load(name) for name in model_ids() if family_of(name) == name]


def medians(
    *actions: Callable[[], object], rounds: int = 9, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """Seconds per call. The actions take turns, so a slow spell of the machine hits them all."""
    samples: list[list[float]] = [[] for _ in actions]
    for action in actions:
        action()
    for _ in range(rounds):
        for action, taken in zip(actions, samples, strict=True):
            begin, calls = clock(), 0
            while (elapsed := clock() - begin) < 0.01:
                action()
                calls += 1
            taken.append(elapsed / calls)
    return list(map(statistics.median, samples))


def report(title: str, headings: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
    print(f"\n{title}\n")
    rounded = [[float(f"{c:.3g}") if isinstance(c, float) else c for c in row] for row in rows]
    print_rows("table", headings, rounded)


def with_values(model: Model, parameters: Values | None = None) -> list[Any]:
    values = dict(zip(model.system.parameters, model.parameter_vector(parameters), strict=True))
    return [rate.xreplace(values) for rate in model.system.rates]


def python_rates(model: Model, parameters: Values | None = None) -> Callable[..., list[float]]:
    """The right-hand side as a person would write it for SciPy: plain arithmetic on floats."""
    return sympy.lambdify(model.system.variables, with_values(model, parameters), "math", cse=True)
