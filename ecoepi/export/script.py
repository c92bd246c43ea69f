"""A run as a standalone SciPy script. The model's text enters it only as string literals."""

import numpy as np
import sympy
from sympy.printing.str import StrPrinter

from ecoepi.analysis.trajectory.solution import Solution
from ecoepi.model.compile.logarithms import LogForm
from ecoepi.model.symbolic import Expr

_TEMPLATE = '''"""A run exported from ecoepi. It needs NumPy and SciPy, and prints CSV."""

import csv
import sys

import numpy as np
from scipy.integrate import solve_ivp

TITLE = {title}
EQUATIONS = {equations}
PARAMETERS = {parameters}
START = {start}
TIMES = np.linspace(0, {end!r}, 1001)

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
_NAMES = {
    "Max": "max",
    "Min": "min",
    "atan": "np.arctan",
    "asin": "np.arcsin",
    "acos": "np.arccos",
    "Abs": "abs",
}


class _Printer(StrPrinter):  # type: ignore[misc]
    def _print_Function(self, expression: Expr) -> str:
        name, arguments = type(expression).__name__, self.stringify(expression.args, ", ")
        if name == "Step":
            return f"np.heaviside({arguments}, 1.0)"
        return f"{_NAMES.get(name, 'np.' + name)}({arguments})"

    _print_Max = _print_Min = _print_exp = _print_Function

    def _print_Pow(self, expression: Expr, rational: bool = False) -> str:
        return str(super()._print_Pow(expression, rational=True))

    def _print_Pi(self, _: Expr) -> str:
        return "np.pi"

    def _print_Exp1(self, _: Expr) -> str:
        return "np.e"


def to_script(solution: Solution) -> str:
    model, coordinates = solution.model, solution.coordinates
    system = model.system.for_parameters(solution.parameters)
    form = LogForm(
        [x for x, flag in zip(system.variables, coordinates.is_logarithm, strict=True) if flag]
    )
    slots = {x: sympy.Symbol(f"u[{k}]") for k, x in enumerate(system.variables)}
    slots |= {p: sympy.Symbol(f"p[{k}]") for k, p in enumerate(system.parameters)}
    rates = (
        sympy.S.Zero
        if k in coordinates.held
        else form.rate(x, system.at_zero(rate, coordinates.held))
        for k, (x, rate) in enumerate(zip(system.variables, system.rates, strict=True))
    )
    begin = float(solution.knots[0])
    lifted = coordinates.to_states(solution.raw_at(np.array([begin])))[0].tolist()
    return _TEMPLATE.format(
        title=ascii(model.title),
        equations="[\n"
        + "".join(f"    {line!a},\n" for line in model.text.strip().splitlines())
        + "]",
        parameters=dict(zip(model.parameter_names, solution.parameters.tolist(), strict=True)),
        start=dict(zip(model.variable_names, solution.initial.tolist(), strict=True)),
        begin=begin,
        end=solution.end,
        is_logarithm=coordinates.is_logarithm.tolist(),
        rates="\n".join(
            f"        {_Printer().doprint(sympy.S(rate.xreplace(slots)))}," for rate in rates
        ),
        lift_off=_LIFT_OFF.format(state=lifted) if begin else "",
    )
