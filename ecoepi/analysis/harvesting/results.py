"""What `best_harvest` returns, and how it is read off a survey."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ecoepi.analysis.display import Tabular, frame_of
from ecoepi.analysis.harvesting.attractors import IRREGULAR, Attractor, Found, Level
from ecoepi.analysis.harvesting.costs import Census, HarvestThreshold, collapse_of, thresholds_of
from ecoepi.analysis.harvesting.survey import HarvestSurvey, successor
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.analysis.regimes.outcomes import bits
from ecoepi.errors import InputError
from ecoepi.model.definition import Model
from ecoepi.numerics.arrays import Array
from ecoepi.wording import harvest as words
from ecoepi.wording.communities import community_of, counted

if TYPE_CHECKING:
    import pandas as pd

_RUNAWAY = 1e4  # times its size: a variable that gets so far at the best is on its way to infinity
_AT = 1e-5  # relative: a best value so near a threshold lies on it


class CurvePoint(NamedTuple):
    """One attractor at one level. A level without any has one point, with no gain."""

    value: float
    gain: float
    error: float
    fate: Fate
    outcome: str
    means: tuple[float, ...]
    is_leading: bool = True  # no other attractor there gains more
    is_joined: bool = False  # it continues the leading attractor of the level before
    swings: bool = False


@dataclass(frozen=True, eq=False)
class BestHarvest(Tabular):
    """The best constant level of a harvest, from `best_harvest`.

    Attributes:
        harvest: The name of the parameter.
        range: Its lowest and highest value.
        formula: The gain, as text.
        value: The best level.
        gain: The long-run gain there, per unit of time. It is infinite if the populations and the
            gain grow past all bounds as the harvest nears `value`.
        error: Of that gain. It matters only for a mean over chaos, as its standard error.
        state: The variables there, or their means. A running total is given as NaN.
        outcome: That state in words, such as "predator-free".
        sentence: The answer in words.
        thresholds: Each `HarvestThreshold` in the range, by ascending value.
        collapse: The nearest at which the best state loses a species or tips over, or None.
        curve: A table of the best attractor at each level tried: the harvest, "gain", "error",
            "outcome" and each variable's mean. The gain is NaN where no attractor is known.
        notes: What else to know, such as other attractors and undecided stretches.

    Example:
        >>> best = ecoepi.best_harvest(ecoepi.parse("x' = x*(1 - x) - h*x; h = 0.2"), "h", (0, 2))
        >>> best.formula, best.state, list(best.curve.columns)
        ('h*x', {'x': 0.5}, ['h', 'gain', 'error', 'outcome', 'x'])
    """

    harvest: str
    range: tuple[float, float]
    formula: str
    value: float
    gain: float
    error: float
    state: dict[str, float]
    outcome: str
    sentence: str
    thresholds: list[HarvestThreshold] = field(repr=False)
    collapse: HarvestThreshold | None = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    points: list[CurvePoint] = field(repr=False)
    model: Model = field(repr=False)
    is_yield: bool = field(repr=False)
    is_log: bool = field(repr=False)

    @property
    def curve(self) -> "pd.DataFrame":
        return frame_of(*self.table(every_attractor=False)[::-1])

    @property
    def state_in_words(self) -> str:
        is_mean = any(
            p.value == self.value and p.is_leading and p.fate != Fate.EQUILIBRIUM
            for p in self.points
        )
        return words.state_there(self.state, is_mean)

    def to_frame(self) -> "pd.DataFrame":
        """As `curve`, with a row for every attractor at each level, the best first."""
        return frame_of(*self.table(every_attractor=True)[::-1])

    def table(self, every_attractor: bool) -> tuple[list[str], list[tuple[Any, ...]]]:
        points = (own for own in self.points if own.is_leading or every_attractor)
        rows = [(own.value, own.gain, own.error, own.outcome, *own.means) for own in points]
        return [self.harvest, "gain", "error", "outcome", *self.state], rows

    def summary(self) -> tuple[list[str], list[tuple[Any, ...]]]:
        """The best level among the thresholds."""
        rows = [(own.kind, own.value, math.nan, own.explanation) for own in self.thresholds]
        rows.append(("best", self.value, self.gain, self.state_in_words))
        return ["kind", self.harvest, "gain", "explanation"], sorted(rows, key=lambda row: row[1])

    def caption(self) -> str:
        return " ".join([self.sentence, *self.notes])

    def shown_frame(self) -> "pd.DataFrame":
        return frame_of(*self.summary()[::-1])


def described(survey: HarvestSurvey) -> BestHarvest:
    """Of a finished survey. Raises `InputError` if no level has a gain."""
    problem, best = survey.problem, survey.best
    model, name = problem.model, problem.model.parameter_names[problem.index]
    if best is None or (own := best.leading) is None:
        raise InputError(_why_nothing(survey, name))
    thresholds, near = thresholds_of(survey), _AT * min(abs(best.value), survey.high - survey.low)
    # On a threshold itself, rounding decides which side the best is on.
    on = {t.kind: t for t in thresholds if t.value and abs(t.value - best.value) <= near + t.error}
    is_endless = bool((np.abs(own.means) > _RUNAWAY * survey.sizes).any())
    if on:
        own = _without_traces(own, survey.sizes)
    lower = sum((level.attractors for level in survey.levels if level.value < best.value), ())
    before, there = Census.of(model, lower), Census.of(model, (own,))
    collapse = on.get("extinction")
    if not (collapse and set(collapse.species) & set(there.species)):
        collapse = collapse_of(survey, best.value, own)
    beside = Census.of(model, tuple(a for a in best.attractors if a is not best.leading))
    tied = survey.as_good_as(best)
    gain = math.inf if is_endless else own.gain + 0.0
    facts = words.Best(
        name, best.value, gain, own.error if own.kind.fate in IRREGULAR else 0.0,
        is_yield=problem.gain.is_yield,
        is_mean=own.kind.fate != Fate.EQUILIBRIUM,
        is_flat=len(tied) == sum(bool(level.leading) for level in survey.levels),
        as_good_until=tied[-1].value if tied else None,
        end=(best.value == survey.high) - (best.value == survey.low),
        lost=tuple(name for name in before.lost_in(there) if name not in beside.species),
        lacking=beside.lost_in(there),
        emptied=_emptied(survey, own),
        clears=before.has_disease and there.has_hosts and not there.has_disease,
        on=tuple(on),
        collapse=collapse,
        is_on_the_edge=bool(collapse and abs(collapse.value - best.value) <= near + collapse.error),
    )  # fmt: skip
    return BestHarvest(
        name, (survey.low, survey.high), problem.gain.text, best.value, gain, own.error,
        dict(zip(model.variable_names, _means(model, own), strict=True)), own.kind.words(model),
        words.sentence(model, facts), thresholds, collapse, _notes(survey, best, name),
        curve_of(survey), model, problem.gain.is_yield, survey.is_log,
    )  # fmt: skip


def _without_traces(own: Attractor, sizes: Array) -> Attractor:
    """On a threshold, those of a population that is lost right there."""
    is_trace = np.abs(own.means) < _AT * sizes
    kind = own.kind._replace(face=own.kind.face & ~bits(is_trace & (own.means != 0)))
    return own._replace(kind=kind, means=np.where(is_trace, 0.0, own.means))


def _emptied(survey: HarvestSurvey, own: Attractor) -> tuple[int, ...]:
    """The healthy classes that other levels have, where only the infected of a species are left."""
    model, faces = survey.problem.model, 0
    for level in survey.levels:
        for other in level.attractors:
            faces |= other.kind.face
    alive = Census.of(model, (own,)).species
    everyone = community_of(model, (True,) * len(model.variables))
    return tuple(
        k
        for k in counted(model)
        if (faces & ~own.kind.face) >> k & 1
        and not model.variables[k].infected
        and set(everyone.species((k,))) & set(alive)
    )


def curve_of(survey: HarvestSurvey) -> list[CurvePoint]:
    """As far as the survey has come."""
    model, sizes, points = survey.problem.model, survey.sizes, list[CurvePoint]()
    known = [*survey.probes, *survey.levels, *filter(None, [survey.best])]
    last: Level | None = None
    for value, level in sorted({own.value: own for own in known}.items()):
        if not level.attractors:
            fate, nothing = level.ending or Fate.UNDECIDED, (math.nan,) * len(sizes)
            points.append(CurvePoint(value, math.nan, math.nan, fate, words.ENDINGS[fate], nothing))
        leading = level.leading or next(iter(level.attractors), None)
        is_joined = last is not None and _continues(survey, last, level)
        points += [
            CurvePoint(
                value, own.gain if math.isfinite(own.gain) else math.nan, own.error, own.kind.fate,
                own.kind.words(model), _means(model, own), own is leading,
                own is leading and is_joined, own.swings,
            )
            for own in sorted(level.attractors, key=lambda own: own is not leading)
        ]  # fmt: skip
        last = level
    return points


def _continues(survey: HarvestSurvey, last: Level, level: Level) -> bool:
    """The curve is continuous also where one attractor's gain overtakes another's."""
    if last.leading is None or level.leading is None:
        return False
    sizes = survey.sizes
    is_kept = successor(last.leading, level, sizes) and successor(level.leading, last, sizes)
    return bool(is_kept) or not survey.is_narrow(last, level)


def _means(model: Model, own: Attractor) -> tuple[float, ...]:
    return tuple(x if k in counted(model) else math.nan for k, x in enumerate(own.means.tolist()))


def _in_words(model: Model, own: Attractor) -> str:
    state = dict(zip(model.variable_names, _means(model, own), strict=True))
    return words.outcome(own.kind.words(model), state)


def _notes(survey: HarvestSurvey, best: Level, name: str) -> tuple[str, ...]:
    model, own, levels = survey.problem.model, best.leading, survey.levels
    assert own is not None
    # Right beside a bifurcation only the nearest level has had a run from the start.
    judged = best
    if not (best.ending or any(other.is_reached for other in best.attractors)):
        sizes = survey.sizes
        alike = [level for level in levels if successor(own, level, sizes)] or [best]
        judged = min(alike, key=lambda level: abs(level.value - best.value))
        own = successor(own, judged, sizes) or own
    notes = []
    others = [other for other in judged.attractors if other is not own]
    reached = next((other for other in others if other.is_reached), None)
    if best.gain and (reached or judged.ending):
        end = _in_words(model, reached) if reached else words.ENDINGS[judged.ending or Fate.STOPPED]
        notes.append(words.not_reached(end, is_decided=judged.ending != Fate.UNDECIDED))
    elif best.gain and others:
        notes.append(words.also_stable([_in_words(model, other) for other in others]))
    if seeded := levels[len(levels) // 2].seeded:
        notes.append(words.seeded([model.variable_names[k] for k in sorted(seeded)]))
    if own.found == Found.NEUTRAL and best.gain:
        notes.append(words.NEUTRAL)
    if own.kind.fate in IRREGULAR:
        notes.append(words.IRREGULAR)

    def stretches(holds: Callable[[Level], object]) -> list[tuple[float, float]]:
        runs = (list(run) for flag, run in groupby(levels, lambda a: bool(holds(a))) if flag)
        return [(run[0].value, run[-1].value) for run in runs]

    def is_undecided(level: Level) -> bool:
        """One beside a bifurcation is only slow."""
        k = levels.index(level)
        is_beside = survey.point_between(levels[max(k - 1, 0)], levels[min(k + 1, len(levels) - 1)])
        return level.ending in (Fate.UNDECIDED, Fate.STOPPED) and not (level.reason or is_beside)

    gaps: dict[str, Callable[[Level], object]] = {
        words.UNDECIDED: is_undecided,
        words.UNBOUNDED: lambda level: level.ending == Fate.UNBOUNDED and not level.attractors,
        words.NO_VALUE: lambda level: level.attractors and not level.leading,
    }
    notes += [words.in_stretches(said, name, found) for said, test in gaps.items()
              if (found := stretches(test))]  # fmt: skip
    notes += list(dict.fromkeys(level.reason for level in levels if level.reason))[:1]
    if survey.diagram and not survey.diagram.complete and model.system.is_autonomous:
        notes.append(words.MAY_BE_INCOMPLETE)
    return tuple(notes)


def _why_nothing(survey: HarvestSurvey, name: str) -> str:
    levels = survey.levels
    if any(level.attractors for level in levels):
        return words.gain_has_no_value(survey.problem.gain.text)
    if all(level.reason for level in levels):
        return levels[len(levels) // 2].reason
    endings, counts = np.unique([str(level.ending) for level in levels], return_counts=True)
    return words.no_attractor(name, survey.low, survey.high, endings[counts.argmax()])
