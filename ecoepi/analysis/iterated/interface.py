"""What a model must supply to be analysed as a map x ↦ P(x; p), from one period to the next.

Periodic states, their search and continuation, ticks, regime maps, basins and elasticities use
nothing else. `seasons/` and `generations/` are the suppliers. Each gives:

1. A `MapProblem`: the model at one set of parameters. Its fields, those of `Dynamics`, say which
   variables are populations, and so may not be negative, how large each typically is, and which
   totals are conserved. Its methods say which variables stay absent, and give the same problem at
   other parameters. Derivatives by parameters are differences between such problems.
2. A `PeriodMap` for each `Face`: `follow` iterates it, and `jacobians` differentiates it. A state
   that is not admissible makes `follow` raise a `SolverFailure`.
3. Its case in `suppliers.problem_at`.

A point of a map has an entry for every variable: its logarithm, its value, or 0 if it is held. It
is taken at a whole number of periods, after any event that falls there.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.trajectory.coordinates import Coordinates, Indices
from ecoepi.analysis.trajectory.dense_output import PIECE_ROWS
from ecoepi.analysis.trajectory.dynamics import Dynamics
from ecoepi.analysis.trajectory.events import Amount
from ecoepi.analysis.trajectory.failures import IntegrationFailed, SolverFailure
from ecoepi.analysis.trajectory.paths import Path
from ecoepi.analysis.trajectory.stepping import TOLERANCE
from ecoepi.analysis.trajectory.subspaces import subspaces
from ecoepi.numerics.arrays import Array, Flags
from ecoepi.numerics.linear_algebra import perpendiculars, restricted
from ecoepi.numerics.lyapunov import stretch, tilted
from ecoepi.wording.seasons import unit

STEPS_OF_A_PERIOD = 100_000
ROUGH_TOLERANCE = 1e-7  # for each step of a run that only has to come near
# To get through its `fewest` periods a run may take so many times its work, up to about a second.
_OVERTIME = 20
_MOST_OVERTIME = 200_000


class Face(NamedTuple):
    """How each variable enters a point. Those in neither set enter as they are."""

    logarithms: Indices
    held: Indices  # at zero, where the map leaves them


@dataclass(frozen=True, eq=False)
class MapProblem(Dynamics, ABC):
    """What all the runs of a model share, at one set of parameters."""

    @property
    @abstractmethod
    def period(self) -> float:
        """The time that one application of the map takes."""

    @property
    def period_name(self) -> str:
        """What that time is called, such as "year"."""
        return unit(self.model, self.period)

    @property
    def keeps_order(self) -> bool:
        """Whether two runs on a line are known never to pass each other."""
        return False

    @abstractmethod
    def staying_absent(self, zeros: Indices) -> Indices:
        """The largest subset of `zeros` that the map leaves at zero while all of it is zero."""

    @abstractmethod
    def face_of(self, amounts: list[Amount], plain: Indices = frozenset()) -> Face:
        """That of a state. The populations `plain` are to do without a logarithm."""

    @abstractmethod
    def map_on(self, face: Face, state: Array, is_watched: bool = False) -> "PeriodMap":
        """`state` is as for `PeriodMap`. With `is_watched` a quicker map has failed, and this one
        must say why, by `RunStopped` or `LeftTheFace`.
        """

    @abstractmethod
    def moved(self, parameters: Array, initial: Array) -> Self:
        """At other values, with the totals of that start. Raises `InputError` if it has no map.

        A continuation calls it for every step of Newton's method, so it should be quick.
        """

    def known_states(self) -> tuple[list[Array], bool]:
        """States of one period that are known without a search, and whether those are all."""
        return [], False

    def held_in(self, state: list[Amount]) -> Indices:
        """A running total is never held: it is no population, and cannot invade."""
        zeros = frozenset(k for k, amount in enumerate(state) if amount.mantissa == 0)
        return self.staying_absent(zeros).difference(self.running_totals) if zeros else zeros


class RunStopped(IntegrationFailed):
    """The run cannot go on. `stop` is one of those in `stepping`."""

    def __init__(self, stop: int, time: float, last: list[Amount], culprit: int | None) -> None:
        self.stop, self.time, self.last, self.culprit = stop, time, last, culprit


class LeftTheFace(SolverFailure):
    """A population was at zero after a period, where it has no logarithm."""

    def __init__(self, periods: int, amounts: list[Amount]) -> None:
        self.periods, self.amounts = periods, amounts


class Impulses(NamedTuple):
    """A row for each event that happened."""

    steps: NDArray[np.int64]  # how many came before it
    events: NDArray[np.int64]
    times: Array  # within its period
    before: Array
    after: Array


@dataclass(frozen=True, eq=False)
class Iterates:
    """The run over some whole periods."""

    points: Array  # the start, and the point after each period
    path: Path  # with times from the start; envelopes and means are read from it
    ends: NDArray[np.intp]  # the number of steps up to the end of each period
    work: int  # in steps of a smooth model
    spans: NDArray[np.intp] | None = None  # of the timetable, for each step
    impulses: Impulses | None = None

    @classmethod
    def stepwise(cls, points: Array, is_logarithm: Flags, period: float = 1.0) -> "Iterates":
        """For a map with nothing between its points: the path rests at each for one period."""
        count = len(points) - 1
        pieces = np.zeros((count, PIECE_ROWS, points.shape[1]))
        pieces[:, 0] = points[:-1]
        path = Path.of(period * np.arange(count + 1.0), pieces, is_logarithm)
        return cls(points, path, np.arange(1, count + 1), count)

    @property
    def count(self) -> int:
        return len(self.ends)


class Jacobians(NamedTuple):
    """How disturbances pass through some `Iterates`, in a row for each part of the way.

    A part may be a whole period. Entry (i, j) of its matrix is ∂uᵢ/∂uⱼ · unitsⱼ/unitsᵢ, for points
    u. Among the held variables it gives the growth of a few that are added.
    """

    matrices: Array  # in the map's units
    points: Array  # at the beginning, and after each
    periods: NDArray[np.intp]  # to which period each belongs
    # Each matrix is known only to this share of its size. It is 0 for a part of the flow itself,
    # which keeps even its smallest effects to relative accuracy.
    blur: Array
    diagonals: Array | None = None  # of the logarithms of the matrices, where those are known
    is_resolved: bool = True  # else a decay was too fast for the parts allowed


class PeriodMap(ABC):
    """The map on one face. Of `coordinates`, only the conversions of points are used here."""

    noise: float  # in its Jacobian
    haste = 1  # times as many periods as those of a flow can be afforded

    def __init__(
        self, problem: MapProblem, face: Face, coordinates: Coordinates, state: Array
    ) -> None:
        """`state` shows the sizes of the variables that have no logarithm."""
        self.problem, self.face, self.coordinates = problem, face, coordinates
        self.period = problem.period
        self.units = np.where(
            coordinates.is_logarithm, 1.0, np.maximum(problem.sizes, np.abs(state))
        )
        self.spaces = subspaces(problem.weights, face.held, problem.sizes)
        self.free = [k for k in self.spaces.moving if k not in problem.running_totals]

    @abstractmethod
    def follow(
        self, point: Array, count: int, work: float = np.inf, tolerance: float = TOLERANCE,
        fewest: int = 1,
    ) -> Iterates:  # fmt: skip
        """For `count` periods, or until a period ends with `work` spent. Raises `SolverFailure`."""

    @abstractmethod
    def jacobians(self, iterates: Iterates, effort: int = 0) -> Jacobians:
        """Rough ones. With an `effort`, in extra parts of steps, precise and for invaders too."""

    def stretching(self, iterates: Iterates) -> Array:
        """For each period, the logarithm of the factor by which a typical disturbance grows."""
        return self._stretching_by(self.jacobians(iterates))

    def _stretching_by(self, jacobians: Jacobians) -> Array:
        matrices, _ = invertible(self.own(jacobians), jacobians.blur)
        _, growth = stretch(matrices, tilted(self.spaces.freedom)[:, :1])
        return np.asarray(np.bincount(jacobians.periods, growth[:, 0]), float)

    def point_of(self, amounts: list[Amount]) -> Array:
        logarithms, held = self.face
        return np.array(
            [
                0.0 if k in held else amount.logarithm if k in logarithms else amount.value
                for k, amount in enumerate(amounts)
            ]
        )

    def amounts_of(self, point: Array) -> list[Amount]:
        logarithms = self.face.logarithms
        return [
            Amount(1.0, u) if k in logarithms else Amount(u) for k, u in enumerate(point.tolist())
        ]

    def in_units(self, points: Array) -> Array:
        """The coordinates that count."""
        return (points / self.units).take(self.free, -1)

    def gaps(self, points: Array, others: Array) -> Array:
        """The differences that count, in the map's units."""
        return self.in_units(points - others)

    def normals(self, points: Array) -> Array:
        return self.spaces.normals(self.problem.weights, self.coordinates, points, self.units)

    def own(self, jacobians: Jacobians) -> Array:
        """The matrices for disturbances that keep to the face and to the totals."""
        moving = self.spaces.moving
        matrices = np.ascontiguousarray(jacobians.matrices[:, moving][:, :, moving])
        if self.spaces.totals:
            matrices = restricted(matrices, perpendiculars(self.normals(jacobians.points)))
        return matrices


