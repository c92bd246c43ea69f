"""What the levels of a harvest cost: where a species is lost, cycles begin, or all tips over."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.harvesting.attractors import Attractor, Level
from ecoepi.analysis.harvesting.survey import HarvestSurvey, kinds_at, successor
from ecoepi.model.definition import Model
from ecoepi.wording import harvest as words
from ecoepi.wording.communities import community_of

_DWINDLED = 0.02  # of its size


@dataclass(frozen=True, eq=False)
class HarvestThreshold:
    """A level of a harvest at which the long run changes.

    Attributes:
        kind: "extinction", "clearing" of the disease, "cycles", or "tipping" where the best state
            vanishes and the populations jump to another.
        value: Of the harvest.
        error: How far off it may be. It is 0 for a bifurcation that was solved for.
        side: +1 if that happens above `value`, and -1 if below.
        species: Those that are lost, in an extinction.
        explanation: The same as a sentence.

    Example:
        >>> fishery = ecoepi.parse("x' = x*(1 - x) - h*x; h = 0.2")
        >>> (loss,) = ecoepi.best_harvest(fishery, "h", (0, 2)).thresholds
        >>> loss.kind, round(loss.value, 6), loss.species
        ('extinction', 1.0, ('x',))
    """

    kind: str
    value: float
    error: float
    side: int
    species: tuple[str, ...]
    explanation: str


class Census(NamedTuple):
    """What can last at one level, on any of its attractors."""

    species: tuple[str, ...]
    has_disease: bool
    has_hosts: bool
    swings: bool

    @classmethod
    def of(cls, model: Model, attractors: tuple[Attractor, ...]) -> "Census":
        each = [community_of(model, own.kind.present(model)) for own in attractors]
        return cls(
            tuple(dict.fromkeys(name for own in each for name in own.alive)),
            any(own.sick for own in each),
            any(set(own.hosts or own.alive) & set(own.alive) for own in each),
            any(own.swings for own in attractors),
        )

    def lost_in(self, other: "Census") -> tuple[str, ...]:
        return tuple(name for name in self.species if name not in other.species)


def thresholds_of(survey: HarvestSurvey) -> list[HarvestThreshold]:
    """By ascending value."""
    return [own for pair in pairwise(_decided(survey)) for own in _between(survey, *pair)]


def _decided(survey: HarvestSurvey) -> list[Level]:
    return [level for level in survey.levels if level.attractors or level.has_crashed]


def _between(survey: HarvestSurvey, below: Level, above: Level) -> Iterator[HarvestThreshold]:
    model = survey.problem.model
    for side, (before, after) in ((1, (below, above)), (-1, (above, below))):
        one, other = (Census.of(model, level.attractors) for level in (before, after))
        tips = before.leading is not None and _vanishes(survey, before.leading, before, after)
        if lost := _lost(survey, one, other, after):
            yield _threshold(survey, "extinction", before, after, lost, tips)
        elif tips and (side > 0 or len(before.attractors) > len(after.attractors)):
            yield _threshold(survey, "tipping", before, after)
        if one.has_disease and other.has_hosts and not other.has_disease:
            yield _threshold(survey, "clearing", before, after)
        if other.swings and not one.swings and one.species and not other.lost_in(one):
            yield _threshold(survey, "cycles", before, after)


def _lost(survey: HarvestSurvey, one: Census, other: Census, after: Level) -> tuple[str, ...]:
    """Where a run crashes, the equations cannot say who would be left. Its culprits are named."""
    if not after.has_crashed:
        return one.lost_in(other)
    model = survey.problem.model
    culprits = community_of(model, (True,) * len(model.variables)).species(after.culprits)
    return tuple(name for name in one.species if name in culprits or not culprits)


def _vanishes(survey: HarvestSurvey, own: Attractor, before: Level, after: Level) -> bool:
    """A change that is merely steep leaves the same kinds of attractor."""
    is_sharp = survey.is_narrow(before, after) and not _is_at_zero(survey, before, after)
    is_gone = successor(own, after, survey.sizes) is None
    if after.has_crashed:  # a stock that has dwindled to nothing gave its warning
        is_gone = not (np.abs(own.means) < _DWINDLED * survey.sizes)[own.means != 0].any()
    return is_sharp and is_gone and kinds_at(before) != kinds_at(after)


def _is_at_zero(survey: HarvestSurvey, *pair: Level) -> bool:
    """Whether all that sets them apart is that one has no harvest at all."""
    is_beside = survey.is_narrow(*pair) and not survey.point_between(*pair)
    return is_beside and not all(level.value for level in pair)


def _threshold(
    survey: HarvestSurvey, kind: str, before: Level, after: Level, species: tuple[str, ...] = (),
    is_sudden: bool = False,
) -> HarvestThreshold:  # fmt: skip
    low, high = sorted((before.value, after.value))
    value, error = (low + high) / 2, (high - low) / 2
    # Levels that were left undecided may lie between them, but only right beside the bifurcation.
    inside = [point for point in survey.points if low < point.value < high]
    if len(inside) == 1 and sum(low < level.value < high for level in survey.levels) <= 1:
        value, error = inside[0].value, 0.0
    side = 1 if after.value > before.value else -1
    place = words.ABOVE if side > 0 else words.BELOW
    if _is_at_zero(survey, before, after):
        value, error, place = 0.0, 0.0, place if after.value else words.AT_ZERO
    said = words.threshold(survey.problem.model, kind, place, species, is_sudden)
    return HarvestThreshold(kind, value, error, side, species, said)


def collapse_of(survey: HarvestSurvey, best: float, state: Attractor) -> HarvestThreshold | None:
    """The nearest level at which the best state loses a species, or tips over into another."""
    found = [own for side in (1, -1) if (own := _collapse(survey, best, state, side))]
    return min(found, key=lambda own: abs(own.value - best), default=None)


def _collapse(
    survey: HarvestSurvey, best: float, own: Attractor, side: int
) -> HarvestThreshold | None:
    model, levels, sizes = survey.problem.model, _decided(survey)[::side], survey.sizes
    census = Census.of(model, (own,))
    for before, after in pairwise(levels):
        if side * (after.value - best) <= 0:
            continue
        point = survey.point_between(before, after)
        if point and side * (point.value - best) < 0:  # the best lies just past it
            continue
        if _is_at_zero(survey, before, after) and not after.value:
            break
        following, is_sudden = successor(own, after, sizes), _vanishes(survey, own, before, after)
        left = Census.of(model, (following,) if following else after.attractors)
        if lost := _lost(survey, census, left, after):
            return _threshold(survey, "extinction", before, after, lost, is_sudden)
        if is_sudden:
            return _threshold(survey, "tipping", before, after)
        own = following or after.leading or own
    return None
