"""Check what the user asked for, fill in what was left out, and pose the problem."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ecoepi.analysis.fitting import likelihood
from ecoepi.analysis.fitting.guesses import with_fitting_units
from ecoepi.analysis.fitting.matching import about_cases, match, matched
from ecoepi.analysis.fitting.observables import Observables, observables_for
from ecoepi.analysis.fitting.problem import Experiment, Problem, counted_since
from ecoepi.analysis.fitting.unknowns import (
    EACH,
    MAX_FREE,
    Unknown,
    read_bounds,
    read_name,
)
from ecoepi.analysis.trajectory.coordinates import staying_at_zero
from ecoepi.errors import InputError, shorten
from ecoepi.formats.tables import headings
from ecoepi.formats.tables.numbers import POINT, read_number
from ecoepi.formats.tables.questions import Question
from ecoepi.formats.tables.reading import MISSING, Reading
from ecoepi.formats.tables.sequence import are_even, periods_covered
from ecoepi.formats.tables.series import (
    Arrangement,
    Measurements,
    Series,
    arrange,
)
from ecoepi.formats.tables.table import Table
from ecoepi.model.definition import Model, Values
from ecoepi.model.notation import plain_name
from ecoepi.model.populations import populations_of
from ecoepi.wording import fitting as words
from ecoepi.wording import tables as table_words

MAX_OBSERVED = 24
_FEWEST_FOR_A_SPREAD = 3  # values of a series; a curve could pass through fewer


def arranged(
    model: Model, table: Table, reading: Reading, wanted: Iterable[str], may_be_long: bool = True
) -> Arrangement:
    def is_known(name: str) -> bool:  # a table with a known heading is not taken for a long one
        return not may_be_long or match(model, name) is not None

    return arrange(table, reading, list(wanted), is_known)


def is_wanted(model: Model, observe: object, name: str) -> bool:
    """Whether a series of this name would be fitted."""
    if isinstance(observe, Mapping):
        return any(headings.matches(typed, [name]) for typed in observe)
    return match(model, name) is not None


def observed(
    model: Model, table: Table, reading: Reading, observe: Mapping[str, str] | None
) -> tuple[Measurements, dict[str, str]]:
    """The measurements, and by the table's own name of each series, what it measures."""
    if observe is not None and not (
        isinstance(observe, Mapping) and observe and all(type(v) is str for v in observe.values())
    ):
        raise InputError('Give observe as a mapping from columns to the model, as {"Hare": "x"}.')
    arrangement = arranged(model, table, reading, observe or ())
    if observe is None:
        texts = matched(model, arrangement.names)
        if not texts:
            unmatched = InputError(words.nothing_matches(arrangement.names, model.variable_names))
            raise about_cases(model, arrangement.names) or unmatched
    else:
        what = "series" if arrangement.long else "column of values"
        texts = {headings.find(what, n, arrangement.names): text for n, text in observe.items()}
    if len(texts) > MAX_OBSERVED:
        raise InputError(f"At most {MAX_OBSERVED} series can be fitted together.")
    found = arrangement.measurements(list(texts))
    if found.idle:
        note = words.not_used(found.idle) if observe is None else words.left_aside(found.idle)
        found = replace(found, notes=(*found.notes, note))
    return found, texts


