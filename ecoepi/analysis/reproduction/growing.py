"""R₀ among hosts that grow without bound: its limit, as their proportions settle."""

import math

import numpy as np

from ecoepi.analysis.reproduction.next_generation import Reproduction, at_state
from ecoepi.analysis.trajectory import stepping
from ecoepi.analysis.trajectory.solution import Solution
from ecoepi.errors import InputError
from ecoepi.wording import reproduction as words

_MOST_DOUBLINGS = 80  # of the time; growth by a constant inflow settles only as 1/t
_MOST_STEPS = 2000  # in each
_FAR = 1e6  # times the start, so that a capacity or a threshold on the way has been passed
_TOO_FAR = 1e140  # beyond it, a product of two classes is no longer finite
_SETTLED = 1e-9  # relative


def as_the_hosts_grow(run: Solution) -> Reproduction:
    """`run` is free of disease. Raises `InputError` if there is no limit."""
    before, first_size, stride = math.nan, np.abs(run.initial).max(), run.end
    for _ in range(_MOST_DOUBLINGS):
        ahead = run.continued(run.end + stride, _MOST_STEPS)
        with np.errstate(over="ignore"):
            state = ahead.states_at(np.array([ahead.end]))[0]
        if ahead.stop != stepping.FINISHED or not np.abs(state).max() < _TOO_FAR:
            stride /= 4
            if ahead.stop == stepping.OUT_OF_STEPS or stride < run.end / 8:
                break
            continue
        result = at_state(run.model, run.parameters, state)
        is_far = np.abs(state).max() > _FAR * first_size
        if is_far and abs(result.value - before) <= _SETTLED * result.value < math.inf:
            return result
        run, before, stride = ahead, result.value, ahead.end
    raise InputError(words.NO_LIMIT)
