"""Solve for a periodic orbit by multiple shooting.

Each segment has a duration of its own, and each node is free to slide along the orbit. Of all the
corrections that close the gaps, Newton's method takes the smallest. So the nodes move along with
the fast jumps of a relaxation cycle, where a mesh fixed in time would allow only tiny steps.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from ecoepi.analysis.cycles.floquet import (
    Multipliers,
    lone_multiplier,
    multipliers_of,
    stability_of,
)
from ecoepi.analysis.display import Tabular, frame_of
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.dense_output import evaluate_pieces
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.analysis.trajectory.subspaces import subspaces
from ecoepi.analysis.trajectory.variational import (
    RESOLVED,
    Counts,
    Steps,
    Transfers,
    parts_within,
    variational,
)
from ecoepi.model.definition import Model
from ecoepi.model.system import System
from ecoepi.model.totals import conserved_totals, weights_of
from ecoepi.numerics.arrays import Array, Eigenvalues
from ecoepi.numerics.linear_algebra import perpendiculars, products, restricted
from ecoepi.runtime.caches import lazy
from ecoepi.wording.cycles import cycle_facts

if TYPE_CHECKING:
    import pandas as pd

SEGMENTS, MOST_SEGMENTS = 8, 1000  # the fewest, and the most
CLOSED = 1e-9  # the largest gap between segments, relative to how much its segment magnifies
_ROUGHLY_CLOSED = 3e-8  # will do once Newton's method stops gaining, as it may across a kink
_NEWTON_STEPS = 8
_LARGEST_STRETCH = 3.0  # in e-folds of a duration; a larger correction has lost the orbit
_STEPS_OF_A_SEGMENT = 2000
_RESOLVING_STEPS = 3000  # spent on decay that is too fast for the orbit's own steps
_PARTS_WITH_KINKS = 8  # of each step: slopes can have a kink where the orbit's steps feel none
_SAMPLES, _KEPT_SAMPLES = 24, 4  # in each step: for the extent, and for drawing
# A singular value below these counts as zero. Around a centre single orbits are not isolated.
_SINGULAR_ALONE, _SINGULAR_IN_A_FAMILY = 1e-6, 1e-10
_BALANCE = 1e-4  # near the smallest singular values, it keeps the condition from being squared
_SAFETY = 3.0  # on the error that the flow's own direction shows
_LEAST_ERROR = 1e-8  # of a multiplier's logarithm: what the orbit's own error leaves
_NUDGE = 1e-6  # of the parameter's unit, for the slope of a total
# Work is counted in steps of a plane flow. These are the costs of a call and of a linear solve.
_WORK_OF_A_SEGMENT, _WORK_OF_A_LAP = 10, 100

_Block = tuple[Counts | int, Counts | int, Array | float]  # of a sparse matrix


@dataclass(frozen=True, eq=False)
class Cycle(Tabular):
    """A periodic orbit.

    Attributes:
        period: The time of one lap.
        multipliers: Floquet's, the largest first. One is the trivial 1; a conserved total has none.
        stability: "stable", "unstable", "marginal" or "undetermined".
        extent: Each variable's lowest and highest value.
        states: Rows along one lap.

    Example:
        >>> oscillator = ecoepi.parse("x' = y; y' = (1 - x^2)*y - x")
        >>> cycle = ecoepi.find_cycle(oscillator)
        >>> cycle.stability == "stable", round(cycle.extent["x"][1], 2)
        (True, 2.01)
    """

    period: float
    multipliers: Eigenvalues
    stability: Stability
    extent: dict[str, tuple[float, float]]
    states: Array = field(repr=False)
    own: Multipliers = field(repr=False)  # non-trivial, within its face
    invasion: Multipliers = field(repr=False)  # of the populations it lacks

    @property
    def own_multipliers(self) -> Eigenvalues:
        return self.own.values

    @property
    def invasion_multipliers(self) -> Eigenvalues:
        return self.invasion.values

    def caption(self) -> str:
        return cycle_facts(self.period, self.stability, self.multipliers)

    def to_frame(self) -> "pd.DataFrame":
        """One row per variable, with its lowest and highest value."""
        rows = ((name, *ends) for name, ends in self.extent.items())
        return frame_of(rows, ["variable", "lowest", "highest"])


class Orbit(NamedTuple):
    nodes: Array  # a row of coordinates for each segment's start
    durations: Array
    value: float = 0.0  # of the free parameter

    @property
    def period(self) -> float:
        return float(self.durations.sum())


@dataclass(frozen=True, eq=False)
class Lap:
    """One integration of every segment."""

    orbit: Orbit
    units: Array  # of each coordinate, then of the free parameter
    steps: Steps
    lasts: Counts  # each segment's last step
    transfers: Transfers
    matrices: Array  # of the segments
    growth: Array  # of disturbances over each segment

    @lazy
    def values(self) -> Array:
        """The coordinates at even shares of each step, from the first node round to it again."""
        count = len(self.steps.pieces)
        shares = np.linspace(0, count, _SAMPLES * count + 1)
        return np.asarray(evaluate_pieces(np.arange(count + 1.0), self.steps.pieces, shares))

    @lazy
    def extent(self) -> Array:
        """A row of each coordinate's lowest value, and one of its highest."""
        rows = np.ascontiguousarray(self.values.T)  # NumPy reduces along rows ten times faster
        return np.array([rows.min(axis=1), rows.max(axis=1)])

    @lazy
    def times(self) -> Array:
        return np.append(0, np.cumsum(np.repeat(self.steps.lengths / _SAMPLES, _SAMPLES)))


