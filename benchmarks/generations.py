"""A map's orbit diagram of 1,000 values, against the same from NumPy, vectorised over the values.

NumPy makes one pass, with the largest exponent, and with 512 steps of transient and 512 measured,
which is the least that ecoepi gives a run that does not repeat. ecoepi sweeps both ways, and
goes on for longer where it must.
"""

from collections.abc import Callable

import numpy as np

import ecoepi
from benchmarks.measure import medians, report
from ecoepi.numerics.arrays import Array

SIZE, STEPS, KEPT = 1000, 512, 64


def ricker(r: Array) -> Array:
    x, growth, points = np.full(SIZE, 10.0), np.zeros(SIZE), np.empty((KEPT, SIZE))
    for step in range(-STEPS, STEPS):
        factor = np.exp(r * (1 - x / 100))
        if step >= 0:
            growth += np.log(np.abs(factor * (1 - r * x / 100)))
            points[step % KEPT] = x
        x = x * factor
    return growth / STEPS


def host_parasitoid(r: Array) -> Array:
    h, p, dh, dp = (np.full(SIZE, value) for value in (10.0, 2.0, 1.0, 1.0))
    growth, points = np.zeros(SIZE), np.empty((KEPT, SIZE))
    for step in range(-STEPS, STEPS):
        missed = np.exp(-0.2 * p)
        factor = np.exp(r * (1 - h / 12)) * missed
        dh, dp = (
            factor * ((1 - r * h / 12) * dh - 0.2 * h * dp),
            (1 - missed) * dh + 0.2 * h * missed * dp,
        )
        length = np.maximum(np.abs(dh), np.abs(dp))
        h, p, dh, dp = h * factor, h * (1 - missed), dh / length, dp / length
        if step >= 0:
            growth += np.log(length)
            points[step % KEPT] = p
    return growth / STEPS


def row(name: str, ends: tuple[float, float], peer: Callable[[Array], Array]) -> list[str | float]:
    model, values = ecoepi.load(name), np.linspace(*ends, SIZE)

    def ours() -> Array:
        return ecoepi.orbit_diagram(model, "r", ends, size=SIZE).rising.exponents

    own, theirs = medians(ours, lambda: peer(values), rounds=5)
    gap = float(np.nanmedian(np.abs(ours() - peer(values))))
    return [name, 1e3 * own, 1e3 * theirs, theirs / own, gap]


def main() -> None:
    rows = [row("ricker", (0.5, 3.5), ricker), row("host-parasitoid", (0.2, 3), host_parasitoid)]
    headings = ("model", "ecoepi ms", "NumPy ms", "times faster", "median gap in the exponent")
    report("A map's orbit diagram", headings, rows)


if __name__ == "__main__":
    main()
