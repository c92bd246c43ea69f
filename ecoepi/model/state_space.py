"""Where a model's states lie: which variables may be negative, and which totals are fixed."""

import math
from dataclasses import dataclass

import numpy as np
import sympy

from ecoepi.model.compile.native import values_of
from ecoepi.model.definition import Model
from ecoepi.model.populations import Indices, populations_of
from ecoepi.model.scales import Scales, natural_scales
from ecoepi.model.structure import structure_of
from ecoepi.model.symbolic import Expr
from ecoepi.model.system import System
from ecoepi.model.totals import SystemOnTotals, Total, totals_of, weights_of
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy, shared

Interval = tuple[float, float]


@dataclass(frozen=True, eq=False)
class StateSpace:
    model: Model
    system: System  # without the parameters that are 0, and held to the totals
    parameters: Array  # of `system`: the model's own, then any that stand for the start
    initial: Array
    signed: Indices
    # `system` holds these at 0, each by a total of its own. They have no value in any result.
    running_totals: tuple[int, ...] = ()

    @property
    def totals(self) -> tuple[Total, ...]:
        """The conserved totals and invariant planes that the states lie on."""
        return tuple(t for t in totals_of(self.system) if t.pivot not in self.running_totals)

    @property
    def own_parameters(self) -> Array:
        return self.parameters[: len(self.model.parameters)]

    def reported(self, states: Array) -> Array:
        """Rows of states as results give them, with NaN for each running total."""
        if not self.running_totals:
            return states
        return np.where(np.isin(range(len(self.initial)), self.running_totals), np.nan, states)

    @lazy
    def scales(self) -> Scales:
        return natural_scales(self.model, self.own_parameters, self.initial)


def state_space(
    model: Model,
    parameters: Array,
    initial: Array | None,
    moving: dict[int, Interval] | None = None,
) -> StateSpace:
    """Without `initial`, no conserved total is fixed; the model's own start picks the planes.

    The result holds for all values of the parameters `moving`. A start that is a formula
    follows them, and so does its total.
    """
    moving = moving or {}
    start = model.initial_vector() if initial is None else initial
    formulas = model.formulas_in(parameters, start) if moving else ()
    parameters, ends = parameters.copy(), []
    for index, (low, high) in moving.items():
        usual = model.parameters[index].value
        parameters[index] = usual if usual and low <= usual <= high else (low + high) / 2 or high
    for index, interval in moving.items():
        ends += [np.r_[parameters[:index], end, parameters[index + 1 :]] for end in interval]
    start = with_formulas(model, formulas, parameters, start)
    populations = populations_of(model, parameters, start, ends)
    system, totals, running_totals = structure_of(
        model.system.for_parameters(parameters), parameters, start, tuple(moving)
    )
    signed = frozenset(
        index
        for index, variable in enumerate(model.variables)
        if index not in populations or (variable.range[0] < 0 and not variable.role)
    ).difference(running_totals)
    if initial is None:
        totals = tuple(total for total in totals if total.amount is not None)
    if totals:
        symbols = tuple(system.parameters[index] for index in moving)
        system, parameters = _on_totals(system, totals, parameters, start, formulas, symbols)
    return StateSpace(model, system, parameters, start, signed, running_totals)


def with_formulas(
    model: Model, formulas: tuple[tuple[int, Expr], ...], parameters: Array, initial: Array
) -> Array:
    """`initial`, with those of its values that `formulas` give worked out for `parameters`."""
    if not formulas:
        return initial
    indices, expressions = zip(*formulas, strict=True)
    start = initial.copy()
    start[list(indices)] = values_of(expressions, model.system.parameters, parameters)
    return start


def _on_totals(
    system: System,
    totals: tuple[Total, ...],
    parameters: Array,
    start: Array,
    formulas: tuple[tuple[int, Expr], ...],
    moving: tuple[Expr, ...],
) -> tuple[System, Array]:
    """Each amount is a sum of weights times starts. The terms that do not move become one."""
    following = {index: formula for index, formula in formulas if formula.has(*moving)}
    extra: dict[Expr, float] = {}

    def stand_in(value: float) -> Expr:
        if not value:
            return sympy.S.Zero
        symbol = sympy.Symbol(f"start {len(extra)}", real=True)  # no name of a model has a space
        extra[symbol] = float(f"{value:.15g}")  # so that 0.7 + 0.2 + 0.1 is 1
        return symbol

    amounts = []
    for total, weights in zip(totals, weights_of(totals, system, parameters), strict=True):
        if total.amount is not None:
            amounts.append(total.amount)
            continue
        apart = [k for k, w in enumerate(total.weights) if k in following or w.has(*moving)]
        terms = (total.weights[k] * (following.get(k) or stand_in(start[k])) for k in apart)
        amounts.append(sympy.Add(*terms) + stand_in(math.fsum(np.delete(weights * start, apart))))
    held = _held(system, totals, tuple(amounts), tuple(extra))
    return held, np.array([*parameters, *extra.values()])


@shared()
def _held(
    system: System, totals: tuple[Total, ...], amounts: tuple[Expr, ...], extra: tuple[Expr, ...]
) -> SystemOnTotals:
    symbols = (*system.parameters, *extra)
    return SystemOnTotals(
        system.variables, symbols, system.rates, (), system.has_negative_parameters, totals, amounts
    )
