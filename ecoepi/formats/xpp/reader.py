"""Translate an `.ode` file into equation text, line for line, or name the feature it cannot."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ecoepi.errors import InputError
from ecoepi.formats import notes
from ecoepi.formats.builder import Builder
from ecoepi.formats.steps import MIXED
from ecoepi.formats.syntax import parse_statements
from ecoepi.formats.text import build_model
from ecoepi.formats.tree import Node, Statement
from ecoepi.formats.units import Units
from ecoepi.formats.xpp.flags import Timing, is_balanced, is_edge_formula, timing_in
from ecoepi.formats.xpp.formulas import translated
from ecoepi.formats.xpp.lines import NAME, NUMBER, File, Flag, Formula, refusal, sort_lines
from ecoepi.formats.xpp.marks import with_commented_marks
from ecoepi.model.definition import Model
from ecoepi.model.discrete import is_timeless_map
from ecoepi.model.infection.recognition import with_recognised_epidemic
from ecoepi.model.symbolic import TIME, symbol

DEFAULT_TOTAL = 20.0
_LONGEST_TOTAL = 1e9
_LONGEST_EVENT = 10_000  # characters, once earlier changes are written into later ones
_SIGNS_OF_ODE = (
    r"^[ \t]*(?:@|d(?:one)?[ \t]*$|(?:p|par[a-z]*|i|init|n|num[a-z]*|aux)[ \t]+\w+[ \t]*="
    r"|global[ \t]+[-+]?[01][ \t])"
)
# XPPAUT knows a method by its first character, and takes one that it does not know for a map.
_METHODS_FOR_FLOWS = "emragvbqsc582y"
_WORD = re.compile(rf"(?<![\w.]){NAME}", re.IGNORECASE)


def looks_like_ode(text: str) -> bool:
    return bool(re.search(_SIGNS_OF_ODE, text.replace("\r", "\n"), re.IGNORECASE | re.MULTILINE))


def model_from_ode(text: str) -> Model:
    file = sort_lines(text)
    horizon = _horizon(file)
    writer = _TextWriter(file, horizon)
    equations = writer.text()
    statements = parse_statements(equations, units=Units(prefers_names=True))
    for statement in statements:
        for expression in statement.expressions():
            _refuse_stacked_powers(expression)
    model = build_model(equations, {}, {})
    for name in model.parameter_names:
        if name.lower() not in file.spellings:
            raise InputError(f"{name} is used but never defined. Add it with par.")
    _refuse_negative_divisors(model, statements)
    if _option(file, "t0") and _uses_time(model):
        raise refusal("a start at another time than 0 (t0)")
    remarks = [notes.hidden_outputs(file.outputs)] if file.outputs else []
    remarks += [notes.xppaut_grouping(*place) for place in writer.surprises]
    model = with_commented_marks(replace(model, horizon=horizon, notes=tuple(remarks)), text)
    return with_recognised_epidemic(model)


@contextmanager
def _on_line(number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Line {number}: {error}") from None


def _is_a_map(file: File) -> bool:
    """The method decides, however the equations are written."""
    number, method = file.options.get("meth", (0, "d" if file.has_steps else "r"))
    if file.has_steps and file.has_rates and not number:
        raise InputError(MIXED[0].upper() + MIXED[1:])
    with _on_line(number):
        if method[0] not in _METHODS_FOR_FLOWS + "d":
            raise InputError(f"XPPAUT takes @ meth={method} for a map. If so, write meth=discrete.")
        if file.has_steps and method[0] != "d":
            raise InputError(f"x(t+1) is a map, but @ meth={method} is for rates. Remove one.")
    return method[0] == "d"


def _horizon(file: File) -> float:
    if _option(file, "dt") < 0:
        with _on_line(file.options["dt"][0]):
            raise refusal("time that runs backwards (a negative dt)")
    total = _option(file, "total")
    return total if 0 < total < _LONGEST_TOTAL else DEFAULT_TOTAL


def _option(file: File, key: str) -> float:
    number, value = file.options.get(key, (0, "0"))
    start = re.match(rf"{NUMBER}|[-+]?inf", value)
    if key != "dt" and not (start and start[0] == value):
        raise InputError(f"Line {number}: The option {key} must be a plain number.")
    return float(start[0]) if start else 0.0


def _uses_time(model: Model) -> bool:
    if model.system.is_discrete:
        return not is_timeless_map(model)
    parts = list(model.system.rates)
    for event in model.system.events:
        parts += [TIME if event.condition is None else event.condition]
        parts += [value for _, value in event.assignments]
    return any(part.has(TIME) for part in parts)


class _TextWriter:
    """Each line of the file stays on its line, so that later messages point at it."""

    def __init__(self, file: File, horizon: float) -> None:
        self.file, self.horizon = file, horizon
        self.variables = [f.name for f in file.formulas if f.kind == "rate"]
        self.definitions = {f.name: f for f in file.formulas if f.kind != "rate"}
        self.starts = {name: value for name, (_, value) in file.starts.items()}
        self.edges = {
            name
            for name, f in self.definitions.items()
            if f.left == f"{name}(s)" and is_edge_formula(f.right, horizon)
        }
        self.surprises: list[tuple[int, str]] = []

    def text(self) -> str:
        file = self.file
        for name, (number, _) in file.starts.items():
            if name not in self.variables:
                raise InputError(f"Line {number}: {name} is given a start, but has no equation.")
        roots = [f.right for f in file.formulas if f.kind == "rate"]
        for flag in file.flags:
            roots += (self.timing(flag) or [self.condition(flag)])[:2]
            roots += dict(flag.changes).values()
        needed = self.reached(" ".join(roots))
        lines, ending = dict(file.values), "(t+1)" if _is_a_map(file) else "'"
        for formula in file.formulas:
            with _on_line(formula.line):
                if formula.kind == "rate" or formula.name in needed:
                    self.check(formula)
                elif formula.name in self.edges or not self.is_readable(formula):
                    continue
                left = formula.left.replace("'", ending)
                lines[formula.line] = f"{left} = {self.plain(formula.right, formula.line)}"
        for flag in file.flags:
            with _on_line(flag.line):
                lines[flag.line] = self.event(flag)
        body = [lines.get(number, "") for number in range(1, max(lines, default=0) + 1)]
        body += [f"{name}(0) = {self.starts.get(name, '0')}" for name in self.variables]
        return _WORD.sub(lambda w: file.spellings.get(w[0].lower(), w[0].lower()), "\n".join(body))

    def plain(self, formula: str, line: int) -> str:
        text, is_surprising = translated(formula, self.file.spellings)
        if is_surprising:
            self.surprises.append((line, text))
        return text

    def reached(
        self, text: str, through: tuple[str, ...] = ("fixed", "function", "derived")
    ) -> set[str]:
        """The names that `text` uses, also by way of definitions of these kinds."""
        found: set[str] = set()
        waiting = _words(text)
        while waiting:
            found.add(name := waiting.pop())
            if (formula := self.definitions.get(name)) and formula.kind in through:
                waiting |= _words(formula.right) - _words(formula.left) - found
        return found

    def is_readable(self, formula: Formula) -> bool:
        used = (self.definitions.get(name) for name in self.reached(formula.name))
        return not any(other and other.problem for other in used)

    def check(self, formula: Formula) -> None:
        if formula.problem:
            raise formula.problem
        used = self.reached(formula.right, ("function",))
        fixed = [f for name, f in self.definitions.items() if name in used and f.kind == "fixed"]
        if formula.kind == "derived" and (fixed or used & {"t", *self.variables}):
            raise refusal(
                f"a derived parameter that is not made of parameters (!{formula.name}), "
                "which XPPAUT works out only once"
            )
        for other in fixed if formula.kind == "fixed" else ():
            if other.line >= formula.line:
                raise InputError(
                    f"The fixed quantity {other.name} is used above its own line, where XPPAUT "
                    f"takes its value from the step before. Move line {other.line} up."
                )

    def condition(self, flag: Flag) -> str:
        """Without the function that an export puts around it for XPPAUT's sake."""
        name, _, rest = flag.condition.partition("(")
        is_ours = flag.sign > 0 and name in self.edges and rest.endswith(")")
        return rest[:-1] if is_ours and is_balanced(rest[:-1]) else flag.condition

    def timing(self, flag: Flag) -> Timing | None:
        condition = self.condition(flag)
        timing = timing_in(condition, self.horizon) if condition != flag.condition else None
        moves = timing and self.reached(f"{timing.first} {timing.period}") & {"t", *self.variables}
        return None if moves else timing

    def event(self, flag: Flag) -> str:
        """XPPAUT makes a flag's changes in turn, and an event here makes them all at once."""
        changes: dict[str, str] = {}
        timing = self.timing(flag)
        for name, formula in flag.changes:
            if timing and timing.period:
                formula = formula.replace(timing.instant(), "t")
            if name not in self.variables:
                raise refusal(f"an event (global) that sets {name}, which is no variable")
            called = (self.definitions.get(word) for word in _words(formula))
            inside = " ".join(f.name for f in called if f and f.kind == "function")
            if self.reached(inside, ("function",)) & changes.keys():
                raise refusal("an event (global) whose function uses a variable that it has set")
            changes[name] = _WORD.sub(
                lambda w: f"({changes[w[0].lower()]})" if w[0].lower() in changes else w[0],
                self.plain(formula, flag.line),
            )
            if len(changes[name]) > _LONGEST_EVENT:
                raise InputError("This event is too large once written out. Simplify it.")
        listing = ", ".join(f"{name} = {value}" for name, value in changes.items())
        if timing:
            first, period = (self.plain(part, flag.line) for part in timing[:2])
            start = f" from t = {first}" * (first != period)
            return f"every {period}{start}: {listing}" if period else f"at t = {first}: {listing}"
        if flag.sign:
            condition = (
                f"{self.plain(self.condition(flag), flag.line)} {'>=' if flag.sign > 0 else '<='} 0"
            )
            return f"when {condition}: {listing}"
        # With sign 0 XPPAUT acts only on an exact zero, which t has at the start.
        is_constant = self.reached(" ".join(changes.values())).isdisjoint(self.variables)
        if flag.condition.lower() != "t" or not is_constant:
            raise refusal(
                "an event (global) of sign 0, other than to compute starts from parameters"
            )
        self.starts |= changes
        return ""


def _words(text: str) -> set[str]:
    return set(_WORD.findall(text.lower()))


def _refuse_stacked_powers(expression: Node) -> None:
    """XPPAUT reads a^b^c as (a^b)^c, and most other programs as a^(b^c)."""
    for node in expression.walk():
        if node.kind == "power" and node.children[1].kind in ("power", "negate"):
            raise node.token.error(
                "put brackets around this exponent, or around the power before it."
            )


def _refuse_negative_divisors(model: Model, statements: list[Statement]) -> None:
    """XPPAUT's mod is the usual one only for a positive divisor."""
    values = {symbol(q.name): q.value for q in (*model.parameters, *model.variables)}
    names = {name.name for name in values}
    helpers = {s.name: s for s in statements if s.kind == "definition" and s.name not in names}
    for statement in statements:
        for node in (node for value in statement.expressions() for node in value.walk()):
            if node.kind == "call" and node.token.text == "mod" and len(node.children) == 2:
                builder = Builder({*names, *statement.arguments}, helpers)
                if builder.build(node.children[1]).subs(values).is_negative:
                    with _on_line(node.token.line):
                        raise refusal("mod with a negative divisor")
