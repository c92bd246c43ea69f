"""Whether an end that follows a spell of chaos hangs on the last digits of the start.

Such a transient can leave for any of several attractors, and rounding errors then pick one. See
Grebogi, McDonald, Ott and Yorke, "Final state sensitivity: an obstruction to predictability".
"""

from dataclasses import replace

import numpy as np

from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.outcomes.runs import judged
from ecoepi.analysis.outcomes.verdict import FollowedRun, Verdict
from ecoepi.analysis.trajectory.paths import Path
from ecoepi.analysis.trajectory.solution import Solution, solve
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.wording import outcomes as words

_NUDGE = 1e-12  # relative; it leaves the start on its invariant planes
_FEWEST_STEPS = 1000  # in fewer, no run loops often enough to blow up the nudge
_APART = 0.1  # of a variable's highest value
_ALIKE = 1e-3  # relative, of two periods or two states


def retried(shown: Solution, run: FollowedRun, verdict: Verdict) -> Verdict:
    """Undecided if nearly the same starts end otherwise. If only the rhythm differs, it says so."""
    is_regular = verdict.fate in (Fate.EQUILIBRIUM, Fate.CYCLE) and verdict.run is run
    if not (run.effort.retrials and is_regular and _may_be_chaotic(shown.model.system, run)):
        return verdict
    nudges = np.random.default_rng(0).uniform(-1, 1, (run.effort.retrials + 1, len(shown.initial)))
    twin, *starts = shown.initial * (1 + _NUDGE * nudges)
    if not _parts_from(shown, run, twin):
        return verdict
    for start in starts:
        _, other = judged(solve(shown.model, shown.parameters, start, 0.0), run.effort)
        if other.fate != Fate.UNDECIDED and not _is_alike(verdict, other):
            reason = words.hangs_on_the_start(sorted(map(_in_brief, (verdict, other))))
            both_swing = verdict.fate == Fate.CYCLE and other.fate in (Fate.CYCLE, Fate.CHAOS)
            if both_swing and verdict.is_present == other.is_present:
                return replace(verdict, reason=reason)
            return Verdict(Fate.UNDECIDED, run, reason=reason)
    return verdict


def _may_be_chaotic(system: System, run: FollowedRun) -> bool:
    """Not so a short run, or a smooth flow in a plane."""
    if len(run.history.times) <= _FEWEST_STEPS:
        return False
    return not system.is_autonomous or run.dynamics.dimension(run.held) > 2


def _parts_from(shown: Solution, run: FollowedRun, start: Array) -> bool:
    """Whether the run from `start` is anywhere far from `run`, in the middle of a step."""
    path = Path.joined(list(run.history.paths))
    twin = solve(shown.model, shown.parameters, start, path.end, 2 * len(path.pieces))
    times, states = (samples[1::3] for samples in path.samples(2))
    is_compared = (times <= twin.end) & (path.lengths > 0)
    gaps = np.abs(twin.states_at(times[is_compared]) - states[is_compared])
    return bool((gaps > _APART * run.history.highest)[:, run.is_counted].any())


def _is_alike(one: Verdict, other: Verdict) -> bool:
    if one.fate != other.fate or one.is_present != other.is_present:
        return False
    if one.rest and other.rest:
        return bool(one.rest.continuum) or np.allclose(one.rest.state, other.rest.state, _ALIKE, 0)
    return bool(np.isclose(one.period or 0, other.period or 0, _ALIKE, 0))


def _in_brief(verdict: Verdict) -> str:
    names = verdict.run.dynamics.model.variable_names
    state = dict(zip(names, verdict.rest.state.tolist(), strict=True)) if verdict.rest else None
    return words.end_in_brief(verdict.fate, state, verdict.period)
