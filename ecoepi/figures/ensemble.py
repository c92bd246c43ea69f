"""Runs with whole individuals: a few jagged ones, and the band of many."""

from collections.abc import Sequence

import numpy as np

from ecoepi.analysis.stochastic.batches import Experiment
from ecoepi.analysis.stochastic.ensemble import Ensemble
from ecoepi.analysis.trajectory.sampling import Samples
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.errors import InputError, unknown_name
from ecoepi.figures import series
from ecoepi.figures.figure import Figure, Trace
from ecoepi.figures.palette import ACCENT, colours
from ecoepi.figures.panels import Panels
from ecoepi.figures.portrait import Projection
from ecoepi.figures.traces import joined, label, line
from ecoepi.model.notation import plain_name
from ecoepi.numerics.arrays import Array

SHOWN_RUNS = 3
_HAZE_IN_SPACE = 15  # runs
_NOBODY = 0.5  # individuals; where a band ends on a log scale
_MOST_OVERSHOOT = 3.0  # times the curve's height, so that an explosion does not flatten the rest


def jagged_runs(
    experiment: Experiment, states: Array, columns: Sequence[int], is_log: bool = False
) -> list[Trace]:
    """The first few of `states`, which are in the model's units."""
    model, traces = experiment.model, []
    for column in columns:
        variable, values = model.variables[column], states[:SHOWN_RUNS, :, column]
        values = np.where(values > 0, values, np.nan) if is_log else values
        points = joined(np.column_stack([experiment.times, run]) for run in values)
        name, colour = f"{label(variable)}, single runs", colours(model)[variable.name]
        curve = line(points[:, 0], points[:, 1], name, colour, width=1, opacity=0.8)
        traces.append(curve | {"meta": f"chance-runs:{variable.name}", "hoverinfo": "skip"})
    return traces


def bands(
    experiment: Experiment, edges: Array, columns: Sequence[int], is_log: bool = False
) -> list[Trace]:
    """`edges` are the lower and the upper, each by time and variable."""
    model, traces = experiment.model, []
    is_known = ~np.isnan(edges).any(axis=(0, 2))
    times, edges = experiment.times[is_known], edges[:, is_known]
    for column in columns:
        variable, (low, high) = model.variables[column], edges[:, :, column]
        outline, colour = np.append(low, high[::-1]), colours(model)[variable.name]
        outline = np.maximum(outline, _NOBODY / experiment.units[column]) if is_log else outline
        name = f"{label(variable)}, 9 runs in 10"
        band = line(np.append(times, times[::-1]), outline, name, colour, width=0, opacity=0.2)
        filling = {"fill": "toself", "fillcolor": colour, "hoverinfo": "skip"}
        traces.append(band | filling | {"meta": f"chance-band:{variable.name}"})
    return traces


def in_portrait(picture: Projection, states: Array) -> list[Trace]:
    """The first few runs, over a haze of the others."""

    def drawn(runs: Array, meta: str, name: str, width: float, opacity: float) -> Trace:
        points = joined(runs[:, :, picture.columns], len(picture.columns))
        stroke = {"color": ACCENT, "width": width * (2 if picture.is_spatial else 1)}
        return picture.trace(points, meta, line=stroke, opacity=opacity, name=name)

    # In space the strokes add up, and many broad ones would hide the curve.
    many, width = (states[:_HAZE_IN_SPACE], 1) if picture.is_spatial else (states, 4)
    return [
        drawn(many[SHOWN_RUNS:], "chance-band", "many runs", width, 0.13),
        drawn(states[:SHOWN_RUNS], "chance-runs", "single runs", 1, 0.6),
    ]


def framing(experiment: Experiment, states: Array, curve: Array) -> Array:
    """Rows of states that the axes should hold beside those of the `curve`."""
    reached = np.nan_to_num(states).max(axis=(0, 1))
    most = _MOST_OVERSHOOT * curve.max(axis=0) + 1 / experiment.units
    least = np.where(states > 0, states, curve.max(axis=0)).min(axis=(0, 1))  # for a log scale
    return np.array([least, np.maximum(reached, curve.min(axis=0))]).clip(max=most)


def ensemble_figure(
    runs: Ensemble, variable: str | Sequence[str] = (), log: bool = False
) -> Figure:
    experiment, edges = runs.answers.experiment, runs.band()[[0, -1]]
    model, horizon = experiment.model, float(runs.times[-1])
    if len(runs.times) < 2 or not horizon > 0:
        raise InputError("The runs have too few times to draw.")
    names = [plain_name(name) for name in ([variable] if isinstance(variable, str) else variable)]
    for name in set(names) - set(runs.variables):
        raise unknown_name("variable", name, runs.variables)
    columns = [runs.variables.index(name) for name in names or runs.variables]
    smooth = Samples.of(solve(model, experiment.parameters, experiment.initial, horizon))
    traces = [
        *bands(experiment, edges, columns, log),
        *jagged_runs(experiment, runs.states, columns, log),
        *series.curves(model, smooth, columns, log),
    ]
    drawn = np.concatenate([edges, runs.states[:SHOWN_RUNS]])
    heights = np.vstack([smooth.framed, framing(experiment, drawn, smooth.framed)])
    panels = Panels.suited_to(model, smooth.framed, columns, log)
    return panels.figure(panels.placed(traces), horizon, {k: [heights[:, k]] for k in columns})
