"""The estimate of Lyapunov exponents, and of other long-run growth rates, with their errors.

An exponent is the mean of the logarithms by which a frame of disturbances is stretched between
orthogonalisations. See Benettin, Galgani, Giorgilli and Strelcyn, "Lyapunov characteristic
exponents for smooth dynamical systems and for Hamiltonian systems".
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecoepi.numerics.arrays import Array
from ecoepi.numerics.linear_algebra import orthogonalise

BATCHES = 20  # after one more that is thrown away, in which the run and the frame settle
CLEAR = 2.0  # an exponent has a sign if it is this many times its error
MOST_STEPS = 8000  # in a batch
_FEWEST_STEPS = 400
_STEPS_OF_ONE_VARIABLE = 1e6
_QUICK_BATCHES = 8  # for one rate alone, likewise after one more
_SIGNIFICANT = 3.0  # standard errors
_BLUR = 1e-3  # e-folds


class Spectrum(NamedTuple):
    """One exponent for each variable, largest first."""

    exponents: Array
    errors: Array
    origins: tuple[str, ...]  # "run", "absent" (a population's invasion) or "total"

    @property
    def is_invaded(self) -> bool:
        return any(o == "absent" and x > CLEAR * e for x, e, o in zip(*self, strict=True))

    @property
    def sign(self) -> int:
        """Of the largest exponent, leaving out totals and populations that could invade."""
        signs = [
            (int(x > CLEAR * e) - int(x < -CLEAR * e), origin)
            for x, e, origin in zip(*self, strict=True)
        ]
        return max((s for s, o in signs if o == "run" or (o == "absent" and s < 1)), default=-1)


@dataclass(frozen=True, eq=False)
class Estimate:
    """A computation under way."""

    time: float
    state: Array
    frame: Array  # disturbances in columns: first the run's own, then those of absent populations
    sums: Array  # a row per batch: its duration, each log growth, then how much of each is in doubt

    @property
    def is_done(self) -> bool:
        return len(self.sums) > BATCHES

    def spectrum(self, own: int, absent: int) -> Spectrum:
        """The error is two standard errors over the batches, plus any drift and any doubt."""
        durations, (growth, doubts) = self.sums[1:, :1], np.hsplit(self.sums[1:, 1:], 2)
        rates, half, whole = growth / durations, len(growth) // 2, durations.sum()
        drift = np.abs(rates[:half].mean(axis=0) - rates[half:].mean(axis=0)) / 2
        errors = 2 * standard_error(rates) + drift + (1 + doubts.sum(axis=0)) / whole
        return in_order(growth.sum(axis=0) / whole, errors, own, absent)


def batch_steps(variables: int) -> int:
    """A step costs the cube of the number of variables, so large models get fewer."""
    return int(np.clip(_STEPS_OF_ONE_VARIABLE / variables**3, _FEWEST_STEPS, MOST_STEPS))


def stretch(matrices: Array, frame: Array) -> tuple[Array, Array]:
    """The frame after the matrices, and the logarithm of how each stretches its columns."""
    frame, triangles = orthogonalise(matrices, np.ascontiguousarray(frame))
    with np.errstate(divide="ignore"):
        return frame, np.log(np.diagonal(triangles, axis1=1, axis2=2))


def in_order(exponents: Array, errors: Array, own: int, absent: int) -> Spectrum:
    """They come as the run's `own`, then those of `absent` populations, then those of totals."""
    origins = ["run"] * own + ["absent"] * absent + ["total"] * (len(errors) - own - absent)
    errors = np.where(np.arange(len(errors)) < own + absent, errors, 0.0)
    order = np.argsort(-exponents, kind="stable")
    return Spectrum(exponents[order], errors[order], tuple(origins[k] for k in order))


def tilted(size: int) -> Array:
    """A frame in which no direction stays trapped in an invariant subspace."""
    return np.asarray(np.linalg.qr(np.random.default_rng(0).standard_normal((size, size)))[0])


def standard_error(rates: Array) -> Array:
    return np.asarray(rates.std(axis=0, ddof=1) / np.sqrt(len(rates)))


def smooth_weights(durations: Array) -> Array:
    """For a mean over these intervals that forgets both ends, and so converges fast.

    See Das and others, "Quantitative quasiperiodicity".
    """
    middles = (np.cumsum(durations) - durations / 2) / durations.sum()
    with np.errstate(divide="ignore"):
        weights = np.exp(-0.25 / (middles * (1 - middles)).clip(0))
    return np.asarray(weights / (weights @ durations))


class GrowthRate(NamedTuple):
    """lim (1/t) log x(t), of a disturbance or of a population, as measured over `duration`."""

    value: float
    error: float
    duration: float

    @property
    def is_positive(self) -> bool:
        return self.value > _SIGNIFICANT * self.error

    @property
    def is_negative(self) -> bool:
        return self.value < -_SIGNIFICANT * self.error

    @property
    def has_sign(self) -> bool:
        return self.is_positive or self.is_negative

    def pooled(self, other: "GrowthRate") -> "GrowthRate":
        """Over both runs together."""
        duration = self.duration + other.duration
        growth = self.value * self.duration + other.value * other.duration
        error = float(np.hypot(self.error * self.duration, other.error * other.duration))
        return GrowthRate(growth / duration, error / duration, duration)


def growth_rates(durations: Array, changes: Array, blur: float = _BLUR) -> list[GrowthRate]:
    """For each column of the changes of a logarithm over consecutive intervals.

    The errors are by batch means. `blur` is a change over the whole run that would mean nothing.
    """
    times, logarithms = np.cumsum(durations), np.cumsum(changes, axis=0)
    whole = float(times[-1])
    if not (changes.size and whole > 0 and np.isfinite(logarithms[-1]).all()):
        return [GrowthRate(np.nan, np.inf, whole)] * changes.shape[1]
    edges = whole / (_QUICK_BATCHES + 1) * np.arange(1, _QUICK_BATCHES + 2)
    on_edges = np.array([np.interp(edges, times, column) for column in logarithms.T]).T
    errors = standard_error(np.diff(on_edges, axis=0) / edges[0]) + blur / whole
    values = smooth_weights(durations) @ changes
    return [GrowthRate(*pair, whole) for pair in zip(values.tolist(), errors.tolist(), strict=True)]
