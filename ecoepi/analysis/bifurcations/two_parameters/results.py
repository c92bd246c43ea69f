"""What `continue_thresholds` returns."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.display import Tabular, frame_of
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class ThresholdPoint(Tabular):
    """A point of a threshold curve at which a second condition holds too.

    Attributes:
        kind: "bogdanov-takens", "cusp", "generalized-hopf" or "zero-hopf". A junction is
            "backward-invasion", "hopf-invasion" or "double-hopf".
        values: Of both parameters, by name.
        state: The equilibrium, by variable. A running total is given as NaN.
        explanation: What the point means for the populations.
        changes_outcome: Whether the equilibrium is stable in all its other directions.
        frequency: Of a point on a Hopf curve, in radians per unit of time; else None.

    Example:
        >>> model = ecoepi.parse("x' = a + b*x - x^3; x(0) = -1")
        >>> found = ecoepi.continue_thresholds(model, ("a", (-1, 1)), ("b", (-1, 2)))
        >>> [point.kind for point in found.special_points]
        ['cusp']
    """

    kind: str
    values: dict[str, float]
    state: dict[str, float]
    explanation: str
    changes_outcome: bool
    frequency: float | None = None

    def caption(self) -> str:
        return self.explanation

    def to_frame(self) -> "pd.DataFrame":
        """One row: the kind, both parameters and each variable."""
        row = (self.kind, *self.values.values(), *self.state.values())
        return frame_of([row], ("kind", *self.values, *self.state))


@dataclass(frozen=True, eq=False)
class ThresholdCurve(Tabular):
    """The parameter values at which one equilibrium, or cycle, changes in one way.

    Attributes:
        kind: "fold", "hopf", "invasion", "crossing" or "cycle-fold".
        name: Of the equilibrium, such as "disease-free".
        columns: The names of both parameters, and then of the variables.
        values: A row of both parameters for each point, in order along the curve.
        states: A row for each point. Of a cycle, it has each population's geometric mean.
            The column of a running total is NaN.
        changes_outcome: For each point, whether a stable state appears, vanishes or turns unstable.
        endings: Why the curve stops at its first point and at its last.
        explanation: What crossing it means for the populations.
        criticality: Along a Hopf curve: "supercritical", "subcritical" or "degenerate".
        periods: Of the cycles, along a Hopf curve or a fold of cycles; else None.

    Example:
        >>> sis = ecoepi.parse("S' = -b*S*I + g*I; I' = b*S*I - g*I; S(0) = 0.9; I(0) = 0.1")
        >>> (curve,) = ecoepi.continue_thresholds(sis, ("b", (1, 3)), ("g", (0, 2))).curves
        >>> curve.kind, curve.name
        ('invasion', 'disease-free')
    """

    kind: str
    name: str
    columns: tuple[str, ...] = field(repr=False)
    values: Array = field(repr=False)
    states: Array = field(repr=False)
    changes_outcome: NDArray[np.bool_] = field(repr=False)
    endings: tuple[str, str]
    explanation: str = field(repr=False)
    criticality: tuple[str, ...] = field(default=(), repr=False)
    periods: Array | None = field(default=None, repr=False)

    def caption(self) -> str:
        return self.explanation

    def to_frame(self) -> "pd.DataFrame":
        """One row per point: both parameters, each variable, and what holds there."""
        return frame_of(point_rows(self), (*self.columns, *POINT_FACTS))


def stretches(curve: ThresholdCurve) -> list[tuple[tuple[bool, str], slice]]:
    """Runs of points that are alike in `changes_outcome` and in criticality. Neighbours share one.

    A lone degenerate point is where the criticality changes, so it has no stretch of its own.
    """
    flags, names = curve.changes_outcome.tolist(), curve.criticality or [""] * len(curve.values)
    steps = [
        (all(flags[k : k + 2]), names[k + 1] if names[k] == "degenerate" else names[k])
        for k in range(len(flags) - 1)
    ]
    found, start = [], 0
    for facts, run in groupby(steps):
        stop = start + len(list(run))
        found.append((facts, slice(start, stop + 1)))
        start = stop
    return found


POINT_FACTS = ("changes outcome", "criticality", "period")


def point_rows(curve: ThresholdCurve) -> list[tuple[Any, ...]]:
    nothing = [None] * len(curve.values)
    facts = zip(
        curve.changes_outcome.tolist(),
        curve.criticality or nothing,
        nothing if curve.periods is None else curve.periods.tolist(),
        strict=True,
    )
    numbers = np.hstack([curve.values, curve.states]).tolist()
    return [(*row, *rest) for row, rest in zip(numbers, facts, strict=True)]


@dataclass(frozen=True, eq=False)
class Thresholds(Tabular):
    """The curves over two parameters at which equilibria change, and the points on them.

    Attributes:
        parameters: Their two names.
        ranges: Their two ranges.
        variables: The names of the variables.
        curves: Each a `ThresholdCurve`.
        special_points: Bogdanov-Takens, cusp, generalized Hopf and zero-Hopf points.
        junctions: Where a fold or Hopf curve meets an invasion, or two Hopf curves cross.
        complete: Whether all equilibria were found at each value tried, and every threshold that
            was met could be followed.
        notes: Why not, and what is left out.

    Example:
        >>> budworm = ecoepi.parse("x' = r*x*(1 - x/K) - x^2/(1 + x^2)")
        >>> found = ecoepi.continue_thresholds(budworm, ("r", (0.1, 1)), ("K", (2, 20)))
        >>> [curve.kind for curve in found.curves], found.complete
        (['fold'], True)
    """

    parameters: tuple[str, str]
    ranges: tuple[tuple[float, float], tuple[float, float]]
    variables: tuple[str, ...]
    curves: list[ThresholdCurve] = field(repr=False)
    special_points: list[ThresholdPoint]
    junctions: list[ThresholdPoint] = field(repr=False)
    complete: bool
    notes: tuple[str, ...]
    model: Model = field(repr=False)

    def curve_table(self) -> tuple[list[tuple[Any, ...]], tuple[str, ...]]:
        rows = [
            (number, curve.kind, curve.name, *row)
            for number, curve in enumerate(self.curves, 1)
            for row in point_rows(curve)
        ]
        return rows, ("curve", "kind", "name", *self.parameters, *self.variables, *POINT_FACTS)

    def point_table(self) -> tuple[list[tuple[Any, ...]], tuple[str, ...]]:
        rows = [
            (point.kind, *point.values.values(), *point.state.values(), point.explanation)
            for point in (*self.special_points, *self.junctions)
        ]
        return rows, ("kind", *self.parameters, *self.variables, "explanation")

    def to_frame(self) -> "pd.DataFrame":
        """One row per point of a curve, under the curve's number, kind and name."""
        return frame_of(*self.curve_table())

    def caption(self) -> str:
        return " ".join(self.notes)

    def shown_frame(self) -> "pd.DataFrame":
        if self.special_points or self.junctions:
            return frame_of(*self.point_table())
        rows = [(curve.kind, curve.name, curve.explanation) for curve in self.curves]
        return frame_of(rows, ("kind", "name", "explanation"))


class FoldedCycle(NamedTuple):
    values: Array  # each variable's mean in its coordinate, then both parameters
    period: float
    changes_outcome: bool  # whether one of the two cycles is stable
