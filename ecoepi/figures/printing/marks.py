"""Lines, markers, letters, bars and cells."""

import html
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.transforms import ScaledTranslation

from ecoepi.figures.figure import FONT_SIZE, Trace
from ecoepi.figures.palette import LIGHT
from ecoepi.numerics.arrays import Array

_SYMBOLS = {
    "circle": "o", "square": "s", "diamond": "D", "cross": "P", "star": "*", "x": "X",
    "triangle-right": ">", "triangle-left": "<", "triangle-down": "v", "triangle-up": "^",
}  # fmt: skip
_DASHES = {"dot": (1, 1.5), "dash": (3.5, 2), "dashdot": (4, 1.5, 1, 1.5)}  # in line widths
_FINER = 0.7  # on paper, lines and markers can be this much smaller beside the type
_THINNEST = 0.25  # points; journals ask for no less
_SIDES = {"left": ("right", -1), "right": ("left", 1), "top": ("bottom", 1), "bottom": ("top", -1)}


def words_of(markup: object) -> str:
    """What Plotly would show of a text."""
    text = re.sub(r"</?b>", "", str(markup).replace("<br>", "\n"))
    return html.unescape(text).replace("\u200b", "")


@dataclass(frozen=True)
class Pen:
    """Turns the page's pixels into points, in proportion to the type."""

    font_size: float

    def type_size(self, font: dict[str, Any]) -> float:
        return self.font_size * font.get("size", FONT_SIZE) / FONT_SIZE

    def length(self, pixels: float) -> float:
        return max(_FINER * self.font_size * pixels / FONT_SIZE, _THINNEST * bool(pixels))

    def stroke(self, trace: Trace) -> dict[str, Any]:
        line = trace.get("line", {})
        width = line.get("width", 2) / _boldness(trace)
        dash = line.get("dash", "solid")
        pixels = [float(part) / (width or 1) for part in re.findall(r"[\d.]+", dash)]
        pattern = _DASHES.get(dash, pixels)
        return {
            "color": line.get("color", LIGHT["ink"]),
            "linewidth": self.length(width),
            "linestyle": (0, tuple(pattern)) if pattern else "-",
            "alpha": trace.get("opacity", 1),
            "solid_joinstyle": "round",
            "solid_capstyle": "butt",
        }

    def marker(self, trace: Trace, index: int) -> dict[str, Any]:
        marker = trace.get("marker", {})
        rim, fill = marker.get("line", {}), _own(marker.get("color", LIGHT["ink"]), index)
        symbol, is_open, _ = _own(marker.get("symbol", "circle"), index).partition("-open")
        size = (
            _own(marker.get("size", 6), index) * _boldness(trace) * (1.4 if symbol == "star" else 1)
        )
        return {
            "linestyle": "none",
            "marker": _SYMBOLS.get(symbol, "o"),
            "markersize": self.length(size),
            "markerfacecolor": LIGHT["paper"] if is_open else fill,
            "markeredgecolor": _own(rim.get("color", fill), index),
            "markeredgewidth": self.length(rim.get("width", 2 if is_open else 0)),
            "alpha": trace.get("opacity", 1) * marker.get("opacity", 1),
        }

    def sample(self, trace: Trace) -> Any:
        """For the key."""
        if trace.get("fill"):
            return Patch(facecolor=trace["fillcolor"], alpha=trace.get("opacity", 1))
        style = self.marker(trace, 0) if "markers" in trace["mode"] else self.stroke(trace)
        return Line2D([], [], **style)

    def draw(self, axes: Any, trace: Trace, order: int, is_overlaid: bool) -> None:
        """An overlaid trace measures its heights from 0 to 1."""
        if trace.get("type") == "heatmap":
            return _cells(axes, trace, order)
        points = [np.array(trace[letter], float) for letter in "xyz" if letter in trace]
        if trace.get("type") == "bar":
            axes.barh(points[1], points[0], 0.65, color=trace["marker"]["color"], zorder=order)
            return None
        place: dict[str, Any] = {"zorder": order}
        place |= {"transform": axes.get_xaxis_transform()} if is_overlaid else {}
        place |= {"axlim_clip": True} if len(points) == 3 else {}
        mode = trace.get("mode", "lines")
        if trace.get("fill"):
            fill = {"facecolor": trace["fillcolor"], "alpha": trace.get("opacity", 1)}
            axes.fill(*points, linewidth=0, **fill, **place)
        if "lines" in mode and (stroke := self.stroke(trace))["linewidth"]:
            axes.plot(*points, **stroke, **place)
        if "markers" in mode:
            place["clip_on"] = trace.get("cliponaxis", True)
            styles = (
                [self.marker(trace, k) for k in range(len(points[0]))] if _varies(trace) else []
            )
            for k, style in enumerate(styles):
                axes.plot(*(values[[k]] for values in points), **style, **place)
            if not styles:
                axes.plot(*points, **self.marker(trace, 0), **place)
        if "text" in mode:
            self._letters(axes, trace, points, order)
        return None

    def _letters(self, axes: Any, trace: Trace, points: Sequence[Array], order: int) -> None:
        font = trace.get("textfont", {})
        size, has_markers = self.type_size(font), "markers" in trace["mode"]
        gap = self.length(trace["marker"].get("size", 6)) / 2 if has_markers else 0.1 * size
        style = {
            "color": font.get("color", LIGHT["ink"]),
            "fontsize": size,
            "fontweight": font.get("weight", 400),
            "zorder": order,
            "clip_on": trace.get("cliponaxis", True),
        }
        if font.get("shadow"):
            style["path_effects"] = [withStroke(linewidth=0.25 * size, foreground=LIGHT["paper"])]
        for k, text in enumerate(trace["text"]):
            where = [values[k] for values in points]
            if not text or not np.isfinite(where).all():
                continue
            position = _own(trace.get("textposition", "middle center"), k).split()
            (up, rise), (across, shift) = (_SIDES.get(word, ("center", 0)) for word in position)
            letter = axes.text(*where, words_of(text), ha=across, va=up, **style)
            offset = ScaledTranslation(
                shift * gap / 72, rise * gap / 72, axes.figure.dpi_scale_trans
            )
            letter.set_transform(letter.get_transform() + offset)


