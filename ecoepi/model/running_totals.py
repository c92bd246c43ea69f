"""Running totals, such as cumulative cases or the catch so far, which feed nothing back."""

from dataclasses import replace

import numpy as np
import sympy
from scipy.optimize import linprog

from ecoepi.model.system import System
from ecoepi.model.totals import conserved_totals, weights_of
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import shared

_ROUNDING = 1e-12  # of a total's largest weight


def running_totals(
    system: System, parameters: Array, moving: tuple[int, ...] = ()
) -> tuple[int, ...]:
    """The variables that act on nothing, and that no conserved total keeps bounded.

    The recovered of a closed SIR model act on nothing either, but they are a class of the hosts.
    `system` must already be without the parameters that are zero.
    """
    idle = without_effect(system)
    if not idle or not (totals := conserved_totals(system, parameters, moving)):
        return idle
    weights = weights_of(totals, system, parameters)
    plain_totals = weights[(weights >= 0).all(axis=1)]
    return tuple(
        index
        for index in idle
        if not plain_totals[:, index].any()
        and not _is_in_a_positive_total(tuple(map(tuple, weights.tolist())), index)
    )


@shared()
def without_effect(system: System) -> tuple[int, ...]:
    """The variables that nothing depends on, but for others of their kind. Never all of them."""
    changes = [[rate] for rate in system.rates]
    for event in system.events:
        for index, value in event.assignments:
            changes[index].append(value - system.variables[index])
    triggers = [event.condition for event in system.events if event.condition is not None]
    idle: set[int] = set()
    while True:
        readers = [part for k, own in enumerate(changes) if k not in idle for part in own]
        read = set().union(*(sympy.S(reader).free_symbols for reader in (*readers, *triggers)))
        unread = {k for k, variable in enumerate(system.variables) if variable not in read}
        if unread == idle or len(unread) == len(changes):
            return tuple(sorted(idle))
        idle = unread


@shared()
def _is_in_a_positive_total(rows: tuple[tuple[float, ...], ...], index: int) -> bool:
    """Whether some combination of the totals has this variable, and no negative weight."""
    weights = np.nan_to_num(np.array(rows)).T
    if not weights[index].any():
        return False
    weights = weights / np.abs(weights).max(axis=1, keepdims=True).clip(np.finfo(float).tiny)
    search = linprog(
        np.zeros(len(rows)),
        A_ub=-weights,
        b_ub=np.full(len(weights), _ROUNDING),
        A_eq=weights[[index]],
        b_eq=[1.0],
        bounds=(None, None),
    )
    return bool(search.success)


@shared()
def standing_still(system: System, indices: tuple[int, ...]) -> System:
    """The same equations and events, but these variables never change."""
    if not indices:
        return system
    rates = tuple(sympy.S.Zero if k in indices else rate for k, rate in enumerate(system.rates))
    events = tuple(
        replace(event, assignments=tuple(a for a in event.assignments if a[0] not in indices))
        for event in system.events
    )
    return replace(system, rates=rates, events=events)
