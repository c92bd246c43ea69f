"""A frame that the server has kept is the one that it would compute."""

import json

import numpy as np
import pytest

from ecoepi.catalog import all_ids
from ecoepi.runtime.deadlines import note_cut_short
from ecoepi.runtime.turns import taking_turns
from ecoepi.web.scene import Scene
from ecoepi.web.scene.sliders import slider_of, sliders_of
from ecoepi.web.server.app import create_app
from ecoepi.web.server.frames import FrameServer
from ecoepi.web.shell import drag
from ecoepi.web.shell.drag import drag_frame, extents_after, packed
from tests.runtime.threads import PATIENCE, started
from tests.web.asking import Visit

SLOW_TO_CHOOSE = "x' = y; y' = x - x^3 - a*y; a = 0.001; x(0) = 2; y(0) = 0"  # of two wells


def unpacked(body):
    length = int.from_bytes(body[:8], "little")

    def filled(value):
        if "array" not in value:
            return value
        place, count, size = value["array"]
        return np.frombuffer(body, f"f{size}", count, 8 + length + place).tobytes()

    return json.loads(body[8 : 8 + length], object_hook=filled), body[8 + length :]


class Counted:
    def __init__(self, compute=drag_frame):
        self.computed, self.compute = 0, compute
        self.server = FrameServer(self.counting)

    def counting(self, request):
        self.computed += 1
        return self.compute(request)

    def frames(self, request):
        index, rest = unpacked(self.server.reply_to(json.loads(json.dumps(request))))
        for frame in index["frames"]:
            body, rest = rest[: frame["size"]], rest[frame["size"] :]
            frame["content"] = unpacked(body)[0] if body else None
        return index["frames"]

    def is_shared_with(self, request):
        before = self.computed
        assert self.frames(request)
        return self.computed == before


def request_of(visit, name, **more):
    carried = {key: visit.reply[key] for key in ("extents", "verdict")}
    return {"scene": visit.scene, "name": name} | carried | more


def fresh(request):
    content = unpacked(packed(drag_frame(request)))[0]
    return content.pop("basis"), content


def assert_is_true(frame, request, on_screen):
    """As the page draws it: a loose figure that fits keeps the layout that is on the screen."""
    basis, content = fresh(request)
    held = {name: tuple(ends) for name, ends in request["extents"].items()}
    assert extents_after(frame["basis"], held) == extents_after(basis, held)
    drawn = frame["content"]
    for plot, names in frame["basis"]["loose"].items():
        if drag._unmoved(frame["basis"], held).issuperset(names):
            drawn["figures"][plot]["layout"] = on_screen["figures"][plot]["layout"]
        for figures in (drawn["figures"], content["figures"]):
            figures[plot]["layout"] = figures[plot]["layout"] | {"meta": None}  # a caption
    assert drawn == content


def slid_to(scene, name, share):
    track = slider_of(Scene.from_json(scene), name).track
    position = track["min"] + share * (track["max"] - track["min"])
    return Visit(**scene).change(do="slide", name=name, position=position), position


SCENES = [
    *(({"model": model}, None) for model in all_ids()),
    ({"pins": [{}], "starts": [{"x": 0.2}]}, "x"),
    ({}, "time-horizon"),
    ({"options": {"scale": "log", "portrait": "3d"}}, "alpha"),
    ({"options": {"chance": "on"}}, "alpha"),
    ({"options": {"chance": "on"}}, "chance-size"),
    ({"options": {"zoom:time-series": {"revision": "linear", "xaxis": [1, 9]}}}, "alpha"),
    ({"view": "diagram"}, "alpha"),
    ({"view": "regimes"}, "alpha"),
    ({"source": "x' = x*(x - a)*(1 - x) + 0.01; a = 0.5; x(0) = 0.5"}, "a"),
    ({"source": "x' = a*x^2 - x; a = 1; x(0) = 1.1"}, "a"),
]


@pytest.mark.parametrize(("scene", "name"), SCENES)
def test_users_who_have_dragged_to_other_places_get_true_frames(scene, name):
    counted, name = Counted(), name or sliders_of(Scene.from_json(scene))[0].name
    users = [slid_to(scene, name, share) for share in (0.15, 0.5, 0.85)]
    for visit, own in users * 2:
        request = request_of(visit, name)
        basis, on_screen = fresh(request | {"position": own})
        request["extents"] = {axis: list(ends) for axis, ends in extents_after(basis, {}).items()}
        for _, position in users:
            (frame,) = counted.frames(request | {"position": position})
            assert_is_true(frame, request | {"position": position}, on_screen)
    assert counted.computed <= len(users) ** 2


@pytest.mark.parametrize("model", ["predator-disease", "infected-prey", "spruce-budworm"])
def test_a_frame_made_ahead_that_needs_no_verdict_has_the_table_at_rest(model):
    counted, name = Counted(), sliders_of(Scene.from_json({"model": model}))[0].name
    users = [slid_to({"model": model}, name, share) for share in np.linspace(0.05, 0.95, 16)]
    judged = 0
    for visit, position in users:
        (frame,) = counted.frames(request_of(users[0][0], name, ahead=[position]))
        if frame["basis"]["verdict"] is None:
            judged += 1
            true = fresh(request_of(visit, name, position=position))[1]
            assert frame["content"]["rows"] == true["rows"]
    assert judged >= 2


