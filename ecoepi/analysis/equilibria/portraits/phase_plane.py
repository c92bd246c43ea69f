"""The flow on a plane through state space: two variables move, and the others are held."""

import math
from dataclasses import dataclass

import contourpy
import numpy as np

from ecoepi.analysis.equilibria.classifier import with_magnitudes
from ecoepi.model.compile.calling import call_native
from ecoepi.model.compile.native import NativeFunction
from ecoepi.model.system import System
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.eigenvalues import TOLERANCE
from ecoepi.runtime.caches import lazy, shared
from ecoepi.runtime.kernels import kernel

Interval = tuple[float, float]

NULLCLINE_GRID = 61
_EVEN = np.linspace(0, 1, NULLCLINE_GRID)
_CROWDED = _EVEN**1.5
_AROUND = np.array([[0, 0], [2, 0], [0, 2], [-2, 0], [0, -2]])[:, None]  # in cells
OFF_ZERO = 1e-9  # share of an axis; at 0 itself a rate may read 0/0


@shared()
def _rates_and_magnitudes(system: System) -> NativeFunction:
    return with_magnitudes(system, list(system.rates))


@dataclass(frozen=True, eq=False)
class Plane:
    system: System
    parameters: Array
    axes: tuple[int, int]
    held: Array  # a whole state; its values on `axes` are not used
    window: tuple[Interval, Interval]

    @lazy
    def _rates(self) -> NativeFunction:
        return _rates_and_magnitudes(self.system.for_parameters(self.parameters))

    def rates_at(self, points: Array) -> Array:
        """The rates of the two moving variables at an array of (x, y) pairs."""
        pairs = np.ascontiguousarray(points).reshape(-1, 2)
        found = _rates_on_plane(self._rates, self.parameters, self.held, self.axes, pairs)
        return np.asarray(found).reshape(points.shape)

    def field(self, columns: int, rows: int) -> tuple[Array, Array]:
        """The centres of a grid's cells, and the rates there."""
        x, y = (
            low + (high - low) * (np.arange(count) + 0.5) / count
            for (low, high), count in zip(self.window, (columns, rows), strict=True)
        )
        points = _grid(x, y).reshape(-1, 2)
        return points, self.rates_at(points)

    @lazy
    def _sampled(self) -> tuple[Array, Array]:
        points = _grid(*map(_grid_line, self.window))
        return points, self.rates_at(points)

    def is_still(self, axis: int) -> bool:
        """Whether that variable's rate is zero on the whole plane, and not only along lines."""
        return not self._sampled[1][..., axis].any()

    def nullclines(self) -> tuple[list[Array], list[Array]]:
        """For each moving variable, the polylines on which its rate is zero."""
        return self._zero_lines(0), self._zero_lines(1)

    def _zero_lines(self, axis: int) -> list[Array]:
        if self.is_still(axis):
            return []
        points, rates = self._sampled
        lines, heights = [], rates[..., axis]
        edge = (points[:, 0] if axis == 0 else points[0]).copy()
        edge[:, axis] = 0.0
        if not self.rates_at(edge)[:, axis].any():
            # The rate has the variable as a factor. Its other factor is the one to trace.
            heights = heights / points[..., axis]
            if self.window[axis][0] <= 0 <= self.window[axis][1]:
                lines.append(edge[[0, -1]])
        offsets = _AROUND * (points[-1, -1] - points[0, 0]) / NULLCLINE_GRID
        for line in _zero_contours(points, heights):
            if _follows_zeros(self.rates_at(line + offsets), axis):
                lines.append(line)
        return lines


@kernel
def _rates_on_plane(
    function: NativeFunction, parameters: Array, held: Array, axes: tuple[int, int], points: Array
) -> Array:
    """A rate that is only rounding error becomes 0, or its signs would be traced as nullclines."""
    size, state = len(held), held.astype(np.float64)
    whole, rates = np.empty((1, 2 * size)), np.empty(points.shape)
    for row in range(len(points)):
        state[axes[0]], state[axes[1]] = points[row, 0], points[row, 1]
        call_native(function, 0.0, state, parameters, whole, 0)
        for column in range(2):
            rate, magnitude = whole[0, axes[column]], whole[0, size + axes[column]]
            rates[row, column] = 0.0 if abs(rate) < TOLERANCE * magnitude else rate
    return rates


@kernel
def _follows_zeros(rates: Array, axis: int) -> bool:
    """A sign also changes across a pole. Only beside a zero does the rate grow both ways."""
    sizes, beside_a_zero = np.empty(len(rates)), 0
    for point in range(rates.shape[1]):
        for k in range(len(rates)):
            sizes[k] = math.inf if math.isnan(rates[k, point, axis]) else abs(rates[k, point, axis])
        beside_a_zero += 2 * sizes[0] < max(min(sizes[1], sizes[3]), min(sizes[2], sizes[4]))
    return bool(4 * beside_a_zero > rates.shape[1])


def _zero_contours(points: Array, heights: Array) -> list[Array]:
    # contourpy's own factory builds a masked array, which takes longer than the tracing.
    tracer = contourpy.SerialContourGenerator(
        points[..., 0], points[..., 1], heights, ~np.isfinite(heights),
        corner_mask=True, line_type=contourpy.LineType.Separate,
        fill_type=contourpy.FillType.OuterOffset, quad_as_tri=False,
        z_interp=contourpy.ZInterp.Linear,
    )  # fmt: skip
    return list(map(np.asarray, tracer.lines(0.0)))


def _grid(x: Array, y: Array) -> Array:
    points = np.empty((len(y), len(x), 2))
    points[..., 0], points[..., 1] = x, y[:, None]
    return points


def _grid_line(interval: Interval) -> Array:
    """Even steps, closer near a lower end at 0, where nullclines bend most. Never exactly 0."""
    low, high = interval
    line = low + (high - low) * (_CROWDED if low == 0 else _EVEN)
    return np.where(line == 0, OFF_ZERO * (high - low), line)
