from itertools import product

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.stability.gershgorin import gershgorin
from ecoepi.analysis.stability.jury import passes_jury
from ecoepi.analysis.stability.routh_hurwitz import routh_hurwitz


def random_matrices():
    generator = np.random.default_rng(5)
    for size in [*range(1, 7)] * 40:
        shift = generator.uniform(0, 1.5 * size) * np.eye(size)
        yield (generator.standard_normal((size, size)) - shift) * generator.uniform(0.05, 0.6)


def abscissa(matrix):
    return np.linalg.eigvals(matrix).real.max()


def chain(size, damped):
    matrix = np.eye(size, k=-1) - np.eye(size, k=1)
    matrix[damped, damped] = -1
    return matrix


def test_each_criterion_agrees_with_the_eigenvalues():
    seen = set()
    for matrix in random_matrices():
        values, test, discs = np.linalg.eigvals(matrix), routh_hurwitz(matrix), gershgorin(matrix)
        assert test.coefficients == pytest.approx(np.poly(matrix)[1:], rel=1e-7)
        assert test.stable == (values.real.max() < 0)
        assert passes_jury(matrix) == (np.abs(values).max() < 1)
        assert (np.abs(values[:, None] - discs.centres) <= discs.radii + 1e-12).any(axis=1).all()
        assert test.stable or not discs.prove_stability
        seen.add((test.stable, passes_jury(matrix), discs.prove_stability))
    assert len(seen) == 6


def test_a_condition_on_the_boundary_is_zero_despite_rounding():
    companion = 0.1 * np.array([[0, 1, 0], [0, 0, 1], [-0.21, -0.7, -0.3]])
    assert np.sign(routh_hurwitz(companion).conditions).tolist() == [1, 0, 1]


def test_sign_stability_is_stability_for_all_magnitudes():
    """Over every 3x3 pattern with no positive diagonal entry, up to the order of that diagonal."""
    generator, stable_count = np.random.default_rng(6), 0
    for damped, others in product(range(4), product((-1, 0, 1), repeat=6)):
        signs = -np.diag(np.arange(3) < damped).astype(float)
        signs[~np.eye(3, dtype=bool)] = others
        samples = signs * np.exp(2.5 * generator.standard_normal((60, 3, 3)))
        verdict = ecoepi.sign_stability(signs).stable
        assert verdict == (abscissa(samples) < -1e-13), signs
        stable_count += verdict
    assert stable_count > 50


def test_the_colour_test_catches_the_chain_that_the_five_conditions_miss():
    result = ecoepi.sign_stability(chain(5, 2))
    assert [condition.met for condition in result.conditions] == [True] * 5 + [False]
    assert abscissa(chain(5, 2)) == pytest.approx(0, abs=1e-12)
    assert ecoepi.sign_stability(chain(5, 0)).stable
    assert ecoepi.sign_stability(chain(40, 0)).stable


def test_the_offending_loop_is_named():
    result = ecoepi.sign_stability([["-", "0", "+"], ["+", "-", "0"], ["0", "−", "-"]], "abc")
    assert [c.reason for c in result.conditions if not c.met] == ["c → a → b → c"]


@pytest.mark.parametrize("matrix", [[], [[1, 2]], [[1], [1, 2]], [["x"]], [[np.nan]], [[1j]], None])
def test_what_is_no_square_matrix_is_refused(matrix):
    with pytest.raises(ecoepi.InputError, match="square matrix"):
        ecoepi.sign_stability(matrix)


@pytest.mark.parametrize("unit", [1e-15, 1e15])
def test_minors_beyond_the_range_of_doubles_keep_their_signs(unit):
    assert routh_hurwitz(-unit * np.diag(np.arange(1.0, 9))).stable
