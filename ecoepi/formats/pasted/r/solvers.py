"""A call of one of deSolve's solvers."""

from ecoepi.formats.pasted.formulas import (
    refusal,
)
from ecoepi.formats.pasted.r.library import sequence
from ecoepi.formats.pasted.scripts.code import Code
from ecoepi.formats.pasted.scripts.following import Arguments, Follower, Run
from ecoepi.formats.pasted.scripts.values import (
    NotUnderstood,
    Unknown,
    Value,
    Vector,
)

SOLVERS = ("ode", "lsoda", "lsode", "lsodes", "lsodar", "vode", "radau", "rk4", "rk", "euler")
OTHER_SOLVERS = {
    "dede": "delays",
    "daspk": "algebraic equations",
    **dict.fromkeys(("ode.1D", "ode.2D", "ode.3D", "ode.band"), "models in space"),
}
_HARMLESS_OPTIONS = (
    "method", "rtol", "atol", "jacfunc", "jactype", "verbose", "tcrit", "hmin", "hmax", "hini",
    "ynames", "maxord", "maxordn", "maxords", "bandup", "banddown", "maxsteps", "mf",
)  # fmt: skip
_CHANGING_OPTIONS = ("events", "rootfunc", "forcings", "dllname", "initfunc", "mass", "lags")


def solve(follower: Follower, name: str, arguments: Arguments, code: Code) -> Value:
    if not follower.is_at_solver():
        raise NotUnderstood(f"the result of {name}")
    if name in OTHER_SOLVERS:
        raise refusal(code.line, f"{name} is for {OTHER_SOLVERS[name]}, which are not read.")
    if name == "new":  # simecol's way to hold the same four things
        own = {"main": "func", "init": "y", "solver": "method"}
        arguments = [(own.get(label, label), value) for label, value in arguments[1:]]
    given, rest = follower.matched(("y", "times", "func", "parms"), arguments)
    extras: Arguments = [("", given.get("parms"))]
    for label, value in rest:
        changing = [option for option in _CHANGING_OPTIONS if label and option.startswith(label)]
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
        times = sequence(follower, list(times.entries))
    raise Run(given.get("func"), given.get("y"), times, extras, True, follower.ledger.open[-1])


def _is_unread_text(value: Value) -> bool:
    return isinstance(value, Unknown) and "rkMethod" not in value.reason.what
