"""What R's vectors, names and functions mean, as far as a model for deSolve uses them."""

from collections.abc import Sequence
from functools import partial

from ecoepi.model.formats.pasted.formulas import (
    FUNCTIONS_OF_ONE,
    Formula,
    Number,
    choice,
    combined,
    is_condition,
    logarithm,
    refusal,
)
from ecoepi.model.formats.pasted.scripts.code import Code
from ecoepi.model.formats.pasted.scripts.following import Arguments, Follower, Returned, Run
from ecoepi.model.formats.pasted.scripts.reading import variable_in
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
    with_name,
)

_SOLVERS = ("ode", "lsoda", "lsode", "lsodes", "lsodar", "vode", "radau", "rk4", "rk", "euler")
_OTHER_SOLVERS = {
    "dede": "delays",
    "daspk": "algebraic equations",
    **dict.fromkeys(("ode.1D", "ode.2D", "ode.3D", "ode.band"), "models in space"),
}
_HARMLESS_OPTIONS = (
    "method", "rtol", "atol", "jacfunc", "jactype", "verbose", "tcrit", "hmin", "hmax", "hini",
    "ynames", "maxord", "maxordn", "maxords", "bandup", "banddown", "maxsteps", "mf",
)  # fmt: skip
_CHANGING_OPTIONS = ("events", "rootfunc", "forcings", "dllname", "initfunc", "mass", "lags")
_CHANGING_ANYTHING = ("source", "load", "eval", "evalq", "assign", "list2env", "sys.source")
_NO_NUMBERS = ("NA", "NaN", "Inf", "NA_real_", "NA_integer_", ".Machine")
_UNNAMED = "?"  # labels a state whose names are not known


