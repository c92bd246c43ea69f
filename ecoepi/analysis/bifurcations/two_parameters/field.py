"""The equations on one face, in coordinates that no choice of units changes.

A point is a row of coordinates: those of the variables that are present, then of both parameters.
Time is in the model's natural unit.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy

from ecoepi.model.compile.native import MAGNITUDE, NativeFunction
from ecoepi.model.populations import Indices
from ecoepi.model.state_space import Interval, StateSpace
from ecoepi.model.structure import conserving
from ecoepi.model.symbolic import Expr, is_undefined
from ecoepi.model.system import System, derivative
from ecoepi.model.totals import resting_conditions, totals_of
from ecoepi.numerics.arrays import Array, Integers
from ecoepi.numerics.eigenvalues import irreducible_blocks
from ecoepi.runtime.caches import shared

# The edges are moved in by this share of a range, since 0 often switches a process off.
INSET = 1e-7
_KNEE = 0.1  # of a range across 0: within this of 0 the parameter's coordinate is linear
_NOT_ZERO = sympy.Float(1e-300)  # keeps a total whose members are all absent from reading 0/0
# The field's function has a row for each variable: its row of the Jacobian, and then these columns.
EXTRA_COLUMNS = 4  # the first two are the derivatives by both parameters
RATE_COLUMN = 2
TERMS_COLUMN = 3  # the summed size of the rate's terms


class Chart(NamedTuple):
    """A value is exp(unit z) where its knee is 0, and otherwise knee sinh(unit z)."""

    knees: Array
    units: Array

    def values(self, points: Array) -> Array:
        scaled = points * self.units
        return np.where(self.knees == 0, np.exp(scaled), self.knees * np.sinh(scaled))

    def scales(self, values: Array) -> Array:
        """The derivative of each value by its coordinate."""
        return np.hypot(values, self.knees) * self.units

    def points(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            scaled = np.where(self.knees == 0, np.log(values), np.arcsinh(values / self.knees))
        return scaled / self.units


@dataclass(frozen=True, eq=False)
class Plane:
    """Two parameters over their ranges, with all else fixed."""

    space: StateSpace
    axes: tuple[int, int]
    ranges: tuple[Interval, Interval]
    chart: Chart
    box: Array  # a row of the lowest coordinates, and one of the highest

    @classmethod
    def over(
        cls, space: StateSpace, axes: tuple[int, int], ranges: tuple[Interval, Interval]
    ) -> "Plane":
        low, high = np.array(ranges).T
        inset = INSET * (high - low)
        ends = np.array(
            [low + np.where(low > 0, np.minimum(inset, INSET * low), inset), high - inset]
        )
        knees = np.where(low >= 0, 0.0, np.maximum(_KNEE * (high - low), -high))
        # A narrow range still spans one unit, so that it gets its share of the steps.
        box = Chart(knees, np.ones(2)).points(ends)
        units = np.minimum(box[1] - box[0], 1.0)
        return cls(space, axes, ranges, Chart(knees, units), box / units)

    @property
    def signed(self) -> Indices:
        return _passing_zero(self.space.system, self.space.signed)

    @property
    def widths(self) -> Array:
        return np.array([high - low for low, high in self.ranges])

    def parameters_at(self, values: Array) -> Array:
        parameters = self.space.parameters.copy()
        parameters[list(self.axes)] = values
        return parameters


@shared()
def _passing_zero(system: System, signed: Indices) -> Indices:
    """Those `signed`, and any that only they feed: y' = x^2 - y touches 0 without dying out."""
    own = {system.variables[index] for index in signed}
    inflows = (system.at_zero(rate, [k]) for k, rate in enumerate(system.rates) if signed)
    feeders = (inflow.free_symbols & set(system.variables) for inflow in inflows)
    fed = signed | {k for k, symbols in enumerate(feeders) if symbols and symbols <= own}
    return signed if fed == signed else _passing_zero(system, fed)


class Linearized(NamedTuple):
    """A row for each point. Variables are measured in their coordinates' local units."""

    values: Array
    jacobians: Array  # within the face
    parameter_derivatives: Array  # of the rates, to the two parameters' coordinates
    rates: Array
    term_sizes: Array  # of each rate: the scale of its rounding
    invasion: Array  # the Jacobian among the absent populations


class FaceProblem(NamedTuple):
    """What the kernels need of a `FaceField`, beside its function."""

    parameters: Array  # of that function
    places: Integers  # of the coordinates, among all the variables and then both parameters
    knees: Array  # of the chart
    units: Array
    box: Array  # of the plane
    widths: Array  # of both ranges
    groups: Integers  # a row of each invading group's members, filled up with -1


