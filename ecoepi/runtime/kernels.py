"""Numba's set-up: how a kernel is compiled, and where its machine code is kept.

Numba's own cache notices a change only in a kernel's own file, and needs a folder that it can
write to. Here a kernel is stored under a digest of all that went into it, so an old one is never
found, and a folder that is read-only still serves.
"""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, config, event, serialize
from numba.misc.appdirs import AppDirs

from ecoepi.runtime.ingredients import ingredients, layout

_PACKAGE = Path(__file__).parents[1]
# A division by zero gives inf or NaN, for the caller to judge.
_OPTIONS = {"nogil": True, "error_model": "numpy"}
_CHECKSUM_BYTES = 16


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on its first call, and keep the result on disk."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    if _can_be_stored(dispatcher):  # else it is compiled at each launch
        dispatcher._cache = _KernelStore(function)
    return dispatcher


def _can_be_stored(dispatcher: Any) -> bool:
    """Whether Numba has the private parts that the store uses. NUMBA_DISABLE_JIT leaves it none."""
    result = getattr(compiler, "CompileResult", None)
    return hasattr(dispatcher, "_cache") and all(
        hasattr(result, n) for n in ("_rebuild", "_reduce")
    )


def kernel_folders() -> list[Path]:
    """All are read. The first that can be written to takes new kernels."""
    chosen = (os.environ.get(name) for name in ("NUMBA_CACHE_DIR", "ECOEPI_COMPILED"))
    personal = Path(AppDirs(appname="ecoepi", appauthor=False).user_cache_dir)
    return [
        *(Path(folder) for folder in chosen if folder),
        _PACKAGE / "__pycache__" / "kernels",
        *([personal] if personal.is_absolute() else []),  # with no home it starts with a bare ~
    ]


@contextmanager
def reporting_compilation(report: Callable[[], None]) -> Iterator[None]:
    """Inside, `report` is called whenever a kernel is found in no folder and has to be compiled."""

    class Reporter(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if isinstance(getattr(started.data["dispatcher"], "_cache", None), _KernelStore):
                report()

        def on_end(self, _ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Reporter()):
        yield


class _KernelStore(caching.NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"

    def _file_name(self, signature: Any, codegen: Any) -> tuple[str, str]:
        """The part that stays through an upgrade, and the part that tells the versions apart."""
        place = (self.function.__module__, signature, codegen.magic_tuple(), sys.version_info[:2])
        tools = (numba.__version__, llvmlite.__version__, np.__version__)
        options = (_OPTIONS, config.BOUNDSCHECK, int(config.OPT))
        made_from = (tools, options, layout(signature), *ingredients(self.function))
        return f"{self.name}-{_digest(place)}", _digest(made_from)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        stem, version = self._file_name(signature, context.codegen())
        for folder in kernel_folders():
            with suppress(OSError):
                stored = (folder / f"{stem}-{version}.kernel").read_bytes()
                checksum, body = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == _checksum(body):  # damaged machine code would load, and then crash
                    with suppress(ImportError, AttributeError):  # it names a type that has moved
                        return compiler.CompileResult._rebuild(context, *pickle.loads(body))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # it holds addresses of this process
            return
        stem, version = self._file_name(signature, result.codegen)
        body = serialize.dumps(result._reduce())
        for folder in kernel_folders():
            stored = folder / f"{stem}-{version}.kernel"
            if _write_whole(stored, _checksum(body) + body):
                for outdated in set(folder.glob(f"{stem}-*.kernel")) - {stored}:
                    with suppress(OSError):
                        outdated.unlink()
                return


def _write_whole(path: Path, data: bytes) -> bool:
    """Another process sees all of the file or none. False if it cannot be written."""
    unfinished = path.with_name(f"{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished.write_bytes(data)
        unfinished.replace(path)
    except OSError:
        with suppress(OSError):
            unfinished.unlink()
        return False
    return True


def _checksum(data: bytes) -> bytes:
    return hashlib.blake2b(data, digest_size=_CHECKSUM_BYTES).digest()


def _digest(parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=8).hexdigest()
