"""Run a lattice of cells first, and then only the cells between points of it that disagree."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.regimes.outcomes import UNDECIDED, Regime
from ecoepi.runtime.deadlines import working_time

Indices = NDArray[np.int64]

QUICK_STRIDE = 4  # between the compiled runs
STRIDE = 8  # between the runs that are followed at length
_FEWEST_STRIDES = 3  # across a small map, whose stride is shortened


@dataclass
class LongRuns:
    """The long runs of a band so far, so that one that runs out of time can be taken up again."""

    runs: dict[int, Regime] = field(default_factory=dict)
    postponed: set[int] = field(default_factory=set)  # cells


def from_lattice(
    shape: tuple[int, int], groups: Indices, compute: Callable[[Indices], Indices]
) -> Indices:
    """`compute` for every cell, or what the lattice points of its group around it agree on."""
    height, width = shape
    sides = []
    for count in shape:
        below = np.arange(count) // QUICK_STRIDE * QUICK_STRIDE
        sides.append((below, np.minimum(below + QUICK_STRIDE, count - 1)))
    corners = np.array(
        [(rows[:, None] * width + columns).ravel() for rows, columns in product(*sides)]
    )
    lattice, results = np.unique(corners), np.zeros(height * width, np.int64)
    results[lattice] = compute(lattice)
    votes = np.where(groups[corners] == groups, results[corners], np.nan)
    lowest, highest = np.fmin.reduce(votes), np.fmax.reduce(votes)
    agreed, others = lowest == highest, np.ones(len(results), bool)
    others[lattice] = False
    results[others & agreed] = lowest[others & agreed]
    if (disputed := np.flatnonzero(others & ~agreed)).size:
        results[disputed] = compute(disputed)
    return results


def completed(
    shape: tuple[int, int],
    known: list[Regime],
    is_open: NDArray[np.bool_],
    follow: Callable[[int], Regime],
    allowance: int,
    seconds: float,
    long_runs: LongRuns,
) -> list[Regime]:
    """Decide the cells whose run no equilibrium caught quickly.

    These need long runs, so they are done on a lattice that is halved step by step. A cell takes
    its neighbours' result if they have its stable equilibria and agree; otherwise it gets a run.
    """
    height, width = shape
    end = working_time() + seconds
    results, decided = list(known), dict[tuple[int, int], Regime]()
    rows, columns = np.divmod(np.flatnonzero(is_open), width)
    # The spacing of the coarsest lattice that a cell lies on. The far edges lie on all of them.
    stride = min(STRIDE, 1 << max((max(shape) // _FEWEST_STRIDES).bit_length() - 1, 0))
    bits = (
        np.where(rows == height - 1, 0, rows) | np.where(columns == width - 1, 0, columns) | stride
    )
    for k in np.argsort(-(bits & -bits), kind="stable").tolist():
        row, column, step = int(rows[k]), int(columns[k]), 2 * int(bits[k] & -bits[k])
        cell = row * width + column
        around = product(_enclosing(row, step, height), _enclosing(column, step, width))
        votes = {
            decided[p] for p in around if p in decided and known[p[0] * width + p[1]] == known[cell]
        }
        if len(votes) == 1 and step <= stride:
            results[cell] = votes.pop()
            if long_runs.postponed and UNDECIDED in results[cell]:
                long_runs.postponed.add(cell)
        elif cell in long_runs.runs:
            results[cell] = long_runs.runs[cell]
        elif len(long_runs.runs) < allowance and working_time() < end:
            results[cell] = long_runs.runs[cell] = follow(cell)
        else:
            results[cell] = (*known[cell], UNDECIDED)
            long_runs.postponed.add(cell)
        decided[row, column] = results[cell]
    return results


def _enclosing(index: int, step: int, count: int) -> set[int]:
    return (
        {index}
        if index == count - 1
        else {index // step * step, min(-(-index // step) * step, count - 1)}
    )
