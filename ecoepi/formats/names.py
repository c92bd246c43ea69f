"""Names that have no value: find them, and notice those that look like mistakes."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from ecoepi.formats.builder import FUNCTIONS, UNRESERVED_FUNCTIONS
from ecoepi.formats.tokens import Token
from ecoepi.formats.tree import Node, Statement
from ecoepi.model.notation import GREEK
from ecoepi.runtime.deadlines import check_deadline

_SHORTEST_MISSPELT = 4  # letters; shorter names differ by one letter on purpose
_LONGEST_WORD = 100  # letters, of one that could be several names, or a slip
_SUBSCRIPT = re.compile(r"(?:_\w*|(?<=[a-z])[A-Z]\w*|[0-9]+)$")


def unvalued_names(statements: Sequence[Statement], known: set[str]) -> list[str]:
    found: dict[str, None] = {}
    taken = {*known, *FUNCTIONS, "t", "pi"}

    def visit(node: Node, arguments: tuple[str, ...], is_base: bool = False) -> None:
        name = node.token.text
        if node.kind == "name" and name not in taken and name not in arguments:
            if name == "e" and is_base:
                raise node.token.error("e is an ordinary name here. Write exp(...) instead.")
            found[name] = None
        if node.kind == "remainder":
            check_deadline()
            _refuse_comment(node, {*known, *arguments, *FUNCTIONS, *UNRESERVED_FUNCTIONS, "pi"})
        for index, child in enumerate(node.children):
            visit(child, arguments, node.kind == "power" and index == 0)

    for statement in statements:
        for expression in statement.expressions():
            visit(expression, statement.arguments)
    return list(found)


def _refuse_comment(remainder: Node, known: set[str]) -> None:
    """Refuse `r*x % growth`, where % starts a comment as it does in MATLAB."""
    dividend, divisor = ([token.text for token in side.names()] for side in remainder.children)
    if "t" not in dividend and not known.issuperset(divisor):
        raise remainder.token.error(
            "% is the remainder of a division, and what follows it has no value. "
            "A comment starts with #."
        )


def refuse_run_together(token: Token, known: Collection[str]) -> None:
    """Refuse `xy` where x and y exist: a new parameter is unlikely to be what was meant."""
    if len(name := token.text) > _LONGEST_WORD:
        return
    splits: dict[int, list[str]] = {0: []}
    for start in range(len(name)):
        for end in range(start + 1, len(name) + 1):
            if start in splits and name[start:end] in known:
                splits.setdefault(end, [*splits[start], name[start:end]])
    if len(name) in splits:
        product = "*".join(splits[len(name)])
        raise token.error(f"{name} is not defined. Write {product}, or give {name} a value.")


def used_names(statements: Sequence[Statement]) -> list[Token]:
    return [name for s in statements for value in s.expressions() for name in value.names()]


def misspellings(
    unvalued: Sequence[str], valued: Collection[str], counts: Counter[str]
) -> Iterator[tuple[str, str]]:
    """Pairs of a name and the one that was probably meant. `counts` holds each name's uses."""

    def trust(name: str) -> tuple[bool, bool, bool, int]:
        return _stem(name) in GREEK, counts[name] > 0, name in valued, counts[name]

    for position, name in enumerate(unvalued):
        check_deadline()
        for other in (*valued, *unvalued[:position]):
            is_unused_twin = name.lower() == other.lower() and not counts[other]
            if is_unused_twin or _is_slip(name, other):
                yield (name, other) if trust(name) <= trust(other) else (other, name)
                break


def _stem(name: str) -> str:
    return _SUBSCRIPT.sub("", name)


def _is_slip(first: str, second: str) -> bool:
    """Whether they differ as by a slip of the finger, and not as beta1 and beta2 do."""
    if max(len(first), len(second)) > _LONGEST_WORD:
        return False
    a, b = _stem(first), _stem(second)
    if first[len(a) :].lstrip("_") != second[len(b) :].lstrip("_"):
        return False
    if a == b:
        return True  # beta1 and beta_1
    if max(len(a), len(b)) < _SHORTEST_MISSPELT or {a, b} <= GREEK.keys():
        return False
    a, b = sorted((a.lower(), b.lower()), key=len)
    same = next((k for k in range(len(a)) if a[k] != b[k]), len(a))
    if a != b and same >= len(b) - 1 and a[:same] in GREEK:  # betah and betav
        return same == len(a) and b[-1] == a[-1]
    rest, longer = a[same:], b[same:]
    return longer in (longer[:1] + rest, longer[:1] + rest[1:], rest[1::-1] + rest[2:])
