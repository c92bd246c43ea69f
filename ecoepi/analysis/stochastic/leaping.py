"""Tau-leaping: many events of large populations in one step, with its error under control.

A step follows the mean path by the classical Runge-Kutta method, and draws each event's number from
a Poisson distribution about its rate's integral. It does so in two halves, and the second makes up
for what the first has strayed, which gives variances the second order too (Hu, Li and Min). Events
that change a small population are never leapt over: the first of them ends the step.
"""

import math

import numpy as np

from ecoepi.analysis.stochastic.draws import Stream, exponential, poisson, uniform
from ecoepi.analysis.stochastic.ledger import (
    EVENTS,
    LEAPS,
    PEAK,
    REPORTED,
    TIME,
    WORK,
    Indices,
    Ledger,
    report_before,
    set_count,
)
from ecoepi.analysis.stochastic.network import Code, Tables
from ecoepi.model.compile.calling import call_native
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

FEW = 100.0  # individuals. With more, the chance that one leap takes them all is below 1e-60
# The share of a population that may come or go in one leap. Variances err by about its square.
TURNOVER = 0.1
# The mean's estimated error in one leap, as a share of that leap's own standard deviation. The
# estimate is that of a second-order method, so the true error is far smaller.
DRIFT = 0.1
_MISPLACED_EVENTS = 0.01  # in one leap, where a rate is too low for a relative error to matter
_CLEARANCE = 4.0  # standard deviations between a leap and any switch on the state
_WORTHWHILE = 40.0  # events; fewer are drawn sooner one by one
_GROWTH = 1.25  # of the step, after one that passed
_HALVINGS = 24  # place a rare event within its step
_START, _FIRST_MIDDLE, _SECOND_MIDDLE, _END, _ON_THE_PATH, _STRAYED = range(6)


