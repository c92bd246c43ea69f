"""The formula of the engine's own R₀, at the disease-free state that the start leads to."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import sympy

from ecoepi.analysis.equilibria.polynomials import Polynomial
from ecoepi.analysis.formulas.checking import is_same
from ecoepi.analysis.formulas.field import Ratio
from ecoepi.analysis.formulas.generations import Generations, generations_at
from ecoepi.analysis.formulas.setting import Setting
from ecoepi.analysis.formulas.signs import is_impossible
from ecoepi.analysis.formulas.solutions import Solution
from ecoepi.analysis.formulas.statements import (
    R0,
    Inequality,
    Working,
    starred,
    start_of,
    written_out,
)
from ecoepi.analysis.formulas.workbench import Workbench
from ecoepi.analysis.reproduction.number import reproduction_of
from ecoepi.errors import InputError
from ecoepi.model.infection import infected_classes
from ecoepi.model.symbolic import Expr
from ecoepi.numerics.arrays import Array
from ecoepi.wording import formulas as words

_SAME, _CLOSE = 1e-9, 1e-6  # relative
_ON_EACH_SIDE = 6  # draws


@dataclass(frozen=True, eq=False)
class Reproducing:
    place: str
    generations: Generations
    bounds: tuple[Inequality, ...]  # each says, for one parameter, that R₀ is below 1


class Target(NamedTuple):
    """The engine's answer."""

    value: float
    place: str
    state: Array
    starts: dict[int, Expr] | None  # the state in symbols, where it follows from the start


class _Place(NamedTuple):
    values: dict[int, Ratio]  # the coordinates that are ratios
    definitions: dict[Expr, Expr]  # of them all


def target_of(setting: Setting) -> Target | str:
    """Or why there is none, which is empty for a model with no disease."""
    if not infected_classes(setting.model):
        return ""
    try:
        found = reproduction_of(setting.model, setting.parameters, setting.initial)
    except InputError as refusal:
        return str(refusal)
    if found.equilibrium is None or not math.isfinite(found.value):
        cause = words.INFINITE if math.isinf(found.value) else words.NO_VALUE
        return words.not_derived("R₀", words.ALONG_A_CYCLE if found.period else cause)
    state = found.equilibrium.vector
    starts = _from_the_start(setting, state) if found.follows_the_start else None
    return Target(found.value, found.place, state, starts)


def _from_the_start(setting: Setting, state: Array) -> dict[int, Expr]:
    """Each healthy class's own start, with the infected put back or not."""
    variables, values = setting.system.variables, {}
    infected = sympy.Add(*(start_of(variables[k]) for k in infected_classes(setting.model)))
    for index in np.flatnonzero(state).tolist():
        own = start_of(variables[index])
        options = own + infected, own, *setting.definitions, *setting.system.parameters
        numbers = {option: setting.sampled(option).value[0, 0] for option in options}
        fitting = (o for o, x in numbers.items() if math.isclose(x, state[index], rel_tol=_SAME))
        start = next(fitting, own)  # if it is none of them, the check will tell
        values[index] = setting.constant(start, variables[index].name) if start.has(own) else start
    return values


def reproducing(bench: Workbench, target: Target, solutions: list[Solution]) -> Reproducing | None:
    """From here on, the bench writes in terms of R₀."""
    setting, present = bench.setting, tuple(np.flatnonzero(target.state).tolist())
    if (place := _place_of(bench, target, present, solutions)) is None:
        bench.omit("R₀", words.NO_HEALTHY_STATE)
        return None
    own = bench.attempt("R₀", lambda: generations_at(setting, bench.writer, present, place.values))
    if own is None:
        return None
    if own.r0.has(*place.definitions):
        own = replace(own, r0=written_out(own.r0, place.definitions), threshold=None)
    new, removal = (written_out(matrix, place.definitions) for matrix in (own.new, own.removal))
    if not _is_right(bench, own.r0, target.value, Working("", present, place.definitions, {}, ())):
        bench.omit("R₀", words.DISAGREES)
        return None
    setting.definitions[R0], bench.writer.threshold = own.r0, own.threshold
    bounds = bench.attempt(None, lambda: _bounds(bench)) or ()
    return Reproducing(target.place, replace(own, new=new, removal=removal), bounds)


def _place_of(
    bench: Workbench, target: Target, present: tuple[int, ...], solutions: list[Solution]
) -> _Place | None:
    stars = {k: starred(bench.field.variables[k]) for k in present}
    if target.starts is not None:
        ratios = {k: bench.field.ratio(value) for k, value in target.starts.items()}
        return _Place(ratios, {stars[k]: value for k, value in target.starts.items()})
    for solution in (own for own in solutions if own.present == present):
        for working in (own.working for own in bench.found(None, solution, ()) or ()):
            values = bench.setting.sampled.at(working)
            state = [values(x).value[0, 0] for x in stars.values()]
            is_it = np.allclose(state, target.state[[*present]], _CLOSE, 0)
            if is_it and values.holds_any(working.existence)[0, 0] and not working.polynomial:
                return _Place(solution.values, working.definitions)
    return None


def _is_right(bench: Workbench, r0: Expr, now: float, place: Working) -> bool:
    """Against the engine's own matrices at that state, on both sides of 1."""
    values, present = bench.setting.sampled.at(place), [*place.present]
    states = np.zeros((values.rows, len(bench.field.variables)))
    for index in present:
        states[:, index] = values(starred(bench.field.variables[index])).value[:, 0]
    ours, errors = (own[:, 0] for own in values(r0))
    is_usable = (states[:, present] > 0).all(axis=1) & values.holds(*bench.setting.shares)[:, 0]
    sides = (np.flatnonzero(side & is_usable)[:_ON_EACH_SIDE] for side in (ours > 1, ours < 1))
    rows = [row for side in sides for row in side]
    theirs = np.array([bench.engine.r0(row, states[row]) for row in rows])
    is_far = np.abs(theirs - ours[rows]) > _CLOSE * ours[rows] + 10 * errors[rows]
    return math.isclose(ours[0], now, rel_tol=_CLOSE) and not (is_far & np.isfinite(theirs)).any()


def _bounds(bench: Workbench) -> tuple[Inequality, ...]:
    """They take shares to be below 1."""
    writer, field, setting = bench.writer, bench.field, bench.setting
    shares = [field.ratio(own.larger - own.smaller).top for own in setting.shares]

    def sign_of(polynomial: Polynomial) -> int:
        proved = (s for s in (1, -1) if shares and is_impossible(field, [*shares, -s * polynomial]))
        return field.evident_sign(polynomial) or next(proved, 0)

    if not writer.threshold or not (side := sign_of(writer.threshold.value.bottom)):
        return ()
    below = side * (writer.threshold.value.bottom - writer.threshold.value.top)
    found = (writer.solved(below, [k], sign_of) for k in writer.favourites)
    is_below, values = Inequality(sympy.S.One, R0), setting.sampled
    within = values.holds(*setting.shares)
    return tuple(own for own in found if own and is_same(values, is_below, own, within))