class RFollower(Follower):
    has_block_values = True
    solvers = _SOLVERS
    unknown_label = _UNNAMED
    has_open_names = False  # with() has opened something that the script does not give

    def builtin_value(self, name: str) -> Value:
        if name in _NO_NUMBERS:
            raise NotUnderstood(name)
        if name in ("T", "F") and not self.has_open_names:
            return Number(name == "T")
        return Number("pi") if name == "pi" else self.undefined(name)

    def time_position(self, function: Closure) -> int | None:
        return 0 if len(function.code.labels) > 2 and "list" in function.code.names() else None

    def labels_from_rates(self, function: Closure) -> list[str]:
        calls = [c for c in function.code.walk() if c.kind == "call" and len(c.parts) > 1]
        results = [call.parts[1] for call in calls if call.parts[0].text == "list"]
        if not results or "with" not in function.code.names():
            return []
        result = results[-1]
        for code in function.code.walk():
            is_source = code.kind == "assign" and code.parts[0].text == result.text != ""
            if is_source and code.parts[1].kind == "call" and code.parts[1].parts[0].text == "c":
                result = code.parts[1]
        rates = result.parts[1:] if result.kind == "call" else (result,)
        labels = [variable_in(rate.text) if rate.kind == "name" else "" for rate in rates]
        state = function.code.labels[1]
        is_opened = any(
            state in call.parts[1].names() for call in calls if call.parts[0].text == "with"
        )
        return labels if is_opened and all(labels) and len(set(labels)) == len(labels) else []

    def rates_in(self, result: Value) -> Value:
        if not (isinstance(known(result), Vector) and result.shape == "list" and result.items):  # type: ignore[union-attr]
            raise NotUnderstood("a result that is not list(c(...))")
        return items_of(result)[0]

    def operate(self, name: str, values: list[Value]) -> Value:
        if name == ":":
            first, last = map(constant, values)
            return stepped(first, 1 if last >= first else -1, last, "array")
        return values[0] if name == "plus" else super().operate(name, values)

    def on_field(self, code: Code, scope: Scope) -> Value:
        return self.entry(self.evaluate(code.parts[0], scope), code.text, code.line)

    def entry(self, holder: Value, label: str, line: int) -> Value:
        if isinstance(holder, Open):
            return holder.part(label)
        if not isinstance(holder, Vector):
            raise misplaced(holder, "a list")
        return holder.labelled(label, line)

    def on_index(self, code: Code, scope: Scope) -> Value:
        holder = known(self.evaluate(code.parts[0], scope))
        if len(code.parts) != 2:
            raise NotUnderstood("a matrix")
        index = known(self.evaluate(code.parts[1], scope))
        keys = [index] if isinstance(index, str) else items_of(index)
        entries: Arguments = []
        if keys and all(isinstance(key, str) for key in keys):
            entries = [(str(key), self.entry(holder, str(key), code.line)) for key in keys]
        elif isinstance(holder, Open):
            entries = [("", holder.part(k + 1)) for k in _positions(keys, None)]
        else:
            labels = holder.labels if isinstance(holder, Vector) else []
            for k in _positions(keys, length(holder)):
                entries.append((labels[k] if k < len(labels) else "", item(holder, k)))
        is_list = isinstance(holder, Vector) and holder.shape == "list"
        if len(entries) == 1 and (code.text == "[[" or isinstance(holder, Open)):
            return entries[0][1]
        return Vector(tuple(entries), "list" if is_list else "array")

    def store(self, target: Code, value: Value, scope: Scope) -> None:
        if target.kind not in ("call", "field", "index") or len(target.parts) > 2:
            raise NotUnderstood("a matrix" if target.kind == "index" else "this assignment")
        inner = target.parts[-1 if target.kind == "call" else 0]
        old = known(self.evaluate(inner, scope))
        old = (
            old
            if isinstance(old, Vector)
            else vector([] if old is None else items_of(old), "array")
        )
        if target.kind == "call":
            if target.parts[0].text != "names":
                raise NotUnderstood(f"the function {target.parts[0].text}")
            new = self.with_labels(old, value, target.line)
        else:
            index = (
                target.text if target.kind == "field" else self.evaluate(target.parts[-1], scope)
            )
            new = _replaced(old, known(index), value, target)
        self.assign(inner, new, scope)

    def with_labels(self, old: Value, labels: Value, line: int) -> Vector:
        names = [labels] if isinstance(labels, str) else items_of(labels)
        if len(names) != length(old) or not all(isinstance(name, str) for name in names):
            raise NotUnderstood("a list of names that does not fit its vector")
        shape = old.shape if isinstance(old, Vector) else "array"
        return self.collection(list(zip(map(str, names), items_of(old), strict=True)), shape, line)

    def matched(
        self, names: Sequence[str], arguments: Arguments
    ) -> tuple[dict[str, Value], Arguments]:
        """A keyword may be cut short, as in time = for times =."""
        free = [name for name in names if name not in {label for label, _ in arguments}]

        def in_full(label: str) -> str:
            fitting = [name for name in free if label and name.startswith(label)]
            return fitting[0] if len(fitting) == 1 and label not in names else label

        return super().matched(names, [(in_full(label), value) for label, value in arguments])

    def frame(self, function: Closure, arguments: Arguments) -> tuple[Scope, dict[str, Value]]:
        names = function.code.labels
        if "..." not in names:
            return super().frame(function, arguments)
        given, rest = self.matched(names[: names.index("...")], arguments)
        given |= {label: value for label, value in rest if label in names}
        given["..."] = Vector(tuple(pair for pair in rest if pair[0] not in names), "list")
        return Scope(function.scope), given

    def arguments(self, code: Code, scope: Scope) -> Arguments:
        found: Arguments = []
        for label, part in zip(code.labels, code.parts[1:], strict=True):
            value = self.evaluate(part, scope)
            if part.kind == "name" and part.text == "...":
                found += value.entries if isinstance(value, Vector) else ()
            else:
                found.append((label, self.with_line(value, label, part.line, code)))
        return found

    def with_line(self, value: Value, label: str, line: int, call: Code) -> Value:
        """So that each entry of c(...) keeps the comment on its own line."""
        return with_name(value, label, line) if call.parts[0].text in ("c", "list") else value

    def on_call(self, code: Code, scope: Scope) -> Value:
        callee = code.parts[0]
        function = self.function_named(callee, scope)
        if isinstance(function, Closure):
            return self.call(function, self.arguments(code, scope))
        name = callee.text or "that is called here"
        if function is None and name == "with" and len(code.parts) == 3 and not any(code.labels):
            return self.inside(code, scope)
        with self.memory.trial() as changes:
            arguments = self.arguments(code, scope)
        # An argument may be evaluated elsewhere, or never, as by local() and quote().
        own = {place: value for place, value in changes.items() if place[1] in _assigned(code)}
        self.memory.keep(changes)
        self.memory.spoil(own, NotUnderstood(f"an assignment inside {name}", code.line))
        if function is None and (result := self.builtin(name, arguments, code, scope)) is not ...:
            return result
        unknown = self.unknown_call(name, arguments, code.line)
        return function if isinstance(function, Unknown) else unknown

    def function_named(self, callee: Code, scope: Scope) -> Value:
        """A number that is called c or exp does not hide the function."""
        if callee.kind != "name":
            return self.evaluate(callee, scope) or ""
        holder = None if callee.labels else scope.holder(callee.text)
        while holder is not None:
            value = holder.names[callee.text]
            if isinstance(value, Closure) or (isinstance(value, Unknown) and callee.text != "c"):
                return self.on_name(callee, holder)
            holder = holder.parent and holder.parent.holder(callee.text)
        return None

    def inside(self, code: Code, scope: Scope) -> Value:
        data, inner = self.evaluate(code.parts[1], scope), Scope(scope)
        body = code.parts[2].parts if code.parts[2].kind == "block" else code.parts[2:]
        try:
            entries = () if isinstance(data, Open) or data is None else _entries(data)
            if any(label == _UNNAMED for label, _ in entries):
                raise NotUnderstood(
                    "a state whose names are not given, as by y <- c(S = 99, I = 1),"
                )
        except NotUnderstood as reason:
            self.spoil_effects(lambda: self.run(body, inner), reason)
            raise
        self.has_open_names |= any(isinstance(v, Open) for _, v in (("", data), *entries))
        for label, value in entries[::-1]:  # of two equal names, the first counts
            inner.names[label] = with_name(value, label, code.line)
        try:
            return self.run(body, inner, is_tail=True)
        except Returned as returned:  # it leaves with(), and not the function
            return returned.value

    def builtin(self, name: str, arguments: Arguments, code: Code, scope: Scope) -> Value:
        """Or `...`, for a function that is not known."""
        values = [value for _, value in arguments]
        if name in (*_SOLVERS, *_OTHER_SOLVERS) or (name == "new" and values[:1] == ["odeModel"]):
            return self.solve(name, arguments, code)
        if name in _CHANGING_ANYTHING or name == "attach":
            if name == "attach" and values and isinstance(data := values[0], Vector):
                for label, value in data.entries[::-1]:
                    self.bind(label, value, self.functions, code.line)
            else:
                self.spoil_all(scope, f"the function {name}", code.line)
            return None
        if name == "c":
            return self.collection(_flattened(arguments), _shape_of(values), code.line)
        if name == "list":
            return self.collection(arguments, "list", code.line)
        if name in ("seq", "seq.int"):
            return self.sequence(arguments)
        if name in ("matrix", "array", "diag", "outer", "rbind", "cbind"):
            raise NotUnderstood("a matrix")
        signatures = {
            "log": ("x", "base"), "ifelse": ("test", "yes", "no"), "rep": ("x", "times"),
            "setNames": ("object", "nm"), "numeric": ("length",),
        }  # fmt: skip
        if name in signatures:
            given, rest = self.matched(signatures[name], arguments)
            if rest or list(given.keys() ^ signatures[name][: len(given)]):
                return ...
            values = [given[key] for key in signatures[name][: len(given)]]
        elif any(label for label, _ in arguments):
            return ...
        return self.on_values(name, values, code.line)

    def on_values(self, name: str, values: list[Value], line: int) -> Value:
        match name, values:
            case "log", [value, base]:
                return elementwise(logarithm, value, base)
            case _, [value] if name in FUNCTIONS_OF_ONE or name == "ceiling":
                return elementwise(FUNCTIONS_OF_ONE[name.removesuffix("ing")], value)
            case "ifelse", [test, yes, no]:
                result = elementwise(choice, test, yes, no)
                size = 1 if isinstance(test, Open) else length(test)
                if length(result) != size:
                    raise NotUnderstood("ifelse with a test that is shorter than its values")
                return vector(items_of(result), "array", getattr(test, "labels", ()))
            case "pmin" | "pmax", [first, *_]:
                result = elementwise(lambda *parts: combined(name[1:], parts), *values)
                labels = getattr(first, "labels", ())
                fits = len(labels) == length(result)
                return vector(items_of(result), "array", labels if fits else ())
            case ("sum" | "prod" | "min" | "max", [_, *_]) | ("mean", [_]):
                return self.reduce(name, values)
            case "as.list" | "unlist", [Open() | None as value]:
                return value
            case "as.list", [value]:
                return Vector(_entries(value), "list")
            case "unlist", [value]:
                return Vector(tuple(_flattened(list(_entries(value)))), "array")
            case "as.numeric" | "as.double" | "as.vector" | "unname", [value]:
                if isinstance(value, Vector) and not (
                    name == "as.vector" and value.shape == "list"
                ):
                    return vector(value.items, value.shape if name == "unname" else "array")
                return value if isinstance(value, Span | Open | Vector) else scalar(value)
            case "invisible" | "print" | "suppressWarnings" | "suppressMessages", [value]:
                return value
            case "length", [value]:
                return Number(length(value))
            case "names", [Vector() as value] if _UNNAMED not in value.labels:
                return vector(value.labels, "array")
            case "setNames", [value, labels]:
                return self.with_labels(value, labels, line)
            case "numeric", [count]:
                return filled(Number(0), whole(count), "array")
            case "rep", [value, count] if not isinstance(value, Vector):
                return filled(value, whole(count), "array")
            case "is.null", [value] if not isinstance(known(value), Open):
                return Number(value is None)
        return ...

    def sequence(self, arguments: Arguments) -> Value:
        given, rest = self.matched(("from", "to", "by", "length.out"), arguments)
        numbers = {name: constant(value) for name, value in given.items()}
        if rest or len(numbers) not in (2, 3):
            raise NotUnderstood("this form of seq")
        first, last = numbers.get("from", 1.0), numbers.get("to")
        if "length.out" in numbers and (
            last is None or ("from" in numbers and "by" not in numbers)
        ):
            count = whole(given["length.out"])
            last = first + numbers.get("by", 1) * (count - 1) if last is None else last
            return divided(first, last, count, "array")
        if last is None or "length.out" in numbers:
            raise NotUnderstood("this form of seq")
        return stepped(first, numbers.get("by", 1 if last >= first else -1), last, "array")

    def solve(self, name: str, arguments: Arguments, code: Code) -> Value:
        if not self.is_at_solver():
            raise NotUnderstood(f"the result of {name}")
        if name in _OTHER_SOLVERS:
            raise refusal(code.line, f"{name} is for {_OTHER_SOLVERS[name]}, which are not read.")
        if name == "new":  # simecol's way to hold the same four things
            own = {"main": "func", "init": "y", "solver": "method"}
            arguments = [(own.get(label, label), value) for label, value in arguments[1:]]
        given, rest = self.matched(("y", "times", "func", "parms"), arguments)
        extras: Arguments = [("", given.get("parms"))]
        for label, value in rest:
            changing = [
                option for option in _CHANGING_OPTIONS if label and option.startswith(label)
            ]
            if len(label) > 2 and changing and value is not None:
                raise refusal(
                    code.line,
                    f"{label} = changes the run, and is not read. Remove it, and add to the "
                    "equations an event such as at t = 10: x = x/2.",
                )
            if label in ("method", "") and (value == "iteration" or _is_unread_text(value)):
                raise refusal(code.line, "this method may make the model a map, which is not read.")
            if label and label not in _HARMLESS_OPTIONS and not (len(label) > 2 and changing):
                extras.append((label, value))
        times = given.get("times")
        if isinstance(times, Vector) and times.content and name == "new" and "to" in times.labels:
            times = self.sequence(list(times.entries))
        raise Run(given.get("func"), given.get("y"), times, extras, True, self.ledger.open[-1])


