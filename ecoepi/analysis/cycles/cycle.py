"""A periodic orbit, as users get it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ecoepi.analysis.cycles.floquet import (
    Multipliers,
)
from ecoepi.analysis.display import Tabular, frame_of
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.numerics.arrays import Array, Eigenvalues
from ecoepi.wording.cycles import cycle_facts

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Cycle(Tabular):
    """A periodic orbit.

    Attributes:
        period: The time that it takes to come round.
        multipliers: Floquet's, the largest first. One is the trivial 1; a conserved total has none.
        stability: "stable", "unstable", "marginal" or "undetermined".
        extent: Each variable's lowest and highest value. A running total, such as cumulative
            cases, has none, and is given as NaN.
        states: Rows along one period.

    Example:
        >>> oscillator = ecoepi.parse("x' = y; y' = (1 - x^2)*y - x")
        >>> cycle = ecoepi.find_cycle(oscillator)
        >>> cycle.stability == "stable", round(cycle.extent["x"][1], 2)
        (True, 2.01)
    """

    period: float
    multipliers: Eigenvalues
    stability: Stability
    extent: dict[str, tuple[float, float]]
    states: Array = field(repr=False)
    own: Multipliers = field(repr=False)  # non-trivial, within its face
    invasion: Multipliers = field(repr=False)  # of the populations it lacks

    @property
    def own_multipliers(self) -> Eigenvalues:
        return self.own.values

    @property
    def invasion_multipliers(self) -> Eigenvalues:
        return self.invasion.values

    def caption(self) -> str:
        return cycle_facts(self.period, self.stability, self.multipliers)

    def to_frame(self) -> "pd.DataFrame":
        """One row per variable, with its lowest and highest value."""
        rows = ((name, *ends) for name, ends in self.extent.items())
        return frame_of(rows, ["variable", "lowest", "highest"])
