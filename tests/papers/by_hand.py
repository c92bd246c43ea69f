"""The papers' equations and standing assumptions, typed again and solved without ecoepi."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import root


def ashine(p, x, y, z):
    return [
        p.a * (1 - x) * x - p.b * (y + z) * x,
        p.c * x * y + p.alpha * y * z - p.h1 * y,
        p.c * x * z - p.alpha * y * z - p.h2 * z,
    ]


def ali(p, x, y, z, w):
    healthy, sick, infection = x / (p.w5 + x), y / (p.w5 + y), (p.w1 * y + p.w2) * x
    return [
        x * (1 - x - y) - infection - healthy * (p.w3 * z + p.w4 * w) - p.w6 * x + p.w7 * y,
        infection - sick * (p.w8 * z + p.w9 * w) - (p.w7 + p.w10 + p.w11) * y,
        -p.w8 * sick * z + p.e1 * p.w3 * healthy * z - p.w12 * z + p.w13 * w,
        p.w8 * sick * z + p.e2 * p.w4 * healthy * w - (p.w13 + p.w14) * w,
    ]


def verma(p, x, y, z):
    infection, meetings = p.k * x * y / (p.alpha * x + 1), y * z / (z + y)
    return [x * (1 - x) - infection, infection - p.b * meetings, p.c * meetings - p.a * z]


def themairi(p, x, y, z):
    return [
        x * (1 - x) - y * x / (1 + p.beta * x) - p.m * z * x - p.delta1 * x,
        p.c * x * y + p.e * y * z + p.n * y * x / (1 + p.beta * x) - p.delta2 * y,
        p.c * x * z - p.e * y * z - p.w * z,
    ]


def two_prey(p, x1, x2, y):
    return [
        p.a * x1 * (1 - p.a / p.k1) - p.p1 * x1 * y,
        p.b * x2 * (1 - p.b / p.k2) - p.p2 * x2 * y,
        p.e1 * p.p1 * x1 * y + p.e2 * p.p2 * x2 * y - p.d * y,
    ]


def model_two(p, x, y, z):
    """With xz restored."""
    return [
        p.a * x * (1 - p.a / p.k) - p.I * x * y - p.h1 * x - p.p1 * x * z / (1 + p.s * x),
        p.I * x * y - p.p2 * y * z - p.h2 * y,
        p.c1 * p.p1 * x * z / (1 + p.s * x) + p.c2 * p.p2 * y * z - p.h3 * z - p.d * z,
    ]


STANDING = {
    "predator-disease": lambda p: p.b > p.c and p.h1 > p.h2,
    "shared-disease": lambda p: p.e1 < 1 and p.e2 < 1,
    "infected-prey": lambda p: 0.4 <= p.alpha <= 1 and p.b > p.c,
    "holling-predator-disease": lambda p: p.delta2 < p.delta1 < 1,
    "two-prey": lambda p: True,
    "harvested-prey-disease": lambda p: True,
}


def slopes(function, state):
    """By complex steps, which are exact to rounding."""
    steps = np.asarray(state) + 1e-30j * np.eye(len(state))
    return np.array([np.imag(function(*step)) for step in steps]).T / 1e-30


def jacobian(rates, p, state):
    return slopes(lambda *values: rates(p, *values), state)


def eigenvalues(rates, p, state):
    return np.linalg.eigvals(jacobian(rates, p, state))


def growth(rates, p, state):
    return eigenvalues(rates, p, state).real.max()


def is_at_rest(rates, p, state):
    return np.abs(rates(p, *state)).max() < 1e-9


def equilibria(rates, p, present, wanted=1):
    """Those that are positive exactly where `present` is 1, from many guesses."""
    present, found = np.array(present, bool), []

    def state(logs):
        values = np.zeros(len(present))
        values[present] = np.exp(logs)
        return values

    def per_head(logs):
        return np.array(rates(p, *state(logs)))[present] / np.exp(logs)

    for guess in np.random.default_rng(0).uniform(-7, 2, (200, present.sum())):
        with np.errstate(all="ignore"):
            logs = root(per_head, guess, tol=1e-13).x
            is_root = np.abs(per_head(logs)).max() < 1e-11 and np.abs(logs).max() < 15
        if is_root and not any(np.allclose(state(logs), known) for known in found):
            found.append(state(logs))
        if len(found) == wanted:
            break
    return found


def run(rates, p, start, end, **options):
    """In logarithms, because Ali's prey fall to 1e-191."""

    def per_head(_, logs):
        state = np.exp(logs)
        return rates(p, *state) / state

    return solve_ivp(per_head, (0, end), np.log(start), "LSODA", rtol=1e-9, atol=1e-9, **options)
