"""The search for the best plan: several starts on a coarse mesh, and refinement of the best.

The mesh is split where a step is inaccurate, where a control changes steeply, and where the
Hamiltonian could be lowered. All that passes from stage to stage is a `Draft`.
"""

from typing import NamedTuple

import numpy as np

from ecoepi.analysis.harvesting.control.constants import best_constant
from ecoepi.analysis.harvesting.control.descent import COLD, WARM, Iterate, Transcription
from ecoepi.analysis.harvesting.control.junctions import steepness
from ecoepi.analysis.harvesting.control.mesh import Mesh
from ecoepi.analysis.harvesting.control.pontryagin import hamiltonian_gaps
from ecoepi.analysis.harvesting.control.problem import MOST_INTERVALS, Problem
from ecoepi.analysis.harvesting.control.setting import Setting, setting_of
from ecoepi.numerics.arrays import Array, Integers

# Each start but the constant ones: the shares of its range at which a control spends the first and
# the second half of the time. The second, fourth and further even controls take the second pair.
_ROUGH_CONSTANT, _BEST_CONSTANT = "rough", "best"
_GUESSES = (
    _ROUGH_CONSTANT,
    ((0.0, 0.0), (0.0, 0.0)),
    ((1.0, 1.0), (1.0, 1.0)),
    ((1.0, 0.0), (1.0, 0.0)),
    ((0.0, 1.0), (0.0, 1.0)),
    _BEST_CONSTANT,
    ((0.1, 0.1), (0.9, 0.9)),
    ((0.7, 0.7), (0.0, 0.0)),
    ((0.4, 0.1), (0.1, 0.4)),
    ((0.3, 0.3), (0.3, 0.3)),
)
FIRST_STARTS, MOST_STARTS = 5, len(_GUESSES)  # the others are tried if the first disagree
MOST_ROUNDS = 12
_ROUGH_ROUNDS = 4
_MOST_STEPS = 150  # of a descent
_ROUGH, _FINE = 1e-7, 1e-12  # tolerances of a descent
_ROUGH_ERROR, FINE_ERROR = 1e-3, 2e-7  # of all the Radau steps together, as a share of the cost
_RELATIVE_ERROR = 100  # times that: of a variable, in one step
_GAP = 1e-4  # of the cost: what a level control may lose, of which tilting it wins back nearly all
_ORDER = 5
_MOST_PARTS = 4
_SOFTEST, _HARDEST, _HARDENING = 3e-2, 1e-4, 0.25  # see `Transcription`; the last is per round
_NEEDLES = (0.0, 0.1, 0.5, 0.999)  # of the largest gap: those above each are tried together
_MOST_NEEDLES = 4  # in a round
_ROUNDS_FOR_GAPS = 2
_RIVAL = 0.01  # of the cost: a coarse plan that is worse by less may yet turn out better
_DIFFERENT = 0.1  # the mean distance of two plans, over the span of the better
_MOST_RIVALS = 3
_LARGE = 600  # intervals of a coarse mesh, past which fewer starts are tried and refined
_MOST_SPLITS = 12  # of an interval on which Newton's method fails


class Draft(NamedTuple):
    mesh: Mesh
    cost: float
    size: float
    rounds: int = 0  # of refinement
    is_refined: bool = False

    @property
    def is_large(self) -> bool:
        return len(self.mesh.means) > _LARGE

    @property
    def softness(self) -> float:
        return max(_SOFTEST * _HARDENING ** (self.rounds + 1), _HARDEST)


def from_start(problem: Problem, number: int) -> Draft | None:
    """None if no run follows that guess."""
    setting = setting_of(problem)
    times, guess = setting.times, setting.constant
    if (halves := _GUESSES[number]) == _BEST_CONSTANT:
        guess = best_constant(problem, setting.timetable.breaks, [guess]).plan.means[0]
    elif halves != _ROUGH_CONSTANT:
        early, late = np.resize(np.array(halves), (len(guess), 2)).T
        shares = np.where(times[:-1, None] < problem.horizon / 2, early, late)
        guess = problem.low + shares * (problem.high - problem.low)
    mesh, damping, draft = Mesh.level(times, guess), COLD, None
    for _ in range(_ROUGH_ROUNDS):
        if (begun := begin(setting, mesh, _SOFTEST)) is None:
            return None
        transcription, now = begun
        now = transcription.descend(now, damping, _ROUGH, _MOST_STEPS)
        draft = Draft(transcription.plan(now), now.cost, transcription.size_of(now))
        parts = _parts_for_accuracy(transcription, now, _ROUGH_ERROR)
        if parts.max() == 1 or parts.sum() > MOST_INTERVALS // 2:
            break
        mesh, damping = draft.mesh.split(parts, parts), 1e-2
    return draft


