"""The numerical experiments in Ali's paper, run again from both of its starting points."""

from collections.abc import Iterator

import numpy as np

from ecoepi.analysis.equilibria.results import Equilibrium
from ecoepi.analysis.trajectory.run import simulate
from ecoepi.papers.algebra import Proof
from ecoepi.papers.case import Case, point_text
from ecoepi.papers.check import CORRECTION, Check, Observation, Observer
from ecoepi.papers.checks import experiment, general, lemma
from ecoepi.papers.hypotheses import Hypothesis, condition
from ecoepi.papers.sources.ali.notation import ALL, NO_PREDATORS, SET_33, N
from ecoepi.runtime.caches import shared
from ecoepi.wording.claims import formula_text
from ecoepi.wording.numbers import state_text

STARTS = [
    dict(zip("xyzw", start, strict=True)) for start in ((0.8, 0.7, 0.6, 0.5), (0.5, 0.3, 0.3, 0.2))
]
LONG_RUN = 2e5  # at w8 = 0.6, the slowest case, swings take some 14,000 to shrink by a factor e
ARRIVED = 1e-3  # relative distance from a stable equilibrium
EXTINCT = 1e-12  # a population below this counts as 0 at the end of a long run
LATE_TIMES = np.linspace(38_000, 40_000, 20_001)  # a few laps, long after a run has found its cycle
SAME_LAP = 1e-5  # share of the prey's swing; a spiral into E₂ loses far more than this in a lap
ONE_DECIMAL = 0.05  # the paper gives its end points to one or two decimals
HOPF_POINT, HOPF_PRECISION = 0.650209, 1e-6  # in w8, from set (33)


def _changes(case: Case) -> dict[str, float]:
    return {name: value for name, value in case.parameters.items() if value != SET_33[name]}


def _where(case: Case) -> str:
    return f"at {state_text(_changes(case)) or 'set (33)'}"


ONE_CHANGE = Hypothesis(
    "the parameters differ from set (33) in at most one value",
    lambda case: len(_changes(case)) <= 1,
)
AS_IN_THE_PAPER = (
    ONE_CHANGE,
    Hypothesis("the start is one of the paper's two", lambda case: case.initial in STARTS),
)


@shared(None)
def _runs(name: str, *values: float) -> list[Case]:
    if len(values) > 1:
        return [case for value in values for case in _runs(name, value)]
    return [Case(N, SET_33 | {name: float(values[0])}, start) for start in STARTS]


@shared(None)
def _end(case: Case) -> Equilibrium | None:
    run = simulate(case.model, case.parameters, case.initial, [0, LONG_RUN])
    for point in (e for e in case.found if e.stability == "stable"):
        if np.allclose(run.states[-1], point.vector, rtol=ARRIVED, atol=EXTINCT):
            return point
    return None


def _ends(present: str, near: tuple[float, ...] | None = None) -> Observer:
    def observe(case: Case) -> Observation:
        if (end := _end(case)) is None:
            return None, f"{_where(case)} the run has not settled by t = {LONG_RUN:g}"
        is_near = near is None or bool(np.abs(end.vector - near).max() < ONE_DECIMAL)
        detail = f"{_where(case)} the run ends at {point_text(end.vector)}"
        return is_near and end.present == tuple(present.split()), detail

    return observe


def _reported(
    location: str, statement: str, runs: list[Case], observe: Observer, *given: Hypothesis
) -> Check:
    return experiment(location, statement, runs, observe, (*AS_IN_THE_PAPER, *given))


def _predators_invade(case: Case) -> Observation:
    # Their block of the Jacobian is positive off the diagonal, so its eigenvalues are real.
    point = case.equilibrium(NO_PREDATORS)
    rate = case.number("(f33 + f44 + sqrt((f33 - f44)^2 + 4*w13*w8*y/B))/2", point)
    return rate > 0, f"{_where(case)} a few predators grow at the rate {rate:.3g}"


def _predators_die(name: str, limits: str, *values: float) -> Check:
    runs, tried = _runs(name, *values), " and ".join(state_text({name: v}) for v in values)
    return _reported(
        "Numerical analysis",
        f"Predators die out for {formula_text(limits)}.",
        runs,
        _ends(NO_PREDATORS),
        condition(limits),
    ).corrected(
        experiment(
            CORRECTION,
            f"At {tried}, predators invade the predator-free equilibrium.",
            runs,
            _predators_invade,
        )
    )


def _prey_stay_below_capacity() -> list[bool]:
    total = sum(N.rates("x; y; 0; 0"))
    return [N.positive(N("x*(1 - x - y)") - total)]


def _everything_dies() -> Iterator[bool]:
    f, g, *predators = N.rates()
    yield N.positive(N("B3*x") - N("L") * f - N("w7") * g)
    exact = {name: str(value) for name, value in SET_33.items() if name != "w6"}
    yield N.positive(-N.put(N("B3"), exact), w6="0.7 + s")
    yield N.equal(N.at(sum(predators), "0; y; z; w"), "-w12*z - w14*w")
    yield N.positive(-N.rates("0; y; z; w")[1])


