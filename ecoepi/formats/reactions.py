"""Read the events of single individuals that a text states, such as `S + I -> 2 I: beta*S*I`.

The code calls them reactions, since an `Event` is a sudden change of the whole state.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from ecoepi.formats.builder import Builder
from ecoepi.formats.printing import node_to_text
from ecoepi.formats.syntax import parse_statements
from ecoepi.formats.tokens import Token, check_length, tokenize
from ecoepi.formats.tree import Statement
from ecoepi.formats.units import Units
from ecoepi.model.balance import imbalance
from ecoepi.model.definition import Size
from ecoepi.model.spelling import to_text
from ecoepi.model.symbolic import Expr
from ecoepi.model.system import Reaction, System

MAX_REACTIONS = 512
MAX_COEFFICIENT = 1_000_000
LABEL_MARK = "#:"

Side = tuple[tuple[Token, int], ...]

_EXAMPLE = "S + I -> 2 I: beta*S*I"
_HEAD = re.compile(
    r"(?:^|(?<=[;,]))(?P<left>[^;,:=]*?)(?P<arrow><?--?>|[→⟶↔⇌⇄])(?P<right>[^;,:]*)(?P<colon>:?)"
)
_NO_RATE = re.compile(r"\s*(?:;|$)")
_NOBODY = ("", "0", "∅", "Ø")
_STAND_IN = "t'="  # no model can give time an equation
_LONGEST_REMAINDER = 120  # characters of a formula in a message


@dataclass(frozen=True)
class ReactionStatement(Statement):
    """Its value is the rate, which is read as that of an equation is."""

    reactants: Side = ()
    products: Side = ()
    label: str = ""


def parse_with_reactions(
    text: str, given_names: Collection[str] = (), units: Units | None = None
) -> list[Statement]:
    """As `parse_statements`, which sees each reaction as an equation for a stand-in."""
    check_length(text)
    if not re.search("->|[→⟶↔⇌⇄]", text):
        return parse_statements(text, given_names, units)
    heads: dict[int, list[tuple[Token, Side, Side, str]]] = {}
    lines, count = [], 0
    for number, line in enumerate(re.split(r"\r\n?|\n", text), start=1):
        code, mark, comment = line.partition("#")
        is_label = (mark + comment).startswith(LABEL_MARK)
        label = " ".join(comment[1:].split()) if is_label else ""
        matches = islice(_HEAD.finditer(code), MAX_REACTIONS + 1 - count)
        heads[number] = [(*_head(match, number), label) for match in matches]
        if (count := count + len(heads[number])) > MAX_REACTIONS:
            message = f"a model may state at most {MAX_REACTIONS} events of individuals."
            raise heads[number][-1][0].error(message)
        lines.append(_HEAD.sub(lambda head: _STAND_IN.rjust(len(head[0])), code) + mark + comment)
    statements = parse_statements("\n".join(lines), given_names, units)
    for index, statement in enumerate(statements):
        if (statement.kind, statement.name) == ("rate", "t") and heads[statement.token.line]:
            arrow, reactants, products, label = heads[statement.token.line].pop(0)
            statements[index] = ReactionStatement(
                "rate", "", arrow, statement.value, (), None, (), reactants, products, label
            )
    return statements


def _head(match: re.Match[str], line: int) -> tuple[Token, Side, Side]:
    arrow = Token("->", match["arrow"], line, match.start("arrow") + 1)
    if arrow.text[0] in "<↔⇌⇄":
        raise arrow.error("write each direction on a line of its own, with its own rate.")
    if not match["colon"]:
        raise arrow.error(f"this event needs a colon and a rate, as in {_EXAMPLE}.")
    if _NO_RATE.match(match.string, match.end()):
        raise arrow.error(f"this event needs a rate after the colon, as in {_EXAMPLE}.")
    return arrow, tuple(_side(match, "left", line)), tuple(_side(match, "right", line))


def _side(match: re.Match[str], side: str, line: int) -> Iterator[tuple[Token, int]]:
    if match[side].strip("\ufeff \t") in _NOBODY:
        return
    tokens = iter(tokenize(match[side], line, match.start(side) + 1))
    for token in tokens:
        count = 1
        if token.kind == "number":
            if not (1 <= float(token.text) <= MAX_COEFFICIENT and float(token.text).is_integer()):
                raise token.error(
                    f"an event takes whole individuals, from 1 to {MAX_COEFFICIENT:,}, "
                    f"not {token.text}. Put a fraction into the rate."
                )
            count, token = int(float(token.text)), next(tokens)
            token = next(tokens) if token.kind == "*" else token
        if token.kind != "name" or next(tokens).kind not in ("+", "end"):
            raise token.error(f"each side of an event is a sum of variables, as in {_EXAMPLE}.")
        yield token, count


def reaction_to_text(statement: ReactionStatement) -> str:
    sides = [
        " + ".join(name.text if count == 1 else f"{count} {name.text}" for name, count in side)
        for side in (statement.reactants, statement.products)
    ]
    text = f"{sides[0]} -> {sides[1]}: {node_to_text(statement.value)}".lstrip()
    return f"{text}  {LABEL_MARK} {statement.label}" if statement.label else text


def build_reactions(
    statements: Sequence[ReactionStatement],
    builder: Builder,
    system: System,
    sizes: Mapping[str, Size],
) -> tuple[Reaction, ...]:
    """They must add up to the equation of each variable that one of them changes, in amounts."""
    names = [variable.name for variable in system.variables]
    reactions = tuple(_reaction(statement, builder, names) for statement in statements)
    for index, name in enumerate(names):
        changes = [reaction.changes.get(index, 0) for reaction in reactions]
        parts = [change * r.rate for change, r in zip(changes, reactions, strict=True) if change]
        size = sizes.get(name)
        rate = system.rates[index] * size.fixed if size else system.rates[index]
        if parts and (remainder := imbalance(rate, parts)) is not None:
            first = next(s for s, change in zip(statements, changes, strict=True) if change)
            raise first.token.error(_unbalanced(name, size, remainder))
    return reactions


def _reaction(statement: ReactionStatement, builder: Builder, names: list[str]) -> Reaction:
    def counted(side: Side) -> tuple[tuple[int, int], ...]:
        counts: Counter[int] = Counter()
        for name, count in side:
            if name.text not in names:
                raise name.error(
                    f"{name.text} has no equation, so an event can neither take nor make it. "
                    f"Add d{name.text}/dt = ..., or leave it out."
                )
            counts[names.index(name.text)] += count
        return tuple(counts.items())

    reaction = Reaction(
        counted(statement.reactants),
        counted(statement.products),
        builder.build(statement.value),
        statement.label,
    )
    if not reaction.changes:
        raise statement.token.error("this event changes nothing. Remove it.")
    return reaction


def _unbalanced(name: str, size: Size | None, remainder: Expr) -> str:
    text = to_text(remainder)
    detail = f": it has {text} beyond them" if len(text) <= _LONGEST_REMAINDER else ""
    scaled = f" times its size, {size.text}" if size else ""
    return (
        f"the events that change {name} do not add up to its equation{scaled}{detail}. "
        f"State every event of {name}, with rates that agree for all values of the parameters."
    )
