"""The dashboard beside a twin that computes nothing, for the benchmarks that need a server."""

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
from itertools import count
from typing import Any

import flask
from playwright.sync_api import Browser, sync_playwright

from ecoepi.catalog import load
from ecoepi.web import replies
from ecoepi.web.server import app

Json = dict[str, Any]
CALLBACK = "/_dash-update-component"
HEADERS = {"Content-Type": "application/json", "Accept-Encoding": "gzip"}


def idle_server() -> flask.Flask:
    """The same page and callbacks, but updates take turns among a few replies made earlier."""
    turns = count()

    @cache
    def stored(model: str, turn: int) -> Json:
        return replies.live_update(drag_request(model, turn))

    def replay(request: Json) -> Json:
        if not request.get("has_model"):
            return replies.live_update(request) | ({"jobs": {}} if "scene" in request else {})
        return stored(request["scene"]["model"], next(turns) % 5) | {"jobs": {}}

    return app.create_app({"live": replay, "job": replies.job_step}).server


def drag_request(model: str, step: int) -> Json:
    """The request for one position of the model's first slider, near its default."""
    first = load(model).parameters[0]
    scene = {
        "model": model,
        "parameters": {first.name: first.value * (0.9 + step % 2000 * 1e-4 + step % 5 * 0.02)},
    }
    return {"scene": scene, "has_model": True, "has_view": "explore"}


def body(request: Json, channel: str = "live") -> bytes:
    return json.dumps(
        {
            "output": f"{channel}-reply.data",
            "outputs": {"id": f"{channel}-reply", "property": "data"},
            "inputs": [{"id": f"{channel}-request", "property": "data", "value": request}],
            "changedPropIds": [f"{channel}-request.data"],
        }
    ).encode()


@contextmanager
def serving(*arguments: str) -> Iterator[tuple[int, subprocess.Popen[bytes]]]:
    """Run Python with `arguments` on a free loopback port, which also replaces "PORT" in them."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, *(word.replace("PORT", str(port)) for word in arguments)]
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(
        command, env=os.environ | {"PORT": str(port)}, stdout=quiet, stderr=quiet
    )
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
