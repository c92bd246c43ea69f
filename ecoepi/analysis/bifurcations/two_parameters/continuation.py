"""The search for all threshold curves in a plane of two parameters.

All equilibria are solved for on a `lattice`. On each face, the branches along its lines are
scanned for thresholds (`search`), and a curve is followed from each (`tracing`) and examined for
codimension-two points (`special_points`).
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ecoepi.analysis.axes import Axis, name_on, read_axis
from ecoepi.analysis.bifurcations.diagram import checked_range
from ecoepi.analysis.bifurcations.two_parameters import special_points as kinds
from ecoepi.analysis.bifurcations.two_parameters.describing import (
    backward_invasions,
    described_curve,
    described_cycle_fold,
    described_point,
    ending_of,
)
from ecoepi.analysis.bifurcations.two_parameters.field import Plane
from ecoepi.analysis.bifurcations.two_parameters.lattice import Lattice
from ecoepi.analysis.bifurcations.two_parameters.results import (
    FoldedCycle,
    ThresholdCurve,
    ThresholdPoint,
    Thresholds,
)
from ecoepi.analysis.bifurcations.two_parameters.search import MOST_CURVES, FaceCurves, search_face
from ecoepi.analysis.bifurcations.two_parameters.special_points import CodimTwoPoint
from ecoepi.analysis.equilibria.locate import Locations
from ecoepi.analysis.equilibria.results import require_autonomous, structure_notes
from ecoepi.errors import InputError
from ecoepi.model.definition import Model, Values, require_model
from ecoepi.model.state_space import Interval, state_space
from ecoepi.numerics.arrays import Array
from ecoepi.wording import bifurcations
from ecoepi.wording import thresholds as words
from ecoepi.wording.cycles import CAUSES

_SPECIAL = (kinds.BOGDANOV_TAKENS, kinds.CUSP, kinds.GENERALIZED_HOPF, kinds.ZERO_HOPF)
_SAME_POINT = 1e-6  # in the parameters' coordinates
_REACHED = 0.05  # in coordinates: the most that a tiny cycle's middle lies from its point


def plane_of(
    model: Model, x: Axis, y: Axis, parameters: Values | None = None, initial: Values | None = None
) -> Plane:
    model = require_model(model, parameters, name_on(x), name_on(y))
    (across, first), (up, second) = (_axis(model, axis) for axis in (x, y))
    if across == up:
        raise InputError("Choose two different parameters for the axes.")
    if parameters is None or hasattr(parameters, "items"):
        parameters = {
            **(parameters or {}),
            across: first[1] or first[0],
            up: second[1] or second[0],
        }
    values, start = model.vectors(parameters, initial)
    axes = model.parameter_names.index(across), model.parameter_names.index(up)
    return plane_at(model, values, start, axes, (first, second))


def plane_at(
    model: Model, parameters: Array, initial: Array, axes: tuple[int, int],
    ranges: tuple[Interval, Interval],
) -> Plane:  # fmt: skip
    require_autonomous(model)
    space = state_space(model, parameters, initial, dict(zip(axes, ranges, strict=True)))
    return Plane.over(space, axes, ranges)


def _axis(model: Model, axis: Axis) -> tuple[str, Interval]:
    position, low, high, _ = read_axis(model.parameters, "parameter", axis)
    name = model.parameter_names[position]
    return name, checked_range(model, name, (low, high))


class Stop(NamedTuple):
    """Where a threshold could not be followed."""

    cause: str  # a key of `CAUSES`
    place: Array  # both parameters' values


@dataclass(eq=False)
class Search:
    """Gathers results: those of the `faces`, then a fold of cycles for each point `waiting`."""

    plane: Plane
    curves: list[ThresholdCurve] = field(default_factory=list)
    points: list[CodimTwoPoint] = field(default_factory=list)
    waiting: list[CodimTwoPoint] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    omissions: list[str] = field(default_factory=list)
    stopped: list[Stop] = field(default_factory=list)
    lattice: Lattice | None = None
    done: int = 0  # of the lattice's communities

    @property
    def fraction(self) -> float:
        return self.done / len(self.lattice.communities) if self.lattice else 0.0

    @property
    def is_done(self) -> bool:
        return self.fraction == 1

    def copy(self) -> "Search":
        lists = {name: [*value] for name, value in vars(self).items() if isinstance(value, list)}
        return Search(**vars(self) | lists | {"lattice": self.lattice and self.lattice.copy()})

    def faces(self) -> Iterator[int]:
        """Yields after each face that took work, how many points of curves it has."""
        lattice = self.lattice = self.lattice or Lattice(self.plane)
        for present in lattice.communities[self.done :]:
            self.done += 1
            if lattice.is_empty(present):
                continue
            if face := search_face(lattice, present):
                if face.field.absent and len(face.beside):
                    lattice.add(face.beside)
                self._add(face)
            yield sum(len(annotated.curve.rows) for annotated in face.curves) if face else 0

    def _add(self, face: FaceCurves) -> None:
        for annotated in face.curves:
            curve = described_curve(face, annotated)
            self.curves.append(curve)
            for end in (0, -1):
                if curve.endings[end] == "lost":
                    self.stopped.append(Stop(ending_of(annotated.curve, end), curve.values[end]))
            for point in (*annotated.points, *backward_invasions(annotated.curve)):
                if not any(_is_same(point, other) for other in self.points):
                    self.points.append(point)
                    if point.kind == kinds.GENERALIZED_HOPF:
                        self.waiting.append(point)
        self.stopped += [Stop("not-reached", place) for place in face.missed]
        if len(face.curves) >= MOST_CURVES:
            self.doubts.append(words.TOO_MANY)
        if face.is_neutral:
            self.omissions.append(words.only_centres(self.plane.space.model, face.field.present))

    def add_cycle_fold(self, cycles: list[FoldedCycle], ending: str) -> None:
        """That of the first point `waiting`. If it ends in another, that one needs none."""
        start, end = self.waiting.pop(0), None
        if cycles and ending == kinds.GENERALIZED_HOPF:
            last = start.at.field.chart.points(cycles[-1].values)
            gaps = {
                float(np.linalg.norm(point.at.points - last)): place
                for place, point in enumerate(self.waiting)
                if point.at.field is start.at.field
            }
            if gaps and min(gaps) < _REACHED:
                end = self.waiting.pop(gaps[min(gaps)])
            else:
                ending = "unlocated"
        if cycles:
            self.curves.append(described_cycle_fold(start, cycles, ending, end))
        if ending in CAUSES:
            last = cycles[-1].values if cycles else start.at.linear.values[0]
            self.stopped.append(Stop(ending, last[-2:]))

    def result(self) -> Thresholds:
        plane, model = self.plane, self.plane.space.model
        names = model.parameter_names[plane.axes[0]], model.parameter_names[plane.axes[1]]
        with np.errstate(all="ignore"):
            points = sorted(map(described_point, self.points), key=_order)
        report = self.lattice.report if self.lattice else Locations()
        doubts = [*self.doubts, *(() if report.complete else report.notes)]
        lines = (bifurcations.not_drawn(model, face.present) for face in report.families)
        for cause in dict.fromkeys(stop.cause for stop in self.stopped):
            places = [stop.place.tolist() for stop in self.stopped if stop.cause == cause]
            doubts.append(words.not_followed(names, places, CAUSES[cause]))
        return Thresholds(
            names,
            plane.ranges,
            model.variable_names,
            [*self.curves],
            [point for point in points if point.kind in _SPECIAL],
            [point for point in points if point.kind not in _SPECIAL],
            not doubts,
            tuple(
                dict.fromkeys(
                    [
                        *structure_notes(plane.space, plane.axes),
                        *doubts,
                        *report.notes,
                        *lines,
                        *self.omissions,
                    ]
                )
            ),
            model,
        )


def _is_same(first: CodimTwoPoint, second: CodimTwoPoint) -> bool:
    """Two curves share the point, or a symmetry of the equations repeats it."""
    if (first.kind, first.at.field.present) != (second.kind, second.at.field.present):
        return False
    return bool(np.abs(first.at.points - second.at.points)[0, -2:].max() < _SAME_POINT)


def _order(point: ThresholdPoint) -> tuple[Any, ...]:
    return point.kind, *point.values.values()
