"""The equation editor, docked beside the plots. Its text and the sliders follow each other."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from difflib import SequenceMatcher

from dash import html

from ecoepi.errors import InputError, unknown_name
from ecoepi.figures.traces import label
from ecoepi.formats.files import Conversion, convert
from ecoepi.formats.rewriting import with_values, with_variable
from ecoepi.formats.source import model_to_source
from ecoepi.model.definition import Variable
from ecoepi.web.components import Child, action, attributes, group, hint
from ecoepi.web.scene import Json, Scene, expect
from ecoepi.web.scene.changes import DATA_OPTIONS, NAME, ROOM_OPTIONS, options_among
from ecoepi.web.settings import editor_is_on
from ecoepi.web.shell.page import Page
from ecoepi.web.views.data.choices import EXAMPLE

_OR_PASTE = ", or paste R, Python, MATLAB, LaTeX or SBML. The plots follow as you type."
_OUT_OF_STEP = "This kind of text cannot follow the sliders, so its values may differ from theirs."
_UNMARKED: Json = {"infected": False, "not_infected": False, "is_assumed": False}
_INFECTED = _UNMARKED | {"infected": True}
_NOT_INFECTED = _UNMARKED | {"not_infected": True}
_SAME_MODEL = 0.6  # the share of words that a text has in common with the one that it replaces


def editor() -> Child:
    close = action("Close", {"do": "close-editor"}, "link", aria_label="Close the editor")
    example: list[Child] = [html.Code("dx/dt = r*x*(1 - x/K)"), " or ", html.Code("x(t+1) = r*x")]
    example += [", ", html.Code("r = 0.5"), ", "]
    # assets/editor.js owns the text, and draws its line numbers and its mistake behind it.
    sheet = [
        html.Div(id="editor-lines", **attributes(aria_hidden=True)),
        html.Textarea(
            id="editor-text",
            spellCheck="false",
            **attributes(aria_label="The model as text", aria_describedby="editor-problem"),
        ),
    ]
    return html.Section(
        [
            html.Header([html.H2("Equations"), close]),
            hint("Write like ", *example, html.Code("x(0) = 2"), _OR_PASTE),
            html.Div(html.Div(sheet), id="editor-sheet"),
            html.P(id="editor-problem", role="alert"),
            html.P(id="editor-note", className="hint"),
            html.Details([html.Summary("Roles and infected classes"), html.Div(id="roles")]),
        ],
        id="editor",
        hidden=True,
        **attributes(aria_label="Editor"),
    )


def text_of(scene: Scene) -> str | None:
    """With the sliders' values; None if the user's own text cannot be made to say them."""
    values = scene.parameter_values, scene.initial_values, scene.horizon
    if scene.source is None:
        return model_to_source(scene.model, *values)
    return with_values(scene.source, scene.model, *values)


def show_editor(page: Page) -> None:
    if not editor_is_on():
        return
    page.update("editor", hidden=not page.editor)
    if not page.editor:
        return
    scene = page.scene
    if page.editor.get("of", scene.identity) != scene.identity:  # the browser keeps that draft
        page.editor = {"draft": None}
        page.shown.pop("editor-text", None)
    draft = page.editor.get("draft")
    values = scene.identity, scene.parameters, scene.initial, scene.horizon
    # Never under the user's fingers: not over a draft, nor in answer to typing.
    if draft is None and page.is_new("editor-text", values):
        text = text_of(scene)
        page.update("editor-note", children=_OUT_OF_STEP if text is None else "")
        if not page.is_edited:
            page.extras["text"] = text or scene.source
    problem, language = page.editor.get("problem"), page.editor.get("language")
    page.extras |= {"draft": draft, "mistake": problem}
    page.show("editor-problem", [problem, language], lambda: _obstacle(problem, language))
    page.show("roles", scene.identity, lambda: list(map(_role_row, scene.model.variables)))


def _obstacle(problem: str | None, language: str | None) -> list[Child]:
    """Why the plots do not show the text."""
    discard = action("Discard my changes", {"do": "open-editor", "discards": True}, "link")
    if language:
        turn = action("Turn it into equations", {"do": "edit"}, "primary", title="Ctrl+Enter")
        return [f"This is {language}. ", turn, " ", discard]
    return [html.Span(problem, className="problem"), " ", discard] if problem else []


def _role_row(variable: Variable) -> Child:
    def toggle(word: str, is_on: bool) -> Child:
        request = {"do": "mark", "name": variable.name, "as": word}
        return action(word, request, aria_pressed=is_on, aria_label=f"{variable.name}: {word}")

    roles = [toggle(role, variable.role == role) for role in ("prey", "predator")]
    marks = group("Role", roles), group("Class", [toggle("infected", variable.infected)])
    return html.Div([html.Span(label(variable)), *marks])


def _open(page: Page, request: Json) -> None:
    """With a "text" if the browser has kept a draft."""
    page.editor = {"draft": None}
    page.shown.pop("editor-text", None)
    if "text" in request:
        _edit(page, request | {"replaces": True, "is_typing": True})
        page.extras["text"] = request["text"]


def _close(page: Page, _request: Json) -> None:
    page.editor = {}


def start_from(page: Page, text: str, filename: str = "") -> None:
    """A new model, which keeps nothing of the last one. Converted code is shown, to be checked."""
    converted, is_open = convert(text, filename), bool(page.editor)
    page.go_to({"source": converted.text, "options": options_among(page.scene, ROOM_OPTIONS)})
    page.editor = {"draft": None} if is_open or converted.language else {}
    page.is_arriving = True
    _announce(page, converted)


def _announce(page: Page, converted: Conversion) -> None:
    if converted.language:
        listed = ", and what was passed over at their end" * bool(converted.passed_over)
        page.extras["notice"] = f"Read from {converted.language}. Check the equations{listed}."


def _edit(page: Page, request: Json) -> None:
    """ "replaces" says that the text is not yet in the editor."""
    before, converted = page.scene, convert(typed := expect(request.get("text"), str, "text"))
    if converted.language and request.get("is_typing"):  # the user's code stays until they ask
        page.editor = {"draft": typed, "language": converted.language, "of": before.identity}
        return None
    _announce(page, converted)
    text, shown = converted.text, text_of(before)
    read = Scene.from_json({"source": text})
    page.editor, page.is_edited = {"draft": None}, True
    if request.get("replaces") or converted.language:
        page.extras["text"] = text
    values = {part: read.to_json()[part] for part in ("parameters", "initial", "horizon")}
    if before.source is None and _differs_only_in_values(read, before, shown or ""):
        return page.change(values)
    if text == (shown or before.source):
        return None
    is_a_revision = _is_a_revision(before, read)
    change = {"source": text, "reset": True, "options": _options_kept(before, read, is_a_revision)}
    if shown is None:
        change |= _sliders_left_alone(before, read)
    if read.model.variable_names == before.model.variable_names:
        change["starts"] = before.to_json()["starts"]
    page.change(change)
    if is_a_revision:
        page.extras["replaces"] = before.identity
    return None


def _options_kept(before: Scene, read: Scene, is_a_revision: bool) -> Json:
    """The user's own table stays, since the model may be typed for it."""
    if set(before.model.variable_names) <= set(read.model.variable_names):
        dropped = ("zoom", "lesson", "lock", *(("sliders",) * ("lesson_step" in before.options)))
        return {k: v for k, v in before.options.items() if not k.startswith(dropped)}
    if is_a_revision:
        return options_among(before, (*DATA_OPTIONS, NAME))
    return {} if EXAMPLE in before.options else options_among(before, DATA_OPTIONS)


