"""The ends that a run can come to."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING

from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.display import Tabular
from ecoepi.analysis.equilibria.results import Continuum, Equilibrium
from ecoepi.analysis.iterated.settling import Destiny

if TYPE_CHECKING:
    import pandas as pd

LOOKS_SETTLED = 0.05  # within this, the picture shows the run as having arrived


class Fate(StrEnum):
    EQUILIBRIUM = "equilibrium"
    CYCLE = "cycle"
    CHAOS = "chaos"
    QUASI_PERIODIC = "quasi-periodic"  # of a forced run that has a rhythm of its own too
    COLLAPSE = "collapse"  # by ever deeper swings
    REACHED_ZERO = "reached-zero"  # in finite time
    UNBOUNDED = "unbounded"
    UNDECIDED = "undecided"
    STOPPED = "stopped"  # the run itself could not finish


@dataclass(frozen=True, eq=False)
class Outcome(Tabular):
    """The long-term end of a run, from `find_outcome`.

    Attributes:
        fate: Such as "equilibrium", "cycle", "chaos", "collapse" or "undecided".
        sentence: The same, in words.
        arrived: Whether it is there by the horizon, and not only later.
        persisting: The variables that do not die out.
        equilibrium: The `Equilibrium` that it settles at, if any.
        continuum: The `Continuum` that this lies on, if any.
        period: Of the cycle, if it cycles.
        cycle: That `Cycle`, where it could be solved for.
        is_on_a_switch: Whether it rests where the rates jump.
        forcing_period: Of a model that is periodic in time. `period` is then a multiple of it.

    Example:
        >>> model = ecoepi.parse("x' = x*(1 - x/K) - x*y; y' = y*(x - d); K = 1, d = 2; x(0) = 0.5")
        >>> outcome = ecoepi.find_outcome(model)
        >>> outcome.fate == "equilibrium", outcome.persisting, outcome.equilibrium.state
        (True, ('x',), {'x': 1.0, 'y': 0.0})
    """

    fate: Fate
    sentence: str
    arrived: bool = False
    persisting: tuple[str, ...] = ()
    equilibrium: Equilibrium | None = None
    continuum: Continuum | None = None
    period: float | None = None
    cycle: Cycle | None = None
    is_on_a_switch: bool = False
    forcing_period: float | None = None
    _destiny: Destiny | None = field(default=None, repr=False)

    def caption(self) -> str:
        return self.sentence

    def to_frame(self) -> "pd.DataFrame":
        """One row: the fate, who persists, the period, and the equilibrium if there is one."""
        import pandas as pd  # slow to import, and the dashboard never needs it

        row = {"fate": self.fate.value, "persisting": ", ".join(self.persisting)}
        state = self.equilibrium.state if self.equilibrium else {}
        return pd.DataFrame([{**row, "period": self.period, **state}])
