"""Two users drag as fast as replies come, in one process with a third who sends slow models."""

import gzip
import json
import socket
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from itertools import count

import numpy as np
import psutil

from benchmarks.measure import SIX_MODELS, report
from benchmarks.servers import (
    CALLBACK,
    DRAG,
    HEADERS,
    REAL,
    callback_body,
    drag_request,
    post,
    serving,
)
from ecoepi.cli.output import Cell
from ecoepi.web.server.answers import TOO_SLOW

VERDICT_SECONDS = 0.3  # between a dragging page's requests for the sentence; see assets/feed.js
_STEPS = count()
SERVERS = {
    "waitress": ("-m", "ecoepi", "--no-browser", "--port", "PORT"),
    "gunicorn": (*REAL, "--workers", "1"),  # with more, the users might never meet
}
USERS = 2
# The slow request runs freely in the gaps, so the windows fall on different stages of its work.
WINDOWS, WINDOW_SECONDS, GAP_SECONDS = 3, 1.5, 1.0
IDLE_SHARE = 0.1  # of a core
_numbers = count(2)  # makes every model a new one, so that no cache helps


def food_web(size: int, response: str, k: int) -> str:
    def rate(i: int) -> str:
        links = (
            f"{'+-'[j > i]} {(3 * i + 5 * j) % 7 + 1}/10*{response.format(x=f'x{i}', y=f'x{j}')}"
            for j in range(size)
            if j != i
        )
        return f"x{i}' = x{i}*(r{i} - x{i}/{k} {' '.join(links)}); r{i} = 1.{i}"

    return "\n".join(map(rate, range(size)))


def nested(k: int) -> str:
    rate = "x"
    for level in range(11):
        rate = f"(y + {k + level}*tanh({rate}*y + 1)/(1 + x))"
    return f"x' = x*(1 - {rate}); y' = -y"


def forced(k: int) -> str:
    def rate(i: int) -> str:
        terms = (f"tanh(x{j}*{m + 1}.{i})*cos({m}.5*x{i})" for j in range(8) for m in range(4))
        return f"x{i}' = 1e6*(sin({k + i}*100*t) + 2 - x{i}) + {' + '.join(terms)}"

    return "\n".join(map(rate, range(8)))


# Each keeps another part of the engine busy.
MODELS: dict[str, Callable[[int], str]] = {
    "small, new each time": lambda k: food_web(2, "{y}", k),
    "8 species (SymPy)": lambda k: food_web(8, "{y}/(1 + {x} + {y})", k),
    "cubic responses (FLINT)": lambda k: food_web(4, "{y}^3/(1 + {x}^2 + {y}^3)", k),
    "nested tanh (endless)": nested,
    "stiff and forced (kernel)": forced,
}


def send(connection: HTTPConnection, source: str) -> str:
    connection.request("POST", CALLBACK, callback_body({"change": {"source": source}}), HEADERS)
    return gzip.decompress(connection.getresponse().read()).decode()


@contextmanager
def slow_user(port: int, model: Callable[[int], str]) -> Iterator[None]:
    """Keeps two requests out, as a page can, and hangs up at the end."""

    def keep_sending(connection: HTTPConnection) -> None:
        with suppress(OSError, HTTPException):
            while not done.is_set():
                reply = send(connection, model(next(_numbers)))
                assert '"figures":' in reply or TOO_SLOW in reply, reply[:200]

    done, connections = threading.Event(), [HTTPConnection("127.0.0.1", port) for _ in range(2)]
    for connection in connections:
        connection.connect()
    sockets = [connection.sock for connection in connections]
    with ThreadPoolExecutor() as pool:
        senders = pool.map(keep_sending, connections)
        try:
            yield
        finally:
            done.set()
            for open_socket in sockets:
                open_socket.shutdown(socket.SHUT_RDWR)
        list(senders)


def drag(port: int, user: int, end: float) -> int:
    """How many frames it gets. Each is at a new position, so the server has none of them kept."""
    connection, frames = HTTPConnection("127.0.0.1", port, timeout=60), 0
    judged = time.monotonic()
    while time.monotonic() < end:
        request = drag_request(SIX_MODELS[user].id, next(_STEPS))
        post(connection, DRAG, json.dumps(request).encode())
        frames += 1
        if time.monotonic() > judged + VERDICT_SECONDS:
            post(connection, DRAG, json.dumps(request | {"wants_verdict": True}).encode())
            judged = time.monotonic()
    return frames


def update_rate(port: int) -> float:
    begin = time.monotonic()
    with ThreadPoolExecutor(USERS) as pool:
        frames = sum(pool.map(lambda user: drag(port, user, begin + WINDOW_SECONDS), range(USERS)))
    return frames / (time.monotonic() - begin)


def seconds_until_idle(process: psutil.Process, limit: float = 120) -> float:
    begin = time.monotonic()
    while (waited := time.monotonic() - begin) < limit:
        if process.cpu_percent(0.25) < 100 * IDLE_SHARE:
            break
    return round(waited, 2)


def measure(port: int, process: psutil.Process, model: Callable[[int], str]) -> list[Cell]:
    before, beside = update_rate(port), []
    with slow_user(port, model):
        for _ in range(WINDOWS):
            time.sleep(GAP_SECONDS)
            beside.append(update_rate(port))
    lingers = seconds_until_idle(process)
    alone, mean = (before + update_rate(port)) / 2, float(np.mean(beside))
    return [alone, mean, mean / alone, min(beside) / alone, lingers]


if __name__ == "__main__":
    rows: list[list[Cell]] = []
    refusals: list[list[Cell]] = []
    for name, command in SERVERS.items():
        with serving(*command) as (port, server):
            update_rate(port)
            time.sleep(5 if name == "waitress" else 0)  # until it has begun to warm up the rest
            parent = psutil.Process(server.pid)
            worker = (parent.children() or [parent])[0]
            seconds_until_idle(worker)
            used = worker.cpu_times().user
            assert TOO_SLOW in send(HTTPConnection("127.0.0.1", port), nested(next(_numbers)))
            refusals.append([name, worker.cpu_times().user - used, worker.cpu_percent(1)])
            rows += [[name, kind, *measure(port, worker, make)] for kind, make in MODELS.items()]
    headings = ("server", "slow model", "updates/s alone", "beside", "ratio", "worst window")
    report(str(__doc__), (*headings, "busy after hang-up, s"), rows)
    report("A refused request", ("server", "processor s", "% of a core after"), refusals)
