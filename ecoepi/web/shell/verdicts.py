"""The long-run outcome during a drag.

Following a run far past its horizon can cost many times what its curves do. So a drag asks for it
apart from the frames, a few times a second, and the frames go by the last answer.
"""

from dataclasses import dataclass

from ecoepi.analysis.equilibria.results import Equilibrium
from ecoepi.analysis.outcomes.outcome import Fate, Outcome
from ecoepi.errors import InputError
from ecoepi.runtime.caches import lazy
from ecoepi.web.scene import Findings, Json


def verdict_of(findings: Findings) -> Json | None:
    """None where each frame must judge its own run, as on a line of equilibria."""
    outcome = findings.outcome
    if findings.equilibria is None or outcome.continuum:
        return None
    place = outcome.equilibrium.vector.tolist() if outcome.equilibrium else None
    return {"persisting": outcome.persisting, "arrived": outcome.arrived, "place": place}


def reading_of(verdict: Json | None, rivals: list[list[float]]) -> list[object] | None:
    """All that a frame takes from a verdict: who persists, at which rival, and whether it is there.

    `rivals` are the frame's stable equilibria of that community. assets/shelf.js has the same rule.
    """
    if verdict is None:
        return None
    persisting, place = list(verdict["persisting"]), verdict["place"]
    if place is None or not rivals:
        return [persisting]
    distances = [sum(abs(a - b) for a, b in zip(rival, place, strict=False)) for rival in rivals]
    return [persisting, distances.index(min(distances)), bool(verdict["arrived"])]


def verdict_in(request: Json) -> Json | None:
    match verdict := request.get("verdict"):
        case None:
            return None
        case {"persisting": [*_], "arrived": _, "place": None}:
            return dict(verdict)
        case {"persisting": [*_], "arrived": _, "place": list(place)} if all(
            isinstance(x, int | float) and abs(x) < 1e308 for x in place
        ):
            return {**verdict, "place": [float(x) for x in place]}
    raise InputError("This is not a verdict that the page was given.")


@dataclass(frozen=True, eq=False)
class MovingFindings(Findings):
    verdict: Json | None = None

    @lazy
    def _rivals(self) -> list[Equilibrium]:
        persisting = tuple(self.verdict["persisting"]) if self.verdict else None
        return [
            p for p in self.equilibria or () if p.present == persisting and p.stability == "stable"
        ]

    @lazy
    def _leaning(self) -> Json:
        rivals = [point.vector.tolist() for point in self._rivals]
        return {"rivals": rivals, "reading": reading_of(self.verdict, rivals)}

    @property
    def leaning(self) -> Json | None:
        """How what has been found so far rests on the verdict. None if it does not."""
        return vars(self).get("_leaning")

    @lazy
    def outcome(self) -> Outcome:
        """It has no sentence and no cycle, and never leads to an equilibrium that is unstable."""
        if self.equilibria is None or (reading := self._leaning["reading"]) is None:
            return super().outcome
        persisting, *end = reading
        if not end:
            return Outcome(Fate.UNDECIDED, "", False, tuple(persisting))
        nearest, arrived = end
        return Outcome(Fate.EQUILIBRIUM, "", arrived, tuple(persisting), self._rivals[nearest])
