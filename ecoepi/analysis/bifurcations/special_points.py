"""Read the special points off a survey: where curves end, meet, or gain unstable directions."""

import math
from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise

import numpy as np

from ecoepi.analysis.bifurcations.slices import Points, Slicer
from ecoepi.analysis.bifurcations.sweep import Survey
from ecoepi.analysis.stability.classifier import linearize
from ecoepi.model.definition import Array
from ecoepi.runtime.deadlines import check_deadline

SAME_VALUE = 1e-7
SAME_STATE = 1e-3


@dataclass(frozen=True, eq=False)
class End:
    """Where a curve stops inside the range. `state` is its limit: it may hold 0 or infinity."""

    curve: Points
    value: float
    slack: float
    state: Array
    side: int  # +1 if the curve lies above `value`
    order: float  # the vanishing populations go as this power of the distance

    @property
    def last(self) -> Array:
        return self.curve.states[0 if self.side > 0 else -1]

    @property
    def leaves_face(self) -> bool:
        return bool(((self.state == 0) & (self.last > 0)).any())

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
    def changes_stability(self) -> bool:
        return is_stable(self.curve, self.below) != is_stable(self.curve, self.above)


@dataclass(frozen=True, eq=False)
class Event:
    kind: str
    value: float
    state: Array
    ends: list[End] = field(default_factory=list)
    crossing: Crossing | None = None


def is_stable(curve: Points, row: int) -> bool:
    return bool(curve.unstable[row] == curve.neutral[row] == 0)


def find_events(found: Survey, slicer: Slicer) -> list[Event]:
    crossings = [crossing for curve in found.curves for crossing in _crossings(curve)]
    real = [crossing for crossing in crossings if not crossing.eigenvalue.imag]
    ends = [end for curve in found.curves for end in _ends(curve, found, real)]
    ends = [_beside_twin(end, ends) for end in ends]
    events = [Event("hopf", c.value, c.state, [], c) for c in crossings if c not in real]

    def meet(first: End | Crossing, second: End | Crossing | Event) -> bool:
        slack = first.slack + 100 * found.floor
        is_near = abs(first.value - second.value) <= SAME_VALUE * abs(first.value) + slack
        return is_near and _same_state(first.state, second.state)

    inner = []
    for end in ends:
        check_deadline()
        if np.isinf(end.state).any():
            events.append(Event("infinity", end.value, end.state, [end]))
        elif end.leaves_face:
            parent = next((c for c in real if meet(c, end) or meet(end, c)), None)
            kind = "transcritical" if parent or _has_host(end, found) else "boundary"
            if kind == "transcritical" and abs(end.order - 0.5) < 0.05:
                kind = "pitchfork"
            place = parent or end
            events.append(Event(kind, place.value, place.state, [end], parent))
        else:
            inner.append(end)
    while inner:
        group = [inner[0], *(end for end in inner[1:] if meet(inner[0], end))]
        inner = [end for end in inner if end not in group]
        through = next((c for c in real if meet(c, group[0]) or meet(group[0], c)), None)
        events.append(_meeting(group, through))
    for crossing in real:
        check_deadline()
        if not any(event.crossing is crossing or meet(crossing, event) for event in events):
            kind = "transcritical" if _points_outside(crossing, slicer) else "degenerate"
            events.append(Event(kind, crossing.value, crossing.state, [], crossing))
    for touch in _touches(found.curves):
        if not any(meet(touch, event) for event in events):
            events.append(Event("transcritical", touch.value, touch.state, [], touch))
    rounded = (replace(e, value=0.0) if abs(e.value) < 1e3 * found.floor else e for e in events)
    return sorted(rounded, key=lambda event: event.value)


def _beside_twin(end: End, ends: list[End]) -> End:
    """Two curves that stop side by side meet between them, however fast they were moving."""
    check_deadline()
    for other in ends:
        is_twin = other is not end and (other.value, other.side) == (end.value, end.side)
        if (
            is_twin
            and (np.abs(other.last - end.last) <= 0.3 * np.minimum(other.last, end.last)).all()
        ):
            return replace(end, state=(end.last + other.last) / 2)
    return end


def _same_state(first: Array, second: Array) -> bool:
    return bool((np.abs(first - second) <= SAME_STATE * np.minimum(first, second)).all())


def _meeting(ends: list[End], through: Crossing | None) -> Event:
    state = np.mean([end.state for end in ends], axis=0)
    if len(ends) == 2 and ends[0].side == ends[1].side:
        kind = "pitchfork" if through else "fold"
    elif sum(end.side for end in ends) == 0 and len(ends) == (2 if through else 4):
        kind = "transcritical"  # Newton's method cannot tell the two apart where they cross
    else:
        kind = "degenerate"
    return Event(kind, (through or ends[0]).value, state, ends, through)


def _points_outside(crossing: Crossing, slicer: Slicer) -> bool:
    """Whether the branch that crosses here has a negative population on both sides."""
    (linear,) = linearize(slicer.system, slicer.at(crossing.value), crossing.state[None])
    if linear is None or math.isnan(crossing.eigenvalue.real):
        return False
    direction = np.linalg.svd(linear[0])[2][-1][crossing.state == 0]
    return bool(direction.min(initial=0) < -1e-9 and direction.max(initial=0) > 1e-9)


def _has_host(end: End, found: Survey) -> bool:
    """Whether an equilibrium with a Jacobian lies where the curve leaves its face."""
    for curve in found.curves:
        if curve.values[0] < end.value < curve.values[-1]:
            row = np.searchsorted(curve.values, end.value)
            if _same_state(curve.states[row], end.state):
                return bool(np.isfinite(curve.spectra[row]).all())
    return False


def _ends(curve: Points, found: Survey, crossings: list[Crossing]) -> list[End]:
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
        is_sure = exact and distances[0] > 1e-3 * (stop - start)
        marks = [0, 3 * distances[0]] if is_sure else [15 * (stop - start), 1e3 * (stop - start)]
        near, far = np.minimum(np.searchsorted(distances, marks), len(values) - 1)
        near = 0 if near == far else near
        present = states[0] > 0
        powers = np.zeros(len(present))
        if far > near:
            growth = np.log(states[far, present] / states[near, present])
            powers[present] = growth / math.log(distances[far] / distances[near])
        state = np.where(powers > 0.2, 0.0, np.where(powers < -0.2, np.inf, states[0]))
        order = float(powers[powers > 0.2].min(initial=np.inf))
        ends.append(End(curve, value, found.blur(curve), state, side, order))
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
        if abs(rising - falling) > 1e-2 * np.nanmax(np.abs(curve.spectra)):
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
        is_close = np.r_[False, gaps.max(axis=1) < 1e-6, False]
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
