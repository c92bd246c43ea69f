"""The routes under /api/, for programs: a model's text, files and QR codes."""

from collections.abc import Callable
from dataclasses import replace

import flask

from ecoepi.errors import unknown_name
from ecoepi.formats.source import model_from_source, model_to_source
from ecoepi.formats.toml_tables import decode
from ecoepi.web.scene import Findings, Json, Scene, expect
from ecoepi.web.scene.changes import present_scenario, uploaded, values_in
from ecoepi.web.server.answers import answer
from ecoepi.web.shell.exports import file_text
from ecoepi.web.shell.lessons import going_to, lesson_from
from ecoepi.web.shell.sharing import QUIET_ZONE, network_host, qr_code


def _scene(given: object) -> Scene:
    """A program gets the horizon of `ecoepi.parse`, and not one that the page has suited."""
    data = expect(given, dict, "The scene")
    scene = Scene.from_json(data)
    if scene.source is None or scene.model.scenarios:
        return scene
    model = model_from_source(scene.source).keeping(data.get("parameters", {}))
    return replace(
        scene, model=model, horizon=scene.horizon if "horizon" in data else model.horizon
    )


def _source(request: Json) -> Json:
    scene = Scene.from_json(request.get("scene"))
    values = scene.parameter_values, scene.initial_values, scene.horizon
    return {"text": scene.source or model_to_source(scene.model, *values)}


def _check(request: Json) -> Json:
    scene = _scene({"source": expect(request.get("text"), str, "text")})
    Findings(scene).outcome  # noqa: B018 (computed for the errors it may raise)
    scenario = present_scenario(scene)
    words = {"name": scenario.name, "description": scenario.description}
    return {"opening": words | values_in(scene.model, scenario)}


def _lesson(request: Json) -> Json:
    text = decode(*uploaded(request))
    return {"change": going_to(lesson_from(text), {"lesson_text": text}, 0)}


def _download(request: Json) -> Json:
    return {
        "text": file_text(_scene(request.get("scene")), expect(request.get("name"), str, "name"))
    }


def _qr_code(request: Json) -> Json:
    code = qr_code(expect(request.get("text"), str, "text"))
    squares = (
        f"M{x + QUIET_ZONE} {y + QUIET_ZONE}h1v1h-1z"
        for y, row in enumerate(code.matrix)
        for x, dark in enumerate(row)
        if dark
    )
    return {"size": len(code.matrix) + 2 * QUIET_ZONE, "path": "".join(squares)}


_HANDLERS: dict[str, Callable[[Json], Json]] = {
    "source": _source,
    "check": _check,
    "decode": lambda request: {"text": decode(*uploaded(request))},
    "lesson": _lesson,
    "download": _download,
    "qr-code": _qr_code,
    "network-address": lambda request: {"host": network_host()},
}


def respond(name: str) -> tuple[Json, int]:
    if name not in _HANDLERS:
        return {"problem": str(unknown_name("request", name, _HANDLERS))}, 404
    return answer(_HANDLERS[name], flask.request.get_json(silent=True)), 200
