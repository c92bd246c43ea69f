"""`ecoepi stochastic`: many runs with whole individuals."""

import argparse
import sys
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from ecoepi.analysis.stochastic.batches import LONGEST_EXACT
from ecoepi.analysis.stochastic.ensemble import Ensemble, simulate_stochastic
from ecoepi.analysis.stochastic.story import outbreak_lines, prospect_rows
from ecoepi.analysis.trajectory.solution import Status
from ecoepi.cli.arguments import Commands, add_command, read_number, read_setup
from ecoepi.cli.output import finite_or_null, print_json, print_rows, stream_rows
from ecoepi.cli.simulate import MAX_POINTS, STOPPED_EARLY
from ecoepi.errors import InputError
from ecoepi.export.chance import Table, answers_table, band_table, events_table, runs_table
from ecoepi.wording import chance as words

_TABLES: dict[str, Callable[[Ensemble], Table]] = {
    "band": band_table,
    "runs": lambda runs: runs_table(runs.variables, runs.times, runs.states),
    "events": events_table,
}


def register(commands: Commands) -> None:
    summary = "run a model many times, with whole individuals and chance"
    parser = add_command(commands, "stochastic", summary, run, with_initial=True)
    parser.add_argument("--size", help="individuals in one unit (default: the model's, or 1)")
    parser.add_argument("--runs", type=int, default=1000, help="how many (default: 1000)")
    parser.add_argument("--seed", type=int, default=1, help="fixes the runs (default: 1)")
    parser.add_argument("--horizon", help="the time to stop at (default: the model's)")
    parser.add_argument("--points", type=int, default=101, help="times to report (default: 101)")
    parser.add_argument(
        "--method",
        choices=tuple(LONGEST_EXACT),
        default="auto",
        help="auto leaps only in long runs of large populations",
    )
    parser.add_argument(
        "--show",
        choices=("answers", *_TABLES),
        default="answers",
        help="the answers (default), the band over time, every run, or the table of events",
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
    runs = simulate_stochastic(
        setup.model,
        setup.parameters,
        setup.initial,
        np.linspace(0, horizon, options.points),
        1 if options.show == "events" else options.runs,
        options.seed,
        None if options.size is None else read_number("--size", options.size),
        options.method,
    )
    if options.format == "json":
        print_json(finite_or_null(_document(runs, options.show)))
    elif options.show in _TABLES:
        stream_rows(options.format, lambda: _TABLES[options.show](runs))
    elif options.format == "csv":
        print_rows("csv", *answers_table(runs.answers))
    else:
        print(runs.sentence, end="\n\n")
        print_rows("table", words.PROSPECT_HEADINGS, prospect_rows(runs.answers))
        method = words.method_line(runs.method, runs.answers.runs, runs.seed)
        print("", words.BRACKETS, *outbreak_lines(runs.answers), method, sep="\n")
    if options.show == "events":
        return 0
    for note in filter(None, (*runs.notes, runs.message)):
        print(f"ecoepi: {note}", file=sys.stderr)
    return 0 if runs.status == Status.FINISHED else STOPPED_EARLY


def _document(runs: Ensemble, shown: str) -> dict[str, Any]:
    events = [{"label": e.label, "change": e.change, "rate": e.rate} for e in runs.events]
    if shown == "events":
        return {"events": events}
    names = ("status", "message", "sentence", "method", "size", "seed", "notes")
    document = {name: getattr(runs, name) for name in names} | {
        "runs": runs.answers.runs,
        "events": events,
        "prospects": {name: asdict(prospect) for name, prospect in runs.prospects.items()},
        "outbreak": runs.outbreak and asdict(runs.outbreak),
    }
    if shown != "answers":
        values = np.moveaxis(runs.band() if shown == "band" else runs.states, 2, 0)
        by_name = dict(zip(runs.variables, map(list, values), strict=True))
        document |= {"times": runs.times.tolist(), "band" if shown == "band" else "states": by_name}
    return document