class Shooting:
    """A change to an orbit is a vector, in its lap's units: those of the moving coordinates node by
    node, the logarithms of the durations, and the free parameter (0 if there is none).
    """

    def __init__(
        self, model: Model, system: System, parameters: Array, start: Callable[[Array], Array],
        logarithms: Indices, held: Indices, sizes: Array, free: int | None = None,
    ) -> None:  # fmt: skip
        """`start` gives, from the parameters, the state that sets the conserved totals."""
        self.model, self.system, self.parameters, self.free = model, system, parameters, free
        self.start, self.logarithms, self.sizes = start, logarithms, sizes
        self.equations = variational(system, logarithms, held, True, free)
        self.coordinates = self.equations.coordinates
        self.totals = conserved_totals(system, parameters, () if free is None else (free,))
        self.spaces = subspaces(self.weights(parameters), held, sizes)
        self.moving = self.spaces.moving
        self.work = 0

    def values(self, value: float) -> Array:
        values = self.parameters.copy()
        if self.free is not None:
            values[self.free] = value
        return values

    def weights(self, parameters: Array) -> Array:
        if not self.totals:
            return np.empty((0, len(self.sizes)))
        return weights_of(self.totals, self.system, parameters)

    def flows(self, points: Array, value: float, units: Array) -> Array:
        """The rates of the moving coordinates, in `units`."""
        return (
            self.coordinates.rates(points, self.values(value))[:, self.moving] / units[self.moving]
        )

    def moved(self, orbit: Orbit, change: Array, units: Array) -> Orbit:
        nodes, count = orbit.nodes.copy(), len(orbit.nodes)
        stretches = change[-1 - count : -1]
        if not np.abs(stretches).max() < _LARGEST_STRETCH:
            raise SolverFailure
        nodes[:, self.moving] += change[: -1 - count].reshape(count, -1) * units[self.moving]
        return Orbit(
            nodes, orbit.durations * np.exp(stretches), orbit.value + change[-1] * units[-1]
        )

    def along(
        self, steps: Steps, value: float, units: Array, parts: Counts | None = None
    ) -> Transfers:
        count, size = len(steps.pieces) if parts is None else int(parts.sum()), len(self.sizes)
        self.work += count * (1 + size**3 // 20)
        return self.equations.along(
            self.values(value), steps, units[: self.equations.columns], parts
        )

    def lap(self, orbit: Orbit, units: Array) -> Lap:
        values, runs = self.values(orbit.value), []
        self.work += _WORK_OF_A_LAP + _WORK_OF_A_SEGMENT * len(orbit.nodes)
        for node, duration in zip(orbit.nodes, orbit.durations.tolist(), strict=True):
            try:
                runs.append(self.equations.run(values, 0, duration, node, _STEPS_OF_A_SEGMENT)[0])
            except SolverFailure:
                self.work += _STEPS_OF_A_SEGMENT + sum(len(run.pieces) for run in runs)
                raise
        steps = Steps(*map(np.concatenate, zip(*runs, strict=True)))
        lasts = np.cumsum([len(run.pieces) for run in runs]) - 1
        transfers, is_last = self.along(steps, orbit.value, units), np.zeros(lasts[-1] + 1, bool)
        is_last[lasts] = True
        kept = [*self.moving, *range(len(self.sizes), self.equations.columns)]
        blocks = np.ascontiguousarray(transfers.matrices[:, kept][:, :, kept])
        matrices, growth = products(blocks, is_last, np.inf)
        return Lap(orbit, units, steps, lasts, transfers, matrices[lasts], growth[lasts])

    def correct(self, guess: Orbit, units: Array, across: Array | None = None) -> tuple[Lap, int]:
        """Newton's method, moving at right angles to `across`. Raises `SolverFailure`."""
        orbit, last = guess, np.inf
        for iteration in range(_NEWTON_STEPS):
            lap = self.lap(orbit, units)
            gaps, excess = self._gaps(lap), self._excess(orbit.nodes[0], orbit.value)
            # The integrator's tolerance is relative, for all but logarithms.
            sizes = np.where(self.coordinates.is_logarithm, 1, np.abs(orbit.nodes).max(axis=0))
            noise = np.outer(lap.growth.clip(1), (sizes / units[:-1])[self.moving].clip(1))
            gap = float(np.abs(np.append(gaps / noise, excess)).max())
            is_closed = gap < CLOSED or last / 3 < gap < _ROUGHLY_CLOSED
            if is_closed and (iteration or across is None):
                return lap, iteration
            if not gap < max(last, CLOSED) * (3 if iteration < 3 else 1):
                break
            target = np.concatenate([-gaps.ravel(), -excess, [0]])
            orbit, last = self.moved(orbit, self._smallest(lap, across, target), units), gap
        raise SolverFailure

    def tangent(self, lap: Lap, across: Array) -> Array:
        """The smallest change that keeps the orbit closed and goes one unit along `across`."""
        target = np.zeros(len(lap.lasts) * len(self.moving) + len(self.spaces.totals) + 1)
        target[-1] = 1
        return self._smallest(lap, across, target)

    def _gaps(self, lap: Lap) -> Array:
        gaps = lap.transfers.states[lap.lasts] - np.roll(lap.orbit.nodes, -1, axis=0)
        return gaps[:, self.moving] / lap.units[self.moving]

    def _excess(self, node: Array, value: float) -> Array:
        """By what share each total at `node` exceeds that of the start."""
        if not self.spaces.totals:
            return np.empty(0)
        values = self.values(value)
        weights, state = self.weights(values)[self.spaces.totals], self.coordinates.to_states(node)
        return np.asarray(weights @ (state - self.start(values)) / self._bulk(weights, state))

    def _bulk(self, weights: Array, state: Array) -> Array:
        sizes = np.where(self.coordinates.is_logarithm, state, np.abs(state) + self.sizes)
        return np.asarray(np.abs(weights[:, self.moving]) @ sizes[self.moving])

    def normals(self, points: Array, value: float, units: Array) -> Array:
        weights = self.weights(self.values(value))
        return self.spaces.normals(weights, self.coordinates, points, units)

    def _smallest(self, lap: Lap, across: Array | None, target: Array) -> Array:
        """The smallest change that moves the gaps, the totals and `across` by `target`."""
        blocks = self._slopes(lap, across)
        zeros = [0 * (row + column) for row, column, _ in blocks]  # of each block's shape
        rows, columns, entries = (
            np.concatenate([np.ravel(zero + part) for zero, part in zip(zeros, parts, strict=True)])
            for parts in zip(*blocks, strict=True)
        )
        if not np.isfinite(entries).all():
            raise SolverFailure
        length = len(lap.lasts) * (len(self.moving) + 1) + 1
        width = length + len(self.spaces.totals)
        singular = _SINGULAR_ALONE if self.free is None else _SINGULAR_IN_A_FAMILY
        diagonal = np.repeat([_BALANCE, -(singular**2) / _BALANCE], [width, len(target)])
        places, rows = np.arange(len(diagonal)), rows + width
        matrix = csc_array((
            np.concatenate([diagonal, entries, entries]),
            (np.concatenate([places, rows, columns]), np.concatenate([places, columns, rows])),
        ))  # fmt: skip
        try:
            return np.asarray(splu(matrix).solve(np.append(np.zeros(width), target))[:length])
        except RuntimeError:  # exactly singular
            raise SolverFailure from None

    def _slopes(self, lap: Lap, across: Array | None) -> list[_Block]:
        """Blocks of rows, columns and entries."""
        (nodes, durations, value), units, size = lap.orbit, lap.units, len(self.moving)
        places = np.arange(len(nodes) * size).reshape(-1, size)
        parameter, totals = places.size + len(nodes), np.arange(len(self.spaces.totals))[:, None]
        flows = self.flows(lap.transfers.states[lap.lasts], value, units)
        blocks: list[_Block] = [
            (places[:, :, None], places[:, None, :], lap.matrices[:, :size, :size]),
            (places, np.roll(places, -1, axis=0), -1.0),
            (places, places.size + np.arange(len(nodes))[:, None], flows * durations[:, None]),
        ]
        if self.free is not None:
            blocks.append((places, parameter, lap.matrices[:, :size, size]))
        if len(totals):
            weights = self.weights(self.values(value))[self.spaces.totals]
            bulk = self._bulk(weights, self.coordinates.to_states(nodes[0]))
            normals = self.normals(nodes[:1], value, units)[0] / bulk[:, None]
            above, below = (
                self._excess(nodes[0], value + s * units[-1]) for s in (_NUDGE, -_NUDGE)
            )
            blocks += [
                (places.size + totals, places[0], normals),
                (places.size + totals, parameter, (above - below)[:, None] / (2 * _NUDGE)),
                # A total makes one gap redundant. One more unknown, which comes out 0, takes it up.
                (places[-1], parameter + 1 + totals, normals),
            ]
        if across is not None:
            blocks.append((places.size + len(totals), np.arange(len(across)), across))
        return blocks

    def cycle(self, lap: Lap) -> Cycle:
        own, invasion = self.multipliers(lap)
        values = [1.0, *own.values, *invasion.values]
        ends = map(tuple, self.coordinates.to_states(lap.extent).T.tolist())
        return Cycle(
            lap.orbit.period,
            np.array(sorted(values, key=lambda m: (-abs(m), m.imag)), complex),
            stability_of(own, invasion),
            dict(zip(self.model.variable_names, ends, strict=True)),
            self.coordinates.to_states(lap.values[:: _SAMPLES // _KEPT_SAMPLES]),
            own,
            invasion,
        )

    def multipliers(self, lap: Lap) -> tuple[Multipliers, Multipliers]:
        """Those within the cycle's face, and those of the populations that it lacks."""
        folds, spaces = lap.transfers.folds, self.spaces
        is_stiff = folds.max() > RESOLVED and (spaces.freedom > 2 or len(spaces.absent) > 1)
        if self.system.is_plain and not is_stiff:
            return self._multipliers(lap, lap.transfers)

        def resolved(halvings: int) -> tuple[Multipliers, Multipliers]:
            parts = parts_within(folds, is_stiff * _RESOLVING_STEPS >> halvings)
            parts = parts.clip(1 if self.system.is_plain else _PARTS_WITH_KINKS >> halvings)
            return self._multipliers(lap, self.along(lap.steps, lap.orbit.value, lap.units, parts))

        if self.system.is_plain and folds.sum() < RESOLVED * _RESOLVING_STEPS:
            return resolved(0)
        # Not all can be resolved. Whatever still changes with the effort is in doubt by as much.
        own, invasion = (
            fine._replace(errors=fine.errors + np.abs(fine.logarithms - rough.logarithms))
            for fine, rough in zip(resolved(0), resolved(1), strict=True)
        )
        return own, invasion

    def _multipliers(self, lap: Lap, transfers: Transfers) -> tuple[Multipliers, Multipliers]:
        spaces, moving, value = self.spaces, self.moving, lap.orbit.value
        points = np.vstack([transfers.states[-1], transfers.states])
        matrices, flows = (
            transfers.matrices[:, moving][:, :, moving],
            self.flows(points, value, lap.units),
        )
        # The flow is itself a disturbance, so it shows how well each matrix is known.
        defects = (matrices @ flows[:-1, :, None])[..., 0] - flows[1:]
        shares = np.linalg.norm(defects, axis=1) / np.linalg.norm(flows[1:], axis=1)
        error = _LEAST_ERROR + _SAFETY * float(shares.sum())
        sums = transfers.diagonals.sum(axis=0)
        if spaces.freedom == 2:
            own = lone_multiplier(sums[moving].sum(), error)
        else:  # the flow's direction is split off at each step, so that it cannot mask the others
            normals = np.hstack([self.normals(points, value, lap.units), flows[:, None]])
            own = multipliers_of(restricted(matrices, perpendiculars(normals)), error)
        if spaces.invaders.shape[1] == 1:
            return own, lone_multiplier(sums[spaces.absent].sum(), error)
        return own, multipliers_of(spaces.of_invaders(transfers.matrices), error)
