"""Split mathematics into signs, leaving out all that only arranges them on the page."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ecoepi.formats.pasted.formulas import refusal
from ecoepi.formats.pasted.latex.source import DERIVATIVE
from ecoepi.model.notation import GREEK, GREEK_LETTERS, plain_letters, plain_name

_BRACED = r"\s*\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_SIZES = r"\\(?:left|right|middle|[bB]igg?[lrm]?)(?![A-Za-z])"
_INNER = r"\\begin\s*\{(?:array|aligned|alignedat|matrix|split|gathered)\*?\}"
_LAYOUT = re.compile(
    rf"""\\(?:label|tag\*?|[hv]space\*?|[hv]?phantom|intertext|shortintertext|color|textcolor|eqno
             |footnote|cite\w*|(?:eq)?ref){_BRACED}
       | (?:{_SIZES}\s*)?\\(?:\{{|lbrace)\s*(?=\{{?\s*{_INNER})
       | \\left\s*\.|\\right\s*\.|{_SIZES}
       | \\(?:displaystyle|textstyle|scriptstyle|nonumber|notag|limits|nolimits|hfill|allowbreak
             |small|footnotesize|normalsize|it|mathstrut|strut|thinspace|enspace|ensuremath|xspace
             |mathop|mathord|mathopen|mathclose|boxed|noindent|centering|lefteqn|shoveleft
             |shoveright|displaybreak|IEEEyesnumber|IEEEnonumber)(?![A-Za-z])
       | \\[,;:!>\s] | [~$\s\u200b\u2061\u2062]""",
    re.VERBOSE,
)
_SIGN = re.compile(
    r"""(?P<begin>\\begin\s*\{(?P<environment>[A-Za-z]+)\*?\})
      | (?P<end>\\end\s*\{[A-Za-z]+\*?\}(?:\s*\}(?=\s*\\right))?(?:\s*\\right\s*\\(?:\}|rbrace))?)
      | (?P<text>
          \\(?:text(?:rm|it|normal|sf|up|bf)?|math(?:rm|it|sf)|[mh]box|operatorname|si|unit)
          (?![A-Za-z])\s*(?:\{(?P<words>(?:[^{}]|\{[^{}]*\})*)\}|(?P<letter>[A-Za-z]))
          | \{\s*\\rm\s+(?P<roman>[A-Za-z]+)\s*\})
      | (?P<row>\\\\\*?(?:\s*\[[-0-9. ]+[a-z]{2}\])?|\\cr\b|\\newline\b)
      | (?P<number>[0-9]+(?:\.[0-9]+)?|(?<![\w)}])\.[0-9]+)
      | \\[A-Za-z]+ | \\. | := | =: | <= | >= | .""",
    re.VERBOSE | re.DOTALL,
)
_ENVIRONMENT_OPTIONS = re.compile(rf"(?:\s*\[[^\]]*\])?{_BRACED}")
_TAKES_OPTIONS = (
    "array",
    "alignat",
    "alignedat",
    "IEEEeqnarray",
    "empheq",
    "numcases",
    "subnumcases",
)
_SPELLINGS = {
    **dict.fromkeys((r"\cdot", r"\times", r"\ast", r"\star", r"\cdotp", "·", "⋅", "×", "∗"), "*"),
    **dict.fromkeys((r"\dfrac", r"\tfrac", r"\cfrac", r"\nicefrac", r"\sfrac"), r"\frac"),
    **dict.fromkeys((r"\le", r"\leq", r"\leqslant", "≤"), "<="),
    **dict.fromkeys((r"\ge", r"\geq", r"\geqslant", "≥"), ">="),
    **dict.fromkeys((":=", "=:", r"\coloneqq", r"\equiv", r"\triangleq"), "="),
    **dict.fromkeys((r"\approx", r"\simeq", "≈"), "≈"),
    **dict.fromkeys((r"\vert", r"\lvert", r"\rvert"), "|"),
    **dict.fromkeys((r"\qquad", r"\quad"), "&"),
    r"\lt": "<", r"\gt": ">", r"\ne": "!=", r"\neq": "!=", r"\div": "/", "−": "-", "–": "-",
    r"\lbrack": "[", r"\rbrack": "]", r"\lbrace": r"\{", r"\rbrace": r"\}",
    r"\prime": "'", "′": "'", r"\dd": "d", r"\ell": "l",
    r"\widehat": r"\hat", r"\widetilde": r"\tilde", r"\overline": r"\bar",
    r"\overbrace": r"\underbrace", r"\mathscr": r"\mathcal",
}  # fmt: skip
VARIANTS = ("varepsilon", "varphi", "vartheta", "varrho", "varsigma", "varkappa", "varpi")
OPENING = {"(": ")", "[": "]", r"\{": r"\}", r"\lfloor": r"\rfloor", r"\lceil": r"\rceil"}
RELATIONS = ("=", "≈", "<", "<=", ">", ">=", "!=", r"\in")
# In 0{,}3 the comma is a decimal point. In 1{,}000 it may not be.
_DECIMAL_COMMA = re.compile(r"(?<![0-9])0\{,\}[0-9]|[0-9]\{,\}(?![0-9]{3}(?![0-9]))[0-9]")
_THOUSANDS = r"(?<![0-9.,^_])[1-9][0-9]{{0,2}}(?:(?:{})[0-9]{{3}})+(?![0-9])"


@dataclass(frozen=True)
class Sign:
    """`text` is the sign or command, or "number", "text", "{" or "cases" with more in the rest."""

    text: str
    line: int
    words: str = ""
    inside: tuple["Sign", ...] = ()
    is_spaced: bool = False  # from the sign before it

    @property
    def is_letter(self) -> bool:
        return len(self.text) == 1 and self.text.isascii() and self.text.isalpha()

    @property
    def is_greek(self) -> bool:
        return self.text[0] == "\\" and self.text[1:] in (*GREEK, *VARIANTS)


Signs = tuple[Sign, ...]


def has_decimal_commas(text: str) -> bool:
    return bool(_DECIMAL_COMMA.search(text))


def signs_of(text: str, line: int, decimal_commas: bool) -> Signs:
    text = plain_letters(text)
    text = re.sub(r"\\(?:SI|qty)\{([-+.0-9e]+)\}", r"\1\\si", text)
    text = re.sub(r"\\num\{([-+.0-9e]+)\}", r"\1", text)
    if decimal_commas:
        text = re.sub(r"(?<=[0-9])\{,\}(?=[0-9])", ".", text)
    # A plain comma could part two arguments, so it counts only in a value.
    for pattern in (_THOUSANDS.format(r"\{,\}|\\[, ;]|~"), r"(?<==)\s*" + _THOUSANDS.format(",")):
        text = re.sub(pattern, lambda match: re.sub(r"[^0-9\n]", "", match[0]), text)
    return _nested(_flat(text, line), line, None)


def _flat(text: str, line: int) -> Iterator[Sign]:
    position, is_spaced = 0, False
    while position < len(text):
        match = _LAYOUT.match(text, position)
        if match is None and (match := _SIGN.match(text, position)):
            takes_options = match["environment"] in _TAKES_OPTIONS
            if takes_options and (options := _ENVIRONMENT_OPTIONS.match(text, match.end())):
                if match["environment"].endswith("cases") and "=" in options[0]:
                    raise refusal(line, "numcases is not understood here. Use cases.")
                line += text.count("\n", position, options.end())
                position = options.end()
                yield Sign("begin", line, match["environment"])
                continue
            if match["end"] and re.search(r"\}\s*\}", match[0]):
                yield from (Sign("end", line), Sign("}", line))
            else:
                yield replace(_sign(match, line), is_spaced=is_spaced)
            is_spaced = False
        else:
            is_spaced = True
        if match is None:
            return
        position, line = match.end(), line + match[0].count("\n")


def _sign(match: re.Match[str], line: int) -> Sign:
    if match["begin"]:
        return Sign("begin", line, match["environment"])
    if match["text"]:
        words = re.sub(
            r"\\[,;: ]|~", " ", match["words"] or match["letter"] or match["roman"] or ""
        )
        words = words.strip() if match[0].startswith((r"\math", r"\operator")) else words
        if match[0].startswith((r"\si", r"\unit")):
            return Sign("text", line, f" {words}")
        if words.strip() in (",", ";", ".", ""):
            return Sign("," if words.strip() else "&", line)
        return (
            Sign(words, line)
            if words.isalpha() and len(words) == 1 and words != "e"
            else Sign("text", line, words)
        )
    if match["end"] or match["row"]:
        return Sign("end" if match["end"] else "row", line)
    if match["number"]:
        return Sign("number", line, match[0])
    if match[0] in GREEK_LETTERS:
        return Sign("\\" + plain_name(match[0]), line)
    return Sign(_SPELLINGS.get(match[0], match[0]), line)


def _nested(signs: Iterator[Sign], line: int, closing: str | None) -> Signs:
    found: list[Sign] = []
    for sign in signs:
        if sign.text == closing:
            return _in_order(found)
        if sign.text in ("}", "end"):
            raise refusal(sign.line, "this closes a brace or environment that is not open.")
        if sign.text not in ("{", "begin"):
            found.append(sign)
            continue
        inside = _nested(signs, sign.line, "}" if sign.text == "{" else "end")
        texts = [each.text for each in inside]
        row = found[max((k for k, s in enumerate(found) if s.text == "row"), default=0) :]
        is_value = any(each.text == "=" for each in row) and row[-1].text not in (",", ".")
        if sign.text == "{":
            is_argument = found and found[-1].text in ("_", "^")
            if r"\over" in texts:
                sides = inside[: texts.index(r"\over")], inside[texts.index(r"\over") + 1 :]
                inside = (Sign(r"\frac", sign.line), *(Sign("{", sign.line, "", s) for s in sides))
            is_layout = not is_argument and {"=", "row", "cases"} & set(texts)
            if is_layout or not (inside or is_argument):
                found += inside
            else:
                found.append(replace(sign, inside=inside))
        elif sign.words.endswith("matrix") and sign.words != "matrix":
            found.append(Sign("a matrix", sign.line))
        elif (
            is_value and sign.words in ("cases", "dcases", "array") and not _has_derivative(inside)
        ):
            found.append(Sign("cases", sign.line, inside=inside))
        else:
            found += [Sign("row", sign.line), *inside, Sign("row", sign.line)]
    if closing:
        raise refusal(line, "a brace or environment that opens here is never closed.")
    return _in_order(found)


def _in_order(signs: list[Sign]) -> Signs:
    """x^2_1 as x_1^2, x'_1 as x_1', and x^{\\prime} as x'."""
    found: list[Sign] = []
    for sign in signs:
        if found and found[-1].text == "^" and [s.text for s in sign.inside or (sign,)] == ["'"]:
            found[-1] = Sign("'", sign.line)
            continue
        found.append(sign)
        if len(found) > 3 and (found[-4].text, found[-2].text) == ("^", "_"):
            found[-4:] = found[-2:] + found[-4:-2]
        elif len(found) > 2 and (found[-3].text, found[-2].text) == ("'", "_"):
            found[-3:] = [*found[-2:], found[-3]]
    return tuple(found)


def as_text(signs: Sequence[Sign]) -> str:
    """LaTeX again, near enough to quote and to search."""

    def one(sign: Sign) -> str:
        if sign.text in ("{", "cases"):
            return f"{{{as_text(sign.inside)}}}"
        if sign.text == "text":
            return rf"\text{{{sign.words}}}"
        return sign.words or sign.text

    text = ""
    for sign in signs:
        needs_space = sign.is_spaced or (sign.is_letter and re.search(r"\\[A-Za-z]+$", text[-20:]))
        text += " " * bool(needs_space and text) + one(sign)
    return text


def _has_derivative(signs: Sequence[Sign]) -> bool:
    return bool(DERIVATIVE.search(as_text(signs)))


def split(signs: Sequence[Sign], *separators: str) -> list[Signs]:
    """At those that are outside all brackets."""
    pieces: list[list[Sign]] = [[]]
    depth = 0
    for sign in signs:
        depth += (sign.text in OPENING) - (sign.text in OPENING.values())
        if sign.text in separators and depth <= 0:
            pieces.append([])
        else:
            pieces[-1].append(sign)
    return list(map(tuple, pieces))
