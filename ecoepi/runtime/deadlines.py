"""Limits on processor time. Long loops check them as they go.

A deadline ends a whole computation. An allowance bounds one method, for which a cheaper one can
stand in; what comes of that is used once, and not kept for others.
"""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from numba.core import event

from ecoepi.runtime.turns import give_way

# What a deadline grants on top for `excused` work. Eight species that all interact need half of it.
EXCUSED_SECONDS = 30.0


class OutOfTime(Exception):
    pass


class _Stopwatch:
    """One thread's processor time, less that of its pauses. These may nest."""

    def __init__(self) -> None:
        self.pauses, self.paused_at, self.left_out = 0, 0.0, 0.0

    def pause(self) -> None:
        self.pauses += 1
        if self.pauses == 1:
            self.paused_at = time.thread_time()

    def resume(self) -> None:
        self.pauses -= 1
        if not self.pauses:
            self.left_out += time.thread_time() - self.paused_at

    def read(self) -> float:
        return (self.paused_at if self.pauses else time.thread_time()) - self.left_out

    def is_past(self, limit: float) -> bool:
        return limit < math.inf and not self.pauses and self.read() > limit


class _Clock(threading.local):
    deadline = allowance = ceiling = math.inf
    cut_short = 0
    stop: threading.Event | None = None

    def __init__(self) -> None:
        self.working, self.total = _Stopwatch(), _Stopwatch()  # only the total has excused work


_clock = _Clock()


def working_time() -> float:
    """This thread's processor time, less what was `excused`. A busy server does not add to it."""
    return _clock.working.read()


@contextmanager
def _limited(kind: str, limit: float) -> Iterator[None]:
    before = getattr(_clock, kind)
    setattr(_clock, kind, min(before, limit))
    try:
        yield
    finally:
        setattr(_clock, kind, before)


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """Inside, `check_deadline` raises `OutOfTime` once this much has been used."""
    ceiling = _clock.total.read() + seconds + EXCUSED_SECONDS
    with _limited("deadline", working_time() + seconds), _limited("ceiling", ceiling):
        yield


@contextmanager
def allowance(seconds: float) -> Iterator[None]:
    """Inside, `allowance_is_spent` turns true once this much has been used."""
    with _limited("allowance", working_time() + seconds):
        yield


@contextmanager
def stopped_by(stop: threading.Event) -> Iterator[None]:
    """Inside, `check_deadline` raises `OutOfTime` once another thread has set `stop`."""
    before, _clock.stop = _clock.stop, stop
    try:
        yield
    finally:
        _clock.stop = before


def allowance_is_spent() -> bool:
    is_spent = _clock.working.is_past(_clock.allowance)
    if is_spent:
        note_cut_short()
    return is_spent


def note_cut_short() -> None:
    """Keeps whatever this thread is computing out of the shared caches."""
    _clock.cut_short += 1


def times_cut_short() -> int:
    return _clock.cut_short


def check_deadline() -> None:
    """On a server, this is also where a slow request lets the others pass."""
    is_late = _clock.working.is_past(_clock.deadline) or _clock.total.is_past(_clock.ceiling)
    if is_late or (_clock.stop is not None and _clock.stop.is_set()):
        note_cut_short()  # a caller may catch this, and return what it has
        raise OutOfTime
    give_way()


class Spent(NamedTuple):
    working: float = 0.0
    total: float = 0.0

    def since(self, earlier: "Spent") -> "Spent":
        return Spent(self.working - earlier.working, self.total - earlier.total)


def spent() -> Spent:
    return Spent(_clock.working.read(), _clock.total.read())


def charge(cost: Spent) -> None:
    """Count another thread's work against this one's limits."""
    _clock.working.left_out -= cost.working
    _clock.total.left_out -= cost.total


@contextmanager
def excused() -> Iterator[None]:
    """For work that is done once and kept, so that a first visit gets the same answer."""
    _clock.working.pause()
    try:
        yield
    finally:
        _clock.working.resume()


class _CompilingIsFree(event.Listener):  # type: ignore[misc]
    """No user's input makes it longer, and it happens once."""

    def on_start(self, _event: object) -> None:
        _clock.working.pause()
        _clock.total.pause()

    def on_end(self, _event: object) -> None:
        _clock.working.resume()
        _clock.total.resume()


event.register("numba:compiler_lock", _CompilingIsFree())
