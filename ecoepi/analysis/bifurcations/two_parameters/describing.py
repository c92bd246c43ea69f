"""From a face's curves and points, in coordinates, to the results that users read."""

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.bifurcations.two_parameters import special_points as kinds
from ecoepi.analysis.bifurcations.two_parameters import tracing
from ecoepi.analysis.bifurcations.two_parameters.conditions import CROSSING, FOLD, HOPF, INVASION
from ecoepi.analysis.bifurcations.two_parameters.curve import Curve
from ecoepi.analysis.bifurcations.two_parameters.field import FaceField, Plane
from ecoepi.analysis.bifurcations.two_parameters.results import (
    FoldedCycle,
    ThresholdCurve,
    ThresholdPoint,
)
from ecoepi.analysis.bifurcations.two_parameters.search import FaceCurves
from ecoepi.analysis.bifurcations.two_parameters.special_points import (
    AnnotatedCurve,
    CodimTwoPoint,
    other_eigenvalues,
)
from ecoepi.analysis.equilibria.results import named_state
from ecoepi.numerics.arrays import Array
from ecoepi.wording import thresholds as words
from ecoepi.wording.cycles import public_ending

KINDS = {FOLD: "fold", HOPF: "hopf", INVASION: "invasion", CROSSING: "crossing"}
_ENDINGS = {
    tracing.EDGE: "range",
    tracing.CLOSED: "closed",
    tracing.TURNED_REAL: kinds.BOGDANOV_TAKENS,
}
_CAUSES = {  # of a lost curve, as keys of `wording.cycles.CAUSES`
    tracing.HALTED: "halted",
    tracing.NEWTON_FAILED: "newton",
    tracing.SHARP_TURN: "left-the-branch",
    tracing.STALLED: "stalled",
    tracing.TOO_MANY_POINTS: "steps",
    tracing.UNLOCATED: "unlocated",
}
_ZERO = 1e-9  # a signed coordinate below this is 0 within a point's error
_ON_THE_AXIS = 1e-6  # share of the Jacobian's terms; at a special point such a real part is 0
_NO_GROWTH = 1e-10  # likewise along a curve, where it is rounding
_FADING = 0.2  # a logarithm's part in a curve's last step, if that population vanishes or diverges
_NEARLY_HALTED = 1e-4  # the parameters' part in it; rounding can stop Newton's method before less
_AT_THE_THRESHOLD = 1e-3  # an invasion rate at the end of a fold, as a share of those along it


def described_curve(face: FaceCurves, annotated: AnnotatedCurve) -> ThresholdCurve:
    curve, field, plane = annotated.curve, face.field, face.field.plane
    states = _states(curve)
    group = face.groups[curve.detail] if curve.kind == INVASION else None
    invaders = () if group is None else field.members(group)
    periods = None
    if curve.kind == HOPF:
        periods = 2 * np.pi / curve.frequencies / plane.space.scales.rate
        is_at_rest = [ending == tracing.TURNED_REAL for ending in curve.endings]
        periods[np.array([0, -1])[is_at_rest]] = np.inf
    kind, state = KINDS[curve.kind], _typical(field, states)
    return ThresholdCurve(
        kind,
        words.state_label(plane.space.model, state, plane.space.signed),
        _columns(plane),
        states[:, -2:],
        plane.space.reported(states[:, :-2]),
        _is_otherwise_stable(curve, group, _NO_GROWTH),
        (public_ending(ending_of(curve, 0)), public_ending(ending_of(curve, -1))),
        words.explain_curve(plane.space.model, kind, state, plane.space.signed, invaders),
        tuple(annotated.criticality),
        periods,
    )


def described_cycle_fold(
    start: CodimTwoPoint, cycles: list[FoldedCycle], ending: str, end: CodimTwoPoint | None
) -> ThresholdCurve:
    field, space = start.at.field, start.at.field.plane.space
    cycles = [_of_no_size(start), *cycles, *([_of_no_size(end)] if end else [])]
    states = field.states(np.array([cycle.values for cycle in cycles]))
    state = _typical(field, states)
    return ThresholdCurve(
        "cycle-fold",
        words.state_label(space.model, state, space.signed),
        _columns(field.plane),
        states[:, -2:],
        space.reported(states[:, :-2]),
        np.array([cycle.changes_outcome for cycle in cycles]),
        (kinds.GENERALIZED_HOPF, public_ending(ending)),
        words.explain_curve(space.model, "cycle-fold", state, space.signed, ()),
        periods=np.array([cycle.period for cycle in cycles]),
    )


