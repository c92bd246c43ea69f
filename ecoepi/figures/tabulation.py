"""The numbers in a figure, as a table."""

import html
from collections.abc import Iterator
from typing import Any

from ecoepi.figures.figure import Figure


def figure_table(figure: Figure) -> tuple[list[str], list[list[Any]]]:
    """Headings and rows: one for each point of each named curve, and each cell of a map."""
    scene = figure.layout.get("scene")
    titles = [
        html.unescape((scene or figure.layout).get(f"{k}axis", {}).get("title", {}).get("text", k))
        for k in ("xyz" if scene else "xy")
    ]
    if "yaxis3" in figure.layout:  # panels, each of which is named after its own variables
        titles[1] = "value"
    return ["series", *titles], [row for trace in figure.data for row in _rows(trace, figure)]


def _is_decoration(trace: dict[str, Any]) -> bool:
    kind = str(trace.get("meta")).partition(":")[0]
    return trace.get("yaxis") == "y2" or trace.get("mode") == "text" or kind in ("field", "heading")


def _rows(trace: dict[str, Any], figure: Figure) -> Iterator[list[Any]]:
    if trace.get("type") == "heatmap":
        key = [t["name"] for t in figure.data if t.get("x") == [None]]
        for y, codes in zip(trace["y"], trace["z"], strict=True):
            cells = zip(trace["x"], codes, strict=True)
            yield from ([html.unescape(key[code]), x, y] for x, code in cells if code < len(key))
    elif trace.get("type") == "bar":
        bars = zip(trace["x"], trace["customdata"], strict=True)
        yield from ([trace.get("meta"), *bar] for bar in bars)
    elif not _is_decoration(trace):
        name = html.unescape(trace.get("name") or trace.get("meta") or "")
        points = zip(*(trace[k] for k in "xyz" if k in trace), strict=True)
        yield from ([name, *point] for point in points if name and None not in point)
