"""Data under their curves, a fit's residuals, and its profiles."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ecoepi.analysis.fitting.curves import Curve
from ecoepi.analysis.fitting.intervals import Profile
from ecoepi.analysis.fitting.likelihood import THRESHOLD
from ecoepi.analysis.fitting.observables import Observables
from ecoepi.analysis.fitting.problem import Problem
from ecoepi.analysis.fitting.results import Fit
from ecoepi.figures.extents import Extents
from ecoepi.figures.figure import Figure, Trace
from ecoepi.figures.palette import ACCENT, FAINT, INK, MUTED, PAPER, colours
from ecoepi.figures.series import over_time
from ecoepi.figures.traces import axis, line, plain
from ecoepi.formats.tables.durations import unit_of
from ecoepi.formats.tables.series import Measurements, Series
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array
from ecoepi.wording.fitting import shown, time_axis

MOST_POINTS = 2000  # of a series that are drawn
SYMBOLS = ("circle", "square", "diamond", "triangle-down", "cross", "triangle-right")
PROFILE_COLUMNS = 3
SPARE_COLOURS = [
    f"var(--{name})" for name in ("vermilion", "indigo", "teal", "wine", "olive", "brown")
]
_CROWDED = 150  # points, from which they are drawn smaller
_ROOM_ABOVE = 1.5  # times the largest value: a curve that goes higher leaves the plot
_ROOM_BELOW = 0.1  # times the smallest, on a logarithmic axis
_TIME_MARGIN = 0.02
_WIDE = 10  # a profile whose values span this ratio gets a logarithmic axis
_HIGHEST_RISE = 6.0
_GUTTER = 0.05  # between profiles, as a share of the figure
_LABEL_ROOM = 0.42  # of a row of profiles, for the labels under it


def series_colours(model: Model, seen: Observables, names: Sequence[str]) -> dict[str, str]:
    """A series of one variable has that variable's colour, and any other a colour of its own."""
    own = colours(model)
    spare = [colour for colour in SPARE_COLOURS if colour not in own.values()] or [INK]
    return {
        name: spare[k % len(spare)] if index is None else own[model.variable_names[index]]
        for k, name in enumerate(names)
        for index in [seen.variable_of(k)]
    }


def points(series: Series, colour: str, data: Measurements, values: Array | None = None) -> Trace:
    """With `values`, those stand in for the series' own."""
    rows = np.unique(np.linspace(0, len(series.times) - 1, MOST_POINTS).round().astype(int))
    symbol = SYMBOLS[list(data.origins).index(series.experiment) % len(SYMBOLS)]
    size = 9 if len(rows) < _CROWDED else 5
    return {
        "mode": "markers",
        "x": series.times[rows],
        "y": (series.values if values is None else values)[rows],
        "name": plain(series.label),
        "meta": f"data:{series.label}",
        "marker": {
            "color": colour,
            "symbol": symbol,
            "size": size,
            "line": {"color": PAPER, "width": 1},
        },
        "hovertemplate": "%{y:.6g} at t = %{x:.6g}",
    }


def curve(times: Array, values: Array, meta: str, colour: str, **style: Any) -> Trace:
    hover = "%{y:.4g} at t = %{x:.4g}<extra></extra>"
    return line(times, values, "", colour, meta=meta, hovertemplate=hover, **{"width": 2.5} | style)


def band(own: Curve, colour: str, floor: float = -math.inf) -> Trace:
    outline = np.concatenate([own.low, own.high[::-1]]).clip(floor)
    return line(np.concatenate([own.times, own.times[::-1]]), outline, "", colour, width=0) | {
        "meta": f"band:{own.name}", "fill": "toself", "fillcolor": colour, "opacity": 0.18,
        "hoverinfo": "skip",
    }  # fmt: skip


def data_over_time(
    model: Model, data: Measurements, series: Sequence[Series], traces: list[Trace],
    is_log: bool = False, extents: Extents | None = None,
) -> Figure:  # fmt: skip
    """The axes hold the data, and follow the curves only a little beyond them."""
    values, span = np.concatenate([one.values for one in series]), max(s.times[-1] for s in series)
    low = lowest_drawn(series) if is_log else _ROOM_ABOVE * min(values.min(), 0)
    high = _ROOM_ABOVE * max(values.max(), 0)
    drawn = [np.nan_to_num(t["y"], nan=values[0]).clip(low, high) for t in traces]
    figure = over_time(model, traces, span, [values, *drawn], is_log, extents)
    upright = figure.layout["yaxis"] | axis(
        series[0].name if len({s.name for s in series}) == 1 else "value"
    )
    layout = {**figure.layout, "xaxis": _time_axis(data, span), "yaxis": upright}
    return Figure(traces, layout, f"{figure.revision} {span}")


def lowest_drawn(series: Sequence[Series]) -> float:
    """On a logarithmic axis."""
    return _ROOM_BELOW * min(s.values.min(where=s.values > 0, initial=1e300) for s in series)


