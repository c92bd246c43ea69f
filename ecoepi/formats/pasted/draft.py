"""What every reader makes of its text, before that is written as equation text."""

from dataclasses import dataclass, field

from ecoepi.formats.pasted.formulas import Expression


@dataclass
class Equation:
    name: str
    rate: Expression
    start: Expression | None
    line: int


@dataclass
class Draft:
    equations: list[Equation]
    horizon: float | None = None
    first_time: float = 0.0
    is_discrete: bool = False  # then each rate is the next value
    meanings: dict[int, str] = field(default_factory=dict)  # of what is defined on each line
    remarks: list[str] = field(default_factory=list)  # on how it was read
    passed_over: list[str] = field(default_factory=list)


_LONGEST_EXCERPT = 60  # characters


def excerpt(text: str) -> str:
    """A piece of the source that fits on one line of a comment."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return line if len(line) <= _LONGEST_EXCERPT else line[: _LONGEST_EXCERPT - 1] + "…"
