"""A call of ode45 or one of its relatives."""

from contextlib import suppress

from ecoepi.formats.pasted.formulas import (
    refusal,
)
from ecoepi.formats.pasted.scripts.code import Code
from ecoepi.formats.pasted.scripts.following import (
    Arguments,
    Follower,
    Run,
)
from ecoepi.formats.pasted.scripts.values import (
    NotUnderstood,
    Open,
    Scope,
    Value,
    Vector,
)

SOLVERS = (
    "ode45", "ode23", "ode78", "ode89", "ode113", "ode15s", "ode23s", "ode23t", "ode23tb", "lsode",
)  # fmt: skip
OTHER_SOLVERS = {"dde23": "delays", "ddesd": "delays", "ode15i": "implicit equations"}
_NOTED_OPTIONS = {
    "events": "do not end the run",
    "nonnegative": "do not hold the variables at 0",
}


def solve(follower: Follower, name: str, values: list[Value], code: Code, scope: Scope) -> Value:
    if not follower.is_at_solver():
        raise NotUnderstood(f"the result of {name}")
    if name in OTHER_SOLVERS:
        raise refusal(code.line, f"{name} is for {OTHER_SOLVERS[name]}, which are not read.")
    if len(values) < 3:
        raise refusal(code.line, f"{name} needs the rates, the times and the start.")
    function, times, start, *rest = values
    extras: Arguments = [("", value) for value in rest[1:]]
    if isinstance(function, str):
        function = follower.on_name(Code("name", code.line, function, labels=("handle",)), scope)
        if extras:  # a function that is named in quotes gets a flag first
            extras.insert(0, ("", ""))
    if name == "lsode":
        raise Run(function, times, start, [], False, follower.ledger.open[-1])
    remarks = _option_remarks(rest[0], code.line) if rest else []
    raise Run(function, start, times, extras, True, follower.ledger.open[-1], remarks)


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