def pose(
    model: Model, measurements: Measurements, observe: Mapping[str, str],
    free: Iterable[str] | None, error: str, parameters: Values | None = None,
    initial: Values | None = None, bounds: Mapping[str, Sequence[float | None]] | None = None,
    conditions: Mapping[str, Values] | None = None, spread: str = likelihood.SHARED,
) -> Problem:  # fmt: skip
    error, seen = likelihood.error_name(error), observables_for(model, observe)
    if not isinstance(spread, str) or spread not in likelihood.SPREADS:
        raise InputError(f'spread must be "shared" or "each", not {shorten(spread)}.')
    model.vectors(parameters, initial)
    shared = Experiment(
        "",
        *(
            {plain_name(k): float(v) for k, v in (given or {}).items()}
            for given in (parameters, initial)
        ),
    )
    series, notes = usable_series(measurements, observe, seen)
    experiments, fixed = [], dict[str, set[int]]()
    own = _conditions(model, measurements, conditions or {})
    for name in dict.fromkeys(one.experiment for one in series):
        if len(measurements.origins) > 1:
            absent = _absent(model, [s for s in series if s.experiment == name], observe, seen)
            series = [one for one in series if one not in absent]
            own[name] = dict.fromkeys(absent.values(), 0.0) | own.get(name, {})
            notes += [words.absent(one.name, name) for one in absent]
        experiments.append(_experiment(model, shared, name, own.get(name, {})))
        fixed[name] = set(own.get(name, {}))
    experiments = [e for e in experiments if any(one.experiment == e.name for one in series)]
    if not series:
        raise InputError(" ".join(["No measurement is left to fit.", *notes]))
    if max(one.times[-1] for one in series) == 0:
        raise InputError("All the measurements are at t = 0, so they say nothing about change.")
    for one in series:
        likelihood.check_values(error, one)
    if free is None:
        free = usual_free(model, shared.parameters, seen)
    unknowns = tuple(_unknowns(model, free, experiments, fixed, read_bounds(model, bounds or {})))
    problem = Problem(
        model, measurements, dict(observe), tuple(series), tuple(experiments), unknowns, error,
        (*measurements.notes, *notes, measurements.description(series)), spread,
    )  # fmt: skip
    if len(problem.spread_names) > 1 and error != likelihood.POISSON:
        for name, count in zip(
            problem.spread_names, np.bincount(problem.spread_groups), strict=True
        ):
            if count < _FEWEST_FOR_A_SPREAD:
                raise InputError(words.too_few_for_a_spread(name, int(count)))
    if len(unknowns) > MAX_FREE:
        raise InputError(f"At most {MAX_FREE} values can be free, and {len(unknowns)} are.")
    if len(problem.values) < problem.estimated:
        raise InputError(
            f"{len(problem.values)} measurements cannot determine {len(unknowns)} free values "
            "and their uncertainty. Free fewer, or bring more data."
        )
    return with_fitting_units(problem)


def usable_series(
    measurements: Measurements, observe: Mapping[str, str], seen: Observables
) -> tuple[list[Series], list[str]]:
    """What arose before t = 0 cannot come from the model."""
    kept, notes = [], []
    for one in measurements.series:
        index = list(observe).index(one.name)
        since, lags = one.times, seen.lags_of(index)
        inside = since >= 0
        if seen.counts_new(index):
            since = counted_since(_with_gaps_settled(one, measurements.gaps))
            inside = (since >= 0) & (since < one.times)
            if not inside.all():
                notes.append(words.counted_before_the_start(one.place(int(np.argmin(inside)))))
            one = replace(one, previous=since)
        is_early = inside & (since < max((float(lag) for lag in lags if lag.is_number), default=0))
        if is_early.any():
            rows = sorted(np.array(one.row_numbers)[is_early].tolist())
            notes.append(words.lags_before_the_start(one.label, rows))
        if not all(lag.is_number for lag in lags):
            notes.append(words.held_before_the_start(one.name))
        if (inside := inside & ~is_early).any():
            kept.append(
                replace(
                    one,
                    times=one.times[inside],
                    values=one.values[inside],
                    previous=one.previous[inside],
                    row_numbers=np.array(one.row_numbers)[inside].tolist(),
                )
            )
    return kept, list(dict.fromkeys(notes))


def _with_gaps_settled(series: Series, gaps: str | None) -> Series:
    """After an absent row, a count may be for one period, or for all since the row before."""
    lengths = series.times - series.previous
    known = np.flatnonzero(~np.isnan(lengths))
    if (periods := periods_covered(lengths[known])) is None:
        if gaps == MISSING and not are_even(lengths[known]):
            raise InputError(table_words.no_period(series.label))
        return series
    if gaps is None:
        first = int(np.argmax(periods > 1))
        question = table_words.gap(series.place(int(known[first])), int(periods[first]))
        raise Question(question, "gaps", table_words.GAPS)
    if gaps != MISSING:
        return series
    previous = series.previous.copy()
    previous[known] += lengths[known] * (1 - 1 / periods)
    first_row = np.maximum(series.times - lengths[known[0]] / periods[0], 0)
    return replace(series, previous=np.where(np.isnan(previous), first_row, previous))


def usual_free(model: Model, parameters: Values, seen: Observables) -> list[str]:
    """Every parameter that is in use, and the start of each variable that is measured itself."""
    values = {**{p.name: p.value for p in model.parameters}, **parameters}
    measured = {seen.variable_of(k) for k in range(len(seen.formulas))}
    starts = [
        f"{name}(0)"
        for index, name in enumerate(model.variable_names)
        if index in measured and name not in model.start_texts
    ]
    return [name for name, value in values.items() if value] + starts


