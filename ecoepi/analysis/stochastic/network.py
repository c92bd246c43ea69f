"""A model's events as machine code and tables, which the kernels run on whole counts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.analysis.stochastic.bounds import END, Bounder, plus, times, verbatim
from ecoepi.analysis.stochastic.firing import firing, places_on_the_sheet, running_totals
from ecoepi.analysis.stochastic.ledger import Indices
from ecoepi.analysis.stochastic.reactions import counted_variables, reactions_of
from ecoepi.analysis.stochastic.tallies import groups_of, new_cases
from ecoepi.errors import InputError
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.definition import Model
from ecoepi.model.symbolic import JUMPS, TIME, Expr
from ecoepi.model.system import Reaction, System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

# The share by which time may change a rate within one leap. Four samples then show its course.
_FORCING_PER_LEAP = 0.25
_SIZE = sympy.Dummy("size", positive=True)


class Code(NamedTuple):
    """Functions of the time, the counts and the constants. The first constant is an argument."""

    fire: NativeFunction  # of a whole sheet, and a random share; see `firing`
    running_totals: NativeFunction  # of the rates of the events
    rates: NativeFunction
    # Until the time given: the most that all rates add up to, and how much more one varies than a
    # leap allows. Both are infinite if time may turn a condition.
    ceiling: NativeFunction
    conditions: NativeFunction  # of the `when` events
    switches: NativeFunction  # on the state, in rates and conditions
    assigned: NativeFunction  # the counts that the sudden changes set


class Tables(NamedTuple):
    """The columns of the counts are the variables, the groups, and the cases."""

    columns: Indices  # for each event, those that it changes
    amounts: Array  # and by how much; a short row is filled up with 0
    places: Indices  # on a ledger's sheet, of each row and column of the summary
    membership: Array  # of the variables, in each column before the cases
    matters: NDArray[np.bool_]  # whether a rate depends on that column
    is_counted: NDArray[np.bool_]  # of each variable
    assigned: Indices  # the variable of each assignment
    first_assigned: Indices  # of each sudden change, and the end of the last
    triggered: Indices  # the sudden change that each condition sets off
    switch_count: int
    is_forced: bool


@dataclass(frozen=True, eq=False)
class Network:
    code: Code
    tables: Tables
    _constants: NativeFunction

    def constants(self, parameters: Array, size: float) -> Array:
        return self._constants(np.empty((1, 0)), np.append(parameters, size))[0]


def network_of(model: Model, parameters: Array) -> Network:
    if model.system.is_discrete:
        raise InputError(
            "The model is in discrete time. Runs with chance need rates, from which events follow."
        )
    zeros, negative = (tuple(np.flatnonzero(m).tolist()) for m in (parameters == 0, parameters < 0))
    return _network(model, model.system.for_parameters(parameters), zeros, negative)


@shared()
def _network(
    model: Model, system: System, zeros: tuple[int, ...], negative: tuple[int, ...]
) -> Network:
    counted = counted_variables(model)
    scaling = _Scaling(system, {k: model.own_sizes[k] for k in counted})
    channels = _channels(model, zeros, negative)
    rates = [scaling.propensity(channel) for channel in channels]
    triggered = [k for k, event in enumerate(system.events) if event.condition is not None]
    conditions = [scaling.in_counts(system.events[k].condition) for k in triggered]
    changes = [change for event in system.events for change in event.assignments]
    assigned = [scaling.in_counts(value * scaling.units.get(k, 1)) for k, value in changes]
    jumps = {jump for formula in (*rates, *conditions) for jump in formula.atoms(*JUMPS)}
    switches = [jump for jump in jumps if jump.has(*system.variables)]
    is_forced = any(formula.has(TIME) for formula in (*rates, *conditions))

    symbols = (END, _SIZE, *system.parameters, *scaling.constants.values())
    outputs = (
        running_totals(rates),
        rates,
        _ceiling(rates, conditions) if is_forced else [],
        conditions,
        switches,
        assigned,
    )
    nothing = NativeFunction([], (), ())
    membership = _membership(model)
    effects = _effects(model, channels, membership)
    code = Code(
        firing(effects, [] if is_forced else rates, system.variables, symbols),
        *(NativeFunction(o, system.variables, symbols) if o else nothing for o in outputs),
    )
    matters = np.zeros(effects.shape[1], bool)
    matters[list(counted)] = [
        any(formula.has(system.variables[k]) for formula in rates) for k in counted
    ]
    tables = Tables(
        *_sparse(effects),
        places_on_the_sheet(effects),
        membership,
        matters,
        np.isin(np.arange(len(system.variables)), counted),
        np.array([k for k, _ in changes], np.int64),
        np.cumsum([0, *(len(event.assignments) for event in system.events)], dtype=np.int64),
        np.array(triggered, np.int64),
        len(switches),
        is_forced,
    )
    values = (sympy.S.Zero, _SIZE, *system.parameters, *scaling.values())
    return Network(code, tables, NativeFunction(values, (), (*system.parameters, _SIZE)))


def _channels(model: Model, zeros: tuple[int, ...], negative: tuple[int, ...]) -> list[Reaction]:
    """Events whose rates are never negative. One that could be has a twin that runs backwards."""
    system, channels = model.system, []
    off = {system.parameters[k]: sympy.S.Zero for k in zeros}
    signs = {
        symbol: sympy.Dummy(positive=True) * (-1 if k in negative else 1)
        for k, symbol in enumerate(system.parameters)
    }
    signs |= {system.variables[k]: sympy.Dummy(positive=True) for k in counted_variables(model)}
    for reaction in reactions_of(model):
        rate = sympy.S(reaction.rate.xreplace(off))
        signed = sympy.S(rate.xreplace(signs))
        if not signed.is_nonpositive:
            forwards = rate if signed.is_nonnegative else verbatim("Max", rate, 0)
            channels.append(Reaction(reaction.reactants, reaction.products, forwards))
        if not signed.is_nonnegative:
            backwards = -rate if signed.is_nonpositive else verbatim("Max", -rate, 0)
            channels.append(Reaction(reaction.products, reaction.reactants, backwards))
    return channels or [Reaction((), (), sympy.S.Zero)]


class _Scaling:
    """Rewrites formulas for counts. What is constant in them is worked out once, not per event."""

    def __init__(self, system: System, sizes: dict[int, Expr]) -> None:
        """`sizes` are the own ones of the variables that are counted."""
        self.variables, self.moving = system.variables, (TIME, *system.variables)
        # The individuals in one unit are one symbol, so that a count is divided just once.
        own = {_SIZE * size: sympy.Dummy(positive=True) for size in sizes.values() if size != 1}
        self.units = {k: own.get(_SIZE * size, _SIZE) for k, size in sizes.items()}
        self.per_unit = {self.variables[k]: self.variables[k] / u for k, u in self.units.items()}
        self.constants: dict[Expr, Expr] = dict(own)
        self._meanings = {unit: formula for formula, unit in own.items()}

    def values(self) -> list[Expr]:
        """Of the constants, in the parameters and the size."""
        return [formula.xreplace(self._meanings) for formula in self.constants]

    def in_counts(self, formula: Expr) -> Expr:
        return sympy.S(sympy.S(formula).xreplace(self.per_unit))

    def propensity(self, channel: Reaction) -> Expr:
        """Events per unit of time. It is 0 without the individuals that take part, even as 0/0."""
        rate = channel.rate
        bare = rate.args[0] if type(rate).__name__ == "Max" and rate.args[1] == 0 else rate
        powers = bare.as_powers_dict() if bare.is_Mul or bare.is_Pow else {bare: sympy.S.One}
        factors = [x for x in self.per_unit if sympy.S(powers.get(x, 0)).is_positive]
        is_plain = bare.is_polynomial(*self.variables)
        needs = {} if is_plain else dict.fromkeys(factors, 1)
        for index, count in channel.reactants:
            if count > 1 or self.variables[index] not in factors:
                needs[self.variables[index]] = count
        result = self._hoisted(_SIZE * self.in_counts(rate))
        for x, count in needs.items():
            result = verbatim("If", verbatim("Step", x - count), result, 0)
        return result

    def _hoisted(self, formula: Expr) -> Expr:
        # A count divided by the size meets a threshold exactly, and times 1/size it might not.
        if formula.is_Atom or isinstance(formula, JUMPS):
            return formula
        if not formula.has(*self.moving):
            return self.constants.setdefault(formula, sympy.Dummy(real=True))
        if formula.is_Mul:
            constant, rest = formula.as_independent(*self.moving, as_Add=False)
            return sympy.Mul(*map(self._hoisted, (constant, *sympy.Mul.make_args(rest))))
        return formula.func(*map(self._hoisted, formula.args))


def _ceiling(rates: list[Expr], conditions: list[Expr]) -> list[Expr]:
    bounder = Bounder()
    spans = list(map(bounder, rates))
    excesses = (plus(times(1 - _FORCING_PER_LEAP, high), times(-1, low)) for low, high in spans)
    results = [plus(*(high for _, high in spans)), verbatim("Max", 0, *excesses)]
    for low, high in map(bounder, conditions):
        may_turn = plus(high, times(-1, low))
        results = [verbatim("If", may_turn, sympy.oo, result) for result in results]
    return results


def _membership(model: Model) -> Array:
    count = len(model.variables)
    sums = [group.members for group in groups_of(model) if group.column >= count]
    return np.vstack([np.eye(count), *(np.isin(np.arange(count), members) for members in sums)])


def _effects(model: Model, channels: list[Reaction], membership: Array) -> Array:
    changes = [[c.changes.get(k, 0) for k in range(len(model.variables))] for c in channels]
    return np.column_stack([changes @ membership.T, new_cases(model, channels)])


def _sparse(effects: Array) -> tuple[Indices, Array]:
    width = np.count_nonzero(effects, axis=1).max()
    columns = np.argsort(effects == 0, axis=1, kind="stable")[:, :width].astype(np.int64, "C")
    return columns, np.take_along_axis(effects, columns, axis=1)
