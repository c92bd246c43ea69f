"""Follow a script as far as its solver, with a formula in the place of each value.

Nothing is run: no loop goes round, and no library is called. What is not understood becomes
`Unknown`, and so does all that it could have changed. Each language adds its own meanings.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from ecoepi.formats.pasted.formulas import (
    LONGEST_CHAIN,
    TOO_LONG,
    Expression,
    Named,
    Number,
    State,
    combined,
    is_fixed,
    operation,
    origin,
    refusal,
    truth,
)
from ecoepi.formats.pasted.scripts.code import (
    Code,
    Script,
    is_definition,
    is_omitted,
    root_of,
)
from ecoepi.formats.pasted.scripts.memory import Changes, Ledger, Memory
from ecoepi.formats.pasted.scripts.values import (
    Closure,
    NotUnderstood,
    Open,
    Scope,
    Span,
    Unknown,
    Value,
    Vector,
    constant,
    either,
    elementwise,
    item,
    known,
    length,
    numbers_in,
    scalar,
    vector,
    with_name,
)
from ecoepi.runtime.deadlines import check_deadline

MOST_STEPS = 100_000  # about a second; a script of 16 long rates takes a few thousand
TIME_NAMES = ("t", "time", "times", "tt", "_", "_t", "~")

Arguments = list[tuple[str, Value]]  # each with its keyword, or ""


@dataclass(eq=False)
class Run(Exception):
    """The script's first call of a solver. Raising it ends the following."""

    rates: Value
    start: Value
    times: Value
    extras: Arguments
    is_time_first: bool
    statement: Code
    remarks: list[str] = field(default_factory=list)
    is_in_loop: bool = False


@dataclass(eq=False)
class Returned(Exception):
    value: Value


class Stopped(Exception):
    """The script raises an error here."""


