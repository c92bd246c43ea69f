"""Read one symbol, such as \\beta_1 or \\hat{S}^*, and the left side of an equation."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ecoepi.errors import InputError
from ecoepi.formats.pasted.draft import excerpt
from ecoepi.formats.pasted.formulas import refusal
from ecoepi.formats.pasted.latex.tokens import VARIANTS, Sign, Signs, as_text, split

_ACCENTS = (r"\hat", r"\bar", r"\tilde")
_WORD_COMMANDS = (r"\max", r"\min", r"\infty", r"\inf")
_DERIVATIVE_COMMANDS = (r"\dv", r"\od", r"\odv", r"\diff", r"\deriv")
_USUAL_SUBSCRIPTS = ("max", "min", "eff", "tot", "crit", "in", "out", "on", "off")
_TIMES = ("t", "T", "tau")
_VARIANT = "~"  # marks \varphi and \mathcal{R}, which are other symbols than \phi and R


def name_of(symbol: str) -> str:
    return symbol.replace(_VARIANT, "")


class Reader:
    def __init__(
        self, signs: Sequence[Sign], words: Collection[str] = (), labels: Collection[str] = ()
    ) -> None:
        """`words` are names of several letters, and `labels` superscripts that are no powers."""
        self.signs, self.words, self.labels = list(signs), words, labels
        self.position = 0

    @property
    def next(self) -> Sign:
        return self.peek(0)

    @property
    def is_at_end(self) -> bool:
        return self.position >= len(self.signs)

    def peek(self, offset: int) -> Sign:
        if self.position + offset < len(self.signs):
            return self.signs[self.position + offset]
        return Sign("the end", self.signs[-1].line if self.signs else 1)

    def take(self) -> Sign:
        sign = self.next
        self.position += 1
        return sign

    def accept(self, *texts: str) -> Sign | None:
        return self.take() if self.next.text in texts else None

    def error(self, message: str) -> InputError:
        return refusal(self.next.line, message)

    def argument(self, may_be_cut: bool = False) -> Signs:
        """A group, or one sign: TeX takes only the first digit of \\frac12 and of x^23."""
        if self.is_at_end:
            raise self.error("this ends too soon.")
        sign = self.take()
        if sign.text == "number" and len(sign.words) > 1:
            if not (may_be_cut and sign.words.isdigit()):
                raise refusal(
                    sign.line, f"put braces around {sign.words}, or only its first digit counts."
                )
            self.position -= 1
            self.signs[self.position] = Sign("number", sign.line, sign.words[1:])
            return (Sign("number", sign.line, sign.words[0]),)
        return sign.inside if sign.text == "{" else (sign,)

    def letters(self) -> str:
        """The run of letters that comes next."""
        count = 0
        while self.peek(count).is_letter and not (count and self.peek(count).is_spaced):
            count += 1
        return "".join(self.peek(k).text for k in range(count))

    def symbol(self, takes_run: bool = False) -> str | None:
        """None, with nothing taken, if no symbol comes next."""
        start = self.position
        if (stem := self.stem(takes_run)) is None:
            self.position = start
            return None
        if self.accept("_"):
            if (run := self.letters()) in _USUAL_SUBSCRIPTS:
                raise self.error(f"put braces around {run}, or only its first letter is lowered.")
            subscript = self.script(signs := self.argument())
            if subscript is None:
                raise refusal(
                    self.peek(-1).line,
                    f"the subscript {excerpt(as_text(signs))} is not understood.",
                )
            stem += (
                subscript if subscript[0].isdigit() and not stem[-1].isdigit() else f"_{subscript}"
            )
        if self.next.text == "^" and not (
            self.peek(1).text == "number" and len(self.peek(1).words) > 1
        ):
            place = self.position
            self.take()
            signs = self.argument()
            label = (
                "star" * len(signs)
                if signs and all(s.text == "*" for s in signs)
                else self.script(signs)
            )
            is_word = any(
                (s.text == "text" and s.words != "e") or s.text in _WORD_COMMANDS for s in signs
            )
            is_named = takes_run and label and not label.removeprefix("minus").isdigit()
            is_label = label in self.labels or f"{stem}^{label}" in self.labels
            if label and (label.startswith("star") or is_word or is_named or is_label):
                return f"{stem}^{label}"
            self.position = place
        return stem

    def stem(self, takes_run: bool) -> str | None:
        sign = self.next
        if run := self.letters():
            word = (
                run
                if takes_run
                else max((w for w in self.words if run.startswith(w)), key=len, default=run[0])
            )
            self.position += len(word)
            return word
        self.take()
        if sign.is_greek:
            return _VARIANT + sign.text[4:] if sign.text[1:] in VARIANTS else sign.text[1:]
        if sign.text == "text" and re.fullmatch(r"[A-Za-z][A-Za-z0-9]*", sign.words):
            return sign.words
        if sign.text in (*_ACCENTS, r"\mathcal") or (sign.text == "{" and sign.inside):
            inner = Reader(sign.inside or self.argument(), self.words, self.labels)
            found = inner.symbol(takes_run)
            if found is None or not inner.is_at_end:
                return None
            if sign.text in _ACCENTS:
                return f"{found}_{sign.text[1:]}"
            return _VARIANT * (sign.text != "{") + found
        return None

    def script(self, signs: Signs) -> str | None:
        is_reverse = [sign.text for sign in signs] == ["-", "number"]  # as in k_{-1}
        parts: list[str | None] = ["minus"] * is_reverse
        for sign in signs[is_reverse:]:
            if sign.text == "{":
                parts.append(self.script(sign.inside))
            elif sign.text == "text" or (sign.text == "number" and sign.words.isdigit()):
                parts.append(re.sub(r"\W+", "_", sign.words.strip()))
            elif sign.is_letter or sign.is_greek or sign.text in _WORD_COMMANDS:
                parts.append(sign.text.lstrip("\\"))
            elif sign.text != r"\rm":
                parts.append("_" if sign.text in (",", "_") else None)
        return None if None in parts else "".join(map(str, parts)) or None

    def plain_arguments(self) -> list[str] | None:
        """For (t), (0) or (S, I): those symbols. None, with nothing taken, for anything else."""
        start, found = self.position, []
        if self.accept("("):
            while True:
                is_zero = self.next.text == "number" and float(self.next.words) == 0
                found.append("0" if is_zero and self.take() else self.symbol())
                if found == ["t"] and self.accept("="):
                    found = []
                elif None in found or not self.accept(","):
                    break
            if None not in found and self.accept(")"):
                return list(map(str, found))
        self.position = start
        return None


@dataclass(frozen=True)
class Head:
    symbol: str
    arguments: tuple[str, ...] = ()
    is_inverse: bool = False  # as in 1/\gamma = 14


@dataclass(frozen=True)
class Derivative:
    symbol: str
    time: str = ""
    factor: Signs = ()


def head_of(signs: Signs) -> Head | None:
    """What is being defined, if these signs are only that."""
    text = re.sub(r"[\s{}]", "", as_text(signs))
    is_inverse = text.startswith(("1/", r"\frac1")) or text.endswith("^-1")
    if text.startswith(r"\frac1"):
        signs = signs[2].inside or signs[2:] if len(signs) == 3 else ()
    elif is_inverse:
        signs = signs[2:] if text.startswith("1/") else signs[:-2]
    reader = Reader(signs)
    try:
        symbol = reader.symbol(takes_run=True)
        while symbol and reader.accept("'"):
            symbol += "_prime"
        arguments = reader.plain_arguments() or ()
    except InputError:
        return None
    return Head(symbol, tuple(arguments), is_inverse) if symbol and reader.is_at_end else None


def derivative_of(signs: Signs) -> Derivative | None:
    """For a left side such as \\frac{dS}{dt}, \\dot S or S'(t), with any factor before it."""
    while len(signs) == 1 and signs[0].text == "{":
        signs = signs[0].inside
    for start, sign in enumerate(signs):
        if start and sign.text not in (r"\frac", r"\dot"):
            continue
        if found := _derivative(signs[start:]):
            has_terms = any(split(signs[:start], "+", "-")[:-1])
            return None if has_terms else Derivative(found.symbol, found.time, signs[:start])
    return None


