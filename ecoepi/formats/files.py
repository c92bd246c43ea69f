"""Tell which format a file or a text is in, and hand it to that format's reader."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ecoepi.errors import InputError
from ecoepi.formats import text as equation_text
from ecoepi.formats.pasted.recognition import PASTED_SUFFIXES, recognised
from ecoepi.formats.sbml import MAX_SBML_BYTES, decode_xml, is_sbml, sbml_to_text
from ecoepi.formats.toml import model_from_toml
from ecoepi.formats.toml_tables import decode
from ecoepi.formats.xpp.reader import looks_like_ode, model_from_ode
from ecoepi.model.definition import Model

_SBML_SUFFIXES = (".xml", ".sbml")
_XML_PREVIEW = 4096  # bytes, in which a document shows that it is XML


@dataclass(frozen=True)
class Conversion:
    text: str
    language: str | None = None  # "R", "Python", "MATLAB", "LaTeX" or "SBML"
    passed_over: tuple[str, ...] = ()


def convert(text: str, filename: str = "") -> Conversion:
    """Equation text for code, LaTeX or SBML. Any other text comes back as it is."""
    if _is_sbml(text, filename):
        return Conversion(sbml_to_text(text), "SBML")
    language, code = recognised(text, filename)
    if language is None:
        return Conversion(text)
    with suppress(InputError):
        _own_format(text)
        return Conversion(text)
    model, passed_over = _from_pasted(code, language)
    return Conversion(model.text, language, passed_over)


def parse(text: str) -> Model:
    """Make a model from text, which is read and never executed.

    Args:
        text: Equation text; code in R, Python or MATLAB; LaTeX; SBML; or the content of a model
            file or an XPPAUT file. What is not understood raises `InputError`, with its line.

    Returns:
        The model. `.text` holds its equations, as converted, and `.notes` says what was assumed
        or passed over. A name without a value becomes a parameter of value 1.

    Example:
        >>> ecoepi.parse("dx/dt = r*x*(1 - x/K); r = 1, K = 10; x(0) = 0.5").parameter_names
        ('r', 'K')
        >>> ecoepi.parse("f = @(t, N) -0.1*N;  ode45(f, [0 30], 500)").equations
        ("N' = -0.1*N",)
    """
    if not isinstance(text, str):
        raise InputError(f"A model is given as text, not as {type(text).__name__}.")
    if looks_like_ode(text):  # so does equation text with a line that holds only d
        with suppress(InputError):
            return equation_text.parse(text)
    return model_from_any(text)


def read_model(path: Path) -> Model:
    """By its ending if that is `.toml`, `.ode` or one of SBML; otherwise by what it holds."""
    reader = {".toml": model_from_toml, ".ode": model_from_ode}.get(path.suffix.lower())
    try:
        with path.open("rb") as file:
            text = decode_model(file.read(MAX_SBML_BYTES + 1), path.name)
        model = reader(text) if reader else model_from_any(text, path.name)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    return replace(model, title=path.stem) if model.title == Model.title else model


def decode_model(data: bytes, filename: str = "") -> str:
    """The text of a model file in any format."""
    preview = data[:_XML_PREVIEW].replace(b"\0", b"").decode("ascii", "ignore")
    if _is_sbml(preview, filename):
        return decode_xml(data)
    if filename.lower().endswith(PASTED_SUFFIXES) and b"\0" not in data:
        # R and MATLAB on Windows long saved in this code page. A name stays one name either way.
        def legacy(stray: re.Match[str]) -> str:
            return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")

        data = re.sub("[\udc80-\udcff]", legacy, data.decode("utf-8", "surrogateescape")).encode()
    return decode(data, filename)


def model_from_any(text: str, filename: str = "") -> Model:
    """Our own formats come first, so that no text that they read ever changes its meaning."""
    if _is_sbml(text, filename):
        return equation_text.parse(sbml_to_text(text))
    try:
        return _own_format(text)
    except InputError:
        language, code = recognised(text, filename)
        if language is None:
            raise
    model, passed_over = _from_pasted(code, language)
    if not passed_over:
        return model
    note = f"Read from {language}, passing over: {'; '.join(passed_over)}"
    return replace(model, notes=(*model.notes, note))


def _is_sbml(text: str, filename: str) -> bool:
    return is_sbml(text) or (filename.lower().endswith(_SBML_SUFFIXES) and "<" in text.lstrip()[:2])


def is_model_file(text: str) -> bool:
    return bool(re.search(r"""^[ \t]*equations[ \t]*=[ \t]*["']""", text, re.MULTILINE))


def is_lesson_file(text: str) -> bool:
    return bool(re.search(r"^[ \t]*\[\[steps\]\]", text, re.MULTILINE))


def is_model_name(filename: str) -> bool:
    """Whether its ending is that of a model or a script. Lessons share one with model files."""
    return filename.lower().endswith((".toml", ".ode", *_SBML_SUFFIXES, *PASTED_SUFFIXES))


def looks_like_a_model(text: str) -> bool:
    """Even one with a mistake. A table may have a few equals signs too, in its headings."""
    lines = [code for line in text.splitlines() if (code := line.partition("#")[0].strip())]
    statements = sum("=" in line or "->" in line for line in lines)
    has_signs = is_sbml(text) or is_model_file(text) or is_lesson_file(text) or recognised(text)[0]
    return bool(has_signs) or 2 * statements >= len(lines) > 0


def _own_format(text: str) -> Model:
    if is_lesson_file(text):
        raise InputError("This is a lesson, not a model. Open it as a file on the page.")
    if is_model_file(text):
        return model_from_toml(text)
    return model_from_ode(text) if looks_like_ode(text) else equation_text.parse(text)


def _from_pasted(code: str, language: str) -> tuple[Model, tuple[str, ...]]:
    from ecoepi.formats.pasted.conversion import model_from_pasted  # keeps the launch quick

    return model_from_pasted(code, language)
