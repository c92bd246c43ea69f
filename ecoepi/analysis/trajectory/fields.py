"""The compiled equations of a run with switches: on one branch, or sliding between several.

Each switch is frozen on one side, which makes the rates smooth between crossings. Where the rates
f⁻ and f⁺ on both sides of a surface g = 0 point at it, the run slides along it at

    f = f⁻ + α (f⁺ - f⁻),  with α such that dg/dt = ∂g/∂t + ∇g · f = 0,

for as long as 0 ≤ α ≤ 1. On several surfaces at once each has its own α, and Cramer's rule gives
them all.

Source: Filippov, Differential Equations with Discontinuous Righthand Sides.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from ecoepi.analysis.trajectory.coordinates import Indices
from ecoepi.analysis.trajectory.stepping import TOLERANCE
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.freezing import (
    Freezer,
    Switch,
    forcings_in,
    with_fallback,
    with_forcing_first,
)
from ecoepi.model.compile.intervals import (
    COLUMNS,
    NOISE,
    RATE,
    TIME_NOISE,
    VALUE,
    Tape,
    evaluate,
    record,
)
from ecoepi.model.compile.logarithms import LogForm
from ecoepi.model.compile.native import LARGEST, MAGNITUDE, NativeFunction
from ecoepi.model.symbolic import TIME, Expr, If, is_undefined
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy, shared
from ecoepi.runtime.kernels import kernel


@dataclass(frozen=True, eq=False)
class Branches:
    """A system with modes in place of its switches, where the populations `held` are absent."""

    live: tuple[Expr, ...]  # the rates as written
    rates: tuple[Expr, ...]
    conditions: tuple[Expr, ...]  # of the events that have one
    switches: tuple[Switch, ...]
    in_rates: int  # the first so many switches; the others only set off events
    layers: tuple[tuple[int, ...], ...]  # the switches by depth
    on_state: tuple[bool, ...]  # for each switch: else time alone moves its guard


@shared()
def branches_of(system: System, held: Indices) -> Branches:
    freezer = Freezer(system.variables)
    live = tuple(
        sympy.S.Zero if k in held else without(system, rate, held)
        for k, rate in enumerate(system.rates)
    )
    rates = tuple(map(freezer.frozen, live))
    in_rates = len(freezer.switches)
    conditions = tuple(
        freezer.frozen(without(system, event.condition, held))
        for event in system.events
        if event.condition is not None
    )
    switches = tuple(freezer.switches)
    layers = tuple(
        tuple(k for k, switch in enumerate(switches) if switch.depth == depth)
        for depth in sorted({switch.depth for switch in switches})
    )
    on_state = tuple(switch.guard.has(*system.variables) for switch in switches)
    return Branches(live, rates, conditions, switches, in_rates, layers, on_state)


def without(system: System, expression: Expr, absent: Indices) -> Expr:
    """Where the populations `absent` are 0. A branch that has no value there may not be taken."""
    limit = sympy.S(system.at_zero(expression, absent))
    if is_undefined(limit) and expression.has(If):
        return expression.xreplace({system.variables[k]: sympy.S.Zero for k in absent})
    return limit


class TapeRows(NamedTuple):
    tape: Tape
    rows: NDArray[np.int64]  # that hold the results


class Slide(NamedTuple):
    """Sliding along one surface, which mixes in the rates from its far side."""

    switch: int  # one whose guard is constant on the surface
    differing: tuple[int, ...]  # the switches whose modes differ across it


@dataclass(frozen=True, eq=False)
class Flow:
    """What the integrator needs.

    Its parameters are the model's, the modes of each side, and if it slides, the rate at which a
    drift is undone and the level of each surface.
    """

    rates: NativeFunction
    tape: Tape
    # For each side the switches' guards; two for each slide; then the `bounded` populations.
    guards: NDArray[np.int64]
    forcings: NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Field:
    """`Branches` in the coordinates of a run."""

    system: System
    branches: Branches
    logarithms: Indices
    held: Indices
    bounded: tuple[int, ...]  # the populations that have no logarithm, and so could cross zero

    @lazy
    def is_logarithm(self) -> NDArray[np.bool_]:
        return np.array([k in self.logarithms for k in range(len(self.system.variables))])

    @lazy
    def form(self) -> LogForm:
        return LogForm([self.system.variables[k] for k in self.logarithms])

    @lazy
    def inputs(self) -> tuple[Expr, ...]:
        return (*self.system.parameters, *(switch.mode for switch in self.branches.switches))

    @lazy
    def rates(self) -> list[Expr]:
        variables, form, rates = self.system.variables, self.form, []
        for x, rate, live in zip(variables, self.branches.rates, self.branches.live, strict=True):
            frozen = form.rate(x, with_forcing_first(rate, variables))
            rates.append(frozen if rate == live else with_fallback(frozen, form.rate(x, live)))
        # A step may look just below zero, where a root of a population has no value.
        floors = {variables[k]: LARGEST(variables[k], 0) for k in self.bounded}
        roots = {
            power: power.base.xreplace(floors) ** power.exp
            for rate in rates
            for power in rate.atoms(sympy.Pow)
            if not power.exp.is_Integer
        }
        return [rate.xreplace(roots) for rate in rates]

    @lazy
    def guards(self) -> list[Expr]:
        return [self.form.value(switch.guard) for switch in self.branches.switches]

    @lazy
    def guard_tape(self) -> TapeRows:
        return TapeRows(*record(self.guards, self.system.variables, self.inputs))

    @lazy
    def rate_tape(self) -> TapeRows:
        return TapeRows(*record(self.rates, self.system.variables, self.inputs))

    @lazy
    def rates_and_sizes(self) -> NativeFunction:
        sizes = map(MAGNITUDE, self.rates)
        return NativeFunction([*self.rates, *sizes], self.system.variables, self.inputs)

    @lazy
    def conditions(self) -> NativeFunction:
        return NativeFunction(self.branches.conditions, (), self.inputs)

    def read(self, t: float, y: Array, inputs: Array, velocity: Array) -> Array:
        """Rows of each guard's value, rate and noise, as `y` moves at `velocity`."""
        return _read(*self.guard_tape, t, y, velocity, self.is_logarithm, inputs)

    def normals(self, t: float, y: Array, inputs: Array) -> Array:
        """For each guard, its derivative in time and then in each coordinate."""
        return _normals(*self.guard_tape, t, y, inputs)


