"""The best steady harvest: the long-run yield against a harvest, and what each level costs."""

import math
from collections.abc import Iterator
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from typing import Any, NamedTuple

import numpy as np
from dash import html

from ecoepi.analysis.harvesting.best import survey_of
from ecoepi.analysis.harvesting.costs import HarvestThreshold
from ecoepi.analysis.harvesting.removal import evident_harvests, harvests
from ecoepi.analysis.harvesting.results import BestHarvest, CurvePoint, curve_of, described
from ecoepi.analysis.harvesting.survey import HarvestSurvey
from ecoepi.analysis.iterated.suppliers import has_steady_states
from ecoepi.errors import InputError
from ecoepi.figures.extents import Interval
from ecoepi.figures.figure import BLANK, Figure
from ecoepi.figures.harvest import curve_layer, harvest_frame, result_layer
from ecoepi.figures.palette import INK
from ecoepi.figures.traces import label, line
from ecoepi.model.definition import Model
from ecoepi.model.notation import name_to_text
from ecoepi.model.state_space import with_formulas
from ecoepi.runtime.caches import shared
from ecoepi.web.components import Child, action, card, choice, field, graph, hint, job_status
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.settings import editor_is_on
from ecoepi.web.view import Frame, Job, Progress, Question, Reply, View
from ecoepi.web.views.shared.job_state import Count
from ecoepi.web.views.shared.sweeps import sweep_of
from ecoepi.web.views.shared.work import SharedWork
from ecoepi.wording import harvest as words
from ecoepi.wording.numbers import amount

PLOT, HARVEST, GAIN = "harvest-plot", "harvest_parameter", "harvest_gain"
STEP_SECONDS = 0.25
_STEPS_DRAWN = Count(10**9)
_DIGITS = 4  # of a value that a click gives the slider


class Asked(NamedTuple):
    """It stays the same while the harvest's own slider moves."""

    harvest: str
    ends: Interval
    is_log: bool
    others: tuple[float, ...]  # all parameters in order, with the harvest set to 1
    initial: tuple[float, ...]
    gain: str | None

    @property
    def revision(self) -> str:
        return f"{self.harvest},{self.gain}"

    def survey(self, model: Model) -> HarvestSurvey:
        values = np.array(self.others), np.array(self.initial)
        index = model.parameter_names.index(self.harvest)
        return survey_of(model, *values, index, self.ends, self.gain, self.is_log)


class SharedHarvest(SharedWork):
    def __init__(self, model: Model, asked: Asked) -> None:
        self._model, self._asked = model, asked
        super().__init__()

    def _begin(self) -> Iterator[object]:
        self.survey, self.points = self._asked.survey(self._model), list[CurvePoint]()
        self.result: BestHarvest | str = ""  # or why there is none
        return self.survey.steps()

    def _publish(self, is_done: bool) -> None:
        self.points = curve_of(self.survey)
        try:
            self.result = described(self.survey) if is_done else ""
        except InputError as refusal:
            self.result = str(refusal)


_shared_harvest = shared(32)(SharedHarvest)


def _choices(model: Model) -> dict[str, str]:
    indices = dict.fromkeys([*evident_harvests(model), *harvests(model)])
    return {model.parameter_names[k]: label(model.parameters[k]) for k in indices}


def _asked(scene: Scene) -> Asked:
    model, name = scene.model, scene.option(HARVEST, _choices(scene.model))
    sweep, gain = sweep_of(scene, name), scene.options.get(GAIN)
    formulas = model.formulas_in(scene.parameters, scene.initial)
    start = with_formulas(model, formulas, np.array(sweep.others), scene.initial)
    gain = gain.strip() if isinstance(gain, str) and editor_is_on() else ""
    return Asked(name, sweep.range, sweep.is_log, sweep.others, tuple(start.tolist()), gain or None)


def layout(_model: Model) -> Child:
    picture = graph(PLOT, "The long-run yield against the harvest")
    listing = html.Div(id="harvest-costs", className="stack tight", tabIndex=0)
    return card(
        "How much to harvest",
        html.Div(id="harvest-problem"),
        html.Div(id="harvest-answer"),
        html.Div([picture, listing], className="beside"),
        hint("The upright line follows the slider. Click the plot to move it there."),
        tools=[job_status("harvest"), html.Div(id="harvest-tools", className="tools")],
        class_name="fill",
    )


