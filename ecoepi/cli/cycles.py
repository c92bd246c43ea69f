"""`ecoepi cycle`, `ecoepi cycles` and `ecoepi lyapunov`."""

import argparse

from ecoepi.analysis.chaos.lyapunov import spectrum_of
from ecoepi.analysis.continue_cycles import continue_cycles
from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.equilibria.results import structure_notes
from ecoepi.analysis.find_cycle import find_cycle
from ecoepi.analysis.outcomes.outcome import find_outcome
from ecoepi.cli.arguments import Commands, add_command, read_number, read_setup
from ecoepi.cli.output import finite_or_null, print_json, print_note, print_rows
from ecoepi.model.state_space import state_space
from ecoepi.wording.cycles import chaos_verdict, family_note


def register(commands: Commands) -> None:
    add_command(commands, "cycle", "find the cycle that a run approaches", one_cycle, True)
    add_command(commands, "lyapunov", "estimate a run's Lyapunov spectrum", spectrum, True)
    parser = add_command(commands, "cycles", "follow cycles from their Hopf points", families, True)
    parser.add_argument("name", help="the parameter to vary")
    parser.add_argument("low")
    parser.add_argument("high")
    parser.add_argument(
        "--all",
        action="store_true",
        help="follow also the branches of period doublings and invasions, and the run's own cycle",
    )


def _document(cycle: Cycle) -> dict[str, object]:
    multipliers = [[value.real, value.imag] for value in cycle.multipliers.tolist()]
    return {
        "period": cycle.period,
        "stability": cycle.stability,
        "multipliers": multipliers,
        "extent": finite_or_null(cycle.extent),
    }


def one_cycle(options: argparse.Namespace) -> None:
    setup = read_setup(options)
    cycle = find_cycle(setup.model, setup.parameters, setup.initial)
    if options.format == "json":
        print_json(cycle and _document(cycle))
    elif cycle is None:
        print_note(options.format, "No cycle was found for this run.")
    else:
        rows = [(name, *ends) for name, ends in cycle.extent.items()]
        print_rows(options.format, ("variable", "lowest", "highest"), rows)
        print_note(options.format, cycle.caption())
        if setup.model.system.is_autonomous:
            space = state_space(setup.model, *setup.model.vectors(setup.parameters, setup.initial))
            for note in structure_notes(space):
                print_note(options.format, note)


def families(options: argparse.Namespace) -> None:
    setup, ends = (
        read_setup(options),
        (read_number("low", options.low), read_number("high", options.high)),
    )
    found = continue_cycles(
        setup.model, options.name, ends, setup.parameters, setup.initial, options.all
    )
    if options.format == "json":
        print_json(
            [
                {
                    "hopf": family.hopf and family.hopf.value,
                    "origin": family.origin,
                    "origin_value": family.origin_value,
                    "parent": family.parent and found.index(family.parent),
                    "beginning": family.beginning,
                    "ending": family.ending,
                    "explanation": family.explanation,
                    "notes": family.notes,
                    "points": [
                        {"kind": p.kind, "value": p.value} | _document(p.cycle)
                        for p in family.points
                    ],
                }
                for family in found
            ]
        )
        return
    rows = [
        (
            family.origin_value,
            point.value,
            point.cycle.period,
            point.cycle.stability.value,
            point.kind,
        )
        for family in found
        for point in family.points
    ]
    print_rows(options.format, ("born at", options.name, "period", "stability", "kind"), rows)
    nothing = "There is no Hopf point in this range."
    if options.all:
        nothing += " No cycle was found for the run."
    notes = [
        family_note(family.origin, family.origin_value, family.explanation) for family in found
    ]
    print_note(options.format, "\n".join([*notes, *found[0].notes]) if found else nothing)


def spectrum(options: argparse.Namespace) -> None:
    setup = read_setup(options)
    found = spectrum_of(setup.model, setup.parameters, setup.initial)
    exponents, errors = found.exponents.tolist(), found.errors.tolist()
    if options.format == "json":
        print_json({"exponents": exponents, "errors": errors})
    else:
        print_rows(options.format, ("exponent", "error"), zip(exponents, errors, strict=True))
        model, parameters, initial = setup.model, setup.parameters, setup.initial
        fate = find_outcome(model, parameters, initial).fate if found.sign > 0 else ""
        verdict = chaos_verdict(found.sign, found.is_invaded, "total" in found.origins, fate)
        print_note(options.format, verdict)
