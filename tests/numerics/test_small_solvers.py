import numpy as np
import pytest

from ecoepi.numerics import characteristic, elimination
from ecoepi.numerics.arclength import NO_EDGE, step_within
from ecoepi.numerics.least_norm import Block, least_norm_solution


def random_matrix(rows, columns):
    matrix = np.random.default_rng(rows).standard_normal((rows, columns))
    matrix[0, 0] = 0  # so that rows must be exchanged
    return matrix


@pytest.mark.parametrize("size", [2, 3, 7])
def test_elimination_agrees_with_lapack(size):
    system = random_matrix(size, size + 2)
    matrix, sides = system[:, :size].copy(), system[:, size:].copy()
    expected = np.linalg.solve(matrix, sides)
    assert elimination.determinant(matrix.copy(), size) == pytest.approx(np.linalg.det(matrix))
    elimination.solve(system, size, 2)
    assert system[-2:, size:] == pytest.approx(expected[-2:])
    vector = sides[:, 0].copy()
    elimination.solve_factorized(matrix, elimination.factorize(matrix), vector)
    assert vector == pytest.approx(expected[:, 0])


@pytest.mark.parametrize("size", [2, 3, 7])
def test_the_characteristic_polynomial_counts_the_unstable_roots(size):
    matrix, table = random_matrix(size, size), np.zeros((size + 1, size + 1))
    characteristic.characteristic_polynomials(matrix.copy(), size, table)
    assert table[size] == pytest.approx(np.poly(matrix))
    unstable = (np.linalg.eigvals(matrix).real > 0).sum()
    assert characteristic.routh_column(table[size], size) == unstable


@pytest.mark.parametrize(("damping", "unstable"), [(1e-15, 0), (-1e-15, 0), (-1e-6, 2)])
def test_rounding_does_not_make_a_centre_unstable(damping, unstable):
    assert characteristic.routh_column(np.array([1, damping, 4.0]), 2) == unstable


def test_a_pair_of_roots_is_refined():
    coefficients = np.poly([0.1 + 2j, 0.1 - 2j, -3]).real
    pair = characteristic.root_pair_near(coefficients, 3, characteristic.RootPair(0.0, 3.5))
    assert pair == pytest.approx((0.2, 4.01))


def test_a_step_ends_on_the_first_edge_that_it_meets():
    point, tangent, box = np.zeros(3), np.array([9.0, 1.0, -2.0]), np.array([[-1.0, -1], [1, 1]])
    assert step_within(point, tangent, 0.25, box) == (0.25, NO_EDGE)
    assert step_within(point, tangent, 3.0, box) == (0.5, 2)


def test_the_least_norm_solution_is_the_pseudoinverses():
    matrix, side = random_matrix(3, 5), np.array([1.0, -2, 3])
    blocks = [Block(np.arange(3)[:, None], np.arange(5), matrix)]
    assert least_norm_solution(blocks, 5, side, 1e-10) == pytest.approx(
        np.linalg.pinv(matrix) @ side
    )
