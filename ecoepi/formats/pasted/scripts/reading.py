"""From a followed script to a draft: find the rates, the start and the times."""

import re
from collections.abc import Sequence
from contextlib import suppress

from ecoepi.errors import InputError
from ecoepi.formats.pasted.draft import Draft, Equation
from ecoepi.formats.pasted.formulas import (
    Expression,
    Named,
    State,
    Time,
    aliases,
    origin,
    refusal,
    within,
)
from ecoepi.formats.pasted.scripts.following import Arguments, Follower, Run
from ecoepi.formats.pasted.scripts.leftovers import passed_over
from ecoepi.formats.pasted.scripts.uncalled import assumed_run, run_inside_a_function
from ecoepi.formats.pasted.scripts.values import (
    Closure,
    NotUnderstood,
    Open,
    Unknown,
    Value,
    Vector,
    WrongSize,
    constant,
    item,
    items_of,
    misplaced,
    scalar,
    vector,
)
from ecoepi.formats.text import MAX_VARIABLES
from ecoepi.model.notation import listed

_HORIZON_DIGITS = 12  # drops the rounding of a range such as 0, 0.1, 0.2, ...
_RATE_NAME = re.compile(r"d[._]?(\w[\w.]*?)(?:[._]?dt)?|(\w[\w.]*?)[._]?(?:dot|prime)")
_ADVICE = {
    "a loop": "Write each rate out.",
    "a matrix": "Write each rate out, with a name for each entry.",
    r"\S+, which an if": "Give it a value in an else.",
    "the function": "Write it as a formula, or give its result as a number.",
}


def read_script(follower: Follower) -> Draft:
    try:
        follower.follow()
        run_inside_a_function(follower)
        run = assumed_run(follower)
    except Run as found:
        run = found
    follower.is_in_rates = True
    with follower.ledger.reading(run.statement, gives_value=False):
        draft = _Reading(follower, run).draft()
    formulas = [f for e in draft.equations for f in (e.rate, e.start) if f is not None]
    used = set(map(origin, within(formulas)))
    draft.passed_over = passed_over(follower, run.statement, used) + draft.passed_over
    return draft


def variable_in(rate_name: str) -> str:
    """S for dS, dSdt, dS.dt or S_dot."""
    match = _RATE_NAME.fullmatch(rate_name)
    return (match[1] or match[2]) if match else ""


def _refused(reason: NotUnderstood, line: int) -> InputError:
    advice = next((text for what, text in _ADVICE.items() if re.match(what, reason.what)), "")
    message = f"{reason.what} is not understood, and the rates depend on it. {advice}"
    if isinstance(reason, WrongSize):
        message = f"the rates cannot be read, as there is {reason.what}."
    return refusal(reason.line or line, message.strip())


