"""Follow the family of cycles that is born at a Hopf point, by pseudo-arclength continuation."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.diagram import SpecialPoint, continue_equilibria
from ecoepi.analysis.cycles.shooting import SEGMENTS, Cycle, Lap, Shooting
from ecoepi.analysis.stability.classifier import linearize
from ecoepi.analysis.trajectory.variational import Lost
from ecoepi.model.definition import Array, Eigenvalues, Model, Values
from ecoepi.model.populations import populations_of

FIRST_SWING = 0.01
LONGEST_STEP = 0.2
SHORTEST_STEP = 1e-5
MOST_STEPS = 600
DEEPEST_CRASH = 100  # in natural logarithms, from peak to trough
ENDINGS = {
    "range": "It leaves the range.",
    "hopf": "It shrinks into another Hopf point.",
    "loop": "Its period grows without bound: it ends in a loop through one or more saddles "
    "(homoclinic or heteroclinic).",
    "collapse": "Its crashes deepen past 1e−43 of the peak as it nears a heteroclinic loop "
    "on the boundary: the populations collapse.",
    "boundary": "One population fades from it, and it merges with a cycle that lacks that one.",
    "neutral": "The cycles exist at this one value only, as around a centre.",
    "lost": "It could not be followed further.",
}


@dataclass(frozen=True, eq=False)
class CyclePoint:
    kind: str  # "period-doubling", "fold", "torus" or "invasion"; empty for an ordinary point
    value: float
    cycle: Cycle


@dataclass(frozen=True, eq=False)
class Family:
    hopf: SpecialPoint
    points: list[CyclePoint] = field(repr=False)  # in order along the family
    ending: str  # a key of ENDINGS

    @property
    def special_points(self) -> list[CyclePoint]:
        return [point for point in self.points if point.kind]

    @property
    def explanation(self) -> str:
        return ENDINGS[self.ending]


class Position(NamedTuple):
    """All that is needed to go on from a point of a family."""

    unknowns: Array
    tangent: Array
    step: float
    taken: int


class _Solved(NamedTuple):
    unknowns: Array
    tangent: Array
    cycle: Cycle
    iterations: int


class Follower:
    def __init__(
        self,
        model: Model,
        parameters: Array,
        name: str,
        ends: tuple[float, float],
        hopf: SpecialPoint,
    ) -> None:
        free, self.ends, self.hopf = model.parameter_names.index(name), ends, hopf
        values, self.centre = parameters.copy(), np.array(list(hopf.state.values()))
        values[free] = hopf.value or ends[1] or ends[0]  # not 0, which would drop its terms
        self.system = model.system.for_parameters(values)
        populations = populations_of(model, values, self.centre)
        values[free] = hopf.value
        held = frozenset(index for index in populations if self.centre[index] == 0)
        self.problem = problem = Shooting(
            model, self.system, values, populations - held, held, free
        )
        self.logarithm = problem.equations.coordinates.is_logarithm[problem.moving]
        units = np.where(self.logarithm, 1.0, np.abs(self.centre).max() or 1.0)
        self.weights = np.append(
            np.tile(1 / units**2 / SEGMENTS, SEGMENTS), [1, (4 / (ends[1] - ends[0])) ** 2]
        )

    def start(self) -> Position:
        problem, moving, frequency = self.problem, self.problem.moving, self.hopf.frequency or 1.0
        (linear,) = linearize(self.system, problem.parameters, self.centre[None])
        jacobian = (
            np.zeros((len(moving),) * 2) if linear is None else linear[0][np.ix_(moving, moving)]
        )
        values, vectors = np.linalg.eig(jacobian)
        mode = vectors[:, np.argmin(np.abs(values - 1j * frequency))]
        mode = mode / np.where(self.logarithm, self.centre[moving], 1)
        swing = (np.exp(2j * np.pi * np.arange(SEGMENTS) / SEGMENTS)[:, None] * mode).real
        centre = problem.equations.coordinates.from_state(self.centre)[moving]
        unknowns = np.append(
            np.tile(centre, SEGMENTS), [np.log(2 * np.pi / frequency), self.hopf.value]
        )
        return Position(unknowns, self._unit(np.append(swing, [0, 0])), FIRST_SWING, 0)

    def _unit(self, vector: Array) -> Array:
        return vector / np.sqrt(self.weights @ vector**2)

    def _solve(self, origin: Position, distance: float) -> _Solved:
        across = self.weights * origin.tangent
        unknowns, lap, iterations = self.problem.correct(
            origin.unknowns + distance * origin.tangent, across
        )
        return _Solved(
            unknowns, self._tangent(lap, across), self.problem.cycle(unknowns, lap), iterations
        )

    def _tangent(self, lap: Lap, across: Array) -> Array:
        matrix = self.problem.bordered(lap, across)
        return self._unit(np.linalg.lstsq(matrix, np.eye(len(matrix))[-1], rcond=1e-15)[0])

    def _shape(self, unknowns: Array) -> Array:
        nodes = unknowns[:-2].reshape(SEGMENTS, -1)
        return (nodes - nodes.mean(axis=0)).ravel() * np.sqrt(self.weights[:-2])

    def follow(self, position: Position) -> Iterator[tuple[list[CyclePoint], Position, str]]:
        """Each step's new points, the position after it, and the ending once there is one."""
        try:
            before = self._solve(position, 0.0) if position.taken else None
        except Lost:
            position = position._replace(step=0.0)
        while position.step >= SHORTEST_STEP and position.taken < MOST_STEPS:
            try:
                after = self._solve(position, position.step)
                if before and self.weights @ (before.tangent * after.tangent) < 0.9:
                    raise Lost  # too sharp a turn: it may have jumped to another family
                points, ending = self._between(position, before, after)
            except Lost:
                position = position._replace(step=position.step / 2)
                continue
            size = float(np.linalg.norm(self._shape(after.unknowns)))
            longest = LONGEST_STEP * max(1, size / 2)
            if before and size < np.linalg.norm(self._shape(before.unknowns)):
                longest = min(longest, size / 2)  # do not step through a Hopf point
            step = min(position.step * (1.6 if after.iterations <= 3 else 1), longest)
            position, before = (
                Position(after.unknowns, after.tangent, step, position.taken + 1),
                after,
            )
            yield points, position, ending
            if ending:
                return
        yield [], position, "lost"

    def _between(
        self, origin: Position, before: _Solved | None, after: _Solved
    ) -> tuple[list[CyclePoint], str]:
        found, ending, reach = [], self._ending(origin, before, after), origin.step
        if not self.ends[0] <= after.unknowns[-1] <= self.ends[1]:
            edge, ending = float(np.clip(after.unknowns[-1], *self.ends)), "range"
            if before is None:
                return [], ending
            reach, after = self._locate(
                origin, before, after, reach, lambda s: s.unknowns[-1] - edge
            )
        drift = np.sqrt(self.weights[-1]) * max(abs(after.tangent[-1]), abs(origin.tangent[-1]))
        for kind, test in _TESTS.items() if before and drift > 1e-6 else ():
            if before and test(before) * test(after) < 0:
                distance, point = self._locate(origin, before, after, reach, test)
                if kind != "torus" or _has_pair_on_circle(point.cycle):
                    found.append((distance, kind, point))
        ordered = [*sorted(found, key=lambda item: item[0]), (reach, "", after)]
        return [CyclePoint(kind, float(s.unknowns[-1]), s.cycle) for _, kind, s in ordered], ending

    def _locate(
        self,
        origin: Position,
        before: _Solved,
        after: _Solved,
        reach: float,
        test: Callable[[_Solved], float],
    ) -> tuple[float, _Solved]:
        from scipy.optimize import brentq  # slow to import

        solved = {0.0: before, reach: after}

        def at(distance: float) -> _Solved:
            if distance not in solved:
                solved[distance] = self._solve(origin, distance)
            return solved[distance]

        if test(before) * test(after) > 0:
            raise Lost
        root = brentq(lambda distance: test(at(distance)), 0.0, reach, xtol=1e-8, disp=False)
        return root, at(root)

    def _ending(self, origin: Position, before: _Solved | None, after: _Solved) -> str:
        nodes = after.unknowns[:-2].reshape(SEGMENTS, -1)
        size, is_stuck = (
            np.linalg.norm(self._shape(after.unknowns)),
            abs(after.tangent[-1]) * np.sqrt(self.weights[-1]) < 1e-6,
        )
        if before and size < min(FIRST_SWING, float(np.linalg.norm(self._shape(before.unknowns)))):
            return "hopf"
        if (np.ptp(nodes, axis=0)[self.logarithm] > DEEPEST_CRASH).any():
            return "collapse"
        if (
            nodes.max(axis=0)
            < np.log(1e-8 * np.where(self.logarithm, self.centre[self.problem.moving], 1))
        )[self.logarithm].any():
            return "boundary"
        if (
            is_stuck
            and size > 0.3
            and abs(after.unknowns[-1] - self.hopf.value) * np.sqrt(self.weights[-1]) < 1e-7
        ):
            return "neutral"
        slowed = after.cycle.period * (self.hopf.frequency or 1) / (2 * np.pi)
        return (
            "loop"
            if is_stuck and slowed > 2 and after.tangent[-2] > 0 and origin.tangent[-2] > 0
            else ""
        )


