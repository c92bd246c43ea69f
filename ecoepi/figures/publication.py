"""A figure of the page, made ready for a slide or a paper, and the numbers in it."""

import html
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ecoepi.figures.figure import FONT_SIZE, Figure, in_daylight, merged, template, with_key
from ecoepi.figures.traces import plain

_PER_MILLIMETRE = 96 / 25.4
_LETTER_WIDTH, _LINE_HEIGHT = 0.52, 1.35  # in font sizes
_KEY_SYMBOL, _KEY_LINE = 46, 19  # pixels that Plotly gives to an entry's symbol, and to a row


@dataclass(frozen=True)
class Size:
    words: str
    width: int  # at 96 pixels to the inch
    height: int
    font_size: float
    pixels: float  # of a PNG, for each of those
    has_caption: bool = True  # a journal sets its own


SIZES = {
    "handout": Size("Handout", 1000, 680, FONT_SIZE, 2),
    "slide": Size("Slide, 16:9", 1280, 720, 22, 1.5),
    # Type of 8 points, and 600 dots to the inch.
    "column": Size("Journal, 85 mm", round(85 * _PER_MILLIMETRE), 270, 10.7, 6.25, False),
    "page": Size("Journal, 175 mm", round(175 * _PER_MILLIMETRE), 400, 10.7, 6.25, False),
}


def for_publication(figure: Figure, size: Size, caption: list[str]) -> dict[str, Any]:
    """What Plotly's `toImage` takes."""
    keyed, font = with_key(figure), size.font_size
    data, names = [], dict[str, None]()
    for trace in keyed.data:  # a map's curves come in two halves of one name
        is_listed = trace["showlegend"] and trace.get("name") not in names
        data.append(_scaled(trace, font / FONT_SIZE) | {"showlegend": is_listed})
        names |= {trace.get("name", ""): None} if is_listed else {}
    small = max(0.62 * font, 13) if size.has_caption else font
    columns = int((size.width - 7 * font) / (_LETTER_WIDTH * small))
    lines = [line for text in caption * size.has_caption for line in textwrap.wrap(text, columns)]
    key_height = _key_rows(list(names), size) * max(_KEY_LINE, 1.4 * font)
    margin = {"l": 5 * font, "r": 2 * font, "t": key_height + 2 * font}
    margin["b"] = 4 * font + _LINE_HEIGHT * small * len(lines)
    note = {"text": "<br>".join(map(plain, lines)), "showarrow": False, "align": "left"}
    below = {"xref": "paper", "yref": "paper", "x": 0, "y": 0, "xanchor": "left", "yanchor": "top"}
    notes = [note | below | {"font": {"size": small}, "yshift": -3.7 * font}] if lines else []
    # A column is too narrow for a key and a plot to share its usual height.
    height = size.height + (0 if size.has_caption else round(key_height))
    layout = merged(keyed.layout, {"legend": {"yref": "container", "y": 1, "yanchor": "top"}})
    layout |= {"template": template(font), "margin": margin, "width": size.width, "height": height}
    layout["annotations"] = [*layout.get("annotations", ()), *notes]
    return in_daylight({"data": data, "layout": layout})


def _key_rows(names: list[str], size: Size) -> int:
    """Plotly makes every entry of a key that wraps as wide as the widest."""
    widths = [_KEY_SYMBOL + _LETTER_WIDTH * size.font_size * len(name) for name in names]
    room = size.width - 7 * size.font_size
    if sum(widths) <= room:
        return bool(names)
    return -(-len(names) // max(int(room / max(widths)), 1))


def _scaled(trace: dict[str, Any], factor: float) -> dict[str, Any]:
    def scaled(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return _scaled(value, factor)
        is_length = key in ("width", "size") and isinstance(value, int | float)
        return value * factor if is_length else value

    return {key: scaled(key, value) for key, value in trace.items()}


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