def _time_axis(data: Measurements, span: float) -> dict[str, Any]:
    origins = list(dict.fromkeys(data.moment(name) for name in data.origins))
    unstated = None if unit_of(data.time) else data.unit
    title = time_axis(data.time, origins, data.is_dated, unstated)
    return axis(title, range=[-_TIME_MARGIN * span, (1 + _TIME_MARGIN) * (span or 1)])


def colours_in(problem: Problem) -> list[str]:
    """For each of its series."""
    tints = series_colours(problem.model, problem.observables, list(problem.observe))
    return [tints[one.name] for one in problem.series]


def fit_figure(fit: Fit) -> Figure:
    problem, tints = fit.problem, colours_in(fit.problem)
    pairs = list(zip(fit.curves, tints, strict=True))
    traces = [
        *(band(own, tint) for own, tint in pairs if not fit.failed),
        *(curve(own.times, own.values, f"curve:{own.name}", tint) for own, tint in pairs),
        *(points(s, t, problem.measurements) for s, t in zip(problem.series, tints, strict=True)),
    ]
    return data_over_time(problem.model, problem.measurements, problem.series, traces)


def residual_figure(fit: Fit) -> Figure:
    problem = fit.problem
    traces = [
        points(one, tint, problem.measurements, fit.standardized[part])
        for one, tint, part in zip(problem.series, colours_in(problem), problem.parts, strict=True)
    ]
    reach = max(3.0, 1.1 * float(np.abs(fit.standardized).max()))
    layout = {
        "xaxis": _time_axis(problem.measurements, problem.span),
        "yaxis": axis("standard errors", range=[-reach, reach], zeroline=True, zerolinecolor=MUTED),
        "showlegend": False,
    }
    return Figure(traces, layout, str(problem.span))


def profiles_in(fit: Fit) -> dict[str, Profile]:
    has_r0 = fit.r0 is not None and len(fit.r0.values) > 1
    return {shown(n): p for n, p in fit.profiles.items()} | (
        {"R₀": fit.r0} if fit.r0 and has_r0 else {}
    )


def profile_figure(profiles: Mapping[str, Profile]) -> Figure:
    """A panel for each. An arrow stands where an interval has no end."""
    columns = min(len(profiles), PROFILE_COLUMNS)
    rows, traces = math.ceil(len(profiles) / columns), list[Trace]()
    layout: dict[str, Any] = {"showlegend": False, "margin": {"l": 36, "r": 14, "t": 6, "b": 4}}
    for k, (name, profile) in enumerate(profiles.items()):
        (row, column), own = divmod(k, columns), str(k + 1) * bool(k)
        values, rises = profile.values, profile.rises.clip(0)
        near = values[rises <= _HIGHEST_RISE]
        is_wide = values[0] > 0 and near[-1] > _WIDE * near[0]
        ends = np.log10(near[[0, -1]]) if is_wide else near[[0, -1]]
        margin = 0.08 * (ends[1] - ends[0]) or 1.0
        left, top = column / columns, 1 - row / rows
        layout[f"xaxis{own}"] = axis(
            name, anchor=f"y{own}", domain=[left, left + 1 / columns - _GUTTER], nticks=4,
            type="log" if is_wide else "linear", range=[ends[0] - margin, ends[1] + margin],
            fixedrange=True, automargin=False, tickangle=0, showgrid=False,
        )  # fmt: skip
        layout[f"yaxis{own}"] = {
            "anchor": f"x{own}", "domain": [top - (1 - _LABEL_ROOM) / rows, top],
            "range": [-0.5, _HIGHEST_RISE], "fixedrange": True, "showticklabels": not column,
            "tickvals": [0, 2, 4], "automargin": False, "showgrid": False,
        }  # fmt: skip
        place = {"xaxis": f"x{own}", "yaxis": f"y{own}"}
        hover = "%{x:.4g}: worse by %{y:.2f}<extra></extra>"
        traces += [
            line(
                values[[0, -1]],
                [THRESHOLD] * 2,
                "",
                FAINT,
                width=1.5,
                dash="dash",
                meta=f"threshold:{name}",
                hoverinfo="skip",
                **place,
            ),
            line(
                values,
                rises,
                "",
                ACCENT,
                width=2,
                meta=f"profile:{name}",
                hovertemplate=hover,
                **place,
            ),
            _ends(profile, name) | place,
        ]
    return Figure(traces, layout)


def _ends(profile: Profile, name: str) -> Trace:
    inside = np.flatnonzero(profile.rises <= THRESHOLD)[[0, -1]]
    marks = [
        (value, THRESHOLD, "circle")
        if end == "closed"
        else (profile.values[last], max(profile.rises[last], 0), f"triangle-{way}")
        for value, end, last, way in zip(
            profile.interval, profile.ends, inside, ("left", "right"), strict=True
        )
    ]
    x, y, symbols = map(list, zip(*marks, strict=True))
    sizes = [7 if symbol == "circle" else 12 for symbol in symbols]
    marker = {"symbol": symbols, "color": INK, "size": sizes, "opacity": 1}
    return {
        "mode": "markers",
        "x": x,
        "y": y,
        "marker": marker,
        "meta": f"ends:{name}",
        "hoverinfo": "x",
    }
