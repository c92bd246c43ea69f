"""A whole slider update on the server, beside a callback that returns such a reply uncomputed."""

import tracemalloc
from collections.abc import Callable
from itertools import count

import flask

from benchmarks.measure import SIX_MODELS, medians, report
from benchmarks.servers import CALLBACK, HEADERS, body, drag_request, idle_server
from ecoepi.cli.output import Cell
from ecoepi.web.server.app import create_app


def dragging(server: flask.Flask, model: str, **changes: object) -> Callable[[], int]:
    client, steps = server.test_client(), count()

    def update() -> int:
        request = drag_request(model, next(steps))
        request["scene"] |= changes
        return len(client.post(CALLBACK, data=body(request), headers=HEADERS).data)

    return update


def peak_megabytes(action: Callable[[], object]) -> float:
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


if __name__ == "__main__":
    real, idle = create_app().server, idle_server()
    rows: list[list[Cell]] = []
    for model in SIX_MODELS:
        update = dragging(real, model.id)
        own, bare = medians(update, dragging(idle, model.id), rounds=21)
        rows.append([model.id, 1e3 * own, own / bare, update() / 1e3])
    report(str(__doc__), ("model", "ms", "times the empty callback", "kB on the wire"), rows)

    usual, longer = (dragging(real, "two-prey-printed", horizon=horizon) for horizon in (100, 1000))
    times = medians(usual, longer)
    growth = [
        times[1] / times[0],
        peak_megabytes(longer) / peak_megabytes(usual),
        longer() / usual(),
    ]
    report(
        "A cycling run at ten times the horizon, as multiples.",
        ("time", "memory", "bytes"),
        [growth],
    )
