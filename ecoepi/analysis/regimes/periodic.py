"""The cells of a model that is analysed as a map: where its run ends, and what else is stable."""

import numpy as np

from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.iterated.iteration import RunEnd
from ecoepi.analysis.iterated.periodic_states import PeriodicOrbit
from ecoepi.analysis.iterated.search import Search
from ecoepi.analysis.outcomes.effort import MAPPING
from ecoepi.analysis.outcomes.fates import LASTING, Fate
from ecoepi.analysis.outcomes.runs import judged_by_periods
from ecoepi.analysis.regimes.outcomes import LongRun, Regime, bits
from ecoepi.analysis.trajectory.solution import solve
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared
from ecoepi.wording.outcomes import MANY_PERIODS, MOST_NAMED_PERIODS


def regime_at(model: Model, parameters: Array, initial: Array) -> Regime:
    """Raises `InputError` if the model has no map at these values."""
    own, end = _run(model, parameters, initial)
    if own.periods > MOST_NAMED_PERIODS:
        own = own._replace(periods=MANY_PERIODS)
    stable = _stable_states(end, is_scattered=False)
    found = [kind_of(orbit) for orbit in stable if orbit is not end.orbit] + [own]
    return tuple(sorted(kind._replace(rank=found[:k].count(kind)) for k, kind in enumerate(found)))


def basin_of(model: Model, parameters: Array, initial: Array, usual_start: Array) -> Regime:
    """States of one kind are told apart by their places among those found from `usual_start`."""
    own, end = _run(model, parameters, initial)
    if end.orbit is None or len(end.map.problem.amounts):  # on totals, each start has its own
        return (own,)
    known = _attractors(model, tuple(parameters.tolist()), tuple(usual_start.tolist()))
    alike = [orbit for orbit in known if kind_of(orbit) == own]
    same = (k for k, orbit in enumerate(alike) if orbit.is_same_as(end.orbit))
    return (own._replace(rank=next(same, len(alike))),)


def _run(model: Model, parameters: Array, initial: Array) -> tuple[LongRun, RunEnd]:
    run, verdict = judged_by_periods(solve(model, parameters, initial, 0.0), MAPPING)
    end = run.end(verdict)
    if verdict.fate not in LASTING:
        return LongRun(verdict.fate), end
    negative = bits(verdict.rest.state < 0) if verdict.rest else 0
    periods = end.periods if verdict.fate == Fate.CYCLE else 0
    return LongRun(verdict.fate, bits(verdict.is_present), 0, negative, False, periods), end


def kind_of(orbit: PeriodicOrbit) -> LongRun:
    is_present = np.abs(orbit.extent).max(axis=0) > 0
    is_present[list(orbit.map.problem.running_totals)] = False
    if orbit.is_constant:
        negative = bits(is_present & (orbit.extent[1] < 0))
        return LongRun(Fate.EQUILIBRIUM, bits(is_present), 0, negative)
    return LongRun(Fate.CYCLE, bits(is_present), periods=orbit.iterates.count)


def _stable_states(end: RunEnd, is_scattered: bool) -> list[PeriodicOrbit]:
    search = Search(end)
    with np.errstate(all="ignore"):
        search.on_each_face()
        search.from_above_and_below()
        if is_scattered:
            search.from_scattered_guesses()
    return [orbit for orbit in search.found if orbit.cycle.stability == Stability.STABLE]


@shared(16)
def _attractors(
    model: Model, parameters: tuple[float, ...], initial: tuple[float, ...]
) -> list[PeriodicOrbit]:
    _, end = _run(model, np.array(parameters, float), np.array(initial))
    return sorted(_stable_states(end, is_scattered=True), key=lambda orbit: orbit.means.tolist())
