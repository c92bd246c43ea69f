"""Equation text once parsed: statements, and the expressions in them as they were written."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

from ecoepi.formats.tokens import Token

NodeKind = Literal[
    "number", "name", "call", "group", "sum", "negate", "product", "divide", "power", "remainder",
    "comparison", "against", "and", "or", "not",
]  # fmt: skip
EventKind = Literal["at", "every", "when"]
EVENT_KINDS: tuple[EventKind, ...] = ("at", "every", "when")


@dataclass(frozen=True)
class Node:
    """An expression as written.

    A sum holds "negate" terms, and a product "divide" factors. A comparison holds its first side,
    and then each further side in an "against" whose token is the operator.
    """

    kind: NodeKind
    token: Token
    children: tuple["Node", ...] = ()
    has_star: bool = field(default=False, compare=False)  # a product with a sign between factors

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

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