@pytest.fixture(scope="module")
def base():
    return request_of(Visit(options={"chance": "on"}), "alpha", position=0.35)


def changed(request, **parts):
    scene = request["scene"]
    merged = {k: scene[k] | v if isinstance(v, dict) else v for k, v in parts.items()}
    return request | {"scene": scene | merged}


def test_all_that_a_frame_depends_on_tells_it_apart(base):
    counted, extents = Counted(), base["extents"]
    options = {"chance-seed": "2", "chance-size": "50", "scale": "log", "hide:x": True}
    options |= {"selected": "x#1", "x_axis": "y", "portrait": "3d", "chance": None}
    others = [
        base,
        base | {"position": 0.355},
        base | {"name": "h1"},
        base | {"wants_verdict": True},
        base | {"extents": extents | {"portrait:0": [0, 50]}},
        base | {"extents": extents | {"real": [-1e-4, 1e-4], "imaginary": [-9, 9]}},
        changed(base, parameters={"h1": 0.41}),
        changed(base, initial={"x": 0.41}),
        changed(base, horizon=77),
        changed(base, starts=[{"x": 0.2}]),
        changed(base, pins=[{}]),
        changed(base, view="diagram"),
        *(changed(base, options={name: value}) for name, value in options.items()),
    ]
    assert [k for k, request in enumerate(others) if counted.is_shared_with(request)] == []
    assert all(map(counted.is_shared_with, others))


def test_nothing_else_does(base, monkeypatch):
    counted, verdict = Counted(), base["verdict"]
    counted.frames(base)
    around = {"theme": "dark", "present": "on", "name": "Mine", "sliders": "a", "lesson_step": "2"}
    assert counted.is_shared_with(changed(base, options=around))
    assert counted.is_shared_with(changed(base, parameters={"alpha": 0.9}))
    for other in (None, verdict | {"persisting": ["x"]}):  # its own run is at rest
        assert counted.is_shared_with(base | {"verdict": other})
    assert counted.is_shared_with(base | {"extents": base["extents"] | {"real": [-9, 9]}})
    assert counted.is_shared_with(base | {"hand": 0.5})
    monkeypatch.setattr(drag, "_UNSEEN", ())
    assert fresh(changed(base, options=around)) == fresh(base)


def test_a_frame_at_rest_takes_nothing_from_the_last_verdict():
    visit = Visit(source="x' = x*(x - 1)*(x - a)*(3 - x); a = 2; x(0) = 0.5")
    verdict = {"persisting": ["x"], "arrived": True, "place": [2.9]}
    (frame,) = Counted().frames(request_of(visit, "a", position=2.1, verdict=verdict))
    assert [row[3] for row in frame["content"]["rows"]["equilibria"] if row[2]] == ["1"]


def test_a_run_that_is_slow_to_rest_goes_by_the_last_verdict():
    counted, visit = Counted(), Visit(source=SLOW_TO_CHOOSE)
    for place, level in ((-1.1, "−1"), (0.9, "1"), (-0.9, "−1"), (1.1, "1")):
        verdict = {"persisting": ["x"], "arrived": False, "place": [place, 0]}
        (frame,) = counted.frames(request_of(visit, "a", position=0.0011, verdict=verdict))
        assert [row[3] for row in frame["content"]["rows"]["equilibria"] if row[2]] == [level]
    assert counted.computed == 2
    for other in (None, verdict | {"arrived": True}, verdict | {"place": None}):
        assert not counted.is_shared_with(request_of(visit, "a", position=0.0011, verdict=other))


def test_a_frame_that_a_time_limit_cut_short_is_sent_but_not_kept(base):
    counted = Counted(lambda request: note_cut_short() or drag_frame(request))
    for request in (base, base, base | {"ahead": [0.35]}, base):
        assert [frame["lasts"] for frame in counted.frames(request)] == [False]
    assert counted.computed == 4


def test_a_busy_server_computes_nothing_ahead_but_sends_what_it_has(base):
    counted = Counted()
    counted.frames(base)
    with taking_turns():
        batches = [
            started(counted.frames, base | {"ahead": ahead}).result(PATIENCE)
            for ahead in ([0.35, 0.36], [0.36, 0.37])
        ]
    assert [[frame["position"] for frame in batch] for batch in batches] == [[0.35], []]
    assert counted.computed == 1


def test_a_position_that_fails_is_marked_and_not_kept(base):
    (frame,) = Counted().frames(base | {"ahead": [-1]})
    assert (frame["size"], frame["lasts"]) == (0, False)


def test_a_damaged_request_gets_a_reason(base):
    client = create_app().server.test_client()
    damages = [
        *({key: value} for key in ("scene", "name", "ahead", "extents") for value in (7, [[]])),
        {"position": "x"},
        {"verdict": {"place": 3}},
        {"verdict": base["verdict"] | {"place": ["x"]}},
        {"scene": {"parameters": 3}},
        {"scene": {"horizon": 10**30}},
    ]
    for request in ([], *(base | damage for damage in damages)):
        index, _ = unpacked(client.post("/_drag", json=request).data)
        assert index["frames"] == []
        assert "log" not in index["problem"]
