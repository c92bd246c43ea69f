"""Save, and what the browser needs to keep the user's work in its library."""

from dash import dcc, html, remount

from ecoepi.analysis.fitting.examples import examples
from ecoepi.errors import InputError
from ecoepi.web.components import Child, action, hint
from ecoepi.web.scene import Json, Scene, expect
from ecoepi.web.scene.changes import NAME, about_data, name_of, title_of
from ecoepi.web.scene.files import SUFFIX, scene_file
from ecoepi.web.scene.links import NEVER_LINKED, TABLE, table_travels
from ecoepi.web.shell.navigation import undo_step
from ecoepi.web.shell.opening import BLANK
from ecoepi.web.shell.page import Page, digest
from ecoepi.web.views.data.choices import fingerprint

_LONGEST_NAME = 80
_LONGEST_GIST = 110
_WHAT_IS_KEPT = (
    "The model, its values, your data and the fit are kept in this browser's list of models, and "
    "in a file that Open takes on any computer. Saving under the same name replaces the entry."
)
_UNREAD = (
    "The editor's text is not a model yet, so Save keeps the model before it. The text stays under "
    "Open, as “Unfinished text”."
)


def work_in(scene: Scene) -> Json | None:
    """What the library lists of the user's own work. None for a scene that is not that."""
    table = scene.options.get(TABLE)
    given = (None, BLANK, *(example.equations for example in examples().values()))
    is_in_a_lesson = "lesson_step" in scene.options
    if not name_of(scene) and (is_in_a_lesson or (scene.source in given and not table)):
        return None
    gist = scene.model.summary or "; ".join(scene.model.equations)
    gist = gist if len(gist) <= _LONGEST_GIST else gist[: _LONGEST_GIST - 1] + "…"
    data = {name: value for name, value in about_data(scene).items() if name not in NEVER_LINKED}
    return {
        "title": title_of(scene),
        "gist": "With your data. " * bool(table) + gist,
        "digest": digest([undo_step(scene), sorted(data.items())]),
        "table": fingerprint(table) if isinstance(table, str) and not table_travels(scene) else "",
    }


def _ask(page: Page, _request: Json) -> None:
    field = dcc.Input(
        id="save-name", value=title_of(page.scene)[:_LONGEST_NAME], maxLength=_LONGEST_NAME
    )
    save = action("Save", {"do": "save"}, "primary", id="save-now")
    form: list[Child] = [html.Label(["Name", field]), hint(_WHAT_IS_KEPT), save]
    if page.editor.get("draft") is not None:
        form.insert(0, html.P(_UNREAD, className="problem"))
    page.open_dialog("Save your work", remount(html.Div(form, id="saving", className="stack")))


def _save(page: Page, request: Json) -> None:
    name = " ".join(expect(request.get("text"), str, "text").split())[:_LONGEST_NAME]
    if not name:
        raise InputError("Give your work a name.")
    page.change({"options": {NAME: name}})
    page.holds_axes = True
    page.close_dialog()
    page.download(SUFFIX, scene_file(page.scene))
    unread = " The editor's text has a mistake, so the model before it was saved."
    page.extras |= {
        "is_saved": True,
        "notice": f"Saved as “{name}”." + unread * (page.editor.get("draft") is not None),
    }


ACTIONS = {"ask-to-save": _ask, "save": _save}
