"""Which gains are individuals that move between classes, and which are shed or born."""

from collections.abc import Iterable

import sympy

from ecoepi.model.definition import Model
from ecoepi.model.infection.classes import (
    implied_totals,
    infected_classes,
    new_infections,
    susceptible_classes,
)
from ecoepi.model.infection.terms import (
    Flow,
    flows,
    is_part_of,
    is_same,
    loss_per_head,
    needed_by,
    shape_of,
    usual_value,
)
from ecoepi.model.running_totals import without_effect
from ecoepi.model.symbolic import Expr


def explicit_flows(model: Model) -> dict[Expr, Flow]:
    """All but the infection of implied susceptibles."""
    return flows(model, frozenset(implied_totals(model)))


def catches(model: Model, source: int, target: int) -> bool:
    """Whether those that `source` loses could be the same that `target` gains."""
    system = model.system
    shapes = (
        shape_of(system, t) for t in sympy.Add.make_args(new_infections(model, system)[target])
    )
    return any(
        source in flow.losses and source in needed_by(system, shape)
        for shape in shapes
        if (flow := explicit_flows(model).get(shape))
    )


def is_a_move(model: Model, shape: Expr, source: int, target: int) -> bool:
    """Whether the target gains the very individuals that the source loses."""
    if not _may_be_a_move(model, shape, source, target):
        return False
    system, flow = model.system, explicit_flows(model)[shape]
    susceptible = susceptible_classes(model, system)
    others = flow.gains.keys() - {source, *susceptible, *without_effect(system)}
    takers = [k for k in others if _may_be_a_move(model, shape, source, k)]

    def left_by(chosen: Iterable[int]) -> Expr:
        return flow.losses[source] - sympy.Add(*(flow.gains[k] for k in chosen))

    gained, lost = flow.losses[source] - left_by(takers), flow.losses[source]
    if (
        target not in takers
        or is_same(model, gained, lost)
        or usual_value(model, lost - gained) > 0
    ):
        return True
    # They gain more than is lost, so one is shed. Without it, only natural deaths are left.
    natural = [sympy.S.Zero, *(loss_per_head(model, k) for k in susceptible)]
    shed = [k for k in takers if any(is_same(model, left_by({*takers} - {k}), d) for d in natural)]
    return len(shed) == 1 and target not in shed


def _may_be_a_move(model: Model, shape: Expr, source: int, target: int) -> bool:
    system, flow = model.system, explicit_flows(model)[shape]
    gain, loss = flow.gains[target], flow.losses[source]
    if target in susceptible_classes(model, system) and source in infected_classes(model):
        # Births may be mixed with the recoveries, as in (b + g)*I.
        return any(is_part_of(model, part, loss) for part in sympy.Add.make_args(gain))
    if is_part_of(model, gain, loss):
        return True
    if not (gain.is_number and loss.is_number and gain < loss):
        return False
    left = loss - sympy.Add(*(own for k, own in flow.gains.items() if k != source))
    deaths = (loss_per_head(model, k) for k in susceptible_classes(model, system))
    return target not in infected_classes(model) or left == 0 or left in deaths


def is_shed(model: Model, index: int) -> bool:
    """As bacteria are, which may also grow up to a capacity of their own."""
    return any(
        source != index and not (source in flow.losses and is_a_move(model, shape, source, index))
        for shape, flow in explicit_flows(model).items()
        if index in flow.gains and len(needed := needed_by(model.system, shape)) == 1
        for source in needed
    )
