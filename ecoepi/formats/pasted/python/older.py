"""Respell the statements of Python 2 that Python 3 cannot parse."""

import keyword
import tokenize
from collections.abc import Iterator, Sequence
from tokenize import TokenInfo

_LAYOUT = (tokenize.COMMENT, tokenize.NL, tokenize.INDENT, tokenize.DEDENT)
_Edit = tuple[tuple[int, int], int, str]  # a place, how many characters go, and what comes


def as_python_3(source: str, tokens: Sequence[TokenInfo]) -> str:
    """Every line stays where it was."""
    lines = [list(line) for line in source.split("\n")]
    edits = [edit for statement in _statements(tokens) for edit in _edits(statement)]
    for (line, column), count, text in sorted(edits, reverse=True):
        lines[line - 1][column : column + count] = text
    return "\n".join(map("".join, lines))


def _statements(tokens: Sequence[TokenInfo]) -> Iterator[list[TokenInfo]]:
    """Of what is in brackets, only the brackets are kept."""
    found: list[TokenInfo] = []
    depth = 0
    for token in tokens:
        sign = token.string if token.type == tokenize.OP else ""
        depth -= sign in (")", "]", "}")
        is_head = sign == ":" and found and keyword.iskeyword(found[0].string)
        if not depth and (token.type == tokenize.NEWLINE or sign == ";" or is_head):
            yield found
            found = []
        elif not depth and token.type not in _LAYOUT:
            found.append(token)
        depth += sign in ("(", "[", "{")


def _edits(statement: list[TokenInfo]) -> list[_Edit]:
    if len(statement) < 2:
        return []
    first, second = statement[:2]
    if first.string == "print" and (second.type != tokenize.OP or second.string in ("[", "{")):
        return [(first.end, 0, "("), (statement[-1].end, 0, ")")]
    commas = [token for token in statement if token.string == ","]
    if len(commas) == 1 and first.string in ("except", "raise"):
        return [(commas[0].start, 1, " as " if first.string == "except" else " from ")]
    return []
