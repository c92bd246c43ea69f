"""Whether the run as shown, up to the horizon, already looks like its attractor."""

import numpy as np

from ecoepi.analysis.outcomes.attractor import extent_of
from ecoepi.analysis.outcomes.verdict import FollowedRun, Verdict
from ecoepi.analysis.trajectory.solution import Solution

_LOOKS_SETTLED = 0.05  # of a level
_LOOKS_ALIKE = 0.2  # of a cycle's swing, for its two ends together
_SAME_LEVEL = 1e-3  # relative, for a variable that hardly swings
_SAMPLES = 200  # over the last period that is shown


def has_arrived(shown: Solution, run: FollowedRun, verdict: Verdict) -> bool:
    history, is_counted = run.history, run.is_counted
    if verdict.rest:
        target, rows = verdict.rest.state, np.searchsorted(history.times, shown.end, "right")
        peaks = np.exp(history.sizes[: max(rows, 1)].max(axis=0))
        band = _LOOKS_SETTLED * np.where(target == 0, peaks / 2, np.abs(target))
        return bool((np.abs(history.states(shown.end) - target) <= band)[:, is_counted].all())
    if verdict.period is None:
        return True
    states = shown.states_at(np.linspace(max(shown.end - verdict.period, 0), shown.end, _SAMPLES))
    seen, extent = np.array([states.min(axis=0), states.max(axis=0)]), extent_of(verdict)
    misfit, swing = np.abs(seen - extent).sum(axis=0), np.ptp(extent, axis=0)
    allowed = _LOOKS_ALIKE * swing + _SAME_LEVEL * np.abs(extent).max(axis=0)
    return bool((misfit <= allowed)[verdict.is_present].all())
