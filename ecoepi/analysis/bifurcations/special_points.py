"""Name the bifurcations of a sweep, from the `changes` that coincide in value and state.

    hopf           a complex pair of eigenvalues crosses the imaginary axis
    fold           two curves end together, on the same side
    pitchfork      they do so on a third, along which a real eigenvalue crosses
    transcritical  a curve leaves its face through another equilibrium, or two pass through each
                   other

States are in the sweep's chart, where whatever is present is positive.

Source: Kuznetsov, Elements of Applied Bifurcation Theory.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ecoepi.analysis.bifurcations.changes import Crossing, End, crossings_of, ends_of, touches_among
from ecoepi.analysis.bifurcations.slices import Slicer
from ecoepi.analysis.bifurcations.sweep import Sweep
from ecoepi.analysis.equilibria.classifier import linearize
from ecoepi.model.compile.native import compiled
from ecoepi.model.symbolic import JUMPS
from ecoepi.model.totals import basis_on_totals, free_variables
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.deadlines import check_deadline

SAME_VALUE = 1e-7  # relative; a hundred times the width of the final bracket
SAME_STATE = 1e-3  # relative; beside a fold, states differ by the root of the parameter's error
_FLOORS_APART = 100  # SAME_VALUE near 0, in units of the sweep's floor
_FLOORS_FROM_ZERO = 1e3  # a point this near 0 is at 0
_TWINS = 0.3  # relative gap between two curves that stop at the same slice, and are one fold
_HALF_POWER = 0.05  # how near 1/2 that power is at a pitchfork
_COMPONENT = 1e-9  # a smaller entry of a unit null vector is rounding


@dataclass(frozen=True, eq=False)
class Bifurcation:
    kind: str
    value: float
    state: Array
    ends: list[End] = field(default_factory=list)
    crossing: Crossing | None = None


def find_bifurcations(found: Sweep, slicer: Slicer) -> list[Bifurcation]:
    """By ascending value. Each change counts once, under the first kind that explains it."""
    crossings = [crossing for curve in found.curves for crossing in crossings_of(curve)]
    real = [crossing for crossing in crossings if not crossing.eigenvalue.imag]
    ends = [end for curve in found.curves for end in ends_of(curve, found, real)]
    real = [crossing for crossing in real if not _is_at_infinity(crossing, ends)]
    ends = [_beside_twin(end, ends, bool(found.chart.signed)) for end in ends]
    points = [Bifurcation("hopf", c.value, c.state, [], c) for c in crossings if c.eigenvalue.imag]
    _add_departures(points, ends, real, found)
    inner = [end for end in ends if not (end.is_unbounded or end.leaves_face)]
    points += _meetings(inner, real, found, slicer)
    for crossing in real:
        check_deadline()
        if not any(p.crossing is crossing or _coincide(crossing, p, found) for p in points):
            kind = "transcritical" if _points_outside(crossing, found, slicer) else "degenerate"
            points.append(Bifurcation(kind, crossing.value, crossing.state, [], crossing))
    for touch in touches_among(found.curves):
        if not any(_coincide(touch, point, found) for point in points):
            points.append(Bifurcation("transcritical", touch.value, touch.state, [], touch))
    zero = _FLOORS_FROM_ZERO * found.floor
    rounded = (replace(point, value=0.0) if abs(point.value) < zero else point for point in points)
    return sorted(rounded, key=lambda point: point.value)


def _coincide(first: End | Crossing, second: End | Crossing | Bifurcation, found: Sweep) -> bool:
    """Within the error of the first."""
    slack = first.slack + _FLOORS_APART * found.floor
    is_near = abs(first.value - second.value) <= SAME_VALUE * abs(first.value) + slack
    return is_near and _same_state(first.state, second.state)


def _crossing_at(end: End, crossings: list[Crossing], found: Sweep) -> Crossing | None:
    alike = (c for c in crossings if _coincide(c, end, found) or _coincide(end, c, found))
    return next(alike, None)


def _add_departures(
    points: list[Bifurcation], ends: list[End], crossings: list[Crossing], found: Sweep
) -> None:
    """Where a curve grows without bound, or loses a population."""
    for end in ends:
        check_deadline()
        if end.is_unbounded:
            points.append(Bifurcation("infinity", end.value, end.state, [end]))
        elif end.leaves_face:
            parent = _crossing_at(end, crossings, found)
            kind = "transcritical" if parent or _has_host(end, found) else "boundary"
            if kind == "transcritical" and abs(end.order - 0.5) < _HALF_POWER:
                kind = "pitchfork"
            if found.chart.signed and parent and (twin := _mirror_image(points, parent, end)):
                points.remove(twin)
                kind = "pitchfork"
            place = parent or end
            points.append(Bifurcation(kind, place.value, place.state, [end], parent))


def _meetings(
    ends: list[End], crossings: list[Crossing], found: Sweep, slicer: Slicer
) -> list[Bifurcation]:
    """Where curves end inside their face: one point for each group that ends together."""
    points = []
    while ends:
        group = [ends[0], *(end for end in ends[1:] if _coincide(ends[0], end, found))]
        ends = [end for end in ends if end not in group]
        through = _crossing_at(group[0], crossings, found)
        point = _meeting(group, through)
        state = found.chart.back(point.state)
        is_cut_off = point.kind == "degenerate" and slicer.system.has_jumps and not through
        if is_cut_off and _is_at_a_jump(point.value, state, slicer):
            point = replace(point, kind="switch")
        if not _is_past_a_turn(state, point.value, slicer):
            points.append(point)
    return points


def _is_at_infinity(crossing: Crossing, ends: list[End]) -> bool:
    """On the way there an eigenvalue tends to 0, and at the very last its sign is rounding."""
    values = (end.value for end in ends if end.is_unbounded and end.curve is crossing.curve)
    return any(abs(crossing.value - value) <= SAME_VALUE * abs(value) for value in values)


def _beside_twin(end: End, ends: list[End], has_signed: bool) -> End:
    """Two curves that stop side by side meet between them, however fast they were moving."""
    check_deadline()
    present = end.last > 0

    def gap_to(other: End) -> float:
        gaps = np.abs(other.last - end.last) / np.minimum(other.last, end.last)
        return float(gaps[present].max(initial=0))

    place = end.value, end.side, end.curve.faces[0]
    gaps = {
        gap_to(other): other
        for other in ends
        if other is not end and (other.value, other.side, other.curve.faces[0]) == place
    }
    if not gaps or min(gaps) > _TWINS or (end.leaves_face and has_signed):
        return end
    return replace(end, state=(end.last + gaps[min(gaps)].last) / 2, is_unbounded=False)


def _mirror_image(points: list[Bifurcation], parent: Crossing, end: End) -> Bifurcation | None:
    """A branch that leaves `parent` on the same side, with a signed variable's other sign."""
    return next((p for p in points if p.crossing is parent and p.ends[0].side == end.side), None)


