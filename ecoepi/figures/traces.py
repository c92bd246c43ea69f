"""The lines, markers and labels that all figures share."""

import html
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecoepi.analysis.equilibria.classifier import Stability
from ecoepi.figures.figure import Trace
from ecoepi.figures.palette import INK, PAPER
from ecoepi.model.definition import Quantity
from ecoepi.model.notation import name_to_text
from ecoepi.numerics.arrays import Array

# (Plotly symbol, filled, the same in text)
STABILITY_MARKS = {
    Stability.STABLE: ("circle", True, "●"),
    Stability.UNSTABLE: ("circle", False, "○"),
    Stability.MARGINAL: ("diamond", True, "◆"),
    Stability.UNDETERMINED: ("square", False, "□"),
}
# An upright axis from 0 to 1, for marks that keep their place whatever the scale and zoom.
OVERLAY: dict[str, Any] = {
    "overlaying": "y", "range": [0, 1], "fixedrange": True, "visible": False, "automargin": False,
}  # fmt: skip
_SHORT, _THINNEST = 5.0, 0.3  # a length that is drawn at full width; the least share of that width


def label(quantity: Quantity) -> str:
    """Words and symbol, such as "infected prey (y)"."""
    symbol = name_to_text(quantity.name)
    return symbol if quantity.meaning == quantity.name else f"{quantity.meaning} ({symbol})"


def plain(text: str) -> str:
    """Text for a figure. Plotly would otherwise read tags and templates in it."""
    return html.escape(text, quote=False).replace("%{", "%\u200b{")


def axis(title: str, **settings: Any) -> dict[str, Any]:
    return {"title": {"text": plain(title)}, **settings}


def line(x: ArrayLike, y: ArrayLike, name: str, colour: str, **settings: Any) -> Trace:
    style = {
        "color": colour,
        "width": settings.pop("width", 3),
        "dash": settings.pop("dash", "solid"),
    }
    return {"mode": "lines", "x": x, "y": y, "name": plain(name), "line": style, **settings}


def thinned(widest: float, length: float) -> float:
    """The width for a line that is `length` times as long as its plot, so that it stays a line."""
    return round(max(widest * min(_SHORT / max(length, 1e-9), 1) ** 0.5, _THINNEST * widest), 1)


def lettering(letter: str, colour: str) -> Trace:
    """To stand beside one point of a curve."""
    font = {"color": colour, "weight": 700, "shadow": "auto"}
    words = {"text": [letter], "textposition": "top left", "textfont": font}
    return {"mode": "text", **words, "hoverinfo": "skip"}


def stability_marker(stability: Stability, size: float = 13) -> dict[str, Any]:
    symbol, filled, _ = STABILITY_MARKS[stability]
    outline = {"color": INK, "width": 2}
    return {"symbol": symbol, "size": size, "color": INK if filled else PAPER, "line": outline}


def joined(lines: Iterable[Array], columns: int = 2) -> Array:
    """Polylines as one, with a row of NaN after each."""
    gap = np.full((1, columns), np.nan)
    return np.vstack([np.empty((0, columns)), *(part for line in lines for part in (line, gap))])
