"""`ecoepi orbits`: the orbit diagram, as a table of peaks."""

import argparse
import math

from ecoepi.analysis.chaos.orbits.diagram import SIZE, OrbitSweep, orbit_diagram
from ecoepi.cli.arguments import Commands, add_command, read_number, read_setup
from ecoepi.cli.output import print_json, print_note, print_rows


def register(commands: Commands) -> None:
    parser = add_command(
        commands, "orbits", "give the peaks of the attractor along one parameter", run, True
    )
    parser.add_argument("swept", metavar="parameter", help="the parameter to move")
    parser.add_argument("--range", nargs=2, metavar=("LOW", "HIGH"), help="default: its slider's")
    parser.add_argument("--variable", help="default: the last infected one, or else the last")
    parser.add_argument("--size", type=int, default=SIZE, help=f"values to take; default: {SIZE}")
    parser.add_argument(
        "--once-per-period",
        action="store_true",
        help="take the variable at the start of each forcing period, in place of its peaks",
    )


def run(options: argparse.Namespace) -> None:
    setup = read_setup(options)
    ends = [read_number("--range", end) for end in options.range or ()]
    diagram = orbit_diagram(
        setup.model, options.swept, (ends[0], ends[1]) if ends else None, setup.parameters,
        setup.initial, options.variable, options.size, options.once_per_period,
    )  # fmt: skip
    if options.format == "json":
        names = ("parameter", "variable", "once_per_period", "chaos", "hysteresis")
        document = {name: getattr(diagram, name) for name in names}
        sweeps = {"rising": _document(diagram.rising), "falling": _document(diagram.falling)}
        print_json({**document, "values": diagram.values.tolist(), **sweeps})
        return
    rows = (
        (sweep, value, _finite(peak), _finite(exponent), fate)
        for sweep, value, peak, exponent, fate in diagram.rows()
    )
    print_rows(
        options.format, ("sweep", diagram.parameter, diagram.variable, "exponent", "fate"), rows
    )
    print_note(options.format, diagram.caption())


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _document(sweep: OrbitSweep) -> dict[str, object]:
    return {
        "peaks": [peaks.tolist() for peaks in sweep.peaks],
        "exponents": [_finite(exponent) for exponent in sweep.exponents.tolist()],
        "fates": sweep.fates,
    }
