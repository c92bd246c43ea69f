"""Say what a special point means for the populations."""

import math

import numpy as np

from ecoepi.analysis.bifurcations.special_points import Crossing, End, Event
from ecoepi.model.definition import Array, Model
from ecoepi.model.notation import listed, name_to_text
from ecoepi.wording.communities import community_name, species_of
from ecoepi.wording.numbers import number

_CYCLES = {
    "supercritical": "Small cycles grow gradually from it (supercritical).",
    "subcritical": "No small stable cycle takes over, so large swings can start (subcritical).",
    "degenerate": "Whether small cycles grow from it is not decided (degenerate).",
}


def explain(model: Model, parameter: str, event: Event, criticality: str | None) -> str:
    def where(side: int) -> str:
        word = {1: "above", -1: "below", 0: "at"}[side]
        return f"{word} {name_to_text(parameter)} = {number(event.value)}"

    crossing, end = event.crossing, next(iter(event.ends), None)
    here = _called(model, event.state)
    if crossing and criticality:
        period = number(2 * math.pi / abs(crossing.eigenvalue.imag), 3)
        swings = f"oscillations with a period near {period}"
        if crossing.changes_stability:
            text = f"{here} gives way to {swings} {where(crossing.side)}. {_CYCLES[criticality]}"
        else:
            text = f"{swings} grow {where(crossing.side)} around {here}, which is already unstable."
    elif end and event.kind == "fold":
        if any(end.is_stable for end in event.ends):
            text = f"a tipping point: {here} meets an unstable one and vanishes {where(-end.side)}."
        else:
            name = community_name(model, tuple((event.state > 0).tolist()))
            text = f"two unstable states ({name}) meet and vanish {where(-end.side)}."
    elif end and event.kind == "infinity":
        growing = listed([model.variables[i].meaning for i in np.isinf(event.state).nonzero()[0]])
        text = f"{here} exists only {where(end.side)}, where its level of {growing} is unbounded."
    elif end and end.leaves_face:
        text = _invasion(model, end, crossing, where(crossing.side if crossing else end.side))
    elif event.kind == "transcritical":
        unseen = ", and the two exchange stability"
        if crossing and not event.state.all() and not crossing.changes_stability:
            unseen = ". It is unstable on both sides"
        text = f"{here} crosses another equilibrium {where(0)}{unseen}."
    elif end and event.kind == "pitchfork":
        text = f"two more equilibria split from {here} {where(end.side)}."
    elif crossing:
        change = "is unstable" if crossing.changes_stability else "has one more unstable direction"
        text = f"{here} {change} {where(crossing.side)}, and no isolated state branches off."
    else:
        text = f"{here} ends {where(0)}, or could not be followed further."
    is_symbol = text.split()[0].rstrip(",") in model.variable_names
    return text if is_symbol else text[0].upper() + text[1:]


def _called(model: Model, state: Array) -> str:
    return f"the “{community_name(model, tuple((state > 0).tolist()))}” state"


def _invasion(model: Model, end: End, parent: Crossing | None, where: str) -> str:
    who, host = _newcomers(model, end), _called(model, end.state)
    if parent is None:
        return f"{_called(model, end.last)} exists only {where}: there it loses {who}."
    if not parent.changes_stability:
        return f"{who} can invade {host} {where}, but that state is unstable on both sides."
    text = f"{who} can invade {where}."
    if not end.state.any():
        text = f"{who} can grow from small numbers {where}."
    if parent.side != end.side:
        return f"{text} On the other side a large enough introduction may still take hold."
    return f"{text} On the other side {host} is stable."


def _newcomers(model: Model, end: End) -> str:
    """Those who are present along the curve and absent at its end."""
    rows = list(zip(model.variables, end.last > 0, end.state > 0, strict=True))
    new = [variable for variable, along, at_end in rows if along and not at_end]
    resident = [variable for variable, _, at_end in rows if at_end]
    hosts = {species_of(variable) for variable in resident}
    if all(v.infected and species_of(v) in hosts for v in new) and not any(
        v.infected for v in resident
    ):
        return "the disease"
    return listed([variable.meaning for variable in new])
