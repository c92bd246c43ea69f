"""Parse tokens into expression trees. Nothing here evaluates anything."""

from collections.abc import Callable, Collection
from typing import Literal

from ecoepi.errors import InputError
from ecoepi.formats.tokens import COMPARISONS, Token
from ecoepi.formats.tree import Node
from ecoepi.runtime.deadlines import check_deadline

MAX_NESTING = 40
_OPERAND_STARTS = ("name", "number", "(", "!", "-", "+")
_CHOOSING_WORDS = ("if", "then", "else", "for", "when", "while", "unless", "otherwise")
_HINTS = {
    "|": " For an absolute value write abs(x).",
    "%": " A comment starts with #.",
    "/": " A comment starts with #.",
    "=": " To compare, write <=, >= or ==.",
    ">": " To compare, write <=, >= or ==.",
    "<": " To compare, write <=, >= or ==.",
    "'": " A derivative may stand only on the left of its own equation.",
}


class ExpressionParser:
    """No word is reserved: `and`, `or`, `not` and `mod` are operators only by where they stand."""

    def __init__(self, tokens: list[Token], own_names: Collection[str] = ()) -> None:
        self.tokens = tokens
        self.own_names = own_names
        self.position = 0
        self.depth = 0
        self.closing_words: tuple[str, ...] = ()
        # Elsewhere `a or b` has always been a product of three names.
        self.has_conditions = any(
            token.kind in (*COMPARISONS, ":", "&", "|", "!") or _opens_choice(tokens, index)
            for index, token in enumerate(tokens)
        )

    @property
    def next(self) -> Token:
        return self.peek(0)

    def peek(self, offset: int) -> Token:
        return self.tokens[min(self.position + offset, len(self.tokens) - 1)]

    def take(self, count: int = 1) -> Token:
        token = self.next
        self.position = min(self.position + count, len(self.tokens) - 1)
        return token

    def ahead(self, *kinds: str) -> bool:
        upcoming = self.tokens[self.position : self.position + len(kinds)]
        return tuple(token.kind for token in upcoming) == kinds

    def expect(self, kind: str, wanted: str) -> Token:
        if self.next.kind != kind:
            raise _unexpected(self.next, wanted)
        return self.take()

    def is_word(self, word: str) -> bool:
        """Whether `word` is next, with an operand after it, in a text that has conditions."""
        is_next = self.next.kind == "name" and self.next.text.lower() == word
        return self.has_conditions and is_next and self.peek(1).kind in _OPERAND_STARTS

    def is_free_word(self, word: str) -> bool:
        return self.is_word(word) and self.next.text not in self.own_names

    def starts_statement(self) -> bool:
        heads = (("=",), ("'",), ("/", "name", "="), ("(", "number", ")", "="))
        return any(self.ahead("name", *head) for head in heads)

    def expression(self) -> Node:
        return self.joined("or", "|", lambda: self.joined("and", "&", self.negation))

    def joined(self, word: Literal["and", "or"], sign: str, operand: Callable[[], Node]) -> Node:
        operands, operator = [operand()], self.next
        while self.ahead(sign) or self.is_word(word):
            self.take()
            operands.append(operand())
        return operands[0] if len(operands) == 1 else Node(word, operator, tuple(operands))

    def negation(self) -> Node:
        if not (self.ahead("!") or self.is_free_word("not")):
            return self.comparison()
        return Node("not", self.take(), (self.nested(self.negation),))

    def comparison(self) -> Node:
        start, sides = self.next, [self.sum()]
        while self.next.kind in COMPARISONS:
            sides.append(Node("against", self.take(), (self.sum(),)))
        return sides[0] if len(sides) == 1 else Node("comparison", start, tuple(sides))

    def sum(self) -> Node:
        start, terms = self.next, [self.product()]
        while self.next.kind in ("+", "-"):
            sign, term = self.take(), self.product()
            terms.append(term if sign.kind == "+" else Node("negate", sign, (term,)))
        return terms[0] if len(terms) == 1 else Node("sum", start, tuple(terms))

    def product(self) -> Node:
        start, factors, has_star = self.next, [self.signed()], False
        while True:
            if self.next.kind in ("*", "/"):
                operator, factor = self.take(), self.signed()
                divides = operator.kind == "/"
                has_star |= not divides
                factors.append(Node("divide", operator, (factor,)) if divides else factor)
            elif self.ahead("%") or self.is_infix_mod():
                factors = [self.remainder(start, factors)]
            elif self.next.kind in ("name", "(") and not self.ends_product():
                if factors[-1].kind in ("divide", "remainder"):
                    where = "is above or below the fraction line"
                    if factors[-1].kind == "remainder":
                        where = "belongs to the divisor"
                    raise self.next.error(
                        f"it is unclear whether {self.next} {where}. Add brackets or a '*'."
                    )
                factors.append(self.signed())
            else:
                return _product(start, factors, has_star)

    def is_infix_mod(self) -> bool:
        if self.next.text == "mod" and self.peek(1).kind == "number":
            return True
        return self.is_free_word("mod") and self.peek(1).kind != "("

    def ends_product(self) -> bool:
        if self.next.text in self.closing_words:
            return True
        is_call = self.is_word("if") and self.peek(1).kind == "("
        if any(map(self.is_free_word, _CHOOSING_WORDS)) and not is_call:
            raise self.next.error("write a choice as if(condition, value, other value).")
        is_operator = self.is_word("and") or self.is_word("or")
        return is_operator or self.starts_statement()

    def remainder(self, start: Token, factors: list[Node]) -> Node:
        operator = self.take()
        if factors[-1].kind == "number" and not self.ahead("number"):
            raise operator.error(
                "% is the remainder of a division. Write 5% as 0.05, and start a comment with #."
            )
        # R's %% binds more tightly than a product, and the % of other languages does not.
        if factors[0].kind == "remainder" or (operator.text != "%" and len(factors) > 1):
            raise operator.error(f"it is unclear what {operator} divides. Add brackets.")
        return Node("remainder", operator, (_product(start, factors), self.signed()))

    def nested(self, parse: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.next.error(f"this is nested more than {MAX_NESTING} deep. Simplify it.")
        node = parse()
        self.depth -= 1
        return node

    def signed(self) -> Node:
        return self.nested(self.signed_power)

    def signed_power(self) -> Node:
        if self.next.kind in ("+", "-"):
            sign, node = self.take(), self.signed()
            return Node("negate", sign, (node,)) if sign.kind == "-" else node
        node = self.atom()
        return Node("power", self.take(), (node, self.signed())) if self.ahead("^") else node

    def atom(self) -> Node:
        check_deadline()
        token = self.take()
        if token.kind == "number":
            return Node("number", token)
        if token.kind == "!" or (self.has_conditions and self.is_bare_not(token)):
            if not self.ahead("("):
                raise token.error(f"put brackets around what {token} applies to.")
            return Node("group", token, (Node("not", token, (self.nested(self.atom),)),))
        if token.kind == "name":
            if self.ahead("("):
                return Node("call", token, self.bracketed(self.take()))
            return Node("name", token)
        if token.kind == "(":
            inside = self.bracketed(token)
            if len(inside) > 1:
                raise token.error("these brackets hold a comma. Write decimals with a point.")
            return Node("group", token, inside)
        raise _unexpected(token, "a number, a name or '('")

    def is_bare_not(self, token: Token) -> bool:
        is_free = token.text == "not" and token.text not in self.own_names
        return is_free and self.next.kind in ("(", "name", "number")

    def bracketed(self, opening: Token) -> tuple[Node, ...]:
        items = [self.expression()]
        while self.ahead(","):
            self.take()
            items.append(self.expression())
        if self.next.kind in ("=", "'") or self.ahead("name", "'"):
            raise _unexpected(self.peek(self.ahead("name")), "')'")
        if not self.ahead(")"):
            raise opening.error(f"this bracket is not closed before {self.next}. Add a ')'.")
        self.take()
        return tuple(items)


def _opens_choice(tokens: list[Token], index: int) -> bool:
    """Whether if( or ifelse( starts here, with a list inside."""
    depth = 0
    later = range(index + 1, len(tokens)) if tokens[index].text in ("if", "ifelse") else ()
    for token in map(tokens.__getitem__, later):
        depth += (token.kind == "(") - (token.kind == ")")
        if not 0 < depth <= MAX_NESTING or (depth == 1 and token.kind == ","):
            return depth == 1
    return False


def _product(start: Token, factors: list[Node], has_star: bool = False) -> Node:
    return factors[0] if len(factors) == 1 else Node("product", start, tuple(factors), has_star)


def _unexpected(token: Token, wanted: str) -> InputError:
    return token.error(f"expected {wanted}, but found {token}.{_HINTS.get(token.kind, '')}")
