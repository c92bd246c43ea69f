"""`ecoepi outcome`, `ecoepi periodic` and `ecoepi r0`: where runs end, and if disease spreads."""

import argparse
import math
import sys

from ecoepi.analysis.find_periodic_states import find_periodic_states
from ecoepi.analysis.outcomes.outcome import find_outcome
from ecoepi.analysis.reproduction.number import reproduction_of
from ecoepi.cli.arguments import Commands, add_command, read_setup
from ecoepi.cli.output import print_json, print_note, print_rows
from ecoepi.wording.reproduction import start_and_end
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
    model = setup.model
    found = reproduction_of(model, *model.vectors(setup.parameters, setup.initial))
    if options.format == "json":
        values = {"r0": found.value}
        if found.at_the_start is not None:
            values |= {"at_the_start": found.at_the_start, "in_the_end": found.value}
        elif found.in_the_end is not None:
            values |= {"at_the_start": found.value, "in_the_end": found.in_the_end}
        print_json({key: x if math.isfinite(x) else None for key, x in values.items()})
        return
    print(f"{found.value:.10g}")
    if remark := start_and_end(found.value, found.at_the_start, found.in_the_end):
        print(remark, file=sys.stderr)  # so that a script still reads one number