def _same_state(first: Array, second: Array) -> bool:
    return bool((np.abs(first - second) <= SAME_STATE * np.minimum(first, second)).all())


def _meeting(ends: list[End], through: Crossing | None) -> Bifurcation:
    state = np.mean([end.state for end in ends], axis=0)
    if len(ends) == 2 and ends[0].side == ends[1].side:
        kind = "pitchfork" if through else "fold"
    elif sum(end.side for end in ends) == 0 and len(ends) == (2 if through else 4):
        kind = "transcritical"  # Newton's method cannot tell the two apart where they cross
    else:
        kind = "degenerate"
    return Bifurcation(
        kind, (through or ends[0]).value, through.state if through else state, ends, through
    )


def _points_outside(crossing: Crossing, found: Sweep, slicer: Slicer) -> bool:
    """Whether the branch that crosses here has a negative population on both sides."""
    parameters, state = slicer.at(crossing.value), found.chart.back(crossing.state)
    (linear,) = linearize(slicer.system, parameters, state[None])
    if linear is None or math.isnan(crossing.eigenvalue.real):
        return False
    units = slicer.space.scales.variables[free_variables(slicer.system)]
    null = np.linalg.svd(linear[0] * units / units[:, None])[2][-1] * units
    direction = basis_on_totals(slicer.system, parameters) @ null / slicer.space.scales.variables
    direction = direction[crossing.state == 0]
    return bool(direction.min(initial=0) < -_COMPONENT and direction.max(initial=0) > _COMPONENT)


def _is_past_a_turn(state: Array, value: float, slicer: Slicer) -> bool:
    """There the search stops, and the branch does not."""
    equations = (tracker.equations for tracker in slicer.trackers.values())
    return any(each.turns(state[None], slicer.at(value))[0] > 1 for each in equations)


def _is_at_a_jump(value: float, state: Array, slicer: Slicer) -> bool:
    """Whether some switch takes both its values close by."""
    system, size = slicer.system, len(state)
    jumps = tuple(sorted(set().union(*(rate.atoms(*JUMPS) for rate in system.rates)), key=str))
    function = compiled(jumps, system.variables, system.parameters)
    nearby = state * (1 + SAME_STATE * np.vstack([np.eye(size), -np.eye(size)]))
    sides = [
        function(nearby, slicer.at(value * (1 + shift))) for shift in (-SAME_STATE, SAME_STATE)
    ]
    return bool(np.ptp(np.concatenate(sides), axis=0).any())


def _has_host(end: End, found: Sweep) -> bool:
    """Whether an equilibrium with a Jacobian lies where the curve leaves its face."""
    for curve in found.curves:
        if curve.values[0] < end.value < curve.values[-1]:
            row = np.searchsorted(curve.values, end.value)
            if _same_state(curve.states[row], end.state):
                return bool(np.isfinite(curve.spectra[row]).all())
    return False
