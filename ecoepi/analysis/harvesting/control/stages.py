"""The search in short stages, so that the page can take one with each request."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ecoepi.analysis.harvesting.control.constants import best_constant, cost_of, require_a_limit
from ecoepi.analysis.harvesting.control.finishing import Finished, finish
from ecoepi.analysis.harvesting.control.problem import Problem
from ecoepi.analysis.harvesting.control.results import AGREEMENT, Plan, constant_plan, plan_from
from ecoepi.analysis.harvesting.control.search import (
    FINE_ERROR,
    FIRST_STARTS,
    MOST_ROUNDS,
    MOST_STARTS,
    Draft,
    from_start,
    refined,
    rivals,
)
from ecoepi.analysis.harvesting.control.setting import Setting, setting_of

_USUAL_ROUNDS = 6
_FURTHER_ROUNDS = 3  # at each of these errors, while the ordinary solver disagrees with the mesh
_SMALLER_ERRORS = (FINE_ERROR * 1e-3, FINE_ERROR * 1e-6)
_HOPELESS = 1.0  # a disagreement as large as the goal
_SAME_OPTIMUM = 1e-3  # of the cost, on the coarse meshes


class Search(NamedTuple):
    tried: int = 0
    starts: int = FIRST_STARTS  # to be tried
    agreeing: int = 0  # those that came to the best value
    drafts: Sequence[Draft] = ()  # once all have been tried, only the best and its rivals

    @property
    def is_done(self) -> bool:
        return self.tried == self.starts and all(draft.is_refined for draft in self.drafts)

    @property
    def fraction(self) -> float:
        rounds = [_USUAL_ROUNDS if d.is_refined else d.rounds for d in self.drafts] or [0]
        done = min(math.fsum(rounds) / len(rounds), _USUAL_ROUNDS)
        return (self.tried + done) / (self.starts + _USUAL_ROUNDS + 1)

    def with_start(self, draft: Draft | None) -> "Search":
        tried, drafts = self.tried + 1, [*self.drafts, *([draft] if draft else [])]
        best = min(drafts, key=_cost, default=None)
        agreeing = (
            sum(own.cost - best.cost <= _SAME_OPTIMUM * best.size for own in drafts) if best else 0
        )
        starts = self.starts
        if agreeing < tried == FIRST_STARTS:  # where each is slow, only the best constant follows
            starts = FIRST_STARTS + 1 if best and best.is_large else MOST_STARTS
        is_over = tried == starts and drafts
        return Search(tried, starts, agreeing, rivals(drafts) if is_over else drafts)


def advanced(problem: Problem, search: Search) -> Search:
    """By one start, or one round of refinement."""
    if search.tried < search.starts:
        return search.with_start(from_start(problem, search.tried))
    drafts = list(search.drafts)
    k = next(k for k, draft in enumerate(drafts) if not draft.is_refined)
    drafts[k] = refined(problem, drafts[k])
    return search._replace(drafts=drafts)


def concluded(problem: Problem, search: Search) -> Plan:
    """Where the search has failed, the best constant values stand in, and the plan says so."""
    setting = setting_of(problem)
    found = list(_finished(setting, min(search.drafts, key=_cost))) if search.drafts else []
    best = min(found, key=lambda own: cost_of(problem, own.trial), default=None)
    if best is None or not best.mismatch <= AGREEMENT:
        constant = best_constant(problem, setting.timetable.breaks, [setting.constant])
        if best is None or cost_of(problem, constant) < cost_of(problem, best.trial):
            require_a_limit(problem, constant, setting.timetable.breaks)
            return constant_plan(problem, constant)
    return plan_from(problem, best, search.starts, search.agreeing)


def _cost(draft: Draft) -> float:
    return draft.cost


def _finished(setting: Setting, draft: Draft) -> Iterator[Finished]:
    """On ever more accurate meshes, while that brings the ordinary solver's value nearer."""
    problem, before = setting.problem, math.inf
    for error in (*_SMALLER_ERRORS, None):
        if (result := finish(setting, draft)) is None:
            return
        yield result
        is_hopeless = problem.is_discrete or result.mismatch > min(before / 3, _HOPELESS)
        if error is None or is_hopeless or result.mismatch <= AGREEMENT / 3:
            return
        before = result.mismatch
        for _ in range(_FURTHER_ROUNDS):
            draft = refined(problem, draft._replace(rounds=MOST_ROUNDS // 2), error)
