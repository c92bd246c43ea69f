"""Going to another scene altogether: by a link, or by Undo."""

from ecoepi.model.definition import Model
from ecoepi.web.scene import Json, Scene, expect
from ecoepi.web.scene.changes import ROOM_OPTIONS, about_data, options_among
from ecoepi.web.scene.links import TABLE, TABLE_LEFT_OUT, read_link
from ecoepi.web.shell.page import Page, digest
from ecoepi.web.views import views_for
from ecoepi.web.views.data.choices import EXAMPLE

_UNDONE = ("model", "source", "scenario", "parameters", "initial", "horizon", "starts", "pins")


def scene_at(link: str, model_id: str | None = None) -> tuple[Json, str]:
    return read_link(link, model_id, _has_view)


def _has_view(model: Model, view_id: str) -> bool:
    return any(view.id == view_id for view in views_for(model))


def remembered(request: Json) -> tuple[Json, str]:
    """The scene of a request's "link", with the "table" that the browser has kept for it."""
    data, notice = scene_at(expect(request.get("link"), str, "link"), request.get("model"))
    if isinstance(table := request.get("table"), str) and data["options"].pop(TABLE_LEFT_OUT, None):
        data["options"][TABLE] = table
    return data, notice


def in_this_room(data: Json, scene: Scene) -> Json:
    """With the theme and the like of the present scene."""
    own = {name: value for name, value in data["options"].items() if name not in ROOM_OPTIONS}
    return data | {"options": own | options_among(scene, ROOM_OPTIONS)}


def undo_step(scene: Scene) -> str:
    """Scenes that differ only in how they are looked at are one step."""
    data = scene.to_json()
    return digest([*(data.get(part) for part in _UNDONE), _table_in(scene)])


def _table_in(scene: Scene) -> list[object]:
    return [scene.options.get(name) for name in (TABLE, EXAMPLE)]


def _open_link(page: Page, request: Json) -> None:
    data, page.extras["notice"] = remembered(request)
    page.go_to(data)
    page.is_arriving = not data["parameters"]  # a saved picture stays as it was saved


def _restore(page: Page, request: Json) -> None:
    now, then = page.scene, Scene.from_json(request.get("scene"))
    options = dict(now.options if then.identity == now.identity else then.options)
    if _table_in(then) != _table_in(now):
        options = {k: v for k, v in options.items() if k not in about_data(now)} | about_data(then)
    page.go_to(in_this_room(then.to_json() | {"view": now.view, "options": options}, now))


ACTIONS = {"open-link": _open_link, "restore": _restore}
