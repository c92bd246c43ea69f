"""`invasion_rates` and what it returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ecoepi.analysis.display import Rows, frame_of
from ecoepi.analysis.equilibria.results import Equilibrium, equilibria_at
from ecoepi.analysis.stability import invasion
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.wording.criteria import left_out

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Invasion:
    """What happens to a few newcomers at an equilibrium that lacks them.

    Attributes:
        equilibrium: The `Equilibrium` that they arrive at.
        invaders: Absent variables that produce one another, and so invade together.
        rate: Their growth per head and unit of time. None where the equations give none.

    Example:
        >>> (first,) = ecoepi.invasion_rates(ecoepi.parse("x' = 3*x*(1 - x)"))
        >>> first.equilibrium.state, first.invaders, first.rate
        ({'x': 0.0}, ('x',), 3.0)
    """

    equilibrium: Equilibrium
    invaders: tuple[str, ...]
    rate: float | None


class Invasions(Rows[Invasion]):
    """The list that `invasion_rates` gives.

    Attributes:
        notes: What it leaves out, such as a line of equilibria.

    Example:
        >>> list(ecoepi.invasion_rates(ecoepi.parse("x' = x*(1 - x)")).to_frame().columns)
        ['equilibrium', 'invaders', 'rate']
    """

    def to_frame(self) -> "pd.DataFrame":
        """One row for each equilibrium and group of invaders."""
        rows = ((each.equilibrium.name, ", ".join(each.invaders), each.rate) for each in self)
        return frame_of(rows, ("equilibrium", "invaders", "rate"))


def invasion_rates(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> Invasions:
    """How fast each absent population would grow, if a few arrived at each equilibrium.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        parameters: Values by name, in place of the model's own.
        initial: Starts by name. They set the conserved totals.

    Returns:
        `Invasions`: an `Invasion` for each absent group at each isolated equilibrium.

    Example:
        >>> model = ecoepi.parse("x' = x*(1 - x/K) - x*y; y' = y*(x - 2); K = 5")
        >>> [(i.invaders, i.rate) for i in ecoepi.invasion_rates(model) if i.equilibrium.present]
        [(('y',), 3.0)]
    """
    model = require_model(model, parameters)
    values, start = model.vectors(parameters, initial)
    found = equilibria_at(model, values, start)
    rows = (
        Invasion(point, tuple(model.variable_names[k] for k in group), rate)
        for point in found
        for group, rate in invasion.invasion_rates(model.system, values, point.vector)
        if found.space.signed.isdisjoint(group)  # a signed variable at 0 is not absent
        and set(group).isdisjoint(found.space.running_totals)
    )
    return Invasions(rows, [*found.notes, *(left_out(c.shape, c.name) for c in found.continua)])
