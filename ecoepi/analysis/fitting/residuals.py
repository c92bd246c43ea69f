"""Tests of whether the residuals look like the noise that was assumed."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtr, stdtr

from ecoepi.analysis.fitting.likelihood import LOGNORMAL, NORMAL, POISSON, THRESHOLD, Likelihood
from ecoepi.analysis.fitting.problem import Problem
from ecoepi.numerics.arrays import Array
from ecoepi.wording import fitting as words

# The chance of a false alarm from one kind of test. Of five kinds, about one fit in forty gets one.
PLAINLY = 0.005
_FEWEST = 8  # residuals, to look for a pattern in
_UNEQUAL = 2.0  # spreads that differ by less do little harm
_SMALLEST_EXPECTED = 0.5  # a count's mean; below it, residuals are nearly all alike by nature
_DEPENDENT = 1e-9  # relative: one series follows from the others


def warnings_for(problem: Problem, likelihood: Likelihood, means: Array) -> list[str]:
    if likelihood.is_exact(means):
        return [words.EXACT_DATA]
    residuals = likelihood.residuals(means, likelihood.dispersion(means)) / likelihood.noise(means)
    return [
        *_not_followed(problem, likelihood, means),
        *_patterns(problem, likelihood, means, residuals),
        *_spreads(problem, means, residuals),
        *_outlier(problem, residuals),
        *_dependence(problem),
    ]


def _not_followed(problem: Problem, likelihood: Likelihood, means: Array) -> Iterator[str]:
    """A fit may beat the data's mean while one series is plainly worse than its own."""
    lost = []
    for series, part in zip(problem.series, problem.parts, strict=True):
        own = Likelihood(problem.error, series.values, likelihood.resolution)
        level = np.full(len(series.values), own.level)
        if np.ptp(series.values) and own.cost(means[part]) > own.cost(level) + THRESHOLD:
            lost.append(series.label)
    if lost:
        yield words.not_followed(lost)


def _patterns(
    problem: Problem, likelihood: Likelihood, means: Array, residuals: Array
) -> Iterator[str]:
    level, waving, biased = PLAINLY / len(problem.series), [], []
    for series, part in zip(problem.series, problem.parts, strict=True):
        tells = means[part] > (_SMALLEST_EXPECTED if likelihood.is_of_counts else -math.inf)
        _, rows = np.unique(series.times[tells], return_inverse=True)
        own = np.bincount(rows, residuals[part][tells]) / np.sqrt(np.bincount(rows))
        if (count := len(own)) < _FEWEST or not np.ptp(own):
            continue
        # Von Neumann's ratio: neighbours that are alike make the differences small.
        ratio = (np.diff(own) ** 2).sum() / (count * own.var())
        if ndtr((ratio - 2) / math.sqrt(4 * (count - 2) / (count**2 - 1))) < level:
            waving.append(series.label)
            continue
        gaps = (series.values - means[part])[tells] if likelihood.is_of_counts else own
        t = gaps.mean() / (gaps.std(ddof=1) or math.inf) * math.sqrt(len(gaps))
        if 2 * stdtr(len(gaps) - 1, -abs(t)) < level:
            biased.append(words.one_sided(series.label, bool(t > 0)))
    yield from [words.correlated(waving)] * bool(waving) + biased


def _spreads(problem: Problem, means: Array, residuals: Array) -> Iterator[str]:
    spare = len(residuals) - len(problem.unknowns)
    if problem.error == POISSON:
        tells = means > _SMALLEST_EXPECTED
        pearson = float(((problem.values - means)[tells] ** 2 / means[tells]).sum())
        spare = int(tells.sum()) - len(problem.unknowns)
        if spare > 0 and chdtrc(spare, pearson) < PLAINLY:
            yield words.overdispersed(pearson / spare)
    if problem.error not in (NORMAL, LOGNORMAL):
        return
    parts = [
        (s, p)
        for s, p in zip(problem.series, problem.parts, strict=True)
        if len(s.times) >= _FEWEST
    ]
    pairs = list(combinations(parts, 2))
    for (one, first), (other, second) in pairs:
        if abs(ratio := _spread_ratio(residuals[first], residuals[second], len(pairs))) > 0:
            wide, narrow = (one, other) if ratio > 0 else (other, one)
            is_shared = len(problem.spread_names) == 1 and wide.name != narrow.name
            yield words.unequal_spread(
                wide.label, narrow.label, abs(ratio), problem.error, is_shared
            )
            return
    order = np.argsort(np.abs(means))
    half = len(order) // 2
    if half >= _FEWEST and (
        ratio := _spread_ratio(residuals[order[-half:]], residuals[order[:half]], 1)
    ):
        yield words.changing_spread(abs(ratio), ratio > 0, problem.error)


def _spread_ratio(first: Array, second: Array, tests: int) -> float:
    """How many times wider the first is, or minus that for the second; 0 unless it is plain."""
    (narrow, few), (wide, many) = sorted((float(np.mean(r**2)), len(r)) for r in (first, second))
    if not narrow or 2 * tests * fdtrc(many, few, wide / narrow) >= PLAINLY:
        return 0.0
    ratio = math.sqrt(wide / narrow)
    return 0.0 if ratio < _UNEQUAL else ratio if np.mean(first**2) == wide else -ratio


def _outlier(problem: Problem, residuals: Array) -> Iterator[str]:
    worst, spare = int(np.argmax(np.abs(residuals))), len(residuals) - len(problem.unknowns) - 1
    if spare < _FEWEST // 2:
        return
    others = math.sqrt((np.delete(residuals, worst) ** 2).sum() / spare)
    if problem.error not in (NORMAL, LOGNORMAL):
        others = max(others, 1.0)
    distance = abs(float(residuals[worst])) / others if others else math.inf
    if 2 * len(residuals) * stdtr(spare, -distance) < PLAINLY:
        series, part = next(
            p for p in zip(problem.series, problem.parts, strict=True) if worst < p[1].stop
        )
        yield words.outlier(series.place(worst - part.start))


def _dependence(problem: Problem) -> Iterator[str]:
    """A column that was worked out from the others, such as R = N − S − I, is no new evidence."""
    first = problem.series[0]
    together = [one for one in problem.series if np.array_equal(one.times, first.times)]
    varying = [one for one in together if np.ptp(one.values) and one.experiment == first.experiment]
    if len(varying) < 2 or len(first.times) <= len(varying) + 1:
        return
    columns = np.array([(one.values - one.values.mean()) / np.ptp(one.values) for one in varying])
    _, sizes, axes = np.linalg.svd(columns.T, full_matrices=False)
    if sizes[-1] < _DEPENDENT * sizes[0]:
        tied = np.abs(axes[-1]) > math.sqrt(_DEPENDENT)
        yield words.dependent(
            [one.name for one, is_tied in zip(varying, tied, strict=True) if is_tied]
        )


def expected_coverage(problem: Problem, threshold: float) -> float:
    """Of a profile interval where the spread is estimated too. It is exact for a linear model."""
    count, spare = len(problem.values), len(problem.values) - len(problem.unknowns)
    return 1 - float(fdtrc(1, spare, spare * math.expm1(threshold / count)))
