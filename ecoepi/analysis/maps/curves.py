"""Fold, transcritical and Hopf curves, joined from points located along the lines of a grid."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.diagram import PATIENCE, diagram_of
from ecoepi.analysis.maps.outcomes import Curve, bits
from ecoepi.model.definition import Array, Model
from ecoepi.model.state_space import with_formulas

KINDS = ("fold", "transcritical", "hopf")
_CELLS_ALONG_A_LINE = 30


class Mark(NamedTuple):
    """A point of a line where a stable equilibrium changes."""

    line: int
    kind: int  # its place in KINDS
    face: int
    value: float


@dataclass(frozen=True, eq=False)
class Lines:
    """Evenly spaced lines of a grid, along its axis `along`."""

    model: Model
    parameters: Array
    axes: tuple[int, int]
    grid: tuple[Array, Array]
    along: int
    most: int
    initial: Array
    patience: float = PATIENCE  # on each line

    @property
    def levels(self) -> Array:
        """The other parameter's value on each line."""
        other = self.grid[1 - self.along]
        return other[np.linspace(0, len(other) - 1, min(self.most, len(other))).round().astype(int)]

    def marks_on(self, line: int) -> list[Mark]:
        swept, values = self.grid[self.along], self.parameters.copy()
        values[self.axes[1 - self.along]] = self.levels[line]
        name = self.model.parameter_names[self.axes[self.along]]
        formulas = self.model.formulas_in(self.parameters, self.initial)
        start = with_formulas(self.model, formulas, values, self.initial)
        diagram = diagram_of(
            self.model, values, name, swept[0], swept[-1], _CELLS_ALONG_A_LINE, self.patience, start
        )
        return [
            Mark(
                line,
                KINDS.index(point.kind),
                bits(value or name in diagram.signed for name, value in point.state.items()),
                point.value,
            )
            for point in diagram.special_points
            if point.changes_outcome and point.kind in KINDS
        ]

    def joined(self, marks: Iterable[Mark]) -> list[Curve]:
        """`marks` must come line by line."""
        swept, levels = self.grid[self.along], self.levels
        reach = 2.5 * len(swept) / len(levels)  # in cells; flatter parts are left to the other axis

        def gap(chain: list[Mark], mark: Mark) -> float:
            cells = np.interp([chain[-1].value, mark.value], swept, np.arange(len(swept)))
            return float(abs(cells[1] - cells[0]))

        chains: list[list[Mark]] = []
        for mark in marks:
            open_ends = [c for c in chains if c[-1][:3] == (mark.line - 1, mark.kind, mark.face)]
            gaps = [gap(chain, mark) for chain in open_ends]
            if gaps and min(gaps) <= reach:
                open_ends[gaps.index(min(gaps))].append(mark)
            else:
                chains.append([mark])
        order = -1 if self.along else 1
        return [
            Curve(
                KINDS[chain[0].kind], np.array([(m.value, levels[m.line])[::order] for m in chain])
            )
            for chain in chains
            if len(chain) > 1
        ]

    def curves(self) -> list[Curve]:
        return self.joined(m for line in range(len(self.levels)) for m in self.marks_on(line))
