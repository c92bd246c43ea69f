"""What Python's lists, arrays and calls mean, as far as a model for SciPy uses them."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from ecoepi.formats.pasted.formulas import (
    Expression,
    Number,
    Operation,
    choice,
    is_condition,
)
from ecoepi.formats.pasted.python.library import (
    Integer,
    call_library,
    is_integer,
    numeric_name,
)
from ecoepi.formats.pasted.python.methods import change, method
from ecoepi.formats.pasted.python.objects import (
    instance,
    made,
    named_tuple,
    parser_method,
    solver_method,
)
from ecoepi.formats.pasted.python.solvers import SEQUENCES, solve
from ecoepi.formats.pasted.scripts.code import Code, is_omitted, root_of
from ecoepi.formats.pasted.scripts.following import (
    TIME_NAMES,
    Arguments,
    Follower,
)
from ecoepi.formats.pasted.scripts.values import (
    Closure,
    Foreign,
    NotUnderstood,
    Open,
    Scope,
    Span,
    Unknown,
    Value,
    Vector,
    WrongSize,
    elementwise,
    filled,
    item,
    items_of,
    known,
    length,
    misplaced,
    scalar,
    vector,
    whole,
    with_name,
)

# What these names stand for where the imports were not pasted.
_USUAL_IMPORTS = {
    "np": "numpy", "numpy": "numpy", "math": "math", "sp": "scipy", "scipy": "scipy",
    "integrate": "scipy.integrate", "spi": "scipy.integrate", "plt": "matplotlib.pyplot",
}  # fmt: skip
# These leave their arguments as they are, but for the functions in `_CHANGING`.
_LIBRARIES = (
    "numpy", "scipy", "math", "matplotlib", "pylab", "pandas", "seaborn", "plotly", "print", "len",
    "str", "repr", "type", "isinstance", "sorted", "display", "zip", "enumerate", "plot",
    "any", "all",
)  # fmt: skip
_CHANGING = ("shuffle", "copyto", "put", "place", "putmask", "fill_diagonal", "at", "nan_to_num")
_CHANGING_ANYTHING = ("exec", "eval", "globals", "locals", "vars", "execfile")


class PythonFollower(Follower):
    first_index = 0
    solvers = ("solve_ivp", "odeint")
    has_numeric_names = False  # after from numpy import *
    has_true_division = False  # after from __future__ import division

    def builtin_value(self, name: str) -> Value:
        if name == "__name__":
            return "__main__"
        if name in _USUAL_IMPORTS:
            return Foreign(_USUAL_IMPORTS[name])
        if name == "pi" or (self.has_numeric_names and name in ("e", "inf", "nan")):
            return _member(f"math.{name}")
        return self.undefined(name)

    def time_position(self, function: Closure) -> int | None:
        first_two = [name.lower() in TIME_NAMES for name in function.code.labels[:2]]
        return first_two.index(True) if sorted(first_two) == [False, True] else None

    def rates_in(self, result: Value) -> Value:
        if isinstance(result, Vector) and result.shape in ("record", "iterator"):
            raise NotUnderstood("a result that is not a list of rates")
        return result

    def run(self, statements: Sequence[Code], scope: Scope, is_tail: bool = False) -> Value:
        if len(statements) == 1 and not statements[0].last_line and not statements[0].may_return():
            return self.evaluate(statements[0], scope)  # a side of `a if b else c`
        return super().run(statements, scope, is_tail)

    def on_number(self, code: Code, scope: Scope) -> Value:
        return (Integer if code.labels else Number)(code.text)

    def on_import(self, code: Code, scope: Scope) -> Value:
        for name, path in zip(code.labels, code.parts, strict=True):
            self.has_true_division |= path.text == "__future__.division"
            if name != "*":
                self.memory.put(scope, name, _member(path.text))
            elif numeric_name(path.text):
                self.has_numeric_names = True
                for hidden in ("e", "pi"):
                    if hidden in scope.names:
                        self.memory.put(scope, hidden, _member(f"math.{hidden}"))
            elif not path.text.startswith(_LIBRARIES):
                self.spoil_all(scope, f"all that is imported from {path.text[:-2]}", code.line)
        return None

    def on_declare(self, code: Code, scope: Scope) -> Value:
        for name in code.labels:
            outer = scope.parent.holder(name) if code.text == "nonlocal" and scope.parent else None
            scope.homes[name] = outer or self.top
        return None

    def on_function(self, code: Code, scope: Scope) -> Value:
        pairs = zip(code.labels, code.parts, strict=False)
        defaults = {n: self.evaluate(part, scope) for n, part in pairs if not is_omitted(part)}
        return Closure(code, scope, defaults)

    def on_class(self, code: Code, scope: Scope) -> Value:
        body = Scope(scope)
        self.run(code.parts[0].parts, body)
        # A method does not see the names of its class.
        entries = [
            (name, replace(value, scope=scope) if isinstance(value, Closure) else value)
            for name, value in body.names.items()
        ]
        return Vector(tuple(entries), "class")

    def methods(self, values: Iterable[Value]) -> dict[str, Value]:
        """Of the script's own objects, or else of one that is made with the class's defaults."""
        vectors = [v for v in values if isinstance(v, Vector) and isinstance(v.content, tuple)]
        objects = [v for v in vectors if v.shape == "record" and "__init__" in v.labels]
        for kind in () if objects else (v for v in vectors if v.shape == "class"):
            beginning = dict(kind.entries).get("__init__")
            names = beginning.code.labels[1:] if isinstance(beginning, Closure) else ()
            unvalued = [n for n in names if n not in getattr(beginning, "defaults", ())]
            with suppress(NotUnderstood), self.ledger.reading(Code("block", 0), gives_value=False):
                objects.append(instance(self, kind, [(name, Open(name)) for name in unvalued]))
        return {name: value for own in objects for name, value in own.entries}

    def on_loop(self, code: Code, scope: Scope) -> Value:
        return super().on_loop(code, Scope(scope) if code.text == "comprehension" else scope)

    def on_sequence(self, code: Code, scope: Scope) -> Value:
        if code.text != "record":
            return vector(self.spread(code.parts, scope), code.text)
        pairs = zip(code.labels, code.parts, strict=True)
        entries = {key: with_name(self.evaluate(p, scope), key, p.line) for key, p in pairs}
        return self.collection(list(entries.items()), "record", code.line)

    def spread(self, parts: Sequence[Code], scope: Scope) -> list[Value]:
        found: list[Value] = []
        for part in parts:
            if part.kind == "operation" and part.text == "spread":
                found += _iterated(self.evaluate(part.parts[0], scope))
            else:
                found.append(self.evaluate(part, scope))
        return found

    def arguments(self, code: Code, scope: Scope) -> Arguments:
        found: Arguments = []
        for label, part in zip(code.labels, code.parts[1:], strict=True):
            if label == "**":
                if not isinstance(record := self.evaluate(part, scope), Vector):
                    raise misplaced(record, "a dictionary")
                found += record.entries
            else:
                found += [(label, value) for value in self.spread([part], scope)]
        return found

    def frame(self, function: Closure, arguments: Arguments) -> tuple[Scope, dict[str, Value]]:
        names = function.code.labels
        starred = [name for name in names if name[0] == "*"]
        given, rest = self.matched(
            names[: names.index(starred[0])] if starred else names, arguments
        )
        given |= {label: value for label, value in rest if label in names}
        rest = [(label, value) for label, value in rest if label not in names]
        scope = Scope(function.scope)
        for name in starred:
            is_keyed = name.startswith("**")
            entries = [(label, value) for label, value in rest if bool(label) == is_keyed]
            rest = [(label, value) for label, value in rest if bool(label) != is_keyed]
            packed = Vector(tuple(entries), "record" if is_keyed else "tuple")
            scope.names[name.lstrip("*")] = given.setdefault(name, packed)
        if rest:
            raise NotUnderstood("a call with more arguments than its function takes")
        return scope, given

    def operate(self, name: str, values: list[Value]) -> Value:
        if name in ("both", "either") and isinstance(values[0], Expression):
            return super().operate("and" if name == "both" else "or", values)
        values = list(map(known, values))
        if name in ("is", "is not") and None in values:
            if unvalued := next((value for value in values if isinstance(value, Open)), None):
                raise misplaced(unvalued, "something to test")
            return Number((values[0] is values[1]) == (name == "is"))
        sequences = [v for v in values if isinstance(v, Vector) and v.shape in SEQUENCES]
        if sequences and not any(isinstance(v, Vector) and v.shape == "array" for v in values):
            return _on_sequences(name, sequences, values)
        name = {"both": "and", "either": "or"}.get(name, name)
        if name in ("&", "|", "~", "and", "or"):
            if not all(map(_are_conditions, values)):  # `a or b` is a or b itself
                raise NotUnderstood(f"{name} on something that is no comparison")
            name = {"&": "and", "|": "or", "~": "not"}.get(name, name)
        if name == "+" and all(map(_are_conditions, values)):
            raise NotUnderstood("a sum of comparisons, which NumPy takes for 'or',")
        if name in ("xor", "@", "<<", ">>", "in", "not in", "is", "is not", "spread", "del"):
            named = {"xor": "^, which is no power in Python,", "@": "a matrix product"}
            raise NotUnderstood(named.get(name, f"the operator {name}"))
        result = values[0] if name == "plus" else super().operate(name, values)
        is_rounded = name == "/" and self.script.is_python_2 and not self.has_true_division
        if is_rounded and all(getattr(v, "is_whole", False) or is_integer(v) for v in values):
            quotients = [scalar(each).number for each in items_of(result)]
            if any(quotient is None or quotient % 1 for quotient in quotients):
                raise NotUnderstood("a division of integers, which Python 2 rounds down,")
        if isinstance(result, Vector) and name != "/":
            result.is_whole = all(getattr(v, "is_whole", False) or is_integer(v) for v in values)
        return result

    def updated(self, code: Code, old: Value, step: Value) -> Value:
        new = super().updated(code, old, step)
        if not isinstance(old, Vector) or old.shape == "tuple":
            return new
        change(self, old, new.content if isinstance(new, Vector) else new, code.line)
        return old

    def on_field(self, code: Code, scope: Scope) -> Value:
        match holder := known(self.evaluate(code.parts[0], scope)), code.text:
            case Foreign(), name:
                return _member(f"{holder.path}.{name}")  # type: ignore[union-attr]
            case Open() as unvalued, name:
                return unvalued if name == "value" else unvalued.part(name)
            case Vector(shape="record" | "class") as record, name:
                return record.labelled(name, code.line)
            case Vector(shape="tuple") as fields, name if name in fields.labels:
                return fields.labelled(name, code.line)
            case Vector() | Span(), "T":
                return holder
            case Vector() | Span(), "size":
                return Number(length(holder))
            case Vector() | Span(), "shape":
                return vector([Number(length(holder))], "tuple")
        raise NotUnderstood(f"the attribute {code.text}")

    def on_slice(self, code: Code, scope: Scope) -> Value:
        raise NotUnderstood("a matrix")

    def positions(self, index: Code, size: int, scope: Scope) -> list[int]:
        if index.kind == "slice":
            ends = [self.evaluate(part, scope) for part in index.parts]
            first, last, step = (None if end is None else whole(end) for end in ends)
            return list(range(len(filled(None, size, "list").items))[first : last : step or None])
        value = known(self.evaluate(index, scope))
        if isinstance(value, Vector) or is_condition(scalar(value)):
            raise NotUnderstood(
                "a matrix" if index.kind == "sequence" else "an index that is an array"
            )
        if not -size <= (position := whole(value)) < size:
            raise WrongSize("an index outside its vector")
        return [position % size]

    def on_index(self, code: Code, scope: Scope) -> Value:
        holder, index = known(self.evaluate(code.parts[0], scope)), code.parts[1]
        if isinstance(holder, Open) or (isinstance(holder, Vector) and holder.shape == "record"):
            key = self.evaluate(index, scope)
            if isinstance(holder, Vector) and isinstance(key, str):
                return holder.labelled(key, code.line)
            if isinstance(holder, Open) and (isinstance(key, str) or whole(key) >= 0):
                if holder.is_makeshift:
                    raise NotUnderstood("a matrix")
                return holder.part(key if isinstance(key, str) else whole(key))
            raise NotUnderstood("this index")
        items = [item(holder, k) for k in self.positions(index, length(holder), scope)]
        if index.kind != "slice":
            return items[0]
        part = vector(items, holder.shape if isinstance(holder, Vector) else "array")
        if isinstance(holder, Vector) and holder.shape == "array":
            holder.is_shared = part.is_shared = True
            part.is_whole = holder.is_whole
        return part

    def store(self, target: Code, value: Value, scope: Scope) -> None:
        if target.kind == "sequence":
            return self.unpack(target, value, scope)
        if target.kind not in ("index", "field"):
            raise NotUnderstood("this assignment")
        holder = self.evaluate(target.parts[0], scope)
        if isinstance(holder, Closure | Unknown) or (
            isinstance(holder, Foreign) and target.kind == "index"
        ):
            return None  # as in event.terminal = True, or a setting for plots
        if not isinstance(holder, Vector):
            raise misplaced(holder, "a vector")
        try:
            content: object = self.replaced(holder, target, value, scope)
        except NotUnderstood as reason:
            reason.line = reason.line or target.line
            content = Unknown(reason)
        return change(self, holder, content, target.line)

    def replaced(self, holder: Vector, target: Code, value: Value, scope: Scope) -> object:
        if isinstance(value, Unknown) and value.reason.what == "the operator del":
            raise value.reason
        if holder.shape == "record":
            key = target.text if target.kind == "field" else self.evaluate(target.parts[1], scope)
            if not isinstance(key, str):
                raise misplaced(key, "a name")
            return holder.with_label(key, value, target.line)
        if target.kind == "field":
            raise NotUnderstood(f"the attribute {target.text}")
        if holder.is_whole and not is_integer(value):
            known(value)
            raise NotUnderstood("an array of integers, which rounds what is put into it,")
        index = target.parts[1]
        if index.kind != "slice" and _are_conditions(mask := self.evaluate(index, scope)):
            masked = elementwise(choice, mask, scalar(value), holder)
            return tuple(("", each) for each in items_of(masked))
        positions, items = self.positions(index, len(holder.items), scope), holder.items
        news = [value]
        if index.kind == "slice":
            is_filling = holder.shape == "array" and isinstance(value, Expression)
            news = news * len(positions) if is_filling else _iterated(value)
        if len(news) != len(positions):
            raise WrongSize("an assignment of the wrong length")
        for position, new in zip(positions, news, strict=True):
            items[position] = new
        return tuple(("", each) for each in items)

    def unpack(self, target: Code, value: Value, scope: Scope) -> None:
        targets = target.parts
        if any(part.kind == "operation" for part in targets):
            raise NotUnderstood("an assignment with *")
        items = (
            [value.part(k) for k in range(len(targets))]
            if isinstance(value, Open)
            else _iterated(value)
        )
        if len(items) != len(targets):
            raise WrongSize(f"an assignment of {len(items)} values to {len(targets)} names")
        for part, each in zip(targets, items, strict=True):
            self.assign(part, each, scope)

    def spoil_target(self, target: Code, unknown: Unknown, scope: Scope) -> None:
        if target.kind == "operation":
            target = target.parts[0]
        if target.kind in ("index", "field") and isinstance(
            self.evaluate(root_of(target), scope), Foreign
        ):
            return
        super().spoil_target(target, unknown, scope)

    def on_call(self, code: Code, scope: Scope) -> Value:
        callee, holder = code.parts[0], None
        if callee.kind == "field":
            holder = self.evaluate(callee.parts[0], scope)
        if isinstance(holder, Vector) and holder.shape == "solver":
            return solver_method(self, holder, callee.text, self.arguments(code, scope))
        if isinstance(holder, Vector) and holder.shape == "parser":
            return parser_method(self, holder, callee.text, self.arguments(code, scope))
        function = holder if isinstance(holder, Unknown) else _attribute(holder, callee.text)
        if function is None and isinstance(holder, Vector | Span):
            return method(self, holder, code, scope)
        if function is None:
            function = self.evaluate(callee, scope)
        try:
            arguments = self.arguments(code, scope)
        except NotUnderstood as reason:
            if isinstance(function, Closure):
                self.unknown_call(callee.text, [("", function)], code.line)
            raise reason
        if isinstance(function, Closure):
            return self.call(function, arguments)
        if isinstance(function, Vector) and function.shape == "class":
            return instance(self, function, arguments)
        if isinstance(function, Vector) and function.shape == "tuple type":
            return named_tuple(self, function, arguments, code.line)
        path = function.path if isinstance(function, Foreign) else ""
        if isinstance(function, Open) and function.is_undefined:
            path = function.name
        name = path.rpartition(".")[2] or callee.text or "that is called here"
        if name in self.solvers and path in (name, f"scipy.integrate.{name}"):
            return solve(self, name, arguments, code)
        if path in _CHANGING_ANYTHING:
            self.spoil_all(scope, f"the statement or function {path}", code.line)
        if (result := made(self, path, arguments)) is not ...:
            return result
        if path and (result := call_library(self, path, arguments, code.line)) is not ...:
            return result
        unknown = self.unknown_call(path or name, arguments, code.line)
        is_harmless = path.partition(".")[0] in _LIBRARIES or _is_from_library(holder)
        if not is_harmless or name in _CHANGING or any(label == "out" for label, _ in arguments):
            for _, value in arguments:
                self.spoil_inside(
                    value,
                    NotUnderstood(
                        f"the function {name}, which may change what it is given,", code.line
                    ),
                )
        return function if isinstance(function, Unknown) else unknown

    def spoil_inside(self, value: Value, reason: NotUnderstood) -> None:
        waiting, seen = [value], set()
        while waiting:
            if not isinstance(each := waiting.pop(), Vector) or each in seen:
                continue
            seen.add(each)
            waiting += [] if isinstance(each.content, Unknown) else each.items
            if each.shape != "tuple":
                self.memory.put(each, "", Unknown(reason))


def _attribute(holder: Value, name: str) -> Value:
    """A method of the script's own, if `holder` has one of that name."""
    if not (isinstance(holder, Vector) and holder.shape in ("record", "class")):
        return None
    found = dict(holder.entries).get(name)
    return found if isinstance(found, Closure) else None


