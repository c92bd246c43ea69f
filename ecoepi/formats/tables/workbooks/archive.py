"""The ZIP archive of XML files that an .xlsx or .ods workbook is."""

import io
import zipfile
from collections.abc import Iterator
from xml.parsers import expat

from ecoepi.errors import InputError
from ecoepi.formats.tables import limits
from ecoepi.runtime.deadlines import check_deadline

OPEN, TEXT, CLOSE = range(3)
_CHUNK = 1 << 18  # bytes
_DEEPEST = 100  # elements within one another

# Its kind, its name or text, and its attributes. Names lose their prefixes, which files choose.
Event = tuple[int, str, dict[str, str]]
_NONE: dict[str, str] = {}


def opened(data: bytes) -> zipfile.ZipFile:
    # zipfile never unpacks more than the size that an entry declares.
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(entry.file_size for entry in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
        raise InputError(
            f"This workbook unpacks to more than {limits.MAX_UNPACKED_BYTES // 1_000_000} MB. "
            "Copy the table to a new workbook, or save it as CSV."
        )
    return archive


def events(archive: zipfile.ZipFile, path: str) -> Iterator[Event]:
    found: list[Event] = []
    depth = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > _DEEPEST:
            raise ValueError("nested too deeply")
        if ":" in "".join(attributes):
            attributes = {k.rpartition(":")[2]: v for k, v in reversed(attributes.items())}
        found.append((OPEN, name.rpartition(":")[2], attributes))

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        found.append((CLOSE, name.rpartition(":")[2], _NONE))

    def refuse(*_: object) -> None:
        raise ValueError("an entity could expand without bound")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: found.append((TEXT, text, _NONE))
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    with archive.open(path) as file:
        while chunk := file.read(_CHUNK):
            check_deadline()
            parser.Parse(chunk, False)
            yield from found
            found.clear()
    parser.Parse(b"", True)
    yield from found


def elements(archive: zipfile.ZipFile, path: str, name: str) -> list[dict[str, str]]:
    return [own for kind, found, own in events(archive, path) if (kind, found) == (OPEN, name)]
