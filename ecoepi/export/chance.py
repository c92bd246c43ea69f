"""Stochastic runs as tables."""

import math
from collections.abc import Iterator, Sequence

from ecoepi.analysis.stochastic.answers import LEVELS, Answers, Chance, Spread
from ecoepi.analysis.stochastic.ensemble import Ensemble
from ecoepi.export.tables import Cell
from ecoepi.numerics.arrays import Array

Table = tuple[list[str], Iterator[list[Cell]]]


def runs_table(variables: Sequence[str], times: Array, states: Array) -> Table:
    """A run that has stopped has no further rows."""
    rows: Iterator[list[Cell]] = (
        [number, time, *state]
        for number, run in enumerate(states)
        for time, state in zip(times.tolist(), run.tolist(), strict=True)
        if not math.isnan(state[0])
    )
    return ["run", "t", *variables], rows


def band_table(runs: Ensemble) -> Table:
    headings = [f"{name} {level:.0%}" for name in runs.variables for level in LEVELS]
    values = runs.band().transpose(1, 2, 0).reshape(len(runs.times), -1).tolist()
    rows = zip(runs.times.tolist(), values, strict=True)
    return ["t", *headings], ([time, *map(_cell, row)] for time, row in rows)


def events_table(runs: Ensemble) -> Table:
    rows: Iterator[list[Cell]] = ([e.label, e.change, e.rate] for e in runs.events)
    return ["event", "change", "rate"], rows


def answers_table(answers: Answers) -> Table:
    """A chance has its 95% interval. An amount has its median, and the 5% and 95% points."""
    found: list[tuple[str, str, Chance | Spread | None]] = []
    for group, prospect in answers.prospects.items():
        found += [(group.name, name, value) for name, value in vars(prospect).items()]
    rows: list[list[Cell]] = []
    if outbreak := answers.outbreak:
        found += [
            ("outbreak", "final_size", outbreak.final_size),
            ("outbreak", "minor", outbreak.minor),
        ]
    for who, what, value in found:
        if value is not None:
            middle = value.value if isinstance(value, Chance) else value.median
            rows.append([who, what, *map(_cell, (middle, value.low, value.high))])
    if outbreak and outbreak.branching is not None:
        rows.append(["outbreak", "branching", outbreak.branching, None, None])
    return ["of", "quantity", "value", "low", "high"], iter(rows)


def _cell(value: float) -> Cell:
    return None if math.isnan(value) else value
