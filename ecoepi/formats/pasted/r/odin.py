"""Models for odin and odin2, whose equations stand in any order, and the R that runs them."""

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter

from ecoepi.formats.pasted.formulas import Named, Number, refusal
from ecoepi.formats.pasted.r.meaning import RFollower
from ecoepi.formats.pasted.r.vectors import entries_of
from ecoepi.formats.pasted.scripts.code import Code, Script, block, omitted
from ecoepi.formats.pasted.scripts.following import Arguments, Run
from ecoepi.formats.pasted.scripts.uncalled import run_inside_a_function
from ecoepi.formats.pasted.scripts.values import (
    Closure,
    NotUnderstood,
    Scope,
    Unknown,
    Value,
    Vector,
    item,
    known,
    vector,
)
from ecoepi.formats.text import MAX_VARIABLES

_RUNS = ("run", "dust_system_simulate", "dust_system_run_to_time")
_SETTINGS = ("set_user", "dust_system_update_pars")
_OPTIONS = ("unused_user_action", "use_dde")
_TIMES = ("t", "time")  # in odin and in odin2
_STATE = "the state"  # a name that no equation can have
_REFUSED = {
    "update": "update() makes a model in discrete time, which is not read.",
    "delay": "delay() is not read, as delays are not supported.",
    "interpolate": "interpolate() is not read. Write it as a formula of time.",
}


def r_follower(script: Script) -> RFollower:
    return OdinFollower(script) if any(map(_is_model, script.body.walk())) else RFollower(script)


def _called(code: Code) -> str:
    return code.parts[0].text if code.kind == "call" else ""


def _is_model(code: Code) -> bool:
    targets = (s.parts[0] for s in code.parts if s.kind == "assign" and code.kind == "block")
    return any(_called(target) in ("deriv", "update") for target in targets)


def _defined(target: Code) -> str:
    """beta, deriv(S) or initial(S)."""
    if target.kind == "call" and len(target.parts) > 1:
        return f"{_called(target)}({target.parts[1].text})"
    return target.text


class _Equations:
    def __init__(self, body: Code) -> None:
        _refuse_what_is_not_read(body)
        self.line = body.line
        self.by_name: dict[str, Code] = {}
        self.variables: list[str] = []
        for statement in (s for s in body.parts if s.kind == "assign"):
            target = statement.parts[0]
            first = self.by_name.setdefault(name := _defined(target), statement)
            if first is not statement and _called(target) != "config":
                raise refusal(statement.line, f"{name} is also defined on line {first.line}.")
            if _called(target) == "deriv" and len(target.parts) == 2:
                self.variables.append(target.parts[1].text)
        if not 0 < len(self.variables) <= MAX_VARIABLES:
            raise refusal(self.line, f"a model needs from 1 to {MAX_VARIABLES} deriv() equations.")
        for name in self.variables:
            if name in self.by_name:
                raise refusal(self.by_name[name].line, f"{name} has a deriv() and a definition.")

    def uses(self, name: str) -> set[str]:
        return self.by_name[name].parts[1].names() if name in self.by_name else set()

    def in_order(self, wanted: Iterable[str], is_at_start: bool) -> list[str]:
        """All that these need, each after what it uses. At the start, S needs initial(S)."""
        needs: dict[str, list[str]] = {}
        waiting = list(wanted)
        while waiting:
            if (name := waiting.pop()) not in needs:
                is_start = is_at_start and name in self.variables
                needs[name] = [f"initial({name})"] if is_start else sorted(self.uses(name))
                waiting += needs[name]
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            name = next(name for name in error.args[1] if name in self.by_name)
            line = self.by_name[name].line
            raise refusal(line, f"{name} is defined in terms of itself.") from None


def _refuse_what_is_not_read(body: Code) -> None:
    for code in (code for statement in _behind_the_rates(body) for code in statement.walk()):
        if _called(code) in _REFUSED:
            raise refusal(code.line, _REFUSED[_called(code)])
    for code in body.walk():
        if _called(code) == "dim" or (code.kind == "assign" and _has_index(code.parts[0])):
            raise refusal(code.line, "odin's arrays are not read. Write each equation out.")
        if _called(code) == "initial" and "zero_every" in code.labels:
            raise refusal(code.line, "zero_every is not read. Remove it, and add an event.")
    for statement in body.parts:
        if statement.kind == "operation":
            raise refusal(statement.line, "this stands alone. Join it to the line above.")


