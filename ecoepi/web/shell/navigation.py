"""Going to another scene altogether: by a link, the list of models, or Undo."""

from ecoepi.model.definition import Model
from ecoepi.web.scene import Json, Scene, expect
from ecoepi.web.scene.changes import lasting_options
from ecoepi.web.scene.links import read_link
from ecoepi.web.shell.page import Page, digest
from ecoepi.web.views import views_for

_UNDONE = ("model", "source", "scenario", "parameters", "initial", "horizon", "starts", "pins")


def scene_at(link: str, model_id: str | None = None) -> tuple[Json, str]:
    return read_link(link, model_id, _has_view)


def _has_view(model: Model, view_id: str) -> bool:
    return any(view.id == view_id for view in views_for(model))


def undo_step(scene: Scene) -> str:
    """Scenes that differ only in how they are looked at are one step."""
    data = scene.to_json()
    return digest([data.get(part) for part in _UNDONE])


def _go_to(page: Page, data: Json) -> None:
    page.scene, page.refused, page.adjusting = Scene.from_json(data), {}, ""


def _open_link(page: Page, request: Json) -> None:
    data, page.extras["notice"] = scene_at(
        expect(request.get("link"), str, "link"), request.get("model")
    )
    _go_to(page, data)
    page.is_arriving = not data["parameters"]  # a saved picture stays as it was saved


def _pick(page: Page, request: Json) -> None:
    """With a "link" if the browser remembers work on that model."""
    name, before = expect(request.get("text"), str, "text"), page.scene
    if name == before.identity:
        return
    data, notice = scene_at(expect(request.get("link") or "", str, "link"))
    if not request.get("link") or notice:
        return page.change({"model": name})
    own = {k: value for k, value in data["options"].items() if k not in lasting_options(before)}
    room = dict.fromkeys(lasting_options(Scene.from_json(data))) | lasting_options(before)
    options = {k: value for k, value in (own | room).items() if value is not None}
    _go_to(page, data | {"view": before.view, "options": options})
    page.is_arriving = True


def _restore(page: Page, request: Json) -> None:
    now, then = page.scene.to_json(), Scene.from_json(request.get("scene"))
    is_same_model = then.identity == page.scene.identity
    options = now["options"] if is_same_model else {**then.options, **lasting_options(page.scene)}
    _go_to(page, then.to_json() | {"view": now["view"], "options": options})


ACTIONS = {"open-link": _open_link, "pick": _pick, "restore": _restore}
