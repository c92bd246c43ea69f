"""Limits on requests, security headers, and errors that reveal nothing."""

import logging

import flask
from dash import Dash
from werkzeug.exceptions import HTTPException

from ecoepi.web.settings import MAX_REQUEST_BYTES, embedders

_log = logging.getLogger(__name__)


def install(app: Dash) -> None:
    others = embedders()
    policy = {
        "default-src": ["'self'"],
        "script-src": ["'self'", *app.csp_hashes()],
        "style-src": ["'self'", "'unsafe-inline'"],  # Plotly and MathJax write their own styles
        "img-src": ["'self'", "data:", "blob:"],
        "object-src": ["'none'"],
        "base-uri": ["'none'"],
        "form-action": ["'self'"],
        "frame-ancestors": ["'self'", *others],
    }
    headers = {
        "Content-Security-Policy": "; ".join(" ".join([k, *v]) for k, v in policy.items()),
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "no-referrer",
        "Permissions-Policy": "camera=(), microphone=(), geolocation=()",
    } | ({} if others else {"X-Frame-Options": "SAMEORIGIN"})

    def add_headers(response: flask.Response) -> flask.Response:
        response.headers.update(headers)
        return response

    def refuse_malformed_callback() -> None:
        """Dash itself would fail on these with an internal error."""
        if not flask.request.path.endswith("/_dash-update-component"):
            return
        match flask.request.get_json(silent=True):
            case {"output": str(output), "inputs": list(inputs)} as body if (
                "callback" in (known := app.callback_map.get(output, {}))
                and len(inputs) == len(known["inputs"])
                and all(isinstance(given, dict | list) for given in inputs)
                and ("outputs" in (body or ()) or known["no_output"])
            ):
                return
        flask.abort(400, "This is not a request that the page makes.")

    app.server.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    app.server.before_request(refuse_malformed_callback)
    app.server.after_request(add_headers)
    app.server.register_error_handler(Exception, _plain_error)


def _plain_error(error: Exception) -> tuple[dict[str, str], int]:
    if isinstance(error, RecursionError):
        return {"problem": "The request is nested too deeply."}, 400
    if not isinstance(error, HTTPException):
        _log.error("A request failed", exc_info=error)
        return {"problem": "The server could not answer. Its log has the details."}, 500
    too_large = f"A request may hold at most {MAX_REQUEST_BYTES:,} bytes."
    return {
        "problem": too_large if error.code == 413 else str(error.description)
    }, error.code or 500
