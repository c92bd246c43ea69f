"""Linear totals that the equations conserve, such as S + I + R."""

import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from ecoepi.model.algebra import terms_of
from ecoepi.model.compile.native import values_of
from ecoepi.model.symbolic import TIME, Expr, expanded_size
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

Row = tuple[Expr, ...]

_MOST_TERMS = 200  # beyond this, multiplying out a rate costs more than it can show
_POINT_BITS = 96  # no determinant of a model vanishes at so random a point by chance


@dataclass(frozen=True)
class Total:
    weights: Row  # one for each variable, in parameters
    pivot: int  # a variable with weight 1 here, and 0 in every other total
    amount: Expr | None = None  # in parameters, where the start does not set it


@dataclass(frozen=True, eq=False)
class SystemOnTotals(System):
    """The same equations, for the states at which each total has its amount."""

    totals: tuple[Total, ...] = ()
    amounts: tuple[Expr, ...] = ()


def totals_of(system: System) -> tuple[Total, ...]:
    return system.totals if isinstance(system, SystemOnTotals) else ()


@shared()
def free_variables(system: System) -> list[int]:
    """Those that remain when each total is used to eliminate one."""
    pivots = {total.pivot for total in totals_of(system)}
    return [index for index in range(len(system.variables)) if index not in pivots]


@shared()
def resting_conditions(system: System) -> tuple[Expr, ...]:
    """What vanishes at an equilibrium. A total takes the place of the rate that it implies."""
    conditions = list(system.rates)
    if isinstance(system, SystemOnTotals):
        for total, amount in zip(system.totals, system.amounts, strict=True):
            terms = (w * x for w, x in zip(total.weights, system.variables, strict=True))
            conditions[total.pivot] = amount - sympy.Add(*terms)
    return tuple(conditions)


def along_totals(system: System, row: Sequence[Expr], column: int) -> Expr:
    """What a row of the Jacobian gains at `column`, as the eliminated variables make way."""
    return -sympy.Add(*(row[total.pivot] * total.weights[column] for total in totals_of(system)))


def conserved_totals(
    system: System, parameters: Array, moving: tuple[int, ...] = ()
) -> tuple[Total, ...]:
    """Those that hold at `parameters`, and go on holding as the parameters `moving` change.

    Parameters with equal values count as one, so births at the rate of deaths conserve a total.
    `system` must already be without the parameters that are zero.
    """
    rows, involved = _balances(system)
    if not rows:
        return ()
    return _totals(system, equal_parameters(parameters, (k for k in involved if k not in moving)))


def equal_parameters(parameters: Array, among: Iterable[int]) -> tuple[tuple[int, int], ...]:
    """Each that has the value of an earlier one, with the first that has it."""
    first_with: dict[float, int] = {}
    ties = ((k, first_with.setdefault(parameters[k], k)) for k in among)
    return tuple(tie for tie in ties if tie[0] != tie[1])


def weights_of(totals: tuple[Total, ...], system: System, parameters: Array) -> Array:
    """A row for each total."""
    entries = tuple(weight for total in totals for weight in total.weights)
    values = values_of(entries, system.parameters, parameters)
    return values.reshape(len(totals), len(system.variables))


def basis_on_totals(system: System, parameters: Array) -> Array:
    """A column for each of `free_variables`: how all variables move when it does."""
    totals, free = totals_of(system), free_variables(system)
    basis = np.eye(len(system.variables))[:, free]
    if totals:
        basis[[total.pivot for total in totals]] = -weights_of(totals, system, parameters)[:, free]
    return basis


@shared()
def _balances(system: System) -> tuple[list[Row], list[int]]:
    """The rows that a total's weights must cancel, and the parameters in them; none if hopeless."""
    size, moving = len(system.variables), (*system.variables, TIME)
    changes = [dict(enumerate(system.rates))]
    changes += [
        {index: value - system.variables[index] for index, value in event.assignments}
        for event in system.events
    ]
    table: dict[tuple[int, Expr], list[Expr]] = {}
    for number, change in enumerate(changes):
        for index, expression in change.items():
            for term in terms_of(_with_sums_in_order(expression), moving):
                factor, shape = term.as_independent(*moving, as_Add=False)
                table.setdefault((number, shape), [sympy.S.Zero] * size)[index] += factor
    # A term that only one variable has, and that no choice of equal parameters removes, bars it.
    left, rows = set(range(size)), list(map(tuple, table.values()))
    while True:
        owners = ([(i, row[i]) for i in left if row[i] != 0] for row in rows)
        barred = {own[0][0] for own in owners if len(own) == 1 and not _can_cancel(own[0][1])}
        if not barred:
            break
        left -= barred
    if not left:
        return [], []
    used = set().union(*(row[i].free_symbols for row in rows for i in left))
    return rows, [k for k, symbol in enumerate(system.parameters) if symbol in used]


def _with_sums_in_order(expression: Expr) -> Expr:
    """Numbers taken out of denominators, so that x/(2 + 2*y) and x/(1 + y) have one shape."""
    if expanded_size(expression) > _MOST_TERMS:
        return expression
    return expression.replace(
        lambda part: part.is_Pow and part.base.is_Add and part.exp.is_Integer,
        lambda part: sympy.Mul(*(factor**part.exp for factor in part.base.primitive())),
    )


def _can_cancel(factor: Expr) -> bool:
    return (
        bool(factor.has(sympy.Add)) and factor.xreplace(dict.fromkeys(factor.free_symbols, 1)) == 0
    )


@shared()
def _totals(system: System, ties: tuple[tuple[int, int], ...]) -> tuple[Total, ...]:
    same = {system.parameters[k]: system.parameters[first] for k, first in ties}
    rows = sympy.Matrix([[entry.xreplace(same) for entry in row] for row in _balances(system)[0]])
    # Whatever is not rational in the parameters stands as a symbol of its own.
    opaque = {
        part: sympy.Dummy()
        for part in rows.atoms(sympy.Function, sympy.Pow, sympy.NumberSymbol)
        if not (part.is_Pow and part.exp.is_Integer)
    }
    rational = rows.xreplace(opaque)
    if not (telling := _independent_rows(rational)) or len(telling) == rows.cols:
        return ()
    basis = DomainMatrix.from_Matrix(rational[telling, :]).to_field().nullspace()
    echelon, pivots = basis.rref()
    weights = echelon.to_Matrix().xreplace({dummy: part for part, dummy in opaque.items()})
    return tuple(Total(tuple(weights.row(k)), pivot) for k, pivot in enumerate(pivots))


def _independent_rows(matrix: Expr) -> list[int]:
    """The simplest that span the rest, found at one point: with symbols that can take minutes."""
    generator = random.Random(0)
    symbols = sorted(matrix.free_symbols, key=sympy.default_sort_key)
    point = {symbol: sympy.Integer(generator.getrandbits(_POINT_BITS)) for symbol in symbols}
    order = sorted(range(matrix.rows), key=lambda k: sympy.count_ops(matrix.row(k)))
    _, pivots = DomainMatrix.from_Matrix(matrix[order, :].xreplace(point).T).to_field().rref()
    return [order[k] for k in pivots]