def _is_unread_text(value: Value) -> bool:
    return isinstance(value, Unknown) and "rkMethod" not in value.reason.what


def _assigned(code: Code) -> set[str]:
    targets = (c.parts[0] for c in code.walk(enters_functions=False) if c.kind == "assign")
    return {name for target in targets for name in target.names()}


def _entries(value: Value) -> tuple[tuple[str, Value], ...]:
    return value.entries if isinstance(value, Vector) else tuple(("", x) for x in items_of(value))


def _shape_of(values: list[Value]) -> str:
    return "list" if any(isinstance(v, Vector) and v.shape == "list" for v in values) else "array"


def _flattened(arguments: Arguments) -> Arguments:
    """As c() does it: c(a = p["b"]) is named a.b, and c(a = c(1, 2)) a1 and a2."""
    found: Arguments = []
    for label, value in arguments:
        if isinstance(value, Vector):
            for position, (inner, each) in enumerate(value.entries, start=1):
                plain = f"{label}{position}" if label and len(value.items) > 1 else label
                found.append((".".join(filter(None, (label, inner))) if inner else plain, each))
        elif isinstance(value, Span):
            raise misplaced(value, "an entry")
        elif isinstance(value, Unknown) and not label:  # it could bring any names
            raise value.reason
        elif value is not None:
            found.append((label, value))
    return found


