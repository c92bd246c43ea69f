"""Invariant planes on which a start lies, and equations that keep a run on them.

A plane h(x) = 0 is invariant if dh/dt = K(x) h. Unlike a conserved total it may repel, as s + i = 1
does for proportions and x = y does for two equal competitors. Rounding errors would then grow until
the run had left the plane, which the exact solution never does.
"""

import math
import operator
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np
import sympy

from ecoepi.model.algebra import evident_sign
from ecoepi.model.balance import imbalance
from ecoepi.model.compile.native import MAGNITUDE, NativeFunction, values_of
from ecoepi.model.running_totals import without_effect
from ecoepi.model.symbolic import Expr, expanded_size
from ecoepi.model.system import System
from ecoepi.model.totals import equal_parameters
from ecoepi.numerics.arrays import Array, Flags, Integers
from ecoepi.runtime.caches import shared

# Relative. A start this near a plane was meant to be on it, and no step is more accurate.
ON_THE_PLANE = 1e-11
WORTH_A_CHECK = 1e-8  # relative agreement of numbers, which the algebra then has to confirm
_ALL_SUBSETS = 10  # with more variables, only neighbours in the model's order are summed
_MOST_AMOUNTS = 60  # that a sum is tried with
_LARGEST_POWER = 9  # of ten, among them
_MOST_TERMS = 200  # beyond this, cancelling a fraction could take seconds
_LARGEST_DENOMINATOR = 10**6  # of a ratio


class FixedSum(NamedTuple):
    """The plane on which `members` add up to `amount`, as proportions add up to 1."""

    members: tuple[int, ...]
    amount: Expr  # in parameters


class FixedRatio(NamedTuple):
    """The plane on which `follower` is `factor` times `leader`, as by a symmetry."""

    follower: int
    leader: int
    factor: Expr


class Planes(NamedTuple):
    sums: tuple[FixedSum, ...] = ()
    ratios: tuple[FixedRatio, ...] = ()
    is_at_rest: bool = False  # the start is an equilibrium: the smallest plane of all


def planes_through(system: System, parameters: Array, start: Array) -> Planes:
    """`system` must already be without the parameters that are zero."""
    sums, state = sums_through(system, parameters, start), start.tolist()
    values = _rates_and_sizes(system)(start[None], parameters)[0].tolist()
    rates, sizes = values[: len(state)], values[len(state) :]
    if not (per_head := sorted([rate / x for rate, x in zip(rates, state, strict=True) if x])):
        return Planes(sums)
    idle = without_effect(system)
    moving = [
        k for k, rate in enumerate(rates) if not abs(rate) <= ON_THE_PLANE * sizes[k] < math.inf
    ]
    if system.is_autonomous and set(moving).issubset(idle):
        return Planes(sums, is_at_rest=True)
    closest = min(map(operator.sub, per_head[1:], per_head), default=math.inf)
    if not closest <= WORTH_A_CHECK * max(-per_head[0], per_head[-1]):
        return Planes(sums)
    return Planes(sums, _ratios_through(system, parameters, start))


def sums_through(system: System, parameters: Array, start: Array) -> tuple[FixedSum, ...]:
    """They share no member. A plane that plainly attracts needs no care, and is left out."""
    if not (planes := _invariant_sums(system)):
        return ()
    amounts = values_of(tuple(plane.amount for plane in planes), system.parameters, parameters)
    found: list[FixedSum] = []
    for plane, amount in zip(planes, amounts.tolist(), strict=True):
        members = start[list(plane.members)]
        is_on_it = members.min() >= 0 and abs(members.sum() - amount) < ON_THE_PLANE * amount
        if is_on_it and all(set(plane.members).isdisjoint(other.members) for other in found):
            found.append(plane)
    return tuple(found)


@shared()
def kept_on(system: System, planes: Planes, populations: frozenset[int]) -> System:
    """Equations that are the same on the planes, and under which no distance from them grows.

    The corrections are per head, so a population keeps its relative accuracy however rare it gets.
    """
    if planes == Planes():
        return system
    x, rates = system.variables, list(system.rates)
    for members, _ in planes.sums:
        drift = sympy.Add(*(rates[k] for k in members)) / sympy.Add(*(x[k] for k in members))
        for k in members:
            rates[k] -= x[k] * drift
    for follower, leader, factor in planes.ratios:
        scale = x[follower] / x[leader] if {follower, leader} <= populations else factor
        rates[follower] = sympy.Add(*(scale * term for term in sympy.Add.make_args(rates[leader])))
    if planes.is_at_rest:
        idle = without_effect(system)
        rates = [rate if k in idle else sympy.S.Zero for k, rate in enumerate(rates)]
    return System(x, system.parameters, tuple(rates), system.events, system.has_negative_parameters)


@shared()
def _rates_and_sizes(system: System) -> NativeFunction:
    """The rates, and then the summed sizes of each one's terms."""
    outputs = (*system.rates, *map(MAGNITUDE, system.rates))
    return NativeFunction(outputs, system.variables, system.parameters)


