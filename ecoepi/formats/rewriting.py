"""Change values and marks in a model's text, and leave the rest as its author wrote it.

Each result is read back, so a text in which a change lands wrongly is never handed out.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from ecoepi.errors import InputError
from ecoepi.formats.annotations import MARK, annotation_of, written
from ecoepi.formats.files import model_from_any
from ecoepi.formats.xpp.reader import looks_like_ode
from ecoepi.model.definition import Model, Values, Variable
from ecoepi.model.notation import plain_name

# A name or a start, and its value: a number before another name, or else all up to a separator.
_ASSIGNMENT = re.compile(
    r"(?<![\w.'/])(?P<name>\w+(?:\(0\))?)\s*=(?!=)\s*"
    r"(?P<value>[-+.\deE]+(?=\s+\w+\s*=)|(?:[^;,()\s]|\([^()]*\)|\s+(?=[^;,\s]))+)"
)
_MARKS = ("infected", "not infected")
_HORIZONS = (  # in equation text, and for XPPAUT
    (rf"(?m)^(\s*{MARK}\s*horizon\s*=\s*)\S+", f"{MARK} horizon = "),
    (r"(?mi)^(@.*\btotal\s*=\s*)[^\s,]+", "@ total="),
)


def with_values(
    text: str, model: Model, parameters: Values, initial: Values, horizon: float
) -> str | None:
    """`model` is what `text` reads as. None if the text cannot be made to say these values."""
    starts = model.set_starts(parameters, initial)
    wanted = {p.name: parameters[p.name] for p in model.parameters if p.value != parameters[p.name]}
    for variable in model.variables:
        value = starts.get(variable.name)
        if value is not None and (value != variable.value or variable.name in model.start_texts):
            wanted[f"{variable.name}(0)"] = value
    if not wanted and horizon == model.horizon:
        return text
    text = _with_numbers(text, wanted)
    if horizon != model.horizon:
        pattern, lead = _HORIZONS[looks_like_ode(text)]
        text, count = re.subn(pattern, lambda line: line[1] + written(horizon), text)
        text = text if count else _extended(text, lead + written(horizon))

    def is_right(new: Model) -> bool:
        values = {q.name: q.value for q in (*new.parameters, *new.variables)}
        has_horizon = horizon in (new.horizon, model.horizon)  # a text may leave it to the page
        return values.items() >= {**parameters, **starts}.items() and has_horizon

    return text if _reads_as(text, model, is_right) else None


def with_variable(text: str, model: Model, variable: Variable) -> str | None:
    """With the variable's role and marks as given. None if the text has no place for them."""
    lines, name = text.split("\n"), variable.name
    own = [k for k, line in enumerate(lines) if _subjects(line) == [name]]
    if not own:
        start = model.start_texts.get(name, written(variable.value))
        lines = [_without_start(line, name) for line in lines] + [f"{name}(0) = {start}"]
        own = [len(lines) - 1]
    had_range = any("range" in lines[k].partition(MARK)[2] for k in own)
    for k in own:
        lines[k] = lines[k].partition(MARK)[0].rstrip()
    place = next((k for k in reversed(own) if "#" not in lines[k]), own[-1])
    code, _, remark = lines[place].partition("#")
    wanted = [_as_marked(variable if v.name == name else v) for v in model.variables]
    for annotation in _annotations(variable, had_range):
        lines[place] = f"#{remark}\n" * bool(remark) + f"{code.rstrip()}  {annotation}".rstrip()
        text = "\n".join(lines)
        if _reads_as(text, model, lambda new: list(map(_as_marked, new.variables)) == wanted):
            return text
    return None


def _as_marked(variable: Variable) -> Variable:
    """Without what the reader adds: an assumption, that a marked one is never negative, and a
    mark as the meaning of one that has none."""
    is_marked = variable.infected and not variable.is_assumed
    return replace(
        variable,
        meaning=variable.name if variable.meaning in _MARKS else variable.meaning,
        infected=is_marked,
        is_assumed=False,
        may_be_negative=variable.may_be_negative and not (is_marked or variable.role),
    )


def _annotations(variable: Variable, has_range: bool) -> list[str]:
    """Ways to write it, from the shortest, which may not say all, to the fullest."""
    full = annotation_of(replace(variable, meaning=_as_marked(variable).meaning))
    parts = [part.strip() for part in full.removeprefix(MARK).split("|")]
    left_out = ("never negative", *(() if has_range else ("range =",)))
    brief = " | ".join(part for part in parts if not part.startswith(left_out))
    return [f"{MARK} {brief}" if brief else "", full]


def _with_numbers(text: str, wanted: Mapping[str, float]) -> str:
    missing = dict(wanted)

    def rewritten(match: re.Match[str]) -> str:
        if (value := missing.pop(plain_name(match["name"]), None)) is None:
            return match[0]
        return match[0][: match.start("value") - match.start()] + written(value)

    lines = (line.partition("#") for line in text.split("\n"))
    text = "\n".join(_ASSIGNMENT.sub(rewritten, code) + sign + rest for code, sign, rest in lines)
    for name, value in missing.items():
        text = _extended(text, f"{name} = {written(value)}")
    return text


def _extended(text: str, line: str) -> str:
    body = re.sub(r"(?i)\n\s*done\s*$", "", text).rstrip()  # XPPAUT reads nothing after that
    return f"{body}\n{line}\n"


def _subjects(line: str) -> list[str]:
    """For each statement on the line, the variable whose rate or start it is, or else ""."""
    code = line.partition("#")[0]
    statements = re.split(r";|,(?=\s*\w+(?:\(0\))?\s*=(?!=))", code)
    heads = (
        re.match(r"\s*(?:d(\w+)/dt|(\w+)(?:'|\(0\)|\(t\+1\)))\s*=", s)
        for s in statements
        if s.strip()
    )
    return [plain_name(head[1] or head[2]) if head else "" for head in heads]


def _without_start(line: str, name: str) -> str:
    code, sign, remark = line.partition("#")
    kept = _ASSIGNMENT.sub(lambda m: "\0" if plain_name(m["name"]) == f"{name}(0)" else m[0], code)
    return re.sub(r"\0\s*[;,]\s*|\s*[;,]?\s*\0", "", kept) + sign + remark


def _reads_as(text: str, model: Model, is_right: Callable[[Model], bool]) -> bool:
    try:
        new = model_from_any(text).keeping(model.parameter_names)
    except InputError:
        return False
    is_same = (new.system.rates, new.system.events) == (model.system.rates, model.system.events)
    return is_same and new.variable_names == model.variable_names and is_right(new)
