"""`forcing_period`: the shortest time after which the equations and events repeat."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ecoepi.analysis.iterated.seasons.rhythms import changes_anything, rhythms_of
from ecoepi.analysis.iterated.seasons.timetable import Span, Timetable, symmetry_of, timetable_of
from ecoepi.errors import InputError
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.model.discrete import is_timeless_map
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared
from ecoepi.wording import seasons as words

# The common period holds at most so many of the longest and of the shortest. A week and a year of
# 365.25 days need 28 and 1,461.
_MOST_OF_THE_LONGEST = 64
_MOST_OF_THE_SHORTEST = 10_000
_SAME_RATIO = 1e-10  # relative; a larger misfit would add up to a visible shift of phase
_ONE_STEP = Timetable((Span(0.0, 1.0, (0,)),), np.array([0.0, 1.0]))
_DIGITS = 15  # so that 2*pi/(2*pi/365) is 365


class NotPeriodic(InputError):
    """The message is one sentence, without its full stop in `reason`."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"{reason}.")
        self.reason = reason


@dataclass(frozen=True, eq=False)
class Forcing:
    period: float
    begin: float  # the time from which the model is periodic
    system: System  # as it is from then on, but valid at every time
    timetable: Timetable
    is_switched_off: bool  # by parameters at 0, from the start on


def forcing_period(model: Model, parameters: Values | None = None) -> float:
    """The shortest time after which the model's equations and events repeat.

    It is read from `sin`, `cos`, `tan`, `mod`, `floor` and `every`. What happens only once, or only
    up to some time, does not count. Raises `InputError`, with the reason, where there is none.

    Args:
        model: From `load` or `parse`.
        parameters: Values by name, in place of the model's own.

    Returns:
        The period, in the model's unit of time.

    Example:
        >>> model = ecoepi.parse("x' = sin(pi*t/3)^2 - x; every 2: x = x/2")
        >>> ecoepi.forcing_period(model)
        6.0
    """
    model = require_model(model, parameters)
    return forcing_of(model, model.parameter_vector(parameters)).period


def forcing_of(model: Model, parameters: Array) -> Forcing:
    """Raises `NotPeriodic`."""
    if is_timeless_map(model):
        return Forcing(1.0, 0.0, model.system.for_parameters(parameters), _ONE_STEP, False)
    return _forcing(model.system, tuple(parameters.tolist()))


@shared()
def is_iterated(model: Model) -> bool:
    """Whether it has a map: by seasons, by pulses or by steps.

    That is in form. At some values its periods may still share no multiple.
    """
    if model.system.is_autonomous:
        return False
    rhythms = rhythms_of(model.system, model.parameter_vector())
    return rhythms.is_periodic and bool(rhythms.periods)


@shared(32)
def _forcing(whole: System, values: tuple[float, ...]) -> Forcing:
    parameters = np.array(values, float)
    system = whole.for_parameters(parameters)
    rhythms = rhythms_of(system, parameters)
    is_off = rhythms.system.is_autonomous and rhythms.system.rates == system.rates
    is_off = is_off and not any(changes_anything(system, event) for event in system.events)
    if not rhythms.is_periodic:
        raise NotPeriodic(words.NOT_PERIODIC)
    # A forcing whose strength is 0 still marks the seasons.
    periods = rhythms.periods or rhythms_of(whole, parameters).periods
    if not periods or not min(periods) > 0:
        raise NotPeriodic(words.no_rhythm(whole.is_autonomous, bool(whole.events)))
    period = _common_multiple(periods)
    while timetable := timetable_of(rhythms.system, parameters, period, min(period, *periods)):
        if (count := symmetry_of(rhythms.system, parameters, timetable)) == 1:
            return Forcing(period, rhythms.begin, rhythms.system, timetable, is_off)
        period /= count
    raise NotPeriodic(words.FORCING_NOT_FOLLOWED)


def _common_multiple(periods: tuple[float, ...]) -> float:
    longest = max(periods)
    ratios = [longest / period for period in periods]
    fractions = [Fraction(ratio).limit_denominator(_MOST_OF_THE_LONGEST) for ratio in ratios]
    count = math.lcm(*(fraction.denominator for fraction in fractions))
    fits = all(abs(f - r) <= _SAME_RATIO * r for f, r in zip(fractions, ratios, strict=True))
    if not fits or count > _MOST_OF_THE_LONGEST or count * max(ratios) > _MOST_OF_THE_SHORTEST:
        raise NotPeriodic(words.no_common_period(periods))
    return float(f"{count * longest:.{_DIGITS}g}")
