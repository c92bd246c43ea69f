"""Turn events into XPPAUT's flags: changes made in turn where a function rises through zero."""

import re
from functools import reduce
from itertools import accumulate
from typing import NamedTuple

import sympy

from ecoepi.errors import InputError
from ecoepi.model.symbolic import JUMPS, TIME, Expr, Flat, Max, Min, Step
from ecoepi.model.system import Event, System

Changes = list[tuple[Expr, Expr]]

# XPPAUT misses a zero that falls on the end of a step, so events in time come this share of a
# step early. Earlier events come earlier still, which keeps their order.
_LEAD = 1e-4
_LARGEST_LEAD = 1e-7  # of the whole run, with the most events that a model may have
# XPPAUT acts again if rounding leaves a flag's function just below zero where it has acted. So one
# in time goes through a function that is positive from a hair below zero on.
_HAIR = 1e-6  # of a step
_EDGE = "if(s<(-{hair}))then(s)else(max(s,{hair}/100))"
_ONCE = "t-({first})+{lead}"
# A sawtooth, flat until shortly before the first time.
_REPEATED = "mod(max(t-({first})+{lead},-({period})/4)+({period})/2,({period}))-({period})/2"
_TWO_DECIMALS = re.compile(r"\d++\.?(\d{0,6}) \d++\.(\d{1,6})")
_LATEST_TIME = "(({first})+({period})*flr((t-({first}))/({period})+0.5))"


class Timing(NamedTuple):
    """Of an event in time, in XPPAUT's formulas."""

    first: str
    period: str  # empty for an event that comes once
    lead: str

    def condition(self) -> str:
        return (_REPEATED if self.period else _ONCE).format(**self._asdict())

    def instant(self) -> str:
        """What t means in its changes. The flag comes early, when t < 24 would still hold at 24."""
        time = (_LATEST_TIME if self.period else "({first})").format(**self._asdict())
        if decimals := _TWO_DECIMALS.fullmatch(f"{self.first} {self.period}"):
            scale = 10 ** max(map(len, decimals.groups()))  # 3*0.1 is to be 0.3, as in a run
            return f"(flr({time}*{scale}+0.5)/{scale})"
        return time


def timing_in(condition: str, total: float) -> Timing | None:
    """Of a flag that was written for an event in time."""
    match = re.fullmatch(r"t-\((.+)\)\+([\d.]+(?:e-\d+)?)()", condition) or re.match(
        r"mod\(max\(t-\((.+?)\)\+([\d.]+(?:e-\d+)?),-\((.+?)\)/4\)\+", condition
    )
    if not match or match[2].count(".") > 1 or match[2] == ".":
        return None
    timing = Timing(match[1], match[3], match[2])
    is_ours = all(map(is_balanced, timing)) and timing.condition() == condition
    return timing if is_ours and 0 < float(timing.lead) < _LARGEST_LEAD * total else None


def is_balanced(formula: str) -> bool:
    depths = [0, *accumulate((sign == "(") - (sign == ")") for sign in formula)]
    return min(depths) == depths[-1] == 0


def edge_formula(step: float) -> str:
    """Of the argument s."""
    return _EDGE.format(hair=f"{_HAIR * step:.1e}")


def is_edge_formula(formula: str, total: float) -> bool:
    hair = re.search(r"\d\.\de[-+]\d+", formula)
    if hair is None or formula != _EDGE.format(hair=hair[0]):
        return False
    return float(hair[0]) < _LARGEST_LEAD * total


def lead_of(system: System, index: int, step: float) -> float:
    return float(f"{_LEAD * step * (len(system.events) - index):.3g}")


def in_turn(changes: dict[Expr, Expr]) -> Changes:
    """So that no change sees an earlier one. Where no order does that, a `Dummy` holds a value."""
    waiting, ordered, held = dict(changes), [], []
    while waiting:
        free = [x for x in waiting if not any(v.has(x) for y, v in waiting.items() if y != x)]
        variable = (free or list(waiting))[0]
        target = variable if free else sympy.Dummy("held")
        ordered.append((target, waiting.pop(variable)))
        held += [] if free else [(variable, target)]
    return ordered + held


def brought_forward(formula: Expr, lead: float) -> Expr:
    """With each jump that time brings on coming `lead` early, before the timed events there."""

    def early(jump: Expr) -> Expr:
        slope = jump.args[0].diff(TIME).replace(Flat, lambda _: sympy.S.Zero)
        return jump.func(jump.args[0] + sympy.Rational(str(lead)) * Max(slope, 0))

    return formula.replace(lambda part: isinstance(part, JUMPS), early) if lead else formula


def margin_of(event: Event, lead: float) -> Expr:
    """A function that is positive where the event's condition holds, and negative elsewhere.

    A window such as t < 24 closes by `lead` early, and so before the timed events of that instant.
    """

    def margin(condition: Expr, is_negated: bool) -> Expr:
        if isinstance(condition, Step):
            if is_negated:
                return brought_forward(condition, lead).args[0]
            return brought_forward(condition.args[0], lead)
        if condition.is_Pow:
            return margin(condition.base, is_negated)
        if condition.is_Mul and not condition.args[0].is_Number:
            return reduce(Min, (margin(factor, is_negated) for factor in condition.args))
        if condition.is_Add and len(condition.args) == 2 and condition.args[0] == 1:
            return -margin(-condition.args[1], not is_negated)
        raise InputError(f"XPPAUT has no form for the condition of this event: {event.text}")

    return margin(event.condition, False)
