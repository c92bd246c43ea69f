"""The phase portrait: what it shows of the scene, its pickers and its caption."""

from dataclasses import replace

import numpy as np
from dash import html

from ecoepi.analysis.portraits.phase_plane import Plane
from ecoepi.analysis.trajectory.sampling import Samples
from ecoepi.figures.extents import Interval
from ecoepi.figures.figure import Figure, Trace
from ecoepi.figures.portrait import ADDED_RUNS, FARTHEST_SHOWN, Projection, reach_of
from ecoepi.figures.traces import STABILITY_MARKS
from ecoepi.model.definition import Array
from ecoepi.model.notation import listed, name_to_text
from ecoepi.model.symbolic import TIME
from ecoepi.runtime.caches import lazy, shared
from ecoepi.web.components import Child, action, choice, switch
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.scene.findings import PAGE_STEPS
from ecoepi.web.scene.values import MAX_EXTRA_STARTS
from ecoepi.web.views.explore.axes import chosen_axes
from ecoepi.web.views.explore.comparison import pin_caption, pin_letter
from ecoepi.wording.numbers import number, state_text

PLOT = "portrait"
_AXIS_WORDS = {"x": "Across", "y": "Up", "z": "Depth"}
_MOST_NAMED = 3  # of the variables that are held; more would bury the caption


def extent_of(
    column: int, runs: list[Array], findings: Findings, farthest: float = FARTHEST_SHOWN
) -> Interval:
    values = [float(end(states[:, column])) for states in runs for end in (np.min, np.max)]
    places = {row.key: float(row.equilibrium.vector[column]) for row in findings.rows}
    if (chosen := places.get(str(findings.scene.options.get("selected")))) is not None:
        values.append(chosen)
    reach = reach_of((min(values), max(values)), [*places.values()], farthest)
    return findings.extents.choose(f"{PLOT}:{column}", *reach)


def window_in(whole: Interval, zoom: Interval | None) -> Interval:
    """What is in sight, without the margin below zero."""
    if zoom is None:
        return whole
    return max(zoom[0], min(whole[0], 0.0)) if zoom[1] > 0 else zoom[0], zoom[1]


def marker_key(findings: Findings) -> str:
    """Of the markers that the plot has, and always of the two usual ones."""
    if findings.equilibria is None:
        return "✚ start"
    there = {"stable", "unstable", *(point.stability for point in findings.equilibria)}
    marks = [f"{mark[2]}\u00a0{kind}" for kind, mark in STABILITY_MARKS.items() if kind in there]
    return "\u2003".join([*marks, "✚\u00a0start"])


@shared()
def _has_flow(rates: tuple[object, ...]) -> bool:
    return not any(rate.has(TIME) for rate in rates)  # type: ignore[attr-defined]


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
        runs = [findings.samples, *map(Samples.of, self.extra)]
        self.paths = [samples.path(self.columns) for samples in runs]
        self.pinned = list(map(Samples.of, findings.pinned))
        self.framed = [samples.framed for samples in runs + self.pinned]
        self.ranges = [extent_of(column, self.framed, findings) for column in self.columns]
        self.has_flow = self.mode == "2d" and _has_flow(self.model.system.rates)

    def tools(self) -> list[Child]:
        names = {variable.name: name_to_text(variable.name) for variable in self.model.variables}
        pickers = [
            choice(f"{letter}_axis", word, names, self.model.variable_names[column])
            for (letter, word), column in zip(_AXIS_WORDS.items(), self.columns, strict=False)
        ]
        has_depth = len(self.modes) > 1
        return [
            *pickers,
            switch("portrait", "Dimensions", self.modes, self.mode) if has_depth else None,
        ]

    @lazy
    def facts(self) -> str:
        text = ""
        if self.has_flow:
            names = self.model.variable_names
            others = [k for k in range(len(names)) if k not in self.columns]
            place = ", ".join(
                f"{name_to_text(names[k])} = {number(self.held[k], 3)}" for k in others
            )
            if len(others) > _MOST_NAMED:
                place = "the selected equilibrium" if self.findings.selected else "the start"
            still = [
                name_to_text(names[k])
                for a, k in enumerate(self.columns)
                if self._plane.is_still(a)
            ]
            rest = f", where the rate of {listed(still)} is 0 throughout" if still else ""
            text = f"Arrows and dashed nullclines{f' at {place}' * bool(others)}{rest}."
            text += " The arrows hold between events." * bool(self.model.system.events)
        elif self.mode == "2d":
            text = "The flow changes with time, so no arrows are drawn."
        if self.findings.outcome.cycle:
            text += " The band is the cycle."
        if any(is_cut for _, is_cut in self.paths):
            text += " The middle of a long run is left out."
        for index, (_, message) in enumerate((run.ending() for run in self.extra), start=1):
            text += f" Run {index}: {message}" * bool(message)
        return text.strip()

    def caption(self) -> str:
        return f"{self.facts} {'Drag to turn.' if self.mode == '3d' else 'Click to add a run.'}"

    def added_runs(self) -> list[Child]:
        starts, entries = self.scene.to_json()["starts"], list[Child]()
        for index, start in enumerate(starts):
            others = {"starts": starts[:index] + starts[index + 1 :]}
            words = f"Remove run {index + 1}, from {state_text(start)}"
            tint = {"--tint": ADDED_RUNS[index]}
            entries.append(
                action(f"{index + 1} ×", others, style=tint, title=words, aria_label=words)
            )
        clear = html.Span(action("Clear added runs", {"starts": []}, "link"))
        return [*entries, clear] if entries else []

    def figure(self) -> Figure:
        picture = Projection(self.model, self.columns)
        flow = picture.flow(self._plane) if self.has_flow else []
        figure = picture.figure([*flow, *self._traces(picture)], self.ranges)
        layout = {**figure.layout, "meta": {"facts": self.facts, "pins": pin_caption(self.scene)}}
        names = self.model.variable_names
        click = {"start": dict(zip(names, self.held.tolist(), strict=True))} | {
            letter: ["start", names[column]]
            for letter, column in zip("xy", self.columns, strict=False)
        }
        return replace(
            figure,
            layout=layout,
            revision=self.revision,
            click=None if picture.is_spatial else click,
        )

    def _traces(self, picture: Projection) -> list[Trace]:
        findings, selected = self.findings, self.findings.selected
        traces = [picture.cycle(cycle)] if (cycle := findings.outcome.cycle) else []
        for index, samples in enumerate(self.pinned):
            traces.append(picture.pinned(samples.path(self.columns)[0], pin_letter(index)))
        for index, (path, _) in enumerate(self.paths):
            traces += picture.run(path, index)
        for row in findings.rows:
            if row.continuum:
                traces.append(picture.continuum(row.continuum, self._reach, row is selected))
        if selected is not None:
            traces.append(picture.halo(selected.equilibrium))
        points = [row.equilibrium for row in findings.rows if not row.continuum]
        return traces + picture.equilibria(points, with_tips=not findings.extents.is_moving)

    @lazy
    def _reach(self) -> Array:
        columns = range(len(self.model.variables))
        return np.abs([extent_of(k, self.framed, self.findings) for k in columns]).max(axis=1)

    @lazy
    def _plane(self) -> Plane:
        x, y = map(window_in, self.ranges, self.scene.zoom(PLOT, self.revision))
        first, second = self.columns
        return Plane(self.model.system, self.scene.parameters, (first, second), self.held, (x, y))
