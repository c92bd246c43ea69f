"""Populations against time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ecoepi.analysis.trajectory.sampling import SMALLEST_DRAWN, Samples
from ecoepi.figures.extents import Extents, Interval, round_up
from ecoepi.figures.figure import Figure, Trace
from ecoepi.figures.palette import colours
from ecoepi.figures.traces import axis, label, lettering, line, thinned
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array

_MARGIN = 0.015  # of the axis, so that a curve along zero stays in sight
_LOG_MARGIN, _FEWEST_DECADES = 0.04, 0.5
_STEEP = 2.5  # swings side by side crowd this much less than an orbit's, which lie on one another
_RIPPLE = 0.3  # of a curve's height
_MOST_DASHED = 12  # times its own range, that a curve covers
_MOST_JOINED = 500  # points of a run in discrete time
_LETTERED = 0.7  # the last share of the time, in which pinned curves carry their letters


def length_of(values: Array) -> float:
    """How many times a curve goes over its own range. A ripple on a level counts for little."""
    values = values / (np.abs(values).max() or 1.0)
    return float(np.abs(np.diff(values)).sum() / max(np.ptp(values), _RIPPLE))


def curves(
    model: Model, samples: Samples, columns: Sequence[int], is_log: bool = False, pin: str = ""
) -> list[Trace]:
    """With `pin`, they are thin and pale, and that letter is in their names."""
    traces = []
    for column in columns:
        variable = model.variables[column]
        times, values = samples.series(column, is_log)
        length = length_of(values)
        if is_log:
            values = np.where(values > SMALLEST_DRAWN, values, np.nan)
        # Dashes would break many steep swings into dust.
        dash = "7px,3px" if variable.infected and length < _MOST_DASHED else "solid"
        name = f"{pin}: {label(variable)}" if pin else label(variable)
        width = thinned(1.5 if pin else 3, length / _STEEP)
        curve = line(times, values, name, colours(model)[variable.name], dash=dash, width=width)
        curve |= {"meta": variable.name, "hovertemplate": "%{y:,.6~g} at t = %{x:,.5~g}"}
        if samples.is_stepwise:
            curve = _as_points(curve, bool(pin))
        traces.append(
            curve | {"meta": f"pin{pin}:{variable.name}", "opacity": 0.6} if pin else curve
        )
    return traces


def _as_points(curve: Trace, is_pinned: bool) -> Trace:
    """A thin line joins them, to show their order."""
    size = float(np.clip(70 / np.sqrt(len(curve["x"])), 2.5, 8)) * (0.6 if is_pinned else 1)
    marker = {"color": curve["line"]["color"], "size": size}
    stroke = curve["line"] | {
        "width": 0.8 if len(curve["x"]) < _MOST_JOINED else 0,
        "dash": "solid",
    }
    return curve | {"mode": "lines+markers", "marker": marker, "line": stroke}


def letters(pinned: Mapping[str, list[Trace]]) -> list[Trace]:
    """For the curves of each letter. Every curve has its own stretch of time, so none collide."""
    named = [(letter, curve) for letter, own in pinned.items() for curve in own]
    traces = []
    for place, (letter, curve) in enumerate(named):
        times, values = curve["x"], curve["y"]
        shares = 1 - _LETTERED * (place + np.linspace(0.5, 0.1, 30)) / len(named)
        stretch = times[0] + shares * (times[-1] - times[0])
        heights = np.interp(stretch, times, values)
        peak = [np.nan_to_num(heights, nan=-np.inf).argmax()]
        point = {"x": stretch[peak], "y": heights[peak], "meta": f"letter:{curve['meta']}"}
        traces.append(lettering(letter, curve["line"]["color"]) | point | {"cliponaxis": False})
    return traces


def levels(model: Model, state: Mapping[str, float], horizon: float) -> list[Trace]:
    """An equilibrium, as a dotted level for each population."""
    return [
        line([0, horizon], [value, value], "", colours(model)[name], width=1.5, dash="dot")
        | {"meta": f"level:{name}", "opacity": 0.6, "showlegend": False, "hoverinfo": "skip"}
        for name, value in state.items()
    ]


def over_time(
    model: Model,
    traces: list[Trace],
    horizon: float,
    heights: Sequence[Array],
    is_log: bool = False,
    extents: Extents | None = None,
) -> Figure:
    """`heights` are the values that the upright axis must hold."""
    scale = "log" if is_log else "linear"
    has_populations = any(variable.role or variable.species for variable in model.variables)
    upright = upright_axis(heights, is_log, extents, f"series:{scale}")
    layout = {
        "xaxis": axis("time", range=[0, horizon]),
        "yaxis": axis("population" if has_populations else "value", **upright),
        "showlegend": False,
    }
    return Figure(traces, layout, scale)


def upright_axis(
    heights: Sequence[Array], is_log: bool, extents: Extents | None, name: str
) -> dict[str, Any]:
    needed, wanted = (_decades if is_log else _heights)(heights)
    bottom, top = (extents or Extents()).choose(name, needed, wanted)
    ends = [bottom if is_log else bottom - _MARGIN * top, top]
    return {"type": "log" if is_log else "linear", "range": ends}


def _heights(heights: Sequence[Array]) -> tuple[Interval, Interval]:
    low, high = float(min(h.min() for h in heights)), float(max(h.max() for h in heights))
    bottom = -round_up(-low) if low < 0 else 0.0
    top = round_up(1.03 * high) if high > 0 or not bottom else -_MARGIN * bottom
    return (low, high), (bottom, top)


def _decades(heights: Sequence[Array]) -> tuple[Interval, Interval]:
    drawn = np.concatenate([values[values > SMALLEST_DRAWN] for values in heights])
    low, high = np.log10([drawn.min(), drawn.max()]).tolist() if len(drawn) else (0.0, 0.0)
    margin = max(_LOG_MARGIN * (high - low), (_FEWEST_DECADES - high + low) / 2)
    return (low, high), (low - margin, high + margin)
