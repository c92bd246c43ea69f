import csv
import json
import os
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import ecoepi
from ecoepi.analysis.stability.dulac import dulac_planes
from ecoepi.catalog import model_ids
from ecoepi.cli import main
from ecoepi.lessons import checking
from ecoepi.lessons.reader import lessons
from ecoepi.papers.case import Case, sampled_cases
from ecoepi.papers.library import paper_of
from ecoepi.papers.sources import ashine
from scripts import errata

HOLDS, GAP, STEP, NEVER = "holds", "holds, gap in proof", "gap in proof", "never applies"
MISPRINT, FALSE = "misprint", "false"
# model -> words that pick one claim -> how it stands
KNOWN = {
    "predator-disease": {
        "(h₁ − bx*)/α": MISPRINT, "(h₁ − cx*)/α": HOLDS, "A, B, C and AB": HOLDS,
        "E3 is stable": HOLDS, "E4 is stable": HOLDS, "is bounded": HOLDS,
        "in the planes y = 0": HOLDS, "whole system": GAP, "basin of E3": GAP, "basin of E4": GAP,
        "function about E3": HOLDS, "function about E4": HOLDS, "but not globally": FALSE,
        "weighted by c/b": HOLDS, "H = 1/(xz)": MISPRINT,
    },
    "shared-disease": {
        "(0.4, 0.1, 0.2, 0.3)": FALSE, "quadratic gives": HOLDS, "B₃ < 0": FALSE,
        "only if condition (13)": FALSE, "(0.57, 0.61": FALSE, "w₃ ≤ 0.45": FALSE,
        "≤ w₆ ≤": FALSE, "w₈ ≥ 0.6": FALSE, "w₁₁ ≥ 0.3": FALSE, "e₁ ≤ 0.4": FALSE,
        "Everything dies": HOLDS, "at most three": FALSE, "no periodic": FALSE,
        "Gershgorin": HOLDS, "condition (19)": MISPRINT, "below 1/n": HOLDS,
        "(29) to (31)": NEVER, "All four groups persist": HOLDS,
    },
    "infected-prey": {
        "as tabulated": HOLDS, "a = 0.4": MISPRINT, "tabulated equilibria are stable": FALSE,
        "three equilibria": FALSE, "The Jacobian is as": MISPRINT, "when c < a": NEVER,
        "closed form": HOLDS, "is bounded": GAP, "While y ≤ x": HOLDS, "not asymptotically": GAP,
    },
    "holling-predator-disease": {
        "− w)/m)": MISPRINT, "printed quadratic": MISPRINT, "sign is turned": HOLDS,
        "E₀ is a saddle": HOLDS, "E₁ is a saddle": FALSE, "B₂₂": NEVER, "C₂₂": NEVER,
        "uniformly bounded": GAP, "nX + Y + Z is": STEP, "bounded all the same": HOLDS,
        "one positive root": HOLDS, "globally stable": FALSE, "negative definite": FALSE,
    },
    "two-prey": {
        "matrix A": HOLDS, "(i) to (v)": FALSE, "modulus below 1": FALSE,
        "E₁ = ": HOLDS, "E₂ = ": HOLDS, "at the printed y*": FALSE,
    },
    "harvested-prey-disease": {
        "condition (iv)": HOLDS, "Jury": FALSE, "E₁ = ": FALSE, "E₂ = ": FALSE,
        "form of E₄": FALSE, "to the letter": MISPRINT, "With xz": HOLDS, "only when": GAP,
    },
}  # fmt: skip
VERDICTS = {GAP: "holds", STEP: "fails", MISPRINT: "fails", FALSE: "fails", NEVER: "inconclusive"}


def claim_about(model, words, **values):
    (claim,) = (
        c for c in ecoepi.check_claims(ecoepi.load(model), **values) if words in c.statement
    )
    return claim


@pytest.mark.parametrize("model", KNOWN)
def test_the_known_verdicts(model):
    claims = ecoepi.check_claims(ecoepi.load(model))
    for words, label in KNOWN[model].items():
        (claim,) = (claim for claim in claims if words in claim.statement)
        assert (claim.label, claim.verdict) == (label, VERDICTS.get(label, label)), words


@pytest.mark.parametrize("name", model_ids())
def test_every_flaw_has_a_correction_and_every_counterexample_shows_its_failure(name):
    for index, claim in enumerate(ecoepi.check_claims(ecoepi.load(name))):
        assert claim.evidence
        assert claim.hypotheses
        assert claim.label != "inconclusive", claim.statement
        assert bool(claim.correction) == bool(claim.flaw), claim.statement
        assert not (claim.verdict == "holds" and claim.here.startswith("False"))
        if claim.here and (example := claim.counterexample):
            again = ecoepi.check_claims(ecoepi.load(name), example.parameters, example.initial)
            assert again[index].here.startswith("False here"), claim.statement