def _never_periodic(case: Case) -> Observation:
    """Compares the last two states at which z rises through its value at E₂."""
    run = simulate(case.model, case.parameters, case.initial, LATE_TIMES)
    rows = np.column_stack([run.times, np.log(run.states)])
    height = rows[:, 3] - np.log(case.equilibrium(ALL).state["z"])
    steps = np.flatnonzero((height[:-1] < 0) & (height[1:] >= 0))[-2:]
    crossings = [
        rows[k] + (rows[k + 1] - rows[k]) * height[k] / (height[k] - height[k + 1]) for k in steps
    ]
    if len(crossings) == 2:
        period, *misses = crossings[1] - crossings[0]
        if np.abs(misses).max() < SAME_LAP * np.ptp(rows[:, 1]):
            return False, f"{_where(case)} the run settles on a cycle of period {period:.4g}"
    return None, f"{_where(case)} the run is not seen to cycle"


def _pair_crosses(case: Case) -> Observation:
    values = case.equilibrium(ALL).eigenvalues
    if values is None:
        return None, "there is no Jacobian"
    is_past = case.parameters["w8"] > HOPF_POINT
    crosses = values[-1].imag != 0 and (values[-1].real > 0) == is_past and values[-3].real < 0
    side = "right" if values[-1].real > 0 else "left"
    return bool(crosses), (
        f"at w₈ = {case.parameters['w8']:.6f} the leading pair of eigenvalues lies {side} of the "
        "imaginary axis"
    )


PAPERS_SET = _runs("w1", SET_33["w1"])
ABOUT_THE_HOPF_POINT = _runs("w8", HOPF_POINT - HOPF_PRECISION, HOPF_POINT + HOPF_PRECISION)[::2]
PERSISTING = {"w3": 0.46, "w6": 0.3, "w8": 0.5, "w11": 0.2, "e1": 0.5}
CHECKS = (
    _reported(
        "Figure 2",
        "At set (33) both runs settle with all four groups present.",
        PAPERS_SET,
        _ends(ALL),
    ),
    _reported(
        "Figure 2",
        "At set (33) they settle at (0.4, 0.1, 0.2, 0.3).",
        PAPERS_SET,
        _ends(ALL, (0.4, 0.1, 0.2, 0.3)),
    ).corrected(
        experiment(
            CORRECTION,
            "Both settle at (0.00105, 0.00161, 0.314, 0.00339).",
            PAPERS_SET,
            lambda case: (
                (end := _end(case)) is not None
                and point_text(end.vector, 3) == "(0.00105, 0.00161, 0.314, 0.00339)",
                f"both runs were followed to t = {LONG_RUN:,.0f}",
            ),
        )
    ),
    _reported(
        "Figure 4",
        "At w₃ = 0.45 the run ends at (0.57, 0.61, 0, 0).",
        _runs("w3", 0.45),
        _ends(NO_PREDATORS, (0.57, 0.61, 0, 0)),
    ).corrected(
        lemma(
            N,
            "Every predator-free equilibrium has x + y < 1.",
            Proof(
                "without predators, x + y falls wherever it is 1 or more.",
                _prey_stay_below_capacity,
            ),
        )
    ),
    _predators_die("w3", "w3 <= 0.45", 0.45),
    _predators_die("w6", "0.4 <= w6 <= 0.6", 0.4, 0.6),
    _predators_die("w8", "w8 >= 0.6", 0.6),
    _predators_die("w11", "w11 >= 0.3", 0.3),
    _predators_die("e1", "e1 <= 0.4", 0.4),
    _reported(
        "Numerical analysis",
        "All four groups persist at w₃ = 0.46, at w₆ = 0.3, at w₈ = 0.5, at w₁₁ = 0.2 and at "
        "e₁ = 0.5.",
        [case for name, value in PERSISTING.items() for case in _runs(name, value)],
        _ends(ALL),
    ).noting("These are the ends of the ranges that the paper reports. Only they were tried."),
    general(
        N,
        "Figure 5",
        "Everything dies out for w₆ ≥ 0.7.",
        given=[ONE_CHANGE, condition("w6 >= 0.7")],
        proof=Proof(
            "(w₇ + w₁₀ + w₁₁)x + w₇y grows no faster than B₃x, and B₃ < 0 there. So x tends to 0, "
            "and the others follow.",
            _everything_dies,
        ),
    ),
    _reported(
        "Conclusions, item 3",
        "Changing one of w₁, w₂, w₄, w₅, w₇, w₉, w₁₀, w₁₂, w₁₃ or w₁₄ has no effect on the "
        "outcome.",
        _runs("w12", 0.3),
        _ends(ALL),
    )
    .noting("The paper does not say how far it varied them, and may have tried smaller changes.")
    .corrected(
        experiment(
            CORRECTION,
            "Raising w₁₂ to 0.3 removes the predators.",
            _runs("w12", 0.3),
            _ends(NO_PREDATORS),
        )
    ),
    _reported(
        "Conclusions, item 1",
        "The system has no periodic dynamics.",
        _runs("w8", 1)[1:],
        _never_periodic,
    ).corrected(
        experiment(
            CORRECTION,
            f"From set (33), E₂ loses its stability at a Hopf point, w₈ = {HOPF_POINT}.",
            ABOUT_THE_HOPF_POINT,
            _pair_crosses,
        )
    ),
)
