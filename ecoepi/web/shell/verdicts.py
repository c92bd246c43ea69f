"""The long-run outcome during a drag.

Following a run far past its horizon can cost many times what its curves do. So a drag asks for it
apart from the frames, a few times a second, and the frames go by the last answer.
"""

from dataclasses import dataclass

import numpy as np

from ecoepi.analysis.outcomes.outcome import Fate, Outcome
from ecoepi.runtime.caches import lazy
from ecoepi.web.scene import Findings, Json


def verdict_of(findings: Findings) -> Json | None:
    """None where each frame must judge its own run, as on a line of equilibria."""
    outcome = findings.outcome
    if findings.equilibria is None or outcome.continuum:
        return None
    place = outcome.equilibrium.vector.tolist() if outcome.equilibrium else None
    return {"persisting": outcome.persisting, "arrived": outcome.arrived, "place": place}


@dataclass(frozen=True, eq=False)
class MovingFindings(Findings):
    verdict: Json | None = None

    @lazy
    def outcome(self) -> Outcome:
        """It has no sentence and no cycle, and never leads to an equilibrium that is unstable."""
        if self.verdict is None or self.equilibria is None:
            return super().outcome
        persisting, place = tuple(self.verdict["persisting"]), self.verdict["place"]
        stable = [p for p in self.equilibria if p.present == persisting and p.stability == "stable"]
        if place is None or not stable:
            return Outcome(Fate.UNDECIDED, "", False, persisting)
        point = min(stable, key=lambda point: np.abs(point.vector - place).sum())
        return Outcome(Fate.EQUILIBRIUM, "", bool(self.verdict["arrived"]), persisting, point)