def begin(setting: Setting, mesh: Mesh, softness: float) -> tuple[Transcription, Iterate] | None:
    """The run under a level plan, with shorter intervals where it needs them."""
    for _ in range(_MOST_SPLITS):
        transcription = Transcription(setting, mesh, softness)
        now = transcription.run(transcription.first_controls)
        if np.isfinite(now.cost):
            return transcription, now
        is_stuck = now.passed == len(now.costs) or not transcription.is_flow[now.passed]
        if is_stuck or setting.problem.is_discrete or len(mesh.means) > MOST_INTERVALS:
            break
        parts = np.ones(len(mesh.means), np.int64)
        failed = int(transcription.is_flow[: now.passed].sum())
        parts[max(failed - 1, 0) : failed + 1 + len(parts) // 8] = 2
        parts[failed] = _MOST_PARTS
        mesh = mesh.split(parts, parts)
    return None


def rivals(drafts: list[Draft]) -> list[Draft]:
    """The best, and the different ones that come close to it."""
    best, *others = sorted(drafts, key=lambda draft: draft.cost)
    chosen = [best]
    for draft in others:
        is_close = draft.cost - best.cost < _RIVAL * best.size
        if is_close and all(are_different(own.mesh, draft.mesh) for own in chosen):
            chosen.append(draft)
    return chosen[: 1 if best.is_large else _MOST_RIVALS]


def are_different(one: Mesh, other: Mesh) -> bool:
    middles, spans = one.times[:-1] + one.lengths / 2, np.maximum(one.spans, other.spans)
    distances = one.lengths @ np.abs(one.means - other.at(middles)) / one.times[-1]
    sizes = np.maximum(spans, 0.01 * np.abs(one.means).max(axis=0))
    return bool((distances > _DIFFERENT * sizes).any())


def refined(problem: Problem, draft: Draft, error: float = FINE_ERROR) -> Draft:
    """One round: the best plan on the draft's mesh, and then that mesh split where needed."""
    setting = setting_of(problem)
    if (begun := begin(setting, draft.mesh, draft.softness)) is None:
        return draft._replace(is_refined=True)
    transcription, now = begun
    now = transcription.solve(now, WARM, _FINE, _MOST_STEPS)
    gaps, best = hamiltonian_gaps(transcription, now)
    size = transcription.size_of(now)
    for _ in range(_MOST_NEEDLES):
        if gaps.sum() < 10 * _GAP * size or not (
            better := _needled(transcription, now, gaps, best)
        ):
            break
        now = transcription.solve(better, WARM, _FINE, _MOST_STEPS)
        gaps, best = hamiltonian_gaps(transcription, now)
    mesh = transcription.plan(now)
    for_accuracy = parts = _parts_for_accuracy(transcription, now, error)
    if not problem.is_discrete:
        steep = np.pad(steepness(mesh, setting.timetable.breaks).max(axis=1), 1)
        wanted = np.maximum(steep[1:], steep[:-1])
        # A gap that outlasts several rounds is not the mesh's fault.
        if draft.rounds < _ROUNDS_FOR_GAPS or gaps.sum() < 10 * _GAP * size:
            wanted = np.maximum(wanted, np.cbrt(gaps.sum(axis=1) * len(gaps) / (_GAP * size)))
        room = np.minimum(np.floor(mesh.lengths / mesh.finest + 0.5), _MOST_PARTS)
        parts = np.maximum(parts, np.minimum(np.ceil(wanted), room).astype(np.int64))
    is_soft = draft.softness > _HARDEST and (
        setting.equations.has_kinks or transcription.floors.any()
    )
    most = MOST_INTERVALS if transcription.has_converged else MOST_INTERVALS // 8
    is_last = draft.rounds + 1 >= MOST_ROUNDS or parts.sum() > max(most, len(parts))
    is_refined = is_last or (parts.max() == 1 and not is_soft)
    mesh = mesh if is_refined else mesh.split(parts, for_accuracy)
    return Draft(mesh, float(now.costs.sum()), size, draft.rounds + 1, is_refined)


def _needled(
    transcription: Transcription, now: Iterate, gaps: Array, best: Array
) -> Iterate | None:
    """Where H is not convex in a control, a far value can be better though no near one is."""
    for share in _NEEDLES:
        controls, is_flow = now.controls.copy(), transcription.is_flow
        controls[is_flow] = np.where(gaps > share * gaps.max(), best, controls[is_flow])
        trial = transcription.run(controls, now)
        if trial.cost < now.cost - _ROUGH * transcription.size_of(now):
            return trial
    return None


def _parts_for_accuracy(transcription: Transcription, now: Iterate, error: float) -> Integers:
    setting = transcription.setting
    if setting.problem.is_discrete:
        return np.ones(len(transcription.mesh.means), np.int64)
    in_cost, relative = transcription.local_errors(now)
    allowed = error * transcription.size_of(now)
    excess = in_cost * len(in_cost) / allowed if in_cost.sum() > allowed else 0 * in_cost
    excess = np.maximum(
        excess, np.nan_to_num(relative, nan=1.0) / min(_RELATIVE_ERROR * error, 0.01)
    )
    return np.asarray(np.ceil(excess ** (1 / _ORDER)).clip(1, _MOST_PARTS), np.int64)
