"""Build the Dash app."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from dash import Dash

from ecoepi.figures.palette import DARK, LIGHT
from ecoepi.lessons.reader import lessons
from ecoepi.runtime.algebra import share_sympy
from ecoepi.web import settings
from ecoepi.web.scene import Json
from ecoepi.web.server import answers, api, delivery, guards
from ecoepi.web.server.frames import FrameServer
from ecoepi.web.shell.callbacks import add_callbacks
from ecoepi.web.shell.drag import drag_frame
from ecoepi.web.shell.jobs import job_step
from ecoepi.web.shell.layout import layout
from ecoepi.web.shell.replies import page_update

_CHANNELS = {"page": page_update, "job": job_step, "drag": drag_frame}
_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>{%css%}<style>COLOURS</style>
<link rel="icon" type="image/svg+xml" href="assets/icon.svg"></head>
<body>{%app_entry%}{%config%}{%scripts%}<script type="module" src="assets/main.js"></script>
{%renderer%}</body>
</html>"""


def create_app(channels: Mapping[str, Callable[[Json], Json]] = _CHANNELS) -> Dash:
    share_sympy()
    # The way that Mantine's components ask for it. A Dash that lacks it keeps its own React.
    with suppress(ImportError, AttributeError):
        import_module("dash._dash_renderer")._set_react_version("19.2.4")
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
        index_string=_INDEX.replace("COLOURS", _colours()),
        assets_ignore=r"\.js$",  # they are modules, which main.js imports
        suppress_callback_exceptions=True,  # a view's components exist only while it is open
        url_base_pathname=prefix,
    )
    app.server.add_url_rule(prefix + script, view_func=delivery.plotly_script)
    app.server.add_url_rule(prefix + "api/<name>", view_func=api.respond, methods=["POST"])
    app.server.add_url_rule(
        prefix + "_drag", "drag", FrameServer(channels["drag"]).respond, methods=["POST"]
    )
    for path in {"/health", prefix + "health"}:
        app.server.add_url_rule(path, "health", _health)
    app.server.after_request(delivery.compress)
    app.server.after_request(delivery.set_type)  # the last one added runs first
    app.renderer = ""  # main.js starts it
    app.layout = layout
    add_callbacks(app, {name: partial(answers.answer, work) for name, work in channels.items()})
    guards.install(app)
    return app


def _health() -> tuple[str, dict[str, str]]:
    return "OK", {"Content-Type": "text/plain"}


def _assets_folder() -> Path:
    """Inside an installed package, and at the top level in a checkout."""
    packaged = Path(__file__).parents[1] / "assets"
    return packaged if packaged.is_dir() else Path(__file__).parents[3] / "assets"


def _colours() -> str:
    light, dark = ("".join(f"--{k}:{v};" for k, v in theme.items()) for theme in (LIGHT, DARK))
    dark += "color-scheme:dark"
    return (
        f":root{{{light}}} :root[data-theme=dark]{{{dark}}} "
        f"@media (prefers-color-scheme:dark){{:root:not([data-theme=light]){{{dark}}}}}"
    )
