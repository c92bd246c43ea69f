"""The peak and the final size of an outbreak that has run its course."""

from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.polynomial.legendre import leggauss

from ecoepi.analysis.trajectory.dense_output import PIECE_ROWS, TO_POWERS
from ecoepi.analysis.trajectory.paths import Path
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.definition import Model
from ecoepi.model.discrete import to_first_order
from ecoepi.model.infection import susceptible_classes
from ecoepi.model.infection.hosts import main_hosts
from ecoepi.model.infection.incidence import first_infections
from ecoepi.model.symbolic import TIME
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

_PARTS_OF_A_STEP = 4  # among whose ends the highest is looked for; a step holds at most one swing
_NEAR_THE_TOP = 0.1  # of the highest begin of a step; no one step rises and falls by more
_FINE_PARTS = 32  # of the bracket around it, which each narrowing makes 16 times as small
_NARROWINGS = 4
_A_RISE = 1e-9  # relative; less is the solver's error
_UNEXPLAINED = 1e-6  # of the hosts; a smaller gap between a count and its integral is rounding
_NODES, _NODE_WEIGHTS = leggauss(6)


class Outbreak(NamedTuple):
    peak: float  # the most hosts that are infected at once, in the model's units
    time: float
    # The share of the hosts who are ever infected, the first and any imported cases included.
    # None unless the whole is known, and no one can be born or be infected twice.
    final_size: float | None


class _Counts(NamedTuple):
    """Of the main hosts: three numbers, and three rates."""

    everyone: Any
    infected: Any
    healthy: Any  # the susceptible
    infection: Any  # for the first time
    change_in_infected: Any
    change_in_healthy: Any


def outbreak_along(model: Model, parameters: Array, initial: Array, path: Path) -> Outbreak | None:
    """`path` is the whole run, until the disease has died out. None if the infected never rise."""
    model = to_first_order(model) if model.system.is_discrete else model
    infected = [k for hosts in main_hosts(model) for k in hosts.infected]
    if not infected or not len(path.pieces):
        return None
    peak, time = _highest(path, infected)
    if not peak > initial[infected].sum() * (1 + _A_RISE):
        return None
    return Outbreak(peak, time, _final_size(model, parameters, initial, path))


def _states(path: Path, steps: slice, shares: Array) -> Array:
    """By step, share of the step, and variable."""
    values = shares[:, None] ** np.arange(PIECE_ROWS) @ TO_POWERS @ path.pieces[steps]
    return np.asarray(np.exp(values, out=values, where=path.logarithms[steps, None, :]))


def _highest(path: Path, columns: list[int]) -> tuple[float, float]:
    """Of the sum of `columns`, and when."""
    coarse = np.linspace(0, 1, _PARTS_OF_A_STEP + 1)
    begins = path.pieces[:, 0, columns]
    at_begins = np.exp(begins, out=begins, where=path.logarithms[:, columns]).sum(axis=1)
    high = np.flatnonzero(at_begins >= _NEAR_THE_TOP * at_begins.max())
    first = max(int(high[0]) - 1, 0) if len(high) else 0
    around = slice(first, high[-1] + 1 if len(high) else None)
    sums = _states(path, around, coarse)[:, :, columns].sum(axis=2)
    top, part = divmod(first * len(coarse) + int(sums.argmax()), len(coarse))
    best = (-np.inf, 0.0)
    # A top at the edge of a step may lie just inside the neighbouring one.
    last = min(top + (part == _PARTS_OF_A_STEP), len(path.pieces) - 1)
    for step in range(max(top - (part == 0), 0), last + 1):
        share, width = coarse[part] + top - step, 1 / _PARTS_OF_A_STEP
        for _ in range(_NARROWINGS):
            shares = np.linspace(max(share - width, 0), min(share + width, 1), _FINE_PARTS + 1)
            heights = _states(path, slice(step, step + 1), shares)[0][:, columns].sum(axis=1)
            share, width = shares[heights.argmax()], shares[1] - shares[0]
        best = max(best, (heights.max(), path.begins[step] + share * path.lengths[step]))
    return float(best[0]), float(best[1])


@shared()
def _counts(model: Model) -> NativeFunction | None:
    """Of the state and the time. See `_Counts`."""
    system, populations = model.system, main_hosts(model)
    if (rate := first_infections(model)) is None:
        return None
    infected = healthy = everyone = sympy.S.Zero
    susceptible = susceptible_classes(model, system)
    for hosts in populations:
        pairs = zip(hosts.members, hosts.weights or (), strict=True)
        counts = {k: weight * system.variables[k] for k, weight in pairs}
        infected += sympy.Add(*(counts[k] for k in hosts.infected))
        whole = sympy.Add(*counts.values()) if hosts.whole is None else hosts.whole
        healthy += whole - sympy.Add(*(n for k, n in counts.items() if k not in susceptible))
        everyone += whole
    changes = (
        sympy.Add(*(count.diff(x) * f for x, f in zip(system.variables, system.rates, strict=True)))
        for count in (infected, healthy)
    )
    clock = sympy.Dummy(real=True)
    parts = _Counts(everyone, infected, healthy, rate, *changes)
    outputs = [part.xreplace({TIME: clock}) for part in parts]
    return NativeFunction(outputs, (*system.variables, clock), system.parameters)


def _final_size(model: Model, parameters: Array, initial: Array, path: Path) -> float | None:
    """The first cases, and the integral of new infections by Gauss's rule in each step."""
    if (counts := _counts(model)) is None:
        return None
    shares = (_NODES + 1) / 2
    times = path.begins[:, None] + path.lengths[:, None] * shares
    rows = np.dstack([_states(path, slice(None), shares), times]).reshape(times.size, -1)
    weights = np.outer(path.lengths, _NODE_WEIGHTS / 2).ravel()
    integral = _Counts(*weights @ counts(rows, parameters))
    ends = np.vstack([initial, *_states(path, slice(None), np.array([0.0, 1.0]))])
    at_ends = counts(np.column_stack([ends, np.zeros(len(ends))]), parameters)
    first, changes = _Counts(*at_ends[0]), np.diff(at_ends, axis=0)
    jumps, gradual = _Counts(*changes[::2].T), _Counts(*changes[1::2].sum(axis=0))
    noise = _UNEXPLAINED * first.everyone
    if model.system.is_difference:  # the rates are only of first order, but the states are exact
        only_by_infection = (
            first.everyone > 0 and abs(integral.change_in_healthy + integral.infection) < noise
        )
        cases = first.infected + first.healthy - _Counts(*at_ends[-1]).healthy
        return min(float(cases / first.everyone), 1.0) if only_by_infection else None
    if not first.everyone > 0 or jumps.healthy.max() > noise:  # an event that adds hosts to infect
        return None
    is_event = np.abs(jumps.infected) > _A_RISE * at_ends[:-1:2, 1]
    cases = first.infected + integral.infection + jumps.infected[is_event].clip(0).sum()
    # While the run slides along a switch, a rate lies between its two formulas. If that is the rate
    # of infection, the infected and the susceptible are off their integrals by opposite amounts.
    gained = gradual.infected - integral.change_in_infected
    lost = integral.change_in_healthy - gradual.healthy
    if min(abs(gained), abs(lost)) > noise:
        cases += gained if abs(gained - lost) < noise else np.nan
    everyone = first.everyone + jumps.everyone[is_event].clip(0).sum()
    return min(float(cases / everyone), 1.0) if cases >= 0 else None
