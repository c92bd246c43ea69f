"""Lyapunov exponents as a result, and as sums over batches on the way to one."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecoepi.numerics.arrays import Array

BATCHES = 20  # after one more that is thrown away, in which the run and the frame settle
CLEAR = 2.0  # an exponent has a sign if it is this many times its error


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


def smooth_weights(shares: Array) -> Array:
    """At these shares of a run, for a mean that forgets both ends and so converges fast."""
    return np.asarray(np.exp(-0.25 / (shares * (1 - shares))))
