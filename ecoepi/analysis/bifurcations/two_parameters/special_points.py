"""The codimension-two points of a curve: those at which a second condition holds too.

Each is a zero of a test function along the curve. With J v = 0 and wᵀ J = 0 on a fold:

    cusp               wᵀ B(v, v), the quadratic coefficient
    Bogdanov-Takens    wᵀ v on a fold; ω² on a Hopf curve
    zero-Hopf          the real part of another pair on a fold; another eigenvalue on a Hopf curve
    generalized Hopf   the first Lyapunov coefficient
    double Hopf        the real part of another pair
    Hopf-invasion      the invasion rate of an absent group

Every test comes with its error, and a zero counts only if the test is clear of that on both sides.

Source: Kuznetsov, Elements of Applied Bifurcation Theory.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.hopf import lyapunov_coefficients, verdicts
from ecoepi.analysis.bifurcations.two_parameters.conditions import CROSSING, FOLD, HOPF, INVASION
from ecoepi.analysis.bifurcations.two_parameters.curve import Curve, Test
from ecoepi.analysis.bifurcations.two_parameters.tracing import TURNED_REAL, UNLOCATED
from ecoepi.numerics.arrays import Array, Eigenvalues

BOGDANOV_TAKENS = "bogdanov-takens"
CUSP = "cusp"
GENERALIZED_HOPF = "generalized-hopf"
ZERO_HOPF = "zero-hopf"
# These are reported apart, as junctions.
BACKWARD = "backward-invasion"
HOPF_INVASION = "hopf-invasion"
DOUBLE_HOPF = "double-hopf"

_ROUNDING = 1e-12  # of an eigenvalue or a null vector, as a share of the Jacobian's terms
_NUDGE = 1e-5  # for a central difference of the Jacobian, in the coordinates' units
_NUDGED_ROUNDING = 1e-9  # of that difference, likewise, with a margin
_BESIDE = 1e-3  # share of a step: how near a pole the Lyapunov coefficient is looked at
_NEAR_THE_END = 1e-2  # likewise, where the frequency falls to 0


class CodimTwoPoint(NamedTuple):
    kind: str
    at: Curve  # of one row
    heading: Array  # along the curve
    is_dual: bool = False  # of a cusp: the outer two of the three equilibria are the unstable ones
    group: int | None = None  # that invades


class AnnotatedCurve(NamedTuple):
    curve: Curve
    points: list[CodimTwoPoint]
    criticality: list[str]  # of each row of a Hopf curve


def annotate(curve: Curve) -> AnnotatedCurve:
    if curve.kind == HOPF:
        return _on_a_hopf_curve(curve)
    points: list[CodimTwoPoint] = []
    if curve.kind == FOLD:
        curve, values, errors = curve.resolved(_quadratic_coefficient)
        cusps = (_cusp(curve, at) for at in curve.zeros(_quadratic_coefficient, values, errors))
        points += filter(None, cusps)
    size = len(curve.field.present)
    for kind, test, least in ((BOGDANOV_TAKENS, _alignment, 2), (ZERO_HOPF, _other_pairs, 3)):
        if curve.kind in (FOLD, CROSSING) and size >= least:
            curve, places = _search(curve, test)
            points += [_point_at(kind, curve, place) for place in places]
    return AnnotatedCurve(_through(curve, points), points, [])


def _on_a_hopf_curve(curve: Curve) -> AnnotatedCurve:
    curve, (first, last) = _while_it_oscillates(curve)
    size, points = len(curve.field.present), list[CodimTwoPoint]()
    if len(curve.rows) < 2:
        return AnnotatedCurve(curve, [], [])
    if size > 2:
        curve, places = _search(curve, _other_zero)
        points += [_point_at(ZERO_HOPF, curve, place) for place in places]
        # The Lyapunov coefficient has a pole there, which would hide a zero in the same step.
        beside = [place + side for place in places for side in (-_BESIDE, _BESIDE)]
        curve = curve.including([at for at in beside if 0 < at < len(curve.rows) - 1])
    if size > 3:
        curve, places = _search(curve, _other_pairs)
        points += [_point_at(DOUBLE_HOPF, curve, place) for place in places]
    for group in range(len(curve.field.groups)):
        curve, places = _search(curve, partial(_invasion_rate, group))
        points += [_point_at(HOPF_INVASION, curve, at)._replace(group=group) for at in places]
    curve, values, errors = curve.resolved(_lyapunov)
    points += [
        _point_at(GENERALIZED_HOPF, curve, at) for at in curve.zeros(_lyapunov, values, errors)
    ]
    known = dict(zip(map(bytes, curve.rows), verdicts(values, errors), strict=True))
    parts = [*(p.at for p in first), _through(curve, points), *(p.at for p in last)]
    curve = curve.of(np.concatenate([part.rows for part in parts]))
    names = [known.get(bytes(row), "degenerate") for row in curve.rows]
    for k in range(1, len(names) - 1):  # a point of another kind leaves the criticality as it is
        if bytes(curve.rows[k]) not in known and names[k - 1] == names[k + 1]:
            names[k] = names[k - 1]
    return AnnotatedCurve(curve, [*first, *points, *last], names)


def _while_it_oscillates(curve: Curve) -> tuple[Curve, list[list[CodimTwoPoint]]]:
    """The part with a frequency, and for each end the Bogdanov-Takens point, if it has one."""
    if TURNED_REAL not in curve.endings:
        return curve, [[], []]
    squares, errors = _squared_frequency(curve)
    inside = np.flatnonzero(squares > errors).tolist()
    if not inside:
        return curve.of(curve.rows[:0]), [[], []]
    places = curve.zeros(_squared_frequency, squares, errors)
    ends = (
        [at for at in places if at < inside[0]][-1:],
        [at for at in places if at > inside[-1]][:1],
    )
    points = [[_point_at(BOGDANOV_TAKENS, curve, at) for at in end] for end in ends]
    first, last = (
        UNLOCATED if ending == TURNED_REAL and not end else ending
        for ending, end in zip(curve.endings, ends, strict=True)
    )
    # A generalized Hopf point may lie within the last step.
    curve = curve.including(
        [at + _NEAR_THE_END * (inside[k] - at) for k in (0, -1) for at in ends[k]]
    )
    squares, errors = _squared_frequency(curve)
    return replace(curve, rows=curve.rows[squares > errors], endings=(first, last)), points


def _search(curve: Curve, test: Test) -> tuple[Curve, list[float]]:
    curve, values, errors = curve.resolved(test)
    return curve, curve.zeros(test, values, errors)


def _point_at(kind: str, curve: Curve, place: float) -> CodimTwoPoint:
    k = min(int(place), len(curve.rows) - 2)
    return CodimTwoPoint(
        kind, curve.of(curve.at(place)[None]), curve.points[k + 1] - curve.points[k]
    )


def _through(curve: Curve, points: list[CodimTwoPoint]) -> Curve:
    """With a row at each of `points`, so that a drawing passes through them."""
    for point in points:
        gaps = np.linalg.norm(curve.points - point.at.points, axis=1)
        steps = np.linalg.norm(np.diff(curve.points, axis=0), axis=1)
        k = int(np.argmin((gaps[:-1] + gaps[1:]) / steps)) + 1
        if gaps.min() > 0:
            curve = curve.of(np.concatenate([curve.rows[:k], point.at.rows, curve.rows[k:]]))
    return curve


def other_eigenvalues(curve: Curve) -> Eigenvalues:
    """Those within the face, less the ones that the curve's own condition puts on the axis."""
    spectra = curve.spectra
    if curve.kind == INVASION:
        return spectra
    if curve.kind == HOPF:
        frequencies = curve.frequencies[:, None]
        gaps, count = np.hypot(spectra.real, np.abs(spectra.imag) - frequencies), 2
    else:
        gaps, count = np.abs(spectra), 1
    return np.take_along_axis(spectra, np.argsort(gaps, axis=1)[:, count:], axis=1)


