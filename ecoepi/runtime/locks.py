"""The locks around libraries that keep state for the whole process."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import flint
import mpmath


class _Held(threading.local):
    def __init__(self) -> None:
        self.locks: list[tuple[PrecisionLock, int]] = []  # each with the precision it was found at


_held = _Held()


class PrecisionLock:
    """Gives one thread a library's working precision, `context.prec`. It can be entered again."""

    def __init__(self, context: Any) -> None:
        self.context = context
        self._lock, self._turnstile = threading.Lock(), threading.Lock()
        self._owner: int | None = None
        self._depth = 0

    def __enter__(self) -> None:
        if self._owner != threading.get_ident():
            self._take(0)
        self._depth += 1

    def __exit__(self, *_error: object) -> None:
        self._depth -= 1
        if not self._depth:
            self._give_up()

    def _take(self, depth: int) -> None:
        with self._turnstile:  # whoever gave the lock up gets it back only after the next in line
            self._lock.acquire()
        self._owner, self._depth = threading.get_ident(), depth
        _held.locks.append((self, self.context.prec))

    def _give_up(self) -> None:
        _, self.context.prec = _held.locks.pop()
        self._owner = None
        self._lock.release()


@contextmanager
def precision_set_aside() -> Iterator[None]:
    """Lets other threads compute at their precisions while this one waits."""
    states = [(lock, lock._depth, lock.context.prec) for lock, _ in _held.locks]
    for lock, _, _ in reversed(states):
        lock._give_up()
    try:
        yield
    finally:
        for lock, depth, precision in states:
            lock._take(depth)
            lock.context.prec = precision


LLVM_LOCK = threading.Lock()  # one target machine emits all code
FLINT_PRECISION_LOCK = PrecisionLock(flint.ctx)
MPMATH_PRECISION_LOCK = PrecisionLock(mpmath.mp)
