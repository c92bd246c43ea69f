"""Why a run stopped early, and what happened on the way."""


def _stops(time: float) -> str:
    return f"The run stops at t = {time:.6g}"


def out_of_steps(time: float, steps: int, has_jumped: bool) -> str:
    # A restart counts as several steps, so the number would not be the budget.
    used = "all its steps" if has_jumped else f"its {steps:,} steps"
    return f"{_stops(time)}, where it has used {used}. Shorten the time horizon."


def blow_up(time: float, name: str, grows: bool) -> str:
    return f"{_stops(time)}: {name} {'grows' if grows else 'falls'} without bound."


def reached_zero(time: float, name: str) -> str:
    return (
        f"{_stops(time)}: {name} hits zero, and the equations do not carry a population past that."
    )


def overdrawn(time: float, name: str, event: str) -> str:
    return f"{_stops(time)}: {name} hits zero, as the event “{event}” takes more than there is."


def stepped_below_zero(time: float, name: str) -> str:
    return (
        f"{_stops(time)}: the next step would take {name} below zero. If it may be negative, give "
        "its start a range that goes below 0."
    )


def undefined(time: float) -> str:
    return (
        f"{_stops(time)}: the equations have no value there (0/0, a division by zero, or the root "
        "or logarithm of a negative number)."
    )


def stalled(time: float) -> str:
    return (
        f"{_stops(time)}: the rates of change there are too fast to follow. "
        "The equations may divide by zero at that point."
    )


def chatter(time: float) -> str:
    return (
        f"{_stops(time)}: switches or events follow one another there ever faster, without end. "
        "Separate levels for on and off, or a steep smooth function, would avoid that."
    )


def ambiguous(time: float) -> str:
    return (
        f"{_stops(time)}: it meets several switches at once, and the equations do not say how "
        "it goes on. A steep smooth function in place of one of them would settle that."
    )


def event_label(text: str, merged: int = 1) -> str:
    return text if merged == 1 else f"{text} ({merged:,} times; zoom in to see each)"
