"""Sort the lines of an `.ode` file by what they declare. Names are held in lower case."""

import re
from dataclasses import dataclass, field
from typing import Literal

from ecoepi.errors import InputError, shorten
from ecoepi.runtime.deadlines import check_deadline

NAME = r"[a-z][a-z0-9_]*"
NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d+)(?:e[-+]?\d+)?"
_COMMAND = re.compile(r"([a-z]+)\s+([^\s='(/].*)", re.IGNORECASE)
_FLAG = re.compile(r"([-+]?[01])\s+(?:\{([^{}]+)\}|([^{}]+))\s*\{([^{}]+)\}")
# XPPAUT knows a command by its first letters.
_REFUSED_COMMANDS = {
    "w": "noise (wiener)", "m": "noise (markov)", "t": "tables",
    "v": "Volterra equations", "sp": "arrays (special)", "so": "algebraic equations (solve)",
    "e": "external libraries (export)", "op": "option files",
}  # fmt: skip
_IGNORED_COMMANDS = ("b", "se", "on")  # boundary conditions, named sets, choice of output
_REFUSED_LINES = {
    r"^#include": "included files",
    r"\bint\s*[\[{]": "Volterra equations",
    r"\[": "arrays",
    r"^0\s*=": "algebraic equations",
}
_REFUSED_CALLS = {
    "sum|i?shift": "arrays",
    "delay|del_shft": "delays",
    "ran|normal|poisson": "noise",
    "atan2|erfc?|bessel[jyi]|lgamma": "the function {}",
}


@dataclass(frozen=True)
class Formula:
    line: int
    kind: Literal["rate", "fixed", "function", "derived"]
    name: str
    left: str
    right: str
    problem: InputError | None  # which matters only if the equations use this formula


@dataclass(frozen=True)
class Flag:
    """What `global` declares: changes to make where a condition passes through zero."""

    line: int
    sign: int
    condition: str
    changes: tuple[tuple[str, str], ...]


@dataclass
class File:
    values: dict[int, str] = field(default_factory=dict)  # by line, as equation text
    formulas: list[Formula] = field(default_factory=list)
    flags: list[Flag] = field(default_factory=list)
    spellings: dict[str, str] = field(default_factory=dict)  # each name as it was declared
    starts: dict[str, tuple[int, str]] = field(default_factory=dict)  # with their lines
    options: dict[str, tuple[int, str]] = field(default_factory=dict)
    outputs: list[str] = field(default_factory=list)
    has_steps: bool = False  # an equation is written x(t+1) = ...
    has_rates: bool = False


def refusal(feature: str) -> InputError:
    return InputError(f"This file uses {feature}. ecoepi does not read that.")


def sort_lines(text: str) -> File:
    file, pending = File(), ""
    for number, raw in enumerate(re.split(r"\r\n?|\n", text.removeprefix("\ufeff")), start=1):
        check_deadline()
        line, pending = pending + " ".join(raw.split()), ""
        if re.fullmatch(r"d|done\b.*", _code(line), re.IGNORECASE) and "=" not in line:
            break
        if line.endswith("\\") and not line.startswith("#"):
            line, pending = "", line[:-1]
        try:
            _sort(_code(line), number, file)
        except InputError as error:
            raise InputError(f"Line {number}: {error}") from None
    return file


def _code(line: str) -> str:
    """The line without its comment. %[1..9] is no comment: it opens an array."""
    if re.match(r"#include|%\s*\[\s*\d+\s*\.\.", line):
        return line
    return "" if line.startswith("%") else line.partition("#")[0].strip()


