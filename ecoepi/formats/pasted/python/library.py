"""The functions of NumPy, math and Python itself that a model may use."""

from collections.abc import Callable

from ecoepi.formats.arithmetic import PLAIN_FUNCTIONS
from ecoepi.formats.pasted.formulas import (
    FUNCTIONS_OF_ONE,
    Expression,
    Named,
    Number,
    Operation,
    choice,
    logarithm,
    operation,
    step,
)
from ecoepi.formats.pasted.scripts.following import Arguments, Follower
from ecoepi.formats.pasted.scripts.values import (
    Answer,
    Foreign,
    NotUnderstood,
    Open,
    Span,
    Value,
    Vector,
    constant,
    divided,
    elementwise,
    filled,
    item,
    items_of,
    length,
    scalar,
    stepped,
    vector,
    whole,
)

_NUMERIC_MODULES = ("", "numpy", "math", "scipy", "pylab", "jax.numpy", "matplotlib.pylab")
_SPELLINGS = {
    "arcsin": "asin", "arccos": "acos", "arctan": "atan", "fabs": "abs", "absolute": "abs",
    "amin": "min", "amax": "max", "fsum": "sum", "float64": "float",
    "hstack": "concatenate", "xrange": "range",
}  # fmt: skip
_OF_TWO = {
    "power": "^", "pow": "^", "float_power": "^", "minimum": "min", "maximum": "max", "fmin": "min",
    "fmax": "max", "mod": "mod", "remainder": "mod", "add": "+", "subtract": "-", "multiply": "*",
    "divide": "/", "logical_and": "and", "logical_or": "or",
}  # fmt: skip
_FLOATS = ("float", "float64", "double", "d", "f8", "float_", "float32", "single", "f", "f4")
_GIVING_FLOATS = {"quotient", *PLAIN_FUNCTIONS} - {"floor", "ceil"}
_MATRICES = ("dot", "matmul", "matrix", "diag", "outer", "eye", "einsum", "reshape")
# Each with its arguments. An argument that is not listed makes the call unknown.
_SIGNATURES = {
    "linspace": ("start", "stop", "num", "endpoint"),
    "arange": ("start", "stop", "step"),
    "clip": ("a", "a_min", "a_max"),
}


def numeric_name(path: str) -> str:
    """exp for numpy.exp, and "" for a function of that name in an unknown module."""
    module, _, name = path.rpartition(".")
    is_known = module in _NUMERIC_MODULES and path != "math.remainder"
    return _SPELLINGS.get(name, name) if is_known else ""


def call_library(follower: Follower, path: str, arguments: Arguments, line: int) -> Answer:
    name = numeric_name(path)
    if name in _MATRICES:
        raise NotUnderstood("a matrix")
    if path.rpartition(".")[2] == "tqdm" and arguments:  # a progress bar around a loop's values
        return arguments[0][1]
    if path in ("dict", "types.SimpleNamespace") and all(label for label, _ in arguments):
        return follower.collection(arguments, "record", line)
    untyped = [(k, v) for k, v in arguments if not (k == "dtype" and _is_float_type(v))]
    if len(untyped) < len(arguments):
        result = call_library(follower, path, untyped, line)
        if isinstance(result, Vector):
            result.is_whole = False
        return result
    if name in _SIGNATURES:
        given, rest = follower.matched(_SIGNATURES[name], arguments)
        return ... if rest else _with_keywords(name, given)
    if any(label for label, _ in arguments):
        return ...
    values = [value for _, value in arguments]
    is_plain = "." not in path
    if name in ("sum", "prod", "mean", "min", "max") and values:
        is_meant = len(values) == 1 or (is_plain and name in ("min", "max"))
        return follower.reduce(name, values) if is_meant else ...
    if (function := _elementwise_function(name, len(values), path)) is not None:
        return elementwise(function, *values)
    return _on_vectors(name, values)


def _is_float_type(value: Value) -> bool:
    return str(getattr(value, "path", getattr(value, "name", value))).split(".")[-1] in _FLOATS


def _elementwise_function(name: str, count: int, path: str) -> Callable[..., Expression] | None:
    match name, count:
        case _, 1 if name in FUNCTIONS_OF_ONE:
            return FUNCTIONS_OF_ONE[name]
        case _, 2 if name in _OF_TWO:
            return lambda a, b: operation(_OF_TWO[name], a, b)
        case "square", 1:
            return lambda x: operation("^", x, Number(2))
        case "log", 2 if path in ("log", "math.log"):
            return logarithm
        case "heaviside", 2:
            return step
        case "where", 3:
            return choice
    return None


