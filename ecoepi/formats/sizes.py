"""Read a variable's own size, as in `A(0) = 5  #: size = V`: the amount in one unit of it.

Sizes are read with the equations, ahead of the other annotations, since stated events are amounts.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress

import sympy

from ecoepi.errors import InputError
from ecoepi.formats.builder import Builder
from ecoepi.formats.reactions import LABEL_MARK
from ecoepi.formats.syntax import parse_expression
from ecoepi.formats.tree import Statement
from ecoepi.model.definition import LARGEST_VALUE, Size
from ecoepi.model.symbolic import TIME, symbol

_PLACE = re.compile(r"Line \d+, column \d+: ")
_SETTING = re.compile(r"\s*size\s*=(.*)")


class SizeReader:
    def __init__(
        self, builder: Builder, parameters: Mapping[str, float], starts: Mapping[str, float]
    ) -> None:
        self.builder, self.parameters, self.starts = builder, parameters, starts

    def read(self, name: str, text: str) -> Size:
        try:
            formula = self.builder.build(parse_expression(text))
        except InputError as error:
            cause = _PLACE.sub("", str(error))
            raise InputError(f"The size of {name} is a number or a formula: {cause}") from None
        at_the_start = {symbol(n): sympy.Rational(repr(x)) for n, x in self.starts.items()}
        fixed = sympy.S(formula.xreplace(at_the_start | {TIME: sympy.S.Zero}))
        with suppress(TypeError, OverflowError):  # it has no real value
            value = fixed.xreplace({symbol(n): sympy.Float(x) for n, x in self.parameters.items()})
            if 0 < float(value) <= LARGEST_VALUE:
                return Size(text, formula, fixed)
        raise InputError(f"The size of {name} must be above 0, and finite.")

    def from_comments(self, text: str, statements: Sequence[Statement]) -> dict[str, Size]:
        sizes = {}
        for line, name, is_first, formula in _settings(text, statements, self.starts):
            try:
                sizes[name] = self.read(name, formula)
            except InputError as error:
                if not is_first:  # else it is a meaning, such as "size = length in mm"
                    raise InputError(f"Line {line}: {error}") from None
        return sizes


def _settings(
    text: str, statements: Sequence[Statement], variables: Collection[str]
) -> Iterator[tuple[int, str, bool, str]]:
    """The line, the variable, whether it opens the comment, and the text of each size."""
    lines = re.split(r"\r\n?|\n", text)
    for statement in (s for s in statements if s.name in variables):
        line = lines[statement.token.line - 1]
        if (comment := line[line.find("#") :]).startswith(LABEL_MARK):
            for place, part in enumerate(comment.removeprefix(LABEL_MARK).split("|")):
                if setting := _SETTING.match(part):
                    yield statement.token.line, statement.name, not place, setting[1].strip()
