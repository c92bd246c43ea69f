"""Elasticities by implicit differentiation: the % change in a result per 1% in a parameter."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ecoepi.analysis.equilibria.classifier import linearize, linearize_on_face
from ecoepi.analysis.equilibria.results import Equilibria, equilibria_at
from ecoepi.analysis.reproduction.first_cases import for_the_first_cases, is_on_an_edge
from ecoepi.analysis.reproduction.next_generation import (
    Reproduction,
    generation_entries,
    generation_matrices,
    is_left_anyway,
    reproduction_numbers,
)
from ecoepi.analysis.reproduction.number import reproduction_from
from ecoepi.errors import InputError
from ecoepi.model.compile.native import MAGNITUDE, NativeFunction
from ecoepi.model.definition import Model
from ecoepi.model.state_space import state_space, with_formulas
from ecoepi.model.structure import structure_of
from ecoepi.model.symbolic import Expr, is_undefined
from ecoepi.model.system import System, derivative
from ecoepi.model.totals import equal_parameters, resting_conditions, totals_of
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.eigenvalues import eigenvalues
from ecoepi.runtime.caches import shared
from ecoepi.wording import sensitivity as words

# A result below this share of the terms that sum to it is rounding, and is given as 0.
_DUST = 1e-14
# Rounding splits a double eigenvalue by about the square root of its own size.
_TIE = 1e-7
# Central differences over this relative step are good to these decimals.
_STEP, _DIGITS = 1e-5, 7
_LEAP = 1e3  # a larger slope is a jump, as when a step breaks a balance of births and deaths


@dataclass(frozen=True, eq=False)
class Elasticities:
    """`values[quantity][parameter]`. `note` says why it is empty, or why a parameter is missing."""

    values: dict[str, dict[str, float]]
    note: str = ""


class _NoResponseError(Exception):
    """The message is for the user."""


def equilibrium_elasticities(
    model: Model, parameters: Array, state: Array, initial: Array | None = None
) -> Elasticities:
    """Of each variable that is not 0 at the equilibrium `state`, on the totals of `initial`."""
    if not state.any():
        return Elasticities({}, words.ALL_ZERO)
    try:
        shifts = _shifts_on_totals(model, parameters, state, initial)
    except _NoResponseError as reason:
        return Elasticities({}, str(reason))
    rows = zip(model.variable_names, shifts, state, strict=True)
    return named_results(
        model,
        {name: row / value for name, row, value in rows if value},
        _balancing(model, parameters, initial),
    )


def reproduction_elasticities(
    model: Model, parameters: Array, r0: Reproduction, initial: Array | None = None
) -> Elasticities:
    """Of R₀, including what acts by moving the disease-free state."""
    if r0.equilibrium is None:
        return Elasticities({}, words.ALONG_A_CYCLE)
    needs_steps = r0.follows_the_start or is_on_an_edge(model, parameters)
    if needs_steps and initial is not None and 0 < r0.value < math.inf:
        return _by_differences(model, parameters, initial)
    model = for_the_first_cases(model, parameters)
    state = r0.equilibrium.vector
    matrices = generation_matrices(model, parameters, state[None])
    if matrices is None or not 0 < r0.value < math.inf:
        return Elasticities({}, words.none_for(r0.value))
    gains, losses = matrices[0]
    roots, left, right = scipy.linalg.eig(np.linalg.solve(losses, gains), left=True)
    distances = np.abs(roots - r0.value)
    if np.count_nonzero(distances <= _TIE * r0.value) > 1:
        return Elasticities({}, words.TIE)
    system, absent = model.system.for_parameters(parameters), _absent(state)
    try:
        moves = np.vstack(
            [_shifts_on_totals(model, parameters, state, initial), np.diag(parameters)]
        )
        slopes = _evaluate(_generation_slopes(model, system, absent), parameters, state)
    except _NoResponseError as reason:
        return Elasticities({}, str(reason))
    # With F v = R₀ V v and u F = R₀ u V, the change in ln R₀ is u (dF/R₀ − dV) v / u V v.
    v = right[:, distances.argmin()].real
    u = np.linalg.solve(losses.T, left[:, distances.argmin()].real)
    weights = np.ravel([np.outer(u, v) / r0.value, -np.outer(u, v)]) / (u @ losses @ v)
    slope, size = slopes.reshape(2, len(weights), len(moves))
    total = _without_dust(weights @ slope @ moves, np.abs(weights) @ size @ np.abs(moves))
    return named_results(model, {"R0": total}, _balancing(model, parameters, initial))


def _by_differences(model: Model, parameters: Array, initial: Array) -> Elasticities:
    """On a line of disease-free states the start picks one, which the Jacobian cannot follow."""
    formulas = model.formulas_in(parameters, initial)

    def logarithm(shifts: Array) -> float:
        moved = parameters * np.exp(shifts)
        start = with_formulas(model, formulas, moved, initial)
        return math.log(reproduction_from(equilibria_at(model, moved, start)).value)

    def slope(step: Array) -> float:
        try:
            return (logarithm(step) - logarithm(-step)) / (2 * _STEP)
        except (InputError, ValueError):
            return math.nan

    slopes = np.array([slope(step) for step in _STEP * np.eye(len(parameters))])
    leaping = np.flatnonzero(~(np.abs(slopes) <= _LEAP)).tolist()
    if leaping and len(leaping) == len(parameters):
        return Elasticities({}, words.NO_DERIVATIVE)
    return named_results(model, {"R0": np.round(slopes, _DIGITS)}, leaping, words.leaping)


def _balancing(model: Model, parameters: Array, initial: Array | None) -> list[int]:
    """Those that conserve a total only as they are equal, as the rates of births and deaths do."""
    tied = sorted({k for tie in equal_parameters(parameters, range(len(parameters))) for k in tie})
    if initial is None or not tied:
        return []
    system = model.system.for_parameters(parameters)

    def count(*moving: int) -> int:
        structure = structure_of(system, parameters, initial, moving)
        return len(structure.totals) - len(structure.running_totals)

    conserved = count()
    return [k for k in tied if count(k) < conserved]


def named_results(
    model: Model,
    rows: dict[str, Array],
    left_out: Sequence[int],
    why: Callable[[list[str]], str] = words.in_balance,
) -> Elasticities:
    names = model.parameter_names
    values = {
        quantity: {names[k]: x + 0.0 for k, x in enumerate(row.tolist()) if k not in left_out}
        for quantity, row in rows.items()
    }
    return Elasticities(values, why([names[k] for k in left_out]) if left_out else "")


def disease_free_states(model: Model, parameters: Array, found: Equilibria) -> list[Reproduction]:
    """First those that attract while there is no disease, and of them the fullest."""

    def order(r0: Reproduction) -> tuple[bool, int]:
        point = r0.equilibrium
        return (
            (is_left_anyway(model, parameters, point), -len(point.present)) if point else (True, 0)
        )

    states = sorted(reproduction_numbers(model, parameters, found), key=order)
    with suppress(InputError):
        own = reproduction_from(found)
        states = [own] * own.follows_the_start + states
    return states


def why_no_r0(found: Equilibria) -> str:
    """For when `disease_free_states` is empty."""
    try:
        reproduction_from(found)
    except InputError as refusal:
        return str(refusal)
    return words.ALONG_A_CYCLE


def ranked(values: dict[str, float]) -> list[tuple[str, float]]:
    """The strongest first. Those equal but for rounding keep the model's order."""
    return sorted(values.items(), key=lambda item: -float(f"{abs(item[1]):.9g}"))


