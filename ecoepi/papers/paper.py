"""All that is checked of one paper."""

from dataclasses import dataclass

from ecoepi.papers.case import Case
from ecoepi.papers.check import Check
from ecoepi.papers.claim import Claim
from ecoepi.papers.formulas import Notation
from ecoepi.papers.global_results import Bound, Lyapunov
from ecoepi.papers.hypotheses import standing


@dataclass(frozen=True)
class Entry:
    """One of the paper's claims, with our corrections to it."""

    claim: Claim
    own_hypotheses: tuple[str, ...]  # without the paper's standing assumptions
    corrections: tuple[Claim, ...]  # one that does not pass its own check is never offered


@dataclass(frozen=True)
class Paper:
    notation: Notation  # of the form that the sliders are compared with
    checks: tuple[Check, ...]
    bounds: tuple[Bound, ...] = ()
    lyapunov: tuple[Lyapunov, ...] = ()
    reading: str = ""  # which equations the checks use, where the paper has several
    uses_the_unit_circle: bool = False  # the test for maps, on its flow

    @property
    def assumptions(self) -> list[str]:
        return [hypothesis.text for hypothesis in standing(self.notation)]

    def broken_by(self, case: Case) -> list[str]:
        """The standing assumptions that this case does not meet."""
        return [h.text for h in standing(self.notation) if not h.is_met(case)]

    def entries(self, case: Case | None = None) -> list[Entry]:
        corrections = dict.fromkeys(c for check in self.checks for c in check.corrections)
        ours = {correction: correction.at(case) for correction in corrections}
        return [
            Entry(
                check.at(case),
                tuple(hypothesis.text for hypothesis in check.given),
                tuple(ours[c] for c in check.corrections if c.holds),
            )
            for check in self.checks
        ]
