"""Translate an `.ode` file into equation text, line for line, or name the feature it cannot."""

import re
from dataclasses import dataclass, field, replace

from ecoepi.errors import InputError, shorten
from ecoepi.model.definition import Model
from ecoepi.model.formats.syntax import parse_statements
from ecoepi.model.formats.text import parse
from ecoepi.model.formats.tree import Node

DEFAULT_TOTAL = 20.0
_NAME = r"[a-z][a-z0-9_]*"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_COMMAND = re.compile(r"([a-z]+)\s+([^\s='(/].*)", re.IGNORECASE)
_SIGNS_OF_ODE = (
    r"^[ \t]*(?:@|d(?:one)?[ \t]*$|(?:p|par[a-z]*|i|init|n|num[a-z]*|aux)[ \t]+\w+[ \t]*=)"
)
# XPPAUT knows a command by its first letters.
_REFUSED_COMMANDS = {
    "g": "events (global)", "w": "noise (wiener)", "m": "noise (markov)", "t": "tables",
    "v": "Volterra equations", "sp": "arrays (special)", "so": "algebraic equations (solve)",
    "e": "external libraries (export)", "op": "option files",
}  # fmt: skip
_IGNORED_COMMANDS = ("b", "se", "on")  # boundary conditions, named sets, choice of output
_REFUSED_PATTERNS = {
    r"^#include": "included files",
    r"\bint\s*[\[{]": "Volterra equations",
    r"\[|^%|\b(?:sum|i?shift)\s*\(": "arrays",
    r"^\w+\s*\(\s*t\s*\+\s*1\s*\)": "maps (discrete time)",
    r"\b(?:delay|del_shft)\s*\(": "delays",
    r"\b(?:ran|normal|poisson)\s*\(": "noise",
    r"^0\s*=": "algebraic equations",
    r"\bif\s*\(|[<>&|]|[=!]=": "conditions (use heav instead)",
    r"\b(?:mod|flr|ceil|atan2|erfc?|bessel[jyi]|lgamma)\s*\(": "this special function",
}


def looks_like_ode(text: str) -> bool:
    return bool(re.search(_SIGNS_OF_ODE, text.replace("\r", "\n"), re.IGNORECASE | re.MULTILINE))


@dataclass
class _Translation:
    lines: list[str] = field(default_factory=list)
    spellings: dict[str, str] = field(default_factory=dict)  # lower case -> as it was declared
    variables: list[str] = field(default_factory=list)
    starts: dict[str, tuple[int, str]] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)
    outputs: list[str] = field(default_factory=list)

    def declare(self, name: str) -> None:
        self.spellings.setdefault(name.lower(), name)

    def respelled(self, line: str) -> str:
        def spelling(match: re.Match[str]) -> str:
            return self.spellings.get(match[0].lower(), match[0].lower())

        return re.sub(rf"(?<![\w.]){_NAME}", spelling, line, flags=re.IGNORECASE)


def model_from_ode(text: str) -> Model:
    lines = re.split(r"\r\n?|\n", text.removeprefix("\ufeff"))
    found, pending = _Translation(), ""
    for number, raw in enumerate(lines, start=1):
        line, pending = pending + raw.strip(), ""
        if (
            re.fullmatch(r"d|done\b.*", line.partition("#")[0].strip(), re.IGNORECASE)
            and "=" not in line
        ):
            break
        if line.endswith("\\") and not line.startswith("#"):
            line, pending = "", line[:-1]
        try:
            found.lines.append(_translated(line, number, found))
        except InputError as error:
            raise InputError(f"Line {number}: {error}") from None
    for name, (number, _) in found.starts.items():
        if name not in found.variables:
            raise InputError(f"Line {number}: {name} is given a start, but has no equation.")
    starts = [f"{name}(0) = {found.starts.get(name, (0, '0'))[1]}" for name in found.variables]
    equations = found.respelled("\n".join([*found.lines, *starts]))
    for statement in parse_statements(equations):
        _refuse_stacked_powers(statement.value)
    return _finished(parse(equations), found)


