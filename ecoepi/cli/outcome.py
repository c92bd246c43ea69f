"""`ecoepi outcome` and `ecoepi r0`: what becomes of a run, and whether the disease can spread."""

import argparse
import math

from ecoepi.analysis.attractors.outcome import find_outcome
from ecoepi.analysis.reproduction.number import reproduction_number
from ecoepi.cli.arguments import Commands, add_command, read_setup
from ecoepi.cli.output import print_json

_FORMATS = ("text", "json")


def register(commands: Commands) -> None:
    add_command(commands, "outcome", "say what becomes of a run", outcome, True, _FORMATS)
    add_command(commands, "r0", "give the basic reproduction number", r0, True, _FORMATS)


def outcome(options: argparse.Namespace) -> None:
    setup = read_setup(options)
    found = find_outcome(setup.model, setup.parameters, setup.initial)
    if options.format == "json":
        names = ("fate", "sentence", "persisting", "period")
        print_json({name: getattr(found, name) for name in names})
    else:
        print(found.sentence)


def r0(options: argparse.Namespace) -> None:
    setup = read_setup(options)
    value = reproduction_number(setup.model, setup.parameters, setup.initial)
    if options.format == "json":
        print_json({"r0": value if math.isfinite(value) else None})
    else:
        print(f"{value:.10g}")
