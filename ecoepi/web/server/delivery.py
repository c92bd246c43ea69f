"""Serve Plotly's script from this host, and compress what is sent."""

import gzip
from importlib.resources import files

import flask

from ecoepi.runtime.caches import shared

_COMPRESSIBLE = ("application/json", "text/javascript", "application/javascript", "text/css")
_LARGE = 100_000  # bytes; scripts above this are compressed once and kept
_A_YEAR = 365 * 24 * 3600


def plotly_script() -> flask.Response:
    script = (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    response = flask.Response(script, mimetype="text/javascript")
    response.cache_control.max_age = _A_YEAR  # its address carries the version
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
