"""Whether some terms add up to a rate, for all values of every symbol."""

from collections.abc import Sequence

import numpy as np
import sympy

from ecoepi.model.algebra import terms_of
from ecoepi.model.compile.native import MAGNITUDE, NativeFunction
from ecoepi.model.symbolic import TIME, Expr, Step

_SAMPLES = 512
_DECADES = 6  # either side of 1, so that a kink far from 1 is seen from both sides
_ROUNDING = 1e-10  # of the terms' sizes: above what a long sum loses, below any slip of the pen


def imbalance(rate: Expr, parts: Sequence[Expr]) -> Expr | None:
    """What `rate` has beyond the sum of `parts`, or None if that is nothing."""
    difference = rate - sympy.Add(*parts)
    remainder = sympy.Add(*terms_of(difference, tuple(difference.free_symbols)))
    return None if remainder == 0 or _vanishes_on_samples(remainder) else remainder


def _vanishes_on_samples(expression: Expr) -> bool:
    """Each switch is thrown by itself, since samples of time and state could miss its window."""
    switches: dict[Expr, Expr] = {}

    def thrown(step: Expr) -> Expr:
        guard = step.args[0]
        if guard.could_extract_minus_sign():
            return 1 - switches.setdefault(-guard, sympy.Dummy())
        return switches.setdefault(guard, sympy.Dummy())

    steps = sorted(expression.atoms(Step), key=sympy.default_sort_key)
    free = expression.xreplace({step: thrown(step) for step in steps})
    free = free.xreplace({TIME: sympy.Dummy()})
    symbols = sorted(free.free_symbols - set(switches.values()), key=str)
    generator = np.random.default_rng(0)
    spreads = np.linspace(0.1, _DECADES, _SAMPLES)[:, None]
    points = np.hstack(
        [
            10 ** (spreads * generator.uniform(-1, 1, (_SAMPLES, len(symbols)))),
            generator.integers(2, size=(_SAMPLES, len(switches))),
        ]
    )
    function = NativeFunction((free, MAGNITUDE(free)), (*symbols, *switches.values()), ())
    values, sizes = function(points, np.empty(0)).T
    defined = np.isfinite(sizes)
    return bool(defined.any() and np.all(abs(values[defined]) <= _ROUNDING * sizes[defined]))
