"""Linear algebra on stacks of small matrices."""

import math

import numpy as np
from numpy.typing import NDArray

from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel


@kernel
def products(matrices: Array, is_last: NDArray[np.bool_], limit: float) -> tuple[Array, Array]:
    """The running product, and its growth by a measure that no change of units alters.

    It starts afresh after a matrix that `is_last`, or that takes the growth past `limit`.
    """
    count, n, _ = matrices.shape
    running, growth = np.zeros((count, n, n)), np.zeros(count)
    for k in range(count):
        is_first = k == 0 or is_last[k - 1] or growth[k - 1] > limit
        for i in range(n):
            for j in range(n):
                total = matrices[k, i, j] if is_first else 0.0
                for inner in range(0 if is_first else n):
                    total += matrices[k, i, inner] * running[k - 1, inner, j]
                running[k, i, j] = total
        for i in range(n):
            for j in range(i + 1):
                growth[k] = max(growth[k], math.sqrt(abs(running[k, i, j] * running[k, j, i])))
    return running, growth


@kernel
def orthogonalise(matrices: Array, start: Array) -> tuple[Array, Array]:
    """Carry a frame through the matrices, by QR at each. Returns it, and the triangles."""
    n, width = start.shape
    frame, vector, triangles = start.copy(), np.zeros(n), np.zeros((len(matrices), width, width))
    for k in range(len(matrices)):
        for column in range(width):
            for i in range(n):
                vector[i] = 0.0
                for j in range(n):
                    vector[i] += matrices[k, i, j] * frame[j, column]
            for turn in range(2 * column):  # Gram and Schmidt's method needs a second pass
                earlier, overlap = turn % column, 0.0
                for i in range(n):
                    overlap += frame[i, earlier] * vector[i]
                for i in range(n):
                    vector[i] -= overlap * frame[i, earlier]
                triangles[k, earlier, column] += overlap
            square = 0.0
            for i in range(n):
                square += vector[i] ** 2
            triangles[k, column, column] = math.sqrt(square)
            for i in range(n):
                frame[i, column] = vector[i] / triangles[k, column, column]
    return frame, triangles


def perpendiculars(normals: Array) -> Array:
    """For each stack of rows, orthonormal columns at right angles to them all."""
    count, rows, size = normals.shape
    if not rows:
        return np.broadcast_to(np.eye(size), (count, size, size))
    return np.asarray(np.linalg.qr(normals.swapaxes(1, 2), mode="complete")[0][:, :, rows:])


def restricted(matrices: Array, bases: Array) -> Array:
    """Each of `matrices`, from the basis before it to the one after."""
    return np.ascontiguousarray(bases[1:].swapaxes(1, 2) @ matrices @ bases[:-1])


def spectral_radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max(initial=0))
