"""Tell a supercritical Hopf point from a subcritical one."""

import numpy as np

from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.definition import Array
from ecoepi.model.state_space import StateSpace
from ecoepi.model.system import System
from ecoepi.model.totals import basis_on_totals, free_variables
from ecoepi.runtime.caches import shared

_STEP = 1e-3  # as a share of each population
_OFF_THE_FACE = 1e-9  # a smaller entry of a unit eigenvector is rounding
_ROUNDING = 1e-8  # of second differences over `_STEP`, with a margin


@shared()
def _jacobian(system: System) -> NativeFunction:
    entries = [entry for row in system.jacobian for entry in row]
    return NativeFunction(entries, system.variables, system.parameters)


def criticality(space: StateSpace, parameters: Array, state: Array, frequency: float) -> str:
    """By the sign of the first Lyapunov coefficient; "degenerate" if it is within its error of 0.

    The formula is the invariant one in Kuznetsov, Elements of Applied Bifurcation Theory. Second
    and third derivatives are extrapolated differences of the exact Jacobian.
    """
    system, free = space.system, free_variables(space.system)
    size, basis = len(free), basis_on_totals(system, parameters)
    typical = space.scales.variables if space.signed or not state.all() else state
    is_relative = np.array([x > 0 and k not in space.signed for k, x in enumerate(state)])
    sizes = np.where(is_relative, state, np.maximum(np.abs(state), typical))
    # A step in a free variable also moves those that the totals tie to it.
    units = sizes[:, None] / np.abs(np.where(basis == 0, np.nan, basis))
    units = np.nanmin(units, axis=0)

    def jacobians(shifts: Array) -> Array:
        matrices = _jacobian(system)(state + (shifts * units) @ basis.T, parameters)
        matrices = matrices.reshape(-1, len(state), len(state))[:, free] @ basis
        return matrices * units / units[:, None]

    with np.errstate(all="ignore"):
        (a,) = jacobians(np.zeros((1, size)))
        try:
            left, _, right = np.linalg.svd(a - 1j * frequency * np.eye(size))
            q, p = right[-1].conj(), left[:, -1].conj()
            q = np.where(np.abs(q) > _OFF_THE_FACE, q, 0)  # stay on the face that the cycle lies in
            p = p / (p @ q)
            steps = _STEP * np.array([1.0, 2.0, 4.0])[:, None, None]
            moved = jacobians((steps * [q.real, -q.real, q.imag, -q.imag]).reshape(-1, size))
            ahead, behind, above, below = moved.reshape(3, 4, size, size).swapaxes(0, 1)
            b = (ahead - behind + 1j * (above - below)) / (2 * steps)  # B(q, .)
            c = (ahead + behind + above + below - 4 * a) / steps**2  # C(q, conj q, .)
            mean = np.linalg.solve(a, (b @ q.conj()).T).T[..., None]
            harmonic = np.linalg.solve(2j * frequency * np.eye(size) - a, (b @ q).T).T[..., None]
        except np.linalg.LinAlgError:
            return "degenerate"
        terms = np.array([c @ q, -2 * (b @ mean)[..., 0], (b.conj() @ harmonic)[..., 0]]) @ p
        estimates = terms.sum(axis=0).real
        fine, coarse = (4 * estimates[:2] - estimates[1:]) / 3
        rounding = _ROUNDING * (np.abs(terms[:, 0]).sum() + np.abs(p) @ np.abs(a) @ np.abs(q))
        if not abs(fine) > 10 * abs(fine - coarse) + rounding:
            return "degenerate"
    return "supercritical" if fine < 0 else "subcritical"
