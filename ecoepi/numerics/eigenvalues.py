"""Eigenvalues, with any real or imaginary part that cannot be told from zero set to zero.

A part counts as zero if changing each term of the Jacobian by `TOLERANCE` of its own size could
make it so. A slow rate beside a fast one is therefore still decided, in any units.
"""

import math
from operator import attrgetter

import flint
import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgeev

from ecoepi.numerics.arrays import Array, Eigenvalues
from ecoepi.runtime.caches import CACHE_SIZE, shared
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.runtime.kernels import kernel

Rows = list[list[float]]

TOLERANCE = 1e-11
# Parts above this share of the matrix's size are beyond the reach of rounding.
_CLEAR = 1e-5
# LAPACK's eigenvalues may be off by this share of the largest, so a smaller part has no sure sign.
_ROUNDING = 1e-13
# Changes of `TOLERANCE` must stay this far short of putting an eigenvalue on the imaginary axis.
_SAFETY = 5.0
_LAST_DIGITS = 1e-15  # of a complex eigenvalue, which the entries' own rounding can move
_REAL_THEN_IMAGINARY = attrgetter("real", "imag")


def eigenvalues(jacobian: Array, magnitudes: Array) -> Eigenvalues:
    """By ascending real part. `magnitudes` holds the summed sizes of each entry's terms."""
    entries, sizes = jacobian.tolist(), magnitudes.tolist()
    found: list[complex] = []
    for block in irreducible_blocks((magnitudes != 0).tobytes()):
        if len(block) == 1:
            i = block[0]
            found.append(_unless_zero(entries[i][i], sizes[i][i]))
            continue
        matrix, scale = ([[rows[i][j] for j in block] for i in block] for rows in (entries, sizes))
        found += _of_two(matrix, scale) if len(block) == 2 else _of_many(matrix, scale)
    return np.array(sorted(found, key=_REAL_THEN_IMAGINARY), complex)


def spectra(jacobians: Array, magnitudes: Array) -> Eigenvalues:
    """`eigenvalues` for many matrices, as far as real parts go. It is called where in doubt."""
    found = np.linalg.eigvals(jacobians).astype(np.complex128, copy=False)
    found.sort()
    for row in _in_doubt(found, jacobians, magnitudes).nonzero()[0].tolist():
        check_deadline()
        found[row] = eigenvalues(jacobians[row], magnitudes[row])
    return found


@kernel
def _in_doubt(found: Eigenvalues, jacobians: Array, magnitudes: Array) -> NDArray[np.bool_]:
    count, size = found.shape
    doubts, work = np.zeros(count, np.bool_), np.empty((size, 2 * size), np.complex128)
    for row in range(count):
        matrix, sizes = jacobians[row], magnitudes[row]
        largest = fastest = 0.0
        for i in range(size):
            fastest = max(fastest, abs(found[row, i]))
            for j in range(size):
                largest = max(largest, sizes[i, j])
        for value in found[row]:
            if abs(value.real) > _CLEAR * largest or value.imag < 0 or largest == 0:
                continue
            has_sign = abs(value.real) > _ROUNDING * fastest
            for i in range(size):  # LAPACK returns a decoupled entry as it is
                has_sign |= value.imag == 0 and value.real == matrix[i, i]
            if not (has_sign and _SAFETY * TOLERANCE * _pull(matrix, sizes, value.imag, work) < 1):
                doubts[row] = True
    return doubts


@kernel
def _pull(matrix: Array, sizes: Array, frequency: float, work: Eigenvalues) -> float:
    """The relative change in det(J - iω) when each entry of J changes by its size."""
    size = len(matrix)
    for i in range(size):
        for j in range(size):
            work[i, j] = matrix[i, j] - (1j * frequency if i == j else 0j)
            work[i, size + j] = 1.0 if i == j else 0.0
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            best = i if abs(work[i, k]) > abs(work[best, k]) else best
        pivot = work[best, k]
        if pivot == 0:
            return math.inf
        for j in range(2 * size):
            entry = work[best, j] / pivot
            work[best, j] = work[k, j]
            work[k, j] = entry
        for i in range(size):
            factor = work[i, k] if i != k else 0j
            for j in range(2 * size):
                work[i, j] -= factor * work[k, j]
    total = 0.0
    for i in range(size):
        for j in range(size):
            total += abs(work[j, size + i]) * sizes[i, j]
    return total


