"""Users dragging at once under gunicorn on loopback, beside a server that computes nothing."""

import gzip
import json
import random
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection

import numpy as np
import psutil

from benchmarks.measure import SIX_MODELS, report
from benchmarks.servers import CALLBACK, HEADERS, IDLE, REAL, Json, body, drag_request, serving
from ecoepi.cli.output import Cell

SECONDS = 10
MAP: Json = {"scene": {"view": "regimes"}, "job": "regimes"}
# (users, updates a second that each asks for). The page asks again when it has drawn, so the pace
# is that of the user's device: about 10 in the browser benchmark, and more on a laptop.
LOADS = ((30, 5), (30, 10), (30, 20), (300, 10))


def post(connection: HTTPConnection, payload: bytes) -> bytes:
    connection.request("POST", CALLBACK, payload, HEADERS)
    response = connection.getresponse()
    data = gzip.decompress(response.read())
    if response.status != 200 or b'"problem":' in data:
        raise OSError(data[:200])
    return data


def drag(port: int, user: int, frame: float, end: float) -> list[float]:
    """Latencies, with NaN for a failure."""
    connection, latencies = HTTPConnection("127.0.0.1", port, timeout=60), list[float]()
    time.sleep(frame * random.Random(user).random())
    while (begin := time.monotonic()) < end:
        try:
            post(connection, body(drag_request(SIX_MODELS[user % 6].id, user + len(latencies))))
            latencies.append(time.monotonic() - begin)
        except OSError:
            latencies.append(np.nan)
            connection.close()
        time.sleep(max(0, begin + frame - time.monotonic()))
    return latencies


def refine(port: int, end: float, request: Json) -> None:
    connection, state = HTTPConnection("127.0.0.1", port, timeout=60), None
    while time.monotonic() < end:
        reply = json.loads(post(connection, body(request | {"state": state}, "job")))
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
        for users, pace in LOADS:
            own, errors, rate = measure(real, users, pace, MAP)
            bare = measure(idle, users, pace, None)[0]
            size = max(w.memory_info().rss for w in psutil.Process(server.pid).children()) / 1e6
            rows.append([users, pace, 1e3 * own, 1e3 * bare, own / bare, errors, rate, size])
    headings = ("users", "pace", "95th percentile, ms", "idle, ms", "ratio", "errors", "updates/s")
    report(str(__doc__), (*headings, "worker, MB"), rows)
