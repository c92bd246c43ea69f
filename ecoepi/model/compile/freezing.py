"""Take the switches out of the equations, so that a step can hold each on one branch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy

from ecoepi.model.compile.native import FALLBACK, GROUP
from ecoepi.model.symbolic import JUMPS, KINKS, TIME, Expr, Floor, If, Max

_SMOOTH = (
    sympy.exp, sympy.log, sympy.sin, sympy.cos, sympy.tan, sympy.asin, sympy.acos, sympy.atan,
    sympy.sinh, sympy.cosh, sympy.tanh,
)  # fmt: skip
_MOST_CASES = 6  # modes in one sum that are worked out exactly; each doubles its size
_GENTLE_POWERS = (2, 3, 4)  # a higher one can sharpen a wave into a pulse


@dataclass(frozen=True)
class Switch:
    """`mode` is 1 where `guard` is 0 or more, else 0; or, for a staircase, the floor of `guard`."""

    mode: Expr
    guard: Expr  # smooth, given the modes of the switches inside it
    is_staircase: bool
    is_jump: bool  # else a kink, whose two branches meet
    depth: int  # how many layers of switches lie inside the guard


class Freezer:
    """Collects the switches of what it freezes, the inner ones first."""

    def __init__(self, variables: Sequence[Expr]) -> None:
        self.moving = (TIME, *variables)
        self.switches: list[Switch] = []
        self._known: dict[Expr, Expr] = {}

    def frozen(self, expression: Expr) -> Expr:
        """`expression` with a mode in place of each switch in time or state."""
        if expression not in self._known:
            self._known[expression] = self._freeze(expression)
        return self._known[expression]

    def _freeze(self, expression: Expr) -> Expr:
        if not (expression.has(*JUMPS, *KINKS) and expression.has(*self.moving)):
            return expression
        parts = [self.frozen(argument) for argument in expression.args]
        if isinstance(expression, JUMPS):
            return self._mode(parts[0], isinstance(expression, Floor), is_jump=True)
        if isinstance(expression, sympy.Abs):
            return If(self._mode(parts[0]), parts[0], -parts[0])
        if isinstance(expression, KINKS):
            a, b = parts
            return If(self._mode(a - b if isinstance(expression, Max) else b - a), a, b)
        rebuilt = expression.func(*parts)
        return self._exact_sum(rebuilt) if rebuilt.is_Add else rebuilt

    def _exact_sum(self, total: Expr) -> Expr:
        """0.3*(t > 1) - x reads 0.3 - 0.3*mode - x, in which rounding would drown a small x."""
        fixed, moving = total.as_independent(*self.moving, as_Add=True)
        modes = [s.mode for s in self.switches if not s.is_staircase and fixed.has(s.mode)]
        return _by_cases(fixed, modes[:_MOST_CASES]) + moving if fixed.is_Add else total

    def _mode(self, guard: Expr, is_staircase: bool = False, is_jump: bool = False) -> Expr:
        inner = [switch.depth + 1 for switch in self.switches if guard.has(switch.mode)]
        mode = sympy.Dummy("mode", real=True)
        self.switches.append(Switch(mode, guard, is_staircase, is_jump, max(inner, default=0)))
        return mode


def _by_cases(expression: Expr, modes: Sequence[Expr]) -> Expr:
    if not modes:
        return expression
    cases = (expression.xreplace({modes[0]: value}) for value in (sympy.S.One, sympy.S.Zero))
    return If(modes[0], *(_by_cases(case, modes[1:]) for case in cases))


def with_forcing_first(rate: Expr, variables: Sequence[Expr]) -> Expr:
    """In 1 + tanh(t) - x, the first two must cancel before a small x is added."""
    forcing, rest = rate.as_independent(*variables, as_Add=True)
    return GROUP(forcing) + rest if forcing.is_Add else rate


def with_fallback(frozen: Expr, live: Expr) -> Expr:
    """A step may look past a switch, where a frozen branch such as sqrt(x - 1) has no value."""
    has_edge = frozen.has(sympy.log, sympy.asin, sympy.acos) or any(
        not power.exp.is_Integer for power in frozen.atoms(sympy.Pow)
    )
    return FALLBACK(frozen, live) if has_edge and frozen != live else frozen


def forcings_in(expressions: Sequence[Expr], variables: Sequence[Expr]) -> tuple[Expr, ...]:
    """The smooth parts that could rise and fall between the samples of a long step."""
    found = (part for expression in expressions for part in _forcings(expression, variables))
    return tuple(dict.fromkeys(found))


def _is_front(part: Expr, variables: Sequence[Expr]) -> bool:
    """A smooth step in a variable: tanh(x), or 1/(1 + exp(x))."""
    if part.is_Pow:
        terms = part.base.args if part.exp == -1 and part.base.is_Add else ()
        return any(isinstance(term, sympy.exp) and term.has(*variables) for term in terms)
    return bool(part.has(*variables))


def _forcings(expression: Expr, variables: Sequence[Expr]) -> Iterator[Expr]:
    # A variable can serve as a clock. Only bells and windows of it count, as the rest is common.
    fronts = [
        part for part in expression.atoms(sympy.tanh, sympy.Pow) if _is_front(part, variables)
    ]
    for part in sympy.preorder_traversal(expression):
        is_curved = isinstance(part, _SMOOTH) or (part.is_Pow and part.exp not in _GENTLE_POWERS)
        is_bell = isinstance(part, sympy.exp) and any(
            power.exp.is_even and power.exp.is_positive and power.base.is_Add
            for power in part.atoms(sympy.Pow)
            if power.base.has(*variables)
        )
        if (is_curved and part.has(TIME)) or is_bell or (len(fronts) > 1 and part in fronts):
            yield part
