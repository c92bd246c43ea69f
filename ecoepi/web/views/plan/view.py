"""The best plan over time: which parameters may vary, within what, and to what end."""

from dash import html

from ecoepi.analysis.harvesting.control.offer import variable_parameters
from ecoepi.analysis.harvesting.control.problem import MOST_CONTROLS
from ecoepi.errors import InputError
from ecoepi.export.tables import BYTE_ORDER_MARK, to_csv
from ecoepi.figures.figure import BLANK, Figure
from ecoepi.figures.traces import label
from ecoepi.model.definition import Model
from ecoepi.model.notation import name_to_text
from ecoepi.web.components import (
    Child,
    action,
    attributes,
    card,
    field,
    graph,
    group,
    hint,
    job_status,
    options,
    stack,
    typed,
)
from ecoepi.web.scene import Findings, Json, Scene, expect
from ecoepi.web.scene.changes import changed
from ecoepi.web.settings import editor_is_on
from ecoepi.web.view import Action, Question, Reply, View
from ecoepi.web.views.plan import choices as asked
from ecoepi.web.views.plan.job import ANSWER, DETAILS, JOB, KEY, PLOT, whole_plan
from ecoepi.wording import plans as words

_NO_GOAL: Json = {asked.AIM: None, asked.GOAL: None}


def layout(_model: Model) -> Child:
    picture = card(
        "The best plan over time",
        html.P(id="plan-refusal", className="problem", role="status"),
        stack(ANSWER),
        html.Div(id=KEY, className="plan-key"),
        graph(PLOT, "The plan, and the populations with it and with the best constant value"),
        tools=[job_status(JOB.name)],
    )
    question = card("The question", stack("plan-controls"), stack("plan-goal"), stack(DETAILS))
    return html.Div([picture, question], className="plan-view fill")


def update(scene: Scene, _findings: Findings) -> Reply:
    choices, refusal = asked.choices_in(scene), ""
    try:
        asked.problem_in(scene)
    except InputError as error:
        refusal = str(error)
    parts = {
        "plan-controls": _controls(scene.model, choices),
        "plan-goal": _goal(scene, choices),
        "plan-refusal": refusal,
    }
    return Reply(parts, {PLOT: BLANK if refusal else Figure([])})


def _option(name: str, words: str, text: str, example: str = "") -> Child:
    return field({"do": "plan-option", "name": name}, words, text, example)


def _controls(model: Model, choices: asked.Choices) -> list[Child]:
    labels = {own.name: label(own) for own in model.parameters}
    unused = [model.parameter_names[k] for k in variable_parameters(model)]
    unused = [name for name in unused if name not in choices.names]

    def chooser(present: str, first: str, description: str) -> Child:
        listed = {present: first} | {name: labels[name] for name in unused}
        sends = typed({"do": "plan-control", "name": present}) | attributes(aria_label=description)
        # Another id makes another element, which forgets what was picked in the last one.
        places = map(model.parameter_names.index, filter(None, (present, *choices.names)))
        name = f"plan-choice{'-new' * (not present)}-{'-'.join(map(str, places))}"
        return html.Select(options(listed, present), id=name, **sends)

    rows: list[Child] = [html.H3("What may vary")]
    for name, low, high in choices.bounds:
        symbol = name_to_text(name)
        drop = action(
            "×",
            {"do": "plan-control", "name": name, "text": ""},
            "link",
            aria_label=f"Hold {symbol} fixed",
        )
        parts = [
            html.Div(
                [
                    chooser(name, labels[name], "A parameter that may vary"),
                    drop if len(choices.bounds) > 1 else None,
                ]
            ),
            _option(asked.LOW + name, "from", low),
            _option(asked.HIGH + name, "to", high),
        ]
        named = attributes(aria_label=f"Bounds of {symbol}")
        rows.append(html.Div(parts, className="plan-control", role="group", **named))
    if unused and len(choices.bounds) < MOST_CONTROLS:
        rows.append(chooser("", "Add another…", "Another parameter that may vary"))
    return rows


def _goal(scene: Scene, choices: asked.Choices) -> list[Child]:
    buttons = [
        action(
            text,
            {"options": {asked.AIM: aim, asked.GOAL: choices.goal}},
            aria_pressed=aim == choices.aim,
        )
        for aim, text in asked.AIMS.items()
    ]
    is_offered = asked.is_offered(scene.model, choices)
    back = action(
        "Use the offered goal", {"do": "plan-option", "name": asked.GOAL, "text": ""}, "link"
    )
    each = "each step" if scene.model.system.is_discrete else "per unit of time"
    discount = _option(asked.DISCOUNT, "discount rate", choices.discount)
    if not editor_is_on():
        goal = f"{asked.AIMS[choices.aim]} {choices.goal}, {each}."
        return [html.H3("The goal"), html.P(goal), discount]
    return [
        html.Div([html.H3("The goal"), group("Aim", buttons)], className="plan-aim"),
        _option(asked.GOAL, each, choices.goal),
        _option(asked.FINAL, "and at the end", choices.final, "nothing"),
        discount,
        hint(words.OFFERED) if is_offered else back,
    ]


def _set_option(findings: Findings, request: Json) -> Json:
    name, text = (expect(request.get(key), str, key).strip() for key in ("name", "text"))
    if name == asked.GOAL and not text:
        return _keeping(findings.scene, _NO_GOAL)
    return _keeping(findings.scene, asked.kept(findings.scene) | {name: text or None})


def _set_control(findings: Findings, request: Json) -> Json:
    """Puts the parameter "text" in the place of "name". Either may be empty."""
    scene, choices = findings.scene, asked.choices_in(findings.scene)
    old, new = (expect(request.get(key), str, key) for key in ("name", "text"))
    names = (new if name == old else name for name in (*choices.names, ""))
    goal = _NO_GOAL if asked.is_offered(scene.model, choices) else {}
    return _keeping(scene, {asked.CONTROLS: ",".join(filter(None, names)), **goal})


def _keeping(scene: Scene, options: Json) -> Json:
    """The change that sets these options, and writes out whatever is then offered."""
    return {"options": options | asked.kept(changed(scene, {"options": options}))}


def _table(findings: Findings, _request: Json) -> Json:
    plan = whole_plan(asked.problem_in(findings.scene))
    return {"download": ("plan.csv", BYTE_ORDER_MARK + to_csv(*plan.table()))}


ACTIONS: dict[str, Action] = {
    "plan-option": _set_option,
    "plan-control": _set_control,
    "plan-table": _table,
}
VIEW = View(
    "plan",
    "Plan",
    Question.WHAT_IF,
    74,
    layout,
    update,
    (JOB,),
    applies_to=lambda model: bool(variable_parameters(model)),
    opening=asked.kept,
    actions=ACTIONS,
)