@kernel
def leap(
    code: Code, tables: Tables, constants: Array, ledger: Ledger, stop: float, most: int,
    stream: Stream,
) -> Stream:  # fmt: skip
    """Until `stop`, a condition may turn, `most` steps are tried, or leaping no longer pays."""
    sheet, counts, totals, account, truths, due, states = ledger
    columns, amounts, matters = tables.columns, tables.amounts, tables.matters
    events, width = columns.shape
    rates, numbers, is_common = np.empty((6, events)), np.empty(events), np.empty(events)
    middle, final = np.empty_like(counts), np.empty_like(counts)
    churn = np.empty_like(counts)
    first, second = np.empty_like(counts), np.empty_like(counts)
    spare = np.empty((2, tables.switch_count + len(truths) + 2))
    t, next_due, step = account[TIME], due[int(account[REPORTED])], math.inf
    while most > 0 and t < stop:
        most -= 1
        account[WORK] += 8 + 4 * events

        # The longest step that the turnover of each population allows.
        call_native(code.rates, t, counts, constants, rates, _START)
        common = rare = 0.0
        for k in range(len(counts)):
            first[k] = second[k] = 0.0
        for j in range(events):
            is_common[j] = 1.0
            for k in range(width):
                if matters[columns[j, k]] and counts[columns[j, k]] < FEW * abs(amounts[j, k]):
                    is_common[j] = 0.0
            common += rates[_START, j] * is_common[j]
            rare += rates[_START, j] * (1 - is_common[j])
            for k in range(width):
                flow = amounts[j, k] * rates[_START, j] * is_common[j]
                first[columns[j, k]] += max(flow, 0.0)
                second[columns[j, k]] -= min(flow, 0.0)
        for k in range(len(counts)):
            churn[k] = min(first[k], second[k])
            if matters[k] and first[k] + second[k] > 0:
                step = min(step, TURNOVER * counts[k] / max(first[k], second[k]))
        step = min(step, stop - t)
        if not _WORTHWHILE <= common * min(step, 1 / rare) < math.inf:
            break
        if next_due <= t:
            next_due = report_before(np.nextafter(t, math.inf), counts, due, states, account)
        limit = min(stop, next_due)
        span = min(step, limit - t)  # in an explosion, less than the rounding of t
        end = min(t + span, limit) if span < limit - t else limit

        if tables.is_forced:
            constants[0] = end
            call_native(code.ceiling, t, counts, constants, spare, 0)
            if not spare[0, 1] * span <= _MISPLACED_EVENTS:
                step = span / 2
                continue

        # The mean path, and its error beside the noise.
        for stage in range(_FIRST_MIDDLE, _END + 1):
            reach = span if stage == _END else span / 2
            for j in range(events):
                numbers[j] = reach * rates[stage - 1, j] * is_common[j]
            _move(counts, columns, amounts, numbers, final)
            call_native(code.rates, t + reach, final, constants, rates, stage)
        for k in range(len(counts)):
            first[k], second[k] = 0.0, 1.0
        is_accurate = True
        for j in range(events):
            bend = rates[_START, j] - rates[_FIRST_MIDDLE, j] - rates[_SECOND_MIDDLE, j]
            error = span * (bend + rates[_END, j]) / 6
            is_accurate &= is_common[j] > 0 or abs(error) <= _MISPLACED_EVENTS
            for k in range(width):
                amount = amounts[j, k] * is_common[j]
                first[columns[j, k]] += amount * error
                second[columns[j, k]] += amount * amount * span * rates[_FIRST_MIDDLE, j]
        for k in range(len(counts)):
            is_accurate &= first[k] ** 2 <= DRIFT**2 * second[k]

        if is_accurate and tables.switch_count:
            call_native(code.switches, t, counts, constants, spare, 0)
            for probe in range(2 * len(tables.is_counted)):
                k, side = probe // 2, 2 * (probe % 2) - 1
                kept = final[k]
                if second[k] > 1:
                    final[k] += side * _CLEARANCE * math.sqrt(second[k])
                call_native(code.switches, end, final, constants, spare, 1)
                final[k] = kept
                for switch in range(tables.switch_count):
                    is_accurate &= spare[0, switch] == spare[1, switch]
        if not is_accurate:
            step = span / 2
            continue

        # The share of the step that passes before the first rare event.
        wait, stream = exponential(stream)
        start = centre = finish = 0.0
        for j in range(events):
            weight = span * (1 - is_common[j])
            start += weight * rates[_START, j]
            centre += weight * (rates[_FIRST_MIDDLE, j] + rates[_SECOND_MIDDLE, j])
            finish += weight * rates[_END, j]
        share, meets_rare = 1.0, _integral(start, centre, finish, 1.0) > wait
        if meets_rare:
            share = shift = 0.5
            for _ in range(_HALVINGS):
                shift /= 2
                share += shift if _integral(start, centre, finish, share) < wait else -shift
            end = min(t + share * span, end)

        fired = 0.0
        for half in range(2):
            for j in range(events):
                centre = rates[_FIRST_MIDDLE, j] + rates[_SECOND_MIDDLE, j]
                mean = _integral(rates[_START, j], centre, rates[_END, j], share / 2)
                if half:
                    mean = _integral(rates[_START, j], centre, rates[_END, j], share) - mean
                    mean += share * (rates[_STRAYED, j] - rates[_ON_THE_PATH, j])
                numbers[j] = span * mean * is_common[j]
            if not half:
                _move(counts, columns, amounts, numbers, middle)
                call_native(code.rates, (t + end) / 2, middle, constants, rates, _ON_THE_PATH)
            for j in range(events):
                is_accurate &= numbers[j] < math.inf
                numbers[j], stream = poisson(numbers[j], stream)
                fired += numbers[j]
            if half:
                _move(middle, columns, amounts, numbers, final)
            else:
                _move(counts, columns, amounts, numbers, middle)
                call_native(code.rates, (t + end) / 2, middle, constants, rates, _STRAYED)
        for k in range(len(counts)):
            is_accurate &= not matters[k] or min(middle[k], final[k]) >= 0
        if not is_accurate:
            step = span / 2
            continue

        for k in range(len(counts)):
            if middle[k] != counts[k] or final[k] != counts[k]:
                peak = tables.places[PEAK, k]
                for before, after in ((counts[k], middle[k]), (middle[k], final[k])):
                    crest, stream = _crest(before, after, churn[k] * share * span, stream)
                    sheet[0, peak] = max(sheet[0, peak], crest)
                set_count(sheet, tables.places, k, final[k], end)
        t, step = end, _GROWTH * step
        account[LEAPS] += 1
        account[EVENTS] += fired

        if meets_rare:
            call_native(code.rates, t, counts, constants, rates, _END)
            rare = 0.0
            for j in range(events):
                rare += rates[_END, j] * (1 - is_common[j])
                totals[0, j] = rare
            if 0 < rare < math.inf:
                constants[0], stream = uniform(stream)
                call_native(code.fire, t, sheet, constants, sheet, 0)
                account[EVENTS] += 1
        if len(truths):
            call_native(code.conditions, t, counts, constants, spare, 0)
            for k in range(len(truths)):
                if spare[0, k] != truths[k]:
                    most = 0
    account[TIME] = t
    return stream


@kernel
def _move(start: Array, columns: Indices, amounts: Array, numbers: Array, end: Array) -> None:
    for k in range(len(start)):
        end[k] = start[k]
    for j in range(len(numbers)):
        for k in range(columns.shape[1]):
            end[columns[j, k]] += amounts[j, k] * numbers[j]


@kernel
def _crest(before: float, after: float, variance: float, stream: Stream) -> tuple[float, Stream]:
    """The highest count between two, drawn as that of a Brownian bridge."""
    rarity, stream = exponential(stream)
    rise = math.sqrt((after - before) ** 2 + 2 * variance * rarity) - abs(after - before)
    return max(before, after) + np.floor(max(rise / 2, 0.0)), stream


@kernel
def _integral(start: float, middles: float, end: float, share: float) -> float:
    """Over that share of a unit step, from the Runge-Kutta stages. `middles` is the sum of two."""
    square, cube = share * share, 2 * share * share * share / 3
    return (
        start * (share - 1.5 * square + cube)
        + middles * (square - cube)
        + end * (cube - square / 2)
    )