def _positions(keys: list[Value], size: int | None) -> list[int]:
    """From 0. Negative numbers leave entries out."""
    if any(is_condition(scalar(key)) for key in keys):
        raise NotUnderstood("an index that is a condition")
    numbers = [whole(key) for key in keys]
    if all(number > 0 for number in numbers):
        return [number - 1 for number in numbers]
    if size is None or not all(number < 0 for number in numbers):
        raise NotUnderstood("an index of 0 or less")
    return [k for k in range(len(filled(None, size, "array").items)) if -k - 1 not in numbers]


def _replaced(old: Vector, index: Value, value: Value, target: Code) -> Vector:
    is_one = target.kind == "field" or target.text == "[["
    keys = [index] if isinstance(index, str) else items_of(index)
    if keys and all(isinstance(key, Formula) and is_condition(key) for key in keys):
        result = elementwise(partial(_where, scalar(value)), index, old)
        return vector(items_of(result), old.shape, old.labels)
    if value is None:
        raise NotUnderstood("the removal of an entry")
    is_spread = isinstance(value, Vector) and not (is_one and old.shape == "list")
    news = items_of(value) if is_spread else [value]
    if len(news) not in (1, len(keys)):
        raise WrongSize("an assignment of the wrong length")
    news = news * len(keys) if len(news) == 1 else news
    new = Vector(old.entries, old.shape)
    if all(isinstance(key, str) for key in keys):
        for key, each in zip(keys, news, strict=True):
            new.content = new.with_label(str(key), each, target.line)
        return new
    entries = list(old.entries)
    for k, each in zip(_positions(keys, None), news, strict=True):
        gap = filled(Unknown(NotUnderstood("an entry that is never set")), k + 1, "array")
        entries += gap.entries[len(entries) :]
        entries[k] = entries[k][0], with_name(each, entries[k][0].strip(_UNNAMED), target.line)
    return Vector(tuple(entries), old.shape)


def _where(new: Formula, condition: Formula, old: Formula) -> Formula:
    return choice(condition, new, old)