def _of_no_size(point: CodimTwoPoint) -> FoldedCycle:
    is_stable = bool(_is_otherwise_stable(point.at, None, _ON_THE_AXIS)[0])
    return FoldedCycle(
        _states(point.at)[0, point.at.field.places], 2 * np.pi / _frequency(point.at), is_stable
    )


def described_point(point: CodimTwoPoint) -> ThresholdPoint:
    at, field, plane = point.at, point.at.field, point.at.field.plane
    *state, x, y = _states(at)[0].tolist()
    is_stable = bool(_is_otherwise_stable(at, point.group, _ON_THE_AXIS)[0])
    frequency = None
    if at.kind == HOPF and point.kind != kinds.BOGDANOV_TAKENS:
        frequency = _frequency(at)
    elif point.kind == kinds.ZERO_HOPF:
        frequency = kinds.crossing_frequency(at) * plane.space.scales.rate
    model, invaders = plane.space.model, () if point.group is None else field.members(point.group)
    facts = words.PointFacts(
        point.kind, state, plane.space.signed, is_stable, frequency, point.is_dual, invaders
    )
    return ThresholdPoint(
        point.kind,
        dict(zip(_columns(plane), (x, y), strict=False)),
        named_state(plane.space, state),
        words.explain_point(model, facts),
        is_stable,
        frequency,
    )


def backward_invasions(curve: Curve) -> list[CodimTwoPoint]:
    """Where a fold ends on the invasion curve of a smaller face."""
    found = []
    for end in (0, -1) if curve.kind == FOLD else ():
        if ending_of(curve, end) != "boundary":
            continue
        field, stays = curve.field, _last_step(curve, end) > -_FADING
        stays |= field.chart.knees > 0
        present = tuple(field.places[stays][:-2].tolist())
        host = FaceField(field.plane, present, curve.linear.values[end, stays])
        rows = np.column_stack([curve.points[:, stays], curve.squared_frequencies])
        beneath = Curve(host, host.problem([]), INVASION, 0, rows)
        at = beneath.of(rows[[end]])
        scale = np.maximum(np.abs(beneath.invasion_rates).max(axis=0), 1.0)
        (groups,) = np.nonzero(np.abs(at.invasion_rates[0]) < _AT_THE_THRESHOLD * scale)
        is_regular = (np.abs(at.spectra) > _ON_THE_AXIS * at.sizes.max(initial=0)).all()
        if len(groups) == 1 and is_regular:
            found.append(CodimTwoPoint(kinds.BACKWARD, at, np.empty(0), group=int(groups[0])))
    return found


def _states(curve: Curve) -> Array:
    chart = curve.field.chart
    is_zero = (chart.knees > 0) & (np.abs(curve.points * chart.units) < _ZERO)
    return curve.field.states(np.where(is_zero, 0.0, curve.linear.values))


def _columns(plane: Plane) -> tuple[str, ...]:
    model = plane.space.model
    return (*(model.parameter_names[index] for index in plane.axes), *model.variable_names)


def _typical(field: FaceField, states: Array) -> list[float]:
    return states[len(states) // 2, : field.size].tolist()


def _frequency(at: Curve) -> float:
    return float(at.frequencies[0] * at.field.plane.space.scales.rate)


def _is_otherwise_stable(curve: Curve, group: int | None, rounding: float) -> NDArray[np.bool_]:
    """Where no rate is known for an absent group, it is not held against the equilibrium."""
    others = [k for k in range(len(curve.field.groups)) if k != group]
    growth = np.hstack([other_eigenvalues(curve).real, curve.invasion_rates[:, others]])
    return ~(growth > rounding * curve.sizes.max(axis=1, initial=0, keepdims=True)).any(axis=1)


def _last_step(curve: Curve, end: int) -> Array:
    step = curve.points[end] - curve.points[-2 if end else 1]
    return np.asarray(step / np.linalg.norm(step))


def ending_of(curve: Curve, end: int) -> str:
    """At the first point (0) or the last (-1). For a lost curve it is the cause."""
    if curve.endings[end] in _ENDINGS:
        return _ENDINGS[curve.endings[end]]
    step, is_logarithm = _last_step(curve, end), curve.field.chart.knees[:-2] == 0
    if curve.endings[end] == tracing.HALTED or np.abs(step[-2:]).max() < _NEARLY_HALTED:
        outwards = np.where(is_logarithm, 1, np.sign(curve.points[end, :-2])) * step[:-2]
        if (outwards > _FADING).any():
            return "infinity"
        if (outwards[is_logarithm] < -_FADING).any():
            return "boundary"
    return _CAUSES[curve.endings[end]]
