"""Parse equation text into statements: equations, starts, definitions and events."""

import re
from collections.abc import Collection

from ecoepi.formats.builder import MAX_NODES
from ecoepi.formats.expressions import ExpressionParser
from ecoepi.formats.steps import STEP, with_round_indices, without_indices
from ecoepi.formats.tokens import COMPARISONS, Token, check_length, tokenize
from ecoepi.formats.tree import EVENT_KINDS, Node, Statement
from ecoepi.formats.units import Units

__all__ = ["Node", "Statement", "parse_comparison", "parse_expression", "parse_statements"]

_ORDERINGS = ("<", "<=", ">", ">=")
_OPERATORS = ("+", "-", "*", "/", "^", "&", "|", *COMPARISONS)
_EVENT_EXAMPLES = {
    "at": "at t = 10: x = x/2",
    "every": "every 1 from t = 5: x = x/2",
    "when": "when x > 80: x = x/2",
}
# What follows a name where it is defined, with each token as its kind.
_HEAD = re.compile(rf"=|'|{re.escape(STEP)}|\( (?:number|name(?: , name)*) \) =")
_LONGEST_HEAD = 40  # tokens
# By a statement's tokens. It starts with … where it follows another with nothing between them.
_FOREIGN_FORMS = {
    r"d (?:\^ )?[2-9] \w+ /|d[2-9]\w+ / dt": "only first derivatives are allowed. "
    "Write x' = v, and give v an equation.",
    r"d \( \w+ \) / dt|d / dt|d \w+ / d|\( d\w+": "write it as dx/dt = ...",
    r"\w+ (?:< -|: =|== )": "give a value with a single =.",
    r"\w+(?: , \w+)+ =": "give each name its own value: a = 1, b = 2.",
    r"… =": "a statement has one =. Give each name its own value; to compare, write ==.",
    r"… [0-9.]\S* else": "write a choice as if(condition, value, other value).",
    r"… [0-9.]": "a number cannot follow here. Put a * before it, or write it with no spaces.",
    r"… \)": "this bracket was never opened. Remove it, or add a '('.",
    r"… '": "a derivative may stand only on the left of its own equation.",
    r"… !": "there is no factorial. To compare, write !=.",
    r"… :": "a colon belongs to an event, such as at t = 10: x = x/2.",
}


def parse_statements(
    text: str, given_names: Collection[str] = (), units: Units | None = None
) -> list[Statement]:
    """`given_names` are those that have a value outside the text. `units` learns of any in it."""
    check_length(text)
    tokens = without_indices(tokenize(with_round_indices(text)))
    operands = [token for token in tokens if token.kind in ("name", "number")]
    if len(operands) > MAX_NODES:
        raise operands[MAX_NODES].error("the equations are too large. Simplify them.")
    parser = _StatementParser(_join_continued_lines(tokens), given_names)
    parser.tokens = (units or Units()).removed_from(parser.tokens, parser.own_names)
    return parser.statements()


def parse_expression(text: str) -> Node:
    parser = ExpressionParser(_join_continued_lines(tokenize(text)))
    node = parser.expression()
    parser.expect("end", "the end of the expression")
    return node


def parse_comparison(text: str) -> tuple[list[Node], list[str]]:
    """A chain such as `0.4 <= alpha <= 1`, as its sides and the operators between them."""
    parser = ExpressionParser(_join_continued_lines(tokenize(text)))
    parser.has_conditions = False
    sides, operators = [parser.sum()], []
    while parser.next.kind in _ORDERINGS:
        operators.append(parser.take().kind)
        sides.append(parser.sum())
    if not operators:
        raise parser.next.error("a comparison needs <, <=, > or >=.")
    parser.expect("end", "the end of the comparison")
    return sides, operators


