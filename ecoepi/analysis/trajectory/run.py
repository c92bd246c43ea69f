"""`simulate`: a trajectory at the times asked for."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ecoepi.analysis.display import Tabular
from ecoepi.analysis.trajectory.events import Occurrence
from ecoepi.analysis.trajectory.solution import MAX_STEPS, Status, solve
from ecoepi.errors import InputError, shorten
from ecoepi.model.definition import LARGEST_VALUE, Model, Values, require_model
from ecoepi.numerics.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_POINTS = 1001  # a thousand even steps, and the start


@dataclass(frozen=True, eq=False)
class Run(Tabular):
    """A trajectory, from `simulate`. One that could not finish holds the times it reached.

    Attributes:
        variables: The names of the columns of `states`.
        times: The times that were reached.
        states: A row for each time.
        status: "finished", or else why it stopped, such as "blow-up".
        message: That reason, as a sentence.
        events: An `Occurrence` for each event that happened, in order.
        model: The `Model` that was run.

    Example:
        >>> run = ecoepi.simulate(ecoepi.parse("x' = 1; x(0) = 0"), times=[0, 2])
        >>> run.status == "finished", run.to_frame().round(6).to_dict("list")
        (True, {'t': [0.0, 2.0], 'x': [0.0, 2.0]})
    """

    variables: tuple[str, ...]
    times: Array
    states: Array
    status: Status
    message: str
    events: tuple[Occurrence, ...] = ()
    model: Model | None = field(default=None, repr=False)

    def caption(self) -> str:
        return self.message

    def with_jumps(self) -> tuple[Array, Array]:
        """Times and states to draw: an event is an upright step, wherever it falls."""
        events = [event for event in self.events if event.time >= self.times[0]]
        times = np.r_[[event.time for event in events for _ in range(2)], self.times]
        jumps = [state for event in events for state in (event.before, event.after)]
        order = np.argsort(times, kind="stable")
        return times[order], np.asfortranarray(np.vstack([*jumps, self.states])[order])

    def to_frame(self) -> "pd.DataFrame":
        """A column "t", then one per variable."""
        import pandas as pd  # slow to import, and the dashboard never needs it

        return pd.DataFrame(
            np.column_stack([self.times, self.states]), columns=["t", *self.variables]
        )


def simulate(
    model: Model,
    parameters: Values | None = None,
    initial: Values | None = None,
    times: ArrayLike | None = None,
) -> Run:
    """Integrate a model from its start at t = 0.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        parameters: Values by name, in place of the model's own.
        initial: Starts by name, in place of the model's own.
        times: When to report the state, in ascending order. By default, at 1,001 even steps up to
            the model's horizon. At an event's own time the state is the one after it. A model
            in discrete time reports every step, and keeps each value until the next.

    Returns:
        A `Run`. One that could not finish holds the times that it reached, and says why.

    Example:
        >>> model = ecoepi.parse("dx/dt = -k*x; k = 1; x(0) = 100")
        >>> ecoepi.simulate(model, {"k": 0.5}, times=[0, 2]).states.round(2).tolist()
        [[100.0], [36.79]]
    """
    model = require_model(model, parameters)
    wanted = usual_times(model, model.horizon) if times is None else checked_times(times)
    first_positive = min(int(wanted.searchsorted(0.0, side="right")), len(wanted) - 1)
    solution = solve(
        model,
        *model.vectors(parameters, initial),
        wanted[-1],
        first_output=wanted[first_positive],
    )
    reached = wanted[: wanted.searchsorted(solution.end, side="right")]
    states = solution.states_at(reached)
    return Run(model.variable_names, reached, states, *solution.ending(), solution.events, model)


def usual_times(model: Model, horizon: float, points: int = DEFAULT_POINTS) -> Array:
    """For a model in discrete time, every step, or as many as a run may take."""
    if model.system.is_discrete:
        return np.arange(min(int(horizon), MAX_STEPS + 1) + 1.0)
    return np.linspace(0, horizon, points)


def checked_times(times: ArrayLike) -> Array:
    try:
        given = np.asarray(times)
    except ValueError:
        given = np.empty(0)
    if given.ndim != 1 or not given.size or given.dtype.kind not in "fiu":
        raise InputError(
            f"times must be a list of numbers such as [0, 10, 20], not {shorten(times)}."
        )
    wanted = given.astype(float)
    if not (wanted[0] >= 0 and wanted[-1] <= LARGEST_VALUE and (wanted[1:] >= wanted[:-1]).all()):
        raise InputError("times must be finite, start at 0 or later, and be in ascending order.")
    return wanted
