"""Small arrangements of Dash components that the views and the shell share."""

import base64
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from hashlib import blake2b
from typing import Any

import dash_mantine_components as dmc
from dash import dcc, html
from dash.development.base_component import Component

from ecoepi.export.mathematics import pieces
from ecoepi.figures.figure import BLANK
from ecoepi.model.definition import Citation

Child = Component | str | None
Children = Child | Sequence[Child]

_PLOT_TOOLS: Any = {
    "displaylogo": False,
    "showSendToCloud": False,
    "showTips": False,
    "doubleClick": "autosize",
    "modeBarButtonsToRemove": [
        *("toImage", "select2d", "lasso2d", "zoomIn2d", "zoomOut2d", "resetScale2d"),
        *("zoom3d", "pan3d", "orbitRotation", "tableRotation", "resetCameraLastSave3d"),
    ],
}
_SEE_THROUGH = dict.fromkeys(("paper_bgcolor", "plot_bgcolor"), "rgba(0,0,0,0)")
_ANY_POINTER = {"hover": True, "focus": True, "touch": True}


def attributes(**given: object) -> dict[str, Any]:
    """`aria_label` as aria-label, and so on. A mapping becomes JSON, and None is left out."""
    return {
        name.replace("_", "-"): value if isinstance(value, str) else json.dumps(value)
        for name, value in given.items()
        if value is not None
    }


def action(
    label: Children, change: Mapping[str, object], class_name: str = "", **more: Any
) -> html.Button:
    """A button that changes the scene; see `scene.changes`. With "do", it names an action."""
    special = {name: more.pop(name) for name in list(more) if name.startswith(("aria", "data"))}
    return html.Button(
        label, className=class_name, **attributes(data_change=change, **special), **more
    )


def typed(change: Mapping[str, object]) -> dict[str, Any]:
    """For an element around a field: Enter, or leaving the field, sends `change` and its "text"."""
    return attributes(data_typed=change)


def choice(option: str, label: str, choices: Mapping[str, str], chosen: str) -> html.Label:
    """A drop-down list that sets an option of the scene."""
    sets = typed({"do": "option", "name": option}) | attributes(data_option=option)
    return html.Label(
        [html.Span(label), html.Select(options(choices, chosen), **sets)], className="choice"
    )


def field(change: Mapping[str, str], title: str, text: str, placeholder: str) -> html.Label:
    """A line of text. Enter, or leaving it, sends `change` and its "text"."""
    name = blake2b(repr((change, text)).encode(errors="replace"), digest_size=6).hexdigest()
    box = dcc.Input(id=f"typed-{name}", value=text, placeholder=placeholder, autoComplete="off")
    return html.Label([html.Span(title), box], className="choice", **typed(change))


def options(choices: Mapping[str, str], chosen: str) -> list[html.Option]:
    return [html.Option(text, value=key, selected=key == chosen) for key, text in choices.items()]


def switch(option: str, label: str, choices: Mapping[str, str], chosen: str) -> html.Div:
    """A few buttons, one of them pressed, that set an option of the scene."""
    buttons = [
        action(text, {"options": {option: value}}, aria_pressed=value == chosen)
        for value, text in choices.items()
    ]
    return group(label, buttons)


def group(label: str, buttons: Sequence[Child]) -> html.Div:
    return html.Div(buttons, className="switch", role="group", **attributes(aria_label=label))


def opener(label: str, class_name: str = "", **more: Any) -> html.Button:
    """Asks for files, and opens each as what it is; see `shell.opening`."""
    return html.Button(label, className=f"opens-files {class_name}", **more)


def graph(
    name: str, description: str, class_name: str = "", over: Child = None, **more: Any
) -> html.Div:
    """A plot, which a `Reply` draws in by `name`. The canvas takes over during a drag."""
    picture = dcc.Graph(
        id=name,
        figure={"data": [], "layout": {**BLANK.layout, **_SEE_THROUGH}},
        config=_PLOT_TOOLS,
        responsive=True,
    )
    return html.Div(
        [picture, html.Canvas(), over],
        id=f"{name}-frame",
        className=f"plot {class_name}",
        role="figure",
        **attributes(aria_label=description),
        **more,
    )


