"""Parse tokens into statements and expression trees. Nothing here evaluates anything."""

from dataclasses import dataclass
from typing import Literal

from ecoepi.model.formats.tokens import Token, tokenize

MAX_NESTING = 40
COMPARISONS = ("<", "<=", ">", ">=")


@dataclass(frozen=True)
class Node:
    """An expression as written. A sum holds "negate" terms, and a product "divide" factors."""

    kind: Literal["number", "name", "call", "group", "sum", "negate", "product", "divide", "power"]
    token: Token
    children: tuple["Node", ...] = ()

    def names(self) -> list[Token]:
        """Every name in the expression, called or not, in reading order."""
        own = [self.token] if self.kind in ("name", "call") else []
        return own + [name for child in self.children for name in child.names()]


@dataclass(frozen=True)
class Statement:
    kind: Literal["rate", "initial", "definition"]
    name: str
    token: Token
    value: Node
    arguments: tuple[str, ...] = ()


def parse_statements(text: str) -> list[Statement]:
    return _Parser(text).statements()


def parse_expression(text: str) -> Node:
    parser = _Parser(text)
    node = parser.sum()
    parser.expect("end", "the end of the expression")
    return node


def parse_comparison(text: str) -> tuple[list[Node], list[str]]:
    """A chain such as `0.4 <= alpha <= 1`, as its sides and the operators between them."""
    parser = _Parser(text)
    sides, operators = [parser.sum()], []
    while parser.next.kind in COMPARISONS:
        operators.append(parser.take().kind)
        sides.append(parser.sum())
    if not operators:
        raise parser.next.error("a comparison needs <, <=, > or >=.")
    parser.expect("end", "the end of the comparison")
    return sides, operators


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = _join_continued_lines(tokenize(text))
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self, count: int = 1) -> Token:
        token = self.next
        self.position = min(self.position + count, len(self.tokens) - 1)
        return token

    def ahead(self, *kinds: str) -> bool:
        upcoming = self.tokens[self.position : self.position + len(kinds)]
        return tuple(token.kind for token in upcoming) == kinds

    def expect(self, kind: str, wanted: str) -> Token:
        if self.next.kind != kind:
            raise self.next.error(f"expected {wanted}, but found {self.next}.")
        return self.take()

    def statements(self) -> list[Statement]:
        found = []
        while self.next.kind != "end":
            if self.ahead(",", "number"):
                raise self.next.error("a comma separates statements. Write decimals with a point.")
            if self.next.kind in ("newline", ";", ","):
                self.take()
            else:
                found.append(self.statement())
        return found

    def statement(self) -> Statement:
        first = self.expect("name", "an equation such as dx/dt = ... or a value such as a = 1")
        if self.ahead("/", "name", "=") and first.text[0] == "d" and first.text[1:2].isalpha():
            self.take()
            if (time := self.take()).text not in ("dt", "dT"):
                raise time.error("derivatives are taken in time. Write dt.")
            self.take()
            return Statement("rate", first.text[1:], first, self.sum())
        if self.ahead("'"):
            self.take()
            if self.ahead("(", "name", ")"):
                self.take(3)
            self.expect("=", "'=' (only first derivatives are allowed)")
            return Statement("rate", first.text, first, self.sum())
        if self.ahead("(", "number", ")", "="):
            self.take()
            if float((time := self.take(3)).text) != 0:
                raise time.error(f"a starting value is given at time 0: {first.text}(0) = ...")
            return Statement("initial", first.text, first, self.sum())
        arguments: list[str] = []
        if self.ahead("("):
            while not arguments or self.ahead(","):
                self.take()
                arguments.append(self.expect("name", "the name of an argument").text)
            self.expect(")", "')'")
        self.expect("=", f"'=' after {first}")
        return Statement("definition", first.text, first, self.sum(), tuple(arguments))

    def sum(self) -> Node:
        start, terms = self.next, [self.product()]
        while self.next.kind in ("+", "-"):
            sign, term = self.take(), self.product()
            terms.append(term if sign.kind == "+" else Node("negate", sign, (term,)))
        return terms[0] if len(terms) == 1 else Node("sum", start, tuple(terms))

    def product(self) -> Node:
        start, factors = self.next, [self.signed()]
        while True:
            if self.next.kind in ("*", "/"):
                operator, factor = self.take(), self.signed()
                divides = operator.kind == "/"
                factors.append(Node("divide", operator, (factor,)) if divides else factor)
            elif self.next.kind in ("name", "(") and not self.starts_statement():
                if factors[-1].kind == "divide":
                    raise self.next.error(
                        f"it is unclear whether {self.next} is above or below the fraction line. "
                        "Add brackets or a '*'."
                    )
                factors.append(self.signed())
            else:
                return factors[0] if len(factors) == 1 else Node("product", start, tuple(factors))

    def starts_statement(self) -> bool:
        heads = (("=",), ("'",), ("/", "name", "="), ("(", "number", ")", "="))
        return any(self.ahead("name", *head) for head in heads)

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.next.error(f"this is nested more than {MAX_NESTING} deep. Simplify it.")
        if self.next.kind in ("+", "-"):
            sign, node = self.take(), self.signed()
            if sign.kind == "-":
                node = Node("negate", sign, (node,))
        else:
            node = self.atom()
            if self.ahead("^"):
                node = Node("power", self.take(), (node, self.signed()))
        self.depth -= 1
        return node

    def atom(self) -> Node:
        token = self.take()
        if token.kind == "number":
            return Node("number", token)
        if token.kind == "name":
            if self.ahead("("):
                return Node("call", token, self.bracketed(self.take()))
            return Node("name", token)
        if token.kind == "(":
            inside = self.bracketed(token)
            if len(inside) > 1:
                raise token.error("these brackets hold a comma. Write decimals with a point.")
            return Node("group", token, inside)
        raise token.error(f"expected a number, a name or '(', but found {token}.")

    def bracketed(self, opening: Token) -> tuple[Node, ...]:
        items = [self.sum()]
        while self.ahead(","):
            self.take()
            items.append(self.sum())
        if not self.ahead(")"):
            raise opening.error(f"this bracket is not closed before {self.next}. Add a ')'.")
        self.take()
        return tuple(items)


def _join_continued_lines(tokens: list[Token]) -> list[Token]:
    """Drop a line break that has an operator on either side of it."""
    operators = ("+", "-", "*", "/", "^")
    kept: list[Token] = []
    for token, following in zip(tokens, [*tokens[1:], tokens[-1]], strict=True):
        continues = following.kind in (*operators, ")") or (
            kept and kept[-1].kind in (*operators, "(")
        )
        if token.kind != "newline" or not continues:
            kept.append(token)
    return kept
