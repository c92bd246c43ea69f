"""The model's paper against computation: a courteous erratum."""

from collections import Counter
from typing import Any

from ecoepi.model.definition import Model
from ecoepi.model.formats.source import model_to_source
from ecoepi.papers.case import Case
from ecoepi.papers.claim import Counterexample, Verdict
from ecoepi.papers.library import case_for, has_paper, paper_of
from ecoepi.papers.paper import Entry, Paper
from ecoepi.web.findings import Findings
from ecoepi.web.markup import Content, action, badge, card, cited, h, hint, slot, switch, table
from ecoepi.web.scene import Scene
from ecoepi.web.settings import editor_is_on
from ecoepi.web.view import Reply, View
from ecoepi.wording import claims as words

TONES = dict.fromkeys(words.MEANINGS, "warning") | {
    "holds": "good",
    "holds, gap in proof": "good",
    "misprint": "bad",
    "false": "bad",
}


def layout(model: Model) -> Content:
    paper = paper_of(model)
    if paper is None or model.citation is None:
        return None
    is_comparable = case_for(paper, model, None) is not None
    key = ([h("dt", _badge(label)), h("dd", text)] for label, text in words.MEANINGS.items())
    return card(
        "The paper, checked",
        h("p", cited(model.citation)),
        hint(
            f"{words.assumed_throughout(paper.assumptions)} {paper.reading}",
            ""
            if is_comparable
            else " The paper analyses the scaled form; choose it to follow the sliders.",
        ),
        hint(words.TRANSCRIPTIONS),
        h("details", h("summary", "What the verdicts mean"), h("dl", key), cls="verdicts"),
        slot("claims"),
        tools=slot("claims-filter"),
    )


def update(scene: Scene, findings: Findings) -> Reply:
    if (paper := paper_of(scene.model)) is None:
        return Reply({})
    case = case_for(paper, scene.model, scene.parameter_values, scene.initial_values)
    broken = paper.broken_by(case) if case else []
    entries = paper.entries(None if broken else case)
    counts = Counter(entry.claim.verdict.value for entry in entries)
    filters = {"all": f"All {len(entries)}"} | {
        v.value: f"{v.capitalize()} {counts[v]}" for v in Verdict
    }
    chosen = scene.option("verdicts", filters)
    content = [
        _outside(paper, broken) if broken else None,
        [_entry(entry, paper) for entry in entries if chosen in ("all", entry.claim.verdict)],
    ]
    return Reply({"claims": content, "claims-filter": switch("verdicts", "Show", filters, chosen)})


def _outside(paper: Paper, broken: list[str]) -> Content:
    change = {"parameters": Case(paper.notation).parameters}
    return h(
        "p",
        h("b", "At your sliders. "),
        f"{words.outside_assumptions(broken)} ",
        action("Load values that it covers", change, cls="link"),
        cls="outside",
    )


def _badge(label: str) -> Content:
    return badge(label, TONES[label])


def _entry(entry: Entry, paper: Paper) -> Content:
    claim = entry.claim
    change = claim.counterexample and _loading(claim.counterexample, paper)
    given = words.given(entry.own_hypotheses)
    return h(
        "article",
        _badge(claim.label),
        h("h3", h("b", f"{claim.location}. "), claim.statement),
        hint(given) if given else None,
        hint(claim.evidence),
        table(claim.table[0], claim.table[1:]) if claim.table else None,
        h("p", claim.note) if claim.note else None,
        (
            h("p", h("b", "Correction: "), c.statement, " ", h("span", c.evidence, cls="hint"))
            for c in entry.corrections
        ),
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