def work_allowed(done: int, fewest: int, work: float) -> float:
    """Another period is begun, after so many are `done`, only while less than this is spent."""
    return max(work, min(_OVERTIME * work, _MOST_OVERTIME)) if done < fewest else work


def goes_on(done: int, count: int, fewest: int, spent: int, work: float) -> bool:
    return done < count and spent < work_allowed(done, fewest, work)


def invertible(matrices: Array, blur: Array) -> tuple[Array, int]:
    """An event may forget a direction altogether. It then shrinks by as much as can be told.

    Also the most directions that one of the matrices forgets.
    """
    rows = np.flatnonzero(blur)
    if not (rows.size and matrices.shape[1]):
        return np.ascontiguousarray(matrices), 0
    reach = np.abs(matrices[rows]).sum(axis=(1, 2)).clip(1)  # no singular value is larger
    scaled = matrices[rows] / reach[:, None, None]
    volumes = scaled[:, 0, 0] if matrices.shape[1] == 1 else np.linalg.det(scaled)
    if not (rows := rows[~(np.abs(volumes) > blur[rows])]).size:
        return np.ascontiguousarray(matrices), 0
    left, values, right = np.linalg.svd(matrices[rows])
    floors = blur[rows, None] * values[:, :1].clip(1)
    flat = (values < floors).sum(axis=1)
    matrices = matrices.copy()
    matrices[rows[flat > 0]] = ((left * np.maximum(values, floors)[:, None]) @ right)[flat > 0]
    return matrices, int(flat.max())
