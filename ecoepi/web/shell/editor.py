"""The equation editor, docked beside the plots. Its text and the sliders follow each other."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from difflib import SequenceMatcher

from dash import dcc, html

from ecoepi.errors import InputError, unknown_name
from ecoepi.figures.traces import label
from ecoepi.formats.files import convert, decode_model
from ecoepi.formats.rewriting import with_values, with_variable
from ecoepi.formats.source import model_to_source
from ecoepi.model.definition import Variable
from ecoepi.web.components import Child, action, attributes, group, hint, upload
from ecoepi.web.scene import Json, Scene, expect
from ecoepi.web.scene.changes import uploaded
from ecoepi.web.settings import editor_is_on
from ecoepi.web.shell.page import Page

_BLANK = (
    "# One equation for each variable\ndx/dt = r*x*(1 - x/K)\n\n"
    "# Values\nr = 1\nK = 10\n\n# Starts\nx(0) = 0.5\n"
)
_OR_PASTE = ", or paste R, Python, MATLAB, LaTeX or SBML. The plots follow as you type."
_OUT_OF_STEP = "This kind of text cannot follow the sliders, so its values may differ from theirs."
_UNMARKED: Json = {"infected": False, "not_infected": False, "is_assumed": False}
_INFECTED = _UNMARKED | {"infected": True}
_NOT_INFECTED = _UNMARKED | {"not_infected": True}
_SAME_MODEL = 0.8  # the share of words that a text has in common with the one that it replaces


def editor() -> Child:
    tools = [
        action("Start blank", {"do": "edit", "text": _BLANK, "replaces": True}),
        upload("model-file", html.Button("Open a file…")),
        action("Download", {"do": "save-text"}, id="editor-download"),
    ]
    close = action("Close", {"do": "close-editor"}, "link", aria_label="Close the editor")
    example: list[Child] = [html.Code("dx/dt = r*x*(1 - x/K)"), ", ", html.Code("r = 0.5"), ", "]
    text = dcc.Textarea(id="editor-text", spellCheck=False, wrap="off", value="")
    apply = action("Apply", {"do": "edit"}, "primary", id="editor-apply", title="Ctrl+Enter")
    return html.Section(
        [
            html.Header([html.H2("Edit equations"), close]),
            html.Div(tools, className="tools"),
            hint("Write like ", *example, html.Code("x(0) = 2"), _OR_PASTE),
            html.Label([html.Span("The model as text", className="spoken"), text]),
            html.P(id="editor-problem", className="problem", role="alert"),
            html.Details([html.Summary("Roles and infected classes"), html.Div(id="roles")]),
            html.Footer([html.Span(id="editor-note", className="hint"), apply]),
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
    draft = page.editor.get("draft")
    values = scene.identity, scene.parameters, scene.initial, scene.horizon
    # Never under the user's fingers: not over a draft, nor in answer to typing.
    if draft is None and page.is_new("editor-text", values):
        text = text_of(scene)
        page.update("editor-note", children=_OUT_OF_STEP if text is None else "")
        if not page.is_edited:
            page.set("editor-text", value=text or scene.source)
    page.extras["draft"] = draft
    discard = action("Discard my changes", {"do": "open-editor", "discards": True}, "link")
    problem = page.editor.get("problem")
    page.show("editor-problem", problem, lambda: [problem, " ", discard] if problem else None)
    page.show("roles", scene.identity, lambda: list(map(_role_row, scene.model.variables)))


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
        _edit(page, request | {"replaces": True})


def _close(page: Page, _request: Json) -> None:
    page.editor = {}


def _edit(page: Page, request: Json) -> None:
    """ "replaces" says that the text is not yet in the editor."""
    text, before = expect(request.get("text"), str, "text"), page.scene
    if (converted := convert(text, request.get("name", ""))).language:
        if request.get("is_typing"):  # the user's own code stays until they ask
            raise InputError(f"This is {converted.language}. Apply turns it into equations.")
        text, request = converted.text, request | {"replaces": True}
        listed = ", and what was passed over at their end" * bool(converted.passed_over)
        page.extras["notice"] = f"Read from {converted.language}. Check the equations{listed}."
    read = Scene.from_json({"source": text})
    shown = text_of(before)
    page.editor, page.is_edited = {"draft": None}, True
    if request.get("replaces"):
        page.set("editor-text", value=text)
    values = {part: read.to_json()[part] for part in ("parameters", "initial", "horizon")}
    if before.source is None and _differs_only_in_values(read, before, shown or ""):
        return page.change(values)
    if text == (shown or before.source):
        return None
    change = {"source": text, "reset": True}
    if shown is None:
        change |= _sliders_left_alone(before, read)
    if read.model.variable_names == before.model.variable_names:
        kept = {
            k: v for k, v in before.options.items() if not k.startswith(("zoom", "lesson", "lock"))
        }
        change |= {"options": kept, "starts": before.to_json()["starts"]}
    page.change(change)
    if before.source and _is_a_revision(shown or before.source, text):
        page.extras["replaces"] = before.identity
    return None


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


def _is_a_revision(old: str, new: str) -> bool:
    return SequenceMatcher(None, old.split(), new.split()).quick_ratio() >= _SAME_MODEL


def _file(page: Page, request: Json) -> None:
    # In the request, so that a text that is refused is still shown.
    request["text"] = decode_model(*uploaded(request))
    _edit(page, request | {"replaces": True})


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


def _save(page: Page, request: Json) -> None:
    page.download("model.txt", expect(request.get("text"), str, "text"))


def refuse(page: Page, request: Json, error: InputError) -> bool:
    """Keeps the text as a draft, with the reason. False if no text is at fault."""
    name, text = request.get("do"), request.get("text")
    if name not in ("edit", "open-editor", "model-file") or not isinstance(text, str):
        return False
    if not editor_is_on():
        return False
    page.editor = {"draft": text, "problem": str(error), "of": page.scene.identity}
    page.shown.pop("editor-text", None)
    if name != "edit" or request.get("replaces"):
        page.set("editor-text", value=text)
    page.extras["mistake"] = str(error)
    return True


ACTIONS = {
    "open-editor": _open,
    "close-editor": _close,
    "edit": _edit,
    "model-file": _file,
    "mark": _mark,
    "answer-epidemic": _answer,
    "save-text": _save,
}
