"""Whether the browser that sent a request is still waiting for the answer."""

import select
import socket
from collections.abc import Callable
from functools import partial

import flask


def presence_of_client() -> Callable[[], bool]:
    """A test for the present request. Under a server that cannot tell, it is always true."""
    environment = flask.request.environ if flask.has_request_context() else {}
    if has_gone := environment.get("waitress.client_disconnected"):
        return lambda: not has_gone()
    if connection := environment.get("gunicorn.socket"):
        return partial(_is_open, connection)
    return lambda: True


def _is_open(connection: socket.socket) -> bool:
    """A closed connection can be read at once, and gives nothing."""
    try:
        poller = select.poll()
        poller.register(connection, select.POLLIN)
        return not poller.poll(0) or connection.recv(1, socket.MSG_PEEK) != b""
    except OSError:
        return False
    except ValueError:  # TLS allows no peeking
        return True
