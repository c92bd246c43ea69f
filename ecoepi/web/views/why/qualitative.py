"""What the signs alone say, and the food web."""

import numpy as np
from dash import html

from ecoepi.analysis.stability.food_web import Link
from ecoepi.analysis.stability.signs import SignStability, sign_stability
from ecoepi.figures.food_web import SIGNS
from ecoepi.figures.traces import label
from ecoepi.model.definition import Model
from ecoepi.model.notation import name_to_text
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.eigenvalues import TOLERANCE
from ecoepi.web.components import Child, badge, hint
from ecoepi.web.views.why.algebraic import matrix_table

_NUMERALS = ("(i) ", "(ii) ", "(iii) ", "(iv) ", "(v) ", "")


def sign_test(model: Model, jacobian: Array, magnitudes: Array) -> SignStability:
    decided = np.where(np.abs(jacobian) > TOLERANCE * magnitudes, jacobian, 0)
    return sign_stability(decided, list(map(name_to_text, model.variable_names)))


def sign_working(model: Model, test: SignStability) -> list[Child]:
    items = [
        html.Li(
            [
                badge("met", "good") if condition.met else badge("fails", "bad"),
                f" {numeral}{condition.statement}",
                f": {condition.reason}." if condition.reason else ".",
            ]
        )
        for numeral, condition in zip(_NUMERALS, test.conditions, strict=False)
    ]
    outcome = "Stable whatever the sizes of the entries, so long as their signs stay."
    return [
        matrix_table(model, [[SIGNS[sign] for sign in row] for row in test.signs.tolist()]),
        html.Ul(items, className="checks"),
        html.P(outcome if test.stable else "The signs alone do not ensure stability."),
    ]


def web_key(model: Model, links: list[Link]) -> list[Child]:
    names = list(map(name_to_text, model.variable_names))
    spoken = "; ".join(f"{names[k.source]} on {names[k.target]}: {SIGNS[k.sign]}" for k in links)
    return [
        html.P(spoken or "No links", className="spoken"),
        hint(
            "An arrow shows that more of one group speeds (+) or slows (−) the growth of another; "
            "± means that the form of the equations allows either."
        ),
        hint(", ".join(label(v) for v in model.variables if v.meaning != v.name)),
    ]
