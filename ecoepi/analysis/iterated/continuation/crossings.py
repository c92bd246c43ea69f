"""Where a multiplier crosses the unit circle between two points of a branch.

The k-th largest modulus is continuous along the branch, whichever multiplier has it, so Brent's
method finds where it is 1. That multiplier then tells the kind: −1 doubles the period, a complex
pair starts a torus, and +1 is a fold if the branch turns there, and else meets another branch.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ecoepi.analysis.cycles.floquet import ACCURATE, NEUTRAL, Multipliers
from ecoepi.analysis.iterated.continuation.equation import BranchEquation, Node
from ecoepi.analysis.trajectory.failures import LeftTheBranch, SolverFailure
from ecoepi.numerics.arrays import Array

_PRECISION = 1e-10  # in arclength
_CLOSE_ENOUGH = 1e-5  # likewise, where the corrector fails nearer to the point
_REAL = 1e-3  # a multiplier at a smaller angle to the real axis is real
_LEAP = 0.02  # of a multiplier's logarithm: one that is never nearer to 0 jumps over the circle
_LARGEST_LOGARITHM = 20.0


class Crossing(NamedTuple):
    kind: str
    node: Node
    multiplier: complex
    is_invasion: bool  # the multiplier is that of absent populations
    unstable_side: int  # +1 if the branch is the more unstable at higher values; 0 at a fold
    is_first: bool  # no larger multiplier of its group is outside the circle


def groups_of(node: Node) -> tuple[Multipliers, Multipliers]:
    """Raises `SolverFailure`."""
    return node.orbit.own, node.orbit.invasion


def determinants(node: Node) -> Array:
    """det(I − M) and det(I + M) of the monodromy M, scaled to be of order 1."""
    own = node.orbit.own
    values = own.directions * np.exp(own.logarithms.clip(max=_LARGEST_LOGARITHM))
    factors = (1 + np.outer([-1, 1], values)) / np.hypot(1, np.abs(values))
    return np.asarray(factors.prod(axis=1).real)


def indicators(node: Node) -> Array:
    """Each is 0 at a bifurcation. One that is within its error of that is given as 0."""
    groups = groups_of(node)
    values = np.concatenate([determinants(node), *(group.logarithms for group in groups)])
    errors = np.concatenate([np.zeros(2), *(group.errors for group in groups)])
    return np.where(np.abs(values) > errors.clip(NEUTRAL), values, 0.0)


def is_marginal(node: Node) -> bool:
    """Whether some multiplier is on the unit circle, for all that can be told."""
    return any(
        (np.abs(group.logarithms) <= group.errors.clip(NEUTRAL, ACCURATE)).any()
        for group in groups_of(node)
    )


def crossings_between(equation: BranchEquation, before: Node, after: Node) -> list[Crossing]:
    """In their order along the branch. Raises `SolverFailure` if one cannot be closed in on."""
    found = []
    for group, ends in enumerate(zip(groups_of(before), groups_of(after), strict=True)):
        logarithms = np.array([end.logarithms for end in ends])
        errors = np.array([end.errors for end in ends])
        is_outside = logarithms > errors
        # One that only creeps towards the circle, as where a population vanishes, does not cross.
        is_clear = (logarithms < -errors).any(axis=0) | (logarithms.max(axis=0) > 10 * NEUTRAL)
        ranks = np.flatnonzero((is_outside[0] != is_outside[1]) & is_clear).tolist()
        while ranks:
            crossing = _located(equation, before, after, group, rank := ranks.pop(0))
            found.append(crossing)
            if crossing.kind == "torus" and rank + 1 in ranks:
                ranks.remove(rank + 1)  # its conjugate
    return sorted(found, key=lambda crossing: float(crossing.node.u @ before.tangent))


def _located(
    equation: BranchEquation, before: Node, after: Node, group: int, rank: int
) -> Crossing:
    length = float((after.u - before.u) @ before.tangent)
    nodes = {0.0: before, length: after}

    def logarithm(along: float) -> float:
        if along not in nodes:
            low, high = max(s for s in nodes if s < along), min(s for s in nodes if s > along)
            guess = nodes[low].u + (along - low) / (high - low) * (nodes[high].u - nodes[low].u)
            node = equation.corrected(guess, before.tangent)
            if np.linalg.norm(node.u - guess) > (high - low) / 2 + _CLOSE_ENOUGH:
                raise LeftTheBranch
            groups_of(node)
            nodes[along] = node
        return float(groups_of(nodes[along])[group].logarithms[rank])

    # A multiplier that rests on the circle leaves it where it gets beyond its error.
    lowest, highest = sorted(map(logarithm, (0.0, length)))
    level = 0.0 if lowest < 0 else min(2 * lowest + NEUTRAL, (lowest + highest) / 2)
    try:
        root = brentq(lambda along: logarithm(along) - level, 0.0, length, xtol=_PRECISION)
    except SolverFailure:  # the corrector is singular where two branches cross
        root = min(nodes, key=lambda along: abs(logarithm(along)))
        if abs(logarithm(root)) * length > _CLOSE_ENOUGH * (highest - lowest):
            raise
    outside = min((s for s in nodes if logarithm(s) > level), key=lambda s: abs(s - root))
    direction = complex(groups_of(nodes[outside])[group].directions[rank])
    turns = before.tangent[-1] * after.tangent[-1] < 0
    if abs(logarithm(root)) > _LEAP:
        kind = "switch"
    elif abs(direction.imag) > _REAL:
        kind = "torus"
    elif direction.real < 0:
        kind = "period-doubling"
    else:
        kind = "fold" if turns and not group else "transcritical"
    side = np.sign((logarithm(length) - logarithm(0.0)) * nodes[root].tangent[-1])
    upper = complex(direction.real, abs(direction.imag))
    return Crossing(
        kind, nodes[root], upper, bool(group), 0 if kind == "fold" else int(side), rank == 0
    )
