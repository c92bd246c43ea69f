"""What is said beside an orbit diagram."""

from collections.abc import Sequence

from ecoepi.model.notation import listed, name_to_text
from ecoepi.wording.numbers import number

Ranges = Sequence[tuple[float, float]]

NO_PERIOD_TO_SAMPLE = (
    "This model is not periodic in time, so it cannot be sampled once per period. Take its peaks."
)
HOW_TO_READ = (
    "Each dot is a peak of the run after it has settled: one dot for a simple cycle, two after a "
    "period doubling, a smear for chaos. Each run starts where the last one ended, once upwards "
    "and once downwards. A positive exponent means chaos."
)
_MOST_RANGES = 3


def no_diagram(reason: str) -> str:
    return f"{reason}, so there is no orbit diagram."


def _span(low: float, high: float) -> str:
    return f"at {number(low)}" if low == high else f"from {number(low)} to {number(high)}"


def summary(parameter: str, chaos: Ranges, hysteresis: Ranges, blank: int, count: int) -> str:
    name, sentences = name_to_text(parameter), []
    if chaos:
        windows = ", with gaps" * (len(chaos) > 1)
        sentences.append(f"There is chaos for {name} {_span(chaos[0][0], chaos[-1][1])}{windows}.")
    elif blank < count:
        sentences.append("No chaos was found.")
    if hysteresis:
        widest = sorted(sorted(hysteresis, key=lambda ends: ends[0] - ends[1])[:_MOST_RANGES])
        spans = [_span(*ends) for ends in widest] + ["elsewhere"] * (len(hysteresis) > len(widest))
        sentences.append(
            f"For {name} {listed(spans)} the two sweeps end differently (hysteresis): "
            "the outcome depends on the past."
        )
    if blank:
        sentences.append(
            f"At {blank} of {count} values there is nothing to draw: the run grows without bound "
            "or cannot be followed, or the forcing has no period."
        )
    return " ".join(sentences)
