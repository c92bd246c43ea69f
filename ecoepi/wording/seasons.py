"""What is said of models that are periodic in time."""

from collections.abc import Sequence

from ecoepi.model.definition import Model
from ecoepi.model.notation import listed
from ecoepi.numerics.arrays import Eigenvalues
from ecoepi.wording.numbers import amount, multiplier_list, number
from ecoepi.wording.survival import Motion

STEP = "step"
NOT_PERIODIC = "The equations depend on the time t, and not periodically"
FORCING_NOT_FOLLOWED = "The equations depend on the time t in a way that has no value at some times"
MULTIPLIERS = "The factors by which small disturbances grow in one lap. An i part means swinging."
VERDICTS = {
    "stable": "Every small disturbance dies away: all multipliers are below 1 in size.",
    "unstable": "Some small disturbance grows: a multiplier is above 1 in size.",
    "marginal": "A multiplier has the size 1, so the multipliers cannot decide.",
    "undetermined": "Its multipliers are not accurate enough to decide.",
}
# A disease may multiply by far more than a double holds in one year. This stands for any more.
LARGEST_MULTIPLIER = 1e300

# A model does not state its unit of time. These are a year in years, months, weeks, days and hours.
_YEARS = ((1, 1), (12, 12), (52, 52.2), (360, 360), (364, 366), (8760, 8766))
_ORDINALS = ("", "second ", "third ", "fourth ", "fifth ", "sixth ", "seventh ", "eighth ")


def no_rhythm(is_autonomous: bool, has_events: bool) -> str:
    if is_autonomous:
        return "The equations do not depend on time"
    if has_events:
        return "The model has events, and none that the clock repeats"
    return "The equations depend on the time t, but nothing in them repeats"


def no_common_period(periods: Sequence[float]) -> str:
    distinct = list(dict.fromkeys(number(period, 7) for period in sorted(periods)))
    return f"The forcing has the periods {listed(distinct)}, which share no short multiple"


def no_cycles(reason: str) -> str:
    return f"{reason}, so no cycle is looked for."


def no_states(reason: str, is_autonomous: bool) -> str:
    remedy = "Look for equilibria or cycles" if is_autonomous else "Simulate it"
    return f"{reason}, so there are no periodic states. {remedy} instead."


def searched(period: float, has_any: bool, is_of_steps: bool = False) -> str:
    if is_of_steps:
        return (
            "A fixed point or a cycle is stable if its multipliers are all below 1 in size. Each "
            "cycle is given by one of its points. Cycles come from a search, which may miss some."
        )
    lead = f"The model repeats with period {period:.6g}."
    if not has_any:
        return f"{lead} A search found no state that repeats with it."
    return (
        f"{lead} Each state is given at the start of a period, and is stable if its multipliers "
        "are all below 1 in size. They come from a search, which may miss some."
    )


def unit(model: Model, period: float) -> str:
    if model.system.is_discrete:
        return STEP if period == 1 else "forcing period"
    is_a_year = any(low <= float(f"{period:.6g}") <= high for low, high in _YEARS)
    return "year" if is_a_year else "forcing period"


def state_called(model: Model) -> str:
    return "Fixed point or cycle" if model.system.is_discrete else "Periodic state"


def every_unit(count: int, name: str) -> str:
    """Such as "every second year"."""
    if count <= len(_ORDINALS):
        return f"every {_ORDINALS[count - 1]}{name}"
    return f"every {count} {name}s"


def repeating(count: int, period: float, name: str) -> Motion:
    """`name` is that of one period."""
    how_often = every_unit(count, name)
    if name not in ("year", STEP):
        how_often = f"with period {amount(count * period, 4)}, once in {how_often}"
    return Motion(
        f"repeat {how_often}", f"repeats {how_often}", f"in epidemics that repeat {how_often}"
    )


def period_in_numbers(period: float) -> str:
    return f"It repeats with period {period:.6g}."


def no_repeat_yet(followed: int, name: str) -> str:
    return f"the run has not repeated itself in {followed:,} {name}s"


def multipliers(values: Eigenvalues) -> str:
    largest = number(LARGEST_MULTIPLIER)
    return multiplier_list(values).replace(largest, f"over {largest}")


def why(stability: str, largest: complex, is_invaded: bool) -> str:
    """`largest` is the largest multiplier of the populations that are there."""
    causes = ["A population that it lacks can invade."] * is_invaded
    if stability == "unstable" and abs(largest) > 1:
        causes.append(
            "A pair lies outside the circle, so runs spiral away from it."
            if largest.imag
            else "One is beyond −1, so a disturbance changes its sign with each lap as it grows. "
            "That is how a period doubles."
            if largest.real < 0
            else "One is beyond 1, so runs leave it to either side, as they leave a threshold."
        )
    return " ".join([VERDICTS[stability], *causes])


def state_name(community: str, count: int, name: str, is_constant: bool) -> str:
    """`name` is that of one period."""
    if name == STEP:
        return f"{community}, {'fixed point' if count == 1 else f'{count}-cycle'}"
    return f"{community}, {'constant' if is_constant else every_unit(count, name)}"
