"""The one judge of the long run. The sentence, the diagrams, the maps and chance all ask it.

A run is followed in ever longer looks. After each, the tests below propose fates, the simplest
first, and the first that stands up to cross-examination is the verdict.
"""

from collections.abc import Iterator
from dataclasses import replace

from ecoepi.analysis.outcomes.cross_examination import objection_to
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.outcomes.irregular import IrregularMotion
from ecoepi.analysis.outcomes.persistence import Inquiry
from ecoepi.analysis.outcomes.trends import collapsing, growing
from ecoepi.analysis.outcomes.verdict import FollowedRun, Look, Verdict
from ecoepi.wording import outcomes as words

_TRANSIENT_LOOKS = 2  # in these, a run that does not repeat may only be on its way
_FURTHER_LOOKS = 2  # past the last, for a run that is nearly shown to be chaotic


def verdict_on(run: FollowedRun) -> Verdict:
    """It leaves `run` as far as it was followed."""
    inquiry, irregular, objection = Inquiry(run, verdict_on), IrregularMotion(run), ""
    steps = (*run.looks, *run.looks[-1:] * _FURTHER_LOOKS)
    for look in map(Look._make, enumerate(steps)):
        if ending := run.advance(look):
            objection = objection_to(ending)
            return Verdict(Fate.UNDECIDED, run, reason=objection) if objection else ending
        is_last, objection = look.number >= len(run.looks) - 1 or not run.can_go_on, ""
        for verdict in _proposals(run, inquiry, irregular, look, is_last):
            # That on the others without some population has been examined already.
            if verdict.run is not run or not (objection := objection_to(verdict)):
                return _unless_unforced(verdict)
        if is_last and not (run.can_go_on and run.effort.is_thorough and irregular.is_promising):
            break
    if inquiry.in_doubt:
        objection = words.declines_slowly(run.dynamics.model, sorted(inquiry.in_doubt))
    return _unless_unforced(Verdict(Fate.UNDECIDED, run, reason=objection or run.why_undecided()))


def _proposals(
    run: FollowedRun, inquiry: Inquiry, irregular: IrregularMotion, look: Look, is_last: bool
) -> Iterator[Verdict]:
    yield from run.regular_motions(look, is_last)
    if not (look.number or is_last):
        return
    growers = growing(run)
    # A collapse in one population can drive ever higher peaks in another.
    if culprits := collapsing(run, is_last=bool(growers)):
        yield Verdict(Fate.COLLAPSE, run, culprits=culprits)
    if growers:
        is_rising = run.amounts[growers[0]].mantissa > 0
        yield Verdict(Fate.UNBOUNDED, run, culprits=growers, is_rising=is_rising)
    if look.number >= _TRANSIENT_LOOKS:
        if verdict := inquiry.extinction(look):
            yield verdict
        if not inquiry.in_doubt and (verdict := irregular.verdict()):
            yield verdict
    if is_last and (culprits := collapsing(run, is_last=True)):
        yield Verdict(Fate.COLLAPSE, run, culprits=culprits)


def _unless_unforced(verdict: Verdict) -> Verdict:
    """A run that the forcing no longer touches may cycle with a period of its own."""
    if verdict.fate in (Fate.QUASI_PERIODIC, Fate.UNDECIDED) and (flow := verdict.run.unforced()):
        own = verdict_on(flow)
        return replace(own, lost=own.lost | verdict.lost)
    return verdict
