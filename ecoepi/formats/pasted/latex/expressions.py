"""Read a formula as it is printed: letter by letter, with products side by side."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Protocol

from ecoepi.formats.pasted.draft import excerpt
from ecoepi.formats.pasted.formulas import (
    FUNCTIONS_OF_ONE,
    Expression,
    Named,
    Number,
    Operation,
    Start,
    State,
    Time,
    choice,
    combined,
    logarithm,
    refusal,
)
from ecoepi.formats.pasted.latex.source import DERIVATIVE
from ecoepi.formats.pasted.latex.symbols import Reader, name_of
from ecoepi.formats.pasted.latex.tokens import OPENING, Sign, Signs, as_text, split
from ecoepi.formats.tokens import COMPARISONS
from ecoepi.model.notation import GREEK

_FUNCTIONS = {
    **{name: name for name in (*FUNCTIONS_OF_ONE, "min", "max", "mod")},
    "ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "sgn": "sign",
    "heav": "heav",
}  # fmt: skip
_PERIODIC = ("sin", "cos", "tan")
_FUNCTION_LETTERS = ("f", "g", "h", "F", "G", "H", "phi", "Phi", "psi", "Psi", "Theta")
_SHARES = (["1", "-"], ["1", "+"])  # after even these letters, (1 - x) is a factor
_LONGEST_RUN = 2  # letters side by side that are no variables, as in eaNP. More make a word
_ENDS = ("+", "-", ",", "the end", *OPENING.values(), *COMPARISONS, "=")
_REFUSED = {
    r"\sum": "a sum over an index", r"\prod": "a product over an index", r"\int": "an integral",
    r"\partial": "a partial derivative", r"\nabla": "a derivative in space",
    **dict.fromkeys((r"\mathbf", r"\vec", r"\boldsymbol", r"\bm", r"\bf"), "a vector or matrix"),
    **dict.fromkeys((r"\dots", r"\ldots", r"\cdots"), "a row of dots"),
}  # fmt: skip


class Vocabulary(Protocol):
    """What the rest of the text says about each symbol."""

    time: str
    states: dict[str, State]
    words: set[str]
    labels: set[str]

    def meaning(self, symbol: str, line: int) -> Expression: ...
    def is_defined(self, symbol: str) -> bool: ...
    def is_function(self, symbol: str) -> bool: ...
    def applied(self, symbol: str, arguments: Sequence[Expression], line: int) -> Expression: ...
    def note_power(self, base: Expression, exponent: Expression, line: int) -> None: ...


class FormulaReader(Reader):
    def __init__(
        self,
        signs: Sequence[Sign],
        vocabulary: Vocabulary,
        local: Mapping[str, Expression] | None = None,
        context: Collection[str] = (),
    ) -> None:
        super().__init__(signs, vocabulary.words, vocabulary.labels)
        self.vocabulary, self.local, self.context = vocabulary, local or {}, set(context)
        self.loose_sums: dict[Sign, int] = {}  # groups of several terms, and the signs they take up

    def whole(self) -> Expression:
        if DERIVATIVE.search(as_text(self.signs)):
            raise self.error("a derivative may stand only on the left of its own equation.")
        formula = self.sum()
        if not self.is_at_end:
            raise self.not_understood()
        return formula

    def inner(self, signs: Signs) -> Expression:
        if not signs:
            raise self.error("something is missing between these braces or brackets.")
        return FormulaReader(signs, self.vocabulary, self.local, self.context).whole()

    def not_understood(self) -> Exception:
        if self.is_at_end:
            return self.error("this formula ends too soon.")
        what = _REFUSED.get(self.next.text, excerpt(as_text([self.next])))
        return self.error(f"{what} is not understood here.")

    def sum(self) -> Expression:
        sign = self.accept("+", "-")
        total = self.product(is_negated=bool(sign and sign.text == "-"))
        if sign and sign.text == "-":
            total = Operation("negate", total)
        while sign := self.accept("+", "-"):
            total = Operation(sign.text, total, self.product(is_negated=sign.text == "-"))
        return total

    def is_at_factor(self) -> bool:
        return self.next.text not in _ENDS and not (self.next.text == "|" and "|" in self.context)

    def product(self, is_negated: bool = False) -> Expression:
        first = self.position
        result, has_divided = self.factor(), False
        while self.is_at_factor():
            sign = self.accept("*", "/")
            if sign is None and has_divided:
                raise self.error(
                    r"it is unclear what is below the stroke /. Use \frac or brackets."
                )
            if sign is None and self.peek(-1).text == "number" and self.is_at_number():
                raise self.error(r"two numbers stand side by side. Put \cdot or + between them.")
            if (
                sign is None
                and self.next.text == "number"
                and self.peek(-1).is_letter
                and not self.next.is_spaced
            ):
                raise self.error(
                    "a number follows a letter. Make it a subscript, or put it in front."
                )
            has_divided = sign is not None and sign.text == "/"
            is_negative = sign is not None and self.accept("-")
            factor = Operation("negate", self.factor()) if is_negative else self.factor()
            result = Operation("/" if has_divided else "*", result, factor)
        self.refuse_hidden_brackets(self.signs[first : self.position], is_negated)
        return result

    def is_at_number(self) -> bool:
        """So for the 1/2 of a mixed number too."""
        if self.next.text != r"\frac" or self.peek(-2).text in ("^", "_"):
            return self.next.text == "number" and self.peek(-2).text not in ("^", "_")
        return all(re.fullmatch(r"\{?[0-9]+\}?", as_text([self.peek(k)])) for k in (1, 2))

    def refuse_hidden_brackets(self, signs: Sequence[Sign], is_negated: bool) -> None:
        """Braces do not show, so {a + b}c prints as a + bc."""
        for sign in signs:
            if sign in self.loose_sums and (is_negated or len(signs) > self.loose_sums[sign]):
                raise refusal(sign.line, "braces group this sum, and do not show. Use brackets.")

    def factor(self) -> Expression:
        if function := self.function_name():
            return self.function(function)
        self.refuse_words()
        line = self.next.line
        is_euler = self.next.text == "text" and self.next.words == "e" and self.peek(1).text == "^"
        symbol = self.symbol()
        if symbol is None:
            return self.powered(self.atom())
        while self.accept("'"):
            if symbol in self.vocabulary.states:
                raise self.error("a derivative may stand only on the left of its own equation.")
            symbol += "_prime"
        if symbol == "e" and symbol not in self.vocabulary.states and self.accept("^"):
            exponent = self.inner(self.argument())
            if is_euler or not isinstance(exponent, Number) or not self.vocabulary.is_defined("e"):
                if not is_euler and isinstance(exponent, Number):
                    raise refusal(
                        line, r"e could be a parameter here. Write \exp, or give e a value."
                    )
                return Operation("exp", exponent)
            return Operation("^", self.vocabulary.meaning(symbol, line), exponent)
        early_exponent = self.inner(self.argument()) if self.accept("^") else None
        value = self.named(symbol, line)
        if early_exponent is None:
            return self.powered(value)
        if symbol in self.vocabulary.states or not self.vocabulary.is_function(symbol):
            self.vocabulary.note_power(value, early_exponent, line)
            return Operation("^", value, early_exponent)
        raise refusal(line, f"it is unclear what a power of the function {name_of(symbol)} means.")

    def powered(self, base: Expression) -> Expression:
        if not (sign := self.accept("^")):
            return base
        exponent = self.inner(self.argument())
        self.vocabulary.note_power(base, exponent, sign.line)
        return Operation("^", base, exponent)

    def refuse_words(self) -> None:
        if self.peek(-1).is_letter and not self.next.is_spaced and self.position:
            return
        run = rest = self.letters()
        for word in sorted({*self.words, *self.vocabulary.states}, key=len, reverse=True):
            rest = rest.replace(word, " ")
        is_spelt = any(name in run for name in GREEK if len(name) > 3) or run in GREEK
        is_long = re.search(rf"[A-Za-z][a-z]{{{_LONGEST_RUN}}}", rest)
        is_known = all(map(self.vocabulary.is_defined, rest.replace(" ", "")))
        if run not in self.words and (is_spelt or is_long) and not is_known:
            raise self.error(
                rf"{run} could be a word or a product. Write \{'' if run in GREEK else 'mathrm{'}"
                f"{run}{'' if run in GREEK else '}'}, or put spaces between the factors."
            )

    def named(self, symbol: str, line: int) -> Expression:
        vocabulary, name = self.vocabulary, name_of(symbol)
        if symbol in self.local:
            value = self.local[symbol]
        elif symbol == "pi" and "periodic" in self.context and not vocabulary.is_defined("pi"):
            return Number("pi")
        elif vocabulary.is_function(symbol) and self.next.text in ("(", "["):
            return vocabulary.applied(symbol, self.bracketed(), line)
        else:
            value = vocabulary.meaning(symbol, line)
        return self.before_bracket(name, value, line) if self.next.text == "(" else value

    def before_bracket(self, name: str, value: Expression, line: int) -> Expression:
        """x(t) is x, r(1 - x) is a product, and f(x) is a function that nothing defines."""
        start = self.position
        argument, *others = self.bracketed()
        is_open = isinstance(value, Named) and value.value is None
        varies = value.moves and not isinstance(value, Time)
        if not others and isinstance(argument, Time) and not (is_open or value is argument):
            return value
        is_zero = not others and isinstance(argument, Number) and argument.number == 0
        if is_zero and isinstance(value, State):
            return Start(value.index)
        is_timed = any(isinstance(part, Time) for part in _shallow(argument))
        if is_timed and varies and not others:
            raise refusal(line, f"{name} is taken at another time, and delays are not supported.")
        is_lone = not isinstance(argument, Operation)
        is_of_time = is_timed and "periodic" not in self.context
        is_share = [
            sign.words or sign.text for sign in self.signs[start + 1 : start + 3]
        ] in _SHARES
        is_usual_name = re.split(r"[_0-9]", name)[0] in _FUNCTION_LETTERS
        is_usual_name = is_usual_name and argument.moves and not is_share
        if others or (is_lone and varies) or (is_open and (is_lone or is_of_time or is_usual_name)):
            raise refusal(
                line,
                f"{name}(...) could be a function, and none is defined. "
                rf"Define it, or write {name} \cdot (...) for a product.",
            )
        self.position = start
        return value

    def bracketed(self) -> list[Expression]:
        opening = self.take()
        context, self.context = self.context, self.context - {"|"}
        items = [self.comparison()]
        while self.accept(","):
            items.append(self.comparison())
        self.context = context
        if not self.accept(OPENING[opening.text]):
            if self.is_at_end or self.next.text in OPENING.values():
                raise refusal(opening.line, f"the bracket {opening.text} is never closed.")
            raise self.not_understood()
        return items

    def comparison(self) -> Expression:
        sides, links = [self.sum()], []
        while sign := self.accept(*COMPARISONS):
            sides.append(self.sum())
            links.append(Operation(sign.text, *sides[-2:]))
        return combined("and", links) if links else sides[0]

    def atom(self) -> Expression:
        sign = self.next
        if self.accept("number"):
            if (
                self.next.text in ("e", "E")
                and re.match(r"[eE]-?[0-9]", as_text(self.signs[self.position :][:3]))
                and not self.next.is_spaced
            ):
                raise self.error(r"write a power of ten as 2 \times 10^{-3}.")
            return Number(sign.words)
        if sign.text in OPENING:
            first, *others = self.bracketed()
            if others:
                raise refusal(sign.line, "these brackets hold a list, and vectors are not read.")
            rounding = {r"\lfloor": "floor", r"\lceil": "ceil"}.get(sign.text)
            return Operation(rounding, first) if rounding else first
        if self.accept("|"):
            self.context.add("|")
            value = self.sum()
            self.context.remove("|")
            if not self.accept("|"):
                raise refusal(sign.line, "this | has no partner.")
            return Operation("abs", value)
        if self.accept(r"\frac"):
            return Operation("/", self.inner(self.argument(True)), self.inner(self.argument(True)))
        if self.accept(r"\sqrt"):
            degree = self.bracketed()[0] if self.next.text == "[" else None
            value = self.inner(self.argument())
            if degree is None:
                return Operation("sqrt", value)
            return Operation("^", value, Operation("/", Number(1), degree))
        if self.accept("cases"):
            return self.cases(sign)
        if sign.text in ("{", r"\underbrace"):
            return self.group()
        raise self.not_understood()

    def group(self) -> Expression:
        start, is_annotated = self.position, self.accept(r"\underbrace")
        sign, inside = self.next, self.argument()
        if is_annotated and self.accept("_", "^"):
            self.argument()
        value = self.inner(inside)
        if len(split(inside, "+", "-")) > 1:
            self.loose_sums[sign] = self.position - start
        is_product = value.kind == "product"
        if self.next.text == "^" and is_product and not _is_one_bracket(inside):
            raise refusal(sign.line, "braces group this product, and do not show. Use brackets.")
        return value

    def function_name(self) -> str | None:
        sign, run = self.next, self.letters()
        name = sign.words if sign.text == "text" else sign.text[1:] if sign.text[0] == "\\" else ""
        if name in _FUNCTIONS and sign.text != r"\sqrt" and not self.vocabulary.is_defined(name):
            self.take()
            return _FUNCTIONS[name]
        if run in _FUNCTIONS and self.peek(len(run)).text in OPENING:
            self.position += len(run)
            return _FUNCTIONS[run]
        return None

    def function(self, name: str) -> Expression:
        line = self.peek(-1).line
        base = self.inner(self.argument()) if name == "log" and self.accept("_") else None
        exponent = self.inner(self.argument()) if self.accept("^") else None
        if exponent is not None and (not isinstance(exponent, Number) or name == "exp"):
            raise refusal(line, f"it is unclear what this power of {name} means.")
        context = self.context
        self.context = context | {"periodic"} if name in _PERIODIC else context
        if self.next.text == "{" and self.next.inside and _is_one_bracket(self.next.inside):
            self.signs[self.position : self.position + 1] = self.next.inside
        if self.next.text in ("(", "[", r"\{"):
            arguments = self.bracketed()
        elif self.next.text == "{":
            arguments = [self.inner(self.argument())]
        else:
            arguments = [self.bare_argument(name)]
        self.context = context
        if name in ("min", "max", "mod"):
            if len(arguments) < 2 or (name == "mod" and len(arguments) > 2):
                raise refusal(line, f"write {name}(a, b).")
            value = combined(name, arguments)
        elif len(arguments) > 1:
            raise refusal(line, f"{name} takes one argument.")
        elif name == "heav":
            value = Operation(">=", arguments[0], Number(0))
        else:
            value = logarithm(arguments[0], base) if base else FUNCTIONS_OF_ONE[name](arguments[0])
        return Operation("^", value, exponent) if exponent else self.powered(value)

    def bare_argument(self, name: str) -> Expression:
        """One factor, or those up to t, as in \\cos 2\\pi t."""
        value = last = self.factor()
        while self.is_at_factor() and self.next.text.lstrip("\\") not in _FUNCTIONS:
            if name not in _PERIODIC or isinstance(last, Time) or self.next.text in ("*", "/"):
                raise self.error(f"it is unclear where the argument of {name} ends. Add brackets.")
            last = self.factor()
            value = Operation("*", value, last)
        if value is not last and not isinstance(last, Time):
            raise self.error(f"it is unclear where the argument of {name} ends. Add brackets.")
        return value

    def cases(self, sign: Sign) -> Expression:
        """The last row holds wherever no other does."""
        rows = [[cell for cell in split(row, "&") if cell] for row in split(sign.inside, "row")]
        rows = [row for row in rows if row]
        result: Expression | None = None
        for row in rows[::-1]:
            value = self.inner(_without_stops(row[0]))
            words = " ".join(s.words for cell in row[1:] for s in cell if s.text == "text")
            is_otherwise = words.strip(" ,.").lower() in ("otherwise", "else", "elsewhere")
            if is_otherwise and result is None:
                result = value
                continue
            condition = self.condition(tuple(s for cell in row[1:] for s in cell), sign.line)
            if result is None and (len(rows) < 2 or condition.kind == "and"):
                raise refusal(sign.line, r"these cases need a last row with \text{otherwise}.")
            result = value if result is None else choice(condition, value, result)
        if result is None:
            raise refusal(sign.line, "these cases are empty.")
        return result

    def condition(self, signs: Signs, line: int) -> Expression:
        signs = _without_stops(signs)
        if (
            signs
            and signs[0].text == "text"
            and signs[0].words.strip(" ,") in ("if", "for", "when")
        ):
            signs = signs[1:]
        joined = [
            Sign(s.words.strip(), s.line)
            if s.text == "text" and s.words.strip() in ("and", "or")
            else s
            for s in signs
        ]
        options = []
        for option in split(joined, "or"):
            parts = []
            for part in split(option, "and"):
                reader = FormulaReader(part, self.vocabulary, self.local)
                if len(split(part, *COMPARISONS)) < 2:
                    raise refusal(line, "each of these cases needs a comparison, such as t < 10.")
                parts.append(reader.comparison())
                if not reader.is_at_end:
                    raise reader.not_understood()
            options.append(combined("and", parts))
        return combined("or", options)


def _without_stops(signs: Signs) -> Signs:
    while signs and signs[-1].text in (",", ".", ";"):
        signs = signs[:-1]
    return signs


def _is_one_bracket(signs: Signs) -> bool:
    depths = [0]
    for sign in signs:
        depths.append(depths[-1] + (sign.text in OPENING) - (sign.text in OPENING.values()))
    return len(signs) > 1 and all(depths[1:-1])


def _shallow(formula: Expression) -> list[Expression]:
    """The terms and factors of a formula, without looking into names and functions."""
    if formula.kind in ("sum", "difference", "product", "quotient", "negate"):
        return [part for each in formula.children for part in _shallow(each)]
    return [formula]
