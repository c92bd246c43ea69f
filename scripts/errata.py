"""Write docs/errata.md from the checks: `python -m scripts.errata`."""

from collections import Counter
from pathlib import Path

from ecoepi import load
from ecoepi.papers.library import MODULES, paper_of
from ecoepi.papers.paper import Entry
from ecoepi.wording import claims as words
from ecoepi.wording.numbers import state_text

PAGE = Path(__file__).resolve().parents[1] / "docs" / "errata.md"
INTRODUCTION = f"""# Errata

Five papers supply the models, and much in them holds. This page lists each checked statement that
needs a correction, so that a reader can mend their copy. `ecoepi claims MODEL` and the view
**Check the paper** also give those that hold, and the view loads each counterexample. Statements
are paraphrased, and keep the papers' own numbering.

{words.TRANSCRIPTIONS}

Every verdict is computed. A claim's hypotheses are conditions that run, and a counterexample counts
only if it meets them all. Each correction is checked in the same way as a claim. In a proof, the
identities and signs are checked by computer algebra; the standard theorems that join them, such as
those of Dulac, LaSalle, and Routh and Hurwitz, are taken as known.

| Finding | Meaning | `.verdict` | `.flaw` |
|---|---|---|---|"""
ENDING = "`python -m scripts.errata` writes this page.\n"


def _escaped(text: str) -> str:
    return " ".join(text.split()).replace("*", r"\*")


def _entry(entry: Entry) -> list[str]:
    claim = entry.claim
    details = [words.given(entry.own_hypotheses), claim.evidence]
    example = claim.counterexample
    if example and state_text(example.parameters) not in claim.evidence:
        start = f", from {state_text(example.initial)}" if "run" in claim.evidence else ""
        details.append(f"Values: {state_text(example.parameters)}{start}.")
    return [
        f"### {claim.location}: {claim.label}\n",
        f"> {_escaped(claim.statement)}\n",
        f"{_escaped(' '.join(details))}\n",
        *([f"{_escaped(claim.note)}\n"] if claim.note else []),
        *(
            f"**Correction.** {_escaped(f'{c.statement} {c.evidence}')}\n"
            for c in entry.corrections
        ),
    ]


def page() -> str:
    lines = [INTRODUCTION]
    for (verdict, flaw), label in words.LABELS.items():
        lines.append(f"| {label} | {words.MEANINGS[label]} | `{verdict}` | `{flaw}` |")
    lines[-1] = lines[-1] + "\n"
    for model in map(load, MODULES):
        source, paper = model.citation, paper_of(model)
        if source is None or paper is None:
            continue
        entries = paper.entries()
        counts = Counter(entry.claim.label for entry in entries)
        tally = "; ".join(f"{label}: {counts[label]}" for label in words.MEANINGS if counts[label])
        lines += [
            f"## `{model.id}`\n",
            f"{source.authors}, *{source.title}*.\n",
            _escaped(f"{words.assumed_throughout(paper.assumptions)} {paper.reading}") + "\n",
            f"{len(entries)} statements were checked ({tally}).\n",
        ]
        for entry in entries:
            if entry.claim.label != "holds":
                lines += _entry(entry)
    return "\n".join([*lines, ENDING])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
