"""The equations and the stability table as a LaTeX document."""

import math
import re
import unicodedata
from functools import reduce

from ecoepi.analysis.equilibria.results import Equilibria
from ecoepi.model.definition import Model, Values
from ecoepi.model.notation import GREEK, name_to_latex
from ecoepi.wording.numbers import eigenvalue_list, number

_ESCAPES = (
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "−": "$-$"}
    | {"–": "--{}", "—": "---{}", "‐": "-", "‘": "`{}", "’": "'{}", "“": "``{}", "”": "''{}"}
    | {"„": ",,{}", "†": r"\dag{}", "‰": r"\textperthousand{}", "€": r"\texteuro{}"}
    | {"≤": r"$\le$", "≥": r"$\ge$", "≈": r"$\approx$", "→": r"$\to$", "∞": r"$\infty$"}
    | {"ł": r"\l{}", "Ł": r"\L{}", "œ": r"\oe{}", "Œ": r"\OE{}", "ı": r"\i{}"}
    | {"đ": r"\dj{}", "Đ": r"\DJ{}"}
    | {letter: f"$\\{name}$" for name, letter in GREEK.items()}
)
# By the combining mark.
_ACCENTS = dict(zip(
    "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327\u0328",
    "`'^~=u.\"rHvdck", strict=True,
))  # fmt: skip
_PLACES = {"<sub>": r"\textsubscript", "<super>": r"\textsuperscript"}


def escaped(text: str) -> str:
    """Text that stays text. Beyond Latin and Greek letters, pdfLaTeX would stop, so those are ?."""
    return "".join(map(_character, unicodedata.normalize("NFC", " ".join(text.split()))))


def _character(character: str) -> str:
    if character in _ESCAPES or (character.isprintable() and ord(character) < 0x100):
        return _ESCAPES.get(character, character)
    parts = unicodedata.normalize("NFKD", character)
    base, marks = parts[0], parts[1:]
    if place := _PLACES.get(unicodedata.decomposition(character).partition(" ")[0]):
        return f"{place}{{{escaped(parts)}}}"
    if base.isascii() and marks and set(marks) <= _ACCENTS.keys():
        return reduce(lambda inner, mark: rf"\{_ACCENTS[mark]}{{{inner}}}", marks, escaped(base))
    if parts == character:
        return "?"
    return "".join(_character(part) for part in parts if not unicodedata.combining(part))


def in_mathematics(text: str) -> str:
    powers = re.sub(r"e(-?\d+)", r" \\times 10^{\1}", text.replace("−", "-"))
    powers = re.sub(r"(?<=\d),(?=\d)", "{,}", powers)
    return "$" + powers.replace("±", r"\pm ").replace(",  ", r",\ ") + "$"


def to_latex_document(model: Model, parameters: Values, found: Equilibria | None) -> str:
    values = ", ".join(
        f"${name_to_latex(name)} =$ {in_mathematics(number(v, 12))}"
        for name, v in parameters.items()
    )
    lines = [
        r"\documentclass{article}",
        r"\usepackage[T1]{fontenc}",
        r"\usepackage{amsmath}",
        r"\usepackage[landscape,margin=2cm]{geometry}",
        r"\begin{document}",
        rf"\section*{{{escaped(model.title)}}}",
        rf"\[ {model.latex} \]",
        f"With {values}." if values else "",
        *(_table(found) if found is not None else []),
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"


def _table(found: Equilibria) -> list[str]:
    headings = [
        "Equilibrium",
        *(f"${name_to_latex(name)}$" for name in found.variables),
        "Eigenvalues",
        "Verdict",
    ]
    rows = [
        [
            escaped(point.name),
            *(
                "--" if math.isnan(value) else in_mathematics(number(value))
                for value in point.state.values()
            ),
            "--"
            if point.eigenvalues is None
            else in_mathematics(eigenvalue_list(point.eigenvalues)),
            f"{point.stability} ({point.kind})",
        ]
        for point in found
    ]
    notes = [f"There is also a {c.shape} of equilibria: {c.name}." for c in found.continua]
    return [
        r"\begin{center}",
        rf"\begin{{tabular}}{{l{'r' * len(found.variables)}ll}}",
        " & ".join(headings) + r" \\ \hline",
        *("{}" + " & ".join(row) + r" \\" for row in rows),
        r"\end{tabular}",
        r"\end{center}",
        *map(escaped, (*notes, *found.notes)),
    ]
