"""The formula tree that every reader builds and `printing` writes, and statements made of it.

The parser's formulas are `Node`s, which know their place in the text. The readers of SBML and of
pasted code calculate with theirs, and add what they need for that.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, Self, cast

from ecoepi.formats.tokens import COMPARISONS, Token

NodeKind = Literal[
    "number", "name", "call", "group", "sum", "negate", "product", "divide", "power", "remainder",
    "comparison", "against", "and", "or", "not",
]  # fmt: skip
EventKind = Literal["at", "every", "when"]
EVENT_KINDS: tuple[EventKind, ...] = ("at", "every", "when")
CONDITIONS = (*COMPARISONS, "and", "or", "not")


class Formula:
    """`kind` is a `NodeKind`, "quotient", the sign of a comparison, or the name of a function."""

    kind: str
    children: tuple["Formula", ...] = ()

    def __init__(self, kind: str, *children: "Formula", text: str = "") -> None:
        self.kind, self.children, self._text = kind, children, text

    @property
    def text(self) -> str:
        """Of a number or a name."""
        return self._text

    def walk(self) -> Iterator[Self]:
        yield self
        for child in self.children:
            yield from cast(Self, child).walk()


@dataclass(frozen=True)
class Node(Formula):
    """A formula as written, with its author's brackets.

    A sum holds "negate" terms, and a product "divide" factors. A comparison holds its first side,
    and then each further side in an "against" whose token is the operator.
    """

    kind: NodeKind
    token: Token
    children: tuple["Node", ...] = ()
    has_star: bool = field(default=False, compare=False)  # a product with a sign between factors

    @property
    def text(self) -> str:
        return self.token.text

    def names(self) -> list[Token]:
        """Every name in the expression, called or not, in reading order."""
        return [node.token for node in self.walk() if node.kind in ("name", "call")]


@dataclass(frozen=True)
class Statement:
    """An event has no name. Its value is the time, the period or the condition."""

    kind: Literal["rate", "initial", "definition"] | EventKind
    name: str
    token: Token
    value: Node
    arguments: tuple[str, ...] = ()
    first_time: Node | None = None
    assignments: tuple["Statement", ...] = ()
    is_step: bool = field(default=False, kw_only=True)  # a "rate" that is the next value

    def expressions(self) -> list[Node]:
        timing = [self.value] if self.first_time is None else [self.value, self.first_time]
        return timing + [assignment.value for assignment in self.assignments]

    def with_expressions(self, change: Callable[[Node], Node]) -> "Statement":
        return replace(
            self,
            value=change(self.value),
            first_time=self.first_time and change(self.first_time),
            assignments=tuple(each.with_expressions(change) for each in self.assignments),
        )
