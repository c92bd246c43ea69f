"""The functions of R itself that a model may use."""

from ecoepi.formats.pasted.formulas import (
    FUNCTIONS_OF_ONE,
    Expression,
    Number,
    Operation,
    choice,
    combined,
    fixed_condition,
    is_condition,
    logarithm,
    truth,
)
from ecoepi.formats.pasted.r.vectors import UNNAMED, Missing, entries_of, flattened
from ecoepi.formats.pasted.scripts.following import Arguments, Follower
from ecoepi.formats.pasted.scripts.values import (
    Answer,
    NotUnderstood,
    Open,
    Span,
    Value,
    Vector,
    constant,
    divided,
    elementwise,
    filled,
    items_of,
    known,
    length,
    numbers_in,
    scalar,
    stepped,
    vector,
    whole,
)


def with_labels(follower: Follower, old: Value, labels: Value, line: int) -> Vector:
    if labels is None:
        return vector(items_of(old), getattr(old, "shape", "array"))
    names = [labels] if isinstance(labels, str) else items_of(labels)
    if len(names) != length(old) or not all(isinstance(name, str) for name in names):
        raise NotUnderstood("a list of names that does not fit its vector")
    shape = old.shape if isinstance(old, Vector) else "array"
    return follower.collection(list(zip(map(str, names), items_of(old), strict=True)), shape, line)


def call_library(follower: Follower, name: str, values: list[Value], line: int) -> Answer:
    match name, values:
        case "log", [value, base]:
            return elementwise(logarithm, value, base)
        case _, [value] if name in FUNCTIONS_OF_ONE or name == "ceiling":
            return elementwise(FUNCTIONS_OF_ONE[name.removesuffix("ing")], value)
        case "ifelse", [test, yes, no]:
            result = elementwise(choice, test, yes, no)
            size = 1 if isinstance(test, Open) else length(test)
            if length(result) != size:
                raise NotUnderstood("ifelse with a test that is shorter than its values")
            return vector(items_of(result), "array", getattr(test, "labels", ()))
        case "pmin" | "pmax", [first, *_]:
            result = elementwise(lambda *parts: combined(name[1:], parts), *values)
            labels = getattr(first, "labels", ())
            fits = len(labels) == length(result)
            return vector(items_of(result), "array", labels if fits else ())
        case ("sum" | "prod" | "min" | "max", [_, *_]) | ("mean", [_]):
            return follower.reduce(name, values)
        case "as.list" | "unlist", [Open() | None as value]:
            return value
        case "as.list", [value]:
            return Vector(entries_of(value), "list")
        case "unlist", [value]:
            return Vector(tuple(flattened(list(entries_of(value)))), "array")
        case "as.numeric" | "as.double" | "as.vector" | "unname", [value]:
            if isinstance(value, Vector) and not (name == "as.vector" and value.shape == "list"):
                return vector(value.items, value.shape if name == "unname" else "array")
            return value if isinstance(value, Span | Open | Vector) else scalar(value)
        case "invisible" | "print" | "suppressWarnings" | "suppressMessages", [value]:
            return value
        case "length", [value]:
            return Number(length(value))
        case "names", [Vector() as value] if UNNAMED not in value.labels:
            return vector(value.labels, "array")
        case "setNames", [value, labels]:
            return with_labels(follower, value, labels, line)
        case "numeric", [count]:
            return filled(Number(0), whole(count), "array")
        case "rep", [value, count] if not isinstance(value, Vector):
            return filled(value, whole(count), "array")
        case "is.null", [value] if not isinstance(known(value), Open):
            return Number(value is None)
        case "is.na" | "is.nan" | "is.infinite" | "is.finite", [value]:
            entries = value.entries if isinstance(value, Vector) else (("", value),)
            tests = tuple((label, _tested(name, each)) for label, each in entries)
            return Vector(tests, "array") if isinstance(value, Vector) else tests[0][1]
        case "anyNA", [value]:
            return combined("or", (_tested("is.na", each) for each in numbers_in(values)))
        case "any" | "all", [_, *_]:
            return truth(combined("or" if name == "any" else "and", numbers_in(values)))
        case "isTRUE", [value] if is_condition(scalar(value)):
            return scalar(value)
        case "inv.logit" | "invlogit" | "expit" | "logit", [value]:
            return logistic(follower, "qlogis" if name == "logit" else "plogis", [("", value)])
        case "modifyList", [Vector(shape="list") as old, Vector(shape="list") as changes]:
            new = Vector(old.entries, "list")
            for label, each in changes.entries:
                if not label or each is None or getattr(each, "shape", "") == "list":
                    return ...
                new.content = new.with_label(label, each, line)
            return new
    return ...


def _tested(name: str, value: Value) -> Expression:
    """What changes in a run is finite: a run that meets anything else stops, and says so."""
    if isinstance(value, Missing):
        return fixed_condition(name == "is.na")
    if not scalar(value).moves:
        constant(value)
    return fixed_condition(name == "is.finite")


def logistic(follower: Follower, name: str, arguments: Arguments) -> Answer:
    """plogis is 1/(1 + exp(-(q - location)/scale)), and qlogis is its inverse."""
    first = "q" if name == "plogis" else "p"
    given, rest = follower.matched((first, "location", "scale"), arguments)
    if rest or first not in given:
        return ...

    def adjusted(value: Value, *steps: tuple[str, str]) -> Value:
        for sign, key in steps:
            value = follower.operate(sign, [value, given[key]]) if key in given else value
        return value

    def share(x: Expression) -> Expression:
        odds_against = Operation("exp", Operation("negate", x))
        return Operation("/", Number(1), Operation("+", Number(1), odds_against))

    def log_odds(p: Expression) -> Expression:
        return Operation("log", Operation("/", p, Operation("-", Number(1), p)))

    if name == "plogis":
        return elementwise(share, adjusted(given[first], ("-", "location"), ("/", "scale")))
    return adjusted(elementwise(log_odds, given[first]), ("*", "scale"), ("+", "location"))


def sequence(follower: Follower, arguments: Arguments) -> Value:
    given, rest = follower.matched(("from", "to", "by", "length.out"), arguments)
    numbers = {name: constant(value) for name, value in given.items()}
    if rest or len(numbers) not in (2, 3):
        raise NotUnderstood("this form of seq")
    first, last = numbers.get("from", 1.0), numbers.get("to")
    if "length.out" in numbers and (last is None or ("from" in numbers and "by" not in numbers)):
        count = whole(given["length.out"])
        last = first + numbers.get("by", 1) * (count - 1) if last is None else last
        return divided(first, last, count, "array")
    if last is None or "length.out" in numbers:
        raise NotUnderstood("this form of seq")
    return stepped(first, numbers.get("by", 1 if last >= first else -1), last, "array")
