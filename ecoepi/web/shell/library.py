"""The library: the user's own work, which the browser keeps, and the catalogue's models."""

from dash import dcc, html

from ecoepi.catalog import family_of
from ecoepi.catalog.shelf import Entry, entries
from ecoepi.errors import InputError
from ecoepi.web.components import Child, action, attributes, short_citation, svg_address
from ecoepi.web.scene import Json, Scene, expect
from ecoepi.web.scene.changes import DATA_OPTIONS, about_data, options_among
from ecoepi.web.scene.links import TABLE
from ecoepi.web.shell.navigation import in_this_room, remembered
from ecoepi.web.shell.page import Page
from ecoepi.web.views.data.choices import EXAMPLE, is_waiting

_MOST_OWN = 100
_TAKE_ALONG = "Take my table of data along to the next model"


def _open(page: Page, request: Json) -> None:
    """ "yours" lists what the browser keeps: each with its "key", "title", "gist" and "when"."""
    scene, shelves = page.scene, dict[str, list[Child]]()
    for own in expect(request.get("yours", []), list, "yours")[:_MOST_OWN]:
        shelves.setdefault("Yours", []).append(_own_card(expect(own, dict, "An entry")))
    for entry in entries():
        is_open = scene.source is None and family_of(scene.model.id) == entry.id
        shelves.setdefault(entry.group, []).append(_card(entry, is_open))
    sections = [
        html.Section([html.H3(title), html.Div(cards, className="shelf")])
        for title, cards in shelves.items()
    ]
    page.open_dialog("Choose a model", html.Div([_offer_to_take(scene), *sections], id="library"))


def _offer_to_take(scene: Scene) -> Child:
    if TABLE not in scene.options and EXAMPLE not in scene.options:
        return None
    return dcc.Checklist([_TAKE_ALONG], [_TAKE_ALONG] * is_waiting(scene), id="take-data")


def _card(entry: Entry, is_open: bool) -> Child:
    parts: list[Child] = [
        html.Img(src=svg_address(entry.picture), alt="") if entry.picture else None,
        html.B(entry.title),
        html.Span(entry.summary),
        html.Small(short_citation(entry.citation)) if entry.citation else None,
    ]
    return action(
        parts,
        {"do": "pick", "text": entry.id},
        "entry",
        title=entry.citation.title if entry.citation else None,
        data_model=entry.id,
        aria_current="true" if is_open else None,
    )


def _own_card(own: Json) -> Child:
    key, title, gist, when = (str(own.get(part, "")) for part in ("key", "title", "gist", "when"))
    words = [html.B(title), html.Span(gist), html.Small(when)]
    forget = attributes(data_forget=key, aria_label=f"Remove {title}")
    return html.Div(
        [
            action(words, {"do": "pick", "text": key, "is_yours": True}, "entry"),
            html.Button("Remove", className="link", **forget),
        ],
        className="yours",
    )


def _pick(page: Page, request: Json) -> None:
    """With a "link" if the browser remembers work on that model."""
    name, before = expect(request.get("text"), str, "text"), page.scene
    is_yours = bool(request.get("is_yours"))
    page.close_dialog()
    if name == before.identity and not is_yours:
        return
    data, notice = remembered({"link": ""} | request)
    if is_yours and not {"model", "source"} & data.keys():
        raise InputError(notice or "This browser no longer holds that work.")
    if is_yours:
        page.extras["notice"] = notice
    elif notice or not request.get("link"):
        data = {"model": name, "view": before.view, "options": {}}
    else:
        data["view"] = before.view
    page.go_to(in_this_room(data, before))
    is_other_form = before.source is None and family_of(name) == family_of(before.model.id)
    table = options_among(before, DATA_OPTIONS)
    if table and (request.get("takes_data") or is_other_form):
        page.change({"options": dict.fromkeys(about_data(page.scene)) | table})
    elif page.scene.view == "data" and not about_data(page.scene):
        page.change({"view": ""})  # or the new model would be out of sight
    page.is_arriving = not is_yours


ACTIONS = {"open-library": _open, "pick": _pick}
