"""What is said beside an orbit diagram."""

from collections.abc import Sequence

from ecoepi.model.notation import listed, name_to_text
from ecoepi.wording.numbers import number

Ranges = Sequence[tuple[float, float]]

NO_PERIOD_TO_SAMPLE = (
    "This model is not periodic in time, so it cannot be sampled once per period. Take its peaks."
)
_MOST_RANGES = 3


def how_to_read(is_discrete: bool) -> str:
    dot, simplest = ("value", "a fixed point") if is_discrete else ("peak", "a simple cycle")
    return (
        f"Each dot is a {dot} of the run after it has settled: one dot for {simplest}, two after a "
        "period doubling, a smear for chaos. Each run starts where the last one ended, once "
        "upwards and once downwards. A positive exponent means chaos."
    )


def no_diagram(reason: str) -> str:
    return f"{reason}, so there is no orbit diagram."


def no_peaks(running_total: str) -> str:
    return f"{running_total} is a running total, so it has no peaks. Choose another variable."


def _span(name: str, low: float, high: float) -> str:
    first = f"{name} = {number(low)}"
    return f"at {first}" if low == high else f"from {first} to {number(high)}"


def summary(parameter: str, chaos: Ranges, hysteresis: Ranges, blank: int, count: int) -> str:
    name, sentences = name_to_text(parameter), []
    if chaos:
        windows = ", with gaps" * (len(chaos) > 1)
        sentences.append(f"There is chaos {_span(name, chaos[0][0], chaos[-1][1])}{windows}.")
    elif blank < count:
        sentences.append("No chaos was found.")
    if hysteresis:
        widest = sorted(sorted(hysteresis, key=lambda ends: ends[0] - ends[1])[:_MOST_RANGES])
        spans = [_span(name, *ends) for ends in widest] + ["elsewhere"] * (
            len(hysteresis) > len(widest)
        )
        sentences.append(
            f"The two sweeps end differently {listed(spans)}, so the outcome there depends on "
            "the past (hysteresis)."
        )
    if blank:
        sentences.append(
            f"At {blank} of {count} values there is nothing to draw: the run grows without bound, "
            "collapses or cannot be followed, or the forcing has no period."
        )
    return " ".join(sentences)