def crossing_frequency(at: Curve) -> float:
    """At a zero-Hopf point of a fold."""
    others = other_eigenvalues(at)[0]
    return float(min(others[others.imag > 0], key=lambda value: abs(value.real)).imag)


def _noise(curve: Curve) -> Array:
    return _ROUNDING * curve.sizes.max(axis=1, initial=0)


def _null_vectors(curve: Curve) -> tuple[Array, Array, Array]:
    """The left and the right ones, whose outer product has the adjugate's sign; and their error."""
    left, singular, right = np.linalg.svd(curve.linear.jacobians)
    w, v = left[:, :, -1] * np.linalg.det(left @ right)[:, None], right[:, -1]
    signs = np.cumprod(np.append(1, np.where((v[1:] * v[:-1]).sum(axis=1) < 0, -1, 1)))[:, None]
    errors = _noise(curve) / singular[:, -2] if v.shape[1] > 1 else np.zeros(len(v))
    return w * signs, v * signs, errors


def _alignment(curve: Curve) -> tuple[Array, Array]:
    """The null vectors are at right angles where a second eigenvalue reaches 0."""
    w, v, errors = _null_vectors(curve)
    return (w * v).sum(axis=1), errors


def _quadratic_coefficient(curve: Curve) -> tuple[Array, Array]:
    w, v, errors = _null_vectors(curve)
    ahead, behind = curve.field.shifted_jacobians(curve.linear.values, np.array([v, -v]) * _NUDGE)
    second_derivatives = ((ahead - behind) @ v[..., None])[..., 0] / (2 * _NUDGE)
    rounding = _NUDGED_ROUNDING * (np.abs(w) * curve.sizes).sum(axis=1)
    return (w * second_derivatives).sum(axis=1), rounding + errors * np.abs(second_derivatives).max(
        axis=1
    )


