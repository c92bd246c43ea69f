"""One-off requests from the page's scripts: the editor's text, files and QR codes."""

import base64
from collections.abc import Callable

import flask
import segno

from ecoepi.errors import InputError, unknown_name
from ecoepi.lessons.reader import parse_lesson
from ecoepi.model.formats.source import model_to_source
from ecoepi.model.formats.tables import decode
from ecoepi.web.controls import scenario_data
from ecoepi.web.downloads import file_text
from ecoepi.web.findings import Findings
from ecoepi.web.lesson_panel import going_to
from ecoepi.web.replies import Json
from ecoepi.web.scene import Scene, expect
from ecoepi.web.server.addresses import network_addresses
from ecoepi.web.server.answers import answer

OPEN_TO_NETWORK = "ECOEPI_OPEN_TO_NETWORK"  # in the app's config; never set behind a proxy
_LONGEST_LESSON = 40_000  # it travels with every request
_QUIET_ZONE = 4  # modules of white that scanners need around a code


def _source(request: Json) -> Json:
    scene = Scene.from_json(request.get("scene"))
    values = scene.parameter_values, scene.initial_values, scene.horizon
    return {"text": scene.source or model_to_source(scene.model, *values)}


def _check(request: Json) -> Json:
    """Try a text before it replaces the scene, so that a mistake leaves the page as it is."""
    scene = Scene.from_json({"source": expect(request.get("text"), str, "text")})
    Findings(scene).outcome  # noqa: B018 (computed for the errors it may raise)
    return {"opening": scenario_data(scene.model)[0]}


def _uploaded(request: Json) -> str:
    try:
        data = base64.b64decode(expect(request.get("data"), str, "data"), validate=True)
    except ValueError:
        raise InputError("The file did not arrive whole. Try again.") from None
    return decode(data, expect(request.get("name", ""), str, "name"))


def _lesson(request: Json) -> Json:
    text = _uploaded(request)
    if len(text) > _LONGEST_LESSON:
        raise InputError(f"A lesson opened here may hold {_LONGEST_LESSON:,} characters. Split it.")
    return {"change": going_to(parse_lesson(text), {"lesson_text": text}, 0)}


def _download(request: Json) -> Json:
    return {
        "text": file_text(
            Scene.from_json(request.get("scene")), expect(request.get("name"), str, "name")
        )
    }


def _qr_code(request: Json) -> Json:
    text = expect(request.get("text"), str, "text")
    try:
        code = segno.make_qr(text[:5000].encode(errors="replace"), error="L")
    except segno.DataOverflowError:
        raise InputError("This link is too long for a QR code. Use Copy link instead.") from None
    squares = (
        f"M{x + _QUIET_ZONE} {y + _QUIET_ZONE}h1v1h-1z"
        for y, row in enumerate(code.matrix)
        for x, dark in enumerate(row)
        if dark
    )
    return {"size": len(code.matrix) + 2 * _QUIET_ZONE, "path": "".join(squares)}


def _network_address(_request: Json) -> Json:
    hosts = network_addresses() if flask.current_app.config.get(OPEN_TO_NETWORK) else []
    return {"host": next(iter(hosts), None)}


_HANDLERS: dict[str, Callable[[Json], Json]] = {
    "source": _source,
    "check": _check,
    "decode": lambda request: {"text": _uploaded(request)},
    "lesson": _lesson,
    "download": _download,
    "qr-code": _qr_code,
    "network-address": _network_address,
}


def respond(name: str) -> tuple[Json, int]:
    if name not in _HANDLERS:
        return {"problem": str(unknown_name("request", name, _HANDLERS))}, 404
    return answer(_HANDLERS[name], flask.request.get_json(silent=True)), 200
