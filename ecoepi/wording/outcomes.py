"""The parts of the sentence that says what becomes of a run, and of the tip beside it."""

from collections.abc import Sequence

from ecoepi.model.definition import Model
from ecoepi.model.notation import listed
from ecoepi.wording.communities import state_name
from ecoepi.wording.numbers import amount, number, state_text
from ecoepi.wording.seasons import every_unit
from ecoepi.wording.survival import Motion, named, opening

AT_REST = Motion("settle", "settles", "")
ON_A_SWITCH = Motion("settle on a switch", "settles on a switch", "held on a switch")
CHAOTIC = Motion("swing chaotically", "swings chaotically", "in chaotic epidemics")
QUASI_PERIODIC = Motion(
    "swing without ever repeating", "swings without ever repeating", "in waves that never repeat"
)
OTHERS_LEAVE = "That depends on the start: runs from other sides pass this state by."
EVIDENCE_OF_A_TORUS = "Two rhythms stay out of step (quasi-periodic motion). It is not chaos."

# Reasons to leave the fate undecided.
KEEPS_SWINGING = "the run keeps swinging, without repeating itself or coming to rest"
SWINGS_ACROSS_JUMPS = "the run keeps swinging, and its jumps prevent a test for chaos"
NO_PATTERN = "the run neither settles nor repeats in the time examined"
LINGERS = "the run lingers near a state that repels it"


def cycling(period: float) -> Motion:
    with_period = f"with period {amount(period, 4)}"
    return Motion(f"cycle {with_period}", f"cycles {with_period}", f"in epidemics {with_period}")


def not_judged(reason: str) -> str:
    return f"{reason}, so no outcome is claimed."


def undecided(reason: str) -> str:
    return f"The outcome is undecided: {reason}."


def unbounded(model: Model, indices: Sequence[int], is_rising: bool) -> str:
    who = named(model, indices)
    return opening(model, f"{who.does('grow' if is_rising else 'fall')} without bound.")


def passed_zero(model: Model, index: int, time: float) -> str:
    name = model.variable_names[index]
    return f"{name} passed zero at t = {time:.4g}; give it a role if it is a population."


def reaches_zero(model: Model, index: int, time: float) -> str:
    return opening(model, f"{named(model, [index]).text} will reach zero at t = {time:.6g}.")


def collapses(model: Model, indices: Sequence[int]) -> str:
    return f"A collapse: each swing takes {named(model, indices).text} closer to zero."


def any_nudge(kind: str = "") -> str:
    what = "a saddle, and unstable" if "saddle" in kind else "unstable"
    return f"This state is {what}: it takes an exact start, and almost any nudge leads away."


def could_invade(model: Model, indices: Sequence[int]) -> str:
    who = named(model, indices, as_disease=True).text if indices else "a missing population"
    return f"This state is unstable: {who} could invade."


def still_changing(horizon: float) -> str:
    return f"At t = {horizon:g}, where the plot ends, the run has not got there yet."


def on_a_continuum(shape: str) -> str:
    return f"It ends on a {shape} of equilibria, at a place that depends on the start."


def evidence_of_chaos(exponent: float, followed_until: float) -> str:
    return (
        f"The largest Lyapunov exponent is {number(exponent, 2)}. The run was followed to "
        f"t = {amount(followed_until, 2)}, and a longer chaotic transient would look the same."
    )


def looked_past(model: Model, running_totals: Sequence[int]) -> str:
    names = listed([model.variable_names[index] for index in running_totals])
    return f"Running totals that act on nothing are left out: {names}."


def cannot_be_followed(time: float) -> str:
    return f"the run cannot be followed past t = {time:.4g}"


def too_slow_a_spiral(stability: str) -> str:
    return f"the run circles an equilibrium that is {stability}, too slowly changing to follow"


def hangs_on_the_start(ends: Sequence[str]) -> str:
    return f"after a spell of chaos, the last digits of the start decide between {listed(ends)}"


def end_in_brief(fate: str, state: dict[str, float] | None, period: float | None) -> str:
    if state is not None:
        return f"rest at {state_text(state)}"
    if period:
        return f"a cycle of period {amount(period, 4)}"
    return "more chaos" if fate == "chaos" else _WITHOUT_A_STATE.get(fate, fate)


def too_few_dimensions(fate: str, dimension: int) -> str:
    looks = {"chaos": "chaotic", "cycle": "periodic", "collapse": "as if it collapsed"}
    space = "in a plane" if dimension == 2 else "on a line"
    return f"the run looks {looks.get(fate, fate)}, which a flow {space} cannot be"


def may_come_back(model: Model, indices: Sequence[int], is_sure: bool) -> str:
    who = named(model, indices, as_disease=True)
    doubt = "can grow again when rare" if is_sure else "may or may not grow again when rare"
    return f"{who.does('seem')} to die out, but {doubt}"


def declines_slowly(model: Model, indices: Sequence[int]) -> str:
    who = named(model, indices, as_disease=True)
    return f"{who.does('decline')} too slowly to tell whether to zero"


def cannot_grow(model: Model, index: int) -> str:
    return f"{named(model, [index]).does('seem')} to grow without bound, within a fixed total"


_WITHOUT_A_STATE = {
    "collapse": "collapse by ever deeper swings",
    "reached-zero": "a population is driven to zero",
    "unbounded": "unbounded growth",
    "undecided": "undecided",
}
MOST_NAMED_PERIODS = 4  # on a regime map, whose key would otherwise have no end
MANY_PERIODS = 1000  # stands for any more
_MOTIONS = {"cycle": ", cycling", "chaos": ", chaotic", "quasi-periodic": ", quasi-periodic"}


def long_run_words(
    model: Model, fate: str, signs: Sequence[int], rank: int, is_on_a_switch: bool, periods: int = 0
) -> str:
    if fate in _WITHOUT_A_STATE:
        return _WITHOUT_A_STATE[fate]
    motion = ", held on a switch" if is_on_a_switch else _MOTIONS.get(fate, "")
    if periods == MANY_PERIODS:
        motion += f" over more than {MOST_NAMED_PERIODS} periods"
    elif periods:
        motion += f" {every_unit(periods, 'period')}"
    return state_name(model, signs) + (f" ({rank + 1})" if rank else "") + motion


def legend_entry(known: Sequence[str], is_undecided: bool) -> str:
    if is_undecided:
        return "undecided" + f" from this start (stable: {' or '.join(known)})" * bool(known)
    return known[0] if len(known) == 1 else f"{len(known)} outcomes: {' or '.join(known)}"
