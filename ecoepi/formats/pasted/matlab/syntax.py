"""Parse MATLAB, and the few spellings that Octave adds."""

import re
from collections.abc import Iterator

from ecoepi.errors import InputError
from ecoepi.formats.pasted.formulas import refusal
from ecoepi.formats.pasted.scripts.code import (
    Code,
    Script,
    block,
    is_definition,
    nothing,
    omitted,
)
from ecoepi.formats.pasted.scripts.scanning import Cursor, Word

_WORD = re.compile(
    r"""(?P<space>[^\S\n]+|\.\.\.[^\n]*\n?) | (?P<comment>[%\#][^\n]*) | (?P<newline>\n)
      | (?P<number>(?:[0-9]+(?:\.(?![*/^\\'.])[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?(?:[ij]\b)?)
      | (?P<name>[^\W\d]\w*)
      | (?P<string>"(?:[^"\n]|"")*")
      | (?P<sign>\.[*/^\\']|[<>=~!+*/-]=|&&|\|\||[-+*/\\^<>=~!&|:,;(){}\[\]@.'])""",
    re.VERBOSE,
)
_STRING = re.compile(r"'(?:[^'\n]|'')*'")
# As in "hold on": a name, a space, and then a word or an option.
_COMMAND = re.compile(r"[ \t]+(?:[A-Za-z0-9'\"]|-[A-Za-z]|\.\.?/)[^\n;,%]*")
_KEYWORDS = (
    "function", "if", "elseif", "else", "end", "for", "parfor", "while", "switch", "case",
    "otherwise", "try", "catch", "return", "break", "continue", "global", "persistent",
)  # fmt: skip
_ENDS = ("endfunction", "endif", "endfor", "endwhile", "endswitch", "end_try_catch")
_VALUE_ENDS = ("name", "number", "string", ")", "]", "}", "'", ".'", "last")
_LEVELS = (
    ("||",), ("&&",), ("|",), ("&",), ("<", "<=", ">", ">=", "==", "~=", "!="), (":",), ("+", "-"),
    ("*", "/", ".*", "./", "\\", ".\\"),
)  # fmt: skip
_LEVEL = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs}
_OPERATIONS = {"||": "or", "|": "or", "&&": "and", "&": "and", "~=": "!="}
_SIGNS = {"-": "negate", "+": "plus", "~": "not", "!": "not"}
_SEPARATORS = ("newline", ";", ",")


def parse_matlab(text: str) -> Script:
    comments: dict[int, str] = {}
    plain = "\n".join(_without_block_comments(text))
    words = list(_words(plain, comments))
    try:
        body = _Parser(words, functions_nest=True).file()
    except InputError:  # in older files a function ends where the next begins
        body = _Parser(words, functions_nest=False).file()
    return Script(body, text.split("\n"), comments)


def _without_block_comments(text: str) -> Iterator[str]:
    depth = 0
    for line in text.split("\n"):
        depth += line.strip() in ("%{", "#{")
        yield "" if depth else line
        depth -= bool(depth) and line.strip() in ("%}", "#}")


def _words(text: str, comments: dict[int, str]) -> Iterator[Word]:
    position, line, previous, is_spaced = 0, 1, "newline", False
    brackets: list[str] = []
    while position < len(text):
        if (match := _WORD.match(text, position)) is None:
            raise refusal(
                line, f"this is not valid MATLAB: {text[position]!r} has no meaning here."
            )
        kind, found = match.lastgroup or "", match[0]
        is_listing = bool(brackets) and brackets[-1] in "[{"
        follows_value = previous in _VALUE_ENDS
        if found == "'" and (not follows_value or (is_listing and is_spaced)):
            if (string := _STRING.match(text, position)) is None:
                raise refusal(line, "this is not valid MATLAB: a quote is not closed.")
            kind, found = "string", string[0]
        position += len(found)
        if kind in ("space", "comment"):
            if kind == "comment":
                comments[line] = found.strip("%# \t")
            line, is_spaced = line + found.count("\n"), True
            continue
        if kind == "sign" or (kind == "name" and previous != "." and found in (*_KEYWORDS, *_ENDS)):
            kind = "last" if found == "end" and brackets else "end" if found in _ENDS else found
        if is_listing and is_spaced and follows_value and _starts_item(kind, text[position:][:1]):
            yield Word(",", ",", line)
        if kind in ("(", "[", "{"):
            brackets.append("@(" if previous == "@" else kind)
        elif kind in (")", "]", "}") and brackets and brackets.pop() == "@(":
            kind = "end of arguments"
        is_first = kind == "name" and not brackets and previous in _SEPARATORS
        if is_first and (command := _COMMAND.match(text, position)):
            kind, position = "command", command.end()
        if kind != "newline" or not brackets or is_listing:
            yield Word(kind, found[1:-1] if kind == "string" else found, line)
            previous, is_spaced = kind, False
        line += found.count("\n")


