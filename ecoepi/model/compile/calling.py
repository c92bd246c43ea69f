"""How a kernel calls compiled equations.

A kernel is handed the owner of the machine code, never its address. Python holds the arguments of
a call until it returns, and a kernel cannot give the address back, so no code is freed as it runs.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import NativeValue, intrinsic, models, register_model, unbox

DOUBLE = ir.DoubleType()
_POINTER = DOUBLE.as_pointer()
SIGNATURE = ir.FunctionType(ir.VoidType(), [DOUBLE, _POINTER, _POINTER, _POINTER])


class _CodeType(numba.types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("MachineCode")


_CODE = _CodeType()
register_model(_CodeType)(models.OpaqueModel)


class MachineCode:
    """Owns a C function (time, state, parameters, output), which is freed with this object."""

    _numba_type_ = _CODE

    def __init__(self, engine: Any, name: str) -> None:
        self._engine = engine
        self._entry_point: int = engine.get_function_address(name)
        if not self._entry_point:
            raise LookupError(f"The compiled code has no function {name}.")

    def __reduce__(self) -> Any:
        raise TypeError("Machine code cannot be copied, or sent to another process.")


@unbox(_CodeType)
def _borrow(_type: Any, owner: Any, c: Any) -> Any:
    number = c.pyapi.object_getattr_string(owner, "_entry_point")
    pointer = cgutils.alloca_once_value(c.builder, cgutils.voidptr_t(None))
    with c.builder.if_then(cgutils.is_not_null(c.builder, number), likely=True):
        c.builder.store(c.pyapi.long_as_voidptr(number), pointer)
        c.pyapi.decref(number)
    return NativeValue(c.builder.load(pointer), is_error=c.pyapi.c_api_error())


def _is_packed(array: Any) -> bool:
    return getattr(array, "layout", None) == "C" and array.dtype == numba.float64


@intrinsic
def call_native(
    _context: Any, code: Any, time: Any, state: Any, parameters: Any, output: Any, row: Any
) -> Any:
    """Inside a kernel, write the function's values to `output[row]`."""
    # The code sees only where an array begins, and would misread any other kind without a sign.
    if not all(map(_is_packed, (state, parameters, output))) or output.ndim != 2:
        raise TypingError("call_native takes C-contiguous arrays of float64, and a 2D output.")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, p, out = (
            context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (2, 3, 4)
        )
        offset = builder.mul(arguments[5], builder.extract_value(out.shape, 1))
        function = builder.bitcast(arguments[0], SIGNATURE.as_pointer())
        builder.call(function, [arguments[1], x.data, p.data, builder.gep(out.data, [offset])])
        return context.get_dummy_value()

    return numba.void(_CODE, numba.float64, state, parameters, output, numba.intp), generate
