"""`ecoepi equilibria`: every equilibrium with its stability."""

import argparse

from ecoepi.analysis.equilibria.results import Equilibria, Equilibrium, find_equilibria
from ecoepi.cli.arguments import Commands, add_command, read_setup
from ecoepi.cli.output import Cell, finite_or_null, print_json, print_note, print_rows
from ecoepi.export.tables import equilibria_table
from ecoepi.model.notation import listed
from ecoepi.model.state_space import StateSpace
from ecoepi.model.totals import conserved_totals
from ecoepi.wording.numbers import eigenvalue_list


def register(commands: Commands) -> None:
    add_command(
        commands, "equilibria", "find every equilibrium and its stability", run, with_initial=True
    )


def run(options: argparse.Namespace) -> None:
    setup = read_setup(options)
    found = find_equilibria(
        setup.model, setup.parameters, setup.initial if options.initial else None
    )
    if options.format == "json":
        print_json(_document(found))
        return
    if options.format == "csv":
        print_rows("csv", *equilibria_table(found))
    else:
        rows: list[list[Cell]] = [
            [
                e.name,
                *e.state.values(),
                e.stability.value,
                e.kind,
                eigenvalue_list(e.eigenvalues, 6),
            ]
            for e in found
        ]
        spectrum = "multipliers" if setup.model.system.is_discrete else "eigenvalues"
        print_rows("table", ("name", *found.variables, "stability", "kind", spectrum), rows)
    for continuum in found.continua:
        where = f"only {listed(continuum.variables)} present"
        print_note(options.format, f"A {continuum.shape} of equilibria has {where}.")
    if not found.totals and _conserves_a_total(found.space):
        print_note(
            options.format, "The equations conserve a total. Give a start with -i to fix it."
        )
    for note in found.notes:
        print_note(options.format, note)


def _conserves_a_total(space: StateSpace) -> bool:
    totals = conserved_totals(space.system, space.parameters)
    return any(total.pivot not in space.running_totals for total in totals)


def _pairs(point: Equilibrium) -> list[list[float | None]] | None:
    values = point.eigenvalues
    return None if values is None else [[value.real, value.imag] for value in values.tolist()]


def _document(found: Equilibria) -> dict[str, object]:
    return {
        "complete": found.complete,
        "equilibria": [
            {
                "name": point.name,
                "state": finite_or_null(point.state),
                "eigenvalues": _pairs(point),
                "stability": point.stability,
                "kind": point.kind,
                "note": point.note,
            }
            for point in found
        ],
        "continua": [
            {
                "name": c.name,
                "variables": c.variables,
                "dimension": c.dimension,
                "example": c.example,
            }
            for c in found.continua
        ],
        "totals": found.totals,
        "notes": found.notes,
    }
