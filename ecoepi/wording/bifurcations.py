"""Say what a special point means for the populations, and what a diagram leaves out."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ecoepi.model.definition import Model
from ecoepi.model.infection import implied_totals, infected_classes, recovered_classes
from ecoepi.model.notation import listed, name_to_text
from ecoepi.wording.communities import called, state_name
from ecoepi.wording.numbers import number

NOT_RATIONAL = (
    "The equations are not rational, so a numerical search was used. "
    "The diagram is not known to be complete."
)
TOO_SLOW = (
    "Solving exactly took too long, so a numerical search was used. "
    "The diagram is not known to be complete."
)
TOO_MANY_CHANGES = (
    "There were more changes than could be located, so special points may be missing or rough. "
    "Try a narrower range."
)
_CYCLES = {
    "supercritical": "Small cycles grow gradually from it (supercritical).",
    "subcritical": "No small stable cycle takes over, so large swings can start (subcritical).",
    "degenerate": "Whether small cycles grow from it is not decided (degenerate).",
}


@dataclass(frozen=True)
class PointFacts:
    """A side is +1 for above `value`, -1 for below, and 0 where there is no such thing."""

    kind: str
    value: float
    state: Sequence[float]
    signed: Collection[int]
    unstable_side: int  # where the branch that passes through is the more unstable
    changes_stability: bool  # of that branch
    branch_side: int  # where the branch that ends here lies
    branch_state: Sequence[float]  # its last
    branch_is_stable: bool
    leaves_face: bool
    frequency: float | None
    criticality: str | None
    invaders: Collection[int] = ()  # absent variables that start to grow, where no branch leaves
    running_totals: Collection[int] = ()  # 0 in `state`, but not absent
    name: str = ""  # of a periodic state


def beside(parameter: str, value: float, side: int) -> str:
    word = {1: "above", -1: "below", 0: "at"}[side]
    return f"{word} {name_to_text(parameter)} = {number(value)}"


def explain(model: Model, parameter: str, facts: PointFacts) -> str:
    def where(side: int) -> str:
        return beside(parameter, facts.value, side)

    kind, crossing, end = facts.kind, facts.unstable_side, facts.branch_side
    here = _state_called(model, facts, facts.state)
    one, several = ("state", "states") if facts.name else ("equilibrium", "equilibria")
    if facts.frequency and facts.criticality:
        swings = f"oscillations with a period near {number(2 * math.pi / facts.frequency, 3)}"
        if facts.changes_stability:
            text = f"{here} gives way to {swings} {where(crossing)}. {_CYCLES[facts.criticality]}"
        else:
            text = f"{swings} grow {where(crossing)} around {here}, which is already unstable."
    elif kind == "fold" and facts.branch_is_stable:
        text = f"a tipping point: {here} meets an unstable one and vanishes {where(-end)}."
    elif kind == "fold":
        name = "" if facts.signed else f" ({facts.name or state_name(model, facts.state)})"
        text = f"two unstable states{name} meet and vanish {where(-end)}."
    elif kind == "infinity":
        growing = listed([called(model, k) for k, x in enumerate(facts.state) if math.isinf(x)])
        here = f"the “{state_name(model, facts.branch_state)}” state"
        text = f"{here} exists only {where(end)}, where its level of {growing} is unbounded."
    elif kind == "switch":
        text = f"{here} reaches a switch of the equations, and exists only {where(end)}."
    elif kind == "pitchfork" and facts.signed:
        text = f"two more {several} split from {here} {where(end)}."
    elif facts.leaves_face:
        text = _invasion(model, facts, where(crossing or end))
    elif kind == "transcritical":
        unseen = ", and the two exchange stability"
        levels = (x for k, x in enumerate(facts.state) if k not in facts.running_totals)
        if crossing and not all(levels) and not facts.changes_stability:
            unseen = ". It is unstable on both sides"
        text = f"{here} crosses another {one} {where(0)}{unseen}."
    elif kind == "pitchfork":
        text = f"two more {several} split from {here} {where(end)}."
    elif facts.invaders:
        who = invaders_called(model, facts.state, facts.invaders)
        text = f"{who} can invade {here} {where(crossing)}, but no isolated state branches off."
    elif crossing:
        change = "is unstable" if facts.changes_stability else "has one more unstable direction"
        text = f"{here} {change} {where(crossing)}, and no isolated state branches off."
    else:
        text = f"{here} ends {where(0)}, or could not be followed further."
    return as_sentence(model, text)


def invaders_called(model: Model, state: Sequence[float], invaders: Collection[int]) -> str:
    infected = infected_classes(model)
    is_healthy = not any(state[index] for index in infected)
    is_disease = is_healthy and set(invaders) <= set(infected)
    return "the disease" if is_disease else listed([called(model, k) for k in invaders])


def as_sentence(model: Model, text: str) -> str:
    is_symbol = text.split()[0].rstrip(",") in model.variable_names
    return text if is_symbol else text[0].upper() + text[1:]


def _state_called(model: Model, facts: PointFacts, state: Sequence[float]) -> str:
    if facts.name and state is facts.state:
        return f"the “{facts.name}” state"
    finite = [index for index in sorted(facts.signed) if math.isfinite(state[index])]
    if finite and any(state):
        name = name_to_text(model.variable_names[finite[0]])
        return f"the equilibrium at {name} = {number(state[finite[0]], 3)}"
    return f"the “{state_name(model, state)}” state"


def _invasion(model: Model, facts: PointFacts, where: str) -> str:
    who, host = _newcomers(model, facts), _state_called(model, facts, facts.state)
    if not facts.unstable_side:
        lost = _state_called(model, facts, facts.branch_state)
        return f"{lost} exists only {where}: there it loses {who}."
    if not facts.changes_stability:
        return f"{who} can invade {host} {where}, but that state is unstable on both sides."
    text = f"{who} can invade {where}."
    if not any(facts.state) and not implied_totals(model):
        text = f"{who} can grow from small numbers {where}."
    if facts.unstable_side != facts.branch_side:
        return f"{text} On the other side a large enough introduction may still take hold."
    return f"{text} On the other side {host} is stable."


def _newcomers(model: Model, facts: PointFacts) -> str:
    """Those who are present along the branch and absent at its end."""
    new = {k for k, along in enumerate(facts.branch_state) if along and not facts.state[k]}
    resident = [k for k, value in enumerate(facts.state) if value]
    infected, hosts = (
        set(infected_classes(model)),
        {"", *(model.variables[k].species for k in resident)},
    )
    are_hosts_there = all(
        model.variables[k].species in hosts or k in implied_totals(model) for k in new
    )
    is_disease = new & infected and new <= infected | set(recovered_classes(model))
    if is_disease and are_hosts_there and infected.isdisjoint(resident):
        return "the disease"
    return listed([called(model, index) for index in sorted(new)])


def not_drawn(model: Model, present: Sequence[int]) -> str:
    who = listed([called(model, index) for index in present])
    return (
        f"The equilibria with only {who} present form a line or a larger set, which is not drawn."
    )


def no_axis(running_total: str) -> str:
    return (
        f"{running_total} is a running total, so it has no value at an equilibrium or on a cycle. "
        "Choose another variable for the axis."
    )


def stays_marginal(branch: str) -> str:
    return (
        f"Along “{branch}” the largest real part stays at zero, as at a centre, "
        "so the Jacobian does not decide its stability."
    )
