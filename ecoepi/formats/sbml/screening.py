"""Look at the XML before libsbml does: for what could harm it, and what it would let pass."""

import codecs
import re
from dataclasses import dataclass, field
from xml.parsers import expat

from ecoepi.errors import InputError, shorten

MAX_SBML_BYTES = 4_000_000
MAX_XML_DEPTH = 200  # libsbml reads by recursion, and a deep file overflows its stack
MAX_ELEMENTS = 100_000  # twenty times what a well annotated model of 16 variables has
# libsbml turns a sum of n terms into a tree that is n deep, and walks that by recursion. This many
# fit several times into the half megabyte that a thread may have for its stack.
MAX_FORMULA_DEPTH = 1000
# Of one element. libsbml compares each with each.
MAX_ATTRIBUTES = 200  # namespaces included
MAX_PARTS_OF_PROSE = 2000  # in notes or an annotation

DRAWING_PACKAGES = ("layout", "render", "groups")  # they change no equation
_DECLARATION = re.compile(r"\A[\ufeff\s]*<\?xml\s[^>]*>")
_PROLOGUE = re.compile(r"(?:[\ufeff\s]++|<\?.*?\?>|<!--.*?-->)*+", re.DOTALL)
_ROOT = re.compile(r"<(?:!DOCTYPE|(?:[\w.-]+:)?sbml\b)", re.IGNORECASE)
_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]{1,40})""")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
_MATHML = "http://www.w3.org/1998/Math/MathML"
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_WHOLE = r"[-+]?[0-9]+"
_NUMBER_FORMS = {
    "real": _NUMBER,
    "integer": _WHOLE,
    "e-notation": rf"{_NUMBER}\s*\|\s*{_WHOLE}",
    "rational": rf"{_WHOLE}\s*\|\s*{_WHOLE}",
}
_PARTS = {"math": (0, 1), "piece": (2,), "otherwise": (1,), "degree": (1,), "logbase": (1,)}


def is_sbml(text: str) -> bool:
    """Whether the text is XML that is meant as SBML. Other XML is refused by the reader."""
    if not isinstance(text, str):
        return False
    prologue = _PROLOGUE.match(text)
    return bool(_DECLARATION.match(text) or (prologue and _ROOT.match(text, prologue.end())))


def decode_xml(data: bytes) -> str:
    """By the byte-order mark, else by the declaration, else as UTF-8."""
    _check_size(len(data))
    declared = _ENCODING.match(data)
    encoding = declared[1].decode() if declared else "UTF-8"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "UTF-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "UTF-16"
    elif data.startswith((b"<\0", b"\0<")):
        encoding = "UTF-16-LE" if data[0] else "UTF-16-BE"
    elif encoding.upper().startswith(("UTF-16", "UTF-32")):  # saved again, as UTF-8
        encoding = "UTF-8"
    try:
        return data.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"Line {line} is not {encoding} text. Save the file as UTF-8.") from None
    except (LookupError, UnicodeError):
        raise InputError(f"The encoding {encoding} is not known. Save the file as UTF-8.") from None


def screened(xml: str) -> str:
    """The document as libsbml should get it, with its lines where they were."""
    _check_size(len(xml))
    xml = re.sub(r"\r\n?", "\n", xml).lstrip("\ufeff")
    xml = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), xml)
    data = xml.encode(errors="replace")
    _check_size(len(data))
    _Screen().read(data)
    return f'<?xml version="1.0" encoding="UTF-8"?>{data.decode()}'


def refusal(line: int, message: str) -> InputError:
    return InputError(f"Line {line}: {message}" if line else message[0].upper() + message[1:])


def _check_size(size: int) -> None:
    if size > MAX_SBML_BYTES:
        raise InputError(
            f"The file is too large: the size limit for SBML is {MAX_SBML_BYTES:,} bytes."
        )


@dataclass
class _Element:
    tag: str
    is_math: bool
    is_prose: bool  # in notes or an annotation, where anything may stand
    attributes: dict[str, str]
    children: list[str] = field(default_factory=list)
    text: list[str] = field(default_factory=list)
    deepest: int = 0  # of its children's trees


class _Screen:
    def __init__(self) -> None:
        self.parser = expat.ParserCreate("UTF-8", " ")
        self.open: list[_Element] = []
        self.count = self.namespaces = 0

    def read(self, data: bytes) -> None:
        self.parser.StartDoctypeDeclHandler = self.doctype
        self.parser.StartNamespaceDeclHandler = self.namespace
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.characters
        try:
            self.parser.Parse(data, True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise refusal(error.lineno, f"this is not well-formed XML ({cause}).") from None

    def refuse(self, message: str) -> InputError:
        return refusal(self.parser.CurrentLineNumber, message)

    def doctype(self, *_declaration: object) -> None:
        raise self.refuse("a DOCTYPE is not read, and SBML needs none. Remove it.")

    def namespace(self, *_declaration: object) -> None:
        self.namespaces += 1

    def check_depth(self, depth: int) -> None:
        if depth > MAX_FORMULA_DEPTH:
            raise self.refuse(
                f"this formula is too long: it chains more than {MAX_FORMULA_DEPTH:,} operations."
            )

    def start(self, name: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = name.rpartition(" ")
        self.count += 1
        if self.count > MAX_ELEMENTS:
            raise self.refuse(f"the file is too large: it has over {MAX_ELEMENTS:,} elements.")
        if len(self.open) >= MAX_XML_DEPTH:
            raise self.refuse(f"the XML is nested more than {MAX_XML_DEPTH} deep.")
        if len(attributes) + self.namespaces > MAX_ATTRIBUTES:
            raise self.refuse(f"{shorten(tag)} has more than {MAX_ATTRIBUTES} attributes.")
        self.namespaces = 0
        for key, value in attributes.items():
            if key.rpartition(" ")[2] == "formula":  # Level 1 writes them as text
                self.check_depth(sum(map(value.count, "+-*/^(,")))
        if not self.open and tag != "sbml":
            raise self.refuse(f"this XML is not SBML: it opens with {shorten(tag)}, not 'sbml'.")
        is_prose = tag in ("notes", "annotation", "annotation-xml", "message")
        if self.open:
            is_prose |= self.open[-1].is_prose
            self.open[-1].children.append(tag)
            self.open[-1].text.append("|")
            if self.open[-1].is_prose and len(self.open[-1].children) > MAX_PARTS_OF_PROSE:
                raise self.refuse(f"a note has over {MAX_PARTS_OF_PROSE:,} parts. Shorten it.")
        if not is_prose:
            self.check_packages(namespace, attributes)
        if not is_prose and tag == "csymbol":
            symbol = attributes.get("definitionURL", "").strip().rpartition("/")[2]
            if symbol == "delay":
                raise self.refuse("the delay csymbol (a delay equation) is not supported.")
            if symbol not in ("time", "avogadro", "rateOf"):
                raise self.refuse(f"the csymbol {shorten(symbol)} is not part of core SBML.")
        self.open.append(_Element(tag, namespace == _MATHML, is_prose, attributes))

    def check_packages(self, namespace: str, attributes: dict[str, str]) -> None:
        """A package that is declared and never used is no reason to refuse."""
        used = [namespace, *(key.rpartition(" ")[0] for key in attributes if self.open)]
        for key, value in attributes.items():
            owner, _, attribute = key.rpartition(" ")
            if attribute == "required" and value in ("true", "1") and not _PACKAGE.match(owner):
                raise self.refuse(f"the package {shorten(owner)} is not supported.")
        for package in filter(None, map(_PACKAGE.match, used)):
            if package[1] not in DRAWING_PACKAGES:
                advice = " Flatten the model to core SBML first." * (package[1] == "comp")
                raise self.refuse(f"the SBML package '{package[1]}' is not supported.{advice}")

    def characters(self, text: str) -> None:
        if self.open[-1].is_math:
            self.open[-1].text.append(text)

    def end(self, _name: str) -> None:
        element = self.open.pop()
        if self.open and (element.is_math or element.tag in ("apply", "piecewise")):
            self.check_depth(depth := element.deepest + len(element.children))
            self.open[-1].deepest = max(self.open[-1].deepest, depth)
        if element.is_prose or not element.is_math:
            return
        text, count = "".join(element.text).strip(), len(element.children)
        if element.tag == "cn":
            form = _NUMBER_FORMS.get(element.attributes.get("type", "real"), _NUMBER)
            if not re.fullmatch(form, text) or element.attributes.get("base", "10") != "10":
                raise self.refuse(f"{shorten(text)} is not a decimal number of its stated type.")
        elif element.tag not in ("ci", "csymbol") and (stray := text.replace("|", "").strip()):
            raise self.refuse(f"{shorten(stray)} stands in a formula outside <cn> or <ci>.")
        if count not in _PARTS.get(element.tag, (count,)):
            raise self.refuse(f"this <{element.tag}> has {count} parts, which is not valid MathML.")
        if "otherwise" in element.children[:-1]:
            raise self.refuse("<otherwise> must come last in a <piecewise>, and only once.")
