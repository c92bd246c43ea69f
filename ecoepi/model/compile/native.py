"""Compile expressions to machine code that Numba kernels can call.

The code goes straight to LLVM through llvmlite, Numba's own back end. Against a Numba `cfunc`
that needs no generated source, takes milliseconds, and is freed with its `NativeFunction`.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import llvmlite.binding as llvm
import numpy as np
import sympy
from llvmlite import ir
from numpy.typing import NDArray

from ecoepi.errors import InputError
from ecoepi.model.compile.calling import DOUBLE, SIGNATURE, MachineCode, call_native
from ecoepi.model.symbolic import TIME, Expr
from ecoepi.runtime.caches import shared
from ecoepi.runtime.kernels import kernel
from ecoepi.runtime.locks import LLVM_LOCK

# Functions that SymPy leaves exactly as written, and that the compiler knows.
EXP, EXPM1, LOG1P, LARGEST = map(sympy.Function, ("exp", "expm1", "log1p", "Max"))
# The sum of the sizes of an expression's terms: the scale of its rounding error.
MAGNITUDE = sympy.Function("magnitude")
GROUP = sympy.Function("group")  # a sum that is worked out before the terms around it
FALLBACK = sympy.Function("Fallback")  # the first argument, or the second where that has no value

_C_FUNCTIONS = (
    "exp",
    "expm1",
    "log",
    "log1p",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
)


def _new_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_default_triple().create_target_machine(opt=1, jit=True)


_compiler = shared()(_new_machine)


class NativeFunction(MachineCode):
    """`expressions` as a C function (time, state, parameters, output). Kernels take it as it is."""

    def __init__(
        self, expressions: Sequence[Expr], state: Sequence[Expr], parameters: Sequence[Expr]
    ) -> None:
        self.size = len(expressions)
        emitter = _Emitter(state, parameters)
        emitter.store(expressions)
        self.operations = len(emitter.known)
        with LLVM_LOCK:
            # An engine that compiles keeps its compiler, near a megabyte. This one only loads.
            with llvm.parse_assembly(str(emitter.module), llvm.create_context()) as module:
                # The layout also says how the platform spells the names of functions.
                module.triple, module.data_layout = _compiler().triple, str(_compiler().target_data)
                code = _compiler().emit_object(module)
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _new_machine())
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            engine.finalize_object()
            super().__init__(engine, "evaluate")

    def __call__(
        self, points: NDArray[np.float64], parameters: NDArray[np.float64], time: float = 0.0
    ) -> NDArray[np.float64]:
        """One row of values for each row of `points`."""
        values = np.empty((len(points), self.size))
        _evaluate_rows(self, time, np.ascontiguousarray(points, float), parameters, values)
        return values


@shared()
def compiled(
    expressions: tuple[Expr, ...], state: tuple[Expr, ...], parameters: tuple[Expr, ...]
) -> NativeFunction:
    return NativeFunction(expressions, state, parameters)


def values_of(
    formulas: tuple[Expr, ...], symbols: tuple[Expr, ...], parameters: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Of formulas in the parameters alone."""
    return compiled(formulas, (), symbols)(np.empty((1, 0)), parameters)[0]


@kernel
def _evaluate_rows(
    function: NativeFunction,
    time: float,
    points: NDArray[np.float64],
    parameters: NDArray[np.float64],
    values: NDArray[np.float64],
) -> None:
    for row in range(len(points)):
        call_native(function, time, points[row], parameters, values, row)


