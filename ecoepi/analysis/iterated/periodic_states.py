"""Solve for a state that repeats after k whole periods, and find its Floquet multipliers.

The equation is Pᵏ(x) = x for a map P, together with W x = c for the conserved
totals. The multipliers are the eigenvalues of DPᵏ(x), the monodromy matrix. See Parker and Chua,
"Practical Numerical Algorithms for Chaotic Systems", on shooting for non-autonomous systems.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgesdd

from ecoepi.analysis.cycles.cycle import Cycle
from ecoepi.analysis.cycles.floquet import (
    Multipliers,
    lone_multiplier,
    multipliers_of,
    stability_of,
)
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.iterated.interface import (
    ROUGH_TOLERANCE,
    Iterates,
    Jacobians,
    PeriodMap,
    invertible,
)
from ecoepi.analysis.trajectory.failures import (
    DisturbanceOverflow,
    IntegrationFailed,
    NewtonFailed,
    SingularSystem,
    SolverFailure,
)
from ecoepi.analysis.trajectory.stepping import TOLERANCE
from ecoepi.numerics.arrays import Array, Eigenvalues
from ecoepi.numerics.linear_algebra import perpendiculars, products, spectral_radius
from ecoepi.runtime.caches import lazy
from ecoepi.wording.seasons import LARGEST_MULTIPLIER

_NEWTON_STEPS = 16
_ERRORS_OF_A_PERIOD = 10.0  # times the solver's tolerance: the gap that they leave
_APART = 1000.0  # times that tolerance, for two points to be clearly two
_WIDEST_GAP = 1e-2  # however unstable a state is, a run that misses it by more is not on it
_STALE = 1e-3  # a move after which the Jacobian is taken anew
_BRISK = 0.05  # of the gap before; if more is left, it is taken anew too
_REPELLING = 3.0  # a multiplier beyond which no attractor is near
_CLEARLY = 0.01  # a multiplier's logarithm that a rough Jacobian puts so far from 0 has that sign
_NOTHING = 1e-9  # of its typical size: a variable that stays below this is 0
_LONGEST_STEP = 2.0  # in e-folds of a population; the map is far from linear over more
_SETBACKS = 3  # corrections that may fail to narrow the gap
RUNAWAY_WORK = 20  # times that of the first try: a guess that needs more has left all states
SAME_POINT = 1e-5  # in the map's units
_RESOLVING_PARTS = 4000  # spent on decay that is too fast for the run's own steps
_LEAST_ERROR = 1e-7  # of a multiplier's logarithm: what the state's own error leaves
_SAFETY = 10.0  # on the blur of a matrix
_SAMPLES = 24  # in each step, for the extent
_MEAN_SAMPLES = 32  # likewise; a power of 2
_KEPT_SAMPLES = 6  # in each step, for drawing
CONSTANT = 1e-8  # a smaller relative swing is the solver's error


class NoAttractorNear(NewtonFailed):
    """The Jacobian at the guess repels so strongly that no stable state can be close."""


@dataclass(frozen=True, eq=False)
class PeriodicOrbit:
    """A run that is back at its start after `iterates.count` periods, and not before."""

    map: PeriodMap
    iterates: Iterates
    jacobian: Array  # of the map over all those periods, in its `free` coordinates

    @property
    def period(self) -> float:
        return self.iterates.count * self.map.period

    @lazy
    def extent(self) -> Array:
        """A row of each variable's lowest value, and one of its highest."""
        rows = np.ascontiguousarray(self.iterates.path.samples(_SAMPLES)[1].T)
        extent = np.array([rows.min(axis=1), rows.max(axis=1)])
        is_noise = np.abs(extent).max(axis=0) < _NOTHING * self.map.units
        return np.where(is_noise & ~self.map.coordinates.is_logarithm, 0.0, extent)

    @lazy
    def means(self) -> Array:
        """Of each variable over the whole period, by Romberg's rule in each step."""
        from scipy.integrate import romb  # slow to import

        path = self.iterates.path
        states = path.samples(_MEAN_SAMPLES)[1].reshape(len(path.lengths), _MEAN_SAMPLES + 1, -1)
        return np.asarray(path.lengths @ romb(states, 1 / _MEAN_SAMPLES, 1) / path.lengths.sum())

    @lazy
    def is_constant(self) -> bool:
        low, high = self.extent.tolist()
        return all(high[k] - low[k] <= CONSTANT * max(high[k], -low[k]) for k in self.map.free)

    @lazy
    def growth(self) -> float:
        """The logarithm of the largest of `own`, roughly and so quickly. -inf if there is none."""
        strobe = self.map
        conserved = [
            row for row, k in enumerate(strobe.spaces.totals) if k < len(strobe.problem.amounts)
        ]
        columns = [strobe.spaces.moving.index(k) for k in strobe.free]
        (basis,) = perpendiculars(
            strobe.normals(self.iterates.points[:1])[:, conserved][:, :, columns]
        )
        with np.errstate(divide="ignore"):
            return float(np.log(spectral_radius(basis.T @ self.jacobian @ basis)))

    @property
    def own_stability(self) -> Stability:
        if abs(self.growth) > _CLEARLY:
            return Stability.STABLE if self.growth < 0 else Stability.UNSTABLE
        return stability_of(self.own)

    @lazy
    def _jacobians(self) -> list[Jacobians]:
        """Precise ones. If not all can be resolved, also rougher ones, which show the doubt."""
        fine = self.map.jacobians(self.iterates, _RESOLVING_PARTS)
        if fine.is_resolved:
            return [fine]
        return [fine, self.map.jacobians(self.iterates, _RESOLVING_PARTS // 2)]

    @lazy
    def own(self) -> Multipliers:
        """For disturbances of the variables that are there. Raises `SolverFailure`."""
        return _in_doubt([_multipliers(self.map.own(s), s) for s in self._jacobians])

    @lazy
    def invasion(self) -> Multipliers:
        return self.invasion_by(self.map.spaces.absent, self.map.spaces.invaders)

    def invading_groups(self) -> list[list[int]]:
        """The absent variables, in groups whose members all feed each other."""
        from scipy.sparse.csgraph import connected_components  # slow to import

        absent = self.map.spaces.absent
        feeds = self._jacobians[0].matrices[:, absent][:, :, absent].any(axis=0)
        count, labels = connected_components(feeds, connection="strong")
        return [[absent[k] for k in np.flatnonzero(labels == label)] for label in range(count)]

    def invasion_by(self, absent: list[int], basis: Array | None = None) -> Multipliers:
        """Of some absent populations that feed no others, in the directions of `basis`."""
        basis, fine = np.eye(len(absent)) if basis is None else basis, self._jacobians[0]
        if len(absent) == basis.shape[1] == 1 and fine.diagonals is not None:
            own = fine.matrices[fine.blur > 0, absent[0], absent[0]]
            found = lone_multiplier(fine.diagonals[:, absent[0]].sum(), _LEAST_ERROR)
            return found._replace(directions=found.directions * (-1) ** int((own < 0).sum()))
        blocks = (
            (basis.T @ s.matrices[:, absent][:, :, absent] @ basis, s) for s in self._jacobians
        )
        return _in_doubt([_multipliers(*block) for block in blocks])

    @lazy
    def cycle(self) -> Cycle:
        groups = self.own, self.invasion
        known = (_values(group) for group in groups)
        values = np.concatenate(list(known)).tolist()
        ends = map(tuple, self.extent.T.tolist())
        return Cycle(
            period=self.period,
            multipliers=np.array(sorted(values, key=lambda m: (-abs(m), m.imag)), complex),
            stability=stability_of(self.own, self.invasion),
            extent=dict(zip(self.map.problem.model.variable_names, ends, strict=True)),
            states=self.iterates.path.samples(_KEPT_SAMPLES)[1],
            own=self.own,
            invasion=self.invasion,
        )

    def is_same_as(self, other: "PeriodicOrbit") -> bool:
        """They may be in different coordinates."""
        if self.iterates.count != other.iterates.count:
            return False
        own, theirs = (c.map.coordinates.to_states(c.iterates.points) for c in (self, other))
        flags = self.map.coordinates.is_logarithm, other.map.coordinates.is_logarithm
        scales = np.where(flags[0] | flags[1], np.maximum(own, theirs[0]), self.map.units)
        is_near = np.abs(own - theirs[0]) <= SAME_POINT * scales
        is_near[:, list(self.map.problem.running_totals)] = True
        return bool(is_near.all(axis=1).any())


def _values(group: Multipliers) -> Eigenvalues:
    """One that is known only to be tiny, as after an event that forgets a direction, is 0."""
    sizes = np.exp(group.logarithms.clip(max=math.log(LARGEST_MULTIPLIER) + 1)).clip(
        max=LARGEST_MULTIPLIER
    )
    is_tiny = (group.errors > 1) & (group.logarithms < -group.errors)
    return np.where(is_tiny, 0, group.directions * sizes)


def _multipliers(matrices: Array, jacobians: Jacobians) -> Multipliers:
    matrices, forgotten = invertible(matrices, jacobians.blur)
    found = multipliers_of(matrices, _LEAST_ERROR)
    if jacobians.diagonals is None and matrices.size:
        # Differences leave an absolute error, which hides a small multiplier but not its side of 1.
        blur = _SAFETY * float(jacobians.blur @ np.abs(matrices).max(axis=(1, 2), initial=1))
        found.errors[:] += np.logaddexp(0, np.log(blur) - found.logarithms)
    if forgotten:  # these are 0, for all that can be told
        found.errors[-forgotten:] = np.abs(found.logarithms[-forgotten:]) / 2
    return found


def _in_doubt(tries: list[Multipliers]) -> Multipliers:
    fine, rough = tries[0], tries[-1]
    return fine._replace(errors=fine.errors + np.abs(fine.logarithms - rough.logarithms))


def close(
    strobe: PeriodMap, guess: Array, count: int, tolerance: float = TOLERANCE,
    is_for_an_attractor: bool = False,
) -> PeriodicOrbit | None:  # fmt: skip
    """The state near `guess` that repeats after `count` periods or a divisor of that, if any."""
    try:
        with np.errstate(all="ignore"):
            closed = _newton(strobe, guess, count, tolerance, is_for_an_attractor)
    except SolverFailure:
        return None
    points = closed.iterates.points
    gaps = np.abs(strobe.gaps(points[1:], points[0])).max(axis=1, initial=0)
    same = max(SAME_POINT, _APART * tolerance)
    fewest = next((k for k in range(1, count) if not count % k and gaps[k - 1] < same), count)
    return closed if fewest == count else close(strobe, points[0], fewest, tolerance)


def _newton(
    strobe: PeriodMap, point: Array, count: int, tolerance: float, is_for_an_attractor: bool
) -> PeriodicOrbit:
    """Chord Newton: (DPᵏ − I) Δx = x − Pᵏ(x), with DPᵏ kept for as long as the gap shrinks fast.

    The first steps use rough runs, and only the last ones the full `tolerance`.
    """
    free, units, accuracy = strobe.free, strobe.units, max(tolerance, ROUGH_TOLERANCE)
    without_logarithm = sorted(strobe.problem.populations - strobe.face.logarithms)
    least_gap = moved = work = np.inf
    setbacks, monodromy, identity = 0, np.empty(0), np.eye(len(free))
    for _ in range(_NEWTON_STEPS):
        iterates = strobe.follow(point, count, work, accuracy)
        normals, excess = off_the_totals(strobe, point)
        residual = np.concatenate([strobe.gaps(iterates.points[-1], point), excess])
        gap, work = np.abs(residual).max(initial=0), min(work, RUNAWAY_WORK * iterates.work)
        if iterates.count < count or not math.isfinite(gap):
            raise IntegrationFailed
        if moved > _STALE or gap > _BRISK * least_gap:
            monodromy, moved = monodromy_of(strobe, iterates), 0.0
            if is_for_an_attractor and gap > SAME_POINT and spectral_radius(monodromy) > _REPELLING:
                raise NoAttractorNear
        matrix = np.concatenate([monodromy - identity, normals])
        step = smallest_step(matrix, -residual, strobe.noise)
        length = np.abs(step).max(initial=0)
        is_done = is_closed(gap, least_gap, length, monodromy, accuracy)
        if is_done and accuracy == tolerance:
            return PeriodicOrbit(strobe, iterates, monodromy)
        if gap >= least_gap:
            setbacks += 1
        if setbacks > _SETBACKS or not (length or is_done):
            break
        point, least_gap, moved = point.copy(), min(least_gap, gap), moved + length
        point[free] += step * units[free] / max(1, length / _LONGEST_STEP)
        for k in without_logarithm:
            point[k] = max(point[k], 0.0)
        if accuracy > tolerance and (is_done or length < _STALE):
            accuracy, least_gap = tolerance, np.inf
    raise NewtonFailed


def is_closed(gap: float, least_gap: float, step: float, monodromy: Array, accuracy: float) -> bool:
    """Whether the gap is what the solver's errors leave, and the next step would gain no more."""
    allowed = _ERRORS_OF_A_PERIOD * accuracy
    can_gain_no_more = step < allowed or gap > least_gap / 2
    magnified = min(allowed * np.abs(monodromy).max(initial=1), _WIDEST_GAP)
    return bool(gap < magnified and can_gain_no_more)


def monodromy_of(strobe: PeriodMap, iterates: Iterates, effort: int = 0) -> Array:
    """DPᵏ in the free coordinates; roughly, without an `effort`."""
    factors = strobe.jacobians(iterates, effort).matrices
    running_product, _ = products(factors, np.zeros(len(factors), bool), np.inf)
    monodromy = running_product[-1].take(strobe.free, 0).take(strobe.free, 1)
    if not np.isfinite(monodromy).all():
        raise DisturbanceOverflow
    return np.asarray(monodromy)


def off_the_totals(strobe: PeriodMap, point: Array) -> tuple[Array, Array]:
    """Each total's gradient in the free coordinates, and its excess, as shares of its bulk."""
    problem, free = strobe.problem, strobe.free
    if not len(problem.amounts):
        return np.empty((0, len(free))), np.empty(0)
    weights, state = problem.weights[: len(problem.amounts)], strobe.coordinates.to_states(point)
    rows = weights[:, free] * np.where(strobe.coordinates.is_logarithm, state, strobe.units)[free]
    bulk = np.abs(rows).sum(axis=1) + np.abs(problem.amounts)
    bulk[bulk == 0] = 1.0
    return rows / bulk[:, None], (weights @ state - problem.amounts) / bulk


def onto_the_totals(strobe: PeriodMap, point: Array) -> Array:
    return strobe.point_of(strobe.problem.onto_totals(strobe.amounts_of(point)))


def smallest_step(matrix: Array, target: Array, noise: float) -> Array:
    """The least-squares step, which does not move along a line of states."""
    if not matrix.size:
        return np.zeros(matrix.shape[1])
    left, values, right, failure = dgesdd(matrix, full_matrices=False)  # NumPy's is slow to call
    if failure:
        raise SingularSystem
    values[values <= _SAFETY * noise] = np.inf
    return np.asarray((target @ left / values) @ right)