def _behind_the_rates(body: Code) -> list[Code]:
    """The statements, without output() and the helpers that only it uses."""
    assignments = [code for code in body.parts if code.kind == "assign"]
    helpers = {code.parts[0].text: code for code in assignments if code.parts[0].kind == "name"}
    idle = {*helpers.values(), *(c for c in assignments if _called(c.parts[0]) == "output")}
    needed = [code for code in body.parts if code not in idle]
    for statement in needed:  # which grows
        needed += [helpers.pop(name) for name in sorted(statement.names() & helpers.keys())]
    return needed


def _has_index(target: Code) -> bool:
    return any(code.kind == "index" for code in target.walk())


class OdinFollower(RFollower):
    """A generator, and a model made by it, is a vector of the equations and then the values."""

    solvers = (*_RUNS, *RFollower.solvers)

    def __init__(self, script: Script) -> None:
        super().__init__(script)
        self.made: list[Vector] = []
        self.given: dict[str, Value] = {}  # for user() and parameter()

    def follow(self) -> None:
        body = next(filter(_is_model, self.script.body.walk()))
        if body is not self.script.body:
            super().follow()
            run_inside_a_function(self)
        statement = Code("block", body.line)
        with self.ledger.reading(statement, gives_value=False):
            run = self.run_of(self.made[0] if self.made else self.generator(body), None, None)
        if body is not self.script.body and not self.made:
            run.remarks.append("No run of the model could be followed, so it has its defaults.")
        raise run

    def generator(self, body: Code) -> Vector:
        return vector([Closure(body, Scope())], "odin")

    def on_block(self, code: Code, scope: Scope) -> Value:
        return self.generator(code) if _is_model(code) else super().on_block(code, scope)

    def on_assign(self, code: Code, scope: Scope) -> Value:
        target, source = code.parts
        if not self.is_in_rates:
            return super().on_assign(code, scope)
        name = _defined(target)
        if _called(source) not in ("user", "parameter"):
            value = self.evaluate(source, scope)
        elif name in self.given:
            value = self.given[name]
        else:
            value = self.matched(("default",), self.arguments(source, scope))[0].get("default")
        return self.bind(name, value or Named(name, None, code.line), scope, code.line)

    def on_call(self, code: Code, scope: Scope) -> Value:
        callee, name = code.parts[0], _called(code)
        if name in ("odin", "odin_", "quote") and len(code.parts) > 1:
            return self.evaluate(code.parts[1], scope)
        is_dust = name.startswith("dust_system_") and len(code.parts) > 1
        holder = callee.parts[0] if callee.kind == "field" else callee
        subject = code.parts[1] if is_dust else holder
        model = self.evaluate(subject, scope)
        if not (isinstance(model, Vector) and model.shape == "odin"):
            if name in _RUNS and self.made and self.is_at_solver():
                raise refusal(code.line, "it is not understood which model is run here.")
            return super().on_call(code, scope)
        arguments = self.arguments(code, scope)[is_dust:]
        if name in _RUNS:
            if not self.is_at_solver():
                raise NotUnderstood(f"the result of {name}")
            given, _ = self.matched(("times", "y"), arguments)
            raise self.run_of(model, given.get("times"), None if is_dust else given.get("y"))
        if name == "dust_system_set_state":
            raise refusal(code.line, f"{name} is not read. Give the start by initial().")
        if name in _SETTINGS:
            self.memory.put(model, "", _with_values(model, arguments, is_dust, code.line))
            self.ledger.wrote((model, ""))
            return None
        if subject is callee and not arguments:
            return Vector(model.content, "odin")
        if subject is callee or name in ("new", "dust_system_create"):
            self.made.append(Vector(_with_values(model, arguments, is_dust, code.line), "odin"))
            return self.made[-1]
        raise NotUnderstood(f"the function {name}")

    def run_of(self, model: Vector, times: Value, start: Value) -> Run:
        if isinstance(model.content, Unknown):
            reason = model.content.reason
            message = f"{reason.what} is not understood, and the model's values depend on it."
            raise refusal(reason.line or self.ledger.open[-1].line, message)
        (_, source), *values = model.entries
        assert isinstance(source, Closure)
        equations, scope = _Equations(source.code), Scope()
        self.given, self.is_in_rates = dict(values), True
        rates = [f"deriv({name})" for name in equations.variables]
        moving = {*equations.variables, *rates, *(t for t in _TIMES if t not in equations.by_name)}
        changing = []
        for name in equations.in_order(rates, is_at_start=False):
            if name in equations.by_name and (name in moving or equations.uses(name) & moving):
                moving.add(name)
                changing.append(equations.by_name[name])
            elif name in equations.by_name:
                self.run([equations.by_name[name]], scope)
        starts = self.starts(equations, Scope(scope), times)
        if start is not None:
            try:
                starts = [value for _, value in entries_of(start)]
            except NotUnderstood as reason:
                starts = [Unknown(reason)] * len(starts)
        line = self.ledger.open[-1].line
        if len(starts) != len(rates):
            raise refusal(line, f"this start has {len(starts)} values for {len(rates)} variables.")
        function = Closure(_rates_function(equations, changing), scope)
        state = vector(starts, "array", equations.variables)
        return Run(function, state, times, [], True, self.ledger.open[-1])

    def starts(self, equations: _Equations, scope: Scope, times: Value) -> list[Value]:
        try:
            first_time = Number(0) if times is None else item(times, 0)
        except NotUnderstood as reason:
            first_time = Unknown(reason)
        for name in equations.in_order(equations.variables, is_at_start=True):
            if name in equations.variables:
                missing = Unknown(NotUnderstood("an initial() that is missing", equations.line))
                has_start = (initial := f"initial({name})") in scope.names
                start = self.on_name(Code("name", 0, initial), scope) if has_start else missing
                scope.names[name] = start
            elif name in equations.by_name:
                if scope.holder(name) is None:
                    self.run([equations.by_name[name]], scope)
            elif name in _TIMES:
                scope.names[name] = first_time
        return [scope.names[name] for name in equations.variables]


