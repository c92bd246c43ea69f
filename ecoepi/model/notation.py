"""How names are spelled: as typed, in plain letters, and typeset."""

import re
import unicodedata
from collections.abc import Sequence

from ecoepi.runtime.caches import shared

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", strict=True))
_GREEK_VARIANTS = {
    "\u00b5": "mu",
    "ϵ": "epsilon",
    "ϕ": "phi",
    "ϑ": "theta",
    "ϱ": "rho",
    "ϰ": "kappa",
}
_GREEK_SPELLINGS = str.maketrans({letter: name for name, letter in GREEK.items()} | _GREEK_VARIANTS)
GREEK_LETTERS = "".join([*GREEK.values(), *_GREEK_VARIANTS])
SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓᵦᵧᵨᵩᵪ"
# Italic, bold and full-width letters, as word processors and PDFs give them.
_STYLED = re.compile("[\U0001d400-\U0001d7ff\uff01-\uff5e\u210e\u2113\u2126]")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_NAME_PARTS = re.compile(r"([A-Za-z]+)_?(.*)")


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def first_few(words: Sequence[str], most: int) -> str:
    """As `listed`, with a count in place of the rest. A single one more is still named."""
    rest = len(words) - most
    return listed([*words[:most], f"{rest} more"] if rest > 1 else words)


def plain_letters(text: str) -> str:
    return _STYLED.sub(lambda letter: unicodedata.normalize("NFKC", letter[0]), text)


def plain_name(name: str) -> str:
    """The spelling that a model knows a name by: μ as mu, δ₁ as delta1, and kₐ as k_a."""
    if not isinstance(name, str) or name.isascii():
        return name

    def lowered(subscript: re.Match[str]) -> str:
        plain = unicodedata.normalize("NFKC", subscript[2])
        return (subscript[1] if plain[0].isdigit() else "_") + plain

    return re.sub(f"(_?)([{SUBSCRIPTS}]+)", lowered, plain_letters(name)).translate(
        _GREEK_SPELLINGS
    )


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
