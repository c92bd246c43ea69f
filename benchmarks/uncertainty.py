"""Sobol indices, against SALib over `solve_ivp`, with the same number of runs.

SciPy gets plain Python arithmetic, and the quickest of RK45, DOP853 and LSODA at the loosest
tolerance that matches our own error on the same samples, or an error of 1e-5 if ours is smaller.
Its runs are timed on a few samples and scaled; SALib's sampling and analysis are timed whole. Our
time also covers the PRCC, and is processor time summed over all threads.
"""

import time
from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import sympy
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample
from scipy.integrate import solve_ivp

import ecoepi
from benchmarks.measure import report
from ecoepi.model.symbolic import TIME

SAMPLES, TIMED, ROUNDS = 4096, 40, 3
METHODS, TOLERANCES = ("RK45", "DOP853", "LSODA"), (1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
LEAST_ERROR = 1e-5
SIRS = """
S' = -beta*S*I/N + w*R; I' = beta*S*I/N - gamma*I; R' = gamma*I - w*R
N = 1e7, beta = 0.4, gamma = 0.12, w = 0.01; S(0) = 9990000; I(0) = 10000; R(0) = 0
"""
SIRS_RANGES = {"beta": (0.25, 0.7), "gamma": (0.08, 0.2), "w": (0, 0.03)}


class Case(NamedTuple):
    title: str
    model: ecoepi.Model
    variable: str
    time: float
    is_peak: bool
    ranges: dict[str, tuple[float, float]]

    @property
    def output(self) -> str:
        return f"max({self.variable})" if self.is_peak else f"{self.variable}({self.time:g})"


def around(name: str, variable: str, end: float, count: int) -> Case:
    model = ecoepi.load(name)
    varied = [own for own in model.parameters if own.value][:count]
    ranges = {own.name: (0.8 * own.value, 1.2 * own.value) for own in varied}
    return Case(name, model, variable, end, False, ranges)


def scipy_output(case: Case, method: str, tolerance: float) -> Callable[[Any], float]:
    model, system = case.model, case.model.system
    varied = [system.parameters[model.parameter_names.index(name)] for name in case.ranges]
    values = zip(system.parameters, model.parameter_vector().tolist(), strict=True)
    fixed = {symbol: value for symbol, value in values if symbol not in varied}
    rates = [rate.xreplace(fixed) for rate in system.rates]
    function = sympy.lambdify([TIME, system.variables, varied], rates, "math", cse=True)
    start, column = model.initial_vector(), model.variable_names.index(case.variable)
    floor = 1e-3 * tolerance * start[start > 0].min()

    def output(row: Any) -> float:
        own = row.tolist()
        peak: Any = lambda t, y: function(t, y.tolist(), own)[column]  # noqa: E731
        run = solve_ivp(
            lambda t, y: function(t, y.tolist(), own), (0, case.time), start, method,
            events=peak if case.is_peak else None, rtol=tolerance, atol=floor,
        )  # fmt: skip
        peaks = [state[column] for state in run.y_events[0]] if case.is_peak else []
        return float(max([run.y[column, -1], *peaks]))

    return output


def timed(action: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    begin = time.process_time()
    result = action(*arguments)
    return time.process_time() - begin, result


def measured(case: Case) -> list[Any]:
    def ours() -> ecoepi.GlobalSensitivity:
        return ecoepi.global_sensitivity(
            case.model, case.output, case.ranges, horizon=case.time, samples=SAMPLES
        )

    def outputs(method: str, tolerance: float) -> tuple[float, Any]:
        return timed(np.apply_along_axis, scipy_output(case, method, tolerance), 1, rows)

    def error(values: Any) -> float:
        return float(np.abs(values - exact).max() / np.abs(exact).max())

    found = ours()
    rows = found.values[:TIMED]
    exact = outputs("DOP853", 1e-11)[1]
    own_error = error(found.outputs[:TIMED])
    tries = {setting: outputs(*setting) for setting in product(METHODS, TOLERANCES)}
    good = [key for key, (_, y) in tries.items() if error(y) <= max(own_error, LEAST_ERROR)]
    method, tolerance = min(good, key=lambda key: tries[key][0])
    problem = {"num_vars": len(case.ranges), "names": [*case.ranges]}
    problem["bounds"] = list(case.ranges.values())
    drawing, points = timed(lambda: sample(problem, SAMPLES, calc_second_order=False))
    analysing, _ = timed(lambda: analyze(problem, points.sum(axis=1), calc_second_order=False))
    turns = [(timed(ours)[0], outputs(method, tolerance)[0]) for _ in range(ROUNDS)]
    own, runs = np.median(turns, axis=0).tolist()
    theirs = drawing + analysing + runs * len(points) / TIMED
    setting = f"{method} {tolerance:g}"
    return [case.title, case.output, len(points), own, own_error, theirs, setting, theirs / own]


if __name__ == "__main__":
    cases = (
        Case("SIRS", ecoepi.parse(SIRS), "I", 30, False, SIRS_RANGES),
        Case("SIRS", ecoepi.parse(SIRS), "I", 100, True, SIRS_RANGES),
        around("harvested-prey-disease", "y", 50, 6),
        around("hastings-powell", "z", 200, 4),
    )
    headings = ("model", "output", "runs", "ecoepi s", "its error", "SALib s", "solver", "ratio")
    report("Sobol indices, in processor time", headings, list(map(measured, cases)))
