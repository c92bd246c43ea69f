"""How often 95% intervals hold the truth, in seeded simulations. ECOEPI_CASES multiplies them."""

import math
import os
from collections import defaultdict

import numpy as np

import ecoepi
from benchmarks.measure import report
from ecoepi.cli.output import Cell
from ecoepi.numerics.arrays import Array

TABLES = round(40 * float(os.environ.get("ECOEPI_CASES", 1)))
WITH_R0 = 5  # one table in so many, as its profile takes longer than the fit
LOGISTIC = "x' = r*x*(1 - x/K); r = 0.5; K = 400; x(0) = 10"
SIS = "I' = b*I*(1 - I/1000) - g*I; b = 0.8; g = 0.3\nI(0) = 10 #: infected"
CASES = [
    (LOGISTIC, "normal", 60),
    (LOGISTIC, "lognormal", 60),
    (SIS, "poisson", 30),
    (LOGISTIC, "negative-binomial", 60),
    (LOGISTIC, "normal", 12),
]


def drawn(means: Array, error: str, random: np.random.Generator) -> Array:
    if error == "normal":
        return random.normal(means, 10)
    if error == "lognormal":
        return random.lognormal(np.log(means), 0.2)
    rates = means if error == "poisson" else random.gamma(15, means / 15)
    return np.asarray(random.poisson(rates), float)


def tally(text: str, error: str, count: int, random: np.random.Generator) -> dict[str, list[bool]]:
    model, times = ecoepi.parse(text), np.linspace(0, 20, count)
    (variable,) = model.variables
    truth = {p.name: p.value for p in model.parameters} | {f"{variable.name}(0)": variable.value}
    means, hits = (
        ecoepi.simulate(model, times=times).states[:, 0],
        defaultdict[str, list[bool]](list),
    )
    naive = {p.name: 10 * p.value for p in model.parameters}
    for number in range(TABLES):
        data = {"t": times, variable.name: drawn(means, error, random)}
        result = ecoepi.fit(model, data, list(truth), error=error, parameters=naive)
        hits["values"] += [low <= truth[n] <= high for n, (low, high) in result.intervals.items()]
        (curve,) = result.curves
        exact = ecoepi.simulate(model, times=curve.times).states[:, 0]
        hits["band"] += ((curve.low <= exact) & (exact <= curve.high)).tolist()
        hits["alarm"].append(any("residuals" in warning for warning in result.warnings))
        if variable.infected and number % WITH_R0 == 0 and result.r0:
            low, high = result.r0.interval
            hits["r0"].append(low <= ecoepi.reproduction_number(model) <= high)
    return hits


if __name__ == "__main__":
    rows: list[list[Cell]] = []
    for seed, (text, error, count) in enumerate(CASES):
        hits = tally(text, error, count, np.random.default_rng(seed))
        shares = [100 * float(np.mean(hits[key])) for key in ("values", "band", "alarm")]
        r0 = f"{sum(hits['r0'])} of {len(hits['r0'])}" if hits["r0"] else None
        rows.append([error, count, len(hits["values"]), *shares, r0])
    headings = ("errors", "rows", "intervals", "% held", "% of band", "% false alarms", "R₀ held")
    report(str(__doc__), headings, rows)
    spread = 100 * math.sqrt(0.95 * 0.05 / (3 * TABLES))
    print(
        f"\nChance moves a share by {spread:.1f} points, and more where estimates are correlated."
    )
