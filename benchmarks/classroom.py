"""Users dragging at once under gunicorn on loopback, beside a server that computes nothing."""

import gzip
import json
import random
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from http.client import HTTPConnection
from itertools import product

import numpy as np
import psutil

from benchmarks.measure import SIX_MODELS, report
from benchmarks.servers import (
    CALLBACK,
    DRAG,
    HEADERS,
    IDLE,
    REAL,
    Json,
    callback_body,
    drag_request,
    serving,
)
from ecoepi.cli.output import Cell

SECONDS, POSITIONS = 10, 200
MAP: Json = {"scene": {"view": "regimes"}, "job": "regimes"}
LOADS = ((30, 5), (30, 10), (30, 20))  # users, and the frames a second that each asks for
VERDICT_SECONDS = 0.3  # between a dragging page's requests for the sentence; see assets/drag.js


def post(connection: HTTPConnection, path: str, payload: bytes) -> bytes:
    connection.request("POST", path, payload, HEADERS)
    response = connection.getresponse()
    data = response.read()
    data = gzip.decompress(data) if response.getheader("Content-Encoding") else data
    if response.status != 200 or b'"problem":' in data:
        raise OSError(data[:200])
    return data


@cache
def payload(user: int, step: int, wants_verdict: bool) -> bytes:
    return json.dumps(drag_request(SIX_MODELS[user % 6].id, step, wants_verdict)).encode()


def drag(port: int, user: int, frame: float, end: float) -> list[float]:
    """The latencies of its frames, with NaN for a failure."""
    connection, latencies = HTTPConnection("127.0.0.1", port, timeout=60), list[float]()
    time.sleep(frame * random.Random(user).random())
    judged = time.monotonic() - VERDICT_SECONDS * random.Random(-user).random()
    while (begin := time.monotonic()) < end:
        step = (user + len(latencies)) % POSITIONS
        try:
            post(connection, DRAG, payload(user % 6, step, False))
            latencies.append(time.monotonic() - begin)
            if begin > judged + VERDICT_SECONDS:
                post(connection, DRAG, payload(user % 6, step, True))
                judged = time.monotonic()
        except OSError:
            latencies.append(np.nan)
            connection.close()
        time.sleep(max(0, begin + frame - time.monotonic()))
    return latencies


def refine(port: int, end: float, request: Json) -> None:
    connection, state = HTTPConnection("127.0.0.1", port, timeout=60), None
    while time.monotonic() < end:
        reply = json.loads(
            post(connection, CALLBACK, callback_body(request | {"state": state}, "job"))
        )
        state = reply["response"]["job-reply"]["data"]["state"]


def measure(port: int, users: int, pace: int, job: Json | None) -> tuple[float, int, float]:
    end = time.monotonic() + SECONDS
    with ThreadPoolExecutor(users + 1) as pool:
        mapping = pool.submit(refine, port, end, job) if job else None
        drags = pool.map(lambda user: drag(port, user, 1 / pace, end), range(users))
        latencies = np.concatenate(list(drags))
        if mapping:
            mapping.result()
    return (
        float(np.nanquantile(latencies, 0.95)),
        int(np.isnan(latencies).sum()),
        len(latencies) / SECONDS,
    )


if __name__ == "__main__":
    rows: list[list[Cell]] = []
    with serving(*REAL) as (real, server), serving(*IDLE) as (idle, _):
        for port in (real, idle):  # the first requests prepare the generator's own models
            measure(port, 6, 20, None)
        for (users, pace), job in product(LOADS, (None, MAP)):
            own, errors, rate = measure(real, users, pace, job)
            bare = measure(idle, users, pace, None)[0]
            size = max(w.memory_info().rss for w in psutil.Process(server.pid).children()) / 1e6
            load = [users, pace, "yes" if job else "no"]
            rows.append([*load, 1e3 * own, 1e3 * bare, own / bare, errors, rate, size])
    headings = (
        "users",
        "pace",
        "map",
        "95th percentile, ms",
        "idle, ms",
        "ratio",
        "errors",
        "frames/s",
    )
    report(str(__doc__), (*headings, "worker, MB"), rows)
