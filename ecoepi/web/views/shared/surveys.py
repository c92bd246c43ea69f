"""A survey of periodic states that jobs take further, one short step at a time."""

from collections.abc import Iterator

import numpy as np

from ecoepi.analysis.continue_periodic_states import survey_over
from ecoepi.analysis.iterated.continuation.describing import described
from ecoepi.analysis.iterated.continuation.equation import ParameterRange
from ecoepi.analysis.iterated.continuation.results import PeriodicDiagram
from ecoepi.analysis.iterated.continuation.survey import Thoroughness
from ecoepi.model.definition import Model
from ecoepi.runtime.caches import shared
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.web.views.shared.work import WAIT_SECONDS, SharedWork


class SharedSurvey(SharedWork):
    def __init__(self, span: ParameterRange, how: Thoroughness) -> None:
        self._span, self._how = span, how
        super().__init__()

    def _begin(self) -> Iterator[object]:
        self._survey, self._drawn = survey_over(self._span, self._how), (0, 0)
        self.diagram: PeriodicDiagram | None = None  # as far as it has come
        return self._survey.steps()

    @property
    def fraction(self) -> float:
        return self._survey.fraction

    def finished(self) -> PeriodicDiagram:
        while not (self.is_done and self.diagram):
            check_deadline()
            self.advance(WAIT_SECONDS)
        return self.diagram

    def _publish(self, is_done: bool) -> None:
        found = len(self._survey.curves), len(self._survey.bifurcations)
        if is_done or found != self._drawn:
            self.diagram, self._drawn = described(self._survey), found


@shared(64)
def shared_survey(
    model: Model, name: str, ends: tuple[float, float], others: tuple[float, ...],
    initial: tuple[float, ...], how: Thoroughness,
) -> SharedSurvey:  # fmt: skip
    index = model.parameter_names.index(name)
    return SharedSurvey(
        ParameterRange(model, np.array(others), np.array(initial), index, *ends), how
    )