@shared()
def field_for(system: System, logarithms: Indices, held: Indices, populations: Indices) -> Field:
    bounded = tuple(sorted(populations - logarithms - held))
    return Field(system, branches_of(system, held), logarithms, held, bounded)


@shared()
def flow_for(field: Field, slides: tuple[Slide, ...]) -> Flow:
    variables, switches = field.system.variables, field.branches.switches
    inputs, guards, sides = list(field.inputs), list(field.guards), []
    forcings = [field.form.value(part) for part in forcings_in(field.branches.rates, variables)]
    for slide in slides:
        own = [sympy.Dummy("mode", real=True) for _ in switches]
        across = {switches[k].mode: own[k] for k in slide.differing}
        inputs += own
        guards += [guard.xreplace(across) for guard in field.guards]
        sides.append([rate.xreplace(across) for rate in field.rates])
    rates, limits = field.rates, list[Expr]()
    if slides:
        recovery_rate, *levels = (sympy.Dummy(real=True) for _ in range(len(slides) + 1))
        inputs += [recovery_rate, *levels]
        surfaces = zip(slides, levels, strict=True)
        corrections = [
            recovery_rate * (field.guards[slide.switch] - level) for slide, level in surfaces
        ]
        rates, limits = _filippov(field, slides, sides, corrections)
    guards += [*limits, *(variables[k] for k in field.bounded)]
    tape, rows = record([*guards, *forcings], variables, inputs)
    function = NativeFunction(rates, variables, inputs)
    return Flow(function, tape, rows[: len(guards)], rows[len(guards) :])