def _with_values(
    model: Vector, arguments: Arguments, is_dust: bool, line: int
) -> tuple[tuple[str, Value], ...] | Unknown:
    """They come one by one, or in a list."""
    try:
        entries = list(model.entries)
        for position, (label, value) in enumerate(arguments):
            if label in ("user", "pars") or not (label or position):
                listed = () if value is None else entries_of(known(value))
                if not all(key for key, _ in listed):
                    raise NotUnderstood("a value with no name")
                entries += listed
            elif is_dust and label == "time" and getattr(value, "number", None) != 0:
                raise NotUnderstood("a first time that is not 0")
            elif not (is_dust or label):
                raise NotUnderstood("a value with no name")
            elif not (is_dust or label in _OPTIONS or value is None):
                entries.append((label, value))
    except NotUnderstood as reason:
        reason.line = reason.line or line
        return Unknown(reason)
    return tuple(entries)


def _rates_function(equations: _Equations, changing: list[Code]) -> Code:
    """As for deSolve: function(t, state) with(state, {time <- t; ...; list(c(deriv(S), ...))})."""
    line = equations.line

    def named(name: str) -> Code:
        return Code("name", line, name)

    def call(name: str, *parts: Code) -> Code:
        function = Code("name", line, name, labels=("base",))
        return Code("call", line, "", (function, *parts), ("",) * len(parts))

    time, *others = (name for name in (*_TIMES, "the time") if name not in equations.by_name)
    aliases = [Code("assign", line, parts=(named(other), named(time))) for other in others]
    result = call("list", call("c", *(named(f"deriv({x})") for x in equations.variables)))
    body = block(line, *aliases, call("with", named(_STATE), block(line, *changing, result)))
    return Code("function", line, "", (omitted(line), omitted(line), body), (time, _STATE))