def _conditions(
    model: Model, measurements: Measurements, conditions: Mapping[str, Values]
) -> dict[str, dict[int, float]]:
    """By experiment, the values that it sets. A column headed by a parameter sets that one."""
    own: dict[str, dict[int, float]] = {}
    for label, levels in measurements.treatments.items():
        for column, level in levels.items():
            heading, value = plain_name(column), read_number(level, POINT)
            if heading in model.parameter_names and value is not None:
                own.setdefault(label, {})[model.parameter_names.index(heading)] = value
    if not isinstance(conditions, Mapping) or not all(
        hasattr(v, "items") for v in conditions.values()
    ):
        raise InputError('Give conditions by experiment, such as {"Control": {"h": 0}}.')
    for typed, values in conditions.items():
        label = headings.find("experiment", typed, [name for name in measurements.origins if name])
        own.setdefault(label, {}).update({read_name(model, k)[0]: v for k, v in values.items()})
    return own


def _absent(
    model: Model, series: list[Series], observe: Mapping[str, str], seen: Observables
) -> dict[Series, int]:
    """The series of zeros that say that a species was left out, with the slot of its start."""
    empty = {
        one: index
        for one in series
        if not one.values.any()
        and (index := seen.variable_of(list(observe).index(one.name))) is not None
    }
    staying = staying_at_zero(model.system, frozenset(empty.values()))
    return {one: len(model.parameters) + k for one, k in empty.items() if k in staying}


def _experiment(model: Model, shared: Experiment, name: str, own: dict[int, float]) -> Experiment:
    parameters, initial = dict(shared.parameters), dict(shared.initial)
    for slot, value in own.items():
        if (index := slot - len(model.parameters)) < 0:
            parameters[model.parameter_names[slot]] = value
        else:
            initial[model.variable_names[index]] = value
    values = model.vectors(parameters, initial)[0].tolist()
    return Experiment(name, dict(zip(model.parameter_names, values, strict=True)), initial)


def _unknowns(
    model: Model, free: Iterable[str], experiments: list[Experiment], fixed: dict[str, set[int]],
    bounds: dict[int, tuple[float, float]],
) -> Iterator[Unknown]:  # fmt: skip
    typed = [free] if isinstance(free, str) else list(free) if isinstance(free, Iterable) else []
    if not typed:
        raise InputError('Nothing is free. Name the values to estimate, as in ["a", "x(0)"].')
    labels, taken = [e.name for e in experiments], set[tuple[int, str]]()
    for slot, plain, label in dict.fromkeys(read_name(model, name) for name in typed):
        if label not in (None, EACH):
            label = headings.find("experiment", label, [name for name in labels if name])
        open_ones = [
            e for e in experiments if label in (None, EACH, e.name) and slot not in fixed[e.name]
        ]
        is_apart = len(labels) > 1 and (label is not None or plain.endswith("(0)"))
        for experiment in open_ones if is_apart else open_ones[:1]:
            owners = (experiment.name,) if is_apart else tuple(e.name for e in open_ones)
            if taken & (claimed := {(slot, owner) for owner in owners}):
                raise InputError(f"{plain} is named twice among the free values.")
            taken |= claimed
            name = f"{plain} [{experiment.name}]" if is_apart else plain
            yield _unknown(model, name, slot, experiment, owners, bounds.get(slot))
    if not taken:
        raise InputError(f"Every experiment sets {shorten(typed[0])}, so nothing is left free.")


def _unknown(
    model: Model, name: str, slot: int, experiment: Experiment, owners: tuple[str, ...],
    bounds: tuple[float, float] | None,
) -> Unknown:  # fmt: skip
    """A value keeps its sign, unless its range or its equation says that it can cross zero."""
    vectors = model.vectors(experiment.parameters, experiment.initial)
    given = float(np.concatenate(vectors)[slot])
    quantity, index = (*model.parameters, *model.variables)[slot], slot - len(model.parameters)
    is_signed = given < 0 or quantity.range[0] < 0
    is_signed |= index >= 0 and index not in populations_of(model, *vectors)
    low, high = bounds or (-math.inf if is_signed and quantity.may_be_negative else 0.0, math.inf)
    size = abs(given) or max(map(abs, quantity.range))
    return Unknown(name, slot, owners, given, low, high, size)
