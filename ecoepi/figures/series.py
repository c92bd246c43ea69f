"""Populations against time."""

from collections.abc import Mapping, Sequence

import numpy as np

from ecoepi.analysis.trajectory.sampling import SMALLEST_DRAWN, Samples
from ecoepi.figures.extents import Extents, Interval, round_up
from ecoepi.figures.figure import Figure, Trace
from ecoepi.figures.palette import colours
from ecoepi.figures.traces import axis, label, lettered, line
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array

_MARGIN = 0.015  # of the axis, so that a curve along zero stays in sight
_LOG_MARGIN, _FEWEST_DECADES = 0.04, 0.5


def curves(
    model: Model, samples: Samples, columns: Sequence[int], is_log: bool = False, pin: str = ""
) -> list[Trace]:
    """With `pin`, they are thin and carry that letter."""
    traces = []
    for column in columns:
        variable = model.variables[column]
        times, values = samples.series(column, is_log)
        if is_log:
            values = np.where(values > SMALLEST_DRAWN, values, np.nan)
        colour, dash = colours(model)[variable.name], "7px,3px" if variable.infected else "solid"
        name = f"{pin}: {label(variable)}" if pin else label(variable)
        curve = line(times, values, name, colour, dash=dash, width=1.5 if pin else 3)
        curve |= {"meta": variable.name, "hovertemplate": "%{y:.4g} at t = %{x:.4g}"}
        traces.append(
            lettered(curve, pin) | {"meta": f"pin{pin}:{variable.name}"} if pin else curve
        )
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
    needed, wanted = (_decades if is_log else _heights)(heights)
    bottom, top = (extents or Extents()).choose(f"series:{scale}", needed, wanted)
    has_populations = any(variable.role or variable.species for variable in model.variables)
    upright = {"type": scale, "range": [bottom if is_log else bottom - _MARGIN * top, top]}
    layout = {
        "xaxis": axis("time", range=[0, horizon]),
        "yaxis": axis("population" if has_populations else "value", **upright),
        "showlegend": False,
    }
    return Figure(traces, layout, scale)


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
