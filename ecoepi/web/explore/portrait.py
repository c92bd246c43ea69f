"""The phase portrait, in two dimensions or three."""

from typing import Any

import numpy as np

from ecoepi.analysis.portraits.phase_plane import Plane
from ecoepi.analysis.stability.classifier import Stability
from ecoepi.analysis.trajectory.sampling import Samples
from ecoepi.model.definition import Array
from ecoepi.model.notation import listed, name_to_text
from ecoepi.model.symbolic import TIME
from ecoepi.runtime.caches import lazy
from ecoepi.web import figures
from ecoepi.web.explore.axes import chosen_axes
from ecoepi.web.explore.comparison import lettered, pin_letter
from ecoepi.web.explore.extent import extent_of
from ecoepi.web.figures import Figure, Trace, axis, colours, joined, label, plain
from ecoepi.web.findings import PAGE_STEPS, Findings, Row
from ecoepi.web.markup import Content, action, choice, switch
from ecoepi.web.scene import MAX_EXTRA_STARTS, Scene
from ecoepi.wording.numbers import multiplier_list, number, state_text

PLOT = "portrait"
_AXIS_WORDS = {"x": "Across", "y": "Up", "z": "Depth"}
_FIELD_GRID = (15, 10)
_ARROW = 0.28 * np.array([-1, 1, 0.4 + 0.35j, 1, 0.4 - 0.35j, np.nan])  # in grid cells


