"""Read the special points off a sweep: where curves end, meet, or gain unstable directions.

States are in the sweep's chart, where whatever is present is positive.
"""

import math
from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise

import numpy as np

from ecoepi.analysis.bifurcations.slices import Points, Slicer
from ecoepi.analysis.bifurcations.sweep import Sweep
from ecoepi.analysis.equilibria.classifier import linearize
from ecoepi.model.compile.native import compiled
from ecoepi.model.symbolic import JUMPS
from ecoepi.model.totals import basis_on_totals, free_variables
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.deadlines import check_deadline

SAME_VALUE = 1e-7  # relative; a hundred times the width of the final bracket
SAME_STATE = 1e-3  # relative; beside a fold, states differ by the root of the parameter's error
_OFF_THE_END = 1e-3  # share of its cell by which a last point must precede an end, to show a power
_TWINS = 0.3  # relative gap between two curves that stop at the same slice, and are one fold
_LEAST_POWER = 0.2  # a population that goes as a higher power of the distance vanishes or diverges
_HALF_POWER = 0.05  # how near 1/2 that power is at a pitchfork
_JUMP = 1e-2  # share of the largest eigenvalue by which one leaps, if it does not cross
_TOUCH = 1e-6  # relative gap between two curves that pass through each other
_COMPONENT = 1e-9  # a smaller entry of a unit null vector is rounding


@dataclass(frozen=True, eq=False)
class End:
    """Where a curve stops inside the range. `state` is its limit: it may hold 0 or infinity."""

    curve: Points
    value: float
    slack: float
    state: Array
    side: int  # +1 if the curve lies above `value`
    order: float  # the vanishing populations go as this power of the distance
    is_unbounded: bool

    @property
    def last(self) -> Array:
        return self.curve.states[0 if self.side > 0 else -1]

    @property
    def leaves_face(self) -> bool:
        return not self.is_unbounded and bool(((self.state == 0) & (self.last > 0)).any())

    @property
    def is_stable(self) -> bool:
        rows = _clear_rows(self.curve)
        return is_stable(self.curve, rows[0 if self.side > 0 else -1])


@dataclass(frozen=True, eq=False)
class Crossing:
    """A change in the number of unstable directions between two rows of a curve."""

    curve: Points
    below: int
    above: int
    value: float
    slack: float  # how far off `value` may be
    state: Array
    eigenvalue: complex  # NaN if it jumps over the imaginary axis

    @property
    def side(self) -> int:
        """+1 if the curve is more unstable above `value`."""
        return 1 if self.curve.unstable[self.above] > self.curve.unstable[self.below] else -1

    @property
    def is_first_instability(self) -> bool:
        return not self.curve.unstable[[self.below, self.above]].all()

    @property
    def changes_stability(self) -> bool:
        return is_stable(self.curve, self.below) != is_stable(self.curve, self.above)


@dataclass(frozen=True, eq=False)
class Bifurcation:
    kind: str
    value: float
    state: Array
    ends: list[End] = field(default_factory=list)
    crossing: Crossing | None = None


def is_stable(curve: Points, row: int) -> bool:
    return bool(curve.unstable[row] == curve.neutral[row] == 0)


def find_bifurcations(found: Sweep, slicer: Slicer) -> list[Bifurcation]:
    crossings = [crossing for curve in found.curves for crossing in _crossings(curve)]
    real = [crossing for crossing in crossings if not crossing.eigenvalue.imag]
    ends = [end for curve in found.curves for end in _ends(curve, found, real)]
    real = [crossing for crossing in real if not _is_at_infinity(crossing, ends)]
    ends = [_beside_twin(end, ends, bool(found.chart.signed)) for end in ends]
    points = [Bifurcation("hopf", c.value, c.state, [], c) for c in crossings if c.eigenvalue.imag]

    def meet(first: End | Crossing, second: End | Crossing | Bifurcation) -> bool:
        slack = first.slack + 100 * found.floor
        is_near = abs(first.value - second.value) <= SAME_VALUE * abs(first.value) + slack
        return is_near and _same_state(first.state, second.state)

    inner = []
    for end in ends:
        check_deadline()
        if end.is_unbounded:
            points.append(Bifurcation("infinity", end.value, end.state, [end]))
        elif end.leaves_face:
            parent = next((c for c in real if meet(c, end) or meet(end, c)), None)
            kind = "transcritical" if parent or _has_host(end, found) else "boundary"
            if kind == "transcritical" and abs(end.order - 0.5) < _HALF_POWER:
                kind = "pitchfork"
            place = parent or end
            if found.chart.signed and parent and (twin := _mirror_image(points, parent, end)):
                points.remove(twin)
                kind = "pitchfork"
            points.append(Bifurcation(kind, place.value, place.state, [end], parent))
        else:
            inner.append(end)
    while inner:
        group = [inner[0], *(end for end in inner[1:] if meet(inner[0], end))]
        inner = [end for end in inner if end not in group]
        through = next((c for c in real if meet(c, group[0]) or meet(group[0], c)), None)
        point = _meeting(group, through)
        is_cut_off = point.kind == "degenerate" and slicer.system.has_jumps and not through
        if is_cut_off and _is_at_a_jump(point.value, found.chart.back(point.state), slicer):
            point = replace(point, kind="switch")
        if not _is_past_a_turn(found.chart.back(point.state), point.value, slicer):
            points.append(point)
    for crossing in real:
        check_deadline()
        if not any(point.crossing is crossing or meet(crossing, point) for point in points):
            kind = "transcritical" if _points_outside(crossing, found, slicer) else "degenerate"
            points.append(Bifurcation(kind, crossing.value, crossing.state, [], crossing))
    for touch in _touches(found.curves):
        if not any(meet(touch, point) for point in points):
            points.append(Bifurcation("transcritical", touch.value, touch.state, [], touch))
    rounded = (replace(e, value=0.0) if abs(e.value) < 1e3 * found.floor else e for e in points)
    return sorted(rounded, key=lambda point: point.value)


