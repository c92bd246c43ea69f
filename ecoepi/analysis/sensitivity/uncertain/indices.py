"""Sobol indices and partial rank correlations, with their standard errors.

For two independent samples A and B, and Aᵢ which is A with column i taken from B,

    first-order Sᵢ = mean(f(B) (f(Aᵢ) − f(A))) / V,    total Tᵢ = mean((f(A) − f(Aᵢ))²) / 2V,

where V is the variance of f. See Saltelli and others, "Variance based sensitivity analysis of model
output. Design and estimator for the total sensitivity index". For PRCC see Marino, Hogue, Ray and
Kirschner, "A methodology for performing global uncertainty and sensitivity analysis in systems
biology".

The points come in replicates, each a Sobol sequence with its own scrambling. They are independent,
as the points within one are not, so their scatter gives the errors.
"""

from typing import NamedTuple

import numpy as np

from ecoepi.numerics.arrays import Array

_POINTS_FOR_EACH = 8  # in a replicate, for each value, before it has a PRCC of its own
_EXPLAINED = 1e-12  # of the ranks' variance: so little is left by rounding alone


class Estimate(NamedTuple):
    """Each has an entry for each uncertain value."""

    values: Array
    errors: Array

    @classmethod
    def unknown(cls, count: int) -> "Estimate":
        return cls(np.full(count, np.nan), np.full(count, np.nan))


def sobol_indices(outputs: Array) -> tuple[Estimate, Estimate]:
    """First-order and total. `outputs[replicate, point]` has f(A), f(B), and then each f(Aᵢ).

    A point at which any of them is NaN does not count. The errors are the jackknife's.
    """
    is_whole = ~np.isnan(outputs.sum(axis=2, keepdims=True))
    known = outputs[is_whole[:, :, 0]][:, :2]
    centred = np.where(is_whole, (outputs - known.mean()) / np.ptp(known), 0.0)
    a, b, mixed = centred[:, :, :1], centred[:, :, 1:2], centred[:, :, 2:]
    terms = is_whole, (a + b) / 2, (a**2 + b**2) / 2, b * (mixed - a), (a - mixed) ** 2 / 2
    sums = [term.sum(axis=1) for term in terms]
    # The first row is for all replicates, and each further one lacks one of them.
    count, mean, square, *products = (own.sum(0) - np.vstack([0 * own[:1], own]) for own in sums)
    first, total = (own / (square - mean**2 / count) for own in products)
    spread = np.sqrt(len(outputs) - 1)
    return (
        Estimate(first[0], spread * first[1:].std(axis=0)),
        Estimate(total[0], spread * total[1:].std(axis=0)),
    )


def rank_correlations(values: Array, outputs: Array) -> Estimate:
    """`values[replicate, point]` is a row of the uncertain values. NaN outputs do not count."""
    tables = np.dstack([values, outputs])
    each = [table[np.isfinite(table[:, -1])] for table in tables]
    whole, size = np.vstack(each), values.shape[2]
    if len(whole) <= size + 2:
        return Estimate.unknown(size)
    found = _partial(whole)
    if min(map(len, each)) < _POINTS_FOR_EACH * (size + 1):  # as if the points were independent
        return Estimate(found, (1 - found**2) / np.sqrt(len(whole) - size - 2))
    return Estimate(found, np.std([*map(_partial, each)], axis=0, ddof=1) / np.sqrt(len(each)))


def _partial(table: Array) -> Array:
    """Of the ranks of each column with those of the last, once the others' are regressed out."""
    from scipy.stats import rankdata  # slow to import

    covariance = np.cov(rankdata(np.ascontiguousarray(table.T), axis=1))
    among, with_output, variance = covariance[:-1, :-1], covariance[:-1, -1], covariance[-1, -1]
    inverse = np.linalg.inv(among)
    slopes = inverse @ with_output
    own, left = slopes**2 / inverse.diagonal(), max(variance - with_output @ slopes, 0.0)
    has_a_part = own + left > _EXPLAINED * variance
    return np.sign(slopes) * np.sqrt(np.divide(own, own + left, out=0 * own, where=has_a_part))
