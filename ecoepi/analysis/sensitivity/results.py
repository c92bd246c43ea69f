"""`sensitivities` and what it returns."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from ecoepi.analysis.display import Rows, frame_of
from ecoepi.analysis.equilibria.results import Equilibrium, equilibria_at
from ecoepi.analysis.iterated.results import PeriodicState, described_state, states_around
from ecoepi.analysis.iterated.seasons.forcing import is_iterated
from ecoepi.analysis.outcomes.effort import USUAL
from ecoepi.analysis.outcomes.searches import run_end_of
from ecoepi.analysis.reproduction.number import reproduction_of
from ecoepi.analysis.reproduction.seasonal import healthy_state
from ecoepi.analysis.sensitivity import elasticities
from ecoepi.analysis.sensitivity.periodic import mean_elasticities, periodic_r0_elasticities
from ecoepi.errors import InputError
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.model.infection import infected_classes
from ecoepi.numerics.arrays import Array
from ecoepi.wording.criteria import left_out

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """How one result responds to every parameter.

    Attributes:
        equilibrium: The `Equilibrium` that it belongs to. For R₀, the disease-free one.
            With seasons or pulses it is a `PeriodicState`.
        quantity: The name of a variable, or "R0".
        value: Its value there. That of a variable in a periodic state is its mean.
        elasticities: By parameter, the % change in it for a 1% change. The strongest come first.
        model: The `Model`.

    Example:
        >>> (stock,) = ecoepi.sensitivities(ecoepi.parse("x' = a - b*x^2; a = 4, b = 1"))
        >>> stock.quantity, stock.value, stock.elasticities
        ('x', 2.0, {'a': 0.5, 'b': -0.5})
    """

    equilibrium: Equilibrium | PeriodicState
    quantity: str
    value: float
    elasticities: dict[str, float]
    model: Model = field(repr=False)


class Sensitivities(Rows[Sensitivity]):
    """The list that `sensitivities` gives.

    Attributes:
        notes: Why an equilibrium, or R₀, has no elasticities.

    Example:
        >>> found = ecoepi.sensitivities(ecoepi.parse("x' = a - b*x"))
        >>> found.to_frame()[["quantity", "parameter", "elasticity"]].values.tolist()
        [['x', 'a', 1.0], ['x', 'b', -1.0]]
    """

    def to_frame(self) -> "pd.DataFrame":
        """One row for each result and parameter."""
        rows = (
            (s.equilibrium.name, s.equilibrium.stability.value, s.quantity, s.value, *pair)
            for s in self
            for pair in s.elasticities.items()
        )
        columns = ("equilibrium", "stability", "quantity", "value", "parameter", "elasticity")
        return frame_of(rows, columns)


def sensitivities(
    model: Model, parameters: Values | None = None, initial: Values | None = None
) -> Sensitivities:
    """The elasticities of every isolated equilibrium, and of R₀, to each parameter.

    With seasons or pulses they are those of each periodic state's means, and of the periodic R₀.

    Args:
        model: From `ecoepi.load` or `ecoepi.parse`.
        parameters: Values by name, in place of the model's own.
        initial: Starts by name. They set the conserved totals.

    Returns:
        `Sensitivities`: a `Sensitivity` for each variable that is not 0 at each equilibrium, then
        one for R₀ at each disease-free state.

    Example:
        >>> model = ecoepi.parse("p' = b*p*(1 - p) - g*p; b = 3, g = 1; p(0) = 0.1  #: infected")
        >>> for each in ecoepi.sensitivities(model):
        ...     print(each.quantity, round(each.elasticities["b"], 6))
        p 0.5
        R0 1.0
    """
    model = require_model(model, parameters)
    values, start = model.vectors(parameters, initial)
    responses, notes = responses_at(model, values, start)
    rows = (
        Sensitivity(point, quantity, sizes[quantity], dict(elasticities.ranked(each)), model)
        for point, sizes, result in responses
        for quantity, each in result.values.items()
    )
    partial = (result.note for _, _, result in responses if result.note and result.values)
    notes += dict.fromkeys(partial)
    notes += [f"{p.name}: {r.note}" for p, _, r in responses if r.note and not r.values]
    return Sensitivities(rows, notes)


class Response(NamedTuple):
    state: Equilibrium | PeriodicState
    sizes: dict[str, float]  # of the variables, or of "R0"
    result: elasticities.Elasticities


def responses_at(model: Model, values: Array, start: Array) -> tuple[list[Response], list[str]]:
    """Those of each state, then those of R₀; and notes on what has none."""
    return (_of_periodic_states if is_iterated(model) else _of_equilibria)(model, values, start)


def _of_equilibria(model: Model, values: Array, start: Array) -> tuple[list[Response], list[str]]:
    found = equilibria_at(model, values, start)
    responses = [
        Response(p, p.state, elasticities.equilibrium_elasticities(model, values, p.vector, start))
        for p in found
    ]
    notes = [*found.notes, *(left_out(c.shape, c.name) for c in found.continua)]
    numbers = elasticities.disease_free_states(model, values, found)
    for r0 in numbers:
        result = elasticities.reproduction_elasticities(model, values, r0, start)
        if r0.equilibrium:
            responses.append(Response(r0.equilibrium, {"R0": r0.value}, result))
        else:
            notes.append(result.note)
    if infected_classes(model) and not numbers:
        notes.append(elasticities.why_no_r0(found))
    return responses, notes


def _of_periodic_states(
    model: Model, values: Array, start: Array
) -> tuple[list[Response], list[str]]:
    found = states_around(run_end_of(model, values, start, USUAL), is_wide=True)
    responses, notes = [], [found.caption()]
    for state in found:
        means = dict(zip(model.variable_names, state.orbit.means.tolist(), strict=True))
        means |= {model.variable_names[k]: math.nan for k in state.orbit.map.problem.running_totals}
        responses.append(Response(state, means, mean_elasticities(state.orbit)))
    if infected_classes(model):
        try:
            r0 = reproduction_of(model, values, start).value
            healthy = described_state(healthy_state(model, values, start), False)
        except InputError as refusal:
            return responses, [*notes, str(refusal)]
        result = periodic_r0_elasticities(model, values, start, r0)
        responses.append(Response(healthy, {"R0": r0}, result))
    return responses, notes
