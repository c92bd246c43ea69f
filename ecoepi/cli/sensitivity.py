"""`ecoepi sensitivity`: the elasticities of every equilibrium or periodic state, and of R₀."""

import argparse
import math
from collections.abc import Iterator
from typing import Any

from ecoepi.analysis.equilibria.results import equilibria_at
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.cli.arguments import Commands, add_command, read_setup
from ecoepi.cli.output import Cell, print_json, print_note, print_rows
from ecoepi.model.infection import infected_classes


def register(commands: Commands) -> None:
    add_command(
        commands,
        "sensitivity",
        "rank the parameters by their effect on equilibria",
        run,
        with_initial=True,
    )


def run(options: argparse.Namespace) -> None:
    from ecoepi.analysis.sensitivity import elasticities
    from ecoepi.analysis.sensitivity.results import responses_at

    setup = read_setup(options)
    model, (parameters, start) = setup.model, setup.model.vectors(setup.parameters, setup.initial)
    responses, notes = responses_at(model, parameters, start)
    states, numbers = list[dict[str, Any]](), list[dict[str, Any]]()
    for point, sizes, result in responses:
        entry: dict[str, Any] = {
            "name": point.name,
            "state": point.state,
            "stability": point.stability.value,
        }
        entry |= {"elasticities": result.values, "note": result.note}
        if sizes.keys() != point.state.keys():
            numbers.append(entry | {"value": sizes["R0"] if math.isfinite(sizes["R0"]) else None})
        else:
            states.append(entry | ({"means": sizes} if is_iterated(model) else {}))
    if not (is_iterated(model) or infected_classes(model)):
        notes.append(elasticities.why_no_r0(equilibria_at(model, parameters, start)))
    if options.format == "json":
        print_json({"equilibria": states, "r0": numbers, "notes": notes})
        return
    rows: Iterator[list[Cell]] = (
        [point.name, quantity, sizes[quantity], parameter, value]
        for point, sizes, result in responses
        for quantity, values in result.values.items()
        for parameter, value in elasticities.ranked(values)
    )
    headings = ("equilibrium", "quantity", "value", "parameter", "elasticity")
    print_rows(options.format, headings, rows)
    for note in [f"{i['name']}: {i['note']}" for i in states + numbers if i["note"]] + notes:
        print_note(options.format, note)
