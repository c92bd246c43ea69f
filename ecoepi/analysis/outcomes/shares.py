"""How much of a fixed whole is infected."""

from ecoepi.model.compile.native import values_of
from ecoepi.model.infection import implied_totals, infected_classes
from ecoepi.model.state_space import StateSpace
from ecoepi.model.totals import totals_of, weights_of
from ecoepi.numerics.arrays import Array


def infected_shares(space: StateSpace, state: Array) -> list[float]:
    """Of each conserved total that has infected members, or else of each implied one."""
    model, system = space.model, space.system
    if not (infected := list(infected_classes(model))):
        return []
    if totals := totals_of(system):
        members = weights_of(totals, system, space.parameters) * state
        counted = [row for row in members if row[infected].any() and row.min() >= 0]
        return [float(row[infected].sum() / row.sum()) for row in counted]
    wholes = implied_totals(model)
    if not wholes or (len(wholes) > 1 and set(wholes) != set(infected)):
        return []
    sizes = values_of(tuple(wholes.values()), system.parameters, space.parameters)
    if len(wholes) == 1:
        return [float(state[infected].sum() / sizes[0])]
    return (state[list(wholes)] / sizes).tolist()
