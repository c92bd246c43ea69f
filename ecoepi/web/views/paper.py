"""The model's paper against computation: a courteous erratum."""

from collections import Counter
from typing import Any

from ecoepi.model.definition import Model
from ecoepi.model.formats.source import model_to_source
from ecoepi.papers.claim import Claim, Counterexample, Verdict
from ecoepi.papers.global_results import Paper
from ecoepi.papers.library import case_for, check_claims, has_paper, paper_of
from ecoepi.web.findings import Findings
from ecoepi.web.markup import Content, action, badge, card, cited, h, hint, slot, switch, table
from ecoepi.web.scene import Scene
from ecoepi.web.settings import editor_is_on
from ecoepi.web.view import Reply, View

TONES = {Verdict.HOLDS: "good", Verdict.FAILS: "bad", Verdict.INCONCLUSIVE: "warning"}


def layout(model: Model) -> Content:
    paper = paper_of(model)
    if paper is None or model.citation is None:
        return None
    is_comparable = case_for(paper, model, None) is not None
    return card(
        "The paper, checked",
        h("p", cited(model.citation)),
        hint(
            "Each verdict is computed from the paper's formula. One counterexample refutes a "
            "statement, and only algebra proves one. ",
            paper.reading,
            ""
            if is_comparable
            else "The paper analyses the scaled form; choose it to follow the sliders.",
        ),
        slot("claims"),
        tools=slot("claims-filter"),
    )


def update(scene: Scene, findings: Findings) -> Reply:
    claims = check_claims(scene.model, scene.parameter_values, scene.initial_values)
    counts = Counter(claim.verdict.value for claim in claims)
    filters = {"all": f"All {len(claims)}"} | {
        v.value: f"{v.capitalize()} {counts[v]}" for v in Verdict
    }
    chosen, paper = scene.option("verdicts", filters), paper_of(scene.model)
    entries = [_entry(c, paper) for c in claims if paper and chosen in ("all", c.verdict)]
    return Reply({"claims": entries, "claims-filter": switch("verdicts", "Show", filters, chosen)})


def _entry(claim: Claim, paper: Paper) -> Content:
    change = claim.counterexample and _loading(claim.counterexample, paper)
    return h(
        "article",
        badge(claim.verdict, TONES[claim.verdict]),
        h("h3", h("b", f"{claim.location}. "), claim.statement),
        h("p", h("b", "Correction: "), claim.correction) if claim.correction else None,
        hint(claim.evidence),
        table(claim.table[0], claim.table[1:]) if claim.table else None,
        hint(h("b", "At your sliders. "), claim.here) if claim.here else None,
        action("Load the counterexample", change, cls="link") if change else None,
        cls="claim",
    )


def _loading(example: Counterexample, paper: Paper) -> dict[str, Any] | None:
    change = {"parameters": example.parameters, "initial": example.initial, "view": "explore"}
    if example.model:
        return change | {"model": example.model}
    # A reading of the paper that is not in the catalogue opens as a model of the user's own.
    model = paper.notation.model
    source = model_to_source(model, example.parameters, example.initial, model.horizon)
    return change | {"source": source} if editor_is_on() else None


VIEW = View("paper", "Check the paper", 40, layout, update, applies_to=has_paper)