class _Emitter:
    def __init__(self, state: Sequence[Expr], parameters: Sequence[Expr]) -> None:
        self.module = ir.Module()
        function = ir.Function(self.module, SIGNATURE, "evaluate")
        self.code = ir.IRBuilder(function.append_basic_block())
        time, state_array, parameter_array, self.output = function.args
        self.known: dict[Expr, Any] = {TIME: time}
        for symbols, array in ((state, state_array), (parameters, parameter_array)):
            for index, symbol in enumerate(symbols):
                self.known[symbol] = self.code.load(self.slot(array, index))

    def slot(self, array: Any, index: int) -> Any:
        return self.code.gep(array, [ir.IntType(32)(index)])

    def store(self, expressions: Sequence[Expr]) -> None:
        for index, expression in enumerate(expressions):
            self.code.store(self.value(sympy.S(expression)), self.slot(self.output, index))
        self.code.ret_void()

    def value(self, expression: Expr) -> Any:
        if expression not in self.known:
            self.known[expression] = self.emit(expression)
        return self.known[expression]

    def emit(self, expression: Expr) -> Any:
        name = type(expression).__name__
        if expression.is_Atom:
            return DOUBLE(float(expression) if expression.is_extended_real else np.nan)
        if expression.is_Mul or expression.is_Pow:
            return self.product(expression)
        if name == "magnitude":
            return self.magnitude(expression.args[0])
        arguments = [self.value(argument) for argument in expression.args]
        if expression.is_Add:
            return reduce(self.code.fadd, arguments)
        if name in _C_FUNCTIONS:
            return self.call(name, *arguments)
        if name == "Abs":
            return self.call("llvm.fabs.f64", *arguments)
        if name in ("Max", "Min"):
            intrinsic_name = "llvm.maximum.f64" if name == "Max" else "llvm.minimum.f64"
            return reduce(lambda a, b: self.call(intrinsic_name, a, b), arguments)
        if name in ("Heaviside", "sign"):  # derivatives of kinks: NaN on the kink itself
            below = DOUBLE(-1.0 if name == "sign" else 0.0)
            positive, negative = (self.code.fcmp_ordered(s, arguments[0], DOUBLE(0)) for s in "><")
            otherwise = self.code.select(negative, below, DOUBLE(np.nan))
            return self.code.select(positive, DOUBLE(1), otherwise)
        if name == "Step":
            is_on = self.code.fcmp_ordered(">=", arguments[0], DOUBLE(0))
            return self.code.select(is_on, DOUBLE(1), DOUBLE(0))
        if name == "Floor":
            return self.call("llvm.floor.f64", *arguments)
        if name == "If":
            is_met = self.code.fcmp_ordered("!=", arguments[0], DOUBLE(0))
            return self.code.select(is_met, *arguments[1:])
        if name == "group":
            return arguments[0]
        if name == "Fallback":
            has_value = self.code.fcmp_ordered("==", arguments[0], arguments[0])
            return self.code.select(has_value, *arguments)
        if name in ("Flat", "DiracDelta"):
            is_off_the_jump = self.code.fcmp_ordered("!=", arguments[0], DOUBLE(0))
            return self.code.select(is_off_the_jump, DOUBLE(0), DOUBLE(np.nan))
        if name in ("re", "im"):  # SymPy's caution about roots and logarithms; all is real here
            return arguments[0] if name == "re" else DOUBLE(0)
        raise InputError(f"The equations lead to the function {name}, which is not supported.")

    def product(self, expression: Expr) -> Any:
        above, below = [], []
        for factor in sympy.Mul.make_args(expression):
            if not factor.is_Pow:
                above.append(self.value(factor))
            elif factor.exp.is_Number and factor.exp < 0:
                below.append(self.power(factor.base, -factor.exp))
            else:
                above.append(self.power(factor.base, factor.exp))
        top = reduce(self.code.fmul, above) if above else DOUBLE(1)
        return reduce(self.code.fdiv, below, top)

    def power(self, base: Expr, exponent: Expr) -> Any:
        if exponent.is_Integer and exponent <= 4:
            return reduce(self.code.fmul, [self.value(base)] * int(exponent))
        if exponent == sympy.S.Half:
            return self.call("llvm.sqrt.f64", self.value(base))
        return self.call("pow", self.value(base), self.value(exponent))

    def magnitude(self, expression: Expr) -> Any:
        if expression.is_Add or expression.is_Mul or isinstance(expression, GROUP):
            parts = [self.value(MAGNITUDE(argument)) for argument in expression.args]
            return reduce(self.code.fadd if expression.is_Add else self.code.fmul, parts)
        return self.call("llvm.fabs.f64", self.value(expression))

    def call(self, name: str, *arguments: Any) -> Any:
        if name not in self.module.globals:
            ir.Function(self.module, ir.FunctionType(DOUBLE, [DOUBLE] * len(arguments)), name)
        return self.code.call(self.module.globals[name], arguments)
