"""The phase portrait, in two dimensions or three."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.equilibria.portraits.phase_plane import Plane
from ecoepi.analysis.equilibria.results import Continuum, Equilibrium
from ecoepi.analysis.iterated.results import PeriodicState
from ecoepi.figures.extents import Interval, round_up
from ecoepi.figures.figure import Figure, Trace
from ecoepi.figures.framing import against_the_arrows, along
from ecoepi.figures.palette import ACCENT, FAINT, INK, MUTED, PAPER, colours
from ecoepi.figures.traces import axis, joined, label, lettering, plain, stability_marker, thinned
from ecoepi.model.definition import Model
from ecoepi.model.notation import name_to_text
from ecoepi.numerics.arrays import Array
from ecoepi.wording.numbers import multiplier_list, number, state_text

# An equilibrium farther out than this many times the run's reach would shrink the run to a dot.
FARTHEST_SHOWN = 4.0
MARGIN = 0.045  # of an axis, below zero, so that what lies on an axis stays in sight
# Not the first colours of the populations, which the nullclines have.
ADDED_RUNS = tuple(
    f"var(--{name})"
    for name in ("purple", "brown", "teal", "red", "lime", "indigo", "olive", "wine")
)
_FIELD_GRID = (15, 10)
_ARROW = 0.28 * np.array([-1, 1, 0.4 + 0.35j, 1, 0.4 - 0.35j, np.nan])  # in grid cells
_CLEARED = 0.75  # cells, around a place where a run goes against the arrows
_HEAD = 0.3 * np.array([-1 + 0.55j, 0, -1 - 0.55j, np.nan])
_HEADS_AT = np.array([0.12, 0.42, 0.72])  # shares of a run's length
_AROUND = 0.08  # of a confined run's own width, on each side of it
_NARROWEST = 1e-3  # of its values, that an axis which fits a run spans


def reach_of(
    values: Interval, places: Sequence[float], farthest: float = FARTHEST_SHOWN
) -> tuple[Interval, Interval]:
    """What an axis needs and wants, for runs over `values` and equilibria at `places`."""
    low, high = values
    near = [place for place in places if abs(place) / farthest <= max(-low, high)]
    low, high = min([low, *near]), max([high, *near])
    bottom = -round_up(-1.05 * low) if low < 0 else 0.0
    top = round_up(1.05 * high) if high > 0 or not bottom else -0.05 * bottom
    return (low, high), (bottom, top)


def fitted_reach(values: Interval, places: Sequence[float]) -> tuple[Interval, Interval]:
    """As `reach_of`, but close around the runs, with only the equilibria that are next to them."""
    low, high = values
    near = [place for place in places if low - (high - low) / 2 <= place <= high + (high - low) / 2]
    low, high = min([low, *near]), max([high, *near])
    room = max(_AROUND * (high - low), _NARROWEST * abs(high))
    return ((low, high), (low - room, high + room)) if low > room else reach_of((low, high), [])


@dataclass(frozen=True, eq=False)
class Projection:
    """Draws states on two or three of a model's variables."""

    model: Model
    columns: list[int]

    @property
    def is_spatial(self) -> bool:
        return len(self.columns) == 3

    def trace(self, points: Array, meta: str, **settings: Any) -> Trace:
        """`points` has one column for each axis."""
        if self.is_spatial:  # Plotly's vertical axis is z, which users know as "Up"
            place = {"type": "scatter3d", "x": points[:, 0], "z": points[:, 1], "y": points[:, 2]}
        else:
            place = {"x": points[:, 0], "y": points[:, 1]}
        return {"meta": meta, "mode": "lines", "hoverinfo": "skip", **place, **settings}

    def figure(self, traces: list[Trace], ranges: Sequence[Interval]) -> Figure:
        variables = [self.model.variables[column] for column in self.columns]
        layout: dict[str, Any] = {"showlegend": False}
        if self.is_spatial:
            walls = zip(("xaxis", "zaxis", "yaxis"), variables, ranges, strict=True)
            layout["scene"] = {k: axis(name_to_text(v.name), range=ends) for k, v, ends in walls}
            return Figure(traces, layout | {"margin": dict.fromkeys("lrtb", 0)})
        for name, variable, (low, high) in zip(("xaxis", "yaxis"), variables, ranges, strict=True):
            ends = [low - MARGIN * (high - low), high]
            layout[name] = axis(label(variable), range=ends, showgrid=False)
        return Figure(traces, layout)

    def run(self, path: Array, index: int = 0) -> list[Trace]:
        """`path` has rows of time and place. Added runs, from 1, have a number and a colour."""
        thickness = 2 if self.is_spatial else 1
        colour, width = (ADDED_RUNS[index - 1], 2) if index else (INK, 2.5)
        stroke = {"color": colour, "width": thinned(width * thickness, _length(path))}
        cross = {"color": colour, "size": 11 / thickness, "symbol": "cross"}
        curve = self.trace(path[:, 1:], f"run:{index}", line=stroke, customdata=path[:, 0])
        start = self.trace(path[:1, 1:], f"start:{index}", mode="markers", marker=cross)
        if not index:
            return [curve | {"name": "run"}, start | {"name": "start", "hoverinfo": "name"}]
        start |= {"mode": "markers+text", "text": [str(index)], "textposition": "top left"}
        return [curve | {"name": f"added run {index}"}, start | {"textfont": {"color": colour}}]

    def pinned(self, path: Array, letter: str, index: int) -> list[Trace]:
        """Each pinned run has its letter on another side."""
        width = thinned(3 if self.is_spatial else 1.5, _length(path) / 2)
        stroke, points = {"color": ACCENT, "width": width}, path[:, 1:]
        curve = self.trace(points, f"pin{letter}", line=stroke, name=f"pinned run {letter}")
        spans = np.nanmax(points[:, :2], axis=0) - np.nanmin(points[:, :2], axis=0)
        side = np.array([(0, 1), (1, 0.3), (-1, 0.3), (1, 1)][index % 4])
        outermost = np.nanargmax(points[:, :2] / np.where(spans > 0, spans, 1) @ side)
        mark = lettering(letter, ACCENT)
        if self.is_spatial:
            del mark["textfont"]["shadow"]
        return [
            curve | {"opacity": 0.7},
            self.trace(points[[outermost]], f"letter:{letter}", **mark),
        ]

    def cycle(self, cycle: Cycle) -> Trace:
        facts = (
            f"cycle of period {number(cycle.period)}<br>multipliers "
            f"{multiplier_list(cycle.multipliers)}"
        )
        stroke = {"color": ACCENT, "width": 7}
        band = self.trace(cycle.states[:, self.columns], "cycle", line=stroke, opacity=0.3)
        return band | {"name": "cycle", "hoverinfo": "text", "hovertext": facts}

    def continuum(self, continuum: Continuum, reach: Array, is_selected: bool) -> Trace:
        points = joined(continuum.lines(reach), len(reach))[:, self.columns]
        stroke = {"color": ACCENT if is_selected else MUTED, "width": 8}
        name = f"{continuum.shape} of equilibria"
        return self.trace(points, "continuum", line=stroke, opacity=0.45, name=name)

    def halo(self, point: Equilibrium) -> Trace:
        marker = {"size": 15 if self.is_spatial else 30, "color": ACCENT, "opacity": 0.3}
        return self.trace(
            point.place[None, self.columns], "selected", mode="markers", marker=marker
        )

    def equilibria(self, points: Sequence[Equilibrium], with_tips: bool = True) -> list[Trace]:
        traces = []
        for stability in reversed(Stability):  # stable ones last, and so on top
            if not (alike := [point for point in points if point.stability == stability]):
                continue
            marker = stability_marker(stability, 6.5 if self.is_spatial else 13)
            if self.is_spatial and marker["color"] == PAPER:
                marker |= {"symbol": f"{marker['symbol']}-open", "color": INK}
            places = np.array([point.place for point in alike])[:, self.columns]
            trace = self.trace(places, stability.value, mode="markers", marker=marker)
            tips = [equilibrium_tip(point) for point in alike if with_tips]
            name = f"{stability} equilibrium"
            traces.append(trace | {"name": name, "hoverinfo": "text", "hovertext": tips})
        return traces

    def strobed(self, states: Array, meta: str, name: str, colour: str, size: float) -> Trace:
        marker = {"color": colour, "size": size / (2 if self.is_spatial else 1)}
        return self.trace(states[:, self.columns], meta, mode="markers", marker=marker, name=name)

    def periodic_states(self, states: Sequence[PeriodicState], with_tips: bool) -> list[Trace]:
        """Each as its points at whole periods, with the markers of equilibria."""
        names = self.model.variable_names
        points = [
            Equilibrium(state.name, dict(zip(names, point, strict=True)), None, state.stability, "")
            for state in states
            for point in state.points.tolist()
        ]
        return [
            trace | {"name": f"{trace['meta']} periodic state"}
            for trace in self.equilibria(points, with_tips)
        ]

    def heading(self, path: Array, ranges: Sequence[Interval]) -> Trace:
        """Arrowheads on a run, which show its direction where there is no field to."""
        sides = np.ptp(ranges, axis=1)
        places, directions = along(path, sides, _HEADS_AT)
        heads = _shapes(_HEAD, places, directions * sides, sides / _FIELD_GRID)
        return self.trace(heads, "heading", line={"color": INK, "width": 2})

    def flow(self, plane: Plane, paths: Sequence[Array] = ()) -> list[Trace]:
        """Without the arrows that one of `paths` goes against."""
        traces = [self.trace(_arrows(plane, paths), "field", line={"color": FAINT, "width": 1.3})]
        for column, lines in zip(self.columns, plane.nullclines(), strict=True):
            name = self.model.variable_names[column]
            stroke = {"color": colours(self.model)[name], "width": 2.2, "dash": "6px,4px"}
            words = f"{name_to_text(name)} nullcline" if lines else ""
            traces.append(self.trace(joined(lines), f"nullcline:{name}", line=stroke, name=words))
        return traces


