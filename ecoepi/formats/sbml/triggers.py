"""When an SBML event fires, said with `at` and `when`; and whether two can fire together."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ecoepi.formats.sbml.calculus import rate_of
from ecoepi.formats.sbml.equations import Equations
from ecoepi.formats.sbml.formulas import (
    HAIR,
    ONE,
    ORDERINGS,
    STEPS,
    TIME,
    ZERO,
    Math,
    apply,
    number,
)
from ecoepi.formats.sbml.network import Event

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_CLEAR = 1e-7  # of a level: a run cannot tell a value much nearer than this from it
_HALF = number(0.5)
_NEVER = 9e5  # files switch an event off with a time such as 999999 or 1e9

Edge = tuple[float, int]  # a value, and whether just above it (1), at it (0) or just below it (-1)
_NO_LIMITS: tuple[Edge, Edge] = ((-math.inf, 0), (math.inf, 0))


@dataclass(frozen=True)
class Moment:
    """`at` this time and after each period, or else `when` this condition turns true."""

    formula: Math
    is_time: bool = False
    period: Math | None = None


class Triggers:
    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self.held = equations.held()
        self.started: Math | None = None  # a variable that an event sets to 1 at t = 0
        self._known: dict[Math, dict[Math, tuple[Edge, Edge, bool]]] = {}

    def moment(self, event: Event) -> Moment | None:
        """None if it never fires. For a trigger that never changes, the caller tests its truth."""
        trigger = event.trigger
        if not self.equations.moving_in(trigger):
            return Moment(ZERO, True) if event.may_fire_at_start and trigger != ZERO else None
        if event.is_ours:
            is_time = event.may_fire_at_start
            return Moment(trigger.children[1] if is_time else trigger, is_time, event.period)
        if (time := _plain_time(trigger)) is not None:
            holds_at_start = trigger.evaluated(lambda _: 0.0)
            fires = event.may_fire_at_start if holds_at_start else time > 0
            return Moment(number(max(time, 0)), True) if fires else None
        whole = self.equations.written_out(trigger, ["t"])
        condition = whole.rewritten(self.with_open_edge_later)
        condition = trigger if condition == whole else condition
        if not event.may_fire_at_start:
            return Moment(condition)
        parts = self.equations.written_out(trigger, [*self.equations.rates, "t"]).walk()
        if not any(map(self.may_end_at_once, parts)):
            return Moment(apply("and", apply(">", TIME, ZERO), condition))
        self.started = self.started or self.equations.add_held("started", "1 once a run has begun")
        return Moment(apply("and", apply(">", self.started, _HALF), condition))

    def slope(self, comparison: Math) -> float:
        """Of left minus right, if only time moves that, and at a steady rate. Otherwise 0."""
        gap = comparison.children[0] - comparison.children[1]
        slope = rate_of(gap, lambda name: ONE if name == "t" else ZERO)
        is_timed = self.equations.moving_in(gap) - self.held == {"t"} and "t" not in slope.names
        value = self.equations.at_start(slope) if is_timed else 0.0
        return value if math.isfinite(value) else 0.0

    def starts_on_edge(self, comparison: Math) -> bool:
        moves = self.equations.moving_in(comparison) - self.held
        left, right = map(self.equations.at_start, comparison.children)
        return bool(moves) and math.isclose(left, right, rel_tol=HAIR)

    def may_end_at_once(self, part: Math) -> bool:
        """Whether it could decide a trigger otherwise at t = 0 than just after."""
        return part.kind in ORDERINGS and self.starts_on_edge(part)

    def with_open_edge_later(self, part: Math) -> Math:
        """A run reports the state after an event at its very time. In SBML t > 5 is false at 5."""
        if part.kind not in ORDERINGS:
            return part
        slope = self.slope(part)
        if slope and (slope > 0) == (part.kind in (">", "<=")):
            return apply(part.kind, *map(_a_hair_earlier, part.children))
        if slope or part.kind not in ("<", ">") or not self.starts_on_edge(part):
            return part
        # Nor is x > 5 true at t = 0 if x starts at 5, unless something has moved it well clear.
        low, high = part.children if part.kind == "<" else part.children[::-1]
        margin = number(float(f"{_CLEAR * abs(self.equations.at_start(low)) or HAIR:.1g}"))
        has_begun = apply(">", _a_hair_earlier(TIME), ZERO)
        return apply("and", part, apply("or", has_begun, apply(">", high, low + margin)))

    def windows(self, trigger: Math) -> dict[Math, tuple[Edge, Edge, bool]]:
        """Where time and other formulas must be for it to fire, and whether sliders move that."""
        if trigger in self._known:
            return self._known[trigger]
        conditions = self.equations.written_out(trigger, ["t"]).operands("and")
        windows: dict[Math, tuple[Edge, Edge, bool]] = {TIME: ((0.0, 0), _NO_LIMITS[1], False)}
        is_timed = True
        for condition in filter(self.equations.moving_in, conditions):
            bounds = list(self.bounds(condition))
            is_timed &= bool(bounds) and bounds[0][0] == TIME
            for subject, sign, value, slides in bounds:
                low, high, slid = windows.get(subject, (*_NO_LIMITS, False))
                edge = float(f"{value:.12g}"), {">": 1, "<": -1}.get(sign, 0)
                low, high = (max(low, edge), high) if ">" in sign else (low, min(high, edge))
                windows[subject] = low, high, slid or slides
        if is_timed:  # it turns true only as its window opens
            low, _, slides = windows[TIME]
            windows[TIME] = low, low, slides
        return self._known.setdefault(trigger, windows)

    def bounds(self, condition: Math) -> Iterator[tuple[Math, str, float, bool]]:
        if (sign := condition.kind) not in ORDERINGS:
            return
        equations, (left, right) = self.equations, condition.children
        gap, slope = left - right, self.slope(condition)
        has_steps = any(part.kind in STEPS and "t" in part.names for part in gap.walk())
        if slope and equations.moving_in(gap) == {"t"} and not has_steps:
            time = -equations.at_start(gap) / slope
            yield TIME, sign if slope > 0 else _MIRRORED[sign], time, gap.names != {"t"}
            return
        for subject, way, level in ((left, sign, right), (right, _MIRRORED[sign], left)):
            if not equations.moving_in(level):
                yield subject, way, equations.at_start(level), bool(level.names)


def last_opening(equations: Equations) -> float:
    """The latest time that a trigger waits for, short of those that stand for never."""
    triggers = Triggers(equations)
    times = (triggers.windows(event.trigger)[TIME][0][0] for event in equations.events)
    return max((time for time in times if time < _NEVER), default=0.0)


def _plain_time(trigger: Math) -> float | None:
    """The number in t >= 5, or in t >= 5 and t <= 5."""
    conditions = trigger.operands("and")
    sides = {condition.children for condition in conditions}
    if len(sides) > 1 or TIME not in (pair := sides.pop()):
        return None
    signs = {c.kind if pair[0] == TIME else _MIRRORED.get(c.kind) for c in conditions}
    return pair[pair[0] == TIME].value if signs in ({">="}, {">=", "<="}) else None


def _a_hair_earlier(formula: Math) -> Math:
    if formula == TIME:
        return apply("just_before", TIME)
    if "t" not in formula.names or formula.kind in STEPS:
        return formula
    return apply(formula.kind, *map(_a_hair_earlier, formula.children))
