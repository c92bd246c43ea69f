"""What a text says of each symbol: its value or formula, with units set aside."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from ecoepi.errors import InputError
from ecoepi.formats.pasted.formulas import (
    Expression,
    Named,
    Number,
    Operation,
    State,
    Time,
    refusal,
    within,
)
from ecoepi.formats.pasted.latex.expressions import FormulaReader
from ecoepi.formats.pasted.latex.source import DERIVATIVE
from ecoepi.formats.pasted.latex.statements import Statement
from ecoepi.formats.pasted.latex.symbols import Head, head_of, name_of
from ecoepi.formats.pasted.latex.tokens import Sign, Signs, as_text, split
from ecoepi.model.notation import GREEK, listed
from ecoepi.runtime.deadlines import check_deadline

_MOST_READINGS = 5_000  # of definitions; functions that call functions multiply
_SUPPOSING = re.compile(r"\b(?:if|when|whenever|unless|at|then|case|until|implies)[\s,:~]*$", re.I)
_SO_LONG = re.compile(r"[\s~]*(?:while|until|as long as)[\s~]*(?:\$|\\\()")
_MULTIPLIER = re.compile(
    r"[\s~$]*(?:\\text\{\s*)?(?:[mb]illion|thousand|per\s?cent|\\?%|\\times|×|--|–|to [$0-9])"
)
_UNIT_OF_TIME = re.compile(r"\b(hour|day|week|month|year|yr)s?\b")
_BARE_UNIT = re.compile(
    r"/? ?(?:per )?(?:(?:hour|day|week|month|year|yr)s?(?:\^\{-1\})?|[dhsy]\^\{-1\})"
)
_SCIENTIFIC = re.compile(r"[0-9.]+[eE][-+]?[0-9]+")


@dataclass(eq=False)
class Definition:
    head: Head
    signs: Signs
    statement: Statement
    is_reversed: bool = False  # as in S + I = N


def definitions_in(statement: Statement) -> Iterator[Definition]:
    passage = statement.passage
    if (
        statement.is_conditional
        or _SUPPOSING.search(passage.before)
        or _SO_LONG.match(passage.after)
    ):
        return
    signs = statement.signs
    if re.search(r">=? ?0$", statement.text):  # as in S(0) = S_0 > 0
        signs = signs[:-2]
    *lefts, right = split(signs, "=", "≈")
    if not right:
        return
    for left in filter(None, lefts):
        if head := head_of(left):
            yield Definition(head, right, statement)
        elif left[0].text == right[0].text == "(" and left[-1].text == right[-1].text == ")":
            heads, values = [head_of(p) for p in split(left[1:-1], ",")], split(right[1:-1], ",")
            pairs = zip(heads, values, strict=True) if len(heads) == len(values) else ()
            yield from (Definition(h, value, statement) for h, value in pairs if h and value)
        elif (total := head_of(right)) and not total.is_inverse:
            terms = split(left, "+")
            if len(terms) > 1 and all(map(head_of, terms)):
                yield Definition(total, left, statement, is_reversed=True)


class Glossary:
    def __init__(
        self, variables: Sequence[str], time: str, definitions: Iterable[Definition]
    ) -> None:
        self.time, self.now = time, Time()
        self.states = {symbol: State(index) for index, symbol in enumerate(variables)}
        self.definitions: dict[str, list[Definition]] = {}
        self.starts: dict[str, list[Definition]] = {}
        for definition in definitions:
            symbol, arguments = definition.head.symbol, definition.head.arguments
            if arguments in (("0",), (f"{time}0",)):
                self.starts.setdefault(symbol, []).append(definition)
            elif symbol not in (*variables, time):
                self.definitions.setdefault(symbol, []).append(definition)
        self.meanings: dict[str, Expression] = {}
        self.words = {stem for stem in map(_stem, variables) if len(stem) > 1}
        self.labels = {symbol.partition("^")[2] for symbol in variables} - {""}
        for symbol, found in self.definitions.items():
            if any(d.statement.passage.is_display or self.is_number(d) for d in found):
                self.add_name(symbol)
        self.words -= GREEK.keys()
        self.used: set[int] = set()  # statements, by identity
        self.remarks: list[str] = []
        self.units: dict[str, None] = {}
        self.powers: list[tuple[Expression, Expression, int]] = []
        self._reading: list[str] = []
        self._readings = 0

    def add_name(self, symbol: str) -> None:
        """CFR = 0.1 makes a name of CFR. Neither rN = 1 nor x^n = 1 makes one."""
        stem, (base, _, label) = _stem(symbol), symbol.partition("^")
        if len(stem) > 2 or (len(stem) == 2 and self.states.keys().isdisjoint(stem)):
            self.words.add(stem)
        if label and base not in (*self.states, "e"):
            self.labels.add(symbol)

    def could_be_product(self, symbol: str) -> bool:
        """Equation editors write SI as \\mathit{SI}."""
        others = [letter for letter in symbol if not self.is_defined(letter)]
        is_word = symbol.isalpha() and len(symbol) > 1 and symbol not in GREEK
        return is_word and len(others) < 2 and not self.states.keys().isdisjoint(symbol)

    def is_number(self, definition: Definition) -> bool:
        return _is_numeric(self.without_unit(definition.signs)[0])

    def is_defined(self, symbol: str) -> bool:
        return symbol in self.definitions or symbol in self.states

    def is_function(self, symbol: str) -> bool:
        return any(map(self.takes_arguments, self.definitions.get(symbol, ())))

    def takes_arguments(self, definition: Definition) -> bool:
        return definition.head.arguments not in ((), (self.time,))

    def note_power(self, base: Expression, exponent: Expression, line: int) -> None:
        self.powers.append((base, exponent, line))

    def meaning(self, symbol: str, line: int) -> Expression:
        if symbol == self.time:
            return self.now
        if symbol in self.states:
            return self.states[symbol]
        if symbol not in self.meanings:
            stem, _, subscript = symbol.partition("_")
            if stem in self.states and subscript in ("t", "tau") and not self.is_defined(symbol):
                raise refusal(
                    line, f"{symbol} could be {stem} at another time, and delays are not supported."
                )
            if not self.is_defined(symbol) and self.could_be_product(symbol):
                raise refusal(
                    line, f"{symbol} could be a name or a product. Give it a value, or part it."
                )
            found = self.chosen(symbol, self.definitions.get(symbol, []))
            value, line = found or (None, line)
            self.meanings[symbol] = Named(name_of(symbol).replace("^", "_"), value, line)
        return self.meanings[symbol]

    def applied(self, symbol: str, arguments: Sequence[Expression], line: int) -> Expression:
        first, *others = (d for d in self.definitions[symbol] if self.takes_arguments(d))
        self.refuse_rivals(symbol, [first, *others])
        names = first.head.arguments
        if len(arguments) != len(names):
            raise refusal(line, f"{name_of(symbol)} is defined with {len(names)} arguments.")
        self.used.add(id(first.statement))
        own = [self.states.get(name, self.now if name == self.time else None) for name in names]
        if all(a is b for a, b in zip(arguments, own, strict=True)):
            return self.meaning(symbol, line)
        return self.read(first, dict(zip(names, arguments, strict=True)))

    def read(
        self, definition: Definition, local: dict[str, Expression] | None = None
    ) -> Expression:
        head, statement = definition.head, definition.statement
        key = f"{head.symbol}{head.arguments}"
        self._readings += 1
        check_deadline()
        if self._readings > _MOST_READINGS:
            raise refusal(statement.line, "the equations are too large once written out.")
        if key in self._reading:
            raise refusal(statement.line, f"{name_of(head.symbol)} is defined in terms of itself.")
        is_closed = set(head.arguments) <= {*self.states, self.time} or head.symbol in self.states
        if local is None and not is_closed:
            raise refusal(statement.line, f"{name_of(head.symbol)} is used without its arguments.")
        signs, unit = self.without_unit(definition.signs)
        is_last = statement.passage.text.rstrip(" .,;}").endswith(
            as_text(definition.signs[-1:]).rstrip("}")
        )
        after = unit + (statement.passage.after if is_last else "")
        is_doubtful = _is_numeric(signs) and (_MULTIPLIER.match(after) or _is_range(signs))
        if statement.has_more or is_doubtful:
            raise refusal(
                statement.line, f"the value of {name_of(head.symbol)} is not one plain number."
            )
        self._reading.append(key)
        try:
            value = self.formula(signs, local)
        finally:
            self._reading.pop()
        if value.number is not None and (
            match := _UNIT_OF_TIME.search(re.split(r"[,;]|and|\$[^^]", after)[0])
        ):
            self.units[match[1].replace("yr", "year") + "s"] = None
        return Operation("/", Number(1), value) if head.is_inverse else value

    def formula(self, signs: Signs, local: dict[str, Expression] | None = None) -> Expression:
        if _SCIENTIFIC.fullmatch(text := as_text(signs)):
            return Number(text)
        if len(signs) > 1 and signs[-1].text == r"\%" and _is_numeric(signs[:-1]):
            return Operation("/", self.formula(signs[:-1]), Number(100))
        return FormulaReader(signs, self, local).whole()

    def without_unit(self, signs: Signs) -> tuple[Signs, str]:
        for position in range(1, len(signs)):
            rest = signs[position:]
            first = rest[rest[0].text in ("/", "(") and len(rest) > 1]
            is_text = first.text == "text" and not self.is_defined(first.words)
            is_text = is_text and first.words.strip() not in ("e", "exp", "ln", "log")
            is_unit = is_text and len(split(rest, "+", "-")) == 1
            if (is_unit or _BARE_UNIT.fullmatch(as_text(rest))) and _is_numeric(signs[:position]):
                if (
                    not is_unit
                    and rest[0].text in self.meanings.keys() | self.states
                    and len(rest) == 3
                ):
                    raise refusal(rest[0].line, f"{as_text(rest)} could be a unit or a factor.")
                return signs[:position], as_text(rest)
        return signs, ""

    def chosen(self, symbol: str, definitions: list[Definition]) -> tuple[Expression, int] | None:
        """Of all that is said of a symbol, what the model takes, and its line."""
        name, failures = name_of(symbol), []
        numbers = [definition for definition in definitions if self.is_number(definition)]
        formulas = [definition for definition in definitions if definition not in numbers]
        formulas = [d for d in formulas if not d.is_reversed] or formulas
        # S(0) + I(0) = N adds nothing to S + I = N.
        totals = [d for d in formulas if not (d.is_reversed and "(0)" in as_text(d.signs))]
        formulas = totals or formulas
        if formulas:
            self.refuse_rivals(symbol, formulas)
            value = self.read(definition := formulas[0])
            is_total = all(isinstance(p, State) or p.kind == "sum" for p in within([value]))
            if (
                numbers
                and not is_total
                and not (value.moves and definition.statement.passage.is_display)
            ):
                if value.moves:
                    self.refuse_rivals(symbol, [definition, numbers[0]])
            else:
                self.used |= {id(d.statement) for d in formulas}
                is_apart = not DERIVATIVE.search(definition.statement.passage.text)
                if is_apart and not value.moves and symbol in self.definitions:
                    line = definition.statement.line
                    self.remarks.append(f"The formula on line {line} is taken to define {name}.")
                return value, definition.statement.line
        found: list[tuple[Expression, Definition]] = []
        for definition in numbers:
            try:
                found.append((self.read(definition), definition))
            except InputError as error:
                failures.append(error)
        if failures and not found:
            raise failures[0]
        if not found:
            return None
        value, definition = found[0]
        self.used |= {id(d.statement) for other, d in found if other.number == value.number}
        if others := [str(d.statement.line) for other, d in found if other.number != value.number]:
            lines = f"line{'s' * (len(set(others)) > 1)} {listed(list(dict.fromkeys(others)))}"
            self.remarks.append(f"{name} has its first value, and not the other on {lines}.")
        return value, definition.statement.line

    def refuse_rivals(self, symbol: str, definitions: Sequence[Definition]) -> None:
        def essence(definition: Definition) -> str:
            return re.sub(rf"\s|\({self.time}\)", "", as_text(definition.signs))

        first, *others = definitions
        for other in others:
            if essence(other) != essence(first):
                raise refusal(
                    other.statement.line,
                    f"{name_of(symbol)} is defined otherwise on line {first.statement.line}. "
                    "Keep one.",
                )

    def refuse_labels_as_powers(self) -> None:
        """In \\beta^H the H is likely to be a label. In K^n, beside x^n, it is a power."""
        proper = {
            exponent
            for base, exponent, _ in self.powers
            if not isinstance(base, Named) or base.moves
        }
        for base, exponent, line in self.powers:
            letters = [part for part in within([exponent]) if not isinstance(part, Operation)]
            is_plain = all(
                p.kind == "product" for p in within([exponent]) if isinstance(p, Operation)
            )
            is_open = all(
                isinstance(p, State) or (isinstance(p, Named) and p.value is None) for p in letters
            )
            if (
                isinstance(base, Named)
                and not base.moves
                and is_plain
                and is_open
                and exponent not in proper
            ):
                raise refusal(
                    line,
                    f"the superscript of {base.name} could be a label or a power. "
                    "Make it a subscript, or give the exponent a value.",
                )


def _is_range(signs: Signs) -> bool:
    """As 0.1-0.5 is, or 0.3 (0.1, 0.5). But 1 - 0.3 is a difference."""
    terms = [term for term in split(signs, "-") if term]
    is_share = as_text(terms[0]) == "1" and all(as_text(t).startswith("0.") for t in terms[1:])
    has_bracket = any((a.text, b.text) == ("number", "(") for a, b in pairwise(signs))
    is_negative_power = bool(_SCIENTIFIC.fullmatch(as_text(signs)))
    return has_bracket or (len(terms) > 1 and not (is_share or is_negative_power))


def _stem(symbol: str) -> str:
    return re.split(r"[_^0-9]", symbol)[0]


def _is_numeric(signs: Sequence[Sign]) -> bool:
    text = re.sub(r"\\(?:frac|sqrt|%)", "", as_text(signs))
    is_plain = re.fullmatch(r"[-+*/^(){}\s0-9.]+", text) and re.search(r"[0-9][)}\s]*$", text)
    return bool(is_plain or _SCIENTIFIC.fullmatch(text))
