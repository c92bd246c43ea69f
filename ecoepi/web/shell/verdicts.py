"""The long-run outcome during a drag.

Following a run far past its horizon can cost many times what its curves do. So a frame takes only
the judge's first look, which shows most runs that come to rest. A drag asks for the whole verdict
apart from the frames, a few times a second, and the other frames go by the last answer.
"""

from dataclasses import dataclass

from ecoepi.analysis.equilibria.results import Equilibrium
from ecoepi.analysis.outcomes.effort import USUAL
from ecoepi.analysis.outcomes.outcome import Fate, Outcome, judge
from ecoepi.errors import InputError
from ecoepi.runtime.caches import lazy
from ecoepi.web.scene import Findings, Json

_FIRST_LOOK = USUAL._replace(steps=USUAL.steps[:1])


def verdict_of(findings: Findings) -> Json | None:
    """None where each frame must judge its own run, as on a line of equilibria."""
    outcome = findings.outcome
    if findings.equilibria is None or outcome.continuum:
        return None
    place = outcome.equilibrium.vector.tolist() if outcome.equilibrium else None
    return {"persisting": outcome.persisting, "arrived": outcome.arrived, "place": place}


def reading_of(verdict: Json | None, leaning: Json) -> list[object] | None:
    """All that a frame takes from a verdict: who persists, at which rival, and if it has arrived.

    The "rivals" are the frame's stable equilibria of that community. The "usual" community is the
    one that it shows anyway if the verdict names none. assets/shelf.js has the same rule.
    """
    if verdict is None:
        return None
    persisting, place, rivals = list(verdict["persisting"]), verdict["place"], leaning["rivals"]
    if persisting == leaning["usual"]:
        return [[]]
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
        leaning = {"rivals": [p.vector.tolist() for p in self._rivals], "usual": self._usual()}
        return leaning | {"reading": reading_of(self.verdict, leaning)}

    def _usual(self) -> list[str] | None:
        """`selected` falls back on the fullest equilibrium, which a run may circle."""
        if not self.equilibria or self.equilibria.continua:
            return None
        *others, fullest = self.equilibria
        is_alone = all(point.present != fullest.present for point in others)
        return list(fullest.present) if is_alone and fullest.stability != "stable" else None

    @property
    def leaning(self) -> Json | None:
        """How what has been found so far rests on the verdict. None if it does not."""
        return vars(self).get("_leaning")

    @lazy
    def outcome(self) -> Outcome:
        """If it goes by the verdict, it has no sentence or cycle, and no end that is unstable."""
        if self.equilibria is None:
            return super().outcome
        if any(point.stability == "stable" for point in self.equilibria):
            own = judge(self.solution, self.equilibria, _FIRST_LOOK, with_orbit=False)
            if own.fate == Fate.EQUILIBRIUM:
                return own
        if (reading := self._leaning["reading"]) is None:
            return super().outcome
        persisting, *end = reading
        if not end:
            return Outcome(Fate.UNDECIDED, "", False, tuple(persisting))
        nearest, arrived = end
        return Outcome(Fate.EQUILIBRIUM, "", arrived, tuple(persisting), self._rivals[nearest])
