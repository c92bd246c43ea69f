"""Typeset names."""

import re
from collections.abc import Sequence

from ecoepi.runtime.caches import shared

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", strict=True))
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_NAME_PARTS = re.compile(r"([A-Za-z]+)_?(.*)")


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _split(name: str) -> tuple[str, str]:
    match = _NAME_PARTS.fullmatch(name)
    return (match[1], match[2]) if match else (name, "")


@shared(1024)
def name_to_text(name: str) -> str:
    """`delta1` as δ₁."""
    stem, subscript = _split(name)
    if subscript and not subscript.isdigit():
        return name
    return GREEK.get(stem, stem) + subscript.translate(_SUBSCRIPTS)


def name_to_latex(name: str) -> str:
    stem, subscript = _split(name)
    if stem in GREEK:
        stem = "\\" + stem
    elif len(stem) > 1:
        stem = rf"\mathit{{{stem}}}"
    return stem + ("_{" + subscript.replace("_", r"\_") + "}" if subscript else "")
