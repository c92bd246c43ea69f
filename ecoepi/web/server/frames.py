"""Serves a drag: the frame that a hand waits for, or a batch of those that lie ahead of it.

A frame is computed once, and kept for everyone who drags that slider in that scene. The route is
private to the page, like Dash's own messages. A reply is a packed index, and then the frames.
"""

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from hashlib import blake2b
from typing import NamedTuple

import flask
import orjson

from ecoepi.errors import InputError
from ecoepi.figures.extents import Interval
from ecoepi.model.definition import checked_number
from ecoepi.runtime.deadlines import check_deadline, times_cut_short
from ecoepi.runtime.shelf import KEY_BYTES, Shelf
from ecoepi.runtime.turns import TurnedAway, in_spare_time, is_busy
from ecoepi.web.scene import Json, expect
from ecoepi.web.server.answers import answer
from ecoepi.web.server.clients import presence_of_client
from ecoepi.web.shell.drag import extents_after, holds, packed, track_of
from ecoepi.web.shell.page import held_in
from ecoepi.web.shell.verdicts import verdict_in

MOST_BYTES = 64_000_000  # for all workers together: some 3,500 frames
MOST_AHEAD = 32  # frames in a batch
_BATCH_BYTES = 400_000
_BATCH_SECONDS = 0.12  # then no further frame is begun, since the hand needs those that are done
_LOOKING_SECONDS = 0.005  # for kept frames, beside requests: about what one new frame takes
_PATIENCE = 0.8  # seconds, after which a batch drops even the frame that it has begun
_BRIEF_WAIT = (
    0.05  # seconds, past its own work; after a longer one a drag asks for one frame at a time
)
_NO_BASIS: Json = {"axes": [], "loose": {}, "verdict": None}

_log = logging.getLogger(__name__)


class _Frame(NamedTuple):
    position: float
    basis: Json
    body: bytes  # empty where the model gives no frame
    lasts: bool  # not if a time limit cut it short


class _Order(NamedTuple):
    request: Json
    track: bytes
    held: Mapping[str, Interval]
    verdict: Json | None

    @classmethod
    def of(cls, request: Json) -> "_Order":
        return cls(request, track_of(request), held_in(request), verdict_in(request))

    @property
    def hand(self) -> object:
        return self.request.get("hand")

    def key_at(self, position: float) -> bytes:
        place = repr((float(position), bool(self.request.get("wants_verdict"))))
        return blake2b(self.track + place.encode(), digest_size=KEY_BYTES).digest()

    def after(self, frame: _Frame) -> "_Order":
        """With the axes that the hand will bring from this frame to the next."""
        return self._replace(held=extents_after(frame.basis, self.held)) if frame.body else self


class FrameServer:
    def __init__(self, compute: Callable[[Json], Json], most_bytes: int = MOST_BYTES) -> None:
        self.compute, self.shelf = compute, Shelf(most_bytes)

    def respond(self) -> flask.Response:
        reply = self.reply_to(flask.request.get_json(silent=True))
        return flask.Response(reply, mimetype="application/octet-stream")

    def reply_to(self, request: object) -> bytes:
        """It names one "position", or the positions "ahead" in the order that a hand meets them."""
        frames: list[_Frame] = []
        begin = time.perf_counter()
        try:
            order = _Order.of(expect(request, dict, "The request"))
            if "ahead" in order.request:
                frames, index = (
                    list(self._ahead(order)),
                    Json(server_is_free=not is_busy(order.hand)),
                )
            else:
                frames, index = self._awaited(order)
        except InputError as error:
            index = {"problem": str(error)}
        index["seconds"] = time.perf_counter() - begin
        index["frames"] = [
            {"position": f.position, "basis": f.basis, "size": len(f.body), "lasts": f.lasts}
            for f in frames
        ]
        return b"".join([packed(index), *(frame.body for frame in frames)])

    def _awaited(self, order: _Order) -> tuple[list[_Frame], Json]:
        position = checked_number("position", order.request.get("position"))
        if frame := self._kept(order, position):
            return [frame], {"server_is_free": True, "work": 0}

        def in_turn(_request: Json) -> Json:  # another user may have asked for it meanwhile
            return {"frames": [self._kept(order, position) or self._made(order, position)]}

        begin, before = time.perf_counter(), time.thread_time()
        # A verdict can take a second, and its own hand's frames need not wait for that.
        owner = order.hand if order.request.get("wants_verdict") else None
        index = answer(in_turn, order.request, owner)
        used = time.thread_time() - before
        waited = time.perf_counter() - begin - used
        index |= {"server_is_free": waited < _BRIEF_WAIT + used, "work": used}
        return index.pop("frames", []), index

    def _ahead(self, order: _Order) -> Iterator[_Frame]:
        """Those that are kept. If none is, as many as there is time to spare for."""
        wanted = expect(order.request["ahead"], list, "ahead")[:MOST_AHEAD]
        positions = [checked_number("position", position) for position in wanted]
        size = 0
        for frame in self._all_kept(order, positions) or self._all_made(order, positions):
            yield frame
            if (size := size + len(frame.body)) > _BATCH_BYTES:
                return

    def _all_kept(self, order: _Order, positions: list[float]) -> list[_Frame]:
        frames, end = [], time.thread_time() + _LOOKING_SECONDS
        for position in positions:
            if time.thread_time() > end and is_busy():
                break
            if frame := self._kept(order, position):
                frames.append(frame)
                order = order.after(frame)
        return frames

    def _all_made(self, order: _Order, positions: list[float]) -> list[_Frame]:
        frames = []
        with suppress(TurnedAway), in_spare_time(presence_of_client(), _PATIENCE, order.hand):
            end = time.perf_counter() + _BATCH_SECONDS
            for position in positions:
                frames.append(self._kept(order, position) or self._tried(order, position))
                order = order.after(frames[-1])
                if time.perf_counter() > end:
                    break
                check_deadline()
        return frames

    def _kept(self, order: _Order, position: float) -> _Frame | None:
        found = self.shelf.find(
            order.key_at(position),
            lambda label: holds(orjson.loads(label), order.held, order.verdict),
        )
        return _Frame(position, orjson.loads(found[0]), found[1], True) if found else None

    def _made(self, order: _Order, position: float) -> _Frame:
        cuts, extents = times_cut_short(), {name: [*ends] for name, ends in order.held.items()}
        content = dict(self.compute(order.request | {"position": position, "extents": extents}))
        basis = content.pop("basis", _NO_BASIS)
        frame = _Frame(position, basis, packed(content), times_cut_short() == cuts)
        if frame.lasts:
            self.shelf.put(order.key_at(position), orjson.dumps(basis), frame.body)
        return frame

    def _tried(self, order: _Order, position: float) -> _Frame:
        """If the hand does come to a position that fails, the page's callback will say why."""
        try:
            return self._made(order, position)
        except InputError:
            pass
        except Exception:
            _log.exception("A frame ahead of the hand failed")
        return _Frame(position, _NO_BASIS, b"", False)
