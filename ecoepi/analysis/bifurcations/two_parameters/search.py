"""Find every curve on a face: along the lattice's lines, and from the special points of others."""

from typing import NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.two_parameters.conditions import CROSSING, FOLD, HOPF, INVASION
from ecoepi.analysis.bifurcations.two_parameters.curve import Curve
from ecoepi.analysis.bifurcations.two_parameters.field import FaceField, FaceProblem
from ecoepi.analysis.bifurcations.two_parameters.lattice import BOTH, Community, Lattice
from ecoepi.analysis.bifurcations.two_parameters.scanning import SignChange, scan
from ecoepi.analysis.bifurcations.two_parameters.special_points import (
    BOGDANOV_TAKENS,
    ZERO_HOPF,
    AnnotatedCurve,
    CodimTwoPoint,
    annotate,
    crossing_frequency,
)
from ecoepi.analysis.bifurcations.two_parameters.tracing import (
    lie_on,
)
from ecoepi.analysis.trajectory.coordinates import staying_at_zero
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.deadlines import check_deadline

MOST_CURVES = 60  # on one face; periodic equations have endlessly many
_SAMPLES = 12  # of the equilibria, to see what is 0 at all of them
_NEUTRAL = 1e-9  # relative: a sum of two eigenvalues, or an invasion rate, that is only rounding
_NO_RATE = 1e-13  # in the natural unit of time; what terms that cancel leave
_PAST_AN_INVASION = 1e-3  # in the parameter's coordinate
_NEAR_A_CURVE = 0.1  # in coordinates: an unsolved seed this near one is taken to be its own


class Seed(NamedTuple):
    kind: int
    detail: int
    row: Array  # as a `Curve` has it
    heading: Array  # roughly along the curve


class FaceCurves(NamedTuple):
    field: FaceField
    groups: list[int]  # by an invasion curve's `detail`, its place in `field.groups`
    curves: list[AnnotatedCurve]
    missed: Array  # rows of both parameters' values, where a threshold could not be followed
    is_neutral: bool  # whether its equilibria are centres throughout
    beside: Array  # new nodes, just either side of its invasions


