"""A survey as a diagram: its curves cut at their folds, its points in words, and what it lacks."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.iterated.continuation.equation import LENGTH, to_the_edge
from ecoepi.analysis.iterated.continuation.results import (
    PeriodicBranch,
    PeriodicDiagram,
    PeriodicPoint,
)
from ecoepi.analysis.iterated.continuation.survey import MOST_CURVES, Bifurcation, Curve, Survey
from ecoepi.analysis.iterated.continuation.walk import Ending, Row
from ecoepi.numerics.arrays import Array
from ecoepi.wording import bifurcations as words
from ecoepi.wording import periodic_diagrams as periodic_words
from ecoepi.wording import seasons
from ecoepi.wording.communities import state_name

_STILL = 1e-9 * LENGTH  # a smaller move of the parameter is the corrector's error
_UPRIGHT = 1e-7 * LENGTH  # a curve within this is a line of states at one value
_A_GAP = 1e-3 * LENGTH  # a shorter stretch is not worth a note


def described(survey: Survey) -> PeriodicDiagram:
    """As far as it has come, which must be past its first search."""
    return _Description(survey).diagram()


class _Description:
    def __init__(self, survey: Survey) -> None:
        assert survey.problem is not None
        self.survey, self.span, self.problem = survey, survey.span, survey.problem
        self.model, self.parameter = (
            self.span.model,
            self.span.model.parameter_names[self.span.index],
        )
        self.signed = sorted(
            set(range(len(self.problem.sizes)))
            - self.problem.populations.union(self.problem.running_totals)
        )
        self.curves = sorted(
            (curve for curve in survey.curves if np.ptp(curve.path[:, -1]) > _UPRIGHT),
            key=lambda curve: (len(curve.equation.map.free), curve.equation.count),
        )
        # The first row of the branch that leaves each bifurcation.
        self.offshoots = {
            point: curve.rows[side]
            for curve in self.curves
            for side in (0, -1)
            if (point := survey.met_by(curve, side))
        }

    def diagram(self) -> PeriodicDiagram:
        names, span = self.model.variable_names, self.span
        pieces = [rows for curve in self.curves for rows in _monotone(self._whole(curve))]
        points = sorted(self.survey.bifurcations, key=lambda point: point.row.place)
        return PeriodicDiagram(
            self.parameter, (span.low, span.high), names, tuple(map(self._branch, pieces)),
            list(map(self._point, points)), False, tuple(dict.fromkeys(self._notes(pieces))),
            tuple(names[k] for k in self.signed), self.model,
            tuple(names[k] for k in self.problem.running_totals),
        )  # fmt: skip

    def _whole(self, curve: Curve) -> list[Row]:
        """With the bifurcations that it runs between."""

        def beyond(side: int) -> list[Row]:
            if not (point := self.survey.met_by(curve, side)):
                return []
            row = curve.rows[side]
            points = np.resize(point.row.points, row.points.shape)
            return [point.row._replace(points=points, stability=row.stability)]

        if curve.ends[0].ending == Ending.CLOSED:
            return _from_a_fold(curve.rows)
        return [*beyond(0), *curve.rows, *beyond(-1)]

    def _value_at(self, place: float) -> float:
        """In a range around 0, one that is 0 but for the corrector's error is given as that."""
        value, low, high = self.span.value_at(place), self.span.low, self.span.high
        return 0.0 if low < 0 < high and abs(value) < _STILL * (high - low) else value

    def _reported(self, states: Array) -> Array:
        is_aside = np.isin(range(states.shape[-1]), self.problem.running_totals)
        return np.where(is_aside, np.nan, states)

    def _levels(self, row: Row) -> list[float]:
        """Each variable's highest value, or its lowest if it is never positive."""
        low, high = row.extent
        return list(np.nan_to_num(self._reported(np.where(high > 0, high, low))).tolist())

    def _name(self, row: Row, is_constant: bool) -> str:
        community = state_name(self.model, self._levels(row))
        unit = self.problem.period_name
        return seasons.state_name(community, len(row.points), unit, is_constant)

    def _branch(self, rows: list[Row]) -> PeriodicBranch:
        values = np.maximum.accumulate([self._value_at(row.place) for row in rows])
        points = self._reported(np.array([row.points for row in rows]))
        extents = self._reported(np.array([row.extent for row in rows]))
        fullest = max(rows, key=lambda row: np.count_nonzero(row.peaks))
        return PeriodicBranch(
            self._name(fullest, all(row.is_constant for row in rows)), values, points[:, 0],
            tuple(row.stability for row in rows), points.shape[1], points, extents[:, 0],
            extents[:, 1],
        )  # fmt: skip

    def _point(self, point: Bifurcation) -> PeriodicPoint:
        names, row, offshoot = self.model.variable_names, point.row, self.offshoots.get(point)
        value, count = self._value_at(row.place), len(row.points)
        side, is_stable = point.came_from * (point.kind in ("fold", "pitchfork")), False
        if offshoot:
            side = int(np.sign(offshoot.place - row.place))
            is_stable = offshoot.stability == Stability.STABLE
        criticality = None
        if offshoot and point.kind == "period-doubling":
            criticality = "supercritical" if side == point.unstable_side else "subcritical"
        facts = words.PointFacts(
            point.kind, value, self._levels(row), (), point.unstable_side, point.is_stable_beside,
            side, self._levels(offshoot) if offshoot else [],
            is_stable or (point.kind == "fold" and point.is_stable_beside),
            bool(offshoot and point.invaders), None, criticality, point.invaders,
            self.problem.running_totals, self._name(row, row.is_constant),
        )  # fmt: skip
        rhythm = periodic_words.Rhythm(count, self.problem.period_name, point.multiplier)
        extent = map(tuple, self._reported(row.extent).T.tolist())
        return PeriodicPoint(
            point.kind,
            value,
            dict(zip(names, self._reported(row.points[0]).tolist(), strict=True)),
            periodic_words.explain(self.model, self.parameter, facts, rhythm),
            point.is_stable_beside or is_stable,
            criticality=criticality,
            periods=count,
            multiplier=point.multiplier,
            extent=dict(zip(names, extent, strict=True)),
            invaders=tuple(names[k] for k in point.invaders),
            unstable_side=point.unstable_side,
        )

    def _notes(self, pieces: list[list[Row]]) -> Iterator[str]:
        survey, how, at = self.survey, self.survey.how, self._value_at
        if gaps := [(at(low), at(high)) for low, high in _without_stable_states(pieces)]:
            yield periodic_words.nothing_stable(self.parameter, gaps)
        for row in survey.lines:
            yield periodic_words.not_isolated(self._name(row, row.is_constant))
        for curve in self.curves:
            for side in (0, -1):
                row, ending = curve.rows[side], curve.ends[side].ending
                is_loose = ending in (Ending.VANISHES, Ending.HALVES, Ending.LOST)
                name = self._name(row, row.is_constant)
                if ending == Ending.UNBOUNDED:
                    yield periodic_words.unbounded(name, self.parameter, at(row.place))
                elif (
                    is_loose and not survey.met_by(curve, side) and to_the_edge(row.place) > _A_GAP
                ):
                    yield periodic_words.lost(name, self.parameter, at(row.place))
        if values := sorted(at(p.row.place) for p in survey.bifurcations if p.is_unfollowed):
            yield periodic_words.unfollowed(self.parameter, values)
        if any(end.ending == Ending.TOO_UNSTABLE for curve in self.curves for end in curve.ends):
            yield periodic_words.TOO_UNSTABLE
        if len(survey.curves) >= MOST_CURVES:
            yield periodic_words.TOO_MANY
        yield periodic_words.searched(how.most_periods, self.problem.period_name)


