"""The Jacobian, its characteristic polynomial, and the conditions on the coefficients."""

import sympy

from ecoepi.analysis.stability.routh_hurwitz import hurwitz_rows, routh_hurwitz
from ecoepi.model.algebra import to_latex
from ecoepi.model.definition import Array, Eigenvalues, Model
from ecoepi.model.notation import name_to_text
from ecoepi.runtime.caches import shared
from ecoepi.web.markup import Content, badge, h, hint, scroller, table, tex
from ecoepi.wording.numbers import eigenvalue_list, number

_LARGEST_EXPANDED_MINOR = 3
_MOST_SYMBOLIC_OPERATIONS = 1500


def matrix_table(model: Model, cells: list[list[str]]) -> Content:
    names = [h("var", name_to_text(name)) for name in model.variable_names]
    rows = ([name, *row] for name, row in zip(names, cells, strict=True))
    return table([hint("on ↓ of →"), *names], rows, cls="matrix")


def symbolic_jacobian(model: Model) -> Content:
    jacobian = model.system.jacobian
    if sum(sympy.count_ops(entry) for row in jacobian for entry in row) > _MOST_SYMBOLIC_OPERATIONS:
        return hint("The symbolic Jacobian is too long to typeset.")
    rows = r" \\[6pt] ".join(" & ".join(map(to_latex, row)) for row in jacobian)
    return scroller(tex(rf"J = \begin{{pmatrix}} {rows} \end{{pmatrix}}", display=True))


def evaluated_jacobian(model: Model, jacobian: Array, values: Eigenvalues) -> Content:
    return [
        hint("Each entry is the effect of a little more of one group on the growth of another."),
        matrix_table(model, [[number(entry) for entry in row] for row in jacobian.tolist()]),
        h("p", "Its eigenvalues: ", h("b", eigenvalue_list(values, 4))),
    ]


@shared(None)
def _condition_latex(size: int, order: int) -> str:
    if order == size:
        return f"a_{{{size}}} > 0"
    if order > _LARGEST_EXPANDED_MINOR:
        return rf"\Delta_{{{order}}} > 0"
    coefficients = [1, *sympy.symbols(f"a1:{size + 1}")]
    return f"{to_latex(sympy.Matrix(hurwitz_rows(coefficients, order)).det())} > 0"


def _power(exponent: int) -> Content:
    return [h("var", "λ"), h("sup", str(exponent)) if exponent > 1 else None] if exponent else None


def hurwitz_working(jacobian: Array, magnitudes: Array) -> Content:
    test, size = routh_hurwitz(jacobian, magnitudes), len(jacobian)
    polynomial = [
        [" − " if value < 0 else " + ", number(abs(value)), " ", _power(size - k)]
        for k, value in enumerate(test.coefficients, start=1)
    ]
    rows = [
        [tex(_condition_latex(size, order)), number(value), _mark(value)]
        for order, value in enumerate(test.conditions, start=1)
    ]
    outcome = "All are met, so every eigenvalue has a negative real part."
    if not test.stable:
        outcome = "Not all are met, so some eigenvalue has a real part of zero or more."
    return [
        h("p", _power(size), polynomial, " = 0", cls="polynomial"),
        hint("The coefficients after the first are a₁, a₂, and so on."),
        table(["Condition", "Value", "Verdict"], rows, cls="hurwitz"),
        h("p", outcome),
    ]


def _mark(value: float) -> Content:
    if value == 0:
        return badge("exactly on the boundary", "warning")
    return badge("met", "good") if value > 0 else badge("fails", "bad")
