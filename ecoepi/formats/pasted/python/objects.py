"""Plain classes, named tuples, argparse, and solvers that are objects (SciPy's `ode`, odespy)."""

from dataclasses import replace

from ecoepi.formats.pasted.formulas import Number
from ecoepi.formats.pasted.scripts.following import Arguments, Follower, Run
from ecoepi.formats.pasted.scripts.values import (
    Answer,
    Closure,
    NotUnderstood,
    Scope,
    Unknown,
    Value,
    Vector,
    items_of,
    known,
    vector,
)


def made(follower: Follower, path: str, arguments: Arguments) -> Answer:
    if path == "collections.namedtuple":
        given, rest = follower.matched(("typename", "field_names"), arguments)
        fields = given.get("field_names")
        names = fields.replace(",", " ").split() if isinstance(fields, str) else items_of(fields)
        is_plain = all(isinstance(name, str) for name in names)
        return vector(names, "tuple type") if is_plain and not rest else ...
    if path == "scipy.integrate.ode" or path.rpartition(".")[0] == "odespy":
        given, rest = follower.matched(("f",), arguments)
        return Vector((*given.items(), *rest), "solver")
    if path == "argparse.ArgumentParser":
        return Vector((), "parser")
    return ...


def instance(follower: Follower, kind: Vector, arguments: Arguments) -> Vector:
    """A record of the class's values, and of its methods with `self` filled in."""
    made, entries = Vector((), "record"), []
    for name, value in kind.entries:
        if isinstance(value, Closure) and value.code.labels[:1] == ("self",):
            code = replace(value.code, parts=value.code.parts[1:], labels=value.code.labels[1:])
            value = Closure(code, Scope(value.scope, {"self": made}), value.defaults)
        entries.append((name, value))
    made.content = tuple(entries)
    if isinstance(beginning := dict(entries).get("__init__"), Closure):
        known(follower.call(beginning, arguments))
    elif arguments or beginning is not None:
        raise NotUnderstood("a class whose __init__ cannot be followed")
    return made


def parser_method(follower: Follower, parser: Vector, name: str, arguments: Arguments) -> Value:
    """As when the script is run with no arguments: each has its default."""
    if name == "parse_args" and not arguments:
        return Vector(parser.entries, "record")
    given = dict(arguments)
    flags = [value for label, value in arguments if not label and isinstance(value, str)]
    if name != "add_argument" or not flags:
        reason = NotUnderstood(f"the method {name}")
        follower.memory.put(parser, "", Unknown(reason))
        raise reason
    flag = next((flag for flag in flags if flag.startswith("--")), flags[0])
    key = str(given.get("dest") or flag.lstrip("-").replace("-", "_"))
    switched = {"store_true": Number(0), "store_false": Number(1)}.get(str(given.get("action")))
    missing = Unknown(NotUnderstood(f"the argument {flag}, which has no default,"))
    value = given.get("default", missing if switched is None else switched)
    follower.memory.put(parser, "", parser.with_label(key, value, follower.ledger.open[-1].line))
    follower.ledger.wrote((parser, ""))
    return None


def named_tuple(follower: Follower, kind: Vector, arguments: Arguments, line: int) -> Vector:
    names = list(map(str, kind.items))
    given, rest = follower.matched(names, arguments)
    if rest or len(given) < len(names):
        raise NotUnderstood("a named tuple whose values do not fit its fields")
    return follower.collection([(name, given[name]) for name in names], "tuple", line)


def solver_method(follower: Follower, solver: Vector, name: str, arguments: Arguments) -> Value:
    settings: dict[str, Value] = {}
    if name in ("set_initial_value", "set_initial_condition"):
        settings = {"t": Number(0)} | follower.matched(("y", "t"), arguments)[0]
    elif name == "set_f_params":
        settings = {"f_args": Vector(tuple(arguments), "tuple")}
    elif name == "set":
        settings = dict(arguments)
    elif name in ("solve", "integrate") and arguments and follower.is_at_solver():
        raise _run(follower, dict(solver.entries), arguments[0][1] if name == "solve" else None)
    elif name != "set_integrator":
        raise NotUnderstood(f"the result of {name}")
    if settings:
        follower.memory.put(solver, "", tuple((dict(solver.entries) | settings).items()))
        follower.ledger.wrote((solver, ""))
    return solver


def _run(follower: Follower, settings: dict[str, Value], times: Value) -> Run:
    """odespy's rates take the state first. SciPy's take time, and go a step at a time."""
    is_time_first = times is None
    if times is None:
        last = Unknown(NotUnderstood("the steps that the script takes"))
        times = vector([settings.get("t"), last], "list")
    extras: Arguments = []
    if (listed := settings.get("f_args")) is not None:
        extras += [("", value) for value in items_of(listed)]
    if (named := settings.get("f_kwargs")) is not None:
        extras += zip(getattr(named, "labels", [""]), items_of(named), strict=True)
    statement = follower.ledger.open[-1]
    return Run(settings.get("f"), settings.get("y"), times, extras, is_time_first, statement)
