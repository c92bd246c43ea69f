"""An orbit diagram of 400 values, against the loop over `solve_ivp` that it replaces.

SciPy runs at the same tolerance, with plain Python arithmetic, and with the quicker of DOP853 and
LSODA. It takes many minutes, so it is timed on a few of the values and scaled.
"""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import sympy
from scipy.integrate import solve_ivp

import ecoepi
from benchmarks.measure import report, with_values
from ecoepi.analysis.outcomes.effort import SWEEPING
from ecoepi.model.symbolic import TIME

SIZE, SAMPLED = 400, 3
TOLERANCE = SWEEPING.tolerance
METHODS = ("DOP853", "LSODA")


class Case(NamedTuple):
    model: str
    parameter: str
    range: tuple[float, float]
    span: float  # of each run of the loop, whose first half is the transient


CASES = (
    Case("hastings-powell", "b1", (2, 3.2), 10_000),  # about 150 peaks
    Case("seasonal-sir", "a", (0, 0.4), 300),
)


def scipy_run(case: Case, value: float, method: str, with_exponent: bool) -> tuple[float, float]:
    """Its seconds, and the highest peak of the last variable after the transient."""
    model = ecoepi.load(case.model)
    variables, rates = list(model.system.variables), with_values(model, {case.parameter: value})
    start = model.initial_vector().tolist()
    slope = sympy.lambdify([TIME, variables], rates[-1], "math", cse=True)
    size = len(start)
    if with_exponent:  # a disturbance that is kept at length 1, and the logarithm of its growth
        tangent = sympy.Matrix(sympy.symbols(f"v:{size}"))
        moved = sympy.Matrix(rates).jacobian(variables) * tangent
        growth = tangent.dot(moved) / tangent.dot(tangent)
        variables += [*tangent, sympy.Symbol("growth")]
        rates += [*(moved - growth * tangent), growth]
        start += [1 / math.sqrt(size)] * size + [0]
    function = sympy.lambdify([TIME, variables], rates, "math", cse=True)
    peak: Any = lambda t, y: slope(t, y.tolist()[:size])  # noqa: E731
    peak.direction = -1
    floors = [1e-30] * size + [TOLERANCE] * (len(start) - size)
    begin = time.process_time()
    run = solve_ivp(
        lambda t, y: function(t, y.tolist()), (0, case.span), np.array(start), method, events=peak,
        rtol=TOLERANCE, atol=floors,
    )  # fmt: skip
    late = run.y_events[0][run.t_events[0] > case.span / 2, size - 1]
    return time.process_time() - begin, float(late.max())


def timed(action: Callable[[], ecoepi.OrbitDiagram]) -> tuple[float, ecoepi.OrbitDiagram]:
    begin = time.process_time()
    result = action()
    return time.process_time() - begin, result


def measured(case: Case) -> list[Any]:
    model = ecoepi.load(case.model)
    ecoepi.orbit_diagram(model, case.parameter, case.range, size=4)
    own, diagram = timed(lambda: ecoepi.orbit_diagram(model, case.parameter, case.range, size=SIZE))
    places = [(2 * k + 1) * SIZE // (2 * SAMPLED) for k in range(SAMPLED)]
    values, brief = diagram.values[places].tolist(), case._replace(span=case.span / 10)
    loops = []
    for with_exponent in (False, True):
        method = min(METHODS, key=lambda m: scipy_run(brief, values[0], m, with_exponent)[0])
        runs = [scipy_run(case, value, method, with_exponent) for value in values]
        loops.append(sum(seconds for seconds, _ in runs) / SAMPLED * SIZE * (1 + with_exponent))
    misfit = abs(runs[0][1] / diagram.rising.peaks[places[0]].max() - 1)  # there it is a cycle
    return [case.model, own, loops[1], loops[1] / own, loops[0], loops[0] / own, float(misfit)]


if __name__ == "__main__":
    headings = (
        "model", "ecoepi s", "SciPy, the same s", "ratio", "SciPy, peaks one way s", "ratio",
        "misfit of a peak",
    )  # fmt: skip
    report(
        f"Orbit diagram of {SIZE} values, in processor time", headings, list(map(measured, CASES))
    )