def _own(value: Any, index: int) -> Any:
    """A setting is one for all points, or a list with one for each."""
    return value[index] if isinstance(value, list) else value


def _varies(trace: Trace) -> bool:
    marker = trace.get("marker", {})
    return any(isinstance(v, list) for v in (*marker.values(), *marker.get("line", {}).values()))


def _boldness(trace: Trace) -> int:
    """Plotly draws lines in 3D at half their width, and markers at twice their size."""
    return 2 if trace.get("type") == "scatter3d" else 1


def _cells(axes: Any, trace: Trace, order: int) -> None:
    """Each run of alike cells in a row is one rectangle, so that the file stays small."""
    x, y = (
        _edges(trace[k], scale)
        for k, scale in zip("xy", (axes.get_xscale(), axes.get_yscale()), strict=True)
    )
    fills, corners, colours = [fill for _, fill in trace["colorscale"][::2]], [], []
    for row, codes in enumerate(np.asarray(trace["z"], int).tolist()):
        left = 0
        for code, run in groupby(codes):
            right = left + len(list(run))
            corners.append(
                [
                    (x[a], y[b])
                    for a, b in ((left, row), (right, row), (right, row + 1), (left, row + 1))
                ]
            )
            colours.append(fills[code])
            left = right
    opacity = trace.get("opacity", 1)
    # An outline in the cell's own colour closes the hairlines that viewers leave between cells.
    outline = {"edgecolors": "face", "linewidths": 0.3 * (opacity == 1)}
    axes.add_collection(
        PolyCollection(corners, facecolors=colours, alpha=opacity, zorder=order, **outline)
    )


def _edges(centres: Sequence[float], scale: str) -> Array:
    places = np.log(centres) if scale == "log" else np.asarray(centres, float)
    middles = (places[1:] + places[:-1]) / 2
    edges = np.r_[2 * places[0] - middles[0], middles, 2 * places[-1] - middles[-1]]
    return np.exp(edges) if scale == "log" else edges
