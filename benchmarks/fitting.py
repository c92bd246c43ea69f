"""Fitting the Hudson's Bay pelts, beside SciPy alone and beside COPASI."""

import os
import statistics
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from functools import partial
from typing import TypeVar

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

from benchmarks.measure import report
from ecoepi.analysis.fitting import search, stages
from ecoepi.analysis.fitting.estimate import solved
from ecoepi.analysis.fitting.examples import examples
from ecoepi.analysis.fitting.landscape import landscape_of
from ecoepi.analysis.fitting.problem import Problem
from ecoepi.cli.output import Cell
from ecoepi.numerics.arrays import Array
from ecoepi.web.server.answers import answer
from ecoepi.web.shell.drag import drag_frame
from ecoepi.web.shell.jobs import job_step

T = TypeVar("T")

OPTIMUM, REACHED = 594.744561, 1e-5  # the sum of squares, and how near counts as there
NEARBY = np.log([0.55, 0.028, 0.8, 0.024, 33, 6])
FRAMES = 150
SEEDS = range(3)
COPASI_ITERATIONS = (2, 6, 20, 60, 200)  # the last is its default
PATIENCE = 5.0  # seconds: after a run as long, a longer one is not tried
PELTS = examples()["hudson-bay"]


def timed(action: Callable[[], T]) -> tuple[T, float, float]:
    """The result, its seconds, and its seconds of processor time."""
    begin, used = time.perf_counter(), time.process_time()
    return action(), time.perf_counter() - begin, time.process_time() - used


def squares(problem: Problem, point: Array) -> float:
    return float(((landscape_of(problem).means(point) - problem.values) ** 2).sum())


def local_with_scipy(problem: Problem) -> Array:
    """On logarithms, with the solver that suits it, and a tolerance that just suffices."""

    def residuals(logarithms: Array) -> Array:
        a, b, c, d, *start = np.exp(logarithms).tolist()

        def rates(_: float, state: Array) -> list[float]:
            x, y = state
            return [a * x - b * x * y, d * x * y - c * y]

        run = solve_ivp(rates, (0, 20), start, "DOP853", range(21), rtol=1e-6, atol=1e-9)
        return run.y.ravel() - problem.values

    return least_squares(residuals, NEARBY).x


def local(problem: Problem) -> Array:
    landscape = landscape_of(problem)
    task = search.descent(NEARBY, len(search.windows(landscape)))
    while "done" not in task:
        task = search.descend_further(landscape, task)
    return np.array(task["point"])


def whole_search(problem: Problem, seed: int) -> float:
    state = stages.run_until(stages.PROFILE, problem, stages.begin(problem, seed))
    return squares(problem, np.array(state["optima"][0]["point"]))


def with_copasi(problem: Problem, seed: int) -> tuple[float, float, float]:
    """Scatter search within two decades of the same values: its shortest run that gets there."""
    import basico
    import pandas as pd

    basico.new_model(name="pelts")
    given = problem.named(problem.given)
    for name in "abcd":
        basico.add_parameter(name, initial_value=given[name])
    for name in "xy":
        basico.add_parameter(name, initial_value=given[f"{name}(0)"])
    for name, rate in (("x", "{a}*{x} - {b}*{x}*{y}"), ("y", "{d}*{x}*{y} - {c}*{y}")):
        formula = rate.format(**{own: f"Values[{own}]" for own in "abcdxy"})
        basico.set_parameters(name, exact=True, type="ode", expression=formula)
    hares, lynx = problem.values.reshape(2, -1)
    table = pd.DataFrame({"Time": np.arange(21.0), "Values[x]": hares, "Values[y]": lynx})
    basico.add_experiment("pelts", table, data_dir=os.getcwd())
    experiment = basico.get_experiment(0)
    experiment.setNormalizeWeightsPerExperiment(False)
    experiment.calculateWeights()  # a weight that equals its default is not stored
    for column in (1, 2):
        experiment.getObjectMap().setScale(column, 1.0)
    basico.set_fit_parameters(
        [
            {"name": f"Values[{name[0]}].InitialValue", "lower": value / 100, "upper": value * 100}
            for name, value in given.items()
        ]
    )
    for iterations in COPASI_ITERATIONS:
        method = {"Number of Iterations": iterations, "Seed": seed + 1}
        settings = {"method": {"name": basico.PE.SCATTER_SEARCH, **method}}
        run = partial(basico.run_parameter_estimation, calculate_statistics=False)
        found, seconds, used = timed(partial(run, settings=settings))
        reached = squares(problem, np.log(found["sol"].to_numpy(float)))
        if reached < OPTIMUM * (1 + REACHED) or used > PATIENCE:
            break
    return reached, seconds, used


def drag_milliseconds(is_beside_a_fit: bool) -> list[float]:
    """The median and the 95th percentile of one user's frames, while another one fits."""
    scene = {"source": PELTS.equations, "view": "data", "options": {"data_example": "hudson-bay"}}
    fitting = scene | {"options": {"data_example": "hudson-bay", "fit_run": "land"}}
    is_over, taken = threading.Event(), []

    def keep_fitting() -> None:
        state = None
        while is_beside_a_fit and not is_over.is_set():
            state = answer(job_step, {"scene": fitting, "job": "fit", "state": state})["state"]

    with ThreadPoolExecutor(1) as pool:
        neighbour = pool.submit(keep_fitting)
        for position in np.linspace(0.5, 1, FRAMES).tolist():
            request = {"scene": scene, "name": "a", "position": position}
            taken.append(1000 * timed(partial(answer, drag_frame, request))[1])
            time.sleep(1 / 60)
        is_over.set()
        neighbour.result()
    return np.percentile(taken, [50, 95]).tolist()


def summary(name: str, runs: list[tuple[float, float, float]]) -> list[Cell]:
    reached = sum(found < OPTIMUM * (1 + REACHED) for found, _, _ in runs)
    return [
        name,
        f"{reached} of {len(runs)}",
        *(statistics.median(r[k] for r in runs) for k in (1, 2)),
    ]


if __name__ == "__main__":
    pelts = PELTS.problem()
    solved(pelts)
    rows: list[list[Cell]] = []
    times = []
    for name, method, repeats in (("SciPy", local_with_scipy, 3), ("ecoepi", local, 30)):
        runs = [timed(partial(method, pelts)) for _ in range(repeats)]
        times.append(statistics.median(used for _, _, used in runs))
        rows.append(
            [name, f"{squares(pelts, runs[0][0]):.4f}", 1000 * times[-1], times[0] / times[-1]]
        )
    report("A local fit of six values.", ("", "sum of squares", "ms", "times faster"), rows)

    def with_intervals(seed: int, workers: int | None) -> float:
        with ThreadPoolExecutor(workers or os.cpu_count()) as pool:
            return solved(pelts, seed, pool).sum_of_squares

    rows = [
        summary("ecoepi, the search", [timed(partial(whole_search, pelts, s)) for s in SEEDS]),
        summary("with all profiles", [timed(partial(with_intervals, s, None)) for s in SEEDS]),
        summary("the same on one thread", [timed(partial(with_intervals, s, 1)) for s in SEEDS]),
    ]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        rows.append(summary("COPASI, the search", [with_copasi(pelts, seed) for seed in SEEDS]))
    report(str(__doc__), ("", "at the optimum", "median s", "processor s"), rows)
    rows = [["alone", *drag_milliseconds(False)], ["beside a fit", *drag_milliseconds(True)]]
    report("The frames of a drag, in one process.", ("", "median ms", "95th percentile"), rows)