class _Reading:
    def __init__(self, follower: Follower, run: Run) -> None:
        self.follower, self.run, self.line = follower, run, run.statement.line
        self.remarks, self.passed_over = run.remarks, list[str]()
        if isinstance(run.rates, Open):
            raise refusal(self.line, f"the function {run.rates.name} is missing. Paste it too.")
        if not isinstance(run.rates, Closure):
            try:
                raise misplaced(run.rates, "the rates")
            except NotUnderstood as reason:
                raise _refused(reason, self.line) from None
        self.function = run.rates
        self.check_arguments()

    def check_arguments(self) -> None:
        names = self.function.code.labels[2:]
        for name, (keyword, value) in zip(names, self.run.extras, strict=False):
            if isinstance(value, Named) and not keyword and name != value.name in names:
                self.remarks.append(
                    f"The script passes {value.name} in the place of {name}, and it is read so. "
                    "Check the order."
                )

    def draft(self) -> Draft:
        starts = self.starts()
        try:
            if starts is None:
                states, rates, labels = self.of_any_size()
            else:
                labels = self.run.start.labels if isinstance(self.run.start, Vector) else [""]
                states, rates = self.rates(labels)
        except NotUnderstood as reason:
            raise _refused(reason, self.function.code.line) from None
        names = self.names(states, rates, labels)
        lines = [next((a.line for a in aliases(rate)), self.function.code.line) for rate in rates]
        rows = zip(names, rates, starts or [None] * len(rates), lines, strict=True)
        draft = Draft([Equation(*row) for row in rows], meanings=self.follower.script.comments)
        self.add_times(draft)
        draft.remarks, draft.passed_over = self.remarks, self.passed_over
        return draft

    def starts(self) -> list[Expression | None] | None:
        """None if even their number is unknown."""
        if self.run.start is None or isinstance(self.run.start, Open):
            return None
        try:
            items = items_of(self.run.start)
        except NotUnderstood as reason:
            self.pass_over("the start", reason)
            return None
        starts: list[Expression | None] = []
        for position, value in enumerate(items, start=1):
            try:
                starts.append(scalar(value))
            except WrongSize:
                raise _refused(NotUnderstood("a matrix as the start"), self.line) from None
            except NotUnderstood as reason:
                self.pass_over(f"the start of variable {position}", reason)
                starts.append(None)
        return starts

    def pass_over(self, what: str, reason: NotUnderstood) -> None:
        line, cause = reason.line or self.line, reason.what.rstrip(",")
        if cause == "a matrix":
            raise _refused(reason, line)
        if self.run.is_in_loop and cause == "a loop":
            raise refusal(line, "this loop makes the run in pieces. Write one call of the solver.")
        self.passed_over.append(f"Line {line}: {what}, which depends on {cause}")

    def rates(self, labels: Sequence[str]) -> tuple[list[State], list[Expression]]:
        """Twice, with all that the first call changed unknown: a rate may not remember."""
        memory = self.follower.memory
        line = self.function.code.line
        with memory.trial():
            with memory.trial() as changes:
                self.call(labels)
            memory.forget(changes, line)
            states, result = self.call(labels)
            if isinstance(result, Vector):
                result = Vector(result.content, result.shape)
        rates = items_of(result.formula if isinstance(result, Open) else result)
        for rate in rates:
            if isinstance(rate, Unknown):
                raise rate.reason
        if len(rates) != len(states):
            raise WrongSize(f"a function that gives {len(rates)} rates for {len(states)} variables")
        return states, [scalar(rate) for rate in rates]

    def call(self, labels: Sequence[str]) -> tuple[list[State], Value]:
        states = [State(index) for index in range(len(labels))]
        state = vector(states, self.follower.state_shape, labels)
        state.is_shared = True
        arguments: Arguments = [("", Time()), ("", state)]
        arguments = arguments if self.run.is_time_first else arguments[::-1]
        result = self.follower.attempt(self.function, [*arguments, *self.run.extras])
        try:
            return states, self.follower.rates_in(result)
        except NotUnderstood as reason:
            return states, Unknown(reason)

    def of_any_size(self) -> tuple[list[State], list[Expression], list[str]]:
        if labels := self.follower.labels_from_rates(self.function):
            states, rates = self.rates(labels)
            self.check_guess(labels, states, rates)
            return states, rates, labels
        failures: list[NotUnderstood] = []
        for size in range(1, MAX_VARIABLES + 2):
            try:
                states, rates = self.rates([self.follower.unknown_label] * size)
            except NotUnderstood as reason:
                failures.append(reason)
                continue
            if size == 1:
                self.remarks.append("With no start to go by, the state is read as one number.")
            return states, rates, [""] * size
        raise next((f for f in failures if not isinstance(f, WrongSize)), failures[-1])

    def check_guess(self, labels: list[str], states: list[State], rates: list[Expression]) -> None:
        """A name with no value must not be a variable that the guess has missed."""
        parts = list(within(rates))
        idle = [label.lower() for label, s in zip(labels, states, strict=True) if s not in parts]
        unvalued = [p.name.lower() for p in parts if isinstance(p, Named) and p.value is None]
        is_doubtful = any(name.startswith(label) for name in unvalued for label in idle)
        if unvalued and (is_doubtful or 2 * len(idle) > len(labels)):
            raise NotUnderstood("a state whose names are not given, as by y <- c(S = 99, I = 1),")
        self.remarks.append(f"With no start to go by, the variables are {listed(labels)}.")

    def names(self, states: list[State], rates: list[Expression], labels: list[str]) -> list[str]:
        meant = [
            next(filter(None, (variable_in(alias.name) for alias in aliases(rate))), "")
            for rate in rates
        ]
        is_telling = all(meant) and len(set(meant)) == len(meant) > 1
        names = []
        for state, label, by_rate in zip(states, labels, meant, strict=True):
            given = [alias.name for alias in state.aliases if not alias.is_makeshift]
            makeshift = [alias.name for alias in state.aliases] or [f"y{state.index + 1}"]
            by_rate = by_rate if is_telling and by_rate[0].isalpha() else ""
            names.append(label or (given and given[0]) or by_rate or makeshift[-1])
        for name, other in zip(names, meant, strict=True):
            if other != name and other in names:
                self.remarks.append(
                    f"The script gives the rate named after {other} in the place of {name}, "
                    "and it is read so. Check the order."
                )
        return names

    def add_times(self, draft: Draft) -> None:
        if self.run.times is None or isinstance(self.run.times, Open):
            return
        try:
            first, last = self.follower.first_and_last(self.run.times)
        except NotUnderstood as reason:
            self.pass_over("the horizon", reason)
            with suppress(NotUnderstood):
                draft.first_time = constant(item(self.run.times, 0))
                return
            if any(isinstance(part, Time) for part in within(e.rate for e in draft.equations)):
                self.remarks.append("The rates depend on time, which is taken to start at 0.")
            return
        if last <= first:
            raise refusal(self.line, "the times do not run forwards.")
        draft.first_time, draft.horizon = first, float(f"{last - first:.{_HORIZON_DIGITS}g}")
