"""What a fit found, and what it could not."""

import math
from collections.abc import Mapping, Sequence

from ecoepi.errors import shorten
from ecoepi.model.notation import listed, name_to_text
from ecoepi.wording.numbers import number
from ecoepi.wording.tables import some

Interval = tuple[float, float]
Verdict = Sequence[Sequence[str]]

ERROR_NAMES = {
    "normal": "normal",
    "lognormal": "lognormal",
    "poisson": "Poisson",
    "negative-binomial": "negative binomial",
}
STAGES = (
    dict.fromkeys(("screen", "descend", "polish"), "Searching. The best so far is dotted.")
    | {"profile": "Working out the intervals."}
    | dict.fromkeys(("fitted", "probe", "judge"), "Testing what follows from them.")
)
_EQUALLY = 0.01  # in −2 log L

FAILED = "The search failed: its best curve is worse than the data's own mean."
NOT_FOUND = "not found"
KINDS_OF_CASES = ("new cases since the row before", "cases present at that time", "a running total")
EXACT_DATA = (
    "The curve meets the data to the precision of the solver. With no noise to judge by, "
    "the intervals and the AIC reflect only that precision."
)
STILL_IMPROVING = (
    "The fit was still improving when the search ended, so these values may not be the best. "
    "Fit again from them."
)
FASTER_THAN_THE_ROWS = (
    "The fitted curve swings more often than the data were sampled, so they cannot confirm its "
    "period."
)
JUMPY = (
    "A free value times an event, so the fit jumps whenever that event passes a measurement. "
    "Take the intervals as rough."
)
ALIASES = (
    "Faster cycles, which swing between the measurements, fit about as well. "
    "The slowest solution is reported."
)
HELD_AT_ZERO = " It was kept above 0; if it may be negative, give it a negative value first."
NO_OVERDISPERSION = "The counts scatter no more than Poisson counts do, so Poisson errors suffice."
UNDETERMINED_AT_THE_OPTIMUM = "The stability of an equilibrium is undetermined at the best values."


def shown(name: str) -> str:
    """`beta1`, `x1(0)` or `x(0) [Mixture]`, typeset."""
    own, bracket, experiment = name.partition(" [")
    start = "(0)" * own.endswith("(0)")
    return name_to_text(own.removesuffix("(0)")) + start + bracket + experiment


def _values(values: Mapping[str, float]) -> str:
    return ", ".join(f"{shown(name)} = {number(value, 3)}" for name, value in values.items())


def _quoted(names: Sequence[str]) -> str:
    return some([shorten(name) for name in names])


def headline(count: int, error: str, aic: float) -> str:
    return (
        f"Fitted to {count:,} measurements with {ERROR_NAMES[error]} errors: AIC {aic_text(aic)}."
    )


def failed(has_bounds: bool) -> str:
    return (
        "These values are no estimates, and have no intervals. Either the model cannot follow the "
        f"data with its fixed values{' and these bounds' * has_bounds}, or the search missed the "
        "way. Check what each series measures and the unit of time, free the starts, or give "
        "values that are nearer. A value is kept above 0 unless it is given as negative."
    )


def ends_shown(interval: Interval, ends: Sequence[str]) -> list[float | str]:
    """For a table: only an end that was found is a number."""
    named = {"open": "open", "undecided": NOT_FOUND}
    return [
        f"bound ({number(value)})" if end == "bound" else named.get(end, value)
        for value, end in zip(interval, ends, strict=True)
    ]


def aic_text(aic: float) -> str:
    return f"{aic:.1f}".replace("-", "−")


def interval_text(interval: Interval, ends: Sequence[str]) -> str:
    low, high = (
        {"closed": number(x), "bound": f"the bound {number(x)}"}[end]
        if end in ("closed", "bound")
        else ""
        for x, end in zip(interval, ends, strict=True)
    )
    below = "open below" if ends[0] == "open" else f"lower end {NOT_FOUND}"
    above = "open above" if ends[1] == "open" else f"upper end {NOT_FOUND}"
    if low and high:
        return f"{low} to {high}"
    if low or high:
        return f"{low} or more, {above}" if low else f"up to {high}, {below}"
    if ends[0] != ends[1]:
        return f"{below}, {above}"
    return "open at both ends" if ends[0] == "open" else "neither end found"


