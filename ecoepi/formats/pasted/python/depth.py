"""Bound the depth of Python text before `ast` sees it.

CPython's parser recurses in C, and its own limits assume a stack of megabytes. A thread on macOS
has 512 KB, and an overflow ends the process. The depth is overestimated here from the tokens alone.
"""

import re
import tokenize
from collections.abc import Iterable
from dataclasses import dataclass

from ecoepi.formats.pasted.formulas import TOO_LONG, refusal

_MOST_DEPTH = 600  # in links of a flat chain, such as the + of a sum. It needs under 128 KB
_BRACKET = 12  # the parser goes through every level of precedence again
_PREFIX = 4  # a sign, lambda, elif, indentation: whatever makes the parser call itself
_LONG_CHAIN = 50  # links, from which a formula is called long and not nested
_PREFIXES = ("not", "lambda", "await", "yield", "if", "else", "**", "~")
_SIGNS = ("+", "-", "*")  # prefixes, unless they follow a value
_LINKS = (*_SIGNS, "/", "//", "%", "@", "&", "|", "^", "<<", ">>", ".", "and", "or", "for", "=")
# Where the end of a field is not plain to see, all the rest is taken for that field.
_FIELD = re.compile(r"""\{\{|\{(?:[^{}'"]|'[\w ]+'|"[\w ]+")*+\}|\{.*""", re.DOTALL)
_OPERATOR = re.compile(r"[-+*/%@&|^<>.~]|not|lambda|await|yield|if|else")


@dataclass
class _Level:
    """A statement, or a bracket in it. The counts are of the item since the last comma."""

    outside: int
    depth: int = 0
    links: int = 0
    inside: int = 0  # the deepest of the brackets that the item has closed
    deepest: int = 0  # of the earlier items
    open_lambdas: int = 0  # their commas part arguments, and end nothing


def check_depth(tokens: Iterable[tokenize.TokenInfo]) -> None:
    elifs = [0]  # in the present chain, at each indentation
    levels: list[_Level] = []
    follows_value = False
    for token in tokens:
        if token.type == tokenize.INDENT:
            elifs.append(0)
        elif token.type == tokenize.DEDENT:
            elifs.pop()
        elif token.type == tokenize.NEWLINE:
            levels, follows_value = [], False
        elif token.type not in (tokenize.COMMENT, tokenize.NL):
            if not levels:
                is_chained = token.string in ("elif", "else")
                elifs[-1] = elifs[-1] + 1 if is_chained else 0
                levels.append(_Level(_PREFIX * (len(elifs) + sum(elifs))))
            _count(token, levels, follows_value)
            is_word = token.type != tokenize.OP and token.string not in (*_PREFIXES, *_LINKS)
            follows_value = is_word or token.string in (")", "]", "}")
            level = levels[-1]
            if level.outside + level.depth + level.inside > _MOST_DEPTH:
                is_long = sum(each.links for each in levels) >= _LONG_CHAIN
                nested = "this is nested too deeply. Simplify it."
                raise refusal(token.start[0], TOO_LONG if is_long else nested)


def _count(token: tokenize.TokenInfo, levels: list[_Level], follows_value: bool) -> None:
    level, text = levels[-1], token.string
    if token.type == tokenize.STRING:
        level.inside = max(level.inside, _depth_of_fields(text))
    elif token.type not in (tokenize.OP, tokenize.NAME):
        return
    elif text in ("(", "[", "{"):
        level.depth += 1
        level.links += follows_value
        levels.append(_Level(level.outside + level.depth + _BRACKET))
    elif text in (")", "]", "}") and len(levels) > 1:
        levels.pop()
        depth = max(level.deepest, level.depth + level.inside) + _BRACKET
        levels[-1].inside = max(levels[-1].inside, depth)
    elif text in (",", ";") and not level.open_lambdas:
        level.deepest = max(level.deepest, level.depth + level.inside)
        level.depth = level.links = level.inside = 0
    elif text in _PREFIXES or (text in _SIGNS and not follows_value):
        level.depth += _PREFIX
        level.open_lambdas += text == "lambda"
    elif text in _LINKS:
        level.depth += 1
        level.links += 1
    elif text == ":" and level.open_lambdas:
        level.open_lambdas -= 1


def _depth_of_fields(string: str) -> int:
    """Up to Python 3.11 an f-string is one token. A field is counted as if nothing in it closed."""
    fields = _FIELD.findall(string) if re.match(r"[rR]?[fF]", string) else []
    return max(
        (
            _BRACKET * len(re.findall(r"[(\[{]", field)) + len(_OPERATOR.findall(field))
            for field in fields
        ),
        default=0,
    )
