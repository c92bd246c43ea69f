"""`ecoepi simulate`: a trajectory."""

import argparse
import sys

import numpy as np

from ecoepi.analysis.trajectory.run import simulate, usual_times
from ecoepi.analysis.trajectory.solution import Status
from ecoepi.cli.arguments import Commands, add_command, read_number, read_setup
from ecoepi.cli.output import print_json, print_rows
from ecoepi.errors import InputError

MAX_POINTS = 1_000_000
STOPPED_EARLY = 1


def register(commands: Commands) -> None:
    parser = add_command(commands, "simulate", "integrate a model", run, with_initial=True)
    parser.add_argument("--horizon", help="the time to stop at (default: the model's)")
    parser.add_argument(
        "--points",
        type=int,
        default=101,
        help="rows to print (default: 101; a map prints every step)",
    )


def run(options: argparse.Namespace) -> int:
    setup = read_setup(options)
    horizon = (
        setup.horizon if options.horizon is None else read_number("--horizon", options.horizon)
    )
    if horizon <= 0:
        raise InputError("--horizon must be above 0.")
    if not 2 <= options.points <= MAX_POINTS:
        raise InputError(f"--points must be between 2 and {MAX_POINTS:,}.")
    times = usual_times(setup.model, horizon, options.points)
    result = simulate(setup.model, setup.parameters, setup.initial, times)
    if options.format == "json":
        print_json(
            {
                "status": result.status,
                "message": result.message,
                "times": result.times.tolist(),
                "states": dict(zip(result.variables, result.states.T.tolist(), strict=True)),
                "events": [
                    {
                        "time": event.time,
                        "text": event.text,
                        "before": dict(zip(result.variables, event.before.tolist(), strict=True)),
                        "after": dict(zip(result.variables, event.after.tolist(), strict=True)),
                    }
                    for event in result.events
                ],
            }
        )
    else:
        rows = np.column_stack([result.times, result.states]).tolist()
        print_rows(options.format, ("t", *result.variables), rows)
    if result.status == Status.FINISHED:
        return 0
    print(result.message, file=sys.stderr)
    return STOPPED_EARLY
