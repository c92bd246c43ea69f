import math

import pytest

import ecoepi
from ecoepi.analysis.iterated.seasons.forcing import forcing_of, forcing_period


@pytest.mark.parametrize(
    ("text", "period"),
    [
        ("x' = cos(2*pi*(t - 30)/365.25) - x", 365.25),
        ("x' = sin(w*t) - x; w = -3", 2 * math.pi / 3),
        ("x' = sin(t - x)", 2 * math.pi),
        ("x' = sin(pi*t)^2 - x", 1),
        ("x' = abs(cos(pi*t/12)) - x", 12),
        ("x' = sin(t)*cos(t) - x", math.pi),
        ("x' = sin(4*pi*t) + a*cos(6*pi*t) - x; a = 2", 1),
        ("x' = sin(4*pi*t) + a*cos(6*pi*t) - x; a = 0", 0.5),
        ("x' = sin(2*pi*t/7) + cos(2*pi*t/365) - x", 2555),
        ("x' = (mod(t, P) < 0.001) - x; P = 0.3", 0.3),
        ("x' = t - floor(t) - x", 1),
        ("x' = (mod(floor(t/2), 3) == 1) - x", 6),
        # The narrow window alone rules out half the period.
        ("x' = sin(2*pi*t)^2*(1 + (mod(t + 0.1, 1) < 1e-4)) - x", 1),
        ("x' = -x; every 0.1: x += 1; every 0.25 from t = 7: x = x/2", 0.5),
        ("x' = sin(pi*t)^2 - x; every 2: x = x/2", 2),
        ("x' = sin(t) - x; every 1: x = (1 - p)*x; p = 0", 2 * math.pi),
        ("x' = a*sin(t) - x; a = 0", 2 * math.pi),
    ],
)
def test_the_shortest_period_is_read_from_the_equations(text, period):
    assert forcing_period(ecoepi.parse(text)) == pytest.approx(period, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "period", "begin"),
    [
        ("x' = if(t < 40, t*sin(3*t), sin(2*pi*t)) - x", 1, 40),
        ("x' = min(t, 12)*sin(2*pi*t) - x", 1, 12),
        ("x' = sin(2*pi*t) - x; at t = 9: x = 0", 1, 9),
        ("x' = -x; every 2 from t = 31: x += 1", 2, 29),
    ],
)
def test_what_ends_does_not_count(text, period, begin):
    model = ecoepi.parse(text)
    forcing = forcing_of(model, model.parameter_vector())
    assert (forcing.period, forcing.begin) == pytest.approx((period, begin))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("x' = -x", "do not depend on time"),
        ("x' = t*sin(t) - x", "not periodically"),
        ("x' = sin(t^2) - x", "not periodically"),
        ("x' = sin(x*t) - x", "not periodically"),
        ("x' = floor(t) - x", "not periodically"),
        ("x' = sin(t) + exp(-(t - 900)^2) - x", "not periodically"),
        ("x' = (t < 9)*sin(t) - x", "nothing in them repeats"),
        ("x' = x; when x > 2: x = 1", "none that the clock repeats"),
        ("x' = sin(6.2832*t) - x; every 1: x = x/2", "0.9999977 and 1, which share no"),
    ],
)
def test_where_there_is_none_it_says_why(text, reason):
    with pytest.raises(ecoepi.InputError, match=reason):
        forcing_period(ecoepi.parse(text))
