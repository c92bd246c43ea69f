import json
from dataclasses import replace

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.cycles.dulac import dulac_planes
from ecoepi.catalog import model_ids
from ecoepi.cli import main
from ecoepi.papers import checks
from ecoepi.papers.case import Case
from ecoepi.papers.sources import ashine
from scripts import errata

# model -> words that pick one claim -> its verdict
KNOWN = {
    "predator-disease": {
        "(h₁ − bx*)/α": "fails", "(h₁ − cx*)/α": "holds", "A, B, C and AB": "holds",
        "E3 is stable": "holds", "E4 is stable": "holds", "is bounded": "holds",
        "in the planes y = 0": "holds", "whole system": "inconclusive",
        "function about E3": "fails", "but not globally": "fails", "weighted by c/b": "holds",
    },
    "shared-disease": {
        "(0.4, 0.1, 0.2, 0.3)": "fails", "quadratic gives": "holds", "B₃ < 0": "fails",
        "only if condition (13)": "fails", "(0.57, 0.61": "fails", "w₃ ≤ 0.45": "fails",
        "≤ w₆ ≤": "fails", "w₈ ≥ 0.6": "fails", "w₁₁ ≥ 0.3": "fails", "e₁ ≤ 0.4": "fails",
        "Everything dies": "holds", "at most three": "fails", "no periodic": "fails",
        "Gershgorin": "fails", "condition (19)": "fails", "below 1/n": "holds",
    },
    "infected-prey": {
        "as tabulated": "holds", "a = 0.4": "fails", "tabulated equilibria are stable": "fails",
        "three equilibria": "fails", "The Jacobian is as": "fails", "when c < a": "fails",
        "closed form": "holds", "is bounded": "fails",
    },
    "holling-predator-disease": {
        "− w)/m)": "fails", "printed quadratic": "fails", "sign is turned": "holds",
        "E₀ is always": "fails", "E₁ is always": "fails", "B₂₂": "fails", "C₂₂": "fails",
        "nX + Y + Z is": "fails", "bounded all the same": "holds", "globally stable": "fails",
        "negative definite": "fails",
    },
    "two-prey": {
        "matrix A": "holds", "(i) to (v)": "fails", "modulus below 1": "fails",
        "E₁ = ": "holds", "E₂ = ": "holds", "isolated": "fails",
    },
    "harvested-prey-disease": {
        "condition (iv)": "holds", "Jury": "fails", "E₁ = ": "fails", "E₂ = ": "fails",
        "form of E₄": "fails", "to the letter": "fails", "With xz": "holds",
    },
}  # fmt: skip


def claim_about(model, words, **values):
    (claim,) = (
        c for c in ecoepi.check_claims(ecoepi.load(model), **values) if words in c.statement
    )
    return claim


@pytest.mark.parametrize("model", KNOWN)
def test_the_known_verdicts(model):
    assert {words: claim_about(model, words).verdict for words in KNOWN[model]} == KNOWN[model]


@pytest.mark.parametrize("name", model_ids())
def test_every_failure_has_a_correction_and_its_counterexample_shows_it(name):
    for index, claim in enumerate(ecoepi.check_claims(ecoepi.load(name))):
        assert claim.evidence
        assert bool(claim.correction) == (claim.verdict == "fails"), claim.statement
        assert not (claim.verdict == "holds" and claim.here.startswith("False"))
        if claim.here and (example := claim.counterexample):
            again = ecoepi.check_claims(ecoepi.load(name), example.parameters, example.initial)
            assert again[index].here.startswith("False here"), claim.statement


def test_a_claim_is_evaluated_at_the_parameters_given():
    here = [
        claim_about("holling-predator-disease", "E₀ is always", parameters={"delta1": value}).here
        for value in (0.5, 1.5)
    ]
    assert [text.split()[0] for text in here] == ["True", "False"]


def test_verdicts_follow_the_formulas():
    def verdict(check):
        return check.finding.verdict

    assert verdict(checks.closed_form(ashine.N, "", "", "x2; 0; 1.001*z2")) == "fails"
    assert verdict(checks.jacobian(ashine.N, "", ["a - 2*a*x - b*(y + z); b*x"])) == "fails"
    true_but_unproved = checks.stable_if("x y z", "a > 0")
    assert verdict(checks.general(ashine.N, "", "", true_but_unproved)) == "inconclusive"
    false_proof = "", lambda: [ashine.N("a - b")]
    assert (
        verdict(checks.general(ashine.N, "", "", true_but_unproved, proof=false_proof))
        == "inconclusive"
    )


def test_a_bound_with_a_lower_ceiling_is_not_proved():
    assert not replace(ashine.BOUND, ceiling="mu^2/(4*a)").is_proved
    assert not replace(ashine.BOUND, slack={}).is_proved


def test_the_derivative_of_a_lyapunov_function_is_its_slope_along_the_run():
    case, times = Case(ashine.N), np.linspace(0, 20, 4001)
    states = ecoepi.simulate(case.model, times=times).states
    for function in ashine.PAPER.lyapunov:
        value, slope = function.along(case, case.found[-1], states)
        assert np.gradient(value, times)[1:-1] == pytest.approx(slope[1:-1], abs=1e-5)


def test_dulac_does_not_rule_out_a_cycle_that_exists():
    model = ecoepi.load("holling-predator-disease")

    def ruled_out(parameters):
        results = dulac_planes(model.system, model.parameter_vector(parameters))
        return {result.plane: result.rules_out_cycles for result in results}

    assert ruled_out({"delta2": 0.1})[0, 1] is False
    assert ruled_out({"delta2": 0.1})[0, 2] is True
    assert ruled_out({"beta": 0})[0, 1] is True


def test_the_stated_hopf_points_are_right():
    for name, scenario, parameter, value, words in [
        ("infected-prey", "Coexistence", "a", 0.240759, "tabulated equilibria are stable"),
        ("shared-disease", "The paper's numbers", "w8", 0.650209, "no periodic"),
    ]:
        model = ecoepi.load(name)
        sides = (
            {**model.scenario(scenario).parameters, parameter: value + d} for d in (-1e-6, 1e-6)
        )
        assert [ecoepi.find_equilibria(model, p)[-1].stability for p in sides] == [
            "stable",
            "unstable",
        ]
        assert str(value) in claim_about(name, words).correction


def test_a_model_without_a_paper_has_no_claims():
    assert ecoepi.check_claims(ecoepi.parse("x' = -x")) == []


def test_the_command_prints_the_same(capsys):
    main(["claims", "infected-prey", "--format", "json"])
    printed = [claim["verdict"] for claim in json.loads(capsys.readouterr().out)]
    assert printed == [claim.verdict for claim in ecoepi.check_claims(ecoepi.load("infected-prey"))]
    main(["claims", "infected-prey"])
    assert "0.2711, 0.6176, 0.4116  0.271186, 0.617639, 0.411759" in capsys.readouterr().out


def test_the_errata_page_is_current():
    assert errata.PAGE.read_text(encoding="utf-8") == errata.page()
