"""Eigenvalues and multipliers in the complex plane."""

import numpy as np

from ecoepi.figures.extents import Extents, round_up
from ecoepi.figures.figure import Figure, Trace
from ecoepi.figures.palette import ACCENT, BAD, INK, MUTED
from ecoepi.figures.traces import axis, line
from ecoepi.numerics.arrays import Eigenvalues
from ecoepi.wording.seasons import multipliers

_RIM = np.exp(2j * np.pi * np.linspace(0, 1, 73))
_REACH = 2.2  # of the axes for multipliers, which span hundreds of decades
_CROSS = {"zeroline": True, "zerolinecolor": MUTED, "showgrid": False}


def circle(centre: float, radius: float, name: str, colour: str) -> Trace:
    rim = centre + radius * _RIM
    return line(rim.real, rim.imag, name, colour, width=2, hoverinfo="name", meta=name)


def _points(values: Eigenvalues, meta: str, marker: object) -> Trace:
    return {
        "meta": meta,
        "mode": "markers",
        "x": values.real.tolist(),
        "y": values.imag.tolist(),
        "marker": marker,
        "showlegend": False,
        "hovertemplate": "%{x:.4g} %{y:+.4g}i<extra></extra>",
    }


def complex_plane(values: Eigenvalues, under: list[Trace], legend: bool = False) -> Figure:
    """Points over circles, with both axes to one scale."""
    layout = {
        "xaxis": axis("real part", rangemode="tozero", **_CROSS),
        "yaxis": axis("imaginary part", scaleanchor="x", **_CROSS),
        "showlegend": legend,
    }
    return Figure([*under, _points(values, "points", {"size": 10, "color": INK})], layout)


def multiplier_plane(values: Eigenvalues) -> Figure:
    """Against the unit circle. One that is off the plot is drawn at its edge, as a triangle."""
    sizes, edge = np.abs(values), 0.93 * _REACH
    marker = {
        "size": 11,
        "color": [BAD if size > 1 else INK for size in sizes.tolist()],
        "symbol": [
            "circle" if abs(m) <= edge else "triangle-right" if m.real > 0 else "triangle-left"
            for m in values.tolist()
        ],
    }
    points = _points(values * (edge / sizes.clip(edge)), "multipliers", marker)
    points |= {
        "text": [
            multipliers(values[[k]].real + 1j * abs(values[k].imag)) for k in range(len(values))
        ]
    }
    points |= {"hovertemplate": "%{text}<extra></extra>"}
    up = max(1.3, 1.1 * float(np.abs(points["y"]).max(initial=0)))
    fixed = {"constrain": "domain", "tickvals": [-1, 0, 1], "tickangle": 0, **_CROSS}
    layout = {
        "xaxis": axis("real part", range=[-_REACH, _REACH], **fixed),
        "yaxis": axis("imaginary", range=[-up, up], scaleanchor="x", **fixed),
        "showlegend": False,
        "margin": {"t": 4, "r": 8},
    }
    return Figure([circle(0, 1, "unit circle", ACCENT), points], layout)


def spectrum(values: Eigenvalues, extents: Extents, has_room_for_labels: bool = False) -> Figure:
    """An equilibrium's eigenvalues, on the side where disturbances fade or where they grow."""
    real, imaginary = (float(np.abs(part).max(initial=0)) for part in (values.real, values.imag))
    wide = round_up(1.15 * real)
    tall = round_up(1.25 * imaginary) if imaginary else wide
    across = extents.choose("real", (-real, real), (-wide, wide))[1]
    up = extents.choose("imaginary", (-imaginary, imaginary), (-tall, tall))[1]
    growing = (values.real > 0).tolist()
    marker = {
        "size": 12,
        "color": [BAD if grows else INK for grows in growing],
        "symbol": ["triangle-right" if grows else "circle" for grows in growing],
    }
    ends = None if has_room_for_labels else [-across, 0, across]
    corner = {"xref": "paper", "yref": "paper", "y": 1, "yanchor": "bottom", "showarrow": False}
    layout = {
        "xaxis": axis("real part", range=[-across, across], tickvals=ends, tickangle=0, **_CROSS),
        "yaxis": axis("imaginary", range=[-up, up], nticks=5, **_CROSS),
        "showlegend": False,
        "margin": {"t": 20, "r": 28},
        "shapes": [
            {"type": "rect", "x0": 0, "x1": 1e3 * across, "yref": "paper", "y0": 0, "y1": 1}
            | {"fillcolor": BAD, "opacity": 0.07, "line": {"width": 0}, "layer": "below"}
        ],
        "annotations": [
            corner | {"x": 0, "text": "fades", "font": {"color": MUTED}},
            corner | {"x": 1, "text": "grows", "font": {"color": BAD}},
        ],
    }
    return Figure([_points(values, "eigenvalues", marker)], layout)
