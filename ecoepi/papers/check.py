"""A claim with its hypotheses, the means to decide it, and our corrections to it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ecoepi.papers.case import Case
from ecoepi.papers.claim import Claim, Flaw, Table, Verdict
from ecoepi.papers.formulas import Notation
from ecoepi.papers.hypotheses import Hypothesis, standing, unmet
from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import excused
from ecoepi.wording import claims as words

CORRECTION = "Correction"  # the location of a statement that is ours, and not the paper's

# Whether a statement is true in a case that meets its hypotheses (None if that case does not
# decide it), and the figures.
Observation = tuple[bool | None, str]
Observer = Callable[[Case], Observation]


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    evidence: str
    case: Case | None = None  # that shows a failure
    table: Table = ()
    is_vacuous: bool = False


@dataclass(frozen=True, eq=False)
class Check:
    notation: Notation
    location: str
    statement: str
    decide: Callable[["Check"], Finding]
    given: tuple[Hypothesis, ...] = ()  # besides the paper's standing assumptions
    observe: Observer | None = None
    corrections: tuple["Check", ...] = ()
    note: str = ""
    # A milder flaw than a false statement. It is reported only if `_flaw` can confirm it.
    suspected: Flaw | None = None
    theorem: "Check | None" = None  # whose proof this is a step of

    def noting(self, note: str) -> "Check":
        return replace(self, note=note)

    def corrected(self, *corrections: "Check") -> "Check":
        return replace(self, corrections=corrections)

    def misprint_for(self, *repairs: "Check") -> "Check":
        return replace(self, corrections=repairs, suspected=Flaw.MISPRINT)

    def with_gap(self, note: str, *repairs: "Check") -> "Check":
        return replace(self, corrections=repairs, note=note, suspected=Flaw.GAP)

    def step_of(self, theorem: "Check") -> "Check":
        return replace(self, corrections=theorem.corrections, theorem=theorem)

    @property
    def hypotheses(self) -> tuple[Hypothesis, ...]:
        return (*standing(self.notation), *self.given)

    def applies_to(self, case: Case) -> bool:
        return unmet(self.hypotheses, case) is None

    @property
    @shared(None)
    def finding(self) -> Finding:
        with excused():
            finding = self.decide(self)
            if finding.case and (missed := unmet(self.hypotheses, finding.case)):
                evidence = f"The case that was tried refutes nothing: {words.unmet([missed.text])}."
                return Finding(Verdict.INCONCLUSIVE, evidence)
            return finding

    @property
    def holds(self) -> bool:
        return self.finding.verdict == Verdict.HOLDS

    def at(self, case: Case | None) -> Claim:
        finding, here = self.finding, ""
        if case is not None and self.observe is not None:
            if case.notation.model is not self.notation.model:
                case = Case(self.notation, case.changes, case.start)
            if missed := unmet(self.hypotheses, case):
                here = words.at_these_values(None, words.unmet([missed.text]))
            elif (seen := self.observe(case))[0] is None:
                here = words.undecided_here(seen[1])
            else:
                here = words.at_these_values(*seen)
                if not seen[0] and finding.verdict == Verdict.INCONCLUSIVE:
                    finding = Finding(Verdict.FAILS, words.sentence(seen[1]), case)
        flaw = self._flaw(finding)
        return Claim(
            self.location,
            self.statement,
            finding.verdict,
            finding.evidence,
            " ".join(c.statement for c in self.corrections if flaw and c.holds),
            finding.case.as_counterexample() if finding.case else None,
            here,
            finding.table,
            flaw,
            tuple(hypothesis.text for hypothesis in self.hypotheses),
            self.note,
        )

    def _flaw(self, finding: Finding) -> Flaw | None:
        if finding.verdict == Verdict.HOLDS:
            return Flaw.GAP if self.suspected == Flaw.GAP else None
        if finding.verdict == Verdict.INCONCLUSIVE:
            return Flaw.VACUOUS if finding.is_vacuous else None
        if self.theorem is not None and self.theorem.holds:
            return Flaw.GAP
        is_repaired = self.suspected == Flaw.MISPRINT and all(c.holds for c in self.corrections)
        return Flaw.MISPRINT if is_repaired else Flaw.FALSE