def estimate(name: str, value: float, interval: Interval, ends: Sequence[str]) -> str:
    return f"{shown(name)} = {number(value)} ({interval_text(interval, ends)})"


def nothing_matches(names: Sequence[str], variables: Sequence[str]) -> str:
    return (
        f"No series has the name or the meaning of a variable. The table has {_quoted(names)}, and "
        f"the model {listed(variables)}. Say what each measures, as in "
        f"observe={{{names[0]!r}: ...}}, with a variable or an expression for the dots."
    )


def not_used(names: Sequence[str]) -> str:
    return f"No variable matches {_quoted(names)}, which is therefore not fitted."


def left_aside(names: Sequence[str]) -> str:
    return f"{_quoted(names)} {'is' if len(names) == 1 else 'are'} in the table, and not fitted."


def which_cases(name: str) -> str:
    return f"Does {shorten(name)} hold new cases, the cases present, or a running total?"


def whose_cases(text: str) -> str:
    return (
        "The model infects more than one population, such as hosts and vectors, so it is unclear "
        f"whose are the {text.strip().replace('incidence', 'new cases')}."
    )


def cases_among(classes: Sequence[str]) -> str:
    return f"the cases in {listed(classes)}"


def lags_before_the_start(series: str, rows: Sequence[int]) -> str:
    return (
        f"With its lag, {shorten(series)} reaches back before t = 0 in row{'s' * (len(rows) > 1)} "
        f"{some(rows)}, which the fit leaves out. Set an earlier start to include all."
    )


def held_before_the_start(series: str) -> str:
    return (
        f"Where the lag of {shorten(series)} reaches back before t = 0, "
        "the model is taken to have stood at its start."
    )


def too_few_for_a_spread(series: str, count: int) -> str:
    return (
        f"{shorten(series)} has too few values for a spread of its own ({count}). "
        "Give all series one spread, or leave it out."
    )


def absent(series: str, experiment: str) -> str:
    return (
        f"{shorten(series)} is 0 throughout {shorten(experiment)}, so it is taken to be absent "
        "there: it starts at 0, and the zeros are not counted as measurements."
    )


def counted_before_the_start(place: str) -> str:
    return (
        f"{place} counts cases from before t = 0, and is left out. "
        "Set an earlier start to include it."
    )


def impossible(place: str, measured: str, error: str) -> str:
    return (
        f"{place} is above 0, but the model's {measured} is exactly 0 there, which "
        f"{ERROR_NAMES[error]} errors cannot explain. Free that start, "
        "or set an earlier start time."
    )


def no_run_finishes(reason: str) -> str:
    given = f" With the given values: {reason}" if reason else ""
    return f"No values were found for which the run reaches the last measurement.{given}"


def found_once(descents: int) -> str:
    return (
        f"At most one of {descents} independent descents reached this optimum, so a better one may "
        "exist. Fit again from these values, or with another seed."
    )


def rival(values: Mapping[str, float], rise: float, is_plausible: bool) -> str:
    how = (
        "equally well" if rise < _EQUALLY else "about as well" if is_plausible else "somewhat worse"
    )
    gap = "" if rise < _EQUALLY else f" (AIC +{rise:.1f})"
    caution = " The data cannot rule it out, and the intervals need not include it." * is_plausible
    return f"A rival optimum fits {how}{gap}: {_values(values)}.{caution}"


def _combination(weights: Mapping[str, float], is_sum: bool) -> str:
    names, signs = [shown(name) for name in weights], list(weights.values())
    if set(signs) == {1}:
        return f"the {'sum' if is_sum else 'product'} of {listed(names)}"
    if signs == [1, -1]:
        return ("the difference {} − {}" if is_sum else "the ratio of {} to {}").format(*names)
    pairs = list(zip(names, signs, strict=True))
    if is_sum:
        terms = (f"{'+' if w > 0 else '−'} {f'{abs(w):g}·' * (abs(w) != 1)}{n}" for n, w in pairs)
        return " ".join(terms).removeprefix("+ ")
    above, below = (
        [name + f"^{abs(w):g}" * (abs(w) != 1) for name, w in pairs if side * w > 0]
        for side in (1, -1)
    )
    divisor = "·".join(below)
    return "·".join(above) + (f"/({divisor})" if len(below) > 1 else f"/{divisor}" * len(below))


