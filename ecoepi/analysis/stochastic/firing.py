"""One event as straight-line code: choose it, make it, keep the summary, and add up the new rates.

Which event comes next is random, so a processor would mispredict a branch on it half of the time.
Here the choice is arithmetic on zeros and ones instead.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.analysis.stochastic.bounds import plus, times, verbatim
from ecoepi.analysis.stochastic.ledger import Indices
from ecoepi.model.compile.native import GROUP, NativeFunction
from ecoepi.model.symbolic import TIME, Expr
from ecoepi.numerics.arrays import Array


def running_totals(rates: Sequence[Expr]) -> list[Expr]:
    return list(accumulate(rates, lambda total, rate: GROUP(plus(total, rate))))


def places_on_the_sheet(changes: Array) -> Indices:
    """Of each entry of the summary. Those that `firing` keeps come first, so it skips the rest."""
    events, columns = changes.shape
    order = np.argsort(~_is_kept(changes).ravel(), kind="stable")
    later = columns + events + np.argsort(order).reshape(-1, columns)
    return np.vstack([np.arange(columns), later]).astype(np.int64)


def _is_kept(changes: Array) -> NDArray[np.bool_]:
    """Peaks, and times of emptying. A count that only rises, or only falls, peaks at an end."""
    rises, falls = changes.max(axis=0) > 0, changes.min(axis=0) < 0
    return np.array([rises & falls, falls])


def firing(
    changes: Array, rates: Sequence[Expr], variables: Sequence[Expr], constants: Sequence[Expr]
) -> NativeFunction:
    """From a ledger's sheet to that sheet after the event, in place: it reads before it writes.

    `changes` has a row for each event. The first of the `constants` picks one, as a share of the
    total rate. With no `rates`, the totals are left as they were.
    """
    counts, totals = ([sympy.Dummy() for _ in rows] for rows in (changes.T, changes))
    mark = times(constants[0], totals[-1])
    is_past = [verbatim("Step", _minus(mark, total)) for total in totals[:-1]]
    after = []
    for count, column in zip(counts, changes.T.astype(int), strict=True):
        steps = zip(np.diff(column).tolist(), is_past, strict=True)
        after.append(_sum([plus(count, column[0]), *(times(k, flag) for k, flag in steps if k)]))
    kept = {}
    has_peak, can_empty = map(np.flatnonzero, _is_kept(changes))
    for k in has_peak:
        rise = _minus(after[k], peak := sympy.Dummy())
        kept[peak] = plus(peak, times(verbatim("Step", rise), rise))
    for k in can_empty:
        emptied = sympy.Dummy()
        kept[emptied] = verbatim("If", counts[k], TIME, emptied)
    moved = dict(zip(variables, after, strict=False))
    new_totals = running_totals([_with(rate, moved) for rate in rates]) or totals
    return NativeFunction(
        [*after, *new_totals, *kept.values()], [*counts, *totals, *kept], constants
    )


def _minus(first: Expr, second: Expr) -> Expr:
    return GROUP(plus(first, times(-1, second)))


def _sum(terms: Sequence[Expr]) -> Expr:
    """By halves, which the processor can add side by side."""
    half = len(terms) // 2
    return GROUP(plus(_sum(terms[:half]), _sum(terms[half:])) if half else terms[0])


def _with(formula: Expr, values: dict[Expr, Expr]) -> Expr:
    """As `xreplace`, but SymPy does not try to simplify the result."""
    if not formula.args:
        return values.get(formula, formula)
    parts = [_with(part, values) for part in formula.args]
    if formula.is_Function:
        return verbatim(type(formula).__name__, *parts)
    return formula.func(*parts, evaluate=False)
