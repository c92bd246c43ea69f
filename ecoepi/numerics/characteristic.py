"""The characteristic polynomial of a small matrix, and what it shows without its roots.

Coefficients come with the highest power first.

Sources: Wilkinson, The Algebraic Eigenvalue Problem, for the polynomial and for Bairstow's method;
Gantmacher, The Theory of Matrices, for Routh's table.
"""

import math
from typing import NamedTuple

from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

_MOST_ITERATIONS = 12  # of Bairstow's method, which starts from a neighbouring matrix's factor
_CONVERGED = 1e-9  # its last relative correction, which is then squared
_ZERO_PIVOT = 1e-100  # stands for an exact 0 in Routh's table
_NO_DAMPING = 1e-9  # of a pair's frequency: a smaller real part is rounding


class RootPair(NamedTuple):
    """The factor λ² - total λ + product. For the pair ±iω it has total = 0 and product = ω².

    Both stay smooth where the two roots meet and turn real, which the roots themselves do not.
    """

    total: float
    product: float


@kernel
def characteristic_polynomials(matrix: Array, size: int, table: Array) -> None:
    """Row `size` of `table` gets the polynomial of the leading block, which is overwritten.

    The block is brought to Hessenberg form. Row k then gets the polynomial of the first k rows and
    columns of that, from the rows before it.
    """
    for k in range(1, size - 1):
        best = k
        for i in range(k + 1, size):
            if abs(matrix[i, k - 1]) > abs(matrix[best, k - 1]):
                best = i
        for j in range(size):
            matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        for i in range(size):
            matrix[i, k], matrix[i, best] = matrix[i, best], matrix[i, k]
        if matrix[k, k - 1] == 0:
            continue
        for i in range(k + 1, size):
            factor = matrix[i, k - 1] / matrix[k, k - 1]
            for j in range(size):
                matrix[i, j] -= factor * matrix[k, j]
            for j in range(size):
                matrix[j, k] += factor * matrix[j, i]
    table[0, 0] = 1.0
    for k in range(1, size + 1):
        for j in range(k + 1):
            table[k, j] = table[k - 1, j] if j < k else 0.0
        subdiagonal = 1.0  # the product of its entries below row i
        for i in range(k - 1, -1, -1):
            for j in range(i + 1):
                table[k, j + k - i] -= subdiagonal * matrix[i, k - 1] * table[i, j]
            if i > 0:
                subdiagonal *= matrix[i, i - 1]


@kernel
def root_pair_near(coefficients: Array, degree: int, guess: RootPair) -> RootPair:
    """Bairstow's method: Newton's, on the remainder of the division by the quadratic."""
    total, product = guess
    for _ in range(_MOST_ITERATIONS):
        b0 = b1 = c0 = c1 = c2 = 0.0  # the last terms of that division, and of a second one
        for k in range(degree + 1):
            b0, b1 = coefficients[k] + total * b0 - product * b1, b0
            if k < degree:
                c0, c1, c2 = b0 + total * c0 - product * c1, c0, c1
        determinant = c1 * c1 - c0 * c2
        total_change = (b0 * c2 - b1 * c1) / determinant
        product_change = (b0 * c1 - b1 * c0) / determinant
        allowed = _CONVERGED**2 * (total**2 + abs(product))
        total, product = total + total_change, product + product_change
        if total_change * total_change + abs(product_change) * _CONVERGED <= allowed:
            break
    return RootPair(total, product)


@kernel
def routh_column(coefficients: Array, degree: int) -> int:
    """Replace them by the first column of Routh's table. Returns its number of sign changes,
    which is that of the roots with a positive real part.

    The last three entries are the coefficients of a quadratic. Where its damping is only rounding,
    as at a centre, it is given a stable sign, so that the count does not flicker.
    """
    for k in range(degree):
        if coefficients[k + 1] == 0:
            coefficients[k + 1] = _ZERO_PIVOT
        for j in range(k + 2, degree, 2):
            coefficients[j] -= coefficients[k] / coefficients[k + 1] * coefficients[j + 1]
    if degree >= 2:
        least = _NO_DAMPING * math.sqrt(abs(coefficients[degree - 2] * coefficients[degree]))
        if abs(coefficients[degree - 1]) < least:
            coefficients[degree - 1] = math.copysign(least, coefficients[degree - 2])
    changes = 0
    for k in range(degree):
        if (coefficients[k] < 0) != (coefficients[k + 1] < 0):
            changes += 1
    return changes
