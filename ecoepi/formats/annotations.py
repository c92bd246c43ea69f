"""Meanings, roles and slider ranges for equation text, written in comments that start with `#:`.

    #: title = Logistic growth
    r = 1    #: growth rate | group = Growth | range = 0 to 3

Being comments, they never change the equations. docs/model-files.md lists the keys.
"""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from ecoepi.errors import InputError, shorten, unknown_name
from ecoepi.formats.reactions import parse_with_reactions
from ecoepi.model.definition import Citation, Model, Parameter, Quantity, Variable, checked_number

FORMAT_VERSION = 1
MARK = "#:"
_MODEL_KEYS = ("format", "title", "horizon", "size", "summary", "citation", "note")
_SHARED_KEYS = ("range", "scale", "never negative")
_MARKS = ("infected", "not infected", "harvest")
_KEYS = {
    Parameter: ("group", "harvest", *_SHARED_KEYS),
    Variable: (
        "role",
        "species",
        "infected",
        "not infected",
        "may cross zero",
        "size",
        *_SHARED_KEYS,
    ),
}

Q = TypeVar("Q", bound=Quantity)


def annotate(model: Model) -> Model:
    """`model` with what the annotations in its text say."""
    on_line: dict[int, list[str]] = {}
    for statement in parse_with_reactions(model.text, model.parameter_names):
        on_line.setdefault(statement.token.line, []).append(statement.name)
    quantities: dict[str, Any] = {q.name: q for q in (*model.variables, *model.parameters)}
    for line, text in enumerate(re.split(r"\r\n?|\n", model.text), start=1):
        comment = text[text.find("#") :]
        if not comment.startswith(MARK):
            continue
        note = comment.removeprefix(MARK).strip()
        try:
            if not text.lstrip("\ufeff \t").startswith(MARK):
                names = [name for name in on_line.get(line, []) if name in quantities]
                # In "S(0) = 9; I(0) = 1  #: infected" the word is about I alone.
                for name in names[-1:] if note.lower() in _MARKS else names:
                    quantities[name] = _quantity_with(quantities[name], note)
            else:
                model = _model_with(model, note)
        except InputError as error:
            raise InputError(f"Line {line}: {error}") from None
    variables = [quantities[name] for name in model.variable_names]
    if not any(variable.infected for variable in variables):  # then the words describe no one
        variables = [
            replace(v, meaning=v.name) if v.meaning == "not infected" else v for v in variables
        ]
    return replace(
        model,
        variables=tuple(variables),
        parameters=tuple(quantities[name] for name in model.parameter_names),
    )


def _model_with(model: Model, note: str) -> Model:
    key, _, value = (part.strip() for part in note.partition("="))
    if key == "title":
        return replace(model, title=value or model.title)
    if key == "summary":
        return replace(model, summary=f"{model.summary} {value}".strip())
    if key == "note":
        return replace(model, notes=(*model.notes, value)) if value else model
    if key == "citation":
        return replace(model, citation=_citation(value))
    if key not in _MODEL_KEYS:
        raise unknown_name("setting", key, _MODEL_KEYS)
    number = _number(key, value)
    if key == "format" and number != FORMAT_VERSION:
        raise InputError(f"This ecoepi reads format {FORMAT_VERSION}, not {value}. Upgrade it.")
    if number <= 0:
        raise InputError(f"The {key} must be above 0.")
    if key == "size":
        return replace(model, size=number)
    return replace(model, horizon=number) if key == "horizon" else model


def _citation(text: str) -> Citation:
    parts = [part.strip() for part in text.split("|", 2)]
    if len(parts) < 2 or not parts[1]:
        raise InputError("Write a citation like citation = authors | title | where published.")
    return Citation(*parts)


def _quantity_with(quantity: Q, note: str) -> Q:
    first, *settings = (part.strip() for part in note.split("|"))
    # The first part is the meaning, unless it reads as a setting. A mark is both.
    with suppress(InputError):
        if first.lower() in _MARKS:
            return _described(quantity, first, [first.lower(), *settings])
        if "=" in first or one_line(first) in ("never negative", "may cross zero"):
            return _described(quantity, "", [first, *settings])
    return _described(quantity, first, settings)


