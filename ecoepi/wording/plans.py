"""The best plan over time: what it achieves, how far to trust it, and why there may be none."""

from collections.abc import Mapping, Sequence

from ecoepi.model.notation import listed, name_to_text
from ecoepi.wording.numbers import amount, number, share_text, state_text

NAMED_TWICE = "One parameter is named twice among the controls."
BAD_HORIZON = "The horizon must be above 0."
ONE_GOAL = 'Give one goal: a formula to minimize or one to maximize, such as minimize="I + u^2".'
TOO_MANY_BREAKS = (
    "The equations switch, or events happen, too often for a plan to follow. Shorten the horizon."
)
ONLY_CONSTANT = (
    "The search failed: the ordinary solver bore out no plan that does better than this constant "
    "one, and Pontryagin's conditions were not checked. The run may be too sensitive to the plan. "
    "Shorten the horizon, or narrow the bounds."
)
NOTHING_TO_VARY = "This model has no parameter that a plan could vary."
TOO_SLOW_FOR_A_REPORT = (
    "The report has no plan, which takes too long here. The command `ecoepi report` has no limit."
)
ANOTHER_MODEL = "That plan is for another model."
OTHER_VALUES = "That plan was found for other parameters or starts. Leave them out, or plan again."
OFFERED = "This goal is a first offer. Any formula in the model's names can take its place."
_SAME_VALUE = 1e-6  # relative


def bad_controls(given: str, most: int) -> str:
    return f'Give 1 to {most} controls with their bounds, such as {{"u": (0, 1)}}, not {given}.'


def bad_bounds(name: str, given: str) -> str:
    return f"Give the bounds of {name} as (low, high), not {given}."


def bad_steps(most: int) -> str:
    return f"In discrete time the horizon must be a whole number of steps, and at most {most:,}."


def bad_discount(most: float) -> str:
    return f"The discount must be 0 or more, and at most {number(most, 3)} at this horizon."


def not_a_formula(given: str) -> str:
    return f'Give a goal as the text of a formula, such as "I + u^2", not {given}.'


def conditional_event(text: str) -> str:
    return (
        f"No plan is computed with the event “{text}”: a condition sets it off, so a plan could "
        "move or prevent it, and the search does not see that. Events at set times are followed."
    )


def in_an_event(name: str, text: str) -> str:
    return (
        f"{name} is part of the event “{text}”, and a plan varies only parameters that act all "
        "the time. Choose another parameter."
    )


def jump(place: str, name: str) -> str:
    return (
        f"There is a jump in the {place} that depends on {name}. A plan could move it, and the "
        "search does not see that. A steep smooth function, such as tanh, can take its place."
    )


def in_the_final_term(name: str) -> str:
    return f"The final term values the state at the end, so it cannot hold the control {name}."


def no_effect(name: str) -> str:
    return f"At these values {name} has no effect on the goal, so no plan for it is best."


def goal_undefined(time: float) -> str:
    return (
        f"The goal has no finite value at t = {time:.6g} (a division by zero, or the root or "
        "logarithm of a number that is not above zero)."
    )


def no_constant_runs(reason: str) -> str:
    return f"No constant value that was tried within the bounds gives the goal a value. {reason}"


def no_limit(reason: str) -> str:
    return (
        "The goal seems to have no limit: it improves ever faster towards values of the controls "
        f"at which it ceases to exist. Narrow the bounds. {reason}"
    )


def achievement(
    is_gain: bool, value: float, constant: float, levels: Mapping[str, float], unseen: float
) -> str:
    """A difference below `unseen` is rounding."""
    verb, better = ("gains", "more") if is_gain else ("costs", "less")
    rival = f"the best constant value{'s' * (len(levels) > 1)}, {state_text(levels, 3)}"
    margin = (value - constant) * (1 if is_gain else -1)
    opening = f"The plan {verb} {amount(value, 4)}"
    if abs(margin) <= _SAME_VALUE * abs(constant) + unseen:
        return f"{opening}, the same as {rival}."
    theirs = f"{amount(constant, 4)} with {rival}"
    if margin < 0:
        return f"{opening}, which is worse than {theirs}."
    if value * constant <= 0 or margin > 10 * abs(constant):
        return f"{opening}, against {theirs}."
    return f"{opening}: {share_text(margin / abs(constant))} {better} than {theirs}."


