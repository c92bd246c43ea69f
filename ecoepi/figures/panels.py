"""Time series one above another, so that a small variable is not flattened by a large one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecoepi.figures.extents import Extents
from ecoepi.figures.figure import Figure, Trace
from ecoepi.figures.framing import confined_columns
from ecoepi.figures.palette import colours
from ecoepi.figures.portrait import fitted_reach
from ecoepi.figures.series import length_of, over_time, upright_axis
from ecoepi.figures.traces import axis
from ecoepi.model.definition import Model
from ecoepi.model.notation import name_to_text
from ecoepi.numerics.arrays import Array

Groups = tuple[tuple[int, ...], ...]

AXES = ("y", "y3", "y4")  # from the top; y2 is the overlay that events are marked on
_FLAT = 0.13  # of a panel's height: a curve that stays lower has no shape to see
_CROWDED = 24  # times its own range, that a curve covers
_GAP = 0.09  # between panels, as a share of the plot
_MOST_NAMED = 3  # variables, beside a panel


def by_size(states: Array, columns: Sequence[int]) -> Groups:
    """While some curve lies flat, part its panel where the sizes differ most.

    Curves that all swing too often to be told apart get as many panels as there are.
    """
    sizes = np.nan_to_num(np.abs(states)).max(axis=0)
    ranked = sorted((k for k in columns if sizes[k] > 0), key=lambda k: -sizes[k])
    if all(length_of(states[:, k] - states[:, k].min()) > _CROWDED for k in columns):
        parts = np.array_split(ranked, min(len(ranked), len(AXES)))
        return tuple(sorted(tuple(sorted(part.tolist())) for part in parts))
    groups = [ranked]
    while ranked and len(groups) < len(AXES):
        worst = min(groups, key=lambda group: sizes[group[-1]] / sizes[group[0]])
        if sizes[worst[-1]] >= _FLAT * sizes[worst[0]]:
            break
        cut = int(np.diff(np.log(sizes[worst])).argmin()) + 1
        groups.append(worst[cut:])
        del worst[cut:]
    groups[0] += [k for k in columns if not sizes[k] > 0]
    return tuple(sorted(tuple(sorted(group)) for group in groups))


@dataclass(frozen=True, eq=False)
class Panels:
    model: Model
    groups: Groups  # of columns, from the top. On a log scale there is one
    is_log: bool = False
    confined: frozenset[int] = frozenset()  # columns whose own panel need not begin at zero

    @classmethod
    def suited_to(cls, model: Model, states: Array, columns: list[int], is_log: bool) -> "Panels":
        groups = (tuple(columns),) if is_log else by_size(states, columns)
        return cls(model, groups, is_log, confined_columns(states))

    @property
    def revision(self) -> str:
        if len(self.groups) == 1:
            return "log" if self.is_log else "linear"
        return "linear:" + "|".join(",".join(map(str, group)) for group in self.groups)

    def on_axis_of(self, column: int, trace: Trace) -> Trace:
        place = next(k for k, group in enumerate(self.groups) if column in group)
        return trace | {"yaxis": AXES[place]} if place else trace

    def placed(self, traces: list[Trace]) -> list[Trace]:
        """Each in the panel of the variable whose name ends its `meta`."""
        names = self.model.variable_names
        return [self.on_axis_of(names.index(t["meta"].rpartition(":")[2]), t) for t in traces]

    def figure(
        self, placed: list[Trace], horizon: float, heights: Mapping[int, Sequence[Array]],
        extents: Extents | None = None,
    ) -> Figure:  # fmt: skip
        """`heights` are, for each column, the values that its axis must hold."""
        held = [[values for k in group for values in heights[k]] for group in self.groups]
        if (count := len(held)) == 1:
            return over_time(self.model, placed, horizon, held[0], self.is_log, extents)
        # Plotly drops an axis that nothing refers to, and a drag takes the curves to its canvas.
        shapes = [{"visible": False, "xref": "x", "yref": name} for name in AXES[:count]]
        time = axis("time", range=[0, horizon], anchor=AXES[count - 1])
        layout: dict[str, Any] = {"xaxis": time, "shapes": shapes, "showlegend": False}
        step = (1 + _GAP) / count
        for place, (group, name) in enumerate(zip(self.groups, AXES, strict=False)):
            bottom = (count - 1 - place) * step
            layout[f"yaxis{name[1:]}"] = {
                **self._upright(group, held[place], extents or Extents()),
                "nticks": 7 - count,
                "title": self._title(group),
                "domain": [bottom, min(bottom + step - _GAP, 1)],
                "anchor": "x",
                "fixedrange": place > 0,  # a link keeps the zoom of one upright axis
            }
        return Figure(placed, layout, self.revision)

    def _upright(
        self, group: tuple[int, ...], held: list[Array], extents: Extents
    ) -> dict[str, Any]:
        name = f"series:{group}"
        if not self.confined.issuperset(group):
            return upright_axis(held, False, extents, name)
        ends = float(min(map(np.min, held))), float(max(map(np.max, held)))
        return {"type": "linear", "range": list(extents.choose(name, *fitted_reach(ends, [])))}

    def _title(self, group: tuple[int, ...]) -> dict[str, Any]:
        names = [self.model.variable_names[column] for column in group]
        symbols = [*map(name_to_text, names)]
        text = ", ".join(symbols if len(names) <= _MOST_NAMED else [*symbols[:2], "…"])
        tint = {"font": {"color": colours(self.model)[names[0]]}} if len(names) == 1 else {}
        return axis(text)["title"] | tint
