"""One curve on one face, as rows of coordinates, and the zeros of a test along it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ecoepi.analysis.bifurcations.two_parameters.field import FaceField, FaceProblem, Linearized
from ecoepi.analysis.bifurcations.two_parameters.tracing import CLOSED, between, follow
from ecoepi.numerics.arrays import Array, Eigenvalues
from ecoepi.runtime.caches import lazy
from ecoepi.runtime.deadlines import check_deadline

_LOCATED = 1e-4  # share of a step; across it a test is linear to nine digits
_MOST_ROUNDS = 9  # each cuts the bracket to a quarter, or far less
_VANISHED = 1e-2  # of a test's size on either side; otherwise it jumped, or passed a pole
_WORRYING_DIP = 0.5  # share of the way to zero that a test covers in one step
_DIP_ROUNDS = 8  # each halves the steps beside a dip

# A test function: its value at each row, and how far that may be off.
Test = Callable[["Curve"], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Curve:
    field: FaceField
    problem: FaceProblem
    kind: int  # one of those in `conditions`
    detail: int
    rows: Array  # each point, and then the square of its frequency if this is a Hopf curve
    endings: tuple[int, int] = (CLOSED, CLOSED)  # of those in `tracing`

    @classmethod
    def through(
        cls, field: FaceField, problem: FaceProblem, kind: int, detail: int, seed: Array,
        heading: Array,
    ) -> "Curve":  # fmt: skip
        """The whole curve, followed both ways from the row `seed`."""
        check_deadline()
        rows, last = follow(field.function, problem, kind, detail, seed, heading)
        first = last
        if last != CLOSED:
            behind, first = follow(field.function, problem, kind, detail, seed, -heading)
            rows = np.concatenate([behind[:0:-1], rows])
        return cls(field, problem, kind, detail, rows, (first, last))

    @lazy
    def points(self) -> Array:
        return np.ascontiguousarray(self.rows[:, :-1])

    @property
    def squared_frequencies(self) -> Array:
        return self.rows[:, -1]

    @property
    def frequencies(self) -> Array:
        return np.sqrt(self.squared_frequencies.clip(0))

    @lazy
    def linear(self) -> Linearized:
        linear = self.field.linearized(self.points)
        if np.isfinite(linear.jacobians).all():
            return linear
        return linear._replace(jacobians=np.nan_to_num(linear.jacobians, posinf=0, neginf=0))

    @lazy
    def spectra(self) -> Eigenvalues:
        return np.linalg.eigvals(self.linear.jacobians).astype(complex)

    @lazy
    def invasion_rates(self) -> Array:
        return self.field.invasion_rates(self.linear)

    @lazy
    def sizes(self) -> Array:
        """Of the terms in each row of each Jacobian."""
        return self.linear.term_sizes + np.abs(self.linear.jacobians).sum(axis=2)

    def of(self, rows: Array) -> "Curve":
        return replace(self, rows=rows)

    def at(self, place: float) -> Array:
        """The row at a fractional index. It ends in NaN if Newton's method fails."""
        k = min(int(place), len(self.rows) - 2)
        if place in (k, k + 1):
            return self.rows[int(place)]
        first, second = self.rows[k : k + 2]
        return between(
            self.field.function, self.problem, self.kind, self.detail, first, second, place - k
        )

    def including(self, places: list[float]) -> "Curve":
        """With further rows at these fractional indices."""
        if not places:
            return self
        rows = np.array([*self.rows, *map(self.at, places)])
        rows = rows[np.unique([*range(len(self.rows)), *places], return_index=True)[1]]
        return self.of(rows[np.isfinite(rows[:, -1])])

    def resolved(self, test: Test) -> tuple["Curve", Array, Array]:
        """With further rows wherever the test dips so far that it may pass zero twice unseen."""
        curve, (values, errors) = self, test(self)
        for _ in range(_DIP_ROUNDS):
            left, right = values[:-2] / values[1:-1], values[2:] / values[1:-1]
            dips = np.flatnonzero((left > 1) & (right >= 1) & (np.abs(values) > errors)[1:-1])
            if not len(dips):
                break
            steps = np.linalg.norm(np.diff(curve.points, axis=0), axis=1)
            before, after = steps[dips], steps[dips + 1]
            slopes = np.maximum((left[dips] - 1) / before, (right[dips] - 1) / after)
            if not len(dips := dips[slopes * np.maximum(before, after) > _WORRYING_DIP]):
                break
            curve = curve.including([*(dips + 0.5), *(dips + 1.5)])
            values, errors = test(curve)
        return curve, values, errors

    def zeros(self, test: Test, values: Array, errors: Array) -> list[float]:
        """Fractional indices. On either side the test must be clear of its error."""
        clear = np.flatnonzero(np.abs(values) > errors)
        changes = np.flatnonzero(np.diff(values[clear] > 0)).tolist()
        found = (self._zero(test, int(clear[k]), int(clear[k + 1])) for k in changes)
        return [place for place in found if place is not None]

    def _zero(self, test: Test, first: int, last: int) -> float | None:
        """A test takes as long for several rows as for one, so each round tries several."""
        places, size = np.linspace(first, last, 7), 0.0
        for _ in range(_MOST_ROUNDS):
            check_deadline()
            rows = np.array([self.at(place) for place in places.tolist()])
            is_found = np.isfinite(rows[:, -1])
            places, (values, errors) = places[is_found], test(self.of(rows[is_found]))
            changes = np.flatnonzero(np.diff(values > 0))
            if not len(changes):
                break
            size, cell = size or np.abs(values[[0, -1]]).max(), slice(changes[0], changes[0] + 2)
            (low, high), (below, above) = places[cell].tolist(), values[cell].tolist()
            guess = low + (high - low) * below / (below - above)
            if high - low < _LOCATED:
                has_vanished = np.abs(values[cell]) <= np.maximum(_VANISHED * size, errors[cell])
                return guess if has_vanished.all() else None
            others = values - values[:, None] + np.diag(values)
            if low < (better := np.prod(values / others, axis=1) @ places) < high:
                guess = better  # by Lagrange's polynomial, for the place as a function of the value
            near = np.clip(guess + _LOCATED * np.array([-3, -0.9, 0, 0.9, 3]), low, high)
            places = np.unique(np.append(np.linspace(low, high, 5), near))
        return None
