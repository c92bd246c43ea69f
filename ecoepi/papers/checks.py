"""The ways a claim is decided: by algebra, by a search for a counterexample, or by experiment."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from ecoepi.analysis.equilibria.classifier import compiled_rates
from ecoepi.model.notation import listed
from ecoepi.model.symbolic import Expr
from ecoepi.numerics.arrays import Array
from ecoepi.papers.algebra import Proof, vanishes
from ecoepi.papers.case import Case, point_text, sampled_cases
from ecoepi.papers.check import CORRECTION, Check, Finding, Observation, Observer
from ecoepi.papers.claim import Verdict
from ecoepi.papers.formulas import Notation
from ecoepi.papers.hypotheses import Hypothesis, exists, feasible
from ecoepi.wording.claims import sentence, unproved
from ecoepi.wording.numbers import eigenvalue_list, number, state_text

# What each item is called -> (as the paper has it, as derived from the equations)
Pairs = Mapping[str, tuple[Expr, Expr]]

SAMPLES_BESIDE_A_PROOF = 20  # enough to catch a proof of something else; the tests try more
SAME_POINT = 1e-7  # relative; equilibria are good to 1e-8
ROUNDING = 1e-12  # a rate or coordinate this small is zero, in models scaled to about 1


def general(
    notation: Notation,
    location: str,
    statement: str,
    observe: Observer | None = None,
    *,
    given: Sequence[Hypothesis] = (),
    proof: Proof | None = None,
    try_first: Sequence[Case] = (),
) -> Check:
    """A statement about all values that meet `given`. Sampling refutes; only `proof` confirms."""

    def is_proved() -> bool:
        return proof is not None and proof.is_valid

    def cases() -> Iterator[Case]:
        yield from try_first
        yield from sampled_cases(notation)[:SAMPLES_BESIDE_A_PROOF]
        if not is_proved():  # asked only now, since algebra on a wrong formula can be slow
            yield from sampled_cases(notation)[SAMPLES_BESIDE_A_PROOF:]

    def decide(check: Check) -> Finding:
        applied = 0
        if observe is not None:
            for case in filter(check.applies_to, cases()):
                is_true, detail = observe(case)
                if is_true is False:
                    evidence = f"At {state_text(case.parameters)}: {detail}."
                    return Finding(Verdict.FAILS, evidence, case)
                applied += is_true is True
        if proof is not None and is_proved():
            return Finding(Verdict.HOLDS, f"Proved: {proof.argument}")
        return Finding(Verdict.INCONCLUSIVE, unproved(applied))

    return Check(notation, location, statement, decide, tuple(given), observe)


def lemma(notation: Notation, statement: str, proof: Proof) -> Check:
    """A correction of ours that algebra alone decides."""
    return general(notation, CORRECTION, statement, proof=proof)


def vacuous(
    notation: Notation, location: str, statement: str, given: Sequence[Hypothesis], proof: Proof
) -> Check:
    """A theorem whose hypotheses `proof` shows to contradict each other."""

    def decide(check: Check) -> Finding:
        samples = sampled_cases(notation)[:SAMPLES_BESIDE_A_PROOF]
        if not proof.is_valid or any(map(check.applies_to, samples)):
            return Finding(Verdict.INCONCLUSIVE, "It is neither proved nor refuted.")
        evidence = f"Its hypotheses are never met. Proved: {proof.argument}"
        return Finding(Verdict.INCONCLUSIVE, evidence, is_vacuous=True)

    return Check(notation, location, statement, decide, tuple(given))


def experiment(
    location: str,
    statement: str,
    cases: Sequence[Case],
    observe: Observer,
    given: Sequence[Hypothesis] = (),
) -> Check:
    """A statement about particular numbers, which those numbers decide."""

    def decide(check: Check) -> Finding:
        if not all(map(check.applies_to, cases)):
            return Finding(Verdict.INCONCLUSIVE, "The values tried do not meet its hypotheses.")
        results = [observe(case) for case in cases]
        evidence = " ".join(map(sentence, dict.fromkeys(detail for _, detail in results)))
        for case, (is_true, _) in zip(cases, results, strict=True):
            if is_true is False:
                return Finding(Verdict.FAILS, evidence, case)
        decided = all(is_true for is_true, _ in results)
        return Finding(Verdict.HOLDS if decided else Verdict.INCONCLUSIVE, evidence)

    return Check(cases[0].notation, location, statement, decide, tuple(given))


def rates_at(case: Case, state: Array) -> Array:
    parameters = case.model.parameter_vector(case.parameters)
    return np.asarray(compiled_rates(case.model.system)(state[None], parameters)[0])


def is_equilibrium(point: str) -> Observer:
    def observe(case: Case) -> Observation:
        values = case.point(point)
        rates = rates_at(case, values)
        if (np.abs(rates) < ROUNDING).all() or any(
            np.allclose(values, e.vector, rtol=SAME_POINT, atol=ROUNDING) for e in case.found
        ):
            return True, f"the formula gives the equilibrium {point_text(values)}"
        shown = point_text(np.where(np.abs(rates) < ROUNDING, 0, rates), 3)
        return False, f"the formula gives {point_text(values)}, where the rates are {shown}"

    return observe


def closed_form(
    notation: Notation, location: str, name: str, point: str, given: Sequence[Hypothesis] = ()
) -> Check:
    """`point` gives each coordinate, separated by semicolons."""
    parts = [part.strip() for part in point.split(";")]

    def steps() -> list[bool]:
        absent = [index for index, part in enumerate(parts) if part == "0"]
        system = notation.model.system
        return [vanishes(notation.at(system.at_zero(rate, absent), point)) for rate in system.rates]

    return general(
        notation,
        location,
        f"{name} is an equilibrium.",
        is_equilibrium(point),
        given=given if all(map(str.isdigit, parts)) else [*given, feasible(point)],
        proof=Proof("put into the equations, it makes every rate zero.", steps),
    )


def identity(
    notation: Notation,
    location: str,
    statement: str,
    pairs: Callable[[], Pairs],
    at: tuple[str, str] | None = None,
) -> Check:
    """Formulas that must equal what the equations give, for all values.

    A difference is shown at the equilibrium `at` (its name, and who is present), else at the start.
    """

    def decide(check: Check) -> Finding:
        wrong = {name: pair for name, pair in pairs().items() if not vanishes(pair[0] - pair[1])}
        if not wrong:
            return Finding(Verdict.HOLDS, "Proved: derived afresh, the formulas are the same.")
        for case in filter(check.applies_to, sampled_cases(notation)):
            state = case.equilibrium(at[1]).state if at else case.initial
            values = case.parameters | state
            sides = {name: [_value(side, values) for side in pair] for name, pair in wrong.items()}
            differences = [
                f"{name} is {number(printed)} as printed and {number(derived)} from the equations"
                for name, (printed, derived) in sides.items()
                if not math.isclose(printed, derived, rel_tol=SAME_POINT, abs_tol=ROUNDING)
            ]
            if len(differences) == len(wrong):
                used = {s.name for pair in wrong.values() for s in (pair[0] - pair[1]).free_symbols}
                where = f", where {state_text(state)}" if used & state.keys() else ""
                evidence = f"At {state_text(case.parameters)}{where}: {'; '.join(differences)}."
                return Finding(Verdict.FAILS, evidence, case)
        evidence = f"No sampled case shows a difference in {listed(list(wrong))}. That is no proof."
        return Finding(Verdict.INCONCLUSIVE, evidence)

    return Check(notation, location, statement, decide, (exists(*at),) if at else ())


def _value(expression: Expr, values: Mapping[str, float]) -> float:
    return float(expression.xreplace({s: values[s.name] for s in expression.free_symbols}))


def paired(names: Sequence[str], printed: Sequence[Expr], derived: Sequence[Expr]) -> Pairs:
    return dict(zip(names, zip(printed, derived, strict=True), strict=True))


def jacobian(
    notation: Notation,
    location: str,
    rows: Sequence[str],
    statement: str = "The Jacobian is as printed.",
    point: str | None = None,
    at: tuple[str, str] | None = None,
) -> Check:
    """A printed matrix, given a row to a string, against the Jacobian at `point` or anywhere."""

    def pairs() -> Pairs:
        derived = notation.jacobian(point)
        return {
            f"entry ({i + 1}, {j + 1})": (printed, derived[i, j])
            for i, row in enumerate(rows)
            for j, printed in enumerate(notation.vector(row))
        }

    return identity(notation, location, statement, pairs, at)


def repaired(rows: Sequence[str], repairs: Mapping[tuple[int, int], str]) -> list[str]:
    """The rows, with the entries at these places (counted from 1) replaced."""
    return [
        ";".join(repairs.get((i, j), entry) for j, entry in enumerate(row.split(";"), start=1))
        for i, row in enumerate(rows, start=1)
    ]


def is_stable(present: str, when: str | None = None) -> Observer:
    """The equilibrium with these variables is stable: always, or exactly `when` this is true."""

    def observe(case: Case) -> Observation:
        point = case.equilibrium(present)
        detail = (
            f"{point_text(point.vector)} is {point.stability} "
            f"(eigenvalues {eigenvalue_list(point.eigenvalues)})"
        )
        if point.stability not in ("stable", "unstable"):
            return None, detail
        return (point.stability == "stable") == (when is None or case.truth(when, point)), detail

    return observe


def is_present(present: str, when: str | None = None) -> Observer:
    """The equilibrium with these variables exists: always, or exactly `when` this is true."""

    def observe(case: Case) -> Observation:
        point, is_met = case.with_only(present), when is None or case.truth(when)
        lead = "" if when is None else f"the condition is {'met' if is_met else 'not met'}, and "
        found = f"exists, at {point_text(point.vector)}" if point else "does not exist"
        return is_met == (point is not None), f"{lead}the equilibrium {found}"

    return observe
