"""`ecoepi derive` and `ecoepi report`: the analysis in symbols, and as a document."""

import argparse

from ecoepi.cli.arguments import Commands, add_command, read_number, read_setup
from ecoepi.cli.output import print_json
from ecoepi.cli.plans import add_plan_options, asks_for_a_plan, read_plan


def register(commands: Commands) -> None:
    summary = "derive R0, the equilibria and their conditions, in symbols"
    add_command(commands, "derive", summary, run_derive, True, formats=("text", "json"))
    summary = "write the analysis as a LaTeX document with its figures"
    parser = add_command(commands, "report", summary, run_report, True, formats=())
    parser.add_argument("folder", help="where report.tex and its figures go")
    parser.add_argument("--horizon", help="the time at which the run in the figures ends")
    add_plan_options(parser)


def run_derive(options: argparse.Namespace) -> None:
    from ecoepi.analysis.formulas.results import derive

    setup = read_setup(options)
    formulas = derive(setup.model, setup.parameters, setup.initial)
    points = [
        {"name": own.name, "state": {name: str(value) for name, value in own.state.items()}}
        | {part: _text(getattr(own, part)) for part in ("polynomial", "exists", "stable")}
        for own in formulas.equilibria
    ]
    bounds = {name: str(bound) for name, bound in formulas.thresholds.items()}
    notes = [*formulas.notes, *formulas.omitted]
    if options.format == "json":
        whole = {part: _text(getattr(formulas, part)) for part in ("r0", "F", "V", "jacobian")}
        print_json(
            whole
            | {
                "thresholds": bounds,
                "equilibria": points,
                "complete": formulas.complete,
                "notes": notes,
            }
        )
        return
    if formulas.r0 is not None:
        print(
            f"R0 = {formulas.r0}", *(f"  below 1 if {own}" for own in bounds.values()), "", sep="\n"
        )
    for own in formulas.equilibria:
        print(
            own.name,
            *(f"  {name} = {value}" for name, value in own.state.items() if value != own.root),
            sep="\n",
        )
        if own.polynomial is not None:
            print(f"  {own.root} is a root of {own.polynomial}")
        print(f"  exists: {own.exists}\n  stable: {_text(own.stable) or 'not derived'}\n")
    print(*notes, sep="\n")


def _text(formula: object) -> str | None:
    return None if formula is None else " ".join(str(formula).split())


def run_report(options: argparse.Namespace) -> None:
    from ecoepi.export.report import report

    setup = read_setup(options)
    horizon = read_number("horizon", options.horizon) if options.horizon else setup.horizon
    plan = read_plan(options, setup) if asks_for_a_plan(options) else None
    print(report(setup.model, options.folder, setup.parameters, setup.initial, horizon, plan))
