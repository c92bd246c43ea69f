"""`ecoepi harvest`: the constant level of a harvest that gains most in the long run."""

import argparse
from dataclasses import asdict

from ecoepi.cli.arguments import Commands, add_command, read_number, read_setup
from ecoepi.cli.output import finite_or_null, print_json, print_note, print_rows


def register(commands: Commands) -> None:
    parser = add_command(
        commands, "harvest", "find the best steady harvest", run, with_initial=True
    )
    parser.add_argument("harvest", nargs="?", help="the parameter; default: the first harvest")
    parser.add_argument("--range", nargs=2, metavar=("LOW", "HIGH"), help="default: its slider's")
    parser.add_argument("--gain", metavar="FORMULA", help="default: what the harvest removes")
    parser.add_argument(
        "--curve", action="store_true", help="print every level tried instead of the thresholds"
    )


def run(options: argparse.Namespace) -> None:
    from ecoepi.analysis.harvesting.best import best_harvest

    setup, ends = read_setup(options), None
    if options.range:
        low, high = (read_number("--range", end) for end in options.range)
        ends = low, high
    best = best_harvest(
        setup.model, options.harvest, ends, setup.parameters, setup.initial, options.gain
    )
    headings, rows = best.table(every_attractor=True)
    if options.format != "json":
        print_rows(options.format, *((headings, rows) if options.curve else best.summary()))
        for note in (best.sentence, *best.notes):
            print_note(options.format, note)
        return
    plain = ("harvest", "range", "formula", "value", "gain", "error", "state", "outcome")
    document = {name: getattr(best, name) for name in (*plain, "sentence", "notes")}
    document["collapse"] = asdict(best.collapse) if best.collapse else None
    document["thresholds"] = list(map(asdict, best.thresholds))
    document["curve"] = {"columns": headings, "rows": rows}
    print_json(finite_or_null(document))
