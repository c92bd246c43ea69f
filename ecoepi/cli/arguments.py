"""The arguments that commands share: which model, with which values."""

import argparse
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ecoepi.catalog import load
from ecoepi.errors import InputError, shorten
from ecoepi.model.definition import Model, checked_number
from ecoepi.model.notation import plain_name

Commands = Any  # what `ArgumentParser.add_subparsers` returns; it has no public type
Runner = Callable[[argparse.Namespace], int | None]


@dataclass(frozen=True)
class Setup:
    model: Model
    parameters: dict[str, float]
    initial: dict[str, float]
    horizon: float


def add_command(
    commands: Commands,
    name: str,
    summary: str,
    run: Runner,
    with_initial: bool = False,
    formats: tuple[str, ...] = ("table", "csv", "json"),
) -> argparse.ArgumentParser:
    """A subcommand that takes a model, its values, and an output format."""
    parser: argparse.ArgumentParser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(run=run, initial=[])
    parser.add_argument("model", help="a catalogue id (see `ecoepi models`) or a model file")
    parser.add_argument("--scenario", help="start from the values of this scenario")
    assignments: dict[str, Any] = {"action": "append", "default": [], "metavar": "NAME=VALUE"}
    parser.add_argument("-p", "--parameter", help="set a parameter; repeatable", **assignments)
    if with_initial:
        parser.add_argument(
            "-i", "--initial", help="set a starting value; repeatable", **assignments
        )
    if formats:
        parser.add_argument("--format", choices=formats, default=formats[0])
    return parser


def read_setup(options: argparse.Namespace) -> Setup:
    parameters, initial = _assignments(options.parameter), _assignments(options.initial)
    model = load(options.model).keeping(parameters)
    for note in model.notes:
        print(f"ecoepi: {note}", file=sys.stderr)
    if options.scenario is None:
        return Setup(model, parameters, initial, model.horizon)
    scenario = model.scenario(options.scenario)
    return Setup(
        model,
        {**scenario.parameters, **parameters},
        {**model.set_starts(scenario.parameters, scenario.initial), **initial},
        scenario.horizon,
    )


def _assignments(texts: list[str]) -> dict[str, float]:
    values = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"Write {shorten(text)} as NAME=VALUE, such as a=0.5.")
        values[plain_name(name)] = read_number(name, value)
    return values


def read_number(name: str, text: str) -> float:
    """Takes a decimal comma too, unless it could separate thousands."""
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise InputError(f"{name}={text} is ambiguous. Use a decimal point, or no separator.")
    try:
        value = float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        raise InputError(f"{name} must be a number such as 0.5, not {shorten(text)}.") from None
    return checked_number(name, value)
