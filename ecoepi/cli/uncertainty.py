"""`ecoepi uncertainty`: the spread of a result over ranges, and which uncertain value matters."""

import argparse

from ecoepi.cli.arguments import Commands, add_command, read_number, read_setup
from ecoepi.cli.output import finite_or_null, print_json, print_note, print_rows
from ecoepi.errors import InputError, shorten


def register(commands: Commands) -> None:
    parser = add_command(
        commands, "uncertainty", "find which uncertain value matters", run, with_initial=True
    )
    parser.add_argument("output", help='such as R0, "I(30)" or "max(I)"')
    parser.add_argument(
        "ranges", nargs="+", metavar="NAME=LOW:HIGH", help="add :log for a log scale"
    )
    parser.add_argument("--horizon", help="up to when a peak is looked for")
    parser.add_argument("--samples", type=int, help="default: until the errors are small")
    parser.add_argument("--seed", type=int, default=0)


def run(options: argparse.Namespace) -> None:
    from ecoepi.analysis.sensitivity.uncertain.study import global_sensitivity

    setup, ranges = read_setup(options), dict[str, list[float | str]]()
    for text in options.ranges:
        name, _, ends = text.partition("=")
        if len(parts := ends.split(":")) < 2 or name in ranges:
            raise InputError(f"Write {shorten(text)} once, as NAME=LOW:HIGH, such as a=0.5:2.")
        ranges[name] = [*(read_number(name, end) for end in parts[:2]), *parts[2:]]
    horizon = read_number("--horizon", options.horizon) if options.horizon else setup.horizon
    found = global_sensitivity(
        setup.model, options.output, ranges, setup.parameters, setup.initial, horizon,
        options.samples, options.seed,
    )  # fmt: skip
    if options.format == "json":
        left_out = ("values", "outputs", "model")
        print_json(finite_or_null({k: v for k, v in vars(found).items() if k not in left_out}))
        return
    print_rows(options.format, *found.table())
    for note in (found.sentence, *found.notes):
        print_note(options.format, note)
