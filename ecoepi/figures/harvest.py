"""The long-run gain against a harvest, with its maximum and what each level costs."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from ecoepi.analysis.harvesting.attractors import IRREGULAR
from ecoepi.analysis.harvesting.costs import HarvestThreshold
from ecoepi.analysis.harvesting.results import BestHarvest, CurvePoint
from ecoepi.analysis.outcomes.fates import Fate
from ecoepi.figures.extents import Interval, round_up
from ecoepi.figures.figure import Figure, Trace, stacked
from ecoepi.figures.palette import ACCENT, BAD, FAINT, GOOD, INK, MUTED, PAPER, WARNING
from ecoepi.figures.traces import OVERLAY, axis, joined, label, line, plain
from ecoepi.model.definition import Quantity
from ecoepi.wording import harvest as words
from ecoepi.wording.numbers import amount

_DASHES = {"steady": "solid", "mean over a cycle": "dash", "mean of a long run": "dot"}
_TONES = {"extinction": BAD, "tipping": BAD, "clearing": GOOD, "cycles": WARNING}
_HEADROOM = 1.25  # for the labels above the curve
_DEEPEST = 0.5  # of the best gain: greater losses may leave the picture
_CROWDED = 0.04  # of the axis; labels that are closer would overlap
_ROWS = (0.99, 0.93, 0.87)  # of the thresholds' numbers, from the top
_WASH = 0.1


def harvest_figure(best: BestHarvest) -> Figure:
    parameter = best.model.parameters[best.model.parameter_names.index(best.harvest)]
    frame = harvest_frame(parameter, best.range, best.is_log, best.is_yield)
    return stacked(frame, result_layer(best))


def harvest_frame(
    parameter: Quantity, ends: Interval, is_log: bool, is_yield: bool, traces: Iterable[Trace] = ()
) -> Figure:
    reach = list(map(math.log10, ends) if is_log else ends)
    layout = {
        "xaxis": axis(label(parameter), type="log" if is_log else "linear", range=reach),
        "yaxis": axis(f"long-run {'yield' if is_yield else 'gain'}"),
        "yaxis2": OVERLAY,
        "showlegend": True,
        "margin": {"t": 34},
    }
    return Figure(list(traces), layout)


def result_layer(best: BestHarvest) -> Figure:
    curve = curve_layer(best.points, is_endless=math.isinf(best.gain))
    numbered = (
        f"{k}: {words.level(best.harvest, own)}. {own.explanation}"
        for k, own in enumerate(best.thresholds, start=1)
    )
    traces = [*_beyond(best), *_thresholds(best), *curve.data, *_maximum(best)]
    return Figure(
        traces, {**curve.layout, "meta": {"subject": " ".join([best.sentence, *numbered])}}
    )


def curve_layer(points: Sequence[CurvePoint], is_endless: bool = False) -> Figure:
    leading = [point for point in points if point.is_leading]
    others = [point for point in points if not point.is_leading]
    traces = [*_undecided(leading), *_lines(leading)]
    if others:
        dots = {"mode": "markers", "marker": {"size": 5, "color": MUTED}, "meta": "others"}
        traces.insert(0, dots | {"name": "another outcome", **_places(others)})
    gains = np.array([0.0, *(point.gain for point in leading if math.isfinite(point.gain))])
    height = 3 * float(np.median(gains[gains > 0])) if is_endless else gains.max()
    depth = min(-gains.min(), _DEEPEST * height) if height else -gains.min()
    top = round_up(_HEADROOM * height) if height or not depth else 0.25 * depth
    return Figure(traces, {"yaxis": {"range": [-round_up(depth) if depth else -0.03 * top, top]}})


def _places(points: Sequence[CurvePoint | None]) -> Trace:
    """None is a gap."""
    return {
        "x": [point.value if point else math.nan for point in points],
        "y": [point.gain if point else math.nan for point in points],
        "text": [plain(point.outcome) if point else "" for point in points],
        "hovertemplate": "%{text}<br>%{y:,.4~r} at %{x:,.4~r}<extra></extra>",
    }


def _motion(point: CurvePoint) -> str:
    return list(_DASHES)[2 if point.fate in IRREGULAR else int(point.swings)]


def _lines(points: Sequence[CurvePoint]) -> list[Trace]:
    """A piece between two kinds of motion is drawn as the less regular."""
    pieces: dict[str, list[CurvePoint | None]] = {motion: [] for motion in _DASHES}
    for before, point in pairwise(points):
        if point.is_joined:
            own = pieces[max(_motion(before), _motion(point), key=list(_DASHES).index)]
            own += [point] if own and own[-1] is before else [None, before, point]
    is_seasonal = any(point.fate == Fate.CYCLE and not point.swings for point in points)
    names = {"steady": "mean over the seasons" if is_seasonal else "at equilibrium"}
    return [
        line(
            [], [], names.get(motion, motion), ACCENT, dash=_DASHES[motion], width=3.5, meta=motion
        )
        | _places(own[1:])
        for motion, own in pieces.items()
        if own
    ]


def _undecided(points: Sequence[CurvePoint]) -> list[Trace]:
    values = [point.value for point in points if point.fate in (Fate.UNDECIDED, Fate.STOPPED)]
    marks = {"mode": "markers", "marker": {"symbol": "x", "size": 7, "color": FAINT}, "yaxis": "y2"}
    place = {"x": values, "y": [0.06] * len(values), "hoverinfo": "skip"}
    return [marks | place | {"name": "undecided", "meta": "undecided"}] if values else []


def _beyond(best: BestHarvest) -> list[Trace]:
    """A wash over the levels past the collapse."""
    if (collapse := best.collapse) is None:
        return []
    near, far = collapse.value, best.range[collapse.side > 0]
    style: Trace = {"fill": "toself", "fillcolor": BAD, "opacity": _WASH, "hoverinfo": "skip"}
    name = "a species is lost" if collapse.species else "past the tipping point"
    x, y = [near, far, far, near], [0, 0, 1, 1]
    return [line(x, y, name, BAD, width=0, yaxis="y2", meta="beyond", **style)]


def _thresholds(best: BestHarvest) -> list[Trace]:
    """Upright lines, numbered from the left."""
    quiet: Trace = {"showlegend": False, "yaxis": "y2"}
    traces = []
    for kind, tone in _TONES.items():
        if own := [t.value for t in best.thresholds if t.kind == kind]:
            x, y = joined(np.array([[value, 0], [value, 1]]) for value in own).T
            traces.append(line(x, y, "", tone, width=1.5, dash="dot", hoverinfo="skip", **quiet))
    shares = [_share(best, threshold) for threshold in best.thresholds]
    rows = [0] * len(shares)
    for k in range(1, len(shares)):
        rows[k] = (rows[k - 1] + 1) % len(_ROWS) if shares[k] - shares[k - 1] < _CROWDED else 0
    numbers = {
        "mode": "text",
        "x": [threshold.value for threshold in best.thresholds],
        "y": [_ROWS[row] for row in rows],
        "text": [f" {k + 1} " for k in range(len(shares))],
        "textposition": [f"bottom {'left' if s > 1 - _CROWDED else 'right'}" for s in shares],
        "textfont": {"color": INK, "weight": 700},
        "hovertext": [plain(threshold.explanation) for threshold in best.thresholds],
        "hoverinfo": "text",
        "meta": "harvest-thresholds",
    }
    return [*traces, numbers | quiet] if shares else []


def _share(best: BestHarvest, threshold: HarvestThreshold) -> float:
    low, value, high = (np.log if best.is_log else np.array)(
        [best.range[0], threshold.value, best.range[1]]
    )
    return float((value - low) / (high - low))


def _maximum(best: BestHarvest) -> list[Trace]:
    marker = {"symbol": "star", "size": 18, "color": INK, "line": {"color": PAPER, "width": 1}}
    star = {"mode": "markers", "x": [best.value], "y": [best.gain], "marker": marker}
    tip = {"hovertext": f"{amount(best.gain, 4)} at {amount(best.value, 4)}", "hoverinfo": "text"}
    named = {"name": "best", "meta": "best-harvest", "cliponaxis": False}
    return [star | tip | named] if math.isfinite(best.gain) else []
