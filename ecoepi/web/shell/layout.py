"""The frame of the page. The main callback fills its parts."""

import dash_mantine_components as dmc
from dash import dcc, html

from ecoepi.figures.figure import template
from ecoepi.web.components import Child, action, attributes, opener, tip
from ecoepi.web.settings import MAX_REQUEST_BYTES, editor_is_on
from ecoepi.web.shell.editor import editor
from ecoepi.web.shell.exports import export_menu
from ecoepi.web.shell.guide import guide
from ecoepi.web.shell.header import menu
from ecoepi.web.shell.lessons import lesson_menu
from ecoepi.web.shell.sharing import dialog, share_dialog

CHANNELS = ("page", "job")
_R0 = (
    "The number of new cases that one case causes, where the populations end up without the "
    "disease. Above 1, the disease invades. Click for its formula."
)


def layout() -> dmc.MantineProvider:
    # The second is for a job, which may take longer to find what it has to add.
    sentences: list[Child] = [html.Span(id="sentence"), " ", html.Span(id="further-sentence")]
    mark = html.Span(id="detail-mark", tabIndex=0, role="img", **attributes(aria_label="Details"))
    sentences.insert(1, tip(mark, "", "detail"))
    r0 = action("", {"view": "formulas"}, "term", id="r0")
    headline = [html.P(sentences, role="status"), tip(r0, _R0)]
    side = [
        html.Div(id="lesson"),
        html.Div(id="lesson-maker"),
        html.Div([html.Div(id="scenarios"), html.Div(id="controls")], id="panel"),
        html.Div(id="notes", role="status"),
    ]
    working = html.Div(html.Span("Working…"), id="working", role="status")
    main = [html.Div(headline, id="headline"), html.Nav(id="tabs"), working, html.Div(id="view")]
    page = [
        _top(),
        html.Aside(side, id="side", **attributes(aria_label="Sliders")),
        editor() if editor_is_on() else None,
        html.Main(main),
        html.Div(id="banner", role="alert"),
    ]
    stores = [
        dcc.Store(id="scene"),  # for the callbacks of views, which also may write to "change"
        dcc.Store(id="change"),
        dcc.Store(id="constants", data={"template": template(), "largest": MAX_REQUEST_BYTES}),
        *(dcc.Store(id=f"{name}-{end}") for name in CHANNELS for end in ("request", "reply")),
    ]
    dialogs = [dialog("dialog"), *share_dialog(), guide()]  # the first is any action's to fill
    return dmc.MantineProvider(
        [html.Div(page, id="page"), *dialogs, dcc.Download(id="download"), *stores]
    )


def _top() -> Child:
    picker = action("", {"do": "open-library"}, id="model", title="Choose a model")
    files = [
        action("New", {"do": "new"}, title="Type a model of your own") if editor_is_on() else None,
        opener("Open", id="open", title="A model, a table of data, a lesson or saved work"),
        action("Save", {"do": "ask-to-save"}, id="save", title="Ctrl+S"),
    ]
    tools = [
        html.Div(files, id="files"),
        action(
            "↶", {"do": "restore", "by": -1}, id="undo", aria_label="Undo", title="Undo (Ctrl+Z)"
        ),
        action(
            "↷",
            {"do": "restore", "by": 1},
            id="redo",
            aria_label="Redo",
            title="Redo (Ctrl+Shift+Z)",
        ),
        action("Edit equations", {"do": "open-editor"}, id="edit") if editor_is_on() else None,
        lesson_menu(),
        html.Button("Share", id="share"),
        export_menu(),
        menu("display"),
        html.Button("Help", id="help"),
        action("Stop presenting", {"options": {"present": None}}, id="stop-presenting"),
    ]
    return html.Header(
        [
            html.H1("ecoepi"),
            html.Div([picker, html.Div(id="forms")], id="model-picker"),
            html.Button("☰", id="unfold", **attributes(aria_label="Menu", aria_expanded=False)),
            html.Div(tools, id="page-tools"),
        ],
        id="top",
    )