def tex(source: str, display: bool = False) -> html.Div:
    """Typeset mathematics. `source` must be our own LaTeX, never a user's text."""
    # MathJax replaces what React drew, so another formula needs another component.
    name = blake2b(source.encode(), digest_size=6).hexdigest()
    style = r"\displaystyle " * display
    return html.Div(
        dcc.Markdown(f"${style}{source}$", mathjax=True, id=f"tex-{name}"), className="tex"
    )


def formula(source: str) -> html.Div:
    """As `tex`, over several lines if need be, with a button that copies its LaTeX."""
    parts = [scroller(tex(piece, display=True)) for piece in pieces(source)]
    said = attributes(data_copy=source.replace(r"\allowbreak", ""), aria_label="Copy as LaTeX")
    copy = html.Button("LaTeX", className="copy", title="Copy as LaTeX", **said)
    return html.Div([*parts, copy], className="formula")


def svg_address(drawing: str) -> str:
    """For an `html.Img`, in which a browser runs nothing."""
    return "data:image/svg+xml;base64," + base64.b64encode(drawing.encode()).decode()


def job_status(*names: str) -> html.Div:
    """One progress bar and Cancel button for the `Job`s of these names."""
    return html.Div(
        [
            html.Progress(**attributes(aria_label="Progress", data_when="running")),
            html.Button("Cancel", className="link", **attributes(data_when="running")),
            html.Span("Stopped before the end.", **attributes(data_when="cancelled")),
            html.Button("Resume", className="link", **attributes(data_when="cancelled")),
            html.Span(className="problem", **attributes(data_when="failed")),
        ],
        className="job",
        **attributes(data_job=" ".join(names)),
    )


def card(title: Children, *body: Child, tools: Sequence[Child] = (), class_name: str = "") -> Child:
    heading = html.Header([html.H2(title), html.Div([*tools], className="tools"), enlarger()])
    return html.Section([heading, *body], className=f"card {class_name}")


def enlarger() -> html.Button:
    """Lets the card that it is in fill the screen."""
    words = "Fill the screen"
    return html.Button(className="enlarge", title=words, **attributes(aria_label=words))


def stack(name: str) -> html.Div:
    """A place for paragraphs, which a `Reply` fills by `name`."""
    return html.Div(id=name, className="stack tight")


def table(
    headings: Iterable[Children], rows: Iterable[Iterable[Children]], class_name: str = ""
) -> html.Div:
    head = html.Thead(html.Tr([html.Th(heading, scope="col") for heading in headings]))
    body = html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in rows])
    return scroller(html.Table([head, body], className=class_name))


def scroller(content: Children) -> html.Div:
    """Lets wide content scroll sideways by itself, also by keyboard."""
    return html.Div(content, className="scroller", tabIndex=0)


def cited(source: Citation) -> list[Child]:
    published = f". {source.published}." if source.published else "."
    return [source.authors and f"{source.authors}, ", html.Cite(source.title), published]


def short_citation(source: Citation) -> str:
    """The authors and the year."""
    years = re.findall(r"\b(?:1[5-9]|20)\d\d\b", source.published)
    return (source.authors or source.title) + "".join(f", {year}" for year in years[-1:])


def badge(text: str, tone: str) -> html.Span:
    """`tone` is "good", "bad" or "warning"; a sign repeats it for those who cannot see colour."""
    sign = {"good": "✓", "bad": "✗", "warning": "?"}[tone]
    mark = html.Span(f"{sign} ", **attributes(aria_hidden=True))
    return html.Span([mark, text], className=f"badge {tone}")


def hint(*text: Child) -> html.P:
    return html.P([*text], className="hint")


def tip(target: Component, text: str, name: str = "", **box: Any) -> dmc.Tooltip:
    """Shows `text` on hover, focus or tap."""
    return dmc.Tooltip(
        target,
        label=text,
        multiline=True,
        events=_ANY_POINTER,
        zIndex=2000,
        boxWrapperProps={"component": "span", **box},
        **({"id": name} if name else {}),
    )


def term(word: str, explanation: str, **more: Any) -> dmc.Tooltip:
    """A word that explains itself."""
    return tip(html.Span(word, className="term", tabIndex=0, **more), explanation)
