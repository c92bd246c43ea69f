"""Fold, transcritical and Hopf curves, joined from points located along the lines of a grid."""

import numpy as np

from ecoepi.analysis.continuation.diagram import diagram_of
from ecoepi.analysis.maps.outcomes import Curve
from ecoepi.model.definition import Array, Model

KINDS = ("fold", "transcritical", "hopf")
_CELLS_ALONG_A_LINE = 30


def curves_across(
    model: Model,
    parameters: Array,
    axes: tuple[int, int],
    grid: tuple[Array, Array],
    along: int,
    lines: int,
) -> list[Curve]:
    """The parts that cross the lines along axis `along`, where a stable equilibrium changes."""
    swept, other = grid[along], grid[1 - along]
    name, values = model.parameter_names[axes[along]], parameters.copy()
    places = np.linspace(0, len(other) - 1, min(lines, len(other))).round().astype(int)
    reach = 2.5 * len(swept) / len(places)  # in cells; flatter parts are left to the other axis
    traced: list[tuple[tuple[object, ...], list[tuple[int, float, float]]]] = []
    for line, place in enumerate(places.tolist()):
        values[axes[1 - along]] = other[place]
        diagram = diagram_of(model, values, name, swept[0], swept[-1], _CELLS_ALONG_A_LINE)
        for point in (p for p in diagram.special_points if p.changes_outcome and p.kind in KINDS):
            key = (point.kind, *(value > 0 for value in point.state.values()))
            cell = float(np.interp(point.value, swept, np.arange(len(swept))))
            open_ends = (c for k, c in traced if k == key and c[-1][0] == line - 1)
            nearest = min(open_ends, key=lambda c: abs(c[-1][1] - cell), default=None)
            if nearest is None or abs(nearest[-1][1] - cell) > reach:
                traced.append((key, nearest := []))
            nearest.append((line, cell, point.value))
    return [
        Curve(
            str(key[0]),
            np.array([(v, other[places[k]])[:: -1 if along else 1] for k, _, v in chain]),
        )
        for key, chain in traced
        if len(chain) > 1
    ]
