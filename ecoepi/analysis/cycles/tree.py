"""All the families that lead to one another, followed step by step.

The whole state is a few arrays, so the work can be put down and taken up anywhere.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ecoepi.analysis.bifurcations.results import Diagram
from ecoepi.analysis.cycles.endings import hopf_reached
from ecoepi.analysis.cycles.families import Checkpoint, FamilyContinuation, FamilyStep
from ecoepi.analysis.cycles.problem import CycleProblem
from ecoepi.analysis.cycles.results import CyclePoint
from ecoepi.analysis.cycles.starts import (
    DOUBLING,
    HOPF,
    INVASION,
    MERGER,
    ORIGINS,
    Origin,
    extent_of,
)
from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.analysis.trajectory.failures import SolverFailure
from ecoepi.numerics.arrays import Array
from ecoepi.wording.cycles import ENDINGS, SPECIAL_POINTS

MOST_FAMILIES = 16  # after so many, only those of Hopf points and of the run are still followed
MOST_DOUBLINGS = 3  # on the way to a family, whose own doubling is then the fourth
KINDS = ("", *SPECIAL_POINTS)
# The columns of a row, which is one cycle.
FAMILY = 0  # its number
ORIGIN = 1  # its place in ORIGINS
ORIGIN_VALUE = 2  # of the parameter, where the family was taken up
FROM_THE_RUN = 3  # 1 if the run's own cycle led to the family
VALUE = 4  # of the parameter
PERIOD = 5
STABLE = 6  # 1 for stable, -1 for unstable, and 0 for any other verdict
KIND = 7  # its place in KINDS
ENDING = 8  # 0, or 1 + the ending's place in ENDINGS
EXTENT = 9  # from here on are the variables' lowest values, and then their highest

_CODES = {Stability.STABLE: 1, Stability.UNSTABLE: -1}
_ALIKE = 0.02  # of a period, or of a swing: two cycles that differ by less are one
_BULGE = 0.3  # of its change over a step: how far a period or an extent may lie outside both ends
_SAME_PLACE = 0.01  # of the range: the most that a family's last cycle lies from where it merges


@dataclass(eq=False)
class FamilyTree:
    problem: CycleProblem
    waiting: list[Origin]  # the first is being followed if there is a `checkpoint`
    with_branches: bool = True
    rows: list[list[float]] = field(default_factory=list)
    checkpoint: Checkpoint | None = None
    finest: float = 0.0  # share of the range; a cascade is left where its doublings lie closer

    @property
    def diagram(self) -> Diagram:
        return self.problem.diagram

    @property
    def table(self) -> Array:
        return np.reshape(self.rows, (-1, EXTENT + 2 * len(self.diagram.variables)))

    @property
    def count(self) -> int:
        return int(self.rows[-1][FAMILY]) + 1 if self.rows else 0

    def steps(self) -> Iterator[tuple[Origin, FamilyStep]]:
        """Each belongs to the last family counted. After any of them the work may be put down."""
        while self.waiting:
            origin = self.waiting[0]
            if self.checkpoint is None and self._is_known(origin):
                del self.waiting[0]
                continue
            try:
                continuation = FamilyContinuation(self.problem, origin)
            except SolverFailure:  # no branch of possible states leaves there
                self.checkpoint = None
                del self.waiting[0]
                continue
            if self.checkpoint is None:
                self._begin(origin)
            for step in continuation.follow(self.checkpoint):
                self._add(origin, step)
                yield origin, step

    def _begin(self, origin: Origin) -> None:
        family = self.count - 1 if origin.is_second_half else self.count
        if origin.is_second_half:  # the other half of the family comes first, and ends here
            own = [row for row in self.rows if row[FAMILY] == family]
            self.rows[len(self.rows) - len(own) :] = own[::-1]
        else:
            facts = [*_heading(family, origin), origin.orbit.value, _period(origin), 0, 0, 0]
            self.rows.append([*facts, *origin.extent.ravel().tolist()])

    def _add(self, origin: Origin, step: FamilyStep) -> None:
        family = self.count - 1
        self.rows += [_row(family, origin, point) for point in step.points]
        self.checkpoint = step.checkpoint
        if step.ending:
            self.rows[-1][ENDING] = 1 + list(ENDINGS).index(step.ending)
            del self.waiting[0]
            if origin.side and not origin.is_second_half and step.ending != "closed":
                self.waiting.insert(0, origin._replace(side=-origin.side, is_second_half=True))
        for branch in step.branches if self.with_branches else ():
            doublings = origin.doublings + 1 if branch.kind == DOUBLING else origin.doublings
            has_room = (
                doublings <= MOST_DOUBLINGS and self.count + len(self.waiting) < MOST_FAMILIES
            )
            if has_room and not (origin.kind == branch.kind == DOUBLING and self._is_fine(branch)):
                branch = branch._replace(is_from_the_run=origin.is_from_the_run)
                self._enlist(branch._replace(doublings=doublings, parent=family))

    def _is_fine(self, branch: Origin) -> bool:
        """Whether an earlier family doubles within `finest` of it, by difference and by ratio."""
        table, value, (low, high) = self.table, branch.orbit.value, self.diagram.range
        is_earlier = (table[:, KIND] == KINDS.index(DOUBLING)) & (table[:, FAMILY] < self.count - 1)
        gaps = np.abs(table[is_earlier, VALUE] - value)
        width = min(high - low, value * np.log(high / low)) if low > 0 else high - low
        return bool((gaps < self.finest * width).any())

    def _enlist(self, branch: Origin) -> None:
        """After the Hopf points and its elder siblings, so a cascade is finished before the next.

        A merger of the run's family may lead back to a Hopf point, so that goes before all else.
        """
        is_under_way = self.checkpoint is not None or any(o.is_second_half for o in self.waiting)
        place = 1 if is_under_way else 0
        if not (branch.is_from_the_run and branch.kind == MERGER):
            ahead = (
                k + 1
                for k, other in enumerate(self.waiting)
                if other.kind == HOPF or other.parent == branch.parent
            )
            place = max([place, *ahead])
        self.waiting.insert(place, branch)

    def _is_known(self, origin: Origin) -> bool:
        """Whether a family that has been followed already covers this one."""
        table, value = self.table, origin.orbit.value
        if origin.is_second_half:
            return False
        if origin.kind == HOPF:
            ends = self.ends("hopf")[:, [VALUE, PERIOD]].tolist()
            reached = (hopf_reached(self.diagram, *end) for end in ends)
            return any(hopf is self.problem.hopf_at(origin) for hopf in reached)
        own = np.append(_period(origin), origin.extent)
        swings = np.ptp(origin.extent, axis=0) + _ALIKE * np.abs(origin.extent).max(axis=0)
        slack = _ALIKE * np.append(own[0], [swings, swings])
        columns = [PERIOD, *range(EXTENT, table.shape[1])]
        if origin.kind in (DOUBLING, INVASION):
            ends = self.ends("halving" if origin.kind == DOUBLING else "boundary")
            is_near = np.abs(ends[:, VALUE] - value) < _SAME_PLACE * np.ptp(self.diagram.range)
            return bool((is_near & (np.abs(ends[:, columns] - own) <= 3 * slack).all(axis=1)).any())
        before, after = table[:-1], table[1:]
        brackets = (before[:, FAMILY] == after[:, FAMILY]) & (
            (before[:, VALUE] - value) * (after[:, VALUE] - value) <= 0
        )
        first, second = before[brackets][:, columns], after[brackets][:, columns]
        room = (0.5 + _BULGE) * np.abs(first - second) + slack
        return bool((np.abs((first + second) / 2 - own) <= room).all(axis=1).any())

    def ends(self, ending: str) -> Array:
        table = self.table
        return table[table[:, ENDING] == 1 + list(ENDINGS).index(ending)]


def _period(origin: Origin) -> float:
    return origin.orbit.period * (2 if origin.kind == DOUBLING else 1)


def _heading(family: int, origin: Origin) -> list[float]:
    return [family, ORIGINS.index(origin.kind), origin.orbit.value, int(origin.is_from_the_run)]


def _row(family: int, origin: Origin, point: CyclePoint) -> list[float]:
    cycle, kind = point.cycle, KINDS.index(point.kind)
    code = 0 if kind else _CODES.get(cycle.stability, 0)
    facts = [*_heading(family, origin), point.value, cycle.period, code, kind, 0]
    return [*facts, *extent_of(cycle).ravel().tolist()]
