"""All that Numba builds into a kernel, as values that print the same in every process."""

import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# Their version numbers stand for all that is in them.
_TOOLS = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}


def ingredients(function: Any) -> Iterator[object]:
    """The code of `function`, with every function and constant that it reaches."""
    return _of_function(function, set())


def layout(kind: Any) -> object:
    """The field names in Numba's type for an argument, which that type's own name leaves out."""
    members = kind if isinstance(kind, tuple | list) else getattr(kind, "types", ())
    return getattr(kind, "fields", ()), [layout(member) for member in members]


def _of_function(function: Any, seen: set[object]) -> Iterator[object]:
    if function in seen:
        return
    seen.add(function)
    codes = list(_nested(function.__code__))
    for code in codes:
        constants = tuple(value for value in code.co_consts if not isinstance(value, CodeType))
        yield code.co_code, code.co_names, code.co_varnames
        yield from _of_value(constants, seen)
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    yield from _of_value((function.__defaults__, enclosed), seen)
    # Bytecode does not tell which name is looked up in which module, so each is tried in all.
    names = sorted({name for code in codes for name in code.co_names})
    spaces = [function.__globals__]
    for space in spaces:
        for name in (name for name in names if name in space):
            value = space[name]
            if not isinstance(value, ModuleType):
                yield name
                yield from _of_value(value, seen)
            elif not _is_tool(value.__name__) and all(vars(value) is not s for s in spaces):
                spaces.append(vars(value))


def _of_value(value: Any, seen: set[object]) -> Iterator[object]:
    if isinstance(value, np.ndarray):
        yield value.dtype.descr, value.shape, value.tobytes()
    elif isinstance(value, tuple):
        yield len(value), getattr(value, "_fields", ())
        for item in value:
            yield from _of_value(item, seen)
    elif isinstance(value, frozenset | set):
        yield sorted(map(repr, value))
    elif hasattr(value, "py_func"):
        yield value.targetoptions
        yield from _of_function(value.py_func, seen)
    elif not callable(value):
        yield value
    elif hasattr(value, "_fields"):
        yield value._fields, value._field_defaults
    elif _is_tool(module := getattr(value, "__module__", None) or "builtins"):
        yield getattr(value, "__name__", None) or str(value)
    else:
        # An intrinsic or an overload writes machine code, by way of anything in its file.
        if file := getattr(sys.modules.get(module), "__file__", None):
            yield Path(file).read_bytes()
        if isinstance(function := getattr(value, "__wrapped__", value), FunctionType):
            yield from _of_function(function, seen)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _is_tool(module: str) -> bool:
    return module.partition(".")[0] in _TOOLS