def _absent(state: Array) -> tuple[int, ...]:
    return tuple(np.flatnonzero(state == 0).tolist())


def _without_dust(values: Array, sizes: Array) -> Array:
    return np.where(np.abs(values) > _DUST * sizes, values, 0.0)


def _shifts_on_totals(
    model: Model, parameters: Array, state: Array, initial: Array | None
) -> Array:
    """The columns of the parameters that are `_balancing` mean nothing."""
    held = _balancing(model, parameters, initial)
    moving = {k: (value, value) for k, value in enumerate(parameters.tolist()) if k not in held}
    space = state_space(model, parameters, initial, moving)
    system = _of_conditions(space.system) if totals_of(space.system) else space.system
    return _shifts(system, space.parameters, state)[:, : len(parameters)]


@shared()
def _of_conditions(system: System) -> System:
    return System(system.variables, system.parameters, resting_conditions(system))


def _shifts(system: System, parameters: Array, state: Array) -> Array:
    """dx/d(ln p), from J dx = −p ∂f/∂p."""
    # Within an invariant face, an invader at its threshold does not make the Jacobian singular.
    absent = _lastingly_absent(system, _absent(state))
    face = tuple(k for k in range(len(state)) if k not in absent)
    (linear,) = linearize(system, parameters, state[None])
    if linear is not None:
        linear = linear[0][np.ix_(face, face)], linear[1][np.ix_(face, face)]
    elif (linear := linearize_on_face(system, parameters, state, face)) is None:
        raise _NoResponseError(words.NO_DERIVATIVE)
    if not eigenvalues(*linear).all():
        raise _NoResponseError(words.SINGULAR)
    jacobian = linear[0]
    slopes = _evaluate(_parameter_slopes(system, absent), parameters, state)
    push, size = slopes.reshape(2, len(face), len(parameters)) * parameters
    inverse = np.linalg.inv(jacobian)
    moved = -inverse @ push
    moved -= inverse @ (jacobian @ moved + push)  # makes small entries as accurate as large ones
    shifts = np.zeros((len(state), len(parameters)))
    reach = np.abs(inverse) @ (np.abs(size) + linear[1] @ np.abs(moved))
    # Even an exact zero of the inverse carries rounding from its other entries.
    floor = _DUST * np.abs(state[list(face), None])
    shifts[list(face)] = _without_dust(moved, reach + floor)
    return shifts


def _evaluate(function: NativeFunction | None, parameters: Array, state: Array) -> Array:
    if function is None or not np.isfinite(values := function(state[None], parameters)).all():
        raise _NoResponseError(words.NO_DERIVATIVE)
    return values


@shared()
def _lastingly_absent(system: System, absent: tuple[int, ...]) -> tuple[int, ...]:
    """Leaves out variables that are 0 only by coincidence, and that a parameter would move."""
    lasting = tuple(k for k in absent if system.at_zero(system.rates[k], absent) == 0)
    return lasting if lasting == absent else _lastingly_absent(system, lasting)


def _slopes(
    system: System, expressions: Sequence[Expr], symbols: Sequence[Expr]
) -> NativeFunction | None:
    """Each expression's derivative by each symbol, then the sizes of their terms."""
    entries = [derivative(expression, symbol) for expression in expressions for symbol in symbols]
    if any(map(is_undefined, [*expressions, *entries])):
        return None
    return NativeFunction([*entries, *map(MAGNITUDE, entries)], system.variables, system.parameters)


@shared()
def _parameter_slopes(system: System, absent: tuple[int, ...]) -> NativeFunction | None:
    rates = [system.at_zero(rate, absent) for k, rate in enumerate(system.rates) if k not in absent]
    return _slopes(system, rates, system.parameters)


@shared()
def _generation_slopes(
    model: Model, system: System, absent: tuple[int, ...]
) -> NativeFunction | None:
    entries = generation_entries(model, system, absent)
    return _slopes(system, entries, system.variables + system.parameters) if entries else None
