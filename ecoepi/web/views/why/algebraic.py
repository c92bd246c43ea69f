"""The Jacobian, its characteristic polynomial, and the conditions on the coefficients."""

import sympy
from dash import html

from ecoepi.analysis.stability.routh_hurwitz import hurwitz_rows, routh_hurwitz
from ecoepi.export.mathematics import matrix_to_latex
from ecoepi.model.algebra import to_latex
from ecoepi.model.definition import Model
from ecoepi.model.notation import name_to_text
from ecoepi.numerics.arrays import Array, Eigenvalues
from ecoepi.runtime.caches import shared
from ecoepi.web.components import Child, badge, formula, hint, table, tex
from ecoepi.wording.numbers import eigenvalue_list, number

_LARGEST_EXPANDED_MINOR = 3
_MOST_SYMBOLIC_OPERATIONS = 1500


def matrix_table(model: Model, cells: list[list[str]]) -> Child:
    names = [html.Var(name_to_text(name)) for name in model.variable_names]
    rows: list[list[Child]] = [[name, *row] for name, row in zip(names, cells, strict=True)]
    return table([hint("on ↓ of →"), *names], rows, "matrix")


def symbolic_jacobian(model: Model) -> Child:
    jacobian = model.system.jacobian
    if sum(sympy.count_ops(entry) for row in jacobian for entry in row) > _MOST_SYMBOLIC_OPERATIONS:
        return hint("The symbolic Jacobian is too long to typeset.")
    return formula(f"J = {matrix_to_latex(sympy.Matrix(jacobian))}")


def evaluated_jacobian(model: Model, jacobian: Array, values: Eigenvalues) -> list[Child]:
    return [
        hint("Each entry is the effect of a little more of one group on the growth of another."),
        matrix_table(model, [[number(entry) for entry in row] for row in jacobian.tolist()]),
        html.P(["Its eigenvalues: ", html.B(eigenvalue_list(values, 4))]),
    ]


@shared(None)
def _condition_latex(size: int, order: int) -> str:
    if order == size:
        return f"a_{{{size}}} > 0"
    if order > _LARGEST_EXPANDED_MINOR:
        return rf"\Delta_{{{order}}} > 0"
    coefficients = [1, *sympy.symbols(f"a1:{size + 1}")]
    return f"{to_latex(sympy.Matrix(hurwitz_rows(coefficients, order)).det())} > 0"


def _power(exponent: int) -> list[Child]:
    return [html.Var("λ"), html.Sup(str(exponent)) if exponent > 1 else None] if exponent else []


def hurwitz_working(jacobian: Array, magnitudes: Array) -> list[Child]:
    test, size = routh_hurwitz(jacobian, magnitudes), len(jacobian)
    polynomial = [
        part
        for k, value in enumerate(test.coefficients, start=1)
        for part in (f" {'−' if value < 0 else '+'} {number(abs(value))} ", *_power(size - k))
    ]
    rows = [
        [tex(_condition_latex(size, order)), number(value), _mark(value)]
        for order, value in enumerate(test.conditions, start=1)
    ]
    outcome = "All are met, so every eigenvalue has a negative real part."
    if not test.stable:
        outcome = "Not all are met, so some eigenvalue has a real part of zero or more."
    return [
        html.P([*_power(size), *polynomial, " = 0"], className="polynomial"),
        hint("The coefficients after the first are a₁, a₂, and so on."),
        table(["Condition", "Value", "Verdict"], rows, "hurwitz"),
        html.P(outcome),
    ]


def _mark(value: float) -> Child:
    if value == 0:
        return badge("exactly on the boundary", "warning")
    return badge("met", "good") if value > 0 else badge("fails", "bad")
