"""Tests that are pictures in the complex plane: Gershgorin's discs, and the unit circle."""

import numpy as np
from dash import html

from ecoepi.analysis.equilibria.results import Equilibrium
from ecoepi.analysis.stability.gershgorin import Discs
from ecoepi.analysis.stability.jury import passes_jury
from ecoepi.figures.complex_plane import circle, complex_plane
from ecoepi.figures.figure import Figure
from ecoepi.figures.palette import ACCENT, colours
from ecoepi.model.definition import Model
from ecoepi.model.notation import listed, name_to_text
from ecoepi.numerics.arrays import Array, Eigenvalues
from ecoepi.web.components import Child, badge, hint, table
from ecoepi.wording.numbers import number


def discs_figure(model: Model, discs: Discs, values: Eigenvalues) -> Figure:
    traces = [
        circle(centre, radius, name_to_text(name), colour) | {"meta": f"disc:{name}"}
        for (name, colour), centre, radius in zip(
            colours(model).items(), discs.centres, discs.radii, strict=True
        )
    ]
    return complex_plane(values, traces, legend=True)


def discs_verdict(model: Model, discs: Discs) -> Child:
    if discs.prove_stability:
        return html.P(
            [badge("proves it", "good"), f" Every disc (by {discs.by}) lies left of zero."]
        )
    sides = zip(model.variable_names, discs.on_the_left, strict=True)
    crossing = listed([name_to_text(name) for name, is_left in sides if not is_left])
    return html.P(
        [
            badge("cannot tell", "warning"),
            f" The disc reaches zero for {crossing}. The eigenvalues lie in the discs, so the test "
            "can prove stability, but never instability.",
        ]
    )


def circle_figure(values: Eigenvalues) -> Figure:
    return complex_plane(values, [circle(0, 1, "unit circle", ACCENT)])


def circle_verdict(point: Equilibrium, jacobian: Array, values: Eigenvalues) -> list[Child]:
    by_jury = "stable" if passes_jury(jacobian) else "unstable"
    agrees = by_jury == point.stability
    rows: list[list[Child]] = [
        [
            "Real parts below 0 (right for flows)",
            number(values[-1].real),
            html.B(point.stability.value),
        ],
        ["Moduli below 1 (Jury, for maps)", number(float(np.abs(values).max())), by_jury],
    ]
    return [
        table(["Test", "Largest", "Verdict"], rows),
        html.P(
            badge("they agree, by chance", "warning") if agrees else badge("they differ", "bad")
        ),
        hint(
            "A map multiplies a disturbance by λ at each step, so |λ| matters. In a flow it grows "
            "like exp(λt), so only the real part does. Sujatha and Gunasekaran apply the test for "
            "maps to flows, where its verdict changes with the unit of time."
        ),
    ]