def _starts_item(kind: str, following: str) -> bool:
    """[a -b] has two items, and [a - b] one."""
    if kind in ("+", "-"):
        return not following.isspace()
    return kind in ("name", "number", "string", "(", "[", "{", "@", "~", "!", "last")


class _Parser(Cursor):
    language = "MATLAB"

    def __init__(self, words: list[Word], functions_nest: bool) -> None:
        super().__init__(words)
        self.functions_nest = functions_nest
        self.results: list[Code] = []

    def file(self) -> Code:
        return self.statements("end of text")

    def statements(self, *closing: str) -> Code:
        line, found = self.next.line, []
        self.skip(*_SEPARATORS)
        while self.next.kind not in closing:
            first, code = self.next.line, self.statement()
            if code.kind != "block":
                code.line, code.last_line = first, self.line_reached
            found.append(code)
            if not is_definition(code) and self.next.kind not in (*_SEPARATORS, *closing):
                raise self.unexpected("the end of the statement")
            self.skip(*_SEPARATORS)
        return block(line, *found)

    def ended_block(self) -> Code:
        body = self.statements("end")
        self.take()
        return body

    def statement(self) -> Code:
        word = self.accept("command", *(k for k in _KEYWORDS if k not in ("end", "else", "case")))
        if word is None:
            return self.assignment()
        line = word.line
        match word.kind:
            case "command":
                return Code("call", line, "command", (Code("name", line, word.text),))
            case "function":
                return self.function(line)
            case "if":
                return self.choice(line)
            case "switch":
                subject = self.expression()
                self.skip(*_SEPARATORS)
                return self.cases(subject)
            case "for" | "parfor":
                is_bracketed = self.accept("(")
                target = Code("name", line, self.expect("name").text)
                self.expect("=")
                over = self.expression()
                if is_bracketed:
                    self.expect(")")
                return Code("loop", line, parts=(target, over, self.ended_block()))
            case "while":
                return Code(
                    "loop", line, parts=(nothing(line), self.expression(), self.ended_block())
                )
            case "try":
                body = self.statements("catch", "end")
                if self.accept("catch"):
                    self.accept("name")
                return block(
                    line,
                    body,
                    Code("other", line, "what is done after an error", (self.ended_block(),)),
                )
            case "return":
                return Code(
                    "return", line, parts=(self.results[-1] if self.results else nothing(line),)
                )
            case "global" | "persistent":
                names = []
                while name := self.accept("name"):
                    names.append(name.text)
                if word.kind == "global":
                    return Code("declare", line, "global", labels=tuple(names))
                return Code(
                    "other", line, "a value that is kept between calls", labels=tuple(names)
                )
            case "break" | "continue":
                return Code("other", line, word.kind)
        raise refusal(line, f"this is not valid MATLAB: {word.text} is out of place.")

    def assignment(self) -> Code:
        left = self.expression()
        if sign := self.accept("=", "+=", "-=", "*=", "/="):
            is_several = left.kind == "sequence" and len(left.parts) > 1
            target = left.parts[0] if left.kind == "sequence" and len(left.parts) == 1 else left
            value = self.expression()
            if is_several and value.kind == "call":
                value.text = "several"
            return Code("assign", left.line, sign.kind[:-1], (target, value))
        if left.kind == "name":
            return Code("call", left.line, "command", (left,))
        is_error = left.kind == "call" and left.parts[0].text == "error"
        return Code("stop", left.line) if is_error else left

    def names_until(self, closing: str) -> tuple[str, ...]:
        names = []
        while not self.accept(closing):
            names.append(self.expect("name", "~").text)
            self.accept(",")
        # Each ~ is an argument of its own.
        return tuple(name * (k + 1) if name == "~" and k else name for k, name in enumerate(names))

    def function(self, line: int) -> Code:
        outputs: tuple[str, ...] = ()
        if self.accept("["):
            outputs = self.names_until("]")
            self.expect("=")
        elif self.peek(1).kind == "=":
            outputs = (self.expect("name").text,)
            self.take()
        name = self.expect("name").text
        arguments = self.names_until(")") if self.accept("(") else ()
        results = tuple(Code("name", line, output, labels=("output",)) for output in outputs)
        self.results.append(Code("sequence", line, "outputs", results))
        if self.functions_nest:
            body = self.ended_block()
        else:
            body = self.statements("end", "function", "end of text")
            self.accept("end")
        body = block(line, body, Code("return", line, parts=(self.results.pop(),)))
        function = Code(
            "function", line, name, (*(omitted(line) for _ in arguments), body), arguments
        )
        return Code("assign", line, parts=(Code("name", line, name), function))

    def choice(self, line: int) -> Code:
        condition, yes = self.expression(), self.statements("elseif", "else", "end")
        word = self.take()
        if word.kind == "elseif":
            no = block(word.line, self.choice(word.line))
        else:
            no = self.ended_block() if word.kind == "else" else block(line)
        return Code("choice", line, parts=(condition, yes, no))

    def cases(self, subject: Code) -> Code:
        word = self.expect("case", "otherwise", "end")
        if word.kind != "case":
            return self.ended_block() if word.kind == "otherwise" else block(word.line)
        condition = Code("operation", word.line, "==", (subject, self.expression()))
        yes = self.statements("case", "otherwise", "end")
        return Code(
            "choice", word.line, parts=(condition, yes, block(word.line, self.cases(subject)))
        )

    def expression(self, level: int = 0) -> Code:
        left = self.signed()
        while _LEVEL.get(self.next.kind, -1) >= level:
            sign = self.take()
            parts = [left, self.expression(_LEVEL[sign.kind] + 1)]
            if sign.kind == ":" and self.accept(":"):
                parts.append(self.expression(_LEVEL[":"] + 1))
            left = Code("operation", sign.line, _OPERATIONS.get(sign.kind, sign.kind), tuple(parts))
        return left

    def signed(self, is_exponent: bool = False) -> Code:
        """A chain of powers is taken from the left: 2^3^2 is 64."""
        if sign := self.accept(*_SIGNS):
            value = self.signed(is_exponent)
            if is_exponent and self.next.kind in ("^", ".^"):
                raise refusal(sign.line, "it is unclear what this power applies to. Add brackets.")
            return Code("operation", sign.line, _SIGNS[sign.kind], (value,))
        code = self.indexed()
        while not is_exponent and (sign := self.accept("^", ".^", "'", ".'")):
            if "^" in sign.kind:
                code = Code("operation", sign.line, sign.kind, (code, self.signed(True)))
            else:
                code = Code("operation", sign.line, "transpose", (code,))
        return code

    def indexed(self) -> Code:
        code = self.atom()
        while sign := self.accept("(", "{", "."):
            if sign.kind == "." and self.next.kind == "(":
                code = Code(
                    "call",
                    code.line,
                    parts=(Code("name", code.line, "getfield"), code, self.atom()),
                    labels=("", ""),
                )
            elif sign.kind == ".":
                code = Code("field", code.line, self.expect("name").text, (code,))
            else:
                parts = self.arguments(")" if sign.kind == "(" else "}")
                kind = "call" if sign.kind == "(" else "index"
                code = Code(kind, code.line, "", (code, *parts), ("",) * len(parts))  # type: ignore[arg-type]
        return code

    def arguments(self, closing: str) -> list[Code]:
        parts: list[Code] = []
        while not self.accept(closing):
            if parts:
                self.expect(",", closing)
            if self.next.kind == ":" and self.peek(1).kind in (",", closing):
                parts.append(Code("slice", self.take().line))
            elif self.peek(1).kind == "=":  # as in LineWidth=2
                parts += [Code("string", self.next.line, self.take().text)]
                self.take()
                parts.append(self.expression())
            else:
                parts.append(self.expression())
        return parts

    def atom(self) -> Code:
        word = self.next
        if self.accept("number"):
            if word.text[-1] in "ij":
                return Code("other", word.line, "a complex number")
            return Code("number", word.line, word.text.lower().replace("d", "e"))
        if self.accept("name", "last"):
            return Code("name", word.line, word.text)
        if self.accept("string"):
            return Code("string", word.line, word.text)
        if self.accept("("):
            code = self.expression()
            self.expect(")")
            return code
        if self.accept("[", "{"):
            return self.listing(word)
        if self.accept("@"):
            if not self.accept("("):
                return Code("name", word.line, self.expect("name").text, labels=("handle",))
            names = self.names_until("end of arguments")
            body = block(word.line, Code("return", word.line, parts=(self.expression(),)))
            return Code(
                "function", word.line, "", (*(omitted(word.line) for _ in names), body), names
            )
        raise self.unexpected("a value")

    def listing(self, opening: Word) -> Code:
        closing = "]" if opening.kind == "[" else "}"
        rows: list[list[Code]] = [[]]
        while not self.accept(closing):
            if self.accept(";", "newline"):
                rows.append([])
            elif self.next.kind == "~" and self.peek(1).kind in (",", closing):
                rows[-1].append(nothing(self.take().line))
            elif not self.accept(","):
                rows[-1].append(self.expression())
        parts = [Code("sequence", row[0].line, "row", tuple(row)) for row in rows if row]
        if opening.kind == "{":
            return Code("sequence", opening.line, "list", tuple(x for row in rows for x in row))
        return (
            parts[0] if len(parts) == 1 else Code("sequence", opening.line, "column", tuple(parts))
        )
