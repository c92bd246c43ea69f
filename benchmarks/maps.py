"""200 x 200 maps, beside a timed sample of the plain SciPy loop (one run for each cell)."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import sympy
from scipy.integrate import solve_ivp

import ecoepi
from benchmarks.measure import report
from ecoepi.analysis.regimes.outcomes import OutcomeMap
from ecoepi.cli.output import Cell
from ecoepi.model.definition import Model, Scenario
from ecoepi.numerics.arrays import Array

SAMPLE = 150
MOST_CALLS = 20_000
LOOP_HORIZON = 1000  # shorter runs misjudge slow cells, and ecoepi follows them much farther
CASES = [
    (ecoepi.map_regimes, "predator-disease", "Coexistence", "h1", "alpha"),
    (ecoepi.map_regimes, "shared-disease", "Coexistence", "w11", "w1"),
    (ecoepi.map_regimes, "holling-predator-disease", "Coexistence", "delta2", "e"),
    (ecoepi.map_basins, "holling-predator-disease", "Two stable states", "Y", "Z"),
]


def scipy_seconds(model: Model, scenario: Scenario, found: OutcomeMap) -> float:
    rates = sympy.lambdify(
        [model.system.variables, model.system.parameters], model.system.rates, "math"
    )

    def counted(calls: Iterator[int], values: list[float], _: float, y: Array) -> list[float]:
        next(calls)
        return rates(y.tolist(), values)

    generator, begin = np.random.default_rng(0), time.perf_counter()
    for _ in range(SAMPLE):
        cell = dict(
            zip(found.names, (generator.choice(found.x), generator.choice(found.y)), strict=True)
        )
        values, start = (
            [float(cell.get(k, v)) for k, v in part.items()]
            for part in (scenario.parameters, scenario.initial)
        )
        # Where a population turns negative SciPy may never return, so such a run is cut short.
        calls = iter(range(MOST_CALLS))
        with suppress(StopIteration):
            solve_ivp(
                partial(counted, calls, values),
                (0, LOOP_HORIZON),
                start,
                "LSODA",
                rtol=1e-6,
                atol=1e-9,
            )
    return (time.perf_counter() - begin) / SAMPLE * found.codes.size


def timed(compute: Callable[[int], OutcomeMap], size: int) -> tuple[OutcomeMap, float, float]:
    """The map, its seconds, and the cores it kept busy."""
    begin, used = time.perf_counter(), time.process_time()
    found = compute(size)
    seconds = time.perf_counter() - begin
    return found, seconds, (time.process_time() - used) / seconds


def peak(compute: Callable[[int], OutcomeMap], size: int) -> float:
    tracemalloc.start()
    compute(size)
    size_in_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size_in_bytes / 1e6


if __name__ == "__main__":
    rows: list[list[Cell]] = []
    for function, name, title, x, y in CASES:
        model = ecoepi.load(name)
        scenario = model.scenario(title)
        compute = partial(function, model, x, y, scenario.parameters, scenario.initial)
        compute(20)
        found, seconds, cores = timed(compute, 200)
        rows.append(
            [
                function.__name__,
                name,
                seconds,
                scipy_seconds(model, scenario, found) / seconds,
                cores,
            ]
        )
    report(str(__doc__), ("map", "model", "s", "SciPy / ecoepi", "cores busy"), rows)
    growth = [timed(compute, 632)[1] / seconds, peak(compute, 200), peak(compute, 632)]
    report(
        "The last map at ten times the cells.",
        ("times the time", "MB at 200", "MB at 632"),
        [growth],
    )
