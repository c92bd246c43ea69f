"""`ecoepi thresholds`: the fold, Hopf and invasion curves over two parameters."""

import argparse
from dataclasses import asdict

from ecoepi.analysis.bifurcations.two_parameters.results import ThresholdCurve, Thresholds
from ecoepi.analysis.continue_thresholds import continue_thresholds
from ecoepi.cli.arguments import Commands, add_command, read_setup
from ecoepi.cli.maps import read_axis
from ecoepi.cli.output import finite_or_null, print_json, print_note, print_rows
from ecoepi.wording.thresholds import curve_count


def register(commands: Commands) -> None:
    summary = "follow the fold, Hopf and invasion curves over two parameters"
    parser = add_command(commands, "thresholds", summary, run, with_initial=True)
    for direction in ("across", "up"):
        parser.add_argument(direction, help="NAME, or NAME=LOW:HIGH")
    parser.add_argument(
        "--curves", action="store_true", help="print the curves instead of the special points"
    )


def run(options: argparse.Namespace) -> None:
    setup, axes = read_setup(options), (read_axis(options.across), read_axis(options.up))
    found = continue_thresholds(setup.model, *axes, setup.parameters, setup.initial)
    if options.format == "json":
        print_json(finite_or_null(_document(found)))
        return
    rows, headings = found.curve_table() if options.curves else found.point_table()
    if rows or options.format == "csv":
        print_rows(options.format, headings, rows)
    if not options.curves:
        kinds = [curve.kind for curve in found.curves]
        print_note(options.format, curve_count(kinds, bool(rows)))
    for note in found.notes:
        print_note(options.format, note)


def _document(found: Thresholds) -> dict[str, object]:
    return {name: value for name, value in vars(found).items() if name != "model"} | {
        "curves": list(map(_curve, found.curves)),
        "special_points": list(map(asdict, found.special_points)),
        "junctions": list(map(asdict, found.junctions)),
    }


def _curve(curve: ThresholdCurve) -> dict[str, object]:
    periods = () if curve.periods is None else curve.periods.tolist()
    return vars(curve) | {
        "values": curve.values.tolist(),
        "states": curve.states.tolist(),
        "changes_outcome": curve.changes_outcome.tolist(),
        "periods": periods,
    }
