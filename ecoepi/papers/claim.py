"""A checked claim, as `check_claims` returns it."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

from ecoepi.analysis.display import Rows, frame_of
from ecoepi.wording.claims import label

if TYPE_CHECKING:
    import pandas as pd

Table = tuple[tuple[str, ...], ...]  # headings, then rows


class Verdict(StrEnum):
    HOLDS = "holds"
    FAILS = "fails"
    INCONCLUSIVE = "inconclusive"


class Flaw(StrEnum):
    MISPRINT = "misprint"  # fails as printed, and is proved after a small change
    GAP = "gap"  # in the proof of a theorem that holds; a step of that proof may fail
    FALSE = "false"
    VACUOUS = "vacuous"  # its hypotheses are never met, so it decides nothing


@dataclass(frozen=True)
class Counterexample:
    model: str  # a catalogue id; empty for a reading of the paper that has none
    parameters: dict[str, float]
    initial: dict[str, float]


@dataclass(frozen=True)
class Claim:
    """A statement of a paper, as `check_claims` found it.

    Attributes:
        location: In the paper, or "Correction" for a statement of ours.
        statement: What is claimed.
        verdict: "holds", "fails" or "inconclusive".
        evidence: Why.
        correction: The statements of the corrections, each checked as a claim itself.
        counterexample: Its `.model`, `.parameters` and `.initial`, if it fails.
        here: How it stands at the parameters asked about.
        table: Headings, then rows, where the evidence has them.
        flaw: "misprint", "gap", "false", "vacuous" or None.
        hypotheses: The paper's standing assumptions, then the claim's own.
        note: How the paper was read, or where its proof stops short.

    Example:
        >>> claims = ecoepi.check_claims(ecoepi.load("two-prey"))
        >>> all(claim.evidence for claim in claims if claim.verdict == "fails")
        True
    """

    location: str
    statement: str
    verdict: Verdict
    evidence: str
    correction: str = ""
    counterexample: Counterexample | None = None
    here: str = ""
    table: Table = ()
    flaw: Flaw | None = None
    hypotheses: tuple[str, ...] = ()
    note: str = ""

    @property
    def label(self) -> str:
        """The verdict and the flaw in a few words, such as "holds, gap in proof"."""
        return label(self.verdict, self.flaw)


class Claims(Rows[Claim]):
    """The list that `check_claims` gives.

    Attributes:
        notes: Empty, as each claim has its own.

    Example:
        >>> list(ecoepi.check_claims(ecoepi.load("two-prey")).to_frame().columns)
        ['location', 'statement', 'verdict', 'evidence']
    """

    def to_frame(self) -> "pd.DataFrame":
        """One row for each claim. Its verdict names the flaw too."""
        rows = ((claim.location, claim.statement, claim.label, claim.evidence) for claim in self)
        return frame_of(rows, ("location", "statement", "verdict", "evidence"))
