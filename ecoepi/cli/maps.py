"""`ecoepi regimes` and `ecoepi basins`."""

import argparse
from collections.abc import Callable
from functools import partial

from ecoepi.analysis.axes import Axis
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.analysis.regimes.grids import map_basins, map_regimes
from ecoepi.analysis.regimes.outcomes import OutcomeMap
from ecoepi.cli.arguments import Commands, add_command, read_number, read_setup
from ecoepi.cli.output import print_json, print_note, print_rows
from ecoepi.wording.periodic_diagrams import incomplete


def register(commands: Commands) -> None:
    for name, summary, compute in (
        ("regimes", "map the long-run outcome over two parameters", map_regimes),
        ("basins", "map where runs end over two starting values", map_basins),
    ):
        parser = add_command(commands, name, summary, partial(run, compute), with_initial=True)
        for direction in ("across", "up"):
            parser.add_argument(direction, help="NAME, or NAME=LOW:HIGH")
        parser.add_argument(
            "--size", type=int, default=40, help="cells along each side (default: 40)"
        )


def read_axis(text: str) -> Axis:
    name, _, ends = text.partition("=")
    low, _, high = ends.partition(":")
    return (
        (
            name,
            (
                read_number(f"The low end of {name}", low),
                read_number(f"The high end of {name}", high),
            ),
        )
        if ends
        else name
    )


def run(compute: Callable[..., OutcomeMap], options: argparse.Namespace) -> None:
    setup = read_setup(options)
    found = compute(
        setup.model,
        read_axis(options.across),
        read_axis(options.up),
        setup.parameters,
        setup.initial,
        options.size,
    )
    x, y, codes = found.x.tolist(), found.y.tolist(), found.codes.tolist()
    if options.format == "json":
        curves = [{"kind": curve.kind, "points": curve.points.tolist()} for curve in found.curves]
        print_json(
            {
                "names": found.names,
                "x": x,
                "y": y,
                "codes": codes,
                "legend": found.legend,
                "complete": found.complete,
                "curves": curves,
            }
        )
        return
    if options.format == "csv":
        cells = (
            (a, b, found.legend[code])
            for b, row in zip(y, codes, strict=True)
            for a, code in zip(x, row, strict=True)
        )
        print_rows("csv", (*found.names, "outcome"), cells)
    else:
        for height, row in zip(y[::-1], codes[::-1], strict=True):
            print(f"{height:10.4g}", "".join(chr(ord("A") + code) for code in row))
        print(f"Across: {found.names[0]} from {x[0]:.4g} to {x[-1]:.4g}. Up: {found.names[1]}.")
        for code, words in enumerate(found.legend):
            print(chr(ord("A") + code), words)
    if not found.complete:
        print_note(options.format, incomplete(is_iterated(setup.model)))