def _has_pair_on_circle(cycle: Cycle) -> bool:
    return bool(
        (
            (np.abs(np.abs(cycle.own_multipliers) - 1) < 1e-3) & (cycle.own_multipliers.imag != 0)
        ).any()
    )


def _pair_products(solved: _Solved) -> float:
    products = np.outer(solved.cycle.own_multipliers, solved.cycle.own_multipliers)[
        np.triu_indices(len(solved.cycle.own_multipliers), 1)
    ]
    return _bounded_product(products - 1)


def _bounded_product(factors: Eigenvalues) -> float:
    return float(np.prod(factors / (1 + np.abs(factors))).real)


def _invasion(solved: _Solved) -> float:
    return _bounded_product(solved.cycle.invasion_multipliers - 1)


# Each changes sign at one kind of special point.
_TESTS: dict[str, Callable[[_Solved], float]] = {
    "fold": lambda solved: float(solved.tangent[-1]),
    "period-doubling": lambda solved: _bounded_product(solved.cycle.own_multipliers + 1),
    "torus": _pair_products,
    "invasion": _invasion,
}


def is_reached(hopf: SpecialPoint, value: float, period: float, ends: tuple[float, float]) -> bool:
    """Whether a family that shrinks away at this value and period ends in `hopf`."""
    turns = period * (hopf.frequency or 0) / (2 * np.pi)
    return bool(abs(hopf.value - value) < 1e-3 * (ends[1] - ends[0]) and abs(turns - 1) < 0.01)


def continue_cycles(
    model: Model, parameter: str, range: tuple[float, float], parameters: Values | None = None
) -> list[Family]:
    """The families of cycles, stable or not, that are born at the Hopf points within `range`."""
    diagram = continue_equilibria(model, parameter, range, parameters)
    families: list[Family] = []
    for hopf in (point for point in diagram.special_points if point.kind == "hopf"):
        ends = (f.points[-1] for f in families if f.ending == "hopf")
        if any(is_reached(hopf, end.value, end.cycle.period, diagram.range) for end in ends):
            continue
        values = model.parameter_vector({**(parameters or {}), parameter: hopf.value})
        follower = Follower(model, values, parameter, diagram.range, hopf)
        steps = list(follower.follow(follower.start()))
        families.append(
            Family(hopf, [point for points, _, _ in steps for point in points], steps[-1][2])
        )
    return families