def _cusp(curve: Curve, place: float) -> CodimTwoPoint | None:
    """None where the fold only passes through a crossing, and no parameter parts its two sides."""
    k = min(int(place), len(curve.rows) - 2)
    sides = curve.of(curve.rows[k : k + 2])
    w, v, _ = _null_vectors(sides)
    before, after = (w[:, None] @ sides.linear.parameter_derivatives)[:, 0]
    if not before @ after > 0:
        return None
    # Along the curve, the quadratic coefficient grows at three times the cubic one.
    growth = np.diff(_quadratic_coefficient(sides)[0])[0] * (w * v).sum()
    found = _point_at(CUSP, curve, place)
    return found._replace(is_dual=bool(growth * (found.heading[:-2] @ v[0]) > 0))


def _squared_frequency(curve: Curve) -> tuple[Array, Array]:
    errors = _noise(curve) * np.abs(curve.linear.jacobians).max(axis=(1, 2))
    return curve.squared_frequencies, errors


def _other_zero(curve: Curve) -> tuple[Array, Array]:
    others = other_eigenvalues(curve)
    signs = np.sign(np.prod(others / np.abs(others), axis=1).real)
    return np.nan_to_num(signs) * np.abs(others).min(axis=1), _noise(curve)


def _other_pairs(curve: Curve) -> tuple[Array, Array]:
    others = other_eigenvalues(curve)
    parts = np.where(others.imag > 0, others.real, curve.sizes.max(axis=1, keepdims=True))
    return np.prod(np.sign(parts), axis=1) * np.abs(parts).min(axis=1), _noise(curve)


def _invasion_rate(group: int, curve: Curve) -> tuple[Array, Array]:
    return curve.invasion_rates[:, group], _noise(curve)


def _lyapunov(curve: Curve) -> tuple[Array, Array]:
    linear, frequencies = curve.linear, curve.frequencies
    shifted = partial(curve.field.shifted_jacobians, linear.values)
    return lyapunov_coefficients(linear.jacobians, shifted, frequencies, linear.term_sizes)
