"""Processor seconds and memory from 4 variables to 16.

"First" includes the algebra and the compiling that are done once for a model. "Again" is for new
values of the parameters, and "dragged" is that while a slider moves.
"""

import sys
import time
from collections.abc import Callable
from multiprocessing import get_context

import psutil

import ecoepi
from benchmarks.measure import report
from benchmarks.size.models import FAMILIES, TWELVE_CLASSES
from ecoepi.analysis.equilibria.results import equilibria_at
from ecoepi.cli.output import Cell

SIZES = (4, 8, 12, 16)
HEADINGS = (
    "variables", "run first", "run again", "equilibria first", "again", "dragged",
    "complete", "diagram", "MB added",
)  # fmt: skip


def seconds(action: Callable[[], object]) -> float:
    begin = time.process_time()
    action()
    return time.process_time() - begin


def measured(text: str, parameter: str, limits: tuple[float, float]) -> list[Cell]:
    before, model = psutil.Process().memory_info().rss, ecoepi.parse(text)
    usual = model.parameter_vector()[model.parameter_names.index(parameter)]

    def equilibria(factor: float, is_hurried: bool) -> bool:
        values, start = model.vectors({parameter: factor * usual}, None)
        return equilibria_at(model, values, start, is_hurried).complete

    runs = [seconds(lambda: ecoepi.simulate(model)) for _ in range(2)]
    first, again = seconds(lambda: equilibria(1, False)), seconds(lambda: equilibria(1.1, False))
    equilibria(1, True)
    dragged = seconds(lambda: equilibria(1.2, True))
    diagram = seconds(lambda: ecoepi.continue_equilibria(model, parameter, limits))
    added = (psutil.Process().memory_info().rss - before) / 1e6
    complete = "yes" if equilibria(1, False) else "no"
    return [len(model.variables), *runs, first, again, dragged, complete, diagram, added]


for known in ("x' = x*(a - x); a = 1", "x' = exp(-a*x) - x; a = 1"):  # loads every kernel
    ecoepi.find_outcome(ecoepi.parse(known))
    ecoepi.continue_equilibria(ecoepi.parse(known), "a", (0.5, 2))
# A forked process for each model has the kernels, and none of another model's memory.
with get_context("fork").Pool(1, maxtasksperchild=1) as pool:
    for name in sys.argv[1:] or FAMILIES:
        rows = [pool.apply(measured, FAMILIES[name](size)) for size in SIZES]
        report(f"Size: {name}", HEADINGS, rows)
    rows = [pool.apply(measured, (TWELVE_CLASSES, "beta", (0.05, 1.5)))]
    report(f"Size: twelve classes\n\n{__doc__}", HEADINGS, rows)
