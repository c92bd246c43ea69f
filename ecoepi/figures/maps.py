"""Maps of the long-run outcome, and the threshold curves on them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecoepi.analysis.regimes.outcomes import UNDECIDED, Curve, LongRun, Regime, regime_words
from ecoepi.figures.extents import Interval
from ecoepi.figures.figure import Figure, Trace
from ecoepi.figures.palette import PAPER
from ecoepi.figures.traces import axis, joined, label, line, plain
from ecoepi.model.definition import Model, Quantity
from ecoepi.model.infection import infected_classes
from ecoepi.numerics.arrays import Array
from ecoepi.wording.communities import counted

_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
_DASHES = {"fold": "dot", "transcritical": "solid", "hopf": "dash"}
_BLACK = "#000000"
# The hue says what happens, on every map of every model. All are light enough for black letters;
# most are from Paul Tol's colour-blind-safe "light" scheme. Shades tell alike regions apart.
_HUES = {
    "all persist": "#44bb99",
    "all persist, with disease": "#eedd88",
    "some die out": "#77aadd",
    "some die out, with disease": "#ee8866",
    "all die out": "#d8c8b0",
    "cycle": "#c9b3e6",
    "chaos": "#f078c8",
    "quasi-periodic": "#dd99dd",
    "several": "#bbcc33",
    "switch": "#99ddff",
    "collapse": "#b89878",
    "reached-zero": "#b89878",
    "unbounded": "#ffaabb",
    "undecided": "#cccccc",
}
_TINTS = (0.0, 0.5, -0.14, 0.27, 0.7)  # the share of white that is mixed in; below 0, of black


def fill_of(model: Model, regime: Regime) -> str:
    """It depends on the regime alone, so it is the same on every map."""
    known = [state for state in regime if state != UNDECIDED]
    if UNDECIDED in regime:
        return _tinted(_HUES["undecided"], _TINTS[2 if known else 0])
    hue = _HUES["several" if len(known) > 1 else _meaning(model, known[0])]
    everyone = (1 << len(model.variables)) - 1
    variety = sum((everyone - s.face) + s.rank + s.negative + max(s.periods - 2, 0) for s in known)
    return _tinted(hue, _TINTS[variety % len(_TINTS)])


def _meaning(model: Model, state: LongRun) -> str:
    if state.is_on_a_switch:
        return "switch"
    if state.fate != "equilibrium" and state.periods != 1:  # that is a map's state of rest
        return state.fate
    present, infected = state.present(model), infected_classes(model)
    if not any(present):
        return "all die out"
    has_disease = any(present[index] for index in infected)
    lost = [model.variables[k] for k in counted(model) if not present[k] and k not in infected]
    alive = {v.species for v, is_there in zip(model.variables, present, strict=True) if is_there}
    is_whole = all(v.species and v.species in alive for v in lost)
    if infected and not any(variable.species for variable in model.variables):
        is_whole = True  # the classes of one population
    return ("all persist" if is_whole else "some die out") + ", with disease" * has_disease


def _tinted(colour: str, share: float) -> str:
    channels = bytes.fromhex(colour[1:])
    target = 255 if share > 0 else 0
    return "#" + bytes(round(c + (target - c) * abs(share)) for c in channels).hex()


def key_of(model: Model, regimes: Sequence[Regime]) -> list[tuple[str, str, str]]:
    """The letter, colour and words of each."""
    return [
        (_LETTERS[k % len(_LETTERS)], fill_of(model, regime), regime_words(model, regime))
        for k, regime in enumerate(regimes)
    ]


def regions(
    x: Array, y: Array, codes: NDArray[np.integer], key: Sequence[tuple[str, str, str]]
) -> list[Trace]:
    """`codes` index `key`; one past its end stands for a cell that is not yet computed."""
    fills = [*(fill for _, fill, _ in key), PAPER]
    scale = [[(k + edge) / len(fills), fill] for k, fill in enumerate(fills) for edge in (0, 1)]
    picture: Trace = {"type": "heatmap", "x": x, "y": y, "z": codes, "colorscale": scale}
    picture |= {"zmin": -0.5, "zmax": len(fills) - 0.5, "showscale": False, "hoverinfo": "x+y"}
    rows, columns = np.array([_heart(codes == k) for k in range(len(key))], int).reshape(-1, 2).T
    tags = {"mode": "text", "x": x[columns], "y": y[rows], "text": [k[0] for k in key]}
    tags |= {"textfont": {"color": _BLACK, "size": 20, "weight": 700}, "hoverinfo": "skip"}
    swatches = [
        {"mode": "markers", "x": [None], "y": [None], "name": plain(f"{letter}: {words}")}
        | {"marker": {"symbol": "square", "size": 14, "color": fill}}
        for letter, fill, words in key
    ]
    return [picture | {"meta": "outcomes"}, tags, *swatches]


def _heart(region: Array) -> tuple[int, ...]:
    """The cell farthest inside the region, for its letter."""
    from scipy.ndimage import distance_transform_edt  # slow to import

    depth = distance_transform_edt(np.pad(region, 1))[1:-1, 1:-1]
    return tuple(map(int, np.unravel_index(depth.argmax(), depth.shape)))


def threshold_curves(curves: Sequence[Curve]) -> list[Trace]:
    traces = []
    for kind, dash in _DASHES.items():
        x, y = joined(curve.points for curve in curves if curve.kind == kind).T
        style = {"width": 1.8, "dash": dash, "meta": kind, "hoverinfo": "skip"}
        traces.append(line(x, y, kind if len(x) else "", _BLACK, **style))
    return traces


def ring(x: float, y: float) -> Trace:
    marker = {"size": 16, "color": "#ffffff", "line": {"color": _BLACK, "width": 4}}
    place = {"mode": "markers", "x": [x], "y": [y], "marker": marker}
    return place | {"meta": "now", "name": "present values", "hoverinfo": "skip"}


def map_frame(traces: list[Trace], axes: Iterable[tuple[Quantity, Interval]]) -> Figure:
    layout: dict[str, Any] = {"showlegend": False}
    for name, (quantity, ends) in zip(("xaxis", "yaxis"), axes, strict=True):
        scale = "log" if quantity.logarithmic else "linear"
        shown = np.log10(ends).tolist() if quantity.logarithmic else ends
        layout[name] = axis(label(quantity), range=shown, type=scale, showgrid=False)
    return Figure(traces, layout)
