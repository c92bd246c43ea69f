"""What MATLAB's vectors, structures and calls mean, as far as a model for ode45 uses them."""

import sys
from contextlib import suppress

from ecoepi.model.formats.pasted.formulas import (
    FUNCTIONS_OF_ONE,
    Formula,
    Number,
    choice,
    is_condition,
    operation,
    refusal,
    step,
)
from ecoepi.model.formats.pasted.scripts.code import Code, Script, is_definition
from ecoepi.model.formats.pasted.scripts.following import (
    Arguments,
    Follower,
    Run,
)
from ecoepi.model.formats.pasted.scripts.values import (
    Closure,
    NotUnderstood,
    Open,
    Scope,
    Span,
    Unknown,
    Value,
    Vector,
    WrongSize,
    constant,
    divided,
    elementwise,
    filled,
    item,
    items_of,
    known,
    length,
    misplaced,
    scalar,
    stepped,
    vector,
    whole,
)

_SOLVERS = (
    "ode45", "ode23", "ode78", "ode89", "ode113", "ode15s", "ode23s", "ode23t", "ode23tb", "lsode",
)  # fmt: skip
_OTHER_SOLVERS = {"dde23": "delays", "ddesd": "delays", "ode15i": "implicit equations"}
_CONSTANTS = {"pi": "pi", "true": "1", "false": "0", "eps": repr(sys.float_info.epsilon)}
_NO_NUMBERS = ("Inf", "inf", "NaN", "nan", "rand", "randn", "realmax", "realmin", "varargin", "ans")
_HARMLESS_COMMANDS = (
    "clc", "clear", "clearvars", "close", "clf", "cla", "figure", "hold", "grid", "axis", "box",
    "format", "tic", "toc", "drawnow", "pause", "warning", "legend", "shg", "pkg", "more", "syms",
    "colorbar", "colormap", "help", "echo", "diary", "addpath", "cd", "rng", "disp", "nexttile",
    "title", "xlabel", "ylabel", "zlabel", "save", "print", "home", "whos", "who", "shading",
)  # fmt: skip
_CHANGING_ANYTHING = ("eval", "evalin", "assignin", "run", "load", "v2struct")
_OF_TWO = {"mod": "mod", "power": "^", "min": "min", "max": "max", "and": "and", "or": "or"}
_MATRICES = ("diag", "eye", "reshape", "inv", "kron", "repmat")
_NOTED_OPTIONS = {
    "events": "do not end the run",
    "nonnegative": "do not hold the variables at 0",
}