def _sort(code: str, number: int, file: File) -> None:
    command = _COMMAND.fullmatch(code)
    word = command[1].lower() if command else ""
    if not code or code.startswith('"') or word.startswith(_IGNORED_COMMANDS):
        return
    if code.startswith("@"):
        _read_options(code[1:].lower(), number, file)
        return
    for start, feature in _REFUSED_COMMANDS.items():
        if word.startswith(start):
            raise refusal(feature)
    if command and word.startswith("a") and "[" not in code:
        file.outputs.append(command[2].partition("=")[0].strip())
        return
    if word.startswith(("p", "n", "i")):
        code = code.partition("%")[0]
    for pattern, feature in _REFUSED_LINES.items():
        if re.search(pattern, code, re.IGNORECASE):
            raise refusal(feature)
    if start_value := re.fullmatch(rf"({NAME})\s*\(\s*0\s*\)\s*=([^%]*).*", code, re.IGNORECASE):
        _read_values("init", f"{start_value[1]}={start_value[2].replace(' ', '')}", number, file)
    elif command and word.startswith("g"):
        file.flags.append(_flag(command[2], number))
    elif command:
        _read_values(word, code[len(word) :], number, file)
    else:
        file.formulas.append(_formula(code, number, file))


def _read_options(text: str, number: int, file: File) -> None:
    for key, value in re.findall(r"\b(\w+)\s*=\s*([^\s,;]+)", text):
        if key == "fold":
            raise refusal("variables on a circle (@ fold)")
        file.options["meth" if key.startswith("meth") else key] = number, value


def _read_values(word: str, text: str, number: int, file: File) -> None:
    if not word.startswith(("p", "n", "i")):
        raise InputError(f"{shorten(word)} is not a command that ecoepi knows.")
    values = []
    for item in filter(None, re.split(r"[\s,]+", re.sub(r"\s*=\s*", "=", text))):
        # XPPAUT would read 1/2 as 1, and a=1;b=2 as a=1, so only a plain number is taken.
        match = re.fullmatch(rf"(?:({NAME})(?:=({NUMBER}))?)?;*", item, re.IGNORECASE)
        if not match:
            raise InputError(f"Write {shorten(item)} as a name and a plain number, such as a=0.5.")
        if match[1] and word.startswith("i"):
            file.starts[match[1].lower()] = number, match[2] or "0"
        elif match[1]:
            file.spellings.setdefault(match[1].lower(), match[1])
            values.append(f"{match[1]} = {match[2] or 0}")
    file.values[number] = ", ".join(values)


def _flag(text: str, number: int) -> Flag:
    match = _FLAG.fullmatch(text)
    changes = [part.partition("=") for part in match[4].split(";") if part.strip()] if match else []
    if not match or not changes or not all(formula.strip() for _, _, formula in changes):
        raise InputError("Write an event like global 1 x-80 {x=x/4}.")
    condition = (match[2] or match[3]).strip()
    for formula in (condition, *(formula for _, _, formula in changes)):
        if problem := _problem(formula):
            raise problem
    pairs = tuple((name.strip().lower(), formula.strip()) for name, _, formula in changes)
    return Flag(number, int(match[1]), condition, pairs)


def _formula(code: str, number: int, file: File) -> Formula:
    left, equals, right = code.removeprefix("!").partition("=")
    left, right = re.sub(r"\s", "", left), right.rstrip("; \t").strip()
    kind: Literal["rate", "fixed", "function", "derived"]
    if rate := re.fullmatch(rf"({NAME})(?:'|\(t\+1\))|d({NAME})/dt", left, re.IGNORECASE):
        name = rate[1] or rate[2]
        file.has_steps |= left.endswith(")")
        file.has_rates |= not left.endswith(")")
        kind, left = "rate", f"{name}'"
    elif equals and (helper := re.fullmatch(rf"({NAME})(\([\w,]+\))?", left, re.IGNORECASE)):
        name = helper[1]
        kind = "function" if helper[2] else "derived" if code.startswith("!") else "fixed"
        if (helper[2] or "").lower() == "(t)" and re.search(rf"\b{name}\b", right, re.IGNORECASE):
            raise refusal("Volterra equations")
    else:
        raise InputError(f"{shorten(code)} is not an equation or a command.")
    file.spellings.setdefault(name.lower(), name)
    return Formula(number, kind, name.lower(), left, right, _problem(right))


def _problem(formula: str) -> InputError | None:
    for names, feature in _REFUSED_CALLS.items():
        if call := re.search(rf"\b({names})\s*\(", formula, re.IGNORECASE):
            return refusal(feature.format(call[1]))
    if re.search(r"(?<![<>=!])=(?!=)|[;:'%]|\w\s+\w", formula):
        return InputError(f"{shorten(formula.strip())} is not a single formula.")
    return None
