"""Tell which language a text is in, and take off what copying it has added."""

import json
import re
import unicodedata
from contextlib import suppress

_SUFFIXES = {
    ".r": "R", ".rmd": "R", ".py": "Python", ".ipynb": "Python", ".m": "MATLAB", ".tex": "LaTeX",
}  # fmt: skip
PASTED_SUFFIXES = tuple(_SUFFIXES)
_FENCE_NAMES = {
    "r": "R", "python": "Python", "py": "Python", "matlab": "MATLAB", "octave": "MATLAB",
    "latex": "LaTeX", "tex": "LaTeX", "math": "LaTeX",
}  # fmt: skip
# In order: a script may hold LaTeX in the label of a plot.
_SIGNS = {
    "Python": r"^[ \t]*(?:def[ \t]+\w+[ \t]*\(|import[ \t]+\w|from[ \t]+[\w.]+[ \t]+import\b)"
    r"|[=(][ \t]*lambda[ \t]+\w+[ \t]*,[\w, =.]*:|\b(?:solve_ivp|odeint)[ \t]*\(",
    "R": r"(?:<-|=)\s*function[ \t]*\(|\b(?:library|require)\([\"']?deSolve|<-[ \t]*(?:\\|ode)\("
    r"|\b(?:deriv|update)\([\w.\[\], :]+\)[ \t]*<-",
    "MATLAB": r"^[ \t]*function\b[ \t]*[\[\w]|@[ \t]*\([\w, ~]*\)"
    r"|\bode(?:45|23|113|15s)\w*[ \t]*\(",
    "LaTeX": r"\\(?:[dt]?frac|dot|begin|dv|over)(?![A-Za-z])|\$[^$\n]*="
    r"|[tnk] ?\+ ?1 ?[})\]][ &]*=[^\n]*[\\{]"
    r"|(?:'|/dt)[^\n=]{0,20}=[^\n=\\]*+\\[A-Za-z]{2}",
}
_ODIN_WITH_EQUALS = r"(?m)^[ \t]*deriv\([A-Za-z][\w.]*\)[ \t]*="  # last, as MATLAB may have it too
_COMMENTS = re.compile(r"(?<!\\)#[^\n]*|^[ \t]*%[^\n]*", re.MULTILINE)
_FENCE = re.compile(r"[ \t]*```+[ \t]*\{?[ \t]*(\w*)(.*)")
_PROMPTS = {"Python": r"(?:>>>|\.\.\.)", "R": r"[>+]", "MATLAB": ">>"}
_TYPOGRAPHY = str.maketrans(
    {"“": '"', "”": '"', "‘": "'", "’": "'", "−": "-", "–": "-", "\u200b": "", "\ufeff": ""}
    | dict.fromkeys("\xa0\u2009\u202f", " ")
)


def language_of_file(filename: str) -> str | None:
    return _SUFFIXES.get("." + filename.lower().rpartition(".")[2]) if "." in filename else None


def recognised(text: str, filename: str = "") -> tuple[str | None, str]:
    """The language, if any, and the code alone, with every line where it was."""
    text = unicodedata.normalize("NFC", re.sub(r"\r\n?", "\n", text)).translate(_TYPOGRAPHY)
    text = _notebook_code(text)
    fenced, named = _unfenced(text)
    language = _by_signs(fenced)
    if language is None and fenced != text and named != "LaTeX" and (outside := _by_signs(text)):
        language, fenced = outside, text
    language = language or named
    by_name = language_of_file(filename)
    if language is None or (by_name and not filename.lower().endswith(".ipynb")):
        language = by_name or language
    return language, _without_prompts(fenced, language or "")


def _by_signs(text: str) -> str | None:
    plain = re.sub(r"(?m)^(?:>>>|\.\.\.|>>|>) ", "", _COMMENTS.sub("", text))
    found = (name for name, signs in _SIGNS.items() if re.search(signs, plain, re.MULTILINE))
    return next(found, "R" if re.search(_ODIN_WITH_EQUALS, plain) else None)


def _notebook_code(text: str) -> str:
    if text.lstrip().startswith("{") and '"cells"' in text:
        with suppress(ValueError, TypeError, KeyError, RecursionError):
            cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
            return "\n".join("".join(cell["source"]) for cell in cells)
    return text


def _unfenced(text: str) -> tuple[str, str | None]:
    """Only what is between ``` lines, if there are any, and the language that they name."""
    lines, named, is_inside, is_kept = [], None, False, False
    for line in text.split("\n"):
        if fence := _FENCE.fullmatch(line):
            language = _FENCE_NAMES.get(fence[1].lower())
            is_inside, named = not is_inside, named or language
            is_run = not re.search(r"eval\s*=\s*F", fence[2])
            is_kept = is_inside and is_run and (language == named or not fence[1])
        lines.append(line if is_kept and not fence else "")
    return (
        ("\n".join(lines), named)
        if "".join(lines).strip() and named != "LaTeX"
        else (re.sub(r"(?m)^[ \t]*```.*", "", text), named)
    )


def _without_prompts(text: str, language: str) -> str:
    """From a console: the lines with no prompt are its answers."""
    if language not in _PROMPTS or not re.match(r"\s*>+ ", text):
        return text
    prompt = re.compile(rf"[ \t]*{_PROMPTS[language]}(?: (.*)|$)")
    matches = [(prompt.fullmatch(line), line) for line in text.split("\n")]
    unprompted = language == "MATLAB"  # there a statement goes on with no prompt
    return "\n".join((m[1] or "") if m else line * unprompted for m, line in matches)
