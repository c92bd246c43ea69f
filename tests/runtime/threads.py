"""Threads for tests. Every wait has a limit, so that a fault fails the test and hangs nothing."""

import threading
import time
from concurrent.futures import Future

PATIENCE = 60  # seconds


def started(function, *arguments):
    future = Future()

    def run():
        try:
            future.set_result(function(*arguments))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def together(function, count=6):
    barrier = threading.Barrier(count, timeout=PATIENCE)

    def run():
        barrier.wait()
        return function()

    return [future.result(PATIENCE) for future in [started(run) for _ in range(count)]]


def wait_until(condition):
    end = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.002)
