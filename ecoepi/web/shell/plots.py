"""What users do to plots: zoom, turn and click. Each becomes part of the scene, and of its link."""

from dataclasses import replace

from ecoepi.figures.figure import Figure, merged
from ecoepi.model.definition import checked_number
from ecoepi.web.scene import Findings, Json, Scene, expect
from ecoepi.web.scene.values import MAX_EXTRA_STARTS, interval_in
from ecoepi.web.shell.page import Page
from ecoepi.web.views import open_view

_MARGIN = 0.1  # plots of populations show at most this share below 0. A click there means 0


def as_seen(scene: Scene, name: str, figure: Figure) -> Figure:
    """With the user's zoom and camera."""
    zoom, camera = (scene.options.get(f"{kind}:{name}") for kind in ("zoom", "camera"))
    seen: Json = {}
    if isinstance(zoom, dict) and zoom.get("revision") == figure.revision:
        seen = _ranges(zoom) | ({"scene": _ranges(zoom["scene"])} if "scene" in zoom else {})
    if isinstance(camera, dict) and "scene" in figure.layout:
        seen = merged(seen, {"scene": {"camera": camera}})
    return replace(figure, layout=merged(figure.layout, seen)) if seen else figure


def _ranges(zoom: object) -> Json:
    given = zoom if isinstance(zoom, dict) else {}
    return {
        axis: {"range": given[axis], "autorange": False}
        for axis in ("xaxis", "yaxis", "zaxis", "yaxis3", "yaxis4")
        if interval_in(given.get(axis))
    }


def _zoom(page: Page, request: Json) -> None:
    """Without "ranges", it zooms out."""
    key, revision = f"zoom:{request.get('plot')}", request.get("revision")
    if "ranges" not in request:
        return page.change({"options": {key: None, "lock": None}})
    before = page.scene.options.get(key)
    kept = before if isinstance(before, dict) and before.get("revision") == revision else {}
    ranges = expect(request["ranges"], dict, "ranges")
    page.change({"options": {key: kept | ranges | {"revision": revision}}})
    page.holds_axes = True


def _turn(page: Page, request: Json) -> None:
    given = expect(request.get("camera"), dict, "camera")
    camera = {
        part: {
            k: round(checked_number(k, v), 3) for k, v in expect(given[part], dict, part).items()
        }
        for part in ("eye", "center", "up")
        if part in given
    }
    page.change({"options": {f"camera:{request.get('plot')}": camera}})
    page.holds_axes = True


def _click(page: Page, request: Json) -> None:
    """ "click" is the figure's own; "x" and "y" give the place, and then their axis's ends."""
    click = expect(request.get("click"), dict, "click")
    # A view may have points of its own that a click goes to exactly.
    snap = open_view(page.scene.model, page.scene.view).actions.get("snap")
    if snap and (exact := snap(Findings(page.scene), request)):
        return page.change(exact)
    change: Json = {"start": dict(click.get("start", {}))}
    for letter in (letter for letter in "xy" if letter in click):
        (part, name), (value, low, high) = click[letter], request[letter]
        value = max(value, 0) if low > -_MARGIN * high else value
        change.setdefault(part, {})[name] = float(f"{value:.4g}")
    if start := change.pop("start"):
        change["starts"] = [*page.scene.to_json()["starts"], start][-MAX_EXTRA_STARTS:]
    page.change(change)


ACTIONS = {"zoom": _zoom, "turn": _turn, "click": _click}
