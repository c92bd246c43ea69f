"""Serve Plotly's script from this host, and give what is sent its type and compression."""

import gzip
from importlib.resources import files
from pathlib import PurePosixPath

import flask

from ecoepi.runtime.caches import shared

_COMPRESSIBLE = ("application/json", "text/javascript", "application/javascript", "text/css")
_FILE_FOLDERS = {"assets", "_dash-component-suites"}
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_LARGE = 100_000  # bytes; scripts above this are compressed once and kept
_A_YEAR = 365 * 24 * 3600


def plotly_script() -> flask.Response:
    script = (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    response = flask.Response(script, mimetype="text/javascript")
    response.cache_control.max_age = _A_YEAR  # its address carries the version
    return response


def set_type(response: flask.Response) -> flask.Response:
    """Flask and Dash ask the system, and a Windows registry may call a script plain text."""
    if flask.request.method == "POST":
        return response
    path = PurePosixPath(flask.request.path)
    if response.status_code < 400 and path.suffix in _TYPES and _FILE_FOLDERS & set(path.parts):
        response.mimetype = _TYPES[path.suffix]
    return response


def compress(response: flask.Response) -> flask.Response:
    if response.status_code != 200 or response.mimetype not in _COMPRESSIBLE:
        return response
    response.vary.add("Accept-Encoding")
    if not flask.request.accept_encodings["gzip"] or response.direct_passthrough:
        return response
    body = response.get_data()
    is_script = flask.request.method == "GET" and len(body) > _LARGE
    response.set_data(_compressed_script(body) if is_script else gzip.compress(body, 1))
    response.content_encoding = "gzip"
    return response


@shared(16)
def _compressed_script(body: bytes) -> bytes:
    return gzip.compress(body, 6)
