"""Say what the bifurcations of a map mean, and what its diagram may have missed."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

from ecoepi.model.definition import Model
from ecoepi.model.notation import listed, name_to_text
from ecoepi.wording import bifurcations
from ecoepi.wording.numbers import number
from ecoepi.wording.seasons import every_unit

TOO_UNSTABLE = "A state of several periods is left where it has become very unstable."
TOO_MANY = "There were more branches than could be followed. Try a narrower range."
NOTHING_FOUND = "No periodic state was found to appear, vanish or change stability in this range."
ENVELOPES = "Each state is drawn as its lowest and highest value."


class Rhythm(NamedTuple):
    periods: int  # after which the state repeats
    unit: str  # what one is called
    multiplier: complex  # on the unit circle


def explain(model: Model, parameter: str, facts: bifurcations.PointFacts, rhythm: Rhythm) -> str:
    here = f"the “{facts.name}” state"
    where = bifurcations.beside(parameter, facts.value, facts.unstable_side)
    if facts.kind == "period-doubling":
        doubled = f"one that repeats {every_unit(2 * rhythm.periods, rhythm.unit)}"
        if not facts.changes_stability:
            at = bifurcations.beside(parameter, facts.value, 0)
            text = f"{here}, which is already unstable, doubles its period {at}."
        elif facts.criticality == "supercritical":
            text = f"{here} gives way to {doubled} {where}."
        elif facts.criticality == "subcritical":
            text = f"{here} is unstable {where}, and no state close to it takes over (subcritical)."
        else:
            text = f"{here} is unstable {where}, where disturbances alternate as they grow."
    elif facts.kind == "torus":
        laps = 2 * math.pi / cmath.phase(rhythm.multiplier)
        swings = f"a second rhythm, of about {number(laps * rhythm.periods, 3)} {rhythm.unit}s,"
        already = "" if facts.changes_stability else ", which is already unstable"
        text = f"{swings} grows {where} around {here}{already}."
    elif facts.kind == "switch":
        text = f"{here} touches a switch of the equations, and is the more unstable {where}."
    elif facts.invaders and not facts.leaves_face:
        text = f"{bifurcations.invaders_called(model, facts.state, facts.invaders)} can invade "
        text += f"{here} {where}."
    else:
        return bifurcations.explain(model, parameter, facts)
    return bifurcations.as_sentence(model, text)


def keeping_out(
    meaning: str, parameter: str, stretches: Sequence[tuple[float | None, float | None]],
    may_persist: bool,
) -> str:  # fmt: skip
    """Where a disease-free state is stable. An end that is None is that of the range."""
    name = name_to_text(parameter)
    subject = name if meaning in ("", parameter) else f"{name} ({meaning})"
    text = (
        f"To keep the disease out, {subject} must be {_within(stretches)}, "
        "with the other sliders as they are."
    )
    return text + " Even then, a disease that is already there may persist." * may_persist


def _within(stretches: Sequence[tuple[float | None, float | None]]) -> str:
    def one(low: float | None, high: float | None) -> str:
        if low is not None and high is not None:
            return f"between {number(low)} and {number(high)}"
        return f"above {number(low)}" if low is not None else f"below {number(high or 0.0)}"

    return ", or ".join(one(*ends) for ends in stretches)


def nothing_stable(parameter: str, gaps: Sequence[tuple[float, float]]) -> str:
    stretches = listed([f"from {number(low)} to {number(high)}" for low, high in gaps])
    return (
        f"No stable state was found for {name_to_text(parameter)} {stretches}. "
        "Runs there may repeat only after many periods, or never."
    )


def not_isolated(name: str) -> str:
    return f"The “{name}” states form a line or a larger set, which is not drawn."


def unbounded(name: str, parameter: str, value: float) -> str:
    return f"The “{name}” state grows without bound near {_at(parameter, [value])}."


def lost(name: str, parameter: str, value: float) -> str:
    return f"The “{name}” state ends, or could not be followed, past {_at(parameter, [value])}."


def unfollowed(parameter: str, values: Sequence[float]) -> str:
    return f"What branches off at {_at(parameter, values)} was not followed."


def searched(most_periods: int, unit: str) -> str:
    span = f"one {unit}" if most_periods == 1 else f"{most_periods} {unit}s"
    return (
        f"The states come from a search for those that repeat within {span}. "
        "It may miss a branch that is joined to no other."
    )


def _at(parameter: str, values: Sequence[float]) -> str:
    return f"{name_to_text(parameter)} = {listed(list(dict.fromkeys(map(number, values))))}"


def incomplete(is_a_map: bool) -> str:
    """Of a regime map, or of basins."""
    states = "stable states" if is_a_map else "equilibria"
    return f"The {states} come from a search, and are not known to be complete."
