"""Text that can be printed to a file in any encoding."""

import re
import unicodedata

_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "×": "x", "·": "*", "…": "...", "“": '"', "”": '"', "’": "'", "∞": "inf"}
)
_POWER_OF_TEN = re.compile(" ?× ?10([⁻⁰¹²³⁴-⁹]+)")
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")


def in_any_encoding(text: str) -> str:
    """β₁ = 2×10⁻³ becomes beta1 = 2e-3. A letter with no such spelling is escaped."""
    text = unicodedata.normalize("NFKC", _POWER_OF_TEN.sub(r"e\1", text)).translate(_SIGNS)
    spelled = re.sub(r"[^\x00-\x7f]", lambda found: _spelled(found[0]), text)
    return spelled.encode("ascii", "backslashreplace").decode()


def _spelled(letter: str) -> str:
    if greek := _GREEK.fullmatch(unicodedata.name(letter, "")):
        name = greek[2].replace("LAMDA", "LAMBDA")
        return name.lower() if greek[1] == "SMALL" else name.title()
    bare = unicodedata.normalize("NFD", letter)[0]
    return bare if bare.isascii() else letter