def _differs_only_in_values(read: Scene, before: Scene, shown: str) -> bool:
    """Then a model of the catalogue stays what it is, with its scenarios and its paper."""
    if (read.parameter_values.keys(), read.initial_values.keys()) != (
        before.parameter_values.keys(),
        before.initial_values.keys(),
    ):
        return False
    values = before.parameter_values, before.initial_values, before.horizon
    with suppress(InputError):
        return (with_values(read.source or "", read.model, *values) or "").split() == shown.split()
    return False


def _sliders_left_alone(before: Scene, read: Scene) -> Json:
    """Where the text still gives the same value, the slider stays where the user put it."""
    now, old, new = before.to_json(), Scene.from_json(before.origin).to_json(), read.to_json()
    kept: Json = {
        part: {k: v for k, v in now[part].items() if old[part].get(k) == new[part].get(k)}
        for part in ("parameters", "initial")
    }
    return kept | ({"horizon": before.horizon} if old["horizon"] == new["horizon"] else {})


def _is_a_revision(before: Scene, read: Scene) -> bool:
    """Else another model was put in its place, and the library keeps both."""
    if not set(before.model.variable_names).isdisjoint(read.model.variable_names):
        old, new = (set(scene.model.parameter_names) for scene in (before, read))
        if old <= new or new <= old:
            return True
    then, now = ((scene.source or scene.model.text).split() for scene in (before, read))
    return SequenceMatcher(None, then, now).quick_ratio() >= _SAME_MODEL


