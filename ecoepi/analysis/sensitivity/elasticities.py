"""Elasticities by implicit differentiation: the % change in a result per 1% in a parameter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ecoepi.analysis.equilibria.results import Equilibria
from ecoepi.analysis.reproduction.next_generation import (
    Reproduction,
    generation_entries,
    generation_matrices,
    infected_indices,
    outside_sources,
    reproduction_numbers,
)
from ecoepi.analysis.stability.classifier import linearize, linearize_on_face
from ecoepi.analysis.stability.spectrum import eigenvalues
from ecoepi.model.compile.native import MAGNITUDE, NativeFunction
from ecoepi.model.definition import Array, Model
from ecoepi.model.symbolic import Expr, is_undefined
from ecoepi.model.system import System, derivative
from ecoepi.runtime.caches import shared

_NO_DERIVATIVE = "The equations have no derivative here, so there are no elasticities."
_SINGULAR = (
    "The Jacobian is singular here, as at a fold or on a line of equilibria, "
    "so the equilibrium has no single response to a parameter."
)
# A result below this share of the terms that sum to it is rounding, and is given as 0.
_DUST = 1e-14
# Rounding splits a double eigenvalue by about the square root of its own size.
_TIE = 1e-7


@dataclass(frozen=True, eq=False)
class Elasticities:
    """`values[quantity][parameter]`. If it is empty, `note` says why."""

    values: dict[str, dict[str, float]]
    note: str = ""


class _NoResponseError(Exception):
    """The message is for the user."""


def equilibrium_elasticities(model: Model, parameters: Array, state: Array) -> Elasticities:
    """Of each variable that is not 0 at the equilibrium `state`."""
    if not state.any():
        return Elasticities({}, "Everything is 0 here, so there is no relative change.")
    try:
        shifts = _shifts(model.system.for_parameters(parameters), parameters, state)
    except _NoResponseError as reason:
        return Elasticities({}, str(reason))
    rows = zip(model.variable_names, shifts, state, strict=True)
    return Elasticities({name: _named(model, row / value) for name, row, value in rows if value})


def reproduction_elasticities(model: Model, parameters: Array, r0: Reproduction) -> Elasticities:
    """Of R₀, including what acts by moving the disease-free state."""
    state = r0.equilibrium.vector
    matrices = generation_matrices(model, parameters, state)
    if matrices is None or not 0 < r0.value < math.inf:
        what = "not defined" if math.isnan(r0.value) else "unbounded" if r0.value else "0"
        return Elasticities({}, f"R₀ is {what} here, so it has no elasticities.")
    gains, losses = matrices
    roots, left, right = scipy.linalg.eig(np.linalg.solve(losses, gains), left=True)
    distances = np.abs(roots - r0.value)
    if np.count_nonzero(distances <= _TIE * r0.value) > 1:
        return Elasticities({}, "Two routes of infection tie for R₀, so it has no single slope.")
    system, absent = model.system.for_parameters(parameters), _absent(state)
    try:
        moves = np.vstack([_shifts(system, parameters, state), np.diag(parameters)])
        slopes = _evaluate(_generation_slopes(model, system, absent), parameters, state)
    except _NoResponseError as reason:
        return Elasticities({}, str(reason))
    # With F v = R₀ V v and u F = R₀ u V, the change in ln R₀ is u (dF/R₀ − dV) v / u V v.
    v = right[:, distances.argmin()].real
    u = np.linalg.solve(losses.T, left[:, distances.argmin()].real)
    weights = np.ravel([np.outer(u, v) / r0.value, -np.outer(u, v)]) / (u @ losses @ v)
    slope, size = slopes.reshape(2, len(weights), len(moves))
    total = _without_dust(weights @ slope @ moves, np.abs(weights) @ size @ np.abs(moves))
    return Elasticities({"R0": _named(model, total)})


def disease_free_states(model: Model, parameters: Array, found: Equilibria) -> list[Reproduction]:
    """First those that attract while there is no disease, and of them the fullest."""
    system, infected = model.system.for_parameters(parameters), infected_indices(model)
    healthy = tuple(k for k in range(len(model.variables)) if k not in infected)

    def order(r0: Reproduction) -> tuple[bool, int]:
        linear = linearize_on_face(system, parameters, r0.equilibrium.vector, healthy)
        attracts = linear is not None and eigenvalues(*linear)[-1].real < 0
        return not attracts, -len(r0.equilibrium.present)

    return sorted(reproduction_numbers(model, parameters, found), key=order)


def why_no_r0(model: Model, parameters: Array) -> str:
    """For when `disease_free_states` is empty."""
    if not infected_indices(model):
        return "No variable is marked as infected, so there is no R₀."
    if outside_sources(model, model.system.for_parameters(parameters)):
        return "Infection arrives from outside, so there is no disease-free state and no R₀."
    return "No isolated disease-free state with anyone alive was found, so R₀ has no elasticities."


def ranked(values: dict[str, float]) -> list[tuple[str, float]]:
    """The strongest first. Those equal but for rounding keep the model's order."""
    return sorted(values.items(), key=lambda item: -float(f"{abs(item[1]):.9g}"))


def _named(model: Model, values: Array) -> dict[str, float]:
    return dict(zip(model.parameter_names, (values + 0.0).tolist(), strict=True))


def _absent(state: Array) -> tuple[int, ...]:
    return tuple(np.flatnonzero(state == 0).tolist())


def _without_dust(values: Array, sizes: Array) -> Array:
    return np.where(np.abs(values) > _DUST * sizes, values, 0.0)


def _shifts(system: System, parameters: Array, state: Array) -> Array:
    """dx/d(ln p), from J dx = −p ∂f/∂p."""
    # Within an invariant face, an invader at its threshold does not make the Jacobian singular.
    absent = _lastingly_absent(system, _absent(state))
    face = tuple(k for k in range(len(state)) if k not in absent)
    (linear,) = linearize(system, parameters, state[None])
    if linear is not None:
        linear = linear[0][np.ix_(face, face)], linear[1][np.ix_(face, face)]
    elif (linear := linearize_on_face(system, parameters, state, face)) is None:
        raise _NoResponseError(_NO_DERIVATIVE)
    if not eigenvalues(*linear).all():
        raise _NoResponseError(_SINGULAR)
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
        raise _NoResponseError(_NO_DERIVATIVE)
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
