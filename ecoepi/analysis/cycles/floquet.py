"""Floquet multipliers with their errors, and the one verdict on a cycle's stability.

The multipliers are the eigenvalues of a product M_N ... M_1 of square matrices, given as an array
(N, n, n). The product is never formed. An orthonormal frame is carried round by M_k Q_{k-1} =
Q_k R_k until it comes back to itself, and the multipliers are read off the diagonal blocks of the
R_k. They are kept as logarithms, since they can lie beyond the range of doubles.

Source: Lust, Improved numerical Floquet multipliers.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.numerics.arrays import Array, Eigenvalues
from ecoepi.numerics.linear_algebra import orthogonalise, products

NEUTRAL = 2e-6  # a multiplier this close to the unit circle cannot be placed
ACCURATE = 1e-3  # with a larger relative error, a multiplier is not even known to be near it
_LARGEST_LOGARITHM = 300.0  # so that the product of two multipliers is still a double
# Each sweep parts two directions by the ratio of their multipliers. Those that are still joined
# after all sweeps differ by less than 1000, so a plain product of matrices resolves both.
_SWEEPS = 4
_PARTED = 1e-12  # a smaller entry below the diagonal no longer joins two directions


class Multipliers(NamedTuple):
    logarithms: Array  # of the moduli, descending
    directions: Eigenvalues  # of modulus 1
    errors: Array  # of the logarithms

    @property
    def values(self) -> Eigenvalues:
        return np.asarray(self.directions * np.exp(self.logarithms.clip(max=_LARGEST_LOGARITHM)))

    @property
    def are_placed(self) -> bool:
        """Whether each is known to be inside the unit circle or known to be outside."""
        return bool((np.abs(self.logarithms) > self.errors).all())

    def nearest_to_one(self) -> "Multipliers":
        k = [int(np.argmin(np.abs(self.values - 1)))]
        return Multipliers(self.logarithms[k], self.directions[k], self.errors[k])


def stability_of(*groups: Multipliers) -> Stability:
    logarithms = np.concatenate([group.logarithms for group in groups])
    margins = np.concatenate([group.errors for group in groups]).clip(NEUTRAL)
    if (logarithms > margins).any():
        return Stability.UNSTABLE
    in_doubt = ~(logarithms < -margins)
    if not in_doubt.any():
        return Stability.STABLE
    return Stability.MARGINAL if (margins[in_doubt] < ACCURATE).all() else Stability.UNDETERMINED


def lone_multiplier(logarithm: float, error: float) -> Multipliers:
    """With one direction to disturb, Liouville's formula gives it, and it cannot be negative."""
    return Multipliers(np.array([logarithm]), np.ones(1, complex), np.array([error]))


def multipliers_of(matrices: Array, error: float) -> Multipliers:
    """The eigenvalues of the product, by periodic QR: a huge one does not drown the others."""
    size = matrices.shape[1]
    if not size:
        return Multipliers(np.empty(0), np.empty(0, complex), np.empty(0))
    if size == 1 and (factors := matrices[:, 0, 0]).all() and np.isfinite(factors).all():
        sign = np.array([np.sign(factors).prod()], complex)
        return Multipliers(np.log(np.abs(factors)).sum(keepdims=True), sign, np.array([error]))
    frame = np.eye(size)
    for _ in range(_SWEEPS):
        start, (frame, triangles) = frame, orthogonalise(matrices, frame)
        turn = start.T @ frame
        cuts = [k for k in range(1, size) if np.abs(turn[k:, :k]).max() < _PARTED]
        if len(cuts) == size - 1:
            break
    logarithms, directions = np.zeros(size), np.ones(size, complex)
    for block in (slice(*ends) for ends in pairwise([0, *cuts, size])):
        factors = triangles[:, block, block]
        sizes = np.log(np.diagonal(factors, axis1=1, axis2=2)).mean(axis=1)
        factors = factors / np.exp(sizes)[:, None, None]
        product = turn[block, block] @ products(factors, np.zeros(len(sizes), bool), np.inf)[0][-1]
        if not np.isfinite(product).all():
            return Multipliers(logarithms, directions, np.full(size, np.inf))
        values = np.linalg.eigvals(product)
        moduli = np.abs(values).clip(np.finfo(float).tiny)
        logarithms[block], directions[block] = np.log(moduli) + sizes.sum(), values / moduli
    order = np.argsort(-logarithms, kind="stable")
    return Multipliers(logarithms[order], directions[order], np.full(size, error))
