"""Scripts that never reach a solver: a function file, or the middle of a longer script."""

from ecoepi.errors import InputError
from ecoepi.formats.pasted.formulas import Expression
from ecoepi.formats.pasted.scripts.code import DERIVED_CLASS, Code, is_omitted
from ecoepi.formats.pasted.scripts.following import (
    Arguments,
    Follower,
    Run,
)
from ecoepi.formats.pasted.scripts.values import Closure, Open, Span, Value, Vector
from ecoepi.model.notation import listed

_STARTS = ("y0", "x0", "state", "init", "yini", "inits", "initial", "start", "initial_state")
_TIMES = ("times", "tspan", "t_span", "t", "time")
_PARAMETERS = ("parms", "params", "parameters", "pars", "p")


def _functions(follower: Follower) -> dict[str, Closure]:
    found = follower.functions.names | follower.top.names
    found = follower.methods(found.values()) | found
    functions = ((name, value) for name, value in found.items() if isinstance(value, Closure))
    return dict(sorted(functions, key=lambda pair: pair[1].code.line))


def _outermost(functions: dict[str, Closure]) -> dict[str, Closure]:
    def is_called(name: str) -> bool:
        return any(name in f.code.names() for other, f in functions.items() if other != name)

    return {name: function for name, function in functions.items() if not is_called(name)}


class _Guesses:
    """The script's own values for what no call passes, found by name."""

    def __init__(self, follower: Follower) -> None:
        self.follower = follower
        self.taken: list[str] = []

    def first_of(self, names: tuple[str, ...], kinds: tuple[type, ...]) -> Value:
        for name in names:
            if isinstance(self.follower.top.names.get(name), kinds):
                self.taken.append(name)
                return self.follower.on_name(Code("name", 0, name), self.follower.top)
        return None

    def arguments(self, function: Closure, skipped: int) -> Arguments:
        found: Arguments = []
        pairs = list(zip(function.code.labels, function.code.parts, strict=False))
        if "nargin" in function.code.names():  # it has values of its own for what is left out
            function.defaults |= {name: Open(name) for name, _ in pairs[skipped:]}
            return found
        for name, default in pairs[skipped:]:
            if is_omitted(default):
                value = self.first_of((name,), (Expression, Vector, Span, Closure))
                if value is None and name.lower() in _PARAMETERS:
                    value = self.first_of(_PARAMETERS, (Vector,))
                found.append((name, Open(name.lstrip("*")) if value is None else value))
        return found

    def remarks(self, first: str) -> list[str]:
        taken = f" It is taken to be given {listed(self.taken)}." if self.taken else ""
        return [first + taken]


def run_inside_a_function(follower: Follower) -> None:
    """Raises the `Run` of the first function that calls a solver, if there is one."""
    for name, function in _functions(follower).items():
        if function.code.names().isdisjoint(follower.solvers):
            continue
        guesses = _Guesses(follower)
        try:
            with follower.ledger.reading(Code("block", function.code.line), gives_value=False):
                follower.attempt(function, guesses.arguments(function, 0))
        except Run as run:
            if isinstance(run.rates, Open) and not run.rates.is_undefined:
                continue  # it solves whatever it is given
            is_rates = isinstance(run.rates, Closure) and name in run.rates.code.names()
            if function.code.labels and not is_rates and run.rates is not function:
                run.remarks += guesses.remarks(f"No call of {name} could be followed.")
            raise


def assumed_run(follower: Follower) -> Run:
    functions = _functions(follower)
    fitting = _outermost(
        {name: f for name, f in functions.items() if follower.time_position(f) is not None}
    )
    if len(fitting) > 1:
        names = [f"{name} (line {function.code.line})" for name, function in fitting.items()]
        raise InputError(f"Any of {listed(names)} could be the rates. Add the call of the solver.")
    if not fitting:
        classes = [c for c in follower.script.body.walk() if c.text == DERIVED_CLASS]
        cause = f"Line {classes[0].line}: {DERIVED_CLASS} is not understood. " if classes else ""
        raise InputError(
            f"{cause}No call of {follower.solvers[0]} was found{' outside it' * bool(classes)}, "
            "and no function of time and the state that gives the rates. Paste those."
        )
    ((name, function),) = fitting.items()
    is_time_first = follower.time_position(function) == 0
    state, guesses = function.code.labels[is_time_first], _Guesses(follower)
    statement = Code("block", function.code.line)
    with follower.ledger.reading(statement, gives_value=False):
        follower.on_name(Code("name", 0, name), follower.top)
        start = guesses.first_of((f"{state}0", f"{state}_0", *_STARTS), (Vector,))
        times = guesses.first_of(_TIMES, (Vector, Span))
        extras = guesses.arguments(function, 2)
    remarks = guesses.remarks(f"No call of a solver was found, so {name} is read as the rates.")
    return Run(function, start, times, extras, is_time_first, statement, remarks)
