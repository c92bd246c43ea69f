"""How the page's components are wired."""

from collections.abc import Callable, Mapping
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, no_update, set_props

from ecoepi.web.scene import Json
from ecoepi.web.shell import guide, sharing
from ecoepi.web.views import all_views


def add_callbacks(app: Dash, answer: Mapping[str, Callable[[object], Json]]) -> None:
    """`answer` holds what answers a request of the page, and of a job."""

    @app.callback(
        Output("page-reply", "data"),
        Output("view", "children"),
        Output("scene", "data"),
        Input("page-request", "data"),
        prevent_initial_call=True,
    )
    def update_page(request: object) -> tuple[Json, Any, Any]:
        reply = answer["page"](request)
        for name, props in reply.pop("props", {}).items():
            set_props(name, props)
        layout = reply.pop("layout", None)
        scene = reply["state"]["scene"] if "state" in reply else no_update
        return reply | {"is_new_view": bool(layout)}, layout or no_update, scene

    @app.callback(
        Output("job-reply", "data"), Input("job-request", "data"), prevent_initial_call=True
    )
    def take_step(request: object) -> Json:
        return answer["job"](request)

    def in_browser(function: str, *sources: Input, at_once: bool = False) -> None:
        script = ClientsideFunction("ecoepi", function)
        app.clientside_callback(script, *sources, prevent_initial_call=not at_once)

    in_browser("start", Input("constants", "data"), at_once=True)
    in_browser("page", Input("page-reply", "data"))
    in_browser("job", Input("job-reply", "data"))
    in_browser("change", Input("change", "data"))
    for add in (sharing.add_callbacks, guide.add_callbacks, *(v.callbacks for v in all_views())):
        add(app)
