"""The bifurcation diagram: every equilibrium, or periodic state, against one parameter."""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from ecoepi.analysis.bifurcations.results import Branch, Diagram, SpecialPoint
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.equilibria.results import Equilibrium
from ecoepi.analysis.iterated.continuation.results import PeriodicBranch, PeriodicPoint
from ecoepi.errors import InputError
from ecoepi.figures.extents import Interval, round_up
from ecoepi.figures.figure import Figure, Trace
from ecoepi.figures.palette import INK, MUTED, PAPER, colours
from ecoepi.figures.traces import OVERLAY, axis, joined, label, line, plain, stability_marker
from ecoepi.model.definition import Model, Quantity, Variable
from ecoepi.model.discrete import is_timeless_map
from ecoepi.numerics.arrays import Array
from ecoepi.wording.bifurcations import no_axis
from ecoepi.wording.numbers import number
from ecoepi.wording.special_points import KINDS

_LINES = {  # legend, dash, width; stable comes last, to lie on top
    Stability.UNSTABLE: ("unstable", "dash", 2),
    Stability.UNDETERMINED: ("undetermined", "dot", 2),
    Stability.MARGINAL: ("marginal", "dashdot", 3),
    Stability.STABLE: ("stable", "solid", 4.5),
}
_WASH = 0.12  # the opacity of a band
_SLIVER = 1e-7  # relative; a stretch this short is only the special point itself
_CROWDED_ACROSS = 0.03  # of the axis; labels that are closer both ways would overlap
_CROWDED_UP = 0.04  # likewise


@dataclass(frozen=True)
class DiagramAxes:
    model: Model
    parameter: Quantity
    range: Interval
    variable: Variable

    @property
    def column(self) -> int:
        return self.model.variable_names.index(self.variable.name)

    @property
    def is_log(self) -> bool:
        return self.parameter.logarithmic and self.range[0] > 0

    def frame(self, traces: Iterable[Trace] = ()) -> Figure:
        ends = list(map(math.log10, self.range) if self.is_log else self.range)
        layout = {
            "xaxis": axis(
                label(self.parameter), type="log" if self.is_log else "linear", range=ends
            ),
            "yaxis": axis(label(self.variable)),
            "yaxis2": OVERLAY,
            "showlegend": True,
            "margin": {"t": 34},
        }
        return Figure(list(traces), layout)

    def present(self, value: float, points: Iterable[Equilibrium]) -> list[Trace]:
        """An upright line at the parameter's value, with the equilibria there."""
        quiet = {"hoverinfo": "skip", "showlegend": False}
        traces = [line([value] * 2, [0, 1], "", INK, width=1, yaxis="y2", meta="now") | quiet]
        for stability in _LINES:
            heights = [p.state[self.variable.name] for p in points if p.stability == stability]
            traces.append(
                {"mode": "markers", "x": [value] * len(heights), "y": heights, **quiet}
                | {"marker": stability_marker(stability, 11), "meta": f"now-{stability}"}
            )
        return traces


def drawable_variables(model: Model, running_totals: Collection[str]) -> list[Variable]:
    return [variable for variable in model.variables if variable.name not in running_totals]


def axis_variable(model: Model, running_totals: Collection[str], name: str = "") -> Variable:
    """The one of that name; by default the first that is infected, or else the last."""
    if name in running_totals:
        raise InputError(no_axis(name))
    if name:
        return model.variables[model.variable_names.index(name)]
    choices = drawable_variables(model, running_totals)
    return next((variable for variable in choices if variable.infected), choices[-1])


def equilibrium_layer(diagram: Diagram, axes: DiagramAxes) -> Figure:
    bottom, top = upright_range(diagram, axes)
    stars = _stars(diagram, axes, bottom, top)
    bands = () if is_timeless_map(axes.model) else _bands(diagram, axes)
    traces = [*bands, *_branches(diagram, axes), stars]
    return Figure(traces, {"yaxis": {"range": [bottom, top]}})


def upright_range(diagram: Diagram, axes: DiagramAxes) -> Interval:
    """A branch that shoots off may leave the picture."""
    depth, height = (_reach(diagram, axes, sign) for sign in (-1, 1))
    top = round_up(1.1 * height) if height or not depth else 0.05 * depth
    return -round_up(1.1 * depth) if depth else -0.05 * top, top


def _reach(diagram: Diagram, axes: DiagramAxes, sign: int) -> float:
    even = (np.geomspace if axes.is_log else np.linspace)(*diagram.range, 200)
    heights = [0.0]
    for branch in diagram.branches:
        column = (sign * np.array(_edges(branch, axes))).max(axis=0)
        seen = even[(even >= branch.values[0]) & (even <= branch.values[-1])]
        typical = np.interp(seen, branch.values, column) if len(seen) else column
        heights.append(min(column.max(), 2 * np.quantile(np.abs(typical), 0.85)))
    levels = (sign * _height(point, axes) for point in diagram.special_points)
    return max([*heights, *filter(math.isfinite, levels)])


