"""`fit`: the values with which a model best explains a table of data."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor

import numpy as np

from ecoepi.analysis.fitting import stages
from ecoepi.analysis.fitting.posing import is_wanted, observed, pose
from ecoepi.analysis.fitting.problem import Problem
from ecoepi.analysis.fitting.results import Fit
from ecoepi.errors import InputError, shorten
from ecoepi.formats.tables.reading import Reading
from ecoepi.formats.tables.sources import open_table
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.runtime.progress import progress


def fit(
    model: Model,
    data: object,
    free: Iterable[str] | None = None,
    observe: Mapping[str, str] | None = None,
    time: str | None = None,
    start: object = None,
    error: str = "normal",
    *,
    end: object = None,
    spread: str = "shared",
    parameters: Values | None = None,
    initial: Values | None = None,
    bounds: Mapping[str, Sequence[float | None]] | None = None,
    where: Mapping[str, object] | None = None,
    long: Sequence[str] | Mapping[str, str] | None = None,
    experiments: str | Sequence[str] | None = None,
    conditions: Mapping[str, Values] | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    order: str | None = None,
    blanks: str | None = None,
    gaps: str | None = None,
    extra: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    seed: int = 0,
    executor: Executor | None = None,
) -> Fit:
    """Estimate parameters and starts from data, by a global search that needs no guess.

    Args:
        model: From `load` or `parse`.
        data: The path of a CSV, .xlsx, .xls or .ods file, a DataFrame, or a table as text.
        free: The values to estimate, such as `["a", "x(0)"]`. By default, every parameter that is
            not 0, and the start of each variable that is measured.
        observe: For each series, what it measures: `"x"`, an expression such as `"S + I"`,
            `"new(I)"` for what entered I since the row before, `"total(I)"` for its running total,
            or `"0.3*I(t - 3)"` for a lag. By default, columns are matched to variables by name or
            meaning.
        time: The column of times or dates. Dates count in days.
        start: The time or date at which t = 0. By default, the earliest row's.
        error: "normal", "lognormal", "poisson" or "negative-binomial".
        end: The last time or date to use.
        spread: "shared" for one spread of the errors, or "each" for one for each series.
        parameters: Values in place of the model's own.
        initial: Starts in place of the model's own.
        bounds: Limits such as `{"p": (0, 1)}`, with None for no limit. By default a value stays
            above 0, unless it or its range is negative.
        where: Keeps the rows with these values, as in `{"Treatment": "Mixture"}`.
        long: For one row per value, the column that names the series and the column of values.
        experiments: The column or columns that tell experiments apart. They share the parameters,
            and each has its own starts. "replicates" pools them.
        conditions: Values that an experiment sets, such as `{"Control": {"h": 0}}`.
        decimal: "." or ",", for a table that leaves 1,234 open.
        dates: "day-first", "month-first" or "year-first", for one that leaves 03/04/2021 open.
            "iso-weeks" or "epi-weeks", for one that leaves its calendar of weeks open.
            "year-month", "year-week", "hhmm" or "numbers", for times such as 2020.11 or 0920.
        order: For times that fall back: "continued" for a count that starts again, or "sorted".
        blanks: For blanks under most times: the time above is "repeated", or they are "missing".
        gaps: For new cases after an absent row: those between are "missing", or "included".
        extra: For rows with more cells than headings: the "first" or the "last" has none.
        sheet: Of a workbook. By default, the first whose table names a series to fit.
        encoding: Of a text file, such as "cp1251".
        seed: The same seed gives the same result.
        executor: Shares out the descents and profiles. By default, threads on all cores.

    Returns:
        A `Fit`, with `.estimates`, `.intervals`, `.unidentifiable`, `.aic` and `.warnings`.
        A table that can be read in several ways raises an `InputError` that lists the answers.

    Example:
        >>> growth = ecoepi.parse("x' = r*x*(1 - x/K); r = 1; K = 10; x(0) = 2")
        >>> counts = {"Day": [0, 2, 4, 6, 8, 10, 12], "Cells": [2, 9, 42, 151, 310, 381, 394]}
        >>> fit = ecoepi.fit(growth, counts, free=["r", "K"], observe={"Cells": "x"})
        >>> round(fit.estimates["r"], 1), round(fit.estimates["K"], -1)
        (0.8, 400.0)
    """
    if isinstance(free, Iterable):
        free = [free] if isinstance(free, str) else list(free)
    model = require_model(model, parameters, *(free if isinstance(free, list) else ()))
    time = None if time is None else str(time)
    reading = Reading(
        time, start, where or {}, _pair(long), experiments, decimal, dates, end,
        order=order, blanks=blanks, gaps=gaps, extra=extra,
    )  # fmt: skip
    table = open_table(data, sheet, encoding, lambda name: is_wanted(model, observe, name))
    measurements, texts = observed(model, table, reading, observe)
    problem = pose(
        model, measurements, texts, free, error, parameters, initial, bounds, conditions, spread
    )
    return solved(problem, seed, executor)


def solved(problem: Problem, seed: int = 0, executor: Executor | None = None) -> Fit:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number from 0, not {shorten(seed)}.")
    with progress("Fitting", stages.fraction({"stage": stages.FITTED, "tasks": []})) as bar:
        state = stages.begin(problem, int(seed))
        return Fit(problem, stages.run_until(stages.FITTED, problem, state, executor, bar.reach))


def _pair(long: object) -> tuple[str, str] | None:
    if long is None:
        return None
    if isinstance(long, Mapping) and set(long) == {"series", "value"}:
        return long["series"], long["value"]
    if isinstance(long, tuple | list) and len(long) == 2:
        return long[0], long[1]
    raise InputError('Give long as the column of names and that of values: ("Species", "Count").')
