"""Elasticities as ranked bars."""

from ecoepi.analysis.sensitivity.elasticities import ranked
from ecoepi.figures.extents import round_up
from ecoepi.figures.figure import BLANK, Figure
from ecoepi.figures.palette import INK, MUTED
from ecoepi.figures.traces import axis, label, plain
from ecoepi.model.definition import Model
from ecoepi.wording.numbers import number

MOST_BARS = 18


def elasticity_bars(model: Model, values: dict[str, float], colour: str, subject: str) -> Figure:
    shown = ranked(values)[:MOST_BARS]
    if not shown:
        return BLANK
    labels = {parameter.name: plain(label(parameter)) for parameter in model.parameters}
    places, reach = list(range(len(shown))), round_up(1.05 * abs(shown[0][1]))
    bars = {
        "type": "bar",
        "meta": "elasticities",
        "orientation": "h",
        "x": [value for _, value in shown],
        "y": places,
        "customdata": [name for name, _ in shown],
        "marker": {"color": colour},
        "hoverinfo": "skip",
    }
    # Always to the right, where a narrow screen cannot push them into the names.
    numbers = {
        "mode": "text",
        "x": [max(value, 0) for _, value in shown],
        "y": places,
        "text": [(" +" if value > 0 else " ") + number(value, 3) for _, value in shown],
        "textposition": "middle right",
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    cut = f" (top {len(shown)} of {len(values)})" if len(shown) < len(values) else ""
    zero = {"zeroline": True, "zerolinecolor": MUTED, "fixedrange": True}
    layout = {
        "xaxis": axis(
            f"% change per 1%{cut}", range=[-reach, reach], nticks=5, tickangle=0, **zero
        ),
        "yaxis": {
            "tickvals": places,
            "ticktext": [labels[name] for name, _ in shown],
            "tickfont": {"color": INK},
            "range": [max(len(shown), 6) - 0.5, -0.5],
            "fixedrange": True,
            "showgrid": False,
            "showline": False,
            "ticks": "",
        },
        "meta": {"subject": f"The elasticities of {subject}."},
        "bargap": 0.35,
        "margin": {"r": 56},
        "showlegend": False,
    }
    return Figure([bars, numbers], layout)
