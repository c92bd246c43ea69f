"""The last stage: clean the plan, run it through the ordinary solver, and check it."""

from typing import NamedTuple

import numpy as np

from ecoepi.analysis.harvesting.control.constants import cost_of
from ecoepi.analysis.harvesting.control.descent import (
    LEAST_FLOOR,
    MOST_DAMPING,
    WARM,
    Iterate,
    Transcription,
)
from ecoepi.analysis.harvesting.control.junctions import (
    is_break,
    sides_of,
    steepness,
    with_clean_jumps,
    with_sharp_switches,
    with_tilts,
    without_ringing,
)
from ecoepi.analysis.harvesting.control.mesh import Mesh
from ecoepi.analysis.harvesting.control.pontryagin import hamiltonian_gaps
from ecoepi.analysis.harvesting.control.runs import Trial, try_plan
from ecoepi.analysis.harvesting.control.search import Draft
from ecoepi.analysis.harvesting.control.setting import Setting
from ecoepi.numerics.arrays import Array, Flags

LARGEST_GAP = 1e-4  # of the Hamiltonian over all the time, as a share of the goal's size
_TOLERANCE, _MOST_STEPS = 1e-12, 60  # of the last descent
_SAME_COST = 2e-6  # relative: cleaning a plan may lose this much
_NO_GAIN = 2e-7  # likewise
_FLOORS = tuple(LEAST_FLOOR * 10**k for k in range(4))  # tried until the ordinary solver agrees


class Finished(NamedTuple):
    trial: Trial
    jumps: Flags  # for each time between two intervals and each control
    gaps: Array  # of the Hamiltonian, for each interval, as shares of the goal's size
    mismatch: float  # likewise: between the ordinary solver's value and that on the mesh
    emptied: tuple[int, ...]  # the populations that the plan takes down to their floors


def finish(setting: Setting, draft: Draft) -> Finished | None:
    """None if no run follows the draft."""
    problem, mesh, breaks = setting.problem, draft.mesh, setting.timetable.breaks
    everywhere = np.ones((len(mesh.means) - 1, len(problem.low)), bool)
    found = []
    if not problem.is_discrete:
        clean, jumps = with_clean_jumps(mesh, breaks)
        found.append(_polished(setting, with_tilts(problem, clean, jumps), jumps, draft.softness))
        if found[0] and (sharper := _sharpened(setting, found[0], draft)):
            found = [sharper]
        if found[0] and (calmer := _calmed(setting, found[0], draft)):
            found = [calmer]
    slack = _SAME_COST * draft.size
    if not found or not found[0] or cost_of(problem, found[0].trial) > draft.cost + slack:
        jumps = everywhere if problem.is_discrete else steepness(mesh, breaks) > 1
        found.append(_polished(setting, mesh, jumps, draft.softness, holds_bounds=False))
    if not (valid := [own for own in found if own]):
        return None
    least = min(cost_of(problem, own.trial) for own in valid)
    return next(own for own in valid if cost_of(problem, own.trial) <= least + 10 * slack)


def _sharpened(setting: Setting, blunt: Finished, draft: Draft) -> Finished | None:
    """The plan without singular arcs between its two bounds, if they gain nothing."""
    problem, plan = setting.problem, blunt.trial.plan
    if (found := with_sharp_switches(problem, plan, setting.timetable.breaks)) is None:
        return None
    mesh, jumps = found
    for c, own in enumerate(blunt.jumps.T):
        jumps[:, c] |= is_break(mesh.times, plan.times[1:-1][own])
    sharp = _polished(setting, with_tilts(problem, mesh, jumps), jumps, draft.softness)
    most = cost_of(problem, blunt.trial) + _NO_GAIN * draft.size
    return sharp if sharp and cost_of(problem, sharp.trial) <= most else None


def _calmed(setting: Setting, ringing: Finished, draft: Draft) -> Finished | None:
    """The plan without zigzags on its singular arcs, if that is as good."""
    problem, plan, jumps = setting.problem, ringing.trial.plan, ringing.jumps
    means = without_ringing(problem, plan, jumps)
    if ringing.emptied or (means == plan.means).all():
        return None
    mesh = with_tilts(problem, plan._replace(means=means), jumps)
    transcription = Transcription(setting, mesh, draft.softness)
    if not np.isfinite((now := transcription.run(transcription.first_controls)).cost):
        return None
    calm = _checked(transcription, now, try_plan(problem, mesh, setting.timetable.breaks), jumps)
    loss = cost_of(problem, calm.trial) - cost_of(problem, ringing.trial)
    return calm if loss <= _SAME_COST * draft.size and calm.gaps.sum() <= LARGEST_GAP else None


def _polished(
    setting: Setting, mesh: Mesh, jumps: Flags, softness: float, holds_bounds: bool = True
) -> Finished | None:
    """The best means for these tilts. If it `holds_bounds`, a control on a bound stays there."""
    problem = setting.problem
    sides, half = sides_of(problem, mesh.means) * holds_bounds, np.abs(mesh.tilts) / 2
    lower = np.where(sides > 0, problem.high, problem.low + half)
    upper = np.where(sides < 0, problem.low, problem.high - half)
    mesh, result = mesh._replace(tilts=mesh.tilts * (sides == 0)), None
    for floor in _FLOORS:
        transcription = Transcription(setting, mesh, softness, (lower, upper))
        if not np.isfinite((now := transcription.run(transcription.first_controls)).cost):
            break
        now = transcription.solve(now, WARM, _TOLERANCE, _MOST_STEPS, floor)
        trial = try_plan(problem, transcription.plan(now), setting.timetable.breaks)
        result = _checked(transcription, now, trial, jumps)
        if not (trial.failure and result.emptied):
            break
    return result


def _checked(transcription: Transcription, now: Iterate, trial: Trial, jumps: Flags) -> Finished:
    problem, size = transcription.setting.problem, transcription.size_of(now)
    if not transcription.has_converged:  # the last pass may have ended part of the way
        transcription.linearise(now, MOST_DAMPING)
    gaps = hamiltonian_gaps(transcription, now)[0].sum(axis=1) / size
    mismatch = abs(cost_of(problem, trial) - transcription.unrounded_cost(now)) / size
    emptied = tuple(np.flatnonzero(transcription.floors).tolist())
    return Finished(trial, jumps, gaps, mismatch, emptied)
