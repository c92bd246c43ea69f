"""Units, names and the equations' order change no result. ECOEPI_CASES multiplies the cases."""

import os
import re
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

import ecoepi

CASES = range(int(os.environ.get("ECOEPI_CASES", "1")))
# Each variable's rate and start, the range of p, and a value of p with a stable cycle.
MODELS = {
    "harvest": (
        {"x": ("x*(1 - x/p) - x*y/(1 + x) - 0.001", 1), "y": ("y*(x/(1 + x) - 0.5)", 1.3)},
        (2, 3.5),
        3.4,
    ),
    "signed, with a loop": ({"x": ("y", 0.1), "y": ("p - x + x^2 - x*y", 0)}, (-1, 0.2), -0.1),
    "signed, with a doubling": (
        {"x": ("-y - z", 1), "y": ("x + p*y", 1), "z": ("2 + z*(x - 4)", 1)},
        (0.05, 0.4),
        0.3,
    ),
    "total": (
        {
            "x": ("-x/(0.5 + x)*y + 0.1*y + p*z + 0.3*y/(1 + y)*z", 2.8),
            "y": ("x/(0.5 + x)*y - 0.1*y - y/(1 + y)*z", 0.1),
            "z": ("0.7*y/(1 + y)*z - p*z", 0.1),
        },
        (0.25, 0.45),
        0.25,
    ),
}


class Results(NamedTuple):
    ending: str
    kinds: list[str]
    places: list[float]  # of the Hopf point, the special points and the end
    stability: str
    period: float
    multipliers: np.ndarray
    extent: np.ndarray
    exponents: np.ndarray
    errors: np.ndarray


def results(name, generator=None):
    """In the model's own units, from a copy in random ones."""
    equations, ends, value = MODELS[name]
    units, names, order = (
        dict.fromkeys("xyzpt", 1.0),
        dict(zip("xyzp", "xyzp", strict=True)),
        list(equations),
    )
    if generator:
        units = {key: float(f"{10 ** generator.uniform(-6, 9):.2g}") for key in "xyzp"}
        units["t"] = float(f"{10 ** generator.uniform(-9, 9):.2g}")
        names = dict(zip("xyzp", generator.permutation(["A", "m", "w", "Q", "k"]), strict=False))
        order = generator.permutation(order)
    lines = [f"{names['p']} = {value * units['p']}"]
    for x in order:
        rate, start = equations[x]
        rate = re.sub("[xyzp]", lambda found: f"({names[found[0]]}/{units[found[0]]})", rate)
        lines += [
            f"{names[x]}' = {units[x]}/{units['t']}*({rate})",
            f"{names[x]}(0) = {start * units[x]}",
        ]
    model = ecoepi.parse("\n".join(lines))
    (family,) = ecoepi.continue_cycles(model, names["p"], tuple(np.array(ends) * units["p"]))
    cycle, points = (
        ecoepi.find_cycle(model),
        [family.hopf, *family.special_points, family.points[-1]],
    )
    return Results(
        family.ending,
        [point.kind for point in family.special_points],
        [point.value / units["p"] for point in points],
        cycle.stability,
        cycle.period / units["t"],
        cycle.multipliers,
        np.array([np.array(cycle.extent[names[x]]) / units[x] for x in equations]),
        *(np.array(ecoepi.lyapunov_estimate(model)) * units["t"]),
    )


plain_results = cache(results)


@pytest.mark.parametrize("seed", CASES)
@pytest.mark.parametrize("name", MODELS)
def test_units_names_and_order_change_nothing(name, seed, monkeypatch):
    monkeypatch.setattr("ecoepi.numerics.lyapunov.MOST_STEPS", 1000)
    plain, found = plain_results(name), results(name, np.random.default_rng([seed, len(name)]))
    assert (found.ending, found.kinds, found.stability) == (plain.ending, plain.kinds, "stable")
    assert found.places == pytest.approx(plain.places, abs=1e-6)
    assert found.period == pytest.approx(plain.period, rel=1e-6)
    assert found.multipliers == pytest.approx(plain.multipliers, rel=1e-4, abs=1e-9)
    assert found.extent == pytest.approx(plain.extent, rel=1e-3)
    # On a cycle the exponents are the multipliers' rates, and 0 for a total.
    rates = np.log(np.abs(plain.multipliers)) / plain.period
    expected = np.sort(np.append(rates, np.zeros(len(found.exponents) - len(rates))))[::-1]
    assert (np.abs(found.exponents - expected) <= found.errors + 1e-5).all()
    assert found.errors.max() < 0.02