def _filippov(
    field: Field,
    slides: Sequence[Slide],
    sides: Sequence[Sequence[Expr]],
    corrections: Sequence[Expr],
) -> tuple[list[Expr], list[Expr]]:
    """The mix of the sides' rates that keeps to the surfaces, and what stays positive meanwhile.

    Each guard rises on the near side of its surface, and falls on the far side.
    """
    variables, near = field.system.variables, field.rates
    changes = [[b - a for a, b in zip(near, side, strict=True)] for side in sides]
    right_side, matrix, fixed = [], [], set()
    for slide, correction in zip(slides, corrections, strict=True):
        guard = field.branches.switches[slide.switch].guard
        normal = [
            field.form.value(guard.diff(x) * (x if k in field.logarithms else 1))
            for k, x in enumerate(variables)
        ]
        right_side.append(field.form.value(guard.diff(TIME)) + _dot(normal, near))
        matrix.append([-_dot(normal, change) for change in changes])
        if len(involved := guard.free_symbols & {TIME, *variables}) == 1:
            fixed |= involved  # exactly, so that rounding cannot add up to a drift
        else:
            right_side[-1] += correction
    determinant = _determinant(matrix)
    numerators = [
        _determinant(
            [[*row[:j], d, *row[j + 1 :]] for row, d in zip(matrix, right_side, strict=True)]
        )
        for j in range(len(slides))
    ]
    weights = [If(determinant, part / determinant, 0) for part in numerators]
    rates = [
        sympy.S.Zero if x in fixed else near[k] + _dot(weights, [change[k] for change in changes])
        for k, x in enumerate(variables)
    ]
    return rates, [limit for part in numerators for limit in (part, determinant - part)]


def _dot(left: Sequence[Expr], right: Sequence[Expr]) -> Expr:
    return sympy.Add(*(a * b for a, b in zip(left, right, strict=True)))


def _determinant(matrix: Sequence[Sequence[Expr]]) -> Expr:
    """By minors. SymPy's own would try to simplify the entries."""
    minors: dict[tuple[int, ...], Expr] = {(): sympy.S.One}  # of the last rows, by their columns
    for count, row in enumerate(reversed(matrix), start=1):
        for columns in combinations(range(len(matrix)), count):
            others = (minors[columns[:place] + columns[place + 1 :]] for place in range(count))
            minors[columns] = _dot(
                [(-1) ** k * row[j] for k, j in enumerate(columns)], list(others)
            )
    return minors[tuple(range(len(matrix)))]


def values_of(function: NativeFunction, t: float, y: Array, inputs: Array) -> Array:
    return _values(function, function.size, t, y, inputs)


@kernel
def _values(function: NativeFunction, size: int, t: float, y: Array, inputs: Array) -> Array:
    values = np.empty((1, size))
    call_native(function, t, y, inputs, values, 0)
    return values[0]


@kernel
def _read(
    tape: Tape,
    rows: NDArray[np.int64],
    t: float,
    y: Array,
    velocity: Array,
    is_logarithm: NDArray[np.bool_],
    inputs: Array,
) -> Array:
    state, table = np.empty((len(y), COLUMNS)), np.empty((len(tape.operations), COLUMNS))
    for i in range(len(y)):
        state[i, VALUE], state[i, RATE] = y[i], velocity[i]
        state[i, NOISE] = TOLERANCE * (1.0 if is_logarithm[i] else abs(y[i]))
        state[i, NOISE] += TIME_NOISE * t * abs(velocity[i])
    evaluate(tape, t, 1.0, state, inputs, table)
    readings = np.empty((3, len(rows)))
    for k in range(len(rows)):
        for column in (VALUE, RATE, NOISE):
            readings[column, k] = table[rows[k], column]
    return readings


@kernel
def _normals(tape: Tape, rows: NDArray[np.int64], t: float, y: Array, inputs: Array) -> Array:
    state, table = np.zeros((len(y), COLUMNS)), np.empty((len(tape.operations), COLUMNS))
    normals = np.empty((len(rows), len(y) + 1))
    for direction in range(len(y) + 1):
        for i in range(len(y)):
            state[i, VALUE], state[i, RATE] = y[i], 1.0 if direction == i + 1 else 0.0
        evaluate(tape, t, 1.0 if direction == 0 else 0.0, state, inputs, table)
        for k in range(len(rows)):
            normals[k, direction] = table[rows[k], RATE]
    return normals
