"""`ecoepi diagram`: equilibria or periodic states and their bifurcations, along one parameter."""

import argparse
from dataclasses import asdict
from typing import Any

import numpy as np

from ecoepi.analysis.bifurcations.results import Diagram, branch_rows
from ecoepi.analysis.continue_equilibria import continue_equilibria
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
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
    from ecoepi.analysis.continue_periodic_states import continue_periodic_states
    from ecoepi.analysis.iterated.continuation.results import PeriodicDiagram, envelope_table

    setup = read_setup(options)
    name = setup.model.parameter_name(options.swept)
    sliders = {parameter.name: parameter.range for parameter in setup.model.parameters}
    low, high = [read_number("--range", end) for end in options.range or ()] or sliders[name]
    follow = continue_periodic_states if is_iterated(setup.model) else continue_equilibria
    diagram = follow(setup.model, name, (low, high), setup.parameters, setup.initial)
    if options.format == "json":
        print_json(finite_or_null(_document(diagram)))
        return
    if options.branches and isinstance(diagram, PeriodicDiagram):
        print_rows(options.format, *envelope_table(diagram))
    elif options.branches:
        headings = ("branch", "name", name, *diagram.variables, "stability")
        print_rows(options.format, headings, branch_rows(diagram))
    else:
        pace = "periods" if isinstance(diagram, PeriodicDiagram) else "frequency"
        rows: list[list[Cell]] = [
            [p.kind, p.value, *p.state.values(), getattr(p, pace), p.criticality, p.explanation]
            for p in diagram.special_points
        ]
        headings = ("kind", name, *diagram.variables, pace, "criticality", "explanation")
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
        "special_points": [_plain(asdict(point)) for point in diagram.special_points],
        "branches": [_plain(vars(branch)) for branch in diagram.branches],
        "notes": diagram.notes,
    }


def _plain(fields: dict[str, Any]) -> dict[str, Any]:
    """With arrays as lists, and a complex number as its two parts."""

    def plain(value: Any) -> Any:
        if isinstance(value, complex):
            return [value.real, value.imag]
        return value.tolist() if isinstance(value, np.ndarray) else value

    return {name: plain(value) for name, value in fields.items()}
