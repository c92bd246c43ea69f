"""Translate a formula that holds conditions, which XPPAUT groups in a way of its own.

There a comparison binds as tightly as a power, & as a product and | as a sum, all from the left.
So x>a+1 is (x>a)+1.
"""

import re
from collections.abc import Collection
from itertools import accumulate

from ecoepi.errors import InputError, shorten
from ecoepi.formats.expressions import MAX_NESTING
from ecoepi.formats.tokens import COMPARISONS
from ecoepi.runtime.deadlines import check_deadline

_NEEDS_TRANSLATING = re.compile(r"[<>&|]|[=!]=|\b(?:if|not|flr)\s*\(", re.IGNORECASE)
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|\w+|\*\*|[<>=!]=|\S", re.IGNORECASE)
_LEVELS = (("+", "-", "|"), ("*", "/", "&"), ("^", "**", *COMPARISONS))
_LOGIC = {"|": "||", "&": "&&"}


def translated(formula: str, declared: Collection[str]) -> tuple[str, bool]:
    """As equation text, and whether most other programs would group it differently."""
    if not _NEEDS_TRANSLATING.search(formula):
        return formula, False
    translator = _Translator(formula, declared)
    text = translator.level(0)
    translator.expect("")
    return text, translator.is_surprising


class _Translator:
    def __init__(self, formula: str, declared: Collection[str]) -> None:
        self.formula, self.declared = formula, declared
        self.tokens = ["", *reversed(_TOKEN.findall(formula))]
        self.depth = 0
        self.is_surprising = False
        self.has_bare_comparison = False  # in the part that was read last

    def expect(self, *wanted: str) -> None:
        for token in wanted:
            if self.tokens[-1].lower() != token:
                raise self.error(repr(token) if token else "its end")
            if token:
                self.tokens.pop()

    def error(self, wanted: str) -> InputError:
        found = repr(self.tokens[-1]) if self.tokens[-1] else "nothing"
        return InputError(f"In {shorten(self.formula)}, expected {wanted}, but found {found}.")

    def level(self, index: int) -> str:
        if index == len(_LEVELS):
            return self.atom()
        sign = self.tokens.pop() if index == 1 and self.tokens[-1] in ("-", "+") else ""
        if index == 1 and not sign and self.tokens[-1].lower() == "not":
            self.tokens.pop()
            text = f"(!({self.level(index + 1)}))"
        else:
            text = sign + self.level(index + 1)
        is_bare = self.has_bare_comparison
        self.is_surprising |= is_bare and sign == "-"
        while self.tokens[-1] in _LEVELS[index]:
            operator, right = self.tokens.pop(), self.level(index + 1)
            if operator in _LOGIC:
                text, is_bare = f"({text} {_LOGIC[operator]} {right})", True
            elif operator in COMPARISONS:
                self.is_surprising |= is_bare
                text, is_bare = f"({text} {operator} {right})", True
            else:
                self.is_surprising |= is_bare or self.has_bare_comparison
                text = f"{text}{operator}{right}"
        self.has_bare_comparison = is_bare
        return text

    def atom(self) -> str:
        check_deadline()
        name = self.tokens[-1]
        if name == "(":
            inside = self.bracketed()
            return inside if self.is_one_bracket(inside) else f"({inside})"
        if not re.match(r"[\w.]", name):
            raise self.error("a number, a name or '('")
        self.tokens.pop()
        self.has_bare_comparison = False
        if self.tokens[-1] != "(":
            return name
        inside = self.bracketed()
        match name.lower():
            case "if":
                self.expect("then")
                chosen = self.bracketed()
                self.expect("else")
                condition = inside[1:-1] if self.is_one_bracket(inside) else inside
                return f"if({condition}, {chosen}, {self.bracketed()})"
            case "not":
                raise InputError("XPPAUT miscalculates not after *, /, & or -. Write (not(...)).")
            case "flr":
                return f"(-ceil(-({inside})))" if "floor" in self.declared else f"floor({inside})"
        return f"{name}({inside})"

    def bracketed(self) -> str:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"This is nested more than {MAX_NESTING} deep. Simplify it.")
        self.expect("(")
        items = [self.level(0)]
        while self.tokens[-1] == ",":
            self.tokens.pop()
            items.append(self.level(0))
        self.expect(")")
        self.depth -= 1
        self.has_bare_comparison = False
        return ", ".join(items)

    @staticmethod
    def is_one_bracket(text: str) -> bool:
        depths = accumulate((sign == "(") - (sign == ")") for sign in text[:-1])
        return text.startswith("(") and all(depths)
