"""A band of rows: the bounded piece of a map that any worker can compute."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecoepi.analysis.bifurcations.slices import Points, Slicer
from ecoepi.analysis.equilibria.results import Equilibria, equilibria_at
from ecoepi.analysis.iterated.seasons.forcing import NotPeriodic, is_iterated
from ecoepi.analysis.outcomes.effort import MAPPING
from ecoepi.analysis.outcomes.outcome import Fate, Outcome, judge
from ecoepi.analysis.regimes.convergence import NOT_CAUGHT, converged_targets
from ecoepi.analysis.regimes.lattice import Indices, LongRuns, completed, from_lattice
from ecoepi.analysis.regimes.outcomes import UNDECIDED, LongRun, Regime, long_run
from ecoepi.analysis.regimes.periodic import basin_of, regime_at
from ecoepi.analysis.trajectory.coordinates import Coordinates, coordinates_for
from ecoepi.analysis.trajectory.solution import Solution, SwitchedSolution, solve
from ecoepi.errors import InputError
from ecoepi.model.definition import Model
from ecoepi.model.planes import Planes, kept_on, sums_through
from ecoepi.model.populations import populations_of
from ecoepi.model.scales import natural_scales
from ecoepi.model.state_space import StateSpace, state_space, with_formulas
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

_EXACT_SECONDS = 2.0  # for one row, before a numerical search takes over
_FIRST_RUN = 0.1  # natural time scales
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
    long_runs: LongRuns | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    def cells(self, base: Array) -> Array:
        """`base` for every cell, row by row, with the two axes' values put in."""
        cells = np.tile(base, (len(self.y) * len(self.x), 1))
        cells[:, self.axes] = np.stack(np.meshgrid(self.x, self.y), axis=-1).reshape(-1, 2)
        return cells

    @property
    def space(self) -> StateSpace:
        return state_space(self.model, self.parameters, self.initial)

    def start_at(self, parameters: Array) -> Array:
        """A start that is a formula follows the parameters from cell to cell."""
        formulas = self.model.formulas_in(self.parameters, self.initial)
        return with_formulas(self.model, formulas, parameters, self.initial)

    def checked_start_at(self, parameters: Array) -> Array:
        """Raises `InputError` where a formula gives no valid start."""
        model, start = self.model, self.start_at(parameters)
        model.initial_vector(dict(zip(model.variable_names, start.tolist(), strict=True)))
        return start

    def run(self, parameters: Array, initial: Array) -> Solution:
        """The first moments only; `judge` takes it from there."""
        end = _FIRST_RUN / natural_scales(self.model, parameters, initial).rate
        return solve(self.model, parameters, initial, end, _FIRST_STEPS)

    def outcome(
        self, parameters: Array, initial: Array, found: Equilibria | None = None
    ) -> Outcome:
        found = equilibria_at(self.model, parameters, initial) if found is None else found
        return judge(self.run(parameters, initial), found, MAPPING, with_orbit=False)

    def can_be_batched(self, first: Solution) -> bool:
        """Whether compiled runs, which stop for no switch, can follow `first`'s neighbours."""
        return bool(len(first.pieces)) and not (
            self.model.system.has_jumps or isinstance(first, SwitchedSolution)
        )


# Every cell's regime, row by row, and whether all equilibria are known to have been found.
Result = tuple[list[Regime], bool]


def regime_band(band: Band) -> Result:
    model, parameters = band.model, band.cells(band.parameters)
    if is_iterated(model):
        return _cell_by_cell(
            band, lambda k: regime_at(model, parameters[k], band.checked_start_at(parameters[k]))
        )
    stable, cell_of, complete = _stable_equilibria(band, parameters)
    owners = np.searchsorted(cell_of, np.arange(len(parameters))[:, None] + np.arange(2))
    faces = _sign_patterns(stable.states)
    known = [_ranked(tuple(faces[first:last])) for first, last in owners.tolist()]
    numbering = {regime: k for k, regime in enumerate(set(known))}
    # The signs of the parameters decide which variables are populations.
    signs = np.sign(parameters[:, band.axes]) @ [1, 3]

    def is_caught(cells: Indices) -> Indices:
        caught = np.zeros(len(cells), np.int64)
        for part in (signs[cells] == sign for sign in np.unique(signs[cells])):
            group = cells[part]
            first = band.run(parameters[group[0]], band.start_at(parameters[group[0]]))
            if band.can_be_batched(first):
                starts = np.tile(first.pieces[0, 0], (len(group), 1))
                for index, _ in model.formulas_in(band.parameters, band.initial):
                    values = np.array([band.start_at(row)[index] for row in parameters[group]])
                    starts[:, index] = _in_coordinates(first, index, values)
                runs = parameters[group], starts, stable.states, owners[group]
                caught[part] = (
                    converged_targets(band.space, _for_others(first), *runs) != NOT_CAUGHT
                )
        return caught

    caught = from_lattice(band.shape, np.array([numbering[r] for r in known]), is_caught)

    def follow(cell: int) -> Regime:
        try:
            outcome = band.outcome(parameters[cell], band.checked_start_at(parameters[cell]))
        except InputError:
            return (*known[cell], UNDECIDED)
        return tuple(dict.fromkeys((*known[cell], long_run(model, outcome))))

    return completed(
        band.shape,
        known,
        caught == 0,
        follow,
        band.most_long_runs,
        band.seconds,
        band.long_runs or LongRuns(),
    ), complete