def _mark(page: Page, request: Json) -> None:
    model, word = page.scene.model, request.get("as")
    if (name := request.get("name")) not in model.variable_names:
        raise unknown_name("variable", name, model.variable_names)
    variable = model.variables[model.variable_names.index(str(name))]
    if word == "infected":
        # One mark ends all assuming, so what was assumed of the others is written out.
        others = [v.name for v in model.variables if v.infected and v is not variable]
        changes = {other: _INFECTED for other in others if other in model.assumed_infected}
        off = _UNMARKED if others and not variable.is_assumed else _NOT_INFECTED
        changes[variable.name] = off if variable.infected else _INFECTED
    else:
        role = "" if variable.role == word else str(word)
        changes = {variable.name: {"role": role, "species": role}}
    if not _write_marks(page, changes):
        raise InputError(f"{name} cannot be marked as {word} while its start is negative.")


def _answer(page: Page, request: Json) -> None:
    """Whether the model is an epidemic, where that was assumed or asked."""
    model, was_open = page.scene.model, bool(page.editor)
    marks = _INFECTED if expect(request.get("is_epidemic"), bool, "is_epidemic") else _NOT_INFECTED
    names = model.assumed_infected or model.perhaps_infected
    if not _write_marks(page, dict.fromkeys(names, marks)):
        raise InputError("The marks cannot be written while a start is negative.")
    if not was_open:
        page.editor = {}


def _write_marks(page: Page, changes: Mapping[str, Json]) -> bool:
    """Into the user's own text if it has a place for them, and else into equation text."""
    scene = page.scene
    if page.editor.get("draft") is not None:
        raise InputError("Mend the text first, or discard your changes.")
    values = scene.parameter_values, scene.initial_values, scene.horizon
    for text in (text_of(scene), model_to_source(scene.model, *values)):
        for name, change in changes.items():
            if text:
                read = Scene.from_json({"source": text}).model
                variable = read.variables[read.variable_names.index(name)]
                text = with_variable(text, read, replace(variable, **change))
        if text:
            _edit(page, {"text": text, "replaces": True})
            page.extras["replaces"] = scene.identity
            return True
    return False


def refuse(page: Page, request: Json, error: InputError) -> bool:
    """Keeps the text as a draft, with the reason. False if no text is at fault."""
    name, text = request.get("do"), request.get("text")
    if name not in ("edit", "open-editor", "open-file") or not isinstance(text, str):
        return False
    if not editor_is_on():
        return False
    page.editor = {"draft": text, "problem": str(error), "of": page.scene.identity}
    page.shown.pop("editor-text", None)
    if name != "edit" or request.get("replaces"):
        page.extras["text"] = text
    return True


ACTIONS = {
    "open-editor": _open,
    "close-editor": _close,
    "edit": _edit,
    "mark": _mark,
    "answer-epidemic": _answer,
}
