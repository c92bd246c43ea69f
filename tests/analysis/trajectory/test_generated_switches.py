"""Random models with switches and events, in random units, against SciPy restarted at each."""

import math
import os

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecoepi
from tests.analysis.trajectory.restarted import restarted

CASES = 8 * int(os.environ.get("ECOEPI_CASES", "1"))
END = 12.0
# The same threshold, as different people write it.
ABOVE = (
    "({a} > {b})", "heav({a} - {b})", "if({b} <= {a}, 1, 0)", "(1 + sign({a} - {b}))/2",
    "(({a})/({b}) > 1)*({a} >= {b})", "min(floor(({a})/({b})), 1)", "(max({a} - {b}, 0) > 0)",
)  # fmt: skip


def generated(seed):
    """The text in units of `size` and `clock`, and the reference's arguments in units of 1."""
    random = np.random.default_rng(seed)

    def draw(low, high, chance=1.0):
        return float(f"{random.uniform(low, high):.5g}") * (random.random() < chance)

    size, clock = (10.0 ** int(random.integers(-6, 10)) for _ in range(2))
    r, a, d, cap = draw(0.8, 2), draw(0.5, 1.5), draw(0.2, 0.5), draw(0.3, 0.9, 0.5) or 9.0
    season, period, share = draw(0.2, 2, 0.5), draw(1, 4), 10 ** draw(-4, -0.2)
    wave, pace, height = draw(0.2, 2, 0.4), draw(1, 4), 1 - 10 ** draw(-5, 0)
    feed, opens, lasts = draw(0.1, 1, 0.6), draw(0.5, 8), 10 ** draw(-4, 0.5)
    harvest, level, weight = draw(0.2, 2.5, 0.8), draw(0.3, 0.8), draw(0.1, 0.5, 0.4)
    cull, gap, stock, day = draw(0.1, 0.7, 0.5), draw(0.7, 3), draw(0.1, 0.4, 0.4), draw(0, 9)
    alarm, wiped = draw(0.5, 0.9, 0.5), draw(1, 10, 0.2)
    start = [draw(0.1, 1), draw(0.1, 0.45, 0.6)]

    x, y, t = f"(x/{size})", f"(y/{size})", f"(t/{clock})"
    above = random.choice(ABOVE).format(a=f"{x} + {weight}*{y}", b=level)
    lines = [
        f"x' = (x*{r}*(1 - {x}) - {a}*min({x}, {cap})*y - {harvest}*x*{above}"
        f" - {season}*x*(mod({t}, {period}) < {share * period}))/{clock}",
        f"y' = ({a}*min({x}, {cap})*y - {d}*y - {wave}*y*heav(sin({pace}*{t}) - {height})"
        f" + {feed * size}*({t} > {opens} and {t} <= {opens + lasts}))/{clock}",
        f"x(0) = {start[0] * size}; y(0) = {start[1] * size}",
    ]
    timed, when = [], []
    if cull:
        lines.append(f"every {gap * clock} from t = {gap * clock}: x = {1 - cull}*x")
        timed += [(gap * k, lambda x, y: ((1 - cull) * x, y)) for k in range(1, 20)]
    if stock:
        lines.append(f"at t = {day * clock}: y = y + {stock}*x, x = 0.9*x")
        timed.append((day, lambda x, y: (0.9 * x, y + stock * x)))
    if wiped:
        lines.append(f"at t = {wiped * clock}: y = 0")
        timed.append((wiped, lambda x, y: (x, 0.0)))
    if alarm:
        lines.append(f"when {y} > {alarm}: y = y/3")
        when.append((lambda x, y: y - alarm, lambda x, y: (x, y / 3)))

    def rates(_, state, middle, on):
        x, y = state
        eaten = a * min(x, cap) * y
        closed = season * (middle % period < share * period)
        lost = wave * (math.sin(pace * middle) >= height)
        return (
            x * (r * (1 - x) - harvest * on - closed) - eaten,
            eaten - (d + lost) * y + feed * (opens < middle < opens + lasts),
        )

    turn = math.asin(height)
    breaks = [opens, opens + lasts, *(period * (k + s) for k in range(13) for s in (0, share))]
    breaks += [(2 * math.pi * k + s) / pace for k in range(9) for s in (turn, math.pi - turn)]
    problem = {"rates": rates, "start": start, "breaks": breaks, "timed": timed, "when": when}
    return "\n".join(lines), size, clock, problem | {"surface": ((1, weight), level)}


@pytest.mark.parametrize("seed", range(CASES))
def test_a_generated_model_agrees_with_scipy(seed):
    text, size, clock, problem = generated(seed)
    times = np.linspace(0, END, 30)[1:]
    expected, met = restarted(times=times, **problem)
    run = ecoepi.simulate(ecoepi.parse(text), times=times * clock)
    assert run.status == "finished", text
    assert len(run.events) == met.events, text
    assert_allclose(run.states / size, expected, rtol=1e-6, atol=0, err_msg=text)
