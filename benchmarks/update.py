"""The server's time for a frame of a drag, beside a callback that computes nothing."""

import json
from collections.abc import Callable
from itertools import cycle

import flask

from benchmarks.measure import SIX_MODELS, medians, report
from benchmarks.servers import (
    CALLBACK,
    DRAG,
    HEADERS,
    callback_body,
    drag_request,
    idle_server,
    update_request,
)
from ecoepi.cli.output import Cell
from ecoepi.web.server.app import create_app
from ecoepi.web.server.frames import FrameServer
from ecoepi.web.shell.drag import drag_frame

POSITIONS = range(200)


def posting(server: flask.Flask, path: str, bodies: list[bytes]) -> Callable[[], int]:
    client, turns = server.test_client(), cycle(bodies)
    return lambda: len(client.post(path, data=next(turns), headers=HEADERS).data)


if __name__ == "__main__":
    real, idle = create_app().server, idle_server()
    real.view_functions["drag"] = FrameServer(drag_frame, most_bytes=0).respond  # keeps nothing
    rows: list[list[Cell]] = []
    for model in SIX_MODELS:
        frames, verdicts = (
            [json.dumps(drag_request(model.id, step, kind)).encode() for step in POSITIONS]
            for kind in (False, True)
        )
        updates = [callback_body(update_request(model.id, step)) for step in POSITIONS]
        frame, update = posting(real, DRAG, frames), posting(real, CALLBACK, updates)
        others = posting(real, DRAG, verdicts), update, posting(idle, CALLBACK, updates)
        *times, bare = medians(frame, *others, rounds=21)
        sizes = frame() / 1e3, update() / 1e3
        rows.append([model.id, 1e3 * times[0], *(own / bare for own in times), *sizes])
    ratios = ("frame", "verdict", "update at rest")
    report(str(__doc__), ("model", "frame, ms", *ratios, "frame, kB", "update, kB"), rows)
