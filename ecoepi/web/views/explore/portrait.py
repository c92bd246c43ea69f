"""The phase portrait: what it shows of the scene, its pickers and its caption."""

from dataclasses import replace

import numpy as np
from dash import html

from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.equilibria.portraits.phase_plane import Plane
from ecoepi.analysis.iterated.seasons.forcing import NotPeriodic, forcing_of
from ecoepi.analysis.trajectory.events import SAME_TIME
from ecoepi.analysis.trajectory.sampling import MOST_POINTS, Samples
from ecoepi.figures.extents import Interval
from ecoepi.figures.figure import Figure, Trace
from ecoepi.figures.palette import ACCENT
from ecoepi.figures.portrait import ADDED_RUNS, FARTHEST_SHOWN, Projection, fitted_reach, reach_of
from ecoepi.figures.traces import STABILITY_MARKS
from ecoepi.model.definition import Model
from ecoepi.model.notation import listed, name_to_text
from ecoepi.model.symbolic import TIME
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy, shared
from ecoepi.web.components import Child, action, choice, switch
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.scene.findings import PAGE_STEPS
from ecoepi.web.scene.values import MAX_EXTRA_STARTS
from ecoepi.web.views.explore.axes import PLOT as PLOT
from ecoepi.web.views.explore.axes import (
    axis_options,
    chosen_axes,
    chosen_mode,
    eye_for,
    modes_of,
    reference_of,
    suits_arrows,
)
from ecoepi.web.views.explore.comparison import pin_caption, pin_letter
from ecoepi.wording.communities import counted
from ecoepi.wording.numbers import state_text

_AXIS_WORDS = ("Across", "Up", "Depth")
_BESIDE_AN_ORBIT = 1.5  # in place of `FARTHEST_SHOWN`, where the run itself is the picture
_TRACES = {"path": "Path", "periods": "Once a period"}
_MOST_NAMED = 3  # of the variables that are held; more would bury the caption


def extent_of(
    column: int,
    runs: list[Array],
    findings: Findings,
    farthest: float = FARTHEST_SHOWN,
    is_confined: bool = False,
) -> Interval:
    values = [float(end(states[:, column])) for states in runs for end in (np.min, np.max)]
    places = {row.key: float(row.equilibrium.vector[column]) for row in findings.rows}
    if (chosen := places.get(str(findings.scene.options.get("selected")))) is not None:
        values.append(chosen)
    places |= {key: float(s.points[:, column].max()) for key, s in findings.periodic.items()}
    if state := findings.periodic.get(str(findings.scene.options.get("selected"))):
        values += state.points[:, column].tolist()
    ends, marks = (min(values), max(values)), [*places.values()]
    marks = marks if farthest else []
    reach = fitted_reach(ends, marks) if is_confined else reach_of(ends, marks, farthest)
    return findings.extents.choose(f"{PLOT}:{column}", *reach)


def window_in(whole: Interval, zoom: Interval | None) -> Interval:
    """What is in sight, without the margin below zero."""
    if zoom is None:
        return whole
    return max(zoom[0], min(whole[0], 0.0)) if zoom[1] > 0 else zoom[0], zoom[1]


def marker_key(findings: Findings) -> str:
    """Of the markers that the plot has, and always of the two usual ones."""
    if findings.equilibria is None and not findings.periodic:
        return "✚ start"
    there = {"stable", "unstable", *(point.stability for point in findings.equilibria or ())}
    there |= {state.stability for state in findings.periodic.values()}
    marks = [f"{mark[2]}\u00a0{kind}" for kind, mark in STABILITY_MARKS.items() if kind in there]
    return "\u2003".join([*marks, "✚\u00a0start"])


@shared()
def _has_flow(rates: tuple[object, ...]) -> bool:
    return not any(rate.has(TIME) for rate in rates)  # type: ignore[attr-defined]


@shared()
def _is_a_slice(model: Model, columns: tuple[int, ...]) -> bool:
    """Whether the rates on a plane depend on variables that it does not show."""
    others = {symbol for k, symbol in enumerate(model.system.variables) if k not in columns}
    return any(model.system.rates[k].free_symbols & others for k in columns)