def ridge(
    names: Sequence[str], determined: Sequence[tuple[Mapping[str, float], bool, float]]
) -> str:
    together = listed([shown(name) for name in names])
    remedy = "Fix one of them, or measure something more."
    if not determined:
        return f"The data determine only a combination of {together}, not each one. {remedy}"
    parts = [f"{_combination(w, is_sum)} ({number(value)})" for w, is_sum, value in determined]
    return f"The data determine only {listed(parts)}, not {together} separately. {remedy}"


def open_ended(name: str, interval: Interval, is_open: tuple[bool, bool], limit: float) -> str:
    name, (low, high) = shown(name), (number(end, 3) for end in interval)
    if all(is_open):
        return f"The data do not determine {name}: any value fits about as well."
    if is_open[1]:
        return f"The data say only that {name} is at least {low}."
    floor = f" They cannot tell it from {number(limit)}." if math.isfinite(limit) else ""
    return f"The data say only that {name} is at most {high}.{floor}"


def on_a_bound(name: str, bound: float) -> str:
    return (
        f"{shown(name)} sits on the bound that you set, {number(bound)}, so the bound decides it "
        "and not the data. The other values and intervals depend on that. Widen it if you can."
    )


def reaches_bounds(name: str, bounds: Sequence[float], is_undetermined: bool) -> str:
    opening = f"The data do not determine {shown(name)}. " * is_undetermined
    return (
        f"{opening}The interval of {shown(name)} is cut off at {listed([*map(number, bounds)])} by "
        "the bounds that you set, and not by the data."
    )


def undecided_end(name: str, last: float) -> str:
    return (
        f"The profile of {shown(name)} could not be followed past {number(last, 3)}, where the fit "
        "was still good, so that end of its interval was not found."
    )


def correlated(series: Sequence[str]) -> str:
    return (
        f"The residuals of {_quoted(series)} run in waves, and are not noise. The model misses "
        "something, or the counts are cumulative; either way the intervals are too narrow."
    )


def not_followed(series: Sequence[str]) -> str:
    return (
        f"For {_quoted(series)} the curve is worse than the mean of the data, so the fit does not "
        "explain all that was measured."
    )


def one_sided(series: str, is_above: bool) -> str:
    return (
        f"The data of {shorten(series)} lie mostly {'above' if is_above else 'below'} the curve, "
        "so the residuals are not noise. A fixed value may be wrong."
    )


def overdispersed(ratio: float) -> str:
    return (
        f"The residuals vary {ratio:,.1f} times as much as Poisson counts would, so the "
        "intervals are too narrow. Choose negative binomial errors."
    )


def unequal_spread(wide: str, narrow: str, ratio: float, error: str, may_part: bool) -> str:
    advice = ' Give each series its own: spread="each".' * may_part
    advice += " Lognormal errors may suit them better." * (error == "normal")
    return (
        f"The residuals of {shorten(wide)} are {ratio:.1f} times as wide as those of "
        f"{shorten(narrow)}, though the fit gives them one spread.{advice}"
    )


def changing_spread(ratio: float, is_growing: bool, error: str) -> str:
    better = {
        ("normal", True): "Lognormal errors, or those for counts,",
        ("lognormal", False): "Normal errors, or those for counts,",
    }
    advice = (
        f" {better[error, is_growing]} may suit the data better."
        if (error, is_growing) in better
        else ""
    )
    return (
        f"The residuals are {ratio:.1f} times as wide where the curve is "
        f"{'high' if is_growing else 'low'}, which {error} errors do not expect.{advice}"
    )


def outlier(place: str) -> str:
    return f"{place} lies much farther from the curve than the other residuals allow. Check it."


