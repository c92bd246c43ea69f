"""The spread of a result over uncertain values in words, and what went wrong with samples."""

from collections.abc import Mapping, Sequence

from ecoepi.model.notation import listed, name_to_text
from ecoepi.wording.numbers import amount, number, share_text

NO_VALUE = "The formula has no finite value there."
R0_IS_UNBOUNDED = "R₀ is unbounded, since the infected are never removed."
LEFT_OUT = "All figures are for the other samples, which may bias them by more than their errors."
NO_INDICES = (
    "Sobol indices need a value everywhere, so there are none: narrow the ranges. The spread and "
    "the PRCC are for the other samples."
)
_EQUAL = 0.01  # of the variance
_WORTH_SAYING = 0.03  # of the variance, through interactions

Shares = Mapping[str, float]


def shown(name: str) -> str:
    """An uncertain value, which may be a start such as I(0)."""
    return name_to_text(name.removesuffix("(0)")) + "(0)" * name.endswith("(0)")


def shown_output(output: str) -> str:
    return "R₀" if output in ("R0", "R_0") else output


def sentence(
    output: str, quantiles: Mapping[float, float], varies: bool, has_gaps: bool,
    shares: tuple[Shares, Shares, Shares] | None,
) -> str:  # fmt: skip
    """`shares` are the first-order indices, the total ones, and the errors of those."""
    subject = "Where it has a value, " * has_gaps + shown_output(output)
    if not varies:
        return f"{subject} is {amount(quantiles[0.5], 4)} throughout these ranges."
    digits = next(
        (n for n in (3, 4, 5) if amount(quantiles[0.025], n) != amount(quantiles[0.975], n)), 3
    )
    low, middle, high = (amount(quantiles[share], digits) for share in (0.025, 0.5, 0.975))
    text = f"{subject} lies between {low} and {high} in 95% of the samples, with median {middle}"
    if shares is None or len(shares[0]) < 2:
        return f"{text}."
    first, total, errors = shares
    name = max(total, key=lambda own: total[own])
    tied = [n for n in total if total[name] - total[n] <= 2 * (errors[name] + errors[n]) + _EQUAL]
    if len(tied) > 1:
        return f"{text}; {listed(list(map(shown, tied)))} matter most, and about equally."
    alone, in_all = (min(max(own[name], 0), 1) for own in (first, total))
    more = f", and {in_all:.0%} with its interactions" * (in_all - alone > _WORTH_SAYING)
    return f"{text}; {shown(name)} matters most, causing {alone:.0%} of the variance alone{more}."


def failures(count: int, tried: int, where: tuple[str, float, float] | None, reason: str) -> str:
    place = ""
    if where:
        place = f", with {shown(where[0])} from {amount(where[1])} to {amount(where[2])}"
    return (
        f"{count:,} of {tried:,} samples ({share_text(count / tried)}) gave no value{place}. "
        f"For the first: {reason}"
    )


def never_a_value(output: str, reason: str) -> str:
    return f"{shown_output(output)} has no value at any sample of these ranges. {reason}"


def cut_off(share: float, horizon: float) -> str:
    return (
        f"In {share_text(share)} of the runs the peak or trough is the last value, at "
        f"t = {number(horizon)}. A longer horizon may change it."
    )


def not_monotone(names: Sequence[str]) -> str:
    return (
        f"The PRCC understates {listed(list(map(shown, names)))}, as it does when a result first "
        "rises and then falls with a value, or the reverse. The Sobol indices do not."
    )


def outliers(output: str, is_positive: bool) -> str:
    advice = f"Ask for log({output}), or narrow" if is_positive else "Narrow"
    return (
        "A few extreme samples hold most of the variance, so its shares cannot be estimated, and "
        f"there are no Sobol indices. The PRCC holds. {advice} the ranges."
    )


def rough(error: float) -> str:
    return f"The estimates are rough, with standard errors of up to {number(error, 1)}."


def needs_a_time(text: str, name: str) -> str:
    return (
        f"{text} changes with time. Ask for one number, such as {name}(30) for a value at a time, "
        f"or max({name}) for a peak."
    )


def ranges_wanted(given: str) -> str:
    return f'Give at least one range by name, such as {{"beta": (0.3, 0.9)}}, not {given}.'


def range_wanted(name: str, given: str) -> str:
    return f'Give the range of {name} as (low, high) or (low, high, "log"), not as {given}.'


def not_ascending(name: str, low: float, high: float) -> str:
    return f"The range of {name} must run from low to high, not from {low:g} to {high:g}."
