"""The panels of a model that is analysed as a map. A job takes the parameters one by one."""

import math
from typing import Any

import numpy as np
from dash import html

from ecoepi.analysis.iterated.results import PeriodicState
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.analysis.outcomes.searches import run_end_of
from ecoepi.analysis.reproduction.number import reproduction_of
from ecoepi.analysis.sensitivity import periodic
from ecoepi.analysis.sensitivity.elasticities import Elasticities
from ecoepi.errors import InputError
from ecoepi.figures.elasticities import elasticity_bars
from ecoepi.figures.figure import BLANK, Figure
from ecoepi.figures.palette import ACCENT, colours
from ecoepi.figures.traces import label
from ecoepi.model.definition import Model, Variable
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.deadlines import working_time
from ecoepi.web.components import Child, choice, hint
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.view import Job, Progress, Reply
from ecoepi.web.views.sensitivity import ranges
from ecoepi.web.views.sensitivity.panels import strongest
from ecoepi.web.views.shared.job_state import Packed, UpTo
from ecoepi.wording.numbers import number
from ecoepi.wording.seasons import state_called

STEP_SECONDS = 0.2
_NO_STATE = "No periodic state was found, so there are no means to examine."
_PLOTS = ("elasticity-bars", "r0-elasticity-bars")

Panel = tuple[list[Child], Figure]


def update(scene: Scene, findings: Findings) -> Reply:
    if findings.run_end is None:
        run_end_of(scene.model, scene.parameters, scene.initial)  # refuses, with the reason
    state, tools = findings.selected_state, list[Child]()
    if state:
        labels = {key: f"{s.name}: {s.stability}" for key, s in findings.periodic.items()}
        chosen = next(key for key, other in findings.periodic.items() if other is state)
        tools.append(choice("selected", state_called(scene.model), labels, chosen))
        if present := {variable.name: label(variable) for variable in _present(scene, state)}:
            tools.append(choice("sensitivity_of", "Mean of", present, _shown(scene, state).name))
    plots = _PLOTS[: 1 + scene.model.has_disease]
    return Reply({"elasticity-tools": tools}, dict.fromkeys(plots, Figure([])))


def _present(scene: Scene, state: PeriodicState) -> list[Variable]:
    flags = periodic.has_mean(state.orbit)
    return [variable for variable, flag in zip(scene.model.variables, flags, strict=True) if flag]


def _shown(scene: Scene, state: PeriodicState) -> Variable:
    present = {variable.name: variable for variable in _present(scene, state)}
    infected = next((name for name, variable in present.items() if variable.infected), None)
    return present[scene.option("sensitivity_of", present, infected)]


def _key(scene: Scene) -> object:
    options = [scene.options.get(name) for name in ("selected", "searched", "sensitivity_of")]
    values = [scene.parameters.tolist(), scene.initial.tolist(), options]
    return values if is_iterated(scene.model) and not ranges.is_chosen(scene) else None


def _step(scene: Scene, sent: Any) -> Progress:
    """The job's state has a row for each parameter so far: the means' slopes, then R₀'s."""
    model, (parameters, initial) = scene.model, (scene.parameters, scene.initial)
    width, count = len(initial) + 1, len(parameters)
    declared = Packed(UpTo(count), width, is_finite=False)
    rows = [] if sent is None else list(declared.decode(sent))
    state, r0, why_no_r0 = Findings(scene).selected_state, math.nan, ""
    try:
        r0 = reproduction_of(model, parameters, initial).value
    except InputError as refusal:
        why_no_r0 = str(refusal)
    end = working_time() + STEP_SECONDS
    for index in range(len(rows), count):
        means = periodic.mean_slopes(state.orbit, index) if state else np.zeros(len(initial))
        slope = periodic.reproduction_slope(model, parameters, initial, r0, index)
        rows.append(np.append(means, slope))
        if len(rows) < count and working_time() > end:
            return Progress(Reply(), declared.encode(rows), len(rows) / count)
    slopes = np.reshape(rows, (count, width))
    panels = {"elasticity": _means(scene, state, slopes[:, :-1])}
    if model.has_disease:
        found = periodic.periodic_r0_elasticities(model, parameters, initial, r0, slopes[:, -1])
        panels["r0-elasticity"] = _r0(
            model, r0, Elasticities({}, why_no_r0) if why_no_r0 else found
        )
    return Progress(
        Reply(
            {f"{name}-words": words for name, (words, _) in panels.items()},
            {f"{name}-bars": chart for name, (_, chart) in panels.items()},
        )
    )


def _means(scene: Scene, state: PeriodicState | None, slopes: Array) -> Panel:
    if state is None:
        return [html.P(_NO_STATE)], BLANK
    model, found = scene.model, periodic.mean_elasticities(state.orbit, slopes)
    if not found.values:
        return [html.P(found.note)], BLANK
    variable = _shown(scene, state)
    values, subject = found.values[variable.name], f"the mean of {label(variable)}"
    words = [
        strongest(model, subject, values),
        hint("Runs do not settle on this state.") if state.stability == "unstable" else None,
        hint(found.note) if found.note else None,
    ]
    return words, elasticity_bars(model, values, colours(model)[variable.name], subject)


def _r0(model: Model, r0: float, found: Elasticities) -> Panel:
    if not found.values:
        return [html.P(found.note)], BLANK
    values = found.values["R0"]
    words = [html.P(f"R₀ is {number(r0)}."), strongest(model, "R₀", values)]
    chart = elasticity_bars(model, values, ACCENT, "R₀")
    return [*words, hint(found.note) if found.note else None], chart


JOB = Job("elasticities", _key, _step)
