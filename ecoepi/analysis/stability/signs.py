"""Qualitative stability: is every matrix with these signs stable, whatever the magnitudes?

The five conditions are Quirk and Ruppert's ("Qualitative Economics and the Stability of
Equilibrium"). The colour test that makes them sufficient is Jeffries' ("Qualitative Stability and
Digraphs in Model Ecosystems").
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecoepi.analysis.display import Tabular
from ecoepi.errors import InputError
from ecoepi.model.notation import listed

if TYPE_CHECKING:
    import pandas as pd

Signs = NDArray[np.int_]

_SYMBOLS = {"+": 1, "-": -1, "−": -1, "0": 0}


@dataclass(frozen=True)
class Condition:
    statement: str
    met: bool
    reason: str  # names the offending entry or cycle; empty if met


@dataclass(frozen=True, eq=False)
class SignStability(Tabular):
    """The verdict of `sign_stability`.

    Attributes:
        signs: The matrix, as -1, 0 and 1.
        conditions: Each with its `.statement`, whether it is `.met`, and if not the `.reason`.
            The colour test follows the five others, if they are met.
        stable: Whether all are met.

    Example:
        >>> rivals = ecoepi.sign_stability([[-1, -2], [-3, -1]], ["x", "y"])
        >>> [condition.statement for condition in rivals.conditions if not condition.met]
        ['No two groups affect each other with the same sign']
    """

    signs: Signs
    conditions: tuple[Condition, ...]  # (i) to (v), then the colour test if those are met

    @property
    def stable(self) -> bool:
        return all(condition.met for condition in self.conditions)

    def to_frame(self) -> "pd.DataFrame":
        """One row for each condition."""
        import pandas as pd  # slow to import, and the dashboard never needs it

        return pd.DataFrame(map(vars, self.conditions))


def sign_stability(matrix: ArrayLike, names: Sequence[str] | None = None) -> SignStability:
    """Whether every matrix with these signs is stable, whatever the magnitudes.

    Args:
        matrix: A square matrix of numbers, or of "+", "-" and "0".
        names: Labels for its rows.

    Returns:
        A `SignStability`.

    Example:
        >>> ecoepi.sign_stability([["-", "-"], ["+", "0"]]).stable
        True
    """
    signs = _signs(matrix)
    labels = [str(k + 1) for k in range(len(signs))] if names is None else list(map(str, names))
    if len(labels) != len(signs):
        raise InputError(f"Give {len(signs)} names, one for each row.")
    diagonal = np.diag(signs)
    boosters = [labels[k] for k in np.flatnonzero(diagonal > 0)]
    pairs = [f"({labels[i]}, {labels[j]})" for i, j in np.argwhere(np.triu(signs * signs.T, 1) > 0)]
    loop = [labels[k] for k in _long_cycle(signs)]
    conditions = [
        _condition(
            "No group boosts itself", boosters, f"the diagonal is positive for {listed(boosters)}"
        ),
        _condition(
            "At least one group limits itself",
            not (diagonal < 0).any(),
            "no diagonal entry is negative",
        ),
        _condition(
            "No two groups affect each other with the same sign",
            pairs,
            f"the entries at {listed(pairs)} have the sign of their mirror images",
        ),
        _condition("No loop runs through three or more groups", loop, " → ".join(loop + loop[:1])),
        _condition(
            "The determinant is not zero",
            not _has_transversal(signs),
            "every term of it holds a zero",
        ),
    ]
    if all(condition.met for condition in conditions):
        white = [labels[k] for k in _left_white(signs)]
        reason = f"{listed(white)} can swing without disturbing a self-limited group"
        conditions.append(_condition("Colour test: no swing can escape the damping", white, reason))
    return SignStability(signs, tuple(conditions))


def _condition(statement: str, offence: object, reason: str) -> Condition:
    return Condition(statement, not offence, reason if offence else "")


def _signs(matrix: ArrayLike) -> Signs:
    try:
        entries = np.asarray(matrix, dtype=object)
        values: NDArray[np.float64] = np.array(
            [float(_SYMBOLS.get(v, v)) for v in entries.flat]
        ).reshape(entries.shape)
    except (TypeError, ValueError, OverflowError):
        values = np.empty(0)
    if values.ndim != 2 or not 0 < len(values) == values.shape[1] or np.isnan(values).any():
        raise InputError('Give a square matrix of real numbers, or of "+", "-" and "0".')
    return np.sign(values).astype(int)


def _long_cycle(signs: Signs) -> list[int]:
    """Groups that each affect the next, and the last the first; empty if there are none."""
    for second, first in np.argwhere(signs).tolist():
        routes, queue = {second: [second]}, deque([second] if first != second else [])
        while queue:
            current = queue.popleft()
            for affected in np.flatnonzero(signs[:, current]).tolist():
                if affected == first and current != second:
                    return [first, *routes[current]]
                if affected != first and affected not in routes:
                    routes[affected] = [*routes[current], affected]
                    queue.append(affected)
    return []


def _has_transversal(signs: Signs) -> bool:
    """Whether some term of the determinant is free of zeros."""
    # Slow to import, and needed nowhere else.
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import structural_rank

    return bool(structural_rank(csr_array(signs)) == len(signs))


def _left_white(signs: Signs) -> list[int]:
    """The groups that can swing for ever: each beside another, none alone beside a still one."""
    linked = (signs * signs.T < 0).astype(int)
    white = np.diag(signs) == 0
    while True:
        neighbours = linked @ white
        kept = white & (neighbours > 0) & (linked @ (~white & (neighbours == 1)) == 0)
        if (kept == white).all():
            return list(np.flatnonzero(white).tolist())
        white = kept
