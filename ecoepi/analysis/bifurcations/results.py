"""What `continue_equilibria` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ecoepi.analysis.display import Tabular
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class SpecialPoint:
    """Where the equilibria of a `Diagram` change.

    Attributes:
        kind: fold, transcritical, hopf, pitchfork, boundary, switch, infinity or degenerate.
        value: Of the parameter.
        state: The equilibrium there. A running total has no value, and is given as NaN.
        explanation: What happens, as a sentence.
        changes_outcome: Whether a stable equilibrium appears, vanishes or turns unstable.
        frequency: Of a Hopf point, in radians per unit of time.
        criticality: Of a Hopf point: supercritical, subcritical or degenerate.

    Example:
        >>> brusselator = ecoepi.parse("x' = 1 - (b + 1)*x + x^2*y; y' = b*x - x^2*y")
        >>> (point,) = ecoepi.continue_equilibria(brusselator, "b", (1, 3)).special_points
        >>> point.kind, round(point.value, 6), point.criticality
        ('hopf', 2.0, 'supercritical')
    """

    kind: str
    value: float
    state: dict[str, float]
    explanation: str
    changes_outcome: bool
    frequency: float | None = None
    criticality: str | None = None


@dataclass(frozen=True, eq=False)
class Branch:
    """One equilibrium along a `Diagram`. Two branches meet at a fold.

    Attributes:
        name: In biological words.
        values: Of the parameter, ascending.
        states: A row for each value. The column of a running total is NaN.
        stability: The verdict at each value.

    Example:
        >>> sis = ecoepi.parse("S' = -b*S*I + I; I' = b*S*I - I; b = 2; S(0) = 0.9; I(0) = 0.1")
        >>> endemic = ecoepi.continue_equilibria(sis, "b", (0, 4)).branches[-1]
        >>> endemic.states[-1].round(3).tolist(), endemic.stability[-1] == "stable"
        ([0.25, 0.75], True)
    """

    name: str
    values: Array
    states: Array
    stability: tuple[Stability, ...] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Diagram(Tabular):
    """A bifurcation diagram, from `continue_equilibria`.

    Attributes:
        parameter: The one that varies.
        range: Its lowest and highest value.
        variables: The names of the columns of each branch's states.
        branches: Each `Branch`.
        special_points: Each `SpecialPoint`, by ascending value.
        complete: Whether every equilibrium is known to be found at each value tried.
        notes: What else to know, as sentences.
        signed: The variables that may be negative.
        running_totals: The variables, such as cumulative cases, that the diagram looks past.

    Example:
        >>> sis = ecoepi.parse("S' = -b*S*I + I; I' = b*S*I - I; b = 2; S(0) = 0.9; I(0) = 0.1")
        >>> list(ecoepi.continue_equilibria(sis, "b", (0, 3)).to_frame().columns)
        ['branch', 'name', 'b', 'S', 'I', 'stability']
    """

    parameter: str
    range: tuple[float, float]
    variables: tuple[str, ...]
    branches: tuple[Branch, ...] = field(repr=False)
    special_points: list[SpecialPoint]
    complete: bool
    notes: tuple[str, ...]
    signed: tuple[str, ...] = ()
    model: Model | None = field(default=None, repr=False)
    running_totals: tuple[str, ...] = ()

    def to_frame(self) -> "pd.DataFrame":
        """One row per point of a branch: branch, name, the parameter, each variable, stability."""
        import pandas as pd  # slow to import, and the dashboard never needs it

        columns = ["branch", "name", self.parameter, *self.variables, "stability"]
        return pd.DataFrame(branch_rows(self), columns=columns)

    def caption(self) -> str:
        return " ".join(self.notes)

    def shown_frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [(p.kind, p.value, *p.state.values(), p.explanation) for p in self.special_points]
        columns = ["kind", self.parameter, *self.variables, "explanation"]
        return pd.DataFrame(rows, columns=columns) if rows else self.to_frame()


def branch_rows(diagram: Diagram) -> list[tuple[Any, ...]]:
    return [
        (number, branch.name, value, *state, stability.value)
        for number, branch in enumerate(diagram.branches, 1)
        for value, state, stability in zip(
            branch.values.tolist(), branch.states.tolist(), branch.stability, strict=True
        )
    ]
