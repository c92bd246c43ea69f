import numpy as np
from numpy.testing import assert_allclose

import ecoepi
from ecoepi.analysis.equilibria.portraits.phase_plane import Plane


def plane(model, axes, held):
    return Plane(model.system, model.parameter_vector(), axes, np.array(held), ((0, 1), (0, 2)))


def test_nullclines_are_those_of_the_slice():
    prey, predator = plane(ecoepi.load("predator-disease"), (0, 2), [0, 0.25, 0]).nullclines()
    (axis, sloping), (other_axis, upright) = prey, predator
    assert not axis[:, 0].any()
    assert not other_axis[:, 1].any()
    assert_allclose(1 - sloping[:, 0], 0.8 * (0.25 + sloping[:, 1]), atol=1e-9)
    assert_allclose(upright[:, 0], (0.3 * 0.25 + 0.2) / 0.6)


def test_a_pole_is_not_drawn_as_a_nullcline():
    model = ecoepi.parse("x' = (x - 0.8)/(x - 0.33); y' = 1")
    (line,), none = plane(model, (0, 1), [0.0, 0.0]).nullclines()
    assert none == []
    assert_allclose(line[:, 0], 0.8, atol=1e-3)


def test_rounding_error_is_not_drawn_as_a_nullcline():
    """With the grazers held at coexistence, the predators' rate is zero everywhere."""
    model = ecoepi.load("hastings-powell")
    held = ecoepi.find_equilibria(model)[-1].vector
    for grazers in (np.nextafter(held[1], 0), held[1], np.nextafter(held[1], 1)):
        level = plane(model, (0, 2), [0, grazers, 0])
        assert level.nullclines()[1] == []
        assert (level.is_still(0), level.is_still(1)) == (False, True)
    assert not plane(model, (0, 2), [0, held[1] + 1e-8, 0]).is_still(1)


def test_the_field_follows_the_order_of_the_axes():
    points, rates = plane(ecoepi.parse("x' = 2*y; y' = -x"), (1, 0), [0.0, 0.0]).field(3, 2)
    assert_allclose(rates, np.column_stack([-points[:, 1], 2 * points[:, 0]]))
