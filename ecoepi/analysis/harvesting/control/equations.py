"""The rates, the cost and their first derivatives as machine code, for the kernels.

Each kind of interval has its own right side: the flow, the final term, and each timed event. The
last two are instants, taken as one Euler step of length 1, and so is a step of a map.

A kink, as of min(a, b), is rounded off, since a best plan often runs along it and Newton's method
cannot. The last parameter says by how much.
"""

from typing import NamedTuple

import numpy as np
import sympy

from ecoepi.analysis.harvesting.control.problem import Problem
from ecoepi.analysis.trajectory.transfers import radau
from ecoepi.model.compile.native import NativeFunction, compiled
from ecoepi.model.symbolic import KINKS, Expr, Min
from ecoepi.model.system import derivative
from ecoepi.numerics.arrays import Array, Integers
from ecoepi.runtime.caches import shared

STAGES = 3
FLOW, FINAL, FIRST_EVENT = 0, 1, 2  # the kinds of interval
# Each method's last stage is the end of its step, so the last row of its matrix holds its weights.
_RADAU = radau(STAGES)
_EULER = np.eye(STAGES, k=1 - STAGES)
_JUST_INSIDE = 1 - 1e-9  # a switch in time at the end of an interval belongs to the next one
_TINY = sympy.Float(1e-150)  # keeps 0/0 away
_ROUNDING = sympy.Symbol("(rounding)", real=True)


class Field(NamedTuple):
    """With n variables and m controls, a point z has n + m coordinates."""

    parameters: Array
    # By kind: for each rate and then the cost, where its value and its n + m derivatives stand
    # among the function's outputs.
    slots: Integers
    matrices: Array  # by kind: the Runge–Kutta method
    nodes: Array
    # For each coordinate, 0 if it is a logarithm, or else a size below which it counts as small.
    small: Array
    low: Array
    high: Array
    sign: float
    discount: float


class Equations(NamedTuple):
    function: NativeFunction
    field: Field
    start: Array
    scales: Array  # typical sizes of the variables
    has_kinks: bool

    def rounded_by(self, share: float) -> Field:
        return self.field._replace(parameters=np.append(self.field.parameters, share))


def equations_of(problem: Problem, scales: Array) -> Equations:
    """A population that only multiplies is held as its logarithm, which no step can overdraw."""
    system, size = problem.system, len(problem.initial)
    variables, still = system.variables, [sympy.S.Zero] * size
    rates, jumps = list(problem.dynamics), []
    if problem.is_discrete:
        rates = [value - x for value, x in zip(rates, variables, strict=True)]
    for event in () if problem.is_discrete else system.events:
        after = dict(event.assignments)
        jumps.append((*(after.get(k, x) - x for k, x in enumerate(variables)), sympy.S.Zero))
    kinds = ((*rates, problem.goal.running), (*still, problem.goal.final), *jumps)
    others = tuple(k for k in range(len(system.parameters)) if k not in problem.indices)
    point, names = (*variables, *problem.controls), (system.parameters[k] for k in others)
    function, slots, has_kinks = _compiled(kinds, point, (*names, _ROUNDING))
    matrices, nodes = np.array([_EULER] * len(kinds)), np.zeros((len(kinds), STAGES))
    if not problem.is_discrete:
        matrices[FLOW], nodes[FLOW] = _RADAU.weights, _RADAU.nodes * _JUST_INSIDE
    is_logarithm = np.array([problem.inflows.get(k) == 0 for k in range(size)])
    small = np.append(np.where(is_logarithm, 0, 1e-6 * scales), 1e-3 * (problem.high - problem.low))
    field = Field(
        problem.parameters[list(others)], slots, matrices, nodes, small, problem.low, problem.high,
        problem.goal.sign, problem.discount,
    )  # fmt: skip
    start = np.log(problem.initial, out=problem.initial.copy(), where=is_logarithm)
    return Equations(function, field, start, scales, has_kinks)


@shared()
def _compiled(
    kinds: tuple[tuple[Expr, ...], ...], point: tuple[Expr, ...], parameters: tuple[Expr, ...]
) -> tuple[NativeFunction, Integers, bool]:
    places: dict[Expr, int] = {}

    def slots_of(formula: Expr) -> list[int]:
        value = _without_kinks(sympy.S(formula), point)
        parts = (value, *(_slope(value, z) for z in point))
        return [places.setdefault(part, len(places)) for part in parts]

    slots = np.array([[slots_of(formula) for formula in formulas] for formulas in kinds], np.int64)
    has_kinks = any(part.has(_ROUNDING) for part in places)
    return compiled(tuple(places), point, parameters), slots, has_kinks


def _slope(formula: Expr, z: Expr) -> Expr:
    """The derivative. Most terms are polynomials, for which SymPy's own rules are far slower."""
    if not formula.has(z):
        return sympy.S.Zero
    if formula.is_Add:
        return sympy.Add(*(_slope(term, z) for term in formula.args))
    factors = sympy.Mul.make_args(formula)
    powers = {k: factor.as_base_exp() for k, factor in enumerate(factors) if factor.has(z)}
    if not all((b == z or b.is_Add) and n.is_Integer and n > 0 for b, n in powers.values()):
        return derivative(formula, z)
    terms = []
    for k, (base, n) in powers.items():
        inner = 1 if base == z else _slope(base, z)
        terms.append(sympy.Mul(*factors[:k], n, base ** (n - 1), inner, *factors[k + 1 :]))
    return sympy.Add(*terms)


def _without_kinks(formula: Expr, point: tuple[Expr, ...]) -> Expr:
    """|d| becomes √(d² + ε² s²), where s is the size of the terms of d, and so in any units."""
    if not (formula.has(*KINKS) and formula.has(*point)):
        return formula
    parts = [_without_kinks(argument, point) for argument in formula.args]
    if not isinstance(formula, KINKS):
        return formula.func(*parts)
    a, b = parts if len(parts) == 2 else (parts[0], -parts[0])
    terms = sympy.Add.make_args(a - b)
    if len(terms) == 1:
        return formula.func(*parts)
    squares, square = sympy.Add(*(term**2 for term in terms)), (a - b) ** 2
    # This s is 0 where one term is all, so that min(x, c) is still 0 at x = 0.
    distance = sympy.sqrt(square + _ROUNDING**2 * (squares - square) ** 2 / (squares + _TINY))
    return (a + b + (-distance if isinstance(formula, Min) else distance)) / 2
