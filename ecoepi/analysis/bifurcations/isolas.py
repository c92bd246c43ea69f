"""Find isolas, the closed branches of equilibria, that are too short for any slice to meet.

Elimination leaves a polynomial q(x, p) in one variable. Beside an isola two of its roots in x are
complex, and they come close to the positive axis as p nears it. So each dip of that angle is zoomed
in on, until the roots turn real or the dip bottoms out.
"""

from itertools import pairwise

import numpy as np

from ecoepi.analysis.equilibria.enclosures import BEGIN, LINK, Program
from ecoepi.numerics.arrays import Array, Eigenvalues

_ZOOMS = 8  # each narrows the interval to an eighth
_SAMPLES = 17  # in each


def values_on_isolas(
    program: Program, size: int, parameters: Array, index: int, values: Array
) -> Array:
    """Values of the parameter, between `values`, that lie on an isola."""
    found: list[float] = []
    rows = program.instructions.tolist()
    for (previous_operation, *_), (operation, _, _, first, count) in pairwise(rows):
        if previous_operation != BEGIN or operation != LINK or count < 3 or len(values) < 3:
            continue
        table = _coefficients(program, first, count, size, parameters, index)
        if len(table) < 3:  # the parameter is a function of the variable, so nothing closes
            continue
        gaps = _least_angles(table, values)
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


def _least_angles(table: Array, values: Array) -> Array:
    """The least angle between a complex root and the positive axis."""
    angles = np.abs(np.angle(_roots(table, values)))
    return np.where(angles > 0, angles, np.pi).min(axis=1)


def _where_real(table: Array, low: float, high: float) -> list[float]:
    for _ in range(_ZOOMS):
        values = np.linspace(low, high, _SAMPLES)
        roots = _roots(table, values)
        counts = ((roots.imag == 0) & (roots.real > 0)).sum(axis=1)
        if counts.max() > counts.min():  # unless both ends lack them, the slices see it anyway
            is_isola = counts.max() > max(counts[0], counts[-1])
            return [float(values[counts == counts.max()].mean())] if is_isola else []
        best = min(max(int(_least_angles(table, values).argmin()), 1), _SAMPLES - 2)
        low, high = values[best - 1], values[best + 1]
    return []
