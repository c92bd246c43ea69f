"""The page's main callback: make one change, and say what must be shown anew.

Every change comes through here in turn, so each starts from the scene that the last one left,
Undo can take it back, and one that finds the server away is simply sent again.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from dash import html, remount

from ecoepi.errors import InputError, unknown_name
from ecoepi.figures.extents import Extents
from ecoepi.web.scene import Findings, Json, expect
from ecoepi.web.scene.changes import name_of, title_of
from ecoepi.web.scene.links import write_link
from ecoepi.web.shell import (
    controls,
    editor,
    exports,
    figure_dialog,
    header,
    lesson_maker,
    lessons,
    library,
    navigation,
    opening,
    plots,
    saving,
)
from ecoepi.web.shell.jobs import job_keys, jobs_of, props_of
from ecoepi.web.shell.page import Page, plain_json
from ecoepi.web.shell.verdicts import verdict_of
from ecoepi.web.view import Reply, View, without_answer
from ecoepi.web.views import open_view

_VIEW_PART = "view:"  # in `Page.shown`, before the names of the view's own parts


def _option(page: Page, request: Json) -> None:
    page.change({"options": {expect(request.get("name"), str, "name"): request.get("text")}})


def _mend(page: Page, _request: Json) -> None:
    """After a change that failed, which the sliders may still be showing."""
    page.shown = {k: v for k, v in page.shown.items() if not k.startswith("inputs-")}


_ACTIONS: dict[str, Callable[[Page, Json], None]] = {
    "option": _option,
    "mend": _mend,
    "choose-slider": header.choose_slider,
    **controls.ACTIONS,
    **editor.ACTIONS,
    **exports.ACTIONS,
    **figure_dialog.ACTIONS,
    **lesson_maker.ACTIONS,
    **lessons.ACTIONS,
    **library.ACTIONS,
    **navigation.ACTIONS,
    **opening.ACTIONS,
    **saving.ACTIONS,
    **plots.ACTIONS,
}


def page_update(request: Json) -> Json:
    """`request` holds the page's "state" and one "change", which may name an action by "do"."""
    page, change = Page.of(request), expect(request.get("change", {}), dict, "The change")
    try:
        _act(page, change)
        return _shown(page)
    except InputError as error:
        page = Page.of(request)
        if not (controls.refuse(page, change, error) or editor.refuse(page, change, error)):
            page.extras["notice"] = str(error)
        return _shown(page)


def _act(page: Page, change: Json) -> None:
    name = change.get("do")
    own = open_view(page.scene.model, page.scene.view).actions
    if name is None:
        page.change(change)
    elif expect(name, str, "do") in _ACTIONS:
        _ACTIONS[name](page, change)
    elif name in own:
        page.change(own[name](Findings(page.scene, Extents(page.held)), change))
    else:
        raise unknown_name("action", name, [*_ACTIONS, *own])
    if page.is_arriving:
        page.change({"options": open_view(page.scene.model, page.scene.view).opening(page.scene)})


def _shown(page: Page) -> Json:
    scene, findings = page.scene, page.findings()
    view = open_view(scene.model, scene.view)
    header.show_header(page, view, findings)
    controls.show_controls(page)
    editor.show_editor(page)
    lessons.show_lesson(page)
    lesson_maker.show_maker(page)
    try:
        reply, problem = view.update(scene, findings), ""
    except InputError as error:
        view, reply, problem = without_answer(view, error), Reply(), str(error)
    layout = _show_view(page, view, reply, problem)
    figures = {name: plots.as_seen(scene, name, f) for name, f in reply.figures.items()}
    return page.extras | {
        "state": page.state,
        "props": page.props,
        "layout": layout,
        "figures": plain_json(figures),
        "extents": findings.extents.chosen,
        "verdict": verdict_of(findings),
        "jobs": job_keys(scene, jobs_of(view)),
        "view": view.id,
        "view_problem": problem,
        "can_drag": view.drag is not None,
        "identity": scene.identity,
        "title": title_of(scene),
        "name": name_of(scene),
        "work": saving.work_in(scene),
        "link": write_link(scene),
        "step": navigation.undo_step(scene),
    }


def _show_view(page: Page, view: View, reply: Reply, problem: str) -> Any:
    """Gives the view's whole layout, already filled, if the one on the page will not do."""
    parts, layout = props_of(reply), None
    if page.is_new("view", [view.id, page.scene.identity, problem]):
        layout = html.Div(view.layout(page.scene.model), className="contents")
        # While equations are typed, the plots stay and do not blink.
        if not page.is_new("layout", layout) and page.is_edited:
            layout = None
    if layout is None:
        for name, props in plain_json(parts).items():
            if page.is_new(_VIEW_PART + name, props):
                page.set(name, **props)
        return None
    page.shown = {k: v for k, v in page.shown.items() if not k.startswith(_VIEW_PART)}
    for name, props in plain_json(parts).items():
        page.is_new(_VIEW_PART + name, props)
        with suppress(KeyError):  # not every model has every part
            vars(layout[name]).update(props)
    return plain_json(remount(layout))
