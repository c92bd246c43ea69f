"""The orbit diagram: a few values first, and then all of them from both ends."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from dash import html

from ecoepi.analysis.chaos.orbits.attractors import Attractor
from ecoepi.analysis.chaos.orbits.diagram import diagram_from, spaced, usual_column
from ecoepi.analysis.chaos.orbits.sweep import Attractors, Sweep
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.analysis.iterated.seasons.rhythms import rhythms_of
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.trajectory.events import Amount
from ecoepi.analysis.trajectory.stepping import CEILING, LOG_CEILING
from ecoepi.figures.orbits import orbit_frame, orbit_layer
from ecoepi.figures.palette import ACCENT
from ecoepi.figures.traces import label
from ecoepi.model.definition import Model
from ecoepi.model.discrete import is_timeless_map
from ecoepi.runtime.caches import lazy, shared
from ecoepi.runtime.deadlines import working_time
from ecoepi.web.components import Child, card, choice, graph, hint, job_status, switch
from ecoepi.web.scene import Scene
from ecoepi.web.view import Job, Progress, Reply
from ecoepi.web.views.shared import sweeps
from ecoepi.web.views.shared.job_state import Count, Packed, Record, UpTo, require
from ecoepi.wording import orbits as words
from ecoepi.wording.communities import counted

PLOT = "orbit-plot"
SIZE, STRIDE = 241, 10  # values, and how many of them lie between two of the first look
_STEP_SECONDS = 0.25
_SAMPLES = {"peaks": "Peaks", "periods": "Once a period"}
_SCALES = {"linear": "Linear", "log": "Log"}
_MOST_PEAKS = 500_000  # in all; bounds a state that has been through the browser
_FATES = list(Fate)


@shared()
def applies_to(model: Model) -> bool:
    return bool(model.parameters) and rhythms_of(model.system, model.parameter_vector()).is_periodic


def layout(model: Model) -> Child:
    return card(
        "Orbit diagram",
        graph(PLOT, "The peaks of the run and its largest Lyapunov exponent against a parameter"),
        html.P(id="orbit-summary"),
        hint(f"{words.how_to_read(is_timeless_map(model))} Click to move the slider."),
        tools=[job_status("orbits"), html.Div(id="orbit-tools", className="tools")],
        class_name="orbit-card",
    )


@dataclass(frozen=True, eq=False)
class _Choice:
    scene: Scene

    @lazy
    def axes(self) -> sweeps.Sweep:
        scene, model = self.scene, self.scene.model
        usual = sweeps.sweep_of(scene).parameter.name
        axes = sweeps.sweep_of(scene, scene.option("orbit_parameter", model.parameter_names, usual))
        names = model.variable_names
        offered = [names[index] for index in counted(model)]
        shown = scene.option("orbit_variable", offered, names[usual_column(model)])
        return replace(axes, variable=model.variables[names.index(shown)])

    @property
    def sample(self) -> str:
        if is_timeless_map(self.scene.model):
            return "periods"
        return self.scene.option("orbit_sample", _SAMPLES) if is_iterated(self.scene.model) else ""

    @property
    def revision(self) -> str:
        return f"{self.axes.revision},{self.sample}"

    def sweep(self) -> Sweep:
        scene, model = self.scene, self.scene.model
        index = model.parameter_names.index(self.axes.parameter.name)
        column, is_sampled = self.axes.column, self.sample == "periods"
        return Sweep(model, scene.parameters, scene.initial, index, column, is_sampled)


def _key(scene: Scene) -> object:
    """Moving the swept parameter's own slider only moves the upright line."""
    if not applies_to(scene.model):
        return None
    chosen = _Choice(scene)
    starts = scene.model.set_starts(scene.parameter_values, scene.initial_values)
    return [chosen.revision, chosen.axes.range, chosen.axes.is_log, chosen.axes.others, starts]


def update(scene: Scene) -> Reply:
    model, chosen = scene.model, _Choice(scene)
    axes, scale = chosen.axes, scene.option("orbit_scale", _SCALES)
    variables, parameters = (
        {q.name: label(q) for q in of}
        for of in ([model.variables[index] for index in counted(model)], model.parameters)
    )
    tools = [
        choice("orbit_variable", "Show", variables, axes.variable.name),
        choice("orbit_parameter", "against", parameters, axes.parameter.name),
        switch("orbit_sample", "Sample", _SAMPLES, chosen.sample)
        if chosen.sample and not is_timeless_map(model)
        else None,
        switch("orbit_scale", "Scale", _SCALES, scale),
    ]
    names, value = (
        map(label, (axes.parameter, axes.variable)),
        scene.parameter_values[axes.parameter.name],
    )
    frame = orbit_frame(
        next(names), next(names), axes.range, axes.is_log, chosen.sample == "periods"
    )
    now = {"type": "line", "x0": value, "x1": value, "yref": "paper", "y0": 0, "y1": 1}
    layout = {
        **frame.layout,
        "yaxis": frame.layout["yaxis"] | {"type": scale},
        "shapes": [now | {"line": {"color": ACCENT, "width": 1.5}}],
    }
    click = {"x": ["parameters", axes.parameter.name]}
    figure = replace(frame, layout=layout, revision=chosen.revision, click=click)
    return Reply({"orbit-tools": tools}, {PLOT: figure})


