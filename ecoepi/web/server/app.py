"""Build the Dash app."""

import sys
from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import version
from pathlib import Path

from dash import ClientsideFunction, Dash, Input, Output, dcc, html

from ecoepi.lessons.reader import lessons
from ecoepi.runtime.algebra import share_sympy
from ecoepi.web import replies, settings
from ecoepi.web.server import answers, api, delivery, guards

_CHANNELS = {"live": replies.live_update, "job": replies.job_step}
# A slider update gives up the interpreter dozens of times, and beside a job that is running it
# waits this long each time to get it back. Python's 5 ms can add up to a quarter of a second.
_SWITCH_SECONDS = 2e-4
_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>{%css%}
<link rel="icon" type="image/svg+xml" href="assets/icon.svg"></head>
<body>{%app_entry%}{%config%}{%scripts%}{%renderer%}</body>
</html>"""


def create_app(channels: Mapping[str, Callable[[replies.Json], replies.Json]] = _CHANNELS) -> Dash:
    sys.setswitchinterval(_SWITCH_SECONDS)
    share_sympy()
    script = f"plotly-{version('plotly')}.js"
    prefix = settings.url_prefix()
    settings.editor_is_on()  # a mistyped setting should stop the start, not each request
    lessons()  # likewise a folder that is not there
    app = Dash(
        __name__,
        title="ecoepi",
        update_title=None,
        assets_folder=str(_assets_folder()),
        external_scripts=[script],
        index_string=_INDEX,
        url_base_pathname=prefix,
    )
    app.server.add_url_rule(prefix + script, view_func=delivery.plotly_script)
    app.server.add_url_rule(prefix + "api/<name>", view_func=api.respond, methods=["POST"])
    for path in {"/health", prefix + "health"}:
        app.server.add_url_rule(path, "health", _health)
    app.server.after_request(delivery.compress)
    app.server.after_request(delivery.set_type)  # the last one added runs first
    app.layout = _layout()
    for name, handler in channels.items():
        app.callback(
            Output(f"{name}-reply", "data"),
            Input(f"{name}-request", "data"),
            prevent_initial_call=True,
        )(partial(answers.answer, handler))
        app.clientside_callback(ClientsideFunction("ecoepi", name), Input(f"{name}-reply", "data"))
    guards.install(app, tuple(_CHANNELS))
    return app


def _health() -> tuple[str, dict[str, str]]:
    return "OK", {"Content-Type": "text/plain"}


def _assets_folder() -> Path:
    """Inside an installed package, and at the top level in a checkout."""
    packaged = Path(__file__).parents[1] / "assets"
    return packaged if packaged.is_dir() else Path(__file__).parents[3] / "assets"


def _layout() -> html.Div:
    """The empty frame of the page. Replies fill its parts by id."""
    return html.Div(
        [
            html.Header(
                [html.H1("ecoepi"), html.Div(id="model-picker"), html.Div(id="page-tools")],
                id="top",
            ),
            html.Aside(
                [
                    html.Div(id="lesson"),
                    html.Div(id="controls"),
                    html.Div(id="notes", role="status"),
                ],
                id="side",
            ),
            html.Main(
                [
                    html.P(id="sentence", role="status"),
                    html.Nav(id="tabs"),
                    html.Div(id="view"),
                ]
            ),
            html.Div(id="dialogs"),
            html.Div(id="banner", role="alert"),
            html.Div(id="tip", role="tooltip", hidden=True),
            dcc.Markdown(mathjax=True, id="mathjax-loader"),  # loads the MathJax that Dash ships
            *(dcc.Store(id=f"{name}-{end}") for name in _CHANNELS for end in ("request", "reply")),
        ],
        id="page",
    )
