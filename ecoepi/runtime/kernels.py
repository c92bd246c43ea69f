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
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.misc.appdirs import AppDirs

_PACKAGE = Path(__file__).parents[1]
# A division by zero gives inf or NaN, for the caller to judge.
_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on its first call, and keep the result on disk."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT leaves it as it is
        dispatcher._cache = _KernelStore(function)
    return dispatcher


def kernel_folders() -> list[Path]:
    """All are read. The first that can be written to takes new kernels."""
    chosen = (os.environ.get(name) for name in ("NUMBA_CACHE_DIR", "ECOEPI_COMPILED"))
    return [
        *(Path(folder) for folder in chosen if folder),
        _PACKAGE / "__pycache__" / "kernels",
        Path(AppDirs(appname="ecoepi", appauthor=False).user_cache_dir),
    ]


class _KernelStore(caching.NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"

    def _file_name(self, signature: Any, codegen: Any) -> tuple[str, str]:
        """The part that stays through an upgrade, and the part that tells the versions apart."""
        place = (self.function.__module__, signature, codegen.magic_tuple(), sys.version_info[:2])
        made_from = (numba.__version__, np.__version__, _OPTIONS, *_sources(self.function, set()))
        return f"{self.name}-{_digest(place)}", _digest(made_from)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        stem, version = self._file_name(signature, context.codegen())
        for folder in kernel_folders():
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                stored = pickle.loads((folder / f"{stem}-{version}.kernel").read_bytes())
                return compiler.CompileResult._rebuild(context, *stored)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # it holds addresses of this process
            return
        stem, version = self._file_name(signature, result.codegen)
        for folder in kernel_folders():
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                unfinished = folder / f"{uuid.uuid4().hex}.part"
                unfinished.write_bytes(serialize.dumps(result._reduce()))
                stored = unfinished.replace(folder / f"{stem}-{version}.kernel")
                for outdated in set(folder.glob(f"{stem}-*.kernel")) - {stored}:
                    outdated.unlink()
                return


def _digest(parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=8).hexdigest()


def _sources(function: Any, seen: set[object]) -> Iterator[object]:
    """The code of `function`, with every function and constant that Numba builds into it."""
    if function in seen:
        return
    seen.add(function)
    codes = list(_nested(function.__code__))
    names = sorted({name for code in codes for name in code.co_names})
    for code in codes:
        constants = [value for value in code.co_consts if not isinstance(value, CodeType)]
        yield code.co_code, code.co_names, constants
    yield function.__defaults__
    spaces = [function.__globals__]
    for space in spaces:
        for value in (space[name] for name in names if name in space):
            if not isinstance(value, ModuleType):
                yield from _described(value, seen)
            elif _is_ours(value.__name__) and not any(vars(value) is known for known in spaces):
                spaces.append(vars(value))


def _described(value: Any, seen: set[object]) -> Iterator[object]:
    if isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, tuple):
        for item in value:
            yield from _described(item, seen)
    elif hasattr(value, "py_func"):
        yield from _sources(value.py_func, seen)
    elif not callable(value):
        yield value
    elif hasattr(value, "_fields"):
        yield value._fields
    elif _is_ours(getattr(value, "__module__", None) or ""):
        # An intrinsic writes machine code, by way of anything in its file.
        yield Path(str(sys.modules[value.__module__].__file__)).read_text(encoding="utf-8")


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == _PACKAGE.name
