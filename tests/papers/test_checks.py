"""The means of checking: that each can fail, and keeps to a claim's hypotheses."""

from dataclasses import replace

import pytest

from ecoepi.papers import checks
from ecoepi.papers.algebra import Proof, is_positive
from ecoepi.papers.case import Case, sampled_cases
from ecoepi.papers.check import Check, Finding
from ecoepi.papers.claim import Verdict
from ecoepi.papers.hypotheses import condition, exists
from ecoepi.papers.sources import ashine, themairi, verma
from ecoepi.papers.sources.ali import experiments

N = ashine.N
RIGHT, WRONG = (checks.closed_form(N, "", "", f"x2; 0; {f}*z2") for f in (1, 1.001))
INTERIOR = [exists("E5", "x y z")]


def test_verdicts_follow_the_formulas():
    assert (RIGHT.finding.verdict, WRONG.finding.verdict) == ("holds", "fails")
    assert checks.jacobian(N, "", ["a - 2*a*x - b*(y + z); b*x"]).finding.verdict == "fails"


@pytest.mark.parametrize("proof", [None, Proof("", lambda: [True, False]), Proof("", list)])
def test_samples_alone_or_a_broken_proof_confirm_nothing(proof):
    check = checks.general(N, "", "", checks.is_stable("x y z"), given=INTERIOR, proof=proof)
    assert check.finding.verdict == "inconclusive"


def test_a_proof_of_something_else_does_not_outweigh_a_counterexample():
    check = checks.general(N, "", "", checks.is_stable(""), proof=Proof("", lambda: [True]))
    assert check.finding.verdict == "fails"


def test_only_a_sure_sign_counts_as_positive():
    assert is_positive(N("(a + b)/(c*h1)"))
    assert not any(is_positive(N(text)) for text in ("a - b", "0", "-a", "-2", "a/(1 - b)"))
    assert not is_positive(N("sqrt(a) - 1"))


def test_a_bound_with_a_lower_ceiling_is_not_proved():
    assert ashine.BOUND.is_proved
    assert not replace(ashine.BOUND, ceiling="mu^2/(4*a)").is_proved
    assert not replace(ashine.BOUND, slack={}).is_proved


def test_a_flaw_is_called_mild_only_if_the_repair_or_the_theorem_holds():
    assert WRONG.misprint_for(RIGHT).at(None).flaw == "misprint"
    assert WRONG.misprint_for(WRONG).at(None).flaw == "false"
    assert WRONG.step_of(RIGHT).at(None).flaw == "gap"
    assert WRONG.step_of(WRONG).at(None).flaw == "false"
    assert RIGHT.with_gap("").at(None).label == "holds, gap in proof"
    assert WRONG.with_gap("").at(None).label == "false"


def test_a_correction_that_fails_is_not_offered():
    assert WRONG.corrected(RIGHT).at(None).correction == RIGHT.statement
    assert WRONG.corrected(WRONG).at(None).correction == ""


def test_the_window_of_stability_is_checked_at_both_ends():
    assert not verma.stable_only_between("0.03125", "0.240759")
    assert not verma.stable_only_between("0.04692", "0.240761")


def test_a_theorem_that_applies_somewhere_is_not_called_vacuous():
    check = checks.vacuous(N, "", "", INTERIOR, Proof("", lambda: [True]))
    assert check.at(None).flaw is None


def test_no_way_of_deciding_accepts_a_case_outside_the_hypotheses():
    outside = Case(N, {"b": 0.5})

    def refuted_there(case):
        return case is not outside, "tried"

    for check in (
        checks.general(N, "", "", refuted_there, try_first=[outside]),
        checks.experiment("", "", [outside], refuted_there),
        Check(N, "", "", lambda _: Finding(Verdict.FAILS, "", outside)),
    ):
        claim = check.at(outside)
        assert (claim.verdict, claim.counterexample) == ("inconclusive", None)


def test_a_search_keeps_to_the_claims_own_hypotheses():
    def small(case):
        return case.parameters["a"] < 2, "tried"

    assert checks.general(N, "", "", small).finding.verdict == "fails"
    within = checks.general(N, "", "", small, given=[condition("a < 2")])
    assert within.finding.verdict == "inconclusive"
    assert within.at(Case(N, {"a": 3})).here == "Does not apply here: it assumes that a < 2."


def test_samples_keep_to_the_standing_assumptions():
    values = [case.parameters for case in sampled_cases(themairi.N)]
    assert len(values) == 400
    assert all(0 < p["delta2"] < p["delta1"] < 1 for p in values)


def test_a_slow_spiral_is_not_taken_for_a_cycle():
    (case, _) = experiments._runs("w8", 0.6)
    assert experiments._never_periodic(case)[0] is None
