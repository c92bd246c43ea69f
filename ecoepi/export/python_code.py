"""Expressions and a model's values as Python source. Its text enters only as string literals."""

import sympy
from sympy.printing.str import StrPrinter

from ecoepi.model.definition import Model
from ecoepi.model.symbolic import Expr
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array

_NAMES = {
    "Max": "max", "Min": "min", "atan": "np.arctan", "asin": "np.arcsin", "acos": "np.arccos",
    "Abs": "abs", "Floor": "np.floor",
}  # fmt: skip


class _Printer(StrPrinter):  # type: ignore[misc]
    def _print_Function(self, expression: Expr) -> str:
        name, arguments = type(expression).__name__, self.stringify(expression.args, ", ")
        if name == "Step":
            return f"np.heaviside({arguments}, 1.0)"
        if name == "If":
            return "({1} if {0} else {2})".format(*map(self._print, expression.args))
        return f"{_NAMES.get(name, 'np.' + name)}({arguments})"

    _print_Max = _print_Min = _print_exp = _print_Function

    def _print_Pow(self, expression: Expr, rational: bool = False) -> str:
        return str(super()._print_Pow(expression, rational=True))

    def _print_Pi(self, _: Expr) -> str:
        return "np.pi"

    def _print_Exp1(self, _: Expr) -> str:
        return "np.e"


def code(expression: Expr, spellings: dict[Expr, str]) -> str:
    renamed = {old: sympy.Symbol(new, real=True) for old, new in spellings.items()}
    return str(_Printer().doprint(sympy.S(expression.xreplace(renamed))))


def slots_of(system: System) -> dict[Expr, str]:
    slots = {x: f"u[{k}]" for k, x in enumerate(system.variables)}
    return slots | {p: f"p[{k}]" for k, p in enumerate(system.parameters)}


def settings(model: Model, parameters: Array, initial: Array, end: float) -> str:
    """The lines that define TITLE, EQUATIONS, PARAMETERS, START and TIMES."""
    keys = {x: f"START[{x.name!a}]" for x in model.system.variables}
    keys |= {p: f"PARAMETERS[{p.name!a}]" for p in model.system.parameters}
    following = model.following(parameters, initial)
    lines = [
        f"TITLE = {model.title!a}",
        "EQUATIONS = [",
        *(f"    {line!a}," for line in model.text.strip().splitlines()),
        "]",
        f"PARAMETERS = {dict(zip(model.parameter_names, parameters.tolist(), strict=True))}",
        f"START = {dict(zip(model.variable_names, initial.tolist(), strict=True))}",
        *(
            f"START[{model.variable_names[index]!a}] = float({code(formula, keys)})"
            for index, formula in model.starts
            if model.variable_names[index] in following
        ),
        f"TIMES = np.arange({int(end) + 1}.0)"
        if model.system.is_discrete
        else f"TIMES = np.linspace(0, {end!r}, 1001)",
    ]
    return "\n".join(lines)