@shared()
def _invariant_sums(system: System) -> tuple[FixedSum, ...]:
    """Each group of variables is tried with each likely amount, at one random point."""
    size, generator = len(system.variables), np.random.default_rng(0)
    if size <= _ALL_SUBSETS:
        groups = [c for count in range(2, size + 1) for c in combinations(range(size), count)]
    else:
        groups = [tuple(range(a, b + 1)) for a, b in combinations(range(size), 2)]
        groups.sort(key=len)
    if not groups:
        return ()
    # A whole that is written as a number may have merged with others, as in 0.5*x*y/100.
    round_numbers = (sympy.Integer(10**power) for power in range(_LARGEST_POWER + 1))
    written = {abs(n) for rate in system.rates for n in rate.atoms(sympy.Integer) if abs(n) > 1}
    amounts = [*round_numbers, *system.parameters, *sorted(written)][:_MOST_AMOUNTS]
    parameters, point = (generator.uniform(0.5, 1, n) for n in (len(system.parameters), size))
    values = dict(zip(system.parameters, parameters.tolist(), strict=True))
    is_member = np.array([np.isin(range(size), group) for group in groups])
    rates = _rates_and_sizes(system)

    def is_level_at(amount: float) -> Flags:
        points = np.where(is_member, amount * point / (is_member @ point)[:, None], point)
        slopes = np.where(is_member, rates(points, parameters, generator.uniform())[:, :size], 0)
        return np.abs(slopes.sum(axis=1)) < WORTH_A_CHECK * np.abs(slopes).sum(axis=1)

    found: list[FixedSum] = []
    with np.errstate(all="ignore"):
        is_conserved = is_level_at(math.e)
        for amount in dict.fromkeys(amounts):
            for row in np.flatnonzero(is_level_at(values.get(amount) or float(amount))).tolist():
                plane = FixedSum(groups[row], amount)
                if not is_conserved[row] and _needs_keeping(system, plane):
                    found.append(plane)
    return tuple(sorted(found, key=lambda plane: len(plane.members)))


def _needs_keeping(system: System, plane: FixedSum) -> bool:
    """Whether the plane is invariant, and does not attract at a constant rate."""
    first, *others = (system.variables[k] for k in plane.members)
    on_the_plane = {first: plane.amount - sympy.Add(*others)}
    changes = [sympy.Add(*(system.rates[k] for k in plane.members))]
    for event in system.events:
        jumps = (v - system.variables[k] for k, v in event.assignments if k in plane.members)
        changes.append(sympy.Add(*jumps))
    if not all(_is_zero(change.xreplace(on_the_plane)) for change in changes):
        return False
    if expanded_size(changes[0]) > _MOST_TERMS:
        return True
    cofactor = sympy.expand(changes[0].diff(first))
    return bool(cofactor.has(*system.variables)) or evident_sign(cofactor) != -1


def _is_zero(expression: Expr) -> bool:
    return imbalance(expression, ()) is None


def _ratios_through(system: System, parameters: Array, start: Array) -> tuple[FixedRatio, ...]:
    """Variables are grouped while they grow alike per head, and split again where they do not."""
    rates = _rates_and_sizes(system)
    generator, is_there = np.random.default_rng(0), start != 0
    # Those that start at 0 may be fed alike, as the recovered of two equal patches are.
    units = np.where(is_there, start, np.abs(start).min(initial=1, where=is_there))

    def split(groups: Integers, point: Array, time: float) -> Integers:
        """Each group is known by its first member."""
        per_head = rates(point[None], parameters, time)[0, : len(start)] / units
        is_alike = np.abs(per_head[:, None] - per_head) <= WORTH_A_CHECK * np.abs(per_head).max()
        is_alike &= groups[:, None] == groups
        return (is_alike | np.eye(len(start), dtype=bool)).argmax(axis=1)

    with np.errstate(all="ignore"):
        leaders = split(is_there.astype(np.int64), start, 0.0)
        for _ in start:
            before, sizes = leaders, generator.uniform(0.5, 1, len(start))
            leaders = split(leaders, units * sizes[leaders], generator.uniform())
            if (leaders == before).all():
                break
    ratios = []
    for follower, leader in enumerate(leaders.tolist()):
        exact = units[follower] / units[leader]
        factor = Fraction(exact).limit_denominator(_LARGEST_DENOMINATOR)
        if follower != leader and abs(factor - exact) <= ON_THE_PLANE * abs(exact):
            ratios.append(FixedRatio(follower, leader, sympy.Rational(factor)))
    if not any(is_there[ratio.follower] for ratio in ratios):
        return ()
    symbols = system.parameters
    ties = equal_parameters(parameters, range(len(symbols)))
    as_symbols = tuple((symbols[k], symbols[first]) for k, first in ties)
    as_values = tuple(
        zip(symbols, map(sympy.Rational, map(repr, parameters.tolist())), strict=True)
    )
    if any(_keeps_ratios(system, tuple(ratios), known) for known in (as_symbols, as_values)):
        return tuple(ratio for ratio in ratios if is_there[ratio.follower])
    return ()


@shared()
def _keeps_ratios(
    system: System, ratios: tuple[FixedRatio, ...], known: tuple[tuple[Expr, Expr], ...]
) -> bool:
    x = system.variables
    on_the_plane = dict(known) | {x[k]: factor * x[leader] for k, leader, factor in ratios}
    changes = [dict(enumerate(system.rates))]
    changes += [dict(enumerate(x)) | dict(event.assignments) for event in system.events]
    return all(
        _is_zero(sympy.S(change[follower] - factor * change[leader]).xreplace(on_the_plane))
        for change in changes
        for follower, leader, factor in ratios
    )
