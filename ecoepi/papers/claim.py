"""A checked claim."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TYPE_CHECKING

from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import excused

if TYPE_CHECKING:
    from ecoepi.papers.case import Case


class Verdict(StrEnum):
    HOLDS = "holds"
    FAILS = "fails"
    INCONCLUSIVE = "inconclusive"


@dataclass(frozen=True)
class Counterexample:
    model: str  # a catalogue id; empty for a reading of the paper that has none
    parameters: dict[str, float]
    initial: dict[str, float]


@dataclass(frozen=True)
class Claim:
    location: str  # in the paper
    statement: str
    verdict: Verdict
    evidence: str
    correction: str = ""
    counterexample: Counterexample | None = None
    here: str = ""  # how it stands at the parameters asked about
    table: tuple[tuple[str, ...], ...] = ()  # headings, then rows


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    evidence: str
    case: "Case | None" = None  # that shows a failure
    table: tuple[tuple[str, ...], ...] = ()


# Whether a statement is true in one case (None if it says nothing there), and the figures.
Observation = tuple[bool | None, str]


@dataclass(frozen=True, eq=False)
class Check:
    location: str
    statement: str
    decide: Callable[[], Finding]
    observe: Callable[["Case"], Observation] | None = None
    correction: str = ""

    @property
    @shared(None)
    def finding(self) -> Finding:
        with excused():
            return self.decide()

    def at(self, case: "Case | None") -> Claim:
        finding, here = self.finding, ""
        if case is not None and self.observe is not None:
            is_true, detail = self.observe(case)
            lead = {True: "True here", False: "False here", None: "Does not apply here"}[is_true]
            here = f"{lead}: {detail}."
            if is_true is False and finding.verdict == Verdict.INCONCLUSIVE:
                evidence = f"Counterexample: {detail}."
                finding = replace(finding, verdict=Verdict.FAILS, evidence=evidence, case=case)
        fails = finding.verdict == Verdict.FAILS
        counterexample = finding.case.as_counterexample() if fails and finding.case else None
        correction = self.correction if fails else ""
        return Claim(
            self.location, self.statement, finding.verdict, finding.evidence, correction,
            counterexample, here, finding.table,
        )  # fmt: skip
