"""Find the mathematics in LaTeX, with comments gone and the author's macros written out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from ecoepi.errors import InputError
from ecoepi.formats.pasted.formulas import refusal

_MOST_EXPANSIONS = 5_000  # a macro may call itself
_LONGEST_EXPANDED = 400_000  # characters
_MOST_PASSAGES = 3_000  # of mathematics: twice those of a long paper
_LONGEST_PASSAGE = 20_000  # characters; 16 long equations take a quarter of this
_CONTEXT = 40  # characters of prose on each side, enough for "when" and "million"

_D = r"(?:(?:\\(?:math\w\w|text\w*|operatorname)\s*\{|\\rm)?\s*+d\s*+\}?|\\partial|\\dd)"
DERIVATIVE = re.compile(
    rf"\\d?dot(?![a-z])|\\(?:dv|od|odv|pdv|diff|deriv)\s*[\[{{]"
    rf"|(?:\}}\s*\{{|/|\\over)[\s{{]*+{_D}(?:\s|\\[,!;])*(?:\{{?[tT]|\\tau)(?![a-zA-Z_])"
    r"|(?:'|\^\s*+\{?\s*+\\prime\s*+\}?)\s*+(?:_\{?\w+\}?)?(?:\\left)?(?:\(\s*t\s*(?:\\right)?\))?[\s&]*="
)
_DISPLAYS = (
    "equation|align|alignat|flalign|eqnarray|gather|multline|displaymath|math|dmath|empheq"
    "|numcases|subnumcases|IEEEeqnarray"
)
_MATH = re.compile(
    rf"\\\\|\\\$|(?P<opening>\\begin\s*\{{(?P<name>(?:{_DISPLAYS})\*?)\}}|\$\$|\\\[|\\\(|\$)"
)
_CLOSINGS = {"\\[": r"(?<!\\)\\\]", "\\(": r"\\\)", "$$": r"\$\$", "$": r"(?<!\\)\$"}
_DEFINITION = re.compile(
    r"\\(?:(?:re)?newcommand|providecommand|(?P<operator>DeclareMathOperator))\*?\s*+\{?\s*+"
    r"(?P<name>\\[A-Za-z]+)\s*+\}?\s*+(?:\[(?P<count>\d)\]\s*)?(?=\{)"
    r"|\\def\s*(?P<plain>\\[A-Za-z]+)\s*(?P<hashes>(?:#\d)*)\s*(?=\{)"
)
_ARGUMENT = re.compile(r"\s*(\\[A-Za-z]+|[^\s])")
_NOT_WORDS = re.compile(r"\\(?:begin|end|label|text\w*|math\w+|mbox|tag)\s*\{[^{}]*\}|\\[A-Za-z]+")
_JOINING_WORDS = re.compile(r"(?<![\\\w{])(where|with|and)\b(?![^{}]*\})", re.IGNORECASE)
_VALUE_AFTER = re.compile(r"[ ~]*=[ ~]*(\$[^$=]+\$|[0-9][^\s$]*(?<![.,;)]))")
_TABLE = re.compile(r"\\begin\{(?:tabular[x*]?|longtable)\}(.*?)(?:\\end\{(?:tab|longt)|\Z)", re.S)
_ROW = re.compile(r".+?(?:\\\\|$)", re.DOTALL)
_TABLE_ROW = re.compile(r"\$([^$=]+)\$\s*")
_TABLE_NUMBER = re.compile(
    r"\$?\s*(-?[0-9.]+(?:[0-9.,{}/^()\s-]|\\times|\\cdot|\\,|e(?=-?\d))*)\$?"
)
_TABLE_UNIT = re.compile(r"\s*(?:per\b|/|[a-z]+\s*\$?\^).*")


@dataclass(frozen=True)
class Passage:
    text: str
    line: int
    is_display: bool
    before: str = ""
    after: str = ""


def passages(source: str) -> list[Passage]:
    text = _expanded(re.sub(r"(\\.)|%[^\n]*", lambda match: match[1] or "", source))
    text = re.sub(
        r"\\begin\{(comment|verbatim|lstlisting)\}.*?(?:\\end\{\1\}|\Z)"
        r"|\\iffalse\b.*?(?:\\fi\b|\Z)",
        lambda match: _blank(match[0]),
        text,
        flags=re.DOTALL,
    )
    found = list(islice(_delimited(text), _MOST_PASSAGES + 1))
    if len(found) > _MOST_PASSAGES or any(len(p.text) > _LONGEST_PASSAGE for p in found):
        raise InputError("There is too much mathematics to read. Paste the model alone.")
    found += _table_values(text)
    return sorted(found, key=lambda passage: passage.line)


def _blank(text: str) -> str:
    return " " + "\n" * text.count("\n")


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _argument(text: str, position: int) -> tuple[str, int]:
    """What is in the braces that come next, or else one token, and where it ends."""
    if (match := _ARGUMENT.match(text, position)) is None:
        raise refusal(_line_at(text, position), "a macro lacks an argument here.")
    if match[1] != "{":
        return match[1], match.end()
    depth = 0
    for brace in re.compile(r"\\.|[{}]").finditer(text, match.start(1)):
        depth += (brace[0] == "{") - (brace[0] == "}")
        if not depth:
            return text[match.end() : brace.start()], brace.end()
    raise refusal(_line_at(text, match.start(1)), "this brace is never closed.")


def _expanded(text: str) -> str:
    macros: dict[str, tuple[int, str]] = {}
    position = 0
    while match := _DEFINITION.search(text, position):
        body, end = _argument(text, match.end())
        count = int(match["count"] or 0) or (match["hashes"] or "").count("#")
        body = rf"\operatorname{{{body}}}" if match["operator"] else body
        macros[match["name"] or match["plain"]] = count, body
        position = match.start()
        text = text[:position] + _blank(text[position:end]) + text[end:]
    if not macros:
        return text
    use, position = re.compile(rf"(?:{'|'.join(map(re.escape, macros))})(?![A-Za-z])"), 0
    for _ in range(_MOST_EXPANSIONS):
        if (match := use.search(text, position)) is None:
            return text
        (count, body), position, end = macros[match[0]], match.start(), match.end()
        given = {}
        for number in range(1, count + 1):
            given[f"#{number}"], end = _argument(text, end)
        body = "".join(f" {given[p]} " if p in given else p for p in re.split(r"(#\d)", body))
        if len(text) + len(body) > _LONGEST_EXPANDED:
            break
        body = " " + body.replace("\n", " ") + _blank(text[position:end])
        text = text[:position] + body + text[end:]
    raise InputError("The macros of this text are too long once written out. Paste less of it.")


def _delimited(text: str) -> Iterator[Passage]:
    position = prose_start = 0
    while match := _MATH.search(text, position):
        position = match.end()
        if not match["opening"]:
            continue
        pattern = _CLOSINGS.get(match[0]) or rf"\\end\s*\{{{re.escape(match['name'])}\}}"
        line = _line_at(text, match.start())
        if (closing := re.compile(pattern).search(text, position)) is None:
            raise refusal(line, f"{match[0]} is never closed.")
        yield from _bare(text[prose_start : match.start()], _line_at(text, prose_start))
        inside, end = text[position : closing.start()], closing.end()
        if match["name"]:
            inside = match[0] + inside + closing[0]
        elif "=" not in inside and (value := _VALUE_AFTER.match(text, end)):  # as in $a$ = 2
            inside, end = f"{inside} = {value[1].strip('$')}", value.end()
        before = text[max(match.start() - _CONTEXT, prose_start) : match.start()]
        yield Passage(
            inside, line, match[0] not in ("$", "\\("), before, text[end : end + _CONTEXT]
        )
        for inner in re.finditer(r"\$([^$]+)\$", inside):  # as in \text{where $a = 1$}
            if "=" not in inner[1][1:-1]:
                continue
            lead = inside[max(inner.start() - _CONTEXT, 0) : inner.start()]
            yield Passage(inner[1], line + inside.count("\n", 0, inner.start()), False, lead)
        position = prose_start = end
    yield from _bare(text[prose_start:], _line_at(text, prose_start))


def _bare(prose: str, first_line: int) -> Iterator[Passage]:
    """Equations that were copied without the signs around them."""
    run: list[str] = []
    depth, holds_rates = 0, False
    for number, line in enumerate([*prose.split("\n"), "The end of it all"], start=first_line):
        line = _JOINING_WORDS.sub(r"\\text{ \1 }", line)
        has_words = re.search(r"[A-Za-z][a-z]{3}|[a-z]{2} [a-z]{2}", _NOT_WORDS.sub("", line))
        has_derivative = DERIVATIVE.search(line)
        is_rule = re.fullmatch(r"\s*([-=*_#])\1{2,}\s*", line)  # of Markdown
        has_words = has_words or is_rule
        is_item = is_rule or (has_words and re.match(r"\s*- [A-Z]", line))  # of a list
        continues = not is_item and re.match(r"\s*[-+&=]", line) and holds_rates
        inner = r"\s*\{(?:[dr]?cases|aligned|array|split|gathered)"
        is_inside = depth > 0
        depth += len(re.findall(r"\\begin" + inner, line)) - len(re.findall(r"\\end" + inner, line))
        if is_inside or depth > 0 or has_derivative or continues or not has_words:
            holds_rates |= bool(has_derivative)
            starts_anew = "=" in line and not is_inside
            run.append(r"\quad " * starts_anew + line)
            continue
        if "=" in (joined := "\n".join(run)):
            yield Passage(joined, number - len(run), bool(DERIVATIVE.search(joined)))
        run, holds_rates = [], False
    if run:
        raise refusal(number - len(run) + 1, "an environment that begins here is never closed.")


def _table_values(text: str) -> Iterator[Passage]:
    """Rows with one symbol and one number, such as $\\beta$ & transmission & 0.3."""
    rows = [(r.start(), r[1].replace("|", "&")) for r in re.finditer(r"(?m)^\|(.*)\|[ \t]*$", text)]
    for table in _TABLE.finditer(text):
        rows += [(row.start(), row[0]) for row in _ROW.finditer(text, *table.span(1))]
    for position, row in rows[:_MOST_PASSAGES]:
        first, _, others = row.removesuffix("\\\\").partition("&")
        plain = re.split(r"\\(?:hline|[a-z]{1,6}rule)\b|^\{[^$]*\}", first)[-1] + "&" + others
        cells = [re.sub(r"\\[()]", "$", cell).strip() for cell in plain.split("&")]
        symbols = [match[1] for cell in cells[:2] if (match := _TABLE_ROW.fullmatch(cell))]
        symbols = [symbol for symbol in symbols if not _TABLE_NUMBER.fullmatch(symbol)]
        numeric = [cell for cell in cells if re.match(r"\$?\s*-?[0-9.]", cell)]
        if len(symbols) == len(numeric) == 1 and (match := _TABLE_NUMBER.match(numeric[0])):
            unit = numeric[0][match.end() :]
            if not unit or _TABLE_UNIT.fullmatch(unit):
                line = _line_at(text, position + len(first))
                yield Passage(f"{symbols[0]} = {match[1]}", line, False, after=unit)