def _cell_by_cell(band: Band, regime_of: Callable[[int], Regime]) -> Result:
    """For a map, whose stable states are known only once a cell has been run."""
    refusals, long_runs = list[NotPeriodic](), band.long_runs or LongRuns()

    def follow(cell: int) -> Regime:
        try:
            return regime_of(cell)
        except InputError as refusal:
            refusals.extend([refusal] if isinstance(refusal, NotPeriodic) else [])
            return (UNDECIDED,)

    cells, limits = len(band.x) * len(band.y), (band.most_long_runs, band.seconds, long_runs)
    regimes = completed(band.shape, [()] * cells, np.ones(cells, bool), follow, *limits)
    if refusals and len(refusals) == len(long_runs.runs):  # then the reason says more than a map
        raise refusals[0]
    return regimes, False


def _for_others(first: Solution) -> Coordinates:
    """Its coordinates, without a symmetry that only its own start may have."""
    model, parameters, initial = first.model, first.parameters, first.initial
    system, own = model.system.for_parameters(parameters), first.coordinates
    if own.system is system:
        return own
    planes = Planes(sums_through(system, parameters, initial))
    system = kept_on(system, planes, populations_of(model, parameters, initial))
    return coordinates_for(system, frozenset(np.flatnonzero(own.is_logarithm).tolist()), own.held)


def _in_coordinates(first: Solution, index: int, values: Array) -> Array:
    """NaN, which no run starts from, where a population is not positive."""
    if first.coordinates.is_logarithm[index]:
        return np.log(np.where(values > 0, values, np.nan))
    return np.where((values == 0) | (index not in first.coordinates.held), values, np.nan)


def _sign_patterns(states: Array) -> list[tuple[int, int]]:
    """For each state, the bits of the variables that are not zero, and of those below zero."""
    bits = 1 << np.arange(states.shape[1])
    return list(zip(((states != 0) @ bits).tolist(), ((states < 0) @ bits).tolist(), strict=True))


@shared(1024)
def _ranked(patterns: tuple[tuple[int, int], ...]) -> Regime:
    return tuple(
        LongRun(Fate.EQUILIBRIUM, face, patterns[:k].count((face, negative)), negative)
        for k, (face, negative) in enumerate(patterns)
    )


def _stable_equilibria(band: Band, parameters: Array) -> tuple[Points, Indices, bool]:
    """In the order of their cells, with each one's cell."""
    parts, cells, complete = [], [], True
    patience = min(_EXACT_SECONDS, band.seconds / len(band.y))
    for row, first in enumerate(parameters[:: len(band.x)]):
        space = state_space(
            band.model, first, band.start_at(first), {band.axes[0]: (band.x[0], band.x[-1])}
        )
        slicer = Slicer(space, band.axes[0], patience)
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
    if is_iterated(model):
        return _cell_by_cell(
            band, lambda k: basin_of(model, band.parameters, starts[k], band.initial)
        )
    found = equilibria_at(model, band.parameters, band.initial)
    # On conserved totals each start has equilibria of its own.
    is_shared = not found.space.totals
    stable = [point for point in found if point.stability == "stable" and is_shared]
    targets = np.array([point.vector for point in stable]).reshape(-1, starts.shape[1])
    ends = _ranked(tuple(_sign_patterns(targets)))
    first, caught = band.run(band.parameters, starts[0]), np.full(len(starts), NOT_CAUGHT)

    def catcher(cells: Indices) -> Indices:
        raw = np.tile(first.pieces[0, 0], (len(cells), 1))
        for axis in band.axes:
            raw[:, axis] = _in_coordinates(first, axis, starts[cells, axis])
        parameters, owners = (
            np.tile(row, (len(cells), 1)) for row in (band.parameters, [0, len(stable)])
        )
        return converged_targets(found.space, _for_others(first), parameters, raw, targets, owners)

    is_alike = starts[:, band.axes].min() > 0 or found.space.signed >= set(band.axes)
    if stable and is_alike and band.can_be_batched(first):
        caught = from_lattice(band.shape, np.zeros(len(starts), np.int64), catcher)

    def follow(cell: int) -> Regime:
        outcome = band.outcome(band.parameters, starts[cell], found if is_shared else None)
        return (
            next(
                (end for end, point in zip(ends, stable, strict=True) if outcome.ends_at(point)),
                long_run(model, outcome),
            ),
        )

    known: list[Regime] = [
        () if index == NOT_CAUGHT else (ends[index],) for index in caught.tolist()
    ]
    return completed(
        band.shape,
        known,
        caught == NOT_CAUGHT,
        follow,
        band.most_long_runs,
        band.seconds,
        band.long_runs or LongRuns(),
    ), found.complete