class _StatementParser(ExpressionParser):
    def __init__(self, tokens: list[Token], given_names: Collection[str]) -> None:
        super().__init__(tokens)
        names = [(k, token.text) for k, token in enumerate(tokens) if token.kind == "name"]
        self.own_names = {
            *given_names,
            *(name for k, name in names if self.is_defined_at(k)),
            *(name[1:] for k, name in names if name[0] == "d" and tokens[k + 1].kind == "/"),
        }

    def is_defined_at(self, index: int) -> bool:
        following = self.tokens[index + 1 : index + _LONGEST_HEAD]
        return bool(_HEAD.match(" ".join(token.kind for token in following).replace("==", "<")))

    def statements(self) -> list[Statement]:
        found = []
        while self.next.kind != "end":
            if self.ahead(",", "number"):
                raise self.next.error("a comma separates statements. Write decimals with a point.")
            if self.next.kind in ("newline", ";", ","):
                self.take()
            elif self.next.text.lower() in EVENT_KINDS and not self.is_defined_at(self.position):
                found += self.events()
            else:
                found.append(self.statement())
        return found

    def statement(self) -> Statement:
        self.refuse_foreign_forms()
        first = self.expect("name", "an equation such as dx/dt = ... or a value such as a = 1")
        if first.text[0] == "d" and self.ahead("(", "name", ")", "/", "name", "="):
            self.take(3)
        if self.ahead("/", "name", "=") and first.text[0] == "d" and first.text[1:2].isalpha():
            self.take()
            if (time := self.take()).text not in ("dt", "dT"):
                raise time.error("derivatives are taken in time. Write dt.")
            self.take()
            return Statement("rate", first.text[1:], first, self.rate())
        if self.ahead(STEP, "="):
            self.take(2)
            return Statement("rate", first.text, first, self.expression(), is_step=True)
        if self.ahead("'"):
            self.take()
            if self.ahead("(", "name", ")"):
                self.take(3)
            if self.ahead("'"):
                raise self.next.error(
                    "only first derivatives are allowed. "
                    f"Write {first.text}' = v, and give v an equation."
                )
            self.expect("=", "'='")
            return Statement("rate", first.text, first, self.rate())
        if self.ahead("(", "number", ")", "="):
            self.take()
            if float((time := self.take(3)).text) != 0:
                raise time.error(f"a starting value is given at time 0: {first.text}(0) = ...")
            return Statement("initial", first.text, first, self.expression())
        if first.text == "if" and not self.is_defined_at(self.position - 1):
            raise first.error(
                f"write an event as {_EVENT_EXAMPLES['when']}, and a choice inside an equation "
                "as if(condition, value, other value)."
            )
        arguments: list[str] = []
        if self.ahead("("):
            while not arguments or self.ahead(","):
                self.take()
                arguments.append(self.expect("name", "the name of an argument").text)
            self.expect(")", "')'")
        self.expect("=", f"'=' after {first}")
        return Statement("definition", first.text, first, self.expression(), tuple(arguments))

    def rate(self) -> Node:
        """In `r*x - h*t > 10` the whole left would be compared, and a rate is rarely 1 or 0."""
        node = self.expression()
        if node.kind == "comparison" and node.children[0].kind in ("sum", "product"):
            raise node.children[1].token.error("put brackets around this comparison: h*(t > 10).")
        return node

    def refuse_foreign_forms(self) -> None:
        """Name what was meant, where a statement is in a form that is not read."""
        upcoming = self.tokens[self.position : self.position + _LONGEST_HEAD]
        line = " ".join(
            token.text if token.kind in ("name", "number") else token.kind for token in upcoming
        )
        before = self.tokens[self.position - 1].kind if self.position else "newline"
        if before not in ("newline", ";", ","):
            line = f"… {line}"
        for pattern, advice in _FOREIGN_FORMS.items():
            if re.match(pattern, line):
                raise self.next.error(advice)

    def events(self) -> list[Statement]:
        """One event, or one for each time in a list."""
        keyword, first_time = self.take(), None
        kind = next(kind for kind in EVENT_KINDS if kind == keyword.text.lower())
        if kind == "at":
            values = [self.moment()]
            while self.ahead(","):
                self.take()
                values.append(self.moment())
        elif kind == "every":
            self.closing_words = ("from",)
            values = [self.sum()]
            self.closing_words = ()
            if self.next.text == "from":
                self.take()
                first_time = self.moment()
        else:
            self.closing_words = ("then",)
            values = [self.expression()]
            self.closing_words = ()
        if not self.ahead(":"):
            raise self.next.error(
                f"expected ':', but found {self.next}. Write it like {_EVENT_EXAMPLES[kind]}."
            )
        changes = self.assignments(keyword)
        return [Statement(kind, "", keyword, v, (), first_time, changes) for v in values]

    def moment(self) -> Node:
        if self.next.text == "t" and self.peek(1).kind in ("=", "=="):
            self.take(2)
        return self.sum()

    def assignments(self, keyword: Token) -> tuple[Statement, ...]:
        """Those after the colon: joined by commas, or on indented lines below it."""
        self.take()
        is_block, found = self.ahead("newline"), []
        while True:
            while self.ahead("newline"):
                self.take()
            found.append(self.assignment())
            if self.ahead(",", "number"):
                return tuple(found)
            if self.ahead(",") or self.is_word("and"):
                self.take()
            elif not (
                is_block and self.ahead("newline", "name") and self.peek(1).column > keyword.column
            ):
                return tuple(found)

    def assignment(self) -> Statement:
        name = self.expect("name", "a change such as x = x/2")
        operator = self.take() if self.next.kind in ("+", "-", "*", "/") else None
        if not self.ahead("="):
            raise self.next.error(f"write a change like {name.text} = {name.text}/2.")
        self.take()
        value = self.sum() if self.joins_assignments() else self.expression()
        if operator:
            if value.children and value.kind not in ("group", "call"):
                value = Node("group", operator, (value,))
            if operator.kind in ("-", "/"):
                value = Node("negate" if operator.kind == "-" else "divide", operator, (value,))
            whole = (Node("name", name), value)
            value = Node("sum" if operator.kind in ("+", "-") else "product", name, whole)
        return Statement("definition", name.text, name, value)

    def joins_assignments(self) -> bool:
        """Whether this value ends at an `and` that leads to the next change: x = 0 and y = 1."""
        for offset in range(len(self.tokens) - self.position):
            token = self.peek(offset)
            if token.kind in ("newline", ";", "="):
                return token.kind == "=" and self.peek(offset - 2).text == "and"
        return False


def _join_continued_lines(tokens: list[Token]) -> list[Token]:
    """Drop a line break that has an operator on either side of it, or is in a bracket's list."""
    kept: list[Token] = []
    depth = 0
    for token, following in zip(tokens, [*tokens[1:], tokens[-1]], strict=True):
        depth += (token.kind == "(") - (token.kind == ")")
        continues = following.kind in (*_OPERATORS, ")") or (
            kept and (kept[-1].kind in (*_OPERATORS, "(") or (depth > 0 and kept[-1].kind == ","))
        )
        if token.kind != "newline" or not continues:
            kept.append(token)
    return kept