class FaceField:
    """The vector field where only the variables `present` are not zero."""

    def __init__(self, plane: Plane, present: tuple[int, ...], sample: Array) -> None:
        """`sample` has the values of an equilibrium, which shows who invades together."""
        space, size = plane.space, len(plane.space.initial)
        self.plane, self.present, self.size = plane, present, size
        self.absent = [k for k in range(size) if k not in (*present, *space.running_totals)]
        self.places: Integers = np.array([*present, size, size + 1])
        knees = np.array(
            [space.scales.variables[k] if k in plane.signed else 0.0 for k in range(size)]
        )
        self.chart = Chart(
            np.append(knees[list(present)], plane.chart.knees),
            np.append(np.ones(len(present)), plane.chart.units),
        )
        self.parameters = np.concatenate([space.parameters, knees, [space.scales.rate]])
        self.function = _compiled(space.system, plane.axes, ())
        at_sample = self.linearized(self.chart.points(sample[None]))
        if self.absent and not all(np.isfinite(part).all() for part in at_sample):
            self.function = _compiled(space.system, plane.axes, tuple(self.absent))
            at_sample = self.linearized(self.chart.points(sample[None]))
        feeds = np.nan_to_num(at_sample.invasion[0]) != 0
        # By their places in `absent`. Those in a group produce one another, so invade together.
        self.groups = list(map(list, irreducible_blocks(feeds.tobytes()))) if self.absent else []

    def problem(self, groups: list[int]) -> FaceProblem:
        """The kernels number the `groups` given from 0."""
        members = np.full((len(groups), self.size), -1)
        for row, group in zip(members, groups, strict=True):
            row[: len(self.groups[group])] = self.members(group)
        plane = self.plane
        return FaceProblem(
            self.parameters, self.places, *self.chart, plane.box, plane.widths, members
        )

    def members(self, group: int) -> tuple[int, ...]:
        return tuple(self.absent[place] for place in self.groups[group])

    def states(self, values: Array) -> Array:
        """All variables, and both parameters."""
        states = np.zeros((len(values), self.size + 2))
        states[:, self.places] = values
        return states

    def _outputs(self, values: Array) -> Array:
        outputs = self.function(self.states(values), self.parameters)
        return outputs.reshape(len(values), self.size, self.size + EXTRA_COLUMNS)

    def linearized(self, points: Array) -> Linearized:
        values = self.chart.values(points)
        outputs, scales = self._outputs(values), self.chart.scales(values)
        rows = outputs[:, self.places[:-2]] / scales[:, :-2, None]
        matrices = rows[:, :, self.places] * scales[:, None]
        invasion = outputs[:, self.absent][:, :, self.absent]
        return Linearized(
            values, matrices[..., :-2], matrices[..., -2:], rows[..., -2], rows[..., -1], invasion
        )

    def shifted_jacobians(self, values: Array, shifts: Array) -> Array:
        """At (shift, point, variable), in the units of the points themselves."""
        scales, present = self.chart.scales(values)[:, :-2], self.places[:-2]
        moved = np.tile(values, (len(shifts), 1, 1))
        moved[..., :-2] += shifts * scales
        matrices = self._outputs(moved.reshape(-1, len(self.places)))[:, present[:, None], present]
        return matrices.reshape(*shifts.shape, -1) * (scales[:, None] / scales[:, :, None])

    def invasion_rates(self, linear: Linearized) -> Array:
        """A column for each group; NaN where the equations give none."""
        rates = np.full((len(linear.values), len(self.groups)), np.nan)
        for column, group in zip(rates.T, self.groups, strict=True):
            blocks = linear.invasion[:, group][:, :, group]
            if len(group) == 1:
                column[:] = blocks[:, 0, 0]
            elif np.isfinite(blocks).all():
                column[:] = np.linalg.eigvals(blocks).real.max(axis=1)
        return rates


@shared()
def _compiled(system: System, axes: tuple[int, int], absent: tuple[int, ...]) -> NativeFunction:
    """A row for each variable. With `absent`, it holds their limits at 0, each taken alone.

    A conserved total would make every Jacobian singular. So a term is added that is 0 on the total
    and draws all other states to it, which turns its zero eigenvalue into a negative one. An
    invariant plane is first made into a conserved total, since it might otherwise repel.
    """
    variables, moving = system.variables, [system.parameters[index] for index in axes]
    knees, pace = [sympy.Dummy() for _ in variables], sympy.Dummy()
    kept = conserving(system, totals_of(system))
    rows = [
        [*entries, *(derivative(rate, p) for p in moving), rate, MAGNITUDE(rate)]
        for rate, entries in zip(kept.rates, kept.jacobian, strict=True)
    ]
    if absent:
        rows = [_in_the_limit(kept, index, moving, absent) for index in range(len(variables))]
    for total in totals_of(system):
        shortfall = resting_conditions(system)[total.pivot]
        pulls = [w * (x**2 + k**2) for w, x, k in zip(total.weights, variables, knees, strict=True)]
        bulk = sympy.Add(_NOT_ZERO, *map(sympy.Mul, total.weights, pulls))
        gradient = [*(derivative(shortfall, x) for x in (*variables, *moving)), shortfall]
        for row, pull in zip(rows, pulls, strict=True):
            row[:-1] = [a + pace * pull / bulk * b for a, b in zip(row, gradient, strict=False)]
    fixed = [sympy.Dummy() if symbol in moving else symbol for symbol in system.parameters]
    outputs = [entry / pace for row in rows for entry in row]
    return NativeFunction(outputs, (*variables, *moving), (*fixed, *knees, pace))


def _in_the_limit(
    system: System, index: int, moving: list[Expr], absent: tuple[int, ...]
) -> list[Expr]:
    def at_zero(expression: Expr, vanishing: list[int]) -> Expr:
        limit = system.at_zero(expression, vanishing)
        return sympy.nan if is_undefined(limit) else limit

    rate = at_zero(system.rates[index], list(absent))
    row = [derivative(rate, x) for x in (*system.variables, *moving)]
    for column in absent if index in absent else ():
        alone = at_zero(system.rates[index], [k for k in absent if k != column])
        entry = sympy.nan if alone is sympy.nan else derivative(alone, system.variables[column])
        row[column] = at_zero(entry, [column])
    return [*row, rate, MAGNITUDE(rate)]
