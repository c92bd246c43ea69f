"""A call of solve_ivp or odeint."""

from ecoepi.formats.pasted.formulas import (
    Number,
    refusal,
)
from ecoepi.formats.pasted.scripts.code import Code
from ecoepi.formats.pasted.scripts.following import (
    Arguments,
    Follower,
    Run,
)
from ecoepi.formats.pasted.scripts.values import (
    Closure,
    NotUnderstood,
    Open,
    Value,
    Vector,
    constant,
    scalar,
)

_SOLVER_ARGUMENTS = {
    "odeint": ("func", "y0", "t", "args"),
    "solve_ivp": ("fun", "t_span", "y0", "method", "t_eval", "dense_output", "events",
                  "vectorized", "args"),
}  # fmt: skip
SEQUENCES = ("list", "tuple")


def solve(follower: Follower, name: str, arguments: Arguments, code: Code) -> Value:
    if not follower.is_at_solver():
        raise NotUnderstood(f"the result of {name}")
    given, rest = follower.matched(_SOLVER_ARGUMENTS[name], arguments)
    remarks, extras = [], given.get("args")
    try:
        is_time_first = name == "solve_ivp" or bool(constant(dict(rest).get("tfirst", Number(0))))
        if isinstance(extras, Open):
            values: list[Value] = []
        elif isinstance(extras, Vector) and extras.shape in SEQUENCES:
            values = extras.items
        else:
            values = [] if extras is None else [scalar(extras)]
    except NotUnderstood as reason:
        raise refusal(
            reason.line or code.line,
            f"{reason.what} is not understood, and the rates depend on it.",
        ) from None
    function = given.get("func", given.get("fun"))
    if isinstance(extras, Open) and isinstance(function, Closure):
        values = [Open(label) for label in function.code.labels[2:]]
    if given.get("events") is not None:
        remarks.append(f"The events of line {code.line} are left out, so they do not end the run.")
    times = given.get("t", given.get("t_span"))
    passed: Arguments = [("", value) for value in values]
    raise Run(
        function, given.get("y0"), times, passed, is_time_first, follower.ledger.open[-1], remarks
    )