def _from_a_fold(rows: list[Row]) -> list[Row]:
    """A closed curve, begun at its lowest value. It may come back in another phase."""
    shift = int(np.abs(rows[0].points - rows[-1].points[0]).sum(axis=1).argmin())
    first = min(reversed(range(len(rows))), key=lambda k: rows[k].place)
    again = (row._replace(points=np.roll(row.points, -shift, axis=0)) for row in rows[1:first])
    return [*rows[first:], *again]


def _monotone(rows: list[Row]) -> Iterator[list[Row]]:
    """The stretches between its turns, each by ascending value."""
    first, heading = 0, 0
    for k in range(1, len(rows)):
        move = rows[k].place - rows[k - 1].place
        if abs(move) < _STILL:
            continue
        if move * heading < 0:
            is_twice = rows[k - 1].place == rows[k - 2].place  # as a fold is
            yield rows[first : k - is_twice][::heading]
            first = k - 1
        heading = 1 if move > 0 else -1
    yield rows[first:][:: heading or 1]


def _without_stable_states(pieces: list[list[Row]]) -> Iterator[tuple[float, float]]:
    """Stretches of places. A state on the edge of stability counts as stable."""
    covered = sorted(
        (one.place, other.place)
        for rows in pieces
        for one, other in pairwise(rows)
        if Stability.UNSTABLE not in (one.stability, other.stability)
    )
    reached = 0.0
    for low, high in [*covered, (LENGTH, LENGTH)]:
        if low - reached > _A_GAP:
            yield reached, low
        reached = max(reached, high)
