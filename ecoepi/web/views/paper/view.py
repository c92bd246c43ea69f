"""The model's paper against computation: a courteous erratum."""

from collections import Counter
from typing import Any

from dash import html

from ecoepi.formats.source import model_to_source
from ecoepi.model.definition import Model
from ecoepi.papers.case import Case
from ecoepi.papers.claim import Counterexample, Verdict
from ecoepi.papers.library import case_for, has_paper, paper_of
from ecoepi.papers.paper import Entry, Paper
from ecoepi.web.components import Child, action, badge, card, cited, hint, switch, table
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.settings import editor_is_on
from ecoepi.web.view import Question, Reply, View
from ecoepi.wording import claims as words

TONES = dict.fromkeys(words.MEANINGS, "warning") | {
    "holds": "good",
    "holds, gap in proof": "good",
    "misprint": "bad",
    "false": "bad",
}
_ORDER = (Verdict.FAILS, Verdict.INCONCLUSIVE, Verdict.HOLDS)  # what a reader must know comes first


def layout(model: Model) -> Child:
    paper = paper_of(model)
    if paper is None or model.citation is None:
        return None
    is_comparable = case_for(paper, model, None) is not None
    key = [
        part
        for label, text in words.MEANINGS.items()
        for part in (html.Dt(_badge(label)), html.Dd(text))
    ]
    method = [
        hint(f"{words.assumed_throughout(paper.assumptions)} {paper.reading}"),
        hint(words.TRANSCRIPTIONS),
        html.Dl(key),
    ]
    return card(
        "The paper, checked",
        html.P(
            words.summary([entry.claim.label for entry in paper.entries()]), id="claims-summary"
        ),
        hint(*cited(model.citation)),
        None
        if is_comparable
        else hint("The paper analyses the scaled form; choose it to follow the sliders."),
        html.Details(
            [html.Summary("How it was checked, and what the verdicts mean"), *method],
            className="verdicts",
        ),
        html.Div(id="claims"),
        tools=[html.Div(id="claims-filter")],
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
        *(
            _entry(entry, paper)
            for entry in sorted(entries, key=lambda entry: _ORDER.index(entry.claim.verdict))
            if chosen in ("all", entry.claim.verdict)
        ),
    ]
    return Reply({"claims": content, "claims-filter": switch("verdicts", "Show", filters, chosen)})


def _outside(paper: Paper, broken: list[str]) -> Child:
    change = {"parameters": Case(paper.notation).parameters}
    load = action("Load values that it covers", change, "link")
    lead = html.B("At your sliders. ")
    return html.P([lead, f"{words.outside_assumptions(broken)} ", load], className="outside")


def _badge(label: str) -> Child:
    return badge(label, TONES[label])


def _entry(entry: Entry, paper: Paper) -> Child:
    claim = entry.claim
    change = claim.counterexample and _loading(claim.counterexample, paper)
    given = words.given(entry.own_hypotheses)
    heading = [_badge(claim.label), html.H3([html.B(f"{claim.location}. "), claim.statement])]
    parts = [
        hint(given) if given else None,
        hint(claim.evidence),
        table(claim.table[0], claim.table[1:]) if claim.table else None,
        html.P(claim.note) if claim.note else None,
        *(
            html.P(
                [html.B("Correction: "), f"{c.statement} ", html.Span(c.evidence, className="hint")]
            )
            for c in entry.corrections
        ),
        hint(html.B("At your sliders. "), claim.here) if claim.here else None,
        action("Load the counterexample", change, "link") if change else None,
    ]
    return html.Details([html.Summary(heading), html.Div(parts)], className="claim")


def _loading(example: Counterexample, paper: Paper) -> dict[str, Any] | None:
    change = {"parameters": example.parameters, "initial": example.initial, "view": "explore"}
    if example.model:
        return change | {"model": example.model}
    # A reading of the paper that is not in the catalogue opens as a model of the user's own.
    model = paper.notation.model
    source = model_to_source(model, example.parameters, example.initial, model.horizon)
    return change | {"source": source} if editor_is_on() else None


VIEW = View("paper", "Check the paper", Question.PAPER, 80, layout, update, applies_to=has_paper)
