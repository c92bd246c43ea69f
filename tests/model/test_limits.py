import pytest
import sympy

from ecoepi.model.limits import NO_LIMIT, UNKNOWN_LIMIT, limit_at_zero

x, y, a = sympy.symbols("x y a", real=True)
MANY = sympy.symbols("z:12", real=True)


@pytest.mark.parametrize(
    ("expression", "limit"),
    [
        (a + x * y / (x + y), a),
        (x / (x + y) + y / (x + y), 1),
        (x**2 * y / (x**2 + a * y**2), 0),
        (x / (x + y), NO_LIMIT),
        (1 / (x + y), NO_LIMIT),
        (y**2 / x, UNKNOWN_LIMIT),  # zero along every ray, but not along y = sqrt(x)
        (x * y / (x - y), UNKNOWN_LIMIT),
    ],
)
def test_limits_from_inside_the_orthant(expression, limit):
    assert limit_at_zero(expression, [x, y]) == limit


def test_limits_among_many_variables():
    assert limit_at_zero(a * MANY[0] / sum(MANY), MANY) == NO_LIMIT
    assert limit_at_zero(a + MANY[0] * MANY[1] / sum(MANY), MANY) == a
    assert limit_at_zero(sum(a * z for z in MANY[:5]) / sum(MANY[:5]), MANY) == a