def _step(scene: Scene, state: Any) -> Progress:
    chosen, begin = _Choice(scene), working_time()
    sweep, values = chosen.sweep(), spaced(*chosen.axes.range, SIZE, chosen.axes.is_log)
    first_look = 2 * len(values[::STRIDE])
    turns = first_look + 2 * SIZE
    if state is None:
        sweep.refuse_if_impossible(values)
    done, attractors = _restored(state, turns, len(scene.initial))
    while done < turns:
        stride, turn = (STRIDE, done) if done < first_look else (1, done - first_look)
        taken = [own[::stride] for own in attractors]
        sweep.take_turn(values[::stride], taken, turn)
        attractors[0][::stride], attractors[1][::stride] = taken
        if (done := done + 1) == first_look or working_time() > begin + _STEP_SECONDS:
            break
    diagram = diagram_from(sweep, values, attractors)
    layer = orbit_layer(diagram, (np.array([v is not None for v in own]) for own in attractors))
    if done == turns:
        return Progress(Reply({"orbit-summary": diagram.caption()}, {PLOT: layer}))
    reply = Reply({"orbit-summary": ""}, {PLOT: replace(layer, layout={})})
    return Progress(reply, _stored(done, attractors, turns, len(scene.initial)), done / turns)


def _state(turns: int, size: int) -> Record:
    """An entry for each attractor so far, or a row for each that has a last state."""
    found = UpTo(2 * SIZE)
    return Record(
        done=Count(turns - 1),
        places=Packed(found, within=(0, 2 * SIZE - 1), dtype=np.int16),
        fates=Packed(found, within=(0, len(_FATES) - 1), dtype=np.uint8),
        exponents=Packed(found, is_finite=False),
        counts=Packed(found, within=(0, _MOST_PEAKS), dtype=np.int32),
        peaks=Packed(UpTo(_MOST_PEAKS)),  # so many of each attractor in turn
        has_last=Packed(found, dtype=bool),
        mantissas=Packed(found, size, within=(-CEILING, CEILING)),
        scales=Packed(found, size, within=(-math.inf, LOG_CEILING)),
        lost=Packed(found, size, dtype=bool),
    )


def _stored(done: int, attractors: Attractors, turns: int, size: int) -> Any:
    found = {k: a for k, a in enumerate([*attractors[0], *attractors[1]]) if a is not None}
    lasts = [a.last for a in found.values() if a.last]
    state = {
        "done": done,
        "places": list(found),
        "fates": [_FATES.index(a.fate) for a in found.values()],
        "exponents": [a.exponent for a in found.values()],
        "counts": [len(a.peaks) for a in found.values()],
        "peaks": np.concatenate([[], *(a.peaks for a in found.values())]),
        "has_last": [bool(a.last) for a in found.values()],
        "mantissas": [[amount.mantissa for amount in last] for last in lasts],
        "scales": [[amount.scale for amount in last] for last in lasts],
        "lost": [[k in a.lost for k in range(size)] for a in found.values() if a.last],
    }
    return _state(turns, size).encode(state)


def _restored(sent: object, turns: int, size: int) -> tuple[int, Attractors]:
    attractors: Attractors = [[None] * SIZE for _ in range(2)]
    if sent is None:
        return 0, attractors
    state = _state(turns, size).decode(sent)
    counts, has_last = state["counts"], state["has_last"]
    require(all(len(state[n]) == len(counts) for n in ("places", "fates", "exponents", "has_last")))
    require(all(len(state[n]) == has_last.sum() for n in ("mantissas", "scales", "lost")))
    require(counts.sum() == len(state["peaks"]) and counts[has_last].all())
    peaks = np.split(state["peaks"], np.cumsum(counts))
    exponents = np.where(np.isfinite(state["exponents"]), state["exponents"], math.nan).tolist()
    lasts = zip(state["mantissas"].tolist(), state["scales"].tolist(), state["lost"], strict=True)
    for k, place in enumerate(state["places"].tolist()):
        attractor = Attractor(_FATES[state["fates"][k]], peaks[k], exponents[k])
        if has_last[k]:
            mantissas, scales, lost = next(lasts)
            attractor = attractor._replace(
                last=list(map(Amount, mantissas, scales)),
                lost=frozenset(np.flatnonzero(lost).tolist()),
            )
        attractors[place // SIZE][place % SIZE] = attractor
    return state["done"], attractors


JOB = Job("orbits", _key, _step)
