"""The header's buttons and menus, and the editor's dialog."""

from ecoepi.model.definition import Model
from ecoepi.model.notation import name_to_text
from ecoepi.web.downloads import export_choices
from ecoepi.web.figures import label
from ecoepi.web.lesson_panel import lesson_choices
from ecoepi.web.markup import Content, Node, action, h, slot
from ecoepi.web.scene import HORIZON
from ecoepi.web.settings import editor_is_on


def button(text: str, name: str, cls: str = "", **attributes: object) -> Node:
    """A button that a script acts on, by its id."""
    return h("button", text, id=name, type="button", cls=cls, **attributes)


def page_tools(model: Model) -> Content:
    return [
        button("↶", "undo", aria_label="Undo", data_tip="Undo (Ctrl+Z)"),
        button("↷", "redo", aria_label="Redo", data_tip="Redo (Ctrl+Shift+Z)"),
        _menu("Lessons", lesson_choices()),
        button("Edit equations", "edit") if editor_is_on() else None,
        _menu(
            "Share",
            button("Copy link", "copy-link"),
            button("Show a QR code for the room", "show-qr"),
            slot("copy-status", "p", cls="hint"),
        ),
        _menu("Export", export_choices()),
        _display_menu(model),
    ]


def _menu(title: str, *items: Content) -> Node:
    return h("details", h("summary", title), h("div", *items), cls="menu")


def _display_menu(model: Model) -> Node:
    names = {p.name: label(p) for p in model.parameters}
    names |= {
        v.name: f"starting {label(v) if v.role else name_to_text(v.name)}" for v in model.variables
    }
    boxes = [
        h("label", h("input", type="checkbox", data_slider=name), " ", text)
        for name, text in (names | {HORIZON: "time horizon"}).items()
    ]
    return _menu(
        "Display",
        action("Present: large type, thick lines", {"options": {"present": "on"}}),
        action("Light theme", {"options": {"theme": "light"}}),
        action("Dark theme", {"options": {"theme": "dark"}}),
        h("fieldset", h("legend", "Show only these sliders"), boxes),
    )


def dialogs() -> Content:
    leave = action("Stop presenting", {"options": {"present": None}}, id="stop-presenting")
    qr_code = h(
        "dialog",
        h("h2", "Open this scene", id="qr-title"),
        slot("qr-code"),
        slot("qr-note", "p", cls="hint"),
        h("form", h("button", "Close"), method="dialog"),
        id="qr-dialog",
        aria_labelledby="qr-title",
    )
    return [leave, qr_code, _editor() if editor_is_on() else None]


def _editor() -> Node:
    example = (
        h("code", "dx/dt = r*x*(1 - x/K)"),
        ", ",
        h("code", "r = 0.5"),
        ", ",
        h("code", "x(0) = 2"),
    )
    tools = [
        button("Start blank", "editor-blank"),
        button("Open a file…", "editor-open"),
        h("input", type="file", id="editor-file", hidden=True),
        button("Download", "editor-download"),
        button("Discard my changes", "editor-revert"),
    ]
    return h(
        "dialog",
        h("header", h("h2", "Edit equations", id="editor-title"), h("div", tools, cls="tools")),
        h(
            "p",
            "Write equations, values and starts like ",
            example,
            ". Every parameter gets a slider. XPPAUT's .ode text works too.",
            cls="hint",
        ),
        h(
            "textarea",
            id="editor-text",
            aria_label="The model as text",
            aria_describedby="editor-problem",
            spellcheck="false",
            autocapitalize="off",
            data_own=True,
        ),
        h("p", id="editor-problem", cls="problem", role="alert", data_own=True),
        h(
            "form",
            h(
                "span",
                "The model travels in the link. Nothing is stored on the server.",
                cls="hint",
            ),
            h("button", "Close"),
            button("Apply", "editor-apply", cls="primary", title="Ctrl+Enter"),
            method="dialog",
        ),
        id="editor",
        aria_labelledby="editor-title",
    )
