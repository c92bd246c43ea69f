"""From the staircase on a refined mesh to a plan with clean jumps and straight pieces.

Refinement confines a jump of a control, and the ringing beside a singular arc, to a cluster of very
short intervals. The cluster is replaced by the one jump that keeps the control's integral.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.harvesting.control.hamiltonian import is_linear_in
from ecoepi.analysis.harvesting.control.mesh import SAME_TIME, Mesh
from ecoepi.analysis.harvesting.control.problem import Problem
from ecoepi.numerics.arrays import Array, Flags, Integers

STEEP = 0.03  # of a control's span: a larger change between neighbours is refined, or is a jump
_NEGLIGIBLE_SPAN = 1e-6  # of a control's size
_SHORT = 20  # times the finest length: such intervals beside a jump belong to its cluster
_CLOSE = 3  # intervals between turning points, which a true swing of a control exceeds
_UNSEEN = 1e-3  # of a control's span
_BRIEF = 1e-3  # of the horizon
_MOST_TRADES = 200
_ON_A_BOUND = 1e-9  # of the range


class Cluster(NamedTuple):
    control: int
    first: int  # its intervals
    last: int
    time: float  # of the jump
    before: float
    after: float


def is_break(times: Array, breaks: Array) -> Flags:
    """Of each time between two intervals."""
    tolerance = SAME_TIME * times[-1] / 2
    inner = times[1:-1]
    return np.asarray(
        breaks.searchsorted(inner - tolerance) < breaks.searchsorted(inner + tolerance)
    )


def steepness(mesh: Mesh, breaks: Array) -> Array:
    """Of each control between neighbours, in units of `STEEP`. At a break it is free to jump."""
    spans = np.maximum(mesh.spans, _NEGLIGIBLE_SPAN * np.abs(mesh.means).max(axis=0))
    changes = np.abs(np.diff(mesh.means, axis=0)) / (STEEP * np.where(spans > 0, spans, 1))
    changes[is_break(mesh.times, breaks)] = 0
    return np.asarray(changes)


def _clusters(mesh: Mesh, breaks: Array) -> Iterator[Cluster]:
    lengths, is_steep = mesh.lengths, steepness(mesh, breaks) > 1
    is_short = lengths <= _SHORT * mesh.finest
    is_open = np.concatenate([[False], ~is_break(mesh.times, breaks), [False]])  # at each time
    is_joined = is_short[1:] & is_short[:-1] & is_open[1:-1]
    firsts = np.append(0, 1 + np.flatnonzero(~is_joined))
    for first, end in zip(firsts, np.append(firsts[1:], len(lengths)), strict=True):
        if not is_short[first]:
            continue
        begin, length = mesh.times[first], mesh.times[end] - mesh.times[first]
        for c in np.flatnonzero(is_steep[max(first - 1, 0) : end].any(axis=0)):
            values = mesh.means[first:end, c]
            before, after = mesh.means[[first - is_open[first], end - 1 + is_open[end]], c]
            # Else it is a pulse, or a steep but smooth change, and stays as it is.
            largest = np.abs(np.diff([before, *values, after])).max()
            if abs(after - before) > 0.3 * largest > 0.1 * abs(after - before):
                share = (after - values @ lengths[first:end] / length) / (after - before)
                if 0 < share < 1:
                    yield Cluster(int(c), first, end - 1, begin + share * length, before, after)


def with_clean_jumps(mesh: Mesh, breaks: Array) -> tuple[Mesh, Flags]:
    """Also, for each time between two intervals and each control, whether it may jump there."""
    clusters, is_kept = list(_clusters(mesh, breaks)), np.ones(len(mesh.times), bool)
    for cluster in clusters:
        is_kept[cluster.first + 1 : cluster.last + 1] = False
    return _with_jumps(mesh, mesh.times[is_kept], clusters, breaks)


def with_sharp_switches(problem: Problem, mesh: Mesh, breaks: Array) -> tuple[Mesh, Flags] | None:
    """With one jump for each passage of a linear control from bound to bound, if there is any.

    Where the goal hardly depends on its shape, a descent leaves such a passage half resolved.
    """
    clusters = []
    for c, sides in enumerate(sides_of(problem, mesh.means).T):
        bound = np.flatnonzero(sides)
        for k in np.flatnonzero((np.diff(bound) > 1) & (np.diff(sides[bound]) != 0)):
            if is_linear_in(problem, problem.controls[c]):
                first, end = int(bound[k]) + 1, int(bound[k + 1])
                before, after = mesh.means[[first - 1, end], c]
                time = (
                    mesh.lengths[first:end] @ (after - mesh.means[first:end, c]) / (after - before)
                )
                clusters.append(Cluster(c, first, end - 1, mesh.times[first] + time, before, after))
    return _with_jumps(mesh, mesh.times, clusters, breaks) if clusters else None


def without_ringing(problem: Problem, mesh: Mesh, jumps: Flags) -> Array:
    """The means, with the zigzags on singular arcs levelled.

    The goal feels little more of such an arc than its integral, so a descent leaves them. Each
    turning point that is close to another, or to the arc's end, trades with its neighbours.
    """
    means, lengths = _without_undershoots(problem, mesh), mesh.lengths
    is_free = sides_of(problem, means) == 0
    conductances = lengths[1:] * lengths[:-1] / (lengths[1:] + lengths[:-1]) / 2
    for c, values in enumerate(means.T):
        is_joined = is_free[1:, c] & is_free[:-1, c] & ~jumps[:, c]
        if not (is_joined.any() and is_linear_in(problem, problem.controls[c])):
            continue
        is_an_end = ~(np.append(False, is_joined) & np.append(is_joined, False))
        for _ in range(_MOST_TRADES):
            rises = np.diff(values) * is_joined
            signs = np.sign(rises) * (np.abs(rises) > _UNSEEN * mesh.spans[c])
            turns = np.pad(signs[1:] * signs[:-1] < 0, 1)
            company = np.convolve(turns | is_an_end, np.ones(2 * _CLOSE + 1))[_CLOSE:-_CLOSE]
            if not (rings := turns & (company > 1)).any():
                break
            flows = conductances * rises * (rings[1:] | rings[:-1])
            values += np.diff(np.pad(flows, 1)) / lengths
    return means


def _without_undershoots(problem: Problem, mesh: Mesh) -> Array:
    """Between a singular arc and one bound, a control may ring as far as the other bound."""
    means = mesh.means.copy()
    for c, sides in enumerate(sides_of(problem, means).T):
        edges = 1 + np.flatnonzero(np.diff(sides))
        for first, end in pairwise(edges if is_linear_in(problem, problem.controls[c]) else ()):
            beside = {int(sides[first - 1]): first - 1, int(sides[end]): end}
            is_brief = mesh.times[end] - mesh.times[first] < _BRIEF * problem.horizon
            if is_brief and sides[first] and beside.keys() == {0, -sides[first]}:
                means[first:end, c] = mesh.means[beside[0], c]
    return means


def _with_jumps(
    mesh: Mesh, kept: Array, clusters: list[Cluster], breaks: Array
) -> tuple[Mesh, Flags]:
    times = np.union1d(kept, [cluster.time for cluster in clusters])
    times = times[np.diff(times, append=np.inf) > SAME_TIME * times[-1]]
    owners = mesh.times[1:-1].searchsorted((times[1:] + times[:-1]) / 2)
    means, jumps = mesh.means[owners], np.zeros((len(times) - 2, mesh.means.shape[1]), bool)
    jumps[is_break(times, breaks)] = True
    for c, first, last, time, before, after in clusters:
        inside = np.flatnonzero((first <= owners) & (owners <= last))
        means[inside, c] = np.where(times[inside + 1] + times[inside] < 2 * time, before, after)
        jumps[is_break(times, np.array([time])), c] = True
    return Mesh(times, means, np.zeros_like(means), mesh.finest[owners]), jumps


def sides_of(problem: Problem, means: Array, share: float = _ON_A_BOUND) -> Integers:
    """−1 where a control is on its lower bound, 1 on its upper bound, and else 0."""
    margin = share * (problem.high - problem.low)
    return np.asarray((means >= problem.high - margin) * 1 - (means <= problem.low + margin))


def with_tilts(problem: Problem, mesh: Mesh, jumps: Flags) -> Mesh:
    """Each line takes the harmonic mean of the slopes to its neighbours, so it makes no new peak.

    Source: van Leer, Towards the ultimate conservative difference scheme.
    """
    if len(mesh.means) < 3:
        return mesh
    lengths, unknown = mesh.lengths[:, None], np.full((1, mesh.means.shape[1]), np.nan)
    slopes = np.diff(mesh.means, axis=0) / ((lengths[1:] + lengths[:-1]) / 2)
    slopes[jumps] = np.nan
    left, right = np.concatenate([unknown, slopes]), np.concatenate([slopes, unknown])
    left, right = np.where(np.isnan(left), right, left), np.where(np.isnan(right), left, right)
    with np.errstate(all="ignore"):
        tilts = np.where(left * right > 0, 2 * left * right / (left + right), 0) * lengths
    room = 2 * np.minimum(mesh.means - problem.low, problem.high - mesh.means).clip(0)
    return mesh._replace(tilts=tilts.clip(-room, room))
