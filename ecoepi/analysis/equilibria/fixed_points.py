"""The verdict on a fixed point of a map, from the Jacobian of the flow x′ = f(x) − x."""

import numpy as np

from ecoepi.analysis.equilibria.classifier import Stability, Verdict
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.eigenvalues import eigenvalues

_ON_THE_CIRCLE = 1e-12  # of the sizes of the Jacobian's terms


def verdict_on_fixed_point(linear: tuple[Array, Array] | None) -> Verdict:
    """Its eigenvalues are the multipliers, the largest first."""
    if linear is None:
        note = "The map has no derivative here, so there are no multipliers."
        return Verdict(None, Stability.UNDETERMINED, "no Jacobian", note)
    matrix, sizes = (part + np.eye(len(part)) for part in linear)
    values = np.array(sorted(eigenvalues(matrix, sizes).tolist(), key=lambda m: (-abs(m), m.imag)))
    excess = np.abs(values) - 1
    sides = set((np.sign(excess) * (np.abs(excess) > _ON_THE_CIRCLE * sizes.max())).tolist())
    if 0 in sides:
        kind = "non-hyperbolic"
    elif len(sides) > 1:
        kind = "saddle-focus" if values.imag.any() else "saddle"
    else:
        kind = "focus" if values.imag.any() else "node"
    if 1 in sides or 0 not in sides:
        return Verdict(
            values.astype(complex), Stability.UNSTABLE if 1 in sides else Stability.STABLE, kind
        )
    note = "The largest multiplier has the size 1, so the Jacobian alone cannot decide."
    return Verdict(values.astype(complex), Stability.MARGINAL, kind, note)