class MatlabFollower(Follower):
    state_shape = "column"
    solvers = _SOLVERS

    def __init__(self, script: Script) -> None:
        super().__init__(script)
        self.globals = Scope()
        self.indexed: list[
            tuple[Value, int | None]
        ] = []  # what `end` refers to, and along which side

    def builtin_value(self, name: str) -> Value:
        if name == "end" and self.indexed:
            holder, side = self.indexed[-1]
            return Number(length(holder) if side is None else _size(holder)[side > 0])
        if name in _NO_NUMBERS:
            raise NotUnderstood(name)
        return Number(_CONSTANTS[name]) if name in _CONSTANTS else self.undefined(name)

    def on_name(self, code: Code, scope: Scope) -> Value:
        holder = scope.holder(code.text)
        if "output" in code.labels and holder in (None, self.functions):
            raise NotUnderstood(f"the result {code.text}, which is never set,")
        value = super().on_name(code, scope)
        if isinstance(value, Closure) and value.code.text == code.text and not code.labels:
            return self.called(value, [], code)  # a function's bare name calls it
        return value

    def on_declare(self, code: Code, scope: Scope) -> Value:
        for name in code.labels:
            if name in scope.names and name not in self.globals.names:
                self.memory.put(self.globals, name, scope.names[name])
            scope.homes[name] = self.globals
        return None

    def on_function(self, code: Code, scope: Scope) -> Value:
        if code.text:  # a function of the file sees no variables, and a nested one its parent's
            return Closure(code, self.functions if scope is self.top else scope)
        # An anonymous function keeps the values that its names have when it is made.
        kept = Scope(self.functions)
        for name in code.names() - set(code.labels):
            if scope.holder(name):
                kept.names[name] = self.on_name(
                    Code("name", code.line, name, labels=("handle",)), scope
                )
        return Closure(code, kept)

    def frame(self, function: Closure, arguments: Arguments) -> tuple[Scope, dict[str, Value]]:
        scope, given = super().frame(function, arguments)
        if function.code.text:
            scope.names["nargin"] = Number(len(arguments))
            body = function.code.parts[-1].parts
            for name, nested in (s.parts for s in body if is_definition(s) and s.parts[1].text):
                scope.names[name.text] = Closure(nested, scope)
            for output in body[-1].parts[0].parts if function.scope is not self.functions else ():
                scope.names[output.text] = vector([], "row")  # not its parent's, if that has one
            scope.shares_parent = function.scope is not self.functions
        return scope, given

    def call(self, function: Closure, arguments: Arguments) -> Value:
        result = super().call(function, arguments)
        is_listed = isinstance(result, Vector) and result.shape == "outputs"
        return next(iter(items_of(result)), None) if is_listed else result

    def called(self, function: Closure, arguments: Arguments, code: Code) -> Value:
        return (super() if code.text == "several" else self).call(function, arguments)

    def on_sequence(self, code: Code, scope: Scope) -> Value:
        values = [value for _, value in self.listed(code.parts, scope)]
        if code.text in ("list", "outputs"):
            return vector(values, code.text)
        if len(values) == 1 and isinstance(values[0], Span | Open | Unknown | str):
            return values[0]
        if len(values) == 1 and isinstance(values[0], Vector):
            return Vector(values[0].content, values[0].shape)
        items: list[Value] = []
        for value in values:
            if not isinstance(known(value), Vector):
                items.append(scalar(value))
            elif len(inner := items_of(value)) > 1 and getattr(value, "shape", "") != code.text:
                raise NotUnderstood("a matrix" if len(values) > 1 else "this vector")
            else:
                items += inner
        return vector(items, code.text)

    def listed(self, parts: tuple[Code, ...], scope: Scope) -> Arguments:
        """c{:} stands for all the items of c."""
        found: Arguments = []
        for part in parts:
            if part.kind == "index" and [index.kind for index in part.parts[1:]] == ["slice"]:
                found += [("", each) for each in items_of(self.evaluate(part.parts[0], scope))]
            else:
                found.append(("", self.evaluate(part, scope)))
        return found

    def arguments(self, code: Code, scope: Scope) -> Arguments:
        return self.listed(code.parts[1:], scope)

    def operate(self, name: str, values: list[Value]) -> Value:
        if name == "plus":
            return values[0]
        if name == "transpose":
            if not isinstance(value := values[0], Vector) or value.shape not in ("row", "column"):
                return value
            return Vector(value.content, "row" if value.shape == "column" else "column")
        if name == ":":
            first, *by, last = map(constant, values)
            return stepped(first, by[0] if by else 1, last, "row")
        are_long = [isinstance(value, Vector) and len(value.items) != 1 for value in values]
        is_algebra = {"*": all(are_long), "/": are_long[-1], "^": any(are_long)}
        if "\\" in name or is_algebra.get(name):
            raise NotUnderstood("a matrix product, quotient or power")
        return super().operate(name.removeprefix("."), values)

    def on_slice(self, code: Code, scope: Scope) -> Value:
        raise NotUnderstood("a matrix")

    def on_field(self, code: Code, scope: Scope) -> Value:
        holder = self.evaluate(code.parts[0], scope)
        if isinstance(holder, Open):
            return holder.part(code.text)
        if not isinstance(holder, Vector):
            raise misplaced(holder, "a structure")
        return holder.labelled(code.text, code.line)

    def subscripts(self, holder: Value, code: Code, scope: Scope) -> list[Value]:
        """None stands for a colon."""
        found = []
        for side, part in enumerate(code.parts[1:]):
            self.indexed.append((holder, side if len(code.parts) > 2 else None))
            found.append(None if part.kind == "slice" else self.evaluate(part, scope))
            self.indexed.pop()
        return list(map(known, found))

    def on_index(self, code: Code, scope: Scope) -> Value:
        return self.element(known(self.evaluate(code.parts[0], scope)), code, scope)

    def element(self, holder: Value, code: Code, scope: Scope) -> Value:
        subscripts = self.subscripts(holder, code, scope)
        if isinstance(holder, Open):
            if len(subscripts) != 1 or holder.is_makeshift:
                raise NotUnderstood("a matrix")
            return holder.part(_positions(scalar(subscripts[0]), 0)[0] + 1)
        shape = getattr(holder, "shape", "row")
        index, shape = _along(subscripts, shape, length(holder))
        items = [item(holder, k) for k in _positions(index, length(holder))]
        if len(items) == 1:
            return items[0]
        return vector(items, "column" if subscripts == [None] else shape)

    def store(self, target: Code, value: Value, scope: Scope) -> None:
        if target.kind == "nothing":
            return
        if target.kind == "sequence":
            is_several = (
                isinstance(known(value), Vector) and getattr(value, "shape", "") == "outputs"
            )
            if not is_several or len(items_of(value)) < len(target.parts):
                raise WrongSize("an assignment to more names than there are results")
            for part, each in zip(target.parts, items_of(value), strict=False):
                self.assign(part, each, scope)
            return
        if target.kind not in ("field", "call", "index"):
            raise NotUnderstood("this assignment")
        inner, old = target.parts[0], self.evaluate(target.parts[0], scope)
        is_new = isinstance(old, Open) and (old.is_undefined or target.kind == "field")
        if isinstance(old, Unknown) and "which is not there" in old.reason.what:
            is_new = True
        old = vector([], "row") if is_new else known(old)
        old = old if isinstance(old, Vector) else vector(items_of(old), "row")
        if target.kind == "field":
            new = Vector(old.with_label(target.text, value, target.line), "record")
            if not self.is_in_rates:
                self.collection([(target.text, new.labelled(target.text, 0))], "record", 0)
        else:
            new = _replaced(old, self.subscripts(old, target, scope), value)
        self.assign(inner, new, scope)

    def on_assign(self, code: Code, scope: Scope) -> Value:
        target, source = code.parts
        if target.kind == "sequence" and source.kind == "index":  # as in [a, b] = c{:}
            values = [value for _, value in self.listed((source,), scope)]
            return self.assign(target, vector(values, "outputs"), scope)
        return super().on_assign(code, scope)

    def on_call(self, code: Code, scope: Scope) -> Value:
        callee = code.parts[0]
        if (
            callee.kind == "name"
            and scope.holder(callee.text) is None
            and callee.text not in scope.homes
        ):
            return self.builtin(callee.text, code, scope)
        if callee.kind == "name":
            callee = Code("name", callee.line, callee.text, labels=("handle",))
        function = self.evaluate(callee, scope)
        if isinstance(function, Closure):
            return self.called(function, self.arguments(code, scope), code)
        if isinstance(function, Unknown):
            self.unknown_call(callee.text, self.arguments(code, scope), code.line)
        return function if len(code.parts) == 1 else self.element(known(function), code, scope)

    def builtin(self, name: str, code: Code, scope: Scope) -> Value:
        arguments = self.arguments(code, scope)
        values = [value for _, value in arguments]
        if name in (*_SOLVERS, *_OTHER_SOLVERS):
            return self.solve(name, values, code, scope)
        is_statement = code is self.ledger.open[-1]
        is_script = code.text == "command" and name not in _HARMLESS_COMMANDS
        if is_script or (name in _CHANGING_ANYTHING and (is_statement or name != "load")):
            self.spoil_all(scope, f"the command {name}", code.line)
        if name in _MATRICES:
            raise NotUnderstood("a matrix")
        if name == "feval" and values and isinstance(values[0], Closure):
            return self.call(values[0], arguments[1:])
        if name in ("odeset", "struct"):
            return self.structure(values, name == "odeset", code.line)
        if (result := self.on_values(name, values, code.text == "several")) is not ...:
            return result
        return self.unknown_call(name, arguments, code.line)

    def structure(self, values: list[Value], is_options: bool, line: int) -> Value:
        entries: Arguments = []
        if is_options and values and isinstance(values[0], Vector):
            entries, values = list(values[0].entries), values[1:]
        if len(values) % 2 or not all(isinstance(key, str) for key in values[::2]):
            raise NotUnderstood("these options" if is_options else "this structure")
        entries += zip(map(str, values[::2]), values[1::2], strict=True)
        return (
            Vector(tuple(entries), "record")
            if is_options
            else self.collection(entries, "record", line)
        )

    def on_values(self, name: str, values: list[Value], wants_several: bool) -> Value:
        """Or `...`, for a function that is not known."""
        if name == "deal":
            return vector(values, "outputs") if wants_several else next(iter(values), None)
        if name == "size" and len(values) == 1:
            return vector(map(Number, _size(values[0])), "outputs" if wants_several else "row")
        match name, values:
            case _ if wants_several:
                return ...
            case _, [value] if name in FUNCTIONS_OF_ONE:
                return elementwise(FUNCTIONS_OF_ONE[name], value)
            case _, [a, b] if name in _OF_TWO:
                return elementwise(lambda *parts: operation(_OF_TWO[name], *parts), a, b)
            case "heaviside", [value]:
                return elementwise(lambda x: step(x, Number(0.5)), value)
            case "sum" | "prod" | "mean" | "min" | "max", [_]:
                return self.reduce(name, values)
            case "double", [value]:
                return value
            case "num2cell", [Vector() as value]:
                return vector(value.items, "list")
            case "length" | "numel", [value]:
                return Number(length(value))
            case "size", [value, side] if whole(side) in (1, 2):
                return Number(_size(value)[whole(side) - 1])
            case "isempty", [Vector() | Formula() as value]:
                return Number(not length(value))
            case "isfield", [Vector() as value, str(key)]:
                return Number(key in value.labels)
            case "strcmp", [str(a), str(b)]:
                return Number(a == b)
            case "linspace", [first, last, *count] if len(count) < 2:
                points = int(constant(count[0])) if count else 100
                return divided(constant(first), constant(last), points, "row")
            case "zeros" | "ones", [_, *_]:
                sizes = [whole(size) for value in values for size in items_of(value)]
                if len(sizes) > 2 or 1 not in sizes:
                    raise NotUnderstood("a matrix")
                return filled(
                    Number(name == "ones"), max(sizes), "row" if sizes[0] == 1 else "column"
                )
        return ...

    def solve(self, name: str, values: list[Value], code: Code, scope: Scope) -> Value:
        if not self.is_at_solver():
            raise NotUnderstood(f"the result of {name}")
        if name in _OTHER_SOLVERS:
            raise refusal(code.line, f"{name} is for {_OTHER_SOLVERS[name]}, which are not read.")
        if len(values) < 3:
            raise refusal(code.line, f"{name} needs the rates, the times and the start.")
        function, times, start, *rest = values
        extras: Arguments = [("", value) for value in rest[1:]]
        if isinstance(function, str):
            function = self.on_name(Code("name", code.line, function, labels=("handle",)), scope)
            if extras:  # a function that is named in quotes gets a flag first
                extras.insert(0, ("", ""))
        if name == "lsode":
            raise Run(function, times, start, [], False, self.ledger.open[-1])
        remarks = _option_remarks(rest[0], code.line) if rest else []
        raise Run(function, start, times, extras, True, self.ledger.open[-1], remarks)


