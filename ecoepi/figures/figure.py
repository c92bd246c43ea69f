"""A figure as plain Plotly dictionaries, which are far quicker to build than its objects."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ecoepi.figures.palette import FAINT, GRID, INK, LIGHT, MUTED, PAPER
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

if TYPE_CHECKING:
    from plotly.graph_objects import Figure as PlotlyFigure

Trace = dict[str, Any]

FONT_SIZE = 14
_FONT = (
    '-apple-system, BlinkMacSystemFont, "Segoe UI", Roboto, "Liberation Sans", Arial, sans-serif'
)


@dataclass(frozen=True)
class Figure:
    """NumPy arrays may stand anywhere in `data`. Traces with a name make up the figure's key.

    On the page, the user's zoom lasts while `revision` stays the same, and `click` says what a
    click sets, for instance {"x": ["parameters", "a"]}.
    """

    data: list[Trace]
    layout: Mapping[str, Any] = field(default_factory=dict)
    revision: str = ""
    click: Mapping[str, Any] | None = None


BLANK = Figure([], {"xaxis": {"visible": False}, "yaxis": {"visible": False}})


def merged(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Two layouts as one."""
    return {**under} | {
        key: merged(under.get(key) or {}, value) if isinstance(value, dict) else value
        for key, value in over.items()
    }


def stacked(*layers: Figure) -> Figure:
    """Later layers lie on top, and their layout wins."""
    layout: dict[str, Any] = {}
    for layer in layers:
        layout = merged(layout, layer.layout)
    return Figure([trace for layer in layers for trace in layer.data], layout)


def template(size: float = FONT_SIZE) -> dict[str, Any]:
    """The look that all figures share."""
    ticks = {"color": MUTED, "size": size - 1}
    axis = {
        "gridcolor": GRID,
        "linecolor": FAINT,
        "tickcolor": FAINT,
        "tickfont": ticks,
        "title": {"font": {"size": size}, "standoff": 6},
        "showline": True,
        "zeroline": False,
        "ticks": "outside",
        "ticklen": 4,
        "exponentformat": "power",
        # Written out, as 20,000, until the zeros would be too many to count.
        "separatethousands": True,
        "minexponent": 9,
        "tickformatstops": [
            {"name": "tiny", "dtickrange": [0, 9e-7], "value": ".10~g"},
            {"name": "huge", "dtickrange": [1e8, None], "value": ".6~g"},
        ],
    }
    wall = axis | {"nticks": 5, "showspikes": False, "tickfont": ticks | {"size": size - 3}}
    wall["title"] = {"font": {"size": size}}  # a 3D axis has no standoff
    camera = {"eye": {"x": 1.35, "y": -1.65, "z": 0.7}, "center": {"x": 0, "y": 0, "z": -0.2}}
    layout = {
        "font": {"family": _FONT, "size": size, "color": INK},
        "paper_bgcolor": PAPER,
        "plot_bgcolor": PAPER,
        # An axis may widen only its own side. Room for its last label changes its length and so
        # its labels, and Plotly then draws the plot nine times before it gives up.
        "margin": {"l": 4 * size, "r": 2 * size, "t": 0.7 * size, "b": 3.3 * size},
        "xaxis": axis | {"automargin": "bottom"},
        "yaxis": axis | {"automargin": "left"},
        "scene": {"xaxis": wall, "yaxis": wall, "zaxis": wall, "aspectmode": "cube"}
        | {"camera": camera},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"}
        | {"bgcolor": "rgba(0,0,0,0)"},
        "hovermode": "closest",
        "hoverlabel": {"font": {"family": _FONT, "size": size}, "namelength": -1},
        "modebar": {"orientation": "v", "bgcolor": PAPER, "color": FAINT, "activecolor": INK},
    }
    return {"layout": layout}


def in_daylight(value: Any) -> Any:
    """With each named colour replaced by its value in the light theme."""
    if isinstance(value, dict):
        return {key: in_daylight(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [in_daylight(item) for item in value]
    if isinstance(value, str) and value.startswith("var(--"):
        return LIGHT.get(value[6:-1], value)
    return value


def with_key(figure: Figure) -> Figure:
    """The page keeps its keys beside the plots. Away from it, a figure needs its own."""
    data = [{"showlegend": bool(trace.get("name")), **trace} for trace in figure.data]
    return Figure(data, {**figure.layout, "showlegend": any(t["showlegend"] for t in data)})


def to_plotly(figure: Figure) -> "PlotlyFigure":
    from plotly.graph_objects import Figure as PlotlyFigure  # slow to import

    keyed = with_key(figure)
    layout = {"template": template(), **keyed.layout}
    return PlotlyFigure(in_daylight({"data": keyed.data, "layout": layout}))


def compact(values: Array) -> Array:
    """In single precision, where that loses nothing that could be seen."""
    values = np.ascontiguousarray(values, float)
    return values.astype(np.float32) if _fits_single_precision(values.ravel()) else values


@kernel
def _fits_single_precision(values: Array) -> bool:
    low, high = math.inf, 0.0
    for value in values:
        if value != 0 and math.isfinite(value):
            low, high = min(low, abs(value)), max(high, abs(value))
    return high == 0 or (low > 1e-36 and high < 1e36 and high - low > 1e-3 * high)
