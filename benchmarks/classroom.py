"""Users dragging at once under gunicorn on loopback, beside a server that computes nothing."""

import gzip
import json
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection

import numpy as np

from benchmarks.measure import SIX_MODELS, report
from benchmarks.servers import CALLBACK, HEADERS, IDLE, REAL, Json, body, drag_request, serving
from ecoepi.cli.output import Cell

SECONDS = 10
FRAME = 0.05  # the page sends its next request about this long after the last, when it has drawn


def post(connection: HTTPConnection, payload: bytes) -> bytes:
    connection.request("POST", CALLBACK, payload, HEADERS)
    response = connection.getresponse()
    data = gzip.decompress(response.read())
    if response.status != 200 or b'"problem":' in data:
        raise OSError(data[:200])
    return data


def drag(port: int, user: int, end: float) -> list[float]:
    """Latencies, with NaN for a failure."""
    connection, latencies = HTTPConnection("127.0.0.1", port, timeout=60), list[float]()
    time.sleep(FRAME * (user % 10) / 10)
    while (begin := time.monotonic()) < end:
        try:
            post(connection, body(drag_request(SIX_MODELS[user % 6].id, user + len(latencies))))
            latencies.append(time.monotonic() - begin)
        except OSError:
            latencies.append(np.nan)
            connection.close()
        time.sleep(max(0, begin + FRAME - time.monotonic()))
    return latencies


def refine(port: int, end: float, request: Json) -> None:
    connection, state = HTTPConnection("127.0.0.1", port, timeout=60), None
    while time.monotonic() < end:
        reply = json.loads(post(connection, body(request | {"state": state}, "job")))
        state = reply["response"]["job-reply"]["data"]["state"]


def measure(port: int, users: int, job: Json | None) -> tuple[float, int, float]:
    end = time.monotonic() + SECONDS
    with ThreadPoolExecutor(users + 1) as pool:
        mapping = pool.submit(refine, port, end, job) if job else None
        latencies = np.concatenate(list(pool.map(lambda user: drag(port, user, end), range(users))))
        if mapping:
            mapping.result()
    return (
        float(np.nanquantile(latencies, 0.95)),
        int(np.isnan(latencies).sum()),
        len(latencies) / SECONDS,
    )


if __name__ == "__main__":
    rows: list[list[Cell]] = []
    with serving(*REAL) as (real, _), serving(*IDLE) as (idle, _):
        for users in (30, 300):
            own, errors, rate = measure(
                real, users, {"scene": {"view": "regimes"}, "job": "regimes"}
            )
            bare = measure(idle, users, None)[0]
            rows.append([users, 1e3 * own, 1e3 * bare, own / bare, errors, rate])
    report(
        str(__doc__),
        ("users", "95th percentile, ms", "idle, ms", "ratio", "errors", "updates/s"),
        rows,
    )
