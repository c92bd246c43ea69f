"""`ecoepi outcome`, `ecoepi periodic` and `ecoepi r0`: where runs end, and if disease spreads."""

import argparse
import math

from ecoepi.analysis.find_periodic_states import find_periodic_states
from ecoepi.analysis.outcomes.outcome import find_outcome
from ecoepi.analysis.reproduction.number import reproduction_number
from ecoepi.cli.arguments import Commands, add_command, read_setup
from ecoepi.cli.output import print_json, print_note, print_rows
from ecoepi.wording.seasons import multipliers

_FORMATS = ("text", "json")


def register(commands: Commands) -> None:
    add_command(commands, "outcome", "say what becomes of a run", outcome, True, _FORMATS)
    add_command(commands, "periodic", "list the states of a seasonal model", periodic, True)
    add_command(commands, "r0", "give the basic reproduction number", r0, True, _FORMATS)


def outcome(options: argparse.Namespace) -> None:
    setup = read_setup(options)
    found = find_outcome(setup.model, setup.parameters, setup.initial)
    if options.format == "json":
        names = ("fate", "sentence", "persisting", "period", "forcing_period", "detail")
        print_json({name: getattr(found, name) for name in names})
    else:
        print(found.sentence)
        if found.detail:
            print(found.detail)


def periodic(options: argparse.Namespace) -> None:
    setup = read_setup(options)
    found = find_periodic_states(setup.model, setup.parameters, setup.initial)
    if options.format == "json":
        names = ("name", "periods", "period", "state", "stability", "is_approached")
        states = [
            {name: getattr(state, name) for name in names}
            | {"multipliers": [[m.real, m.imag] for m in state.multipliers.tolist()]}
            | {"extent": state.cycle.extent}
            for state in found
        ]
        print_json({"forcing_period": found.forcing_period, "states": states})
        return
    rows = [
        (s.name, *s.state.values(), s.period, s.stability.value, multipliers(s.multipliers))
        for s in found
    ]
    print_rows(
        options.format, ("name", *found.variables, "period", "stability", "multipliers"), rows
    )
    print_note(options.format, found.caption())


def r0(options: argparse.Namespace) -> None:
    setup = read_setup(options)
    value = reproduction_number(setup.model, setup.parameters, setup.initial)
    if options.format == "json":
        print_json({"r0": value if math.isfinite(value) else None})
    else:
        print(f"{value:.10g}")
