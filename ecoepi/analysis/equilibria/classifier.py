"""Classify equilibria from the exact Jacobian, or from growth along faces where there is none."""

from collections import deque
from enum import StrEnum
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.native import MAGNITUDE, NativeFunction
from ecoepi.model.symbolic import Expr, is_undefined
from ecoepi.model.system import System, derivative
from ecoepi.model.totals import along_totals, basis_on_totals, free_variables, totals_of
from ecoepi.numerics.arrays import Array, Eigenvalues
from ecoepi.numerics.eigenvalues import eigenvalues
from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.runtime.kernels import kernel

_MOST_FACES = 256  # all that eight variables have
_NO_VALUES = np.empty(0)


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
    """At each equilibrium, the Jacobian and the sizes of its terms; None where there is none.

    On conserved totals, its rows and columns are those of `free_variables`.
    """
    matrices, finite = jacobians(system, parameters, states)
    return [
        (matrices[0, k], matrices[1, k]) if is_finite else by_limits(system, parameters, states[k])
        for k, is_finite in enumerate(finite.tolist())
    ]


def jacobians(
    system: System, parameters: Array, states: Array, index: int = 0, values: Array = _NO_VALUES
) -> tuple[Array, NDArray[np.bool_]]:
    """All Jacobians, then all their sizes, with zeros where they are not finite.

    With `values`, each state has its own value of the parameter `index`.
    """
    function, free = _compiled_jacobian(system)
    return _jacobians(
        function, free, parameters.copy(), index, values, np.ascontiguousarray(states)
    )


@kernel
def _jacobians(
    function: NativeFunction,
    free: NDArray[np.int64],
    parameters: Array,
    index: int,
    values: Array,
    states: Array,
) -> tuple[Array, NDArray[np.bool_]]:
    count, size = len(states), len(free)
    half = size * (size + 1)
    output = np.empty((1, 2 * half))
    matrices, finite = np.zeros((2, count, size, size)), np.empty(count, np.bool_)
    for row in range(count):
        if len(values):
            parameters[index] = values[row]
        call_native(function, 0.0, states[row], parameters, output, 0)
        for i in range(size):
            if states[row, free[i]] > 0 and output[0, half + size * size + i] < np.inf:
                for offset in (0, half):
                    output[0, offset + i * size + i] = output[0, offset + size * size + i]
        total = 0.0
        for entry in range(size * size):
            total += output[0, half + entry]
        finite[row] = total < np.inf
        for entry in range(size * size if finite[row] else 0):
            matrices[0, row, entry // size, entry % size] = output[0, entry]
            matrices[1, row, entry // size, entry % size] = output[0, half + entry]
    return matrices, finite


def by_limits(system: System, parameters: Array, state: Array) -> tuple[Array, Array] | None:
    """As `linearize`, where the Jacobian's own formula reads 0/0."""
    linear = linearize_on_face(system, parameters, state)
    if linear is None or not totals_of(system):
        return linear
    basis, free = basis_on_totals(system, parameters), free_variables(system)
    return linear[0][free] @ basis, linear[1][free] @ np.abs(basis)


@shared()
def compiled_rates(system: System) -> NativeFunction:
    return NativeFunction(system.rates, system.variables, system.parameters)


@shared()
def _compiled_jacobian(system: System) -> tuple[NativeFunction, NDArray[np.int64]]:
    free, jacobian = free_variables(system), system.jacobian
    entries = [jacobian[i][j] + along_totals(system, jacobian[i], j) for i in free for j in free]
    for i in free:
        # Where x > 0 and its rate f is 0, df/dx = x d(f/x)/dx. That form has no terms that cancel.
        x, terms = system.variables[i], sympy.Add.make_args(system.rates[i])
        own = x * derivative(sympy.Add(*(term / x for term in terms)), x)
        entries.append(own + along_totals(system, jacobian[i], i))
    return with_magnitudes(system, entries), np.array(free, np.int64)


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
    entries = []
    for i, j in product(face, face):
        entries.append(system.at_zero(derivative(rates[i], system.variables[j]), absent))
        if is_undefined(entries[-1]):
            return None
    return with_magnitudes(system, entries)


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
    fed = {index: _fed_by(system, (*present, index)) for index in absent}
    choices = (c for count in reversed(range(len(absent))) for c in combinations(absent, count))
    closed = (c for c in choices if all(fed[index].issubset(c + present) for index in c))
    # Where even those are too many, the smallest are the likeliest to have a Jacobian.
    for added in deque(closed, _MOST_FACES):
        check_deadline()
        face = tuple(sorted((*present, *added)))
        is_new = face and not any(set(face) <= set(larger) for larger in faces)
        if is_new and _face_jacobian(system, face, added):
            faces.append(face)
    return faces


def _fed_by(system: System, present: tuple[int, ...]) -> set[int]:
    """An invariant face that holds `present` holds these too."""
    absent = [index for index in range(len(system.variables)) if index not in present]
    rates = ((index, system.at_zero(system.rates[index], absent)) for index in absent)
    return {index for index, rate in rates if rate != 0 and not is_undefined(rate)}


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
