"""The words in which a paper's claims are reported, on the page, by the command and in the docs."""

import re
from collections import Counter
from collections.abc import Sequence

from ecoepi.model.notation import listed, name_to_text

TRANSCRIPTIONS = (
    "The formulas were read from text transcriptions of the papers, which can have errors of their "
    "own. Look at the printed page before you cite a finding."
)
# (verdict, flaw) -> how the claim stands
LABELS: dict[tuple[str, str | None], str] = {
    ("holds", None): "holds",
    ("holds", "gap"): "holds, gap in proof",
    ("fails", "gap"): "gap in proof",
    ("fails", "misprint"): "misprint",
    ("fails", "false"): "false",
    ("inconclusive", "vacuous"): "never applies",
    ("inconclusive", None): "inconclusive",
}
MEANINGS = {
    "holds": "Proved by algebra or, for a statement about particular numbers, by those numbers.",
    "holds, gap in proof": "True, and proved here. The paper's own proof does not reach it.",
    "gap in proof": "A step of a proof that fails, though the theorem that it serves is true.",
    "misprint": "Wrong as printed, and proved right after a small change to the formula.",
    "false": "Refuted by a counterexample that meets all of the paper's hypotheses.",
    "never applies": "Not false, but its hypotheses are proved never to be met together.",
    "inconclusive": "Neither proved nor refuted. Sampling can refute a statement, never prove it.",
}
_COUNTED = {
    "holds": ("holds", "hold"),
    "holds, gap in proof": (
        "holds despite a gap in its proof",
        "hold despite gaps in their proofs",
    ),
    "false": ("is false", "are false"),
    "misprint": ("is a misprint", "are misprints"),
    "gap in proof": ("is a step of a proof that fails", "are steps of proofs that fail"),
    "never applies": ("never applies", "never apply"),
    "inconclusive": ("could not be decided", "could not be decided"),
}
_SIGNS = {"<=": "≤", ">=": "≥", "^2": "²", "*": "", "-": "−"}


def label(verdict: str, flaw: str | None) -> str:
    """One of the keys of `MEANINGS`."""
    return LABELS[verdict, flaw]


def summary(labels: Sequence[str]) -> str:
    """Of all the claims of one paper."""
    counts = Counter(labels)
    parts = [
        f"{counts[name]} {one if counts[name] == 1 else several}"
        for name, (one, several) in _COUNTED.items()
        if counts[name]
    ]
    return f"Of the {len(labels)} claims that were checked, {listed(parts)}."


def formula_text(formula: str) -> str:
    """`c*(1 - delta1) >= w` as c(1 − δ₁) ≥ w."""
    text = re.sub(r"[A-Za-z]\w*", lambda name: name_to_text(name[0]), formula)
    for typed, shown in _SIGNS.items():
        text = text.replace(typed, shown)
    return text


def assumed_throughout(assumptions: Sequence[str]) -> str:
    return f"The paper assumes throughout that {listed(assumptions)}."


def outside_assumptions(broken: Sequence[str]) -> str:
    return f"The paper says nothing of these values, because it assumes that {listed(broken)}."


def given(hypotheses: Sequence[str]) -> str:
    return f"Given that {listed(hypotheses)}." if hypotheses else ""


def at_these_values(is_true: bool | None, detail: str) -> str:
    lead = {True: "True here", False: "False here", None: "Does not apply here"}[is_true]
    return f"{lead}: {detail}."


def undecided_here(detail: str) -> str:
    return f"Not decided here: {detail}."


def unmet(hypotheses: Sequence[str]) -> str:
    return f"it assumes that {listed(hypotheses)}"


def unproved(applied: int) -> str:
    if not applied:
        return "None of the sampled parameter sets decides it."
    return f"Seen numerically in all {applied} sampled sets that decide it. That is no proof."


def sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."
