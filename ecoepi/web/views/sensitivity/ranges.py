"""The panels for ranges of uncertain values. A job sharpens them, round by round."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from dash import html

from ecoepi.analysis.fitting.unknowns import slot_names
from ecoepi.analysis.iterated.suppliers import has_steady_states
from ecoepi.analysis.sensitivity.uncertain.outputs import read_output
from ecoepi.analysis.sensitivity.uncertain.results import GlobalSensitivity
from ecoepi.analysis.sensitivity.uncertain.sampling import Question, Sampling, evaluator_of
from ecoepi.errors import InputError
from ecoepi.figures.figure import BLANK, Figure
from ecoepi.figures.uncertainty import shares_figure, spread_figure
from ecoepi.model.definition import Model
from ecoepi.runtime.caches import shared
from ecoepi.web.components import (
    Child,
    action,
    attributes,
    card,
    choice,
    field,
    graph,
    hint,
    job_status,
    options,
    stack,
    table,
    term,
    typed,
)
from ecoepi.web.scene import Scene
from ecoepi.web.scene.sliders import written
from ecoepi.web.settings import editor_is_on
from ecoepi.web.view import Job, Progress, Reply
from ecoepi.web.views.sensitivity.range_choices import (
    ENDS,
    OUTPUT,
    Ranges,
    offered_outputs,
    output_in,
    question_in,
    ranges_in,
)
from ecoepi.web.views.shared.job_state import Count
from ecoepi.web.views.shared.work import SharedWork
from ecoepi.wording.uncertainty import shown

MODE, MODES = "sensitivity_to", {"changes": "Small changes", "ranges": "Ranges"}
SHARES, SPREAD = "uncertain-shares", "uncertain-spread"
STEP_SECONDS = 0.25
_EVALUATIONS_DRAWN = Count(10**9)
_TYPESET = str.maketrans("- ", "−\u202f")  # with spaces that do not break
_TERMS = {
    "First order": "A Sobol index: the share of the variance that would go if only this "
    "value were known.",
    "Total": "The same, together with its interactions with the other values.",
    "PRCC": "The partial rank correlation, from −1 to 1. It gives the direction, and misses an "
    "effect that first rises and then falls.",
}


def is_chosen(scene: Scene) -> bool:
    """A model without steady states has no elasticities to choose instead."""
    return scene.option(MODE, MODES) == "ranges" or not has_steady_states(scene.model)


def layout() -> list[Child]:
    asking = card(
        "What is uncertain?",
        html.Div(id="uncertain-output", className="tools"),
        html.Div(id="uncertain-ranges", className="uncertain-ranges"),
        graph(SPREAD, "How often each value of the result comes up", "ranking"),
    )
    answer = card(
        "Which of them matters?",
        html.Div(id="uncertain-problem"),
        stack("uncertain-words"),
        graph(SHARES, "The share of each uncertain value, the largest first", "ranking"),
        stack("uncertain-numbers"),
        tools=[job_status(JOB.name)],
    )
    return [asking, answer]


def update(scene: Scene) -> Reply:
    output, offers, ranges = output_in(scene), offered_outputs(scene), ranges_in(scene)
    tools: list[Child] = [
        choice(OUTPUT, "Result", offers | {output: offers.get(output, output)}, output)
    ]
    if editor_is_on():
        tools.append(field({"do": "option", "name": OUTPUT}, "as a formula", output, ""))
    problem = _problem(scene)
    parts: dict[str, Sequence[Child]] = {
        "uncertain-output": tools,
        "uncertain-ranges": _fields(scene.model, ranges),
        "uncertain-problem": [html.P(problem, className="problem", role="alert")] * bool(problem),
    }
    empty = BLANK if problem else Figure([], revision=output)
    return Reply(parts, dict.fromkeys((SHARES, SPREAD), empty))


def _fields(model: Model, ranges: Ranges) -> list[Child]:
    rows = list[Child]()
    for name, (low, high, *scale) in ranges.items():
        ends = [
            field(
                {"do": "uncertain-end", "name": name, "end": end}, title, written(float(value)), ""
            )
            for end, title, value in zip(
                ENDS, (f"{shown(name)} from", "to"), (low, high), strict=True
            )
        ]
        log = action("log", {"do": "uncertain-scale", "name": name}, aria_pressed=bool(scale))
        fix = f"Keep {shown(name)} at its slider's value"
        remove = action(
            "×", {"do": "uncertain-remove", "name": name}, "link", aria_label=fix, title=fix
        )
        named = attributes(aria_label=f"The range of {shown(name)}")
        rows.append(html.Div([*ends, log, remove], className="tools", role="group", **named))
    if others := {name: shown(name) for name in slot_names(model) if name not in ranges}:
        said = typed({"do": "uncertain-add"}) | attributes(aria_label="Add a range")
        # A new key draws the list anew, so that it goes back to its first entry.
        adding = html.Select(
            options({"": "Add a range…", **others}, ""), key=",".join(ranges), **said
        )
        rows.append(html.Div(adding, className="tools"))
    return rows


def _problem(scene: Scene) -> str:
    """It is shown beside the fields, which must stay to be corrected."""
    if not ranges_in(scene):
        return "Add a range for at least one value."
    try:
        read_output(scene.model, question_in(scene).output)
    except InputError as refusal:
        return str(refusal)
    return ""


class SharedSampling(SharedWork):
    def __init__(self, model: Model, question: Question) -> None:
        self._model, self._question = model, question
        super().__init__()

    def _begin(self) -> Iterator[object]:
        self.sampling, self.refusal = Sampling(self._model, self._question), ""
        self.result: GlobalSensitivity | None = None
        return self._until_refused()

    def _until_refused(self) -> Iterator[object]:
        try:
            yield evaluator_of(self._model, self._question)
            yield from self.sampling.steps()
        except InputError as refusal:
            self.refusal = str(refusal)

    def _publish(self, is_done: bool) -> None:
        self.result = self.sampling.result


_shared_sampling = shared(16)(SharedSampling)


def _key(scene: Scene) -> object:
    return repr(question_in(scene)) if is_chosen(scene) and not _problem(scene) else None


def _step(scene: Scene, state: Any) -> Progress:
    """A worker that is behind the samples already drawn leaves the picture as it is."""
    drawn = 0 if state is None else _EVALUATIONS_DRAWN.decode(state)
    work = _shared_sampling(scene.model, question_in(scene))
    work.advance(STEP_SECONDS)
    is_done, found = work.is_done, work.result
    if work.refusal:
        said: dict[str, list[Child]] = {
            "uncertain-words": [html.P(work.refusal)],
            "uncertain-numbers": [],
        }
        return Progress(Reply(said, dict.fromkeys((SHARES, SPREAD), BLANK)))
    count = found.evaluations if found else 0
    reply = _shown(found) if found and (is_done or count > drawn) else Reply()
    return (
        Progress(reply) if is_done else Progress(reply, max(count, drawn), work.sampling.fraction)
    )


def _shown(found: GlobalSensitivity) -> Reply:
    pairs = [
        (found.first, found.first_error), (found.total, found.total_error),
        (found.prcc, found.prcc_error),
    ]  # fmt: skip
    rows = [
        [shown(name), *(_with_error(values[name], errors[name]) for values, errors in pairs)]
        for name in found.ranked
    ]
    numbers = html.Details([
        html.Summary(f"The numbers, with standard errors, from {found.evaluations:,} samples"),
        table(["Value", *(term(*pair) for pair in _TERMS.items())], rows),
    ], className="verdicts")  # fmt: skip
    parts: dict[str, list[Child]] = {
        "uncertain-words": [html.P(html.B(found.sentence)), *map(hint, found.notes)],
        "uncertain-numbers": [numbers],
    }
    return Reply(parts, {SHARES: shares_figure(found), SPREAD: spread_figure(found)})


def _with_error(value: float, error: float) -> str:
    if math.isnan(value + error):
        return "—"
    return f"{round(value, 3) + 0.0:.3f} ± {math.ceil(1000 * error) / 1000:.3f}".translate(_TYPESET)


JOB = Job("uncertainty", _key, _step)
