"""Real servers on loopback: work ends when its client has gone, and a class gets in."""

import json
import socket
import sys
import threading
from contextlib import ExitStack
from http.client import HTTPConnection

import pytest

from ecoepi.runtime import turns
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.web.server import answers, api
from ecoepi.web.server.app import create_app
from tests.runtime.threads import PATIENCE, started, wait_until
from tests.web.servers import running


@pytest.fixture
def endless(monkeypatch):
    """Makes /api/check work until it is stopped, and lists what stopped it."""
    endings = []

    def work(_request):
        try:
            while True:
                check_deadline()
        except BaseException as ending:
            endings.append(type(ending))
            raise

    monkeypatch.setitem(api._HANDLERS, "check", work)
    monkeypatch.setattr(turns, "_traffic", turns._Traffic())
    return endings


def post(port, name="check", text=""):
    connection = HTTPConnection("127.0.0.1", port, timeout=PATIENCE)
    headers = {"Content-Type": "application/json"}
    connection.request("POST", f"/api/{name}", json.dumps({"text": text}), headers)
    return connection


def test_waitress_answers_beside_slow_requests_and_stops_those_that_are_left(endless, monkeypatch):
    monkeypatch.setattr(turns, "MOST_SLOW", 6)
    with running(create_app().server) as port:
        slow = [post(port) for _ in range(6)]
        wait_until(lambda: len(turns._traffic.slow_turns) == 6)
        assert "path" in json.load(post(port, "qr-code", "a link").getresponse())
        assert json.load(post(port).getresponse())["retry"] is True
        for connection in slow:
            connection.close()
        wait_until(lambda: len(endless) == 7)
    assert endless == [turns.Crowded] + [turns.Abandoned] * 6


@pytest.mark.skipif(sys.platform == "win32", reason="gunicorn does not run on Windows")
def test_work_ends_when_gunicorns_socket_is_closed_and_not_before(endless):
    ours, theirs = socket.socketpair()
    client, environment = create_app().server.test_client(), {"gunicorn.socket": ours}
    reply = started(lambda: client.post("/api/check", json={}, environ_overrides=environment))
    wait_until(lambda: turns._traffic.slow_turns)
    theirs.send(b"GET")  # the next request on the same connection
    threading.Event().wait(0.1)
    assert (endless, ours.recv(9)) == ([], b"GET")
    theirs.close()
    assert reply.result(PATIENCE).json["problem"] == answers.BUSY
    assert endless == [turns.Abandoned]


def test_the_open_connections_of_a_class_lock_nobody_out():
    with running(create_app().server) as port, ExitStack() as stack:
        for _ in range(30 * 6):
            stack.enter_context(socket.create_connection(("127.0.0.1", port)))
        connection = HTTPConnection("127.0.0.1", port, timeout=15)  # before idle ones are closed
        connection.request("GET", "/health")
        assert connection.getresponse().read() == b"OK"
