"""What MATLAB's vectors, structures and calls mean, as far as a model for ode45 uses them."""

import sys

from ecoepi.formats.pasted.formulas import (
    Number,
)
from ecoepi.formats.pasted.matlab.library import call_library, structure
from ecoepi.formats.pasted.matlab.solvers import OTHER_SOLVERS, SOLVERS, solve
from ecoepi.formats.pasted.matlab.vectors import along, positions_of, replaced, size_of
from ecoepi.formats.pasted.scripts.code import Code, Script, is_definition
from ecoepi.formats.pasted.scripts.following import (
    Arguments,
    Follower,
)
from ecoepi.formats.pasted.scripts.values import (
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
    item,
    items_of,
    known,
    length,
    misplaced,
    scalar,
    stepped,
    vector,
)

_CONSTANTS = {"pi": "pi", "true": "1", "false": "0", "eps": repr(sys.float_info.epsilon)}
_NO_NUMBERS = ("Inf", "inf", "NaN", "nan", "rand", "randn", "realmax", "realmin", "varargin", "ans")
_HARMLESS_COMMANDS = (
    "clc", "clear", "clearvars", "close", "clf", "cla", "figure", "hold", "grid", "axis", "box",
    "format", "tic", "toc", "drawnow", "pause", "warning", "legend", "shg", "pkg", "more", "syms",
    "colorbar", "colormap", "help", "echo", "diary", "addpath", "cd", "rng", "disp", "nexttile",
    "title", "xlabel", "ylabel", "zlabel", "save", "print", "home", "whos", "who", "shading",
)  # fmt: skip
_CHANGING_ANYTHING = ("eval", "evalin", "assignin", "run", "load", "v2struct")
_MATRICES = ("diag", "eye", "reshape", "inv", "kron", "repmat")


class MatlabFollower(Follower):
    state_shape = "column"
    solvers = SOLVERS

    def __init__(self, script: Script) -> None:
        super().__init__(script)
        self.globals = Scope()
        self.indexed: list[
            tuple[Value, int | None]
        ] = []  # what `end` refers to, and along which side

    def builtin_value(self, name: str) -> Value:
        if name == "end" and self.indexed:
            holder, side = self.indexed[-1]
            return Number(length(holder) if side is None else size_of(holder)[side > 0])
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
        if code.text == "several":
            return super().call(function, arguments)
        return self.call(function, arguments)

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
            return holder.part(positions_of(scalar(subscripts[0]), 0)[0] + 1)
        shape = getattr(holder, "shape", "row")
        index, shape = along(subscripts, shape, length(holder))
        items = [item(holder, k) for k in positions_of(index, length(holder))]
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
            new = replaced(old, self.subscripts(old, target, scope), value)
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
        if name in (*SOLVERS, *OTHER_SOLVERS):
            return solve(self, name, values, code, scope)
        is_statement = code is self.ledger.open[-1]
        is_script = code.text == "command" and name not in _HARMLESS_COMMANDS
        if is_script or (name in _CHANGING_ANYTHING and (is_statement or name != "load")):
            self.spoil_all(scope, f"the command {name}", code.line)
        if name in _MATRICES:
            raise NotUnderstood("a matrix")
        if name == "feval" and values and isinstance(values[0], Closure):
            return self.call(values[0], arguments[1:])
        if name in ("odeset", "struct"):
            return structure(self, values, name == "odeset", code.line)
        if (result := call_library(self, name, values, code.text == "several")) is not ...:
            return result
        return self.unknown_call(name, arguments, code.line)