def _derivative(signs: Signs) -> Derivative | None:
    reader, time = Reader(signs), ""
    try:
        if reader.accept(r"\dot"):
            variable = (*reader.argument(), *signs[reader.position :])
        elif command := reader.accept(r"\frac", *_DERIVATIVE_COMMANDS):
            above, below = reader.argument(), reader.argument()
            if command.text == r"\frac":
                above, below = _after_d(above), _after_d(below)
            variable, time = (*above, *signs[reader.position :]), _only_symbol(below)
        elif len(sides := split(signs, "/")) == 2:
            variable, time = _after_d(sides[0]), _only_symbol(_after_d(sides[1]))
        elif [sign.text for sign in signs].count("'") == 1:
            variable = tuple(sign for sign in signs if sign.text != "'")
        else:
            return None
    except InputError:
        return None
    if len(variable) > 2 and (variable[0].text, variable[-1].text) in (("(", ")"), ("[", "]")):
        variable = variable[1:-1]
    head = head_of(variable)
    if head is None or head.is_inverse or len(head.arguments) > 1:
        return None
    times = {time, *head.arguments} - {""}
    if len(times) > 1 or not times <= set(_TIMES):
        return None
    return Derivative(head.symbol, next(iter(times), ""))


def _after_d(signs: Signs) -> Signs:
    while signs and signs[0].text == "{":
        signs = (*signs[0].inside, *signs[1:])
    if signs and signs[0].text == "text" and signs[0].words in ("dt", "d t"):
        return (Sign("t", signs[0].line), *signs[1:])
    if not signs or signs[0].text not in ("d", r"\partial"):
        raise InputError("no differential")
    return signs[1:]


def _only_symbol(signs: Signs) -> str:
    if (head := head_of(signs)) is None or head.arguments or head.is_inverse:
        raise InputError("no symbol")
    return head.symbol
