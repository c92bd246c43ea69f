"""`ecoepi sensitivity`: the elasticities of every equilibrium and of R₀."""

import argparse
import math
from typing import Any

from ecoepi.analysis.equilibria.results import Equilibrium, equilibria_at
from ecoepi.cli.arguments import Commands, add_command, read_setup
from ecoepi.cli.output import print_json, print_note, print_rows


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

    setup = read_setup(options)
    model, (parameters, start) = setup.model, setup.model.vectors(setup.parameters, setup.initial)
    found = equilibria_at(model, parameters, start)

    def entry(point: Equilibrium, result: elasticities.Elasticities) -> dict[str, Any]:
        place = {"name": point.name, "state": point.state, "stability": point.stability.value}
        return place | {"elasticities": result.values, "note": result.note}

    states = [
        entry(point, elasticities.equilibrium_elasticities(model, parameters, point.vector, start))
        for point in found
    ]
    numbers = [
        entry(r0.equilibrium, elasticities.reproduction_elasticities(model, parameters, r0, start))
        | {"value": r0.value if math.isfinite(r0.value) else None}
        for r0 in elasticities.disease_free_states(model, parameters, found)
        if r0.equilibrium
    ]
    notes = [*found.notes, *([] if numbers else [elasticities.why_no_r0(found)])]
    notes += [
        f"The {c.shape} of equilibria ({c.name}) has no elasticities." for c in found.continua
    ]
    if options.format == "json":
        print_json({"equilibria": states, "r0": numbers, "notes": notes})
        return
    rows = (
        [item["name"], quantity, item.get("value") or item["state"][quantity], parameter, value]
        for item in states + numbers
        for quantity, values in item["elasticities"].items()
        for parameter, value in elasticities.ranked(values)
    )
    headings = ("equilibrium", "quantity", "value", "parameter", "elasticity")
    print_rows(options.format, headings, rows)
    for note in [f"{i['name']}: {i['note']}" for i in states + numbers if i["note"]] + notes:
        print_note(options.format, note)
