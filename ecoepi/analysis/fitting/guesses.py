"""Where to search: around the user's values, and around values in the units of the data.

The second are those at which, with the variables as large as the data, every term of an equation
changes its variable as fast as the data change, and the terms of every inner sum are alike.
Where the data show only a small part of the story, as in the first weeks of an epidemic, some terms
are far slower. So a third centre asks only that none is faster, with no variable below its start.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy
from scipy.optimize import leastsq

from ecoepi.analysis.fitting.problem import Problem
from ecoepi.analysis.fitting.unknowns import values_at
from ecoepi.formats.tables.series import Series
from ecoepi.model.algebra import terms_of
from ecoepi.model.compile.native import compiled
from ecoepi.model.discrete import as_differences
from ecoepi.model.symbolic import JUMPS, KINKS, TIME, Expr, If
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

SWING = 0.3  # of a series' range: a smaller turn is taken for noise
_FOLDS_PER_SWING = 5.0  # the e-folds that a typical term gives, over one rise or one fall
_REPEATS = 5  # of a periodic event, over the data
_TRACE = 0.01  # of a series' typical size: the start of one that is first seen as 0
# Weights beside the 1 of a term: the data say how large, the rest only breaks ties.
_OF_THE_DATA, _OF_A_START, _OF_THE_GIVEN = 3.0, 0.3, 0.03
_OF_A_SLOW_TERM = 0.15  # for the cautious centre
_ELSEWHERE = 2.0  # in coordinates
_TOO_COARSE = 30.0  # times its balanced size, for the unit of a signed value
_ROUGHLY = 1e-4  # a centre need not be precise
_MOST_SMOOTHED = 60  # points, among which the swings of noisy data are counted


class Centres(NamedTuple):
    points: Array  # the given, the balanced, and the cautious one where that is elsewhere
    is_measured: Array  # 1 for a start that the first row shows
    tempo: Array  # the move that makes everything happen e times as fast
    swings: int  # rises and falls in the data


def count_swings(values: Array, least: float) -> int:
    """Rises and falls by more than the share `least` of the whole range."""
    size, count, direction = least * float(np.ptp(values)), 0, 0
    low = high = float(values[0])
    for value in values.tolist():
        low, high = min(low, value), max(high, value)
        if direction <= 0 and value - low > size:
            count, direction, high = count + 1, 1, value
        elif direction >= 0 and high - value > size:
            count, direction, low = count + 1, -1, value
    return count


def _swings_in(series: Series) -> int:
    _, rows = np.unique(series.times, return_inverse=True)
    means = np.bincount(rows, series.values) / np.bincount(rows)
    width = min(len(means) // _MOST_SMOOTHED + 1, 3)
    return count_swings(np.convolve(means, np.ones(width), "valid"), SWING)


def _typical(series: Series) -> float:
    return float(np.abs(series.values).mean()) or 1.0


def _first(series: Series) -> float:
    return float(series.values[series.times == series.times[0]].mean()) or _TRACE * _typical(series)


def with_fitting_units(problem: Problem) -> Problem:
    """A value that may cross 0 is resolved only down to its unit, so that must suit the data."""
    if not any(unknown.is_signed for unknown in problem.unknowns):
        return problem
    one_sided = tuple(
        replace(u, low=-math.inf, high=0.0) if u.given < 0 else replace(u, low=0.0, high=math.inf)
        for u in problem.unknowns
    )
    trial = replace(problem, unknowns=one_sided)
    sizes = map(abs, trial.named(_balanced(trial, _FOLDS_PER_SWING / problem.span)).values())
    unknowns = (
        replace(u, size=size) if u.is_signed and 0 < _TOO_COARSE * size < u.size else u
        for u, size in zip(problem.unknowns, sizes, strict=True)
    )
    return replace(problem, unknowns=tuple(unknowns))


@shared(16)
def centres(problem: Problem) -> Centres:
    swings = max(min(_swings_in(one) for one in problem.series), 1)
    rate = _FOLDS_PER_SWING * swings / problem.span
    balanced, faster = (_balanced(problem, pace) for pace in (rate, math.e * rate))
    cautious = _balanced(problem, rate, is_cautious=True)
    is_elsewhere = bool(np.abs(cautious - balanced).max() > _ELSEWHERE)
    points = np.array([problem.given, balanced, *[cautious] * is_elsewhere])
    is_measured = np.zeros(len(balanced))
    for one in problem.series:
        variable = problem.observables.variable_of(problem.formula_of(one))
        for k, unknown in enumerate(problem.unknowns):
            is_its_start = unknown.slot - len(problem.model.parameters) == variable
            if is_its_start and one.experiment in unknown.experiments:
                points[:, k] = unknown.coordinate(_first(one))
                is_measured[k] = one.times[0] == 0 and abs(_first(one)) > SWING * _typical(one)
    return Centres(points, is_measured, faster - balanced, swings)


def _balanced(problem: Problem, rate: float, is_cautious: bool = False) -> Array:
    """It is found without the bounds, near which coordinates have no slope, and then put inside."""
    seen, experiment = problem.observables, problem.experiments[0]
    unknowns = [unknown.unbounded() for unknown in problem.unknowns]
    inside = zip(unknowns, problem.named(problem.given).values(), strict=True)
    given = np.array([unknown.coordinate(value) for unknown, value in inside])
    system, count, size = seen.model.system, len(unknowns), seen.first_counter
    parameters, start = problem.model.vectors(*problem.setting(problem.given, experiment))
    first = len(parameters)
    pairs = compiled(
        _pairs(as_differences(problem.model).system),
        system.variables[:size],
        (*system.parameters, _RATE, _SPAN),
    )
    # New cases are about their rate, times the time between rows.
    counted = dict(zip(seen.counters, (r * _SPAN for r in system.rates[size:]), strict=True))
    formulas = tuple(_steady(formula.xreplace(counted)) for formula in seen.without_lags)
    measured = compiled(formulas, system.variables[:size], (*system.parameters, _SPAN))
    which = [problem.formula_of(one) for one in problem.series]
    data = np.log([[_typical(one), abs(_first(one))] for one in problem.series]).T
    spacing = problem.span / max(len(np.unique(one.times)) for one in problem.series)
    usual = np.log(np.where(start == 0, SWING * np.abs(start).max() or 1.0, np.abs(start)))
    slots = [unknown.slot for unknown in unknowns]

    def gaps(z: Array) -> Array:
        inputs = np.concatenate([parameters, np.exp(usual) * np.where(start == 0, _TRACE, 1)])
        inputs[slots] = values_at(unknowns, (given + z[:count])[None])[0]
        own, sizes, begun = inputs[:first], usual + z[count:], np.abs(inputs[first:])
        states = np.array([np.exp(sizes), begun])
        terms = pairs(states[:1], np.append(own, [rate, problem.span]), problem.span / 2)[0]
        shown = measured(states, np.append(own, spacing), problem.span / 2)[:, which]
        paces, shortfalls = np.log(np.abs(terms)), np.log(begun) - sizes
        parts = (
            paces * np.where(is_cautious & (paces < 0), _OF_A_SLOW_TERM, 1),
            (np.log(np.abs(shown)) - data).ravel() * np.repeat([_OF_THE_DATA, 1], len(which)),
            shortfalls * np.where(is_cautious & (shortfalls > 0), _OF_THE_DATA, _OF_A_START),
            _OF_THE_GIVEN * z,
        )
        return np.nan_to_num(np.concatenate(parts), posinf=0, neginf=0)

    with np.errstate(all="ignore"):
        found = leastsq(
            gaps,
            np.zeros(count + size),
            full_output=True,
            ftol=_ROUGHLY,
            factor=1,
            diag=np.ones(count + size),
        )[0]
    values = values_at(unknowns, (given + found[:count])[None])[0].tolist()
    return np.array([u.coordinate(v) for u, v in zip(problem.unknowns, values, strict=True)])


_RATE, _SPAN = sympy.Dummy("rate", positive=True), sympy.Dummy("span", positive=True)


def _steady(expression: Expr) -> Expr:
    """With every switch half on, and every wave half way up."""
    half = sympy.S.Half
    expression = expression.replace(If, lambda _, chosen, otherwise: (chosen + otherwise) / 2)
    parts = (*expression.atoms(*JUMPS), *expression.atoms(sympy.sin, sympy.cos))
    return expression.xreplace(
        {part: half for part in parts if part.has(TIME) or part.func in JUMPS}
    )


@shared()
def _pairs(system: System) -> tuple[Expr, ...]:
    """Ratios that are near 1 in a model whose every part matters."""
    moving, ratios = (*system.variables, TIME), list[Expr]()
    for x, rate in zip(system.variables, system.rates, strict=True):
        ratios += [term / (x * _RATE) for term in terms_of(_steady(rate), system.variables)]
    wholes = [*system.rates, *(e.condition for e in system.events if e.condition is not None)]
    for whole in wholes:
        for part in sympy.preorder_traversal(whole):
            if part is whole or not part.has(*moving):
                continue
            if part.is_Add or isinstance(part, KINKS):
                sides = [_steady(side) for side in part.args]
                ratios += [side / sides[0] for side in sides[1:]]
            elif isinstance(part, sympy.exp | sympy.tanh) and not part.args[0].is_Add:
                ratios.append(_steady(part.args[0]))
    for event in system.events:
        if event.period is not None:
            ratios.append(_REPEATS * event.period / _SPAN)
        elif event.time is not None:
            ratios.append(2 * event.time / _SPAN)
    return tuple(dict.fromkeys(r for r in ratios if r.free_symbols)) or (sympy.S.One,)
