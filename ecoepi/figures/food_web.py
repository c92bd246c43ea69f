"""Who helps and who harms whom, as arrows between the populations."""

import cmath
import math

import numpy as np

from ecoepi.analysis.stability.food_web import Link
from ecoepi.figures.figure import Figure, Trace
from ecoepi.figures.palette import BAD, GOOD, MUTED, PAPER, colours
from ecoepi.figures.traces import joined, line, plain
from ecoepi.model.definition import Model
from ecoepi.model.notation import name_to_text
from ecoepi.numerics.arrays import Array

SIGNS = {1: "+", -1: "−", 0: "0", None: "±"}
_KINDS = {1: ("speeds growth", GOOD), -1: ("slows growth", BAD), None: ("either", MUTED)}
_CLEAR = 0.22  # around a population, on a ring of radius 1
_ALONG = np.linspace(0, 1, 13)


def food_web_figure(model: Model, links: list[Link]) -> Figure:
    count = len(model.variables)
    places = [cmath.rect(1, math.pi * (0.75 - 2 * k / count)) for k in range(count)]
    traces = []
    for sign, (name, colour) in _KINDS.items():
        arrows = [_arrow(places[k.source], places[k.target]) for k in links if k.sign == sign]
        if arrows:
            x, y = joined(part for arrow in arrows for part in arrow).T
            tags = np.array([shaft[7] for shaft, _ in arrows]).T
            traces += [
                line(x, y, name, colour, width=1.6, hoverinfo="skip"),
                _discs(tags[0], tags[1], [SIGNS[sign]] * len(arrows), {"size": 15}, colour),
            ]
    rims = {
        "size": 38 if count < 9 else 28,
        "line": {"color": [*colours(model).values()], "width": 4},
    }
    names = [plain(name_to_text(name)) for name in model.variable_names]
    traces.append(_discs(np.real(places), np.imag(places), names, rims, None) | {"meta": "nodes"})
    hidden = {"visible": False, "fixedrange": True, "range": [-1.25, 1.25]}
    layout = {"xaxis": hidden, "yaxis": hidden | {"scaleanchor": "x"}, "showlegend": False}
    return Figure(traces, layout | {"margin": dict.fromkeys("lrtb", 0)})


def _discs(x: Array, y: Array, texts: list[str], marker: Trace, colour: str | None) -> Trace:
    font = {"size": 17, "weight": 700} | ({"color": colour} if colour else {})
    disc = {"mode": "markers+text", "x": x, "y": y, "marker": marker | {"color": PAPER}}
    return disc | {"text": texts, "textfont": font, "hoverinfo": "skip"}


def _arrow(start: complex, end: complex) -> list[Array]:
    """Its shaft and its head. It is bent to one side, so that the arrow coming back has room."""
    bend = start + (end - start) * (0.5 + 0.16j)
    tail, tip = (z + _CLEAR * (bend - z) / abs(bend - z) for z in (start, end))
    shaft = (1 - _ALONG) ** 2 * tail + 2 * _ALONG * (1 - _ALONG) * bend + _ALONG**2 * tip
    back = 0.09 * (bend - tip) / abs(bend - tip)
    head = np.array([tip + back * (1 + 0.5j), tip, tip + back * (1 - 0.5j)])
    return [np.column_stack([part.real, part.imag]) for part in (shaft, head)]
