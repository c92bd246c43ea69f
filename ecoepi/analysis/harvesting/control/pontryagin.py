"""Pontryagin's principle: at each time the best control minimises H = e^(−δt) L + λ·f.

The costates λ come from the backward pass, which solves the adjoint equations λ′ = −∂H/∂x from
λ(T) = e^(−δT) ∂Φ/∂x. What is left to check is the gap H(u) − min H. It is the gain, to first
order in its length, of a brief change of the control, however large.

Source: Pontryagin, Boltyanskii, Gamkrelidze and Mishchenko, The Mathematical Theory of Optimal
Processes.
"""

import numpy as np

from ecoepi.analysis.harvesting.control.collocation import tabulate
from ecoepi.analysis.harvesting.control.descent import Iterate, Transcription
from ecoepi.analysis.harvesting.control.equations import FLOW, STAGES
from ecoepi.numerics.arrays import Array

_ACROSS = np.linspace(0, 1, 7)  # of the range
_NEARBY = np.outer([-1, 1], [0.1, 0.025, 0.006, 0.0015]).ravel()  # of the span of the plan
_SLIGHT = np.array([-0.01, -0.001, 0.001, 0.01])  # of the range
_EMPTY = 1e-2  # of a population's peak
_NUMBERS_AT_ONCE = 2_000_000


def hamiltonian_gaps(transcription: Transcription, now: Iterate) -> tuple[Array, Array]:
    """For each interval and control, the integral of the gap, and the value that is best overall.

    In discrete time the principle is only that no slight change of a control lowers H. It does
    not hold in this form while a population lies on its floor.
    """
    problem, mesh, is_flow = (
        transcription.setting.problem,
        transcription.mesh,
        transcription.is_flow,
    )
    size, widths = len(transcription.start), problem.high - problem.low
    stages, weights = now.stages[is_flow], transcription.weights[is_flow]
    nodes = transcription.field.nodes[FLOW]
    times = mesh.times[:-1, None] + mesh.lengths[:, None] * nodes
    means = now.controls[is_flow]
    spans = np.maximum(np.ptp(means, axis=0), 1e-3 * np.abs(means).max(axis=0))
    gaps, best = np.empty_like(means), np.empty_like(means)
    for c in range(len(widths)):
        own = stages[:, :, size + c]
        changes = _SLIGHT * widths[c] if problem.is_discrete else _NEARBY * spans[c]
        values = own + np.append(0, changes)[:, None, None]
        if not problem.is_discrete:
            across = problem.low[c] + _ACROSS * widths[c]
            values = np.concatenate([values, across[:, None, None] + 0 * own])
        values = values.clip(problem.low[c], problem.high[c])
        heights = _hamiltonians(transcription, times, stages, weights, c, values)
        with np.errstate(invalid="ignore"):
            lower = np.nan_to_num(heights[0] - heights, nan=0.0, posinf=0.0, neginf=0.0)
        gaps[:, c] = lower.max(axis=0).sum(axis=1)
        best[:, c] = values[lower.sum(axis=2).argmax(axis=0), np.arange(len(own)), 1]
    is_empty = stages[:, -1, :size] < _EMPTY * transcription.peaks(now)
    gaps[(is_empty & (transcription.floors > 0)).any(axis=1)] = 0
    return gaps, best


def _hamiltonians(
    transcription: Transcription, times: Array, stages: Array, weights: Array, control: int,
    values: Array,
) -> Array:  # fmt: skip
    """At each stage, times its share of the interval, for each of the `values` of one control."""
    function, field = transcription.function, transcription.field
    size, width = len(transcription.start), len(field.small)
    at_once = max(_NUMBERS_AT_ONCE // (times.size * (size + 1) * (width + 1)), 1)
    heights = []
    for first in range(0, len(values), at_once):
        some = values[first : first + at_once]
        points = np.tile(stages, (len(some), 1, 1, 1))
        points[..., size + control] = some
        tables = np.empty((some.size, size + 1, width + 1))
        tabulate(
            function, field, FLOW, np.tile(times.ravel(), len(some)), points.reshape(-1, width),
            tables, transcription.scratch,
        )  # fmt: skip
        rates = tables[:, :, 0].reshape(len(some), -1, STAGES, size + 1)
        heights.append(np.einsum("vksr,ksr->vks", rates, weights))
    return np.concatenate(heights)
