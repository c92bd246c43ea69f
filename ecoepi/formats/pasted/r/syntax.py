"""Parse R."""

import re
from collections.abc import Iterator

from ecoepi.formats.pasted.formulas import refusal
from ecoepi.formats.pasted.scripts.code import Code, Script, block, nothing, omitted
from ecoepi.formats.pasted.scripts.scanning import Cursor, Word
from ecoepi.formats.tokens import COMPARISONS

_WORD = re.compile(
    r"""(?P<skip>[^\S\n]+) | (?P<comment>\#[^\n]*) | (?P<newline>\n)
      | (?P<odd>0[xX][0-9a-fA-F]+L?|[0-9.]*[0-9]i\b)
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)L?
      | (?P<name>(?:[^\W\d_]|\.)[\w.]*|`[^`\n]+`)
      | (?P<string>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
      | (?P<sign><<-|->>|<-|->|:::?|:=|\*\*|[<>=!]=|&&|\|[|>]|%[^%\n]*%
               |[-+*/^<>=!&|~?:$@,;\\(){}\[\]])
    """,
    re.VERBOSE | re.DOTALL,
)
_KEYWORDS = ("if", "else", "for", "while", "repeat", "function", "in", "break", "next")
_LEVELS = (
    ("?",), ("=",), ("<-", "<<-", ":="), ("->", "->>"), ("~",), ("|", "||"), ("&", "&&"), ("!",),
    COMPARISONS, ("+", "-"), ("*", "/"), ("%", "|>"), (":",), ("sign",), ("^", "**"),
)  # fmt: skip
_LEVEL = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs}
_FROM_THE_RIGHT = ("=", "<-", "<<-", "^", "**")
_OPERATIONS = {
    "**": "^", "%%": "mod", "%/%": "//", "&": "and", "&&": "and", "|": "or", "||": "or",
    **{sign: sign for sign in (*"+-*/^:", *COMPARISONS)},
}  # fmt: skip
_CONSTANTS = {"TRUE": "1", "FALSE": "0"}


def parse_r(text: str) -> Script:
    comments: dict[int, str] = {}
    parser = _Parser(list(_words(text, comments)))
    return Script(parser.statements("end of text"), text.split("\n"), comments)


def _words(text: str, comments: dict[int, str]) -> Iterator[Word]:
    position, line, brackets = 0, 1, ["{"]
    while position < len(text):
        if (match := _WORD.match(text, position)) is None:
            raise refusal(line, f"this is not valid R: {text[position]!r} has no meaning here.")
        kind, position = match.lastgroup or "", match.end()
        found = match[kind]
        if kind == "comment":
            comments[line] = found.strip("#' \t")
        elif kind == "sign":
            if found in "({[":
                brackets.append(found)
            elif found in ")}]" and len(brackets) > 1:
                brackets.pop()
            yield Word("%" if found[0] == "%" else found, found, line)
        elif kind == "name":
            yield Word(found if found in _KEYWORDS else kind, found.strip("`"), line)
        elif kind == "string":
            yield Word(kind, found[1:-1], line)
        elif kind != "skip" and (kind != "newline" or brackets[-1] == "{"):
            yield Word(kind, found, line)
        line += found.count("\n")


