"""Solve prepared chains in interval arithmetic: fast, and it reports any sign it cannot decide."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.equilibria.elimination import Triangulation
from ecoepi.analysis.equilibria.polynomials import Polynomial, coefficients
from ecoepi.numerics.arrays import Array, Integers
from ecoepi.runtime.kernels import kernel

GUARD, BEGIN, LINK, SURPLUS, NONZERO, EMIT = range(6)
EPSILON = float(np.finfo(float).eps)
MAX_BOXES = 256
# Outside this range a product of factors could leave the range of doubles unnoticed.
SAFE_EXPONENT = 280


class Program(NamedTuple):
    """Instructions (operation, face, variable, first polynomial, count) over a table of terms."""

    instructions: Integers
    polynomial_starts: Integers
    term_coefficients: Array
    factor_starts: Integers
    factors: Integers


def assemble(triangulations: Sequence[tuple[int, Triangulation]]) -> Program:
    """One program for many faces, each given with its number. No chain may have free variables."""
    instructions: list[tuple[int, ...]] = []
    polynomials: list[Polynomial] = []

    def add(operation: int, face: int, parts: Sequence[Polynomial] = (), variable: int = 0) -> None:
        instructions.append((operation, face, variable, len(polynomials), len(parts)))
        polynomials.extend(parts)

    for face, triangulation in triangulations:
        add(GUARD, face, triangulation.guards)
        for chain in triangulation.chains:
            add(BEGIN, face)
            for level, (variable, link) in enumerate(chain.links):
                add(LINK, face, coefficients(link, variable), variable)
                if level == 0 and chain.surplus:
                    add(SURPLUS, face, chain.surplus)
            add(NONZERO, face, chain.nonzero)
            add(EMIT, face)

    terms = [term for polynomial in polynomials for term in polynomial.terms()]
    powers = [[index for index, k in enumerate(p) for _ in range(int(k))] for p, _ in terms]
    return Program(
        np.array(instructions, np.int64).reshape(-1, 5),
        np.cumsum([0, *map(len, polynomials)], dtype=np.int64),
        np.array([float(coefficient) for _, coefficient in terms], float),
        np.cumsum([0, *map(len, powers)], dtype=np.int64),
        np.array([index for factors in powers for index in factors], np.int64),
    )


@kernel
def run_program(
    instructions: Integers,
    polynomial_starts: Integers,
    term_coefficients: Array,
    factor_starts: Integers,
    factors: Integers,
    parameters: Array,
    size: int,
) -> tuple[Array, Array, Integers, Integers]:
    """Returns points, their relative widths, their faces, and the faces left in doubt."""
    table = (polynomial_starts, term_coefficients, factor_starts, factors)
    width = size + len(parameters)
    boxes, spare = np.empty((MAX_BOXES, 2, width)), np.empty((MAX_BOXES, 2, width))
    origin = np.zeros((2, width))
    for index in range(len(parameters)):
        origin[0, size + index] = origin[1, size + index] = abs(parameters[index])
    points, widths = np.empty((MAX_BOXES, size)), np.zeros(MAX_BOXES)
    faces, doubtful = np.empty(MAX_BOXES, np.int64), np.empty(len(instructions), np.int64)
    count = found = doubts = 0

    for row in range(len(instructions)):
        operation, face, variable = instructions[row, 0], instructions[row, 1], instructions[row, 2]
        first, parts = instructions[row, 3], instructions[row, 4]
        if doubts and doubtful[doubts - 1] == face:
            continue
        if operation in (GUARD, BEGIN):
            _copy(origin, boxes[0])
            count = 1
        sure, kept = True, 0
        for box in range(count if operation != BEGIN else 0):
            bounds = np.empty((2, parts))
            decided = 0
            for part in range(parts):
                bounds[0, part], bounds[1, part] = _enclose(table, first + part, boxes[box])
                decided += bounds[0, part] > 0 or bounds[1, part] < 0
            if operation == LINK:
                roots = _positive_roots(bounds)
                sure = sure and not (len(roots) and math.isnan(roots[0, 0]))
                sure = sure and kept + len(roots) <= MAX_BOXES
                for root in range(len(roots) if sure else 0):
                    _copy(boxes[box], spare[kept])
                    spare[kept, 0, variable], spare[kept, 1, variable] = (
                        roots[root, 0],
                        roots[root, 1],
                    )
                    kept += 1
            elif operation == SURPLUS:
                sure = sure and decided > 0
            elif operation != EMIT:
                sure = sure and decided == parts
            elif found == MAX_BOXES:
                sure = False
            else:
                for index in range(size):
                    low, high = boxes[box, 0, index], boxes[box, 1, index]
                    points[found, index] = (low + high) / 2
                    widths[found] = max(widths[found], (high - low) / low if high > 0 else 0.0)
                faces[found] = face
                found += 1
        if operation in (LINK, SURPLUS):
            boxes, spare, count = spare, boxes, kept
        if not sure:
            doubtful[doubts] = face
            doubts += 1
    return points[:found], widths[:found], faces[:found], doubtful[:doubts]


@kernel
def _copy(source: Array, target: Array) -> None:
    for index in range(source.shape[1]):
        target[0, index], target[1, index] = source[0, index], source[1, index]


@kernel
def _enclose(
    table: tuple[Integers, Array, Integers, Integers], polynomial: int, box: Array
) -> tuple[float, float]:
    """Bounds on a polynomial over a box of positive numbers, rounding included."""
    polynomial_starts, term_coefficients, factor_starts, factors = table
    low = high = low_carry = high_carry = slack = 0.0
    for term in range(polynomial_starts[polynomial], polynomial_starts[polynomial + 1]):
        small = large = abs(term_coefficients[term])
        for factor in range(factor_starts[term], factor_starts[term + 1]):
            small *= box[0, factors[factor]]
            large *= box[1, factors[factor]]
            if not (small > 10.0**-SAFE_EXPONENT and large < 10.0**SAFE_EXPONENT):
                return math.nan, math.nan
        # Half a unit for reading each factor, half for each product, and the rest for the sum.
        slack += (factor_starts[term + 1] - factor_starts[term] + 3) * EPSILON * large
        if term_coefficients[term] < 0:
            small, large = -large, -small
        low, low_carry = _compensated_add(low, low_carry, small)
        high, high_carry = _compensated_add(high, high_carry, large)
    return low - slack, high + slack


@kernel
def _compensated_add(total: float, carry: float, value: float) -> tuple[float, float]:
    corrected = value - carry
    result = total + corrected
    return result, (result - total) - corrected


@kernel
def _sign(bounds: Array, low: float, high: float) -> int:
    """The sign of a polynomial with interval coefficients on [low, high]; 0 if undecided."""
    least = most = size = 0.0
    for power in range(bounds.shape[1] - 1, -1, -1):
        least = least * (low if least > 0 else high) + bounds[0, power]
        most = most * (high if most > 0 else low) + bounds[1, power]
        size = size * high + max(abs(bounds[0, power]), abs(bounds[1, power]))
    slack = 2 * bounds.shape[1] * EPSILON * size + 10.0**-SAFE_EXPONENT
    return 1 if least > slack else -1 if most < -slack else 0


@kernel
def _positive_roots(bounds: Array) -> Array:
    """Enclosures of all positive roots, ascending; one row of NaN if they cannot be told apart.

    Between two roots of its derivative a polynomial has at most one root, so the roots of each
    derivative in turn bracket those of the next.
    """
    undecided = np.full((1, 2), math.nan)
    order = bounds.shape[1] - 1
    lead = max(bounds[0, order], -bounds[1, order])
    last = max(bounds[0, 0], -bounds[1, 0])
    if not (lead > 0 and last > 0):
        return undecided
    if order == 1:
        root = np.empty((1, 2))
        root[0, 0] = last / max(bounds[1, 1], -bounds[0, 1]) * (1 - 2 * EPSILON)
        root[0, 1] = max(bounds[1, 0], -bounds[0, 0]) / lead * (1 + 2 * EPSILON)
        return root[: int((bounds[0, 0] > 0) != (bounds[0, 1] > 0))]
    # Fujiwara's bounds: every root lies between these.
    floor, ceiling = math.inf, 0.0
    for power in range(order + 1):
        size = max(bounds[1, power], -bounds[0, power])
        if not math.isfinite(size):
            return undecided
        if power < order:
            ceiling = max(ceiling, 3 * (size / lead) ** (1 / (order - power)))
        if power > 0:
            floor = min(floor, (last / size) ** (1 / power) / 3)

    roots, count = np.empty((order + 1, 2)), 0
    for level in range(order - 1, -1, -1):
        derived = np.empty((2, order - level + 1))
        for power in range(order - level + 1):
            weight = 1.0
            for k in range(level):
                weight *= power + level - k
            low, high = weight * bounds[0, power + level], weight * bounds[1, power + level]
            pad = level * EPSILON * max(abs(low), abs(high))
            derived[0, power], derived[1, power] = low - pad, high + pad
        roots[count, 0] = roots[count, 1] = ceiling
        turns, turn_count, count = roots.copy(), count + 1, 0
        left, left_sign = floor, _sign(derived, floor, floor)
        for turn in range(turn_count):
            right_sign = _sign(derived, turns[turn, 0], turns[turn, 1])
            if left_sign * right_sign == 0:
                return undecided
            if left_sign != right_sign:
                roots[count, 0], roots[count, 1] = _narrow(derived, left, turns[turn, 0], left_sign)
                count += 1
            left, left_sign = turns[turn, 1], right_sign
    return roots[:count]


@kernel
def _narrow(bounds: Array, low: float, high: float, low_sign: int) -> tuple[float, float]:
    """Shrink a bracket around its one root for as long as the signs at its ends are certain.

    Newton's method only proposes where to look. The signs alone move the ends.
    """
    middle, step, last_step, blur = low, math.nan, math.inf, 0.0
    while high - low > 4 * EPSILON * high:
        if high < 2 * low and low < middle - step < high and abs(step) < last_step / 2:
            middle, last_step = middle - step, abs(step)
        else:
            middle = math.sqrt(low) * math.sqrt(high) if high > 2 * low else (low + high) / 2
            last_step = high - low
        sign = _sign(bounds, middle, middle)
        step, blur = _newton_step(bounds, middle)
        if sign == 0:
            break
        low, high = (middle, high) if sign == low_sign else (low, middle)
    gap = 8 * EPSILON * middle
    if gap < blur < high - low:
        gap = blur
    while middle - gap > low or middle + gap < high:
        if middle - gap > low and _sign(bounds, middle - gap, middle - gap) == low_sign:
            low = middle - gap
        if middle + gap < high and _sign(bounds, middle + gap, middle + gap) == -low_sign:
            high = middle + gap
        gap *= 2
    return low, high


@kernel
def _newton_step(bounds: Array, x: float) -> tuple[float, float]:
    """The step for the middle of the coefficients' bounds, and how far they blur the root."""
    value = slope = spread = 0.0
    for power in range(bounds.shape[1] - 1, -1, -1):
        slope = slope * x + value
        value = value * x + (bounds[0, power] + bounds[1, power]) / 2
        spread = spread * x + (bounds[1, power] - bounds[0, power]) / 2
    return value / slope, spread / abs(slope)
