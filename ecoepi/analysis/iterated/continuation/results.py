"""What `continue_periodic_states` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ecoepi.analysis.bifurcations.results import Branch, Diagram, SpecialPoint
from ecoepi.analysis.display import frame_of
from ecoepi.numerics.arrays import Array

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, kw_only=True)
class PeriodicPoint(SpecialPoint):
    """Where the states of a `PeriodicDiagram` change.

    Attributes:
        kind: fold, transcritical, period-doubling or torus. With a symmetry it may be pitchfork,
            and switch where a multiplier jumps over the unit circle.
        value: Of the parameter.
        state: At the start of a period. A running total has no value, and is given as NaN.
        explanation: What happens, as a sentence.
        changes_outcome: Whether a stable state appears, vanishes or turns unstable.
        frequency: Always None. For a torus, the angle of `multiplier` gives the new rhythm.
        criticality: Of a period doubling whose branch was followed: supercritical or subcritical.
        periods: After how many periods the state repeats.
        multiplier: The one on the unit circle.
        extent: Each variable's lowest and highest value.
        invaders: The absent variables whose growth changes sign there, if any.
        unstable_side: +1 if the state is the more unstable above `value`, -1 if below, else 0.

    Example:
        >>> culled = ecoepi.parse("x' = x*(1 - x); every 1: x = (1 - p)*x; p = 0.5")
        >>> (point,) = ecoepi.continue_periodic_states(culled, "p", (0, 0.9)).special_points
        >>> point.kind, round(point.value, 5), point.invaders
        ('transcritical', 0.63212, ('x',))
    """

    periods: int
    multiplier: complex
    extent: dict[str, tuple[float, float]]
    invaders: tuple[str, ...]
    unstable_side: int


@dataclass(frozen=True, eq=False)
class PeriodicBranch(Branch):
    """One periodic state along a `PeriodicDiagram`. Two branches meet at a fold.

    Attributes:
        name: In words, such as "endemic, every second year".
        values: Of the parameter, ascending. That of a special point comes twice, with the
            stability on each side of it.
        states: A row for each value, at the start of a period. A running total's column is NaN.
        stability: The verdict at each value.
        periods: After how many periods it repeats.
        points: `points[row, k]` is the state after k of them.
        lowest: The lower envelope: for each value, a row of each variable's least.
        highest: The upper envelope.

    Example:
        >>> culled = ecoepi.parse("x' = x*(1 - x); every 1: x = (1 - p)*x; p = 0.5")
        >>> kept = ecoepi.continue_periodic_states(culled, "p", (0, 0.5)).branches[-1]
        >>> kept.lowest[-1].round(3).tolist(), kept.highest[-1].round(3).tolist()
        ([0.209], [0.418])
    """

    periods: int
    points: Array = field(repr=False)
    lowest: Array = field(repr=False)
    highest: Array = field(repr=False)


@dataclass(frozen=True, eq=False)
class PeriodicDiagram(Diagram):
    """A bifurcation diagram of periodic states, from `continue_periodic_states`.

    Attributes:
        parameter: The one that varies.
        range: Its lowest and highest value.
        variables: The names of the columns of each branch's states and envelopes.
        branches: Each `PeriodicBranch`.
        special_points: Each `PeriodicPoint`, by ascending value.
        complete: Always false, since the branches come from a search.
        notes: What it may have missed, as sentences.
        signed: The variables that may be negative.
        running_totals: The variables, such as cumulative cases, that the diagram looks past.

    Example:
        >>> culled = ecoepi.parse("x' = x*(1 - x); every 1: x = (1 - p)*x; p = 0.5")
        >>> list(ecoepi.continue_periodic_states(culled, "p", (0, 0.5)).to_frame().columns)
        ['branch', 'name', 'periods', 'p', 'x', 'lowest x', 'highest x', 'stability']
    """

    branches: tuple[PeriodicBranch, ...] = field(repr=False)
    special_points: list[PeriodicPoint]  # type: ignore[assignment]  # nothing adds to the list

    def to_frame(self) -> "pd.DataFrame":
        """One row per point of a branch, with its state, its envelopes and its stability."""
        headings, rows = envelope_table(self)
        return frame_of(rows, headings)


def envelope_table(diagram: PeriodicDiagram) -> tuple[list[str], list[tuple[Any, ...]]]:
    names = [f"{edge}{name}" for edge in ("", "lowest ", "highest ") for name in diagram.variables]
    rows = [
        (number, branch.name, branch.periods, value, *state, *low, *high, stability.value)
        for number, branch in enumerate(diagram.branches, 1)
        for stability, value, state, low, high in zip(
            branch.stability,
            *(a.tolist() for a in (branch.values, branch.states, branch.lowest, branch.highest)),
            strict=True,
        )
    ]
    return ["branch", "name", "periods", diagram.parameter, *names, "stability"], rows
