"""Uncertain values: the share of each in a result's variance, and the result's own spread."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ecoepi.analysis.sensitivity.uncertain.results import GlobalSensitivity
from ecoepi.figures.figure import BLANK, Figure, Trace
from ecoepi.figures.palette import ACCENT, INK, MUTED, PAPER
from ecoepi.figures.traces import axis, joined, line, plain
from ecoepi.wording.uncertainty import shown, shown_output

_HALF_BAR = 0.3  # of a row
_WASH = 0.3
_ERRORS = 2  # standard errors on each side: about 95%
_BINS = 40
_TAIL = 0.005  # of the samples on each side, which the histogram may leave out
_FEWEST_ROWS = 4


def shares_figure(found: GlobalSensitivity) -> Figure:
    names = found.ranked
    traces = [
        *_bars(names, found.total, "total", _WASH),
        *_bars(names, found.first, "first order", 1.0),
    ]
    if not all(map(math.isnan, found.prcc.values())):
        marker = {
            "symbol": "diamond",
            "size": 11,
            "color": PAPER,
            "line": {"color": INK, "width": 2},
        }
        place = {"x": [found.prcc[name] for name in names], "y": list(range(len(names)))}
        tip = {"hovertemplate": "PRCC %{x:.3f}<extra></extra>", "cliponaxis": False}
        traces.append(
            {"mode": "markers", "name": "rank correlation (PRCC)", "meta": "prcc", "marker": marker}
            | place
            | tip
        )
    if not traces:
        return BLANK
    estimates = (
        (found.total, found.total_error, -_HALF_BAR / 2),
        (found.first, found.first_error, _HALF_BAR / 2),
        (found.prcc, found.prcc_error, 0.0),
    )
    x, y = joined(
        np.array(
            [[values[name] + side * errors[name], row + shift] for side in (-_ERRORS, _ERRORS)]
        )
        for values, errors, shift in estimates
        for row, name in enumerate(names)
    ).T
    quiet: Trace = {"meta": "errors", "hoverinfo": "skip", "showlegend": False}
    is_signed = any(value < 0 for value in found.prcc.values())
    layout = {
        "xaxis": axis("share of the variance, or PRCC", range=[-1.05 if is_signed else -0.02, 1.05])
        | {"zeroline": True, "zerolinecolor": MUTED, "fixedrange": True},
        "yaxis": {
            "tickvals": list(range(len(names))),
            "ticktext": [plain(shown(name)) for name in names],
            "tickfont": {"color": INK},
            "range": [max(len(names), _FEWEST_ROWS) - 0.5, -0.5],
            "fixedrange": True,
            "showgrid": False,
            "showline": False,
            "ticks": "",
        },
        "meta": {"subject": f"{found.sentence} Lines reach two standard errors each way."},
        "margin": {"t": 34},
        "showlegend": True,
    }
    return Figure([*traces, line(x, y, "", INK, width=1.5, **quiet)], layout)


def _bars(
    names: Sequence[str], shares: Mapping[str, float], title: str, opacity: float
) -> list[Trace]:
    """As one outline, which runs along the axis from each bar to the next."""
    if any(map(math.isnan, shares.values())):
        return []
    x = [end for name in names for end in (0, shares[name], shares[name], 0)]
    y = [row + side * _HALF_BAR for row in range(len(names)) for side in (-1, -1, 1, 1)]
    style: Trace = {"fill": "toself", "fillcolor": ACCENT, "opacity": opacity, "hoverinfo": "skip"}
    return [line(x, y, title, ACCENT, width=0, meta=title.split()[0], **style)]


def spread_figure(found: GlobalSensitivity) -> Figure:
    """A histogram, on which the middle 95% and the median are marked."""
    known = found.outputs[np.isfinite(found.outputs)]
    low, high = np.quantile(known, [_TAIL, 1 - _TAIL])
    if all(map(math.isnan, found.prcc.values())) or not high - low > 1e-9 * max(-low, high):
        return BLANK
    counts, edges = np.histogram(known, _BINS, (low, high))
    shares = 100 * counts / len(found.outputs)
    style: Trace = {"fill": "toself", "fillcolor": ACCENT, "opacity": 0.55, "hoverinfo": "skip"}
    outline = edges.repeat(2), np.r_[0, shares.repeat(2), 0]
    top = 1.1 * float(shares.max())

    def upright(levels: Sequence[float], name: str, dash: str) -> Trace:
        x, y = joined(
            np.array([[found.quantiles[q], 0], [found.quantiles[q], top]]) for q in levels
        ).T
        return line(x, y, name, INK, width=1.5, dash=dash, hoverinfo="skip")

    traces = [
        line(*outline, "", ACCENT, width=0, meta="spread", showlegend=False, **style),
        upright([0.5], "median", "solid"),
        upright([0.025, 0.975], "middle 95%", "dot"),
    ]
    layout = {
        "xaxis": axis(shown_output(found.output), fixedrange=True),
        "yaxis": axis("% of samples", range=[0, top], fixedrange=True),
        "meta": {"subject": found.sentence},
        "margin": {"t": 34},
        "showlegend": True,
    }
    return Figure(traces, layout)
