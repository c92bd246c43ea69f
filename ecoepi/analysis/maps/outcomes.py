"""What a cell of a map can be, and the map itself."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.attractors.outcome import Fate, Outcome
from ecoepi.model.definition import Array, Model
from ecoepi.wording.communities import community_name

if TYPE_CHECKING:
    import pandas as pd

KINDS = ("equilibrium", "cycle", "unbounded", "undecided")


class LongRun(NamedTuple):
    kind: str  # one of KINDS
    face: int = 0  # one bit for each variable that persists
    rank: int = 0  # tells equilibria on one face apart

    def present(self, model: Model) -> tuple[bool, ...]:
        return tuple(bool(self.face >> index & 1) for index in range(len(model.variables)))

    def words(self, model: Model) -> str:
        if self.kind in ("unbounded", "undecided"):
            return "unbounded growth" if self.kind == "unbounded" else "undecided"
        name = community_name(model, self.present(model)) + f" ({self.rank + 1})" * bool(self.rank)
        return f"{name}, cycling" if self.kind == "cycle" else name


Regime = tuple[LongRun, ...]
UNDECIDED = LongRun("undecided")


def long_run(model: Model, outcome: Outcome) -> LongRun:
    if outcome.fate in (Fate.EQUILIBRIUM, Fate.CYCLE):
        face = sum(1 << model.variable_names.index(name) for name in outcome.persisting)
        return LongRun(outcome.fate.value, face)
    return LongRun("unbounded") if outcome.fate == Fate.UNBOUNDED else UNDECIDED


def regime_words(model: Model, regime: Regime) -> str:
    known = [state.words(model) for state in regime if state != UNDECIDED]
    if UNDECIDED in regime:
        return "undecided" + f" from this start (stable: {' or '.join(known)})" * bool(known)
    return known[0] if len(known) == 1 else f"{len(known)} outcomes: {' or '.join(known)}"


class Curve(NamedTuple):
    kind: str
    points: Array  # a row of (x, y) for each


@dataclass(frozen=True, eq=False)
class OutcomeMap:
    names: tuple[str, str]  # across, then up
    x: Array = field(repr=False)  # the cells' centres
    y: Array = field(repr=False)
    codes: NDArray[np.int16] = field(repr=False)  # codes[row of y, column of x] indexes `legend`
    legend: list[str]
    complete: bool  # whether every equilibrium is known to have been found
    curves: list[Curve] = field(default_factory=list, repr=False)

    def to_frame(self) -> "pd.DataFrame":
        """One row per cell: the two values, and "outcome"."""
        import pandas as pd  # slow to import, and the dashboard never needs it

        x, y = (grid.ravel() for grid in np.meshgrid(self.x, self.y))
        outcomes = pd.Categorical.from_codes(self.codes.ravel(), self.legend)
        return pd.DataFrame({self.names[0]: x, self.names[1]: y, "outcome": outcomes})
