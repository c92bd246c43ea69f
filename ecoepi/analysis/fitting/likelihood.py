"""How measurements scatter around the curve, as residuals that least squares can minimise.

A cost is −2 log L up to a constant, at the best value of the scatter's own parameter.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar
from scipy.special import gammaln, xlog1py, xlogy

from ecoepi.errors import InputError, unknown_name
from ecoepi.formats.tables.series import Series
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy

NORMAL, LOGNORMAL, POISSON, NEGATIVE_BINOMIAL = ERRORS = (
    "normal", "lognormal", "poisson", "negative-binomial",
)  # fmt: skip
SHARED, EACH = SPREADS = ("shared", "each")  # one spread for all series, or one for each
THRESHOLD = 3.841458820694124  # of the cost, for 95%: χ² with one degree of freedom
_SMALLEST_MEAN = 1e-100  # stands for 0, which has no logarithm
# Above the upper end the scatter is Poisson's, and gammaln would lose its digits.
DISPERSIONS = (1e-3, 1e7)
_DISPERSION_PRECISION = 1e-4  # of its logarithm, which changes the cost by about 1e-8 a point
_WHOLE = 1e-9  # relative: a count that was stored as a float


def error_name(typed: object) -> str:
    name = "-".join(str(typed).lower().replace("_", " ").split())
    name = {"log-normal": LOGNORMAL, "gaussian": NORMAL}.get(name, name)
    if name not in ERRORS:
        raise unknown_name("error model", typed, ERRORS)
    return name


def check_values(error: str, series: Series) -> None:
    values = series.values
    if error == LOGNORMAL and (values <= 0).any():
        index = int(np.argmax(values <= 0))
        raise InputError(
            f"{series.place(index)} holds {values[index]:g}, which has no logarithm, so lognormal "
            "errors cannot produce it. Leaving it out would bias the fit. For counts choose "
            "Poisson or negative binomial errors, which allow zeros; otherwise normal ones."
        )
    is_no_count = (values < 0) | (np.abs(values - values.round()) > _WHOLE * np.abs(values))
    if error in (POISSON, NEGATIVE_BINOMIAL) and is_no_count.any():
        index = int(np.argmax(is_no_count))
        raise InputError(
            f"{series.place(index)} holds {values[index]:g}, but {error} errors are for counts: "
            "whole numbers from 0. Give the raw counts, or choose normal or lognormal errors."
        )


@dataclass(frozen=True, eq=False)
class Likelihood:
    error: str
    values: Array
    resolution: float  # relative: a smaller misfit is the solver's own, and counts as this much

    @property
    def is_of_counts(self) -> bool:
        return self.error in (POISSON, NEGATIVE_BINOMIAL)

    @lazy
    def _logarithms(self) -> Array:
        return np.log(self.values)

    @property
    def level(self) -> float:
        """The constant that fits best."""
        is_of_ratios = self.error == LOGNORMAL
        return math.exp(self._logarithms.mean()) if is_of_ratios else float(self.values.mean())

    @lazy
    def least_squares(self) -> float:
        sizes = len(self.values) if self.error == LOGNORMAL else float(self.values @ self.values)
        return self.resolution**2 * (sizes or 1.0)

    def residuals(self, means: Array, dispersion: Array | float = math.inf) -> Array:
        """Data minus curve: plain, of logarithms, or as roots of the deviance. NaN stays NaN."""
        y = self.values
        if self.error == NORMAL:
            return y - means
        means = np.maximum(means, _SMALLEST_MEAN)
        if self.error == LOGNORMAL:
            return self._logarithms - np.log(means)
        gaps = y - means
        if isinstance(dispersion, float) and dispersion == math.inf:
            lost = gaps
        else:
            lost = (y + dispersion) * _log_ratio(y + dispersion, means + dispersion, gaps)
        gained = y * _log_ratio(np.maximum(y, _SMALLEST_MEAN), means, gaps)
        return np.copysign(np.sqrt(np.abs(2 * (gained - lost))), gaps)

    def dispersion(self, means: Array) -> Array | float:
        """The best k of a variance μ + μ²/k; infinite for the other error models."""
        if self.error != NEGATIVE_BINOMIAL or not np.isfinite(means).all():
            return math.inf
        best = minimize_scalar(
            lambda logarithm: -self._of_counts(means, math.exp(logarithm)),
            bounds=np.log(DISPERSIONS),
            options={"xatol": _DISPERSION_PRECISION},
        )
        return math.exp(best.x)

    def spreads(self, means: Array) -> list[float]:
        """The standard deviation, or for counts the dispersion."""
        return [float(self.dispersion(means)) if self.is_of_counts else self.noise(means)]

    def is_exact(self, means: Array) -> bool:
        return not self.is_of_counts and self.sum_of_squares(means) < self.least_squares

    def noise(self, means: Array) -> float:
        """The size of a typical residual, if this curve is the true one."""
        if self.is_of_counts:
            return 1.0
        return math.sqrt((self.sum_of_squares(means) + self.least_squares) / len(self.values))

    def sum_of_squares(self, means: Array) -> float:
        gaps = self.values - means if self.is_of_counts else self.residuals(means)
        return float(gaps @ gaps)

    def cost(self, means: Array) -> float:
        if self.is_of_counts:
            cost = -2 * self._of_counts(means, float(self.dispersion(means)))
        else:
            cost = len(self.values) * math.log(self.sum_of_squares(means) + self.least_squares)
        return cost if math.isfinite(cost) else math.inf

    def log_likelihood(self, means: Array) -> float:
        """With every constant, and for the data as given, so that error models can be compared."""
        if self.is_of_counts:
            return -self.cost(means) / 2
        count = len(self.values)
        whole = -(self.cost(means) + count * (1 + math.log(2 * math.pi / count))) / 2
        return whole - float(self._logarithms.sum()) if self.error == LOGNORMAL else whole

    def _of_counts(self, means: Array, k: float) -> float:
        y, means = self.values, np.maximum(means, _SMALLEST_MEAN)
        shared = xlogy(y, means) - gammaln(y + 1)
        if k == math.inf:
            return float((shared - means).sum())
        rising = gammaln(y + k) - gammaln(k) - y * math.log(k)
        return float((shared + rising - xlog1py(y + k, means / k)).sum())


def _log_ratio(above: Array, below: Array, gaps: Array) -> Array:
    """log(above/below) with all its digits, where `gaps` is their difference."""
    return np.copysign(np.log1p(np.abs(gaps) / np.minimum(above, below)), gaps)


@dataclass(frozen=True, eq=False)
class SeparateSpreads(Likelihood):
    """The product of one likelihood for each group of values.

    For normal errors the cost is Σ nₖ log Sₖ, over the groups' sums of squares Sₖ. Each group's
    residuals are scaled by σ/σₖ, where σ is the geometric mean of all spreads. Their squares then
    add up to nσ², which is least just where the cost is.
    """

    groups: NDArray[np.int64]

    @lazy
    def parts(self) -> list[tuple[NDArray[np.bool_], Likelihood]]:
        rows = (self.groups == group for group in np.unique(self.groups))
        return [(own, Likelihood(self.error, self.values[own], self.resolution)) for own in rows]

    def residuals(self, means: Array, dispersion: Array | float = math.inf) -> Array:
        plain = super().residuals(means, dispersion)
        if self.is_of_counts:
            return plain
        spreads = np.empty_like(plain)
        for own, part in self.parts:
            squares = (plain[..., own] ** 2).sum(axis=-1, keepdims=True) + part.least_squares
            spreads[..., own] = np.sqrt(squares / len(part.values))
        return plain / spreads * np.exp(np.log(spreads).mean(axis=-1, keepdims=True))

    def dispersion(self, means: Array) -> Array | float:
        each = np.array([part.dispersion(means[own]) for own, part in self.parts])
        return each[self.groups] if np.isfinite(each).all() else math.inf

    def spreads(self, means: Array) -> list[float]:
        return [part.spreads(means[own])[0] for own, part in self.parts]

    def noise(self, means: Array) -> float:
        noises = np.array([part.noise(means[own]) for own, part in self.parts])
        return float(np.exp(np.log(noises)[self.groups].mean()))

    def sum_of_squares(self, means: Array) -> float:
        return sum(part.sum_of_squares(means[own]) for own, part in self.parts)

    def is_exact(self, means: Array) -> bool:
        return any(part.is_exact(means[own]) for own, part in self.parts)

    def cost(self, means: Array) -> float:
        return sum(part.cost(means[own]) for own, part in self.parts)

    def log_likelihood(self, means: Array) -> float:
        return sum(part.log_likelihood(means[own]) for own, part in self.parts)


def likelihood_of(
    error: str, values: Array, resolution: float, groups: NDArray[np.int64]
) -> Likelihood:
    if groups.any() and error != POISSON:
        return SeparateSpreads(error, values, resolution, groups)
    return Likelihood(error, values, resolution)
