"""Solve for a periodic orbit by multiple shooting, and take its Floquet multipliers."""

from dataclasses import dataclass, field

import numpy as np

from ecoepi.analysis.stability.classifier import Stability
from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.dense_output import evaluate_pieces
from ecoepi.analysis.trajectory.variational import SEED, Lost, variational
from ecoepi.model.definition import Array, Eigenvalues, Model
from ecoepi.model.system import System

SEGMENTS = 12
CLOSED = 1e-8  # the largest gap between segments
NEUTRAL = 2e-6  # a multiplier this close to the unit circle cannot be placed
_NEWTON_STEPS = 8


@dataclass(frozen=True, eq=False)
class Cycle:
    period: float
    # Largest modulus first. One is the trivial 1; those below about 1e-9 are only "tiny".
    multipliers: Eigenvalues
    stability: Stability
    extent: dict[str, tuple[float, float]]  # each variable's lowest and highest value
    states: Array = field(repr=False)  # along one lap
    own_multipliers: Eigenvalues = field(repr=False)  # non-trivial, within its face
    invasion_multipliers: Eigenvalues = field(repr=False)  # of the populations it lacks


@dataclass(frozen=True, eq=False)
class Lap:
    """One integration of every segment."""

    gaps: Array
    slopes: Array  # of the gaps, with respect to the unknowns
    transfers: list[Array]
    flows: Array  # the rates at each node
    pieces: Array


class Shooting:
    """The unknowns are the nodes' coordinates, the period's logarithm, and a parameter if free."""

    def __init__(
        self, model: Model, system: System, parameters: Array, logarithms: Indices, held: Indices,
        free: int | None = None,
    ) -> None:  # fmt: skip
        self.model, self.parameters, self.free = model, parameters, free
        self.equations = variational(system, logarithms, held, True, free)
        self.size = len(system.variables)
        self.moving = [index for index in range(self.size) if index not in held]
        self.count = SEGMENTS * len(self.moving)

    def nodes(self, unknowns: Array) -> Array:
        nodes = np.zeros((SEGMENTS, self.size))
        nodes[:, self.moving] = unknowns[: self.count].reshape(SEGMENTS, -1)
        return nodes

    def values(self, unknowns: Array) -> Array:
        values = self.parameters.copy()
        if self.free is not None:
            values[self.free] = unknowns[-1]
        return values

    def lap(self, unknowns: Array) -> Lap:
        nodes, values, moving = self.nodes(unknowns), self.values(unknowns), self.moving
        if not abs(unknowns[self.count]) < 100:
            raise Lost
        span, seed = (
            np.exp(unknowns[self.count]) / SEGMENTS,
            SEED * np.eye(self.size, self.equations.columns),
        )
        ends, matrices, pieces = zip(
            *(self.equations.advance(values, 0, span, node, seed) for node in nodes), strict=True
        )
        rates, width = self.equations.coordinates.rates, len(moving)
        slopes = -np.roll(np.eye(self.count), width, axis=1)
        for k, matrix in enumerate(matrices):
            block = slice(k * width, (k + 1) * width)
            slopes[block, block] += matrix[np.ix_(moving, moving)] / SEED
        borders = [span * rates(np.array(ends), values)[:, moving].ravel()]
        if self.free is not None:
            borders.append(np.concatenate([matrix[moving, -1] for matrix in matrices]) / SEED)
        return Lap(
            (np.array(ends) - np.roll(nodes, -1, axis=0))[:, moving].ravel(),
            np.column_stack([slopes, *borders]),
            [matrix[:, : self.size] / SEED for matrix in matrices],
            rates(nodes, values)[:, moving],
            np.concatenate(pieces),
        )

    def bordered(self, lap: Lap, extra: Array | None) -> Array:
        """The slopes, with rows that stop the orbit from sliding along itself or along `extra`."""
        phase = np.zeros(lap.slopes.shape[1])
        phase[: self.count] = lap.flows.ravel() / (np.abs(lap.flows).max() or 1)
        return np.vstack([lap.slopes, phase, *([] if extra is None else [extra])])

    def correct(self, guess: Array, across: Array | None = None) -> tuple[Array, Lap, int]:
        """Newton's method, moving at right angles to `across`. Raises `Lost` if it fails."""
        unknowns, last = guess, np.inf
        for iteration in range(_NEWTON_STEPS):
            lap = self.lap(unknowns)
            logarithm = self.equations.coordinates.is_logarithm[self.moving]
            sizes = np.where(logarithm, 1, np.abs(self.nodes(unknowns)[:, self.moving]).max(axis=0))
            gap = float(np.abs(lap.gaps / np.tile(sizes + 1e-300, SEGMENTS)).max())
            if gap < CLOSED and (iteration or across is None):
                return unknowns, lap, iteration
            if (
                not gap < max(last, CLOSED) * (3 if iteration < 2 else 1)
                or not np.isfinite(lap.slopes).all()
            ):
                break
            matrix, last = self.bordered(lap, across), gap
            # Least squares copes with a centre, whose orbits come in a family.
            target = np.append(lap.gaps, np.zeros(len(matrix) - self.count))
            unknowns = unknowns - np.linalg.lstsq(matrix, target, rcond=1e-13)[0]
        raise Lost

    def cycle(self, unknowns: Array, lap: Lap) -> Cycle:
        within, trivial = self._within(lap)
        absent = [index for index in range(self.size) if index not in self.moving]
        across = _spectrum_of_product([matrix[np.ix_(absent, absent)] for matrix in lap.transfers])
        others = np.concatenate([within, across])
        largest = np.abs(others).max(initial=0)
        stability = Stability.STABLE if largest < 1 else Stability.UNSTABLE
        steps = len(lap.pieces)
        values = evaluate_pieces(
            np.arange(steps + 1.0), lap.pieces, np.linspace(0, steps, 24 * steps + 1)
        )
        states = self.equations.coordinates.to_states(values)
        ends = zip(states.min(axis=0).tolist(), states.max(axis=0).tolist(), strict=True)
        return Cycle(
            float(np.exp(unknowns[self.count])),
            np.array(sorted([trivial, *others], key=lambda m: (-abs(m), m.imag)), complex),
            Stability.MARGINAL if abs(largest - 1) < NEUTRAL else stability,
            dict(zip(self.model.variable_names, ends, strict=True)),
            states[::6],
            within,
            across,
        )

    def _within(self, lap: Lap) -> tuple[Eigenvalues, float]:
        """The flow's own direction is split off in each segment, so it cannot mask the others."""
        frames = [np.linalg.qr(flow[:, None], mode="complete")[0] for flow in lap.flows]
        parts = [
            after.T @ matrix[np.ix_(self.moving, self.moving)] @ before
            for before, matrix, after in zip(
                frames, lap.transfers, [*frames[1:], frames[0]], strict=True
            )
        ]
        trivial = float(np.prod([part[0, 0] for part in parts]))
        return _spectrum_of_product([part[1:, 1:] for part in parts]), trivial


def _spectrum_of_product(matrices: list[Array]) -> Eigenvalues:
    return np.linalg.eigvals(np.linalg.multi_dot(matrices[::-1])).astype(complex)