def conditions_met(is_discrete: bool) -> str:
    return f"It meets Pontryagin's conditions{', in their form for discrete time' * is_discrete}."


def conditions_not_met(gap: float, time: float) -> str:
    return (
        f"Pontryagin's conditions are not met, least of all near t = {number(time, 3)}. To first "
        f"order, other values of the controls would improve the goal by {share_text(gap)}, "
        "which can overstate it. A shorter horizon may help, above all where the plan holds a "
        "stock at an unstable level, as a quota can."
    )


def solvers_disagree(mismatch: float) -> str:
    return (
        "Pontryagin's conditions could not be checked: the ordinary solver's value differs by "
        f"{share_text(mismatch)} from the one that the search worked with. The run may be too "
        "sensitive to the plan, or the goal may have no limit. Shorten the horizon."
    )


def chatter(name: str) -> str:
    return (
        f"{name_to_text(name)} switches as fast as the mesh of time allows. Faster switching may "
        "do better still, and then no plan is best."
    )


def emptied(names: Sequence[str]) -> str:
    return (
        f"It takes {listed([*map(name_to_text, names)])} down to zero, which it may not pass. "
        "The conditions are checked only while it is above zero."
    )


def below_zero(names: Sequence[str]) -> str:
    return (
        f"It takes {listed([*map(name_to_text, names)])} below zero, which these equations allow. "
        "To forbid that, write #: never negative after the start."
    )


def local_optimum(starts: int, agreeing: int, is_optimum: bool) -> str:
    found = (
        f"All {starts} starts led to about this value"
        if agreeing == starts
        else f"Of {starts} starts, {agreeing} led to about this value, and none did better"
    )
    if not is_optimum:
        return f"{found}, but it may not be even a local optimum."
    return f"{found}. That suggests a local optimum, and does not rule out a better plan."


def course(name: str, arcs: Sequence[tuple[float, float, str, float]], most: int) -> str:
    """Of one control. Each arc has its two times, its kind and its mean."""
    name = name_to_text(name)
    if len(arcs) > most:
        return f"{name} moves onto or off a bound {len(arcs) - 1:,} times."

    def level(kind: str, mean: float) -> str:
        if kind in ("low", "high"):
            return f"at {amount(mean, 4)}"
        where = "on a singular arc" if kind == "singular" else "between its bounds"
        return f"{where} (mean {amount(mean)})"

    parts = [f"{level(kind, mean)} until t = {amount(end, 4)}" for _, end, kind, mean in arcs[:-1]]
    last = f"{level(*arcs[-1][2:])} {'to the end' if parts else 'throughout'}"
    return f"{name} is {', then '.join([*parts, last])}."


def aim(is_gain: bool, names: Sequence[str]) -> str:
    return f"Choose {listed(names)} over time, to {'maximize' if is_gain else 'minimize'}"


def hamiltonian(is_discounted: bool) -> str:
    kind = "current-value Hamiltonian" if is_discounted else "Hamiltonian"
    return f"With a costate for each variable, the {kind} is"


def at_an_event(text: str) -> str:
    return f"Just before the event “{text}” the costates follow from those just after it:"


def extremum(is_gain: bool, is_discrete: bool) -> str:
    if is_discrete:
        change = "raises" if is_gain else "lowers"
        return f"No slight change of a control within its bounds {change} it. Its slope is"
    verb = "maximize" if is_gain else "minimize"
    return f"At each time the controls {verb} the Hamiltonian within their bounds. Its slope is"


def linear_in(name: str) -> str:
    return (
        f"That does not depend on {name}, which is therefore on a bound, except on a singular "
        "arc, where the slope stays 0."
    )


def method(is_discrete: bool) -> str:
    mesh = "" if is_discrete else ", on an adaptive mesh with the Radau IIA method of order 5"
    return (
        f"It was found by differential dynamic programming with bounds{mesh} (Jacobson and "
        "Mayne, Differential Dynamic Programming). Its value is that of a separate run through the "
        "ordinary solver."
    )


def plan_caption(controls: int) -> str:
    return (
        "The plan, and the populations under it. The dotted lines are for the best constant "
        f"value{'s' * (controls > 1)}."
    )
