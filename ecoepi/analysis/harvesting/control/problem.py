"""What is asked, checked: the controls with their bounds, and the goal.

    J(u) = ∫₀ᵀ e^(−δt) L(t, x, u) dt + e^(−δT) Φ(x(T)),    x′ = f(t, x, u),    low ≤ u ≤ high.

In discrete time the integral is the sum over t = 0, …, T − 1.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import sympy

from ecoepi.analysis.axes import read_axis
from ecoepi.analysis.fitting.observables import present_formula
from ecoepi.errors import InputError, shorten
from ecoepi.model.algebra import evident_sign
from ecoepi.model.definition import Model, Values, checked_number
from ecoepi.model.discrete import next_values
from ecoepi.model.notation import name_to_text
from ecoepi.model.populations import Indices, populations_of
from ecoepi.model.symbolic import JUMPS, Expr
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy
from ecoepi.wording import plans as words

MOST_INTERVALS = 6000  # of a plan
MOST_CONTROLS = 8
_LARGEST_DISCOUNTING = 600.0  # δT, past which e^(−δT) underflows


@dataclass(frozen=True)
class Goal:
    running: Expr
    final: Expr
    is_gain: bool
    running_text: str
    final_text: str

    @property
    def sign(self) -> float:
        """Times the goal, it is a cost."""
        return -1.0 if self.is_gain else 1.0


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    parameters: Array
    initial: Array
    indices: tuple[int, ...]  # of the controls, among the parameters
    low: Array
    high: Array
    goal: Goal
    horizon: float
    discount: float

    def __reduce__(self) -> Any:
        """Without what is computed on first use, which may be machine code."""
        return Problem, tuple(getattr(self, field.name) for field in fields(self))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.model.parameter_names[index] for index in self.indices)

    @property
    def controls(self) -> tuple[Expr, ...]:
        return tuple(self.model.system.parameters[index] for index in self.indices)

    @property
    def is_discrete(self) -> bool:
        return self.model.system.is_discrete

    def with_controls(self, values: Array) -> Array:
        parameters = self.parameters.copy()
        parameters[list(self.indices)] = values
        return parameters

    @lazy
    def system(self) -> System:
        """Without the terms that other parameters switch off."""
        in_use = np.where(self.low < 0, self.low, self.high)
        return self.model.system.for_parameters(self.with_controls(in_use))

    @property
    def dynamics(self) -> tuple[Expr, ...]:
        """The rates, or the next values of a map."""
        return next_values(self.system) if self.is_discrete else self.system.rates

    @lazy
    def populations(self) -> Indices:
        """The variables that no plan may take below zero."""
        low, high = map(self.with_controls, (self.low, self.high))
        return populations_of(self.model, high, self.initial, [low])

    @lazy
    def inflows(self) -> dict[int, Expr]:
        """Of each population that starts above zero and never jumps, its rate at zero."""
        jumping = {k for event in self.system.events for k, _ in event.assignments}
        present = (k for k in sorted(self.populations - jumping) if self.initial[k] > 0)
        return {k: sympy.S(self.system.at_zero(self.system.rates[k], [k])) for k in present}

    @lazy
    def staying_positive(self) -> Indices:
        lowest = dict(zip(self.model.parameter_names, self.with_controls(self.low), strict=True))
        signed = {name: value for name, value in lowest.items() if value < 0}
        return frozenset(
            k for k, rate in self.inflows.items() if rate == 0 or evident_sign(rate, signed) == 1
        )


def pose(
    model: Model,
    controls: Mapping[str, tuple[float, float]],
    minimize: str | None = None,
    maximize: str | None = None,
    final: str | None = None,
    horizon: float | None = None,
    discount: float = 0.0,
    parameters: Values | None = None,
    initial: Values | None = None,
) -> Problem:
    if not hasattr(controls, "items") or not 0 < len(controls) <= MOST_CONTROLS:
        raise InputError(words.bad_controls(shorten(controls), MOST_CONTROLS))
    for name, bounds in controls.items():
        if isinstance(bounds, str) or not hasattr(bounds, "__len__") or len(bounds) != 2:
            raise InputError(words.bad_bounds(shorten(name), shorten(bounds)))
    sides = [read_axis(model.parameters, "parameter", item) for item in controls.items()]
    indices = tuple(side.position for side in sides)
    if len(set(indices)) < len(indices):
        raise InputError(words.NAMED_TWICE)
    horizon = checked_number("horizon", model.horizon if horizon is None else horizon)
    discount = checked_number("discount", discount)
    if horizon <= 0:
        raise InputError(words.BAD_HORIZON, "horizon")
    if model.system.is_discrete and (horizon % 1 or horizon > MOST_INTERVALS):
        raise InputError(words.bad_steps(MOST_INTERVALS), "horizon")
    if not 0 <= discount * horizon <= _LARGEST_DISCOUNTING:
        raise InputError(words.bad_discount(_LARGEST_DISCOUNTING / horizon), "discount")
    low, high = np.array([(side.low, side.high) for side in sides]).T.copy()
    goal = _goal(model, minimize, maximize, final)
    problem = Problem(
        model, *model.vectors(parameters, initial), indices, low, high, goal, horizon, discount
    )
    for ends in (low, high):
        model.system.for_parameters(problem.with_controls(ends))  # refuses a bound that divides
    _require_smooth(problem)
    _require_an_effect(problem)
    return problem


def _goal(model: Model, minimize: object, maximize: object, final: object) -> Goal:
    if (minimize is None) == (maximize is None):
        raise InputError(words.ONE_GOAL)
    texts = []
    for given in (maximize if minimize is None else minimize, "" if final is None else final):
        if not isinstance(given, str):
            raise InputError(words.not_a_formula(shorten(given)))
        texts.append(given.strip())
    if not any(texts):
        raise InputError(words.ONE_GOAL)
    running, last = (present_formula(model, text) if text else sympy.S.Zero for text in texts)
    return Goal(running, last, minimize is None, *texts)


def _require_smooth(problem: Problem) -> None:
    """Derivatives do not see a jump that the plan can move."""
    system, controls, goal = problem.system, problem.controls, problem.goal
    changes = []
    for event in () if problem.is_discrete else system.events:
        if event.condition is not None:
            raise InputError(words.conditional_event(event.text))
        parts = [event.time, event.period or 1, *(value for _, value in event.assignments)]
        if inside := [u for u in controls if sympy.Tuple(*parts).has(u)]:
            raise InputError(words.in_an_event(name_to_text(inside[0].name), event.text))
        changes += parts
    for place, formulas in (
        ("equations", (*problem.dynamics, *changes)),
        ("goal", (goal.running, goal.final)),
    ):
        for jump in sympy.Tuple(*formulas).atoms(*JUMPS):
            if movers := [x.name for x in (*system.variables, *controls) if jump.has(x)]:
                raise InputError(words.jump(place, name_to_text(movers[0])))
    if inside := [u for u in controls if goal.final.has(u)]:
        raise InputError(words.in_the_final_term(name_to_text(inside[0].name)), inside[0].name)


def _require_an_effect(problem: Problem) -> None:
    system, goal = problem.system, problem.goal
    links = [*enumerate(system.rates), *(pair for e in system.events for pair in e.assignments)]
    felt = goal.running.free_symbols | goal.final.free_symbols
    for _ in system.variables:
        felt = felt.union(
            *(sympy.S(f).free_symbols for k, f in links if system.variables[k] in felt)
        )
    for control in problem.controls:
        if control not in felt:
            raise InputError(words.no_effect(name_to_text(control.name)), control.name)
