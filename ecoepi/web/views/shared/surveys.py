"""A survey of periodic states that jobs take further, one short step at a time.

It is too large to travel with each request, so it stays in a shared cache. It depends on nothing
but its arguments: a worker that lacks it begins it anew, and comes to the same result.
"""

import threading

import numpy as np

from ecoepi.analysis.continue_periodic_states import survey_over
from ecoepi.analysis.iterated.continuation.describing import described
from ecoepi.analysis.iterated.continuation.equation import ParameterRange
from ecoepi.analysis.iterated.continuation.results import PeriodicDiagram
from ecoepi.analysis.iterated.continuation.survey import Thoroughness
from ecoepi.model.definition import Model
from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import check_deadline, working_time

_WAIT_SECONDS = 0.05  # for another request that is at work on the same survey


class SharedSurvey:
    def __init__(self, span: ParameterRange, how: Thoroughness) -> None:
        self._span, self._how, self._lock = span, how, threading.Lock()
        self._begin()

    def _begin(self) -> None:
        self._survey = survey_over(self._span, self._how)
        self._steps = self._survey.steps()
        self._drawn = (0, 0)
        self.diagram: PeriodicDiagram | None = None  # as far as it has come
        self.steps, self.seconds, self.is_done = 0, 0.0, False

    @property
    def fraction(self) -> float:
        return self._survey.fraction

    def advance(self, seconds: float) -> None:
        """Raises `InputError` if the model has no map in this range."""
        if self.is_done or not self._lock.acquire(timeout=_WAIT_SECONDS):
            return
        try:
            with np.errstate(all="ignore"):
                self._work(seconds)
        except BaseException:  # a generator cannot be taken up again after that
            self._begin()
            raise
        finally:
            self._lock.release()

    def finished(self) -> PeriodicDiagram:
        while not (self.is_done and self.diagram):
            check_deadline()
            self.advance(_WAIT_SECONDS)
        return self.diagram

    def _work(self, seconds: float) -> None:
        begin, survey, is_done = working_time(), self._survey, True
        for _ in self._steps:
            self.steps += 1
            if working_time() - begin > seconds:
                is_done = False
                break
        found = len(survey.curves), len(survey.bifurcations)
        if is_done or found != self._drawn:
            self.diagram, self._drawn = described(survey), found
        self.seconds += working_time() - begin
        self.is_done = is_done


@shared(64)
def shared_survey(
    model: Model, name: str, ends: tuple[float, float], others: tuple[float, ...],
    initial: tuple[float, ...], how: Thoroughness,
) -> SharedSurvey:  # fmt: skip
    index = model.parameter_names.index(name)
    return SharedSurvey(
        ParameterRange(model, np.array(others), np.array(initial), index, *ends), how
    )
