"""`ecoepi diagram`: the branches of equilibria and their special points, along one parameter."""

import argparse
from dataclasses import asdict

from ecoepi.analysis.bifurcations.diagram import continue_equilibria
from ecoepi.analysis.bifurcations.results import Diagram, branch_rows
from ecoepi.cli.arguments import Commands, add_command, read_number, read_setup
from ecoepi.cli.output import Cell, finite_or_null, print_json, print_note, print_rows


def register(commands: Commands) -> None:
    parser = add_command(
        commands, "diagram", "find the bifurcations along one parameter", run, with_initial=True
    )
    parser.add_argument("swept", metavar="parameter", help="the parameter to move")
    parser.add_argument("--range", nargs=2, metavar=("LOW", "HIGH"), help="default: its slider's")
    parser.add_argument(
        "--branches", action="store_true", help="print the branches instead of the special points"
    )


def run(options: argparse.Namespace) -> None:
    setup = read_setup(options)
    name = setup.model.parameter_name(options.swept)
    sliders = {parameter.name: parameter.range for parameter in setup.model.parameters}
    low, high = [read_number("--range", end) for end in options.range or ()] or sliders[name]
    diagram = continue_equilibria(setup.model, name, (low, high), setup.parameters, setup.initial)
    if options.format == "json":
        print_json(finite_or_null(_document(diagram)))
        return
    if options.branches:
        headings = ("branch", "name", name, *diagram.variables, "stability")
        print_rows(options.format, headings, branch_rows(diagram))
    else:
        rows: list[list[Cell]] = [
            [p.kind, p.value, *p.state.values(), p.frequency, p.criticality, p.explanation]
            for p in diagram.special_points
        ]
        headings = ("kind", name, *diagram.variables, "frequency", "criticality", "explanation")
        print_rows(options.format, headings, rows)
        if not rows:
            print_note(options.format, f"No special point was found from {low:g} to {high:g}.")
    for note in diagram.notes:
        print_note(options.format, note)


def _document(diagram: Diagram) -> dict[str, object]:
    return {
        "parameter": diagram.parameter,
        "range": diagram.range,
        "variables": diagram.variables,
        "complete": diagram.complete,
        "special_points": list(map(asdict, diagram.special_points)),
        "branches": [
            vars(branch) | {"values": branch.values.tolist(), "states": branch.states.tolist()}
            for branch in diagram.branches
        ],
        "notes": diagram.notes,
    }
