"""The sudden changes of `at`, `every` and `when`, made with whole individuals."""

import math

import numpy as np

from ecoepi.analysis.stochastic.draws import Stream, uniform
from ecoepi.analysis.stochastic.ledger import (
    CHATTER,
    ENDING,
    TIME,
    UNDEFINED,
    WORK,
    Ledger,
    set_count,
)
from ecoepi.analysis.stochastic.network import Code, Tables
from ecoepi.model.compile.calling import call_native
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

_MOST_AT_ONCE = 1000  # more changes in one instant are setting each other off for ever
_WORK_OF_A_CHANGE = 50.0
_SAME_AMOUNT = 1e-6  # of an individual: above the rounding of a billion, and too rare to be seen


@kernel
def make_changes(
    code: Code, tables: Tables, constants: Array, ledger: Ledger, pending: Array, stream: Stream
) -> Stream:
    """Those that are `pending` or whose conditions have turned true, in the order written."""
    counts, account, truths = ledger.counts, ledger.account, ledger.truths
    t, membership = account[TIME], tables.membership
    values = np.empty((1, len(tables.assigned) + len(truths)))
    changes = np.empty(membership.shape[1])
    for _ in range(_MOST_AT_ONCE):
        account[WORK] += _WORK_OF_A_CHANGE
        call_native(code.conditions, t, counts, constants, values, 0)
        for k in range(len(truths)):
            if values[0, k] > truths[k]:
                pending[tables.triggered[k]] = 1.0
            truths[k] = values[0, k]
        event = 0
        while event < len(pending) and not pending[event]:
            event += 1
        if event == len(pending):
            return stream
        pending[event] = 0.0

        call_native(code.assigned, t, counts, constants, values, 0)
        for k in range(len(changes)):
            changes[k] = 0.0
        for place in range(tables.first_assigned[event], tables.first_assigned[event + 1]):
            k, value = tables.assigned[place], values[0, place]
            if not abs(value) < math.inf:
                account[ENDING] = UNDEFINED
                return stream
            if tables.is_counted[k]:
                changes[k] = max(value, 0.0) - counts[k]
            else:
                counts[k] = value
        offset, stream = uniform(stream)
        whole = _in_whole_individuals(changes, offset)
        for column in range(len(membership)):
            change = 0.0
            for k in range(len(whole)):
                change += membership[column, k] * whole[k]
            if change:
                set_count(ledger.sheet, tables.places, column, counts[column] + change, t)
    account[ENDING] = CHATTER
    return stream


@kernel
def _in_whole_individuals(changes: Array, offset: float) -> Array:
    """Rounded up or down by chance, so that each keeps its mean and what leaves also arrives."""
    whole = np.empty_like(changes)
    gained = lost = offset
    for k in range(len(changes)):
        amount, has_opposite = abs(changes[k]), False
        for other in changes:
            has_opposite |= abs(other + changes[k]) < _SAME_AMOUNT
        if abs(amount - np.rint(amount)) < _SAME_AMOUNT:
            amount = np.rint(amount)
        elif has_opposite:
            amount = np.floor(amount + offset)
        elif changes[k] > 0:
            amount, gained = divmod(gained + amount, 1.0)
        else:
            amount, lost = divmod(lost + amount, 1.0)
        whole[k] = math.copysign(amount, changes[k])
    return whole
