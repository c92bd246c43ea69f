"""A checked claim, as `check_claims` returns it."""

from dataclasses import dataclass
from enum import StrEnum

from ecoepi.wording.claims import label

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
    location: str  # in the paper; "Correction" for a statement of ours
    statement: str
    verdict: Verdict
    evidence: str
    correction: str = ""  # the statements of the corrections, each checked as a claim itself
    counterexample: Counterexample | None = None
    here: str = ""  # how it stands at the parameters asked about
    table: Table = ()
    flaw: Flaw | None = None
    hypotheses: tuple[str, ...] = ()  # the paper's standing assumptions, then the claim's own
    note: str = ""  # how the paper was read, or where its proof stops short

    @property
    def label(self) -> str:
        """The verdict and the flaw in a few words, such as "holds, gap in proof"."""
        return label(self.verdict, self.flaw)
