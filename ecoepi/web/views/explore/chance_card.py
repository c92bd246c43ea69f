"""What shows while Chance is on: the size, the table of events, and places for the answers."""

from dash import dcc, html

from ecoepi.analysis.stochastic.ensemble import new_seed
from ecoepi.analysis.stochastic.story import event_table, notes_on
from ecoepi.errors import InputError
from ecoepi.export.chance import runs_table
from ecoepi.export.tables import to_csv
from ecoepi.model.definition import Model
from ecoepi.runtime.caches import shared
from ecoepi.web.components import (
    Child,
    Children,
    action,
    attributes,
    hint,
    job_status,
    table,
    typed,
)
from ecoepi.web.scene import Findings, Json, Scene
from ecoepi.web.scene.sliders import SIZE, slider_of, written
from ecoepi.web.views.explore import chance
from ecoepi.wording import chance as words

_SAVED_RUNS, _WORK_OF_A_FILE = 100, 3e7


def switch(scene: Scene) -> Child:
    if scene.model.system.is_discrete:
        return None
    is_on, tip = chance.is_on(scene), "Run the same model with whole individuals."
    change = {"options": {chance.SWITCH: None if is_on else "on"}}
    return action("Chance", change, id="chance-switch", aria_pressed=is_on, title=tip)


def card() -> Child:
    again, save = "Draw other runs.", f"Save the first runs, up to {_SAVED_RUNS}."
    tools = [
        job_status("chance"),
        action("Again", {"do": "again"}, title=again),
        action("Runs as CSV", {"do": "save-runs"}, title=save),
    ]
    heading = [html.H2("Chance"), html.Div(id="chance-size"), html.Div(tools, className="tools")]
    sides = [html.Div(id="chance-answers"), html.Div(id="chance-events")]
    return html.Section(
        [html.Header(heading), html.P(id="chance-note"), html.Div(sides, className="chance-sides")],
        id="chance-card",
        className="card",
        hidden=True,
    )


def parts(scene: Scene) -> dict[str, Children | Json]:
    is_on = chance.is_on(scene)
    shown: dict[str, Children | Json] = {"chance-card": {"hidden": not is_on}}
    shown["explore"] = {"className": "explore fill" + " with-chance" * is_on}
    if not is_on:
        return shown
    try:
        notes, events = notes_on(chance.experiment_of(scene)), _events(scene.model)
        note = {"children": " ".join(notes), "className": "hint"}
    except InputError as error:
        note, events = {"children": str(error), "className": "problem"}, []
    return shown | {"chance-size": _size(scene), "chance-note": note, "chance-events": events}


def _size(scene: Scene) -> Child:
    slider = slider_of(scene, SIZE)
    try:
        size = slider.value_in(scene)
    except InputError:
        size = slider.quantity.value
    meaning = slider.quantity.meaning
    track = dcc.Input(
        id=f"slider-{SIZE}",
        type="range",
        value=slider.position_of(size),
        **attributes(**slider.track),
    )
    field = dcc.Input(id=f"field-{SIZE}", type="text", value=written(size), spellCheck=False)
    return html.Div(
        [
            html.Label(meaning, htmlFor=f"field-{SIZE}"),
            html.Label(
                [html.Span(meaning, className="spoken"), track],
                className="track",
                style={"--filled": slider.fraction_of(size)},
            ),
            html.Div(field, className="field", **typed({"do": "type", "name": SIZE})),
        ],
        className="control",
        **attributes(data_name=SIZE, data_words=meaning),
    )


@shared(32)
def _events(model: Model) -> list[Child]:
    rows = [(row.label, row.change, row.rate) for row in event_table(model)]
    return [table(words.EVENT_HEADINGS, rows), hint(words.where_events_come_from(model))]


def again(_findings: Findings, _request: Json) -> Json:
    return {"options": {chance.SEED: str(new_seed())}}


def save_runs(findings: Findings, _request: Json) -> Json:
    experiment = chance.experiment_of(findings.scene)
    states = chance.take(experiment, 0, _SAVED_RUNS, _WORK_OF_A_FILE).states / experiment.units
    text = to_csv(*runs_table(experiment.model.variable_names, experiment.times, states))
    return {"download": ("chance-runs.csv", text)}