def _member(path: str) -> Value:
    constants = {"pi": Number("pi"), "e": Operation("exp", Number(1))}
    return constants.get(numeric_name(path), Foreign(path))


def _is_from_library(value: Value) -> bool:
    """So for the axes that plt.subplots gives."""
    prefixes = tuple(f"the function {library}." for library in _LIBRARIES)
    return isinstance(value, str) or (
        isinstance(value, Unknown) and value.reason.what.startswith(prefixes)
    )


def _iterated(value: Value) -> list[Value]:
    if not isinstance(value, Vector):
        raise misplaced(value, "a list")
    if value.shape == "iterator":
        raise NotUnderstood("a loop")
    return list(value.labels) if value.shape == "record" else value.items


def _are_conditions(value: Value) -> bool:
    items = value.items if isinstance(value, Vector) else [value]
    return bool(items) and all(
        isinstance(each, Expression) and is_condition(each) for each in items
    )


def _on_sequences(name: str, sequences: list[Vector], values: list[Value]) -> Vector:
    """Lists are joined and repeated, where arrays are added and multiplied."""
    first = sequences[0]
    if name == "+" and len(sequences) == 2:
        return vector([*first.items, *sequences[1].items], first.shape)
    count = values[values[0] is first] if len(values) == 2 else None
    if name == "*" and len(sequences) == 1 and (is_integer(count) or type(count) is Number):
        rounds = filled(None, whole(count), "list").items
        return vector((each for _ in rounds for each in first.items), first.shape)
    raise NotUnderstood("arithmetic on a list")
