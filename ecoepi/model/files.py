"""Read model files. docs/model-files.md describes the format."""

import codecs
import math
import tomllib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from ecoepi.errors import InputError, shorten, unknown_name
from ecoepi.model.definition import (
    Assumption,
    Citation,
    Model,
    Parameter,
    Scenario,
    Variable,
    checked_number,
)
from ecoepi.model.symbolic import Builder
from ecoepi.model.syntax import parse_comparison
from ecoepi.model.text import build_model, default_range, parse

FORMAT_VERSION = 1
MAX_FILE_BYTES = 1_000_000
ROLES = ("prey", "predator")

T = TypeVar("T")
_REQUIRED: Any = object()
_KIND_WORDS = {str: "text in quotes", bool: "true or false", list: "a list", dict: "a table"}


def read_model(path: Path) -> Model:
    """A `.toml` model file, or under any other name a file of bare equations."""
    try:
        with path.open("rb") as file:
            text = decode(file.read(MAX_FILE_BYTES + 1))
        if path.suffix.lower() == ".toml":
            return model_from_toml(text)
        model = parse(text)
        return replace(model, title=path.stem) if model.title == Model.title else model
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def decode(data: bytes) -> str:
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"A model file may hold at most {MAX_FILE_BYTES:,} bytes.")
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"Line {line} is not UTF-8 text. Save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError("This is not UTF-8 text. Save the file as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def model_from_toml(text: str) -> Model:
    try:
        top = _Table(tomllib.loads(text), "")
    except (ValueError, RecursionError) as error:
        raise InputError(f"This is not valid TOML: {error}.") from None
    if (version := top.number("format")) != FORMAT_VERSION:
        raise InputError(
            f"The file has format {version:g}, and this ecoepi reads format {FORMAT_VERSION}. "
            "Upgrade ecoepi, or correct the number."
        )
    variables = {name: _variable(name, table) for name, table in top.named_tables("variables")}
    parameters = {name: _parameter(name, table) for name, table in top.named_tables("parameters")}
    equations = top.get("equations", str)
    bare = _within(
        "equations",
        lambda: build_model(
            equations,
            {name: parameter.value for name, parameter in parameters.items()},
            {name: variable.value for name, variable in variables.items()},
        ),
    )
    _check_tables_match(bare, variables, parameters)
    model = replace(
        bare,
        variables=tuple(variables.get(item.name, item) for item in bare.variables),
        parameters=tuple(parameters.get(item.name, item) for item in bare.parameters),
        title=top.get("title", str, bare.title),
        summary=top.get("summary", str, ""),
        form=top.get("form", str, ""),
        form_note=top.get("form_note", str, ""),
        horizon=top.positive("horizon", bare.horizon),
    )
    model.parameter_vector({})
    model.initial_vector({})
    citation = top.get("citation", dict, None)
    model = replace(
        model,
        citation=None if citation is None else _citation(_Table(citation, "citation.")),
        assumptions=tuple(_assumption(model, table) for table in top.tables("assumptions")),
        scenarios=tuple(_scenario(model, table) for table in top.tables("scenarios")),
    )
    top.finish()
    if len({scenario.name.casefold() for scenario in model.scenarios}) < len(model.scenarios):
        raise InputError("Two scenarios have the same name. Rename one.")
    return model


class _Table:
    """A TOML table that checks types, and refuses keys that nothing asked for."""

    def __init__(self, content: object, where: str) -> None:
        if not isinstance(content, dict):
            raise InputError(f"{where.rstrip('.')} must be a table, not {shorten(content)}.")
        self.content = content
        self.where = where
        self.asked: list[str] = []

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

    def tables(self, key: str) -> list["_Table"]:
        items = enumerate(self.get(key, list, []), start=1)
        return [_Table(item, f"{key}[{number}].") for number, item in items]

    def named_tables(self, key: str) -> list[tuple[str, "_Table"]]:
        return [(n, _Table(item, f"{key}.{n}.")) for n, item in self.get(key, dict, {}).items()]

    def finish(self) -> None:
        for key in self.content:
            if key not in self.asked:
                raise unknown_name("key", self.where + key, (self.where + k for k in self.asked))


def _within(where: str, action: Callable[[], T]) -> T:
    try:
        return action()
    except InputError as error:
        raise InputError(f"In {where}: {error}") from None


def _quantity(name: str, table: _Table, value_key: str) -> dict[str, Any]:
    value = table.number(value_key)
    ends = [checked_number(f"{table.where}range", end) for end in table.get("range", list, [])]
    low, high = (ends if len(ends) == 2 else (math.nan,) * 2) if ends else default_range(value)
    logarithmic = table.choice("scale", ("linear", "log"), "linear") == "log"
    if not low < high:
        raise InputError(f"{table.where}range must be [low, high], with low below high.")
    if logarithmic and low <= 0:
        raise InputError(f"{table.where}range must start above 0 on a log scale.")
    return {
        "name": name,
        "value": value,
        "meaning": table.get("meaning", str, name),
        "range": (low, high),
        "logarithmic": logarithmic,
        "may_be_negative": low < 0,
    }


def _parameter(name: str, table: _Table) -> Parameter:
    group = table.get("group", str, Parameter.group)
    parameter = Parameter(**_quantity(name, table, "value"), group=group)
    table.finish()
    return parameter


def _variable(name: str, table: _Table) -> Variable:
    role = table.choice("role", ROLES, "")
    variable = Variable(
        **_quantity(name, table, "initial"),
        role=role,
        species=table.get("species", str, role),
        infected=table.get("infected", bool, False),
    )
    table.finish()
    return variable


def _check_tables_match(
    bare: Model, variables: dict[str, Variable], parameters: dict[str, Parameter]
) -> None:
    for name in variables:
        if name not in bare.variable_names:
            raise InputError(f"variables.{name} has no equation. Add one, or remove the table.")
    used = {symbol.name for rate in bare.system.rates for symbol in rate.free_symbols}
    for name in parameters:
        if name not in used - {*bare.variable_names, "t"}:
            raise InputError(f"parameters.{name} is no parameter of the equations. Remove it.")


def _citation(table: _Table) -> Citation:
    citation = Citation(
        table.get("authors", str), table.get("title", str), table.get("published", str, "")
    )
    table.finish()
    return citation


def _assumption(model: Model, table: _Table) -> Assumption:
    condition, note = table.get("condition", str), table.get("note", str)
    table.finish()

    def build() -> Assumption:
        sides, operators = parse_comparison(condition)
        built = tuple(map(Builder(model.parameter_names).build, sides))
        if any(side.free_symbols - set(model.system.parameters) for side in built):
            raise InputError("a condition may use only parameters.")
        return Assumption(built, tuple(operators), note)

    return _within(f"{table.where}condition", build)


def _scenario(model: Model, table: _Table) -> Scenario:
    name = table.get("name", str)
    changes, starts = table.get("parameters", dict, {}), table.get("initial", dict, {})
    where = f"scenario {shorten(name)}"
    parameters = _within(where, lambda: model.parameter_vector(changes)).tolist()
    initial = _within(where, lambda: model.initial_vector(starts)).tolist()
    scenario = Scenario(
        name,
        table.get("description", str, ""),
        dict(zip(model.parameter_names, parameters, strict=True)),
        dict(zip(model.variable_names, initial, strict=True)),
        table.positive("horizon", model.horizon),
    )
    table.finish()
    return scenario
