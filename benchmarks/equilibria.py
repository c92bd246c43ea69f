"""All equilibria with stability, beside `fsolve` from 50 starts, over 30 parameter sets each."""

import time

import numpy as np
from scipy.optimize import fsolve

import ecoepi
from benchmarks.measure import SIX_MODELS, medians, python_rates, report
from ecoepi.cli.output import Cell
from ecoepi.model.definition import Model, Values
from ecoepi.numerics.arrays import Array

SETS = 30
STARTS = 50


def compare_one(model: Model, parameters: Values, starts: Array) -> tuple[float, float, bool]:
    rates = python_rates(model, parameters)

    def search() -> list[Array]:
        """Only the search: it neither removes duplicates nor finds eigenvalues."""
        results = (fsolve(lambda y: rates(*y), start, full_output=True) for start in starts)
        return [root for root, _, status, _ in results if status == 1]

    with np.errstate(all="ignore"):
        own, peer = medians(lambda: ecoepi.find_equilibria(model, parameters), search, rounds=3)
        roots = search()
    found = ecoepi.find_equilibria(model, parameters)
    return own, peer, all(any(np.allclose(r, e.vector, atol=1e-5) for r in roots) for e in found)


def compare(model: Model) -> list[Cell]:
    generator, results = np.random.default_rng(0), []
    begin = time.perf_counter()
    ecoepi.find_equilibria(model)
    preparation = time.perf_counter() - begin
    for _ in range(SETS):
        values = model.parameter_vector() * np.exp(
            0.3 * generator.normal(size=len(model.parameters))
        )
        starts = generator.uniform(
            0, [v.range[1] for v in model.variables], (STARTS, len(model.variables))
        )
        results.append(
            compare_one(model, dict(zip(model.parameter_names, values, strict=True)), starts)
        )
    own, peer, complete = np.array(results).T
    return [model.id, 1e3 * own.mean(), peer.sum() / own.sum(), int(complete.sum()), preparation]


if __name__ == "__main__":
    ecoepi.find_equilibria(ecoepi.parse("x' = x*(1 - x)"))  # loads the kernels
    headings = ("model", "mean ms", "fsolve / ecoepi", "sets fsolve completes", "first call, s")
    report(str(__doc__), headings, list(map(compare, SIX_MODELS)))
