"""Generated epidemics, each written in several ways, have the master equation that was meant."""

import math
from collections import Counter

import numpy as np
import pytest
import sympy

import ecoepi
from ecoepi.analysis.stochastic.reactions import reactions_of
from ecoepi.model.symbolic import TIME
from tests.support import cases

# Each: its spellings, with # for the parameters' suffix, and its value. None is ever negative.
FACTORS = [
    (["a#"], lambda a, b, t, i: a),
    (["a#*(1 - b#)", "(1 - b#)*a#", "-a#*(b# - 1)"], lambda a, b, t, i: a * (1 - b)),
    (["(a# - b#)", "(-b# + a#)"], lambda a, b, t, i: a - b),
    (
        ["(a# + b#*cos(t))", "a#*(1 + b#/a#*cos(t))", "(b#*cos(t) + a#)"],
        lambda a, b, t, i: a + b * math.cos(t),
    ),
    (
        ["(a# + (b# - a#)*exp(-t))", "(b#*exp(-t) + a#*(1 - exp(-t)))"],
        lambda a, b, t, i: a + (b - a) * math.exp(-t),
    ),
    (
        ["(a# - b#*(t > 2))", "if(t > 2, a# - b#, a#)", "(a# - b# + b#*(t <= 2))"],
        lambda a, b, t, i: a - b * (t > 2),
    ),
    (["(a# - b#*I/(5 + I))", "(a# - b# + 5*b#/(5 + I))"], lambda a, b, t, i: a - b * i / (5 + i)),
]
TEXTS = [
    "S' = m*(S + I + R) - {b}*S*I - m*S + {w}*R; I' = {b}*S*I - {g}*I - m*I;"
    "R' = {g}*I - m*R - {w}*R",
    "S' = m*N - beta*S*I - m*S + w*R; I' = beta*S*I - (g + m)*I; R' = g*I - (m + w)*R;"
    "N = S + I + R; beta = {b}; g = {g}; w = {w}",
    "S' = m*S + m*I + m*R - S*(force + m) + w*R; I' = force*S - I*(m + g); R' = g*I - R*(w + m);"
    "force = {b}*I; g = {g}; w = {w}",
    "S' = births - new - m*S + back; I' = new - cured - m*I; R' = cured - back - m*R;"
    "births = (S + I + R)*m; new = S*I*({b}); cured = I*({g}); back = R*({w})",
]


def rates_by_change(model, time, counts):
    """All that a master equation is made of. An event with a negative rate runs backwards."""
    system, totals = model.system, Counter()
    values = [*zip(system.variables, counts, strict=True), (TIME, time)]
    values += zip(system.parameters, model.parameter_vector().tolist(), strict=True)
    for reaction in reactions_of(model):
        rate = float(reaction.rate.xreplace({name: sympy.Float(x) for name, x in values}))
        change = tuple(int(math.copysign(1, rate)) * reaction.changes.get(k, 0) for k in range(3))
        totals[change] += abs(rate)
    return {change: rate for change, rate in totals.items() if rate}


@pytest.mark.parametrize("seed", range(cases(20)))
def test_each_way_to_write_a_model_has_the_same_events(seed):
    generator = np.random.default_rng(seed)
    # Only transmission may depend on the infected.
    picks = {name: FACTORS[generator.integers(len(FACTORS) - (name != "b"))] for name in "bgw"}
    values = {name: (generator.uniform(1, 2), generator.uniform(0.1, 0.9)) for name in picks}
    given = "; ".join(f"a_{name} = {a}; b_{name} = {b}" for name, (a, b) in values.items())
    for template in TEXTS:
        spelt = {n: generator.choice(picks[n][0]).replace("#", f"_{n}") for n in picks}
        text = f"{template.format(**spelt)}; m = 0.3; {given}"
        model = ecoepi.parse(text)
        for time in generator.uniform(0, 7, 4).tolist():
            s, i, r = counts = generator.integers(1, 30, 3).tolist()
            b, g, w = (picks[name][1](*values[name], time, i) for name in "bgw")
            assert rates_by_change(model, time, counts) == pytest.approx(
                {
                    (1, 0, 0): 0.3 * (s + i + r),
                    (-1, 0, 0): 0.3 * s,
                    (0, -1, 0): 0.3 * i,
                    (0, 0, -1): 0.3 * r,
                    (-1, 1, 0): b * s * i,
                    (0, -1, 1): g * i,
                    (1, 0, -1): w * r,
                }
            ), text
