"""Words such as βSI, which papers print for a product and which could also be one name.

Only a word with no value is in doubt. It is read as a product where the text leaves no room for
anything else, and otherwise stays a name, with a question.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ecoepi.errors import InputError
from ecoepi.formats.builder import FUNCTIONS, UNRESERVED_FUNCTIONS
from ecoepi.formats.tree import Node, Statement
from ecoepi.model.notation import GREEK, GREEK_LETTERS, SUBSCRIPTS, plain_name
from ecoepi.runtime.deadlines import check_deadline

Factors = tuple[str, ...]

_LONGEST_WORD = 24  # characters; the search for factors is quadratic in this
_MOST_NEW_FACTORS = 2  # as in eaNP. With more, any English word would be a product
_NEW_FACTOR = re.compile(
    rf"(?:{'|'.join(GREEK)}|[A-Za-z{GREEK_LETTERS}])(?:_?[0-9]+|[{SUBSCRIPTS}]+)?"
)
_ALWAYS_A_NAME = re.compile(r"Δ.*|.+(?:max|min|star|crit|tot|bar|hat)|and|or|not|at|when|from")
_MOST_WORDS = 2000  # without a value; many times the parameters that a model may have
_FUNCTIONS_OF_TIME = ("sin", "cos", "exp")


@dataclass(frozen=True)
class _Use:
    """One place where a word stands."""

    node: Node
    beside: frozenset[str]  # the factors of its term
    added_to: frozenset[str]  # the terms of its sum, if that is a divisor
    is_factor: bool  # not a divisor, an exponent or the side of a comparison
    lacks_time: bool  # inside sin, cos or exp, with no t there
    outside: frozenset[str] = frozenset()  # what its bracket is multiplied by, with a *


@dataclass
class Reading:
    written: dict[str, str]  # each word as it was typed
    products: dict[str, Factors] = field(default_factory=dict)
    doubts: dict[str, Factors] = field(default_factory=dict)


def read_words(
    statements: Sequence[Statement], states: Collection[str], valued: Collection[str]
) -> Reading:
    """`states` are the variables and helpers. `valued` are all names that mean something."""
    uses: dict[str, list[_Use]] = {}
    taken = {*valued, *FUNCTIONS, *UNRESERVED_FUNCTIONS, "t", "pi"}
    for statement in statements:
        for expression in statement.expressions():
            for use in _uses(expression):
                if (text := use.node.token.text) not in taken and text not in statement.arguments:
                    is_factor = use.is_factor and statement.kind in ("rate", "definition")
                    is_factor |= use.is_factor and expression is not statement.value
                    uses.setdefault(text, []).append(replace(use, is_factor=is_factor))
    known = {*valued, "pi", *(word for word in uses if _NEW_FACTOR.fullmatch(word))}
    if len(uses) > _MOST_WORDS:
        raise InputError(f"The text has {len(uses):,} names with no value. Is it a model?")
    words = [_Word(name, places, states, known) for name, places in uses.items()]
    certain = {word for word in words if word.is_unmistakable()}
    is_habit = bool(certain) or not any(map(_has_star, statements))
    known |= {factor for word in certain for factor in word.new}  # aNP helps to read ahN
    words = [w if w in certain else _Word(w.name, w.uses, states, known) for w in words]
    reading = Reading({name: places[0].node.token.written for name, places in uses.items()})
    for word in filter(_Word.could_be_product, words):
        if word in certain or (is_habit and word.is_likely()):
            reading.products[word.name] = word.factors
        elif word.is_worth_asking():
            reading.doubts[word.name] = word.factors
    coefficients = {factors[0] for factors in reading.products.values()} - set(states)
    for word in words:  # μN beside μS, where nothing else tells of N
        stem, last = word.name[:-1], word.name[-1]
        if not word.factors and stem in coefficients and last.isupper() and word.stands_alone():
            reading.products[word.name] = (stem, last)
    return reading


class _Word:
    def __init__(
        self, name: str, uses: list[_Use], states: Collection[str], known: Collection[str]
    ) -> None:
        check_deadline()
        self.name, self.uses, self.states = name, uses, states
        written = uses[0].node.token.written
        self.has_greek = bool(re.search(f"[{GREEK_LETTERS}]", written))
        moving = {*states, "t"} if self.has_greek or uses[0].lacks_time else states
        self.factors = () if name in known else _factors(written, moving, known)
        self.moving = [factor for factor in self.factors if factor in moving]
        self.new = [
            factor for factor in self.factors if factor not in known and factor not in moving
        ]

    def could_be_product(self) -> bool:
        """Not so muI in muI*I, nor KS in S/(KS + S): there the letter is a subscript."""
        is_subscript = any(set(self.moving) & (use.beside | use.added_to) for use in self.uses)
        return bool(self.factors) and not is_subscript and all(use.is_factor for use in self.uses)

    def stands_alone(self) -> bool:
        return all(use.is_factor and use.beside.isdisjoint(self.states) for use in self.uses)

    def is_likely(self) -> bool:
        has_capital = any(factor[0].isupper() and factor not in GREEK for factor in self.new)
        return not has_capital and (len(self.new) < 2 or len(self.moving) > 1 or self.has_greek)

    def is_worth_asking(self) -> bool:
        """So for rN and qEX, and not for an English word that ends in a variable."""
        is_short = len(self.new) < 2 or any(factor.isupper() for factor in self.moving)
        return bool(self.moving or self.has_greek) and (is_short or self.is_likely())

    def is_unmistakable(self) -> bool:
        if not (self.could_be_product() and self.moving and self.is_likely()):
            return False
        if any(use.outside.issuperset(self.moving) for use in self.uses):  # (μ + γI)*I
            return False
        if all(use.node.kind == "call" for use in self.uses):  # rN(1 - N/K)
            return self.has_greek or len(self.new) < 2
        is_mass_action = len(self.factors) > len(self.moving) > 1
        return self.stands_alone() and (self.has_greek or is_mass_action or "t" in self.moving)


def _factors(written: str, moving: Collection[str], known: Collection[str]) -> Factors:
    """The way to cut the word with the fewest new names, and then the fewest factors."""
    if len(written) > _LONGEST_WORD or _ALWAYS_A_NAME.fullmatch(written):
        return ()
    best: dict[int, tuple[int, int, Factors]] = {0: (0, 0, ())}
    for start in range(len(written)):
        for end in range(start + 1, len(written) + 1) if start in best else ():
            piece, (new, count, before) = written[start:end], best[start]
            name = plain_name(piece)
            if name not in known and name not in moving:
                follows_state = any(factor in moving for factor in before)
                if not _NEW_FACTOR.fullmatch(piece) or (follows_state and piece[0].isascii()):
                    continue
                new += 1
            option = (new, count + 1, (*before, name))
            best[end] = min(option, best.get(end, option))
    new, count, factors = best.get(len(written), (0, 0, ()))
    is_all_greek = all(letter in GREEK_LETTERS for letter in written)
    has_reason = not new or is_all_greek or any(factor in moving for factor in factors)
    return factors if count > 1 and new <= _MOST_NEW_FACTORS and has_reason else ()


def _uses(node: Node, place: _Use | None = None, in_divisor: bool = False) -> Iterator[_Use]:
    place = place or _Use(node, frozenset(), frozenset(), True, False)
    if node.kind == "name" or (node.kind == "call" and len(node.children) == 1):
        yield replace(place, node=node)
    check_deadline()
    others = frozenset(map(_leading_name, node.children))
    for index, child in enumerate(node.children):
        inner = place
        match node.kind:
            case "product":
                inner = replace(place, beside=others, added_to=frozenset())
                if node.has_star and _unsigned(child).kind == "group":
                    inner = replace(inner, outside=others)
            case "sum" if in_divisor:
                inner = replace(place, added_to=others)
            case "divide" | "comparison" | "remainder":
                inner = replace(place, is_factor=False)
            case "power" if index:
                inner = replace(place, is_factor=False)
            case "group" | "call":
                is_timed = node.token.text in _FUNCTIONS_OF_TIME
                lacks_time = is_timed and all(name.text != "t" for name in node.names())
                inner = _Use(child, frozenset(), frozenset(), True, lacks_time, place.outside)
        yield from _uses(child, inner, in_divisor or node.kind == "divide")


def _unsigned(node: Node) -> Node:
    return _unsigned(node.children[0]) if node.kind in ("negate", "power") else node


def _leading_name(node: Node) -> str:
    node = _unsigned(node)
    return node.token.text if node.kind in ("name", "call") else ""


def _has_star(statement: Statement) -> bool:
    return any(node.has_star for value in statement.expressions() for node in value.walk())


def with_products(statement: Statement, products: Mapping[str, Factors]) -> Statement:
    def rewritten(node: Node) -> Node:
        children = tuple(map(rewritten, node.children))
        if node.kind == "product":
            children = tuple(part for child in children for part in (_parts(child) or (child,)))
        elif node.kind == "negate" and (parts := _parts(children[0])):
            return Node("product", node.token, (replace(node, children=parts[:1]), *parts[1:]))
        elif node.kind == "power" and (parts := _parts(children[0])):  # aN² is a*N²
            power = replace(node, children=(parts[-1], children[1]))
            return Node("product", node.token, (*parts[:-1], power))
        name = node.token.text
        if node.kind not in ("name", "call") or name not in products or name in statement.arguments:
            return replace(node, children=children)
        *first, last = (replace(node.token, text=factor) for factor in products[name])
        factors = (*(Node("name", token) for token in first), Node(node.kind, last, children))
        return Node("product", node.token, factors)

    return statement.with_expressions(rewritten) if products else statement


def _parts(node: Node) -> tuple[Node, ...]:
    """A product stands directly inside another only where a word was cut."""
    return node.children if node.kind == "product" else ()
