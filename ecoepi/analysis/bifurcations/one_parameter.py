"""The prepared polynomials of a model, with all parameters but one multiplied out."""

from itertools import pairwise

import numpy as np

from ecoepi.analysis.equilibria.enclosures import BEGIN, LINK, Program
from ecoepi.analysis.equilibria.plan import Plan
from ecoepi.numerics.arrays import Array, Eigenvalues, Integers
from ecoepi.runtime.caches import shared

_SAFE = 1e200
_ZOOMS = 8


@shared()
def _merged(plan: Plan, size: int, index: int, one: int) -> tuple[Program, Integers]:
    """A program whose terms stand for groups of the plan's terms, and the group of each.

    Terms of opposite sign stay apart, so nothing cancels. The solver allows for rounding by
    counting a term's factors, so the parameters that go are replaced by the factor `one`.
    """
    program, kept = plan.program, {*range(size), size + index}
    factors, signs = program.factors.tolist(), (program.term_coefficients > 0).tolist()
    terms = [factors[start:stop] for start, stop in pairwise(program.factor_starts.tolist())]
    groups: list[int] = []
    merged: list[list[int]] = []
    starts = [0]
    for start, stop in pairwise(program.polynomial_starts.tolist()):
        places: dict[tuple[object, ...], int] = {}
        for term, sign in zip(terms[start:stop], signs[start:stop], strict=True):
            rest = [factor for factor in term if factor in kept]
            place = places.setdefault((sign, *rest), len(merged))
            if place == len(merged):
                merged.append([*rest, one])
            merged[place] += [one] * (len(term) + 2 - len(merged[place]))
            groups.append(place)
        starts.append(len(merged))
    shape = program._replace(
        polynomial_starts=np.array(starts, np.int64),
        factor_starts=np.cumsum([0, *map(len, merged)], dtype=np.int64),
        factors=np.array([factor for term in merged for factor in term], np.int64),
    )
    return shape, np.array(groups, np.int64)


def specialize(plan: Plan, size: int, parameters: Array, index: int) -> Program:
    """Far fewer terms for each slice. The result expects a 1 after the last parameter."""
    program, values = plan.program, np.r_[np.ones(size), np.abs(parameters), 1.0]
    values[size + index] = 1.0
    shape, groups = _merged(plan, size, index, len(values) - 1)
    starts = program.factor_starts
    products = np.multiply.reduceat(np.r_[values[program.factors], 1.0], starts)[:-1]
    terms = np.where(starts[1:] > starts[:-1], products, 1.0) * program.term_coefficients
    if not (len(terms) and 1 / _SAFE < np.abs(terms).min() <= np.abs(terms).max() < _SAFE):
        return program
    return shape._replace(term_coefficients=np.bincount(groups, terms).astype(float))


def hidden_loops(
    program: Program, size: int, parameters: Array, index: int, values: Array
) -> Array:
    """Values between `values` at which a closed branch may lie, too short for any to meet it.

    Beside such a loop its two equilibria are complex, and they come close to the real axis.
    """
    found: list[float] = []
    rows = program.instructions.tolist()
    for before, (operation, _, _, first, count) in pairwise(rows):
        if before[0] != BEGIN or operation != LINK or count < 3 or len(values) < 3:
            continue
        table = _coefficients(program, first, count, size, parameters, index)
        if len(table) < 3:  # the parameter is a function of the variable, so nothing closes
            continue
        gaps = _imaginary_parts(table, values)
        left, middle, right = gaps[:-2], gaps[1:-1], gaps[2:]
        before, after = np.diff(values)[:-1], np.diff(values)[1:]
        slope = np.maximum((left - middle) / before, (right - middle) / after)
        dips = (middle < left) & (middle <= right) & (middle < 3 * slope * (before + after))
        for k in dips.nonzero()[0].tolist():
            found += _where_real(table, values[k], values[k + 2])
    return np.array(found)


def _coefficients(
    program: Program, first: int, count: int, size: int, parameters: Array, index: int
) -> Array:
    """By power of the parameter (rows) and of the variable (columns)."""
    edges = program.polynomial_starts[first : first + count + 1]
    starts = program.factor_starts[edges[0] : edges[-1] + 1]
    factors = program.factors[starts[0] : starts[-1]]
    owners = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    is_swept = factors == size + index
    terms = program.term_coefficients[edges[0] : edges[-1]].copy()
    np.multiply.at(terms, owners[~is_swept], np.abs(parameters)[factors[~is_swept] - size])
    powers = np.bincount(owners[is_swept], minlength=len(terms))
    table = np.zeros((powers.max() + 1, count))
    np.add.at(table, (powers, np.repeat(np.arange(count), np.diff(edges))), terms)
    return table


def _roots(table: Array, values: Array) -> Eigenvalues:
    coefficients = np.abs(values)[:, None] ** np.arange(len(table)) @ table
    companions = np.tile(np.eye(table.shape[1] - 1, k=-1), (len(values), 1, 1))
    column = -coefficients[:, :-1] / coefficients[:, -1:]
    companions[:, :, -1] = np.where(np.isfinite(column), column, 0.0)
    return np.linalg.eigvals(companions).astype(complex)


def _imaginary_parts(table: Array, values: Array) -> Array:
    """The least angle between a complex root and the positive axis."""
    angles = np.abs(np.angle(_roots(table, values)))
    return np.where(angles > 0, angles, np.pi).min(axis=1)


def _where_real(table: Array, low: float, high: float) -> list[float]:
    for _ in range(_ZOOMS):
        values = np.linspace(low, high, 17)
        roots = _roots(table, values)
        counts = ((roots.imag == 0) & (roots.real > 0)).sum(axis=1)
        if counts.max() > counts.min():  # unless both ends lack them, the slices see it anyway
            is_loop = counts.max() > max(counts[0], counts[-1])
            return [float(values[counts == counts.max()].mean())] if is_loop else []
        best = min(max(int(_imaginary_parts(table, values).argmin()), 1), 15)
        low, high = values[best - 1], values[best + 1]
    return []
