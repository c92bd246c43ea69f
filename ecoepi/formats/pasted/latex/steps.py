"""A map in LaTeX, such as N_{t+1} = N_t e^{r}, rewritten so that it is read as a rate would be."""

import re

from ecoepi.formats.pasted.formulas import refusal
from ecoepi.formats.pasted.latex.source import DERIVATIVE
from ecoepi.formats.steps import MIXED

_LETTER = r"\\[A-Za-z]+|[A-Za-z]"
_SHIFT = r"\s*[-+]\s*\d+\s*"


def _indexed(letter: str, index: str) -> str:
    """x_{t}, x_{1,t}, x^{t}, x(t), x_1(t) or x[t], with its letter and any other subscript."""
    in_script = rf"[_^]\{{\s*(?:(?P<inner>\w+)\s*,\s*)?{index}\s*\}}"
    in_brackets = rf"(?P<outer>_\{{\w+\}}|_\w)?(?:\\left)?[(\[]\s*{index}\s*(?:\\right)?[)\]]"
    bare = f"|_{index}" if len(index) == 1 else ""
    return rf"(?P<letter>{letter})(?:{in_script}|{in_brackets}{bare})"


def _name(match: re.Match[str]) -> str:
    return match["letter"] + (f"_{{{match['inner']}}}" if match["inner"] else match["outer"] or "")


def as_rates(source: str) -> tuple[str, str] | None:
    """With the letter that counts the steps. None unless it is a map."""
    left = re.compile(_indexed(_LETTER, r"[tnk]\s*\+\s*1") + r"(?=[\s&]*=)")
    if not (heads := list(left.finditer(source))):
        return None
    if mixed := DERIVATIVE.search(source):
        raise refusal(source.count("\n", 0, mixed.start()) + 1, MIXED)
    clock = re.findall(r"([tnk])\s*\+\s*1", heads[0][0])[-1]
    letters = "|".join(sorted({re.escape(head["letter"]) for head in heads}, key=len, reverse=True))
    source = left.sub(lambda head: rf"\frac{{d {_name(head)}}}{{d t}}", source)
    if other := re.search(_indexed(letters, clock + _SHIFT), source):
        raise refusal(
            source.count("\n", 0, other.start()) + 1,
            f"a right side may use only the values at step {clock}. For others, type the "
            "equations as text: x(t+1) = r*x(t)*(1 - x(t-1)).",
        )
    return re.sub(_indexed(letters, clock), lambda match: _name(match) + " ", source), clock
