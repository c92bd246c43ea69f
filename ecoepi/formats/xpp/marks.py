"""Who is infected, in comments of an `.ode` file such as `#: infected = E, I`."""

import re
from collections.abc import Mapping
from dataclasses import replace

from ecoepi.formats.annotations import MARK
from ecoepi.model.definition import Model

_COMMENT = re.compile(rf"(?m)^{MARK} (infected|not infected) = (.+)")


def comments_with_marks(model: Model, names: Mapping[str, str]) -> list[str]:
    """`names` gives each variable's name in the file."""
    marked = {
        "infected": [v for v in model.variables if v.infected and not v.is_assumed],
        # A prey or a predator would lose its role, and with it what keeps it from being assumed.
        "not infected": [
            v for v in model.variables if v.not_infected or (v.role and not v.infected)
        ],
    }
    listed = {mark: ", ".join(names[v.name] for v in own) for mark, own in marked.items()}
    return [f"{MARK} {mark} = {own}" for mark, own in listed.items() if own]


def with_commented_marks(model: Model, text: str) -> Model:
    marks = {
        name.strip().lower(): mark
        for mark, own in _COMMENT.findall(text)
        for name in own.split(",")
    }
    variables = (
        replace(v, infected=mark == "infected", not_infected=mark == "not infected")
        for v in model.variables
        for mark in [marks.get(v.name.lower())]
    )
    return replace(model, variables=tuple(variables))
