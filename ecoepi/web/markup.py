"""Page content as plain data. The browser sets strings as text, so none is ever read as HTML."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from ecoepi.model.definition import Citation

Node = dict[str, Any]
Content = Node | str | None | Iterable["Content"]


def h(tag: str, *children: Content, cls: str = "", **attributes: object) -> Node:
    """An HTML or SVG element. `aria_label` becomes aria-label; None and False are left out."""
    kept = {}
    for name, value in attributes.items():
        if value is not None and value is not False:
            kept[name.rstrip("_").replace("_", "-")] = "" if value is True else str(value)
    if cls:
        kept["class"] = cls
    return {"t": tag, "a": kept, "c": flatten(children)}


def flatten(content: Content) -> list[Node | str]:
    if isinstance(content, (str, dict)):
        return [content]
    nodes: list[Node | str] = []
    for item in content or ():
        if isinstance(item, (str, dict)):
            nodes.append(item)
        elif item is not None:
            nodes += flatten(item)
    return nodes


def slot(name: str, tag: str = "div", cls: str = "") -> Node:
    """A place that a `Reply` fills by name."""
    return h(tag, cls=cls, id=name, data_own=True)


def plot(name: str, description: str, cls: str = "") -> Node:
    """A place that a `Reply` draws a figure in."""
    return h(
        "div", cls=f"plot {cls}", id=name, data_own=True, role="figure", aria_label=description
    )


def tex(source: str, display: bool = False) -> Node:
    """Typeset mathematics. It is typeset again only when `source` changes, which is slow."""
    return h("div" if display else "span", cls="tex", data_tex=source, data_own=True)


def job_status(*names: str) -> Node:
    """One progress bar and Cancel button for the `Job`s of these names."""
    return h("div", cls="job", data_job=" ".join(names), data_own=True)


def card(title: Content, *body: Content, tools: Content = None, cls: str = "") -> Node:
    heading = h("header", h("h2", title), h("div", tools, cls="tools"))
    return h("section", heading, *body, cls=f"card {cls}")


def table(headings: Iterable[Content], rows: Iterable[Iterable[Content]], cls: str = "") -> Node:
    head = h("thead", h("tr", (h("th", heading, scope="col") for heading in headings)))
    body = h("tbody", (h("tr", (h("td", cell) for cell in row)) for row in rows))
    return scroller(h("table", head, body, cls=cls))


def scroller(*content: Content) -> Node:
    """Lets wide content scroll sideways by itself, also by keyboard."""
    return h("div", *content, cls="scroller", tabindex=0)


def cited(source: Citation) -> Content:
    published = f". {source.published}." if source.published else "."
    return [f"{source.authors}, ", h("cite", source.title), published]


def badge(text: str, tone: str) -> Node:
    """`tone` is "good", "bad" or "warning"; a sign repeats it for those who cannot see colour."""
    sign = {"good": "✓", "bad": "✗", "warning": "?"}[tone]
    return h("span", h("span", f"{sign} ", aria_hidden="true"), text, cls=f"badge {tone}")


def hint(*text: Content) -> Node:
    return h("p", *text, cls="hint")


def term(word: str, explanation: str) -> Node:
    """A word that explains itself on hover, focus or tap."""
    return h("span", word, cls="term", tabindex=0, data_tip=explanation)


def choice(option: str, label: str, choices: Mapping[str, str], chosen: str) -> Node:
    """A drop-down list that sets an option of the scene."""
    items = (h("option", text, value=value) for value, text in choices.items())
    select = h("select", items, data_option=option, data_value=chosen)
    return h("label", h("span", label), select, cls="choice")


def switch(option: str, label: str, choices: Mapping[str, str], chosen: str) -> Node:
    """A few buttons, one of them pressed, that set an option of the scene."""
    buttons = (
        action(text, {"options": {option: value}}, aria_pressed=str(value == chosen).lower())
        for value, text in choices.items()
    )
    return h("div", buttons, cls="switch", role="group", aria_label=label)


def action(
    label: Content, change: Mapping[str, object], cls: str = "", **attributes: object
) -> Node:
    """A button that changes the scene.

    `change` may hold "model", "view", "horizon", "starts", and mappings under "parameters",
    "initial" and "options", which are merged into the present ones.
    """
    return h("button", label, cls=cls, type="button", data_change=json.dumps(change), **attributes)
