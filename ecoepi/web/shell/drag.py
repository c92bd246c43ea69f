"""One frame of a drag: only what moves, as a short JSON header and then the raw numbers.

Through a callback and Plotly a drag draws 7 or 8 frames a second however fast the server is, so
this is the one part of the page that goes round both. It uses the same figures as the callback.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from hashlib import blake2b

import numpy as np
import orjson

from ecoepi.errors import InputError
from ecoepi.figures.extents import Extents, Interval
from ecoepi.figures.figure import compact, merged
from ecoepi.web.scene import Findings, Json, Scene, expect
from ecoepi.web.scene.changes import NAME, ROOM_OPTIONS
from ecoepi.web.scene.sliders import SIZE, in_field, slider_of
from ecoepi.web.scene.values import HORIZON, model_of
from ecoepi.web.shell import lessons
from ecoepi.web.shell.controls import slid
from ecoepi.web.shell.header import headline
from ecoepi.web.shell.jobs import job_keys
from ecoepi.web.shell.page import held_in
from ecoepi.web.shell.plots import as_seen
from ecoepi.web.shell.verdicts import MovingFindings, reading_of, verdict_in, verdict_of
from ecoepi.web.views import open_view

_NO_VALUES = np.empty(0)
_FEW = 12  # numbers, which are quicker to write out than to pack
_ALIGNMENT = 8  # bytes; a browser reads doubles only from multiples of it
# Options that only the page around the plots reads. The scripts give a frame its colours and sizes.
_UNSEEN = (*ROOM_OPTIONS, NAME, *lessons.OPTIONS)


@dataclass(frozen=True, eq=False)
class _NotedExtents(Extents):
    choices: list[tuple[str, Interval, Interval, Interval]] = field(default_factory=list)

    def choose(self, name: str, needed: Interval, wanted: Interval) -> Interval:
        needed, wanted = ((float(low), float(high)) for low, high in (needed, wanted))
        chosen = super().choose(name, needed, wanted)
        self.choices.append((name, needed, wanted, chosen))
        return chosen


def drag_frame(request: Json) -> Json:
    """With "wants_verdict", what is said of the long run in place of a frame.

    A frame depends on `track_of` the request, on the position, and on what its "basis" notes.
    """
    scene = _scene_at(request)
    if request.get("wants_verdict"):
        findings = Findings(scene)
        return {"texts": headline(findings), "verdict": verdict_of(findings)}
    view = open_view(scene.model, scene.view)
    if view.drag is None:
        raise InputError("This view follows a slider through the page's callback.")
    extents = _NotedExtents(held_in(request), True)
    findings = MovingFindings(scene, extents, verdict_in(request))
    frame = view.drag(scene, findings)
    loose = {} if request["name"] == HORIZON else frame.loose
    moved = [slider_of(scene, name) for name in (request["name"], *scene.following)]
    fields = {f"field-{s.name}": in_field(float(f"{s.value_in(scene):.12g}")) for s in moved}
    return {
        "figures": {name: as_seen(scene, name, figure) for name, figure in frame.figures.items()},
        "texts": fields | dict(frame.texts),
        "rows": frame.rows,
        "jobs": job_keys(scene, view.jobs),
        "basis": {"axes": extents.choices, "loose": loose, "verdict": findings.leaning},
    }


def track_of(request: Json) -> bytes:
    """A name for the slider in its scene, whatever its own value was. It reads no model."""
    scene, name = _seen(request), expect(request.get("name"), str, "name")
    if name == HORIZON:
        scene["horizon"] = None
    elif name == SIZE:
        scene["options"].pop(SIZE, None)
    for part in ("parameters", "initial"):
        if name in (values := expect(scene.get(part, {}), dict, part)):
            scene[part] = values | {name: None}
    try:
        return blake2b(orjson.dumps([name, scene]), digest_size=16).digest()
    except TypeError:
        raise InputError("This is not a scene that the page was given.") from None


def holds(basis: Json, held: Mapping[str, Interval], verdict: Json | None) -> bool:
    """Whether the frame with this basis draws just what these axes and this verdict would give."""
    leaning, extents, unmoved = basis["verdict"], Extents(held, True), _unmoved(basis, held)
    if leaning and reading_of(verdict, leaning) != leaning["reading"]:
        return False
    return all(
        name in unmoved
        # JSON has no infinity, and nothing is made of an axis that reaches it.
        or (
            None not in (*needed, *wanted)
            and extents.choose(name, tuple(needed), tuple(wanted)) == tuple(chosen)
        )
        for name, needed, wanted, chosen in basis["axes"]
    )


def extents_after(basis: Json, held: Mapping[str, Interval]) -> dict[str, Interval]:
    """Those on the screen once the frame is drawn."""
    own = {name: tuple(chosen) for name, _, _, chosen in basis["axes"]}
    return own | {name: held[name] for name in _unmoved(basis, held)}


def _unmoved(basis: Json, held: Mapping[str, Interval]) -> set[str]:
    """The axes of the loose figures that fit on the screen as it is."""
    left = {
        name
        for name, (low, high), *_ in basis["axes"]
        if name not in held or None in (low, high) or low < held[name][0] or high > held[name][1]
    }
    return {name for names in basis["loose"].values() if left.isdisjoint(names) for name in names}


def _seen(request: Json) -> Json:
    data: Json = expect(request.get("scene"), dict, "The scene")
    options = expect(data.get("options", {}), dict, "options")
    return data | {"options": {k: value for k, value in options.items() if k not in _UNSEEN}}


def _scene_at(request: Json) -> Scene:
    """As `changed` would give it, but read once and not twice."""
    data = _seen(request)
    outline = Scene(model_of(data), _NO_VALUES, _NO_VALUES, 0, (), "", data["options"])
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
