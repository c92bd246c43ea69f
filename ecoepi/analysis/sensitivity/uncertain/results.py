"""What `global_sensitivity` returns, and how it is read off the samples."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ecoepi.analysis.display import Tabular, frame_of
from ecoepi.analysis.sensitivity.uncertain.indices import Estimate, rank_correlations, sobol_indices
from ecoepi.analysis.sensitivity.uncertain.inputs import Inputs
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array
from ecoepi.wording import uncertainty as words

if TYPE_CHECKING:
    import pandas as pd

QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
_MOST_MISSING = 0.01  # of the samples; with more, the rest are no longer independent enough
_NO_SPREAD = 1e-6  # relative: what the solver's errors alone could cause
_FEWEST_EFFECTIVE = 25  # samples that carry the variance; with fewer, the errors are understated
_ROUGH = 0.02  # a larger standard error is pointed out
_HIDDEN = 0.1  # a first-order index above this, with a PRCC whose square is below a quarter of it
_TELLING = 0.75  # of a range: if all failures lie in a smaller part of it, that is said


class Draws(NamedTuple):
    values: Array  # [replicate, point] has the rows of A and of B
    outputs: Array  # as `sobol_indices` takes them
    cut_off: float  # the share of the runs whose peak or trough was still to come at the horizon
    reason: str  # of the first sample without a value


@dataclass(frozen=True, eq=False)
class GlobalSensitivity(Tabular):
    """How uncertain values spread a result, from `global_sensitivity`.

    Attributes:
        output: The result, as it was asked for.
        ranges: The lowest and highest of each uncertain value.
        first: By name, the first-order Sobol index: the share of the variance that it causes alone.
        total: The total index, which adds its interactions with the others.
        prcc: The partial rank correlation coefficient, from -1 to 1.
        first_error, total_error, prcc_error: Their standard errors from sampling.
        mean, deviation: Of the output; the second is its standard deviation.
        quantiles: Of the output, for 0.025, 0.25, 0.5, 0.75 and 0.975.
        samples: A table of the values drawn, and the "output" at each. It is NaN where none exists.
        evaluations: How often the output was computed, which the indices need more often.
        failures: How many of those gave no value. Past 1%, `first` and `total` are NaN,
            as they are where a few samples hold most of the variance.
        sentence: The answer in words.
        notes: What else to know, such as why samples failed and where.

    Example:
        >>> model = ecoepi.parse("x' = a + 2*b; x(0) = 0")
        >>> shares = ecoepi.global_sensitivity(model, "x(1)", {"a": (0, 1), "b": (0, 1)})
        >>> shares.to_frame()[["parameter", "total"]].round(2).values.tolist(), shares.failures
        ([['b', 0.8], ['a', 0.2]], 0)
    """

    output: str
    ranges: dict[str, tuple[float, float]]
    first: dict[str, float]
    total: dict[str, float]
    prcc: dict[str, float]
    first_error: dict[str, float] = field(repr=False)
    total_error: dict[str, float] = field(repr=False)
    prcc_error: dict[str, float] = field(repr=False)
    mean: float
    deviation: float
    quantiles: dict[float, float]
    evaluations: int
    failures: int
    sentence: str
    notes: tuple[str, ...]
    values: Array = field(repr=False)  # a row for each sample
    outputs: Array = field(repr=False)
    model: Model = field(repr=False)
    has_outliers: bool = field(default=False, repr=False)  # more samples may yet give indices

    @property
    def samples(self) -> "pd.DataFrame":
        import pandas as pd  # slow to import, and the dashboard never needs it

        table = np.column_stack([self.values, self.outputs])
        return pd.DataFrame(table, columns=[*self.ranges, "output"])

    @property
    def ranked(self) -> list[str]:
        """By the total index, or without one by the size of the PRCC."""
        sizes = {
            name: np.nan_to_num([self.total[name], abs(self.prcc[name])]) for name in self.ranges
        }
        return sorted(self.ranges, key=lambda name: (-sizes[name]).tolist())

    @property
    def largest_error(self) -> float:
        errors = (self.first_error, self.total_error, self.prcc_error)
        return float(np.nan_to_num([list(own.values()) for own in errors]).max())

    def table(self) -> tuple[list[str], list[tuple[Any, ...]]]:
        names = [f"{kind}{part}" for kind in ("first", "total", "prcc") for part in ("", "_error")]
        rows = [
            (name, *self.ranges[name], *(getattr(self, own)[name] for own in names))
            for name in self.ranked
        ]
        return ["parameter", "low", "high", *names], rows

    def to_frame(self) -> "pd.DataFrame":
        """One row for each uncertain value, the most important first."""
        return frame_of(*self.table()[::-1])

    def caption(self) -> str:
        return " ".join([self.sentence, *self.notes])


def described(
    model: Model, output: str, inputs: Inputs, horizon: float, draws: Draws
) -> GlobalSensitivity:
    """At least one sample has a value."""
    names, replicates = [own.name for own in inputs.ranges], len(draws.values)
    values, outputs = draws.values.reshape(-1, len(names)), draws.outputs[:, :, :2].ravel()
    known, failures = outputs[np.isfinite(outputs)], int(np.isnan(draws.outputs).sum())
    size = float(np.abs(known).max()) or 1.0  # squares of the outputs themselves may overflow
    varies = bool(np.ptp(known) > _NO_SPREAD * size)
    is_whole = failures <= _MOST_MISSING * draws.outputs.size
    has_outliers = varies and _effective_count(known / size) < _FEWEST_EFFECTIVE
    has_indices = varies and is_whole and not has_outliers
    first = total = prcc = Estimate.unknown(len(names))
    with np.errstate(all="ignore"):
        if has_indices:
            first, total = sobol_indices(draws.outputs / size)
        if varies:
            prcc = rank_correlations(
                values.reshape(replicates, -1, len(names)), outputs.reshape(replicates, -1)
            )
    notes = []
    if failures:
        where = _where_they_fail(inputs, values[np.isnan(outputs)])
        notes.append(words.failures(failures, draws.outputs.size, where, draws.reason))
        notes += [words.LEFT_OUT if is_whole else words.NO_INDICES] * varies
    if has_outliers and is_whole:
        notes.append(words.outliers(output, is_positive=bool(known.min() > 0)))
    if draws.cut_off:
        notes.append(words.cut_off(draws.cut_off, horizon))
    is_hidden = (first.values - 2 * first.errors > _HIDDEN) & (prcc.values**2 < first.values / 4)
    if is_hidden.any():
        notes.append(words.not_monotone([names[k] for k in np.flatnonzero(is_hidden)]))
    if (error := np.nan_to_num([first.errors, total.errors, prcc.errors]).max()) > _ROUGH:
        notes.append(words.rough(float(error)))

    def named(numbers: Array) -> dict[str, float]:
        return dict(zip(names, (numbers + 0.0).tolist(), strict=True))

    quantiles = dict(zip(QUANTILES, np.quantile(known, QUANTILES).tolist(), strict=True))
    shares = (
        (named(first.values), named(total.values), named(total.errors)) if has_indices else None
    )
    return GlobalSensitivity(
        output, {own.name: (own.low, own.high) for own in inputs.ranges},
        named(first.values), named(total.values), named(prcc.values),
        named(first.errors), named(total.errors), named(prcc.errors),
        float(known.mean()), size * float((known / size).std()), quantiles, draws.outputs.size,
        failures, words.sentence(output, quantiles, varies, bool(failures), shares), tuple(notes),
        values, outputs, model, has_outliers and is_whole,
    )  # fmt: skip


def _effective_count(outputs: Array) -> float:
    """Kish's effective sample size, with each sample's part in the variance as its weight."""
    weights = (outputs - outputs.mean()) ** 2
    return float(weights.sum() ** 2 / (weights**2).sum())


def _where_they_fail(inputs: Inputs, failed: Array) -> tuple[str, float, float] | None:
    """The value that confines them most, with its lowest and highest among them."""
    if len(failed) < 8 * len(inputs.ranges):  # so few could lie together by chance
        return None
    pairs = zip(inputs.ranges, failed.T, strict=True)
    shares = [
        np.ptp(np.log(x)) / np.log(own.high / own.low)
        if own.is_log
        else np.ptp(x) / (own.high - own.low)
        for own, x in pairs
    ]
    k = int(np.argmin(shares))
    ends = float(failed[:, k].min()), float(failed[:, k].max())
    return (inputs.ranges[k].name, *ends) if shares[k] < _TELLING else None
