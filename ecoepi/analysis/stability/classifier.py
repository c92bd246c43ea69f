"""Classify equilibria from the exact Jacobian, or from growth along faces where there is none."""

from enum import StrEnum
from itertools import combinations
from typing import NamedTuple

import numpy as np
import sympy

from ecoepi.analysis.stability.spectrum import eigenvalues
from ecoepi.model.compile.native import MAGNITUDE, NativeFunction
from ecoepi.model.definition import Array, Eigenvalues
from ecoepi.model.symbolic import Expr, is_undefined
from ecoepi.model.system import System, derivative
from ecoepi.runtime.caches import shared


class Stability(StrEnum):
    STABLE = "stable"
    UNSTABLE = "unstable"
    MARGINAL = "marginal"
    UNDETERMINED = "undetermined"


class FaceGrowth(NamedTuple):
    """The fastest growth of small disturbances while only `variables` are present."""

    variables: tuple[str, ...]
    rate: float


class Verdict(NamedTuple):
    eigenvalues: Eigenvalues | None
    stability: Stability
    kind: str
    note: str = ""
    face_growth: tuple[FaceGrowth, ...] = ()


def classify(system: System, parameters: Array, states: Array) -> list[Verdict]:
    verdicts = []
    for state, linear in zip(states, linearize(system, parameters, states), strict=True):
        if linear is None:
            verdicts.append(_from_faces(system, parameters, state))
        else:
            verdicts.append(verdict_from(eigenvalues(*linear)))
    return verdicts


def verdict_from(values: Eigenvalues) -> Verdict:
    spectrum = values.tolist()
    lowest, highest = spectrum[0].real, spectrum[-1].real
    spirals = any(value.imag for value in spectrum)
    if all(value.real for value in spectrum):
        if lowest < 0 < highest:
            kind = "saddle-focus" if spirals else "saddle"
        else:
            kind = "focus" if spirals else "node"
    else:
        kind = "centre" if highest == 0 and 0 not in spectrum else "non-hyperbolic"
    if highest == 0:
        note = "The largest real part is zero, so the Jacobian alone cannot decide."
        return Verdict(values, Stability.MARGINAL, kind, note)
    return Verdict(values, Stability.UNSTABLE if highest > 0 else Stability.STABLE, kind)


def linearize(system: System, parameters: Array, states: Array) -> list[tuple[Array, Array] | None]:
    """At each equilibrium, the Jacobian and the sizes of its terms; None where there is none."""
    size = len(system.variables)
    values = compiled_jacobian(system)(states, parameters).reshape(len(states), 2, size + 1, size)
    diagonal = values.reshape(len(states), 2, size * (size + 1))[:, :, : size * size : size + 1]
    np.copyto(diagonal, values[:, :, size], where=states[:, None, :] > 0)
    matrices = values[:, :, :size]
    finite = np.isfinite(matrices).all(axis=(1, 2, 3))
    return [
        (matrices[k, 0], matrices[k, 1])
        if is_finite
        else linearize_on_face(system, parameters, states[k])
        for k, is_finite in enumerate(np.atleast_1d(finite))
    ]


@shared()
def compiled_rates(system: System) -> NativeFunction:
    return NativeFunction(system.rates, system.variables, system.parameters)


@shared()
def compiled_jacobian(system: System) -> NativeFunction:
    # Where x > 0 and its rate f is 0, df/dx = x d(f/x)/dx. That form has no terms that cancel.
    diagonal = [
        x * derivative(sympy.Add(*(term / x for term in sympy.Add.make_args(rate))), x)
        for x, rate in zip(system.variables, system.rates, strict=True)
    ]
    return with_magnitudes(system, [entry for row in system.jacobian for entry in row] + diagonal)


def with_magnitudes(system: System, entries: list[Expr]) -> NativeFunction:
    expressions = [*entries, *map(MAGNITUDE, entries)]
    return NativeFunction(expressions, system.variables, system.parameters)


@shared()
def _face_jacobian(
    system: System, face: tuple[int, ...], absent: tuple[int, ...]
) -> NativeFunction | None:
    """The Jacobian within an invariant `face`, where `absent` are zero; None if there is none."""
    outside = [index for index in range(len(system.variables)) if index not in face]
    rates = [system.at_zero(rate, outside) for rate in system.rates]
    if any(rates[index] != 0 for index in outside) or any(map(is_undefined, rates)):
        return None
    entries = [
        system.at_zero(derivative(rates[i], system.variables[j]), absent)
        for i in face
        for j in face
    ]
    return None if any(map(is_undefined, entries)) else with_magnitudes(system, entries)


def linearize_on_face(
    system: System, parameters: Array, state: Array, face: tuple[int, ...] | None = None
) -> tuple[Array, Array] | None:
    """The same within an invariant face, by limits where the equations read 0/0."""
    face = face or tuple(range(len(state)))
    function = _face_jacobian(system, face, tuple(i for i in face if state[i] == 0))
    if function is None:
        return None
    values = function(state[None], parameters).reshape(2, len(face), len(face))
    return (values[0], values[1]) if np.isfinite(values).all() else None


@shared()
def _smooth_faces(system: System, present: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The largest invariant faces through a point on which the equations have a Jacobian."""
    absent = [index for index in range(len(system.variables)) if index not in present]
    faces: list[tuple[int, ...]] = []
    for added in (c for count in reversed(range(len(absent))) for c in combinations(absent, count)):
        face = tuple(sorted((*present, *added)))
        is_new = face and not any(set(face) <= set(larger) for larger in faces)
        if is_new and _face_jacobian(system, face, added):
            faces.append(face)
    return faces


def _from_faces(system: System, parameters: Array, state: Array) -> Verdict:
    growth = []
    for face in _smooth_faces(system, tuple(np.flatnonzero(state).tolist())):
        if (linear := linearize_on_face(system, parameters, state, face)) is not None:
            names = tuple(system.variables[index].name for index in face)
            growth.append(FaceGrowth(names, float(eigenvalues(*linear)[-1].real)))
    fastest = max(growth, key=lambda item: item.rate, default=None)
    if fastest is not None and fastest.rate > 0:
        stability = Stability.UNSTABLE
        note = (
            f"With only {' and '.join(fastest.variables)} present, "
            f"a small disturbance grows at rate {fastest.rate:.3g}."
        )
    else:
        stability = Stability.UNDETERMINED
        note = "Nothing grows along a face, which does not decide the other directions."
    return Verdict(
        None, stability, "no Jacobian", f"No Jacobian exists here. {note}", tuple(growth)
    )