def dependent(series: Sequence[str]) -> str:
    return (
        f"One of {_quoted(series)} follows exactly from the rest, so it is no further measurement, "
        "and makes the intervals too narrow. Leave one out."
    )


def small_sample(count: int, free: int, coverage: float) -> str:
    return (
        f"With {count} measurements for {free} free value{'s' * (free > 1)}, intervals like these "
        f"hold the truth about {100 * coverage:.0f} times in 100, not 95."
    )


def in_experiment(name: str, sentence: str) -> str:
    return f"For {shorten(name)}: {sentence}" if name else sentence


def r0(
    value: float, interval: Interval, ends: Sequence[str], rivals: Sequence[float],
    allowed: Sequence[float],
) -> str:  # fmt: skip
    """`allowed` are the least and the greatest value that were seen to fit."""
    if interval[0] == interval[1]:
        return f"R₀ = {number(value)}, whatever the free values are."
    low, high = (
        last if math.isnan(end) else end for end, last in zip(interval, allowed, strict=True)
    )
    outside = [other for other in rivals if other < low or other > high]
    if min([low, *outside]) > 1:
        meaning = "It is above 1 throughout, so the disease can invade."
        if ends[0] == "undecided":
            meaning = ""
    elif max([high, *outside]) < 1:
        meaning = "It is below 1 throughout, so the disease cannot invade."
        if ends[1] == "undecided":
            meaning = ""
    else:
        meaning = "The data cannot say whether it is above 1."
    if "undecided" in ends:
        seen = " to ".join(map(number, allowed))
        meaning = f"Values from {seen} were seen to fit the data, and others may. {meaning}".strip()
    others = f" A rival optimum gives {listed([number(x) for x in outside])}." * bool(outside)
    return (
        f"R₀ = {number(value)} (95% interval: {interval_text(interval, ends)}).{others} {meaning}"
    )


def no_verdict(is_autonomous: bool) -> str:
    if is_autonomous:
        return "No isolated equilibrium attracts, so there is no stability verdict to test."
    return "The model depends on time or has events, so there is no stability verdict to test."


def _verdict(verdict: Verdict) -> str:
    parts = [f"the equilibrium “{name}” is {stability}" for name, stability in verdict]
    return listed(parts) or "no equilibrium is stable"


def verdict_holds(verdict: Verdict, tried: int, undecided: int, is_complete: bool) -> str:
    caution = " The list of equilibria may be incomplete." * (not is_complete)
    if undecided:
        return (
            f"At the best values {_verdict(verdict)}. Of {tried} plausible sets of values, none "
            f"changes that, but {undecided} could not be decided.{caution}"
        )
    return (
        f"The stability verdict holds at all {tried} plausible sets of values that were tried, out "
        f"to the edge of the 95% region: {_verdict(verdict)}.{caution}"
    )


def verdict_changes(verdict: Verdict, other: Verdict, values: Mapping[str, float]) -> str:
    return (
        f"The data do not settle the stability verdict. At the best values {_verdict(verdict)}, "
        f"but {_verdict(other)} at {_values(values)}, which is also plausible."
    )


def reading(observe: Mapping[str, str], time: str, origins: Sequence[str]) -> str:
    series = listed([f"{shorten(name)} as {text}" for name, text in observe.items()])
    zeros = some(list(dict.fromkeys(origins)))
    return f"Read {series}, against {shorten(time)}, with t = 0 at {zeros}."


def time_axis(time: str, origins: Sequence[str], is_dated: bool, unstated: str | None) -> str:
    """`unstated` is a unit that the heading does not name."""
    since = origins[0] if len(origins) == 1 else "each experiment's start"
    if is_dated:
        return f"days since {since}"
    time += f" ({unstated})" * bool(unstated)
    return time if since == "0" else f"{time}, counted from {since}"


def misfit(typical: float, experiment: str) -> str:
    subject = (
        f"The sliders' curves are for {shorten(experiment)}, and" if experiment else "The curves"
    )
    if not math.isfinite(typical):
        return f"{subject} have no value at some of the measurements."
    return f"{subject} miss the data by {number(typical, 3)} (root mean square)."
