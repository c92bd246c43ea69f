"""The sentence that says what becomes of a run."""

from collections.abc import Mapping, Sequence

from ecoepi.model.definition import Model
from ecoepi.model.notation import listed
from ecoepi.wording.communities import state_name
from ecoepi.wording.numbers import number, state_text

KEEPS_SWINGING = "it keeps swinging, without repeating itself or coming to rest"
NO_PATTERN = "it neither settles nor repeats in the time examined"


def _named(model: Model, index: int) -> str:
    variable = model.variables[index]
    return f"the {variable.meaning}" if variable.role else variable.name


def _subject(model: Model, index: int, verb: str) -> str:
    return f"{_named(model, index)} {verb}{'' if model.variables[index].role else 's'}"


def not_judged(reason: str) -> str:
    return f"{reason}, so no outcome is claimed."


def ended(clause: str) -> str:
    return f": {clause}." if clause else "."


def settles(
    clause: str, state: Mapping[str, float], shown_until: float | None, shape: str = "",
    is_on_a_switch: bool = False,
) -> str:  # fmt: skip
    """`shown_until` is the horizon, if the run has not arrived by then."""
    where = f" on a {shape} of equilibria" if shape else " on a switch," if is_on_a_switch else ""
    if is_on_a_switch or not clause:
        where += f" at {state_text(state)}"
    lead = "The run" if shown_until is None else f"Still moving at t = {shown_until:g}, it later"
    return f"{lead} settles{where}{ended(clause)}"


def cycles(clause: str, period: float, shown_until: float | None) -> str:
    lead = "The run" if shown_until is None else f"Still changing at t = {shown_until:g}, it later"
    return f"{lead} cycles with period {period:.4g}{ended(clause)}"


def stays(stability: str) -> str:
    return f"The run starts and stays on an equilibrium that is {stability}."


def unbounded(model: Model, index: int, is_rising: bool) -> str:
    verb = "grow" if is_rising else "fall"
    return f"The run never settles: {_subject(model, index, verb)} without bound."


def passed_zero(model: Model, index: int, time: float) -> str:
    name = model.variable_names[index]
    return f"{name} passed zero at t = {time:.4g}; give it a role if it is a population."


def reaches_zero(model: Model, index: int, time: float) -> str:
    return f"Later, at t = {time:.6g}, {_named(model, index)} will reach zero."


def collapses(model: Model, indices: Sequence[int]) -> str:
    who = listed([_named(model, index) for index in indices[:2]])
    return f"The run collapses: each swing takes {who} closer to zero."


def chaotic(clause: str, exponent: float, followed_until: float) -> str:
    return (
        f"The run is chaotic (Lyapunov exponent {number(exponent, 2)}, "
        f"followed to t = {number(followed_until, 2)}){ended(clause)}"
    )


def undecided(reason: str) -> str:
    return f"The run has not yet decided: {reason}."


def cannot_be_followed(time: float) -> str:
    return f"it cannot be followed past t = {time:.4g}"


def too_slow_a_spiral(stability: str) -> str:
    return (
        f"it circles an equilibrium that is {stability}, and its swings change too slowly to follow"
    )


_WITHOUT_A_STATE = {
    "collapse": "collapse by ever deeper swings",
    "reached-zero": "a population is driven to zero",
    "unbounded": "unbounded growth",
    "undecided": "undecided",
}
_MOTIONS = {"cycle": ", cycling", "chaos": ", chaotic", "switch": ", held on a switch"}


def long_run_words(model: Model, kind: str, signs: Sequence[int], rank: int) -> str:
    if kind in _WITHOUT_A_STATE:
        return _WITHOUT_A_STATE[kind]
    return state_name(model, signs) + f" ({rank + 1})" * bool(rank) + _MOTIONS.get(kind, "")


def legend_entry(known: Sequence[str], is_undecided: bool) -> str:
    if is_undecided:
        return "undecided" + f" from this start (stable: {' or '.join(known)})" * bool(known)
    return known[0] if len(known) == 1 else f"{len(known)} outcomes: {' or '.join(known)}"