def _option_remarks(options: Value, line: int) -> list[str]:
    with suppress(NotUnderstood):
        if isinstance(options, Vector):
            given = [label.lower() for label in options.labels]
            if any(label.startswith("mass") for label in given):
                raise refusal(
                    line, "a mass matrix is not read. Solve for the rates, and write them out."
                )
            noted = [key for key in _NOTED_OPTIONS if any(g and key.startswith(g) for g in given)]
            return [
                f"The {key} options of line {line} are left out, so they {_NOTED_OPTIONS[key]}."
                for key in noted
            ]
    if isinstance(options, Open):
        return [f"The options {options.name} are not given, and are taken to change nothing."]
    raise refusal(line, "the solver's options are not understood, and could change the model.")


def _size(value: Value) -> tuple[int, int]:
    if isinstance(value, Span):
        raise NotUnderstood("the size of a long vector")
    return (length(value), 1) if getattr(value, "shape", "") == "column" else (1, length(value))


def _along(subscripts: list[Value], shape: str, size: int) -> tuple[Value, str]:
    """The subscript that runs along a vector, as in y(2, 1) or y(2, :), and which way it lies."""
    if len(subscripts) == 1:
        return subscripts[0], shape
    for side, lying in enumerate(("column", "row") if len(subscripts) == 2 else ()):
        across = subscripts[1 - side]
        is_first = across is None or (isinstance(across, Formula) and across.number == 1)
        if is_first and (size < 2 or shape == lying):
            return subscripts[side], lying
    raise NotUnderstood("a matrix")


def _positions(index: Value, size: int) -> list[int]:
    if index is None:
        return list(range(len(filled(None, size, "row").items)))
    if any(is_condition(scalar(each)) for each in items_of(index)):
        raise NotUnderstood("an index that is a condition")
    positions = [whole(each) - 1 for each in items_of(index)]
    if min(positions, default=0) < 0:
        raise NotUnderstood("an index of 0 or less")
    return positions


def _replaced(old: Vector, subscripts: list[Value], value: Value) -> Vector:
    items = old.items
    index, shape = _along(subscripts, old.shape, len(items))
    mask = index.items if isinstance(index, Vector) else [index]
    if mask and all(isinstance(each, Formula) and is_condition(each) for each in mask):
        return vector(items_of(elementwise(choice, index, scalar(value), old)), old.shape)
    positions = _positions(index, len(items))
    news = items_of(value) if isinstance(value, Vector) else [value]
    if len(news) not in (1, len(positions)) or not positions:
        raise WrongSize("an assignment of the wrong length")
    for position, new in zip(positions, news * len(positions), strict=False):
        items += filled(Number(0), position + 1, shape).items[len(items) :]
        items[position] = new
    return vector(items, shape)
