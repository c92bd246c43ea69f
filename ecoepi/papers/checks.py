"""The ways a claim is decided: by algebra, by a search for a counterexample, or by experiment."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from ecoepi.analysis.stability.classifier import compiled_rates
from ecoepi.model.definition import Array, Values
from ecoepi.model.notation import listed
from ecoepi.model.symbolic import Expr
from ecoepi.papers.case import Case, point_text, sampled_cases
from ecoepi.papers.claim import Check, Finding, Observation, Verdict
from ecoepi.papers.formulas import Notation, vanishes
from ecoepi.wording.numbers import eigenvalue_list, number, state_text

Observer = Callable[[Case], Observation]
# What each item is called -> (as the paper has it, as derived from the equations)
Pairs = Callable[[], Mapping[str, tuple[Expr, Expr]]]
# The argument in words, and the identities that it rests on.
Proof = tuple[str, Callable[[], Iterable[Expr]]]


def general(
    notation: Notation,
    location: str,
    statement: str,
    observe: Observer,
    correction: str = "",
    proof: Proof | None = None,
    try_first: Sequence[Values] = (),
) -> Check:
    """A statement about all parameters. Sampling can refute it; only `proof` can confirm it."""

    def scoped(case: Case) -> Observation:
        is_true, detail = observe(
            case if case.notation is notation else Case(notation, case.changes)
        )
        return (
            (is_true, detail) if case.is_in_scope else (None, "the paper's assumptions are not met")
        )

    def decide() -> Finding:
        applied = 0
        for case in [*(Case(notation, changes) for changes in try_first), *sampled_cases(notation)]:
            is_true, detail = scoped(case)
            if is_true is False:
                return Finding(Verdict.FAILS, f"At {state_text(case.parameters)}: {detail}.", case)
            applied += is_true is True
        if proof is not None and all(map(vanishes, proof[1]())):
            return Finding(Verdict.HOLDS, f"Proved: {proof[0]}")
        seen = f"Seen numerically in all {applied} sampled parameter sets to which it applies"
        never = "Its hypotheses were met in none of the sampled parameter sets"
        return Finding(Verdict.INCONCLUSIVE, f"{seen if applied else never}. That is no proof.")

    return Check(location, statement, decide, scoped, correction)


def closed_form(
    notation: Notation, location: str, name: str, point: str, correction: str = ""
) -> Check:
    """`point` gives each coordinate, separated by semicolons."""
    parts = [part.strip() for part in point.split(";")]

    def observe(case: Case) -> Observation:
        values = np.array([case.number(part) for part in parts])
        if not (np.isfinite(values).all() and values.min() >= 0):
            return None, f"the formula gives {point_text(values)}"
        if any(np.allclose(values, e.vector, rtol=1e-7, atol=1e-12) for e in case.found):
            return True, f"the formula gives the equilibrium {point_text(values)}"
        if (np.abs(_rates(case, values)) < 1e-12).all():
            return True, f"the formula gives {point_text(values)}, on a line of equilibria"
        return (
            False,
            f"the formula gives {point_text(values)}, where the rates are "
            f"{point_text(_rates(case, values).round(12), 3)}",
        )

    def residuals() -> list[Expr]:
        absent = [index for index, part in enumerate(parts) if part == "0"]
        system = notation.model.system
        return [notation.at(system.at_zero(rate, absent), point) for rate in system.rates]

    proof = "put into the equations, it makes every rate zero.", residuals
    return general(notation, location, f"{name} is an equilibrium.", observe, correction, proof)


def _rates(case: Case, state: Array) -> Array:
    parameters = case.model.parameter_vector(case.parameters)
    return np.asarray(compiled_rates(case.model.system)(state[None], parameters)[0])


def identity(
    notation: Notation, location: str, statement: str, pairs: Pairs, correction: str = ""
) -> Check:
    """Formulas that must equal what the equations give, for all values."""

    def decide() -> Finding:
        wrong = {name: pair for name, pair in pairs().items() if not vanishes(pair[0] - pair[1])}
        if not wrong:
            return Finding(Verdict.HOLDS, "Proved: derived afresh, the formulas are the same.")
        for case in sampled_cases(notation):
            values = {
                v.name: 0.3 + 0.2 * k for k, v in enumerate(case.model.variables)
            } | case.parameters
            name, pair = next(iter(wrong.items()))
            symbols = sorted(set.union(*(side.free_symbols for side in pair)), key=str)
            chosen = {s: values.get(s.name, 0.2 + 0.15 * k) for k, s in enumerate(symbols)}
            printed, derived = (complex(side.xreplace(chosen)).real for side in pair)
            if not math.isclose(printed, derived):
                where = state_text({s.name: value for s, value in chosen.items()})
                evidence = (
                    f"Derived afresh, {listed(list(wrong))} "
                    f"{'differ' if len(wrong) > 1 else 'differs'}. "
                    f"At {where}, {name} is {number(printed)} as printed and {number(derived)} in "
                    "fact."
                )
                return Finding(Verdict.FAILS, evidence, case)
        return Finding(Verdict.INCONCLUSIVE, "The formulas look different but agree numerically.")

    return Check(location, statement, decide, None, correction)


def entries(notation: Notation, rows: Sequence[str], derived: Expr) -> dict[str, tuple[Expr, Expr]]:
    """Pairs for a printed matrix, given a row to a string."""
    return {
        f"entry ({i + 1}, {j + 1})": (printed, derived[i, j])
        for i, row in enumerate(rows)
        for j, printed in enumerate(notation.vector(row))
    }


def jacobian(notation: Notation, location: str, rows: Sequence[str], correction: str = "") -> Check:
    def pairs() -> dict[str, tuple[Expr, Expr]]:
        return entries(notation, rows, notation.jacobian())

    return identity(notation, location, "The Jacobian is as printed.", pairs, correction)


def stable_if(present: str, condition: str, exactly: bool = False) -> Observer:
    """The equilibrium with these variables is stable if (or `exactly` when) `condition` holds."""

    def observe(case: Case) -> Observation:
        point = case.with_only(present)
        if point is None:
            return None, "the equilibrium does not exist"
        is_met = case.truth(condition, point)
        detail = (
            f"the condition is {'met' if is_met else 'not met'}, and {point_text(point.vector)} is "
            f"{point.stability} (eigenvalues {eigenvalue_list(point.eigenvalues)})"
        )
        return (is_met == (point.stability == "stable") if is_met or exactly else None), detail

    return observe


def exists_if(present: str, condition: str, direction: str = "exactly") -> Observer:
    """`direction` is "if", "only if" or "exactly"."""

    def observe(case: Case) -> Observation:
        point = case.with_only(present)
        if point is None and direction == "only if":
            return None, "the equilibrium does not exist"
        is_met = case.truth(condition, point)
        exists = f"exists, at {point_text(point.vector)}" if point else "does not exist"
        detail = f"the condition is {'met' if is_met else 'not met'}, and the equilibrium {exists}"
        return (None if direction == "if" and not is_met else is_met == (point is not None)), detail

    return observe


def experiment(
    location: str, statement: str, cases: Sequence[Case], observe: Observer, correction: str = ""
) -> Check:
    """A statement about particular numbers, which those numbers decide."""

    def decide() -> Finding:
        results = [observe(case) for case in cases]
        evidence = " ".join(
            f"{detail[0].upper()}{detail[1:]}." for detail in dict.fromkeys(d for _, d in results)
        )
        for case, (is_true, _) in zip(cases, results, strict=True):
            if is_true is False:
                return Finding(Verdict.FAILS, evidence, case)
        decided = all(is_true for is_true, _ in results)
        return Finding(Verdict.HOLDS if decided else Verdict.INCONCLUSIVE, evidence)

    return Check(location, statement, decide, None, correction)
