"""Switched models from the field's textbooks, each against a hand-written SciPy computation."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecoepi
from tests.analysis.trajectory.restarted import restarted


def sir(b, g, mu=0.0, size=1.0):
    def rates(t, y, middle, on):
        s, i, r = y
        new = (b(t, middle, on) if callable(b) else b) * s * i / size
        return mu * (size - s) - new, new - (g + mu) * i, g * i - mu * r

    return rates


def each(period, change, first=None, count=400):
    return [((period if first is None else first) + k * period, change) for k in range(count)]


def yearly(days, year=365, count=60):
    return [year * k + day for k in range(count) for day in days]


def school(_, y, middle, __):
    s, e, i = y
    new = 1.2 * (0.75 if 200 <= middle % 365 < 252 or middle % 365 < 7 else 1.25) * s * i
    return 5e-5 * (1 - s) - new, new - (0.125 + 5e-5) * e, 0.125 * e - (0.2 + 5e-5) * i


def liebig(_, y, __, ___):
    n, p, a = y
    growth = 1.2 * min(n / (0.5 + n), p / (0.05 + p)) * a
    return 0.3 * (5 - n) - growth, 0.3 * (0.2 - p) - 0.06 * growth, growth - 0.3 * a


def robertson(_, y, middle, __):
    a, b, c = y
    back = 1e4 * b * c - 0.04 * (middle % 10 < 5) * a
    return back, -back - 3e7 * b * b, 3e7 * b * b


def chain(_, y, middle, __):
    return 2 * (np.append(1.0 * (3 < middle < 4), y[:-1]) - y)


SIR = "S' = mu*(N - S) - B*S*I/N; I' = B*S*I/N - (g + mu)*I; R' = g*I - mu*R; "
CHAIN = "; ".join(f"x{k}' = 2*(x{k - 1} - x{k}); x{k}(0) = 0" for k in range(2, 9))
MODELS = {
    "pulse vaccination": (
        SIR + "B = 1800; g = 100; mu = 0.02; N = 1; S(0) = 0.06; I(0) = 0.001; R(0) = 0.939\n"
        "every 2 from t = 2: S = 0.8*S, R = R + 0.2*S",
        2.9,
        {
            "rates": sir(1800, 100, 0.02),
            "timed": each(2, lambda s, i, r: (0.8 * s, i, r + 0.2 * s)),
        },
    ),
    "school terms": (
        "B = 1.2*if((mod(t, 365) >= 200 and mod(t, 365) < 252) or mod(t, 365) < 7, 0.75, 1.25)\n"
        "S' = 5e-5*(1 - S) - B*S*I; E' = B*S*I - (0.125 + 5e-5)*E; I' = 0.125*E - (0.2 + 5e-5)*I\n"
        "S(0) = 0.15; E(0) = 0; I(0) = 1e-4",
        3000,
        {"rates": school, "breaks": yearly((0, 7, 200, 252)), "longest": 20},
    ),
    "lockdown trigger": (
        SIR + "B = if(I > 2e4, 0.05, 0.3); g = 0.1; mu = 0; N = 1e6\n"
        "S(0) = N - 1; I(0) = 1; R(0) = 0",
        500,
        {
            "rates": sir(lambda t, middle, on: 0.3 - 0.25 * on, 0.1, size=1e6),
            "surface": ((0, 1, 0), 2e4),
            "longest": 2,
        },
    ),
    "lockdown with release": (
        "S' = -(0.3 - 0.25*L)*S*I; I' = (0.3 - 0.25*L)*S*I - 0.1*I; L' = 0\n"
        "S(0) = 0.999; I(0) = 0.001; L(0) = 0; when I > 0.05: L = 1; when I < 0.01: L = 0",
        400,
        {
            "rates": lambda t, y, *_: (
                -(new := (0.3 - 0.25 * y[2]) * y[0] * y[1]), new - 0.1 * y[1], 0,
            ),
            "when": [
                (lambda s, i, k: i - 0.05 - k, lambda s, i, k: (s, i, 1)),
                (lambda s, i, k: 0.01 - i - (1 - k), lambda s, i, k: (s, i, 0)),
            ],
            "longest": 2,
        },
    ),
    "imported case": (
        SIR + "B = 0.4; g = 0.1; mu = 0; N = 1000; S(0) = N; I(0) = 0; R(0) = 0\n"
        "at t = 30: I = I + 1, S = S - 1",
        150,
        {
            "rates": sir(0.4, 0.1, size=1000),
            "timed": [(30, lambda s, i, r: (s - 1, i + 1, r))],
            "longest": 2,
        },
    ),
    "limited beds": (
        "S' = 1 - 0.01*S*I - 0.01*S; I' = 0.01*S*I - 0.11*I - min(0.4*I, 2); S(0) = 90; I(0) = 1",
        200,
        {
            "rates": lambda t, y, *_: (
                1 - 0.01 * y[0] * (y[1] + 1), y[1] * (0.01 * y[0] - 0.11) - min(0.4 * y[1], 2),
            ),
            "longest": 0.5,
        },
    ),
    "closed season": (
        "B' = 0.8*B*(1 - B/1e9) - 1.5*B*(t - floor(t) < 0.25); B(0) = 1e9",
        20,
        {
            "rates": lambda t, y, middle, _: y * (0.8 * (1 - y / 1e9) - 1.5 * (middle % 1 < 0.25)),
            "breaks": yearly((0, 0.25), 1),
        },
    ),
    "threshold harvest in a varying world": (
        "N' = (1 + 0.9*sin(t))*N*(1 - N/100) - if(N > 60, 40, 0); N(0) = 60",
        30,
        {
            "rates": lambda t, y, _, on: (1 + 0.9 * math.sin(t)) * y * (1 - y / 100) - 40 * on,
            "surface": ((1,), 60),
        },
    ),
    "predators harvested above a threshold": (
        "x' = x*(1 - x/4) - x*y/(1 + x); y' = y*(x/(1 + x) - 0.4) - 0.5*y*(y > 1.7)\n"
        "x(0) = 3; y(0) = 0.5",
        60,
        {
            "rates": lambda t, y, _, on: (
                y[0] * (1 - y[0] / 4 - y[1] / (1 + y[0])),
                y[1] * (y[0] / (1 + y[0]) - 0.4 - 0.5 * on),
            ),
            "surface": ((0, 1), 1.7),
            "longest": 0.2,
        },
    ),
    "Gause's refuge": (
        "x' = x - (x > 1)*x*y/(1 + 0.1*x); y' = y*(0.5*(x > 1)*x/(1 + 0.1*x) - 0.8)\n"
        "x(0) = 5; y(0) = 1",
        30,
        {
            "rates": lambda t, y, _, on: (
                y[0] - (eaten := on * y[0] * y[1] / (1 + 0.1 * y[0])), 0.5 * eaten - 0.8 * y[1],
            ),
            "surface": ((1, 0), 1),
        },
    ),
    "switching to the commoner prey": (
        "a' = a*(1 - p*(a > b)); b' = b*(0.6 - p*(b >= a)); p' = p*(0.5*max(a, b) - 0.5)\n"
        "a(0) = 2; b(0) = 0.5; p(0) = 1",
        25,
        {
            "rates": lambda t, y, _, on: (
                y[0] * (1 - y[2] * on),
                y[1] * (0.6 - y[2] * (1 - on)),
                y[2] * (0.5 * (on * y[0] + (1 - on) * y[1]) - 0.5),
            ),
            "surface": ((1, -1, 0), 0),
        },
    ),
    "stocking": (
        "F' = -0.3*F - 0.001*F^2; F(0) = 0; every 1 from t = 0: F = F + 100",
        9.5,
        {
            "rates": lambda t, y, *_: -0.3 * y - 0.001 * y**2,
            "timed": each(1, lambda f: [f + 100], 0),
        },
    ),
    "integrated pest management": (
        "x' = x*(1 - 0.02*x - 0.5*y); y' = y*(0.1*x - 0.6); x(0) = 2; y(0) = 0\n"
        "when x >= 5: x = 0.4*x, y = 0.9*y + 0.5",
        40,
        {
            "rates": lambda t, y, *_: y * (1 - 0.02 * y[0] - 0.5 * y[1], 0.1 * y[0] - 0.6),
            "when": [(lambda x, y: x - 5, lambda x, y: (0.4 * x, 0.9 * y + 0.5))],
        },
    ),
    "oral doses": (
        "A' = -1.5*A; C' = 1.5*A/30 - 2*C/(4 + C); A(0) = 0; C(0) = 0\n"
        "every 8 from t = 0: A = A + 250",
        70,
        {
            "rates": lambda t, y, *_: (-1.5 * y[0], y[0] / 20 - 2 * y[1] / (4 + y[1])),
            "timed": each(8, lambda a, c: (a + 250, c), 0),
            "longest": 0.3,
        },
    ),
    "infusions against a tumour": (
        "T' = 0.1*T*log(1e9/T) - 0.8*max(C - 0.5, 0)*T; C' = 24*(mod(t, 7) < 1/6) - 0.9*C\n"
        "T(0) = 1e6; C(0) = 0",
        30,
        {
            "rates": lambda t, y, middle, _: (
                y[0] * (0.1 * math.log(1e9 / y[0]) - 0.8 * max(y[1] - 0.5, 0)),
                24 * (middle % 7 < 1 / 6) - 0.9 * y[1],
            ),
            "breaks": yearly((0, 1 / 6), 7),
        },
    ),
    "Holling I": (
        "x' = x*(1 - x/10) - min(0.5*x, 1)*y; y' = y*(0.6*min(0.5*x, 1) - 0.3); x(0) = 8; y(0) = 1",
        80,
        {
            "rates": lambda t, y, *_: (
                y[0] * (1 - y[0] / 10) - (eaten := min(0.5 * y[0], 1) * y[1]),
                0.6 * eaten - 0.3 * y[1],
            ),
            "longest": 0.2,
        },
    ),
    "Liebig's law": (
        "g = 1.2*min(N/(0.5 + N), P/(0.05 + P))\n"
        "N' = 0.3*(5 - N) - g*A; P' = 0.3*(0.2 - P) - 0.06*g*A; A' = (g - 0.3)*A\n"
        "N(0) = 0; P(0) = 1; A(0) = 0.1",
        60,
        {"rates": liebig, "longest": 0.2},
    ),
    "serial transfer": (
        "S' = -S*B/(0.01 + S); B' = S*B/(0.01 + S); S(0) = 1; B(0) = 0.01\n"
        "every 5: S = 0.01*S + 0.99, B = 0.01*B",
        24,
        {
            "rates": lambda t, y, *_: np.array([-1, 1]) * y[0] * y[1] / (0.01 + y[0]),
            "timed": each(5, lambda s, b: (0.01 * s + 0.99, 0.01 * b)),
        },
    ),
    "birth pulses": (
        "J' = -0.9*J; A' = 0.6*J - 0.3*A; J(0) = 0; A(0) = 1; every 1: J = J + 6*A*exp(-J - A)",
        15.5,
        {
            "rates": lambda t, y, *_: (-0.9 * y[0], 0.6 * y[0] - 0.3 * y[1]),
            "timed": each(1, lambda j, a: (j + 6 * a * math.exp(-j - a), a)),
        },
    ),
    "daylight": (
        "P' = P*(2*max(0, sin(2*pi*t))^0.5*(1 - P) - 0.3); P(0) = 0.1",
        5,
        {
            "rates": lambda t, y, *_: y
            * (2 * max(0, math.sin(2 * math.pi * t)) ** 0.5 * (1 - y) - 0.3),
            "breaks": yearly((0, 0.5), 1),
        },
    ),
    "a spiking neuron": (
        "v' = 0.04*v^2 + 5*v + 150 - u; u' = 0.02*(0.2*v - u); v(0) = -65; u(0) = -13\n"
        "when v >= 30: v = -50, u = u + 2",
        100,
        {
            "rates": lambda t, y, *_: (
                0.04 * y[0] ** 2 + 5 * y[0] + 150 - y[1], 0.02 * (0.2 * y[0] - y[1]),
            ),
            "when": [(lambda v, u: v - 30, lambda v, u: (-50, u + 2))],
            "longest": 0.2,
        },
    ),
    "stiff chemistry in light and dark": (
        "k = 0.04*(mod(t, 10) < 5); a' = -k*a + 1e4*b*c; b' = k*a - 1e4*b*c - 3e7*b^2\n"
        "c' = 3e7*b^2; a(0) = 1; b(0) = 0; c(0) = 0",
        23,
        {"rates": robertson, "breaks": yearly((0, 5), 10), "method": "LSODA", "longest": 1},
    ),
    "a late pulse through eight stages": (
        f"x1' = 2*((t > 3)*(t < 4) - x1); x1(0) = 0; {CHAIN}",
        12,
        {"rates": chain, "breaks": (3, 4)},
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", MODELS)
def test_a_textbook_model_agrees_with_scipy(name):
    text, end, problem = MODELS[name]
    model, times = ecoepi.parse(text), np.linspace(0, end, 24)[1:] * 0.9973
    expected, met = restarted(start=model.initial_vector(), times=times, **problem)
    run = ecoepi.simulate(model, times=times)
    assert run.status == "finished"
    assert len(run.events) >= met.events  # the reference skips those that change nothing
    scale = np.abs(expected).max(axis=0)
    assert_allclose(run.states / scale, expected / scale, rtol=1e-6, atol=1e-12)
