"""The dialog behind Help."""

from dash import Dash, Input, Output, html

from ecoepi.web.components import Child
from ecoepi.web.settings import editor_is_on
from ecoepi.web.shell.sharing import dialog

_TOPICS = {
    "Drag": "a slider, or type a value beside it. ▶ sweeps it by itself, and ⋯ changes its range. "
    "A small triangle under a slider marks a value at which the outcome changes.",
    "Read": "the sentence on top, which says what happens in the long run. The table lists the "
    "equilibria: a filled marker is stable, and an open one unstable. Dotted words explain "
    "themselves.",
    "Ask": "one of the questions above the plots. Each leads to one or more views.",
    "Plots": "zoom when you drag over them, and a double click zooms out. ⤢ lets a panel fill "
    "the screen.",
    "New": "starts a model of your own, typed as dx/dt = r*x*(1 - x/K), or in steps as "
    "x(t+1) = r*x*(1 - x).",
    "Open": "takes a model, a table of data, a lesson or saved work. So does dropping a file "
    "anywhere on the page.",
    "Save": "keeps your work under a name. The page's address also holds it. Ctrl+Z undoes a "
    "change, and Back returns to the last model or view.",
    "In class,": "choose Present under Display, and press Escape to stop. Page Down and Page Up "
    "step through a lesson.",
}


def guide() -> Child:
    topics = [
        html.P([html.B(lead), " ", text])
        for lead, text in _TOPICS.items()
        if lead != "New" or editor_is_on()
    ]
    return dialog("help-dialog", "How to use ecoepi", [html.Div(topics, className="stack guide")])


def add_callbacks(app: Dash) -> None:
    app.clientside_callback(
        "() => true",
        Output("help-dialog", "opened"),
        Input("help", "n_clicks"),
        prevent_initial_call=True,
    )