@shared(4 * CACHE_SIZE)
def irreducible_blocks(pattern: bytes) -> tuple[tuple[int, ...], ...]:
    """The groups of variables that all affect one another. Each has eigenvalues of its own."""
    size = math.isqrt(len(pattern))
    reach = np.frombuffer(pattern, bool).reshape(size, size) | np.eye(size, dtype=bool)
    for _ in range(size.bit_length()):
        reach = reach @ reach
    return tuple(dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in reach & reach.T))


def _unless_zero(value: float, size: float) -> float:
    return value if abs(value) > TOLERANCE * size else 0.0


def _of_two(matrix: Rows, scale: Rows) -> list[complex]:
    # Measured in a unit that keeps the products below from overflowing or underflowing.
    unit = max(scale[0][0], scale[1][1], math.sqrt(scale[0][1]) * math.sqrt(scale[1][0]))
    (a, b), (c, d) = ([value / unit for value in row] for row in matrix)
    (size_a, size_b), (size_c, size_d) = ([value / unit for value in row] for row in scale)
    coupling = abs(b) * size_c + abs(c) * size_b
    mean = _unless_zero(a + d, size_a + size_d) / 2
    determinant = _unless_zero(a * d - b * c, abs(a) * size_d + abs(d) * size_a + coupling)
    spread = _unless_zero((a - d) ** 2 / 4 + b * c, abs(a - d) * (size_a + size_d) + coupling)
    if determinant == 0:
        return [0.0, 2 * mean * unit]
    if spread <= 0:
        turning = math.sqrt(-spread if mean else abs(determinant))
        return [complex(mean, -turning) * unit, complex(mean, turning) * unit]
    larger = mean + math.copysign(math.sqrt(spread), mean)
    return [larger * unit, determinant / larger * unit]


def _of_many(matrix: Rows, scale: Rows) -> list[complex]:
    largest = max(map(max, scale))
    if not 1e-30 < largest < 1e30:  # LAPACK loses accuracy near the ends of the range of doubles
        unit = 2.0 ** math.frexp(largest)[1]
        rescaled = ([[value / unit for value in row] for row in rows] for rows in (matrix, scale))
        return [value * unit for value in _of_many(*rescaled)]
    real, imaginary, *_, failed = dgeev(matrix, compute_vl=0, compute_vr=0)
    found = list(map(complex, real.tolist(), imaginary.tolist()))
    clear = _CLEAR * largest
    if not failed and all(abs(v.real) > clear and not 0 < abs(v.imag) < clear for v in found):
        return found
    # Near zero, take the eigenvalues without rounding and measure how far each entry moves them.
    found = _without_rounding(matrix)
    reach = [0j] * len(found)
    for i, j in zip(*np.nonzero(np.array(scale)), strict=True):
        nudged = [list(row) for row in matrix]
        nudged[i][j] += TOLERANCE * scale[i][j]
        moved = _without_rounding(nudged)
        for k, value in enumerate(found):
            shift = min((other - value for other in moved), key=abs)
            reach[k] += complex(abs(shift.real), abs(shift.imag))
    return [
        complex(
            value.real if abs(value.real) > max(limit.real, _LAST_DIGITS * abs(value)) else 0.0,
            value.imag if abs(value.imag) > abs(limit) else 0.0,
        )
        for value, limit in zip(found, reach, strict=True)
    ]


def _without_rounding(matrix: Rows) -> list[complex]:
    exact = flint.fmpq_mat([[flint.fmpq(*v.as_integer_ratio()) for v in row] for row in matrix])
    roots = exact.charpoly().complex_roots()
    return [complex(root) for root, multiplicity in roots for _ in range(multiplicity)]