class Follower(ABC):
    first_index = 1
    state_shape = "array"
    has_block_values = False
    solvers: tuple[str, ...] = ()
    unknown_label = ""  # for the entries of a state that the script does not give

    def __init__(self, script: Script) -> None:
        self.script = script
        self.memory, self.ledger = Memory(), Ledger()
        self.functions = Scope()  # found even where they are pasted below their use
        self.top = Scope(self.functions)
        self.undefined_names: dict[str, Open] = {}
        self.labelled: list[Named] = []  # values in named vectors
        self.is_in_rates = False
        self._steps = self._doubts = self._branches = self._solvers_met = 0
        self._active: list[Code] = []

    @abstractmethod
    def on_call(self, code: Code, scope: Scope) -> Value: ...

    @abstractmethod
    def on_index(self, code: Code, scope: Scope) -> Value: ...

    @abstractmethod
    def on_field(self, code: Code, scope: Scope) -> Value: ...

    @abstractmethod
    def store(self, target: Code, value: Value, scope: Scope) -> None:
        """Assign to anything but a plain name."""

    @abstractmethod
    def builtin_value(self, name: str) -> Value:
        """What a name means if the script does not define it. See `undefined`."""

    def rates_in(self, result: Value) -> Value:
        return result

    def labels_from_rates(self, function: Closure) -> list[str]:
        """The names of the variables, where the rates find them by name and no start has them."""
        return []

    def methods(self, values: Iterable[Value]) -> dict[str, Value]:
        """What the classes among these define, for a script that never reaches a solver."""
        return {}

    def time_position(self, function: Closure) -> int | None:
        """Which of its first two arguments is time, if this could be a function for a solver."""
        labels = function.code.labels
        return 0 if len(labels) > 1 and labels[0].lower() in TIME_NAMES else None

    def follow(self) -> None:
        for statement in self.script.body.parts[::-1]:
            if is_definition(statement):
                name, function = statement.parts
                self.functions.names[name.text] = self.evaluate(function, self.top)
        with suppress(Returned, Stopped):
            self.run(self.script.body.parts, self.top, is_tail=True)

    def evaluate(self, code: Code, scope: Scope) -> Value:
        self._steps += 1
        if self._steps > MOST_STEPS:
            raise refusal(code.line, "there is too much to follow. Paste the model alone.")
        check_deadline()
        try:
            value: Value = getattr(self, f"on_{code.kind}")(code, scope)
        except NotUnderstood as reason:
            value = Unknown(reason)
        if isinstance(value, Unknown):
            value.reason.line = value.reason.line or code.line
        return value

    def run(self, statements: Sequence[Code], scope: Scope, is_tail: bool = False) -> Value:
        """`is_tail` says that the function ends where these statements do."""
        value: Value = None
        for position, statement in enumerate(statements, start=1):
            is_result = self.has_block_values and position == len(statements)
            if self.is_in_rates and statement.kind == "operation" and not is_result:
                raise refusal(
                    statement.line,
                    "this stands alone, so the script leaves it out of the rates. "
                    "Join it to the line above, or remove it.",
                )
            ends = is_tail and statement.kind == "choice" and statement.may_return()
            with self.ledger.reading(statement, is_result or ends or statement.kind == "return"):
                if ends:
                    return self.on_choice(statement, scope, statements[position:])
                value = self.evaluate(statement, scope)
        return value

    def on_number(self, code: Code, scope: Scope) -> Value:
        return Number(code.text)

    def on_string(self, code: Code, scope: Scope) -> Value:
        return code.text

    def on_nothing(self, code: Code, scope: Scope) -> Value:
        return None

    def on_block(self, code: Code, scope: Scope) -> Value:
        return self.run(code.parts, scope)

    def on_function(self, code: Code, scope: Scope) -> Value:
        return Closure(code, scope)

    def on_return(self, code: Code, scope: Scope) -> Value:
        raise Returned(self.evaluate(code.parts[0], scope))

    def on_stop(self, code: Code, scope: Scope) -> Value:
        if self._branches or self._doubts:
            raise Stopped
        if self.is_in_rates:
            raise Returned(Unknown(NotUnderstood("a function that ends in an error", code.line)))
        return None

    def on_name(self, code: Code, scope: Scope) -> Value:
        if (holder := scope.holder(code.text)) is None:
            return self.builtin_value(code.text)
        self.ledger.read((holder, code.text))
        if isinstance(value := holder.names[code.text], Vector):
            self.ledger.read((value, ""))
        return value

    def undefined(self, name: str) -> Open:
        return self.undefined_names.setdefault(name, Open(name, is_undefined=True))

    def on_other(self, code: Code, scope: Scope) -> Value:
        reason = NotUnderstood(code.text, code.line)
        self.doubt(code.parts, scope, reason)
        for name in code.labels:
            self.bind(name, Unknown(reason), scope, code.line)
        raise reason

    def on_operation(self, code: Code, scope: Scope) -> Value:
        first, links = code, 0
        while first.kind == "operation" and len(first.parts) == 2:
            first, links = first.parts[0], links + 1
        if links > LONGEST_CHAIN:
            raise refusal(code.line, TOO_LONG)
        return self.operate(code.text, [self.evaluate(part, scope) for part in code.parts])

    def operate(self, name: str, values: list[Value]) -> Value:
        if name in ("==", "!=") and all(isinstance(value, str) for value in values):
            return Number((values[0] == values[1]) == (name == "=="))
        first = values[0]
        if (
            isinstance(first, Expression)
            and is_fixed(first)
            and name == ("or" if first.number else "and")
        ):
            return truth(first)
        for span, other in (values, values[::-1]) if len(values) == 2 else ():
            if isinstance(span, Span) and (name in "+*" or (name in "-/" and span is values[0])):
                ends = (operation(name, span.at(k), scalar(other)) for k in (0, span.count - 1))
                first_time, last = map(constant, ends)
                return Span(first_time, (last - first_time) / (span.count - 1), span.count)
        return elementwise(partial(operation, name), *values)

    def reduce(self, name: str, values: Sequence[Value]) -> Expression:
        """By sum, prod, mean, min or max."""
        if name in ("min", "max") and len(values) == 1 and isinstance(span := values[0], Span):
            return span.at(0 if (span.step > 0) == (name == "min") else span.count - 1)
        terms = numbers_in(values)
        total = combined({"sum": "+", "mean": "+", "prod": "*"}.get(name, name), terms)
        return operation("/", total, Number(len(terms))) if name == "mean" else total

    def collection(self, entries: Arguments, shape: str, line: int) -> Vector:
        items = [with_name(value, label, line) for label, value in entries]
        labels = [label for label, _ in entries]
        if not self.is_in_rates:
            pairs = zip(labels, items, strict=True)
            self.labelled += [x for label, x in pairs if label and isinstance(x, Named)]
        return vector(items, shape, labels)

    def on_assign(self, code: Code, scope: Scope) -> Value:
        target, source = code.parts
        value = self.evaluate(source, scope)
        if code.text == "outer":
            outer = scope.parent and scope.parent.holder(root_of(target).text)
            scope = outer if outer and outer is not self.functions else self.top
        elif code.text:
            value = self.updated(code, self.evaluate(target, scope), value)
        return self.assign(target, value, scope)

    def updated(self, code: Code, old: Value, step: Value) -> Value:
        """The value after += and the like."""
        try:
            return self.operate(code.text, [old, step])
        except NotUnderstood as reason:
            reason.line = reason.line or code.line
            return Unknown(reason)

    def assign(self, target: Code, value: Value, scope: Scope) -> Value:
        if target.kind == "name":
            return self.bind(target.text, value, scope, target.line)
        try:
            self.store(target, value, scope)
        except NotUnderstood as reason:
            reason.line = reason.line or target.line
            self.spoil_target(target, Unknown(reason), scope)
        return value

    def spoil_target(self, target: Code, unknown: Unknown, scope: Scope) -> None:
        for part in target.parts if target.kind == "sequence" else ():
            self.spoil_target(part, unknown, scope)
        if (root := root_of(target)).kind == "name":
            self.bind(root.text, unknown, scope, target.line)

    def bind(self, name: str, value: Value, scope: Scope, line: int) -> Value:
        self.name_items(value, name, line, is_argument=False)
        value = with_name(value, name, line)
        if scope.shares_parent and (holder := scope.holder(name)) not in (None, self.functions):
            scope = holder or scope
        scope = scope.homes.get(name, scope)
        self.memory.put(scope, name, value)
        self.ledger.wrote((scope, name), replaces=not self._branches)
        return value

    def name_items(self, value: Value, name: str, line: int, is_argument: bool) -> None:
        """In place, as a name changes no value."""
        if not isinstance(value, Vector) or isinstance(value.content, Unknown):
            return
        entries = list(value.content)
        for index, (label, each) in enumerate(entries):
            if not isinstance(each, Expression) or value.shape == "record":
                continue
            if len(entries) == 1 and not (is_argument and isinstance(each, Named)):
                entries[index] = label, Named(name, each, line, is_argument)
            elif isinstance(each, State) or not (isinstance(each, Named) or each.moves):
                entries[index] = label, Named(f"{name}{index + self.first_index}", each, line, True)
        value.content = tuple(entries)

    def on_choice(self, code: Code, scope: Scope, rest: Sequence[Code] | None = None) -> Value:
        """With `rest`, each branch goes on to the end of the function."""
        branches = [(*branch.parts, *(rest or ())) for branch in code.parts[1:]]
        try:
            condition = truth(scalar(self.evaluate(code.parts[0], scope)))
        except NotUnderstood as reason:
            reason.line = reason.line or code.line
            return self.both(branches, scope, reason, code.line, rest is not None)
        # In the rates a condition on parameters stays, so that it follows the sliders.
        is_open = self._doubts or (self.is_in_rates and not is_fixed(condition))
        if condition.number is None or is_open:
            return self.both(branches, scope, condition, code.line, rest is not None)
        return self.run(branches[not condition.number], scope, rest is not None)

    def both(
        self,
        branches: Iterable[Sequence[Code]],
        scope: Scope,
        condition: Expression | NotUnderstood,
        line: int,
        is_tail: bool,
    ) -> Value:
        ends: list[tuple[Value, Changes]] = []
        leaves_early = False
        self._branches += 1
        try:
            for statements in branches:
                with self.memory.trial() as changes, suppress(Stopped):
                    try:
                        ends.append((self.run(statements, scope, is_tail), changes))
                    except Returned as returned:
                        ends.append((returned.value, changes))
                        leaves_early = not is_tail
        finally:
            self._branches -= 1
        if leaves_early:
            raise Returned(Unknown(NotUnderstood("a return from inside an expression", line)))
        if len(ends) < 2:  # the other branch only checks for errors
            self.memory.keep(ends[0][1] if ends else {})
            return ends[0][0] if ends else self.on_stop(Code("stop", line), scope)
        (yes, yes_changes), (no, no_changes) = ends
        if isinstance(condition, NotUnderstood):
            self.memory.spoil(yes_changes | no_changes, condition)
            return Unknown(condition)
        self.memory.merge(condition, yes_changes, no_changes, line)
        return either(condition, yes, no)

    def doubt(self, statements: Sequence[Code], scope: Scope, reason: NotUnderstood) -> None:
        """For code that may run never, once or many times."""
        self.spoil_effects(lambda: self.run(statements, scope), reason)
        if any(statement.may_return() for statement in statements):
            raise Returned(Unknown(reason))

    def spoil_effects(self, action: Callable[[], object], reason: NotUnderstood) -> None:
        self._doubts += 1
        with self.memory.trial() as changes, suppress(Returned, Stopped):
            action()
        self._doubts -= 1
        self.memory.spoil(changes, reason)

    def spoil_all(self, scope: Scope, what: str, line: int) -> None:
        """For code from elsewhere, which could change any value."""
        reason = NotUnderstood(f"{what}, which could change any value,", line)
        if self.is_in_rates:
            raise Returned(Unknown(reason))
        for holder in (scope, self.top):
            for name, value in list(holder.names.items()):
                if isinstance(value, Expression | Vector | Span | str):
                    self.memory.put(holder, name, Unknown(reason))

    def on_loop(self, code: Code, scope: Scope) -> Value:
        target, over, body = code.parts
        reason, met = NotUnderstood("a loop", code.line), self._solvers_met
        values = self.evaluate(over, scope)
        self.spoil_target(target, Unknown(reason), scope)
        # Twice, as the second pass meets what the first has left.
        for _ in range(2):
            self.spoil_effects(lambda: self.run(body.parts, scope), reason)
        if self._solvers_met > met and not self._doubts:
            if not any(part.text in ("continue", "next", "break") for part in body.walk()):
                with suppress(NotUnderstood):
                    self.assign(target, item(values, 0), scope)
            try:
                self.run(body.parts, scope)
            except Run as run:
                run.is_in_loop = True
                run.remarks.append(f"Of the loop on line {code.line}, only the first run is read.")
                raise
            raise refusal(code.line, "this loop calls the solver. Write one call outside it.")
        if body.may_return():
            raise Returned(Unknown(reason))
        raise reason

    def arguments(self, code: Code, scope: Scope) -> Arguments:
        pairs = zip(code.labels, code.parts[1:], strict=True)
        return [(label, self.evaluate(part, scope)) for label, part in pairs]

    def matched(
        self, names: Sequence[str], arguments: Arguments
    ) -> tuple[dict[str, Value], Arguments]:
        """The arguments by name, and those that are left over."""
        given = {label: value for label, value in arguments if label in names}
        free = [name for name in names if name not in given]
        rest: Arguments = []
        for label, value in arguments:
            if not label and free:
                given[free.pop(0)] = value
            elif label not in names:
                rest.append((label, value))
        return given, rest

    def frame(self, function: Closure, arguments: Arguments) -> tuple[Scope, dict[str, Value]]:
        given, rest = self.matched(function.code.labels, arguments)
        if rest:
            raise NotUnderstood("a call with more arguments than its function takes")
        return Scope(function.scope), given

    def call(self, function: Closure, arguments: Arguments) -> Value:
        code = function.code
        if code in self._active:
            raise NotUnderstood("a function that calls itself")
        scope, given = self.frame(function, arguments)
        takes_state = any(map(_holds_state, given.values()))
        for name, value in given.items():
            self.name_items(value, name, code.line, is_argument=True)
            # The name of a helper's argument says less than the name of what it is given.
            is_fresh = isinstance(value, Number | Open) or (
                isinstance(value, Named) and value.is_makeshift
            )
            is_named = is_fresh or takes_state or not self.is_in_rates
            scope.names[name] = with_name(value, name, code.line) if is_named else value
            self.ledger.wrote((scope, name))
        self._active.append(code)
        try:
            for name, default in zip(code.labels, code.parts, strict=False):
                if name not in given:
                    value = self.default(function, name, default, scope)
                    scope.names[name] = with_name(value, name, default.line)
            return self.run(code.parts[-1].parts, scope, is_tail=True)
        except Returned as returned:
            return returned.value
        finally:
            self._active.pop()

    def default(self, function: Closure, name: str, code: Code, scope: Scope) -> Value:
        if name in function.defaults:
            return function.defaults[name]
        if is_omitted(code):
            return Unknown(NotUnderstood(f"the argument {name}, which is not passed,", code.line))
        return self.evaluate(code, scope)

    def unknown_call(self, name: str, arguments: Arguments, line: int) -> Unknown:
        reason = NotUnderstood(f"the function {name}", line)
        for _, value in arguments:
            if isinstance(value, Closure):
                unknowns: Arguments = [(n, Unknown(reason)) for n in value.code.labels]
                self.spoil_effects(partial(self.attempt, value, unknowns), reason)
        return Unknown(reason)

    def call_for_each(self, name: str, values: Value, arguments: Arguments, line: int) -> Unknown:
        """As by lapply. `arguments` are the function and what else it is given."""
        met = self._solvers_met
        unknown = self.unknown_call(name, arguments, line)
        (_, function), *others = arguments
        if self._solvers_met > met and not self._doubts and isinstance(function, Closure):
            try:
                first = item(values, 0)
            except NotUnderstood as reason:
                first = Unknown(reason)
            try:
                self.attempt(function, [("", first), *others])
            except Run as run:
                run.remarks.append(f"Of {name} on line {line}, only the first run is read.")
                raise
        return unknown

    def attempt(self, function: Closure, arguments: Arguments) -> Value:
        try:
            return self.call(function, arguments)
        except NotUnderstood as reason:
            reason.line = reason.line or function.code.line
            return Unknown(reason)

    def is_at_solver(self) -> bool:
        """Call this on meeting a solver. It is false where the call may never happen."""
        self._solvers_met += not self.is_in_rates
        return not (self._doubts or self.is_in_rates)

    def first_and_last(self, times: Value) -> tuple[float, float]:
        if length(known(times)) < 2:
            raise NotUnderstood("a single time")
        return constant(item(times, 0)), constant(item(times, length(times) - 1))


def _holds_state(value: Value) -> bool:
    if not isinstance(value, Vector) or isinstance(value.content, Unknown):
        return False
    return any(isinstance(x, Expression) and isinstance(origin(x), State) for x in value.items)
