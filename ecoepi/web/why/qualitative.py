"""What the signs alone say, and the food web."""

import cmath
import math

import numpy as np

from ecoepi.analysis.stability.food_web import Link
from ecoepi.analysis.stability.signs import sign_stability
from ecoepi.analysis.stability.spectrum import TOLERANCE
from ecoepi.model.definition import Array, Model
from ecoepi.model.notation import name_to_text
from ecoepi.web.figures import colours, label
from ecoepi.web.markup import Content, badge, h, hint
from ecoepi.web.why.algebraic import matrix_table

_SIGNS = {1: "+", -1: "−", 0: "0", None: "±"}
_NUMERALS = ("(i) ", "(ii) ", "(iii) ", "(iv) ", "(v) ", "")
_RING, _NODE = 105, 19  # radii in the drawing


def sign_working(model: Model, jacobian: Array, magnitudes: Array) -> Content:
    decided = np.where(np.abs(jacobian) > TOLERANCE * magnitudes, jacobian, 0)
    test = sign_stability(decided, list(map(name_to_text, model.variable_names)))
    items = [
        h(
            "li",
            badge("met", "good") if condition.met else badge("fails", "bad"),
            f" {numeral}{condition.statement}",
            f": {condition.reason}." if condition.reason else ".",
        )
        for numeral, condition in zip(_NUMERALS, test.conditions, strict=False)
    ]
    outcome = "Stable whatever the sizes of the entries, so long as their signs stay."
    return [
        matrix_table(model, [[_SIGNS[sign] for sign in row] for row in test.signs.tolist()]),
        h("ul", items, cls="checks"),
        h("p", outcome if test.stable else "The signs alone do not ensure stability."),
    ]


def web_drawing(model: Model, links: list[Link]) -> Content:
    count = len(model.variables)
    places = [cmath.rect(_RING, math.pi * (0.75 - 2 * k / count)) for k in range(count)]
    names = list(map(name_to_text, model.variable_names))
    nodes = [
        h(
            "g",
            h("circle", cx=_n(z.real), cy=_n(z.imag), r=_NODE, style=f"stroke: {colour}"),
            h("text", name, x=_n(z.real), y=_n(z.imag), cls="name"),
        )
        for z, name, colour in zip(places, names, colours(model).values(), strict=True)
    ]
    spoken = "; ".join(f"{names[k.source]} on {names[k.target]}: {_SIGNS[k.sign]}" for k in links)
    arrows = [_arrow(places[link.source], places[link.target], link.sign) for link in links]
    return [
        h(
            "svg",
            arrows,
            nodes,
            viewBox="-150 -135 300 270",
            cls="web",
            role="img",
            aria_label=spoken or "No links",
        ),
        hint(
            "An arrow shows that more of one group speeds (+) or slows (−) the growth of another; "
            "± means that the form of the equations allows either."
        ),
        hint(", ".join(label(v) for v in model.variables if v.meaning != v.name)),
    ]


def _arrow(start: complex, end: complex, sign: int | None) -> Content:
    """Bent to one side, so that the arrow coming back has room."""
    bend = start + (end - start) * (0.5 + 0.16j)
    tail, tip = (z + (_NODE + 4) * (bend - z) / abs(bend - z) for z in (start, end))
    back = 9 * (bend - tip) / abs(bend - tip)
    barbs = tip + back * (1 + 0.5j), tip, tip + back * (1 - 0.5j)
    tag = 0.16 * tail + 0.48 * bend + 0.36 * tip
    path = f"M{_xy(tail)}Q{_xy(bend)} {_xy(tip)}M{'L'.join(map(_xy, barbs))}"
    return h(
        "g",
        h("path", d=path),
        h("text", _SIGNS[sign], x=_n(tag.real), y=_n(tag.imag)),
        cls={1: "helps", -1: "harms"}.get(sign or 0, "either"),
    )


def _n(value: float) -> str:
    return f"{value:.1f}"


def _xy(point: complex) -> str:
    return f"{_n(point.real)},{_n(point.imag)}"
