"""A run as a standalone SciPy script. The model's text enters it only as string literals."""

import numpy as np
import sympy

from ecoepi.analysis.trajectory.solution import Solution
from ecoepi.export.python_code import code, settings, slots_of
from ecoepi.export.step_script import to_step_script
from ecoepi.export.switching_script import to_switching_script
from ecoepi.model.compile.logarithms import LogForm

_TEMPLATE = '''"""A run exported from ecoepi. It needs NumPy and SciPy, and prints CSV."""

import csv
import sys

import numpy as np
from scipy.integrate import solve_ivp

{settings}

# Populations are integrated as logarithms, which keeps them right however small they get.
IS_LOGARITHM = np.array({is_logarithm})


def rates(t, u, p):
    """u holds the variables, or their logarithms, and p the parameters, in the orders above."""
    return [
{rates}
    ]


first = np.array(list(START.values()))
{lift_off}first[IS_LOGARITHM] = np.log(first[IS_LOGARITHM])
with np.errstate(all="ignore"):
    result = solve_ivp(
        rates, ({begin!r}, TIMES[-1]), first, "LSODA", TIMES[1:],
        args=(list(PARAMETERS.values()),), rtol=1e-12, atol=1e-11,
    )
states = np.array(result.y)
states[IS_LOGARITHM] = np.exp(states[IS_LOGARITHM])
rows = [["t", *START], [0.0, *START.values()], *np.vstack([result.t, states]).T.tolist()]
csv.writer(sys.stdout, lineterminator="\\n").writerows(rows)
if not result.success:
    sys.exit(result.message)
'''
_LIFT_OFF = """# A population that starts at 0 has no logarithm, so the run begins a moment later.
first = np.array({state})
"""


def to_script(solution: Solution) -> str:
    if solution.model.system.is_discrete:
        return to_step_script(solution)
    model, coordinates = solution.model, solution.coordinates
    system = model.system.for_parameters(solution.parameters)
    begin = float(solution.knots[0])
    # The lift-off below is a fixed state, which would not follow a start's formula.
    has_formula = bool(model.following(solution.parameters, solution.initial))
    if system.has_jumps or not system.is_autonomous or (begin and has_formula):
        return to_switching_script(solution)
    form = LogForm(
        [x for x, flag in zip(system.variables, coordinates.is_logarithm, strict=True) if flag]
    )
    rates = (
        sympy.S.Zero
        if k in coordinates.held
        else form.rate(x, system.at_zero(rate, coordinates.held))
        for k, (x, rate) in enumerate(zip(system.variables, system.rates, strict=True))
    )
    lifted = coordinates.to_states(solution.raw_at(np.array([begin])))[0].tolist()
    return _TEMPLATE.format(
        settings=settings(model, solution.parameters, solution.initial, solution.end),
        begin=begin,
        is_logarithm=coordinates.is_logarithm.tolist(),
        rates="\n".join(f"        {code(rate, slots_of(system))}," for rate in rates),
        lift_off=_LIFT_OFF.format(state=lifted) if begin else "",
    )