def _edges(branch: Branch, axes: DiagramAxes) -> list[Array]:
    """The variable along the branch, its two envelopes, or each point of a map's cycle."""
    if isinstance(branch, PeriodicBranch) and is_timeless_map(axes.model):
        return list(np.sort(branch.points[:, :, axes.column]).T)
    if isinstance(branch, PeriodicBranch):
        return [branch.lowest[:, axes.column], branch.highest[:, axes.column]]
    return [branch.states[:, axes.column]]


def _height(point: SpecialPoint, axes: DiagramAxes) -> float:
    name = axes.variable.name
    return point.extent[name][1] if isinstance(point, PeriodicPoint) else point.state[name]


def _stretches(diagram: Diagram, axes: DiagramAxes) -> Iterator[tuple[str, Stability, list[Array]]]:
    """Each stretch of one stability, with its branch's name and a curve for each of its edges."""
    for branch in diagram.branches:
        start, values = 0, branch.values
        for stability, run in groupby(branch.stability):
            stop = start + len(list(run))
            if values[stop - 1] - values[start] > _SLIVER * abs(values[start]):
                curves = [np.column_stack([values, edge]) for edge in _edges(branch, axes)]
                yield branch.name, stability, [curve[start:stop] for curve in curves]
            start = stop


def _bands(diagram: Diagram, axes: DiagramAxes) -> list[Trace]:
    """A wash between the envelopes of each stable state shows which two belong together."""
    outlines = [
        np.vstack([curves[0], curves[1][::-1]])
        for _, stability, curves in _stretches(diagram, axes)
        if stability == Stability.STABLE and len(curves) == 2
    ]
    colour = colours(axes.model)[axes.variable.name]
    style = {"fill": "toself", "fillcolor": colour, "opacity": _WASH, "hoverinfo": "skip"}
    return [
        line(outline[:, 0], outline[:, 1], "", colour, width=0, showlegend=False, **style)
        for outline in outlines
    ]


def _branches(diagram: Diagram, axes: DiagramAxes) -> list[Trace]:
    pieces: dict[Stability, list[tuple[str, Array]]] = {stability: [] for stability in _LINES}
    for name, stability, curves in _stretches(diagram, axes):
        pieces[stability] += [(name, curve) for curve in curves]
    traces = []
    for stability, (words, dash, width) in _LINES.items():
        if not pieces[stability]:
            continue
        x, y = _without_repeats(joined(curve for _, curve in pieces[stability])).T
        is_stable = stability == Stability.STABLE
        colour = colours(axes.model)[axes.variable.name] if is_stable else MUTED
        names = [plain(name) for name, curve in pieces[stability] for _ in range(len(curve) + 1)]
        tip = f"%{{text}}, {words}<br>%{{x:.4g}}, %{{y:.4g}}<extra></extra>"
        style = {"dash": dash, "width": width, "text": names, "hovertemplate": tip}
        traces.append(line(x, y, words, colour, meta=stability.value, **style))
    return traces


def _without_repeats(points: Array) -> Array:
    """Branches can coincide in this projection, where their dashes would look solid."""
    places = [(x, f"{y:.9g}") for x, y in points.tolist()]
    seen, is_new = set(), [False]
    for segment in pairwise(places):
        is_new.append(segment not in seen and "nan" not in (segment[0][1], segment[1][1]))
        seen.add(segment)
    is_needed = np.array(is_new) | np.array([*is_new[1:], False])
    return np.where(is_needed[:, None], points, np.nan)


def _stars(diagram: Diagram, axes: DiagramAxes, bottom: float, top: float) -> Trace:
    """The special points, numbered from the left. Those that would overlap share a label."""
    points, (low, high) = diagram.special_points, diagram.range
    x = [point.value for point in points]
    y = [max(bottom, min(_height(point, axes), top)) for point in points]
    across = np.log(x) / math.log(high / low) if axes.is_log else np.array(x) / (high - low)
    labels: list[list[str]] = [[] for _ in points]
    for k in range(len(points)):
        near = (j for j in range(k) if labels[j] and across[k] - across[j] < _CROWDED_ACROSS)
        owner = next((j for j in near if abs(y[j] - y[k]) < _CROWDED_UP * (top - bottom)), k)
        labels[owner].append(str(k + 1))
    return {
        "mode": "markers+text",
        "x": x,
        "y": y,
        "text": [", ".join(numbers) for numbers in labels],
        "textposition": "top right",
        "textfont": {"color": INK, "weight": 700},
        "hovertext": [f"{KINDS[p.kind][0]} at {number(p.value, 6)}" for p in points],
        "hoverinfo": "text",
        "marker": {"symbol": "star", "size": 15, "color": INK}
        | {"line": {"color": PAPER, "width": 1}},
        "cliponaxis": False,
        "showlegend": False,
        "meta": "special-points",
    }
