"""Split model text into tokens, accepting the spellings that people type and paste."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ecoepi.errors import InputError
from ecoepi.model.notation import GREEK

MAX_TEXT_LENGTH = 20_000
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")

_NAME_SPELLINGS = str.maketrans(
    {letter: name for name, letter in GREEK.items()}
    | {"\u00b5": "mu", "ϵ": "epsilon", "ϕ": "phi"}
    | dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True))
)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_OPERATOR_SPELLINGS = {
    "**": "^", "·": "*", "⋅": "*", "×": "*", "∗": "*", "÷": "/", "−": "-", "–": "-",
    "′": "'", "’": "'", "≤": "<=", "≥": ">=", "[": "(", "]": ")",
    "⩽": "<=", "⩾": ">=", "≠": "!=", "~=": "!=", "&&": "&", "∧": "&", "||": "|", "∨": "|",
    "¬": "!", "%%": "%",
}  # fmt: skip
_LETTER = "A-Za-z\u00b5ϵϕ" + "".join(GREEK.values())
_TOKEN = re.compile(
    rf"""(?P<skip>[^\S\n]+|[\ufeff\u200b]|\#[^\n]*)
       | (?P<newline>\n)
       | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
       | (?P<name>[{_LETTER}][{_LETTER}0-9₀-₉_]*)
       | (?P<superscript>⁻?[⁰¹²³⁴-⁹]+)
       | (?P<operator>\*\*|[<>=!~]=|&&|\|\||%%|[-+*/^()\[\]=,;:'<>&|!%·⋅×∗÷−–′’≤≥⩽⩾≠∧∨¬])""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Token:
    kind: str  # "number", "name", "newline", "end", or the operator itself
    text: str
    line: int
    column: int

    def error(self, message: str) -> InputError:
        return InputError(f"Line {self.line}, column {self.column}: {message}")

    def __str__(self) -> str:
        endings = {"newline": "the end of the line", "end": "the end of the text"}
        return endings.get(self.kind, repr(self.text))


def tokenize(text: str) -> list[Token]:
    if not isinstance(text, str):
        raise InputError(f"A model is given as text, not as {type(text).__name__}.")
    if len(text) > MAX_TEXT_LENGTH:
        raise InputError(
            f"The text has {len(text):,} characters. Shorten it to {MAX_TEXT_LENGTH:,} or fewer."
        )
    return list(_scan(re.sub(r"\r\n?", "\n", text)))


def _scan(text: str) -> Iterator[Token]:
    position, line, line_start = 0, 1, 0
    while position < len(text):
        column = position - line_start + 1
        match = _TOKEN.match(text, position)
        if match is None:
            stray = Token("stray", text[position], line, column)
            raise stray.error(f"{stray} has no meaning in an equation. Remove it.")
        found, position = match.group(), match.end()
        match match.lastgroup:
            case "newline":
                yield Token("newline", found, line, column)
                line, line_start = line + 1, position
            case "number":
                yield Token("number", found.replace("−", "-"), line, column)
            case "name":
                yield Token("name", found.translate(_NAME_SPELLINGS), line, column)
            case "superscript":
                yield Token("^", "^", line, column)
                yield Token("number", found.translate(_SUPERSCRIPTS), line, column)
            case "operator":
                yield Token(_OPERATOR_SPELLINGS.get(found, found), found, line, column)
    yield Token("end", "", line, position - line_start + 1)
