"""Tell a supercritical Hopf point from a subcritical one, by the first Lyapunov coefficient.

With J q = iω q and p J = iω p, where p q = 1, and the second and third derivatives B and C,

    l₁ = Re p [C(q, q, q̄) - 2 B(q, J⁻¹ B(q, q̄)) + B(q̄, (2iω - J)⁻¹ B(q, q))] / 2ω.

The point is supercritical if l₁ < 0. B and C are differences of the exact Jacobian, extrapolated
by Richardson's method, which also gives the error.

Source: Kuznetsov, Elements of Applied Bifurcation Theory.
"""

from collections.abc import Callable

import numpy as np

from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.state_space import StateSpace
from ecoepi.model.system import System
from ecoepi.model.totals import basis_on_totals, free_variables
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

_STEP = 1e-3  # as a share of each population
_OFF_THE_FACE = 1e-9  # a smaller entry of a unit eigenvector is rounding
_ROUNDING = 1e-8  # of second differences over `_STEP`, with a margin
_DOUBT = 10.0  # times the gap between two extrapolations
_STEPS = _STEP * 2.0 ** np.arange(5)[:, None, None, None]
_AGREED = 0.3  # of that rounding: longer steps, which have less of it, are then trusted


@shared()
def _jacobian(system: System) -> NativeFunction:
    entries = [entry for row in system.jacobian for entry in row]
    return NativeFunction(entries, system.variables, system.parameters)


def criticality(space: StateSpace, parameters: Array, state: Array, frequency: float) -> str:
    system, free = space.system, free_variables(space.system)
    basis = basis_on_totals(system, parameters)
    is_interior = not space.signed and np.delete(state, space.running_totals).all()
    typical = state if is_interior else space.scales.variables
    is_relative = np.array([x > 0 and k not in space.signed for k, x in enumerate(state)])
    sizes = np.where(is_relative, state, np.maximum(np.abs(state), typical))
    # A step in a free variable also moves those that the totals tie to it.
    units = sizes[:, None] / np.abs(np.where(basis == 0, np.nan, basis))
    units = np.nanmin(units, axis=0)

    def jacobians(shifts: Array) -> Array:
        matrices = _jacobian(system)(state + (shifts[:, 0] * units) @ basis.T, parameters)
        matrices = matrices.reshape(-1, len(state), len(state))[:, free] @ basis
        return (matrices * units / units[:, None])[:, None]

    with np.errstate(all="ignore"):
        matrices = jacobians(np.zeros((1, 1, len(free))))[0]
        return verdicts(*lyapunov_coefficients(matrices, jacobians, np.array([frequency])))[0]


def verdicts(coefficients: Array, errors: Array) -> list[str]:
    """By the sign of each coefficient; "degenerate" if it is within its error of 0."""
    names = np.where(coefficients < 0, "supercritical", "subcritical")
    return np.where(np.abs(coefficients) > errors, names, "degenerate").tolist()


def lyapunov_coefficients(
    matrices: Array,
    shifted: Callable[[Array], Array],
    frequencies: Array,
    term_sizes: Array | float = 0.0,
) -> tuple[Array, Array]:
    """The first Lyapunov coefficient of each Hopf point, times a positive factor, and its error.

    `shifted` takes shifts of the states, as (shift, point, variable), to the Jacobians there.
    """
    count, size, _ = matrices.shape
    i_omega = 1j * frequencies[:, None, None] * np.eye(size)
    try:
        left, _, right = np.linalg.svd(matrices - i_omega)
        q, p = right[:, -1, :, None].conj(), left[:, None, :, -1].conj()
        q = np.where(np.abs(q) > _OFF_THE_FACE, q, 0)  # stay on the face that the cycle lies in
        p = p / (p @ q)
        directions = np.array([q.real, -q.real, q.imag, -q.imag])[..., 0]
        moved = shifted((_STEPS * directions).reshape(-1, count, size))
        ahead, behind, above, below = moved.reshape(-1, 4, count, size, size).swapaxes(0, 1)
        b = (ahead - behind + 1j * (above - below)) / (2 * _STEPS)  # B(q, .)
        c = (ahead + behind + above + below - 4 * matrices) / _STEPS**2  # C(q, conj q, .)
        h11 = np.linalg.solve(matrices, (b @ q.conj()).real)
        h20 = np.linalg.solve(2 * i_omega - matrices, b @ q)
    except np.linalg.LinAlgError:
        return np.zeros(count), np.full(count, np.inf)
    terms = (p @ np.array([c @ q, -2 * b @ h11, b.conj() @ h20]))[..., 0, 0]
    estimates = terms.sum(axis=0).real
    fine, coarse, long, longest = (4 * estimates[:-1] - estimates[1:]) / 3
    smooth = (16 * long - longest) / 15
    rows = (np.abs(matrices) @ np.abs(q))[..., 0] + term_sizes
    rounding = np.abs(terms[:, 0]).sum(axis=0) + (np.abs(p[:, 0]) * rows).sum(axis=1)
    best = np.where(np.abs(smooth - fine) < _AGREED * _ROUNDING * rounding, smooth, fine)
    return best, _DOUBT * np.abs(fine - coarse) + _ROUNDING * rounding
