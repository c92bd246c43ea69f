"""The Hamiltonian and the adjoint equations in symbols, in current values.

    H = L + λ·f,          λ′ = δλ − ∂H/∂x,    λ(T) = ∂Φ/∂x;
    H = L + e^(−δ) λ(t+1)·F,   λ(t) = ∂H/∂x,  for a map x(t+1) = F.

Each is linear in the costates, and is held as its own term followed by the factor of each costate.
"""

from typing import NamedTuple

import sympy

from ecoepi.analysis.harvesting.control.problem import Problem
from ecoepi.model.symbolic import Expr, Step
from ecoepi.model.system import derivative

Linear = tuple[Expr, ...]


class Conditions(NamedTuple):
    hamiltonian: Linear
    adjoints: tuple[Linear, ...]  # the right side of each costate's equation
    ends: tuple[Expr, ...]
    jumps: tuple[tuple[str, tuple[Linear, ...]], ...]  # each event, and the costates before it
    slopes: tuple[Linear, ...]  # of H, in each control


def conditions_of(problem: Problem) -> Conditions:
    system, discount = problem.system, sympy.Rational(f"{problem.discount:.10g}")
    variables, dynamics = system.variables, [sympy.S(own) for own in problem.dynamics]
    if problem.is_discrete:
        dynamics = [sympy.exp(-discount) * own for own in dynamics]
    hamiltonian = (problem.goal.running, *dynamics)
    adjoints = [_differentiated(hamiltonian, x) for x in variables]
    jumps = []
    if not problem.is_discrete:
        adjoints = [
            tuple(discount * int(j == k + 1) - part for j, part in enumerate(parts))
            for k, parts in enumerate(adjoints)
        ]
        for event in system.events:
            after = (sympy.S(dict(event.assignments).get(k, x)) for k, x in enumerate(variables))
            whole = (sympy.S.Zero, *after)
            jumps.append((event.text, tuple(_differentiated(whole, x) for x in variables)))
    return Conditions(
        hamiltonian,
        tuple(adjoints),
        tuple(_differentiated((problem.goal.final,), x)[0] for x in variables),
        tuple(jumps),
        tuple(_differentiated(hamiltonian, u) for u in problem.controls),
    )


def is_linear_in(problem: Problem, control: Expr) -> bool:
    """Whether the Hamiltonian is, so that the control is on a bound or on a singular arc."""
    parts = (sympy.S(own) for own in (problem.goal.running, *problem.dynamics))
    return not any(derivative(part, control).has(control) for part in parts)


def _differentiated(parts: Linear, symbol: Expr) -> Linear:
    slopes = (derivative(part, symbol) for part in parts)
    return tuple(own.replace(sympy.Heaviside, lambda x, *_: Step(x)) for own in slopes)