class Portrait:
    def __init__(self, scene: Scene, findings: Findings) -> None:
        self.scene, self.findings, self.model = scene, findings, scene.model
        self.reference, self.modes = reference_of(scene), modes_of(self.model)
        self.mode, self.columns = chosen_mode(scene), chosen_axes(scene)
        self.revision = f"{self.mode}:{self.columns}"
        row = findings.selected
        self.held = row.equilibrium.vector if row else scene.initial
        extra = (findings.run_from(start, PAGE_STEPS // MAX_EXTRA_STARTS) for start in scene.starts)
        self.extra = list(extra)
        runs = [findings.samples, *map(Samples.of, self.extra)]
        self.paths = [samples.path(self.columns) for samples in runs]
        self.pinned = findings.pinned_samples
        self.framed = [samples.framed for samples in runs + self.pinned]
        self.is_strobed = bool(findings.run_end) and scene.option("trace", _TRACES) == "periods"
        self.is_strobed |= self.model.system.is_discrete
        if self.is_strobed:
            self.framed = (
                [*self._strobed, self._attractor] if len(self._attractor) else self._strobed
            )
        elif self._cycle:
            self.framed.append(self._cycle.states)
        self.ranges = [self.extent(column) for column in self.columns]
        self.has_flow = self.mode == "2d" and _has_flow(self.model.system.rates)
        self.has_flow &= not self.is_strobed
        self.is_a_slice = _is_a_slice(self.model, tuple(self.columns))
        if self.has_flow and self.is_a_slice and not scene.options.get("selected"):
            self.has_flow = suits_arrows(self.reference, *self.columns)

    def extent(self, column: int) -> Interval:
        farthest = _BESIDE_AN_ORBIT if self.reference.swinging else FARTHEST_SHOWN
        farthest *= not self.reference.needs_depth  # a chaotic attractor has the axes to itself
        is_confined = column in self.reference.confined
        return extent_of(column, self.framed, self.findings, farthest, is_confined)

    def tools(self) -> list[Child]:
        names = {variable.name: name_to_text(variable.name) for variable in self.model.variables}
        pickers = [
            choice(option, word, names, self.model.variable_names[column])
            for option, word, column in zip(
                axis_options(self.scene), _AXIS_WORDS, self.columns, strict=False
            )
        ]
        has_depth = len(self.modes) > 1
        return [
            *pickers,
            switch("portrait", "Dimensions", self.modes, self.mode) if has_depth else None,
            switch("trace", "Show", _TRACES, self.scene.option("trace", _TRACES))
            if self.findings.run_end and not self.model.system.is_discrete
            else None,
        ]

    @lazy
    def _place(self) -> str:
        """Where the other variables are held for the arrows, and where an added run starts."""
        names = self.model.variable_names
        others = {names[k]: self.held[k] for k in counted(self.model) if k not in self.columns}
        if len(others) > _MOST_NAMED:
            return " at the selected equilibrium" if self.findings.selected else " at the start"
        return f" at {state_text(others, 3)}" * bool(others)

    @lazy
    def facts(self) -> str:
        text = ""
        if self.has_flow:
            names = self.model.variable_names
            still = [
                name_to_text(names[k])
                for a, k in enumerate(self.columns)
                if self._plane.is_still(a)
            ]
            rest = f", where the rate of {listed(still)} is 0 throughout" if still else ""
            text = f"Arrows and dashed nullclines{self._place}{rest}."
            text += " The arrows hold between events." * bool(self.model.system.events)
        elif self.is_strobed:
            moment = "one step" if self.model.system.is_discrete else "the start of a period"
            text = f"Each dot is the run at {moment}."
            text += " The small ones come long after the horizon." * bool(len(self._attractor))
        elif self.mode == "2d" and _has_flow(self.model.system.rates):
            text = "Other variables steer the run too."
        elif self.mode == "2d":
            text = "The flow changes with time, so only the run has arrows."
        if self._cycle:
            text += " The band is the cycle."
        if any(is_cut for _, is_cut in self.paths) and not self.is_strobed:
            text += " The middle of a long run is left out."
        for index, (_, message) in enumerate((run.ending() for run in self.extra), start=1):
            text += f" Run {index}: {message}" * bool(message)
        return text.strip()

    def caption(self) -> str:
        if self.mode == "3d":
            return f"{self.facts} Drag to turn."
        return f"{self.facts} Click to add a run{'' if self.has_flow else self._place}."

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
        paths, flow = [path for path, _ in self.paths], []
        if self.has_flow:
            flow = picture.flow(self._plane, paths if self.is_a_slice else ())
        elif self.mode == "2d" and not self.is_strobed:
            flow = [picture.heading(paths[0], self._window)]
        figure = picture.figure([*flow, *self._traces(picture)], self.ranges)
        layout = {**figure.layout, "meta": {"facts": self.facts, "pins": pin_caption(self.scene)}}
        if picture.is_spatial and self.reference.needs_depth:
            camera = {"eye": eye_for(self.reference, tuple(self.columns))}
            layout["scene"] = layout["scene"] | {"camera": camera}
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
        traces = [picture.cycle(self._cycle)] if self._cycle else []
        traces += self._dots(picture) if self.is_strobed else self._paths(picture)
        with_tips = not findings.extents.is_moving
        traces += picture.periodic_states(list(findings.periodic.values()), with_tips)
        for row in findings.rows:
            if row.continuum:
                traces.append(picture.continuum(row.continuum, self._reach, row is selected))
        if selected is not None:
            traces.append(picture.halo(selected.equilibrium))
        points = [row.equilibrium for row in findings.rows if not row.continuum]
        return traces + picture.equilibria(points, with_tips)

    def _paths(self, picture: Projection) -> list[Trace]:
        traces = [
            trace
            for index, samples in enumerate(self.pinned)
            for trace in picture.pinned(samples.path(self.columns)[0], pin_letter(index), index)
        ]
        for index, (path, _) in enumerate(self.paths):
            traces += picture.run(path, index)
        return traces

    def _dots(self, picture: Projection) -> list[Trace]:
        traces = (
            [picture.strobed(self._attractor, "attractor", "later", ACCENT, 3)]
            if len(self._attractor)
            else []
        )
        for index, states in enumerate(self._strobed):
            if index < len(self.paths):
                curve, start = picture.run(self.paths[index][0][:1], index)
                colour = curve["line"]["color"]
                traces += [picture.strobed(states, curve["meta"], curve["name"], colour, 6), start]
            else:
                letter = pin_letter(index - len(self.paths))
                dots = picture.strobed(states, f"pin{letter}", f"pinned run {letter}", ACCENT, 6)
                traces.append(dots)
        return traces

    @lazy
    def _cycle(self) -> Cycle | None:
        """Of a periodic model, that of the selected state."""
        state = self.findings.selected_state
        if state and (state.is_approached or self.scene.options.get("selected")):
            return None if self.is_strobed or state.is_constant else state.cycle
        return None if self.is_strobed else self.findings.outcome.cycle

    @lazy
    def _strobed(self) -> list[Array]:
        """The run, the added ones and the pinned ones, at whole periods."""
        found = []
        for run in (self.findings.solution, *self.extra, *self.findings.pinned):
            try:
                is_discrete = run.model.system.is_discrete
                period = 1.0 if is_discrete else forcing_of(run.model, run.parameters).period
            except NotPeriodic:  # a run that was pinned at other values
                period = np.inf
            count = min(int(run.end * (1 + SAME_TIME) / period), MOST_POINTS)
            times = np.append(0, period * np.arange(1, count + 1)).clip(max=run.end)
            found.append(run.states_at(times))
        return found

    @lazy
    def _attractor(self) -> Array:
        """Where a run that does not repeat goes in the long term."""
        end = self.findings.run_end
        if not end or not end.iterates or end.periods:
            return np.empty((0, len(self.held)))
        return end.map.coordinates.to_states(end.iterates.points[-MOST_POINTS:])

    @lazy
    def _reach(self) -> Array:
        columns = range(len(self.model.variables))
        return np.abs([self.extent(k) for k in columns]).max(axis=1)

    @lazy
    def _window(self) -> tuple[Interval, Interval]:
        x, y = map(window_in, self.ranges, self.scene.zoom(PLOT, self.revision))
        return x, y

    @lazy
    def _plane(self) -> Plane:
        first, second = self.columns
        return Plane(
            self.model.system, self.scene.parameters, (first, second), self.held, self._window
        )