def _is_at_infinity(crossing: Crossing, ends: list[End]) -> bool:
    """On the way there an eigenvalue tends to 0, and at the very last its sign is rounding."""
    values = (end.value for end in ends if end.is_unbounded and end.curve is crossing.curve)
    return any(abs(crossing.value - value) <= SAME_VALUE * abs(value) for value in values)


def _beside_twin(end: End, ends: list[End], has_signed: bool) -> End:
    """Two curves that stop side by side meet between them, however fast they were moving."""
    check_deadline()
    gaps = {
        float(
            (np.abs(other.last - end.last) / np.minimum(other.last, end.last))[end.last > 0].max(
                initial=0
            )
        ): other
        for other in ends
        if other is not end
        and (other.value, other.side, other.curve.faces[0])
        == (end.value, end.side, end.curve.faces[0])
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


def _ends(curve: Points, found: Sweep, crossings: list[Crossing]) -> list[End]:
    ends = []
    for side in (1, -1):
        values, states = curve.values[::side], curve.states[::side]
        beyond = int(np.searchsorted(found.values, values[0])) - side
        if not 0 <= beyond < len(found.values):
            continue
        start, stop = sorted((float(values[0]), float(found.values[beyond])))
        exact = [crossing.value for crossing in crossings if start < crossing.value < stop]
        value = exact[0] if exact else (start + stop) / 2
        distances = np.abs(values - value)
        # A population that vanishes or diverges does so as a power of the distance to the end.
        # The less surely that end is known, the farther off the power has to be measured.
        is_sure = exact and distances[0] > _OFF_THE_END * (stop - start)
        marks = [0, 3 * distances[0]] if is_sure else [15 * (stop - start), 1e3 * (stop - start)]
        near, far = np.minimum(np.searchsorted(distances, marks), len(values) - 1)
        near = 0 if near == far else near
        present = states[0] > 0
        powers = np.zeros(len(present))
        if far > near:
            growth = np.log(states[far, present] / states[near, present])
            powers[present] = growth / math.log(distances[far] / distances[near])
        state = np.where(
            powers > _LEAST_POWER, 0.0, np.where(powers < -_LEAST_POWER, np.inf, states[0])
        )
        order = float(powers[powers > _LEAST_POWER].min(initial=np.inf))
        is_unbounded = bool(np.isinf(state).any() or not state[found.chart.signed].all())
        ends.append(End(curve, value, found.blur(curve), state, side, order, is_unbounded))
    return ends


def _clear_rows(curve: Points) -> np.ndarray:
    """The rows with no more zero real parts than the curve has all along."""
    return (curve.neutral == curve.neutral.min()).nonzero()[0]


def _crossings(curve: Points) -> list[Crossing]:
    rows, crossings = _clear_rows(curve), []
    for k in np.diff(curve.unstable[rows]).nonzero()[0].tolist():
        below, above = rows[k : k + 2].tolist()
        calm, restless = sorted((below, above), key=lambda row: curve.unstable[row])
        column = -int(curve.unstable[restless])
        rising = complex(curve.spectra[restless, column])
        falling = complex(curve.spectra[calm, column - curve.neutral[calm]])
        share = rising.real / (rising.real - falling.real)
        value, state = (
            part[restless] + share * (part[calm] - part[restless])
            for part in (curve.values, curve.states)
        )
        if abs(rising - falling) > _JUMP * np.nanmax(np.abs(curve.spectra)):
            rising = complex(math.nan, 0)
        elif abs(rising.imag) < 100 * abs(rising.real - falling.real):
            rising = complex(rising.real, 0)  # a pair that meets at 0 makes no oscillation
        slack = float(curve.values[above] - curve.values[below])
        crossings.append(Crossing(curve, below, above, float(value), slack, state, rising))
    return crossings


def _touches(curves: list[Points]) -> list[Crossing]:
    """Where two curves on one face pass through each other and both go on."""
    touches = []
    for first, second in combinations(curves, 2):
        if first.faces[0] != second.faces[0]:
            continue
        check_deadline()
        values, rows, others = np.intersect1d(first.values, second.values, True, True)
        present = first.states[0] > 0
        gaps = np.abs(first.states[rows][:, present] / second.states[others][:, present] - 1)
        is_close = np.r_[False, gaps.max(axis=1) < _TOUCH, False]
        edges = np.diff(is_close).nonzero()[0].tolist()
        for start, stop in list(pairwise(edges))[::2]:
            if start > 0 and stop < len(values):
                k = start + int(gaps[start:stop].max(axis=1).argmin())
                # The two exchange stability, so the second shows what the first becomes.
                pair = Points.joined(
                    [first.take([rows[start - 1]]), second.take([others[start - 1]])]
                )
                slack, state = float(values[stop] - values[start - 1]), first.states[rows[k]]
                touches.append(Crossing(pair, 0, 1, float(values[k]), slack, state, 0j))
    return touches
