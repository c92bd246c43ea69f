"""All equilibria at the nodes of a lattice of parameter values. Every search starts from these."""

from collections import defaultdict
from copy import copy
from itertools import chain, groupby

import numpy as np

from ecoepi.analysis.bifurcations.slices import IN_DOUBT, Enclosed, solve_all
from ecoepi.analysis.bifurcations.two_parameters.field import Plane
from ecoepi.analysis.equilibria.faces import Face
from ecoepi.analysis.equilibria.locate import Locations
from ecoepi.analysis.equilibria.newton import face_equations
from ecoepi.analysis.equilibria.plan import Plan, plan_for
from ecoepi.model.scales import natural_scales
from ecoepi.numerics.arrays import Array
from ecoepi.runtime.caches import lazy
from ecoepi.runtime.deadlines import check_deadline
from ecoepi.wording.thresholds import SEARCHED

CELLS = 8  # along each range
BOTH = 2  # in place of the parameter that is held: a node of the lattice lies on two lines
_SHIFT = 0.0437  # of a cell; keeps the lines off round numbers
_RATIO = 6.0  # between further lines near 0, where thresholds can lie at any scale
_MOST_NEAR_ZERO = 3  # such lines on an axis, since each adds a whole row of nodes
_FIRST_STARTS = 100  # of a numerical search, at its first node
_FRESH_STARTS = 12  # at each later one, which also gets its neighbour's roots
_MOST_ROOTS = 24  # periodic equations have endlessly many

Community = tuple[int, ...]


class Lattice:
    """A node is a row of both parameters' values, and the one that its line holds."""

    def __init__(self, plane: Plane) -> None:
        self.plane, self.report = plane, Locations()
        self._plans: dict[tuple[bool, bool], Plan] = {}
        self._searched: dict[Community, dict[Community, Face]] = defaultdict(dict)
        self._found: dict[Community, list[Array]] = defaultdict(list)
        self._nodes: list[Array] = []
        ends = plane.chart.values(plane.box)
        across, up = (_levels(*ends[:, axis].tolist()) for axis in (0, 1))
        self.add(np.array([(x, y, BOTH) for y in up for x in across]))

    def copy(self) -> "Lattice":
        """Nodes that are added to it do not reach this one."""
        other = copy(self)
        other._found = defaultdict(list, {key: [*rows] for key, rows in self._found.items()})
        other._nodes = [*self._nodes]
        return other

    def is_empty(self, present: Community) -> bool:
        return not (self._found.get(present) or self._searched.get(present))

    def add(self, nodes: Array) -> None:
        space, solved = self.plane.space, defaultdict(list)
        self._nodes.append(nodes)
        for (is_negative, level), group in groupby(nodes.tolist(), lambda n: (n[0] < 0, n[1])):
            check_deadline()
            row, signs = np.array(list(group)), (is_negative, level < 0)
            parameters = self.plane.parameters_at(row[0, :2])
            plan = self._plans.get(signs) or self._prepare(signs, parameters)
            roots = solve_all(
                tuple(plan.program), parameters, self.plane.axes[0], row[:, 0].copy(),
                len(space.initial),
            )  # fmt: skip
            solved[signs].append((roots, row[roots.slices]))
        for signs, parts in solved.items():
            every, places = zip(*parts, strict=True)
            roots = Enclosed(*map(np.concatenate, zip(*every, strict=True)))
            rows = np.hstack([roots.states, np.concatenate(places)])
            is_root = roots.widths != IN_DOUBT  # a face in doubt at one node is met at the others
            for number in set(roots.faces[is_root].tolist()):
                face, own = (
                    self._plans[signs].faces[number],
                    rows[is_root & (roots.faces == number)],
                )
                own[:, : len(space.initial)] *= face.signs
                self._found[self._community(face)].append(own)

    def _prepare(self, signs: tuple[bool, bool], parameters: Array) -> Plan:
        space = self.plane.space
        plan = plan_for(space.system, tuple((parameters < 0).tolist()), space.signed)
        self._plans[signs] = plan
        self.report.add_limits_of(plan, space.system)
        for face in (plan.faces[number] for number in plan.unprepared):
            self._searched[self._community(face)][plan.community(face)] = plan.searched_face(face)
            self.report.doubt(SEARCHED)
        return plan

    def _community(self, face: Face) -> Community:
        return tuple(sorted({*face.present, *self.plane.signed}))

    @lazy
    def communities(self) -> list[Community]:
        """Those that may have equilibria, the smallest first."""
        every = {self._community(face) for plan in self._plans.values() for face in plan.faces}
        return sorted(every, key=lambda present: (len(present), present))

    def equilibria(self, present: Community) -> Array:
        """Rows of the variables `present`, followed by their node."""
        searches = map(self._search, self._searched.get(present, {}).values())
        parts = [*self._found.get(present, ()), *chain.from_iterable(searches)]
        if not parts:
            return np.empty((0, len(present) + 3))
        return np.concatenate(parts)[:, [*present, -3, -2, -1]]

    def _search(self, face: Face) -> list[Array]:
        space, generator = self.plane.space, np.random.default_rng(0)
        equations = face_equations(space.system, face, space.signed)
        parts, known = list[Array](), np.empty((0, len(space.initial)))
        for node in np.concatenate(self._nodes):
            check_deadline()
            parameters = self.plane.parameters_at(node[:2])
            own = parameters[: len(space.model.parameters)]
            scales = natural_scales(space.model, own, space.initial).variables
            fresh = equations.scattered(
                generator, _FRESH_STARTS if parts else _FIRST_STARTS, scales
            )
            roots = equations.solve(np.concatenate([known, fresh]), parameters, scales)
            states = roots.take(roots.pivots > 0).distinct()[:_MOST_ROOTS]
            known = states if len(states) else known
            parts.append(np.hstack([states, np.tile(node, (len(states), 1))]))
        return parts


def _levels(low: float, high: float) -> list[float]:
    cell = (high - low) / CELLS
    levels = [low, high, *(low + cell * (k + _SHIFT) for k in range(1, CELLS))]
    if low > 0:
        ratio = max(_RATIO, (cell / low) ** (1 / (2 * _MOST_NEAR_ZERO)))
        levels += [cell / ratio**k for k in range(1, _MOST_NEAR_ZERO + 1)]
    return sorted(level for level in levels if low <= level <= high)
