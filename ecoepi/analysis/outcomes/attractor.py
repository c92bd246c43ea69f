"""The motion that a verdict ends on, for those that draw or measure it."""

import numpy as np

from ecoepi.analysis.outcomes.verdict import Verdict
from ecoepi.analysis.trajectory.paths import Path
from ecoepi.numerics.arrays import Array

_SAMPLES = 4  # in each step


def path_on(verdict: Verdict) -> Path:
    """A stretch on the attractor. For a cycle it holds at least two periods."""
    return verdict.orbit.iterates.path.repeated(2) if verdict.orbit else verdict.run.path


def extent_of(verdict: Verdict) -> Array:
    """For a cycle, a row of each variable's lowest value, and one of its highest."""
    if verdict.orbit:
        return verdict.orbit.extent
    if verdict.cycle:
        return np.array(list(verdict.cycle.extent.values())).T
    assert verdict.period is not None
    path = verdict.run.path
    states = path.since(path.end - verdict.period).samples(_SAMPLES)[1]
    return np.array([states.min(axis=0), states.max(axis=0)])
