"""A progress bar for long calls, for a person at a terminal or in a notebook and nobody else."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from ecoepi.runtime.turns import is_in_request

DELAY_SECONDS = 1.0  # a call that ends sooner shows nothing
_WITH_TOTAL = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left"
_WITHOUT_TOTAL = "{desc}: {n:.0f} {unit}"


class Progress:
    """Counts work. Its methods are cheap, and are for the thread that opened it."""

    def __init__(self, title: str, total: float | None, unit: str, stream: TextIO | None) -> None:
        self.title, self.total, self.unit, self.done = title, total, unit, 0.0
        self._stream = stream
        self._shown_from = time.monotonic() + DELAY_SECONDS
        self._bar: Any = None

    def advance(self, amount: float = 1) -> None:
        self.reach(self.done + amount)

    def reach(self, done: float) -> None:
        """The bar never goes back, nor past its end."""
        done = max(self.done, done if self.total is None else min(done, self.total))
        step, self.done = done - self.done, done
        if self._bar is not None:
            self._bar.update(step)
        elif self._stream is not None and time.monotonic() >= self._shown_from:
            from tqdm import tqdm

            self._bar = tqdm(
                desc=self.title,
                total=self.total,
                initial=done,
                unit=self.unit,
                file=self._stream,
                leave=False,
                miniters=0,
                dynamic_ncols=self._stream.isatty(),
                bar_format=_WITH_TOTAL if self.total else _WITHOUT_TOTAL,
            )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class _Nesting(threading.local):
    is_inside = False


_nesting = _Nesting()


@contextmanager
def progress(title: str, total: float | None = 1.0, unit: str = "steps") -> Iterator[Progress]:
    """With no `total` it counts `unit`s. Of calls inside one another, only the outermost shows."""
    was_inside, _nesting.is_inside = _nesting.is_inside, True
    counter = Progress(title, total, unit, None if was_inside else _watched_stream())
    try:
        yield counter
    finally:
        _nesting.is_inside = was_inside
        counter.close()


def _watched_stream() -> TextIO | None:
    if is_in_request():
        return None
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if hasattr(shell, "kernel"):
        return sys.stdout  # a notebook shows standard error as a warning, in red
    is_terminal = getattr(sys.stderr, "isatty", lambda: False)  # pythonw has no standard error
    return sys.stderr if is_terminal() else None
