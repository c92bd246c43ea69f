"""The peak and the final size of an outbreak that has run its course."""

from typing import NamedTuple

import numpy as np
import sympy
from numpy.polynomial.legendre import leggauss

from ecoepi.analysis.trajectory.dense_output import PIECE_ROWS, TO_POWERS
from ecoepi.analysis.trajectory.paths import Path
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.definition import Model
from ecoepi.model.infection.hosts import main_hosts
from ecoepi.model.infection.incidence import first_infections
from ecoepi.model.symbolic import TIME
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

_PARTS_OF_A_STEP = 4  # among whose ends the highest is looked for; a step holds at most one swing
_FINE_PARTS = 32  # of the bracket around it, which each narrowing makes 16 times as small
_NARROWINGS = 4
_A_RISE = 1e-9  # relative; less is the solver's error
_NODES, _NODE_WEIGHTS = leggauss(6)


class Outbreak(NamedTuple):
    peak: float  # the most hosts that are infected at once, in the model's units
    time: float
    # The share of the hosts at the start who are ever infected, the first cases included.
    # None unless the whole is known, and no one can be born or be infected twice.
    final_size: float | None


def outbreak_along(model: Model, parameters: Array, initial: Array, path: Path) -> Outbreak | None:
    """`path` is the whole run, until the disease has died out. None if the infected never rise."""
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
    sums = _states(path, slice(None), coarse)[:, :, columns].sum(axis=2)
    top, part = divmod(int(sums.argmax()), len(coarse))
    best = (-np.inf, 0.0)
    # A top at the edge of a step may lie just inside the neighbouring one.
    last = min(top + (part == _PARTS_OF_A_STEP), len(sums) - 1)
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
    """Of the state and the time: the rate of first infections, the infected, and all hosts."""
    system, populations = model.system, main_hosts(model)
    if (rate := first_infections(model)) is None:
        return None
    infected = everyone = sympy.S.Zero
    for hosts in populations:
        pairs = zip(hosts.members, hosts.weights or (), strict=True)
        counts = {k: weight * system.variables[k] for k, weight in pairs}
        infected += sympy.Add(*(counts[k] for k in hosts.infected))
        everyone += sympy.Add(*counts.values()) if hosts.whole is None else hosts.whole
    clock = sympy.Dummy(real=True)
    outputs = [part.xreplace({TIME: clock}) for part in (rate, infected, everyone)]
    return NativeFunction(outputs, (*system.variables, clock), system.parameters)


def _final_size(model: Model, parameters: Array, initial: Array, path: Path) -> float | None:
    """The first cases, and the integral of new infections by Gauss's rule in each step."""
    if (counts := _counts(model)) is None:
        return None
    shares = (_NODES + 1) / 2
    times = path.begins[:, None] + path.lengths[:, None] * shares
    rows = np.dstack([_states(path, slice(None), shares), times]).reshape(times.size, -1)
    rates = counts(rows, parameters)[:, 0].reshape(times.shape)
    _, first_cases, everyone = counts(np.append(initial, 0.0)[None], parameters)[0]
    if not everyone > 0:
        return None
    size = (first_cases + path.lengths @ rates @ _NODE_WEIGHTS / 2) / everyone
    return min(float(size), 1.0) if size >= 0 else None
