"""Check a verdict against all else that is known. Where they conflict, it is not given."""

import numpy as np

from ecoepi.analysis.cycles.floquet import stability_of
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.outcomes.verdict import Verdict
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.wording import outcomes as words

# A smooth flow needs so many dimensions, by the theorem of Poincaré and Bendixson.
_LEAST_DIMENSION = {Fate.CYCLE: 2, Fate.COLLAPSE: 2, Fate.QUASI_PERIODIC: 3, Fate.CHAOS: 3}


def objection_to(verdict: Verdict) -> str:
    """The conflict, as a reason to leave the fate undecided. Empty if there is none."""
    checks = (_too_few_dimensions, _could_come_back, _repels, _is_bounded)
    return next(filter(None, (check(verdict) for check in checks)), "")


def _too_few_dimensions(verdict: Verdict) -> str:
    run, least = verdict.run, _LEAST_DIMENSION.get(verdict.fate)
    if least is None or run.dynamics.equations.events:  # an event can fold even a line
        return ""
    dimension = run.dynamics.dimension(verdict.absent) + run.phases
    return words.too_few_dimensions(verdict.fate, dimension) if dimension < least else ""


def _could_come_back(verdict: Verdict) -> str:
    """Nothing dies out that can invade. At rest, `_repels` sees that."""
    if not verdict.lost:
        return ""
    lost, stability = sorted(verdict.lost), Stability.STABLE
    try:
        if verdict.orbit:
            stability = stability_of(verdict.orbit.invasion_by(lost))
        elif verdict.cycle and not verdict.run.held:
            stability = stability_of(verdict.cycle.invasion)
    except SolverFailure:
        stability = Stability.UNDETERMINED
    if stability == Stability.STABLE:
        return ""
    model = verdict.run.dynamics.model
    return words.may_come_back(model, lost, is_sure=stability == Stability.UNSTABLE)


def _repels(verdict: Verdict) -> str:
    """A run ends on such a state only from its stable set. `Rest.growth` keeps to that set."""
    planes, cycle = verdict.run.dynamics.planes, verdict.cycle
    if verdict.rest and verdict.rest.growth > 0 and not planes.is_at_rest:
        return words.LINGERS
    if verdict.orbit and verdict.orbit.own_stability == Stability.UNSTABLE:
        return words.LINGERS
    if cycle and not planes.ratios and stability_of(cycle.own) == Stability.UNSTABLE:
        return words.LINGERS
    return ""


def _is_bounded(verdict: Verdict) -> str:
    """A population that is part of a fixed total cannot grow without bound."""
    if verdict.fate != Fate.UNBOUNDED:
        return ""
    dynamics = verdict.run.dynamics
    for weights in dynamics.weights[: len(dynamics.amounts)]:
        members = set(np.flatnonzero(weights).tolist())
        bounded = members.intersection(verdict.culprits)
        if bounded and members <= dynamics.populations and weights.min() >= 0:
            return words.cannot_grow(dynamics.model, min(bounded))
    return ""
