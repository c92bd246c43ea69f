"""Threshold curves over two parameters, and the special points on them."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecoepi.analysis.bifurcations.two_parameters.results import (
    ThresholdPoint,
    Thresholds,
    stretches,
)
from ecoepi.figures.extents import Interval
from ecoepi.figures.figure import Figure, Trace
from ecoepi.figures.maps import map_frame
from ecoepi.figures.traces import joined, line, plain
from ecoepi.numerics.arrays import Array
from ecoepi.wording.thresholds import CURVE_NAMES, POINT_NAMES


class Style(NamedTuple):
    colour: str  # dark, since a map's fills are light in either theme
    dash: str
    glyph: str  # the same in text


_BLACK = "#000000"  # not the theme's ink, since a map's fills are light in either theme
_WHITE = "#ffffff"
STYLES = {
    "invasion": Style(_BLACK, "solid", "───"),
    "crossing": Style("#555555", "solid", "───"),
    "fold": Style(_BLACK, "3px,3px", "·····"),
    "cycle-fold": Style("#6a1b7a", "solid", "━━━"),  # beneath the Hopf curve, which it hugs
    "supercritical": Style("#002b99", "10px,5px", "– – –"),
    "subcritical": Style("#a50f15", "12px,4px,2px,4px", "– · –"),
    "degenerate": Style("#555555", "10px,5px", "– – –"),
}
MOST_POINTS = 12  # that are marked and listed; more would crowd the map
_FAINT = 0.4  # the opacity of what concerns only unstable states
_CROWDED = 0.04  # of each axis; labels that are closer would overlap
_NEAR_THE_EDGE = 0.8  # past this share of the width, a label goes to the left
_DECADES = 1000  # a range whose ends differ by more than this factor is drawn by ratio
_TIP_WIDTH = 48  # characters


def drawn_stretches(found: Thresholds) -> dict[tuple[str, bool], list[Array]]:
    """By style, and by whether the outcome changes there.

    An unstable state's invasions are left out, since a model with many populations has hundreds.
    """
    pieces = defaultdict(list)
    for curve in found.curves:
        for (changes_outcome, criticality), rows in stretches(curve):
            if changes_outcome or curve.kind not in ("invasion", "crossing"):
                pieces[criticality or curve.kind, changes_outcome].append(curve.values[rows])
    keys = ((style, flag) for flag in (False, True) for style in STYLES)
    return {key: pieces[key] for key in keys if key in pieces}


def shown_points(found: Thresholds) -> list[ThresholdPoint]:
    """In the order of their numbers: first those that a run can show."""
    points = [*found.special_points, *(point for point in found.junctions if point.changes_outcome)]
    return sorted(points, key=lambda point: not point.changes_outcome)[:MOST_POINTS]


def threshold_layer(found: Thresholds, logarithmic: Sequence[bool] = (False, False)) -> list[Trace]:
    traces, pieces = [], drawn_stretches(found)
    for (style, changes_outcome), parts in pieces.items():
        (colour, dash, _), name = STYLES[style], CURVE_NAMES[style]
        x, y = joined(parts).T
        width = (3 if style == "cycle-fold" else 2) if changes_outcome else 1.2
        is_keyed = changes_outcome or (style, True) not in pieces
        traces.append(
            line(x, y, name * is_keyed, colour, dash=dash, width=width, hoverinfo="skip")
            | {"meta": style if changes_outcome else f"unstable-{style}"}
            | {"opacity": 1 if changes_outcome else _FAINT}
        )
    points = shown_points(found)
    return [*traces, _stars(points, found.ranges, logarithmic)] if points else traces


def thresholds_figure(found: Thresholds) -> Figure:
    """The curves alone. An axis is logarithmic if its range spans many decades."""
    scales = [0 < _DECADES * low < high for low, high in found.ranges]
    quantities = {parameter.name: parameter for parameter in found.model.parameters}
    axes = (
        (replace(quantities[name], logarithmic=is_log), ends)
        for name, ends, is_log in zip(found.parameters, found.ranges, scales, strict=True)
    )
    return map_frame(threshold_layer(found, scales), axes)


def _stars(
    points: list[ThresholdPoint], ranges: Sequence[Interval], logarithmic: Sequence[bool]
) -> Trace:
    places = np.array([list(point.values.values()) for point in points])
    shares = [list(map(share_of, place, ranges, logarithmic)) for place in places.tolist()]
    labels: list[list[str]] = [[] for _ in points]
    for k, point in enumerate(points):
        near = (j for j in range(k) if labels[j] and math.dist(shares[j], shares[k]) < _CROWDED)
        labels[next(near, k)].append(f"{k + 1} {POINT_NAMES[point.kind][1]}".strip())
    tips = (
        [POINT_NAMES[point.kind][0], *textwrap.wrap(point.explanation, _TIP_WIDTH)]
        for point in points
    )
    fills = [_BLACK if point.changes_outcome else _WHITE for point in points]
    return {
        "mode": "markers+text",
        "x": places[:, 0],
        "y": places[:, 1],
        "text": [", ".join(parts) for parts in labels],
        "textposition": [
            "middle left" if x > _NEAR_THE_EDGE else "middle right" for x, _ in shares
        ],
        "textfont": {"color": _BLACK, "weight": 700},
        "hovertext": ["<br>".join(map(plain, tip)) for tip in tips],
        "hoverinfo": "text",
        "marker": {"symbol": "star", "size": 14, "color": fills}
        | {"line": {"color": _BLACK, "width": 1}},
        "cliponaxis": False,
        "meta": "special-points",
    }


def share_of(value: float, ends: Interval, is_logarithmic: bool) -> float:
    """How far along its axis it is drawn."""
    low, high = ends
    if is_logarithmic and min(low, value) > 0:
        return math.log(value / low) / math.log(high / low)
    return (value - low) / (high - low)
