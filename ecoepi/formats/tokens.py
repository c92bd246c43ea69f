"""Split model text into tokens, accepting the spellings that people type and paste."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from ecoepi.errors import InputError
from ecoepi.model.notation import GREEK_LETTERS, SUBSCRIPTS, plain_letters, plain_name

MAX_TEXT_LENGTH = 100_000
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_OPERATOR_SPELLINGS = {
    "**": "^", "·": "*", "⋅": "*", "×": "*", "∗": "*", "÷": "/", "−": "-", "–": "-",
    "′": "'", "’": "'", "≤": "<=", "≥": ">=", "[": "(", "]": ")",
    "⩽": "<=", "⩾": ">=", "≠": "!=", "~=": "!=", "&&": "&", "∧": "&", "||": "|", "∨": "|",
    "¬": "!", "‐": "-", "‑": "-", "—": "-", "∙": "*", "•": "*", "∕": "/", "⁄": "/", "%%": "%",
}  # fmt: skip
_LETTER = "A-Za-z" + GREEK_LETTERS
_DOTTED = re.compile(rf"([{_LETTER}])\u0307(?=\s*=)")
_STRAY_ADVICE = {
    "{}\\$": "This is not equation text, nor an equation in LaTeX. "
    "Write k_a for a subscript, and round brackets.",
    "`": "Remove the ``` lines around pasted text.",
    "√": "Write sqrt(x).",
    "?": "Write a choice as if(condition, value, other value).",
    "∂∇": "Only ordinary derivatives in time are allowed: dx/dt = ...",
    "∫∑": "Integrals and sums are not supported. Write the terms out, or add a variable.",
    "_": "A name starts with a letter.",
    "±": "Choose + or -.",
    ".": "Write decimals as 0.5, and products with a plain *.",
}
_TOKEN = re.compile(
    rf"""(?P<skip>[^\S\n]+|[\ufeff\u200b\u2061\u2062]|\#[^\n]*)
       | (?P<newline>\n)
       | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
       | (?P<name>[{_LETTER}][{_LETTER}0-9{SUBSCRIPTS}_]*)
       | (?P<superscript>⁻?[⁰¹²³⁴-⁹]+)
       | (?P<operator>\*\*|[<>=!~]=|&&|\|\||%%|[-+*/^()\[\]=,;:'<>&|!%·⋅×∗÷−–′’≤≥⩽⩾≠∧∨¬‐‑—∙•∕⁄])""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Token:
    kind: str  # "number", "name", "newline", "end", or the operator itself
    text: str
    line: int
    column: int
    written: str = ""  # a name as it was typed

    def error(self, message: str) -> InputError:
        return InputError(f"Line {self.line}, column {self.column}: {message}")

    def __str__(self) -> str:
        endings = {"newline": "the end of the line", "end": "the end of the text"}
        return endings.get(self.kind, repr(self.text))


def tokenize(text: str, line: int = 1, column: int = 1) -> list[Token]:
    """`line` and `column` are where `text` begins."""
    check_length(text)
    text = unicodedata.normalize("NFD", plain_letters(re.sub(r"\r\n?", "\n", text)))
    return list(_scan(unicodedata.normalize("NFC", _DOTTED.sub(r"\1'", text)), line, column))


def check_length(text: str) -> None:
    if not isinstance(text, str):
        raise InputError(f"A model is given as text, not as {type(text).__name__}.")
    if len(text) > MAX_TEXT_LENGTH:
        raise InputError(
            f"The text has {len(text):,} characters. Shorten it to {MAX_TEXT_LENGTH:,} or fewer."
        )


def _advice(stray: str) -> str:
    if stray.isalpha():
        what = unicodedata.name(stray, "another letter").lower()
        return f"It is {what}: names use the letters a to z, and Greek ones that look unlike them."
    return next((text for signs, text in _STRAY_ADVICE.items() if stray in signs), "Remove it.")


def _scan(text: str, line: int, first_column: int) -> Iterator[Token]:
    position, line_start = 0, 1 - first_column
    while position < len(text):
        column = position - line_start + 1
        match = _TOKEN.match(text, position)
        if match is None:
            stray = Token("stray", text[position], line, column)
            raise stray.error(f"{stray} has no meaning in an equation. {_advice(stray.text)}")
        found, position = match.group(), match.end()
        match match.lastgroup:
            case "newline":
                yield Token("newline", found, line, column)
                line, line_start = line + 1, position
            case "number":
                yield Token("number", found.replace("−", "-"), line, column)
            case "name":
                yield Token("name", plain_name(found), line, column, found)
            case "superscript":
                yield Token("^", "^", line, column)
                yield Token("number", found.translate(_SUPERSCRIPTS), line, column)
            case "operator":
                yield Token(_OPERATOR_SPELLINGS.get(found, found), found, line, column)
    yield Token("end", "", line, position - line_start + 1)
