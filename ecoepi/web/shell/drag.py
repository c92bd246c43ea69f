"""One frame of a drag: only what moves, as a short JSON header and then the raw numbers.

Through a callback and Plotly a drag draws 7 or 8 frames a second however fast the server is, so
this is the one part of the page that goes round both. It uses the same figures as the callback.
"""

import numpy as np
import orjson

from ecoepi.errors import InputError
from ecoepi.figures.extents import Extents
from ecoepi.figures.figure import compact, merged
from ecoepi.web.scene import Findings, Json, Scene, expect
from ecoepi.web.scene.sliders import in_field, slider_of
from ecoepi.web.scene.values import model_of
from ecoepi.web.shell.controls import slid
from ecoepi.web.shell.header import headline
from ecoepi.web.shell.jobs import job_keys
from ecoepi.web.shell.page import held_in
from ecoepi.web.shell.plots import as_seen
from ecoepi.web.shell.verdicts import MovingFindings, verdict_of
from ecoepi.web.views import open_view

_NO_VALUES = np.empty(0)
_FEW = 12  # numbers, which are quicker to write out than to pack
_ALIGNMENT = 8  # bytes; a browser reads doubles only from multiples of it


def drag_frame(request: Json) -> Json:
    """With "wants_verdict", what is said of the long run in place of a frame."""
    scene = _scene_at(request)
    if request.get("wants_verdict"):
        findings = Findings(scene)
        return {"texts": headline(findings), "verdict": verdict_of(findings)}
    view = open_view(scene.model, scene.view)
    if view.drag is None:
        raise InputError("This view follows a slider through the page's callback.")
    findings = MovingFindings(scene, Extents(held_in(request), True), request.get("verdict"))
    frame = view.drag(scene, findings)
    moved = [slider_of(scene, name) for name in (request["name"], *scene.following)]
    fields = {f"field-{s.name}": in_field(float(f"{s.value_in(scene):.12g}")) for s in moved}
    return {
        "figures": {name: as_seen(scene, name, figure) for name, figure in frame.figures.items()},
        "texts": fields | dict(frame.texts),
        "rows": frame.rows,
        "extents": findings.extents.chosen,
        "jobs": job_keys(scene, view.jobs),
    }


def _scene_at(request: Json) -> Scene:
    """As `changed` would give it, but read once and not twice."""
    data = expect(request.get("scene"), dict, "The scene")
    options = expect(data.get("options", {}), dict, "options")
    outline = Scene(model_of(data), _NO_VALUES, _NO_VALUES, 0, (), "", options)
    return Scene.from_json(merged(data, slid(outline, request)))


def packed(reply: Json) -> bytes:
    """The header's length in 8 bytes, the header, and the arrays that it points to."""
    arrays = bytearray()

    def pointer(value: object) -> object:
        if not isinstance(value, np.ndarray | np.generic):
            raise TypeError(f"{type(value).__name__} cannot be sent to the page")
        if value.size <= _FEW or value.dtype.kind != "f" or value.ndim != 1:
            return value.tolist()
        numbers, place = compact(np.asarray(value)), len(arrays)
        arrays.extend(numbers.tobytes() + bytes(-numbers.nbytes % _ALIGNMENT))
        return {"array": [place, len(numbers), numbers.itemsize]}

    header = orjson.dumps(reply, pointer)
    header += b" " * (-len(header) % _ALIGNMENT)
    return len(header).to_bytes(_ALIGNMENT, "little") + header + arrays