def _described(quantity: Q, meaning: str, settings: list[str]) -> Q:
    changes: dict[str, Any] = {"meaning": meaning} if meaning else {}
    for key, _, value in (map(str.strip, setting.partition("=")) for setting in settings):
        if (key := one_line(key)) not in _KEYS[type(quantity)]:
            raise unknown_name("setting", key, _KEYS[type(quantity)])
        if key == "range":
            low, _, high = one_line(value).partition(" to ")
            changes[key] = _number(key, low), _number(key, high)
        elif key in ("scale", "role"):
            choices = ("linear", "log") if key == "scale" else ("prey", "predator")
            if value not in choices:
                raise unknown_name(key, value, choices)
            is_scale = key == "scale"
            changes |= {"logarithmic": value == "log"} if is_scale else {"role": value}
        elif key == "size":  # it was read with the equations
            if not (
                isinstance(quantity, Variable) and quantity.size and quantity.size.text == value
            ):
                raise InputError(f"{quantity.name} has two sizes. Keep one.")
        elif key in _MARKS:
            changes[key.replace(" ", "_")] = True
        elif key == "never negative":
            changes["may_be_negative"] = False
        elif key == "may cross zero":
            changes["may_cross_zero"] = True
        else:
            changes[key] = value
    if "role" in changes:
        changes = {"species": changes["role"], **changes, "may_be_negative": False}
    if "infected" in changes and quantity.value >= 0:
        changes["may_be_negative"] = False
    result = replace(quantity, **changes)
    if not result.range[0] < result.range[1] or (result.logarithmic and result.range[0] <= 0):
        raise InputError("A range runs from low to high, and on a log scale it starts above 0.")
    if isinstance(result, Variable) and result.infected and result.not_infected:
        raise InputError(f"{result.name} is marked as infected and as not infected. Keep one.")
    if result.value < 0 and not result.may_be_negative:
        raise InputError(f"{result.name} is marked as never negative, but its value is negative.")
    return result


def _number(key: str, text: str) -> float:
    try:
        number = float(text.replace("−", "-"))
    except ValueError:
        example = "0 to 2" if key == "range" else "1"
        raise InputError(f"Write {key} like {key} = {example}, not with {shorten(text)}.") from None
    return checked_number(key, number)


def annotation_of(quantity: Quantity) -> str:
    """The comment that `annotate` reads back as `quantity`."""
    parts = ["" if quantity.meaning == quantity.name else quantity.meaning]
    if isinstance(quantity, Parameter) and quantity.group != Parameter.group:
        parts.append(f"group = {quantity.group}")
    if isinstance(quantity, Parameter) and quantity.harvest:
        parts.append("harvest")
    role = ""
    if isinstance(quantity, Variable):
        role = quantity.role
        parts += [f"role = {role}"] * bool(role) + ["infected"] * (
            quantity.infected and not quantity.is_assumed
        )
        parts += ["not infected"] * quantity.not_infected
        parts += [f"species = {quantity.species}"] * (quantity.species != role)
        parts += ["may cross zero"] * quantity.may_cross_zero
        parts += [f"size = {quantity.size.text}"] if quantity.size else []
    extent = "range = {} to {}".format(*map(written, quantity.range))
    # Without a meaning the range comes first, since a mark in that place would be taken for one.
    parts = [*parts, extent] if parts[0] else [extent, *parts[1:]]
    parts += ["scale = log"] * quantity.logarithmic
    parts += ["never negative"] * (not quantity.may_be_negative and not role)
    return f"{MARK} " + " | ".join(one_line(part).replace("|", "/") for part in parts)


def written(value: float) -> str:
    return repr(float(value)).removesuffix(".0").replace("+", "")


def one_line(text: str) -> str:
    return " ".join(text.split())
