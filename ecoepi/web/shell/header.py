"""The top of the page: the model's name, the menus, the sentence, and the tabs."""

from collections.abc import Mapping, Sequence
from typing import Any

import dash_mantine_components as dmc
from dash import html

from ecoepi.catalog import forms_of, load_entry
from ecoepi.figures.traces import label
from ecoepi.model.definition import Model
from ecoepi.model.infection.recognition import assumption
from ecoepi.web.components import Child, action, attributes, group
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.scene.changes import title_of
from ecoepi.web.scene.sliders import sliders_of
from ecoepi.web.settings import editor_is_on
from ecoepi.web.shell.controls import chosen_sliders
from ecoepi.web.shell.page import Page
from ecoepi.web.view import Question, View
from ecoepi.web.views import views_for
from ecoepi.wording import reproduction as r0_words

_BRIEFLY = {  # on a phone
    Question.WHAT: "What happens?",
    Question.WHY: "Why?",
    Question.WHAT_IF: "What if?",
    Question.PAPER: "Paper",
    Question.DATA: "Data",
}


def menu(name: str, children: Sequence[Child] = ()) -> dmc.Menu:
    return dmc.Menu(
        [*children], id=f"{name}-menu", position="bottom-end", shadow="md", zIndex=1600,
        transitionProps={"duration": 0},
    )  # fmt: skip


def menu_content(title: str, items: Sequence[Child]) -> list[Child]:
    button = {"component": "button", "className": "opens-menu"}
    return [dmc.MenuTarget(html.Span(title), boxWrapperProps=button), dmc.MenuDropdown([*items])]


def item(text: str, change: Mapping[str, object], **more: Any) -> dmc.MenuItem:
    return dmc.MenuItem(text, **attributes(data_change=change), **more)


def tick_item(text: str, change: Mapping[str, object], is_on: bool) -> dmc.MenuItem:
    """It leaves the menu open."""
    return item(text, change, leftSection="✓" if is_on else "\u2003", closeMenuOnClick=False)


def show_header(page: Page, view: View, findings: Findings) -> None:
    scene = page.scene
    page.update("model", children=title_of(scene))
    page.show("forms", scene.identity, lambda: _forms(scene))
    chosen = chosen_sliders(scene)
    page.show("display-menu", [scene.identity, chosen], lambda: _display_menu(scene, chosen))
    views = views_for(scene.model)
    page.show("tabs", [view.id, [v.id for v in views]], lambda: _tabs(views, view))
    for name, text in headline(findings).items():
        page.update(name, children=text)
    page.update("detail-mark", children="i" if findings.outcome.detail else "")
    page.update("detail", label=findings.outcome.detail)
    broken = [a.note for a in scene.model.assumptions if not a.holds(scene.parameter_values)]
    notes = [*scene.model.notes, *broken]
    page.show("notes", [notes, scene.model.perhaps_infected], lambda: _notes(scene.model, notes))


def _notes(model: Model, notes: list[str]) -> list[Child]:
    """First whether it is an epidemic, with the click that settles that."""

    def answer(text: str, is_epidemic: bool) -> Child:
        request = {"do": "answer-epidemic", "is_epidemic": is_epidemic}
        return action(text, request, "link") if editor_is_on() else None

    first: list[Child] = []
    if model.assumed_infected:
        first = [assumed := assumption(model.assumed_infected), answer("Not an epidemic", False)]
        notes = [note for note in notes if not note.startswith(assumed)]
    elif model.perhaps_infected and editor_is_on():
        first = [r0_words.question(model), answer("Yes", True), answer("No", False)]
    return [html.P(first, className="reading") if first else None, *map(html.P, notes)]


def headline(findings: Findings) -> dict[str, str]:
    r0 = findings.reproduction
    # Predators and prey swing far from their start anyway, so "Why?" alone speaks of it there.
    is_a_food_web = any(variable.role for variable in findings.scene.model.variables)
    early = None if r0 is None or is_a_food_web else r0.at_the_start
    badge = r0_words.headline(r0.value, early, r0.in_the_end) if r0 else ""
    return {"sentence": findings.outcome.sentence, "r0": badge}


def _forms(scene: Scene) -> Child:
    forms = [
        action(
            form.form,
            {"do": "pick", "text": form.id},
            aria_pressed=form.id == scene.identity,
            title=form.form_note,
        )
        for form in map(load_entry, forms_of(scene.model.id) if scene.source is None else ())
    ]
    return group("Form", forms) if len(forms) > 1 else None


def _display_menu(scene: Scene, chosen: list[str]) -> list[Child]:
    sliders = [
        tick_item(
            "starting " * (slider.part == "initial")
            + ("time horizon" if slider.part == "horizon" else label(slider.quantity)),
            {"do": "choose-slider", "name": slider.name},
            slider.name in chosen,
        )
        for slider in sliders_of(scene)
    ]
    return menu_content(
        "Display",
        [
            item("Present: large plots and large type", {"options": {"present": "on"}}),
            item("Light theme", {"options": {"theme": "light"}}),
            item("Dark theme", {"options": {"theme": "dark"}}),
            dmc.MenuDivider(),
            dmc.MenuLabel("Show only these sliders"),
            *sliders,
        ],
    )


def _tabs(views: list[View], current: View) -> list[Child]:
    """The questions, and the views under the open one."""
    under = {question: [v for v in views if v.question is question] for question in Question}
    questions = [
        action(
            [
                html.Span(question.value),
                html.Span(_BRIEFLY[question], **attributes(aria_hidden=True)),
            ],
            {"view": current.id if question is current.question else own[0].id},
            aria_current="true" if question is current.question else None,
            title=", ".join(view.title for view in own),
        )
        for question, own in under.items()
        if own
    ]
    siblings = [
        action(view.title, {"view": view.id}, aria_current="page" if view is current else None)
        for view in under[current.question]
    ]
    return [
        html.Div(questions, className="questions"),
        html.Div(siblings if len(siblings) > 1 else [], className="answers"),
    ]


def choose_slider(page: Page, request: dict[str, Any]) -> None:
    chosen = set(chosen_sliders(page.scene)) ^ {str(request.get("name"))}
    page.change({"options": {"sliders": ",".join(sorted(chosen)) or None}})