def update(scene: Scene, findings: Findings) -> Reply:
    model, asked, choices = scene.model, _asked(scene), _choices(scene.model)
    tools: list[Child] = [choice(HARVEST, "Vary", choices, asked.harvest)] * (len(choices) > 1)
    if editor_is_on():
        usual = "a formula"
        if not _problem(model, plain := asked._replace(gain=None)):
            usual = plain.survey(model).problem.gain.text
        tools.append(field({"do": "option", "name": GAIN}, "Gain", asked.gain or "", usual))
    problem = _problem(model, asked)
    said = [html.P(problem, className="problem", role="alert")] if problem else []
    return Reply({"harvest-tools": tools, "harvest-problem": said}, drag(scene, findings).figures)


@shared(64)
def _problem(model: Model, asked: Asked) -> str:
    """It is shown beside the field, which must stay to be corrected."""
    try:
        asked.survey(model)
    except InputError as refusal:
        return str(refusal)
    return ""


def drag(scene: Scene, _findings: Findings) -> Frame:
    asked = _asked(scene)
    index = scene.model.parameter_names.index(asked.harvest)
    quiet = {"hoverinfo": "skip", "showlegend": False, "yaxis": "y2", "meta": "now"}
    now = line([float(scene.parameters[index])] * 2, [0, 1], "", INK, width=1, **quiet)
    parameter, is_yield = scene.model.parameters[index], asked.gain is None
    figure = harvest_frame(parameter, asked.ends, asked.is_log, is_yield, [now])
    click = {"x": ["parameters", asked.harvest]}
    return Frame({PLOT: replace(figure, revision=asked.revision, click=click)})


def _key(scene: Scene) -> object:
    return None if _problem(scene.model, asked := _asked(scene)) else list(asked)


def _step(scene: Scene, state: Any) -> Progress:
    """A worker that is behind the steps already drawn leaves the picture as it is."""
    drawn = 0 if state is None else _STEPS_DRAWN.decode(state)
    work = _shared_harvest(scene.model, _asked(scene))
    work.advance(STEP_SECONDS)
    if work.is_done:
        return Progress(_shown(work.result))
    is_new = work.steps > drawn and work.points
    reply = Reply(figures={PLOT: curve_layer(work.points)}) if is_new else Reply()
    return Progress(reply, max(work.steps, drawn), work.survey.fraction)


def _shown(best: BestHarvest | str) -> Reply:
    if isinstance(best, str):
        parts: dict[str, list[Child]] = {"harvest-answer": [html.P(best)], "harvest-costs": []}
        return Reply(parts, {PLOT: Figure([], {"yaxis": BLANK.layout["yaxis"]})})
    value = _safely_rounded(best)
    go = f"Set {name_to_text(best.harvest)} to {amount(value, _DIGITS)}"
    entries = [_entry(best.harvest, threshold) for threshold in best.thresholds]
    there = [
        html.P(action(go, {"parameters": {best.harvest: value}}, "offer")),
        hint(best.state_in_words),
    ]
    listing = [
        *(there if math.isfinite(best.gain) else ()),
        html.Ol(entries, className="special-points") if entries else None,
        *map(hint, best.notes),
    ]
    answer = html.P(html.B(best.sentence.replace(" = ", "\u00a0=\u00a0")))
    return Reply({"harvest-answer": [answer], "harvest-costs": listing}, {PLOT: result_layer(best)})


def _safely_rounded(best: BestHarvest) -> float:
    """Away from a collapse that the usual rounding might reach."""
    value, rounding = best.value, ROUND_HALF_EVEN
    if (collapse := best.collapse) and abs(collapse.value - value) <= 10 ** (1 - _DIGITS) * abs(
        value
    ):
        value -= collapse.side * 1e-6 * abs(value)
        rounding = ROUND_FLOOR if collapse.side > 0 else ROUND_CEILING
    return float(Context(_DIGITS, rounding).create_decimal(repr(value)))


def _entry(harvest: str, threshold: HarvestThreshold) -> Child:
    change = {"parameters": {harvest: float(f"{threshold.value:.9g}")}}
    place = action(words.level(harvest, threshold), change, "link")
    return html.Li([place, html.P(threshold.explanation)])


VIEW = View(
    "harvest",
    "Harvest",
    Question.WHAT_IF,
    72,
    layout,
    update,
    jobs=(Job("harvest", _key, _step),),
    applies_to=lambda model: has_steady_states(model) and bool(evident_harvests(model)),
    drag=drag,
)
