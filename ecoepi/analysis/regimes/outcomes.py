"""What a cell of a map can be, and the map itself."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.display import Tabular
from ecoepi.analysis.outcomes.outcome import Fate, Outcome
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array
from ecoepi.wording.outcomes import legend_entry, long_run_words

if TYPE_CHECKING:
    import pandas as pd


class LongRun(NamedTuple):
    fate: Fate
    face: int = 0  # one bit for each variable that persists
    rank: int = 0  # tells equilibria on one face apart
    negative: int = 0  # one bit for each variable that is below zero at an equilibrium
    is_on_a_switch: bool = False
    periods: int = 0  # of a map, after which a cycle repeats; 0 if it is not in step with any

    def present(self, model: Model) -> tuple[bool, ...]:
        return tuple(bool(self.face >> index & 1) for index in range(len(model.variables)))

    def words(self, model: Model) -> str:
        signs = [
            -1 if self.negative >> k & 1 else int(f) for k, f in enumerate(self.present(model))
        ]
        return long_run_words(model, self.fate, signs, self.rank, self.is_on_a_switch, self.periods)


Regime = tuple[LongRun, ...]
UNDECIDED = LongRun(Fate.UNDECIDED)


def bits(flags: Iterable[object]) -> int:
    return sum(1 << index for index, flag in enumerate(flags) if flag)


def long_run(model: Model, outcome: Outcome) -> LongRun:
    if outcome.fate == Fate.STOPPED:
        return UNDECIDED
    face = bits(name in outcome.persisting for name in model.variable_names)
    negative = bits(outcome.equilibrium.vector < 0) if outcome.equilibrium else 0
    return LongRun(outcome.fate, face, 0, negative, outcome.is_on_a_switch)


def regime_words(model: Model, regime: Regime) -> str:
    known = [state.words(model) for state in regime if state != UNDECIDED]
    return legend_entry(known, UNDECIDED in regime)


class Curve(NamedTuple):
    kind: str
    points: Array  # a row of (x, y) for each


@dataclass(frozen=True, eq=False)
class OutcomeMap(Tabular):
    """A grid of long-term outcomes, from `map_regimes` or `map_basins`.

    Attributes:
        names: What varies across, and upwards.
        x: The cells' centres, across.
        y: The same, upwards.
        codes: `codes[row of y, column of x]` is a place in `legend`.
        legend: Each outcome, in words.
        complete: Whether every equilibrium is known to have been found. Periodic states never are.
        curves: Where the regime changes, each with its `.kind` and `.points`.

    Example:
        >>> model = ecoepi.parse("x' = x*(1 - x/K) - x*y; y' = y*(x - d); K = 1, d = 2; x(0) = 0.5")
        >>> basins = ecoepi.map_basins(model, ("x", (0, 1)), ("y", (0, 1)), size=2)
        >>> basins.x.tolist(), list(basins.to_frame().columns)
        ([0.25, 0.75], ['x', 'y', 'outcome'])
    """

    names: tuple[str, str]  # across, then up
    x: Array = field(repr=False)  # the cells' centres
    y: Array = field(repr=False)
    codes: NDArray[np.int16] = field(repr=False)  # codes[row of y, column of x] indexes `legend`
    legend: list[str]
    complete: bool  # whether every equilibrium is known to have been found
    curves: list[Curve] = field(default_factory=list, repr=False)
    model: Model | None = field(default=None, repr=False)
    regimes: tuple[Regime, ...] = field(default=(), repr=False)  # in the order of `legend`

    def to_frame(self) -> "pd.DataFrame":
        """One row per cell: the two values, and "outcome"."""
        import pandas as pd  # slow to import, and the dashboard never needs it

        x, y = (grid.ravel() for grid in np.meshgrid(self.x, self.y))
        outcomes = pd.Categorical.from_codes(self.codes.ravel(), self.legend)
        return pd.DataFrame({self.names[0]: x, self.names[1]: y, "outcome": outcomes})

    def shown_frame(self) -> "pd.DataFrame":
        shares = self.to_frame()["outcome"].value_counts(normalize=True)
        return shares.rename("share of the map").reset_index()