def _with_keywords(name: str, given: dict[str, Value]) -> Value:
    if name == "clip":
        result = given.get("a")
        for key, limit in (("a_min", "max"), ("a_max", "min")):
            if given.get(key) is not None:
                result = elementwise(lambda *x, f=limit: operation(f, *x), result, given[key])
        return result
    numbers = {key: constant(value) for key, value in given.items()}
    if name == "arange" and "stop" not in numbers and "start" in numbers:
        numbers["stop"] = numbers.pop("start")
    if "stop" not in numbers:
        raise NotUnderstood(f"{name} with no end")
    first, last = numbers.get("start", 0.0), numbers["stop"]
    if name == "arange":
        steps = stepped(first, numbers.get("step", 1), last, "array", has_last=False)
        if isinstance(steps, Vector):
            steps.is_whole = all(map(is_integer, given.values()))
        return steps
    count = max(int(numbers.get("num", 50)), 1)
    if not numbers.get("endpoint", 1):
        last -= (last - first) / count
    return divided(first, last, count, "array")


def _on_vectors(name: str, values: list[Value]) -> Answer:
    match name, values:
        case "float", [value]:
            return _as_float(scalar(value))
        case "int" | "round", [value] if scalar(value).number is not None:
            half = operation("+", scalar(value), Number(0.5))
            rounded = operation("floor", scalar(value) if name == "int" else half)
            agrees = rounded.number == (int if name == "int" else round)(constant(value))
            return rounded if agrees else ...
        case "len", [Foreign(path="sys.argv")]:  # as when it is run with no arguments
            return Integer(1)
        case "len" | "size", [value]:
            return Integer(length(value))
        case "array" | "copy" | "list" | "tuple", [Span() | Open() | Expression() as value]:
            return value
        case "array" | "copy" | "list" | "tuple", [Vector() as value] if value.shape != "record":
            return copied(value, "array" if name == "copy" else name)
        case "asarray", [Vector(shape="array") | Span() | Open() | Expression() as value]:
            return value  # the same array, and no copy
        case "asarray", [Vector(shape="list" | "tuple") as value]:
            return copied(value, "array")
        case "zeros" | "ones" | "empty", [size] if not isinstance(size, Open):
            if length(size) != 1:
                raise NotUnderstood("a matrix")
            return filled(Number(name == "ones"), whole(item(size, 0)), "array")
        case "zeros_like" | "ones_like" | "empty_like", [Vector() as value]:
            result = filled(Number(name == "ones_like"), length(value), "array")
            result.is_whole = may_be_whole(value)
            return result
        case "concatenate", [Vector() as value]:
            return copied(
                vector((x for part in value.items for x in items_of(part)), "list"), "array"
            )
        case "range", [_, *_] if len(values) < 4:
            ends = dict(zip(_SIGNATURES["arange"], values, strict=False))
            steps = _with_keywords("arange", ends)
            return vector(steps.items, "list") if isinstance(steps, Vector) else steps
        case "enumerate", [value]:  # only the first pass of a loop is ever read
            return Vector((("", vector([Number(0), item(value, 0)], "tuple")),), "iterator")
        case "zip", [_, *_]:
            return Vector((("", vector([item(v, 0) for v in values], "tuple")),), "iterator")
    return ...


def copied(value: Vector, shape: str) -> Vector:
    if value.shape == "iterator":
        raise NotUnderstood("a loop")
    items = value.items
    if shape == "array" and any(isinstance(each, Vector) and len(each.items) > 1 for each in items):
        raise NotUnderstood("a matrix")
    result = vector(items, shape)
    result.is_whole = shape == "array" and may_be_whole(value)
    return result


def may_be_whole(value: Vector) -> bool:
    """Whether NumPy could make an array of integers of it, which rounds what is put in later."""
    if value.shape == "array":
        return value.is_whole
    return all(map(is_integer, value.items))


class Integer(Number):
    """Written with no point."""


class _FloatAlias(Named):
    """An integer with a name, after float()."""


class _FloatOperation(Operation):
    """A formula of integers, after float()."""


def _as_float(value: Expression) -> Expression:
    if not is_integer(value):
        return value
    if isinstance(value, Named):
        return _FloatAlias(value.name, value, value.line, is_makeshift=True)
    return _FloatOperation(value.kind, *value.children) if value.children else Number(value.text)


def is_integer(value: Value) -> bool:
    waiting, seen = [value], set()
    while waiting:
        if not isinstance(part := waiting.pop(), Expression) or part.kind in _GIVING_FLOATS:
            return False
        if isinstance(part, _FloatAlias | _FloatOperation):
            return False
        if not (part in seen or isinstance(part, Integer) or part.kind == "floor"):
            if not part.children:
                return False
            seen.add(part)
            waiting += part.children
    return True
