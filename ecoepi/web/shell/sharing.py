"""The dialog with the scene's link and its QR code."""

from urllib.parse import urlsplit

import dash_mantine_components as dmc
import flask
import segno
from dash import ClientsideFunction, Dash, Input, Output, dcc, html

from ecoepi.errors import InputError
from ecoepi.web.addresses import network_addresses
from ecoepi.web.components import Child, hint, svg_address
from ecoepi.web.scene.links import table_note

OPEN_TO_NETWORK = "ECOEPI_OPEN_TO_NETWORK"  # in the app's config; never set behind a proxy
QUIET_ZONE = 4  # modules of white that scanners need around a code
_LOCAL = ("localhost", "127.0.0.1", "::1", "0.0.0.0", "::")
_ONLY_HERE = (
    "This link works only on this computer. To send your work to someone, use Save. For a QR "
    "code that phones on your network can open, start ecoepi with --host 0.0.0.0."
)


def dialog(name: str, title: str = "", children: list[Child] | None = None) -> dmc.Modal:
    return dmc.Modal(
        children, id=name, title=title, size="auto", centered=True, zIndex=1700,
        closeButtonProps={"aria-label": "Close"}, transitionProps={"duration": 0},
    )  # fmt: skip


def share_dialog() -> list[Child]:
    return [dialog("share-dialog", "Share this scene"), dcc.Store(id="address")]


def add_callbacks(app: Dash) -> None:
    app.clientside_callback(
        ClientsideFunction("ecoepi", "address"),
        Output("address", "data"),
        Input("share", "n_clicks"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output("share-dialog", "children"),
        Output("share-dialog", "opened"),
        Input("address", "data"),
        prevent_initial_call=True,
    )
    def show_link(address: object) -> tuple[list[Child], bool]:
        return _content(str(address)), True


def network_host() -> str | None:
    """Where others reach this computer, if the server lets them in."""
    hosts = network_addresses() if flask.current_app.config.get(OPEN_TO_NETWORK) else []
    return next(iter(hosts), None)


def qr_code(text: str) -> segno.QRCode:
    try:
        return segno.make_qr(text[:5000].encode(errors="replace"), error="L")
    except segno.DataOverflowError:
        raise InputError("This link is too long for a QR code. Use Copy link instead.") from None


def _picture_of(address: str) -> Child:
    try:
        drawing = qr_code(address).svg_inline(border=QUIET_ZONE, omitsize=True, light="#fff")
    except InputError as error:
        return hint(str(error))
    drawing = drawing.replace("<svg ", '<svg xmlns="http://www.w3.org/2000/svg" ', 1)
    return html.Img(src=svg_address(drawing), alt="QR code of the link", id="qr-code")


def _content(address: str) -> list[Child]:
    url = urlsplit(address)
    note = url.netloc
    if url.hostname in _LOCAL:
        if host := network_host():
            note = host + f":{url.port}" * bool(url.port)
            address = url._replace(netloc=note).geturl()
        else:
            note = _ONLY_HERE
    # Browsers keep the clipboard from pages without TLS, and then only the field is shown.
    copy = dcc.Clipboard(
        html.Button("Copy link", className="primary"),
        copied_children=html.Button("Copied.", className="primary"),
        target_id="link",
    )
    link = html.Label(["Link", dcc.Input(id="link", value=address, readOnly=True)])
    return [
        None if note == _ONLY_HERE else _picture_of(address),
        html.P(note, id="qr-note", className="hint"),
        hint(words) if (words := table_note(address)) else None,
        html.Div([link, copy], id="link-row"),
    ]
