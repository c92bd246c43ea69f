"""Read users' files: their encodings, and TOML tables with checked keys and types."""

import codecs
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from ecoepi.errors import InputError, shorten, unknown_name
from ecoepi.model.definition import checked_number

MAX_FILE_BYTES = 1_000_000

T = TypeVar("T")
_REQUIRED: Any = object()
_KIND_WORDS = {str: "text in quotes", bool: "true or false", list: "a list", dict: "a table"}


def read_file(path: Path, interpret: Callable[[str], T]) -> T:
    try:
        with path.open("rb") as file:
            return interpret(decode(file.read(MAX_FILE_BYTES + 1), path.name))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def decode(data: bytes, name: str = "") -> str:
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"A file may hold at most {MAX_FILE_BYTES:,} bytes.")
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        if name.lower().endswith(".ode"):  # there only comments can hold such characters
            return decode(data.decode("cp1252", "replace").encode())
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"Line {line} is not UTF-8 text. Save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError("This is not UTF-8 text. Save the file as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


class Table:
    """A TOML table that checks types, and refuses keys that nothing asked for."""

    def __init__(self, content: object, where: str) -> None:
        if not isinstance(content, dict):
            raise InputError(f"{where.rstrip('.')} must be a table, not {shorten(content)}.")
        self.content = content
        self.where = where
        self.asked: list[str] = []

    @classmethod
    def of_file(cls, text: str, version: int) -> "Table":
        try:
            top = cls(tomllib.loads(text), "")
        except (ValueError, RecursionError) as error:
            raise InputError(f"This is not valid TOML: {error}.{_hidden_cause(text)}") from None
        if (found := top.number("format")) != version:
            raise InputError(
                f"The file has format {found:g}, and this ecoepi reads format {version}. "
                "Upgrade ecoepi, or correct the number."
            )
        return top

    def get(self, key: str, kind: type, default: Any = _REQUIRED) -> Any:
        self.asked.append(key)
        if key not in self.content:
            if default is _REQUIRED:
                raise InputError(f"{self.where}{key} is missing. Add it.")
            return default
        value = self.content[key]
        if not isinstance(value, kind):
            raise InputError(
                f"{self.where}{key} must be {_KIND_WORDS[kind]}, not {shorten(value)}."
            )
        if default is _REQUIRED and isinstance(value, str) and kind is str and not value.strip():
            raise InputError(f"{self.where}{key} is empty. Fill it in.")
        return value

    def number(self, key: str, default: Any = _REQUIRED) -> float:
        return checked_number(self.where + key, self.get(key, object, default))

    def positive(self, key: str, default: float) -> float:
        value = self.number(key, default)
        if value <= 0:
            raise InputError(f"{self.where}{key} must be above 0.")
        return value

    def choice(self, key: str, choices: tuple[str, ...], default: str) -> str:
        value: str = self.get(key, str, default)
        if value != default and value not in choices:
            raise unknown_name(self.where + key, value, choices)
        return value

    def tables(self, key: str) -> list["Table"]:
        items = enumerate(self.get(key, list, []), start=1)
        return [Table(item, f"{key}[{number}].") for number, item in items]

    def named_tables(self, key: str) -> list[tuple[str, "Table"]]:
        return [(n, Table(item, f"{key}.{n}.")) for n, item in self.get(key, dict, {}).items()]

    def finish(self) -> None:
        for key in self.content:
            if key not in self.asked:
                raise unknown_name(
                    "key", self.where + key, (self.where + k for k in dict.fromkeys(self.asked))
                )


def _hidden_cause(text: str) -> str:
    """Text pasted from a web page or a word processor looks right, and is not."""
    if text.lstrip().startswith("```"):
        return " Remove the ``` lines around pasted text."
    found = re.search(r"^[^\"'#\n]*?([\xa0“”‘’])", text, re.MULTILINE)
    if not found:
        return ""
    what = "a no-break space" if found[1] == "\xa0" else "a curly quote"
    line = text.count("\n", 0, found.end()) + 1
    return f" Line {line} holds {what}: type a plain one."


def within(where: str, action: Callable[[], T]) -> T:
    try:
        return action()
    except InputError as error:
        raise InputError(f"In {where}: {error}") from None