def search_face(lattice: Lattice, present: Community) -> FaceCurves | None:
    """None if the face has no isolated equilibrium at any node."""
    plane, rows = lattice.plane, lattice.equilibria(present)
    absent = frozenset(range(len(plane.space.initial))) - set(present)
    if not len(rows) or staying_at_zero(plane.space.system, absent) != absent:
        return None
    field = FaceField(plane, present, rows[len(rows) // 2, :-1])
    starts = field.chart.points(rows[:, :-1])
    groups, is_balanced, is_neutral = _what_can_change(field, starts)
    problem, can_oscillate = field.problem(groups), len(present) > 1 and not is_balanced
    changes: list[SignChange] = []
    for held in (0, 1):
        check_deadline()
        own = starts[np.isin(rows[:, -1], (held, BOTH))]
        own = own[np.argsort(own[:, held - 2], kind="stable")]
        changes += scan(field.function, problem, own, held, can_oscillate)
    solved = [change for change in changes if change.is_solved]
    headings = np.eye(len(field.places))[-2:]
    seeds = [Seed(each.kind, each.detail, each.row, headings[each.held]) for each in solved]
    # Far inside the box the equations are at their tamest, so those seeds go first.
    middle = plane.box.mean(axis=0)
    outwards = (np.abs(_places(solved) - middle) / (plane.box[1] - middle)).max(axis=1)
    curves = _followed(field, problem, groups, [seeds[k] for k in np.argsort(outwards).tolist()])
    missed = [each for each in changes if not (each.is_solved or _is_near(each.row, curves))]
    beside = _beside(field, [change for change in solved if change.kind == INVASION])
    return FaceCurves(
        field, groups, curves, plane.chart.values(_places(missed)), is_neutral, beside
    )


def _places(changes: list[SignChange]) -> Array:
    """A row of both parameters' coordinates for each."""
    return np.reshape([change.row[-3:-1] for change in changes], (-1, 2))


def _what_can_change(field: FaceField, starts: Array) -> tuple[list[int], bool, bool]:
    """The groups whose invasion rate is not always 0; whether two eigenvalues always cancel, and
    whether they are then imaginary somewhere. The sign of such a test would be rounding."""
    points = starts[:: max(len(starts) // _SAMPLES, 1)]
    rows = np.column_stack([points, np.zeros(len(points))])
    sample = Curve(field, field.problem([]), INVASION, 0, rows)
    groups = []
    for number, group in enumerate(field.groups):
        sizes = np.abs(sample.linear.invasion[:, group][:, :, group]).max(axis=(1, 2))
        if (np.abs(sample.invasion_rates[:, number]) > _NEUTRAL * sizes + _NO_RATE).any():
            groups.append(number)
    if len(field.present) < 2:
        return groups, False, False
    first, second = sample.spectra[:, :, None], sample.spectra[:, None]
    cancel = np.abs(first + second) <= _NEUTRAL * np.abs(first)
    is_balanced = bool(cancel.any(axis=(1, 2)).all())
    return groups, is_balanced, is_balanced and bool((cancel & (first.imag != 0)).any())


def _followed(
    field: FaceField, problem: FaceProblem, groups: list[int], seeds: list[Seed]
) -> list[AnnotatedCurve]:
    curves: list[AnnotatedCurve] = []
    traces: list[Curve] = []
    while seeds and len(traces) < MOST_CURVES:
        curve = Curve.through(field, problem, *seeds.pop(0))
        if len(curve.rows) < 2:
            continue
        traces.append(curve)
        seeds = _not_on(curve, seeds)
        if curve.kind == INVASION and not _is_leading(curve, groups[curve.detail]):
            continue
        if len((annotated := annotate(curve)).curve.rows) < 2:
            continue
        curves.append(annotated)
        new = [seed for point in annotated.points if (seed := _leaving(point))]
        for earlier in traces if new else ():
            new = _not_on(earlier, new)
        seeds += new
    return curves


def _not_on(curve: Curve, seeds: list[Seed]) -> list[Seed]:
    if not seeds:
        return []
    is_on = lie_on(np.array([seed.row for seed in seeds]), curve.points).tolist()
    own = (curve.kind, curve.detail)
    pairs = zip(seeds, is_on, strict=True)
    return [seed for seed, flag in pairs if not flag or (seed.kind, seed.detail) != own]


def _is_leading(curve: Curve, group: int) -> bool:
    """Where a lesser eigenvalue of the group passes 0, the group grows on both sides."""
    places, middle = curve.field.groups[group], len(curve.rows) // 2
    if len(places) == 1:
        return True
    values = np.linalg.eigvals(curve.linear.invasion[middle][np.ix_(places, places)])
    return bool(np.argmax(values.real) == np.argmin(np.abs(values)))


def _leaving(point: CodimTwoPoint) -> Seed | None:
    """The curve of the other kind. In the plane of the parameters, the two touch."""
    if point.kind not in (BOGDANOV_TAKENS, ZERO_HOPF):
        return None
    row, heading = point.at.rows[0].copy(), point.heading.copy()
    heading[:-2] = row[-1] = 0
    if point.at.kind == HOPF:
        return (
            Seed(FOLD, 0, row, heading) if _is_fold(point.at) else Seed(CROSSING, 0, row, heading)
        )
    if point.kind == ZERO_HOPF:
        row[-1] = crossing_frequency(point.at) ** 2
    return Seed(HOPF, 0, row, heading)


def _is_fold(at: Curve) -> bool:
    """Whether the parameters move the rates along the left null vector, as they do at a fold."""
    w = np.linalg.svd(at.linear.jacobians[0])[0][:, -1]
    return bool(
        np.abs(w @ at.linear.parameter_derivatives[0]).max()
        > np.sqrt(_NEUTRAL) * at.sizes[0] @ abs(w)
    )


def _is_near(seed: Array, curves: list[AnnotatedCurve]) -> bool:
    return any(
        np.linalg.norm(curve.points - seed[: curve.points.shape[1]], axis=1).min() < _NEAR_A_CURVE
        for curve, _, _ in curves
    )


def _beside(field: FaceField, invasions: list[SignChange]) -> Array:
    """The invader's equilibria may fill only a strip that misses every node of the lattice."""
    points, held_by = _places(invasions), np.array([each.held for each in invasions], int)
    shifts = _PAST_AN_INVASION * np.eye(2)[1 - held_by]
    moved = np.stack([points - shifts, points + shifts], axis=1).reshape(-1, 2)
    values = field.plane.chart.values(moved.clip(*field.plane.box))
    return np.column_stack([values, np.repeat(held_by, 2)])
