"""What R's vectors, names and functions mean, as far as a model for deSolve uses them."""

from collections.abc import Sequence

from ecoepi.formats.pasted.formulas import (
    Number,
)
from ecoepi.formats.pasted.r.library import call_library, logistic, sequence, with_labels
from ecoepi.formats.pasted.r.solvers import OTHER_SOLVERS, SOLVERS, solve
from ecoepi.formats.pasted.r.vectors import (
    UNNAMED,
    Missing,
    entries_of,
    flattened,
    is_one_number,
    positions,
    replaced,
    shape_of,
)
from ecoepi.formats.pasted.scripts.code import Code
from ecoepi.formats.pasted.scripts.following import Arguments, Follower, Returned
from ecoepi.formats.pasted.scripts.reading import variable_in
from ecoepi.formats.pasted.scripts.values import (
    Answer,
    Closure,
    NotUnderstood,
    Open,
    Scope,
    Unknown,
    Value,
    Vector,
    constant,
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

_CHANGING_ANYTHING = ("source", "load", "eval", "evalq", "assign", "list2env", "sys.source")
_FOR_EACH = ("lapply", "sapply", "map", "map_df", "map_dfr", "map_dbl", "walk")
_NO_NUMBERS = ("NA", "NaN", "Inf", "NA_real_", "NA_integer_", ".Machine")


class RFollower(Follower):
    has_block_values = True
    solvers: tuple[str, ...] = SOLVERS
    unknown_label = UNNAMED
    has_open_names = False  # with() has opened something that the script does not give

    def builtin_value(self, name: str) -> Value:
        if name.startswith("NA") and name in _NO_NUMBERS:
            return Missing(NotUnderstood(name))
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
        if not results:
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
        is_opened |= any(
            code.kind == "index" and [part.kind for part in code.parts[1:]] == ["string"]
            for code in function.code.walk()
            if code.parts and code.parts[0].text == state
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
            entries = [("", holder.part(k + 1)) for k in positions(keys, None)]
        else:
            labels = holder.labels if isinstance(holder, Vector) else []
            for k in positions(keys, length(holder)):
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
            new = with_labels(self, old, value, target.line)
        else:
            index = (
                target.text if target.kind == "field" else self.evaluate(target.parts[-1], scope)
            )
            new = replaced(old, known(index), value, target)
        self.assign(inner, new, scope)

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
            return self.inside(code, self.evaluate(code.parts[1], scope), Scope(scope))
        if function is None and name == "within" and code.labels == ("", ""):
            return self.changed_within(code, scope)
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

    def changed_within(self, code: Code, scope: Scope) -> Value:
        data, inner = self.evaluate(code.parts[1], scope), Scope(scope)
        self.inside(code, data, inner)
        if not (isinstance(data, Vector) and data.shape == "list" and all(data.labels)):
            raise NotUnderstood("within on something that is no list with names")
        labels = dict.fromkeys([*data.labels, *reversed(inner.names)])  # new names, the last first
        entries = ((label, self.on_name(Code("name", code.line, label), inner)) for label in labels)
        return Vector(tuple(entry for entry in entries if entry[1] is not None), "list")

    def inside(self, code: Code, data: Value, inner: Scope) -> Value:
        body = code.parts[2].parts if code.parts[2].kind == "block" else code.parts[2:]
        try:
            entries = () if isinstance(data, Open) or data is None else entries_of(data)
            if any(label == UNNAMED for label, _ in entries):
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

    def builtin(self, name: str, arguments: Arguments, code: Code, scope: Scope) -> Answer:
        values = [value for _, value in arguments]
        if name in (*SOLVERS, *OTHER_SOLVERS) or (name == "new" and values[:1] == ["odeModel"]):
            return solve(self, name, arguments, code)
        if name in _CHANGING_ANYTHING or name == "attach":
            if name == "attach" and values and isinstance(data := values[0], Vector):
                for label, value in data.entries[::-1]:
                    self.bind(label, value, self.functions, code.line)
            else:
                self.spoil_all(scope, f"the function {name}", code.line)
            return None
        if name in _FOR_EACH:
            keys = ("X", "FUN") if name.endswith("apply") else (".x", ".f")
            given, rest = self.matched(keys, arguments)
            rest = [pair for pair in rest if pair[0] not in ("simplify", "USE.NAMES", ".id")]
            passed = [("", given.get(keys[1])), *rest]
            return self.call_for_each(name, given.get(keys[0]), passed, code.line)
        is_one_column = name in ("rbind", "cbind") and all(map(is_one_number, values))
        if is_one_column:
            return vector(map(scalar, values), "array")
        if name == "vector":
            given, _ = self.matched(("mode", "length"), arguments)
            if given.get("mode", "numeric") in ("numeric", "double"):
                return filled(Number(0), whole(given.get("length", Number(0))), "array")
        if name == "c":
            return self.collection(flattened(arguments), shape_of(values), code.line)
        if name == "list":
            return self.collection(arguments, "list", code.line)
        if name in ("seq", "seq.int"):
            return sequence(self, arguments)
        if name in ("plogis", "qlogis"):
            return logistic(self, name, arguments)
        if name in ("matrix", "array", "diag", "outer", "rbind", "cbind"):
            raise NotUnderstood("a matrix")
        signatures = {
            "log": ("x", "base"), "ifelse": ("test", "yes", "no"), "rep": ("x", "times"),
            "setNames": ("object", "nm"), "numeric": ("length",),
        }  # fmt: skip
        if name in signatures:
            given, rest = self.matched(signatures[name], arguments)
            if rest or set(given) != set(signatures[name][: len(given)]):
                return ...
            values = [given[key] for key in signatures[name][: len(given)]]
        elif any(label for label, _ in arguments):
            return ...
        return call_library(self, name, values, code.line)


def _assigned(code: Code) -> set[str]:
    targets = (c.parts[0] for c in code.walk(enters_functions=False) if c.kind == "assign")
    return {name for target in targets for name in target.names()}
