"""The server behind the `ecoepi` command: waitress, which runs on Windows too."""

import logging
import socket
import sys
from contextlib import suppress
from ipaddress import ip_address
from typing import Any

import flask
import waitress

from ecoepi.errors import InputError
from ecoepi.runtime.turns import THREADS
from ecoepi.web.settings import MAX_REQUEST_BYTES
from ecoepi.web.shell.sharing import OPEN_TO_NETWORK

# A browser opens up to six, so waitress's 100 would lock part of a class out. Windows allows 512.
_CONNECTIONS = 500
_IDLE_SECONDS = 20  # then a connection with no request on it is closed, to make room
_OPEN_FILES = 4 * _CONNECTIONS  # each may need files to buffer in, and macOS starts with 256
_BUFFERED_BYTES = 4 * MAX_REQUEST_BYTES  # up to here the app words the refusal, not waitress


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    takes_both = host == "::" and socket.has_dualstack_ipv6()
    try:
        return socket.create_server((host, port), family=family, dualstack_ipv6=takes_both)
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error}. Choose another with --port."
        ) from None


def is_on_every_address(listener: socket.socket) -> bool:
    return ip_address(listener.getsockname()[0]).is_unspecified


def create_server(app: flask.Flask, listener: socket.socket) -> Any:
    """Its `run` serves until Ctrl+C."""
    app.config[OPEN_TO_NETWORK] = is_on_every_address(listener)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a queue is no fault
    _allow_open_files()
    return waitress.create_server(
        app,
        sockets=[listener],
        threads=THREADS,
        connection_limit=_CONNECTIONS,
        channel_timeout=_IDLE_SECONDS,
        cleanup_interval=_IDLE_SECONDS // 4,
        channel_request_lookahead=1,  # reads on during a request, and so sees its client leave
        max_request_body_size=_BUFFERED_BYTES,
        asyncore_use_poll=sys.platform == "linux",
        log_socket_errors=False,  # phones drop connections all the time
    )


def _allow_open_files() -> None:
    if sys.platform != "win32":
        import resource

        allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= allowed < _OPEN_FILES:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (_OPEN_FILES, most))
