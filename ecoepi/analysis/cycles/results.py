"""What `continue_cycles` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ecoepi.analysis.bifurcations.results import SpecialPoint
from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.cycles.starts import (
    HOPF,
)
from ecoepi.analysis.display import Tabular, frame_of
from ecoepi.wording.cycles import ENDINGS, both_endings

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class CyclePoint:
    """One cycle of a `Family`.

    Attributes:
        kind: "fold", "period-doubling", "torus", "invasion" or "branch-point"; else empty.
        value: Of the parameter.
        cycle: The `Cycle` there.

    Example:
        >>> brusselator = ecoepi.parse("x' = 1 - (b + 1)*x + x^2*y; y' = b*x - x^2*y")
        >>> (family,) = ecoepi.continue_cycles(brusselator, "b", (1.9, 2.1))
        >>> round(family.points[0].cycle.period, 1)
        6.3
    """

    kind: str
    value: float
    cycle: Cycle


@dataclass(frozen=True, eq=False)
class Family(Tabular):
    """Cycles that turn into one another as a parameter moves, from `continue_cycles`.

    Attributes:
        origin: Where it was taken up: "hopf", "period-doubling", "invasion", "run", or "merger" for
            the cycles that another family merges with.
        origin_value: The parameter's value there.
        hopf: The `SpecialPoint` where it is born, if `origin` is "hopf"; else None.
        parent: The `Family` that led to it, or None.
        beginning: How it ends at its first point, if it was followed both ways; else empty.
        points: Each `CyclePoint`, in order along the family.
        special_points: Those of them at which its stability changes.
        ending: A word for how it ends, such as "range". `.explanation` says it in a sentence.
        notes: On which totals the cycles lie, and which running totals they look past.

    Example:
        >>> brusselator = ecoepi.parse("x' = 1 - (b + 1)*x + x^2*y; y' = b*x - x^2*y")
        >>> (family,) = ecoepi.continue_cycles(brusselator, "b", (1.9, 2.1))
        >>> round(family.hopf.value, 6), family.special_points
        (2.0, [])
    """

    hopf: SpecialPoint | None
    points: list[CyclePoint] = field(repr=False)
    ending: str
    origin: str = HOPF
    origin_value: float = 0.0
    parent: "Family | None" = field(default=None, repr=False)
    beginning: str = ""
    notes: tuple[str, ...] = field(default=(), repr=False)
    # `beginning` and `ending` as keys of their sentences, with the cause in place of "lost".
    _reasons: tuple[str, str] | None = field(default=None, repr=False)

    @property
    def special_points(self) -> list[CyclePoint]:
        return [point for point in self.points if point.kind]

    @property
    def explanation(self) -> str:
        first, last = self._reasons or (self.beginning, self.ending)
        return both_endings(first, last) if first else ENDINGS[last]

    def caption(self) -> str:
        return " ".join([self.explanation, *self.notes])

    def to_frame(self) -> "pd.DataFrame":
        """One row per cycle: value, kind, period, stability, and each variable's min and max."""
        names = self.points[0].cycle.extent if self.points else ()
        rows = (
            (p.value, p.kind, p.cycle.period, p.cycle.stability.value, *_ends(p.cycle))
            for p in self.points
        )
        ends = (f"{name} {end}" for name in names for end in ("min", "max"))
        return frame_of(rows, ["value", "kind", "period", "stability", *ends])


def _ends(cycle: Cycle) -> list[float]:
    return [end for ends in cycle.extent.values() for end in ends]