def equilibrium_tip(point: Equilibrium) -> str:
    return f"{plain(point.name)}: {point.stability}<br>{state_text(point.state)}"


def _length(path: Array) -> float:
    """In widths of the path itself."""
    points = path[:, 1:].T.copy()  # by rows, which NumPy sums far faster
    with np.errstate(all="ignore"):
        spans = np.fmax.reduce(points, axis=1) - np.fmin.reduce(points, axis=1)
        steps = np.diff(points) / np.where(spans > 0, spans, 1)[:, None]
        return float(np.nansum(np.sqrt((steps**2).sum(axis=0))))


def _arrows(plane: Plane, paths: Sequence[Array]) -> Array:
    points, rates = plane.field(*_FIELD_GRID)
    cell = np.ptp(plane.window, axis=1) / _FIELD_GRID
    is_kept = np.ones(len(points), bool)
    for path in paths:
        places = against_the_arrows(plane, path)
        apart = [np.abs(points[:, k, None] - places[:, k]) > _CLEARED * cell[k] for k in (0, 1)]
        is_kept &= (apart[0] | apart[1]).all(axis=1)
    return _shapes(_ARROW, points[is_kept], rates[is_kept], cell)


def _shapes(shape: Array, points: Array, rates: Array, cell: Array) -> Array:
    """One at each point, turned along its rate, as a single polyline. A cell is about square."""
    with np.errstate(all="ignore"):
        heading = rates / cell
        heading = heading[:, 0] + 1j * heading[:, 1]
        heading /= np.abs(heading)
    offsets = (heading[:, None] * shape).view(float).reshape(len(points), len(shape), 2)
    return (points[:, None] + offsets * cell).reshape(-1, 2)
