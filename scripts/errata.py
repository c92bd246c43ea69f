"""Write docs/errata.md from the checks: `python -m scripts.errata`."""

from pathlib import Path

from ecoepi import check_claims, load
from ecoepi.papers.library import MODULES, paper_of

PAGE = Path(__file__).resolve().parents[1] / "docs" / "errata.md"
INTRODUCTION = """# Errata

These five papers supply the models, and much in them holds. This page lists the statements that do
not, so that a reader can correct their copy. `ecoepi claims MODEL` and the view **Check the paper**
give every claim with its evidence and a counterexample to load.

Each verdict is computed from the paper's formula. **Holds** needs an algebraic proof, or for a
statement about particular numbers, those numbers. **Fails** needs a counterexample or an algebraic
disproof. Anything else is **inconclusive**: 400 sampled parameter sets can refute a general
statement, but never prove it. The formulas were read from text transcriptions of the papers, so
look at the printed page before you cite a misprint.

`python -m scripts.errata` writes this page.
"""


def page() -> str:
    lines = [INTRODUCTION]
    for model in map(load, MODULES):
        source, paper, claims = model.citation, paper_of(model), check_claims(model)
        if source is None or paper is None:
            continue
        holding = sum(
            claim.verdict == "holds" and claim.location != "Correction" for claim in claims
        )
        lines += [
            f"## `{model.id}`\n",
            f"{source.authors}, *{source.title}*. {paper.reading}".strip(),
            f"Besides those below, {holding} checked statements hold.\n",
            "| Where | Statement | Verdict | Correction |\n|---|---|---|---|",
        ]
        for claim in (claim for claim in claims if claim.verdict != "holds"):
            cells = (claim.location, claim.statement, claim.verdict, claim.correction)
            lines.append("| " + " | ".join(cell.replace("*", r"\*") for cell in cells) + " |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
