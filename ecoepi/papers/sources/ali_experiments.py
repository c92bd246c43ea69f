"""The numerical experiments in Ali's paper, run again from both of its starting points."""

import numpy as np

from ecoepi.catalog import load
from ecoepi.model.definition import Values
from ecoepi.papers.case import Case, point_text
from ecoepi.papers.checks import Observer, experiment
from ecoepi.papers.claim import Check, Observation
from ecoepi.papers.formulas import Notation
from ecoepi.wording.numbers import state_text

N = Notation(
    load("shared-disease"),
    """
    L = w7 + w10 + w11; A = w5 + x; B = w5 + y; C = y*(w1*x - L) + w2*x
    G = (w13 + w14)*A - e2*w4*x; D = B*G + w9*y*A
    B1 = w1; B2 = w1*(w2 + w6) - (L + w1 + w2*(1 + w1)); B3 = w2*w7 + L - L*(w2 + w6)
    f11 = 1 - (w2 + w6 + 2*x + (1 + w1)*y); f12 = w7 - (1 + w1)*x; f22 = w1*x - L
    f33 = e1*w3*x/A - (w8*y/B + w12); f44 = e2*w4*x/A - (w13 + w14)
    """,
)
SET_33 = dict(N.model.scenario("The paper's numbers").parameters)
STARTS = [
    dict(zip("xyzw", start, strict=True)) for start in ((0.8, 0.7, 0.6, 0.5), (0.5, 0.3, 0.3, 0.2))
]
ALL, NO_PREDATORS = ("x", "y", "z", "w"), ("x", "y")


def _runs(*changes: Values) -> list[Case]:
    return [Case(N, SET_33 | dict(change), start) for change in changes for start in STARTS]


def _changed(case: Case) -> str:
    changes = {name: value for name, value in case.parameters.items() if value != SET_33[name]}
    return f"at {state_text(changes) or 'set (33)'}"


def _ends_at(point: tuple[float, ...]) -> Observer:
    def observe(case: Case) -> Observation:
        end = case.outcome.equilibrium
        if end is None:
            return _ends_with(tuple(n for n, v in zip(ALL, point, strict=True) if v))(case)
        return bool(
            np.abs(end.vector - point).max() < 0.05
        ), f"{_changed(case)} the run ends at {point_text(end.vector)}"

    return observe


def _ends_with(present: tuple[str, ...]) -> Observer:
    def observe(case: Case) -> Observation:
        end, where = case.outcome.equilibrium, _changed(case)
        if end is not None:
            return (
                end.present == present,
                f"{where} the run ends at {end.name}, {point_text(end.vector, 3)}",
            )
        # A run too slow to follow to its end still cannot end at an equilibrium that repels it.
        target = case.with_only(" ".join(present))
        stable = [e.name for e in case.found if e.stability == "stable"]
        detail = (
            f"{where} the run is too slow to follow to its end; stable: "
            f"{', '.join(stable) or 'none'}"
        )
        return (None if target and target.stability != "unstable" else False), detail

    return observe


def _predators_die(name: str, statement: str, *values: float) -> Check:
    return experiment(
        "Numerical analysis",
        f"Predators die out for {statement}.",
        _runs(*({name: v} for v in values)),
        _ends_with(NO_PREDATORS),
        "The predator-free equilibrium is unstable there. The predators decline only for a long "
        "while.",
    )


def _never_periodic(case: Case) -> Observation:
    period = case.outcome.period
    return (
        (None if period is None else False),
        f"{_changed(case)} the run "
        f"{f'cycles with period {period:.4g}' if period else 'is not seen to cycle'}",
    )


EXPERIMENTS = (
    experiment(
        "Figure 2",
        "At set (33) both runs settle with all four groups present.",
        _runs({}),
        _ends_with(ALL),
    ),
    experiment(
        "Figure 2",
        "They settle at (0.4, 0.1, 0.2, 0.3).",
        _runs({}),
        _ends_at((0.4, 0.1, 0.2, 0.3)),
        "They settle very slowly, at the point given here, after the prey have all but vanished.",
    ),
    experiment(
        "Figure 4",
        "At w₃ = 0.45 the run ends at (0.57, 0.61, 0, 0).",
        _runs({"w3": 0.45}),
        _ends_at((0.57, 0.61, 0, 0)),
        "No predator-free equilibrium can have x + y above 1.",
    ),
    _predators_die("w3", "w₃ ≤ 0.45", 0.45),
    _predators_die("w6", "0.4 ≤ w₆ ≤ 0.6", 0.4, 0.6),
    _predators_die("w8", "w₈ ≥ 0.6", 0.6),
    _predators_die("w11", "w₁₁ ≥ 0.3", 0.3),
    _predators_die("e1", "e₁ ≤ 0.4", 0.4),
    experiment(
        "Numerical analysis",
        "All four groups persist at w₃ = 0.46, at w₆ = 0.3, at w₈ = 0.5, at w₁₁ = 0.2 and at e₁ "
        "= 0.5.",
        _runs({"w3": 0.46}, {"w6": 0.3}, {"w8": 0.5}, {"w11": 0.2}, {"e1": 0.5}),
        _ends_with(ALL),
    ),
    experiment(
        "Figure 5",
        "Everything dies out at w₆ = 0.7 and above (tried at 0.7 and 1).",
        _runs({"w6": 0.7}, {"w6": 1}),
        _ends_with(()),
    ),
    experiment(
        "Conclusions, item 3",
        "Changing one of w₁, w₂, w₄, w₅, w₇, w₉, w₁₀, w₁₂, w₁₃ or w₁₄ has no effect on the "
        "outcome.",
        _runs({"w12": 0.3}),
        _ends_with(ALL),
        "A large enough w₁₂ removes the predators.",
    ),
    experiment(
        "Conclusions, item 1",
        "The system has no periodic dynamics.",
        [Case(N, N.model.scenario("Boom and bust").parameters)],
        _never_periodic,
        "Cycles occur. From set (33) itself there is a Hopf point at w₈ = 0.650209.",
    ),
)
