"""A run in discrete time as a standalone script."""

from ecoepi.analysis.trajectory.solution import Solution
from ecoepi.export.python_code import code, settings, slots_of
from ecoepi.model.discrete import next_values

_TEMPLATE = '''"""A run exported from ecoepi. It needs NumPy, and prints CSV."""

import csv
import sys

import numpy as np

{settings}


def step(t, u, p):
    """u holds the variables and p the parameters, in the orders above."""
    return [
{values}
    ]


states = [np.array(list(START.values()))]
for t in TIMES[:-1]:
    states.append(np.array(step(t, states[-1], list(PARAMETERS.values())), float))
rows = [["t", *START], *np.column_stack([TIMES, states]).tolist()]
csv.writer(sys.stdout, lineterminator="\\n").writerows(rows)
'''


def to_step_script(solution: Solution) -> str:
    model, slots = solution.model, slots_of(solution.model.system)
    return _TEMPLATE.format(
        settings=settings(model, solution.parameters, solution.initial, solution.end),
        values="\n".join(f"        {code(own, slots)}," for own in next_values(model.system)),
    )