class _Parser(Cursor):
    language = "R"

    def statements(self, closing: str) -> Code:
        line, found = self.next.line, []
        self.skip("newline", ";")
        while not self.accept(closing):
            found.append(self.statement())
            if self.next.kind not in ("newline", ";", closing):
                raise self.unexpected("'}'" if self.next.kind == "end of text" else "a new line")
            self.skip("newline", ";")
        return block(line, *found)

    def statement(self, level: int = 0) -> Code:
        self.skip("newline")
        line, code = self.next.line, self.expression(level)
        if code.kind != "block":
            code.line, code.last_line = line, self.line_reached
        return code

    def body(self) -> Code:
        return block(self.next.line, self.statement(_LEVEL["="]))

    def expression(self, level: int = 0) -> Code:
        self.skip("newline")
        left = self.operand()
        while self.next.kind != "!" and _LEVEL.get(self.next.kind, -1) >= level:
            sign = self.take()
            right = self.expression(_LEVEL[sign.kind] + (sign.kind not in _FROM_THE_RIGHT))
            if sign.kind in COMPARISONS and self.next.kind in COMPARISONS:
                raise self.unexpected("& between two comparisons")
            left = _joined(sign, left, right)
        return left

    def operand(self) -> Code:
        if sign := self.accept("-", "+", "!", "~", "?"):
            value = self.expression(_LEVEL["sign" if sign.kind in "+-" else sign.kind])
            if sign.kind in "~?":
                return Code("other", sign.line, "a model formula")
            name = {"-": "negate", "+": "plus", "!": "not"}[sign.kind]
            return Code("operation", sign.line, name, (value,))
        code = self.atom()
        while sign := self.accept("(", "[", "$", "@", "::", ":::"):
            if sign.kind == "(":
                code = self.call(code, *self.arguments(")"))
            elif sign.kind == "[":
                is_double = self.accept("[")
                labels, parts = self.arguments("]")
                if is_double:
                    self.expect("]")
                code = Code("index", code.line, "[[" if is_double else "[", (code, *parts), labels)
            else:
                self.skip("newline")
                name = self.expect("name", "string").text
                if sign.kind in "$@":
                    code = Code("field", code.line, name, (code,))
                else:
                    code = Code("name", code.line, name, labels=(code.text,))
        return code

    def call(self, function: Code, labels: tuple[str, ...], parts: tuple[Code, ...]) -> Code:
        if function.kind == "name" and function.text == "return" and len(parts) < 2:
            return Code("return", function.line, parts=parts or (nothing(function.line),))
        if function.kind == "name" and function.text == "stop":
            return Code("stop", function.line)
        return Code("call", function.line, parts=(function, *parts), labels=labels)

    def arguments(self, closing: str) -> tuple[tuple[str, ...], tuple[Code, ...]]:
        labels: list[str] = []
        parts: list[Code] = []
        if self.accept(closing):
            return (), ()
        while True:
            has_label = self.next.kind in ("name", "string") and self.peek(1).kind == "="
            labels.append(self.take().text if has_label else "")
            if has_label:
                self.take()
            is_empty = self.next.kind in (",", closing)
            parts.append(omitted(self.next.line) if is_empty else self.expression(_LEVEL["<-"]))
            if self.expect(closing, ",").kind == closing:
                return tuple(labels), tuple(parts)

    def bracketed(self) -> Code:
        self.skip("newline")
        self.expect("(")
        code = self.expression()
        self.expect(")")
        return code

    def atom(self) -> Code:
        if self.next.kind == "(":
            return self.bracketed()
        word = self.next
        if self.accept("number", "string"):
            return Code("number" if word.kind == "number" else "string", word.line, word.text)
        if self.accept("name"):
            if word.text in _CONSTANTS:
                return Code("number", word.line, _CONSTANTS[word.text])
            return nothing(word.line) if word.text == "NULL" else Code("name", word.line, word.text)
        if self.accept("odd", "break", "next"):
            return Code("other", word.line, word.text)
        if self.accept("{"):
            return self.statements("}")
        if self.accept("if"):
            return self.choice(word.line)
        if self.accept("function", "\\"):
            self.expect("(")
            labels, parts = self.arguments(")")
            pairs = list(zip(labels, parts, strict=True))
            defaults = (part if label else omitted(part.line) for label, part in pairs)
            names = tuple(label or part.text for label, part in pairs)
            return Code("function", word.line, "", (*defaults, self.body()), names)
        if self.accept("for"):
            self.expect("(")
            target = Code("name", word.line, self.expect("name").text)
            self.expect("in")
            over = self.expression()
            self.expect(")")
            return Code("loop", word.line, parts=(target, over, self.body()))
        if self.accept("while", "repeat"):
            over = self.bracketed() if word.kind == "while" else nothing(word.line)
            return Code("loop", word.line, parts=(nothing(word.line), over, self.body()))
        raise self.unexpected("a value")

    def choice(self, line: int) -> Code:
        condition, yes, place = self.bracketed(), self.body(), self.position
        self.skip("newline")
        if self.accept("else"):
            return Code("choice", line, parts=(condition, yes, self.body()))
        self.position = place
        return Code("choice", line, parts=(condition, yes, block(line)))


def _joined(sign: Word, left: Code, right: Code) -> Code:
    if sign.kind in ("=", "<-", "<<-", "->", "->>"):
        target, value = (right, left) if sign.kind[0] == "-" else (left, right)
        if target.kind == "string":
            target.kind = "name"
        inner = target
        while inner.kind in ("call", "index", "field") and len(inner.parts) > (
            inner.kind == "call"
        ):
            if inner.kind == "call":
                inner.text = "replacement"
            inner = inner.parts[inner.kind == "call"]
        return Code("assign", left.line, "outer" if len(sign.kind) == 3 else "", (target, value))
    if sign.text in ("%>%", "|>"):
        call = right if right.kind == "call" else Code("call", right.line, parts=(right,))
        if not any(part.kind == "name" and part.text == "." for part in call.parts):
            parts = (call.parts[0], left, *call.parts[1:])
            return Code("call", left.line, "", parts, ("", *call.labels))
    if sign.text in _OPERATIONS:
        return Code("operation", sign.line, _OPERATIONS[sign.text], (left, right))
    what = "a matrix product" if sign.text in ("%*%", "%o%") else f"the operator {sign.text}"
    changed = tuple(left.names()) if sign.text in ("%<>%", ":=", "%<-%") else ()
    return Code("other", sign.line, what, labels=changed)
