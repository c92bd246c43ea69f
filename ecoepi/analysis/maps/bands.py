"""A band of rows: the bounded piece of a map that any worker can compute."""

import math
from dataclasses import dataclass

import numpy as np

from ecoepi.analysis.attractors.outcome import judge
from ecoepi.analysis.bifurcations.slices import Points, Slicer
from ecoepi.analysis.equilibria.results import equilibria_at
from ecoepi.analysis.maps.convergence import NOT_CAUGHT, capture
from ecoepi.analysis.maps.lattice import Indices, completed, from_lattice
from ecoepi.analysis.maps.outcomes import UNDECIDED, LongRun, Regime, long_run
from ecoepi.analysis.trajectory.solution import Solution, solve
from ecoepi.errors import InputError
from ecoepi.model.definition import Array, Model
from ecoepi.model.state_space import state_space
from ecoepi.runtime.caches import shared

_EXACT_SECONDS = 2.0  # for one row, before a numerical search takes over
_FIRST_STEPS = 300


@dataclass(frozen=True, eq=False)
class Band:
    model: Model
    parameters: Array
    initial: Array
    axes: tuple[int, int]  # of parameters, or of variables
    x: Array
    y: Array
    most_long_runs: int  # cells past this allowance stay undecided
    seconds: float = math.inf  # likewise for the time of those runs

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    def cells(self, base: Array) -> Array:
        """`base` for every cell, row by row, with the two axes' values put in."""
        cells = np.tile(base, (len(self.y) * len(self.x), 1))
        cells[:, self.axes] = np.stack(np.meshgrid(self.x, self.y), axis=-1).reshape(-1, 2)
        return cells

    def run(self, parameters: Array, initial: Array) -> Solution:
        """The first moments only; `judge` takes it from there."""
        return solve(self.model, parameters, initial, 1e-3 * self.model.horizon, _FIRST_STEPS)


# Every cell's regime, row by row, and whether all equilibria are known to have been found.
Result = tuple[list[Regime], bool]


def regime_band(band: Band) -> Result:
    model, parameters = band.model, band.cells(band.parameters)
    stable, cell_of, complete = _stable_equilibria(band, parameters)
    owners = np.searchsorted(cell_of, np.arange(len(parameters))[:, None] + np.arange(2))
    faces = stable.faces.tolist()
    known = [_ranked(tuple(faces[first:last])) for first, last in owners.tolist()]
    numbering = {regime: k for k, regime in enumerate(set(known))}
    # The signs of the parameters decide which variables are populations.
    signs = np.sign(parameters[:, band.axes]) @ [1, 3]

    def is_caught(cells: Indices) -> Indices:
        caught = np.zeros(len(cells), np.int64)
        for part in (signs[cells] == sign for sign in np.unique(signs[cells])):
            group = cells[part]
            first = band.run(parameters[group[0]], band.initial)
            if len(first.pieces):
                starts = np.tile(first.pieces[0, 0], (len(group), 1))
                runs = parameters[group], starts, stable.states, owners[group]
                caught[part] = capture(first.coordinates, *runs) != NOT_CAUGHT
        return caught

    caught = from_lattice(band.shape, np.array([numbering[r] for r in known]), is_caught)

    def follow(cell: int) -> Regime:
        try:
            outcome = judge(
                band.run(parameters[cell], band.initial), equilibria_at(model, parameters[cell])
            )
        except InputError:
            return (*known[cell], UNDECIDED)
        return tuple(dict.fromkeys((*known[cell], long_run(model, outcome))))

    return completed(
        band.shape, known, caught == 0, follow, band.most_long_runs, band.seconds
    ), complete


@shared(1024)
def _ranked(faces: tuple[int, ...]) -> Regime:
    return tuple(LongRun("equilibrium", f, faces[:k].count(f)) for k, f in enumerate(faces))


def _stable_equilibria(band: Band, parameters: Array) -> tuple[Points, Indices, bool]:
    """In the order of their cells, with each one's cell."""
    parts, cells, complete = [], [], True
    patience = min(_EXACT_SECONDS, band.seconds / len(band.y))
    for row, first in enumerate(parameters[:: len(band.x)]):
        slicer = Slicer(
            state_space(band.model, first, None, {band.axes[0]: (band.x[0], band.x[-1])}),
            band.axes[0],
            patience,
        )
        with np.errstate(all="ignore"):
            points = slicer.with_tracked(slicer.cut(band.x), band.x)
        has_jacobian = ~np.isnan(points.spectra[:, 0])
        is_stable = has_jacobian & (points.unstable + points.neutral == 0)
        parts.append(points.take(is_stable & np.isin(points.values, band.x)))
        cells.append(row * len(band.x) + np.searchsorted(band.x, parts[-1].values))
        complete &= slicer.report.complete
    stable, cell_of = Points.joined(parts), np.concatenate(cells)
    order = np.lexsort((stable.faces, cell_of))
    return stable.take(order), cell_of[order], complete


def basin_band(band: Band) -> Result:
    model, starts = band.model, band.cells(band.initial)
    found = equilibria_at(model, band.parameters)
    stable = [point for point in found if point.stability == "stable"]
    bits = 1 << np.arange(starts.shape[1])
    ends = _ranked(tuple(int((point.vector > 0) @ bits) for point in stable))
    first, caught = band.run(band.parameters, starts[0]), np.full(len(starts), NOT_CAUGHT)

    def catcher(cells: Indices) -> Indices:
        raw = np.tile(first.pieces[0, 0], (len(cells), 1))
        for axis in band.axes:
            values = starts[cells, axis]
            raw[:, axis] = np.log(values) if first.coordinates.is_logarithm[axis] else values
        parameters, owners = (
            np.tile(row, (len(cells), 1)) for row in (band.parameters, [0, len(stable)])
        )
        return capture(
            first.coordinates, parameters, raw, np.array([p.vector for p in stable]), owners
        )

    if stable and starts[:, band.axes].min() > 0 and len(first.pieces):
        caught = from_lattice(band.shape, np.zeros(len(starts), np.int64), catcher)

    def follow(cell: int) -> Regime:
        outcome = judge(band.run(band.parameters, starts[cell]), found)
        return (
            ends[stable.index(outcome.equilibrium)]
            if outcome.equilibrium in stable
            else long_run(model, outcome),
        )

    known: list[Regime] = [
        () if index == NOT_CAUGHT else (ends[index],) for index in caught.tolist()
    ]
    return completed(
        band.shape, known, caught == NOT_CAUGHT, follow, band.most_long_runs, band.seconds
    ), found.complete
