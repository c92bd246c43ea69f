"""Points in the complex plane, over circles, with both axes to one scale."""

import numpy as np

from ecoepi.model.definition import Eigenvalues
from ecoepi.web import figures
from ecoepi.web.figures import Figure, Trace, axis, line

_RIM = np.exp(2j * np.pi * np.linspace(0, 1, 73))


def circle(centre: float, radius: float, name: str, colour: str) -> Trace:
    rim = centre + radius * _RIM
    return line(rim.real, rim.imag, name, colour, width=2, hoverinfo="name", meta=name)


def complex_plane(values: Eigenvalues, under: list[Trace], legend: bool = False) -> Figure:
    points = {
        "meta": "points",
        "mode": "markers",
        "x": values.real.tolist(),
        "y": values.imag.tolist(),
        "marker": {"size": 10, "color": figures.INK},
        "showlegend": False,
        "hovertemplate": "%{x:.4g} %{y:+.4g}i<extra></extra>",
    }
    cross = {"zeroline": True, "zerolinecolor": figures.MUTED, "showgrid": False}
    layout = {
        "xaxis": axis("real part", rangemode="tozero", **cross),
        "yaxis": axis("imaginary part", scaleanchor="x", **cross),
        "showlegend": legend,
    }
    return Figure([*under, points], layout)
