"""The `ecoepi` command's own server, in a thread of the test."""

import threading
from contextlib import contextmanager

from waitress import wasyncore

from ecoepi.web.server import standalone


@contextmanager
def running(app):
    """Gives the port, on loopback."""
    server = standalone.create_server(app, standalone.listen("127.0.0.1", 0))
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    try:
        yield int(server.effective_port)
    finally:
        server.task_dispatcher.shutdown(timeout=1)
        server.trigger.pull_trigger(lambda: wasyncore.close_all(server._map))
        thread.join(5)