@pytest.mark.parametrize("model", KNOWN)
def test_every_correction_passes_its_own_check(model):
    corrections = [c for check in paper_of(ecoepi.load(model)).checks for c in check.corrections]
    assert corrections
    assert [c.statement for c in corrections if c.at(None).label != HOLDS] == []


@pytest.mark.parametrize("model", KNOWN)
def test_no_sample_contradicts_a_proof(model):
    """ECOEPI_CLAIM_SAMPLES=400 tries them all."""
    count = int(os.environ.get("ECOEPI_CLAIM_SAMPLES", "50"))
    paper = paper_of(ecoepi.load(model))
    for case in sampled_cases(paper.notation)[:count]:
        for entry in paper.entries(case):
            for claim in (entry.claim, *entry.corrections):
                is_contradicted = claim.verdict == "holds" and claim.here.startswith("False")
                assert not is_contradicted, (claim.statement, case.parameters)


def test_a_claim_is_evaluated_at_the_parameters_given():
    here = [
        claim_about("holling-predator-disease", "E₁ is a saddle", parameters={"delta1": value}).here
        for value in (0.5, 0.8, 0.3, 1.5)
    ]
    assert [text.split()[0] for text in here[:2]] == ["True", "False"]
    assert here[2:] == [
        "Does not apply here: it assumes that δ₁ > δ₂.",
        "Does not apply here: it assumes that δ₁ < 1.",
    ]


@pytest.mark.parametrize(
    ("words", "start", "lead"),
    [
        ("basin of E3", (0.375, 0, 0.42), "Does not apply"),
        ("basin of E3", (0.375, 0, 0.79), "True"),
        ("basin of E3", (0.375, 0.1, 0.79), "Does not apply"),
        ("function about E3", (0.375, 0, 0.79), "True"),
        ("function about E4", (0.7, 0.21, 0), "Does not apply"),
        ("function about E4", (0.7, 0.42, 0), "True"),
        ("basin of E4", (0.7, 0.42, 0), "True"),
    ],
)
def test_ashines_theorems_speak_only_of_their_regions(words, start, lead):
    initial = dict(zip("xyz", start, strict=True))
    assert claim_about("predator-disease", words, initial=initial).here.startswith(lead)


@pytest.mark.parametrize("model", KNOWN)
def test_a_parameter_at_zero_is_outside_every_claim(model):
    model = ecoepi.load(model)
    for name in model.parameter_names[:3]:
        if not name.startswith("k"):  # a capacity of zero is no model
            here = {claim.here for claim in ecoepi.check_claims(model, {name: 0})}
            assert here == {"", "Does not apply here: it assumes that every parameter is positive."}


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


def test_the_command_gives_flaws_hypotheses_and_its_source(capsys):
    main(["claims", "holling-predator-disease"])
    text = " ".join(capsys.readouterr().out.split())
    assert "read from text transcriptions" in text
    assert "says nothing of these values, because it assumes that δ₁ > δ₂" in text
    assert "HOLDS, GAP IN PROOF Theorem 1:" in text
    assert "Given that E* exists, (12) holds, (13) holds and (14) holds." in text
    main(["claims", "holling-predator-disease", "--format", "csv"])
    printed = capsys.readouterr()
    first = next(csv.DictReader(printed.out.splitlines()))
    assert (first["verdict"], first["flaw"]) == ("holds", "gap")
    assert "δ₁ > δ₂" in first["hypotheses"]
    assert "transcriptions" in printed.err


def test_a_stored_lesson_that_expects_undecided_accepts_finer_fates(monkeypatch):
    lesson = next(lesson for lesson in lessons().values() if lesson.model.id == "infected-prey")
    lesson = replace(lesson, steps=(replace(lesson.steps[0], expected={"fate": "undecided"}),))
    for fate, count in (("chaos", 0), ("undecided", 0), ("cycle", 1)):
        outcome = SimpleNamespace(fate=SimpleNamespace(value=fate), persisting=(), period=None)
        monkeypatch.setattr(checking, "judge", lambda *_, found=outcome: found)
        assert len(list(checking.mistakes(lesson))) == count


def test_the_errata_page_is_current():
    assert errata.PAGE.read_text(encoding="utf-8") == errata.page()
