"""The dashboard beside a twin that computes nothing, for the benchmarks that need a server."""

import gzip
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

import flask
import psutil
from playwright.sync_api import Browser, sync_playwright

from ecoepi.web.scene import Scene
from ecoepi.web.scene.sliders import sliders_of
from ecoepi.web.server import app
from ecoepi.web.shell import drag, jobs, replies

Json = dict[str, Any]
CALLBACK, DRAG = "/_dash-update-component", "/_drag"
HEADERS = {"Content-Type": "application/json", "Accept-Encoding": "gzip"}


def idle_server() -> flask.Flask:
    """The same page, but each drag frame and each update is one that was computed earlier."""
    stored = cache(lambda model: replies.page_update(update_request(model, 0)))
    frames = cache(lambda model, verdict: drag.drag_frame(drag_request(model, 0, verdict)))

    def update(request: Json) -> Json:
        return dict(stored(request["state"]["scene"]["model"]))

    def frame(request: Json) -> Json:
        made = frames(request["scene"]["model"], bool(request.get("wants_verdict")))
        return {key: value for key, value in made.items() if key != "basis"}

    return app.create_app({"page": update, "job": jobs.job_step, "drag": frame}).server


@cache
def _opened(model: str) -> Json:
    return replies.page_update({"change": {"model": model}})


def _slide(model: str, step: int) -> Json:
    """One position of the model's first slider, near its default. No two steps have the same."""
    scene = Scene.from_json({"model": model})
    first = sliders_of(scene)[0]
    value = first.value_in(scene) * (0.9 + step % 2000 * 1e-4 + step % 5 * 0.02)
    return {"do": "slide", "name": first.name, "position": first.position_of(value) + step * 1e-9}


def drag_request(model: str, step: int, wants_verdict: bool = False) -> Json:
    page = _opened(model)
    carried = {
        "scene": page["state"]["scene"],
        "extents": page["extents"],
        "verdict": page["verdict"],
    }
    return _slide(model, step) | carried | {"wants_verdict": wants_verdict}


def update_request(model: str, step: int) -> Json:
    """What the page asks when the hand lets go."""
    page = _opened(model)
    return {"state": page["state"], "change": _slide(model, step), "extents": page["extents"]}


def callback_body(request: object, channel: str = "page") -> bytes:
    """Dash's own message."""
    outputs = [{"id": f"{channel}-reply", "property": "data"}]
    if channel == "page":
        outputs += [{"id": "view", "property": "children"}, {"id": "scene", "property": "data"}]
    names = "...".join(f"{output['id']}.{output['property']}" for output in outputs)
    body = {
        "output": f"..{names}.." if channel == "page" else names,
        "outputs": outputs if channel == "page" else outputs[0],
        "inputs": [{"id": f"{channel}-request", "property": "data", "value": request}],
        "changedPropIds": [f"{channel}-request.data"],
    }
    return json.dumps(body).encode()


def post(connection: HTTPConnection, path: str, payload: bytes) -> bytes:
    connection.request("POST", path, payload, HEADERS)
    response = connection.getresponse()
    data = response.read()
    data = gzip.decompress(data) if response.getheader("Content-Encoding") else data
    if response.status != 200 or b'"problem":' in data:
        raise OSError(data[:200])
    return data


@contextmanager
def serving(
    *arguments: str, folder: Path | None = None, niceness: int = 0
) -> Iterator[tuple[int, subprocess.Popen[bytes]]]:
    """Run Python with `arguments` on a free loopback port, which also replaces "PORT" in them."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, *(word.replace("PORT", str(port)) for word in arguments)]
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(
        command, env=os.environ | {"PORT": str(port)}, cwd=folder, stdout=quiet, stderr=quiet
    )
    if niceness:
        psutil.Process(process.pid).nice(niceness)
    try:
        deadline = time.monotonic() + 300
        while process.poll() is None and time.monotonic() < deadline:
            with suppress(OSError):
                connection = HTTPConnection("127.0.0.1", port)
                connection.request("GET", "/health")
                connection.getresponse().read()
                connection.close()
                break
            time.sleep(0.02)
        yield port, process
    finally:
        process.terminate()
        process.wait()


REAL = ("-m", "gunicorn", "app:server")
IDLE = ("-m", "gunicorn", "benchmarks.servers:idle_server()")


@contextmanager
def chromium() -> Iterator[Browser]:
    path = os.environ.get("ECOEPI_CHROMIUM") or shutil.which("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking"]
        )
