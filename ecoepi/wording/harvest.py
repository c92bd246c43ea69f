"""The best steady harvest in words, and why there may be none."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from ecoepi.model.definition import Model
from ecoepi.model.notation import first_few, listed, name_to_text
from ecoepi.model.symbolic import Expr
from ecoepi.wording.numbers import amount, number, state_text

ENDINGS = {
    "collapse": "collapse by ever deeper swings",
    "reached-zero": "a population is driven to zero",
    "unbounded": "unbounded growth",
    "undecided": "undecided",
    "stopped": "the run cannot be followed",
}
GAIN_DRIFTS = (
    "A steady gain cannot change with the time t, unless it repeats with the model's own seasons. "
    "For a discount, look for the best plan over time."
)
NEUTRAL = (
    "The best state is not shown to draw back the runs beside it, so this result holds for the "
    "present start."
)
IRREGULAR = (
    "The populations never repeat themselves there. The gain is the mean over a long run, and the "
    "best level is known only as well as that."
)
MAY_BE_INCOMPLETE = "The equilibria come from a search, which may have missed a better one."
# Each is followed by where.
UNDECIDED = "A better state may have been missed, since the run's end is undecided"
UNBOUNDED = "There is no steady gain, since the run grows without bound,"
NO_VALUE = "The gain has no value"
ABOVE, BELOW, AT_ZERO = "Above this", "Below this", "With no harvest at all"
_MOST_STRETCHES = 3


class Threshold(Protocol):
    @property
    def value(self) -> float: ...
    @property
    def error(self) -> float: ...
    @property
    def species(self) -> tuple[str, ...]: ...


class Best(NamedTuple):
    harvest: str
    value: float
    gain: float
    error: float  # 0 unless it is worth saying
    is_yield: bool
    is_mean: bool
    is_flat: bool  # every level gains the same
    as_good_until: float | None  # the top of a plateau that begins at the best
    end: int  # -1 at the low end of the range, +1 at the high end
    lost: tuple[str, ...]  # the species that the lowest level has, and the best lacks
    lacking: tuple[str, ...]  # those that only another attractor has at the best level
    emptied: tuple[int, ...]  # healthy classes that it lacks, of species that it has
    clears: bool
    on: tuple[str, ...]  # the kinds of the thresholds that it lies on
    collapse: Threshold | None
    is_on_the_edge: bool  # of that collapse


def sentence(model: Model, best: Best) -> str:
    symbol, what = name_to_text(best.harvest), "yield" if best.is_yield else "gain"
    size = amount(best.gain, 4) + f" ± {number(best.error, 1)}" * bool(best.error)
    if math.isinf(best.gain):
        return (
            f"The {what} has no largest value: as {symbol} nears {amount(best.value)}, it grows "
            "past all bounds with the populations."
        )
    if best.is_flat:
        if not best.gain:
            return f"No level of {symbol} in this range {what}s anything in the long run."
        return f"In the long run, every level of {symbol} in this range {what}s {size}."
    text = f"The best steady harvest is {symbol} = {amount(best.value, 4)}"
    if best.as_good_until is not None:
        text += f" (or any up to {amount(best.as_good_until)})"
    elif best.end:
        text += f", at the {'top' if best.end > 0 else 'bottom'} of the range"
    effects = [f"{what}s {size}" + " on average" * best.is_mean]
    if "clearing" in best.on or best.clears:
        effects.append("just " * ("clearing" in best.on) + "clears the disease")
    if "cycles" in best.on:
        effects.append("lies where cycles begin")
    just_lost = best.collapse.species if best.collapse and best.is_on_the_edge else ()
    if lost := [name for name in best.lost if name not in just_lost]:
        effects.append(
            "just " * ("extinction" in best.on and len(lost) == 1) + f"loses {_who(model, lost)}"
        )
    if best.lacking:
        effects.append(f"needs a state without {_who(model, best.lacking)}")
    if best.emptied:
        classes = (model.variables[k] for k in best.emptied)
        names = [
            name_to_text(own.name) if own.meaning == own.name else own.meaning for own in classes
        ]
        effects.append(f"leaves no {listed(names)}")
    return f"{text}, which {listed(effects)}{_nearness(model, best)}."


def _nearness(model: Model, best: Best) -> str:
    if (collapse := best.collapse) is None:
        return "" if best.end else "; no higher level in the range causes a collapse"
    event = "the populations would tip into another state"
    if collapse.species:
        event = f"{_who(model, collapse.species)} would be lost"
    is_above = collapse.value >= best.value
    if best.is_on_the_edge:
        return f"; that is the very edge, past which {event}"
    place = f"; {event} at {level(best.harvest, collapse)}"
    if best.value <= 0:
        return place
    if amount(collapse.value, 4) == amount(best.value, 4):
        place = f"; {event} at a level that is only"
    else:
        place += ","
    share = amount(100 * abs(collapse.value / best.value - 1), 2)
    return f"{place} {share}% {'higher' if is_above else 'lower'}"


def level(harvest: str, threshold: Threshold) -> str:
    """With no more digits than are known."""
    value, error = threshold.value, threshold.error
    if not error:
        return f"{name_to_text(harvest)} = {amount(value, 4)}"
    if error > 0.01 * abs(value):
        return f"{name_to_text(harvest)} = {amount(value, 2)} ± {number(error, 1)}"
    return f"{name_to_text(harvest)} ≈ {amount(value, 3)}"


def threshold(model: Model, kind: str, place: str, species: Sequence[str], is_sudden: bool) -> str:
    effect = {
        "extinction": f"{_who(model, species)} cannot persist"
        + ", and the loss comes without warning" * is_sudden,
        "tipping": "the best state is gone, and the populations tip into another",
        "clearing": "the disease is cleared",
        "cycles": "the populations can cycle",
    }[kind]
    return f"{place}, {effect}."


def _who(model: Model, species: Sequence[str]) -> str:
    names = model.variable_names
    return listed([name_to_text(s) if s in names else f"the {s}" for s in species] or [""])


def state_there(state: Mapping[str, float], is_mean: bool) -> str:
    opening = "The means at the best level are" if is_mean else "At the best level it settles at"
    return f"{opening} {state_text(state)}."


def outcome(name: str, state: Mapping[str, float]) -> str:
    """A name such as "positive" may fit several states."""
    return f"{name} ({state_text(state, 3)})"


def seeded(names: Sequence[str]) -> str:
    return (
        f"The start lacks {listed(list(map(name_to_text, names)))}. Runs were given a trace of "
        "what it lacks, since a state that can be invaded does not attract."
    )


def formula_of_yield(rate: Expr, takes: Sequence[Expr]) -> str:
    parts = [str(rate)] * (rate != 0) + [f"{take} at each pulse" for take in takes]
    return (
        ", and ".join(parts)
        .replace("**", "^")
        .replace("Step(", "heav(")
        .replace("Floor(", "floor(")
    )


def not_reached(end: str, is_decided: bool) -> str:
    if not is_decided:
        return "Whether the present start leads to the best state is undecided."
    return f"The present start does not lead to the best state, but to another end: {end}."


def also_stable(outcomes: Sequence[str]) -> str:
    return (
        "The present start leads to the best state, but a large enough shock could lead to "
        f"another: {' or '.join(dict.fromkeys(outcomes))}."
    )


def in_stretches(opening: str, harvest: str, stretches: Sequence[tuple[float, float]]) -> str:
    places = [
        f"from {amount(low)} to {amount(high)}"
        if amount(low) != amount(high)
        else f"at {amount(low)}"
        for low, high in stretches
    ]
    return f"{opening} for {name_to_text(harvest)} {first_few(places, _MOST_STRETCHES)}."


def no_harvest(model: Model) -> str:
    choices = f"Name one of {', '.join(model.parameter_names)}, or mark one with #: harvest."
    return f"No parameter is known to be a harvest. {choices if model.parameters else ''}".strip()


def removes_nothing(name: str) -> str:
    return (
        f"{name_to_text(name)} removes nothing from any variable, so it has no yield. "
        "Give a formula for the gain, or choose another parameter."
    )


def gain_is_a_tally(name: str) -> str:
    return (
        f"{name_to_text(name)} is a running total, which has no steady value. "
        "Use its rate as the gain."
    )


def gain_has_no_value(formula: str) -> str:
    return f"The gain {formula} has no value on any state that attracts."


def no_long_run(reason: str) -> str:
    return f"{reason}, so there is no steady harvest."


def no_attractor(harvest: str, low: float, high: float, ending: str) -> str:
    return (
        f"No state was found to attract for {name_to_text(harvest)} from {number(low)} to "
        f"{number(high)}, so there is no steady harvest. The usual end: {ENDINGS[ending]}."
    )