def _finished(model: Model, found: _Translation) -> Model:
    if model.notes:
        raise InputError(f"{model.notes[0].split()[0]} is used but never defined. Add it with par.")
    options = {key: found.options.get(key, "") for key in ("total", "t0")}
    if any(value and not re.fullmatch(_NUMBER, value) for value in options.values()):
        raise InputError("The options total and t0 must be plain numbers.")
    if float(options["t0"] or 0) and not model.system.is_autonomous:
        raise _refusal("a start at another time than 0 (t0)")
    total = float(options["total"] or DEFAULT_TOTAL)
    notes = [f"The aux quantities ({', '.join(found.outputs)}) are not shown."] * bool(
        found.outputs
    )
    return replace(model, horizon=total if 0 < total < 1e9 else DEFAULT_TOTAL, notes=tuple(notes))


def _refusal(feature: str) -> InputError:
    return InputError(
        f"This file uses {feature}. ecoepi reads ordinary differential equations only."
    )


def _translated(line: str, number: int, found: _Translation) -> str:
    code = line.partition("#")[0].strip() if not line.startswith("#include") else line
    command = _COMMAND.fullmatch(code)
    word = command[1].lower() if command else ""
    if not code or code.startswith('"') or word.startswith(_IGNORED_COMMANDS):
        return ""
    if code.startswith("@"):
        _read_options(code[1:].lower(), found)
        return ""
    for start, feature in _REFUSED_COMMANDS.items():
        if word.startswith(start):
            raise _refusal(feature)
    if command and word.startswith("a") and "[" not in code:
        found.outputs.append(command[2].partition("=")[0].strip())
        return ""
    for pattern, feature in _REFUSED_PATTERNS.items():
        if match := re.search(pattern, code, re.IGNORECASE):
            raise _refusal(
                feature.replace("this special function", f"the function {match[0].rstrip('( ')}")
            )
    if start_value := re.fullmatch(rf"({_NAME})\s*\(\s*0\s*\)\s*=(.*)", code, re.IGNORECASE):
        word, command = (
            "init",
            _COMMAND.fullmatch(f"init {start_value[1]}={start_value[2].replace(' ', '')}"),
        )
    if command:
        return _declarations(word, command[2], number, found)
    return _formula(code.removeprefix("!"), found)


def _read_options(text: str, found: _Translation) -> None:
    for key, value in re.findall(r"(\w+)\s*=\s*([^\s,]+)", text):
        if key.startswith("meth") and value.startswith("d"):
            raise _refusal("maps (discrete time, @ meth=discrete)")
        if key == "fold":
            raise _refusal("variables on a circle (@ fold)")
        found.options[key] = value


def _declarations(word: str, text: str, number: int, found: _Translation) -> str:
    if not word.startswith(("p", "n", "i")):
        raise InputError(f"{shorten(word)} is not a command that ecoepi knows.")
    values = []
    for item in filter(None, re.split(r"[\s,]+", re.sub(r"\s*=\s*", "=", text))):
        # XPPAUT would read 1/2 as 1, so anything but a plain number is refused.
        if not (match := re.fullmatch(rf"({_NAME})(?:=({_NUMBER}))?", item, re.IGNORECASE)):
            raise InputError(f"Write {shorten(item)} as a name and a plain number, such as a=0.5.")
        if word.startswith("i"):
            found.starts[match[1].lower()] = number, match[2] or "0"
        else:
            found.declare(match[1])
            values.append(f"{match[1]} = {match[2] or 0}")
    return ", ".join(values)


def _formula(code: str, found: _Translation) -> str:
    left, equals, right = code.partition("=")
    left = re.sub(r"\s", "", left)
    if rate := re.fullmatch(rf"({_NAME})'|d({_NAME})/dt", left, re.IGNORECASE):
        name = rate[1] or rate[2]
        found.variables.append(name.lower())
        left = f"{name}'"
    elif equals and (helper := re.fullmatch(rf"({_NAME})(\([\w,]+\))?", left, re.IGNORECASE)):
        name = helper[1]
        if (helper[2] or "").lower() == "(t)" and re.search(rf"\b{name}\b", right, re.IGNORECASE):
            raise _refusal("Volterra equations")
    else:
        raise InputError(f"{shorten(code)} is not an equation or a command.")
    if re.search(r"[=;']|\w\s+\w", right):
        raise InputError(f"{shorten(right.strip())} is not a single formula.")
    found.declare(name)
    return f"{left} = {right.strip()}"


def _refuse_stacked_powers(node: Node) -> None:
    """XPPAUT reads a^b^c as (a^b)^c, and most other programs as a^(b^c)."""
    if node.kind == "power" and node.children[1].kind in ("power", "negate"):
        raise node.token.error("put brackets around this exponent, or around the power before it.")
    for child in node.children:
        _refuse_stacked_powers(child)