class Portrait:
    def __init__(self, scene: Scene, findings: Findings) -> None:
        self.scene, self.findings, self.model = scene, findings, scene.model
        self.modes = {"2d": "2D", "3d": "3D"} if len(self.model.variables) > 2 else {"2d": "2D"}
        self.mode = scene.option("portrait", self.modes)
        self.columns = chosen_axes(scene, 3 if self.mode == "3d" else 2)
        self.revision = f"{self.mode}:{self.columns}"
        row = findings.selected
        self.held = row.equilibrium.vector if row else scene.initial
        extra = (findings.run_from(start, PAGE_STEPS // MAX_EXTRA_STARTS) for start in scene.starts)
        self.extra = list(extra)
        self.runs = [findings.samples, *map(Samples.of, self.extra)]
        self.paths = [samples.path(self.columns) for samples in self.runs]
        self.pinned = list(map(Samples.of, findings.pinned))
        shown = [samples.framed for samples in self.runs + self.pinned]
        self.extent = [
            extent_of(k, shown, findings, scene) for k in range(len(self.model.variables))
        ]
        self.has_flow = not any(rate.has(TIME) for rate in self.model.system.rates)

    def tools(self) -> Content:
        names = {variable.name: name_to_text(variable.name) for variable in self.model.variables}
        return [
            (
                choice(f"{letter}_axis", word, names, self.model.variable_names[column])
                for (letter, word), column in zip(_AXIS_WORDS.items(), self.columns, strict=False)
            ),
            switch("portrait", "Dimensions", self.modes, self.mode)
            if len(self.modes) > 1
            else None,
        ]

    def caption(self) -> Content:
        others = [
            f"{name_to_text(name)} = {number(self.held[column], 3)}"
            for column, name in enumerate(self.model.variable_names)
            if column not in self.columns
        ]
        if self.mode == "3d":
            text = "Drag to turn."
        elif not self.has_flow:
            text = "The flow changes with time, so no arrows are drawn. Click to add a run."
        else:
            held = f" at {', '.join(others)}" if others else ""
            names = (name_to_text(self.model.variable_names[column]) for column in self.columns)
            still = [name for axis, name in enumerate(names) if self._plane.is_still(axis)]
            rest = f", where the rate of {listed(still)} is 0 throughout" if still else ""
            text = f"Arrows and dashed nullclines{held}{rest}. Click to add a run."
        if self.model.system.events and self.has_flow and self.mode == "2d":
            text += " The arrows hold between events."
        if self.findings.outcome.cycle:
            text += " The band is the cycle."
        if any(is_cut for _, is_cut in self.paths):
            text += " The middle of a long run is left out."
        stopped = [message for _, message in (run.ending() for run in self.extra) if message]
        clear = action("Clear added runs", {"starts": []}, cls="link") if self.extra else None
        return [text, f" Added run: {stopped[0]}" if stopped else None, " ", clear]

    def figure(self) -> Figure:
        traces = [*self._cycle(), *self._runs(), *self._continua(), *self._equilibria()]
        titles = [label(self.model.variables[column]) for column in self.columns]
        ranges = [self.extent[column] for column in self.columns]
        if self.mode == "3d":
            # Plotly's vertical axis is z, which users know as "Up".
            order = {"xaxis": 0, "zaxis": 1, "yaxis": 2}
            titles = [name_to_text(self.model.variable_names[column]) for column in self.columns]
            scene = {name: axis(titles[k], range=ranges[k]) for name, k in order.items()}
            return Figure(traces, {"scene": scene, "showlegend": False}, self.revision)

        layout: dict[str, Any] = {"showlegend": False}
        for name, title, (low, high) in zip(("xaxis", "yaxis"), titles, ranges, strict=True):
            layout[name] = axis(title, range=[low - 0.035 * (high - low), high], showgrid=False)
        names = [self.model.variable_names[column] for column in self.columns]
        click = {
            "start": dict(zip(self.model.variable_names, self.held.tolist(), strict=True)),
            "x": ["start", names[0]],
            "y": ["start", names[1]],
            "limit": MAX_EXTRA_STARTS,
        }
        flow = self._flow() if self.has_flow else []
        return Figure([*flow, *traces], layout, self.revision, click)

    def _trace(self, points: Array, meta: str, **settings: Any) -> Trace:
        """`points` has one column for each axis."""
        if self.mode == "3d":
            place = {"type": "scatter3d", "x": points[:, 0], "z": points[:, 1], "y": points[:, 2]}
        else:
            place = {"x": points[:, 0], "y": points[:, 1]}
        return {"meta": meta, "mode": "lines", "hoverinfo": "skip", **place, **settings}

    def _runs(self) -> list[Trace]:
        thickness = 2 if self.mode == "3d" else 1
        traces = []
        for index, samples in enumerate(self.pinned):
            path, letter = samples.path(self.columns)[0], pin_letter(index)
            stroke = {"color": figures.ACCENT, "width": 1.5 * thickness}
            traces.append(lettered(self._trace(path[:, 1:], f"pin{letter}", line=stroke), letter))
        for index, (path, _) in enumerate(self.paths):
            colour, width = (figures.MUTED, 2) if index else (figures.INK, 2.5)
            stroke = {"color": colour, "width": width * thickness}
            dot = {"color": colour, "size": 11 / thickness, "symbol": "cross"}
            traces += [
                self._trace(path[:, 1:], f"run:{index}", line=stroke, customdata=path[:, 0]),
                self._trace(path[:1, 1:], f"start:{index}", mode="markers", marker=dot)
                | {"hoverinfo": "text", "text": ["start"]},
            ]
        return traces

    def _cycle(self) -> list[Trace]:
        if (cycle := self.findings.outcome.cycle) is None:
            return []
        stroke = {"color": figures.ACCENT, "width": 9}
        facts = (
            f"cycle of period {number(cycle.period)}<br>multipliers "
            f"{multiplier_list(cycle.multipliers)}"
        )
        band = self._trace(cycle.states[:, self.columns], "cycle", line=stroke, opacity=0.3)
        return [band | {"hoverinfo": "text", "text": facts}]

    def _continua(self) -> list[Trace]:
        reach = np.abs(self.extent).max(axis=1)
        traces = []
        for row in self.findings.rows:
            if row.continuum:
                points = joined(row.continuum.lines(reach), len(reach))[:, self.columns]
                colour = figures.ACCENT if row is self.findings.selected else figures.MUTED
                stroke = {"color": colour, "width": 8}
                traces.append(self._trace(points, "continuum", line=stroke, opacity=0.45))
        return traces

    def _equilibria(self) -> list[Trace]:
        traces, shrink = [], 0.5 if self.mode == "3d" else 1
        if (selected := self.findings.selected) is not None:
            halo = {"size": 30 * shrink, "color": figures.ACCENT, "opacity": 0.3}
            point = selected.equilibrium.vector[None, self.columns]
            traces.append(self._trace(point, "selected", mode="markers", marker=halo))
        for stability in reversed(Stability):  # stable ones last, and so on top
            rows = [
                row
                for row in self.findings.rows
                if row.equilibrium.stability == stability and not row.continuum
            ]
            points = np.array([row.equilibrium.vector[self.columns] for row in rows])
            marker = figures.stability_marker(stability, 13 * shrink)
            if self.mode == "3d" and marker["color"] == figures.PAPER:
                marker |= {"symbol": f"{marker['symbol']}-open", "color": figures.INK}
            if rows:
                traces.append(
                    self._trace(points, stability.value, mode="markers", marker=marker)
                    | {"hoverinfo": "text", "text": [_hover(row) for row in rows]}
                )
        return traces

    @lazy
    def _plane(self) -> Plane:
        ranges = [self.extent[column] for column in self.columns]
        zooms = self.scene.zoom(PLOT, self.revision)
        x, y = (
            (max(zoom[0], min(whole[0], 0.0)) if zoom[1] > 0 else zoom[0], zoom[1])
            if zoom
            else whole
            for zoom, whole in zip(zooms, ranges, strict=True)
        )
        first, second = self.columns
        return Plane(self.model.system, self.scene.parameters, (first, second), self.held, (x, y))

    def _flow(self) -> list[Trace]:
        plane = self._plane
        traces = [self._trace(_arrows(plane), "field", line={"color": figures.FAINT, "width": 1.3})]
        for column, lines in zip(self.columns, plane.nullclines(), strict=True):
            name = self.model.variable_names[column]
            stroke = {"color": colours(self.model)[name], "width": 2.2, "dash": "6px,4px"}
            traces.append(self._trace(joined(lines), f"nullcline:{name}", line=stroke))
        return traces


def _hover(row: Row) -> str:
    point = row.equilibrium
    return f"{plain(point.name)}: {point.stability}<br>{state_text(point.state)}"


def _arrows(plane: Plane) -> Array:
    """Arrows of one length, as a single polyline. The grid's cells are about square on screen."""
    points, rates = plane.field(*_FIELD_GRID)
    cell = np.array([high - low for low, high in plane.window]) / _FIELD_GRID
    with np.errstate(all="ignore"):
        heading = rates / cell
        heading = heading[:, 0] + 1j * heading[:, 1]
        heading /= np.abs(heading)
    offsets = (heading[:, None] * _ARROW).view(float).reshape(len(points), -1, 2)
    return (points[:, None] + offsets * cell).reshape(-1, 2)
