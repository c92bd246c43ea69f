"""The flow on a plane through state space: two variables move, and the others are held."""

from dataclasses import dataclass
from functools import lru_cache

import contourpy
import numpy as np

from ecoepi.model.definition import Array
from ecoepi.model.native import NativeFunction
from ecoepi.model.system import CACHE_SIZE, System

Interval = tuple[float, float]

NULLCLINE_GRID = 61


@lru_cache(maxsize=CACHE_SIZE)
def compiled_rates(system: System) -> NativeFunction:
    return NativeFunction(system.rates, system.variables, system.parameters)


@dataclass(frozen=True, eq=False)
class Plane:
    system: System
    parameters: Array
    axes: tuple[int, int]
    held: Array  # a whole state; its values on `axes` are not used
    window: tuple[Interval, Interval]

    def rates_at(self, points: Array) -> Array:
        """The rates of the two moving variables at an array of (x, y) pairs."""
        states = np.full((points.size // 2, len(self.held)), self.held)
        for column, axis in enumerate(self.axes):
            states[:, axis] = points[..., column].ravel()
        rates = compiled_rates(self.system.for_parameters(self.parameters))
        return rates(states, self.parameters)[:, self.axes].reshape(points.shape)

    def field(self, columns: int, rows: int) -> tuple[Array, Array]:
        """The centres of a grid's cells, and the rates there."""
        x, y = (
            low + (high - low) * (np.arange(count) + 0.5) / count
            for (low, high), count in zip(self.window, (columns, rows), strict=True)
        )
        points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        return points, self.rates_at(points)

    def nullclines(self) -> tuple[list[Array], list[Array]]:
        """For each moving variable, the polylines on which its rate is zero."""
        x, y = map(_grid_line, self.window)
        points = np.stack(np.meshgrid(x, y), axis=-1)
        rates = self.rates_at(points)
        return self._zero_lines(0, points, rates), self._zero_lines(1, points, rates)

    def _zero_lines(self, axis: int, points: Array, rates: Array) -> list[Array]:
        lines, heights = [], rates[..., axis]
        edge = (points[:, 0] if axis == 0 else points[0]).copy()
        edge[:, axis] = 0.0
        if not self.rates_at(edge)[:, axis].any():
            # The rate has the variable as a factor. Its other factor is the one to trace.
            heights = heights / points[..., axis]
            if self.window[axis][0] <= 0 <= self.window[axis][1]:
                lines.append(edge[[0, -1]])
        tracer = contourpy.contour_generator(
            points[..., 0], points[..., 1], heights, line_type="Separate"
        )
        cell = (points[-1, -1] - points[0, 0]) / NULLCLINE_GRID
        for line in map(np.asarray, tracer.lines(0.0)):
            # A sign also changes across a pole. Only beside a zero does the rate grow both ways.
            offsets = np.array([[0, 0], [2, 0], [0, 2], [-2, 0], [0, -2]])[:, None] * cell
            sizes = np.nan_to_num(np.abs(self.rates_at(line + offsets)[..., axis]), nan=np.inf)
            if np.mean(2 * sizes[0] < np.minimum(sizes[1:3], sizes[3:]).max(axis=0)) > 0.25:
                lines.append(line)
        return lines


def _grid_line(interval: Interval) -> Array:
    """Even steps, closer near a lower end at 0, where nullclines bend most. Never exactly 0."""
    low, high = interval
    fractions = np.linspace(0, 1, NULLCLINE_GRID) ** (1.5 if low == 0 else 1)
    line = low + (high - low) * fractions
    return np.where(line == 0, 1e-9 * (high - low), line)
