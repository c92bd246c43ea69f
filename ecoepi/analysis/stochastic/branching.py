"""The chance that the first cases leave no descendants, while they are too few to use up hosts.

Each case then acts on its own, at the rates that the events have per head. See Allen and van den
Driessche, "Relations between deterministic and stochastic thresholds for disease extinction in
continuous- and discrete-time infectious disease models".
"""

import numpy as np
import sympy

from ecoepi.analysis.stochastic.batches import Experiment
from ecoepi.analysis.stochastic.reactions import reactions_of
from ecoepi.analysis.trajectory.solution import Status, solve
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.definition import Model
from ecoepi.model.infection import infected_classes, outside_sources
from ecoepi.model.infection.terms import per_case
from ecoepi.model.symbolic import TIME, is_undefined
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import check_deadline

_HEALTHY_STEPS = 20_000  # a fraction of a second
_SAMPLES_OF_A_STEP, _EVEN_SAMPLES = 4, 2001  # of the rates, which are taken as straight between
_STEADY = 1e-9  # relative; rates that change less have only the solver's error in them
_NEWTON_STEPS = 60  # at R₀ = 1 each only halves the error
_SETTLED = 1e-12  # a Newton step that changes no chance by more
_TOLERANCE = 1e-5  # of the backward equation, whose result is shown to three digits


def lineage_extinction(experiment: Experiment) -> float | None:
    """For ever if the hosts are at rest, else by the horizon. None if cases do not act alone."""
    vectors = experiment.parameters, experiment.start, experiment.units
    horizon = float(experiment.times[-1])
    return _lineage_extinction(experiment.model, horizon, *(tuple(v.tolist()) for v in vectors))


@shared(32)
def _lineage_extinction(model: Model, horizon: float, *vectors: tuple[float, ...]) -> float | None:
    parameters, start, units = map(np.array, vectors)
    system = model.system.for_parameters(parameters)
    infected = list(infected_classes(model))
    is_set = any(k in infected for event in system.events for k, _ in event.assignments)
    is_fed = is_set or outside_sources(model, system, parameters)
    if is_fed or (per_head := _per_head(model, system)) is None:
        return None
    healthy = start / units
    healthy[infected] = 0.0
    hosts = solve(model, parameters, healthy, horizon, _HEALTHY_STEPS)
    if hosts.ending()[0] != Status.FINISHED:
        return None
    times = np.union1d(hosts.fine_times(_SAMPLES_OF_A_STEP), np.linspace(0, horizon, _EVEN_SAMPLES))
    signed = per_head(np.column_stack([hosts.states_at(times), times]), parameters)
    if not np.isfinite(signed).all():
        return None

    # One entry for each event, direction and class of the parent.
    changes = np.array([[r.changes.get(k, 0) for k in infected] for r in reactions_of(model)])
    parents = np.tile(np.arange(len(infected)), 2 * len(changes))
    effects = np.repeat(np.vstack([changes, -changes]), len(infected), axis=0)
    rates = np.maximum(np.hstack([signed, -signed]), 0)
    acts = rates.any(axis=0) & effects.any(axis=1)
    is_parent = np.eye(len(infected))[parents[acts]]
    offspring, rates = effects[acts] + is_parent, rates[:, acts]
    if (offspring < 0).any():
        return None
    if system.is_autonomous and (np.ptp(rates, axis=0) <= _STEADY * rates[0]).all():
        chances = _in_the_end(rates[0], is_parent, offspring)
    else:
        chances = _by_the_horizon(times, rates, is_parent, offspring)
    return float(np.prod(np.clip(chances, 0, 1) ** start[infected]))


@shared()
def _per_head(model: Model, system: System) -> NativeFunction | None:
    """Of the state and then the time."""
    infected = infected_classes(model)
    rates = [
        system.at_zero(per_case(reaction.rate, system.variables[k]), infected) / model.own_sizes[k]
        if not reaction.changes.keys().isdisjoint(infected)
        else sympy.S.Zero
        for reaction in reactions_of(model)
        for k in infected
    ]
    if any(map(is_undefined, rates)):
        return None
    clock = sympy.Dummy(real=True)
    timed = [rate.xreplace({TIME: clock}) for rate in rates]
    return NativeFunction(timed, (*system.variables, clock), system.parameters)


def _in_the_end(rates: Array, is_parent: Array, offspring: Array) -> Array:
    """The least fixed point of the generating function, which Newton's method nears from below."""
    totals = rates @ is_parent
    shares = is_parent.T * rates / np.where(totals > 0, totals, 1.0)[:, None]
    chances, unit = np.zeros(len(totals)), np.eye(len(totals))
    for _ in range(_NEWTON_STEPS):
        lowered = np.maximum(offspring[:, None, :] - unit, 0)
        slopes = shares @ (offspring * np.prod(chances**lowered, axis=2))
        residual = shares @ np.prod(chances**offspring, axis=1) - chances
        step = np.linalg.lstsq(unit - slopes, residual)[0]
        chances = np.minimum(chances + step, 1.0)
        if np.abs(step).max() < _SETTLED:
            break
    return chances


def _by_the_horizon(times: Array, rates: Array, is_parent: Array, offspring: Array) -> Array:
    """Kolmogorov's backward equation, from the horizon to the start."""
    from scipy.integrate import odeint

    rows = np.arange(len(times), dtype=float)

    def slope(chances: Array, remaining: float) -> Array:
        check_deadline()
        row, share = divmod(np.interp(times[-1] - remaining, times, rows), 1.0)
        now = (1 - share) * rates[int(row)] + share * rates[int(row) + (share > 0)]
        return (now * (np.prod(chances**offspring, axis=1) - is_parent @ chances)) @ is_parent

    # It stops all along the way, so that it meets a brief season however calm the time before.
    stops = times[-1] - times[::-_SAMPLES_OF_A_STEP]
    stops = np.union1d(stops, times[-1:])
    start = np.zeros(is_parent.shape[1])
    return odeint(slope, start, stops, tcrit=stops, rtol=_TOLERANCE, atol=_TOLERANCE**2)[-1]
