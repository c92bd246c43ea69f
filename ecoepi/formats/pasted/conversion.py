"""Turn code or LaTeX into equation text, and check that the text makes a model."""

import re
from collections.abc import Callable
from contextlib import suppress

from ecoepi.errors import InputError
from ecoepi.formats.pasted.draft import Draft, excerpt
from ecoepi.formats.pasted.latex.reader import read_latex
from ecoepi.formats.pasted.matlab.meaning import MatlabFollower
from ecoepi.formats.pasted.matlab.syntax import parse_matlab
from ecoepi.formats.pasted.python.meaning import PythonFollower
from ecoepi.formats.pasted.python.syntax import parse_python
from ecoepi.formats.pasted.r.odin import r_follower
from ecoepi.formats.pasted.r.syntax import parse_r
from ecoepi.formats.pasted.scripts.reading import read_script
from ecoepi.formats.pasted.writing import Row, Writer
from ecoepi.formats.text import DEFAULT_VALUE, parse
from ecoepi.model.definition import Model

MAX_PASTED_LENGTH = 100_000  # characters: some 2,500 lines of code, or a whole paper
_READERS: dict[str, Callable[[str], Draft]] = {
    "R": lambda text: read_script(r_follower(parse_r(text))),
    "Python": lambda text: read_script(PythonFollower(parse_python(text))),
    "MATLAB": lambda text: read_script(MatlabFollower(parse_matlab(text))),
    "LaTeX": read_latex,
}


def model_from_pasted(text: str, language: str) -> tuple[Model, tuple[str, ...]]:
    """The model, whose `.text` is equation text, and what was passed over."""
    if len(text) > MAX_PASTED_LENGTH:
        raise InputError(
            f"The {language} text has {len(text):,} characters, and the limit is "
            f"{MAX_PASTED_LENGTH:,}. Paste the model alone."
        )
    try:
        draft = _READERS[language](text)
        writer = Writer(draft)
        model = _checked_model(writer, language)
    except RecursionError:
        raise InputError(f"This {language} text is nested too deeply. Simplify it.") from None
    except InputError as error:
        raise InputError(f"{error} (The text was read as {language}.)") from None
    return model, tuple(draft.passed_over)


def _checked_model(writer: Writer, language: str) -> Model:
    """A name with no value is left so, unless equation text would then read it as a product."""
    if writer.unvalued:
        with suppress(InputError):
            model = _parsed(writer.rows(language))
            if not model.products:
                return model
    return _parsed(writer.rows(language, DEFAULT_VALUE))


def _parsed(rows: list[Row]) -> Model:
    try:
        return parse("\n".join(text for text, _ in rows))
    except InputError as error:
        if not (match := re.fullmatch(r"Line (\d+)(?:, column \d+)?: (.*)", str(error), re.DOTALL)):
            raise
        text, line = rows[min(int(match[1]), len(rows)) - 1]
        raise InputError(f"Line {line or 1}: in {excerpt(text)}, {match[2]}") from None
