"""A figure made ready for a slide or a paper: its size, its key, and the user's own labels."""

import html
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ecoepi.figures.figure import Figure, Trace, in_daylight, merged
from ecoepi.figures.palette import MUTED
from ecoepi.figures.sizes import Size
from ecoepi.figures.traces import plain

FORMATS = ("pdf", "svg", "png")
# The page explains these in words beside the plot, or in a tip. By what their `meta` begins with.
_KINDS = {
    "constant": "with the best constant value",
    "field": "flow",
    "level": "equilibrium",
    "special-points": "bifurcation",
    "cycle-points": "bifurcation of a cycle",
    "events": "event",
    "event-strip": "events",
    "now": "present value",
    "curve": "model",
    "fitted": "model",
    "best": "best so far",
    "band": "95% band",
    "points": "eigenvalue",
    "eigenvalues": "eigenvalue",
    "multipliers": "multiplier",
    "profile": "profile",
    "threshold": "95% level",
    "ends": "end of the 95% interval",
    **{
        f"now-{kind}": f"{kind} there"
        for kind in ("stable", "unstable", "marginal", "undetermined")
    },
}
_ONLY_ON_SCREEN = ("selected",)


def to_file(
    figure: Figure, size: Size, kind: str, labels: Mapping[str, str], caption: Sequence[str] = ()
) -> bytes:
    """`labels` has the user's words for any of `labels_in`. An empty one is left out."""
    from ecoepi.figures.printing.sheet import printed  # Matplotlib is slow to import

    def worded(markup: str) -> str:
        return plain(labels[text]) if (text := html.unescape(markup)) in labels else markup

    layout = dict(figure.layout)
    for path, title in _titles(figure):
        change: dict[str, Any] = {"title": {"text": worded(title)}}
        for name in reversed(path):
            change = {name: change}
        layout = merged(layout, change)
    key = {name: in_daylight(t) for own, t in key_of(figure).items() if (name := worded(own))}
    data = [trace for trace in figure.data if _kind(trace) not in _ONLY_ON_SCREEN]
    return printed(Figure(in_daylight(data), in_daylight(layout)), key, caption, size, kind)


def labels_in(figure: Figure) -> list[str]:
    """The titles of its axes, and the entries of its key."""
    texts = [*(title for _, title in _titles(figure)), *key_of(figure)]
    return list(dict.fromkeys(map(html.unescape, texts)))


def _titles(figure: Figure) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each with the keys that lead to its axis."""
    within = ("scene",) if "scene" in figure.layout else ()
    for name, axis in figure.layout.get("scene", figure.layout).items():
        if name[1:5] == "axis" and (title := axis.get("title", {}).get("text")):
            yield (*within, name), title


def key_of(figure: Figure) -> dict[str, Trace]:
    """By name, a trace to show as its sample. A kind that comes in several colours is grey."""
    key: dict[str, Trace] = {}
    for trace in figure.data:
        is_pinned = re.fullmatch("pin[A-Z]", kind := _kind(trace))
        name = f"pinned run {kind[-1]}" if is_pinned else trace.get("name") or _KINDS.get(kind)
        if not name or not _is_drawn(trace):
            continue
        if name not in key:
            key[name] = trace
        elif name != trace.get("name") and key[name].get("line") != trace.get("line"):
            key[name] = merged(key[name], {"line": {"color": MUTED}, "fillcolor": MUTED})
    return key


def _kind(trace: Trace) -> str:
    return str(trace.get("meta", "")).partition(":")[0]


def _is_drawn(trace: Trace) -> bool:
    """A map's swatches have the one place None, and stand for its cells."""
    places = list(trace.get("x", ()))
    return places == [None] or bool(np.isfinite(np.array(places, float)).any())
